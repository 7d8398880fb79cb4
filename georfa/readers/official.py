"""Design values from elsewhere, such as an agency's: a raster, or a table of places."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.geometry import Bounds
from georfa.core.grid import Grid
from georfa.core.headers import (
    header_duration,
    header_unit,
    names_intensity,
    unknown_unit,
    without_unit,
)
from georfa.core.periods import parse_duration
from georfa.core.text import Notes
from georfa.core.units import INTENSITIES, READABLE_UNITS, Unit, Variable, parse_unit
from georfa.errors import InputError, name_some, warn
from georfa.readers.columns import table_of_points
from georfa.readers.coordinates import coordinate_columns, read_coordinates
from georfa.readers.layouts.measures import column_durations
from georfa.readers.rasters import raster_tags, read_raster
from georfa.readers.tables.cells import Table

_RASTERS = (".tif", ".tiff", ".asc", ".nc", ".img", ".bil", ".flt", ".grd", ".vrt")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_YEARS = re.compile(
    rf"(?:t|tr|rp|ari)[ _=]?{_NUMBER}|{_NUMBER}[ _-]?(?:y|yrs?|years?)(?: ari)?", re.I
)
_CHANCE = re.compile(rf"(?:aep ?)?{_NUMBER} ?%(?: ?aep)?", re.I)


@dataclass(frozen=True)
class Stated:
    """What the user says of the values. Where the file says it too, these choose among its rows."""

    duration: str | float | None = None
    return_period: float | None = None
    unit: str | None = None
    crs: Any = None


@dataclass(frozen=True)
class OtherValues:
    """`rows` has duration_min, return_period and other, in georfa's unit; and if the file has them,
    site, lon and lat.
    """

    name: str
    rows: pd.DataFrame
    unit: Unit
    """That of the file."""
    grid: Grid | None = None
    """For a raster, the cells that the index of `rows` counts."""


def read_other_values(
    source: Path | pd.DataFrame,
    stated: Stated,
    variable: Variable,
    bounds: Bounds | None,
    most_cells: int,
) -> OtherValues:
    """A table's values, or an even sample of a raster's cells within the `bounds`."""
    name, grid = source.name if isinstance(source, Path) else "the table", None
    if isinstance(source, Path) and source.suffix.lower() in _RASTERS:
        if stated.crs is not None:
            raise InputError("crs is for a table's coordinates. A raster has its own.")
        rows, grid, units = _raster_rows(source, bounds, most_cells)
    else:
        rows, units = _table_rows(source, stated.crs)
    unit = _unit(name, units, stated.unit, variable)
    minutes = None if stated.duration is None else parse_duration(stated.duration)
    rows = _with_stated(rows, name, "duration_min", minutes, "duration")
    rows = _with_stated(rows, name, "return_period", stated.return_period, "return_period")
    # No rain is a code for no data, but a river can run dry.
    usable = np.isfinite(rows["other"]) & (rows["other"] > 0)
    usable |= (rows["other"] == 0) & (variable is Variable.FLOW)
    if not usable.any():
        raise InputError(f"{name} has no values above 0.")
    if not usable.all():
        warn(
            "values_left_out",
            f"Left out {(~usable).sum():,} values of {name} that are empty, 0 or negative.",
        )
    rows = rows[usable]
    rows = rows.assign(other=rows["other"] / unit.scale(rows["duration_min"]))
    return OtherValues(name, rows, unit, grid)


def _unit(name: str, found: set[str], given: str | None, variable: Variable) -> Unit:
    texts = [*found, *([given] if given else [])]
    units = {parse_unit(text, [*READABLE_UNITS, *INTENSITIES]) for text in texts}
    if not units:
        raise InputError(f"{name} does not state its unit. Give unit, such as {variable.unit}.")
    if len(units) > 1:
        names = name_some(sorted(unit.name for unit in units))
        raise InputError(
            f"The values of {name} cannot be in several units ({names}). "
            + ("Leave out unit, or correct the file." if given else "Convert them to one.")
        )
    if (unit := units.pop()).variable is not variable:
        raise InputError(f"{name} is in {unit.name}, but the atlas is of {variable.value}.")
    return unit


def _with_stated(
    rows: pd.DataFrame, name: str, column: str, given: float | None, option: str
) -> pd.DataFrame:
    if column not in rows:
        if given is None:
            raise InputError(
                f"{name} does not state its {option.replace('_', ' ')}. Give {option}."
            )
        return rows.assign(**{column: given})
    if given is None:
        return rows
    if not (chosen := np.isclose(rows[column], given)).any():
        has = name_some(f"{each:g}" for each in rows[column].unique())
        raise InputError(f"{name} has no {column} of {given:g}. It has {has}.")
    return rows[chosen]


def _raster_rows(
    path: Path, bounds: Bounds | None, most_cells: int
) -> tuple[pd.DataFrame, Grid, set[str]]:
    if bounds is None:
        raise InputError("This atlas has no map to set beside a raster. Give a table of gauges.")
    raster, tags = read_raster(path, bounds=bounds), raster_tags(path)
    cell = raster.transform
    if cell.b or cell.d or cell.a < 0:
        raise InputError(f"The cells of {path} are rotated. Warp it so that north is up.")
    # Whole cells are skipped, so that no value is interpolated.
    stride = max(int(np.ceil(np.sqrt(raster.values.size / most_cells))), 1)
    values, shift = raster.values[::stride, ::stride], (1 - stride) / 2
    corner = cell.c + shift * cell.a, cell.f + shift * cell.e
    grid = Grid(raster.crs.to_wkt(), *corner, stride * cell.a, -stride * cell.e, *values.T.shape)
    lon, lat = (each.ravel() for each in grid.to_lonlat(*np.meshgrid(grid.x, grid.y)))
    rows = pd.DataFrame({"lon": lon, "lat": lat, "other": values.ravel().astype(float)}).dropna()
    if tags.get("software", "").startswith("georfa"):
        if tags.get("layer") != "estimate":
            raise InputError(f"{path} holds no design values: it is '{tags.get('description')}'.")
        rows["duration_min"] = int(tags["duration_min"])
        rows["return_period"] = float(tags["return_period"])
    return rows, grid, {tags["units"]} if "units" in tags else set()


def _table_rows(source: Path | pd.DataFrame, crs: Any) -> tuple[pd.DataFrame, set[str]]:
    notes = Notes()
    table, crs = table_of_points(source, crs, ["estimate"], notes)
    if (place := table.named("statistic")) is not None:
        # The wide tables of `georfa estimate` hold the bounds too.
        table = table.rows(table.text(place) == "estimate")
    if table.named("area_km2") is not None and table.named("reduction_factor") is not None:
        raise InputError(f"{table.name} is of catchments. Compare the values at points.")
    shared = _places(table, crs)
    if (place := table.find("duration_min")) is not None:
        shared["duration_min"] = column_durations(table, place, {})
    columns, units = _value_columns(table), set()
    if (place := table.find("unit")) is not None:
        units = set(table.distinct(place)[1]) - {""}
    parts = []
    for place, periods in columns.items():
        header = table.headers[place]
        part = shared.assign(other=table.numbers(place))
        if periods is not None:
            part["return_period"] = periods
        if "duration_min" not in part and (duration := header_duration(header)):
            part["duration_min"] = parse_duration(duration)
        if unit := header_unit(header) or unknown_unit(header):
            if names_intensity(header) and "/" not in unit:
                raise InputError(f"{table.name}: is '{header}' a depth, or a depth an hour?")
            units.add(unit)
        parts.append(part)
    notes.publish()
    return pd.concat(parts, ignore_index=True), units


def _places(table: Table, crs: Any) -> pd.DataFrame:
    named = table.find("site")
    sites = np.arange(1, len(table) + 1).astype(str) if named is None else table.text(named)
    if (columns := coordinate_columns(table, crs)) is not None:
        lon, lat = read_coordinates(table, columns, crs)
        if named is None or np.isfinite(lon).any():
            return pd.DataFrame({"site": sites, "lon": lon, "lat": lat})
    if named is None:
        return pd.DataFrame(index=range(len(table)))
    gauge = table.find("station")
    return pd.DataFrame({"site": sites if gauge is None else table.text(gauge)})


def _value_columns(table: Table) -> dict[int, Floats | float | None]:
    """Each column of values, with its return periods if the table has them."""
    periods = None
    if (place := table.find("return_period")) is not None:
        periods = table.numbers(place)
        table.refuse(place, ~(periods > 0), "is no return period in years")
    elif any(headed := list(map(_header_period, table.headers))):
        return {place: period for place, period in enumerate(headed) if period}
    place = table.named("estimate")
    place = table.find("value") if place is None else place
    if place is None:
        with_unit = [place for place, header in enumerate(table.headers) if header_unit(header)]
        place = table.only(with_unit, "value") if with_unit else table.require("value")
    return {place: periods}


def _header_period(header: str) -> float | None:
    """The return period that heads a column, such as T100, "100 yr" or "1% AEP"."""
    name = (without_unit(header) if header_unit(header) else header).strip(" _")
    if found := _YEARS.fullmatch(name):
        return float((found[1] or found[2]).replace(",", "."))
    chance = float(found[1].replace(",", ".")) if (found := _CHANCE.fullmatch(name)) else 0
    return 100 / chance if chance else None
