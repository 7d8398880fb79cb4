"""The European Climate Assessment and Dataset: daily rainfall."""

import numpy as np

from georfa.readers.layouts import agency_rows
from georfa.readers.observations import FLAGGED, AgencyFormat, Observations
from georfa.readers.tables.cells import Table


def _series(table: Table) -> Observations | None:
    if not table.has_headers("date", "rr", "qrr"):
        return None
    observations = agency_rows(table, table.require_named("RR"), FORMAT.name, "0.1mm")
    quality = table.numbers(table.require_named("Q_RR"))
    table.notes.add(FLAGGED, ((quality != 0) & ~np.isnan(observations.value)).sum(), warning=True)
    observations.value[quality != 0] = np.nan
    return observations


FORMAT = AgencyFormat("ECA&D", table_series=_series)
