"""A covariate read from a raster: bilinear between cell centres, so that maps show no
cell edges.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from georfa.core.arrays import Floats, Mask, Rows
from georfa.core.geometry import count_east_from, earth_xyz, transform
from georfa.core.grid import Raster
from georfa.errors import InputError
from georfa.method import parameters

_MOST_PADDING_CELLS = 100


@dataclass
class RasterSampler:
    """Cells with NaN where there is no value.

    `borrowed` marks those filled from the nearest valid cell.

    `to_cell` holds the affine coefficients from map coordinates to column and row. `crs` is WKT, or
    None for longitude and latitude. `west` is the first longitude of a raster in degrees, which may
    run past 180.
    """

    values: NDArray[np.float32]
    borrowed: Mask
    to_cell: list[float]
    crs: str | None
    west: float | None
    reach_km: float

    def sample(self, lon: Floats, lat: Floats) -> tuple[Floats, Mask]:
        """The values, NaN where there is none, and which of them come from a filled cell."""
        x, y = (lon, lat) if self.crs is None else transform(lon, lat, "EPSG:4326", self.crs)
        a, b, c, d, e, f = self.to_cell
        height, width = self.values.shape
        with np.errstate(invalid="ignore"):
            if self.west is not None:
                x = count_east_from(x, self.west)
            column, row = a * x + b * y + c, d * x + e * y + f
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        column, row = np.where(inside, column, 0), np.where(inside, row, 0)
        own = row.astype(np.intp) * width + column.astype(np.intp)
        known = inside & ~np.isnan(self.values.take(own))
        left, top = np.floor(column - 0.5), np.floor(row - 0.5)
        east, south = column - 0.5 - left, row - 0.5 - top
        columns = [np.clip(left + across, 0, width - 1).astype(np.intp) for across in (0, 1)]
        total, weight = np.zeros(len(lon)), np.zeros(len(lon))
        for down, row_share in enumerate((1 - south, south)):
            starts = np.clip(top + down, 0, height - 1).astype(np.intp) * width
            for places, column_share in zip(columns, (1 - east, east), strict=True):
                corner, share = self.values.take(starts + places), row_share * column_share
                if (absent := np.isnan(corner)).any():
                    corner[absent] = share[absent] = 0
                total += share * corner
                weight += share
        values = np.divide(total, weight, out=np.full(len(lon), np.nan), where=known)
        return values, known & self.borrowed.take(own)


def raster_source(raster: Raster, name: str, reach_km: float | None) -> RasterSampler:
    """A raster's cells, and around the valid ones a fringe that repeats the nearest."""
    from scipy import ndimage

    grid = raster.transform

    def centres(rows: Rows, columns: Rows) -> tuple[Floats, Floats]:
        across, down = columns + 0.5, rows + 0.5
        return grid.a * across + grid.b * down + grid.c, grid.d * across + grid.e * down + grid.f

    def places(rows: Rows, columns: Rows) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(earth_xyz(*transform(*centres(rows, columns), raster.crs, 4326)))

    row, column = (size // 2 for size in raster.values.shape)
    middle = np.array([row, row + 1, row]), np.array([column, column, column + 1])
    corner = places(*middle)
    sides = np.linalg.norm(corner[1:] - corner[0], axis=1)
    reach = (
        max(parameters.RASTER_REACH_CELLS * sides.max(), parameters.LEAST_RASTER_REACH_KM)
        if reach_km is None
        else reach_km
    )
    cells = int(np.ceil(reach / max(sides.min(), 1e-6)))
    padding = min(cells, _MOST_PADDING_CELLS)
    values = np.pad(np.ascontiguousarray(raster.values), padding, constant_values=np.nan)
    valid = np.isfinite(values)
    if not valid.any():
        raise InputError(
            f"{name} has no data in the study area. Check its CRS and its nodata value."
        )
    borrowed = np.zeros(values.shape, dtype=bool)
    gaps = np.array(
        np.nonzero(ndimage.maximum_filter(valid, min(2 * cells + 1, 2 * max(valid.shape))) & ~valid)
    )
    if gaps.size:
        rim = np.array(np.nonzero(valid & ndimage.maximum_filter(~valid, 3)))
        distance, nearest = cKDTree(places(*(rim - padding))).query(places(*(gaps - padding)))
        filled = tuple(gaps[:, distance <= reach])
        values[filled], borrowed[filled] = values[tuple(rim[:, nearest[distance <= reach]])], True
    to_cell = list((~grid)[:6])
    to_cell[2], to_cell[5] = to_cell[2] + padding, to_cell[5] + padding
    x, y = centres(*middle)
    crs, west = raster.crs.to_wkt(), None
    if raster.crs.is_geographic:
        west = float(x[0]) - 180
        lon, lat = transform(x, y, raster.crs, 4326)
        # Datums within a few metres of WGS 84 are spared a transformation at every estimate.
        if np.abs(earth_xyz(lon, lat) - earth_xyz(x, y)).max() < 0.005:
            return RasterSampler(values, borrowed, to_cell, None, west, float(reach))
    return RasterSampler(values, borrowed, to_cell, crs, west, float(reach))
