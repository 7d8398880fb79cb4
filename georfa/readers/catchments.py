"""The polygons of catchments, and the user's table of areal reduction factors."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from georfa.core.headers import header_duration, mentions, squeeze, word_set
from georfa.core.periods import parse_duration
from georfa.core.polygons import unite_near
from georfa.core.text import Notes
from georfa.durations.areal import TabledReduction
from georfa.errors import InputError, name_some, warn
from georfa.readers.layouts.measures import column_durations
from georfa.readers.tables import read_table
from georfa.readers.tables.cells import ReadOptions, Table
from georfa.readers.vectors import feature_names, in_degrees, read_vector

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_KM2_PER_UNIT = {"km2": 1, "sqkm": 1, "ha": 0.01, "mi2": 2.589988, "sqmi": 2.589988}
_FACTOR_WORDS = word_set("factor arf reduction")


def read_catchments(
    source: "str | Path | GeoDataFrame | shapely.Geometry",
) -> tuple[list[str], list[shapely.Geometry]]:
    """The name and the valid shape in degrees of each feature. One with no name gets its number."""
    if isinstance(source, shapely.Geometry):
        import geopandas

        source = geopandas.GeoDataFrame(geometry=[source], crs=4326)
    if not isinstance(source, str | Path) and not hasattr(source, "columns"):
        raise InputError("area is a polygon file, a GeoDataFrame or a shapely polygon in degrees.")
    what = str(source) if isinstance(source, str | Path) else "The area"
    layer = read_vector(source)
    names = [name or str(number) for number, name in enumerate(feature_names(layer), 1)]
    valid = layer.geometry.is_valid.to_numpy()
    shapes = []
    for name, shape in zip(names, in_degrees(layer).geometry, strict=True):
        drawn = shapely.get_coordinates(shape)
        shapes.append(unite_near(shape, drawn[0, 0]) if len(drawn) else shapely.Polygon())
        if not shapes[-1].area > 0:
            raise InputError(
                f"{what}: catchment {name} has no area. Give polygons, not points or lines."
            )
    if not valid.all():
        crossed = name_some(np.array(names)[~valid])
        warn(
            "polygons_doubtful",
            f"{what}: the outline of {crossed} crosses itself. All that it encloses was taken.",
        )
    if len(repeated := pd.Index(names)[pd.Index(names).duplicated()].unique()):
        warn(
            "polygons_doubtful",
            f"{what}: several features are named {name_some(repeated)}. Each is a catchment of its "
            "own. If they are parts of one, merge them, since the reduction depends on the area.",
        )
    return names, shapes


def read_reduction(source: Path | pd.DataFrame) -> TabledReduction:
    """A table with a row a factor, or with a row an area and a column a duration."""
    notes = Notes()
    table = read_table(source, ReadOptions(settable=False), notes, ["area_km2", *_FACTOR_WORDS])
    rows = _factor_rows(table)
    notes.publish()
    if len(wrong := rows["factor"][~((rows["factor"] > 0) & (rows["factor"] <= 1))]):
        found = "an empty cell" if pd.isna(wrong.iloc[0]) else f"{wrong.iloc[0]:g}"
        raise InputError(f"{table.name}: a factor is a share above 0 and at most 1, not {found}.")
    keys = rows.reindex(columns=["area", "minutes"], fill_value=1)
    if keys.duplicated().any():
        raise InputError(
            f"{table.name} has two factors for one area and duration. Give one, and head the "
            "columns area_km2, duration_min and factor."
        )
    grid = keys.assign(factor=rows["factor"]).pivot(index="area", columns="minutes")["factor"]
    if grid.isna().any(axis=None):
        raise InputError(f"{table.name} needs a factor for each of its areas at each duration.")
    if not (grid.index >= 0).all() or not grid.index.max() > 0:
        raise InputError(f"{table.name}: every row needs an area of 0 or more, and one above 0.")
    return TabledReduction.of(
        Path(table.name).name if isinstance(source, Path) else "the given table",
        grid.index.to_numpy(dtype=float) if "area" in rows else None,
        grid.columns.to_numpy(dtype=float) if "minutes" in rows else None,
        grid.to_numpy(),
    )


def _factor_rows(table: Table) -> pd.DataFrame:
    """factor, with area in km² and minutes where the table has them."""
    keys, factors = {}, {}
    for place, header in enumerate(table.headers):
        name = squeeze(header)
        if name.startswith("area") and not name.startswith("areal"):
            if (unit := name.removeprefix("area")) not in _KM2_PER_UNIT:
                raise InputError(
                    f"{table.name}: the column '{header}' needs its unit. "
                    "Head it area_km2, area_ha or area_mi2."
                )
            keys["area"] = table.numbers(place) * _KM2_PER_UNIT[unit]
        elif name.startswith("duration"):
            keys["minutes"] = column_durations(table, place, {})
        elif duration := header_duration(header):
            factors[place] = {"minutes": parse_duration(duration)}
        elif mentions(header, _FACTOR_WORDS):
            factors[place] = {}
    if not factors or not keys:
        raise InputError(
            f"{table.name} is no table of areal reduction: its columns are "
            f"{name_some(table.headers, most=12)}. Head them area_km2, duration_min and factor; "
            "or area_km2, then a duration each, such as 1h."
        )
    return pd.concat(
        pd.DataFrame(keys | own | {"factor": table.numbers(place)})
        for place, own in factors.items()
    ).reset_index(drop=True)
