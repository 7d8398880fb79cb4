"""Dated values of many gauges on one regular time step."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Integers
from georfa.core.periods import MINUTES_PER_DAY, MINUTES_PER_MONTH


@dataclass(frozen=True)
class RegularSeries:
    """Values sorted by gauge and time, without gaps' rows.

    Time is counted in steps since the start of 1970.
    """

    names: list[str]
    offsets: Integers  # gauge i has the rows from offsets[i] up to offsets[i + 1]
    ticks: Integers
    values: Floats
    step: int  # minutes
    spans: Integers | None = None  # steps that each value covers, where some are totals of several
    dry_runs: Integers | None = None  # steps that each stands for, where a zero is a dry spell

    @property
    def monthly(self) -> bool:
        return self.step == MINUTES_PER_MONTH

    @property
    def default_completeness(self) -> float:
        return 1.0 if self.monthly else 0.9

    def gauges(self) -> Iterator[tuple[str, slice]]:
        return named_slices(self.names, self.offsets)

    def time_of(self, ticks: Integers) -> NDArray[np.datetime64]:
        return ticks.astype("M8[M]") if self.monthly else (ticks * self.step).astype("M8[m]")

    def month_of(self, ticks: Integers) -> Integers:
        """Months since the start of 1970."""
        return self.time_of(ticks).astype("M8[M]").astype(np.int64)

    def first_tick(self, months: Integers) -> Integers:
        minutes = months.astype("M8[M]").astype("M8[m]").astype(np.int64)
        return months if self.monthly else -(-minutes // self.step)

    def without(self, rows: Integers) -> "RegularSeries":
        return replace(
            self,
            offsets=self.offsets - np.searchsorted(rows, self.offsets),
            ticks=np.delete(self.ticks, rows),
            values=np.delete(self.values, rows),
            spans=None if self.spans is None else np.delete(self.spans, rows),
            dry_runs=None if self.dry_runs is None else np.delete(self.dry_runs, rows),
        )

    def by_month(
        self, rows: slice, *weights: NDArray[np.generic]
    ) -> tuple[Integers, Integers, list[NDArray]]:
        """The months of a gauge's record, their lengths in steps, and each month's sum of the
        weights.
        """
        ticks = self.ticks[rows]
        first, last = self.month_of(ticks[[0, -1]])
        months = np.arange(first, last + 2)
        starts = self.first_tick(months)
        edges = np.searchsorted(ticks, starts)
        filled = edges[1:] > edges[:-1]
        sums = [np.add.reduceat(weight, edges[:-1], dtype=float) * filled for weight in weights]
        return months[:-1], np.diff(starts), sums


def named_slices(names: Iterable[str], offsets: Integers) -> Iterator[tuple[str, slice]]:
    """Each gauge that has rows, and those rows."""
    for name, (start, stop) in zip(names, pairwise(offsets.tolist()), strict=True):
        if stop > start:
            yield name, slice(start, stop)


def recorded_season(batches: Iterable[RegularSeries]) -> tuple[int, int] | None:
    """The first and last month of the one season to which every record is confined, if there is
    one.
    """
    counts, minutes = np.zeros(12), []
    for series in batches:
        minutes += [series.step * series.ticks.min(), series.step * series.ticks.max()]
        for stride in (max(1, len(series.ticks) // 100_003) | 1, 1):
            own = stride * np.bincount(series.month_of(series.ticks[::stride]) % 12, minlength=12)
            if (own > 0.01 * own.max()).all():
                break
        counts += own
    if np.ptp(minutes) < 500 * MINUTES_PER_DAY:
        return None
    recorded = counts > 0.01 * counts.max()
    first, last = (np.flatnonzero(recorded & ~np.roll(recorded, shift)) for shift in (1, -1))
    is_one_season = len(first) == 1 and recorded.sum() <= 10
    return (int(first[0]) + 1, int(last[0]) + 1) if is_one_season else None
