"""A storm that fell: over one gauge's curves, and on a map of the gauges."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from georfa.core.periods import reduced_variate, years_text
from georfa.plots.basemap import Basemap, gauge_names, gauge_places
from georfa.plots.curves import plot_idf
from georfa.plots.style import (
    BLUE,
    INK,
    ORANGE,
    SMALL,
    key,
    log_axis,
    marker_entry,
    plain,
    points_offset,
    return_period_axis,
    set_title,
)

_CLASS_EDGES = (2, 10, 50, 100, 1000)
_CLASS_NAMES = ("Under 2", "2 to 10", "10 to 50", "50 to 100", "100 to 1,000", "Over 1,000")
_CLASS_COLOURS = ("#ffffff", "#fddfa5", "#fbb565", "#ee8244", "#c23a3a", "#5c1a45")


def storm_over_curves(ax: Axes, curves: pd.DataFrame, storm: pd.DataFrame, title: str) -> None:
    """One gauge's rows of an event, with return periods, over its table of estimates."""
    plot_idf(curves.drop(columns=["warning", "basis"], errors="ignore"), intensity=False, ax=ax)
    depths, x = storm["depth"] * storm["interval_factor"], storm["duration_min"]
    if is_single := curves["duration_min"].nunique() == 1:
        x = reduced_variate(storm["return_period"].clip(upper=curves["return_period"].max()))
        ax.axhline(depths.iloc[0], color=ORANGE, linewidth=0.8, linestyle=":")
    style: dict[str, Any] = {"color": ORANGE, "linewidth": 2, "markersize": 5.5}
    ax.plot(x, depths, "o-", label="The storm, with years", zorder=5, **style)
    if (converted := storm["interval_factor"] != 1).any():
        as_read = storm["depth"].where(converted)
        ax.plot(x, as_read, "o", label="As read", markerfacecolor="white", zorder=4.9, **style)
    # Many durations leave room for only some labels.
    points = list(zip(x, depths, storm["return_period"], strict=True))
    for place, depth, period in points[:: 1 + len(points) // 11]:
        text = ax.annotate(years_text(period), (place, depth), (3, 6), "data", "offset points")
        text.set(ha="right", fontsize=SMALL - 0.5, color=ORANGE, weight="bold", zorder=6)
    ax.margins(x=0.11, y=0.08)
    ax.autoscale_view()
    if is_single:
        return_period_axis(ax)
    elif ax.get_yscale() == "log":
        log_axis(ax, "y")
    set_title(ax, plain(title))
    key(ax, 3)


def event_map(ax: Axes, rarest: pd.DataFrame, others: pd.DataFrame, basemap: Basemap) -> None:
    """Gauges by their longest return period, given rarest first, and `others` that have none."""
    labels = basemap.draw(ax, towns=0)
    places = np.column_stack(basemap.view.from_lonlat(*gauge_places(rarest)))
    classes = np.searchsorted(_CLASS_EDGES, rarest["return_period"].round(6), side="right")
    base, entries = float(np.clip(22 / max(len(rarest), 1) ** 0.32, 2, 6)), []
    for number, (name, colour) in enumerate(zip(_CLASS_NAMES, _CLASS_COLOURS, strict=True)):
        style: dict[str, Any] = {"color": colour, "markersize": base * (0.85 + 0.17 * number)}
        style |= {"markeredgecolor": INK, "markeredgewidth": 0.4}
        ax.plot(*places[classes == number].T, "o", zorder=5, **style)
        entries.append(marker_entry(name, "o", **style))
    if (gaps := rarest["completeness"].to_numpy() < 1).any():
        style = {"color": "none", "markeredgecolor": INK, "markeredgewidth": 0.5}
        ax.plot(*places[gaps].T, "D", zorder=5, markersize=1.7 * base, **style)
        entries.append(marker_entry("Has gaps", "D", markersize=1.2 * base, **style))
    if len(others):
        style = {"color": INK, "markersize": 0.7 * base, "markeredgewidth": 0.7}
        ax.plot(*basemap.view.from_lonlat(*gauge_places(others)), "x", zorder=4.9, **style)
        entries.append(marker_entry("Dry or no value", "x", **style))
    if len(rarest):
        style = {"color": "none", "markeredgecolor": BLUE, "markeredgewidth": 1.4}
        ax.plot(*places[0], "o", zorder=5.5, markersize=2.4 * base, **style)
        name = plain(gauge_names(rarest[:1])[0][:22])
        entries.append(marker_entry(name, "o", markersize=1.5 * base, **style))
    # The towns come last, so that no name covers a gauge.
    labels.reserve(basemap.gauges, 0.7 * base)
    towns = copy(basemap.features)
    towns.marks = []
    towns.draw_places(labels, 8)
    basemap.draw_scale_bar(ax, ax.transAxes + points_offset(ax, 0, -19))
    ax.legend(
        handles=[*entries, *basemap.features.legend()],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        title="Years",
        alignment="left",
        fontsize=SMALL,
        title_fontsize=SMALL,
        frameon=False,
        labelspacing=0.8,
    )
    set_title(ax, "Return period at each gauge's rarest duration")
