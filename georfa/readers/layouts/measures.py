"""What the values measure: their unit and duration, and what georfa's own tables say of them."""

import re
from collections.abc import Iterable

from georfa.core.arrays import Integers
from georfa.core.headers import (
    FLOW_WORDS,
    OTHER_VARIABLES,
    RAIN_WORDS,
    duration_unit,
    header_extreme,
    header_unit,
    mentions,
    split_rate,
    squeeze,
    unknown_unit,
    without_unit,
    word_set,
    words,
)
from georfa.core.periods import bare_durations_unit, duration_label, parse_duration
from georfa.core.units import Variable, parse_unit
from georfa.errors import InputError, name_some
from georfa.readers.tables.cells import Table
from georfa.readers.tables.months import month_numbers
from georfa.readers.tables.numbers import CellError

_SPANS = {
    "min": "min|mins|minutes?|minutos?|minuti|minuten|mn|мин|分钟|分間|分|분",
    "h": "h|hs|hrs?|hours?|horas?|heures?|std|stunden?|or[ae]|uur|saat|jam|ч|小时|時間|시간",
    "d": "d|days?|dias?|jours?|j|tage?|giorn[oi]|gun|hari|сут|日間|天",
    "mo": "mo|months?",
}
_DURATION = re.compile(
    r"(?<![\d.,/])(\d+(?:[.,]\d+)?)[\s_-]?(?:"
    + "|".join(f"(?P<{unit}>{names})" for unit, names in _SPANS.items())
    + r")(?![a-z\d])"
)
_TITLE_UNIT = re.compile(
    r"\b(inch(es)?|tenths|hundredths|cfs|cubic feet|l/s|ml/d(ay)?|(mm|in)/h(r|our)?|pulgadas)\b"
    r"|(\b0[.,]1|1/10) ?mm\b|[(\[](in|cm)[)\]]",
    re.I,
)
_TOTALS = word_set("annual anual annuel annuelle yearly total totale sum summe suma monthly")
_HARMLESS = re.compile(
    r".*\d.*|.*\s.*|daily|hourly|monthly|annual|total|sum|mean|obs(erved)?|raw|corr(ected)?|gauge"
    r"|depth|rain|max|min|day|.{9,}|",
    re.I,
)


def header_duration(header: str) -> str | None:
    """The duration that a header states, such as "24h".

    >>> [header_duration(text) for text in ("Max 1-hr rain (mm)", "P24h", "Rx1day", "Hill 3D East")]
    ['1h', '24h', '1d', None]
    """
    inside = [text for text in re.findall(r"\(([^)]*)\)", header) if not split_rate(text)]
    name = " ".join([without_unit(header), *inside]).lower()
    found = list(_DURATION.finditer(name))
    if len(found) != 1 or mentions(header, OTHER_VARIABLES):
        return None
    before, after = name[: found[0].start()], name[found[0].end() :]
    described = mentions(header, RAIN_WORDS | FLOW_WORDS) or header_extreme(header)
    if not described and not (re.fullmatch(r"[a-z]{0,10}[\s_]?", before) and not after.strip()):
        return None
    text = f"{found[0][1].replace(',', '.')}{found[0].lastgroup}"
    try:
        parse_duration(text)
    except InputError:
        return None
    return text


def column_durations(table: Table, place: int, labels: dict[int, str]) -> Integers:
    """Minutes from a column of durations. Those written with a unit add their names to `labels`."""

    def parser(texts: list[str]) -> list[int]:
        stated = duration_unit(table.headers[place])
        if stated is None and all(map(str.isdecimal, texts)):
            stated = bare_durations_unit(list(map(int, texts)))
        minutes = []
        for number, text in enumerate(texts):
            text = text.replace(",", ".")
            if stated == "min" and re.fullmatch(r"[1-9]\d?[. \xa0\u202f]\d{3}", text):
                text = re.sub(r"\D", "", text)
            bare = not re.search(r"[^\W\d]", text)
            if bare and not stated:
                raise CellError(
                    number,
                    "has no unit. Write it like 60min or 1h, "
                    "or head the column duration_min or duration_h",
                )
            text = f"{text}{stated}" if bare else header_duration(text) or text
            try:
                minutes.append(parse_duration(text))
            except InputError:
                raise CellError(
                    number, "is not a duration. Write it like 60min, 1h or 1d"
                ) from None
            if not (bare and stated == "min"):
                labels[minutes[-1]] = duration_label(text)
        return minutes

    return table.parse(place, parser)


