"""Annual values from series of either kind, with every setting that was left open settled and
stated.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from georfa.core.periods import MINUTES_PER_DAY, MINUTES_PER_MONTH, duration_label, parse_duration
from georfa.core.text import Notes, counted
from georfa.core.units import Quantity, Variable
from georfa.errors import InputError, name_some
from georfa.readers.series import SeriesRows
from georfa.readers.settings import SeriesSettings
from georfa.readers.tables.months import MONTH_NAMES
from georfa.series import quality
from georfa.series.regular import RegularSeries, regular_series
from georfa.series.windows import Years, extremes_by_year, window_labels

# The median annual maximum, as a share of the world-record envelope, outside which mm are unlikely.
_LIKELY_SHARE = (0.003, 0.2)


@dataclass(frozen=True)
class AnnualValues:
    name: str
    extremes: pd.DataFrame
    labels: dict[int, str]
    quantity: Quantity
    summary: list[str]
    series: RegularSeries | None = None
    rejected_years: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: pd.DataFrame = field(default_factory=pd.DataFrame)
    season: str = ""


def annual_values(
    observed: SeriesRows, settings: SeriesSettings, stations: pd.DataFrame, notes: Notes
) -> AnnualValues:
    if "time" in observed.rows:
        southern = "lat" in stations and stations["lat"].median() < 0
        annual = _from_dated(observed, settings, southern, notes)
    else:
        annual = _from_annual(observed, settings, notes)
    converted = [unit for unit in observed.units_read if unit != annual.quantity.unit]
    source = annual.summary[0]
    if len(observed.files) > 1:
        source += f" from {len(observed.files):,} files"
    if observed.agencies:
        source += f" ({name_some(observed.agencies)})"
    source += f", in {annual.quantity.unit}"
    if converted:
        source += f", converted from {name_some(converted)}"
    elif observed.variable is None:
        source += " (assumed: set units if not)"
    if observed.variable is None and annual.quantity.is_heavy_rainfall:
        _doubt_unit(annual, notes)
    return replace(annual, summary=[f"{source}.", *annual.summary[1:]])


def _quantity(observed: SeriesRows, settings: SeriesSettings, flow: bool) -> Quantity:
    """Unless the settings say otherwise, rainfall is taken for its maxima and flow for
    its minima.
    """
    is_flow = flow or observed.flow
    variable = observed.variable or (Variable.FLOW if is_flow else Variable.RAINFALL)
    extreme = settings.extreme or ("min" if variable is Variable.FLOW else "max")
    return Quantity(variable, "lower" if extreme == "min" else "upper")


def _from_annual(observed: SeriesRows, settings: SeriesSettings, notes: Notes) -> AnnualValues:
    for key in ("season", "completeness"):
        if getattr(settings, key) is not None:
            raise InputError(
                f"[series] {key} needs a dated series, but {observed.name} has annual values. "
                "Remove it."
            )
    quantity = _quantity(observed, settings, flow=settings.extreme == "min")
    rows = observed.rows.dropna(subset="value")
    notes.add(
        "Left out {count} annual value(s) that are empty or marked missing.",
        len(observed.rows) - len(rows),
    )
    asked = {parse_duration(duration): duration_label(duration) for duration in settings.durations}
    if "duration_min" not in rows:
        if len(asked) > 1:
            raise InputError(
                f"{observed.name} has no duration_min column, "
                "so [series] duration must be a single one."
            )
        if not asked:
            asked = (
                {7 * MINUTES_PER_DAY: "7d"} if quantity.is_lower_tail else {MINUTES_PER_DAY: "1d"}
            )
            notes.add(
                f"The values state no duration and were taken as {next(iter(asked.values()))}: "
                "set duration if not."
            )
        rows = rows.assign(duration_min=next(iter(asked)))
    present = sorted(rows["duration_min"].unique().tolist())
    step = _likely_step(present)
    labels = {
        minutes: observed.labels.get(minutes) or duration_label(minutes, step=step)
        for minutes in present
    }
    if absent := [label for minutes, label in asked.items() if minutes not in labels]:
        raise InputError(
            f"{observed.name} has no values for duration {name_some(absent)}, only for "
            f"{name_some(labels.values(), 20)}. Choose among those, or leave duration out."
        )
    labels = dict(sorted(asked.items())) or labels
    rows = rows[rows["duration_min"].isin(labels)].astype({"station": str})
    extremes = rows[["station", "year", "duration_min", "value"]].reset_index(drop=True)
    return AnnualValues(observed.name, extremes, labels, quantity, ["Read annual values"])


def _likely_step(durations: list[int]) -> int | None:
    """A day among shorter durations comes from a recorder, and so is any 24 hours.

    Among whole days it is a gauge's day.
    """
    if durations == [MINUTES_PER_MONTH]:
        return MINUTES_PER_MONTH
    return MINUTES_PER_DAY if all(minutes % MINUTES_PER_DAY == 0 for minutes in durations) else None


def _from_dated(
    observed: SeriesRows, settings: SeriesSettings, southern: bool, notes: Notes
) -> AnnualValues:
    series = regular_series(observed.rows, observed.name)
    never_dry = observed.variable is None and not observed.flow and series.never_dry()
    quantity = _quantity(observed, settings, flow=never_dry)
    if never_dry:
        notes.add(
            f"{observed.name}: there are hardly any dry days, so the values were read as river "
            'flows in m3/s. Set units ("m3/s", "cfs" or "mm") to confirm or correct that.',
            warning=True,
        )
    low_flow = quantity.is_low_flow
    season = settings.season or series.recorded_season()
    if season and not settings.season:
        notes.add(
            f"The series cover only {_months(season)}, so these are extremes of that season, "
            f"not of the whole year. Set season = [{season[0]}, {season[1]}] to confirm it.",
            warning=True,
        )
    years = Years.settle(settings.year_start, season, low_flow=low_flow, southern=southern)
    labels = window_labels(settings.durations, series.step, low_flow=low_flow)
    series, impossible = quality.drop_impossible(series, years, quantity.variable)
    completeness = settings.completeness or series.default_completeness
    result = extremes_by_year(series, labels, years, quantity=quantity, completeness=completeness)
    if result.extremes.empty:
        raise InputError(
            f"{observed.name}: no gauge has a year with {completeness:.0%} of its values (the "
            f"fullest has {result.rejected_years['completeness'].max():.0%}). "
            "Lower completeness, or set season. Dry days must be listed, as zeros."
        )

    rejected = len(result.rejected_years.drop_duplicates(["station", "year"]))
    calendar = f"Years run {_months((years.start, (years.start - 2) % 12 + 1))}"
    if years.start > 1:
        calendar += " and are named for the year in which they end"
    if season:
        calendar += f"; only {_months(season)} counts"
    summary = [
        (
            f"Read {len(series.values):,} values at a step of "
            f"{duration_label(series.step, step=series.step)}"
        ),
        (
            f"{calendar}. A year needs {completeness:.0%} of its values: "
            f"{counted(rejected, 'gauge-year')} rejected."
        ),
    ]
    if series.spans is not None:
        notes.add(
            "Used {count} multi-day total(s) only in windows that cover all their days.",
            (series.spans > 1).sum(),
        )
    return AnnualValues(
        name=observed.name,
        extremes=result.extremes,
        labels=labels,
        quantity=quantity,
        summary=summary,
        series=series,
        rejected_years=result.rejected_years,
        findings=quality.gather([impossible, result.findings]),
        season=_months(season) if season else "",
    )


def _months(span: tuple[int, int]) -> str:
    return f"{MONTH_NAMES[span[0] - 1]} to {MONTH_NAMES[span[1] - 1]}"


def _doubt_unit(annual: AnnualValues, notes: Notes) -> None:
    minutes = max(annual.labels)
    median = float(
        np.median(annual.extremes.loc[annual.extremes["duration_min"] == minutes, "value"])
    )
    share = median / float(quality.record_envelope(minutes))
    if not _LIKELY_SHARE[0] < share < _LIKELY_SHARE[1]:
        likely = (
            'inches (units = "in")'
            if share < _LIKELY_SHARE[1]
            else 'tenths of mm (units = "0.1mm")'
        )
        notes.add(
            f"{annual.name}: no unit is stated, so mm were assumed, but a median annual maximum "
            f"of {median:g} for {annual.labels[minutes]} looks more like {likely}. Set units.",
            warning=True,
        )
