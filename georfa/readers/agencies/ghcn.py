"""NOAA's GHCN-Daily files, by the column positions in its readme.txt."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Integers
from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.agencies import flags
from georfa.readers.agencies.columns import no_values
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import ReadOptions
from georfa.readers.tables.dates import calendar_days

ID = r"[A-Z]{2}[0-9A-Z][0-9A-Za-z_-]{8}"
DAILY = re.compile(rf"{ID}\d{{6}}[A-Z0-9*]{{4}}[ \d-]{{5}}".encode())
STATIONS = re.compile(rf"{ID} [ \d-]{{3}}\.\d{{4}} [ \d-]{{4}}\.\d{{4}} [ \d-]{{4}}\.\d".encode())
INVENTORY = re.compile(
    rf"{ID} [ \d-]{{3}}\.\d{{4}} [ \d-]{{4}}\.\d{{4}} [A-Z0-9*]{{4}} \d{{4}} \d{{4}}".encode()
)

ELEMENTS = ("PRCP", "MDPR", "DAPR")

_WIDTH = 269
_MISSING = -9999
_LETTERS = [chr(code).strip() for code in range(256)]
# B and D: summed from two or four readings of the one day. T: a trace, which is written as zero.
_MEASUREMENTS = dict.fromkeys("BDT", flags.SOUND) | {
    "P": flags.Meaning("Kept {count} day(s) that NOAA marks as missing but presumed zero."),
    "A": flags.UNKNOWN_LENGTH,
}
_SOURCES = {
    "S": flags.Meaning(
        "Kept {count} day(s) with NOAA's source flag S, such as {example}. They come from synoptic "
        'reports and may be far from the true rain. Set reject_flags = ["S"] to leave them out.',
        warning=True,
    )
}


def _integers(characters: NDArray[np.uint8], rows: NDArray[np.integer], name: str) -> Integers:
    """Right-aligned whole numbers along the last axis."""
    digits = characters.astype(np.int64) - ord("0")
    is_digit = (digits >= 0) & (digits <= 9)
    allowed = is_digit | (characters == ord(" ")) | (characters == ord("-"))
    sound = allowed.all(axis=-1) & is_digit[..., -1]
    if not sound.all():
        row = rows[np.argwhere(~sound)[0][0]]
        raise InputError(
            f"{name}, row {row}: not a whole GHCN-Daily record. "
            "The file is damaged: download it again."
        )
    size = (digits * is_digit) @ 10 ** np.arange(characters.shape[-1] - 1, -1, -1)
    return np.where((characters == ord("-")).any(axis=-1), -size, size)


def _screen(
    found: Observations, marks: Sequence[flags.Marks], options: ReadOptions, notes: Notes
) -> None:
    """Apply the measurement, quality and source flags, which every form of GHCN-Daily has."""
    measurement, quality, source = marks
    flags.apply(found, flags.marked(quality), flags.FAILED, notes)
    flags.screen(found, measurement, _MEASUREMENTS, options, notes, unknown="warn")
    flags.screen(found, source, _SOURCES, options, notes, unknown="keep")


def _keys(found: Observations) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([found.station.astype(str), found.time])


def _with_totals(
    daily: Observations, totals: Observations, lengths: Observations, notes: Notes
) -> Observations:
    """Daily values (PRCP) joined by totals (MDPR) over a number of days (DAPR).

    A total stands on the last day that it covers.
    """
    if np.isnan(totals.value).all():
        return daily
    counts = pd.Series(lengths.value, _keys(lengths)).dropna()
    days = counts[~counts.index.duplicated()].reindex(_keys(totals)).to_numpy()
    flags.apply(totals, ~(days >= 1), flags.UNKNOWN_LENGTH, notes)
    # The day's own reading is better than a total that includes it, but a zero only fills the slot.
    used = ~np.isnan(totals.value) & ~_keys(totals).isin(_keys(daily)[daily.value > 0])
    kept = ~_keys(daily).isin(_keys(totals)[used])

    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(totals, name)[used], getattr(daily, name)[kept]])

    return Observations(
        daily.source,
        pd.Categorical(joined("station")),
        joined("value"),
        joined("row"),
        time=joined("time"),
        flags=daily.flags + totals.flags,
        days=np.concatenate([days[used].astype(np.int64), np.ones(kept.sum(), np.int64)]),
    )


def from_elements(
    read: Callable[[str], tuple[Observations, Sequence[flags.Marks]]],
    options: ReadOptions,
    notes: Notes,
) -> Observations:
    """A file's precipitation, given what reads the values and the three flags of an element."""
    parts = []
    for element in ELEMENTS:
        found, marks = read(element)
        if len(found.value):
            # A count of days is no value: only the loss of its total is said.
            _screen(found, marks, options, Notes() if element == "DAPR" else notes)
        parts.append(found)
    return _with_totals(parts[0], parts[1], parts[2], notes)


