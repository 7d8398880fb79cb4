"""The dates that a table gives for its annual extremes."""

import numpy as np

from georfa.errors import InputError
from georfa.readers.layouts.times import DATE_ROLES, Times, is_day_of_month, row_times
from georfa.readers.observations import Observations
from georfa.readers.tables.cells import Table
from georfa.readers.tables.numbers import MISSING_WORDS


def stated_dates(table: Table, keys: dict[str, int], found: Observations) -> Times | None:
    """The date beside each year, or NaT. The values do not depend on it, so no fault stops them."""
    assert found.year is not None
    if "year" not in keys or not {"date", "day", "day_of_year"} & set(keys):
        return None
    if len(found.value) > len(table):
        table.notes.add(f"Did not use the dates of {table.name}: a row has several values.")
        return None
    blank = np.any([table.parse(keys[role], _gaps) for role in DATE_ROLES if role in keys], axis=0)
    known = ~blank & ~np.isnan(found.value)
    if not known.any():
        return None
    rows, dates = table.rows(known), np.full(len(table), np.datetime64("NaT", "s"))
    is_yearless = "date" in keys and all(map(is_day_of_month, rows.sample(keys["date"])))
    year = {"year": found.year[known]} if is_yearless else {}
    try:
        dates[known] = row_times(rows, found.value[known], keys, **year)
    except InputError as error:
        sentence = f"The dates of the annual values were not used. {error}"
        table.notes.add(sentence, warning="dates_not_used")
        return None
    return dates


def _gaps(texts: list[str]) -> list[bool]:
    return [text.casefold() in MISSING_WORDS for text in texts]
