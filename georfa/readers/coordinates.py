"""Longitude and latitude from decimal degrees, degrees-minutes-seconds or projected columns."""

import re
from functools import partial
from typing import Any

import numpy as np

from georfa.core.arrays import Floats
from georfa.core.geometry import count_east_from, parse_crs, transform, wrap_longitude
from georfa.errors import InputError
from georfa.readers.tables.cells import Table
from georfa.readers.tables.numbers import MISSING_WORDS, CellError, parse_numbers, plain_digits

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?\s*{_NUMBER}(?:(?:\s*[°º˚:d]\s*|[\s-]+){_NUMBER}(?:(?:\s*['′’´:m]\s*|[\s-]+){_NUMBER})?)?"
    r"\s*[°º˚'′’´\"″”]*\s*([NSEW])?"
)
# -99 is a real longitude, so only codes beyond the globe mean a gap.
_MISSING = (-999, -999.9, -9999, -99999)
# How far, in degrees, projected points may lie outside the area that their CRS is meant for.
_AREA_MARGIN = 12


def parse_angles(texts: list[str], hemispheres: str) -> Floats:
    """Degrees from texts such as -33.9, 33°54′S or +056:52:00. `hemispheres` is "NS" or "EW".

    >>> parse_angles(["0° 30′ W", "-0:30:00", "12,5"], "EW").tolist()
    [-0.5, -0.5, 12.5]
    """
    try:
        # No angle is grouped in thousands, so any comma is a decimal mark.
        return parse_numbers([plain_digits(text).replace(",", ".") for text in texts])
    except CellError:
        pass
    degrees = np.full(len(texts), np.nan)
    for place, text in enumerate(texts):
        if text.lower() in MISSING_WORDS:
            continue
        # After "54m 10" a small s means seconds, not south.
        text = re.sub(r"(m\s*[\d.,]+)s", r"\1", text.replace("−", "-"))
        found = _ANGLE.fullmatch(re.sub("[nsew]", lambda letter: letter[0].upper(), text))
        if not found:
            raise CellError(place, "is not a coordinate. Write it like -33.9 or 33° 54′ 00″ S")
        parts = [float(part.replace(",", ".")) for part in found.group(3, 4, 5) if part]
        letter = found[1] or found[6]
        if letter and letter not in hemispheres:
            raise CellError(
                place,
                "has the other axis's letter: latitude and longitude are swapped. Swap them back",
            )
        if max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
            raise CellError(place, "has impossible minutes or seconds. Correct it")
        if (found[1] and found[6]) or (found[2] == "-" and letter in ("N", "E")):
            raise CellError(place, "names two hemispheres. Keep either the sign or one letter")
        sign = -1 if found[2] == "-" or letter in ("S", "W") else 1
        degrees[place] = sign * sum(part / 60**power for power, part in enumerate(parts))
    return degrees


def coordinate_columns(table: Table, crs: Any) -> tuple[int, int] | None:
    """The east and north columns: x and y first under a projected CRS, lon and lat first
    otherwise.
    """
    pairs = [("lon", "lat"), ("x", "y")]
    if "x" in table.options.columns or (crs is not None and parse_crs(crs).is_projected):
        pairs.reverse()
    found = []
    for roles in pairs:
        east, north = map(table.find, roles)
        if east is not None and north is not None:
            return east, north
        found += [(roles, east, north)]
    for roles, east, north in found:
        if east is not None or north is not None:
            raise table.lacks(roles[east is not None])
    return None


def read_coordinates(table: Table, places: tuple[int, int], crs: Any) -> tuple[Floats, Floats]:
    """Longitude and latitude in EPSG:4326, NaN where a cell is empty."""
    system = None if crs is None else parse_crs(crs)
    if system is not None and not (system.is_projected or system.is_geographic):
        raise InputError(
            f"crs '{crs}' does not place points on a map. Give a code such as EPSG:4326."
        )
    if system is not None and system.is_projected:
        return _unproject(table, places, system)
    lon, lat = _degrees(table, places[0], "EW"), _degrees(table, places[1], "NS")
    wild = (np.abs(lon) > 360) | (np.abs(lat) > 360)
    if wild.any():
        row = int(wild.argmax())
        problem = (
            "is not in degrees. "
            "If the coordinates are metres, set crs to their projection, such as EPSG:32631"
        )
        raise table.fault(places[int(abs(lat[row]) > 360)], row, problem)
    if (beyond := np.abs(lat) > 90).any():
        row = int(beyond.argmax())
        cause = (
            "Latitude and longitude look swapped: swap them back"
            if abs(lon[row]) <= 90
            else "Correct it"
        )
        raise table.fault(places[1], row, f"is not a latitude (-90 to 90). {cause}")
    if system is None and table.find("lon") is None:
        table.notes.add(
            "Took x and y in {example} as degrees. Set crs if they are not.",
            example=table.name,
            warning=True,
        )
    if system is not None and system.to_epsg() != 4326:
        lon, lat = transform(lon, lat, system, 4326)
    return wrap_longitude(lon), lat


def _degrees(table: Table, place: int, hemispheres: str) -> Floats:
    if table.body.iloc[:, place].dtype.kind in "iuf":
        degrees = table.numbers(place, codes=_MISSING)
    else:
        plain = table.plain_numbers(place)
        degrees = (
            table.parse(place, partial(parse_angles, hemispheres=hemispheres))
            if plain is None
            else plain
        )
        degrees[np.isin(degrees, _MISSING)] = np.nan
    # A header such as "Longitude (°W)" gives the sign of the whole column.
    reversed_axis = re.search(
        r"[(\[]\s*(°|deg\w*)?\s*(w|west|s|south)\s*[)\]]", table.headers[place], re.I
    )
    return -degrees if reversed_axis and not (degrees < 0).any() else degrees


def _unproject(table: Table, places: tuple[int, int], system: Any) -> tuple[Floats, Floats]:
    x, y = (table.numbers(place, codes=()) for place in places)
    given = np.isfinite(x) & np.isfinite(y)
    if given.any() and np.abs(x[given]).max() <= 360 and np.abs(y[given]).max() <= 90:
        raise InputError(
            f"{table.name}: the coordinates look like degrees, "
            f"but crs is the projection {system.name}. Leave crs out, or set it to EPSG:4326."
        )
    lon, lat = transform(x, y, system, 4326)
    outside = given & ~(np.isfinite(lon) & np.isfinite(lat))
    if area := system.area_of_use:
        width = (area.east - area.west) % 360 or 360
        with np.errstate(invalid="ignore"):
            outside |= (
                count_east_from(lon, area.west - _AREA_MARGIN) > area.west + width + _AREA_MARGIN
            )
        outside |= given & ((lat < area.south - _AREA_MARGIN) | (lat > area.north + _AREA_MARGIN))
    if outside.any():
        problem = (
            f"lies far outside the area of {system.name}. "
            "Check crs, and that x and y are not swapped"
        )
        raise table.fault(places[0], int(outside.argmax()), problem)
    return np.where(given, lon, np.nan), np.where(given, lat, np.nan)
