"""What the columns of values stand for: one series, or gauges, years, months, days or durations."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from georfa.core.headers import (
    RAIN_WORDS,
    columns_for,
    header_duration,
    header_unit,
    squeeze,
    without_unit,
    words,
)
from georfa.core.periods import USUAL_MINUTES, bare_durations_unit, parse_duration
from georfa.core.text import loose_id
from georfa.errors import InputError, name_some
from georfa.readers.layouts.margins import is_summary
from georfa.readers.layouts.qualifiers import is_text
from georfa.readers.layouts.times import clock_seconds
from georfa.readers.layouts.values import peek, value_column, why_not_gauges
from georfa.readers.tables.cells import Table
from georfa.readers.tables.dates import header_year, is_date, parse_dates
from georfa.readers.tables.months import month_numbers
from georfa.readers.tables.numbers import CellError

_NOT_GAUGES = re.compile(r"|unnamed\d*|index|no|notes?|comments?|remarks?")
_PLACE_ROLES = ("lon", "lat", "x", "y", "elevation", "map_mm")
_INITIALS = ("jfmamjjasond", "efmamjjasond", "gfmamglasond")


@dataclass(frozen=True)
class Spread:
    """`role` is "value", or what `columns` gives for each: a gauge, year, month, day, time, date
    or duration.
    """

    role: str
    columns: dict[int, Any]
    bare_unit: str = ""  # of durations that are headed by numbers alone

    @property
    def setting(self) -> str | None:
        """The value of column_per that says the same."""
        return None if self.role == "value" else f"{self.role}_{self.bare_unit}".rstrip("_")


def find_spread(table: Table, keys: dict[str, int], free: list[int], stem: str) -> Spread:
    """The columns of values among `free`. `stem` is the file's name, if that may be an id."""
    options = table.options
    if "value" in options.columns:
        return Spread("value", {table.require("value"): None})
    known = set(map(loose_id, options.gauges))
    headers = {
        place: header
        for place in free
        if loose_id(header := table.headers[place]) in known or _may_hold_values(table, keys, place)
    }
    if table.headerless and len(headers) == 1:
        return Spread("value", dict.fromkeys(headers))
    if options.column_per:
        return _as_stated(table, headers, options.column_per)
    matched = sum(loose_id(_gauge_id(header)) in known for header in headers.values())
    listed = "station" not in keys and 2 * matched > min(len(headers), len(known))
    if listed and loose_id(stem) not in known and not _is_month_of_days(keys, headers):
        return _gauges(headers, known)
    by_headers = table.named("value") is None and not table.headerless
    if by_headers and (spread := _patterned(table, keys, headers)):
        return spread
    if (place := value_column(table, keys, free, headers, bool(stem))) is not None:
        return Spread("value", {place: None})
    if "station" in keys or not headers:
        raise table.lacks("value")
    if doubt := why_not_gauges(table, keys, headers):
        raise InputError(
            f"{table.name}: the columns {name_some(headers.values(), 12)} do not look like "
            "gauges: "
            f'{doubt}. Name the one with the rain or flow, as columns = {{ value = "..." }}. '
            'Only if each is a gauge, set column_per = "gauge".'
        )
    return _gauges(headers, known)


def _may_hold_values(table: Table, keys: dict[str, int], place: int) -> bool:
    header = table.headers[place]
    if _NOT_GAUGES.fullmatch(squeeze(header)) or is_summary(without_unit(header)):
        return False
    located = any(columns_for(role, [header]) for role in _PLACE_ROLES if len(header) > 1)
    # North and East are also names of gauges, whose values vary.
    located = located and ("station" in keys or len(set(table.sample(place))) == 1 < len(table))
    return not located and not is_text(table, place)


def _gauge_id(header: str) -> str:
    return re.sub(r"\s*[(\[][^()]*[)\]]$", "", header) if header_unit(header) else header


def _gauges(headers: dict[int, str], known: set[str]) -> Spread:
    return Spread(
        "gauge",
        {
            place: header if loose_id(header) in known else _gauge_id(header)
            for place, header in headers.items()
        },
    )


def _each(reader: Callable[[str], Any]) -> Callable[[dict[int, str]], dict[int, Any]]:
    return lambda headers: {
        place: meaning
        for place, header in headers.items()
        if (meaning := reader(header)) is not None
    }


def _numbered(header: str, most: int) -> int | None:
    found = re.fullmatch(r"[^\W\d]{0,20}(\d{1,2})[^\W\d]?", squeeze(without_unit(header)))
    return int(found[1]) if found and 1 <= int(found[1]) <= most else None


