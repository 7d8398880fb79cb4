"""The largest or smallest window of each year of a regular series, sliding or at fixed readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Integers
from georfa.core.periods import (
    MINUTES_PER_DAY,
    MINUTES_PER_MONTH,
    duration_label,
    is_calendar_months,
    parse_duration,
)
from georfa.core.units import Quantity
from georfa.errors import InputError
from georfa.series.regular import RegularSeries

_STANDARD_MINUTES = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
# Sums are rounded to this many decimals, so that the order of addition does not show.
SUM_DECIMALS = 7


# The hour of the readings is not known, so this many are tried.
_PHASES = 6


@dataclass(frozen=True)
class Years:
    """When a year starts, and which of its months count."""

    start: int = 1
    season: tuple[int, int] | None = None

    @classmethod
    def settle(
        cls, start: int | None, season: tuple[int, int] | None, *, low_flow: bool, southern: bool
    ) -> "Years":
        """With no start given: January, spring for low flows, or the first month of a season that
        spans New Year.
        """
        if start is None and season:
            start = season[0] if season[0] > season[1] else 1
        if start is None and low_flow:
            start = 10 if southern else 4
        start = start or 1
        if season and (season[0] - start) % 12 > (season[1] - start) % 12:
            raise InputError(
                f"season = [{season[0]}, {season[1]}] is cut in two by year_start = {start}. "
                f"Set year_start = {season[0]}, or leave it out."
            )
        return cls(start, season)

    def of_month(self, months: Integers) -> Integers:
        """The year of months counted from 1970: the calendar year in which it ends."""
        return 1970 + (months + (13 - self.start) % 12) // 12

    def months(self, years: Integers) -> Integers:
        """For each year, the start of every month that counts and the end of the last."""
        first, last = self.season or (self.start, self.start - 1)
        opening = (years - 1970) * 12 - (13 - self.start) % 12 + (first - self.start) % 12
        return opening[:, None] + np.arange((last - first) % 12 + 2)


class YearlyExtremes(NamedTuple):
    extremes: pd.DataFrame
    rejected_years: pd.DataFrame
    findings: pd.DataFrame


def window_labels(durations: Sequence[str], step: int, *, low_flow: bool) -> dict[int, str]:
    """Each duration in minutes with its name: in days for a daily series, in hours for a
    finer one.
    """
    if not durations and low_flow and step <= MINUTES_PER_DAY:
        durations = ["7d"]
    elif not durations:
        standard = [f"{minutes}min" for minutes in _STANDARD_MINUTES if minutes % step == 0]
        durations = standard or [duration_label(step, step=step)]
    labels: dict[int, str] = {}
    for duration in durations:
        minutes, label = parse_duration(duration), duration_label(duration)
        calendar = is_calendar_months(duration)
        if not calendar and (step == MINUTES_PER_MONTH or minutes % step):
            raise InputError(
                f"The series have a step of {duration_label(step, step=step)}, "
                f"so they give no {label} extremes. Set duration to a whole number of steps; "
                "shorter durations need finer data, or depth ratios under [durations]."
            )
        # A low flow over "7d" is named so at any step: no interval factor hangs on it.
        if not calendar and (step >= MINUTES_PER_DAY or not low_flow):
            label = duration_label(minutes, step=step)
        if labels.setdefault(minutes, label) != label:
            raise InputError(
                f"duration cannot hold both {labels[minutes]} and {label}. Keep one of them."
            )
    return dict(sorted(labels.items()))


@dataclass
class _Gauge:
    """One gauge's record laid out step by step, from the start of its first year to the end of its
    last.
    """

    years: Integers
    edges: Integers  # years by months + 1: where each month that counts begins
    totals: Floats  # running sum, with a leading zero
    counts: Integers  # running count of the steps that have a value
    multi_day: list[tuple[int, int, float]]  # first step, last step and amount of each such total
    origin: int  # the tick of the first step


def _lay_out(series: RegularSeries, rows: slice, calendar: Years) -> _Gauge:
    ticks, values = series.ticks[rows], series.values[rows]
    first, last = calendar.of_month(series.month_of(ticks[[0, -1]]))
    years = np.arange(first, last + 1)
    edges = series.first_tick(calendar.months(years))
    origin, end = min(edges[0, 0], ticks[0]), max(edges[-1, -1], ticks[-1] + 1)
    amounts, known = np.zeros(end - origin + 1), np.zeros(end - origin + 1, dtype=bool)
    places = ticks - (origin - 1)
    amounts[places], known[places] = values, True
    if series.dry_runs is not None:
        marks = np.zeros(len(known) + 1, dtype=np.int8)
        marks[places - series.dry_runs[rows] + 1] = 1
        marks[places + 1] -= 1
        known = np.cumsum(marks[:-1], dtype=np.int8) > 0
    multi_day = []
    if series.spans is not None:
        for row in np.flatnonzero(series.spans[rows] > 1):
            stop = int(places[row]) - 1
            start = stop + 1 - int(series.spans[rows][row])
            multi_day.append((start, stop, float(values[row])))
            # Zeros under a total only fill the slots. A positive reading there is real.
            under = slice(max(start, 0) + 1, stop + 1)
            known[under] &= amounts[under] > 0
            known[stop + 1] = False
    return _Gauge(years, edges - origin, np.cumsum(amounts), np.cumsum(known), multi_day, origin)


def _moving(gauge: _Gauge, steps: int, largest: bool, mean: bool) -> tuple[Floats, Integers]:
    """Each year's extreme over windows that lie wholly inside it, and where it first starts."""
    worst = -np.inf if largest else np.inf
    # Entry i is the window that starts at step i. The padding lets every year's range be indexed.
    windows = np.full(len(gauge.totals) + 1, worst)
    sums = windows[: max(len(gauge.totals) - steps, 0)]
    np.subtract(gauge.totals[steps:], gauge.totals[:-steps], out=sums)
    if mean or not largest:
        sums[gauge.counts[steps:] - gauge.counts[:-steps] < steps] = worst
    for start, stop, _ in gauge.multi_day:
        # A window may use a total only if it covers all of the total's days.
        windows[max(start + 1, stop + 1 - steps, 0) : stop + 1] = worst
    starts, stops = gauge.edges[:, 0], gauge.edges[:, -1] - steps + 1
    bounds = np.column_stack([starts, np.maximum(stops, starts)]).ravel()
    best = (np.maximum if largest else np.minimum).reduceat(windows, bounds)[::2]
    firsts = [
        start + _first_of(windows[start : stop + 1], value, largest)
        for start, stop, value in zip(starts, bounds[1::2], best, strict=True)
    ]
    return np.where(stops > starts, best, worst) / (steps if mean else 1), np.array(firsts)


