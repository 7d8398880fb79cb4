"""GeoPackage, Shapefile, GeoJSON and other vector layers."""

import json
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from georfa.core.gauge_tables import names_in
from georfa.core.geometry import Bounds, parse_crs
from georfa.core.headers import columns_for, squeeze
from georfa.core.map_layers import Overlay
from georfa.core.polygons import polygon_parts
from georfa.core.text import Notes
from georfa.errors import InputError, name_some, suggest, warn
from georfa.readers.files import as_utf8, check_size, read_bytes, require_file
from georfa.readers.tables import frame_table
from georfa.readers.tables.cells import ReadOptions, Table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SUFFIXES = {".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".gdb", ".geoparquet"}


def is_vector(source: object) -> bool:
    if not isinstance(source, Path | str):
        return getattr(source, "active_geometry_name", None) is not None
    path = Path(source)
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return any(Path(name).suffix.lower() in _SUFFIXES for name in archive.namelist())
    if path.suffix.lower() == ".parquet" and path.is_file():
        import pyarrow.parquet

        try:
            return b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
        except (pyarrow.ArrowException, OSError):
            return False
    return path.suffix.lower() in _SUFFIXES


def read_vector(
    source: "Path | GeoDataFrame", *, crs: Any = None, layer: str | None = None
) -> "GeoDataFrame":
    """A vector layer in its own CRS. `crs` serves a layer that states none."""
    name = str(source) if isinstance(source, Path | str) else "The layer"
    frame = _read_file(Path(source), layer) if isinstance(source, Path | str) else source.copy()
    if not is_vector(frame) or not np.isfinite(frame.total_bounds).all():
        raise InputError(f"{name} holds no geometry. Give a layer of points, lines or polygons.")
    west, south, east, north = frame.total_bounds
    degrees = max(abs(west), abs(east)) <= 361 and max(abs(south), abs(north)) <= 90.1
    # GeoJSON is taken to be in degrees even when it is not, so there a stated crs prevails.
    if crs is not None and (frame.crs is None or (frame.crs.is_geographic and not degrees)):
        frame = frame.set_crs(parse_crs(crs), allow_override=True)
    elif frame.crs is None and degrees:
        warn(
            "coordinates_assumed",
            f"{name} states no coordinate system; "
            "its coordinates were taken as longitude and latitude.",
        )
        frame = frame.set_crs(4326)
    if frame.crs is None:
        raise InputError(
            f"{name} states no coordinate system and is not in degrees. "
            "Save it with its CRS (.prj)."
        )
    if frame.crs.is_geographic and not degrees:
        swapped = max(abs(west), abs(east)) <= 90 and max(abs(south), abs(north)) <= 360
        cause = "latitude and longitude look swapped" if swapped else "they look like metres"
        raise InputError(
            f"{name} says that its coordinates are degrees, but they reach {east:.7g}, "
            f"{north:.7g}: {cause}. Save it again with its true coordinate system."
        )
    return frame


def _read_file(path: Path, layer: str | None) -> "GeoDataFrame":
    import geopandas
    from pyogrio import errors

    require_file(path)
    source: Any = path
    if path.suffix.lower() in (".geojson", ".json"):
        notes = Notes()
        source = as_utf8(read_bytes(path), str(path), notes).strip()
        notes.publish()
    elif path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), path)
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return geopandas.read_parquet(path)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            if source is path:
                layers = geopandas.list_layers(path).dropna()["name"].tolist()
                layer = _choose_layer(path, layers, layer)
            frame = geopandas.read_file(source, layer=layer)
        # GDAL passes over a malformed GeoJSON feature without a word.
        listed = 0 if source is path else len(json.loads(source).get("features", ()))
        if len(frame) < listed:
            raise InputError(
                f"{path}: {listed - len(frame)} of its {listed} features are not valid GeoJSON. "
                "Fix them."
            )
        return frame
    except InputError:
        raise
    except shapely.errors.GEOSException as error:
        raise InputError(f"{path} has a broken shape ({error}). Fix its coordinates.") from None
    except (errors.DataSourceError, errors.DataLayerError, ValueError, OSError):
        is_shapefile = path.suffix.lower() == ".shp"
        parts = " A Shapefile needs its .shx and .dbf files beside it." if is_shapefile else ""
        raise InputError(
            f"{path} cannot be read as a GeoPackage, Shapefile or GeoJSON layer.{parts}"
        ) from None


def _choose_layer(path: Path, layers: list[str], layer: str | None) -> str | None:
    if layer is not None and layer not in layers:
        raise InputError(f"{path} has no layer '{layer}'. {suggest(layer, layers)}")
    if layer is None and len(layers) > 1:
        raise InputError(
            f"{path} has several layers ({name_some(layers)}). "
            "Save the one you mean as its own file; for stations, layer can name it."
        )
    return layer or next(iter(layers), None)


