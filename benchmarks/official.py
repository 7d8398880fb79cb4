"""New South Wales beside the Bureau of Meteorology's design depths for 24 hours.

Run: python benchmarks/official.py

The Bureau used largely the same gauges, so this is a check of method and no truth.
"""

import numpy as np
import pandas as pd
from fitting import GROWTH_METHODS, fit_design, network_study
from real_networks import NETWORKS, load_network

from georfa.core.parallel import use_workers

# The Bureau's own factor from fixed days to any 24 hours.
INTERVAL_FACTOR = 1.15


def compare(design, official):
    for period, cells in official.groupby("return_period"):
        ours = design.evaluate(cells["lon"], cells["lat"], return_periods=[period])
        estimate, lower, upper = ours.estimate[0, 0], ours.lower[0, 0], ours.upper[0, 0]
        ratio = estimate / cells["value_mm"]
        yield {
            "return_period": period,
            "median_ratio": ratio.median(),
            "least_ratio": ratio.min(),
            "within_10_%": 100 * np.mean(np.abs(ratio - 1) <= 0.1),
            "inside_%": 100 * cells["value_mm"].between(lower, upper).mean(),
            "half_width_%": 50 * np.mean(np.log(upper / lower)),
        }


def main():
    network = load_network("new_south_wales")
    official = pd.read_csv(NETWORKS / "australia/bom_ifd_2016_24h.csv")
    rows = []
    for name, growth in GROWTH_METHODS.items():
        study = network_study(
            network.stations,
            network.extremes,
            {"interval_factor": INTERVAL_FACTOR},
            covariates=network.covariates,
            growth=growth,
        )
        rows += [{"growth": name, **row} for row in compare(fit_design(study)[0], official)]
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.2f}".format))


if __name__ == "__main__":
    with use_workers():
        main()
