"""Where an atlas gives values: inside its boundary, or else within reach of a gauge."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.geometry import (
    earth_xyz,
    ground_distance,
    middle_longitude,
    wrap_longitude,
)
from georfa.core.polygons import Area, unite_near
from georfa.method import parameters


@dataclass(frozen=True)
class Coverage:
    """The area of an atlas, and the gauges that stand in it."""

    stations: list[str]
    lon: Floats
    lat: Floats
    boundary: shapely.Geometry | None
    """In degrees. Across 180° its longitudes run on past 180."""
    reach_km: float
    far_km: float
    """An estimate farther than this from every gauge carries a warning."""
    tolerance_km: float
    """A point this near outside the boundary still gets an estimate, with a warning."""

    @classmethod
    def around(
        cls, gauges: pd.DataFrame, boundary: shapely.Geometry | None, reach_km: float | None
    ) -> "Coverage":
        """Coverage of a table of station, lon and lat.

        Its distances follow the spacing of the sparser gauges.
        """
        lon, lat = gauges["lon"].to_numpy(), gauges["lat"].to_numpy()
        places = np.unique(earth_xyz(lon, lat), axis=0)
        spacing = (
            np.quantile(KDTree(places).query(places, k=2)[0][:, 1], 0.9) if len(places) > 1 else 0.0
        )
        if boundary is not None:
            boundary = unite_near(boundary, middle_longitude(lon))
        return cls(
            stations=list(gauges["station"]),
            lon=lon,
            lat=lat,
            boundary=boundary,
            reach_km=reach_km or float(np.ceil(max(25.0, 3 * spacing))),
            far_km=float(np.ceil(max(10.0, 2 * spacing))),
            tolerance_km=parameters.BOUNDARY_TOLERANCE_KM,
        )

    def of_gauges(self, gauges: pd.DataFrame) -> "Coverage":
        """The same area and distances, for the gauges that were used in the end."""
        return replace(
            self,
            stations=list(gauges["station"]),
            lon=gauges["lon"].to_numpy(),
            lat=gauges["lat"].to_numpy(),
        )

    def reaches_boundary(self) -> bool:
        """Whether any gauge is inside the boundary or within reach of it."""
        outline = earth_xyz(*shapely.get_coordinates(shapely.segmentize(self.boundary, 0.1)).T)
        return bool(
            self.contains(self.lon, self.lat).any()
            or self._tree.query(outline)[0].min() <= self.reach_km
        )

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(earth_xyz(self.lon, self.lat))

    @cached_property
    def _centre(self) -> float:
        return middle_longitude(self.lon)

    @cached_property
    def _area(self) -> Area:
        return Area(self.boundary)

    def contains(self, lon: ArrayLike, lat: ArrayLike) -> Mask:
        """Which points lie in the mapped area."""
        lon, lat = (
            np.atleast_1d(np.asarray(lon, dtype=float)),
            np.atleast_1d(np.asarray(lat, dtype=float)),
        )
        # A projected grid's corners can lie off the earth.
        inside = np.isfinite(lon) & (np.abs(lat) <= 90)
        lon, lat = lon[inside], lat[inside]
        if self.boundary is None:
            inside[inside] = np.isfinite(
                self._tree.query(earth_xyz(lon, lat), distance_upper_bound=self.reach_km)[0]
            )
        else:
            inside[inside] = self._area.holds(wrap_longitude(lon, self._centre), lat)
        return inside

    def borders(self, lon: Floats, lat: Floats) -> Mask:
        """Which points are within the tolerance of the boundary."""
        if self.boundary is None or not len(lon):
            return np.zeros(len(lon), dtype=bool)
        return self._area.is_within(wrap_longitude(lon, self._centre), lat, self.tolerance_km)

    def nearest(self, lon: float, lat: float, count: int) -> tuple[Integers, Floats]:
        """The positions of the nearest gauges, and their distances over the ground in km."""
        chords, positions = self._tree.query(
            earth_xyz(lon, lat)[0], k=list(range(1, min(count, len(self.lon)) + 1))
        )
        return positions, ground_distance(chords)

    def nearby(
        self, lon: Floats, lat: Floats, count: int, within_km: float
    ) -> tuple[Integers, Floats]:
        """Points by their nearest gauges: positions, and distances that are infinite past the
        limit.
        """
        distances, positions = self._tree.query(
            earth_xyz(lon, lat), k=list(range(1, count + 1)), distance_upper_bound=within_km
        )
        return positions, distances
