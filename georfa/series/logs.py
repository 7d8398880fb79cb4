"""Dated rows of any kind as a regular series: even steps, mixed steps, rates, or wet steps only."""

from dataclasses import replace

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Integers
from georfa.core.periods import MINUTES_PER_DAY, MINUTES_PER_MONTH, duration_label
from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.series.regular import RegularSeries
from georfa.series.steps import DAY, TimeStep, gauge_rows, own_step, wet_log_step

# A century at one minute is a quarter of this. A longer span comes from a mistyped year.
_LONGEST_SPAN = 200_000_000
# A gauge with this many values shows its own step.
_ENOUGH_FOR_STEP = 50
# A log with no row for so many days was perhaps out of order; past the second, surely.
_LONG_SILENCE, _OUT_OF_ORDER = 120, 365


def _label(step: int) -> str:
    return duration_label(step, step=step)


def regular_series(
    rows: pd.DataFrame,
    name: str,
    notes: Notes,
    *,
    dry: bool = False,
    mean: bool = False,
    finest: int | None = None,
    step: TimeStep | None = None,
) -> RegularSeries:
    """Rows that are sorted by station and time, on one step.

    They have station, time and value; and perhaps the `days` or the seconds (`since`) that a total
    covers, or the minutes that an intensity is `per`. With `dry`, an absent row had no rain. With
    `mean`, the values are flows. `finest` is the longest step that the wanted durations allow.
    The `step` is given where these rows are a batch of many.
    """
    names, codes = rows["station"].cat.categories.tolist(), rows["station"].cat.codes.to_numpy()
    times = rows["time"].to_numpy(dtype="datetime64[s]")
    seconds, same_gauge = times.view(np.int64), codes[1:] == codes[:-1]
    if step is None:
        step = wet_log_step(rows) if dry else own_step(seconds, same_gauge, name, finest)
    ticks = _ticks(rows, seconds, step)
    if np.ptp(ticks) > _LONGEST_SPAN:
        raise InputError(
            f"{name}: the dates run from {times.min()} to {times.max()}. Correct the mistyped year."
        )
    advance = np.diff(ticks)
    crowded = same_gauge & (advance == 0)
    if crowded.any() and (not step.summed or step.minutes >= MINUTES_PER_DAY):
        row = int(crowded.argmax())
        raise InputError(
            f"{name}: gauge {names[codes[row]]} has values at {times[row]} and {times[row + 1]}, "
            f"closer than the usual step of {_label(step.minutes)}. "
            "Give every gauge the same regular step."
        )
    if not dry:
        _check_gauge_steps(rows, advance, step.minutes, name)
    values, spans = rows["value"].to_numpy(), _spans(rows, step.minutes, name, dry)
    covered = _covered(seconds, same_gauge, step, ticks) if "per" in rows or crowded.any() else None
    if "per" in rows:
        values = values * np.nan_to_num(covered / rows["per"].to_numpy(), nan=1)
    if step.coarser:
        values = _without_coarser(values, seconds, step, notes)
    if covered is not None and crowded.any():
        firsts = np.flatnonzero(np.r_[True, ~crowded])
        values = _combined(values, firsts, covered if mean else None)
        codes, ticks, spans = codes[firsts], ticks[firsts], None if spans is None else spans[firsts]
        notes.add(
            f"{'Averaged' if mean else 'Summed'} an uneven log to a step of "
            f"{_label(step.minutes)}, taking each time as the end of its interval: "
            "{count} row(s) joined another.",
            crowded.sum(),
            warning="uneven_steps" if not dry else "",
        )
    offsets = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype))
    series = RegularSeries(names, offsets, ticks, values, step.minutes, spans)
    series = _with_dry_steps(series, notes) if dry else series
    gaps = np.flatnonzero(np.isnan(series.values))
    return series.without(gaps) if len(gaps) else series


