"""Figures of regions: their forming, their map and the choice of their distributions."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from georfa.core.arrays import Floats
from georfa.core.gauge_tables import used_rows
from georfa.core.scales import CATEGORIES
from georfa.errors import InputError
from georfa.frequency.assessment import Homogeneity, region_verdicts
from georfa.frequency.diagram import lcv, lkurtosis, ratio_point
from georfa.plots.basemap import Basemap, gauge_places
from georfa.plots.maps import MAP_SIZE
from georfa.plots.shapes import geometry_path
from georfa.plots.style import (
    BLUE,
    INK,
    MUTED,
    NORMAL,
    ORANGE,
    chart,
    dots,
    key,
    needs,
    one_duration,
    one_of,
    own_axes,
    plain,
    set_title,
)

_LINES: tuple[Any, ...] = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))
_THREE_PARAMETERS = {"glo": "GLO", "gev": "GEV", "gno": "GNO", "pe3": "PE3", "gpa": "GPA"}
_FIXED_SHAPES = {"gum": ("Gumbel", "s"), "nor": ("Normal", "v"), "exp": ("Exponential", "^")}
_MOST_LEAVES = 60
_MOST_REGION_LABELS = 70


def plot_cluster_scores(
    scores: pd.DataFrame, *, chosen: int | None = None, ax: Axes | None = None
) -> Axes:
    """Mean silhouette width and Mantel correlation against the number of clusters.

    Parameters
    ----------
    scores
        count, silhouette and perhaps mantel, as in the scores of `cluster_stations`.
    chosen
        A count to mark.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> ax = georfa.plots.plot_cluster_scores(georfa.cluster_stations(gauges).scores)
    """
    scores = needs(scores, "count", "silhouette").sort_values("count")
    ax = chart(ax, "Number of clusters", "Clusters", "Score (higher is better)")
    for column, label, colour, marker in (
        ("silhouette", "Silhouette width", BLUE, "o"),
        ("mantel", "Mantel correlation", ORANGE, "s"),
    ):
        if column in scores and scores[column].notna().any():
            size = 3.5 if len(scores) <= 40 else 0
            ax.plot(
                scores["count"],
                scores[column],
                color=colour,
                marker=marker,
                markersize=size,
                linewidth=1.2,
                label=label,
            )
            best = scores.iloc[scores[column].argmax()]
            ax.plot(
                best["count"], best[column], marker, markersize=9, fillstyle="none", color=colour
            )
    if chosen is not None:
        ax.axvline(chosen, color=INK, linewidth=0.8, linestyle="--", label=f"Chosen: {chosen}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    key(ax)
    return ax


def plot_dendrogram(
    linkage: pd.DataFrame,
    stations: Sequence[str] | None = None,
    *,
    clusters: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The tree of a clustering.

    A tree of more than 60 leaves is cut to its top 60 branches, labelled with their sizes.

    Parameters
    ----------
    linkage
        left, right, height and size, as in the linkage of `cluster_stations`.
    stations
        The names of the leaves.
    clusters
        How many of the first branches get a colour of their own.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> linkage = georfa.cluster_stations(gauges).linkage
    >>> ax = georfa.plots.plot_dendrogram(linkage, gauges["station"], clusters=2)
    """
    joins = needs(linkage, "left", "right", "height", "size")[
        ["left", "right", "height", "size"]
    ].to_numpy(dtype=float)
    leaves = len(joins) + 1
    names = None if stations is None else [str(name) for name in stations]
    if names is not None and len(names) != leaves:
        raise InputError(f"The linkage has {leaves} leaves, but {len(names)} stations were given.")
    first_shown = 2 * leaves - min(leaves, _MOST_LEAVES)
    first_uncoloured = 2 * leaves - min(clusters or 1, leaves)
    is_cut = leaves > _MOST_LEAVES
    ticks: list[str] = []
    segments, colours, palette = [], [], iter(CATEGORIES * _MOST_LEAVES)

    def descend(node: int, colour: str | None) -> tuple[float, float]:
        """Draw the branch under a node, and return where its top is."""
        if colour is None and node < first_uncoloured:
            colour = next(palette)
        if node < max(first_shown, leaves):
            size = 1 if node < leaves else int(joins[node - leaves, 3])
            if is_cut:
                ticks.append(f"{size:,}")
            else:
                ticks.append(plain(names[node][:16]) if names else str(node))
            return len(ticks) - 1, 0.0
        left, right, height, _ = joins[node - leaves]
        (left_x, left_y), (right_x, right_y) = (
            descend(int(left), colour),
            descend(int(right), colour),
        )
        segments.append([(left_x, left_y), (left_x, height), (right_x, height), (right_x, right_y)])
        colours.append(colour or MUTED)
        return (left_x + right_x) / 2, height

    descend(2 * leaves - 2, None)
    ax = chart(ax, "Dendrogram", "Gauges in each branch" if is_cut else "", "Linkage distance")
    ax.add_collection(LineCollection(segments, colors=colours, linewidths=1))
    ax.set(xlim=(-0.8, len(ticks) - 0.2), ylim=(0, 1.04 * joins[:, 2].max() or 1))
    ax.set_xticks(
        range(len(ticks)), ticks, rotation=90, fontsize=float(np.clip(310 / len(ticks), 5, 8))
    )
    ax.tick_params(axis="x", length=0)
    ax.grid(visible=False, axis="x")
    return ax


