"""From the [stations] and [series] settings to gauges with checked annual extremes."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.periods import window_kind
from georfa.core.text import Notes, counted
from georfa.core.units import Quantity
from georfa.errors import InputError, name_some, suggest
from georfa.readers.annual import AnnualValues, from_annual
from georfa.readers.dated import from_dated
from georfa.readers.doubts import doubt_size
from georfa.readers.series import SeriesRows, read_series
from georfa.readers.settings import SeriesSettings, StationsSettings
from georfa.readers.stations import match_ids, read_stations, select
from georfa.series import quality
from georfa.series.site_climate import describe_sites
from georfa.series.station_checks import check_stations, remote_gauges

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj")


@dataclass(frozen=True)
class Records:
    """What a study starts from."""

    stations: pd.DataFrame
    extremes: pd.DataFrame | None = None
    labels: dict[int, str] = field(default_factory=dict)
    quantity: Quantity = field(default_factory=Quantity)
    step_minutes: int | None = None
    season: str = ""
    excluded: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    choices: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For "stations" and "series", the keys that state what was worked out from the files."""
    accounts: list[str] = field(default_factory=list)
    """How each file was read, if that was asked for."""
    unit_known: bool = True


def load_records(
    stations: StationsSettings | None,
    series: SeriesSettings | None,
    *,
    names: Collection[str] | None = None,
    account: bool = False,
) -> Records:
    """Read, match and check the gauges and their series.

    `names` are the station columns that the study refers to. A column is given such a name however
    it is spelt.
    """
    if stations is None and series is None:
        raise InputError(
            "There is nothing to read. Give [stations] and [series], each with a path."
        )
    notes = Notes()
    listed, whole_network = read_stations(stations, notes, names) if stations else (None, False)
    observed, choices = None, {"stations": notes.take_choices()}
    if series:
        besides = None if stations is None else stations.path or Path()
        known = frozenset(() if listed is None else listed["station"])
        observed = read_series(series, notes, besides=besides, gauges=known, account=account)
    source = str(stations.path or "the stations table") if stations else ""
    if observed and not stations:
        source = observed.name
    ids = None
    if observed is not None and listed is not None:
        ids = match_ids(
            observed.rows["station"].cat.categories.tolist(), listed, observed.name, source, notes
        )
        renamed = observed.rows["station"].cat.rename_categories(ids)
        observed = replace(observed, rows=observed.rows.assign(station=renamed))
    if stations is not None and listed is not None:
        with_series = ids.values() if ids is not None and whole_network else None
        gauges, excluded = _selected_gauges(stations, listed, with_series, source)
    else:
        assert observed is not None
        gauges, excluded = _gauges_of_series(observed, notes), {}
    in_use = gauges[~gauges["station"].isin(excluded)]
    gauges, oddities = check_stations(
        gauges, remote_gauges(in_use, source) if "lon" in gauges else {}
    )
    oddities = oddities[~oddities["station"].isin(excluded)]
    records = Records(
        gauges, excluded=excluded, tables={"quality": oddities}, files=_files(stations, observed)
    )
    if series and observed:
        observed = replace(observed, rows=_keep(observed.rows, in_use["station"], observed.name))
        records = _with_extremes(records, _annual_values(observed, series, gauges, notes), series)
        choices["series"] = notes.take_choices()
        unit_known = observed.variable is not None
        records = replace(records, accounts=observed.accounts, unit_known=unit_known)
    summary = [_gauge_sentence(records, listed, whole_network), *records.summary, *notes.publish()]
    summary += quality.report(records.tables["quality"], records.labels, records.quantity.unit)
    located = _with_geometry(records.stations)
    return replace(records, stations=located, summary=summary, choices=choices)


