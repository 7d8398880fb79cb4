"""Tables of gauges and of annual extremes as users give them: their ids, places and values."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Mask, as_numbers
from georfa.core.geometry import choose_crs, transform
from georfa.core.headers import (
    columns_for,
    depth_unit,
    duration_unit,
    header_hemisphere,
    names_value,
)
from georfa.core.periods import bare_durations_unit, parse_duration
from georfa.core.text import as_text
from georfa.errors import InputError, name_some, warn

_YES = ("true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "ja", "oui", "si", "sí", "sim")
_NO = ("false", "f", "no", "n", "0", "falsch", "faux", "falso", "nein", "non", "não")
_EXTREMES = ("station", "year", "duration_min", "value")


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


def series_frame(series: pd.Series) -> pd.DataFrame:
    """A Series as a table. Its name is its gauge, unless that is a word for what it holds."""
    name = "value" if series.name is None else as_text(series.name)
    index = series.index
    if index.nlevels == 1 and index.name is None:
        index = index.rename("year" if index.dtype.kind in "iu" else "date")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    frame = pd.DataFrame({name: series.to_numpy()}, index=index).reset_index()
    if columns_for("station", list(map(str, frame.columns[:-1]))):
        return frame if names_value(name) else frame.rename(columns={name: "value"})
    if names_value(name):
        return frame.assign(station="1")
    return frame.rename(columns={name: "value"}).assign(station=name)


def standard_columns(table: Any, *roles: str) -> Any:
    """A table with these columns under their standard names and in mm, m3/s and minutes.

    They are known by the same headers as in a file. Ids become text.
    """
    if isinstance(table, pd.Series) and "value" in roles:
        table = series_frame(table)
    if not isinstance(table, pd.DataFrame):
        return table
    levels = [name for name in table.index.names if isinstance(name, str) and name not in table]
    if "value" in roles and any(columns_for(role, levels) for role in roles):
        table = table.reset_index(levels)
    headers = list(map(str, table.columns))
    for role in (role for role in roles if role not in headers):
        places = columns_for(role, headers, set(headers) & set(roles))
        if role == "station" and "value" not in roles:
            # A row a gauge may be known by its index, with its name only beside that.
            by_index = not isinstance(table.index, pd.RangeIndex)
            places = [p for p in places if not by_index and "name" not in headers[p].lower()]
        if len(places) > 1:
            raise InputError(
                f"More than one column could be '{role}' "
                f"({name_some(headers[place] for place in places)}). Rename one to '{role}'."
            )
        if places:
            table = table.assign(**{role: _converted(table.iloc[:, places[0]], role)})
    if "station" in roles and "station" in table and table["station"].dtype.kind in "iuf":
        # 7 and 7.0 are both "7".
        texts = {each: as_text(each) for each in table["station"].dropna().unique()}
        table = table.assign(station=table["station"].map(texts))
    return table


def site_columns(sites: Any) -> Any:
    """`standard_columns` of a site table."""
    return standard_columns(sites, "station", "duration_min", "n", "mean", "t", "t3", "t4", "t5")


def _converted(column: pd.Series, role: str) -> pd.Series:
    header = str(column.name)
    if role in ("value", "mean") and (unit := depth_unit(header)):
        return pd.Series(as_numbers(column, f"The column '{header}'") * unit.size, column.index)
    if role in ("lon", "lat") and header_hemisphere(header) in ("W", "S"):
        return -np.abs(pd.Series(as_numbers(column, f"The column '{header}'"), column.index))
    if role != "duration_min":
        return column
    cells = {cell: as_text(cell) for cell in column.dropna().unique()}
    bare = [float(text) for text in cells.values() if text.replace(".", "", 1).isdecimal()]
    unit_of_time = duration_unit(header) or bare_durations_unit(bare)
    if bare and not unit_of_time:
        raise InputError(f"The column '{header}' has no unit. Name it duration_min or duration_h.")
    units = {cell: unit_of_time if text[-1:].isdecimal() else "" for cell, text in cells.items()}
    return column.map({cell: parse_duration(f"{cells[cell]}{units[cell]}") for cell in cells})


def station_ids(stations: pd.DataFrame) -> pd.Index:
    """The ids of a table with one row a gauge: its station column, or else its index."""
    if not isinstance(stations, pd.DataFrame):
        raise InputError(
            f"The stations must be a DataFrame or a GeoDataFrame, not {type(stations).__name__}."
        )
    if not len(stations):
        raise InputError("The table of stations has no rows.")
    column = standard_columns(stations, "station").get("station", stations.index)
    ids = pd.Index(column, name="station").astype(str)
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
    stations = standard_columns(stations, "lon", "lat")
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
        stations = standard_columns(stations, "lon", "lat")
        lon, lat = (as_numbers(stations[name], f"The column '{name}'") for name in ("lon", "lat"))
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
    """Which rows of a site table count: all but those whose `used` is false, "no" or empty."""
    if "used" not in sites:
        return np.ones(len(sites), dtype=bool)
    if sites["used"].dtype == bool:
        return sites["used"].to_numpy(copy=True)
    cells = pd.Series(names_in(sites["used"])).str.casefold()
    names = np.asarray(sites.get("station", sites.index))
    if (unclear := ~cells.isin([*_YES, *_NO, ""])).any():
        row = int(unclear.argmax())
        raise InputError(f"Site {names[row]} has used = '{cells[row]}'. Write true or false.")
    if (empty := (cells == "").to_numpy()).any():
        warn(
            "gauges_left_out",
            f"Sites whose cell under used is empty are left out: {name_some(names[empty])}.",
        )
    return cells.isin(_YES).to_numpy(copy=True)


def used_rows(sites: pd.DataFrame) -> pd.DataFrame:
    """The rows of a site table that count."""
    return sites[is_used(sites)]


def series_keys(extremes: pd.DataFrame) -> list[str]:
    """The columns that tell one series from another."""
    return [name for name in ("station", "duration_min") if name in extremes]


def checked_extremes(extremes: pd.DataFrame) -> pd.DataFrame:
    """A copy of station, [duration_min, year,] value, with NaN in place of impossible values."""
    extremes = standard_columns(extremes, *_EXTREMES)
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
        warn(
            "values_left_out",
            f"{impossible.sum():,} negative or infinite values were left out, at {stations}.",
        )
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
        if len(present) < len(table) and len(twins := table[table.duplicated()]):
            years = name_some(f"{row.station} in {row.year}" for row in twins.itertuples())
            warn(
                "repeated_rows",
                f"Left out the empty or impossible value of a year that is listed twice: {years}.",
            )
    return table.assign(value=np.where(impossible, np.nan, values))


def dated_extremes(extremes: pd.DataFrame) -> pd.DataFrame:
    """The rows of `checked_extremes` that have a value, each with a whole year."""
    extremes = standard_columns(extremes, *_EXTREMES)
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
    tables = list(tables)
    lengths = [len(table) for table in tables]
    leading = pd.DataFrame({name: pd.Index(each).repeat(lengths) for name, each in keys.items()})
    return pd.concat([leading, pd.concat(tables, ignore_index=True)], axis=1)


def names_in(column: pd.Series) -> np.ndarray:
    """Region names as text: 1.0 is "1", and an empty cell is ""."""
    names = ["" if pd.isna(cell) else as_text(cell).strip() for cell in column.tolist()]
    return np.array(names, dtype=object)
