"""Maps of surfaces, regions and validation errors."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from georfa.core.arrays import Floats
from georfa.core.grid import Tile
from georfa.core.scales import (
    CATEGORIES,
    RAINFALL_RAMP,
    UNCERTAINTY_RAMP,
    ramp_colours,
    round_levels,
)
from georfa.errors import InputError
from georfa.frequency.assessment import Homogeneity, region_verdicts
from georfa.plots.basemap import Basemap, gauge_places, geometry_path
from georfa.plots.grid_values import GridValues
from georfa.plots.index import held_out_rows
from georfa.plots.style import (
    INK,
    MUTED,
    NORMAL,
    SMALL,
    needs,
    own_axes,
    plain,
    points_offset,
    set_title,
    unit_text,
)

MAP_SIZE = (7.5, 6.2)
_ERROR_RAMP = ("#8c510a", "#d8b365", "#f1efe9", "#5ab4ac", "#01665e")
_MOST_REGION_LABELS = 70


def plot_isopluvials(
    surface: Any,
    *,
    gauges: pd.DataFrame | None = None,
    boundary: Any = None,
    coast: Any = None,
    levels: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Filled, labelled contours of a design depth or an index.

    Parameters
    ----------
    surface
        A GeoTIFF's path, or one layer of `Atlas.to_xarray()`.
    gauges
        Gauges to mark: lon and lat, or a GeoDataFrame of points.
    boundary
        An outline to draw: a GeoDataFrame, or a shapely geometry in degrees.
    coast
        A shore to draw, given as the boundary is.
    levels
        The contours. Give several maps the same ones to share a scale.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import georfa
    >>> ax = georfa.plots.plot_isopluvials("demo/atlas/rasters/depth_1d_T100.tif")
    """
    field = GridValues.from_any(surface)
    return surface_map(
        own_axes(ax, MAP_SIZE), field, Basemap(data_extent(field), gauges, boundary, coast), levels
    )


