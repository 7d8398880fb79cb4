"""What all figures share. Styles are set on each artist, never in matplotlib's global settings."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from georfa.core.periods import parse_duration, reduced_variate
from georfa.core.scales import round_levels
from georfa.core.text import printable
from georfa.core.units import Unit, Variable, find_unit
from georfa.errors import InputError, name_some

INK, MUTED, RULE = "#1f2933", "#66727f", "#e1e5ea"
BLUE, ORANGE, PALE_BLUE = "#0072b2", "#d55e00", "#c6e0f0"
SMALL, NORMAL, LARGE = 8, 9, 10.5
_LEGEND_SPACING: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.8, "handletextpad": 0.5}


def plain(text: object) -> str:
    r"""User text as matplotlib shows it letter for letter: dollar signs would start a formula.

    >>> print(plain("$5 to $6"))
    \$5 to \$6
    """
    return printable(text).replace("$", r"\$")


def unit_text(unit: str) -> str:
    return plain(unit).replace("m3/s", "m³/s")


def unit_of(text: str) -> Unit:
    """The unit on an axis.

    One that georfa does not know is shown as a depth, or a depth an hour.
    """
    unit = find_unit(text) or Unit(text, Variable.RAINFALL, 1.0, per_hour=text.endswith("/h"))
    return replace(unit, name=text)


def value_label(unit: str) -> str:
    return f"{unit_of(unit).measure.capitalize()} ({unit_text(unit)})"


def own_axes(ax: Axes | None, size: tuple[float, float] = (5.6, 4.0)) -> Axes:
    """The caller's axes, or those of a new pyplot figure, which a notebook then shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def chart(ax: Axes | None, title: str, x_label: str, y_label: str) -> Axes:
    """Axes in the house style."""
    ax = own_axes(ax)
    set_title(ax, title)
    ax.set_xlabel(x_label, fontsize=NORMAL, color=INK)
    ax.set_ylabel(y_label, fontsize=NORMAL, color=INK)
    ax.tick_params(labelsize=SMALL, color=MUTED, labelcolor=INK, length=3)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.grid(color=RULE, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def set_title(ax: Axes, title: str) -> None:
    # A given height spares matplotlib a search for one at every draw.
    ax.set_title(title, loc="left", fontsize=LARGE, color=INK, y=1.0, pad=7)


def key(ax: Axes, columns: int = 3, **options: Any) -> None:
    """A legend under the axes, where it hides nothing."""
    legend = ax.legend(
        ncols=columns,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + points_offset(ax, 0, -32),
        **({"fontsize": SMALL, "frameon": False, **_LEGEND_SPACING} | options),
    )
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set(sizes=[18], alpha=0.9)  # type: ignore[union-attr]


def footnote(ax: Axes, notes: Sequence[str]) -> None:
    """Small print under the legend, if there is any."""
    if notes and (legend := ax.get_legend()):
        text = textwrap.fill(plain(f"Note: {'; '.join(notes)}."), 95)
        note = ax.annotate(text, (0.5, 0), (0, -2), legend, "offset points")
        note.set(ha="center", va="top", fontsize=6.5, color=MUTED, annotation_clip=False)


def marker_entry(label: str, marker: str, **style: Any) -> Line2D:
    """A legend's entry for one kind of point."""
    return Line2D([], [], linestyle="", marker=marker, label=label, **style)


def line_entry(label: str, colour: str, **style: Any) -> Line2D:
    """A legend's entry for one kind of line on a map."""
    return Line2D([], [], color=colour, linewidth=0.9, label=label, **style)


def points_offset(ax: Axes, right: float, up: float) -> Any:

    return ScaledTranslation(right / 72, up / 72, ax.figure.dpi_scale_trans)


def dots(count: int) -> dict[str, Any]:
    """Scatter options that keep 40 points visible and 9,000 apart."""
    crowd = max(count, 1)
    size, alpha = np.clip(170 / crowd**0.5, 1.5, 22), np.clip(3.2 / crowd**0.28, 0.25, 0.85)
    return {"s": float(size), "alpha": float(alpha), "linewidths": 0, "rasterized": count > 2000}


def needs(table: Any, *columns: str) -> pd.DataFrame:
    """The table, once it is known to have rows and these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"This figure takes a table with the columns {', '.join(columns)}, "
            f"not a {type(table).__name__}."
        )
    if missing := [name for name in columns if name not in table]:
        raise InputError(
            f"The table lacks {', '.join(missing)}. It has {name_some(table.columns, most=20)}."
        )
    if table.empty:
        raise InputError("The table has no rows to draw.")
    return table


def one_duration(table: pd.DataFrame, duration: str | float | None) -> pd.DataFrame:
    """The rows of one duration, which must be named where the table has several."""
    if "duration_min" not in table:
        return table
    minutes = None if duration is None else parse_duration(duration)
    return one_of(table, "duration_min", minutes, "duration")


def one_of(
    table: pd.DataFrame, column: str, wanted: object, option: str | None = None
) -> pd.DataFrame:
    """The rows with one value of a column, which must be named where there are several."""
    if column not in table:
        return table
    found = table[column].dropna().unique()
    if wanted is None:
        if len(found) > 1:
            raise InputError(
                f"The table has several values of {column} ({name_some(found)}). "
                f"Choose one with {option or column}=."
            )
        return table
    is_number = pd.api.types.is_numeric_dtype(table[column])
    rows = table[table[column] == (wanted if is_number else str(wanted))]
    if rows.empty:
        raise InputError(f"The table has no {column} {wanted}. It has {name_some(found, most=20)}.")
    return rows


def return_period_axis(ax: Axes) -> None:
    """Label an x axis of Gumbel variates in years."""
    start, end = ax.get_xlim()
    per_letter = 0.65 * SMALL / 72 * ax.figure.dpi * (end - start) / ax.bbox.width
    periods: list[float] = []
    # The most useful labels get their room first.
    for period in (100, 10, 2, 1000, 10_000, 5, 1.1, 20, 50, 200, 500, 1.01):
        place = reduced_variate(period)
        room = [per_letter * (len(f"{period:g}{other:g}") / 2 + 0.8) for other in periods]
        if start <= place <= end and (np.abs(reduced_variate(periods) - place) > room).all():
            periods = sorted([*periods, period])
    ax.set_xticks(reduced_variate(periods), [f"{period:g}" for period in periods])


def log_axis(ax: Axes, which: str, ticks: Sequence[float] | None = None) -> None:
    """A logarithmic axis with plain round numbers. Call it once the data are drawn."""
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    levels = round_levels(low, high, most=9) if ticks is None else ticks
    axis.set_major_locator(FixedLocator([level for level in levels if low <= level <= high]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def one_to_one(ax: Axes, *values: ArrayLike) -> None:
    """Equal limits on both axes, and the line of agreement.

    Logarithmic where the values span a wide range.
    """
    joined = np.concatenate([np.asarray(each, dtype=float) for each in values])
    low, high = np.nanmin(joined), np.nanmax(joined)
    is_wide = low > 0 and high > 4 * low
    margin = 0.05 * (high - low) or 0.5
    limits = (low / 1.08, high * 1.08) if is_wide else (low - margin, high + margin)
    ax.plot(limits, limits, color=INK, linewidth=0.8)
    ax.set(xlim=limits, ylim=limits)
    if is_wide:
        log_axis(ax, "x")
        log_axis(ax, "y")