def _element(lines: list[bytes], name: str, element: str) -> tuple[Observations, list[flags.Marks]]:
    wanted = element.encode()
    numbers = [number for number, line in enumerate(lines, 1) if line[17:21] == wanted]
    rows = np.array(numbers, dtype=np.int32)
    if not len(rows):
        return no_values(name), []
    padded = b"".join(lines[row - 1][:_WIDTH].ljust(_WIDTH) for row in rows)
    characters = np.frombuffer(padded, dtype=np.uint8).reshape(len(rows), _WIDTH)
    fields = characters[:, 21:].reshape(len(rows), 31, 8)
    values = _integers(fields[:, :, :5], rows, name).ravel()
    year = _integers(characters[:, 11:15], rows, name).repeat(31)
    month = _integers(characters[:, 15:17], rows, name).repeat(31)
    time, real = calendar_days(year, month, np.tile(np.arange(1, 32), len(rows)))
    present = real & (values != _MISSING)
    ids = pd.Categorical([lines[row - 1][:11].decode(errors="replace") for row in rows]).repeat(31)
    found = Observations(
        name, ids[present], values[present].astype(float), rows.repeat(31)[present], time[present]
    )
    return found, [(fields[:, :, place].ravel()[present], _LETTERS) for place in (5, 6, 7)]


def _series(content: bytes, name: str, options: ReadOptions, notes: Notes) -> Observations | None:
    """The precipitation in a .dly file."""
    if not DAILY.match(content[:4096].lstrip()):
        return None
    if (last := content.rstrip().rpartition(b"\n")[2]) and len(last) < _WIDTH - 3:
        raise InputError(
            f"{name} ends in the middle of a record. It is cut short: download it again."
        )
    found = from_elements(partial(_element, content.split(b"\n"), name), options, notes)
    return replace(found, unit="0.1mm")


def _fixed(lines: list[str], name: str, fields: dict[str, tuple[int, int]]) -> pd.DataFrame:
    """The id and place that begin each line of NOAA's lists, and these further fields."""
    fields = {"station": (1, 11), "lat": (13, 20), "lon": (22, 30)} | fields
    cells = {key: [line[a - 1 : b].strip() for line in lines] for key, (a, b) in fields.items()}
    frame = pd.DataFrame(cells, dtype=str)
    for key in frame.columns.drop(["station", "state", "name"], errors="ignore"):
        values = pd.to_numeric(frame[key], errors="coerce")
        if values.isna().any():
            line = lines[int(values.isna().to_numpy().argmax())]
            raise InputError(
                f"{name}: the line '{line[:50]}' has no valid {key}. Download the file again."
            )
        frame[key] = values
    return frame


def read_station_list(content: bytes, name: str) -> pd.DataFrame:
    """ghcnd-stations.txt as station, lat, lon, elevation, state, name."""
    lines = [line for line in content.decode(errors="replace").split("\n") if line.strip()]
    frame = _fixed(lines, name, {"elevation": (32, 37), "state": (39, 40), "name": (42, 71)})
    frame["elevation"] = frame["elevation"].mask(frame["elevation"] == -999.9)
    return frame


def read_inventory(content: bytes, name: str) -> pd.DataFrame:
    """The precipitation lines of ghcnd-inventory.txt as station, lat, lon, first_year,
    last_year.
    """
    rain = (line for line in content.split(b"\n") if line[31:35] == b"PRCP")
    lines = [line.decode(errors="replace") for line in rain]
    return _fixed(lines, name, {"first_year": (37, 40), "last_year": (42, 45)})


def _stations(content: bytes, name: str) -> pd.DataFrame | None:
    start = content[:4096].lstrip()
    if INVENTORY.match(start):
        return read_inventory(content, name)
    return read_station_list(content, name) if STATIONS.match(start) else None


FORMAT = AgencyFormat("GHCN-Daily", text_series=_series, station_list=_stations)