def _first_of(windows: Floats, best: Floats, largest: bool) -> Integers:
    """The first window that equals the extreme, but for the order of addition."""
    slack = 10.0**-SUM_DECIMALS
    return (windows >= best - slack if largest else windows <= best + slack).argmax(axis=-1)


def _calendar_months(
    gauge: _Gauge, months: int, largest: bool, mean: bool
) -> tuple[Floats, Integers]:
    starts, stops = gauge.edges[:, :-months], gauge.edges[:, months:]
    sums = (gauge.totals[stops] - gauge.totals[starts]) / ((stops - starts) if mean else 1)
    usable = (gauge.counts[stops] - gauge.counts[starts] == stops - starts) | (largest and not mean)
    worst = -np.inf if largest else np.inf
    # The padding serves a season that is shorter than the window.
    sums = np.column_stack([np.where(usable, sums, worst), np.full(len(sums), worst)])
    best = sums.max(axis=1) if largest else sums.min(axis=1)
    return best, gauge.edges[np.arange(len(best)), _first_of(sums, best[:, None], largest)]


def _credit_totals(gauge: _Gauge, best: Floats, present: Integers) -> list[tuple[int, float, int]]:
    """Count the days under a total as observed where it cannot hide a larger maximum, and return
    those that can.
    """
    hiding = []
    for start, stop, amount in gauge.multi_day:
        year = int(np.searchsorted(gauge.edges[:, -1], stop, side="right"))
        if year == len(best) or stop < gauge.edges[year, 0]:
            continue
        if amount <= best[year]:
            start = max(start, int(gauge.edges[year, 0]))
            present[year] += stop + 1 - start - (gauge.counts[stop + 1] - gauge.counts[start])
        else:
            hiding.append((year, amount, stop + 1 - start))
    return hiding


