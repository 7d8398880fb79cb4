"""Hidroweb, of Brazil's water agency ANA: daily rain and flow, a row a month."""

from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.errors import InputError
from georfa.readers.agencies import columns, flags
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import Table

_DAYS = range(1, 32)
_STATUS = {
    "0": flags.Meaning("Kept {count} value(s) whose status Hidroweb leaves blank (0)."),
    "1": flags.SOUND,
    "2": flags.Meaning("Kept {count} value(s) that Hidroweb marks as estimated."),
    "3": flags.Meaning(
        "Kept {count} value(s) that Hidroweb marks as doubtful, such as {example}. "
        "Set reject_flags = [3] to leave them out.",
        warning=True,
    ),
}
_DRY_STAFF = flags.Meaning("Kept {count} flow(s) that Hidroweb gives for a dry staff gauge.")
# The word in the headers, the unit, and what status 4 means.
_KINDS = (("Chuva", "mm", flags.UNKNOWN_LENGTH), ("Vazao", "m3/s", _DRY_STAFF))
_NO_SUCH_DAY = flags.Meaning(
    "Left out {count} value(s) on a day that its month does not have, such as {example}.",
    warning=True,
)


def _series(table: Table) -> Observations | None:
    if not table.has_headers("estacaocodigo", "data") or "value" in table.options.columns:
        return None
    for word, unit, fourth in _KINDS:
        if table.named(f"{word}01") is not None:
            return _days(_best_rows(table), word, unit, fourth)
    if table.named("Cota01") is not None:
        raise InputError(
            f"{table.name} holds river levels (cotas). "
            "Give Hidroweb's files of rain (chuvas) or of flow (vazoes), without this one."
        )
    return None


def _months(table: Table) -> NDArray[np.datetime64]:
    """Every date is the first of its month, which shows whether a spreadsheet has turned it."""
    place = table.require_named("Data")
    trial = copy(table)
    for order in ("mdy", "dmy"):
        trial.options = replace(table.options, date_order=order)
        dates = trial.dates(place)
        if not (later := dates.astype("M8[D]") != dates.astype("M8[M]")).any():
            return dates.astype("M8[M]")
    raise table.fault(
        place,
        int(later.argmax()),
        "is not the first of a month, as Hidroweb's dates are. A spreadsheet may have swapped day "
        "and month: use the file as it was downloaded",
    )


def _best_rows(table: Table) -> Table:
    """Daily means only, and a month's checked row (level 2) in place of its raw one."""
    if (place := table.named("MediaDiaria")) is not None:
        readings = table.numbers(place) == 0
        if readings.all():
            raise InputError(
                f"{table.name} has readings at set hours, but no daily means (MediaDiaria 1). "
                "Download the daily series."
            )
        sentence = "Left out {count} Hidroweb row(s) of readings at set hours, not daily means."
        table.notes.add(sentence, readings.sum())
        table = table.rows(~readings)
    if (place := table.named("NivelConsistencia")) is None:
        return table
    levels = pd.Series(table.numbers(place))
    table.refuse(place, ~np.isin(levels, (1, 2)), "is not 1 (raw) or 2 (checked). Correct it")
    month = [table.ids(table.require_named("EstacaoCodigo")).codes, _months(table).astype(np.int64)]
    best = (levels == levels.groupby(month).transform("max")).to_numpy()
    table.notes.add("Used ANA's checked values in place of {count} raw month(s).", (~best).sum())
    table.notes.add("Kept {count} month(s) that ANA has not checked.", (best & (levels == 1)).sum())
    return table.rows(best)


def _days(table: Table, word: str, unit: str, fourth: flags.Meaning) -> Observations:
    """The 31 columns of values, each with its column of status, as one day after another."""
    places = [table.require_named(f"{word}{day:02d}") for day in _DAYS]
    values = np.column_stack([table.numbers(place, depths=True) for place in places]).ravel()
    marks = [flags.column_marks(table, table.named(f"{word}{day:02d}Status")) for day in _DAYS]
    status = np.column_stack([np.array(texts, dtype=object)[codes] for codes, texts in marks])
    codes, texts = pd.factorize(status.ravel())
    ids = columns.padded(table.ids(table.require_named("EstacaoCodigo")), 8).repeat(len(_DAYS))
    rows, months = table.body.index.to_numpy().repeat(len(_DAYS)), _months(table)[:, None]
    days = months.astype("M8[D]") + np.arange(len(_DAYS))
    real = (days.astype("M8[M]") == months).ravel()
    padding = Observations(table.name, ids, values, rows)
    flags.apply(padding, ~real & (values != 0), _NO_SUCH_DAY, table.notes)

    times = days.ravel()[real].astype("M8[s]")
    found = Observations(table.name, ids[real], values[real], rows[real], time=times, unit=unit)
    statuses = codes[real], texts.tolist()
    if fourth is _DRY_STAFF:
        table.notes.add(
            "Hidroweb gives no flow for {count} day(s) with a dry staff gauge. They are gaps, so "
            "the low flows of those years may be too high.",
            (flags.flagged(statuses, "4") & np.isnan(found.value)).sum(),
            warning="flagged_values",
        )
    flags.screen(found, statuses, _STATUS | {"4": fourth}, table.options, table.notes)
    return found


FORMAT = AgencyFormat("Hidroweb", table_series=_series)
