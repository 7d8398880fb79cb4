"""NOAA's GHCN-Daily files, by the column positions in its readme.txt."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Integers
from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.observations import FLAGGED, AgencyFormat, Observations
from georfa.readers.tables.cells import ReadOptions
from georfa.readers.tables.dates import calendar_days

ID = r"[A-Z]{2}[0-9A-Z][0-9A-Za-z_-]{8}"
DAILY = re.compile(rf"{ID}\d{{6}}[A-Z0-9*]{{4}}[ \d-]{{5}}".encode())
STATIONS = re.compile(rf"{ID} [ \d-]{{3}}\.\d{{4}} [ \d-]{{4}}\.\d{{4}} [ \d-]{{4}}\.\d".encode())
INVENTORY = re.compile(
    rf"{ID} [ \d-]{{3}}\.\d{{4}} [ \d-]{{4}}\.\d{{4}} [A-Z0-9*]{{4}} \d{{4}} \d{{4}}".encode()
)

_WIDTH = 269
_MISSING = -9999
PRESUMED_ZERO = "Kept {count} day(s) that NOAA marks as missing but presumed zero."


def _integers(characters: NDArray[np.uint8], rows: NDArray[np.integer], name: str) -> Integers:
    """Right-aligned whole numbers along the last axis."""
    digits = characters.astype(np.int64) - ord("0")
    is_digit = (digits >= 0) & (digits <= 9)
    sound = (is_digit | (characters == ord(" ")) | (characters == ord("-"))).all(
        axis=-1
    ) & is_digit[..., -1]
    if not sound.all():
        row = rows[np.argwhere(~sound)[0][0]]
        raise InputError(
            f"{name}, row {row}: not a whole GHCN-Daily record. "
            "The file is damaged: download it again."
        )
    size = (digits * is_digit) @ 10 ** np.arange(characters.shape[-1] - 1, -1, -1)
    return np.where((characters == ord("-")).any(axis=-1), -size, size)


def _element(lines: list[bytes], element: bytes, name: str, notes: Notes) -> pd.DataFrame:
    """The unflagged days of one element: station, time, value, row."""
    rows = np.array(
        [number for number, line in enumerate(lines, 1) if line[17:21] == element], dtype=np.int32
    )
    if not len(rows):
        return pd.DataFrame(columns=["station", "time", "value", "row"])
    padded = b"".join(lines[row - 1][:_WIDTH].ljust(_WIDTH) for row in rows)
    characters = np.frombuffer(padded, dtype=np.uint8).reshape(len(rows), _WIDTH)
    fields = characters[:, 21:].reshape(len(rows), 31, 8)
    values = _integers(fields[:, :, :5], rows, name)
    year, month = (
        _integers(characters[:, 11:15], rows, name),
        _integers(characters[:, 15:17], rows, name),
    )
    time, real = calendar_days(
        year.repeat(31), month.repeat(31), np.tile(np.arange(1, 32), len(rows))
    )
    present = real & (values != _MISSING).ravel()
    flagged = (fields[:, :, 6] != ord(" ")).ravel()
    if element != b"DAPR":
        notes.add(FLAGGED, (present & flagged).sum(), warning=True)
        notes.add(PRESUMED_ZERO, (present & ~flagged & (fields[:, :, 5] == ord("P")).ravel()).sum())
    ids = pd.Categorical([lines[row - 1][:11].decode(errors="replace") for row in rows]).repeat(31)
    frame = pd.DataFrame(
        {"station": ids, "time": time, "value": values.ravel(), "row": rows.repeat(31)}
    )
    return frame[present & ~flagged]


def with_totals(daily: pd.DataFrame, totals: pd.DataFrame, name: str, notes: Notes) -> Observations:
    """Daily rows joined by multi-day totals (with `days`), each on the last day that it covers."""
    usable = totals["days"] >= 1
    notes.add(
        "Left out {count} multi-day total(s) whose number of days is not given.",
        (~usable).sum(),
        warning=True,
    )
    if usable.any():
        totals = totals[usable].astype({"station": str})
        daily = daily.astype({"station": str})
        keys = ["station", "time"]
        # The day's own reading is better than a total that includes it, but a zero only fills the
        # slot.
        measured = pd.MultiIndex.from_frame(daily.loc[daily["value"] > 0, keys])
        totals = totals[~pd.MultiIndex.from_frame(totals[keys]).isin(measured)]
        daily = pd.concat(
            [
                totals,
                daily[
                    ~pd.MultiIndex.from_frame(daily[keys]).isin(
                        pd.MultiIndex.from_frame(totals[keys])
                    )
                ],
            ]
        )
    return Observations(
        name,
        pd.Categorical(daily["station"]),
        daily["value"].to_numpy(dtype=float),
        daily["row"].to_numpy(dtype=np.int32),
        time=daily["time"].to_numpy(dtype="datetime64[s]"),
        days=daily["days"].fillna(1).to_numpy(dtype=np.int64) if "days" in daily else None,
    )


def _series(content: bytes, name: str, options: ReadOptions, notes: Notes) -> Observations | None:
    """The precipitation in a .dly file: PRCP, and MDPR totals over DAPR days."""
    if not DAILY.match(content[:4096].lstrip()):
        return None
    lines = content.split(b"\n")
    if (last := content.rstrip().rpartition(b"\n")[2]) and len(last) < _WIDTH - 3:
        raise InputError(
            f"{name} ends in the middle of a record. It is cut short: download it again."
        )
    daily, totals, lengths = (
        _element(lines, element, name, notes) for element in (b"PRCP", b"MDPR", b"DAPR")
    )
    if totals.empty or lengths.empty:
        totals = totals.assign(days=np.nan)
    else:
        lengths = lengths.drop(columns="row").rename(columns={"value": "days"})
        totals = totals.merge(lengths, on=["station", "time"], how="left")
    return replace(with_totals(daily, totals, name, notes), unit="0.1mm")


def _fixed(
    lines: list[str], name: str, fields: dict[str, tuple[int, int]], numbers: list[str]
) -> pd.DataFrame:
    frame = pd.DataFrame(
        {key: [line[a - 1 : b].strip() for line in lines] for key, (a, b) in fields.items()},
        dtype=str,
    )
    for key in numbers:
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
    fields = {"station": (1, 11), "lat": (13, 20), "lon": (22, 30), "elevation": (32, 37)}
    frame = _fixed(
        lines, name, fields | {"state": (39, 40), "name": (42, 71)}, ["lat", "lon", "elevation"]
    )
    frame["elevation"] = frame["elevation"].mask(frame["elevation"] == -999.9)
    return frame


def read_inventory(content: bytes, name: str) -> pd.DataFrame:
    """The precipitation lines of ghcnd-inventory.txt as station, lat, lon, first_year,
    last_year.
    """
    lines = [
        line.decode(errors="replace") for line in content.split(b"\n") if line[31:35] == b"PRCP"
    ]
    fields = {
        "station": (1, 11),
        "lat": (13, 20),
        "lon": (22, 30),
        "first_year": (37, 40),
        "last_year": (42, 45),
    }
    return _fixed(lines, name, fields, ["lat", "lon", "first_year", "last_year"])


def _stations(content: bytes, name: str) -> pd.DataFrame | None:
    start = content[:4096].lstrip()
    if INVENTORY.match(start):
        return read_inventory(content, name)
    return read_station_list(content, name) if STATIONS.match(start) else None


FORMAT = AgencyFormat("GHCN-Daily", text_series=_series, station_list=_stations)
