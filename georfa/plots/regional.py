"""Figures of the forming of regions and the choice of their distributions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from georfa.core.gauge_tables import used_rows
from georfa.core.scales import CATEGORIES
from georfa.errors import InputError
from georfa.frequency.diagram import lcv, lkurtosis, ratio_point
from georfa.plots.style import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    chart,
    dots,
    key,
    needs,
    one_duration,
    one_of,
    plain,
)

_LINES: tuple[Any, ...] = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))
_THREE_PARAMETERS = {"glo": "GLO", "gev": "GEV", "gno": "GNO", "pe3": "PE3", "gpa": "GPA"}
_FIXED_SHAPES = {"gum": ("Gumbel", "s"), "nor": ("Normal", "v"), "exp": ("Exponential", "^")}
_MOST_LEAVES = 60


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
    >>> ax = georfa.plots.plot_dendrogram(georfa.cluster_stations(gauges).linkage, gauges["station"], clusters=2)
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
    # The Weibull and the Pareto are the cases with a lower bound of zero, whose L-CV fixes their shape.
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
