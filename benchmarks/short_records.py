"""Do short records help the index, and does a common period?

Run: python benchmarks/short_records.py [DEALS] [NETWORK...]

Run against an earlier release, it scores that one.

Four fifths of the gauges are cut to 5 to 25 years. A quarter is held out at a time, and scored
against its whole records of 40 years or more. The errors are 100 times the RMSE of log ratios.
"""

import sys
import tempfile
import warnings

import numpy as np
import pandas as pd
from real_networks import load_network

import georfa

FOLDS, LONG = 4, 40


def cut_short(extremes, random):
    parts = []
    for _, rows in extremes.sort_values("year").groupby("station"):
        length = random.integers(5, 26) if random.random() < 0.8 else len(rows)
        start = random.integers(max(len(rows) - length, 0) + 1)
        parts.append(rows.iloc[start : start + length])
    return pd.concat(parts)


def errors(network, extremes, held, **series):
    """Through public names alone, so that any release can be scored."""
    study = georfa.Study(
        stations=network.stations,
        series={"data": extremes, "units": "mm", **series},
        covariates=network.covariates,
        regions={"count": 1, "refine": False},
        growth={"simulations": 100, "borders": "hard"},
        grid={"resolution_km": 200, "reach_km": 300},
        return_periods=[2],
    )
    with tempfile.TemporaryDirectory() as folder:
        atlas = georfa.run(study, f"{folder}/atlas", report=False, workers=1)
        return np.log(atlas.estimate(held["lon"], held["lat"])["index"] / held["mean"].to_numpy())


def main(deals=10, *names):
    table = {}
    for name in names or ("tasmania", "sydney", "ireland", "wupper"):
        network, parts = load_network(name), []
        for deal in range(int(deals)):
            random = np.random.default_rng(deal)
            folds = random.permutation(len(network.sites)) % FOLDS
            short = cut_short(network.extremes, random)
            for fold in range(FOLDS):
                held = network.sites[(folds == fold) & (network.sites["n"] >= LONG)]
                kept = short[short["station"].isin(network.sites["station"][folds != fold])]
                found = {
                    "default": errors(network, kept, held),
                    "min_years = 15": errors(network, kept, held, min_years=15),
                }
                parts.append(pd.DataFrame(found))
        table[name] = 100 * np.sqrt(np.square(pd.concat(parts)).mean())
    print(pd.DataFrame(table).T.round(2).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", georfa.GeorfaWarning)
    main(*sys.argv[1:])
