"""Accuracy of the index at held-out gauges of real networks.

Run: python benchmarks/index_accuracy.py [NETWORK...]

Everything is refitted in each of four random folds, with the default settings. A held-out gauge is
known by its position alone: its covariates come from the rasters and the coastline, as those of any
point on the map do.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pykrige.ok import OrdinaryKriging

from georfa.core.geometry import choose_crs, transform
from georfa.core.parallel import run_tasks, use_workers
from georfa.errors import collect_warnings
from georfa.frequency.sites import site_lmoments
from georfa.readers.covariates import read_covariates
from georfa.surface.fitting import fit_surfaces, sampling_variance
from georfa.surface.settings import IndexSettings
from georfa.surface.validation import scores

SHARED = Path(os.environ.get("GEORFA_SHARED", Path(__file__).parents[2] / "shared"))
NETWORKS = ("new_south_wales", "tasmania", "canada_24h", "canada_1h", "front_range")
FOLDS = 4
# Deals of the folds: a small network needs more of them for a steady figure.
DEALS = {"new_south_wales": 2, "front_range": 10}
USUAL_DEALS = 4


@dataclass
class Network:
    """Gauges with 15 years or more, their annual maxima, and the [covariates] table and predictors
    of a study.
    """

    name: str
    stations: pd.DataFrame
    extremes: pd.DataFrame
    sites: pd.DataFrame
    covariates: dict
    predictors: list[str]


def _read(path):
    return pd.read_csv(SHARED / "networks" / path, dtype={"station": str})


def load_network(name):
    """One of NETWORKS, or "australia", or another Australian state such as "south_australia"."""
    folder = SHARED / "networks"
    if name == "front_range":
        stations, daily = _read("front_range/stations.csv"), _read("front_range/daily.csv.gz")
        years = daily.dropna().groupby(
            ["station", daily["date"].str[:4].astype(int).rename("year")]
        )["value"]
        # The records run from April to October: 214 days, of which nine in ten must be there.
        extremes = years.max()[years.size() >= 0.9 * 214].reset_index().assign(duration_min=1440)
        covariates = {"elevation": folder / "front_range/dem.tif"}
    elif name.startswith("canada"):
        stations, extremes = _read("canada/stations.csv"), _read("canada/maxima.csv.gz")
        extremes = extremes[extremes["duration_min"] == {"canada_24h": 1440, "canada_1h": 60}[name]]
        coast = folder / "north_america/coastline.gpkg"
        covariates = {
            "map_mm": folder / "north_america/map.tif",
            "coast_km": {"distance_to": coast},
        }
    else:
        stations, extremes = (
            _read("australia/stations.csv"),
            _read("australia/maxima.csv.gz").assign(duration_min=1440),
        )
        if name != "australia":
            stations = stations[stations["state"].str.lower() == name.replace("_", " ")]
        coast = folder / "australia/coastline.geojson"
        covariates = {"map_mm": folder / "australia/map.tif", "coast_km": {"distance_to": coast}}
    # A gauge with no MAP lies on an island that the raster lacks.
    stations = stations.loc[stations["map_mm"].notna(), ["station", "lon", "lat"]]
    extremes = extremes[extremes["station"].isin(stations["station"]) & (extremes["value"] >= 0)]
    with collect_warnings():
        sites = site_lmoments(extremes, min_years=15)
    sites = sites[sites["used"]].merge(stations).sort_values("station", ignore_index=True)
    extremes = extremes[extremes["station"].isin(sites["station"])].reset_index(drop=True)
    return Network(
        name, sites[["station", "lon", "lat"]], extremes, sites, covariates, list(covariates)
    )


def deal_folds(network, seed=0):
    """A fold, 0 to 3, for each row of the network's stations and sites."""
    return np.random.default_rng(seed).permutation(len(network.sites)) % FOLDS


