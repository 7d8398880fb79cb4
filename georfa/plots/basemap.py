"""What every map has: frame, graticule, coast, boundary, gauges and scale bar."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, HPacker, TextArea
from matplotlib.patches import Rectangle
from matplotlib.transforms import blended_transform_factory

from georfa.core.arrays import Floats
from georfa.core.geometry import choose_crs, wrap_longitude
from georfa.core.grid import Grid
from georfa.core.map_layers import MapLayers
from georfa.core.polygons import Area, outline_points
from georfa.core.text import as_text
from georfa.errors import InputError
from georfa.plots.basemap_layers import LAND, SEA, SHORE, BasemapLayers, world_in_view, world_shore
from georfa.plots.labels import Labels
from georfa.plots.shapes import all_lines, draw_path, geometry_path, in_view, land_side
from georfa.plots.style import INK, MUTED, SMALL, line_entry, marker_entry, needs, points_offset
from georfa.readers.geography import CREDIT

_BUILT_IN = MapLayers()
_MOST_NAMED_GAUGES = 60
_GRATICULE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 20, 30, 60)
_MARGIN = 0.04
# Of height to width. A long thin country gets more of its surroundings, not a sliver of a map.
_SHAPES = (0.42, 1.45)


def in_degrees(area: Any) -> shapely.Geometry | None:
    """A GeoDataFrame in any CRS, or a shapely geometry in degrees, as one geometry."""
    if area is None or isinstance(area, shapely.Geometry):
        return area
    if not hasattr(area, "to_crs") or area.crs is None:
        raise InputError(
            "A boundary or coast is a GeoDataFrame with a CRS, or a shapely geometry in degrees."
        )
    return shapely.union_all(shapely.make_valid(area.to_crs("EPSG:4326").geometry.to_numpy()))


def gauge_places(gauges: pd.DataFrame) -> tuple[Floats, Floats]:
    """Longitudes and latitudes of a table with lon and lat, or of a GeoDataFrame of points."""
    if getattr(gauges, "crs", None) is not None:
        points = gauges.to_crs("EPSG:4326").geometry
        return points.x.to_numpy(), points.y.to_numpy()
    needs(gauges, "lon", "lat")
    return gauges["lon"].to_numpy(dtype=float), gauges["lat"].to_numpy(dtype=float)


def gauge_names(gauges: pd.DataFrame) -> list[str]:
    """What to call each gauge: its name where it has one, or else its id."""
    names = gauges.reindex(columns=["name", "station"]).astype(object)
    texts = [as_text(name) or as_text(station) for name, station in names.fillna("").to_numpy()]
    return [text.title() if _is_in_capitals(text) else text for text in texts]


def _is_in_capitals(text: str) -> bool:
    return text.isupper() and text.isascii() and not any(map(str.isdigit, text))


class Basemap:
    """A view, with everything under and around the data projected once for any number of maps."""

    def __init__(
        self,
        extent: Grid,
        gauges: pd.DataFrame | None = None,
        boundary: Any = None,
        coast: Any = None,
        layers: MapLayers = _BUILT_IN,
    ):
        left, bottom, right, top = extent.bounds
        middle = (left + right) / 2, (bottom + top) / 2
        is_geographic = extent.projection.is_geographic
        self.stretch = 1 / math.cos(math.radians(middle[1])) if is_geographic else 1.0
        margin = 2 * _MARGIN * max(right - left, (top - bottom) * self.stretch)
        width, height = right - left + margin, (top - bottom) * self.stretch + margin
        width, height = max(width, height / _SHAPES[1]), max(height, width * _SHAPES[0])
        self.shape = height / width
        height /= self.stretch
        corner = middle[0] - width / 2, middle[1] + height / 2
        self.view = Grid(extent.crs, *corner, width, height, 1, 1)
        # From the map's coordinates to shares of its width on the page.
        self.to_page = np.array([1, self.stretch]) / width

        self.gauges, self.gauge_names = np.empty((0, 2)), []
        if gauges is not None:
            gauges = gauges.drop_duplicates("station") if "station" in gauges else gauges
            places = np.column_stack(self.view.from_lonlat(*gauge_places(gauges)))
            located = np.isfinite(places).all(axis=1)
            self.gauges, self.gauge_names = places[located], gauge_names(gauges[located])
        self.boundary = geometry_path(in_view(in_degrees(boundary), self.view))
        self._plan_coast(in_degrees(coast), "coast" in layers.built_in)
        self.features = BasemapLayers(self.view, layers)
        self.credit = f"Geography from {CREDIT}. " if layers.built_in else ""
        self._graticule = self._plan_graticule()

    @classmethod
    def around(
        cls,
        gauges: pd.DataFrame,
        boundary: Any = None,
        coast: Any = None,
        crs: Any = None,
        layers: MapLayers = _BUILT_IN,
    ) -> "Basemap":
        """A view of the gauges and the boundary, in `crs` or in a projection that suits them."""
        lon, lat = gauge_places(gauges)
        boundary = in_degrees(boundary)
        if boundary is not None:
            lon, lat = np.concatenate([(lon, lat), outline_points(boundary)], axis=1)
        lon, lat = lon[np.isfinite(lon + lat)], lat[np.isfinite(lon + lat)]
        if not len(lon):
            raise InputError("No gauge has coordinates, so there is nothing to map.")
        probe = Grid((crs or choose_crs(lon, lat)).to_wkt(), float(lon[0]), 0, 0, 0, 1, 1)
        x, y = probe.from_lonlat(lon, lat)
        pad = 0.01 if probe.projection.is_geographic else 1000.0
        size = float(np.ptp(x)) + 2 * pad, float(np.ptp(y)) + 2 * pad
        extent = Grid(probe.crs, x.min() - pad, y.max() + pad, *size, 1, 1)
        return cls(extent, gauges, boundary, coast, layers)

    def _plan_coast(self, coast: shapely.Geometry | None, is_built_in: bool) -> None:
        """The study's own coast where it divides the view into land and sea, else the world's."""
        shore = None if coast is None else shapely.multilinestrings(all_lines(coast))
        shore = in_view(shore, self.view)
        land = None if shore is None else land_side(shore, self.view, self.gauges)
        frame = shapely.box(*self.view.bounds)
        if land is None and is_built_in:
            own, shore = shore, world_shore(self.view)
            shore = shore if own is None else shapely.geometrycollections([own, shore])
            land = world_in_view("land", self.view)
        self.shore = geometry_path(shore) if shore and shore.intersects(frame) else None
        self.land = geometry_path(land)
        self.background = LAND if self.land is None else SEA
        self.sea = None
        if land is not None and self.shore is not None and self.boundary is None:
            dry = shapely.union_all(shapely.make_valid(shapely.get_parts(land)))
            # An atoll may be too small for the coastline, and its map must not be washed out.
            if len(self.gauges) and Area(dry).holds(*self.gauges.T).mean() > 0.75:
                self.sea = shapely.difference(frame, dry)

    def draw(self, ax: Axes, *, labels: bool = True, towns: int = 14) -> Labels:
        """Draw all but the gauges, and return the room that the names took.

        Data go between zorder 2 and 3, over the land and under the outlines.
        """
        left, bottom, right, top = self.view.bounds
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect=self.stretch, autoscale_on=False)
        ax.set_facecolor(self.background)
        ax.grid(visible=False)
        draw = partial(draw_path, ax, joinstyle="round")
        draw(self.land, 1, facecolor=LAND, linewidth=0)
        draw(self.boundary, 1.2, facecolor="#ebe9e3", linewidth=0)
        # With no boundary the values run on over the sea, where they are only hinted at.
        draw(geometry_path(self.sea), 3.2, facecolor=SEA, alpha=0.8, linewidth=0)
        draw(self.shore, 3.6, fill=False, edgecolor=SHORE, linewidth=0.5)
        intricate = self.boundary is not None and len(self.boundary) > 3000
        width = (0.45 if intricate else 0.9) * (1 if labels else 0.55)
        draw(self.boundary, 4, fill=False, edgecolor=INK, linewidth=width)
        lines, x_ticks, y_ticks = self._graticule
        graticule = LineCollection(lines, colors=INK, linewidths=0.3, alpha=0.25, zorder=3.5)
        ax.add_collection(graticule, autolim=False)
        if not labels:
            x_ticks, y_ticks = {}, {}
        ax.set_xticks(list(x_ticks), list(x_ticks.values()))
        ax.set_yticks(list(y_ticks), list(y_ticks.values()))
        ax.tick_params(labelsize=SMALL - 0.5, length=2.5, width=0.6, color=MUTED, labelcolor=MUTED)
        ax.spines[:].set(color=INK if labels else MUTED, linewidth=0.7, visible=True, zorder=7)
        self.features.draw_lines(ax, 1 if labels else 0.6)
        names = Labels(ax)
        self.features.draw_places(names, towns)
        return names

    def name_gauges(self, labels: Labels) -> None:
        """Name those gauges of a small network for which there is room."""
        if len(self.gauges) <= _MOST_NAMED_GAUGES:
            labels.reserve(self.gauges, 2)
            for place, name in zip(self.gauges, self.gauge_names, strict=True):
                if name:
                    short = name.partition(" (")[0][:22]
                    labels.add(place, short, 5.5, margin=2.5, color="#3d4852", style="italic")

    def draw_gauges(self, ax: Axes, scale: float = 1.0) -> list[Line2D]:
        """Draw the gauges, and return their entry for a legend."""
        count = len(self.gauges)
        if not count:
            return []
        size = scale * float(np.clip(17 / count**0.36, 0.8, 4.2))
        rim, alpha = (0.16 * size, 1) if count < 1000 else (0, 0.6)
        style: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "markeredgewidth": rim}
        ax.plot(*self.gauges.T, "o", markersize=size, alpha=alpha, zorder=5, **style)
        return [marker_entry(f"Gauge ({count:,})", "o", markersize=max(size, 3), **style)]

    def draw_footer(self, ax: Axes, entries: list[Any]) -> None:
        """A scale bar and a legend under the frame, where they hide nothing."""
        entries = [*entries, *self.features.legend()]
        if self.shore is not None:
            entries.append(line_entry("Coast", SHORE))
        if self.boundary is not None:
            entries.append(line_entry("Boundary", INK))
        under = ax.transAxes + points_offset(ax, 0, -19)
        if entries:
            wordy = len(entries) > 4 or len(str([each.get_label() for each in entries])) > 70
            columns = max(3 if wordy or self.shape > 1 else 4, math.ceil(len(entries) / 3))
            ax.legend(
                handles=entries,
                ncols=columns,
                loc="upper right",
                bbox_to_anchor=(1, 0),
                bbox_transform=under,
                fontsize=SMALL,
                frameon=False,
                columnspacing=1.0,
                handlelength=1.3,
                handletextpad=0.45,
                borderpad=0,
                borderaxespad=0,
            )
        self.draw_scale_bar(ax, under)

    def draw_scale_bar(self, ax: Axes, anchor: Any, share: float = 0.22) -> None:
        """A bar that is true at the centre of the map."""
        left, bottom, right, top = self.view.bounds
        step = (right - left) / 1000
        x, y = (left + right) / 2, (bottom + top) / 2
        lon, lat = self.view.to_lonlat([x, x + step], [y, y])
        km_per_unit = pyproj.Geod(ellps="WGS84").line_length(lon, lat) / 1000 / step
        most = share * (right - left) * km_per_unit
        decade = 10.0 ** math.floor(math.log10(most))
        km = max(factor * decade for factor in (1, 2, 5) if factor * decade <= most)
        bar = AuxTransformBox(blended_transform_factory(ax.transData, ax.figure.dpi_scale_trans))
        length = km / km_per_unit / 2
        for x, colour in ((left, INK), (left + length, "white")):
            half = Rectangle((x, 0), length, 0.05, facecolor=colour, edgecolor=INK, linewidth=0.6)
            bar.add_artist(half)
        font = {"size": SMALL, "color": INK}
        start, end = (TextArea(text, textprops=font) for text in ("0", f"{km:,g} km"))
        row = HPacker(children=[start, bar, end], align="center", pad=0, sep=3)
        place: dict[str, Any] = {"bbox_to_anchor": (0, 0), "bbox_transform": anchor, "borderpad": 0}
        box = AnchoredOffsetbox("upper left", child=row, frameon=False, pad=0, **place)
        ax.add_artist(box).set_clip_on(False)

    def _plan_graticule(self) -> tuple[list[Floats], dict[float, str], dict[float, str]]:
        west, south, east, north = self.view.lonlat_bounds()
        left, bottom, right, top = self.view.bounds
        lines: list[Floats] = []
        ticks: list[dict[float, str]] = [{}, {}]
        along = np.linspace(max(south, -89), min(north, 89), 120), np.linspace(west, east, 240)
        for axis, (low, high, letters) in enumerate([(west, east, "WE"), (south, north, "SN")]):
            most = 7 if self.shape < 1 or axis else 5
            step = next(step for step in _GRATICULE_STEPS if (high - low) / step <= most)
            # Meridians fan out at high latitudes, so few of them reach the lower edge.
            step = min(step, 20)
            for value in step * np.arange(math.ceil(low / step), math.floor(high / step) + 1):
                fixed = np.full_like(along[axis], value)
                lon, lat = (along[1], fixed) if axis else (fixed, along[0])
                line = np.column_stack(self.view.from_lonlat(lon, lat))
                line[1:][np.abs(np.diff(line[:, 0])) > self.view.cell_width] = np.nan
                lines.append(line)
                edge, start, end = (left, bottom, top) if axis else (bottom, left, right)
                room = (end - start) / (25 if axis else 11)
                for place in _crossings(line[:, 1 - axis] - edge, line[:, axis]):
                    is_clear = all(abs(place - other) > room for other in ticks[axis])
                    if start <= place <= end and is_clear:
                        ticks[axis][place] = _degrees_text(float(wrap_longitude(value)), letters)
        return lines, ticks[0], ticks[1]


def _crossings(offset: Floats, position: Floats) -> Floats:
    """The positions at which an offset passes through zero."""
    offset = np.where(np.abs(offset) <= 1e-9 * np.nanmax(np.abs(offset)), 0, offset)
    before = np.flatnonzero((offset[:-1] * offset[1:] <= 0) & (offset[:-1] != offset[1:]))
    share = offset[before] / (offset[before] - offset[before + 1])
    return np.unique(position[before] + share * (position[before + 1] - position[before]))


def _degrees_text(value: float, letters: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else letters[value > 0]}"