def _months(headers: dict[int, str]) -> dict[int, int]:
    names = {place: without_unit(header) for place, header in headers.items()}
    initials = "".join(map(squeeze, names.values()))
    if len(names) == 12 and initials in _INITIALS:
        return dict(zip(names, range(1, 13), strict=True))
    months = month_numbers(names.values())
    if len(months) < 2:
        # "Rain Jan", "Rain Feb": without the words that all share.
        shared = set.intersection(*(set(words(name)) for name in names.values())) if names else ()
        names = {p: " ".join(w for w in words(n) if w not in shared) for p, n in names.items()}
        months = month_numbers(names.values()) if shared else months
    return {place: months[name] for place, name in names.items() if name in months}


def _clock(header: str) -> float | None:
    found = re.fullmatch(r"(?:h|hr|hour)?[\s_]?(\d\d?(?::?\d\d)?)\s?h?", without_unit(header))
    try:
        return clock_seconds([found[1]])[0] if found else None
    except CellError:
        return None


def _dates(table: Table, headers: dict[int, str]) -> dict[int, Any]:
    dated = {place: header for place, header in headers.items() if is_date(header)}
    if not dated:
        return {}
    try:
        dates = parse_dates(list(dated.values()), table.options.date_order)
    except CellError as error:
        header = list(dated.values())[error.place]
        raise InputError(f"{table.name}: the header '{header}' {error}.") from None
    return dict(zip(dated, dates, strict=True))


def _bare_numbers(headers: dict[int, str]) -> dict[int, float]:
    names = {place: without_unit(header).replace(",", ".") for place, header in headers.items()}
    found = {p: re.fullmatch(r"[a-z]{0,8}[\s_]?(\d+\.?\d*)", name) for p, name in names.items()}
    return {place: float(number[1]) for place, number in found.items() if number}


def _durations(headers: dict[int, str]) -> dict[int, str]:
    found = _each(header_duration)(headers)
    if found:
        # Beside hours, an m is minutes.
        short = {p: re.sub(r"(?<=\d)\s?(m|')$", "min", without_unit(h)) for p, h in headers.items()}
        found = _each(header_duration)(short) | found
    return dict(sorted(found.items()))


def _in_unit(bare: dict[int, float], unit: str) -> Spread:
    return Spread("duration", {place: f"{number:g}{unit}" for place, number in bare.items()}, unit)


def _as_stated(table: Table, headers: dict[int, str], role: str) -> Spread:
    if role == "gauge":
        found: dict[int, Any] = _gauges(headers, set(map(loose_id, table.options.gauges))).columns
    elif role.startswith("duration"):
        bare, found = _bare_numbers(headers), _durations(headers)
        unit = role.removeprefix("duration").lstrip("_") or bare_durations_unit(bare.values())
        if unit and bare and not found:
            return _in_unit(bare, unit)
        role = "duration"
    else:
        readers: dict[str, Callable[[dict[int, str]], dict[int, Any]]] = {
            "year": _each(header_year),
            "month": lambda names: _months(names) or _each(lambda h: _numbered(h, 12))(names),
            "day": _each(lambda header: _numbered(header, 31)),
            "time": _each(_clock),
            "date": lambda names: _dates(table, names),
        }
        found = readers[role](headers)
    if not found:
        raise InputError(
            f"{table.name}: column_per is '{table.options.column_per}', but none of its columns "
            f"({name_some(table.headers, 12)}) is headed so. Remove column_per, or correct it."
        )
    return Spread(role, found)


def _is_month_of_days(keys: dict[str, int], headers: dict[int, str]) -> bool:
    days = set(_each(lambda header: _numbered(header, 31))(headers).values())
    return "month" in keys and "day" not in keys and len(days) == 31


