"""Any number of series files as one sorted table in georfa's units, with each date or year once."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals
from scipy.sparse import csc_array

from georfa.core import limits
from georfa.core.arrays import Integers
from georfa.core.periods import parse_duration
from georfa.core.progress import step
from georfa.core.text import Notes
from georfa.core.units import Variable, parse_unit
from georfa.errors import InputError
from georfa.readers import agencies
from georfa.readers.coordinates import coordinate_columns
from georfa.readers.files import list_files, stem
from georfa.readers.layouts import table_observations
from georfa.readers.observations import Observations
from georfa.readers.settings import SeriesSettings
from georfa.readers.stations import station_frame
from georfa.readers.tables import frame_table, load_all, several_sheets, text_table
from georfa.readers.tables.cells import Table
from georfa.series.windows import Years

# Dates further apart than this are those of annual maxima, not steps of a series.
_ANNUAL_GAP_DAYS = 150


@dataclass(frozen=True)
class SeriesRows:
    """`rows` has station (categorical), value, and either time and perhaps days, or year and
    perhaps duration_min.
    """

    rows: pd.DataFrame
    name: str
    variable: Variable | None  # None where neither the files nor the settings say
    units_read: list[str]
    flow: bool
    labels: dict[int, str]
    agencies: list[str]
    stations: pd.DataFrame | None
    files: list[Path]


def read_series(
    settings: SeriesSettings, notes: Notes, *, besides: Path | None = None
) -> SeriesRows:
    """Read what [series] points to.

    `besides` is the stations file; without one, coordinates are looked for here.
    """
    files = []
    if settings.data is not None:
        table = frame_table(settings.data, settings.options(), notes, "The series table")
        found = [_from_table(table, "1", False)]
    else:
        paths = settings.path if isinstance(settings.path, list) else [settings.path]
        files = list_files([path for path in paths if path], notes, besides=besides)
        found = []
        with step("Reading series" if len(files) > 1 else None, len(files)) as advance:
            for path in files:
                found.append(_read_file(path, settings, notes, len(files) > 1))
                advance()
    name = "The series table"
    if files:
        name = str(files[0]) if len(files) == 1 else f"The {len(files):,} series files"
    parts = [part for part, _ in found if part is not None and len(part.value)]
    if not parts:
        raise InputError(
            f"{name}: no series found, only gauges or other elements. "
            "Point [series] at the rainfall."
        )
    places = [frame for _, listed in found if (frame := _places(listed, besides)) is not None]
    # Dropping the files' own arrays lets the converted ones take their memory.
    del found
    any_annual = any(part.year is not None for part in parts)
    parts = [
        _converted(_dates_as_years(part, settings, any_annual), settings, notes) for part in parts
    ]
    _check_alike(parts)
    return SeriesRows(
        rows=_once_each(_joined(parts, settings), parts, name, settings.repeats, notes),
        name=name,
        variable=next(filter(None, map(_variable, parts)), None),
        units_read=sorted({part.unit for part in parts if part.unit}),
        flow=any(part.flow for part in parts),
        labels={minutes: label for part in parts for minutes, label in part.labels.items()},
        agencies=list(dict.fromkeys(part.agency.name for part in parts if part.agency)),
        stations=pd.concat(places).drop_duplicates("station").reset_index(drop=True)
        if places
        else None,
        files=files,
    )


Found = tuple[Observations | None, Table | pd.DataFrame | None]


def _read_file(path: Path, settings: SeriesSettings, notes: Notes, one_of_many: bool) -> Found:
    loaded = load_all(path, settings.options(), notes, series=True)
    if isinstance(loaded, list) and len(loaded) > 1:
        raise several_sheets(path, loaded)
    content = loaded[0] if isinstance(loaded, list) else loaded
    if isinstance(content, bytes):
        if observations := agencies.text_series(content, str(path), settings.options(), notes):
            return observations, observations.stations
        if (listed := agencies.station_list(content, str(path))) is not None:
            return None, listed
        content = text_table(content, str(path), settings.options(), notes)
    return _from_table(content, stem(path), one_of_many)


def _from_table(table: Table, name: str, one_of_many: bool) -> Found:
    located = all(table.find(role) is not None for role in ("station", "lon", "lat"))
    if located and table.named("STAID") is not None and table.find("date") is None:
        return None, table
    observations = agencies.table_series(table) or table_observations(
        table, name, one_of_many=one_of_many
    )
    if not located:
        return observations, None
    # Each gauge's last row: where it stands now.
    return observations, table.rows(
        ~pd.Series(table.ids(table.require("station"))).duplicated(keep="last").to_numpy()
    )


def _places(listed: Table | pd.DataFrame | None, besides: Path | None) -> pd.DataFrame | None:
    if not isinstance(listed, Table):
        return listed
    if besides is not None or coordinate_columns(listed, None) is None:
        return None
    frame = station_frame(listed, None, only=("name", "elevation"))
    return frame.assign(station=frame["station"].str.removeprefix("GHCND:"))


def _dates_as_years(part: Observations, settings: SeriesSettings, any_annual: bool) -> Observations:
    """The same, with years in place of the dates if those are of annual maxima."""
    if part.time is None or part.agency is not None:
        return part
    # The whole record of a few gauges, in whatever order the rows are.
    few = np.flatnonzero(part.station.codes < part.station.codes.min() + np.int64(8))[:50_000]
    duration = 0 if part.duration is None else part.duration[few]
    sample = pd.DataFrame(
        {"id": part.station.codes[few], "duration": duration, "time": part.time[few]}
    )
    gaps = (
        sample.drop_duplicates()
        .sort_values("time")
        .groupby(["id", "duration"])["time"]
        .diff()
        .dropna()
    )
    if not (gaps.median().days > _ANNUAL_GAP_DAYS if len(gaps) else any_annual):
        return part
    months = part.time.astype("datetime64[M]").astype(np.int64)
    return replace(part, year=Years(settings.year_start or 1).of_month(months), time=None)


def _converted(part: Observations, settings: SeriesSettings, notes: Notes) -> Observations:
    """A file's values in mm or m3/s, with the `unit` that they were read in."""
    if part.unit and settings.units and parse_unit(part.unit) != parse_unit(settings.units):
        # An agency format has one unit, whatever the other files of the study have.
        if part.agency is None:
            raise InputError(
                f"{part.source} says that its values are in {part.unit}, but units is "
                f"'{settings.units}'. Remove units, or correct the header."
            )
        notes.add(
            f"Read {part.agency.name} values in that format's own unit, {part.unit}, "
            f"not {settings.units}.",
            warning=True,
        )
    unit = part.unit or settings.units
    if unit is None and part.agency and part.agency.guess_unit:
        unit = part.agency.guess_unit(part, notes)
    if unit is None or (size := parse_unit(unit).size) == 1:
        return replace(part, unit=unit)
    # Rounding takes off the binary noise of the product, so that 2367 tenths equal 236.7 mm.
    return replace(part, unit=unit, value=np.round(part.value * size, 10))


