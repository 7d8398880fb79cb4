"""GHCN-Daily as NOAA's long CSV files, by station or by year: a row a day and element."""

import re
from dataclasses import replace

import numpy as np

from georfa.core.text import Notes
from georfa.readers.agencies import columns, ghcn
from georfa.readers.agencies.flags import Marks, column_marks
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables import text_table
from georfa.readers.tables.cells import ReadOptions, Table

_HEADERS = ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME")
_ROW = re.compile(
    rf'(?m)^[ "]*{ghcn.ID}[ "]*([,;\t])[ "]*[\d./-]{{8,10}}[ "]*\1'
    r'[ "]*[A-Z0-9*]{4}[ "]*\1'.encode()
)


def _without_header(
    content: bytes, name: str, options: ReadOptions, notes: Notes
) -> Observations | None:
    if not (first := _ROW.search(content[:1000])):
        return None
    above, separator = content[: first.start()], first[1]
    if any(line.strip(separator).count(separator) > 2 for line in above.split(b"\n")):
        return None  # it has a header
    content = above + separator.join(map(str.encode, _HEADERS)) + b"\n" + content[first.start() :]
    table = text_table(content, name, replace(options, columns={}), notes)
    table.body.index -= 1
    return _series(table)


def _series(table: Table) -> Observations | None:
    if not (table.has_headers("element", "datavalue") or table.has_headers("element", "qflag")):
        return None
    value, date = columns.value_column(table, "DATA_VALUE", "VALUE"), table.find("date")
    if value is None or date is None:
        return None
    elements = table.text(table.require_named("ELEMENT"))
    others = ~np.isin(elements, ghcn.ELEMENTS)
    table.notes.add("Skipped {count} row(s) of elements other than precipitation.", others.sum())

    def read(element: str) -> tuple[Observations, list[Marks]]:
        rows = table.rows(elements == element)
        if not len(rows):
            return columns.no_values(table.name), []
        found = columns.dated_values(rows, columns.gauge_ids(rows, "ID"), date, value, None)
        return found, [column_marks(rows, rows.named(header)) for header in _HEADERS[4:7]]

    return columns.in_tenths(ghcn.from_elements(read, table.options, table.notes))


FORMAT = AgencyFormat(
    "GHCN-Daily", text_series=_without_header, table_series=_series, guess_unit=columns.ask_unit
)
