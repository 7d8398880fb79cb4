"""The United States Geological Survey: daily values in RDB files."""

import re
from dataclasses import replace

import pandas as pd

from georfa.core.text import Notes
from georfa.errors import InputError, name_some
from georfa.readers.layouts import agency_rows
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import ReadOptions, Table
from georfa.readers.tables.delimited import split

# Parameter and statistic: daily mean discharge, and daily total precipitation.
_USGS_COLUMNS = {"00060_00003": "cfs", "00045_00006": "in"}
# Tab-separated as published, or as a spreadsheet has saved it since.
_USGS_HEADER = re.compile(rb'(?mi)^ *"?agency_cd"? *([\t,;])')
_USGS_NO_FLOW = ("Dry", "ZFl")


def _series(content: bytes, name: str, options: ReadOptions, notes: Notes) -> Observations | None:
    """An RDB file: for each site a header, a row of field widths, then its days."""
    if not (header := _USGS_HEADER.search(content, 0, 200_000)):
        return None
    text, separator = content.decode(), header[1].decode()
    rows, units = [], set()
    place = 0
    for number, line in enumerate(text.split("\n"), 1):
        cells = split(line, separator) or [""]
        if cells[0].lower() == "agency_cd":
            cells = [cell.lower() for cell in cells]
            place = _usgs_column(cells, name, options)
            units.add(_USGS_COLUMNS.get(cells[place][-11:]))
        elif place and cells[0] and not re.fullmatch(r"#.*|\d+[sdn]", cells[0]):
            cells += [""] * (place + 2)
            rows.append((number, cells[1], cells[2], cells[place], cells[place + 1]))
    if not rows or len(units) > 1:
        raise InputError(
            f"{name} holds {'both flow and rainfall' if rows else 'no days'}. "
            "Download one daily series."
        )
    body = pd.DataFrame(rows).set_index(0)
    # Letters in place of a value say why there is none (Ice, Eqp, Ssn, ...), or that the river was
    # dry.
    dry, coded = body[3].isin(_USGS_NO_FLOW), body[3].str.fullmatch(r"[A-Za-z_*]+")
    body[3] = body[3].mask(coded, "").mask(dry, "0")
    notes.add(
        "Left out {count} day(s) with a USGS code such as Ice or Eqp in place of a value.",
        (coded & ~dry).sum(),
    )
    notes.add(
        "Kept {count} day(s) that the USGS marks as provisional.", body[4].str.startswith("P").sum()
    )
    notes.add(
        "Kept {count} day(s) that the USGS marks as estimated.", body[4].str.contains(r"\be$").sum()
    )
    table = Table(
        name, ["station", "date", "value", "code"], body, replace(options, columns={}), notes, ""
    )
    return agency_rows(table, 2, FORMAT.name, units.pop())


def _usgs_column(headers: list[str], name: str, options: ReadOptions) -> int:
    if "tz_cd" in headers or headers[2:3] != ["datetime"]:
        raise InputError(
            f"{name} is a USGS file, but not of daily values. Download the daily mean discharge."
        )
    if options.columns.get("value") in headers:
        return headers.index(options.columns["value"])
    for ending in _USGS_COLUMNS:
        if (
            len(
                places := [place for place, header in enumerate(headers) if header.endswith(ending)]
            )
            == 1
        ):
            return places[0]
    raise InputError(
        f"{name} has no single column of daily mean discharge (00060_00003) among "
        f'{name_some(headers[3:])}. Set columns = {{ value = "..." }}.'
    )


FORMAT = AgencyFormat("USGS", text_series=_series)
