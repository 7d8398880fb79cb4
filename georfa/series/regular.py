"""Dated values of many gauges on one regular time step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Integers
from georfa.core.periods import MINUTES_PER_DAY, MINUTES_PER_MONTH, duration_label
from georfa.errors import InputError

_DAY = 86400
# A century at one minute is a quarter of this. A longer span comes from a mistyped year.
_LONGEST_SPAN = 200_000_000
# A gauge with this many values shows its own step.
_ENOUGH_FOR_STEP = 50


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

    @property
    def monthly(self) -> bool:
        return self.step == MINUTES_PER_MONTH

    @property
    def default_completeness(self) -> float:
        return 1.0 if self.monthly else 0.9

    def gauges(self) -> Iterator[tuple[str, slice]]:
        for name, start, stop in zip(
            self.names, self.offsets[:-1].tolist(), self.offsets[1:].tolist(), strict=True
        ):
            if stop > start:
                yield name, slice(start, stop)

    def month_of(self, ticks: Integers) -> Integers:
        """Months since the start of 1970."""
        return (
            ticks
            if self.monthly
            else (ticks * self.step).astype("M8[m]").astype("M8[M]").astype(np.int64)
        )

    def first_tick(self, months: Integers) -> Integers:
        return (
            months
            if self.monthly
            else -(-months.astype("M8[M]").astype("M8[m]").astype(np.int64) // self.step)
        )

    def without(self, rows: Integers) -> "RegularSeries":
        return replace(
            self,
            offsets=self.offsets - np.searchsorted(rows, self.offsets),
            ticks=np.delete(self.ticks, rows),
            values=np.delete(self.values, rows),
            spans=None if self.spans is None else np.delete(self.spans, rows),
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

    def never_dry(self) -> bool:
        """Whether the values run on from day to day with hardly a zero, as a river does and rain
        does not.
        """
        if (
            self.step > MINUTES_PER_DAY
            or len(self.values) < 300
            or np.mean(self.values == 0) > 0.02
        ):
            return False
        values = self.values[:200_000]
        with np.errstate(all="ignore"):
            steady = np.abs(np.log(values[1:] / values[:-1])) < 0.25
        return bool(np.mean(steady & (np.diff(self.ticks[:200_000]) == 1)) > 0.5)

    def recorded_season(self) -> tuple[int, int] | None:
        """The first and last month of the one season to which every record is confined, if there is
        one.
        """
        if np.ptp(self.ticks) * self.step < 500 * MINUTES_PER_DAY:
            return None
        counts = np.bincount(
            self.month_of(self.ticks[:: max(1, len(self.ticks) // 100_003) | 1]) % 12, minlength=12
        )
        if not (counts > 0.01 * counts.max()).all():
            counts = np.bincount(self.month_of(self.ticks) % 12, minlength=12)
        recorded = counts > 0.01 * counts.max()
        first, last = (
            np.flatnonzero(recorded & ~np.roll(recorded, 1)),
            np.flatnonzero(recorded & ~np.roll(recorded, -1)),
        )
        return (
            (int(first[0]) + 1, int(last[0]) + 1)
            if len(first) == 1 and recorded.sum() <= 10
            else None
        )


def regular_series(rows: pd.DataFrame, name: str) -> RegularSeries:
    """Find the step of rows (station, time, value and perhaps days) that are sorted by station and
    time.
    """
    names, codes = rows["station"].cat.categories.tolist(), rows["station"].cat.codes.to_numpy()
    times = rows["time"].to_numpy(dtype="datetime64[s]")
    seconds, same_gauge = times.view(np.int64), codes[1:] == codes[:-1]
    step = _usual_step(np.diff(seconds)[same_gauge], name)
    if step == MINUTES_PER_MONTH:
        ticks = times.astype("datetime64[M]").astype(np.int64)
    else:
        # A daily reading belongs to its date at whatever hour it was made; shorter steps forgive a
        # few seconds.
        ticks = seconds // _DAY if step == MINUTES_PER_DAY else (seconds + 30) // (60 * step)
    advance = np.diff(ticks)
    if (crowded := same_gauge & (advance == 0)).any():
        row = int(crowded.argmax())
        raise InputError(
            f"{name}: gauge {names[codes[row]]} has values at {times[row]} and {times[row + 1]}, "
            f"closer than the usual step of {duration_label(step, step=step)}. "
            "Give every gauge the same regular step."
        )
    offsets = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype))
    for gauge, (start, stop) in enumerate(
        zip(offsets[:-1].tolist(), offsets[1:].tolist(), strict=True)
    ):
        if stop - start >= _ENOUGH_FOR_STEP and (least := int(advance[start : stop - 1].min())) > 1:
            raise InputError(
                f"{name}: gauge {names[gauge]} has a step of "
                f"{duration_label(least * step, step=least * step)}, but others have "
                f"{duration_label(step, step=step)}. "
                "Give every gauge the same step, or run `georfa extremes` on each group."
            )
    if np.ptp(ticks) > _LONGEST_SPAN:
        raise InputError(
            f"{name}: the dates run from {times.min()} to {times.max()}. Correct the mistyped year."
        )
    spans = rows["days"].to_numpy().clip(1) if "days" in rows and step == MINUTES_PER_DAY else None
    series = RegularSeries(names, offsets, ticks, rows["value"].to_numpy(), step, spans)
    gaps = np.flatnonzero(np.isnan(series.values))
    return series.without(gaps) if len(gaps) else series


def _usual_step(gaps: Integers, name: str) -> int:
    if not len(gaps):
        raise InputError(
            f"{name}: no gauge has two dates, so there is no series. "
            "Annual values need a year column."
        )
    lengths, counts = np.unique(
        np.round(gaps[:: max(1, len(gaps) // 100_000)] / 60), return_counts=True
    )
    minutes = int(lengths[counts.argmax()])
    if 28 * MINUTES_PER_DAY <= minutes <= 31 * MINUTES_PER_DAY:
        return MINUTES_PER_MONTH
    if (
        minutes < 1
        or (MINUTES_PER_DAY % minutes and minutes % MINUTES_PER_DAY)
        or minutes > 27 * MINUTES_PER_DAY
    ):
        raise InputError(
            f"{name}: the dates are most often {minutes:,} minutes apart, "
            "which is not a regular step. "
            "Give totals at a step that divides a day, or of whole days or calendar months."
        )
    if minutes != MINUTES_PER_DAY and counts[lengths % minutes != 0].sum() > 0.05 * counts.sum():
        raise InputError(
            f"{name}: the times are irregular. "
            "Sum the readings to a regular step, such as 5 minutes."
        )
    return minutes
