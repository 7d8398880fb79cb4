"""Design values on a grid, a tile at a time, so that memory does not depend on the size of the
grid.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Mask
from georfa.core.grid import Grid, Tile
from georfa.core.parallel import run_tasks
from georfa.core.polygons import Area
from georfa.errors import InputError, Notice
from georfa.model.presentation import UPLIFT_CROSSING, uplift_crossings
from georfa.model.quantile_model import DesignValues, QuantileModel
from georfa.outputs.layers import DESIGN_KINDS, Layer

# Values held by one tile, and by one call of the model, whatever the number of layers.
_TILE_VALUES = 4_000_000
_CALL_VALUES = 1_000_000


@dataclass
class TileValues:
    """The cells of a tile that have values.

    Every array but `covered` holds those cells only, row by row.
    """

    tile: Tile
    covered: Mask
    values: NDArray[np.float32]
    repaired: Mask
    notices: dict[Notice, Mask]
    notice_counts: dict[Notice, int]

    def spread(self) -> NDArray[np.float32]:
        """Layers by rows by columns, with NaN where there is no value."""
        full = np.full((len(self.values), *self.covered.shape), np.nan, dtype=np.float32)
        full[:, self.covered] = self.values
        return full


@dataclass
class Tally:
    """Counts of cells for the summary of a run."""

    cells: int = 0
    repaired_cells: int = 0
    notices: Counter[Notice] = field(default_factory=Counter)


@dataclass
class GridJob:
    """What to evaluate, and where. It touches no file, so it can go to a cluster."""

    model: QuantileModel
    grid: Grid
    durations: Sequence[int]
    return_periods: Sequence[float]
    """Of annual extremes. The layers have those that were asked for."""
    layers: Sequence[Layer]
    clip: Area | None = None
    uplift: Floats | None = None
    """A factor for the design values of each duration."""

    @property
    def tile_size(self) -> int:
        return next((size for size in (256, 128) if size**2 * len(self.layers) <= _TILE_VALUES), 64)

    def evaluate(self, tile: Tile) -> TileValues:
        part = self.grid.part(tile)
        lon, lat = part.to_lonlat(*np.meshgrid(part.x, part.y))
        covered = np.isfinite(lon) & (np.abs(lat) <= 90)
        if self.clip is not None:
            covered[covered] = np.any(
                [self.clip.holds(lon[covered] + turn, lat[covered]) for turn in (-360, 0, 360)],
                axis=0,
            )
        if covered.any():
            assert self.model.coverage is not None
            covered[covered] = self.model.coverage.contains(lon[covered], lat[covered])
        lon, lat = lon[covered], lat[covered]

        values = np.empty((len(self.layers), len(lon)), dtype=np.float32)
        known, repaired = np.zeros((2, len(lon)), dtype=bool)
        notices: dict[Notice, Mask] = {}
        batch = max(_CALL_VALUES // (3 * len(self.durations) * len(self.return_periods)), 1024)
        for start in range(0, len(lon), batch):
            points = slice(start, start + batch)
            found = self.model.evaluate(
                lon[points],
                lat[points],
                durations=list(self.durations),
                return_periods=list(self.return_periods),
            )
            if self.uplift is not None:
                self._raise(found, self.uplift)
            self._store(found, values[:, points])
            known[points] = np.isfinite(found.estimate).any(axis=(0, 1))
            repaired[points] = found.repaired.any(axis=(0, 1))
            for notice, applies in found.notices.items():
                if np.any(applies):
                    notices.setdefault(notice, np.zeros(len(lon), dtype=bool))[points] = applies

        counts = {notice: int(applies.sum()) for notice, applies in notices.items()}
        if not known.all():
            covered[covered] = known
            values, repaired = values[:, known], repaired[known]
            notices = {notice: applies[known] for notice, applies in notices.items()}
        return TileValues(tile, covered, values, repaired, notices, counts)

    def _raise(self, found: DesignValues, uplift: Floats) -> None:
        if np.ptp(uplift):
            crossed = uplift_crossings(found.estimate, uplift, self.durations)
            found.notices[UPLIFT_CROSSING] = np.asarray(crossed.any(axis=0))
        for kind in DESIGN_KINDS:
            setattr(found, kind, getattr(found, kind) * uplift[:, None, None])

    def _store(self, found: DesignValues, values: NDArray[np.float32]) -> None:
        for layer, stored in zip(self.layers, values, strict=True):
            exact = getattr(found, layer.kind)[layer.position]
            stored[:] = exact * layer.scale
            if layer.kind in ("lower", "upper"):
                # Single precision must not close a gap between a bound and its estimate.
                estimate = found.estimate[layer.position]
                closed = (stored == (estimate * layer.scale).astype(np.float32)) & (
                    exact != estimate
                )
                outward = np.float32(-np.inf if layer.kind == "lower" else np.inf)
                stored[closed] = np.nextafter(stored[closed], outward)


class GridRun:
    """Yields a job's tiles that have values, row by row.

    Once they are spent, `tally` counts them.
    """

    def __init__(self, job: GridJob, description: str | None = None) -> None:
        self.job, self.description, self.tally = job, description, Tally()

    def __iter__(self) -> Iterator[TileValues]:
        job, tally = self.job, self.tally
        tiles = job.grid.tiles(job.tile_size)
        for result in run_tasks(job.evaluate, tiles, description=self.description, distribute=True):
            tally.notices.update(result.notice_counts)
            if result.values.size:
                tally.cells += result.values.shape[1]
                tally.repaired_cells += int(result.repaired.sum())
                yield result
        if not tally.cells:
            raise InputError(
                f"No centre of a {job.grid.resolution_km:g} km cell lies in the area that the "
                "atlas covers. Lower resolution_km, or check the boundary, clip or template."
            )
