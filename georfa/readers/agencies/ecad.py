"""The European Climate Assessment and Dataset: daily rainfall."""

import re
from pathlib import Path

from georfa.readers.agencies import columns, flags
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

_STATION = re.compile(r"STAID:?\s*0*(\d+)")


def _series(table: Table) -> Observations | None:
    if not table.has_headers("date", "rr", "qrr"):
        return None
    # Without the underscore, it is the flag of Météo-France, whose values are in mm.
    if "QRR" in table.headers and columns.first_column(table, "STAID", "SOUID") is None:
        return None
    if (value := columns.value_column(table, "RR")) is None:
        return None
    # SOUID is no id: it changes along a series that is blended from several sources.
    stated = _STATION.search(" ".join([*table.titles, Path(table.name).name]))
    ids = columns.gauge_ids(table, "STAID", stated=stated[1] if stated else None)
    found = columns.dated_values(table, ids, table.require("date"), value, None)
    quality = table.require_named("Q_RR")
    flags.apply(found, table.numbers(quality) != 0, flags.FAILED, table.notes)
    found.flags = table.distinct(quality)[1]
    return columns.in_tenths(found)


FORMAT = AgencyFormat("ECA&D", table_series=_series, guess_unit=columns.ask_unit)
