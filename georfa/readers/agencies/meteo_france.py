"""Météo-France: its daily, hourly and 6-minute climate data."""

from georfa.readers.agencies import columns, flags
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

_TIMES = ("AAAAMMJJ", "AAAAMMJJHH", "AAAAMMJJHHMN")
_QUALITY = {
    "0": flags.SOUND,
    "1": flags.SOUND,
    "9": flags.Meaning("Kept {count} value(s) that have passed only Météo-France's first checks."),
    "2": flags.Meaning(
        "Left out {count} value(s) that Météo-France marks as doubtful, such as {example}.",
        rejects=True,
        warning=True,
    ),
}


def _series(table: Table) -> Observations | None:
    # Files ordered from the climate service are headed POSTE and DATE.
    ordered = any(table.has_headers("poste", "date", flag) for flag in ("qrr", "qrr1"))
    if not ordered and columns.first_column(table, *_TIMES) is None:
        return None
    date = columns.role_column(table, "date", *_TIMES, "DATE")
    if date is None or columns.first_column(table, "NUM_POSTE", "POSTE") is None:
        return None
    if (value := columns.value_column(table, "RR", "RR1")) is None:
        if "value" in table.options.columns or table.candidates("value"):
            return None
        sentence = "Skipped {count} Météo-France file(s) without RR or RR1, such as {example}."
        table.notes.add(sentence, example=table.name)
        return columns.no_values(table.name)
    ids = columns.gauge_ids(table, "NUM_POSTE", "POSTE")
    found = columns.dated_values(table, ids, date, value, "mm")
    marks = flags.column_marks(table, table.named(f"Q{table.headers[value]}"))
    flags.screen(found, marks, _QUALITY, table.options, table.notes)
    headers = {"lon": "LON", "lat": "LAT", "elevation": "ALTI", "name": "NOM_USUEL"}
    places = {key: table.named(header) for key, header in headers.items()}
    found.stations = columns.listed_places(table, ids, **places)
    return found


FORMAT = AgencyFormat("Météo-France", table_series=_series)
