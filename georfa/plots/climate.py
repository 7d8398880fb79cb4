"""A network's years against time, or against global warming."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from georfa.plots.style import BLUE, INK, MUTED, ORANGE, chart, key


def draw_years(years: pd.DataFrame, rate: pd.Series, against: str, *, ax: Axes) -> Axes:
    """From rows of the table "climate_years", and the row of "climate" for their duration."""
    by_year = against == "year"
    chart(
        ax,
        f"Annual maxima against {'time' if by_year else 'temperature'}",
        "Year" if by_year else "Global warming (°C above 1850-1900)",
        "Share of a usual year",
    )
    years = years.sort_values(against)
    x, weights = years[against], years["gauges"] / years["gauges"].max()
    label = "A year" if weights.min() == 1 else "A year (larger: more gauges)"
    ax.scatter(x, years["standardised"], 4 + 12 * weights, MUTED, linewidths=0, label=label)
    way = years["warming_c"] - np.average(years["warming_c"], weights=weights)
    middle, lower, upper, used = (
        (1 + rate[name] / 100) ** way
        for name in ("rate_percent", "lower", "upper", "used_rate_percent")
    )
    ax.fill_between(x, lower, upper, color=BLUE, alpha=0.18, linewidth=0)
    ax.plot(x, middle, color=BLUE, label=f"Fitted: {rate['rate_percent']:+.0f}% a degree")
    ax.plot(x, used, "--", color=ORANGE, label=f"Used: {rate['used_rate_percent']:+.1f}% a degree")
    if by_year:
        decade = years.set_index("year")["standardised"].reindex(range(x.min(), x.max() + 1))
        decade = decade.rolling(11, min_periods=8, center=True).mean()
        ax.plot(decade, color=INK, linewidth=0.9, label="11-year mean")
    key(ax, 2)
    return ax
