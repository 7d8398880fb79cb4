"""Weighted points that stand for a polygon, for its mean of any field."""

import numpy as np
import shapely

from georfa.core.arrays import Floats
from georfa.core.polygons import polygon_parts


def areas_km2(polygons: list[shapely.Polygon]) -> Floats:
    """The areas on the ellipsoid of polygons whose edges are straight in degrees."""
    import pyproj

    measure = pyproj.Geod(ellps="WGS84").geometry_area_perimeter
    shapes = shapely.orient_polygons(shapely.segmentize(polygons, 0.02))
    return np.array([abs(measure(shape)[0]) for shape in shapes]) / 1e6


def sample_area(shape: shapely.Geometry) -> tuple[Floats, Floats, Floats]:
    """Longitudes, latitudes and the km² that each stands for, of a valid shape in degrees.

    The points follow the shape, not a grid, so a sliver or a yard gets as fair a mean as a basin.

    >>> lon, lat, km2 = sample_area(shapely.Polygon([(0, 0), (0.3, 0), (0, 0.3)]))
    >>> round(float(np.average(lon, weights=km2)), 3), round(float(km2.sum()))
    (0.1, 554)
    """
    parts = polygon_parts(shape)
    areas = areas_km2(parts)
    wanted = np.clip(80 * np.sqrt(areas.sum()), 250, 30_000)
    samples = []
    for part, area in zip(parts, areas, strict=True):
        lon, lat, weights = _one_a_row(part, int(np.ceil(wanted * area / areas.sum())) + 2)
        samples.append([lon, lat, area * weights / weights.sum()])
    lon, lat, km2 = np.hstack(samples)
    return lon, lat, km2


def _one_a_row(polygon: shapely.Polygon, count: int) -> tuple[Floats, Floats, Floats]:
    """A point on each of many parallels, weighted by the length of it that is inside.

    Its place along that length steps by the golden ratio, which spreads the points evenly.
    """
    _, south, _, north = polygon.bounds
    lat = south + (north - south) * (np.arange(count) + 0.5) / count
    vertices, ring = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    edges = np.hstack([vertices[:-1], vertices[1:]])[ring[:-1] == ring[1:]]
    first, last = np.sort(np.searchsorted(lat, edges[:, [1, 3]]), axis=1).T
    crossings = last - first
    row = np.arange(crossings.sum()) + np.repeat(last - crossings.cumsum(), crossings)
    x0, y0, x1, y1 = np.repeat(edges, crossings, axis=0).T
    x = x0 + (lat[row] - y0) / (y1 - y0) * (x1 - x0)
    order = np.lexsort([x, row])
    # Crossings of one parallel pair up, into the stretches that are inside.
    west, east, row = x[order][::2], x[order][1::2], row[order][::2]
    lengths, ends = np.bincount(row, east - west, count), (east - west).cumsum()
    # Folded, the steps meet no jump at the ends of a row, and the mean converges faster.
    share = np.abs(2 * ((np.arange(count) + 0.5) * (np.sqrt(5) - 1) / 2 % 1) - 1)
    along = lengths.cumsum() - share * lengths
    stretch = np.searchsorted(ends, along).clip(max=len(ends) - 1)
    return east[stretch] - (ends[stretch] - along), lat, lengths * np.cos(np.radians(lat))
