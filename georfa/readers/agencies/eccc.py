"""Environment and Climate Change Canada: daily and hourly precipitation."""

import numpy as np

from georfa.core.arrays import Integers
from georfa.core.headers import without_unit
from georfa.core.text import Notes
from georfa.readers.agencies import columns, flags
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

# Each in English and French from the historical data pages, and in capitals from GeoMet.
_VALUES = (
    *("Total Precip (mm)", "Précip. tot. (mm)", "TOTAL_PRECIPITATION"),
    *("Total Rain (mm)", "Pluie tot. (mm)", "TOTAL_RAIN"),
    *("Precip. Amount (mm)", "Hauteur de précip. (mm)", "PRECIP_AMOUNT"),
)
_DATES = (
    *("Date/Time", "Date/Time (LST)", "Date/Time (UTC)"),
    *("Date/Heure", "Date/Heure (HNL)", "Date/Heure (UTC)", "LOCAL_DATE"),
)
_IDS = ("Climate ID", "ID climatologique", "CLIMATE_IDENTIFIER")

_ESTIMATED = flags.Meaning("Kept {count} value(s) that ECCC marks as estimated.")
_UNCERTAIN = flags.Meaning(
    "Left out {count} day(s) whose amount ECCC marks as uncertain (C or L).", rejects=True
)
_FLAGS = {
    "A": flags.SOUND,
    "C": _UNCERTAIN,
    "E": _ESTIMATED,
    "F": _ESTIMATED,
    "L": _UNCERTAIN,
    "M": flags.Meaning("Left out {count} value(s) that ECCC marks as missing.", rejects=True),
    "T": flags.Meaning("Read {count} trace mark(s) as zero."),
    "^": flags.Meaning("Left out {count} value(s) that ECCC marks as incomplete.", rejects=True),
}
_UNREVIEWED = flags.Meaning(
    "Kept {count} value(s) that ECCC has checked only in part, or has from a partner."
)


def _series(table: Table) -> Observations | None:
    if columns.first_column(table, *_DATES) is None:
        return None
    value, date = columns.value_column(table, *_VALUES), columns.role_column(table, "date", *_DATES)
    if value is None or date is None:
        return None
    name = without_unit(table.headers[value])
    flag = columns.first_column(table, f"{name} Flag", f"{name} Indicateur")
    titles = columns.title_fields(table.titles)
    stated = titles.get("climateidentifier") or titles.get("identificationclimat")
    if flag is None and not stated and columns.first_column(table, *_IDS) is None:
        return None
    ids = columns.gauge_ids(table, *_IDS, stated=stated)
    found = columns.dated_values(table, ids, date, value, "mm")
    marks = flags.column_marks(table, flag)
    found.value[flags.flagged(marks, "T")] = 0
    found.days = _days_covered(found, marks, table.notes)
    flags.screen(found, marks, _FLAGS, table.options, table.notes)
    quality = columns.first_column(table, "Data Quality", "Qualité des Données")
    flags.apply(found, flags.marked(flags.column_marks(table, quality)), _UNREVIEWED, table.notes)
    found.stations = columns.listed_places(
        table,
        ids,
        lon=columns.first_column(table, "Longitude (x)", "x"),
        lat=columns.first_column(table, "Latitude (y)", "y"),
        name=columns.first_column(table, "Station Name", "Nom de la Station"),
    )
    if found.stations is None and stated:
        found.stations = columns.stated_place(
            ids[0],
            titles.get("longitude"),
            titles.get("latitude"),
            titles.get("elevation") or titles.get("altitude"),
            titles.get("stationname") or titles.get("nomdelastation"),
        )
    return found


def _days_covered(found: Observations, marks: flags.Marks, notes: Notes) -> Integers | None:
    """A total (A or F) covers its own day and the run of uncertain days (C or L) before it."""
    totals = flags.flagged(marks, "A", "F")
    if not totals.any():
        return None
    assert found.time is not None
    order = np.lexsort((found.time, found.station.codes))
    gauges, uncertain = found.station.codes[order], flags.flagged(marks, "C", "L")[order]
    # Whether the row before is the day before. If not, the run may have begun in another file.
    follows = np.r_[False, np.diff(found.time[order]) == np.timedelta64(1, "D")]
    follows &= gauges == np.roll(gauges, 1)
    days = np.ones(len(order), dtype=np.int64)
    for last in np.flatnonzero(totals[order]):
        first = last
        while follows[first] and uncertain[first - 1]:
            first -= 1
        if follows[first]:
            days[order[last]] = last - first + 1
    flags.apply(found, totals & (days == 1), flags.UNKNOWN_LENGTH, notes)
    return days


FORMAT = AgencyFormat("ECCC", table_series=_series)
