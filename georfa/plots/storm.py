"""The hyetograph of a design storm."""

import pandas as pd
from matplotlib.axes import Axes

from georfa.core.text import distinct_notes
from georfa.errors import InputError
from georfa.plots.style import (
    BLUE,
    INK,
    NORMAL,
    ORANGE,
    SMALL,
    chart,
    footnote,
    key,
    needs,
    one_of,
    plain,
)


def plot_storm(storm: pd.DataFrame, *, site: str | None = None, ax: Axes | None = None) -> Axes:
    """A storm's intensity block by block, and its cumulative depth.

    Parameters
    ----------
    storm
        From `Atlas.design_storm` or `alternating_block`.
    site
        The catchment to draw, where the table has several.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import georfa
    >>> ax = georfa.plots.plot_storm(georfa.alternating_block([10, 60], [15, 40]))
    """
    rows = one_of(needs(storm, "end_min", "intensity", "cumulative"), "site", site)
    if rows["end_min"].duplicated().any():
        raise InputError("The table has several storms. Take one duration_min and return_period.")
    unit = plain(rows["unit"].iloc[0]) if "unit" in rows else "mm"
    title, *notes = distinct_notes(rows["basis"].unique()) if "basis" in rows else ["Design storm"]
    minutes, name = (60, "hours") if rows["end_min"].max() > 180 else (1, "minutes")
    edges = [0, *rows["end_min"] / minutes]
    since = f" from {rows['start_time'].iloc[0]:%Y-%m-%d %H:%M}" if "start_time" in rows else ""
    ax = chart(ax, plain(title), f"Time ({name}{since})", f"Intensity ({unit}/h)")
    blocks = ax.stairs(rows["intensity"], edges, fill=True, color=BLUE, label="Intensity")
    ax.set_xlim(0, edges[-1])
    totals, label = ax.twinx(), f"Depth so far ({rows['cumulative'].iloc[-1]:.4g} {unit} in all)"
    (line,) = totals.plot(edges, [0, *rows["cumulative"]], color=ORANGE, label=label)
    totals.set_ylim(bottom=0)
    totals.set_ylabel(f"Depth ({unit})", fontsize=NORMAL, color=INK)
    totals.tick_params(labelsize=SMALL, labelcolor=INK, length=3)
    totals.spines[["top", "left", "bottom"]].set_visible(False)
    key(ax, 2, handles=[blocks, line])
    footnote(ax, notes)
    return ax
