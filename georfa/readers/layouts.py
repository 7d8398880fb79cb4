"""Series tables in long or wide layout: a column per gauge, year, duration, month or day."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Integers
from georfa.core.headers import FLOW_WORDS, forms, header_unit, squeeze, without_unit
from georfa.core.periods import duration_label, parse_duration
from georfa.core.units import find_unit, parse_unit
from georfa.errors import InputError, name_some
from georfa.readers.observations import Observations, one_station
from georfa.readers.tables.cells import Table
from georfa.readers.tables.dates import YEARS, calendar_days, parse_clock, parse_year
from georfa.readers.tables.months import month_numbers
from georfa.readers.tables.numbers import CellError

# The columns that say whose, and when, a value is.
KEY_ROLES = (
    "station",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "date",
    "time",
    "duration_min",
    "unit",
)
_DURATION_HEADER = re.compile(
    r"(?:[a-z]{1,8}[\s_]?)??(\d+(?:\.\d+)?)[\s_-]?(min|mins|minutes?|h|hrs?|hours?|d|days?|mo)"
)
_NOT_GAUGES = re.compile(r"|unnamed\d*|index|no|notes?|comments?|remarks?|total|sum|mean|average")


def _header_year(header: str) -> int | None:
    year = parse_year(re.sub(r"^(x|y|yr|year|wy)[\s_]?", "", without_unit(header)))
    return year if year in YEARS else None


def _header_duration(header: str) -> str | None:
    found = _DURATION_HEADER.fullmatch(re.sub(r"[\s_]max$", "", without_unit(header)))
    return found[1] + found[2] if found and float(found[1]) else None


def _header_day(header: str) -> int | None:
    found = re.fullmatch(r"(?:d|day|x)?(\d{1,2})", squeeze(header))
    return int(found[1]) if found and 1 <= int(found[1]) <= 31 else None


def _spread(table: Table, keys: dict[str, int], station_name: str) -> tuple[str, dict[int, Any]]:
    """What the value columns stand for, and for each its gauge, year, duration, month or day."""
    others = {
        place: header for place, header in enumerate(table.headers) if place not in keys.values()
    }
    gauges = {
        place: header
        for place, header in others.items()
        if not _NOT_GAUGES.fullmatch(squeeze(header))
    }
    yearly = "year" in keys and "date" not in keys
    readers = {
        "year": (_header_year, "year" not in keys and "date" not in keys, 1),
        "duration": (_header_duration, "duration_min" not in keys, 1),
        "month": (
            lambda header: month_numbers([without_unit(header)]).get(without_unit(header)),
            yearly and "month" not in keys,
            2,
        ),
        "day": (_header_day, yearly and "month" in keys and "day" not in keys, 31),
    }
    if "value" not in table.options.columns and table.named("value") is None:
        for role, (reader, possible, fewest) in readers.items():
            found = {
                place: meaning for place, header in others.items() if (meaning := reader(header))
            }
            # Without a station column the headers may be gauges, of which a few happen to look like
            # one of these.
            if (
                possible
                and len(found) >= fewest
                and ("station" in keys or len(found) >= 0.8 * len(gauges))
            ):
                return role, found
    if (place := table.find("value")) is not None:
        return "value", {place: None}

    if len(gauges) == 1 and ("station" in keys or station_name):
        (header,) = gauges.values()
        if "station" not in keys or header_unit(header) or squeeze(header) in ("p", "q", "r"):
            return "value", dict.fromkeys(gauges)
    if "station" in keys or not gauges:
        raise table.lacks("value")
    return "station", {
        place: re.sub(r"\s*[(\[][^()]*[)\]]$", "", h) if header_unit(h) else h
        for place, h in gauges.items()
    }


def _seconds(texts: list[str]) -> list[float]:
    written = [
        f"{text[:2]}:{text[2:] or '00'}" if text.isdecimal() and len(text) != 3 else text
        for text in texts
    ]
    clocks = [parse_clock(text.lower()) for text in written]
    for place, (rest, _, _) in enumerate(clocks):
        if rest or not texts[place]:
            raise CellError(place, "is not a time of day. Write it like 14:30")
    return [clock[1] for clock in clocks]


def row_times(table: Table, values: Floats, **spread: Integers) -> NDArray[np.datetime64] | None:
    """The time of each value, from a date or from year, month and day; None if there is only a
    year.

    The values may be several columns end to end, and `spread` may then give their month or day.
    """
    copies = len(values) // len(table)

    def part(role: str, default: int) -> Any:
        if role in spread or (place := table.find(role)) is None:
            return spread.get(role, np.full(len(values), default, dtype=np.int8))
        return np.tile(table.whole(place, role), copies)

    date, clock = table.find("date"), table.find("time")
    if date is None and table.find("year") is None:
        # "time" and "day" also head columns of whole dates.
        date, clock = (clock, None) if table.find("day") is None else (table.find("day"), clock)
    if date is not None:
        times = np.tile(table.dates(date), copies) if copies > 1 else table.dates(date)
    elif "month" in spread or table.find("month") is not None:
        year = part("year", 0)
        if not (sound := (year >= YEARS[0]) & (year <= YEARS[-1])).all():
            raise table.fault(
                table.require("year"), int(sound.argmin()), "is not a year. Write all four digits"
            )
        times, real = calendar_days(year, part("month", 1), part("day", 1))
        # A sheet with 31 days in every month pads the short ones with gaps or zeros.
        if (unreal := ~real & (values > 0)).any():
            first = int(unreal.argmax())
            date_text = "-".join(str(part(role, 1)[first]) for role in ("year", "month", "day"))
            row = table.body.index[first % len(table)]
            raise InputError(
                f"{table.name}, row {row}: {date_text} is not a day of the calendar. Correct it."
            )
        times[~real] = np.datetime64("NaT", "s")
    else:
        return None
    if clock is not None:
        times = times + np.tile(table.parse(clock, _seconds), copies).astype("timedelta64[s]")
    elif table.find("hour") is not None:
        times = times + (
            part("hour", 0).astype(np.int64) * 3600 + part("minute", 0) * np.int64(60)
        ).astype("m8[s]")
    return times


def _durations(table: Table, place: int, labels: dict[int, str]) -> Integers:
    stated = re.search(r"(min(?:ute)?s?|h(?:ou)?rs?|h|days?|d)$", squeeze(table.headers[place]))

    def parser(texts: list[str]) -> list[int]:
        minutes = []
        for number, text in enumerate(texts):
            text = text.replace(",", ".")
            if (
                re.fullmatch(r"[1-9]\d?[. \xa0\u202f]\d{3}", text)
                and stated
                and stated[1].startswith("min")
            ):
                text = re.sub(r"\D", "", text)
            bare = not re.search("[a-zA-Z]", text)
            if bare and not stated:
                raise CellError(
                    number,
                    "has no unit. Write it like 60min or 1h, or name the column duration_min",
                )
            text += stated[1] if bare and stated else ""
            try:
                minutes.append(parse_duration(text))
            except InputError:
                raise CellError(
                    number, "is not a duration. Write it like 60min, 1h or 1d"
                ) from None
            if not (bare and "min" in text):
                labels[minutes[-1]] = duration_label(text)
        return minutes

    return table.parse(place, parser)


def _unit(table: Table, places: list[int], keys: dict[str, int]) -> str | None:
    units = {unit for place in places if (unit := header_unit(table.headers[place]))}
    if "unit" in keys:
        units |= {
            header_unit(f"({text})") or text for text in table.distinct(keys["unit"])[1] if text
        }
    if any(unit.per_hour for unit in map(find_unit, units) if unit):
        raise InputError(
            f"{table.name} holds intensities. Give depths: multiply each by its duration."
        )
    try:
        if len({parse_unit(unit) for unit in units}) > 1:
            raise InputError(
                f"It mixes units ({name_some(sorted(units))}). Convert the values to one."
            )
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    return min(units, default=None)


def _values(table: Table, place: int) -> Floats:
    values = table.numbers(place, depths=True)
    # A run of nines marks a gap in many archives. It is taken as one only if it towers over every
    # real value.
    nines = np.flatnonzero(values >= 99.9)
    nines = nines[np.isin(values[nines], (99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 99999.9))]
    if 0 < len(nines) < len(values):
        nines = nines[values[nines] > 3 * np.nan_to_num(np.delete(values, nines), posinf=0).max()]
        if len(nines):
            table.note_codes(place, nines, values[nines[0]])
            values[nines] = np.nan
    return values


def table_observations(table: Table, stem: str, *, one_of_many: bool = False) -> Observations:
    """The series in a table. A table with values but no ids belongs to the gauge `stem`."""
    keys = {role: place for role in KEY_ROLES if (place := table.find(role)) is not None}
    if not keys and not table.headers[0]:
        # pandas and R leave the header of a table's index empty.
        first = "station" if all(map(_header_year, table.headers[1:])) else "date"
        table, keys = table.renamed(0, first), {first: 0}
    role, columns = _spread(table, keys, stem if one_of_many else "")
    if role != "year" and not {"year", "date", "time", "day"} & set(keys):
        raise table.lacks("year", "'year' or 'date'")
    rows, copies = len(table), len(columns)
    values = (
        np.concatenate([_values(table, place) for place in columns])
        if copies > 1
        else _values(table, *columns)
    )
    meanings = list(columns.values())
    if role == "station":
        ids = pd.Categorical(meanings).repeat(rows)
    elif "station" in keys:
        ids = table.ids(keys["station"])
        ids = ids.take(np.tile(np.arange(rows), copies)) if copies > 1 else ids
    else:
        ids = one_station(stem, len(values))
    result = Observations(
        table.name, ids, values, np.tile(table.body.index.to_numpy(dtype=np.int32), copies)
    )
    result.unit = _unit(table, list(columns), keys)
    result.flow = any(forms(table.headers[place]) & FLOW_WORDS for place in columns)
    if role == "duration":
        result.labels = {parse_duration(text): duration_label(text) for text in meanings}
        result.duration = np.repeat([parse_duration(text) for text in meanings], rows)
    elif "duration_min" in keys:
        result.duration = np.tile(_durations(table, keys["duration_min"], result.labels), copies)

    if role == "year":
        result.year = np.repeat(meanings, rows)
    elif (place := _year_column(table, keys, result, role)) is not None:
        result.year = np.tile(table.whole(place, "year"), copies)
    else:
        spread = {role: np.repeat(meanings, rows)} if role in ("month", "day") else {}
        result.time = row_times(table, values, **spread)
    if role != "station" and "station" not in keys:
        moments = pd.DataFrame(
            {"time": result.time, "year": result.year, "duration": result.duration}
        ).head(100_000)
        if moments.duplicated().mean() > 0.3:
            raise table.lacks("station")
    if role != "value" or "station" not in keys:
        unused = [
            h
            for place, h in enumerate(table.headers)
            if h and place not in {*columns, *keys.values()}
        ]
        table.notes.add("Columns not used: {example}.", len(unused), example=name_some(unused))
    return result


def _year_column(table: Table, keys: dict[str, int], found: Observations, role: str) -> int | None:
    """The column of years, if the table holds one value a year rather than a dated series."""
    if "year" not in keys:
        place = keys.get("date", keys.get("time"))
        sample = [] if place is None else table.body.iloc[:50, place].astype(str)
        return (
            place
            if len(sample) and all(re.fullmatch(r"\s*\d{4}\s*", text) for text in sample)
            else None
        )
    if role in ("month", "day"):
        return None
    if not {"date", "month", "day"} & set(keys):
        return keys["year"]
    # Beside a year, a date may only say when that year's maximum fell.
    years = np.tile(table.whole(keys["year"], "year"), len(found.value) // len(table))
    head = pd.DataFrame(
        {"id": found.station.codes, "year": years, "duration": found.duration}
    ).head(100_000)
    if head.duplicated().mean() < 0.3:
        return keys["year"]
    if "date" not in keys and "month" not in keys:
        raise table.lacks("month")
    return None


def agency_rows(
    table: Table, value: int, agency: str, unit: str | None, *, digits: int = 0
) -> Observations:
    """The dated values in one column of an agency's table. Ids are padded to `digits`."""
    ids = table.ids(table.require("station"))
    if digits:
        padded = pd.Categorical(ids.categories.str.zfill(digits))
        ids = pd.Categorical.from_codes(padded.codes[ids.codes], dtype=padded.dtype)
    values = table.numbers(value, codes=(), depths=True)
    coded = np.isin(values, (-999, -9999))
    table.notes.add(f"Left out {{count}} value(s) that {agency} marks as missing.", coded.sum())
    values[coded] = np.nan
    if (times := row_times(table, values)) is None:
        raise table.lacks("date")
    return Observations(table.name, ids, values, table.body.index.to_numpy(), time=times, unit=unit)
