"""Kriging speed beside PyKrige, and how the index model scales.

Run: python benchmarks/kriging.py
"""

import os
import resource
import time

import numpy as np
import pandas as pd
from pykrige.ok import OrdinaryKriging

from georfa.core.geometry import KM_PER_DEGREE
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


def peer_seconds(xy, values, variogram, cells):
    """PyKrige's time for all the cells: exact, and from 32 neighbours. And its exact result."""
    parameters = {
        "psill": variogram.partial_sill,
        "range": variogram.range,
        "nugget": variogram.nugget,
    }
    peer = OrdinaryKriging(
        *xy.T, values, variogram_model=variogram.model, variogram_parameters=parameters
    )
    x, y = np.ascontiguousarray(cells[::PEER_STRIDE].T)
    result, exact = timed(lambda: peer.execute("points", x, y, backend="C"))
    _, window = timed(lambda: peer.execute("points", x, y, backend="C", n_closest_points=32))
    return exact * len(cells) / len(x), window * len(cells) / len(x), result


def report(what, ours, exact, window):
    print(f"{what}, {GAUGES} gauges to {SIDE**2:,} cells with standard errors: {ours:.2f} s")
    print(f"  PyKrige, exact C back end: {exact:.1f} s, ratio {exact / ours:.1f} (target 10)")
    print(f"  PyKrige, 32 neighbours: {window:.1f} s, ratio {window / ours:.1f} (target 1)")


def beside_pykrige():
    generator = np.random.default_rng(1)
    xy = generator.uniform(0, SIDE, (GAUGES, 2))
    variogram = Variogram(partial_sill=1.0, range=150.0, nugget=0.2)
    covariance = 1.2 - variogram(np.linalg.norm(xy[:, None] - xy, axis=2))
    values = np.linalg.cholesky(covariance) @ generator.normal(size=GAUGES)
    cells = np.indices((SIDE, SIDE)).reshape(2, -1).T[:, ::-1] + 0.5
    exact, window, (exact_mean, exact_variance) = peer_seconds(xy, values, variogram, cells)
    print(f"PyKrige's times are scaled up from one cell in {PEER_STRIDE}.")
    report("The path of a run's rasters", as_a_run_does(xy, values, cells), exact, window)

    model = Kriging(variogram)
    (mean, std), ours = timed(lambda: model.fit(xy, values).predict(cells, return_std=True))
    report("The public Kriging on a plane", ours, exact, window)
    mean_off = np.abs(mean[::PEER_STRIDE] - exact_mean).max() / values.std()
    std_off = np.abs(std[::PEER_STRIDE] / np.sqrt(exact_variance) - 1).max()
    print(
        f"  worst difference from exact: mean {mean_off:.1e} of the values' spread, "
        f"standard error {std_off:.1e}"
    )
    each = timed(lambda: [model.predict([point]) for point in cells[:200]])[1] / 200
    print(f"  one point at a time: {1000 * each:.2f} ms each")


def as_a_run_does(xy, values, cells):
    """The seconds that a fitted index takes for the cells, in a run's tiles and threads."""
    lon, lat = (xy / KM_PER_DEGREE).T
    sites = pd.DataFrame({"station": np.arange(GAUGES).astype(str), "lon": lon, "lat": lat})
    sites = sites.assign(duration_min=1440, n=40, mean=50 * np.exp(0.2 * values), t=0.2)
    covariates = read_covariates({}, sites, predictors=[])
    degrees = (cells / KM_PER_DEGREE).reshape(SIDE, SIDE, 2)
    starts = range(0, SIDE, 256)
    tiles = [
        degrees[row : row + 256, at : at + 256].reshape(-1, 2) for row in starts for at in starts
    ]
    with use_workers(), collect_warnings():
        surfaces = fit_surfaces(sites, covariates, IndexSettings(predictors=[])).surfaces
        return timed(lambda: list(run_tasks(lambda tile: surfaces.predict(*tile.T), tiles)))[1]


def fit_and_validate(sites, covariate_settings, predictors):
    settings = IndexSettings(predictors=predictors)
    covariates = read_covariates(covariate_settings, sites, predictors=predictors)
    fit, fitting = timed(lambda: fit_surfaces(sites, covariates, settings))
    return fit.surfaces, fitting, timed(lambda: validate_index(sites, covariates, settings, fit))[1]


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
    beside_pykrige()
    with use_workers(), collect_warnings():
        growth()
