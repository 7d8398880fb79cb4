"""Figures of the records: their lengths, seasons, dependence in time and space, and trend."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from georfa.core.gauge_tables import is_used
from georfa.errors import InputError
from georfa.plots.style import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    chart,
    dots,
    key,
    needs,
    one_duration,
    one_of,
    plain,
    unit_of,
    unit_text,
)

_NORMAL_97_5 = 1.959964


def plot_record_lengths(
    sites: pd.DataFrame, *, duration: str | float | None = None, ax: Axes | None = None
) -> Axes:
    """A histogram of the years of record.

    Parameters
    ----------
    sites
        n, and perhaps used. Gauges that are not used are stacked in grey.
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
    >>> ax = georfa.plots.plot_record_lengths(pd.DataFrame({"n": [18, 25, 31, 32, 47]}))
    """
    sites = one_duration(needs(sites, "n"), duration).dropna(subset="n")
    years = needs(sites)["n"].to_numpy(dtype=float)
    used = is_used(sites)
    ax = chart(ax, "Record lengths", "Years of record", "Gauges")
    most_bars = min(25, 4 + len(years) / 3)
    width = next((width for width in (1, 2, 5) if np.ptp(years) / width <= most_bars), 10)
    edges = width * np.arange(years.min() // width, years.max() // width + 2)
    bottom = np.zeros(len(edges) - 1)
    for chosen, label, colour in ((used, "Used", BLUE), (~used, "Left out", "#b8c0c8")):
        if chosen.any():
            counts = np.histogram(years[chosen], edges)[0]
            label = f"{label} ({chosen.sum():,})"
            style: dict[str, Any] = {"color": colour, "edgecolor": "white", "linewidth": 0.6}
            ax.bar(edges[:-1], counts, width, bottom, align="edge", label=label, **style)
            bottom = bottom + counts
    margin = max(width / 2, (10 - np.ptp(edges)) / 2)
    ax.set(xlim=(max(edges[0] - margin, 0), edges[-1] + margin), ylim=(0, 1.06 * bottom.max()))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    key(ax)
    return ax


def plot_climatology(
    climatology: pd.DataFrame, *, unit: str = "mm", ax: Axes | None = None
) -> Axes:
    """Monthly means: the median gauge, and the range of the middle 80% where there are several.

    Parameters
    ----------
    climatology
        month and value, with a row for each gauge and month.
    unit
        The values' unit, for the axis.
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
    >>> months = pd.DataFrame({"month": range(1, 13), "value": range(30, 90, 5)})
    >>> ax = georfa.plots.plot_climatology(months)
    """
    months = needs(climatology, "month", "value").groupby("month")["value"]
    low, middle, high = (months.quantile(share) for share in (0.1, 0.5, 0.9))
    y_label = f"Mean {unit_of(unit).variable.value} ({unit_text(unit)})"
    ax = chart(ax, "Monthly climatology", "Month", y_label)
    ax.bar(middle.index, middle, color=BLUE, width=0.72, label="Median gauge")
    if months.size().max() > 1:
        reach = [middle - low, high - middle]
        style: dict[str, Any] = {"fmt": "none", "color": INK, "linewidth": 0.8, "capsize": 2}
        ax.errorbar(middle.index, middle, reach, label="Middle 80% of gauges", **style)
        key(ax)
    ax.set_xticks(range(1, 13), calendar.month_abbr[1:])
    ax.set_xlim(0.4, 12.6)
    ax.grid(visible=False, axis="x")
    return ax


def plot_correlogram(
    screening: pd.DataFrame,
    *,
    station: str | None = None,
    duration: str | float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The autocorrelation of annual extremes at one gauge, or its spread over all.

    Parameters
    ----------
    screening
        n, acf_1, acf_2 ..., as in the stations of `screen_series`.
    station
        One gauge to draw alone.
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
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> values = np.random.default_rng(1).gumbel(40, 12, 30)
    >>> extremes = pd.DataFrame({"station": "A", "year": range(1991, 2021), "value": values})
    >>> ax = georfa.plots.plot_correlogram(georfa.screen_series(extremes).stations)
    """
    rows = one_duration(needs(screening, "n", "acf_1"), duration)
    rows = rows if station is None else one_of(rows, "station", station)
    rows = needs(rows.dropna(subset="acf_1"))
    values = rows.filter(regex=r"^acf_\d+$")
    lags = np.array([int(name.removeprefix("acf_")) for name in values])
    title = "Autocorrelation" + ("" if station is None else f" at {plain(station)}")
    ax = chart(ax, title, "Lag (years)", "Autocorrelation of annual extremes")
    if len(rows) == 1:
        ax.bar(lags, values.iloc[0], width=0.3, color=BLUE)
    else:
        quantiles = values.quantile([0.025, 0.25, 0.5, 0.75, 0.975])
        low, first, middle, third, high = quantiles.to_numpy()
        ax.vlines(lags, low, high, color=BLUE, linewidth=1, label="Middle 95% of gauges")
        box: dict[str, Any] = {"color": PALE_BLUE, "edgecolor": BLUE, "zorder": 2}
        ax.bar(lags, third - first, 0.4, first, label="Middle half", **box)
        ax.hlines(middle, lags - 0.2, lags + 0.2, color=BLUE, linewidth=2, zorder=3, label="Median")
    years = float(rows["n"].median())
    limit = _NORMAL_97_5 / np.sqrt(years)
    ax.axhline(0, color=MUTED, linewidth=0.7)
    ax.axhline(-limit, color=ORANGE, linewidth=1, linestyle="--")
    label = f"95% limits of {years:.0f} independent years"
    ax.axhline(limit, color=ORANGE, linewidth=1, linestyle="--", label=label)
    ax.set_xticks(lags)
    ax.grid(visible=False, axis="x")
    key(ax, 2)
    return ax


