"""The index of 7-day low flow at held-out Appalachian catchments, by its predictors.

Run: python benchmarks/low_flows.py
"""

import tempfile
import warnings

import pandas as pd
from real_networks import NETWORKS

import georfa

FOLDER = NETWORKS / "appalachia_flow"
PREDICTORS = [
    ["area_km2"],
    ["area_km2", "map_mm"],
    ["area_km2", "map_mm", "mean_elevation"],
    ["area_km2", "map_mm", "baseflow_index"],
    ["area_km2", "map_mm", "mean_elevation", "baseflow_index"],
]


def scores(predictors, method):
    study = georfa.Study(
        stations=FOLDER / "stations.csv",
        series={"path": FOLDER / "series.csv.gz", "units": "m3/s", "duration": "7d"},
        index={"predictors": predictors, "method": method},
    )
    with tempfile.TemporaryDirectory() as folder:
        atlas = georfa.run(study, f"{folder}/atlas", report=False)
        index = atlas.table("validation").query("method == 'georfa'").set_index("scheme")
        below = atlas.table("quantile_validation").query("return_period == 10")
    return {
        "error": index["rmse_log"]["leave_one_out"],
        "coverage": index["coverage"]["leave_one_out"],
        "in blocks": index["rmse_log"].get("spatial_blocks"),
        "below 7Q10": below["exceedance_rate"].iloc[0],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", georfa.GeorfaWarning)
    rows = {
        (", ".join(names), method): scores(names, method)
        for names in PREDICTORS
        for method in ("regression", "kriging")
    }
    print((100 * pd.DataFrame(rows).T.astype(float)).round(2).to_string())
