"""L-moment ratio diagrams: the gauges beside the distributions' curves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from georfa.core.gauge_tables import used_rows
from georfa.core.scales import CATEGORIES
from georfa.frequency.diagram import lcv, lkurtosis, ratio_point
from georfa.plots.style import INK, chart, dots, key, needs, one_duration, one_of, plain

_LINES: tuple[Any, ...] = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))
_HOLLOW: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "markersize": 5}
_FAMILIES = ("glo", "gev", "gno", "pe3", "gpa")
_FIXED_SHAPES = {"gum": ("Gumbel", "s"), "nor": ("Normal", "v"), "exp": ("Exponential", "^")}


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

    References
    ----------
    Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach Based on
    L-Moments. Cambridge University Press.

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
    _draw_curves(ax, {name.upper(): (skewness, lkurtosis(name, skewness)) for name in _FAMILIES})
    for name, (label, marker) in _FIXED_SHAPES.items():
        t3, t4 = ratio_point(name)
        if skewness[0] <= t3 <= skewness[-1]:
            ax.plot(t3, t4, marker, zorder=6, label=label, **_HOLLOW)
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
    _draw_curves(ax, curves)
    key(ax, 4)
    return ax


def _draw_curves(ax: Axes, curves: dict[str, Any]) -> None:
    for (label, points), line, colour in zip(curves.items(), _LINES, CATEGORIES, strict=False):
        ax.plot(*points, linestyle=line, color=colour, linewidth=1.3, label=label)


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
    has_regions = "region" in sites and sites["region"].notna().any()
    groups = sites["region"] if has_regions else pd.Series(0, sites.index)
    totals = sites[["t3", column]].mul(weights, axis=0).groupby(groups).sum()
    averages = totals.div(weights.groupby(groups).sum(), axis=0)
    size = float(np.clip(110 / len(averages) ** 0.6, 5, 55))
    style: dict[str, Any] = {"marker": "D", "edgecolors": "white", "linewidths": size / 70}
    ax.scatter(
        averages["t3"], averages[column], size, INK, zorder=5, label="Regional average", **style
    )
    for set_limits, values in ((ax.set_xlim, sites["t3"]), (ax.set_ylim, sites[column])):
        margin = max(0.06 * np.ptp(values), (0.2 - np.ptp(values)) / 2)
        set_limits(values.min() - margin, values.max() + margin)
    return ax
