"""Figures of the index model and its validation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from georfa.errors import InputError, suggest
from georfa.plots.basemap import Basemap, gauge_places
from georfa.plots.maps import (
    DIVERGING_RAMP,
    MAP_SIZE,
    bar_axes,
    colour_bar,
    draw_points,
    percent_levels,
)
from georfa.plots.records import binned_with_fit
from georfa.plots.style import (
    BLUE,
    INK,
    ORANGE,
    chart,
    dots,
    key,
    log_axis,
    needs,
    one_duration,
    one_of,
    one_to_one,
    own_axes,
    plain,
    set_title,
    unit_text,
)

_PREDICTOR_NAMES = {
    "map_mm": "Mean annual precipitation (mm)",
    "coast_km": "Distance to the coast (km)",
    "elevation": "Elevation",
    "lon": "Longitude (°)",
    "lat": "Latitude (°)",
    "area_km2": "Catchment area (km²)",
}


def plot_index_predictor(
    residuals: pd.DataFrame,
    predictor: str,
    *,
    duration: str | float | None = None,
    unit: str = "mm",
    ax: Axes | None = None,
) -> Axes:
    """The gauges' means against one predictor, with the regression's values at the gauges.

    Parameters
    ----------
    residuals
        observed, the predictor and perhaps fitted, as in the table index_residuals.
    predictor
        Its column.
    duration
        The duration to draw, where the table has several.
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
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> ax = georfa.plots.plot_index_predictor(atlas.table("index_residuals"), "map_mm")
    """
    rows = one_duration(needs(residuals, "observed", predictor), duration)
    rows = needs(rows.dropna(subset=["observed", predictor]))
    title, name = f"Index against {plain(predictor)}", _PREDICTOR_NAMES.get(predictor)
    ax = chart(ax, title, name or plain(predictor), f"Mean annual extreme ({unit_text(unit)})")
    ax.scatter(rows[predictor], rows["observed"], color=BLUE, label="Gauge", **dots(len(rows)))
    if "fitted" in rows:
        rows = rows.sort_values(predictor)
        x, fitted, steps = rows[predictor], rows["fitted"], np.diff(rows["fitted"])
        # With one predictor the fitted values are a curve. With more they are a cloud.
        if (steps >= -1e-9).all() or (steps <= 1e-9).all():
            ax.plot(x, fitted, color=ORANGE, linewidth=1.6, label="Regression")
        else:
            label = "Regression on all predictors"
            ax.scatter(x, fitted, color=ORANGE, marker="s", label=label, **dots(4 * len(rows)))
    for axis, column in (("x", predictor), ("y", "observed")):
        if 0 < 15 * rows[column].min() < rows[column].max() and rows[column].skew() > 1:
            log_axis(ax, axis)
    key(ax)
    return ax


def plot_residuals(
    residuals: pd.DataFrame,
    *,
    against: str = "fitted",
    duration: str | float | None = None,
    unit: str = "mm",
    ax: Axes | None = None,
) -> Axes:
    """Standardised residuals of the index regression.

    Parameters
    ----------
    residuals
        fitted and residual, as in the table index_residuals.
    against
        "fitted" values, or "normal" quantiles.
    duration
        The duration to draw, where the table has several.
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
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> ax = georfa.plots.plot_residuals(atlas.table("index_residuals"), against="normal")
    """
    if against not in ("fitted", "normal"):
        raise InputError(f"Unknown against='{against}'. {suggest(against, ['fitted', 'normal'])}")
    rows = one_duration(needs(residuals, "fitted", "residual"), duration)
    rows = needs(rows.dropna(subset="residual"))
    scores = rows["residual"].to_numpy() / (rows["residual"].std(ddof=0) or 1.0)
    if against == "fitted":
        x_label = f"Fitted index ({unit_text(unit)})"
        ax = chart(ax, "Residuals of the regression", x_label, "Standardised residual")
        ax.scatter(rows["fitted"], scores, color=BLUE, **dots(len(rows)))
        ax.axhline(0, color=INK, linewidth=0.8)
    else:
        ax = chart(ax, "Normality of the residuals", "Normal quantile", "Standardised residual")
        expected = ndtri((np.arange(len(rows)) + 0.625) / (len(rows) + 0.25))
        ax.scatter(expected, np.sort(scores), color=BLUE, **dots(min(len(rows), 500)))
        ax.plot(expected[[0, -1]], scores.mean() + expected[[0, -1]], color=INK, linewidth=0.8)
    return ax


def plot_variogram(
    variogram: pd.DataFrame, *, duration: str | float | None = None, ax: Axes | None = None
) -> Axes:
    """The empirical variogram of the residuals beside the fitted one.

    Parameters
    ----------
    variogram
        distance_km, semivariance and fitted.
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
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> ax = georfa.plots.plot_variogram(atlas.table("variogram"))
    """
    rows = one_duration(needs(variogram, "distance_km", "semivariance", "fitted"), duration)
    ax = chart(ax, "Variogram of the residuals", "Distance (km)", "Semivariance")
    binned_with_fit(ax, rows, "semivariance")
    ax.set_ylim(0, 1.08 * rows[["semivariance", "fitted"]].max(axis=None) or 1)
    return ax


def held_out_rows(points: pd.DataFrame, duration: str | float | None, scheme: str) -> pd.DataFrame:
    """Our own model's predictions under one scheme."""
    rows = one_duration(needs(points, "station", "observed", "predicted"), duration)
    rows = one_of(rows, "scheme", scheme)
    return needs(one_of(rows, "method", "georfa").dropna(subset=["observed", "predicted"]))


