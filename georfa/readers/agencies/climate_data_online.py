"""NOAA's Climate Data Online: daily summaries as CSV."""

import re

import numpy as np
import pandas as pd

from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.agencies.ghcn import with_totals
from georfa.readers.layouts import agency_rows
from georfa.readers.observations import FLAGGED, AgencyFormat, Observations
from georfa.readers.tables.cells import Table

# A country, then one of the letters by which GHCN-Daily tells its networks apart.
_ONLINE_ID = re.compile(r"(GHCND:)?[A-Z]{2}[01CEMNPRSW][0-9A-Z]{4}\d{4}")
# No day in the United States, where inches are used, has reached this many.
_MOST_INCHES = 50


def _series(table: Table) -> Observations | None:
    if not table.has_headers("station", "date", "prcp"):
        return None
    names = table.distinct(table.require("station"))[1]
    if not any(map(_ONLINE_ID.fullmatch, names)):
        return None
    daily = agency_rows(table, table.require_named("PRCP"), FORMAT.name, None)
    frame = pd.DataFrame(
        {"station": daily.station, "time": daily.time, "value": daily.value, "row": daily.row}
    )
    frame["station"] = frame["station"].cat.rename_categories(
        lambda name: name.removeprefix("GHCND:")
    )
    frame["value"] = frame["value"].mask(_failed(table, "PRCP", daily.value))
    totals = frame.iloc[:0].assign(days=1)
    if (place := table.named("MDPR")) is not None:
        amounts, days = table.numbers(place, depths=True), table.named("DAPR")
        totals = frame.assign(value=amounts, days=np.nan if days is None else table.numbers(days))
        totals = totals[~np.isnan(amounts) & ~_failed(table, "MDPR", amounts)]
    return with_totals(frame, totals, table.name, table.notes)


def _failed(table: Table, element: str, values: np.ndarray) -> np.ndarray:
    """The rows whose attributes (measurement, quality, source, time) have a quality flag."""
    if (place := table.named(f"{element}_ATTRIBUTES")) is None:
        return np.zeros(len(table), dtype=bool)
    failed = table.parse(
        place, lambda texts: [bool(f"{text},".split(",")[1].strip()) for text in texts]
    )
    table.notes.add(FLAGGED, (failed & ~np.isnan(values)).sum(), warning=True)
    return failed


def _guess_unit(observations: Observations, notes: Notes) -> str:
    """The unit of a file that does not state it: the service writes hundredths of an inch or tenths
    of a millimetre.
    """
    wet = observations.value[(observations.value > 0) & np.isfinite(observations.value)]
    hundredths, tenths = (
        (np.abs(wet * scale - np.round(wet * scale)) > 1e-6).any() for scale in (10, 1)
    )
    if len(wet) and not (wet.max() < _MOST_INCHES if hundredths else tenths and len(wet) >= 10):
        raise InputError(
            f"{observations.source} is from NOAA Climate Data Online and does not state its unit. "
            'Set units = "in" (standard), "mm" (metric) or "0.1mm" (whole numbers, '
            "from the bulk files)."
        )
    unit, digits = ("inches", "two decimals") if hundredths else ("mm", "one decimal")
    notes.add(
        f"Read {{count}} NOAA Climate Data Online file(s) as {unit}, because the values have "
        f"{digits}. Such files do not state their unit: set units to confirm it.",
        len(wet) > 0,
        warning=True,
    )
    return unit


FORMAT = AgencyFormat("NOAA Climate Data Online", table_series=_series, guess_unit=_guess_unit)
