"""Each gauge's wettest window within the days of one storm."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.periods import MINUTES_PER_MONTH, is_calendar_months
from georfa.series.regular import RegularSeries
from georfa.series.windows import SUM_DECIMALS

Period = tuple[np.datetime64, np.datetime64]
"""The first and the last second."""
_NEVER = np.datetime64("NaT", "s")


class WettestWindow(NamedTuple):
    station: str
    duration_min: int
    start: np.datetime64
    last: np.datetime64
    depth: float
    step: int
    completeness: float
    """The share of the period's steps that were read."""
    may_be_hidden: bool = False
    """Whether a total of several steps could hold a wetter window."""


def wettest_windows(
    series: RegularSeries, labels: dict[int, str], period: Period
) -> Iterator[WettestWindow]:
    """Those of the gauges that were read in the period.

    A gap counts as no rain, and the earliest of equal windows is taken. A duration that is longer
    than the period, or no whole number of steps, has no depth.
    """
    first, last = _ticks(series, period)
    windows = {
        minutes: _window_edges(series, minutes, label, first, last)
        for minutes, label in labels.items()
    }
    for name, rows in series.gauges():
        amounts, known, totals = _laid_out(series, rows, first, last)
        if not known.any():
            continue
        running = np.r_[0, np.cumsum(amounts)]
        for minutes, (starts, stops) in windows.items():
            if not len(starts):
                yield WettestWindow(
                    name, minutes, _NEVER, _NEVER, np.nan, series.step, known.mean()
                )
                continue
            depths = running[stops] - running[starts]
            most = depths.copy()
            for start, stop, amount in totals:
                depths += amount * ((starts <= start) & (stop <= stops))
                most += amount * ((starts < stop) & (start < stops))
            best = int(depths.round(SUM_DECIMALS).argmax())
            depth = round(float(depths[best]), SUM_DECIMALS)
            times = series.time_of(first + np.array([starts[best], stops[best] - 1]))
            hidden = bool(most.max().round(SUM_DECIMALS) > depth)
            start_time, last_time = times.astype("M8[s]")
            yield WettestWindow(
                name, minutes, start_time, last_time, depth, series.step, known.mean(), hidden
            )


def _ticks(series: RegularSeries, period: Period) -> Integers:
    if series.monthly:
        return np.array(period).astype("M8[M]").astype(np.int64)
    return np.array(period).astype("M8[m]").astype(np.int64) // series.step


def _window_edges(
    series: RegularSeries, minutes: int, label: str, first: int, last: int
) -> tuple[Integers, Integers]:
    """Where each possible window starts and stops, in steps from the first."""
    count = last + 1 - first
    if is_calendar_months(label):
        opening, closing = series.month_of(np.array([first, last]))
        edges = series.first_tick(np.arange(opening, closing + 2)) - first
        edges, length = edges[(edges >= 0) & (edges <= count)], minutes // MINUTES_PER_MONTH
    elif series.monthly or minutes % series.step:
        edges, length = np.arange(0), 1
    else:
        edges, length = np.arange(count + 1), minutes // series.step
    return edges[:-length], edges[length:]


def _laid_out(
    series: RegularSeries, rows: slice, first: int, last: int
) -> tuple[Floats, Mask, list[tuple[int, int, float]]]:
    """Each step's rain, whether it was read, and apart from those the totals of several steps."""
    count, stops, values = last + 1 - first, series.ticks[rows] + 1 - first, series.values[rows]
    spans = np.ones_like(stops) if series.spans is None else series.spans[rows]
    covered = spans if series.dry_runs is None else np.maximum(spans, series.dry_runs[rows])
    amounts, marks = np.zeros(count), np.zeros(count + 1, dtype=np.int64)
    single = (spans == 1) & (stops > 0) & (stops <= count)
    amounts[stops[single] - 1] = values[single]
    np.add.at(marks, (stops - covered).clip(0, count), 1)
    np.add.at(marks, stops.clip(0, count), -1)
    several = (spans > 1) & (stops > 0) & (stops - spans < count)
    totals = zip((stops - spans)[several], stops[several], values[several], strict=True)
    return amounts, np.cumsum(marks[:-1]) > 0, list(totals)
