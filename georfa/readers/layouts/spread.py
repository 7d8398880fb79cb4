"""What the columns of values stand for: one series, or gauges, years, months, days or durations."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from georfa.core.headers import (
    FLOW_WORDS,
    OTHER_VARIABLES,
    RAIN_WORDS,
    SPELLINGS,
    columns_for,
    forms,
    header_duration,
    header_extreme,
    header_unit,
    is_flow_unit,
    mentions,
    squeeze,
    unknown_unit,
    without_unit,
    word_set,
    words,
)
from georfa.core.periods import USUAL_MINUTES, bare_durations_unit, parse_duration
from georfa.core.text import loose_id
from georfa.errors import InputError, name_some
from georfa.readers.layouts.margins import is_summary
from georfa.readers.layouts.qualifiers import is_text
from georfa.readers.layouts.times import DATE_ROLES, clock_seconds
from georfa.readers.tables.cells import Table
from georfa.readers.tables.dates import header_year, is_date, parse_dates
from georfa.readers.tables.months import month_numbers
from georfa.readers.tables.numbers import CellError, number_or_nan

_NOT_GAUGES = re.compile(r"|unnamed\d*|index|no|notes?|comments?|remarks?")
_PLACE_ROLES = ("lon", "lat", "x", "y", "elevation", "map_mm")
_INITIALS = ("jfmamjjasond", "efmamjjasond", "gfmamglasond")
# With a word for rain, these make the header of something other than its depth.
_NOT_DEPTHS = word_set(
    "days hours duration type form indicator ind probability normal anomaly percent cumulative "
    "cum running ytd date time count source mean"
)
_VALUE_WORDS = SPELLINGS["value"][0] | SPELLINGS["value"][1]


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
    if (place := _value_column(table, keys, free, headers, bool(stem))) is not None:
        return Spread("value", {place: None})
    if "station" in keys or not headers:
        raise table.lacks("value")
    if reason := _why_not_gauges(table, keys, headers):
        raise InputError(
            f"{table.name}: the columns {name_some(headers.values(), 12)} do not look like "
            f"gauges: {reason}. Name the one with the rain or flow, as "
            'columns = { value = "..." }. Only if each is a gauge, set column_per = "gauge".'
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
    ids = _each(lambda header: header if loose_id(header) in known else _gauge_id(header))
    return Spread("gauge", ids(headers))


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
    if "duration_min" not in keys and (spread := _duration_spread(table, headers, enough)):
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
    table: Table, headers: dict[int, str], enough: Callable[..., bool]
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
    cells = np.column_stack([_peek(table, place) for place in sorted(bare, key=bare.__getitem__)])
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


def _peek(table: Table, place: int) -> np.ndarray:
    """Some of a column's numbers, from the same rows as any other column's. Codes are NaN."""
    values = np.array(list(map(number_or_nan, table.sample(place, 2000))))
    return np.where(values < 0, np.nan, values)


def _is_something_else(header: str) -> bool:
    said = set(words(header)) - ({"mean"} if mentions(header, FLOW_WORDS) else set())
    said -= {"days", "hours"} if header_duration(header) else set()
    return mentions(header, OTHER_VARIABLES) or bool(said & _NOT_DEPTHS)


def _is_candidate(header: str) -> bool:
    if forms(header) & _VALUE_WORDS:
        return True
    return mentions(header, RAIN_WORDS | FLOW_WORDS) and not _is_something_else(header)


def _value_column(
    table: Table, keys: dict[str, int], free: list[int], headers: dict[int, str], named_file: bool
) -> int | None:
    """The one column of rain or flow, if the table has one. Two are a question."""
    named = [place for place in table.candidates("value") if place in free]
    exact = [place for place in named if forms(table.headers[place]) & _VALUE_WORDS]
    found = [place for place, header in headers.items() if _is_candidate(header)]
    found = sorted({*found, *(place for place in exact if not is_text(table, place))}) or exact
    others = {
        place: header
        for place, header in headers.items()
        if place not in found and not _is_something_else(header) and not unknown_unit(header)
    }
    # "Max" heads annual values, also beside their year's total; but beside gauges it sums them up.
    annual = "year" in keys and not DATE_ROLES & set(keys)
    if (annual or not found) and ("station" in keys or len(others) < 2):
        bare = {p: without_unit(table.headers[p]) for p in free if p not in found}
        bare = {p: name for p, name in bare.items() if is_summary(name) and header_extreme(name)}
        largest = [place for place, name in bare.items() if header_extreme(name) == "max"]
        exact = exact + (largest if found else list(bare))
        found = sorted({*found, *exact})
    if len(found) > 1:
        if "station" not in keys and not exact and _differ_by_ids(table, found):
            return None
        return table.only(found, "value")
    if found:
        (place,) = found
        stated = header_unit(table.headers[place])
        other_gauges = [h for h in others.values() if not stated or header_unit(h)]
        if exact or "station" in keys or not other_gauges:
            return place
        raise InputError(
            f"{table.name}: '{table.headers[place]}' may be the only rain, or one gauge beside "
            f'{name_some(other_gauges)}. Set columns = {{ value = "{table.headers[place]}" }}, '
            'or column_per = "gauge".'
        )
    if len(others) == 1:
        ((place, header),) = others.items()
        described = header_unit(header) or header_duration(header) or header_extreme(header)
        plain = squeeze(without_unit(header)) in ("p", "q", "r", "pp", "")
        if plain or (described if "station" in keys else named_file and len(headers) == 1):
            return place
        if len(headers) == 1 and (header_duration(header) or header_extreme(header)):
            return place
    summaries = [p for p in free if squeeze(without_unit(table.headers[p])) in ("total", "sum")]
    return summaries[0] if len(summaries) == 1 and not headers and "date" in keys else None


def _differ_by_ids(table: Table, places: list[int]) -> bool:
    """Whether headers such as "Rain A" and "Rain B" differ only in a letter or a number."""
    found = [set(words(without_unit(table.headers[place]))) for place in places]
    own = [" ".join(each - set.intersection(*found)) for each in found]
    timed = any(header_duration(table.headers[place]) for place in places)
    return not timed and all(re.fullmatch(r"[a-z]|[a-z]*\d+", text) for text in own)


def _why_not_gauges(table: Table, keys: dict[str, int], headers: dict[int, str]) -> str | None:
    # Among many gauges, one may well be named Wind River.
    others = [header for header in headers.values() if mentions(header, OTHER_VARIABLES)]
    if len(others) > len(headers) / 5 or any(forms(h) & OTHER_VARIABLES for h in others):
        return f"'{others[0]}' is another variable"
    for header in headers.values():
        if unit := unknown_unit(header):
            return f"'{header}' is in {unit}"
    if table.headerless and len(headers) > 1:
        return "they have no headers"
    if len({header_unit(header) is None for header in headers.values()}) > 1:
        return "only some have a unit"
    if len({header_extreme(header) for header in headers.values()} | {None}) > 2:
        return "they are the largest and the smallest of something"
    numbered = all(re.search(r"\d{3}", header) for header in headers.values())
    # Rivers differ in size, and some run dry.
    rivers = is_flow_unit(table.options.units or header_unit(next(iter(headers.values()))))
    if len(headers) == 1 or numbered or rivers:
        return None
    samples = {header: _peek(table, place) for place, header in headers.items()}
    samples = {h: values for h, v in samples.items() if len(values := v[~np.isnan(v)]) >= 10}
    if not samples:
        return None
    dry = {header: np.mean(values == 0) for header, values in samples.items()}
    driest = max(dry, key=dry.__getitem__)
    never_dry = [h for h, share in dry.items() if share < 0.02 and len(samples[h]) >= 100]
    if len(never_dry) > len(dry) / 10 and dry[driest] > 0.3:
        return f"'{driest}' has dry days, but '{never_dry[0]}' has hardly any"
    sizes = {header: np.mean(values) for header, values in samples.items()}
    small, large = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    annual = not DATE_ROLES & set(keys)
    if annual and len(sizes) <= 4 and sizes[large] > 6 * sizes[small]:
        ratio = sizes[large] / max(sizes[small], 1e-9)
        return f"'{large}' is {ratio:.0f} times as large as '{small}'"
    return None
