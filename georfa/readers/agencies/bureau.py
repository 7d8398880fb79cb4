"""Australia's Bureau of Meteorology: daily rainfall."""

import numpy as np

from georfa.readers.agencies.columns import agency_rows, value_column
from georfa.readers.agencies.flags import SOUND, Meaning, column_marks, screen
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

_QUALITY = {
    "Y": SOUND,
    "N": Meaning("Kept {count} value(s) whose quality control the Bureau has not completed."),
}


def _series(table: Table) -> Observations | None:
    if not table.has_headers("bureauofmeteorologystationnumber", "day"):
        return None
    if (value := value_column(table, "Rainfall amount (millimetres)")) is None:
        return None
    found = agency_rows(table, value, FORMAT.name, digits=6)
    if (place := table.named("Period over which rainfall was measured (days)")) is not None:
        found.days = np.nan_to_num(table.numbers(place), nan=1).astype(np.int64)
    if (place := table.named("Quality")) is not None:
        marks = column_marks(table, place)
        screen(found, marks, _QUALITY, table.options, table.notes, unknown="warn")
    return found


FORMAT = AgencyFormat("BoM", table_series=_series)
