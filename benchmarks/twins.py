"""Do the bounds hold on real data? Run: python benchmarks/twins.py [PAIRS] [NETWORK...]

Twin atlases share no gauge and no year, so their errors are independent, and the 90% bounds of
their difference should hold zero nine times in ten. They are compared at every gauge's place.
"""

import sys

import numpy as np
import pandas as pd
from fitting import fit_design, network_study
from real_networks import load_network

from georfa.core.parallel import run_tasks, use_workers

NETWORKS = (
    "melbourne",
    "eastern_ireland",
    "trentino",
    "front_range",
    "wupper",
    "tasmania",
    "ireland",
    "canada_24h",
)
PERIODS = [2, 10, 100]


def compare_twins(network, seed):
    """For each return period, the share of places where the twins agree, and their mean width."""
    random, stations = np.random.default_rng(seed), network.stations
    gauges = np.array_split(random.permutation(len(stations)), 2)
    years = np.array_split(random.permutation(np.unique(network.extremes["year"])), 2)
    twins = []
    for rows, own_years in zip(gauges, years, strict=True):
        study = network_study(
            stations.iloc[rows],
            network.extremes[network.extremes["year"].isin(own_years)],
            {"min_years": 10},
            return_periods=PERIODS,
            growth={"simulations": 500},
        )
        values = fit_design(study)[0].evaluate(stations["lon"], stations["lat"])
        twins.append(np.log([values.lower[0], values.estimate[0], values.upper[0]]))
    first, second = twins
    # Each twin's bound on the side that faces the other.
    higher, lower = (np.where(first[1] > second[1], *pair) for pair in (twins, twins[::-1]))
    reach = np.hypot(higher[1] - higher[0], lower[2] - lower[1])
    width = (first[2] - first[0] + second[2] - second[0]) / 4
    return np.array([np.mean(higher[1] - lower[1] <= reach, axis=1), width.mean(axis=1)])


def score_network(name, pairs):
    network = load_network(name)
    results = list(run_tasks(lambda seed: compare_twins(network, seed), range(pairs)))
    agreed, width = 100 * np.mean(results, axis=0)
    return {
        "network": name,
        **{f"agree_T{period}_%": share for period, share in zip(PERIODS, agreed, strict=True)},
        **{f"half_width_T{period}_%": each for period, each in zip(PERIODS, width, strict=True)},
    }


if __name__ == "__main__":
    with use_workers():
        count = int(sys.argv[1]) if sys.argv[1:] else 16
        table = pd.DataFrame([score_network(name, count) for name in sys.argv[2:] or NETWORKS])
    print(table.to_string(index=False, float_format="{:.1f}".format))