def _annual_values(
    observed: SeriesRows, settings: SeriesSettings, stations: pd.DataFrame, notes: Notes
) -> AnnualValues:
    if dated := "time" in observed.rows:
        southern = "lat" in stations and stations["lat"].median() < 0
        annual = from_dated(observed, settings, southern, notes)
    else:
        annual = from_annual(observed, settings, notes)
    quantity, source, stated = annual.quantity, annual.summary[0], observed.variable is not None
    if len(observed.files) > 1:
        source += f" from {len(observed.files):,} files"
    if observed.agencies:
        source += f" ({name_some(observed.agencies)})"
    source += f", in {quantity.unit}"
    converted = [unit for unit in observed.units_read if unit != quantity.unit]
    if converted := converted + (["intensities"] if observed.intensities else []):
        source += f", converted from {name_some(converted)}"
    if not stated:
        source += " (assumed: set units if not)"
    doubted = quantity.is_heavy_rainfall and doubt_size(
        annual.extremes, annual.name, stations, notes, stated=stated, dated=dated
    )
    # A unit in doubt is not put down as settled, so that a run warns of it again.
    notes.choose("assumed_units", None if stated or doubted or quantity.is_flow else quantity.unit)
    notes.choose("extreme", "min" if quantity.is_lower_tail else "max")
    return replace(annual, summary=[f"{source}.", *annual.summary[1:]])


def description(records: Records) -> dict[str, Any]:
    """The columns that say what the extremes are, so that a table of them reads back as that."""
    assert records.extremes is not None
    quantity, step = records.quantity, records.step_minutes
    windows = {minutes: window_kind(label, step) for minutes, label in records.labels.items()}
    said = {
        # A unit that was only assumed must not come back as stated, unless it tells flow from rain.
        "unit": quantity.unit if records.unit_known or not quantity.is_heavy_rainfall else None,
        "extreme": "min" if quantity.is_lower_tail else "max",
        "window": records.extremes["duration_min"].map(windows),
        "step_min": step,
        "season": records.season or None,
    }
    return {name: value for name, value in said.items() if value is not None}


def _gauges_of_series(observed: SeriesRows, notes: Notes) -> pd.DataFrame:
    """The gauges of a study with no stations file. They have coordinates only if all of them do."""
    gauges = pd.DataFrame(
        {"station": pd.Series(observed.rows["station"].cat.categories, dtype=str)}
    )
    if observed.stations is None:
        return gauges
    located = gauges.merge(observed.stations, on="station", how="left")
    unplaced = located["station"][located["lon"].isna() | located["lat"].isna()]
    sentence = (
        "Used no coordinates, because the series files give none for {count} gauge(s): {example}."
    )
    notes.add(sentence, len(unplaced), example=name_some(unplaced), warning=True)
    return gauges if len(unplaced) else located


