"""What tells a reader where a map is: water, borders, towns, and the user's own layers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from georfa.core.arrays import Floats
from georfa.core.grid import Grid
from georfa.core.map_layers import MapLayers, Overlay
from georfa.plots.labels import Labels
from georfa.plots.shapes import all_lines, draw_path, geometry_path, in_view
from georfa.plots.style import INK, line_entry, plain
from georfa.readers.geography import world_shapes, world_towns

LAND, SEA, SHORE = "#f6f5f1", "#dbe7f0", "#5f7f99"
_OWN_COLOURS = ("#d81b60", "#e66100", "#7b3294", "#00695c")
# Each built-in layer: the setting that shows it, its colour, width and dashes, and its legend.
_LINES: dict[str, tuple[str, str, float, tuple[float, ...], str]] = {
    "provinces": ("borders", "#77707d", 0.45, (1.5, 2), ""),
    "borders": ("borders", "#5a5060", 0.9, (4, 1.5), "Border"),
    "rivers": ("rivers", "#1c6fb8", 0.55, (), "River"),
}
# A map this many degrees high is a continent's, which rivers and provinces would only clutter.
_CONTINENT = 15
_MOST_TOWNS = 600
_TOWN: dict[str, Any] = {
    "linestyle": "",
    "marker": "s",
    "markersize": 3.4,
    "color": "white",
    "markeredgecolor": INK,
    "markeredgewidth": 0.7,
}


@dataclass(frozen=True)
class Stroke:
    """Lines of one kind. The width and dashes are in points."""

    path: Path
    colour: str
    width: float
    dashes: tuple[float, ...] = ()
    label: str = ""


@dataclass(frozen=True)
class Marks:
    """Named places of one kind, in order of importance."""

    places: Floats
    names: list[str]
    colour: str = INK
    is_point: tuple[bool, ...] = ()
    label: str = ""


def world_in_view(layer: str, view: Grid) -> shapely.Geometry | None:
    return in_view(shapely.geometrycollections(world_shapes(layer, view.lonlat_bounds())), view)


def world_shore(view: Grid) -> shapely.Geometry | None:
    """The outline of the land, but for where it was cut at 180°."""
    rings = shapely.multilinestrings(all_lines(world_shapes("land", view.lonlat_bounds())))
    return in_view(shapely.clip_by_rect(rings, -179.9999, -89, 179.9999, 90), view)


class BasemapLayers:
    """All of it, projected once for any number of maps."""

    def __init__(self, view: Grid, layers: MapLayers) -> None:
        self.view = view
        _, south, _, north = view.lonlat_bounds()
        hidden = ("provinces", "rivers") if north - south > _CONTINENT else ()
        self.strokes = [
            Stroke(path, colour, width, dashes, label)
            for name, (setting, colour, width, dashes, label) in _LINES.items()
            if setting in layers.built_in
            and name not in hidden
            and (path := geometry_path(self._framed(world_in_view(name, view)))) is not None
        ]
        lakes = world_in_view("lakes", view) if "rivers" in layers.built_in else None
        self.lakes = geometry_path(lakes)
        self.towns = Marks(np.empty((0, 2)), [])
        if "towns" in layers.built_in:
            towns = world_towns(view.lonlat_bounds())
            places, inside = self._places(towns["lon"].to_numpy(), towns["lat"].to_numpy())
            self.towns = Marks(places[:_MOST_TOWNS], towns["name"][inside][:_MOST_TOWNS].tolist())
        self.marks: list[Marks] = []
        for number, overlay in enumerate(layers.overlays):
            self._add(overlay, _OWN_COLOURS[number % len(_OWN_COLOURS)])

    def _framed(self, shape: shapely.Geometry | None) -> shapely.Geometry | None:
        """A shape's lines within the frame, so that the legend lists only what can be seen."""
        if shape is None:
            return None
        return shapely.clip_by_rect(shapely.multilinestrings(all_lines(shape)), *self.view.bounds)

    def _places(self, lon: Floats, lat: Floats) -> tuple[Floats, Any]:
        places = np.column_stack(self.view.from_lonlat(lon, lat))
        low, high = np.reshape(self.view.bounds, (2, 2))
        inside = ((places > low) & (places < high)).all(axis=1)
        return places[inside], inside

    def _add(self, overlay: Overlay, colour: str) -> None:
        parts, owner = shapely.get_parts(np.array(overlay.shapes, dtype=object), return_index=True)
        lines = shapely.multilinestrings(all_lines(parts))
        path = geometry_path(self._framed(in_view(lines, self.view)))
        if path is not None:
            self.strokes.append(Stroke(path, colour, 1.1, label=overlay.title))
        is_point = shapely.get_dimensions(parts) == 0
        names = np.array(overlay.names, dtype=object)[owner]
        # A river in many pieces is named once.
        first = np.isin(np.arange(len(names)), np.unique(names, return_index=True)[1])
        shown = (is_point | (first & (names != ""))) & ~shapely.is_empty(parts)
        lon, lat = shapely.get_coordinates(shapely.point_on_surface(parts[shown])).T
        places, inside = self._places(lon, lat)
        points = tuple(is_point[shown][inside].tolist())
        label = overlay.title if any(points) and path is None else ""
        self.marks.append(Marks(places, names[shown][inside].tolist(), colour, points, label))

    def draw_lines(self, ax: Axes, scale: float) -> None:
        draw_path(ax, self.lakes, 3.2, facecolor=(SEA, 0.8), edgecolor=SHORE, linewidth=0.4)
        for stroke in self.strokes:
            dashes = (0, stroke.dashes) if stroke.dashes else "-"
            style = {"edgecolor": stroke.colour, "linewidth": scale * stroke.width}
            draw_path(ax, stroke.path, 3.8, fill=False, linestyle=dashes, **style)

    def draw_places(self, labels: Labels, towns: int) -> None:
        """The user's places, then as many of the largest towns as fit well apart."""
        for marks in self.marks:
            points = marks.places[np.array(marks.is_point, dtype=bool)]
            labels.ax.plot(*points.T, zorder=6.2, **_diamonds(marks.colour))
            labels.reserve(points[:_MOST_TOWNS], 2.5)
        for marks in self.marks:
            named = [each for each in zip(marks.places, marks.names, strict=True) if each[1]]
            for place, name in named[:40]:
                labels.add(place, name[:30], 7, gap=4, color=marks.colour, weight="bold")
        shown: list[Floats] = []
        apart = 0.45 * np.sqrt(labels.size.prod() / max(towns, 1))
        for place, name in zip(self.towns.places, self.towns.names, strict=True):
            if len(shown) == towns:
                break
            if shown and np.hypot(*((shown - place) * labels.scale).T).min() < apart:
                continue
            size = 7.5 if len(shown) < 3 else 6.5
            # A site often stands in the largest town, which must not lose its name for that.
            has_room = len(shown) < 3 or labels.is_clear(place[None], (-1, -1))[0]
            if has_room and labels.add(place, name, size, color=INK):
                shown.append(place)
                labels.reserve(place[None], 2)
        labels.ax.plot(*np.reshape(shown, (-1, 2)).T, zorder=6.1, **_TOWN)

    def legend(self) -> list[Line2D]:
        entries = [Line2D([], [], label="Town", **_TOWN)] if self.towns.names else []
        entries += [
            line_entry(plain(each.label), each.colour, dashes=each.dashes)
            for each in self.strokes
            if each.label
        ]
        return entries + [
            Line2D([], [], label=plain(each.label), **_diamonds(each.colour))
            for each in self.marks
            if each.label
        ]


def _diamonds(colour: str) -> dict[str, Any]:
    return _TOWN | {"marker": "D", "markersize": 5, "color": colour, "markeredgecolor": "white"}
