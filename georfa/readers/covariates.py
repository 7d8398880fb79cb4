"""The rasters and coastlines that a study names as covariates."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.gauge_tables import has_coordinates
from georfa.core.geometry import Bounds, longitude_span, wrap_longitude
from georfa.core.settings import validated
from georfa.errors import InputError
from georfa.readers.geography import world_shapes
from georfa.readers.rasters import read_raster
from georfa.readers.vectors import read_vector
from georfa.surface.coast_layers import coast_source, land_source
from georfa.surface.covariates import Covariates, fit_covariates
from georfa.surface.raster_covariate import raster_source
from georfa.surface.settings import CovariateSettings
from georfa.surface.surfaces import MeasuredSource


def read_covariates(
    settings: Mapping[str, Any],
    stations: pd.DataFrame,
    *,
    bounds: Bounds | None = None,
    predictors: Iterable[str] | None = (),
    catchments: bool = False,
) -> Covariates:
    """Read each covariate over `bounds` and around every station, and find its values there."""
    entries = {name: validated(CovariateSettings, entry) for name, entry in settings.items()}
    measured: dict[str, MeasuredSource] = {}
    coastlines = []
    for name, entry in entries.items():
        if entry.raster is None and entry.coastline is None:
            continue
        if not has_coordinates(stations):
            raise InputError(
                f"The covariate {name} is read from a map, so the stations need coordinates."
            )
        lon, lat = stations[["lon", "lat"]].dropna().to_numpy(dtype=float).T
        covered = _cover(bounds, lon, lat)
        if entry.raster is not None:
            raster = read_raster(entry.raster, bounds=covered, variable=entry.variable)
            measured[name] = raster_source(raster, str(entry.raster), entry.reach_km)
        elif isinstance(entry.data, str):
            measured[name] = land_source(world_shapes("land"), entry, covered)
        else:
            layer = read_vector(entry.coastline if entry.data is None else entry.data)
            measured[name], outline = coast_source(layer, entry, covered, lon, lat)
            coastlines.append(outline)
    covariates = fit_covariates(
        entries, stations, measured, predictors=predictors, catchments=catchments
    )
    return replace(covariates, coastlines=coastlines)


def _cover(bounds: Bounds | None, lon: Floats, lat: Floats) -> Bounds:
    """Bounds that hold the stations too. With none asked for, the stations' own with a margin."""
    if bounds is None:
        west, east = longitude_span(lon)
        margin = max(1.0, (east - west) / 4, float(np.ptp(lat)) / 4)
        south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
        bounds = west - margin, south, east + margin, north
    west, south, east, north = bounds
    lon = wrap_longitude(lon, (west + east) / 2)
    return min(west, lon.min()), min(south, lat.min()), max(east, lon.max()), max(north, lat.max())
