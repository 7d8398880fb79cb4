"""Tables that are read by the names of their columns: points, site statistics and curves."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.text import Notes
from georfa.readers.coordinates import coordinate_columns, read_coordinates
from georfa.readers.layouts.measures import column_durations
from georfa.readers.tables import read_table
from georfa.readers.tables.cells import ReadOptions, Table
from georfa.readers.vectors import is_vector, point_table


def table_of_points(
    source: Path | pd.DataFrame, crs: Any, numbers: Sequence[str], notes: Notes
) -> tuple[Table, Any]:
    """A table or vector layer, and the CRS that its coordinates are still in."""
    options = ReadOptions(settable=False)
    if is_vector(source):
        return point_table(source, crs, options, notes), None
    return read_table(source, options, notes, numbers), crs


def read_points(
    source: Path | pd.DataFrame,
    *,
    crs: Any = None,
    numbers: Sequence[str] = (),
    coordinates: bool = True,
) -> pd.DataFrame:
    """A table or vector layer of points as site, lon, lat and whichever of `numbers` it has.

    Points without a name are numbered from 1. An empty coordinate is NaN.
    Without `coordinates`, a region column is kept.
    """
    notes = Notes()
    table, crs = table_of_points(source, crs, numbers, notes)
    sites = np.arange(1, len(table) + 1).astype(str)
    if (place := table.find("site")) is not None:
        names = table.text(place)
        sites = np.where(names == "", sites, names)
    points: dict[str, Any] = {"site": pd.Series(sites, dtype=str)}
    if coordinates:
        if (places := coordinate_columns(table, crs)) is None:
            raise table.lacks("lon", "lon and lat (or x and y)")
        points["lon"], points["lat"] = read_coordinates(table, places, crs)
    elif (place := table.find("region")) is not None:
        points["region"] = pd.Series(table.text(place), dtype=str).mask(lambda names: names == "")
    for name in numbers:
        if name not in points and (place := table.find(name)) is not None:
            points[name] = table.attribute(place, name)
    notes.publish()
    return pd.DataFrame(points)


def named_columns(
    table: Table, *, text: Sequence[str] = (), numbers: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns of a table, typed, found under any usual spelling or through `columns`.

    A name in `optional` may be absent; it is read as numbers unless it is also in `text`. Durations
    are in minutes, whatever their unit.
    """
    result: dict[str, Any] = {}
    for name in dict.fromkeys([*text, *numbers, *optional]):
        place = table.find(name) if name in optional else table.require(name)
        if place is None:
            continue
        if name == "duration_min":
            result[name] = column_durations(table, place, {})
        elif name not in text:
            result[name] = table.numbers(place)
        elif name in optional:
            result[name] = pd.Series(table.text(place), dtype=str).mask(lambda cells: cells == "")
        else:
            result[name] = pd.Series(table.ids(place)).astype(str)
    return pd.DataFrame(result)


def read_columns(
    source: Path | pd.DataFrame,
    *,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> pd.DataFrame:
    """`named_columns` of a table about which the user can state nothing."""
    notes = Notes()
    table = read_table(source, ReadOptions(settable=False), notes, [*text, *numbers, *optional])
    result = named_columns(table, text=text, numbers=numbers, optional=optional)
    notes.publish()
    return result


def read_growth_curves(source: Path | pd.DataFrame) -> pd.DataFrame:
    """A table of published growth factors, with whichever of its optional columns it has."""
    curves = read_columns(
        source,
        text=("region", "distribution"),
        numbers=("return_period", "growth"),
        optional=("distribution", "duration_min", "rmse", "lower", "upper"),
    )
    # A spreadsheet may have made 1.0 of region 1.
    return curves.assign(region=curves["region"].str.replace(r"^(\d+)\.0$", r"\1", regex=True))
