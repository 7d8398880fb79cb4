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
# Each volume has its own mix of commas, spaces and tabs. The early ones add a number in front and a
# word behind.
_ATLAS_14_STATION = re.compile(
    r"(?:\(\s*\w+\)\s*)?([^\s,]+)[\s,]\s*(.*?)\s*,\s*([A-Za-z]*)\s*,"
    r"\s*(-?\d*\.?\d+)[\s,]+(-?\d*\.?\d+)[\s,]+(-?\d+\.?\d*)[\s,]*[A-Za-z]*[\s,]*"
)
_DATE = r"(?:(?P<month>-?\d+)/ ?(?P<day>-?\d+)/)?(?P<year>\d{4}|-9+)"
_ATLAS_14_VALUES = (
    re.compile(rf"{_DATE}\s+(?P<depth>-?\d*\.?\d+)"),
    re.compile(rf"(?P<depth>-?\d*\.\d+)\s+{_DATE}"),
)


def _text(content: bytes) -> str:
    return content.decode(errors="replace").replace("\xa0", " ")


def _is_west(lon: float, lat: float) -> bool:
    """Whether a longitude without a sign is west.

    Of all that Atlas 14 covers, only Micronesia, Wake and the last Aleutians are east.
    """
    hawaii, aleutians = 18 < lat < 30 and lon < 165, lat > 50 and lon > 172
    return lon < 130 or lat < 0 or hawaii or (lat > 30 and not aleutians)


def _places(stations: list[tuple], notes: Notes) -> pd.DataFrame:
    places = pd.DataFrame(stations, columns=["station", "name", "state", "lat", "lon", "elevation"])
    places["elevation"] = places["elevation"].mask(places["elevation"] <= -999) * METRES_PER_FOOT
    unplaced = (places["lon"] == 0) & (places["lat"] == 0)
    places.loc[unplaced, ["lon", "lat"]] = np.nan
    notes.add("Took 0, 0 as no place for {count} Atlas 14 gauge(s).", unplaced.sum())
    unsigned = [lon > 0 and _is_west(lon, lat) for lon, lat in places[["lon", "lat"]].to_numpy()]
    places.loc[unsigned, "lon"] *= -1
    notes.add("Read {count} Atlas 14 longitude(s) without a sign as west.", sum(unsigned))
    return places


def _series(content: bytes, name: str, options: ReadOptions, notes: Notes) -> Observations | None:
    if not _ATLAS_14.match(_text(content[:4096])):
        return None
    stations: list[tuple] = []
    rows = []
    numbered = enumerate(map(str.strip, _text(content).split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line]
    title = _ATLAS_14.match(lines[0][1])
    assert title is not None
    duration = title[1] + {"m": "min"}.get(title[2].lower(), title[2])
    first_month = int(title[3])
    missing = 0
    for number, line in lines[1:]:
        found = _ATLAS_14_VALUES[0].fullmatch(line) or _ATLAS_14_VALUES[1].fullmatch(line)
        if stations and found and (int(found["year"]) > 0 or float(found["depth"]) < 0):
            missing += float(found["depth"]) < 0
            year = int(found["year"]) + (1 < first_month <= int(found["month"] or 0) <= 12)
            if year > 0:
                date = "{}-{}-{}".format(*found.group("year", "month", "day"))
                rows.append((stations[-1][0], year, date, float(found["depth"]), number))
        elif found := _ATLAS_14_STATION.fullmatch(line):
            stations.append((*found.group(1, 2, 3), *map(float, found.group(4, 5, 6))))
        else:
            raise InputError(
                f"{name}, row {number}: '{line[:50]}' is not an Atlas 14 station or maximum. "
                "Correct it."
            )
    frame = pd.DataFrame(rows, columns=["station", "year", "date", "value", "row"])
    notes.add("Left out {count} year(s) that Atlas 14 marks as missing.", missing)
    return Observations(
        name,
        pd.Categorical(frame["station"]),
        frame["value"].mask(frame["value"] < 0).to_numpy(dtype=float),
        frame["row"].to_numpy(dtype=np.int32),
        year=frame["year"].to_numpy(dtype=np.int64),
        # A day that is not known is written as a negative number, or left out.
        date=pd.to_datetime(frame["date"], format="%Y-%m-%d", errors="coerce").to_numpy("M8[s]"),
        duration=np.full(len(frame), parse_duration(duration)),
        labels={parse_duration(duration): duration_label(duration)},
        unit=title[4],
        stations=_places(stations, notes),
    )


def _stations(content: bytes, name: str) -> pd.DataFrame | None:
    observations = _series(content, name, ReadOptions(), Notes())
    return None if observations is None else observations.stations


FORMAT = AgencyFormat("NOAA Atlas 14", text_series=_series, station_list=_stations)