def _patterned(table: Table, keys: dict[str, int], headers: dict[int, str]) -> Spread | None:
    """The spread that the headers show by themselves."""

    def enough(found: dict[int, Any], fewest: int) -> bool:
        # Without a station column the headers may be gauges, of which a few happen to look like
        # one of these.
        return len(found) >= fewest and ("station" in keys or len(found) >= 0.8 * len(headers))

    dates = table.sample(keys["date"]) if "date" in keys else []
    yearless = len({year for text in dates for year in re.findall(r"\d{4}", text)}) <= 1
    if "year" not in keys and yearless:
        if enough(found := _each(header_year)(headers), 2 if dates else 1):
            return Spread("year", found)
        if not dates and enough(found := _dates(table, headers), 2):
            return Spread("date", found)
    if dates or "day" in keys:
        found = _each(_clock)(headers)
        clocks = all(":" in headers[place] for place in found)
        hourly = len(found) == 24 and (np.diff(sorted(found.values())) == 3600).all()
        if enough(found, 2) and (clocks or hourly) and not {"time", "hour"} & set(keys):
            if clocks or "station" in keys or not all(map(str.isdecimal, headers.values())):
                return Spread("time", found)
            raise _ambiguous(table, headers, "time", "hours of the day")
    found = _each(lambda header: _numbered(header, 31))(headers)
    if len(set(found.values())) == len(found) == 31 and "day" not in keys:
        monthly = "month" in keys or (bool(dates) and _are_months(table, keys["date"]))
        if monthly and (dates or "year" in keys):
            return Spread("day", found)
    if "duration_min" not in keys and (spread := _duration_spread(table, keys, headers, enough)):
        return spread
    if "year" in keys and not {"date", "month", "day_of_year"} & set(keys):
        return _month_spread(table, keys, headers)
    return None


def _are_months(table: Table, place: int) -> bool:
    try:
        dates = parse_dates(table.sample(place), table.options.date_order or "dmy")
    except CellError:
        return False
    return bool((dates == dates.astype("M8[M]")).all())


def _ambiguous(table: Table, headers: dict[int, str], role: str, what: str) -> InputError:
    return InputError(
        f"{table.name}: the columns {name_some(headers.values())} may be {what} or gauges. "
        f'Set column_per = "{role}" or "gauge".'
    )


def _duration_spread(
    table: Table, keys: dict[str, int], headers: dict[int, str], enough: Callable[..., bool]
) -> Spread | None:
    found = _durations(headers)
    if enough(found, 2):
        if odd := [h for p, h in headers.items() if p not in found and re.match(r"[\d½¼]", h)]:
            raise InputError(
                f"{table.name} has a column for each duration, but '{odd[0]}' is none. "
                "Write it like 30min, 1h or 1d."
            )
        if len({parse_duration(text) for text in found.values()}) == len(found):
            return Spread("duration", found)
        return None
    bare = _bare_numbers(headers)
    numbers = sorted(bare.values())
    usual = any({scale * n for n in numbers} <= USUAL_MINUTES for scale in (1, 60, 1440))
    if not enough(bare, 2) or not usual or len(set(numbers)) < len(numbers):
        return None
    cells = np.column_stack([peek(table, place) for place in sorted(bare, key=bare.__getitem__)])
    steps = np.diff(cells, axis=1)
    steps = steps[~np.isnan(steps)]
    ordered = (steps != 0).any() and max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
    unit = bare_durations_unit(numbers)
    if unit and ordered:
        return _in_unit(bare, unit)
    counted = numbers == list(range(1, len(numbers) + 1))
    named = not all(header.replace(".", "").isdecimal() for header in headers.values())
    if unit or (ordered and len(steps) >= 10 and not (counted and named)):
        raise InputError(
            f"{table.name}: the columns {name_some(headers.values())} look like durations, but "
            'have no unit. Set column_per = "duration_min", "duration_h" or "duration_d"; '
            'or "gauge", if they are ids.'
        )
    return None


def _month_spread(table: Table, keys: dict[str, int], headers: dict[int, str]) -> Spread | None:
    found = _months(headers)
    by_day = "day" in keys
    if len(found) >= 2 and (by_day or "station" in keys or len(found) >= 0.5 * len(headers)):
        between = [h for p, h in headers.items() if min(found) < p < max(found) and p not in found]
        beside = [h for p, h in headers.items() if p not in found and len(found) < 12]
        if len(set(found.values())) < len(found):
            raise InputError(f"{table.name} has two columns for one month. Remove one of each.")
        if strange := between or (beside if len(headers) == 12 else []):
            raise InputError(
                f"{table.name} has a column for each month, but '{strange[0]}' is no month's name "
                "that georfa knows. Rename it, or remove it."
            )
        return Spread("month", found)
    found = _each(lambda header: _numbered(header, 12))(headers)
    if len(headers) == len(set(found.values())) == 12:
        prefix = re.sub(r"\d", "", squeeze(next(iter(headers.values()))))
        if by_day or "station" in keys or prefix == "m" or columns_for("month", [prefix]):
            return Spread("month", found)
        if not prefix or prefix in RAIN_WORDS | {"p"}:
            raise _ambiguous(table, headers, "month", "months")
    return None
