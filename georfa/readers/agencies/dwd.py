"""The Deutscher Wetterdienst: its product files and its lists of stations."""

import re

import pandas as pd

from georfa.errors import InputError
from georfa.readers.layouts import agency_rows
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

_DWD_STATION = re.compile(
    r"\s*(\d+)\s+\d{8}\s+\d{8}\s+(-?\d+)\s+(-?[\d.]+)\s+(-?[\d.]+)\s+(.+?)(?:\s{2,}(\S+).*)?"
)
_DWD_PRECIPITATION = ("rsk", "rs", "r1", "rws10", "rs05", "rs01")


def _series(table: Table) -> Observations | None:
    if not table.has_headers("stationsid", "messdatum"):
        return None
    # Its QN columns say how thoroughly a value was checked, not that it failed, so they exclude
    # nothing.
    place = next(
        (place for header in _DWD_PRECIPITATION if (place := table.named(header)) is not None), None
    )
    if place is None:
        raise table.lacks("value", "precipitation (RSK, RS or R1)")
    return agency_rows(table, place, FORMAT.name, "mm", digits=5)


def _stations(content: bytes, name: str) -> pd.DataFrame | None:
    if not re.match(rb"Stations_id +von_datum +bis_datum", content[:4096].lstrip()):
        return None
    rows = []
    for number, line in enumerate(content.decode().strip().split("\n")[2:], 3):
        if found := _DWD_STATION.fullmatch(line.rstrip()):
            rows.append((found[1].zfill(5), *map(float, found.group(2, 3, 4)), found[5], found[6]))
        elif line.strip():
            raise InputError(
                f"{name}, row {number}: not a line of a DWD station list. Download the file again."
            )
    return pd.DataFrame(rows, columns=["station", "elevation", "lat", "lon", "name", "state"])


FORMAT = AgencyFormat("DWD", table_series=_series, station_list=_stations)
