"""Storms of a fixed shape: the published ones, and the user's own."""

from pathlib import Path

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.headers import duration_unit, header_unit, mentions, squeeze, word_set
from georfa.core.periods import MINUTES_PER_DAY, parse_duration
from georfa.core.text import Notes
from georfa.durations.storm import MassCurve
from georfa.errors import InputError, name_some
from georfa.readers.tables import read_table
from georfa.readers.tables.cells import ReadOptions, Table

# Each name's title, file and column, and the one length that it is for.
SHAPES = {
    **{
        f"nrcs-{kind.lower()}": (f"NRCS type {kind}", "nrcs", f"type_{kind}", MINUTES_PER_DAY)
        for kind in ("I", "IA", "II", "III")
    },
    **{f"huff-{n}": (f"Huff quartile {n}", "huff", f"q{n}", None) for n in (1, 2, 3, 4)},
}
_TIMES = word_set("time t minute minutes min hour hours h hr duration end start")
_RUNNING = word_set("cumulative cumulated cum accumulated mass")
_STEPS = word_set("increment increments incremental block intensity")
_HEADERS = "time_min, time_h or time_percent, and cumulative or increment"


def published_shape(name: str) -> MassCurve:
    title, file, column, minutes = SHAPES[name]
    table = pd.read_csv(Path(__file__).with_name("shapes") / f"{file}.csv", dtype=float)
    times, depths = table.iloc[:, 0].to_numpy(), table[column].to_numpy()
    return MassCurve(title, times / times[-1], depths / depths[-1], minutes, bool(minutes))


def read_pattern(source: Path | pd.DataFrame) -> MassCurve:
    """A table of times, and of the rain that has fallen by each or in the block that each ends."""
    notes = Notes()
    table = read_table(source, ReadOptions(settable=False), notes, [*_TIMES, *_RUNNING, *_STEPS])
    time_place, rain_place = _columns(table)
    times, rain = table.numbers(time_place), table.numbers(rain_place)
    notes.publish()
    for place, values in ((time_place, times), (rain_place, rain)):
        table.refuse(place, ~(values >= 0), "is not a number of 0 or more")
    table.refuse(time_place, np.diff(times, prepend=-np.inf) <= 0, "is out of order")
    if len(times) < 2 or not rain.any():
        raise InputError(f"{table.name} needs two rows or more, and some rain.")
    if not _is_cumulative(table, rain_place, rain):
        times, rain = _accumulated(table, (time_place, rain_place), times, rain)
    elif times[0] == 0 and rain[0] > 0:
        raise table.fault(rain_place, 0, "has fallen before the storm starts. It must be 0")
    if times[0] > 0:
        times, rain = np.append(0, times), np.append(0, rain)
    unit, rain_header = duration_unit(table.headers[time_place]), table.headers[rain_place]
    if unit is None and not _is_whole(times[-1]):
        raise InputError(
            f"{table.name}: its times end at {times[-1]:g}, which is neither 1 nor 100%. "
            "If they are not shares, head them time_min or time_h."
        )
    is_share = mentions(rain_header, word_set("percent share fraction")) or "%" in rain_header
    if is_share and not header_unit(rain_header) and not _is_whole(rain[-1]):
        raise InputError(
            f"{table.name}: its shares of the rain come to {rain[-1]:g}, and not to 1 or 100%. "
            "Is a row missing?"
        )
    return MassCurve(
        f"the pattern of {source.name}" if isinstance(source, Path) else "the given pattern",
        times / times[-1],
        rain / rain[-1],
        None if unit is None else max(round(times[-1] * parse_duration(f"1{unit}")), 1),
    )


def _is_whole(total: float) -> bool:
    return abs(total - 1) < 0.011 or abs(total - 100) < 1.1


def _columns(table: Table) -> tuple[int, int]:
    """Those of time and of rain."""
    if table.has_headers("endmin", "cumulative"):
        return table.require_named("end_min"), table.require_named("cumulative")
    # A column of remarks holds no number.
    places = [
        place
        for place in range(len(table.headers))
        if any(cell[:1] in tuple("0123456789.,") for cell in table.sample(place))
    ]
    timed = [
        place
        for place in places
        if mentions(header := table.headers[place], _TIMES)
        and not mentions(header, _STEPS)
        and not header_unit(header)
    ]
    if table.headerless or len(places) != 2 or len(timed) != 1:
        found = "no header" if table.headerless else name_some(table.headers, most=12)
        raise InputError(f"{table.name} has {found}. A pattern has two columns: {_HEADERS}.")
    return timed[0], sum(places) - timed[0]


def _is_cumulative(table: Table, place: int, rain: Floats) -> bool:
    header, falls = table.headers[place], np.diff(rain, prepend=0) < 0
    if mentions(header, _RUNNING):
        table.refuse(place, falls, "is less than the total before it")
        return True
    if mentions(header, _STEPS) or (falls.any() and rain[-1] < rain.max()):
        return False
    if rain[0] == 0 and not falls.any() and _is_whole(rain[-1]):
        return True
    raise InputError(
        f"{table.name}: '{header}' could be the rain so far, or that of each block. "
        "Head it cumulative or increment."
    )


def _accumulated(
    table: Table, places: tuple[int, int], times: Floats, rain: Floats
) -> tuple[Floats, Floats]:
    """The ends of the blocks, and the rain that has fallen by each."""
    time_header, rain_header = (table.headers[place] for place in places)
    if "start" in squeeze(time_header) or (times[0] == 0 and rain[0] > 0):
        if not np.allclose(np.diff(times), times[1] - times[0], rtol=0.02):
            raise InputError(
                f"{table.name} has uneven blocks by their starts, so the last has no end. "
                "Give the time at which each ends."
            )
        times = times + np.diff(times).mean()
    unit = header_unit(rain_header) or ""
    is_rate = mentions(rain_header, word_set("intensity")) or "/" in unit
    return times, np.cumsum(rain * np.diff(times, prepend=0) if is_rate else rain)
