"""Run a storm through SWMM itself."""

import re

from swmm.toolkit import solver

MODEL = """
[OPTIONS]
FLOW_UNITS {flow_units}
START_DATE 01/01/2020
START_TIME 00:00
END_DATE 01/05/2020
END_TIME 00:00
WET_STEP 00:01:00
DRY_STEP 01:00:00
ROUTING_STEP 60
FLOW_ROUTING STEADY
[RAINGAGES]
{gauge}
[SUBCATCHMENTS]
roof gauge drain 1 100 100 1 0
[SUBAREAS]
roof 0.01 0.1 0 0 100 OUTLET
[INFILTRATION]
roof 3 0.5 4 7 0
[OUTFALLS]
drain 0 FREE
[TIMESERIES]
storm FILE "{series}"
"""


def swmm_total(folder, text, unit="mm"):
    """The rain that SWMM reports for a time series, in a model that starts on 1 January 2020."""
    series, model, report, output = (
        folder / name for name in ("series.dat", "model.inp", "model.rpt", "model.out")
    )
    series.write_text(text, encoding="utf-8")
    # The model's gauge is the one that the file tells its reader to use.
    gauge = re.search(r"\[RAINGAGES\] +(.*)", text)[1]
    flow_units = "CMS" if unit == "mm" else "CFS"
    model.write_text(MODEL.format(flow_units=flow_units, gauge=gauge, series=series))
    solver.swmm_run(str(model), str(report), str(output))
    return float(re.search(r"Total Precipitation \.+ +\S+ +(\S+)", report.read_text())[1])
