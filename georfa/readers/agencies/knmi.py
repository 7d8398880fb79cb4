"""The Royal Netherlands Meteorological Institute: daily and hourly rain."""

import re

import numpy as np
import pandas as pd

from georfa.readers.agencies import columns
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

_TRACE = -1
# Under "STN LON(east) LAT(north) ALT(m) NAME", in files from the download service.
_PLACE = re.compile(r'[\s"#]*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(.*?)[\s",;]*')


def _series(table: Table) -> Observations | None:
    if not table.has_headers("stn", "yyyymmdd"):
        return None
    # RH is from the automatic stations, and RD from the gauges that are read at 8:00.
    if (value := columns.value_column(table, "RH", "RD")) is None:
        if "value" in table.options.columns or table.candidates("value"):
            return None
        raise table.lacks("value", "precipitation (RH or RD)")
    ids = columns.gauge_ids(table, "STN")
    found = columns.dated_values(table, ids, table.require_named("YYYYMMDD"), value, None)
    traces = found.value == _TRACE
    table.notes.add("Read {count} trace(s), which KNMI writes as -1, as zero.", traces.sum())
    found.value[traces] = 0
    if (hour := columns.first_column(table, "HH", "H")) is not None and found.time is not None:
        # Hour 24 ends at midnight, and belongs to the day of its row.
        found.time = found.time + (table.whole(hour, "hour") - 1) * np.timedelta64(3600, "s")
    lines = filter(None, map(_PLACE.fullmatch, table.titles))
    places = [columns.stated_place(*line.groups()) for line in lines]
    found.stations = pd.concat(places) if places else None
    return columns.in_tenths(found)


FORMAT = AgencyFormat("KNMI", table_series=_series, guess_unit=columns.ask_unit)
