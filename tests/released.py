"""The atlases that releases saved, and the questions whose answers were recorded with each."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import georfa

FORMAT_1 = Path(__file__).parent / "data" / "format_1"
FORMAT_2 = FORMAT_1.with_name("format_2")
FOLDERS = {
    "covariates": FORMAT_1,
    **{name: FORMAT_1 / name for name in ("polygons", "influence", "ratios", "low_flows")},
    **{
        f"{name}_2": FORMAT_2 / name
        for name in (
            "shared_storms",
            "few_gauges",
            "one_gauge",
            "low_flows",
            "recorders",
            "named_ratios",
            "kriged_flows",
        )
    },
}
# Mapped return periods, and others between and beyond them.
PERIODS = [1.5, 10, 37, 100, 5000]


def saved(name):
    """One of the saved atlases, for tests that need an atlas and no run."""
    return georfa.Atlas.open(FOLDERS[name] / "atlas")


def places():
    """A diagonal of the simulated area, and steps across the northern edge of its boundaries."""
    lon = [*np.linspace(9.05, 10.95, 12), *[10.1] * 4, 14.0]
    lat = [*np.linspace(44.35, 45.65, 12), 45.72, 45.74, 45.76, 45.9, 45.0]
    return pd.DataFrame({"lon": lon, "lat": lat})


def answers(atlas):
    """Tables of what an atlas says, through public names alone."""
    if atlas.metadata["format_version"] == 1:
        return _at_places(atlas)
    ids = list(atlas.table("quantiles")["station"].unique()[:3])
    typical = 0.2 if atlas.unit == "m3/s" else 90
    found = {
        "station": atlas.estimate(station=ids, return_periods=PERIODS),
        "station_period": atlas.return_period(typical, station=ids, duration=atlas.durations[-1]),
    }
    if atlas.unit == "mm":
        found["warming"] = atlas.estimate(station=ids, warming=3)
    if atlas.has_table("depth_ratios"):
        found["shortest"] = atlas.estimate(station=ids, durations=["5min", "7min"])
    if atlas.unit == "mm" and len(ids) > 1:
        # Its northern corner is outside.
        area = shapely.Polygon([(9.6, 44.8), (10.6, 45.0), (10.1, 46.4)])
        found["area"] = atlas.estimate(area=area, reduction="feh", return_periods=PERIODS)
    if len(ids) == 1:
        return found | {"design_storm": atlas.design_storm(return_period=50, step="1h")}
    return found | _at_places(atlas)


def _at_places(atlas):
    if atlas.unit == "m3/s":
        areas = [5, 80, 80, 900, 30_000]
        catchments = pd.DataFrame(
            {"area_km2": areas, "region": ["dry", "dry", "wet", "wet", "wet"]}
        )
        if "variogram" in atlas.tables:
            catchments = catchments.join(places()[:12:3].reset_index(drop=True))
        return {
            "estimate": atlas.estimate(points=catchments, return_periods=PERIODS, unit="l/s"),
            "return_period": atlas.return_period(0.2, points=catchments),
        }
    shortest, longest = atlas.durations[0], atlas.durations[-1]
    durations = sorted({shortest, (shortest + longest) // 2, longest})
    cells = atlas.to_xarray(durations=longest, return_periods=100, resolution_km=40)
    found = {
        "estimate": atlas.estimate(points=places(), durations=durations, return_periods=PERIODS),
        "return_period": atlas.return_period(90, points=places(), duration=longest),
        "nearest_gauges": atlas.nearest_gauges(10.2, 45.1),
        "cells": cells.drop_vars("spatial_ref").to_dataframe().astype(float).reset_index(),
    }
    if shortest < longest:
        found["design_storm"] = atlas.design_storm(10.2, 45.1, return_period=50, step="1h")
    return found
