"""Mexico's CONAGUA: the daily files of its national climate database."""

import re
from copy import copy
from dataclasses import replace

import pandas as pd

from georfa.core.headers import squeeze, without_unit
from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.agencies import columns
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import ReadOptions, Table
from georfa.readers.tables.delimited import first_lines

# Newer files have FECHA on this line, and older ones beside the units on the next.
_HEADER = re.compile(r"\s*(FECHA\s+)?PRECIP(\s+[^\s(]\S*)+\s*", re.I)
_NOT_A_DAY = re.compile(r"\s*(-*|(FECHA\s+)?\(MM\).*)\s*", re.I)


def _from_text(
    content: bytes, name: str, options: ReadOptions, notes: Notes
) -> Observations | None:
    """The file as published, whose headers do not stand over their columns."""
    head = first_lines(content, 60)
    start = next((number for number, line in enumerate(head) if _HEADER.fullmatch(line)), None)
    if start is None or squeeze(options.columns.get("value", "PRECIP"))[:6] != "precip":
        return None
    if not _station(head[:start]) and "\t\t" not in head[start]:
        return None
    others = head[start].upper().partition("PRECIP")[2].strip()
    rows, width = {}, 2 + len(others.split("\t" if "\t" in others else None))
    for number, line in enumerate(content.decode().split("\n")[start + 1 :], start + 2):
        if _NOT_A_DAY.fullmatch(line):
            continue
        cells = line.split() if len(line.split()) == width else line.split("\t")
        if len(cells) != width:
            raise InputError(
                f"{name}, row {number}: '{line.strip()[:50]}' is not a date and {width - 1} "
                "values. Correct it, with NULO for a gap."
            )
        rows[number] = cells[:2]
    if not rows:
        raise InputError(f"{name} has no days below its header. Remove it, or download it again.")
    body = pd.DataFrame.from_dict(rows, orient="index")
    table = Table(name, ["FECHA", "PRECIP"], body, replace(options, columns={}), notes, "\t")
    table.titles = head[:start]
    return _series(table, 1)


def _from_table(table: Table) -> Observations | None:
    """The file as a spreadsheet has saved it since."""
    names = [squeeze(without_unit(header)) for header in table.headers]
    if [name for name in names if name][:2] != ["fecha", "precip"] or not names[0]:
        return None
    place = names.index("precip")
    if table.options.columns.get("value") and table.find("value") != place:
        return None
    # The header has one tab more than the rows, which puts PRECIP over the evaporation.
    if place == 2 and any(table.distinct(1)[1]) and not any(table.distinct(len(names) - 1)[1]):
        return _series(table, 1)
    return _series(table, place) if _station(table.titles) else None


def _station(titles: list[str]) -> str | None:
    fields = columns.title_fields(titles)
    return next((fields[key] for key in fields if re.fullmatch(r"estaci.{0,2}n", key)), None)


def _series(table: Table, value: int) -> Observations:
    table, options = copy(table), table.options
    table.options = replace(
        options, missing=[*options.missing, "NULO"], date_order=options.date_order or "dmy"
    )
    ids = columns.gauge_ids(table, stated=_station(table.titles))
    found = columns.dated_values(table, ids, 0, value, "mm")
    fields = columns.title_fields(table.titles)
    place = map(fields.get, ("longitud", "latitud", "altitud", "nombre"))
    found.stations = columns.stated_place(ids[0], *place)
    return found


FORMAT = AgencyFormat("CONAGUA", text_series=_from_text, table_series=_from_table)