def plot_validation(
    points: pd.DataFrame,
    *,
    duration: str | float | None = None,
    scheme: str = "leave_one_out",
    unit: str = "mm",
    ax: Axes | None = None,
) -> Axes:
    """The index predicted at held-out gauges against their means.

    Parameters
    ----------
    points
        An atlas's table validation_points.
    duration
        The duration to draw, where the table has several.
    scheme
        "leave_one_out" or "spatial_blocks".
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
    >>> import georfa
    >>> atlas = georfa.Atlas.open("demo/atlas")
    >>> ax = georfa.plots.plot_validation(atlas.table("validation_points"))
    """
    rows = held_out_rows(points, duration, scheme)
    title, unit = f"Held-out gauges: {plain(scheme).replace('_', ' ')}", unit_text(unit)
    ax = chart(ax, title, f"Mean of the gauge ({unit})", f"Predicted without it ({unit})")
    ax.scatter(rows["observed"], rows["predicted"], color=BLUE, **dots(len(rows)))
    one_to_one(ax, rows["observed"], rows["predicted"])
    return ax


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
    >>> points = atlas.table("validation_points")
    >>> ax = georfa.plots.plot_validation_map(points, atlas.table("stations"))
    """
    rows = held_out_rows(points, duration, scheme)
    ax = own_axes(ax, MAP_SIZE)
    return errors_map(ax, rows, stations, Basemap.around(stations, boundary, coast))


def errors_map(ax: Axes, rows: pd.DataFrame, stations: pd.DataFrame, basemap: Basemap) -> Axes:
    stations = needs(stations, "station").drop_duplicates("station")
    by_station = 100 * (rows["predicted"] / rows["observed"] - 1).set_axis(rows["station"])
    errors = stations["station"].map(by_station)
    if errors.isna().all():
        raise InputError("No station of the validation points is in the stations table.")
    levels = percent_levels(errors.to_numpy(), (1, 2.5, 5, 10))
    basemap.draw(ax, towns=5)
    draw_points(ax, *basemap.view.from_lonlat(*gauge_places(stations)), errors.to_numpy(), levels)
    label = "Estimate above the gauge's mean (%)"
    colour_bar(bar_axes(ax), levels, DIVERGING_RAMP, label, extend="both")
    basemap.draw_footer(ax, [])
    set_title(ax, "Error of the index at held-out gauges")
    return ax
