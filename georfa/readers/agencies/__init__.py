"""Files from weather and water agencies, recognised by their content: a module for each format."""

from dataclasses import replace

import pandas as pd

from georfa.core.text import Notes
from georfa.readers.agencies import atlas14, bureau, climate_data_online, dwd, ecad, ghcn, usgs
from georfa.readers.observations import Observations
from georfa.readers.tables.cells import ReadOptions, Table

# The first format that knows a file reads it.
FORMATS = (
    ghcn.FORMAT,
    dwd.FORMAT,
    atlas14.FORMAT,
    usgs.FORMAT,
    ecad.FORMAT,
    bureau.FORMAT,
    climate_data_online.FORMAT,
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
            return replace(found, agency=agency)
    return None


def table_series(table: Table) -> Observations | None:
    """The series of an agency's table, unless the user has named its column of values."""
    if "value" in table.options.columns:
        return None
    for agency in FORMATS:
        if agency.table_series and (found := agency.table_series(table)):
            return replace(found, agency=agency)
    return None
