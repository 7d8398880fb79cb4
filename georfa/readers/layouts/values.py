"""Which column holds the rain, and whether the columns of a table can be gauges."""

import re

import numpy as np

from georfa.core.headers import (
    FLOW_WORDS,
    OTHER_VARIABLES,
    RAIN_WORDS,
    SPELLINGS,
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
from georfa.errors import InputError, name_some
from georfa.readers.layouts.margins import is_summary
from georfa.readers.layouts.qualifiers import is_text
from georfa.readers.tables.cells import Table
from georfa.readers.tables.numbers import rough_number

# With a word for rain, these make the header of something other than its depth.
_NOT_DEPTHS = word_set(
    "days hours duration type form indicator ind probability normal anomaly percent cumulative "
    "cum running ytd date time count source mean"
)
_VALUE_WORDS = SPELLINGS["value"][0] | SPELLINGS["value"][1]


def peek(table: Table, place: int) -> np.ndarray:
    """Some of a column's numbers, from the same rows as any other column's. Codes are NaN."""
    values = np.array(list(map(rough_number, table.sample(place, 2000))))
    return np.where(values < 0, np.nan, values)


def _is_something_else(header: str) -> bool:
    said = set(words(header)) - ({"mean"} if mentions(header, FLOW_WORDS) else set())
    said -= {"days", "hours"} if header_duration(header) else set()
    return mentions(header, OTHER_VARIABLES) or bool(said & _NOT_DEPTHS)


def _is_candidate(header: str) -> bool:
    if forms(header) & _VALUE_WORDS:
        return True
    return mentions(header, RAIN_WORDS | FLOW_WORDS) and not _is_something_else(header)


def value_column(
    table: Table, keys: dict[str, int], free: list[int], headers: dict[int, str], named_file: bool
) -> int | None:
    """The one column of rain or flow, if the table has one. Two are a question."""
    exact = [
        p for p in table.candidates("value") if p in free and forms(table.headers[p]) & _VALUE_WORDS
    ]
    found = [place for place, header in headers.items() if _is_candidate(header)]
    found = sorted({*found, *(place for place in exact if not is_text(table, place))}) or exact
    others = {
        place: header
        for place, header in headers.items()
        if place not in found and not _is_something_else(header) and not unknown_unit(header)
    }
    # "Max" heads annual values, also beside their year's total; but beside gauges it sums them up.
    annual = "year" in keys and not {"date", "month", "day", "day_of_year"} & set(keys)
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
        baselines = [h for h in others.values() if not stated or header_unit(h)]
        if exact or "station" in keys or not baselines:
            return place
        raise InputError(
            f"{table.name}: '{table.headers[place]}' may be the only rain, or one gauge beside "
            f'{name_some(baselines)}. Set columns = {{ value = "{table.headers[place]}" }}, '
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
    return all(re.fullmatch(r"[a-z]|[a-z]*\d+", text) for text in own) and not any(
        header_duration(table.headers[place]) for place in places
    )


def why_not_gauges(table: Table, keys: dict[str, int], headers: dict[int, str]) -> str | None:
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
    samples = {header: peek(table, place) for place, header in headers.items()}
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
    annual = not {"date", "month", "day", "day_of_year"} & set(keys)
    if annual and len(sizes) <= 4 and sizes[large] > 6 * sizes[small]:
        return (
            f"'{large}' is {sizes[large] / max(sizes[small], 1e-9):.0f} times as large as '{small}'"
        )
    return None
