"""The public steps that may read files: each reads, then calls a lower layer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from georfa.core.settings import validated
from georfa.core.text import Notes
from georfa.core.units import Variable
from georfa.errors import InputError
from georfa.readers.records import load_records
from georfa.readers.series import read_series
from georfa.readers.settings import SeriesSource, StationsSettings, series_settings
from georfa.readers.stations import read_stations
from georfa.readers.vectors import read_region_polygons
from georfa.regions.forming import Regions, divide_network
from georfa.regions.settings import RegionsSettings
from georfa.series import quality
from georfa.series.regular import regular_series
from georfa.series.site_climate import describe_sites
from georfa.series.windows import Years


@dataclass(frozen=True)
class AnnualExtremes:
    """The result of `annual_extremes`."""

    extremes: pd.DataFrame
    """station, year, duration_min, value"""
    rejected_years: pd.DataFrame
    """station, year, duration_min, value, present, expected, completeness, reason"""
    quality: pd.DataFrame
    """station, year, duration_min, value, flag, action, detail"""
    unit: str
    summary: list[str]


def annual_extremes(
    series: SeriesSource,
    *,
    duration: str | Sequence[str] | None = None,
    extreme: str | None = None,
    units: str | None = None,
    year_start: int | str | None = None,
    season: tuple[int, int] | None = None,
    completeness: float | None = None,
    **reading: Any,
) -> AnnualExtremes:
    """Each gauge's largest rainfall total, or lowest mean flow, of each year.

    `series` is a DataFrame (station, date, value, or a column per gauge) or files in any format that georfa reads.
    The options are the keys of a study's [series] table; `reading` takes the rest, such as columns and date_order.

    >>> days = pd.DataFrame({"station": "A", "date": pd.date_range("2001", "2001-12-31"), "value": 0.0})
    >>> days.loc[[40, 41], "value"] = [30.0, 25.0]
    >>> annual_extremes(days, duration=["1d", "2d"]).extremes
      station  year  duration_min  value
    0       A  2001          1440   30.0
    1       A  2001          2880   55.0
    """
    rules = {"year_start": year_start, "season": season, "completeness": completeness}
    records = load_records(
        None,
        series_settings(
            series, duration=duration, extreme=extreme, units=units, **rules, **reading
        ),
    )
    columns = [
        "station",
        "year",
        "duration_min",
        "value",
        "present",
        "expected",
        "completeness",
        "reason",
    ]
    rejected = records.tables.get("rejected_years", pd.DataFrame(columns=columns))
    return AnnualExtremes(
        records.extremes,
        rejected,
        records.tables["quality"],
        records.quantity.unit,
        records.summary,
    )


@dataclass(frozen=True)
class QualityCheck:
    """The result of `check_quality`."""

    extremes: pd.DataFrame
    """The annual values without the impossible ones."""
    quality: pd.DataFrame
    """station, year, duration_min, value, flag, action, detail"""


def check_quality(
    extremes: pd.DataFrame,
    stations: pd.DataFrame | None = None,
    *,
    units: str = "mm",
    extreme: str | None = None,
) -> QualityCheck:
    """DOC"""
    places = None if stations is None else StationsSettings(data=stations)
    records = load_records(places, series_settings(extremes, units=units, extreme=extreme))
    return QualityCheck(records.extremes, records.tables["quality"])


def site_attributes(
    series: SeriesSource, stations: pd.DataFrame | None = None, **reading: Any
) -> pd.DataFrame:
    """DOC"""
    notes = Notes()
    observed = read_series(series_settings(series, **reading), notes)
    if "time" not in observed.rows or observed.flow or observed.variable is Variable.FLOW:
        raise InputError(
            f"{observed.name} is not a dated rainfall series. Give station, date and value."
        )
    places = observed.stations
    if stations is not None:
        places = read_stations(StationsSettings(data=stations), notes)[0]
    regular = regular_series(observed.rows, observed.name)
    regular, impossible = quality.drop_impossible(regular, Years(), Variable.RAINFALL)
    notes.publish()
    quality.report(impossible, {}, Variable.RAINFALL.unit)
    return describe_sites(regular, places)[0]


def form_regions(
    stations: pd.DataFrame,
    sites: pd.DataFrame,
    settings: RegionsSettings | Mapping[str, Any] | None = None,
    *,
    default_attributes: Sequence[str] = (),
    simulations: int = 1000,
    seed: int = 1,
) -> Regions:
    """DOC"""
    checked = validated(RegionsSettings, {} if settings is None else settings, table="regions")
    return divide_network(
        stations,
        sites,
        checked,
        polygons=read_region_polygons(checked.polygons, checked.column),
        default_attributes=default_attributes,
        simulations=simulations,
        seed=seed,
    )