def extremes_by_year(
    series: RegularSeries,
    labels: dict[int, str],
    calendar: Years,
    quantity: Quantity,
    completeness: float,
) -> YearlyExtremes:
    """Annual extremes of window totals, or of window means for flows, and the years too incomplete
    to have one.
    """
    largest, mean = not quantity.is_lower_tail, quantity.is_flow
    blocks, hidden = [], []
    steps = "days" if series.step == MINUTES_PER_DAY else "steps"
    calendar_months = {minutes for minutes, label in labels.items() if is_calendar_months(label)}
    for name, rows in series.gauges():
        gauge = _lay_out(series, rows, calendar)
        starts, stops = gauge.edges[:, 0], gauge.edges[:, -1]
        for minutes in labels:
            if minutes in calendar_months:
                best, first = _calendar_months(gauge, minutes // MINUTES_PER_MONTH, largest, mean)
            else:
                best, first = _moving(gauge, minutes // series.step, largest, mean)
            best = best.round(SUM_DECIMALS) + 0.0
            present = gauge.counts[stops] - gauge.counts[starts]
            for year, amount, days in _credit_totals(gauge, best, present) if largest else []:
                if present[year] >= completeness * (stops - starts)[year]:
                    detail = f"{amount:g} mm over {days} {steps} may hide a larger maximum"
                    cells = name, gauge.years[year], minutes, best[year]
                    hidden.append((*cells, "multi_day_total", "kept", detail))
            dates = series.time_of(gauge.origin + first)
            blocks.append((name, minutes, gauge.years, best, dates, present, stops - starts))
    columns = ["station", "year", "duration_min", "value", "flag", "action", "detail"]
    return _tabulate(blocks, pd.DataFrame(hidden, columns=columns), completeness, largest)


def _tabulate(
    blocks: list[tuple], hidden: pd.DataFrame, completeness: float, largest: bool
) -> YearlyExtremes:
    if not blocks:
        raise InputError(
            "Every value of the series is missing or impossible. Check the value column and units."
        )
    names, minutes, years, best, dates, present, expected = zip(*blocks, strict=True)
    sizes = [len(block) for block in years]
    frame = pd.DataFrame(
        {
            "station": pd.Series(names, dtype=str).repeat(sizes).reset_index(drop=True),
            "year": np.concatenate(years),
            "duration_min": np.repeat(minutes, sizes),
            "value": np.concatenate(best),
            "present": np.concatenate(present),
            "expected": np.concatenate(expected),
        }
    )
    frame["value"] = frame["value"].where(np.isfinite(frame["value"]))
    frame["completeness"] = (frame["present"] / frame["expected"]).clip(upper=1)
    enough = frame["completeness"] >= completeness - 1e-12
    kept = enough & frame["value"].notna()
    rejected = frame[~kept & (frame["present"] > 0)].round({"completeness": 4})
    rejected["reason"] = np.where(
        enough[rejected.index], "no complete window", f"under {completeness:.0%} of its values"
    )
    extremes = frame.loc[kept, ["station", "year", "duration_min", "value"]].reset_index(drop=True)
    if largest and len(rejected) and len(extremes):
        keys = ["station", "duration_min"]
        highest = extremes.groupby(keys)["value"].max().rename("record")
        record = rejected.join(highest, on=keys)["record"]
        lost = rejected.loc[rejected["value"] > record, extremes.columns].assign(
            flag="record_in_rejected_year",
            action="left out",
            detail="larger than any maximum of the complete years",
        )
        hidden = pd.concat([hidden, lost]) if len(hidden) else lost
    # A year with no rain at all has no storm to date.
    began = pd.Series(np.concatenate(dates).astype("M8[s]")[kept])
    extremes["date"] = began.mask((extremes["value"] == 0) & largest)
    return YearlyExtremes(extremes, rejected.reset_index(drop=True), hidden)


def sliding_and_fixed(series: RegularSeries, minutes: int, step: int) -> tuple[Floats, Floats]:
    """For each gauge-year with rain, the largest total of `minutes`: from any start, and between
    readings that are `step` minutes apart.
    """
    sliding, fixed, length = [np.empty(0)], [np.empty(0)], step // series.step
    for _, rows in series.gauges():
        wet = series.values[rows] > 0
        wet &= True if series.spans is None else series.spans[rows] == 1
        ticks, values = series.ticks[rows][wet], series.values[rows][wet]
        if not len(ticks):
            continue
        years = np.unique(series.month_of(ticks) // 12, return_index=True)[1]
        phases = np.unique(np.arange(_PHASES) * length // _PHASES)
        sliding.append(_largest(ticks, values, minutes // series.step, years))
        coarse = [_largest((ticks + at) // length, values, minutes // step, years) for at in phases]
        fixed.append(np.mean(coarse, axis=0))
    return np.concatenate(sliding), np.concatenate(fixed)


def _largest(ticks: Integers, values: Floats, steps: int, years: Integers) -> Floats:
    """The largest window of so many steps that ends in each year. `years` are their first rows."""
    totals = np.r_[0, np.cumsum(values)]
    windows = totals[1:] - totals[np.searchsorted(ticks, ticks - steps, side="right")]
    return np.maximum.reduceat(windows, years)