def _ticks(rows: pd.DataFrame, seconds: Integers, step: TimeStep) -> Integers:
    if step.minutes == MINUTES_PER_MONTH:
        return seconds.astype("M8[s]").astype("M8[M]").astype(np.int64)
    if step.minutes == MINUTES_PER_DAY:
        # A daily reading belongs to its date at whatever hour it was made.
        return seconds // DAY
    length = 60 * step.minutes
    ticks = (seconds + 30) // length  # forgives a few seconds
    for _, own in gauge_rows(rows) if step.summed and step.minutes > 1 else ():
        if (np.diff(ticks[own]) == 0).any():
            # A row between two steps belongs to the later one.
            minutes = (seconds[own] + 30) // 60
            phases = np.bincount(minutes % step.minutes)
            phase = int(phases.argmax()) if phases.max() > 1.2 * phases[0] else 0
            ticks[own] = -((phase - minutes) // step.minutes)
    return ticks


def _check_gauge_steps(rows: pd.DataFrame, advance: Integers, step: int, name: str) -> None:
    for gauge, own in gauge_rows(rows):
        enough = own.stop - own.start >= _ENOUGH_FOR_STEP
        if enough and (least := int(advance[own.start : own.stop - 1].min())) > 1:
            raise InputError(
                f"{name}: gauge {gauge} has a step of {_label(least * step)}, but others have "
                f"{_label(step)}. "
                "Give each step its own [[series]] table in the study."
            )


def _spans(rows: pd.DataFrame, step: int, name: str, dry: bool) -> Integers | None:
    """The steps that each value covers, where some cover several."""
    if "since" in rows and not dry:
        spans = np.round(rows["since"].to_numpy() / (60 * step)).astype(np.int64)
        spans = np.where(rows["value"] > 0, spans, 1).clip(1)
        return spans if spans.max() > 1 else None
    if "days" in rows and step != MINUTES_PER_DAY:
        raise InputError(
            f"{name}: some totals cover several days, but the step is {_label(step)}. "
            "Day counts serve daily series only: remove days from columns."
        )
    return rows["days"].to_numpy().clip(1) if "days" in rows else None


def _covered(seconds: Integers, same_gauge: np.ndarray, step: TimeStep, ticks: Integers) -> Floats:
    """The minutes that each row stands for."""
    if step.minutes == MINUTES_PER_MONTH:
        months = ticks.astype("M8[M]")
        return ((months + 1).astype("M8[m]") - months.astype("M8[m]")).astype(float)
    if not (same_gauge & (np.diff(ticks) == 0)).any():
        return np.full(len(seconds), float(step.minutes))
    since = np.r_[np.inf, np.where(same_gauge, np.diff(seconds) / 60, np.inf)]
    return np.minimum(since, step.minutes)


def _without_coarser(values: Floats, seconds: Integers, step: TimeStep, notes: Notes) -> Floats:
    gaps = (np.diff(seconds) + 30) // 60
    coarse = np.r_[False, False, (gaps[1:] == step.coarser) & (gaps[:-1] == step.coarser)]
    notes.add(
        f"Left out {{count}} value(s) at a step of {_label(step.coarser or 0)}, in a record "
        f"that is read at {_label(step.minutes)}. Set years to analyse their period on its own.",
        coarse.sum(),
        warning="uneven_steps",
    )
    return np.where(coarse, np.nan, values)


def _combined(values: Floats, firsts: Integers, weights: Floats | None) -> Floats:
    """The sum of each step's values, or their mean. One that is missing or negative stands for all.

    A code must not vanish in a sum, nor a part of a step pass for the whole.
    """
    if weights is None:
        combined = np.add.reduceat(values, firsts)
    else:
        combined = np.add.reduceat(values * weights, firsts) / np.add.reduceat(weights, firsts)
    lowest = np.minimum.reduceat(values, firsts)
    return np.where(lowest < 0, lowest, combined.round(10))


def _with_dry_steps(series: RegularSeries, notes: Notes) -> RegularSeries:
    """The series with no rain in every absent step, from each gauge's first row to its last.

    Within a day, one zero stands for a whole dry spell.
    """
    per_day, blocks = max(MINUTES_PER_DAY // series.step, 1), []
    sizes = np.zeros(len(series.names), dtype=np.int64)
    numbers = {name: number for number, name in enumerate(series.names)}
    for name, own in series.gauges():
        listed = series.ticks[own]
        day_ends = np.arange(listed[0] // per_day + 1, listed[-1] // per_day + 1) * per_day - 1
        ends = np.setdiff1d(np.union1d(listed[1:] - 1, day_ends), listed)
        following = np.searchsorted(listed, ends)
        silence = (np.diff(listed) - 1) * series.step / MINUTES_PER_DAY
        running = silence[following - 1] <= _OUT_OF_ORDER
        ends, following = ends[running], following[running]
        starts = np.maximum(listed[following - 1] + 1, ends // per_day * per_day)
        ones = np.ones(len(listed), np.int64)
        spans = ones if series.spans is None else series.spans[own]
        fillings = (listed, ends), (series.values[own], 0), (spans, 1), (ones, ends - starts + 1)
        blocks.append([np.insert(column, following, filling) for column, filling in fillings])
        sizes[numbers[name]] = len(listed) + len(ends)
        _note_silences(series, name, listed, silence, notes)
    ticks, values, spans, runs = map(np.concatenate, zip(*blocks, strict=True))
    notes.add(
        "Took {count} absent or blank step(s) as dry, between each gauge's first row and its last.",
        runs.sum() - len(series.ticks),
    )
    return replace(
        series,
        offsets=np.r_[0, np.cumsum(sizes)],
        ticks=ticks,
        values=values,
        spans=None if series.spans is None else spans,
        dry_runs=runs if per_day > 1 else None,
    )


def _note_silences(
    series: RegularSeries, name: str, listed: Integers, silence: Floats, notes: Notes
) -> None:
    long, lost = silence > _LONG_SILENCE, silence > _OUT_OF_ORDER
    for chosen, sentence in (
        (lost, "Took {count} spell(s) of over a year with no row as gaps, not as dry: {example}."),
        (
            long & ~lost,
            f"Took {{count}} spell(s) of over {_LONG_SILENCE} days with no row as dry: "
            "{example}. If a gauge was out of order, list that year under exclude.",
        ),
    ):
        if chosen.any():
            place = int(np.where(chosen, silence, 0).argmax())
            start = series.time_of(listed[place : place + 1]).astype("M8[D]")[0]
            example = f"{name} has none for {silence[place]:.0f} days from {start}"
            notes.add(sentence, chosen.sum(), example=example, warning="absent_rows")
