"""Files from weather and water agencies, recognised by their content: a module for each format."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import pandas as pd

from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.agencies import (
    atlas14,
    bureau,
    climate_data_online,
    conagua,
    dwd,
    ecad,
    eccc,
    ghcn,
    ghcn_csv,
    hidroweb,
    knmi,
    meteo_france,
    usgs,
    usgs_csv,
)
from georfa.readers.files import stem
from georfa.readers.layouts.qualifiers import rows_where
from georfa.readers.observations import AgencyFormat, Observations, one_station
from georfa.readers.tables.cells import ReadOptions, Table

# The first format that knows a file reads it.
FORMATS = (
    ghcn.FORMAT,
    ghcn_csv.FORMAT,
    dwd.FORMAT,
    atlas14.FORMAT,
    usgs.FORMAT,
    usgs_csv.FORMAT,
    meteo_france.FORMAT,
    ecad.FORMAT,
    bureau.FORMAT,
    climate_data_online.FORMAT,
    conagua.FORMAT,
    eccc.FORMAT,
    hidroweb.FORMAT,
    knmi.FORMAT,
)


def station_list(content: bytes, name: str) -> pd.DataFrame | None:
    """The gauges of an agency's list that is not a plain table."""
    for agency in FORMATS:
        if agency.station_list and (gauges := agency.station_list(content, name)) is not None:
            return gauges
    return None


def text_series(
    content: bytes, name: str, options: ReadOptions, notes: Notes
) -> Observations | None:
    """The series of an agency file that is not a plain table."""
    for agency in FORMATS:
        if agency.text_series and (found := agency.text_series(content, name, options, notes)):
            if options.where:
                raise InputError(
                    f"where chooses the rows of a table, but {name} is in the {agency.name} "
                    "format, which has no such columns. Remove where."
                )
            return _signed(found, agency, stem(Path(name)), options)
    return None


def table_series(table: Table, title: str) -> Observations | None:
    """The series of an agency's table, unless the user has named a column of something else.

    A table that states no id belongs to the gauge `title`.
    """
    # What `where` leaves out is said only once the table has proved to be an agency's.
    chosen = copy(table)
    chosen.notes = Notes()
    chosen = rows_where(chosen)
    chosen.notes = table.notes
    for agency in FORMATS:
        if agency.table_series and (found := agency.table_series(chosen)):
            rows_where(table)
            return _signed(found, agency, title, table.options)
    return None


def _signed(
    found: Observations, agency: AgencyFormat, title: str, options: ReadOptions
) -> Observations:
    """With its format, and under the file's name if it has no id or the stations know it so."""
    found, ids = replace(found, agency=found.agency or agency), found.station.categories.tolist()
    listed = len(ids) == 1 and title in options.gauges and ids[0] not in options.gauges
    if ids == [""] or listed:
        found.station, found.title = one_station(title, len(found.value)), title
        found.stations = None if found.stations is None else found.stations.assign(station=title)
        found.nameless = True
    return found