def _least_squares(columns, values, held):
    design = np.column_stack([np.ones(len(values)), columns])
    return design @ np.linalg.lstsq(design[~held], values[~held], rcond=None)[0]


def predict_fold(network, covariates, held, settings=None):
    """The held-out gauges' means as each method predicts them from the others."""
    sites = network.sites
    settings = settings or IndexSettings(predictors=network.predictors)
    with collect_warnings():
        fit = fit_surfaces(sites[~held], covariates.without(sites.loc[held, "station"]), settings)
    ours = fit.surfaces.predict(sites.loc[held, "lon"], sites.loc[held, "lat"])
    known, mean = covariates.at_stations, sites["mean"].to_numpy()
    transforms = {"map_mm": np.log, "coast_km": np.log1p}
    columns = np.column_stack(
        [transforms.get(name, np.asarray)(known[name]) for name in network.predictors]
    )
    trend = _least_squares(columns, np.log(mean), held)
    x, y = np.divide(
        transform(sites["lon"], sites["lat"], 4326, choose_crs(sites["lon"], sites["lat"])), 1000
    )
    # Gauges at one place can make PyKrige's matrix singular, so it gets their mean.
    places = (
        pd.DataFrame({"x": x, "y": y, "residual": np.log(mean) - trend})[~held]
        .groupby(["x", "y"])
        .mean()
    )
    peer = OrdinaryKriging(*places.reset_index().to_numpy().T, variogram_model="exponential")
    return pd.DataFrame(
        {
            "observed": mean[held],
            "sampling_se": np.sqrt(sampling_variance(sites))[held],
            "regression": np.maximum(
                _least_squares(known[network.predictors[0]], mean, held)[held], mean.min() / 2
            ),
            "pykrige": np.exp(
                trend[held] + np.asarray(peer.execute("points", x[held], y[held])[0])
            ),
            "georfa": np.exp(ours.log_index[0]),
            "log_se": ours.log_se[0],
        }
    )


def score_network(network, settings=None):
    """One row of the table: RMSE is 100 times that of the logarithm, and `spread` its deviation
    between deals.
    """
    with collect_warnings():
        covariates = read_covariates(network.covariates, network.stations)
    deals = range(DEALS.get(network.name, USUAL_DEALS))
    jobs = [(deal, deal_folds(network, deal) == fold) for deal in deals for fold in range(FOLDS)]
    held = pd.concat(
        run_tasks(
            lambda job: predict_fold(network, covariates, job[1], settings).assign(deal=job[0]),
            jobs,
        )
    )
    squares = np.log(held[["regression", "pykrige", "georfa"]].div(held["observed"], axis=0)) ** 2
    rmse = 100 * np.sqrt(squares.mean(skipna=False))
    ours = scores(
        *(held[["observed", "georfa"]].to_numpy().T),
        np.hypot(held["log_se"], held["sampling_se"]).to_numpy(),
    )
    return {
        "network": network.name,
        "gauges": len(network.sites),
        **rmse,
        "spread": (100 * np.sqrt(squares["georfa"].groupby(held["deal"].to_numpy()).mean())).std(),
        "below_pykrige_%": 100 * (1 - rmse["georfa"] / rmse["pykrige"]),
        "sampling_noise": 100 * np.sqrt((held["sampling_se"] ** 2).mean()),
        "coverage_%": 100 * ours["coverage"],
        "bias_%": 100 * ours["relative_bias"],
    }


def main(names):
    if not (SHARED / "networks").is_dir():
        sys.exit("This benchmark needs the real networks. Set GEORFA_SHARED to their folder.")
    with use_workers():
        table = pd.DataFrame([score_network(load_network(name)) for name in names])
    print(table.to_string(index=False, float_format="{:.2f}".format))
    print(
        f"On average the RMSE is {table['below_pykrige_%'].mean():.1f}% below PyKrige's (target "
        "15%)."
    )


if __name__ == "__main__":
    main(sys.argv[1:] or NETWORKS)
