"""What the rows above a header say of the values, where the header itself is silent."""

import re

from georfa.core.headers import (
    FLOW_WORDS,
    OTHER_VARIABLES,
    RAIN_WORDS,
    header_duration,
    header_extreme,
    mentions,
    names_intensity,
    word_set,
    words,
)
from georfa.core.periods import MINUTES_PER_DAY, parse_duration
from georfa.errors import InputError
from georfa.readers.observations import Observations
from georfa.readers.tables.cells import Table
from georfa.readers.tables.months import month_numbers

_UNIT = re.compile(
    r"\b(inch(es)?|tenths|hundredths|cfs|cubic feet|l/s|ml/d(ay)?|(mm|in)/h(r|our)?|pulgadas)\b"
    r"|(\b0[.,]1|1/10) ?mm\b|[(\[](in|cm)[)\]]",
    re.I,
)
_SUMS = word_set("total totals totale totales sum summe suma")
_PERIODS = word_set("annual anual annuel annuelle yearly monthly")


def _titles(table: Table) -> list[str]:
    """Without the lines of a legend that explain other variables."""
    return [
        title.strip(' ,;#"')
        for title in table.titles
        if mentions(title, RAIN_WORDS | FLOW_WORDS) or not mentions(title, OTHER_VARIABLES)
    ]


def _question(table: Table, what: str, said: str, title: str, advice: str) -> InputError:
    return InputError(
        f"{table.name}: the header states no {what}, but a row above it speaks of "
        f"'{said}' ('{title[:80]}'). {advice}."
    )


def check_title_units(table: Table) -> None:
    for title in _titles(table):
        if found := _UNIT.search(title):
            raise _question(table, "unit", found[0], title, "Set units to that of the values")


def heed_titles(found: Observations, table: Table) -> None:
    """Take from the titles whether annual or monthly values are maxima or intensities.

    A duration is only asked about, because a title may name it for another reason.
    """
    times = None if found.time is None else found.time[:1000]
    if not table.titles or (times is not None and (times != times.astype("M8[M]")).any()):
        return
    titles = [text for text in _titles(table) if mentions(text, RAIN_WORDS | FLOW_WORDS | _PERIODS)]
    extremes = set(map(header_extreme, titles)) - {None}
    summed = times is not None and any(mentions(title, _SUMS) for title in titles)
    if len(extremes) == 1 and not (found.extreme or table.options.extreme or summed):
        found.extreme = extremes.pop()
    found.intensity |= not found.unit and any(map(names_intensity, titles))
    if found.duration is not None or table.options.duration or not (times is None or found.extreme):
        return
    for title in titles:
        if (stated := header_duration(title)) and parse_duration(stated) != MINUTES_PER_DAY:
            raise _question(table, "duration", stated, title, "Set duration to that of the values")


def check_totals(table: Table, columns: list[int]) -> None:
    """Ask where annual values are headed, or titled, as a year's or a month's total.

    Once the user has said what the values are, it is a warning.
    """
    texts = [table.headers[place] for place in columns if _is_total(table.headers[place])]
    texts += [
        title for title in _titles(table) if mentions(title, _SUMS) and mentions(title, RAIN_WORDS)
    ]
    if not (texts := [text for text in texts if not header_duration(text)]):
        return
    problem = "speaks of the total of a year or a month, from which no maxima can be had"
    if not (table.options.duration or table.options.extreme):
        raise InputError(
            f"{table.name}: '{texts[0][:80]}' {problem}. Only if the values are each year's "
            'largest, set extreme = "max" and their duration.'
        )
    table.notes.add(
        f"{{example}} {problem}. Check that the values are what the study says.",
        example=f"'{texts[0][:80]}' in {table.name}",
        warning="reading_assumed",
    )


def _is_total(header: str) -> bool:
    said = [word for word in words(header) if len(word) > 2]
    monthly = len(said) > 1 and any(len(word) > 3 for word in month_numbers(said))
    return monthly or bool(set(said) & (_SUMS | _PERIODS))