def _selected_gauges(
    settings: StationsSettings, listed: pd.DataFrame, only: Collection[str] | None, source: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The gauges that `where` selects, and why some of them are excluded."""
    if unknown := sorted(set(settings.exclude) - set(listed["station"])):
        hint = suggest(unknown[0], listed["station"])
        raise InputError(f"[stations] exclude: {source} has no gauge '{unknown[0]}'. {hint}")
    if only is not None:
        listed = listed[listed["station"].isin(only)]
    gauges = select(listed, settings.where, source)
    excluded = gauges["station"].isin(settings.exclude)
    if excluded.all():
        raise InputError(f"[stations] exclude leaves no gauge of {source}. Shorten the list.")
    reasons = dict.fromkeys(gauges["station"][excluded], "excluded in the study file")
    if "lon" in gauges:
        unplaced = excluded & (gauges["lon"].isna() | gauges["lat"].isna())
        gauges = gauges[~unplaced]
    return gauges, reasons


def _keep(rows: pd.DataFrame, wanted: pd.Series, name: str) -> pd.DataFrame:
    kept = rows["station"].cat.categories.isin(wanted)
    if kept.all():
        return rows
    rows = rows[kept[rows["station"].cat.codes.to_numpy()]]
    if rows["value"].isna().all():
        raise InputError(
            f"{name}: no values for the selected gauges. Check where and exclude under [stations]."
        )
    return rows


def _with_extremes(records: Records, annual: AnnualValues, settings: SeriesSettings) -> Records:
    """The records with their checked extremes, and with what dated series tell of each site."""
    stations, quantity = records.stations, annual.quantity
    extremes, removed = _exclude_years(annual.extremes, settings.exclude, stations["station"])
    extremes, found = quality.inspect_extremes(extremes, quantity)
    if extremes.empty:
        raise InputError(
            f"{annual.name}: every annual value is impossible or excluded. Check units and exclude."
        )
    years, kind = extremes["year"], "minima" if quantity.is_lower_tail else "maxima"
    summary = [
        *annual.summary,
        f"{len(years):,} annual {kind.removesuffix('a') + 'um' if len(years) == 1 else kind} "
        f"({', '.join(annual.labels.values())}) at "
        f"{counted(extremes['station'].nunique(), 'gauge')}, {years.min()} to {years.max()}.",
    ]
    tables = {
        "quality": quality.gather([records.tables["quality"], annual.findings, removed, found])
    }
    if annual.rejected_years is not None:
        tables["rejected_years"] = annual.rejected_years
    if annual.series is not None:
        attributes, climatology = describe_sites(annual.series, stations, flow=quantity.is_flow)
        tables["climatology"] = climatology
        added = {
            name: stations["station"].map(values)
            for name, values in attributes.set_index("station").items()
            if name not in stations and values.notna().any()
        }
        stations = stations.assign(**added)
        if added:
            summary.append(f"Computed from the series: {', '.join(added)}.")
    return replace(
        records,
        stations=stations,
        extremes=extremes,
        labels=annual.labels,
        quantity=quantity,
        step_minutes=annual.step,
        season=annual.season,
        tables=tables,
        summary=summary,
    )


def _exclude_years(
    extremes: pd.DataFrame, years: dict[str, list[int]], known: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    chosen = np.zeros(len(extremes), dtype=bool)
    for station, listed in years.items():
        if not (known == station).any():
            raise InputError(
                f"[series] exclude: there is no gauge '{station}'. {suggest(station, known)}"
            )
        own = (extremes["station"] == station).to_numpy()
        if absent := sorted(set(listed) - set(extremes["year"][own])):
            raise InputError(
                f"[series] exclude: gauge {station} has no annual value for {name_some(absent)}. "
                "Remove it."
            )
        chosen |= own & extremes["year"].isin(listed).to_numpy()
    return extremes[~chosen], quality.findings(
        extremes[chosen], "excluded", "excluded in the study file"
    )


def _files(stations: StationsSettings | None, observed: SeriesRows | None) -> list[Path]:
    files = [stations.path] if stations and stations.path and stations.path.is_file() else []
    if files and files[0].suffix.lower() == ".shp":
        files += [
            part for suffix in _SHAPEFILE_PARTS if (part := files[0].with_suffix(suffix)).exists()
        ]
    return list(dict.fromkeys(files + (observed.files if observed else [])))


def _gauge_sentence(records: Records, listed: pd.DataFrame | None, whole_network: bool) -> str:
    gauges = records.stations["station"]
    parts = [counted(len(gauges), "gauge")]
    if listed is not None and len(listed) > len(gauges):
        parts[0] += f" {'with series' if whole_network else 'selected'}, of {len(listed):,} listed"
    if "lon" not in records.stations:
        parts[0] += ", without coordinates"
    if records.excluded:
        parts.append(f"excluded in the study file: {name_some(records.excluded)}")
    if records.extremes is not None:
        idle = gauges[
            ~gauges.isin(records.extremes["station"].unique()) & ~gauges.isin(records.excluded)
        ]
        parts += (
            [f"{len(idle):,} without annual values ({name_some(idle, 3)})"] if len(idle) else []
        )
    return "; ".join(parts) + "."


def _with_geometry(gauges: pd.DataFrame) -> pd.DataFrame:
    gauges = gauges.reset_index(drop=True)
    if "lon" not in gauges:
        return gauges
    import geopandas

    gauges = gauges[list(dict.fromkeys(["station", "lon", "lat", *gauges.columns]))]
    return geopandas.GeoDataFrame(
        gauges, geometry=geopandas.points_from_xy(gauges["lon"], gauges["lat"]), crs=4326
    )
