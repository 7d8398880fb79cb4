"""Do the 90% bounds hold the truth? Run: python benchmarks/planted.py [NETWORKS]

Each simulated network has 60 correlated gauges of 40 years in two planted regions. The whole study
runs with the default settings, and must find the regions itself. Truth is compared at its gauges
and at 200 fresh points.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from fitting import fit_design
from sklearn.metrics import adjusted_rand_score

from georfa.core.parallel import run_tasks, use_workers
from georfa.errors import collect_warnings

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import networks

GAP = 0.4


def trial(seed):
    stations, maxima = networks.simulate(count=60, seed=seed, gap=GAP, span=2, correlation_km=30)
    fresh, _ = networks.simulate(count=200, years=1, seed=10**6 + seed, gap=GAP, span=2)
    study = networks.study(
        stations, maxima, grid=False, seed=seed, covariates={"map_mm": "stations"}
    )
    with collect_warnings():
        design, found = fit_design(study)
    agreement = adjusted_rand_score(
        stations["lon"] > networks.CENTRE[0], found.tables["stations"]["region"]
    )
    ungauged = design.evaluate(fresh["lon"], fresh["lat"])
    rows = []
    for column, period in enumerate(study.return_periods):
        own = found.tables["quantiles"].query("return_period == @period")
        cases = {
            "gauges": (stations, own["lower"].to_numpy(), own["upper"].to_numpy()),
            "ungauged": (fresh, ungauged.lower[0, column], ungauged.upper[0, column]),
        }
        for where, (places, lower, upper) in cases.items():
            truth = places["true_index"].to_numpy() * networks.true_growth(
                places["lon"], 1 - 1 / period
            )
            rows.append(
                {
                    "where": where,
                    "return_period": period,
                    "covered_%": 100 * np.mean((lower < truth) & (truth < upper)),
                }
            )
    return agreement, rows


def main(count):
    with use_workers():
        agreements, rows = zip(*run_tasks(trial, range(count)), strict=True)
    print(
        f"The planted regions were found exactly in {np.sum(np.array(agreements) == 1)} of "
        f"{count} networks."
    )
    table = pd.DataFrame([row for part in rows for row in part]).groupby(
        ["where", "return_period"]
    )["covered_%"]
    print(table.agg(["mean", "sem"]).round(1).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
