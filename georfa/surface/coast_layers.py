"""From a layer of lines or polygons to a shore that knows its land from its sea."""

from typing import Any

import numpy as np
import shapely

from georfa.core.arrays import Floats, Mask, Rows
from georfa.core.geometry import (
    KM_PER_DEGREE,
    Bounds,
    count_east_from,
    earth_xyz,
    transform,
)
from georfa.core.grid import unit_length_km
from georfa.core.polygons import Area, wrap_vertices
from georfa.errors import InputError
from georfa.surface.coast import CoastDistance, Shore, WindPath, offsets
from georfa.surface.settings import CovariateSettings

# Over this length a straight line in the layer's CRS and a chord through the Earth differ by a few
# metres.
_SEGMENT_KM, _SEGMENT_DEGREES = 10.0, 0.089928
# A shore with more segments than this keeps only those that matter within the bounds.
_WHOLE_SHORE = 30_000
# A closed line is an island, unless gauges lie outside it by more than the error of a coastline.
_OFFSHORE_KM = 5.0


def coast_source(
    layer: Any, settings: CovariateSettings, bounds: Bounds, lon: Floats, lat: Floats
) -> tuple[CoastDistance | WindPath, shapely.Geometry]:
    """A covariate from a GeoDataFrame, and its outline.

    The gauges at `lon`, `lat` tell land from sea.
    """
    longest = (
        _SEGMENT_DEGREES if layer.crs.is_geographic else _SEGMENT_KM / unit_length_km(layer.crs)
    )
    shapes = (
        layer.geometry[~(layer.geometry.is_empty | layer.geometry.isna())].force_2d().make_valid()
    )
    parts = shapely.get_parts(shapely.get_parts(shapes.segmentize(longest).to_numpy()))
    dimensions = shapely.get_dimensions(parts)
    if not (dimensions > 0).any():
        raise InputError(
            f"{settings.coastline} holds only points. A coastline is lines or polygons."
        )

    def in_degrees(shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(
            shape, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], layer.crs, 4326))
        )

    rings, water = [], None
    if (dimensions == 2).any():
        area = shapely.union_all(parts[dimensions == 2])
        x, y = transform(lon, lat, 4326, layer.crs)
        if layer.crs.is_geographic:
            x = count_east_from(x, area.bounds[0])
        is_water = bool(Area(area).holds(x, y, edge=False).mean() < 0.5)
        area = shapely.orient_polygons(area, exterior_cw=is_water)
        area = _unwrapped(in_degrees(area), layer.crs.is_geographic, bounds)
        rings, water = list(shapely.get_rings(shapely.get_parts(area))), area if is_water else None
    lines = []
    if (dimensions == 1).any():
        lines = list(
            shapely.get_parts(
                in_degrees(shapely.line_merge(shapely.multilinestrings(parts[dimensions == 1])))
            )
        )
        if settings.wind_from is not None:
            lines = _land_on_left(lines, earth_xyz(lon, lat))
    outline = shapely.multilinestrings(
        [shapely.linestrings(shapely.get_coordinates(line)) for line in rings + lines]
    )
    return _measure(_shore(rings + lines)[0], settings, bounds, water), outline


def land_source(land: Any, settings: CovariateSettings, bounds: Bounds) -> CoastDistance | WindPath:
    """A covariate from polygons in degrees that are known to be land, and not to overlap."""
    rings = shapely.get_rings(shapely.orient_polygons(land))
    shore = _shore(list(shapely.segmentize(rings, _SEGMENT_DEGREES)))[0]
    return _measure(shore, settings, bounds, None)


def _measure(
    shore: Shore, settings: CovariateSettings, bounds: Bounds, water: shapely.Geometry | None
) -> CoastDistance | WindPath:
    if settings.wind_from is None:
        return CoastDistance(_within(shore, bounds, 0.0), None if water is None else Area(water))
    shore = _within(shore, bounds, 2 * settings.limit_km)
    fetch, middle = settings.sea_fetch is not None, (bounds[0] + bounds[2]) / 2
    return WindPath(shore, settings.wind_from, fetch, settings.limit_km, middle)


def _unwrapped(area: shapely.Geometry, geographic: bool, bounds: Bounds) -> shapely.Geometry:
    # A projected polygon may run across 180° in one piece.
    if geographic or area.bounds[2] - area.bounds[0] < 350:
        return area
    return wrap_vertices(area, (bounds[0] + bounds[2]) / 2)


def _shore(lines: list[shapely.Geometry]) -> tuple[Shore, Rows]:
    """The lines' segments, and the line that each belongs to."""
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    lon, lat = np.ascontiguousarray(vertices.T)
    # Where a polygon was cut at 180° or at a pole, the cut is no coast.
    on_cut = (np.abs(np.abs(lon) - 180) < 1e-6) | (np.abs(lat) > 90 - 1e-6)
    finite = np.isfinite(lon + lat)
    starts = np.flatnonzero(
        (line[:-1] == line[1:]) & ~(on_cut[:-1] & on_cut[1:]) & finite[:-1] & finite[1:]
    )
    return Shore(np.where(finite, lon, 0), np.where(finite, lat, 0), starts), line[starts]


def _land_on_left(lines: list[shapely.Geometry], gauges: Floats) -> list[shapely.Geometry]:
    closed = shapely.is_closed(lines)
    lines = [
        line.reverse() if ring and not shapely.is_ccw(line) else line
        for line, ring in zip(lines, closed, strict=True)
    ]
    shore, line_of = _shore(lines)
    nearest = shore.nearest(gauges)
    segments = shore.segments[nearest]
    left = np.cross(
        gauges / np.linalg.norm(gauges, axis=1)[:, None], segments[:, 3:6] / segments[:, 6:]
    )
    inland = (offsets(gauges, segments) * left).sum(axis=1)
    votes = np.bincount(line_of[nearest], inland, minlength=len(lines)) + _OFFSHORE_KM * closed
    return [line.reverse() if vote < 0 else line for line, vote in zip(lines, votes, strict=True)]


def _within(shore: Shore, bounds: Bounds, margin_km: float) -> Shore:
    if len(shore.starts) <= _WHOLE_SHORE:
        return shore
    lon, lat = np.meshgrid(
        np.linspace(bounds[0], bounds[2], 7), np.linspace(bounds[1], bounds[3], 7)
    )
    radius = 1.01 * KM_PER_DEGREE * np.hypot(lon[0, 1] - lon[0, 0], lat[1, 0] - lat[0, 0]) / 2
    probes, starts = earth_xyz(lon.ravel(), lat.ravel()), shore.segments[:, :3]

    def near(probe: Floats, reach: float, points: Floats) -> Mask:
        distance = np.linalg.norm(points - probe, axis=1)
        return distance <= max(distance.min() + reach, margin_km) + reach + 2 * _SEGMENT_KM

    # One wide look from the middle spares the others most of the world.
    middle = probes[len(probes) // 2]
    kept = near(middle, radius + np.linalg.norm(probes - middle, axis=1).max(), starts)
    candidates = starts[kept]
    kept[kept] = np.any([near(probe, radius, candidates) for probe in probes], axis=0)
    vertices = np.union1d(shore.starts[kept], shore.starts[kept] + 1)
    return Shore(
        shore.lon[vertices], shore.lat[vertices], np.searchsorted(vertices, shore.starts[kept])
    )
