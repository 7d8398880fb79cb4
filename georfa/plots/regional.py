"""The map of the regions, and how homogeneous they are."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from georfa.core.arrays import Floats
from georfa.core.scales import CATEGORIES
from georfa.errors import InputError
from georfa.frequency.assessment import Homogeneity, region_verdicts
from georfa.plots.basemap import Basemap, gauge_places
from georfa.plots.maps import MAP_SIZE
from georfa.plots.shapes import draw_path, geometry_path, simplified
from georfa.plots.style import INK, MUTED, NORMAL, marker_entry, needs, own_axes, plain, set_title

_MOST_REGION_LABELS = 70
_LABEL_BOX = {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.92}


def plot_regions(
    stations: pd.DataFrame,
    *,
    regions: pd.DataFrame | None = None,
    boundary: Any = None,
    coast: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Gauges coloured by region.

    Parameters
    ----------
    stations
        lon, lat and region.
    regions
        The regions table, whose homogeneity marks the heterogeneous ones. The regions layer of
        atlas.gpkg does that too, and adds the areas.
    boundary
        An outline to draw: a GeoDataFrame, or a shapely geometry in degrees.
    coast
        A shore to draw, given as the boundary is.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> ax = georfa.plots.plot_regions(atlas.table("stations"), regions=atlas.table("regions"))
    """
    crs = getattr(regions, "crs", None)
    basemap = Basemap.around(needs(stations, "region"), boundary, coast, crs)
    return regions_map(own_axes(ax, MAP_SIZE), stations, regions, basemap)


def regions_map(
    ax: Axes, stations: pd.DataFrame, regions: pd.DataFrame | None, basemap: Basemap
) -> Axes:
    stations = stations.drop_duplicates("station") if "station" in stations else stations
    places = np.column_stack(basemap.view.from_lonlat(*gauge_places(stations)))
    located = np.isfinite(places).all(axis=1)
    stations, places = stations[located], places[located]
    codes, names = pd.factorize(stations["region"], sort=True)
    if not len(names):
        raise InputError("No gauge with coordinates has a region.")
    colours = _distinct_colours(places[codes >= 0], codes[codes >= 0], len(names))
    known = {} if regions is None else region_verdicts(needs(regions, "region"))
    verdicts = {name: known.get(name, Homogeneity.UNKNOWN) for name in names}
    flagged = np.array([verdict.is_doubtful for verdict in verdicts.values()])
    basemap.draw(ax, towns=5)

    areas = {}
    if regions is not None and hasattr(regions, "crs"):
        areas = dict(zip(regions["region"], regions.geometry, strict=True))
    for name, colour in zip(names, colours, strict=True):
        if name in areas:
            outline = geometry_path(simplified(areas[name], basemap.view))
            tint = tuple(0.58 + 0.42 * np.array(to_rgb(colour)))
            draw_path(ax, outline, 2, facecolor=tint, linewidth=0, **_hatching(verdicts[name]))
            draw_path(ax, outline, 2, fill=False, edgecolor=MUTED, linewidth=0.35)

    size = float(np.clip(26 / len(places) ** 0.33, 1.2, 6)) ** 2
    rim: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.35 if len(places) < 1000 else 0}
    entries: list[Any] = [marker_entry("Gauge", "o", markersize=4, color="#888")]
    for is_flagged, marker in ((False, "o"), (True, "o" if areas else "^")):
        chosen = (codes >= 0) & (flagged[codes] == is_flagged)
        x, y = places[chosen].T
        fills = np.array(colours)[codes[chosen]].tolist() or None
        ax.scatter(x, y, size, fills, marker=marker, zorder=5, **rim)
    if (codes < 0).any():
        x, y = places[codes < 0].T
        ax.scatter(x, y, 0.6 * size, marker="x", color=INK, linewidths=0.6, zorder=5)
        entries.append(marker_entry("In no region", "x", markersize=4, color=INK))
    for verdict in sorted({verdicts[name] for name in names[flagged]} if areas else ()):
        label = plain(verdict.capitalize())
        entries.append(Patch(facecolor="#c4cad1", linewidth=0, label=label, **_hatching(verdict)))
    if flagged.any() and not areas:
        entries.append(marker_entry("Region not homogeneous", "^", color="#888"))
    if len(names) <= _MOST_REGION_LABELS:
        _label_regions(ax, basemap, places, codes, names, colours)
    basemap.draw_footer(ax, entries)
    set_title(ax, count_regions(verdicts.values()))
    return ax


