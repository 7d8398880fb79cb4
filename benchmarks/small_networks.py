"""The index of a handful of gauges, beside inverse distance.

Run: python benchmarks/small_networks.py [DRAWS] [--covariates]

A draw takes the gauges nearest to a random one, fits some and holds out the rest. "Between" scores
the held-out gauges' means. "At" fits half the years and scores the other half at the same gauges.
A compact network's odd and even years differ by one error that all its draws share, so a random
half for each draw tells more of the bounds.
"""

import sys

import numpy as np
import pandas as pd
from fitting import predict_held_out
from real_networks import load_network
from scipy.spatial.distance import cdist

from georfa.core.arrays import NORMAL_95
from georfa.core.geometry import earth_xyz
from georfa.core.parallel import run_tasks, use_workers
from georfa.errors import collect_warnings
from georfa.readers.covariates import read_covariates
from georfa.surface.settings import IndexSettings
from georfa.surface.validation import difference_error

NETWORKS = ("new_south_wales", "tasmania", "trentino", "front_range", "ireland", "wupper")
SIZES = (5, 10, 20, 40)
HELD_OUT = 10
# A map is flat if it spans less than this share over the gauges.
FLAT = 0.001


def _points(network):
    return earth_xyz(network.sites["lon"], network.sites["lat"])


def inverse_distance(training, held):
    """The twelve nearest gauges, weighted by 1 / distance²."""
    distance = np.maximum(cdist(_points(held), _points(training)), 1e-3)
    twelfth = np.sort(distance, axis=1)[:, :12][:, -1:]
    weight = (distance <= twelfth) / distance**2
    return weight @ training.sites["mean"].to_numpy() / weight.sum(axis=1)


def draw(network, covariates, size, seed):
    random, points = np.random.default_rng([size, seed]), _points(network)
    nearest = np.argsort(np.linalg.norm(points - random.choice(points), axis=1))
    pool = random.permutation(nearest[: 2 * size])
    training, held = network.take(pool[:size]), network.take(pool[size : size + HELD_OUT])
    years = training.extremes["year"]
    drawn = random.permutation(years.unique())[::2]
    splits = {"between": (training, held)}
    for where, half in {
        "at, even years": years % 2 == 1,
        "at, any years": years.isin(drawn),
    }.items():
        splits[where] = [training.keeping(training.extremes[rows], 5) for rows in (half, ~half)]
    tables = []
    for where, (fitted, scored) in splits.items():
        table = predict_held_out(fitted, scored, covariates, IndexSettings())
        table["inverse_distance"] = inverse_distance(fitted, scored)
        flat = np.ptp(np.log(table["georfa"])) < FLAT
        tables.append(table.assign(network=network.name, gauges=size, where=where, flat=flat))
    return pd.concat(tables)


def summarise(held):
    errors = np.log(held[["georfa", "inverse_distance"]].div(held["observed"], axis=0))
    covered = errors["georfa"].abs() <= NORMAL_95 * difference_error(held)
    shares = pd.Series({"coverage_%": covered.mean(), "flat_%": held["flat"].mean()})
    width = pd.Series({"half_width_%": NORMAL_95 * held["log_se"].mean()})
    return 100 * pd.concat([np.sqrt((errors**2).mean()), shares, width])


def score_network(name, draws, with_covariates):
    network = load_network(name, min_years=20)
    with collect_warnings():
        covariates = read_covariates(
            network.covariates if with_covariates else {}, network.stations
        )
    jobs = [(size, seed) for size in SIZES for seed in range(draws)]
    return pd.concat(run_tasks(lambda job: draw(network, covariates, *job), jobs))


def main(draws, with_covariates):
    names = [name for name in NETWORKS if not with_covariates or load_network(name).covariates]
    held = pd.concat([score_network(name, draws, with_covariates) for name in names])
    for keys in (["where", "gauges"], ["where", "network"]):
        print(held.groupby(keys).apply(summarise).round(1).to_string(), end="\n\n")


if __name__ == "__main__":
    with use_workers():
        numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
        main(numbers[0] if numbers else 40, "--covariates" in sys.argv)