def _variable(part: Observations) -> Variable | None:
    return parse_unit(part.unit).variable if part.unit else None


def _check_alike(parts: list[Observations]) -> None:
    first = parts[0]
    converted = next(
        (
            part
            for part in parts
            if not part.agency and part.unit and parse_unit(part.unit).size != 1
        ),
        None,
    )
    for part in parts:
        if (part.time is None) != (first.time is None):
            raise InputError(
                f"{first.source} and {part.source} mix annual values with a dated series. "
                "Run `georfa extremes` on the dated files first, "
                "and list its result in their place."
            )
        if (_variable(part) is Variable.FLOW) != (_variable(first) is Variable.FLOW):
            raise InputError(
                f"{first.source} and {part.source} differ in what they measure. "
                "Set units, or split them."
            )
        if part.unit is None and converted:
            raise InputError(
                f"{converted.source} is in {converted.unit}, but {part.source} states no unit. "
                "Set units."
            )


def _joined(parts: list[Observations], settings: SeriesSettings) -> pd.DataFrame:
    def column(arrays: list[NDArray]) -> NDArray:
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    ids = [
        pd.Categorical.from_codes(part.station.codes, part.station.categories.astype(str))
        for part in parts
    ]
    rows = {"station": union_categoricals(ids, sort_categories=True)}
    limits.check_limit(
        len(rows["station"].categories), limits.GAUGES, "gauges", "Split the study by area."
    )
    if parts[0].time is not None:
        rows["time"] = column([part.time for part in parts if part.time is not None])
    else:
        if any(part.duration is not None for part in parts):
            rows["duration_min"] = column([_durations(part, settings) for part in parts])
        rows["year"] = column([part.year for part in parts if part.year is not None])
    if any(part.days is not None and (part.days > 1).any() for part in parts):
        rows["days"] = column(
            [
                np.ones(len(part.value), np.int64) if part.days is None else part.days
                for part in parts
            ]
        )
    rows["value"], rows["row"] = (
        column([part.value for part in parts]),
        column([part.row for part in parts]),
    )
    rows["part"] = np.arange(len(parts), dtype=np.int32).repeat([len(part.value) for part in parts])
    frame = pd.DataFrame(rows, copy=False)
    return frame[frame["time"].notna()] if "time" in frame and frame["time"].hasnans else frame


