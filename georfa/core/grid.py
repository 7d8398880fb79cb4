"""The cells of a raster, and where they lie."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from georfa.core.arrays import Floats
from georfa.core.geometry import KM_PER_DEGREE, longitude_span, parse_crs, wrap_longitude
from georfa.errors import InputError

if TYPE_CHECKING:
    import pyproj
    from affine import Affine


class Tile(NamedTuple):
    """A block of cells, counted from the top left corner."""

    row: int
    column: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)


@lru_cache(maxsize=16)
def _projection(crs: str) -> tuple["pyproj.CRS", "pyproj.Transformer"]:
    import pyproj

    parsed = parse_crs(crs)
    return parsed, pyproj.Transformer.from_crs("EPSG:4326", parsed, always_xy=True)


def convert(crs: str, x: ArrayLike, y: ArrayLike, direction: str) -> tuple[Floats, Floats]:
    """From degrees into a CRS ("FORWARD"), or back ("INVERSE")."""
    shape = np.shape(x)
    # pyproj mistakes a one-element array for a scalar, so there is always a second.
    x, y = np.append(x, 0.0), np.append(y, 0.0)
    east, north = _projection(crs)[1].transform(x, y, direction=direction)
    return east[:-1].reshape(shape), north[:-1].reshape(shape)


def unit_length_km(crs: "pyproj.CRS") -> float:
    return KM_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor / 1000


@dataclass(frozen=True)
class Grid:
    """A north-up grid. The corner and the cell sizes are in the units of the CRS."""

    crs: str
    left: float
    top: float
    cell_width: float
    cell_height: float
    width: int
    height: int

    @classmethod
    def from_raster(cls, raster: Any) -> "Grid":
        """The cells of an open rasterio dataset."""
        transform = raster.transform
        if raster.crs is None:
            raise InputError(
                f"{raster.name} has no coordinate system. "
                "Give it one, with gdal_edit -a_srs or in QGIS."
            )
        if transform.b or transform.d or transform.a <= 0 or transform.e >= 0:
            raise InputError(
                f"{raster.name} is rotated or upside down. Make it north-up first, with gdalwarp."
            )
        crs = crs_text(parse_crs(raster.crs.to_wkt()))
        return cls(
            crs, transform.c, transform.f, transform.a, -transform.e, raster.width, raster.height
        )

    @property
    def projection(self) -> "pyproj.CRS":
        return _projection(self.crs)[0]

    @property
    def resolution_km(self) -> float:
        """The height of a cell."""
        return float(f"{self.cell_height * unit_length_km(self.projection):.10g}")

    @property
    def cells(self) -> int:
        return self.width * self.height

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top."""
        bottom = self.top - self.height * self.cell_height
        return self.left, bottom, self.left + self.width * self.cell_width, self.top

    @property
    def x(self) -> Floats:
        """Cell centres from left to right."""
        return self.left + (np.arange(self.width) + 0.5) * self.cell_width

    @property
    def y(self) -> Floats:
        """Cell centres from top to bottom."""
        return self.top - (np.arange(self.height) + 0.5) * self.cell_height

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Longitudes within ±180° and latitudes; not finite off the edge of the projection."""
        lon, lat = convert(self.crs, x, y, "INVERSE")
        return wrap_longitude(lon), lat

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        x, y = convert(self.crs, lon, lat, "FORWARD")
        if self.projection.is_geographic:
            x = wrap_longitude(x, self.left + self.width * self.cell_width / 2)
        return x, y

    def lonlat_bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees. East passes 180 for a grid across 180°."""
        left, bottom, right, top = self.bounds
        x, y = np.meshgrid(np.linspace(left, right, 101), np.linspace(bottom, top, 101))
        lon, lat = self.to_lonlat(x, y)
        known = np.isfinite(lon) & (np.abs(lat) <= 90)
        west, east = longitude_span(lon[known])
        south, north = float(lat[known].min()), float(lat[known].max())
        if self.projection.is_projected:
            x, y = self.from_lonlat([0.0, 0.0], [-90.0, 90.0])
            holds_pole = (left < x) & (x < right) & (bottom < y) & (y < top)
            south, north = -90.0 if holds_pole[0] else south, 90.0 if holds_pole[1] else north
        return (-180.0, south, 180.0, north) if east - west > 340 else (west, south, east, north)

    def tiles(self, size: int) -> list[Tile]:
        return [
            Tile(row, column, min(size, self.height - row), min(size, self.width - column))
            for row in range(0, self.height, size)
            for column in range(0, self.width, size)
        ]

    def part(self, tile: Tile) -> "Grid":
        left = self.left + tile.column * self.cell_width
        top = self.top - tile.row * self.cell_height
        return replace(self, left=left, top=top, width=tile.width, height=tile.height)

    def tile_over(self, x: Floats, y: Floats) -> Tile | None:
        """The smallest block of this grid that holds what it can of the points' box, or None if
        that is nothing.
        """
        first_column = max(math.floor((x.min() - self.left) / self.cell_width), 0)
        last_column = min(math.ceil((x.max() - self.left) / self.cell_width), self.width)
        first_row = max(math.floor((self.top - y.max()) / self.cell_height), 0)
        last_row = min(math.ceil((self.top - y.min()) / self.cell_height), self.height)
        tile = Tile(first_row, first_column, last_row - first_row, last_column - first_column)
        return tile if tile.height > 0 and tile.width > 0 else None

    def coarsened(self, factor: int) -> "Grid":
        """The same area in cells `factor` times as wide."""
        width, height = math.ceil(self.width / factor), math.ceil(self.height / factor)
        cell = self.cell_width * factor, self.cell_height * factor
        return Grid(self.crs, self.left, self.top, *cell, width, height)


@lru_cache(maxsize=16)
def crs_text(crs: "pyproj.CRS") -> str:
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.to_wkt()


@dataclass(frozen=True)
class Raster:
    """One band with scale and offset applied, NaN for no data, and its first row in the north."""

    values: NDArray[np.float32]
    transform: "Affine"
    crs: "pyproj.CRS"
