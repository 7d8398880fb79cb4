"""Predictors from a coastline: the shortest distance, the distance along the wind, and the open sea
upwind.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from georfa.core.arrays import Floats, Mask, Rows
from georfa.core.geometry import (
    MEAN_RADIUS_KM,
    count_east_from,
    earth_xyz,
    ground_distance,
)
from georfa.core.polygons import Area

# Point and segment pairs compared at once.
_PAIRS = 40_000
_RAYS = 16_384


@dataclass
class Shore:
    """Short segments: each runs from a vertex named in `starts` to the next vertex, with land on
    its left.
    """

    lon: Floats
    lat: Floats
    starts: Rows

    @cached_property
    def segments(self) -> Floats:
        """A row a segment: its start and its step in Earth-centred km, then its length."""
        vertices = earth_xyz(self.lon, self.lat)
        step = np.diff(vertices, axis=0)[self.starts]
        return np.column_stack([vertices[self.starts], step, np.maximum(_length(step), 1e-9)])

    def nearest(self, points: Floats) -> Rows:
        """Each point's nearest segment, exactly.

        Points are halved until each group has few segments left to try.
        """
        nearest = np.empty(len(points), dtype=np.intp)
        pending = [
            (np.arange(len(points)), np.ascontiguousarray(points.T), np.arange(len(self.starts)))
        ]
        while pending:
            rows, group, candidates = pending.pop()
            low, high = group.min(axis=1), group.max(axis=1)
            centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2
            candidates = candidates[self.baselines(centre, radius, candidates)]
            if radius < 1e-9:
                nearest[rows] = candidates[
                    _closest(np.zeros((1, 3)), self.segments.take(candidates, axis=0), centre)[0]
                ]
            elif len(rows) * len(candidates) <= _PAIRS or len(candidates) == 1:
                nearest[rows] = candidates[
                    _closest(group.T - centre, self.segments.take(candidates, axis=0), centre)
                ]
            else:
                axis = (high - low).argmax()
                above = group[axis] > centre[axis]
                pending += [
                    (rows[side], group.compress(side, axis=1), candidates)
                    for side in (above, ~above)
                ]
        return nearest

    def baselines(self, centre: Floats, radius: float, candidates: Rows) -> Mask:
        """Which candidates could be the nearest to some point of a ball."""
        segments = (
            self.segments
            if len(candidates) == len(self.starts)
            else self.segments.take(candidates, axis=0)
        )
        gap = offsets(centre, segments)
        distance = _length(gap)
        best = distance.argmin()
        # The difference of the squared distances to two places is linear in the point, which bounds
        # it over the ball.
        apart = _length(gap - gap[best]) + segments[:, 6]
        near = distance <= distance[best] + 2 * radius + 1e-9
        return near & (distance**2 - distance[best] ** 2 <= 2 * radius * apart + 1e-6)


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def offsets(points: Floats, segments: Floats) -> Floats:
    """From the nearest place on each segment to its point."""
    gap, step = points - segments[:, :3], segments[:, 3:6]
    return (
        gap - np.clip(np.einsum("ij,ij->i", gap, step) / segments[:, 6] ** 2, 0, 1)[:, None] * step
    )


def _closest(points: Floats, segments: Floats, origin: Floats) -> Rows:
    start, length = segments[:, :3] - origin, segments[:, 6]
    heading = segments[:, 3:6] / length[:, None]
    along = points @ heading.T
    along -= np.einsum("ij,ij->i", start, heading)
    reached = np.minimum(np.maximum(along, 0), length)
    # The squared distance, less the point's own squared length, which all segments share. In place,
    # for speed.
    along *= -2
    along += reached
    along *= reached
    along += np.matmul(points, -2 * start.T, out=reached)
    along += np.einsum("ij,ij->i", start, start)
    return along.argmin(axis=1)


@dataclass
class CoastDistance:
    """The shortest distance to the shore in km, and 0 inside `water`, a sea given as polygons."""

    shore: Shore
    water: Area | None

    def measure(self, lon: Floats, lat: Floats, points: Floats) -> Floats:
        chord = _length(offsets(points, self.shore.segments[self.shore.nearest(points)]))
        distance = ground_distance(chord)
        if self.water is not None:
            west = self.water.geometry.bounds[0]
            distance[self.water.holds(count_east_from(lon, west), lat, edge=False)] = 0
        return distance


@dataclass
class WindPath:
    """Going upwind on a constant bearing: the km of land to the shore, or with `fetch` the km of
    sea beyond it.

    Each is at most `limit_km`. Longitudes are counted about `middle_lon`.
    """

    shore: Shore
    wind_from: float
    fetch: bool
    limit_km: float
    middle_lon: float

    def _frame(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        # A constant bearing is a straight line on Mercator's map. Turn that map so that upwind is
        # up.
        east = np.radians(count_east_from(lon - self.middle_lon, -180))
        north = np.arcsinh(np.tan(np.radians(np.clip(lat, -89.9, 89.9))))
        sine, cosine = np.sin(np.radians(self.wind_from)), np.cos(np.radians(self.wind_from))
        return east * cosine - north * sine, east * sine + north * cosine

    def measure(self, lon: Floats, lat: Floats, points: Floats) -> Floats:
        across, upwind = self._frame(self.shore.lon, self.shore.lat)
        start = self.shore.starts
        edges = np.array([across[start], across[start + 1], upwind[start], upwind[start + 1]])
        edges = edges[
            :, (edges[0] != edges[1]) & (np.hypot(edges[1] - edges[0], edges[3] - edges[2]) < np.pi)
        ]
        across, upwind = self._frame(lon, lat)
        shore, far_shore = np.empty((2, len(lon)))
        order = np.argsort(across)
        for first in range(0, len(order), _RAYS):
            rows = order[first : first + _RAYS]
            shore[rows], far_shore[rows] = _crossings(across[rows], upwind[rows], edges)
        land = self._kilometres(shore, lat)
        if not self.fetch:
            return np.minimum(land, self.limit_km)
        reached = land < self.limit_km
        return np.minimum(
            np.where(reached, self._kilometres(far_shore, lat) - np.where(reached, land, 0), 0),
            self.limit_km,
        )

    def _kilometres(self, length: Floats, lat: Floats) -> Floats:
        """The length on the ground of a path that is straight on Mercator's map.

        It is R length Δlat / Δy, with y = asinh(tan lat), and R length cos(lat) along a parallel.
        """
        latitude = np.radians(np.clip(lat, -89.9, 89.9))
        finite = np.where(np.isfinite(length), length, 0)
        rise = finite * np.cos(np.radians(self.wind_from))
        climbed = np.arctan(np.sinh(np.arcsinh(np.tan(latitude)) + rise)) - latitude
        scale = np.divide(climbed, rise, out=np.cos(latitude), where=np.abs(rise) > 1e-7)
        return np.where(np.isfinite(length), MEAN_RADIUS_KM * finite * scale, np.inf)


def _crossings(across: Floats, upwind: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """How far each ray goes until it is over the sea, and until it is over land again.

    `across` is sorted.
    """
    first = np.searchsorted(across, np.minimum(edges[0], edges[1]))
    counts = np.searchsorted(across, np.maximum(edges[0], edges[1])) - first
    ray = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    left, right, bottom, top = np.repeat(edges, counts, axis=1)
    length = bottom + (across[ray] - left) / (right - left) * (top - bottom) - upwind[ray]
    # Land is on an edge's left, so an edge that runs to the right has land upwind of it.
    landfall, ahead = right > left, length >= 0

    def least(chosen: Mask) -> Floats:
        found = np.full(len(across), np.inf)
        np.minimum.at(found, ray[chosen], np.abs(length[chosen]))
        return found

    to_sea, to_land = least(ahead & ~landfall), least(ahead & landfall)
    nothing_ahead = np.isinf(to_sea) & np.isinf(to_land)
    at_sea = (to_land < to_sea) | (
        nothing_ahead & (least(~ahead & ~landfall) < least(~ahead & landfall))
    )
    return np.where(at_sea, 0, to_sea), to_land