def _durations(part: Observations, settings: SeriesSettings) -> Integers:
    if part.duration is not None:
        return part.duration
    if len(settings.durations) != 1:
        raise InputError(
            f"{part.source} states no duration, but other series files do. "
            "Add a duration_min column."
        )
    return np.full(len(part.value), parse_duration(settings.durations[0]))


def _once_each(
    rows: pd.DataFrame, parts: list[Observations], name: str, repeats: str, notes: Notes
) -> pd.DataFrame:
    """Sort by gauge and time, and settle the dates or years that occur twice."""
    if "time" in rows:
        moment = rows["time"].to_numpy().view(np.int64)
    else:
        rank = pd.factorize(rows["duration_min"], sort=True)[0] if "duration_min" in rows else 0
        moment = rows["year"].to_numpy() + rank * 10**6
    codes, gauges = rows["station"].cat.codes.to_numpy(), rows["station"].dtype
    order = None
    if (codes[1:] < codes[:-1]).any():
        # A file in order of date needs only a counting sort, which is what transposing a sparse
        # matrix does.
        ends = np.arange(len(codes) + 1, dtype=np.int32 if len(codes) < 2**31 - 1 else np.int64)
        by_gauge = csc_array(
            (np.ones(len(codes), dtype=bool), codes.astype(ends.dtype), ends)
        ).tocsr()
        order, counts = by_gauge.indices, np.diff(by_gauge.indptr)
        codes, moment = np.arange(len(counts), dtype=codes.dtype).repeat(counts), moment[order]
    same_gauge = codes[1:] == codes[:-1]
    if (same_gauge & (moment[1:] < moment[:-1])).any():
        within = np.lexsort((moment, codes))
        order, moment = within if order is None else order[within], moment[within]
    columns = {"station": pd.Categorical.from_codes(codes, dtype=gauges, validate=False)}
    columns |= {"time": moment.view("datetime64[s]")} if "time" in rows else {}
    for column in rows.columns.drop([*columns, "row", "part"]):
        columns[column] = (
            rows[column].to_numpy() if order is None else rows[column].to_numpy()[order]
        )
    result = pd.DataFrame(columns, copy=False)
    again = same_gauge & (moment[1:] == moment[:-1])
    if again.any():
        places = np.flatnonzero(np.r_[again, False] | np.r_[False, again])
        repeated = rows.iloc[places if order is None else order[places]].set_axis(places)
        repeated = repeated.assign(key=np.cumsum(~np.r_[False, again][places]))
        result = result.drop(index=_surplus(repeated, parts, repeats, notes)).reset_index(drop=True)
    if result["value"].isna().all():
        raise InputError(
            f"{name}: every value is empty or a missing code. Check that the value column is right."
        )
    return result


def _surplus(
    repeated: pd.DataFrame, parts: list[Observations], repeats: str, notes: Notes
) -> pd.Index:
    distinct = repeated.dropna(subset="value").drop_duplicates(["key", "value"])
    clashes = distinct[distinct.duplicated("key", keep=False)]
    what = "date" if "time" in repeated else "year"
    notes.add(
        f"Left out {{count}} row(s) that only repeat a gauge's {what}.",
        len(repeated) - repeated["key"].nunique() - len(clashes) + clashes["key"].nunique(),
    )
    if len(clashes):
        one, other = clashes.iloc[0], clashes.iloc[1]
        when = str(one["time"]).removesuffix(" 00:00:00") if "time" in repeated else one["year"]
        elsewhere = "" if one["part"] == other["part"] else f"{parts[other['part']].source}, "
        example = (
            f"{parts[one['part']].source}, row {one['row']} and {elsewhere}row {other['row']}: "
            f"gauge {one['station']} has two different values for {when} ({one['value']:g} and "
            f"{other['value']:g})"
        )
        if repeats == "refuse":
            count = clashes["key"].nunique()
            raise InputError(
                f"{example}{f', the first of {count:,} such {what}s' if count > 1 else ''}. "
                'Remove one, or set repeats = "first", "largest" or "drop".'
                + (
                    " Values of several durations need a duration_min column."
                    if count > 20 and what == "year"
                    else ""
                )
            )
        done = "Left out both values" if repeats == "drop" else f"Kept the {repeats} value"
        sentence = f"{done} of {{count}} repeated {what}(s), as in {{example}}."
        notes.add(sentence, clashes["key"].nunique(), example=example, warning=True)
    if repeats == "largest":
        distinct = distinct.sort_values("value", ascending=False)
    return repeated.index.difference(
        distinct.drop_duplicates("key", keep=False if repeats == "drop" else "first").index
    )