def plot_bounds_width(
    estimate: Any,
    lower: Any,
    upper: Any,
    *,
    gauges: pd.DataFrame | None = None,
    boundary: Any = None,
    coast: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The width of the 90% bounds as a percentage of the estimate.

    Parameters
    ----------
    estimate, lower, upper
        Surfaces on one grid, as in `plot_isopluvials`.
    gauges
        Gauges to mark: lon and lat, or a GeoDataFrame of points.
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
    >>> stem = "demo/atlas/rasters/depth_1d_T100"
    >>> ax = georfa.plots.plot_bounds_width(f"{stem}.tif", f"{stem}_lower.tif", f"{stem}_upper.tif")
    """
    field = bounds_width(*(GridValues.from_any(surface) for surface in (estimate, lower, upper)))
    basemap = Basemap(data_extent(field), gauges, boundary, coast)
    return surface_map(own_axes(ax, MAP_SIZE), field, basemap, ramp=UNCERTAINTY_RAMP)


def bounds_width(estimate: GridValues, lower: GridValues, upper: GridValues) -> GridValues:
    if not estimate.grid == lower.grid == upper.grid:
        raise InputError("The estimate and its bounds must be on the same grid.")
    width = (
        100 * (upper.values - lower.values) / np.where(estimate.values > 0, estimate.values, np.nan)
    )
    return GridValues.of(width, estimate.grid, "Width of the 90% bounds", "% of the estimate")


def data_extent(field: GridValues) -> Any:
    """The part of a field's grid that has values."""
    rows, columns = (np.flatnonzero(np.isfinite(field.values).any(axis=axis)) for axis in (1, 0))
    return field.grid.part(
        Tile(rows[0], columns[0], rows[-1] - rows[0] + 1, columns[-1] - columns[0] + 1)
    )


def surface_map(
    ax: Axes,
    field: GridValues,
    basemap: Basemap,
    levels: ArrayLike | None = None,
    ramp: tuple[str, ...] = RAINFALL_RAMP,
) -> Axes:
    """A whole map of a field: contours, gauges, colour bar, scale bar and title."""
    if levels is None:
        levels = (
            round_levels(field.low, field.high)
            if ramp == RAINFALL_RAMP
            else round_levels(field.low, field.high, 8)
        )
    levels = np.unique(np.asarray(levels, dtype=float))
    if len(levels) < 2 or not np.isfinite(levels).all():
        raise InputError("levels needs at least two different numbers.")
    basemap.draw(ax)
    draw_contours(ax, field, basemap, levels, ramp)
    beyond = {
        (False, False): "neither",
        (True, False): "min",
        (False, True): "max",
        (True, True): "both",
    }
    extend = beyond[bool(field.low < levels[0]), bool(field.high > levels[-1])]
    colour_bar(_bar_axes(ax), levels, ramp, unit_text(field.unit), extend=extend)
    basemap.draw_footer(ax, basemap.draw_gauges(ax))
    set_title(ax, plain(field.description))
    return ax


def _bar_axes(ax: Axes) -> Axes:
    return ax.inset_axes((1, 0.08, 0.028, 0.84), transform=ax.transAxes + points_offset(ax, 9, 0))


def _classes(levels: Floats, ramp: tuple[str, ...]) -> dict[str, Any]:
    return {
        "cmap": ListedColormap(ramp_colours(len(levels) - 1, ramp)),
        "norm": BoundaryNorm(levels, len(levels) - 1),
    }


def colour_bar(
    bar: Axes, levels: Floats, ramp: tuple[str, ...], label: str, **options: Any
) -> None:
    """A box for each class, labelled at every edge."""
    drawn = bar.figure.colorbar(
        ScalarMappable(**_classes(levels, ramp)), cax=bar, drawedges=True, **options
    )
    drawn.set_ticks(list(levels), labels=[f"{level:g}".replace("-", "−") for level in levels])
    drawn.set_label(label, fontsize=NORMAL, color=INK)
    drawn.dividers.set(linewidth=0.3, color=INK)
    bar.spines["outline"].set(linewidth=0.5, edgecolor=INK)
    bar.tick_params(labelsize=SMALL, length=0, labelcolor=INK)


def draw_contours(
    ax: Axes,
    field: GridValues,
    basemap: Basemap,
    levels: Floats,
    ramp: tuple[str, ...],
    *,
    small: bool = False,
) -> None:
    """Filled classes and labelled lines, carried to the boundary and cut there."""
    # Contours end at cell centres. Repeating the edge cells outward closes the gap that this leaves at the boundary.
    reach = 2 if basemap.boundary is not None else 1
    values = np.pad(field.values, reach, constant_values=np.nan)
    distance, nearest = ndimage.distance_transform_edt(~np.isfinite(values), return_indices=True)
    values = np.ma.array(values[tuple(nearest)], mask=distance > reach + 0.5)
    grid = field.grid.part(Tile(-reach, -reach, *values.shape))

    middles = (levels[:-1] + levels[1:]) / 2
    colours = ramp_colours(len(middles), ramp)
    # The end classes are open, so a value beyond a given scale is never blank.
    edges = [min(levels[0], field.low) - 1, *levels[1:-1], max(levels[-1], field.high) + 1]
    drawn = [
        ax.contourf(grid.x, grid.y, values, edges, colors=colours, zorder=2, algorithm="serial")
    ]
    inner = levels[1:-1][(levels[1:-1] > values.min()) & (levels[1:-1] < values.max())]
    if len(inner):
        style: dict[str, Any] = {
            "colors": INK,
            "linewidths": 0.22 if small else 0.35,
            "alpha": 0.65,
            "linestyles": "solid",
        }
        drawn.append(
            ax.contour(grid.x, grid.y, values, inner, zorder=2.5, algorithm="serial", **style)
        )
        _label_contours(ax, drawn[1], field, basemap, small)
    for artist in drawn:
        artist.set_in_layout(False)
        if basemap.boundary is not None:
            artist.set_clip_path(basemap.boundary, ax.transData)


def _label_contours(
    ax: Axes, contours: Any, field: GridValues, basemap: Basemap, small: bool
) -> None:
    """Label the straighter stretches of long lines, clear of each other, of the edge and of a sparse network's gauges.

    matplotlib's own labels go on every line, which buries a map with hundreds of small closed ones.
    """
    to_page = np.array([1, basemap.stretch]) / basemap.view.cell_width
    half, apart, repeat = (0.03, 0.11, 0.5) if small else (0.016, 0.052, 0.24)
    candidates = []
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        for line in np.split(
            path.vertices * to_page,
            np.flatnonzero(path.codes == path.MOVETO)[1:] if len(path) else [],
        ):
            if len(line) < 4 or np.ptp(line, axis=0).max() < 3 * half:
                continue
            along = np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()])
            stops = np.arange(half, along[-1] - half, half)[:, None] + [-half, 0, half]
            before, at, after = np.stack(
                [np.interp(stops, along, axis) for axis in line.T], axis=2
            ).swapaxes(0, 1)
            straightness = np.hypot(*(after - before).T) / (2 * half)
            angle = (np.degrees(np.arctan2(*(after - before).T[::-1])) + 90) % 180 - 90
            score = straightness + 0.1 * min(along[-1], 1) - np.abs(angle) / 1500
            candidates.append(
                np.column_stack([score, at, angle, np.full(len(at), level)])[straightness > 0.72]
            )
    if not candidates:
        return
    found = np.concatenate(candidates)
    grid = field.grid
    inland = (
        (ndimage.distance_transform_edt(np.pad(np.isfinite(field.values), 1)) - 1.5)
        * grid.cell_width
        * to_page[0]
    )
    column = (
        ((found[:, 1] / to_page[0] - grid.left) / grid.cell_width + 1)
        .astype(int)
        .clip(0, grid.width + 1)
    )
    row = (
        ((grid.top - found[:, 2] / to_page[1]) / grid.cell_height + 1)
        .astype(int)
        .clip(0, grid.height + 1)
    )
    found = found[inland[row, column] > 0.3 * half]
    if 0 < len(basemap.gauges) < 1000 and not small:
        found = found[KDTree(basemap.gauges * to_page).query(found[:, 1:3])[0] > half]
    found = found[np.argsort(-found[:, 0], kind="stable")]
    halo = [withStroke(linewidth=1.7, foreground="white", alpha=0.9)]
    style: dict[str, Any] = {
        "fontsize": 5.5 if small else 7,
        "color": INK,
        "ha": "center",
        "va": "center",
        "path_effects": halo,
    }
    while len(found):
        _, x, y, angle, level = found[0]
        ax.text(
            x / to_page[0],
            y / to_page[1],
            f"{level:g}",
            rotation=angle,
            zorder=6,
            in_layout=False,
            **style,
        )
        found = found[
            np.hypot(found[:, 1] - x, found[:, 2] - y)
            > np.where(found[:, 4] == level, repeat, apart)
        ]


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
    basemap = Basemap.around(
        needs(stations, "region"), boundary, coast, getattr(regions, "crs", None)
    )
    return regions_map(own_axes(ax, MAP_SIZE), stations, regions, basemap)