def count_regions(verdicts: Collection[Homogeneity]) -> str:
    """How many regions there are, and how many of them fail the test of homogeneity.

    >>> count_regions([Homogeneity.of(h1) for h1 in (0.3, 2.5, 1.4)])
    '3 regions: 1 heterogeneous, 1 possibly heterogeneous'
    """
    return f"{len(verdicts):,} {describe_regions(verdicts)}"


def describe_regions(verdicts: Collection[Homogeneity]) -> str:
    """The words of `count_regions` that follow the count."""
    words = {
        Homogeneity.HETEROGENEOUS: "heterogeneous",
        Homogeneity.POSSIBLY_HETEROGENEOUS: "possibly heterogeneous",
    }
    counts = Counter(verdicts)
    failed = {text: counts[verdict] for verdict, text in words.items() if counts[verdict]}
    if len(verdicts) == 1:
        return ", ".join(["region", *failed])
    listed = ", ".join(f"{count:,} {text}" for text, count in failed.items())
    return f"regions: {listed}" if failed else "regions"


def _hatching(verdict: Homogeneity) -> dict[str, Any]:
    if verdict is Homogeneity.POSSIBLY_HETEROGENEOUS:
        return {"hatch": "\\" * 4, "edgecolor": (1, 1, 1, 0.6)}
    return {"hatch": "////", "edgecolor": MUTED} if verdict.is_doubtful else {}


def _distinct_colours(places: Floats, codes: Any, count: int) -> list[str]:
    """A colour for each region: its own while they last, then the one that its neighbours use
    least.
    """
    if count <= len(CATEGORIES):
        return list(CATEGORIES[:count])
    neighbours = codes[KDTree(places).query(places, k=min(12, len(places)))[1]]
    chosen = np.full(count, -1)
    for region in range(count):
        around = chosen[neighbours[codes == region].ravel()]
        clashes = np.bincount(around[around >= 0], minlength=len(CATEGORIES))
        uses = np.bincount(chosen[chosen >= 0], minlength=len(CATEGORIES))
        chosen[region] = np.argmin(clashes * count + uses)
    return [CATEGORIES[position] for position in chosen]


def _label_regions(
    ax: Axes, basemap: Basemap, places: Floats, codes: Any, names: Any, colours: list[str]
) -> None:
    size = NORMAL if len(names) <= 15 else 6.5
    placed: list[tuple[Floats, float]] = []
    for code, name in enumerate(names):
        text = str(name) if len(str(name)) <= 18 else f"{str(name)[:17]}…"
        half = size * (0.0008 * len(text) + 0.0011)
        own = places[codes == code]
        own = own[np.argsort(np.hypot(*(own - np.median(own, axis=0)).T))[:40]]
        # Just above the most central of its gauges that leaves room, so that the gauge still shows.
        for place in own * basemap.to_page + (0, 0.0026 * size):
            if all(
                abs(place[0] - at[0]) > half + other or abs(place[1] - at[1]) > 0.0036 * size
                for at, other in placed
            ):
                placed.append((place, half))
                x, y = place / basemap.to_page
                box = _LABEL_BOX | {"edgecolor": colours[code]}
                label = ax.text(x, y, plain(text), size=size, color=INK, bbox=box)
                label.set(ha="center", va="center", zorder=6, in_layout=False)
                break