def point_table(
    source: Any, crs: Any, options: ReadOptions, notes: Notes, layer: str | None = None
) -> Table:
    """A layer of points as a table whose lon and lat come from the geometry."""
    name = str(source) if isinstance(source, Path | str) else "The layer"
    frame = read_vector(source, crs=crs, layer=layer).to_crs(4326)
    shapes = frame.geometry
    is_point = shapes.geom_type.isin(["Point", "MultiPoint"]) | shapes.isna()
    wrong = (shapes.count_geometries() > 1) | ~is_point
    if wrong.any():
        row = int(wrong.to_numpy().argmax())
        raise InputError(
            f"{name}, feature {row + 1}: a {shapes.geom_type.iloc[row]}, not a point. Give points."
        )
    cells = pd.DataFrame(frame.drop(columns=[shapes.name, "lon", "lat"], errors="ignore"))
    cells["lon"], cells["lat"] = shapes.bounds["minx"].to_numpy(), shapes.bounds["miny"].to_numpy()
    columns = {role: header for role, header in options.columns.items() if role not in ("x", "y")}
    options = replace(options, columns=columns | {"lon": "lon", "lat": "lat"})
    return frame_table(cells, options, notes, name)


def read_shapes(source: "Path | GeoDataFrame") -> "GeoDataFrame":
    """A layer in degrees, without its empty features."""
    layer = read_vector(source)
    return in_degrees(layer[layer.geometry.notna() & ~layer.geometry.is_empty])


def in_degrees(layer: "GeoDataFrame") -> "GeoDataFrame":
    """A layer in longitude and latitude, with no heights."""
    west, south, east, north = layer.total_bounds
    if layer.crs.is_projected and (side := max(east - west, north - south)) > 0:
        # A straight edge in a projection is a curve in degrees.
        layer = layer.set_geometry(layer.geometry.segmentize(side / 200))
    return layer.set_geometry(layer.geometry.force_2d()).to_crs(4326)


def feature_names(layer: "GeoDataFrame") -> np.ndarray:
    """Each feature's site or name, or else its id; "" where it has none."""
    fields = [str(name) for name in layer.columns]
    named = [place for place, name in enumerate(fields) if squeeze(name) in ("site", "name")]
    places = sorted(named, key=lambda place: squeeze(fields[place]) != "site")
    places = places or columns_for("site", fields)
    return names_in(layer.iloc[:, places[0]] if places else pd.Series([""] * len(layer)))


def read_overlay(source: "Path | GeoDataFrame", title: str, bounds: Bounds) -> Overlay:
    """The features of a layer that reach into the bounds, with no more detail than maps show."""
    layer, (west, south, east, north) = read_shapes(source), bounds
    boxes = [shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
    layer = layer[layer.envelope.intersects(shapely.union_all(boxes))]
    if layer.empty:
        warn(
            "layer_not_shown",
            f"[maps] layers: nothing of {title} lies near the gauges. Check its coordinate system.",
        )
    shapes = layer.simplify((north - south) / 50_000).to_list()
    return Overlay(title, shapes, feature_names(layer).tolist())


def read_area(source: "Path | GeoDataFrame", what: str) -> shapely.Geometry:
    """All the polygons of a layer, in degrees. `what` starts the message if it has none."""
    polygons = polygon_parts(read_shapes(source).geometry.to_numpy())
    if not polygons:
        raise InputError(
            f"{what} holds no polygons. Give the outline of an area, not points or lines."
        )
    return shapely.GeometryCollection(polygons)


def read_region_polygons(
    source: "Path | GeoDataFrame | None", column: str | None
) -> "GeoDataFrame | None":
    """One row a region: region, geometry in degrees. Polygons with one name form one region."""
    if source is None:
        return None
    what = str(source) if isinstance(source, Path) else "[regions] polygons"
    layer = read_shapes(source)
    if (shapely.get_dimensions(layer.geometry.to_numpy()) != 2).any():
        raise InputError(f"{what} holds points or lines. Give one polygon or more for each region.")
    fields = [name for name in layer.columns if name != layer.active_geometry_name]
    if column is not None and column not in fields:
        raise InputError(
            f"{what} has no field '{column}' to name the regions. {suggest(column, fields)}"
        )
    by_lower = {str(name).lower(): name for name in fields}
    column = column or by_lower.get("region") or by_lower.get("name")
    names = names_in(layer[column] if column else pd.Series(range(1, len(layer) + 1)))
    if not names.all():
        raise InputError(
            f"{what}: polygon {np.argmax(names == '') + 1} has no '{column}'. Name every polygon."
        )
    shapes = layer.geometry.make_valid().rename("geometry").to_frame()
    return shapes.assign(region=names).dissolve("region", sort=False, as_index=False)
