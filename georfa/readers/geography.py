"""The built-in coast, lakes, rivers, borders and towns. world/README.md has their sources."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Integers
from georfa.core.geometry import KM_PER_DEGREE, Bounds, count_east_from, earth_xyz, longitude_span

CREDIT = "Natural Earth and GeoNames"
WORLD: Bounds = (-180, -90, 180, 90)
_PER_DEGREE = 1000


def _read(layer: str) -> Any:
    path = Path(__file__).with_name("world") / f"{layer}.parquet"
    return pyarrow.parquet.ParquetFile(path).read(use_threads=False)


@cache
def _rings(layer: str) -> tuple[Floats, Integers, Integers, Floats]:
    """All vertices; and for each line or ring, its count of them, its shape and its bounds."""
    table = _read(layer)
    lon, lat = (table[name].combine_chunks() for name in ("lon", "lat"))
    vertices = np.column_stack([lon.values.to_numpy(), lat.values.to_numpy()]) / _PER_DEGREE
    starts = lon.offsets.to_numpy()
    bounds = [extreme.reduceat(vertices, starts[:-1]) for extreme in (np.minimum, np.maximum)]
    return vertices, np.diff(starts), table["shape"].to_numpy(), np.hstack(bounds)


def world_shapes(layer: str, bounds: Bounds = WORLD) -> NDArray[Any]:
    """The whole lines or polygons of a layer that may reach into the bounds.

    >>> [round(shape.centroid.x) for shape in world_shapes("land", (46, -20, 47, -19))].count(47)
    1
    """
    vertices, counts, shape, boxes = _rings(layer)
    west, south, east, north = bounds
    near = (boxes[:, 1] <= north) & (boxes[:, 3] >= south)
    turns = np.array([[-360], [0], [360]])
    near &= ((boxes[:, 0] <= east + turns) & (boxes[:, 2] >= west + turns)).any(axis=0)
    if not near.any():
        return np.array([], dtype=object)
    points, line = vertices[np.repeat(near, counts)], np.repeat(np.arange(near.sum()), counts[near])
    if layer not in ("land", "lakes"):
        return shapely.linestrings(points, indices=line)
    rings = shapely.linearrings(points, indices=line)
    return shapely.polygons(rings, indices=np.unique(shape[near], return_inverse=True)[1])


@cache
def _towns() -> pd.DataFrame:
    table = _read("towns").to_pandas()
    return table.assign(lon=table["lon"] / _PER_DEGREE, lat=table["lat"] / _PER_DEGREE)


def world_towns(bounds: Bounds) -> pd.DataFrame:
    """name, lon, lat and population of the towns within bounds, largest first."""
    towns, (west, south, east, north) = _towns(), bounds
    towns = towns[towns["lat"].between(south, north)]
    towns = towns[count_east_from(towns["lon"], west) <= east]
    return towns.sort_values("population", ascending=False, kind="stable")


def bounds_around(lon: Floats, lat: Floats, km: float) -> Bounds:
    """Bounds that hold everything within a distance of some points."""
    west, east = longitude_span(lon)
    up = km / KM_PER_DEGREE
    south, north = max(lat.min() - up, -90), min(lat.max() + up, 90)
    across = up / max(np.cos(np.radians(max(-south, north))), 0.05)
    return west - across, south, east + across, north


def is_near_coast(lon: Floats, lat: Floats, km: float) -> bool:
    """Whether any of some places is within about this distance of the sea.

    >>> [is_near_coast(np.array([lon]), np.array([48.4]), 50) for lon in (-4.3, 9.0)]
    [True, False]
    """
    land = world_shapes("land", bounds_around(lon, lat, km))
    shore = shapely.get_coordinates(shapely.segmentize(land, 0.1))
    # Where land was cut at 180°, the cut is no coast.
    shore = shore[np.abs(shore[:, 0]) < 180]
    distances = KDTree(earth_xyz(lon, lat)).query(earth_xyz(*shore.T), distance_upper_bound=km)[0]
    return bool(np.isfinite(distances).any())


def name_locality(lon: Floats, lat: Floats) -> str:
    """Such as "around Trento", for gauges in one district. Empty for a country, or far from towns.

    >>> name_locality(np.array([10.9, 11.4]), np.array([45.9, 46.2]))
    'around Trento'
    """
    places = earth_xyz(lon, lat)
    centre = places.mean(axis=0)
    radius = np.linalg.norm(places - centre, axis=1).max()
    if radius > 120:
        return ""
    towns = world_towns(bounds_around(lon, lat, 20))
    distances = np.linalg.norm(earth_xyz(towns["lon"], towns["lat"]) - centre, axis=1)
    central = towns["name"][distances <= max(0.6 * radius, 20)]
    return f"around {central.iloc[0]}" if len(central) else ""
