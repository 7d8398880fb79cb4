"""Kriging speed beside PyKrige, and how the index model scales.

Run: python benchmarks/kriging.py
"""

import os
import resource
import time

import numpy as np
import pandas as pd
from pykrige.ok import OrdinaryKriging
from real_networks import NETWORKS, load_network

from georfa.core.parallel import run_tasks, use_workers
from georfa.errors import collect_warnings
from georfa.readers.covariates import read_covariates
from georfa.surface.fitting import fit_surfaces
from georfa.surface.kriging import Kriging
from georfa.surface.settings import IndexSettings
from georfa.surface.validation import validate_index
from georfa.surface.variogram import Variogram

GAUGES, SIDE = 500, 1000
# PyKrige's time is proportional to the cells, and its memory too: it gets one cell in this many.
PEER_STRIDE = 23


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def beside_pykrige(model):
    generator = np.random.default_rng(1)
    xy = generator.uniform(0, SIDE, (GAUGES, 2))
    variogram = Variogram(model, partial_sill=1.0, range=150.0, nugget=0.2)
    covariance = 1.2 - variogram(np.linalg.norm(xy[:, None] - xy, axis=2))
    values = np.linalg.cholesky(covariance) @ generator.normal(size=GAUGES)
    cells = np.stack(np.meshgrid(np.arange(SIDE) + 0.5, np.arange(SIDE) + 0.5), axis=-1).reshape(
        -1, 2
    )
    (mean, std), ours = timed(
        lambda: Kriging(variogram).fit(xy, values).predict(cells, return_std=True)
    )
    parameters = {"psill": 1.0, "range": 150.0, "nugget": 0.2}
    peer = OrdinaryKriging(*xy.T, values, variogram_model=model, variogram_parameters=parameters)
    x, y = np.ascontiguousarray(cells[::PEER_STRIDE].T)
    (exact_mean, exact_variance), exact = timed(lambda: peer.execute("points", x, y, backend="C"))
    _, window = timed(lambda: peer.execute("points", x, y, backend="C", n_closest_points=32))
    exact, window = (seconds * len(cells) / len(x) for seconds in (exact, window))
    print(f"{GAUGES} gauges to {len(cells):,} cells with standard errors, {model}: {ours:.2f} s")
    print(f"  PyKrige, exact C back end: {exact:.1f} s, ratio {exact / ours:.1f} (target 10)")
    print(f"  PyKrige, 32 neighbours: {window:.1f} s, ratio {window / ours:.1f} (target 1)")
    print(f"  (PyKrige's times are scaled up from {len(x):,} of the cells)")
    mean_off = np.abs(mean[::PEER_STRIDE] - exact_mean).max() / values.std()
    std_off = np.abs(std[::PEER_STRIDE] / np.sqrt(exact_variance) - 1).max()
    print(
        f"  worst difference from exact: mean {mean_off:.1e} of the values' spread, "
        f"standard error {std_off:.1e}"
    )


def fit_and_validate(sites, covariate_settings, predictors):
    settings = IndexSettings(predictors=predictors)
    covariates = read_covariates(covariate_settings, sites, predictors=predictors)
    fit, fitting = timed(lambda: fit_surfaces(sites, covariates, settings))
    return fit.surfaces, fitting, timed(lambda: validate_index(sites, covariates, settings, fit))[1]


def australia():
    network = load_network("australia")
    surfaces, fitting, validating = fit_and_validate(
        network.sites, network.covariates, list(network.covariates)
    )
    # Tiles of 256 by 256 cells of about 2 km, wherever there are gauges.
    step = 0.02
    corners = (
        np.unique(np.floor(network.sites[["lon", "lat"]].to_numpy() / (256 * step)), axis=0)
        * 256
        * step
    )
    east, north = (offset.ravel() * step for offset in np.meshgrid(np.arange(256), np.arange(256)))
    tiles = run_tasks(
        lambda corner: surfaces.predict(corner[0] + east, corner[1] + north).log_se, corners
    )
    cells, mapping = timed(lambda: sum(int(np.isfinite(tile).sum()) for tile in tiles))
    generator = np.random.default_rng(1)
    lon, lat = generator.uniform(116, 151, 100_000), generator.uniform(-33, -20, 100_000)
    batch = timed(lambda: surfaces.predict(lon, lat))[1]
    print(
        f"Australia, {len(network.sites):,} gauges: fit {fitting:.1f} s, "
        f"validation {validating:.1f} s"
    )
    print(f"  {cells:,} cells with a value {mapping:.1f} s; 100,000 scattered points {batch:.1f} s")
    print(f"  peak memory so far {peak_megabytes():.0f} MB")


def growth():
    seconds = {}
    for count in (5_000, 50_000):
        generator = np.random.default_rng(count)
        lon, lat = generator.uniform(-120, -75, count), generator.uniform(30, 48, count)
        wetness = np.exp(6.5 + 0.4 * np.sin(lon / 2) + 0.1 * generator.normal(size=count))
        mean = np.exp(
            0.6 * np.log(wetness)
            + 0.1 * np.sin(lon) * np.cos(lat)
            + 0.06 * generator.normal(size=count)
        )
        sites = pd.DataFrame(
            {"station": np.arange(count).astype(str), "lon": lon, "lat": lat, "map_mm": wetness}
        )
        sites = sites.assign(duration_min=1440, n=40, mean=mean, t=0.2)
        _, fitting, validating = fit_and_validate(sites, {}, ["map_mm"])
        seconds[count] = fitting + validating
        print(
            f"{count:,} simulated gauges, MAP interpolated: fit {fitting:.1f} s, "
            f"validation {validating:.1f} s"
        )
    print(
        f"  ten times the gauges takes {seconds[50_000] / seconds[5_000]:.1f} times as long "
        "(target 15 at most)"
    )
    print(f"  peak memory so far {peak_megabytes():.0f} MB")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1024**2 if os.uname().sysname == "Darwin" else 1024
    )


if __name__ == "__main__":
    with use_workers(), collect_warnings():
        if NETWORKS.is_dir():
            australia()
        else:
            print("Australia is skipped: set GEORFA_SHARED to the folder of real networks.")
        growth()
    for name in ("exponential", "spherical"):
        beside_pykrige(name)