def regions_map(
    ax: Axes, stations: pd.DataFrame, regions: pd.DataFrame | None, basemap: Basemap
) -> Axes:
    stations = stations.drop_duplicates("station") if "station" in stations else stations
    places = np.column_stack(basemap.view.from_lonlat(*gauge_places(stations)))
    stations, places = (
        stations[np.isfinite(places).all(axis=1)],
        places[np.isfinite(places).all(axis=1)],
    )
    codes, names = pd.factorize(stations["region"], sort=True)
    if not len(names):
        raise InputError("No gauge with coordinates has a region.")
    colours = _distinct_colours(places[codes >= 0], codes[codes >= 0], len(names))
    known = {} if regions is None else region_verdicts(needs(regions, "region"))
    verdicts = {name: known.get(name, Homogeneity.UNKNOWN) for name in names}
    flagged = np.array([verdict.is_doubtful for verdict in verdicts.values()])
    basemap.draw(ax)

    areas = (
        dict(zip(regions["region"], regions.geometry, strict=True))
        if regions is not None and hasattr(regions, "crs")
        else {}
    )
    for name, colour in zip(names, colours, strict=True):
        if name in areas:
            outline = geometry_path(
                shapely.simplify(
                    areas[name], basemap.view.cell_width / 3000, preserve_topology=False
                )
            )
            tint = tuple(0.58 + 0.42 * np.array(to_rgb(colour)))
            layers: list[dict[str, Any]] = [
                {"facecolor": tint, "linewidth": 0, **_hatching(verdicts[name])}
            ]
            layers.append({"fill": False, "edgecolor": MUTED, "linewidth": 0.35})
            for style in layers if outline else ():
                ax.add_artist(PathPatch(outline, zorder=2, in_layout=False, **style))  # type: ignore[arg-type]

    size = float(np.clip(26 / len(places) ** 0.33, 1.2, 6)) ** 2
    rim: dict[str, Any] = {
        "edgecolors": INK,
        "linewidths": 0.35 if len(places) < 1000 else 0,
        "zorder": 5,
        "s": size,
    }
    entries: list[Any] = [
        Line2D([], [], linestyle="", marker="o", markersize=4, color="#888", label="Gauge")
    ]
    for is_flagged, marker in ((False, "o"), (True, "^")):
        chosen = (codes >= 0) & (flagged[codes] == is_flagged)
        ax.scatter(
            places[chosen, 0],
            places[chosen, 1],
            c=np.array(colours)[codes[chosen]].tolist() or None,
            marker="o" if areas else marker,
            **rim,
        )
    if (codes < 0).any():
        ax.scatter(
            places[codes < 0, 0],
            places[codes < 0, 1],
            s=0.6 * size,
            marker="x",
            color=INK,
            linewidths=0.6,
            zorder=5,
        )
        entries.append(
            Line2D([], [], linestyle="", marker="x", markersize=4, color=INK, label="In no region")
        )
    for verdict in sorted({verdicts[name] for name in names[flagged]} if areas else ()):
        entries.append(
            Patch(
                facecolor="#c4cad1",
                linewidth=0,
                label=plain(verdict.capitalize()),
                **_hatching(verdict),
            )
        )
    if flagged.any() and not areas:
        entries.append(
            Line2D([], [], linestyle="", marker="^", color="#888", label="Region not homogeneous")
        )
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
    """A colour for each region: its own while they last, then the one that its neighbours use least."""
    if count <= len(CATEGORIES):
        return list(CATEGORIES[:count])
    neighbours = codes[KDTree(places).query(places, k=min(12, len(places)))[1]]
    chosen = np.full(count, -1)
    for region in range(count):
        around = chosen[neighbours[codes == region].ravel()]
        clashes = np.bincount(around[around >= 0], minlength=len(CATEGORIES))
        chosen[region] = np.argmin(
            clashes * count + np.bincount(chosen[chosen >= 0], minlength=len(CATEGORIES))
        )
    return [CATEGORIES[position] for position in chosen]


