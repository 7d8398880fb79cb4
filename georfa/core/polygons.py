"""Polygons: which points they hold, from any number of threads, and points that stand for them."""

import threading
from typing import Any

import numpy as np
import shapely
import shapely.affinity
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats, Mask
from georfa.core.geometry import KM_PER_DEGREE, earth_xyz, wrap_longitude

_EDGE_STEP_DEGREES = 0.25
_MANY_POINTS = 2000


class Area:
    """A polygon that threads can share and that pickles.

    GEOS builds the index of a prepared geometry while it answers, and corrupts its memory if two
    threads ask at once. shapely's `contains_xy` and `intersects_xy` prepare whatever they are
    given. So each thread asks a copy of its own, and all tests of points against polygons go
    through here.
    """

    def __init__(self, geometry: shapely.Geometry) -> None:
        self.geometry = geometry
        self._binary = shapely.to_wkb(geometry)
        self._of_thread = threading.local()

    def __reduce__(self) -> tuple[type["Area"], tuple[shapely.Geometry]]:
        return Area, (self.geometry,)

    def _prepared(self) -> shapely.Geometry:
        if not hasattr(self._of_thread, "copy"):
            self._of_thread.copy = shapely.from_wkb(self._binary)
            shapely.prepare(self._of_thread.copy)
        return self._of_thread.copy

    def holds(self, x: ArrayLike, y: ArrayLike, *, edge: bool = True) -> Mask:
        """Which points are inside, or with `edge` on the outline.

        >>> Area(shapely.box(0, 0, 2, 2)).holds([1, 2, 3], [1, 1, 1], edge=False).tolist()
        [True, False, False]
        """
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        # Most tiles of a map lie wholly on one side of the outline.
        if x.size > _MANY_POINTS and x.shape == y.shape and 0 < np.ptp(x) * np.ptp(y) < np.inf:
            box = shapely.box(x.min(), y.min(), x.max(), y.max())
            is_inside = shapely.contains_properly(self._prepared(), box)
            if is_inside or not shapely.intersects(self._prepared(), box):
                return np.full(x.shape, is_inside)
        test = shapely.intersects_xy if edge else shapely.contains_xy
        return test(self._prepared(), x, y)

    def is_within(self, lon: Floats, lat: Floats, distance_km: float) -> Mask:
        """Which points are no farther than this from an area in degrees."""
        points = shapely.points(lon, lat)
        # A generous search in degrees leaves few points to be measured.
        degrees = 1.01 * distance_km / KM_PER_DEGREE / np.maximum(np.cos(np.radians(lat)), 0.01)
        near = shapely.dwithin(self._prepared(), points, degrees)
        ends = shapely.get_coordinates(shapely.shortest_line(self._prepared(), points[near]))
        xyz = earth_xyz(ends[:, 0], ends[:, 1])
        near[near] = np.linalg.norm(xyz[::2] - xyz[1::2], axis=1) <= distance_km
        return near


def polygon_parts(shapes: Any) -> list[shapely.Polygon]:
    """The single polygons in some geometries or collections."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def wrap_vertices(shape: shapely.Geometry, centre: float) -> shapely.Geometry:
    """A shape with every vertex within 180° of a longitude."""
    return shapely.transform(
        shape, lambda xy: np.column_stack([wrap_longitude(xy[:, 0], centre), xy[:, 1]])
    )


def unite_near(shapes: Any, centre: float) -> shapely.Geometry:
    """The union of polygons in degrees, with longitudes that run on across 180° around `centre`."""
    moved = []
    for polygon in polygon_parts(shapes):
        # A projected polygon across 180° jumps there, once it is in degrees.
        steps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
        if ((steps > 180) & (steps < 360)).any():
            polygon = wrap_vertices(polygon, centre)
        middle = (polygon.bounds[0] + polygon.bounds[2]) / 2
        turns = round(float(wrap_longitude(middle, centre) - middle) / 360)
        moved.append(shapely.affinity.translate(polygon, 360 * turns) if turns else polygon)
    return shapely.union_all(shapely.make_valid(moved, method="structure", keep_collapsed=False))


def outline_points(geometry: Any) -> tuple[Floats, Floats]:
    """Longitudes and latitudes along a geometry, close enough to follow its edges in any
    projection.
    """
    points = shapely.get_coordinates(shapely.segmentize(geometry, _EDGE_STEP_DEGREES))
    return points[:, 0], points[:, 1]


def within_180(shape: shapely.Geometry) -> shapely.Geometry:
    """A polygon in degrees, with whatever lies east of 180° moved to the western longitudes."""
    if shape.is_empty or shape.bounds[2] <= 180:
        return shape
    both = shapely.union(shape, shapely.affinity.translate(shape, -360))
    return shapely.MultiPolygon(
        polygon_parts(shapely.intersection(both, shapely.box(-180, -90, 180, 90)))
    )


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
