"""Rows that are no data: those under the header that describe gauges, and those that sum up."""

import re

import numpy as np
import pandas as pd

from georfa.core.headers import SUMMARY_WORDS, columns_for, split_rate, squeeze, words
from georfa.core.text import as_text
from georfa.errors import InputError
from georfa.readers.tables.cells import ReadOptions, Table
from georfa.readers.tables.months import month_numbers

_LABELLED = ("date", "year", "day", "day_of_year")
_HEAD_ROWS, _FOOT_ROWS = 12, 40
# In a longer table, only the first and the last rows are looked at.
_SEARCHED_ROWS = 100_000


def _labels(table: Table, place: int, rows: slice) -> list[str]:
    return ["" if pd.isna(cell) else as_text(cell) for cell in table.body.iloc[rows, place]]


def is_summary(text: str) -> bool:
    """Whether a label is one such as Total, Std dev or Mean 1961-90."""
    found = words(re.sub(r"\b(19|20)\d\d(\s*[-–/]\s*\d{2,4})?", " ", text))
    return squeeze("".join(found)) in SUMMARY_WORDS or (bool(found) and set(found) <= SUMMARY_WORDS)


def _is_label(text: str) -> bool:
    return bool(re.search(r"[^\W\d]", text)) and (not re.search(r"\d", text) or is_summary(text))


def check_header_places(table: Table) -> None:
    """Refuse a header row that an empty cell has moved to the right of its columns."""
    headers = table.headers
    for place in (p for p, header in enumerate(headers) if not header and any(headers[:p])):
        if table.blanks(len(headers) - 1).all() and table.blanks(place).mean() < 0.5:
            raise InputError(
                f"{table.name}: column {place + 1} has values but no header, and '{headers[-1]}' "
                "has a header but no values, so the headers seem to stand over the wrong columns. "
                "Remove the empty cell from the header row, or name that column."
            )


def with_time_header(table: Table) -> Table:
    """A first column that is headed like the ids, but holds Latitude, Longitude and then years."""
    labels = _labels(table, 0, slice(_HEAD_ROWS))
    described = columns_for("lat", labels) and columns_for("lon", labels)
    return table.renamed(0, "") if described and 0 in table.candidates("station") else table


def split_margins(table: Table, keys: dict[str, int]) -> tuple[Table, Table | None]:
    """The rows of data, and those under the header that say something of each column."""
    labelled = [keys[role] for role in _LABELLED if role in keys]
    if not labelled and "month" not in keys:
        return table, None
    head, summary = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    for place in labelled:
        first = _labels(table, place, slice(_HEAD_ROWS))
        head[: len(first)] |= np.cumprod(list(map(_is_label, first)), dtype=bool)
        last = _labels(table, place, slice(-_FOOT_ROWS, None))[::-1]
        summary[::-1][: len(last)] |= np.cumprod(list(map(_is_label, last)), dtype=bool)
    if len(table) <= _SEARCHED_ROWS:
        for place in (keys[role] for role in ("year", "month", "day") if role in keys):
            summary |= table.parse(place, _summaries)
    if (head | summary).all() or not (head | summary).any():
        return table, None
    summary &= ~head
    note_summaries(table, (labelled or [keys["month"]])[0], summary)
    return table.rows(~head & ~summary), table.rows(head) if head.any() else None


def _summaries(texts: list[str]) -> list[bool]:
    found = [text for text in texts if not text.isdecimal() and is_summary(text)]
    months = month_numbers(texts) if found else {}
    return [text in found and text not in months for text in texts]


def note_summaries(table: Table, place: int, rows: np.ndarray) -> None:
    if rows.any():
        first = int(rows.argmax())
        label = as_text(table.body.iloc[first, place])
        table.notes.add(
            "Skipped {count} row(s) that sum up the data, such as {example}.",
            rows.sum(),
            example=f"'{label}' in {table.name}, row {table.body.index[first]}",
            warning="rows_skipped",
        )


def without_summary_gauges(table: Table, station: int) -> Table:
    """Without the last rows of a table of gauges, if they are labelled Mean, Max and the like."""
    last = _labels(table, station, slice(-_FOOT_ROWS, None))[::-1]
    sums = [is_summary(text) and text not in table.options.gauges for text in last]
    rows = np.arange(len(table))[::-1] < np.cumprod(sums).sum()
    if rows.all():
        return table
    note_summaries(table, station, rows)
    return table.rows(~rows)


def _label_column(keys: dict[str, int]) -> int:
    return min(place for role, place in keys.items() if role in _LABELLED)


def take_units(
    table: Table, head: Table, keys: dict[str, int], of_gauges: bool
) -> tuple[Table, Table | None]:
    """The table with the units in the rows under its header, and those rows if they are of use."""
    label, cells = _label_column(keys), head.body.to_numpy(dtype=object)
    labels = _labels(head, label, slice(None))
    for (row, place), cell in np.ndenumerate(cells):
        text = "" if pd.isna(cell) else as_text(cell).strip("()[]")
        stated = split_rate(text) or columns_for("unit", [labels[row]])
        if text and stated and place not in keys.values():
            table = table.renamed(place, f"{table.headers[place]} ({text})")
    if of_gauges and columns_for("lat", labels):
        return table, head
    table.notes.add(
        "Skipped {count} row(s) of labels under the header, such as {example}.",
        len(head),
        example=f"'{labels[0]}' in {table.name}, row {head.body.index[0]}",
        warning="rows_skipped",
    )
    return table, None


def column_descriptions(head: Table, keys: dict[str, int], gauges: dict[int, str]) -> Table:
    """The rows under the header, turned so that each gauge has a row."""
    cells = [[station, *_labels(head, place, slice(None))] for place, station in gauges.items()]
    # A row that gives each gauge's name is not a second id.
    headers = [
        "name" if columns_for("station", [label]) else label
        for label in _labels(head, _label_column(keys), slice(None))
    ]
    body = pd.DataFrame(cells, index=[place + 1 for place in gauges], dtype=object)
    options = ReadOptions(decimal=head.options.decimal, missing=head.options.missing)
    name = f"{head.name} (turned, so that a column is a row)"
    return Table(name, ["station", *headers], body, options, head.notes, head.separator)