def _label_regions(
    ax: Axes, basemap: Basemap, places: Floats, codes: Any, names: Any, colours: list[str]
) -> None:
    to_page = np.array([1, basemap.stretch]) / basemap.view.cell_width
    size = NORMAL if len(names) <= 15 else 6.5
    placed: list[tuple[Floats, float]] = []
    for code, name in enumerate(names):
        text = str(name) if len(str(name)) <= 18 else f"{str(name)[:17]}…"
        half = size * (0.0008 * len(text) + 0.0011)
        own = places[codes == code]
        own = own[np.argsort(np.hypot(*(own - np.median(own, axis=0)).T))[:40]]
        # Just above the most central of its gauges that leaves room, so that the gauge still shows.
        for place in own * to_page + (0, 0.0026 * size):
            if all(
                abs(place[0] - at[0]) > half + other or abs(place[1] - at[1]) > 0.0036 * size
                for at, other in placed
            ):
                placed.append((place, half))
                box = {
                    "boxstyle": "round,pad=0.2",
                    "facecolor": "white",
                    "edgecolor": colours[code],
                    "alpha": 0.92,
                }
                ax.text(
                    place[0] / to_page[0],
                    place[1] / to_page[1],
                    plain(text),
                    size=size,
                    color=INK,
                    ha="center",
                    va="center",
                    bbox=box,
                    zorder=6,
                    in_layout=False,
                )
                break


def plot_validation_map(
    points: pd.DataFrame,
    stations: pd.DataFrame,
    *,
    duration: str | float | None = None,
    scheme: str = "leave_one_out",
    boundary: Any = None,
    coast: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The error of the index at each held-out gauge.

    Parameters
    ----------
    points, stations
        An atlas's tables validation_points and stations.
    duration
        The duration to draw, where the table has several.
    scheme
        "leave_one_out" or "spatial_blocks".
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
    >>> ax = georfa.plots.plot_validation_map(atlas.table("validation_points"), atlas.table("stations"))
    """
    rows = held_out_rows(points, duration, scheme)
    return errors_map(
        own_axes(ax, MAP_SIZE), rows, stations, Basemap.around(stations, boundary, coast)
    )


def errors_map(ax: Axes, rows: pd.DataFrame, stations: pd.DataFrame, basemap: Basemap) -> Axes:
    stations = needs(stations, "station").drop_duplicates("station")
    errors = stations["station"].map(
        100 * (rows["predicted"] / rows["observed"] - 1).set_axis(rows["station"])
    )
    if errors.isna().all():
        raise InputError("No station of the validation points is in the stations table.")
    # The largest errors go on top.
    order = np.argsort(np.abs(errors.to_numpy()))[: errors.count()]
    x, y = basemap.view.from_lonlat(*gauge_places(stations))
    step = next((step for step in (1, 2.5, 5, 10) if 5 * step >= errors.abs().quantile(0.97)), 20)
    levels = step * np.array([-5.0, -3, -2, -1, 1, 2, 3, 5])
    basemap.draw(ax)
    size = float(np.clip(36 / len(order) ** 0.32, 1.9, 8)) ** 2
    rim: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.35 if len(order) < 1000 else 0.08}
    ax.scatter(
        x[order],
        y[order],
        size,
        errors.to_numpy()[order],
        zorder=5,
        **rim,
        **_classes(levels, _ERROR_RAMP),
    )
    colour_bar(
        _bar_axes(ax), levels, _ERROR_RAMP, "Estimate above the gauge's mean (%)", extend="both"
    )
    basemap.draw_footer(ax, [])
    set_title(ax, "Error of the index at held-out gauges")
    return ax
