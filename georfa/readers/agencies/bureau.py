"""Australia's Bureau of Meteorology: daily rainfall."""

import numpy as np

from georfa.readers.layouts import agency_rows
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table


def _series(table: Table) -> Observations | None:
    if not table.has_headers(
        "bureauofmeteorologystationnumber", "rainfallamountmillimetres", "day"
    ):
        return None
    observations = agency_rows(
        table, table.require_named("Rainfall amount (millimetres)"), FORMAT.name, "mm", digits=6
    )
    if (place := table.named("Period over which rainfall was measured (days)")) is not None:
        observations.days = np.nan_to_num(table.numbers(place), nan=1).astype(np.int64)
    if (place := table.named("Quality")) is not None:
        unchecked = (table.text(place) == "N") & ~np.isnan(observations.value)
        table.notes.add(
            "Kept {count} value(s) whose quality control the Bureau has not completed.",
            unchecked.sum(),
        )
    return observations


FORMAT = AgencyFormat("BoM", table_series=_series)