def stated_unit(
    table: Table, headers: Iterable[str], column: int | None = None, *, ids: bool = False
) -> tuple[str | None, float | None]:
    """The unit that headers or a column of units state, and the minutes that an intensity is per.

    With `ids`, the headers are names of gauges, and most brackets in them are no units.
    """
    found = set()
    headers = list(headers)
    cells = (
        [f"({text})" for text in table.distinct(column)[1] if text] if column is not None else []
    )
    for header in [*headers, *cells]:
        if unit := header_unit(header):
            found.add(split_rate(unit) or (unit, None))
        elif unit := unknown_unit(header):
            raise InputError(
                f"{table.name}: the values are in '{unit}', which georfa cannot convert. Convert "
                "them to mm or m3/s and correct the header, or name another column as the value."
            )
        elif not table.options.units and (unit := _strange_unit(header, header in cells, ids)):
            raise InputError(
                f"{table.name}: Unknown unit '{unit}'. If it is another name for mm, 0.1mm, cm, "
                "in, m3/s, l/s or cfs, set units to that. Otherwise convert the values."
            )
    if len({(parse_unit(name), per) for name, per in found}) > 1:
        names = name_some(
            sorted({name + ("" if per is None else " as a rate") for name, per in found})
        )
        raise InputError(f"{table.name}: It mixes units ({names}). Convert the values to one.")
    name, per = min(found, default=(None, None), key=str)
    is_depth = name is not None and parse_unit(name).variable is Variable.RAINFALL
    if is_depth and not ids and (flows := [h for h in headers if mentions(h, FLOW_WORDS)]):
        raise InputError(
            f"{table.name}: '{flows[0]}' is a flow as a depth over its catchment. "
            "Multiply by the area to get m3/s, and correct the header."
        )
    if name is None and not table.options.units:
        _check_titles(table)
    return name, per


def _strange_unit(header: str, is_cell: bool, ids: bool) -> str | None:
    inside = [text.strip() for text in re.findall(r"[(\[]([^)\]]*)[)\]]", header)]
    return next((t for t in inside if is_cell or not (ids or _HARMLESS.fullmatch(t))), None)


def _check_titles(table: Table) -> None:
    for title in table.titles:
        if found := _TITLE_UNIT.search(title):
            raise InputError(
                f"{table.name}: the header states no unit, but a row above it speaks of "
                f"'{found[0]}' ('{title.strip(' ,;#')[:80]}'). Set units to that of the values."
            )


def doubt_totals(table: Table, header: str) -> None:
    """Warn where the header of annual values speaks of a year's or a month's total."""
    said = [word for word in words(header) if len(word) > 2]
    monthly = len(said) > 1 and any(len(word) > 3 for word in month_numbers(said))
    if (monthly or set(said) & _TOTALS) and not header_duration(header):
        table.notes.add(
            "{example} speaks of the total of a year or a month, but the values were read as "
            "annual maxima. Check that they are: maxima cannot be had from totals.",
            example=f"The header '{header}' in {table.name}",
            warning=True,
        )


def names_intensity(header: str) -> bool:
    return any(word.startswith(("intens", "интенс")) or word == "rate" for word in words(header))


def described_columns(table: Table) -> dict[str, int]:
    """The columns in which `georfa extremes` says what its values are."""
    allowed = {
        "extreme": lambda text: text.lower() in ("max", "min"),
        "window": lambda text: text.lower() in ("fixed", "sliding", "calendar"),
        "stepmin": lambda text: not text or text.removesuffix(".0").isdecimal(),
        "season": lambda text: not text or parse_season(text) is not None,
    }
    return {
        name: place
        for place, header in enumerate(table.headers)
        if (name := squeeze(header)) in allowed
        and header not in table.options.columns.values()
        and all(map(allowed[name], set(table.sample(place))))
    }


def parse_season(text: str) -> tuple[int, int] | None:
    """The first and last month of "April to September"."""
    names = text.split(" to ")
    months = month_numbers(names) if len(names) == 2 else {}
    return (months[names[0]], months[names[1]]) if months and set(names) <= set(months) else None


def one_text(table: Table, place: int | None) -> str | None:
    """What a column says of every row. Rows of several kinds cannot be one series."""
    if place is None:
        return None
    texts, header = table.distinct(place)[1], table.headers[place]
    if len({text.lower() for text in texts}) > 1:
        raise InputError(
            f"{table.name}: the column '{header}' holds {name_some(map(repr, texts))}, which "
            f'cannot be analysed together. Choose with where = {{ "{header}" = "..." }}.'
        )
    return texts[0].lower() or None
