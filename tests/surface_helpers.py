"""Simulated networks with a known truth, for the tests of the index model."""

import numpy as np
import pandas as pd
import pyproj
import rasterio
from scipy.spatial.distance import squareform

from georfa.errors import collect_warnings
from georfa.readers.covariates import read_covariates
from georfa.surface.fitting import fit_surfaces
from georfa.surface.settings import IndexSettings

GEOD = pyproj.Geod(ellps="WGS84")


def ground_km(lon, lat):
    """Geodesic distances between all pairs."""
    first, second = np.triu_indices(len(lon), 1)
    return squareform(GEOD.inv(lon[first], lat[first], lon[second], lat[second])[2] / 1000)


def simulate(
    count, seed, *, west=10.0, south=45.0, size=3.0, sill=0.02, range_km=150.0, nugget=0.001
):
    """Sites whose true log index is 0.6 ln(map_mm) plus an exponential field; `mean` adds sampling
    error.
    """
    generator = np.random.default_rng(seed)
    lon, lat = west + size * generator.random(count), south + size * generator.random(count)
    covariance = sill * np.exp(-3 * ground_km(lon, lat) / range_km) + nugget * np.eye(count)
    wetness = np.exp(6.5 + 0.3 * np.sin(2 * (lon - west)) + 0.2 * generator.normal(size=count))
    truth = 0.6 * np.log(wetness) + np.linalg.cholesky(covariance) @ generator.normal(size=count)
    years = generator.integers(15, 90, count)
    mean = np.exp(truth + 0.37 / np.sqrt(years) * generator.normal(size=count))
    names = [f"g{number:04}" for number in range(count)]
    columns = {
        "lon": (lon + 180) % 360 - 180,
        "lat": lat,
        "map_mm": wetness,
        "n": years,
        "mean": mean,
        "t": 0.2,
    }
    return pd.DataFrame({"station": names, "duration_min": 1440, **columns, "truth": truth})


def fit(sites, covariates=None, *, bounds=None, catchments=False, dependence=None, **options):
    """The covariates, the settings, the fit, and the warnings' text."""
    settings = IndexSettings(**options)
    with collect_warnings() as warnings:
        stations = sites.drop_duplicates("station")
        read = read_covariates(
            covariates or {},
            stations,
            bounds=bounds,
            predictors=settings.predictors,
            catchments=catchments,
        )
        fitted = fit_surfaces(sites, read, settings, dependence=dependence, seed=1)
    return read, settings, fitted, " ".join(map(str, warnings))


def write_raster(path, values, west, north, cell, *, crs="EPSG:4326", nodata=None):
    height, width = values.shape
    grid = {
        "crs": crs,
        "transform": rasterio.Affine(cell, 0, west, 0, -cell, north),
        "nodata": nodata,
    }
    with rasterio.open(
        path, "w", driver="GTiff", height=height, width=width, count=1, dtype="float32", **grid
    ) as file:
        file.write(values.astype("float32"), 1)
    return path


def model_covariance(sites, model, reach_km):
    """That of the true ln(index) at some sites, from a row of the table of models and the docs."""
    distance = ground_km(*sites[["lon", "lat"]].to_numpy().T)
    scaled = np.minimum(distance / reach_km, 1)
    local = 0.85 * (1 - scaled) ** 4 * (1 + 4 * scaled) + 0.15 * np.eye(len(sites))
    return (
        model["partial_sill"] * np.exp(-3 * distance / model["range_km"]) + model["nugget"] * local
    )
