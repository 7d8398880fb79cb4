"""The annual maxima behind NOAA Atlas 14."""

import re

import numpy as np
import pandas as pd

from georfa.core.periods import duration_label, parse_duration
from georfa.core.text import Notes
from georfa.core.units import METRES_PER_FOOT
from georfa.errors import InputError
from georfa.readers.observations import AgencyFormat, Observations
from georfa.readers.tables.cells import ReadOptions

_ATLAS_14 = re.compile(
    r"\s*(\d+)-([a-z]+),\s*Annual Maximum,\s*WaterYear\s*=\s*(\d+).*Units in (\w+)", re.I
)
_ATLAS_14_STATION = re.compile(
    r"(\S+?),\s*(.*?)\s*,\s*(\w*)\s*,\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)"
)
_ATLAS_14_VALUE = re.compile(r"(?:(-?\d+)/-?\d+/)?(\d{4})\s+(-?\d*\.?\d+)")


def _series(content: bytes, name: str, options: ReadOptions, notes: Notes) -> Observations | None:
    if not _ATLAS_14.match(content[:4096].lstrip().decode(errors="replace")):
        return None
    stations, rows = [], []
    lines = [
        (number, line.strip())
        for number, line in enumerate(content.decode().split("\n"), 1)
        if line.strip()
    ]
    title = _ATLAS_14.match(lines[0][1])
    assert title is not None
    duration = title[1] + {"m": "min"}.get(title[2].lower(), title[2])
    first_month = int(title[3])
    for number, line in lines[1:]:
        if found := _ATLAS_14_STATION.fullmatch(line):
            stations.append((*found.group(1, 2, 3), *map(float, found.group(4, 5, 6))))
        elif stations and (found := _ATLAS_14_VALUE.fullmatch(line)):
            year = int(found[2]) + (1 < first_month <= int(found[1] or 0))
            rows.append((stations[-1][0], year, float(found[3]), number))
        else:
            raise InputError(
                f"{name}, row {number}: '{line[:50]}' is not an Atlas 14 station or maximum. "
                "Correct it."
            )
    frame = pd.DataFrame(rows, columns=["station", "year", "value", "row"])
    notes.add(
        "Left out {count} year(s) that Atlas 14 marks as missing.", (frame["value"] < 0).sum()
    )
    places = pd.DataFrame(stations, columns=["station", "name", "state", "lat", "lon", "elevation"])
    places["elevation"] = places["elevation"].mask(places["elevation"] <= -999) * METRES_PER_FOOT
    return Observations(
        name,
        pd.Categorical(frame["station"]),
        frame["value"].mask(frame["value"] < 0).to_numpy(dtype=float),
        frame["row"].to_numpy(dtype=np.int32),
        year=frame["year"].to_numpy(dtype=np.int64),
        duration=np.full(len(frame), parse_duration(duration)),
        labels={parse_duration(duration): duration_label(duration)},
        unit=title[4],
        stations=places,
    )


def _stations(content: bytes, name: str) -> pd.DataFrame | None:
    observations = _series(content, name, ReadOptions(), Notes())
    return None if observations is None else observations.stations


FORMAT = AgencyFormat("NOAA Atlas 14", text_series=_series, station_list=_stations)
