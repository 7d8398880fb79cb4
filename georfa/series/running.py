"""Running totals: how they are known, and the rain between one reading and the next."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.series.steps import DAY, commonest, gauge_rows

_FEWEST_RISES = 20
_LOOKED_AT = 50_000


def _periods(seconds: Integers, falls: Integers) -> Iterator[Integers]:
    """The day, month or year of each reading, for each schedule that the resets may follow."""
    yield (seconds - commonest(falls % DAY)) // DAY
    yield seconds // DAY
    late = commonest(falls - falls.astype("M8[s]").astype("M8[M]").astype("M8[s]").view(np.int64))
    for delay in ([late] if late < 2 * DAY else []) + [0]:
        months, at_falls = (
            (each - delay).astype("M8[s]").astype("M8[M]").view(np.int64)
            for each in (seconds, falls)
        )
        yield months
        yield (months - commonest(at_falls % 12)) // 12


def _scheduled_resets(seconds: Integers, values: Floats) -> Mask | None:
    """The readings that open a day, month or year, if the total starts again at each of those."""
    before, after = values[:-1], values[1:]
    fell = after < before / 2
    for period in _periods(seconds, seconds[1:][fell]) if fell.any() else ():
        opens = period[1:] != period[:-1]
        wet = opens & (before > 0)
        if opens[fell].mean() >= 0.8 and fell[wet].mean() > 0.5 and opens.mean() < 0.9:
            return np.r_[False, opens]
    return None


def _only_rises(seconds: Integers, values: Floats) -> bool:
    before, after = values[:-1], values[1:]
    rises, falls = np.count_nonzero(after > before), np.count_nonzero(after < before)
    if rises < _FEWEST_RISES:
        return False
    # Rain falls about as often as it rises, and seldom stays at one depth.
    level = np.count_nonzero((after == before) & (after > 0)) > 0.3 * np.count_nonzero(after)
    if rises > 2 * falls:
        return bool(level or np.count_nonzero(after < before / 2) >= 0.8 * falls)
    grows = level and np.count_nonzero((after > before) & (before > 0)) >= _FEWEST_RISES
    return bool(grows) and _scheduled_resets(seconds, values) is not None


def running_gauges(rows: pd.DataFrame) -> list[str]:
    """The gauges whose values only rise between resets. The rows are sorted by gauge and time."""
    seconds, values = rows["time"].to_numpy().view(np.int64), rows["value"].to_numpy()
    found = []
    for name, own in gauge_rows(rows):
        times, depths = seconds[own][:_LOOKED_AT], values[own][:_LOOKED_AT]
        if not (sound := depths >= 0).all():
            times, depths = times[sound], depths[sound]
        if _only_rises(times, depths):
            found.append(name)
    return found


def increments(rows: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
    """The rain since each gauge's previous reading, with the seconds `since` that reading."""
    seconds, values = rows["time"].to_numpy().view(np.int64), rows["value"].to_numpy()
    rain, since = values.copy(), np.zeros(len(rows), dtype=np.int64)
    for gauge, own in gauge_rows(rows):
        places = own.start + np.flatnonzero((values[own] >= 0) & np.isfinite(values[own]))
        if not len(places):
            continue
        times, totals = seconds[places], values[places]
        resets = _scheduled_resets(times, totals)
        change = np.diff(totals)
        plain = np.sum(change < 0) > 0.7 * np.sum(change > 0) > _FEWEST_RISES
        level = np.sum((change == 0) & (totals[1:] > 0)) > 0.3 * np.count_nonzero(totals)
        if resets is None and plain and not level and np.mean(totals == 0) > 0.1:
            raise InputError(
                f'{name}: readings is "running", but the values of gauge {gauge} fall as often as '
                "they rise. Remove readings, or read that gauge on its own."
            )
        sound = ~_dropouts(totals, resets)
        if not sound.all():
            rain[places[~sound]] = np.nan
            places, times, totals = places[sound], times[sound], totals[sound]
            resets = _scheduled_resets(times, totals)
        rain[places] = _differences(totals, resets)
        since[places[1:]] = np.diff(times)
        notes.add(
            "Left out {count} running total(s) whose start is not known: a first reading, or one "
            "at a fall that is no reset.",
            np.isnan(rain[places]).sum() + (~sound).sum(),
        )
    sentence = "Took the rain of each step from the running totals of {count} reading(s)."
    notes.add(sentence, len(rows))
    return rows.assign(value=rain, since=since)


def _heavy(totals: Floats) -> float:
    rises = np.diff(totals)
    return float(np.quantile(rises[rises > 0], 0.95)) if (rises > 0).any() else 0.0


def _dropouts(totals: Floats, resets: Mask | None) -> Mask:
    """Readings that fall, after which the total goes on from where it was."""
    dropped, heavy = np.zeros(len(totals), dtype=bool), _heavy(totals)
    fell = np.flatnonzero(totals[1:] < totals[:-1] / 2) + 1
    unplanned = totals[fell - 1] > 3 * heavy if resets is None else ~resets[fell]
    changes = np.flatnonzero(np.diff(totals)) + 1
    for start in fell[unplanned]:
        later = changes[np.searchsorted(changes, start, side="right") :]
        if len(later) and totals[later[0]] >= totals[start - 1]:
            dropped[start : later[0]] = resets is None or not resets[start : later[0] + 1].any()
    return dropped


def _differences(totals: Floats, scheduled: Mask | None) -> Floats:
    fell = np.r_[True, totals[1:] < totals[:-1] / 2]
    resets = fell if scheduled is None else fell | scheduled
    # A weighing gauge sinks a little as water evaporates, which must not count twice.
    level = pd.Series(totals).groupby(np.cumsum(resets)).cummax().to_numpy()
    rain = np.where(resets, totals, np.diff(level, prepend=0)).round(10)
    unplanned = fell if scheduled is None else fell & ~scheduled
    rain[unplanned & (totals > _heavy(totals))] = np.nan
    rain[0] = 0 if totals[0] == 0 else np.nan
    return rain
