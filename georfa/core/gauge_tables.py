"""Tables of gauges and of annual extremes as users give them: their ids, places and values."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Mask, as_numbers
from georfa.core.geometry import choose_crs, transform
from georfa.core.text import as_text
from georfa.errors import InputError, name_some, warn


def require_columns(table: pd.DataFrame, names: tuple[str, ...], what: str) -> None:
    """Refuse anything but a table with these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{what} must be a DataFrame with the columns {', '.join(names)}, "
            f"not {type(table).__name__}."
        )
    missing = [name for name in names if name not in table.columns]
    if missing:
        raise InputError(
            f"{what} has no column {name_some(missing)}. It needs {', '.join(names)}, "
            f"and has {name_some(table.columns, most=12)}."
        )


def station_ids(stations: pd.DataFrame) -> pd.Index:
    """The ids of a table with one row a gauge: its station column, or else its index."""
    if not isinstance(stations, pd.DataFrame):
        raise InputError(
            f"The stations must be a DataFrame or a GeoDataFrame, not {type(stations).__name__}."
        )
    if not len(stations):
        raise InputError("The table of stations has no rows.")
    ids = pd.Index(stations.get("station", stations.index), name="station").astype(str)
    if ids.has_duplicates:
        raise InputError(
            f"The stations list {name_some(ids[ids.duplicated()].unique())} twice. "
            "Keep one row each."
        )
    return ids


def has_coordinates(stations: pd.DataFrame) -> bool:
    """Whether a table says where its gauges are."""
    if getattr(stations, "active_geometry_name", None) is not None:
        return True
    return {"lon", "lat"} <= set(stations.columns) and bool(stations["lon"].notna().any())


def station_lonlat(stations: pd.DataFrame) -> tuple[Floats, Floats]:
    """Longitudes and latitudes from a GeoDataFrame in any CRS, or from the columns lon and lat."""
    if not has_coordinates(stations):
        raise InputError(
            "The stations have no coordinates. Give a GeoDataFrame, or the columns lon and lat."
        )
    if getattr(stations, "active_geometry_name", None) is not None:
        points = stations.geometry.representative_point()
        points = points if points.crs is None else points.to_crs(4326)
        lon, lat = points.x.to_numpy(), points.y.to_numpy()
    else:
        lon, lat = (
            as_numbers(stations["lon"], "The column 'lon'"),
            as_numbers(stations["lat"], "The column 'lat'"),
        )
    wrong = ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))
    if wrong.any():
        row = int(wrong.argmax())
        name = stations["station"].iloc[row] if "station" in stations else stations.index[row]
        raise InputError(
            f"Station {name} is at longitude {lon[row]:g}, latitude {lat[row]:g}. "
            "Give every gauge its place in degrees, longitude first, "
            "or use a GeoDataFrame that states its CRS."
        )
    return lon, lat


def projected_km(stations: pd.DataFrame) -> Floats:
    """East and north in km, one row a gauge, in a projection that suits the network."""
    lon, lat = station_lonlat(stations)
    return np.column_stack(transform(lon, lat, 4326, choose_crs(lon, lat))) / 1000


def is_used(sites: pd.DataFrame) -> Mask:
    """Which rows of a site table count: all but those whose `used` is false or empty."""
    if "used" not in sites:
        return np.ones(len(sites), dtype=bool)
    used = sites["used"].to_numpy()
    return np.where(pd.isna(used), False, used).astype(bool)


def used_rows(sites: pd.DataFrame) -> pd.DataFrame:
    """The rows of a site table that count."""
    return sites[is_used(sites)]


def series_keys(extremes: pd.DataFrame) -> list[str]:
    """The columns that tell one series from another."""
    return [name for name in ("station", "duration_min") if name in extremes]


def checked_extremes(extremes: pd.DataFrame) -> pd.DataFrame:
    """A copy of station, [duration_min, year,] value, with NaN in place of impossible values."""
    require_columns(extremes, ("station", "value"), "The table of extremes")
    if extremes.empty:
        raise InputError("The table of extremes has no rows, and so no values.")
    keys = series_keys(extremes)
    if (lacking := extremes[keys].isna().any(axis=1).to_numpy()).any():
        raise InputError(
            f"Row {lacking.argmax() + 1} of the extremes has no {' or no '.join(keys)}. "
            "Fill it in or remove it."
        )
    values = as_numbers(extremes["value"], "The column 'value'")
    impossible = np.isinf(values) | (values < 0)
    if impossible.any():
        stations = name_some(extremes["station"][impossible].unique())
        warn(f"{impossible.sum():,} negative or infinite values were left out, at {stations}.")
    table = pd.DataFrame(extremes[keys]).astype({"station": str}).reset_index(drop=True)
    if "year" in extremes:
        table["year"] = extremes["year"].to_numpy()
        present = table[~impossible & ~np.isnan(values)]
        if (repeated := present.duplicated()).any():
            row = present[repeated].iloc[0]
            raise InputError(
                f"Station {row['station']} has two extremes for {row['year']}. "
                "Keep one for each year."
            )
    return table.assign(value=np.where(impossible, np.nan, values))


def dated_extremes(extremes: pd.DataFrame) -> pd.DataFrame:
    """The rows of `checked_extremes` that have a value, each with a whole year."""
    require_columns(extremes, ("station", "year", "value"), "The table of extremes")
    years = as_numbers(extremes["year"], "The column 'year'")
    if (wrong := ~np.isfinite(years) | (years != np.round(years))).any():
        raise InputError(f"Row {wrong.argmax() + 1} of the extremes lacks a whole year.")
    table = checked_extremes(extremes.assign(year=years.astype(np.int64)))
    table = table.dropna(subset="value").reset_index(drop=True)
    if table.empty:
        raise InputError("The table of extremes has no values.")
    return table


def in_region_order(names: Iterable[str]) -> list[str]:
    """Region names in the order of tables and codes: numbers by size, then the rest as text.

    >>> in_region_order(["east", "10", "2", "R2", "R10"])
    ['2', '10', 'R10', 'R2', 'east']
    """
    return sorted(names, key=lambda name: (len(name) if name.isdigit() else np.inf, name))


def stack_tables(tables: Iterable[pd.DataFrame], **keys: Sequence[Any]) -> pd.DataFrame:
    """Tables end to end, under leading columns that hold one value of each key for each table."""
    index = pd.MultiIndex.from_arrays(list(keys.values()))
    joined = pd.concat(list(tables), keys=index, names=list(keys))
    return joined.reset_index(level=list(keys)).reset_index(drop=True)


def names_in(column: pd.Series) -> np.ndarray:
    """Region names as text: 1.0 is "1", and an empty cell is ""."""
    return np.array(
        ["" if pd.isna(cell) else as_text(cell).strip() for cell in column.tolist()], dtype=object
    )
