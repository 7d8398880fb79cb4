"""Annual extremes of a dated series, with every setting that was left open settled and stated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from georfa.core.periods import MINUTES_PER_MONTH, duration_label, parse_duration
from georfa.core.text import Notes, counted
from georfa.core.units import Quantity
from georfa.errors import InputError
from georfa.readers import doubts
from georfa.readers.annual import AnnualValues, chosen_durations, quantity_of, season_words
from georfa.readers.series import SeriesRows
from georfa.readers.settings import SeriesSettings
from georfa.readers.tables.months import MONTH_NAMES
from georfa.series import quality
from georfa.series.logs import regular_series
from georfa.series.regular import RegularSeries
from georfa.series.running import increments
from georfa.series.steps import never_dry
from georfa.series.wet_season import better_year_start
from georfa.series.windows import YearlyExtremes, Years, extremes_by_year, window_labels


def as_step_totals(observed: SeriesRows, settings: SeriesSettings, notes: Notes) -> SeriesRows:
    """The rows with running totals turned into the rain of each step."""
    if settings.readings == "running":
        return replace(observed, rows=increments(observed.rows, observed.name, notes))
    if settings.readings is None and not observed.is_flow and "duration_min" not in observed.rows:
        doubts.check_running(observed)
    return observed


def within_years(
    observed: SeriesRows, settings: SeriesSettings, years: Years, notes: Notes
) -> SeriesRows:
    """The rows of the period to use."""
    if settings.years is None:
        return observed
    times = observed.rows["time"].to_numpy()
    start, stop = (
        Years(years.start).months(np.array(settings.years))[[0, 1], [0, -1]].astype("M8[M]")
    )
    inside = (times >= start) & (times < stop)
    if settings.absent == "dry":
        # The nearest rows outside show that the gauge ran through the period's dry ends.
        codes = observed.rows["station"].cat.codes.to_numpy()
        same = codes[1:] == codes[:-1]
        inside = inside | np.r_[inside[1:] & same, False] | np.r_[False, inside[:-1] & same]
    if not inside.any():
        raise InputError(
            f"{observed.name} runs from {times.min().astype('M8[D]')} to "
            f"{times.max().astype('M8[D]')}, outside years = {list(settings.years)}."
        )
    notes.add(
        "Left out {{count}} row(s) outside the years {} to {}.".format(*settings.years),
        (~inside).sum(),
    )
    return replace(observed, rows=observed.rows[inside].reset_index(drop=True))


def from_dated(
    observed: SeriesRows, settings: SeriesSettings, southern: bool, notes: Notes
) -> AnnualValues:
    observed, dry = as_step_totals(observed, settings, notes), settings.absent == "dry"
    unknown = observed.variable is None and not observed.flow
    river = unknown and not dry and settings.readings is None and never_dry(observed.rows)
    if river:
        notes.add(
            f"{observed.name}: there are hardly any dry days, so the values were read as river "
            'flows in m3/s. Set units ("m3/s", "cfs" or "mm") to confirm or correct that.',
            warning=True,
        )
    quantity = quantity_of(observed, settings, flow=river)
    maxima = "duration_min" in observed.rows
    if quantity.is_flow and (dry or settings.readings in ("running", "intensities")):
        raise InputError(f"{observed.name} holds flows. Remove absent and readings.")
    if not quantity.is_flow and settings.absent is None and not maxima:
        doubts.check_wet_only(observed, settings, notes)

    def calendar(season: tuple[int, int] | None) -> Years:
        start = settings.year_start or observed.year_start
        return Years.settle(start, season, low_flow=quantity.is_low_flow, southern=southern)

    observed = within_years(observed, settings, calendar(settings.season), notes)
    finest = int(np.gcd.reduce(list(map(parse_duration, settings.durations)) or [0])) or None
    groups = observed.rows.groupby("duration_min") if maxima else [(0, observed.rows)]
    all_series = {
        int(minutes): regular_series(
            rows, observed.name, notes, dry=dry, mean=quantity.is_flow, finest=finest
        )
        for minutes, rows in groups
    }
    series = next(iter(all_series.values()))
    if not len(series.values):
        raise InputError(f"{observed.name}: no value is left in the period. Check years.")
    season = settings.season or (None if dry else series.recorded_season())
    if season and not settings.season:
        notes.add(
            f"The series cover only {season_words(season)}, so these are extremes of that season, "
            f"not of the whole year. Set season = [{season[0]}, {season[1]}] to confirm it.",
            warning=True,
        )
    years, completeness = calendar(season), settings.completeness or series.default_completeness
    results = []
    for minutes, series in all_series.items():
        windows = _windows(observed.name, settings, series, quantity, maxima)
        series, impossible = quality.drop_impossible(series, years, quantity.variable)
        result = extremes_by_year(
            series, windows, years, quantity=quantity, completeness=completeness
        )
        doubts.check_codes(observed.name, impossible, result, completeness, notes)
        doubts.check_top_value(observed.name, series, notes)
        tables = [*result[:2], quality.gather([impossible, result.findings])]
        results.append([t.assign(duration_min=minutes) if maxima else t for t in tables])
    result = YearlyExtremes(
        *(pd.concat(each, ignore_index=True) for each in zip(*results, strict=True))
    )
    if settings.years:
        result = YearlyExtremes(*(t[t["year"].between(*settings.years)] for t in result))
    if result.extremes.empty:
        raise _no_whole_year(observed.name, result.rejected_years, completeness)
    if maxima:
        extremes, windows = chosen_durations(result.extremes, observed, settings, quantity)
        result = YearlyExtremes(extremes, *(t[t["duration_min"].isin(windows)] for t in result[1:]))
    if series.spans is not None:
        notes.add(
            "Used {count} multi-day total(s) only in windows that cover all their days.",
            (series.spans > 1).sum(),
        )
    by_default = not (settings.year_start or observed.year_start or season)
    if by_default and quantity.is_heavy_rainfall and (month := better_year_start(series)):
        notes.add(
            f"{observed.name}: the calendar year cuts the wet season in two, so one season can "
            f"give two years' maxima and another none. Set year_start = {month}, to start years in "
            f"{MONTH_NAMES[month - 1]}.",
            warning=True,
        )
        notes.choose("better_year_start", month)
    for key, value in {
        "year_start": years.start,
        "season": season,
        "completeness": completeness,
    }.items():
        notes.choose(key, value)
    return AnnualValues(
        name=observed.name,
        extremes=result.extremes,
        labels=windows,
        quantity=quantity,
        summary=_summary(series, years, completeness, result.rejected_years, maxima),
        series=None if maxima else series,
        step=None if maxima else series.step,
        rejected_years=result.rejected_years,
        findings=result.findings,
        season=season_words(season) if season else "",
    )


def _windows(
    name: str, settings: SeriesSettings, series: RegularSeries, quantity: Quantity, maxima: bool
) -> dict[int, str]:
    if maxima:
        return {series.step: duration_label(series.step, step=series.step)}
    if series.monthly and any(parse_duration(d) < MINUTES_PER_MONTH for d in settings.durations):
        raise InputError(
            f"{name} has a step of 1mo, so as totals its values give no {settings.durations[0]} "
            'extremes. If each is the largest of its month, set readings = "maxima".'
        )
    return window_labels(settings.durations, series.step, low_flow=quantity.is_low_flow)


def _no_whole_year(name: str, rejected: pd.DataFrame, completeness: float) -> InputError:
    fullest = rejected["completeness"].max() if len(rejected) else 0
    mend = "Add more of the record. If the gauges work only part of each year, set season."
    if fullest >= 0.75:
        mend = "A lower completeness takes such years, at the risk that a gap hides the extreme."
    return InputError(
        f"{name}: no gauge has a year with {completeness:.0%} of its values (the fullest has "
        f"{fullest:.0%}). {mend}"
    )


def _summary(
    series: RegularSeries, years: Years, completeness: float, rejected: pd.DataFrame, maxima: bool
) -> list[str]:
    calendar = f"Years run {season_words((years.start, (years.start - 2) % 12 + 1))}"
    if years.start > 1:
        calendar += " and are named for the year in which they end"
    if years.season:
        calendar += f"; only {season_words(years.season)} counts"
    count = len(series.values) if series.dry_runs is None else int(series.dry_runs.sum())
    lost = counted(len(rejected.drop_duplicates(["station", "year"])), "gauge-year")
    return [
        f"Read {count:,} {'maxima' if maxima else 'values'} at a step of "
        f"{duration_label(series.step, step=series.step)}",
        f"{calendar}. A year needs {completeness:.0%} of its values: {lost} rejected.",
    ]