def plot_lmoment_ratios(
    sites: pd.DataFrame,
    *,
    region: str | None = None,
    duration: str | float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """L-kurtosis against L-skewness: gauges, regional averages and the usual distributions.

    Parameters
    ----------
    sites
        t3 and t4, and perhaps n and region.
    region
        One region to draw alone.
    duration
        The duration to draw, where the table has several.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> ax = georfa.plots.plot_lmoment_ratios(sites)
    """
    ax = _ratio_diagram(ax, sites, "t4", "L-kurtosis", region, duration)
    skewness = np.linspace(*ax.get_xlim(), num=60)
    for (name, label), line, colour in zip(
        _THREE_PARAMETERS.items(), _LINES, CATEGORIES, strict=False
    ):
        ax.plot(
            skewness,
            lkurtosis(name, skewness),
            linestyle=line,
            color=colour,
            linewidth=1.3,
            label=label,
        )
    for name, (label, marker) in _FIXED_SHAPES.items():
        t3, t4 = ratio_point(name)
        if skewness[0] <= t3 <= skewness[-1]:
            ax.plot(
                t3,
                t4,
                marker,
                color="white",
                markeredgecolor=INK,
                markersize=5,
                zorder=6,
                label=label,
            )
    key(ax, 4)
    return ax


def plot_lcv_skewness(
    sites: pd.DataFrame,
    *,
    region: str | None = None,
    duration: str | float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """L-CV against L-skewness: gauges, regional averages and two-parameter distributions.

    Parameters
    ----------
    sites
        t and t3, and perhaps n and region.
    region
        One region to draw alone.
    duration
        The duration to draw, where the table has several.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> ax = georfa.plots.plot_lcv_skewness(sites)
    """
    ax = _ratio_diagram(ax, sites, "t", "L-CV", region, duration)
    spread = np.linspace(0.01, 0.95, 95)
    # The Weibull and the Pareto are the cases with a lower bound of zero, whose L-CV fixes their
    # shape.
    curves = {
        "Gamma": (spread, lcv("gam", spread)),
        "Lognormal": (spread, lcv("ln2", spread)),
        "Weibull": (3 - 2 * (1 - 3 ** np.log2(1 - spread)) / spread, spread),
        "Pareto": ((3 * spread - 1) / (1 + spread), spread),
    }
    for (label, points), line, colour in zip(curves.items(), _LINES, CATEGORIES, strict=False):
        ax.plot(*points, linestyle=line, color=colour, linewidth=1.3, label=label)
    key(ax, 4)
    return ax


def _ratio_diagram(
    ax: Axes | None,
    sites: pd.DataFrame,
    column: str,
    name: str,
    region: str | None,
    duration: str | float | None,
) -> Axes:
    sites = used_rows(one_duration(needs(sites, "t3", column), duration))
    if region is not None:
        sites = one_of(needs(sites, "region"), "region", region)
    sites = needs(sites.dropna(subset=["t3", column]))
    title = f"{name} and L-skewness" + ("" if region is None else f", region {plain(region)}")
    ax = chart(ax, title, "L-skewness", name)
    ax.scatter(sites["t3"], sites[column], color="#8995a1", label="Gauge", **dots(len(sites)))
    weights = sites["n"] if "n" in sites else pd.Series(1.0, sites.index)
    groups = (
        sites["region"]
        if "region" in sites and sites["region"].notna().any()
        else pd.Series(0, sites.index)
    )
    averages = (
        sites[["t3", column]]
        .mul(weights, axis=0)
        .groupby(groups)
        .sum()
        .div(weights.groupby(groups).sum(), axis=0)
    )
    size = float(np.clip(110 / len(averages) ** 0.6, 5, 55))
    ax.scatter(
        averages["t3"],
        averages[column],
        size,
        INK,
        marker="D",
        edgecolors="white",
        linewidths=size / 70,
        zorder=5,
        label="Regional average",
    )
    for set_limits, values in ((ax.set_xlim, sites["t3"]), (ax.set_ylim, sites[column])):
        margin = max(0.06 * np.ptp(values), (0.2 - np.ptp(values)) / 2)
        set_limits(values.min() - margin, values.max() + margin)
    return ax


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
    basemap.draw(ax, towns=5)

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