def plot_intersite_correlation(
    correlation: pd.DataFrame, *, duration: str | float | None = None, ax: Axes | None = None
) -> Axes:
    """The correlation between gauges against their distance.

    Parameters
    ----------
    correlation
        distance_km, correlation and fitted, as in the table of `fit_correlation`.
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
    >>> pairs = {"distance_km": [5, 50], "correlation": [0.7, 0.2], "fitted": [0.68, 0.22]}
    >>> ax = georfa.plots.plot_intersite_correlation(pd.DataFrame(pairs))
    """
    rows = one_duration(needs(correlation, "distance_km", "correlation", "fitted"), duration)
    ax = chart(ax, "Correlation between gauges", "Distance (km)", "Correlation of annual extremes")
    ax.axhline(0, color=MUTED, linewidth=0.7)
    binned_with_fit(ax, rows, "correlation")
    return ax


def binned_with_fit(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    """Averages over pairs of gauges by distance, and the model fitted to them."""
    rows = rows.sort_values("distance_km")
    sizes = 8 + 40 * np.sqrt(rows["pairs"] / max(rows["pairs"].max(), 1)) if "pairs" in rows else 24
    label = "Pairs of gauges" + (" (larger: more pairs)" if "pairs" in rows else "")
    distance = rows["distance_km"]
    ax.scatter(distance, rows[column], sizes, color=BLUE, linewidths=0, zorder=3, label=label)
    ax.plot(distance, rows["fitted"], color=ORANGE, linewidth=1.6, label="Fitted model")
    ax.set_xlim(left=0)
    key(ax)


def plot_moran_scatter(
    local_moran: pd.DataFrame,
    *,
    variable: str | None = None,
    duration: str | float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each gauge's standardised value against the mean of its neighbours'. The slope is Moran's I.

    Parameters
    ----------
    local_moran
        standardised and spatial_lag, as `local_moran` gives them.
    variable
        The one to draw, where the table has several.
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
    Anselin, L. (1996). The Moran scatterplot as an ESDA tool to assess local instability in spatial
    association. In Spatial Analytical Perspectives on GIS, 111-125. Taylor and Francis.

    Examples
    --------
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> ax = georfa.plots.plot_moran_scatter(atlas.table("local_moran"), variable="index")
    """
    rows = one_duration(needs(local_moran, "standardised", "spatial_lag"), duration)
    rows = one_of(rows, "variable", variable).dropna(subset=["standardised", "spatial_lag"])
    value, lag = rows["standardised"].to_numpy(), rows["spatial_lag"].to_numpy()
    if not value.any():
        raise InputError("The values do not vary between gauges, so they have no Moran scatter.")
    name = str(rows["variable"].iloc[0]) if "variable" in rows else "value"
    name = {"l_cv": "L-CV", "l_skewness": "L-skewness", "residual": "residuals"}.get(name, name)
    title = f"Moran scatter of the {plain(name)}"
    ax = chart(ax, title, "Standardised value", "Mean of the neighbours")
    outlier = rows.get("outlier", pd.Series(False, rows.index)).fillna(False).to_numpy(dtype=bool)
    ax.axhline(0, color=MUTED, linewidth=0.7)
    ax.axvline(0, color=MUTED, linewidth=0.7)
    ax.scatter(value[~outlier], lag[~outlier], color=BLUE, label="Gauge", **dots(len(rows)))
    if outlier.any():
        label = f"Spatial outlier ({outlier.sum():,})"
        ax.scatter(value[outlier], lag[outlier], 16, ORANGE, marker="^", linewidths=0, label=label)
    slope, ends = value @ lag / (value @ value), np.array([value.min(), value.max()])
    label = f"Moran's I = {slope:.2f}"
    ax.plot(ends, lag.mean() + slope * ends, color=INK, linewidth=1.2, label=label)
    key(ax)
    return ax


def draw_years(years: pd.DataFrame, rate: pd.Series, against: str, *, ax: Axes) -> Axes:
    """Each year's standardised maxima against time or warming, with the fitted and the used rate.

    `years` are rows of the table "climate_years", and `rate` the row of "climate" for their
    duration.
    """
    by_year = against == "year"
    title = f"Annual maxima against {'time' if by_year else 'temperature'}"
    x_label = "Year" if by_year else "Global warming (°C above 1850-1900)"
    chart(ax, title, x_label, "Share of a usual year")
    years = years.sort_values(against)
    x, weights = years[against], years["gauges"] / years["gauges"].max()
    label = "A year" if weights.min() == 1 else "A year (larger: more gauges)"
    ax.scatter(x, years["standardised"], 4 + 12 * weights, MUTED, linewidths=0, label=label)
    warming = years["warming_c"] - np.average(years["warming_c"], weights=weights)
    middle, lower, upper, used = (
        (1 + rate[name] / 100) ** warming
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


def draw_months(ax: Axes, dates: pd.Series, *, whole_year: bool) -> None:
    """The share of the dates in each calendar month."""
    shares = 100 * np.bincount(dates.dt.month - 1, minlength=12) / len(dates)
    ax.bar(np.arange(12), shares, 0.8, color=BLUE, label="Annual extremes")
    if whole_year:
        ax.axhline(100 / 12, color=MUTED, linewidth=0.8, linestyle="--", label="With no season")
    ax.set_xticks(np.arange(12), [name[0] for name in calendar.month_abbr[1:]])
    ax.grid(axis="x", visible=False)
