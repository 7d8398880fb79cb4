"""Other design values beside an atlas's own: their ratios, and whether its bounds hold them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.text import counted, share_text
from georfa.model.design import Design
from georfa.model.presentation import Presentation
from georfa.model.queries import Places, evaluate_places, places_of_gauges

KEYS = ["duration_min", "return_period"]
COLUMNS = ["site", "lon", "lat", *KEYS, "estimate", "lower", "upper", "other", "ratio", "inside"]
# Rasters hold single precision, which must not count as a change or as outside a bound.
_ROUNDING = 1e-6


def at_points(lon: Floats, lat: Floats) -> Places:
    return Places(np.empty(len(lon), dtype=object), lon, lat, {}, None, alone=False)


def at_gauges(design: Design, stations: pd.Index) -> Places:
    assert design.gauges is not None
    return places_of_gauges(design, design.gauges.ids.get_indexer(stations), alone=False)


def beside_atlas(
    designs: tuple[Design, Design],
    places: tuple[Places, Places],
    durations: list[int],
    periods: Floats,
) -> pd.DataFrame:
    """Rows for each duration, return period and place of both. The index counts the places."""
    ours, theirs = (
        evaluate_places(design, own, durations, periods)
        for design, own in zip(designs, places, strict=True)
    )
    duration, period, place = np.nonzero(np.isfinite(ours.estimate + theirs.estimate))
    cells = duration, period, place
    columns = {"duration_min": np.array(durations)[duration], "return_period": periods[period]}
    columns |= {name: getattr(ours, name)[cells] for name in ("estimate", "lower", "upper")}
    return _with_ratios(pd.DataFrame(columns | {"other": theirs.estimate[cells]}, index=place))


def beside_values(
    design: Design, rows: pd.DataFrame, places: Places, presentation: Presentation
) -> pd.DataFrame:
    """The `rows`, one a place, with the atlas's values. Those that it has none for get NaN."""
    values = np.full((len(rows), 3), np.nan)
    for (minutes, period), own in rows.groupby(KEYS).indices.items():
        part = replace(
            places,
            site=places.site[own],
            lon=places.lon[own],
            lat=places.lat[own],
            region=None if places.region is None else places.region[own],
            gauges=None if places.gauges is None else places.gauges[own],
        )
        annual = presentation.annual_periods(design.rules, np.array([period], dtype=float))
        found = evaluate_places(design, part, [int(minutes)], annual)
        values[own] = np.column_stack([found.estimate[0, 0], found.lower[0, 0], found.upper[0, 0]])
    return _with_ratios(rows.assign(estimate=values[:, 0], lower=values[:, 1], upper=values[:, 2]))


def _with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    # A river that is dry in both has not changed.
    ratio = (rows["other"] / rows["estimate"]).mask(rows["other"] == rows["estimate"], 1.0)
    inside = rows["other"].between(rows["lower"] * (1 - _ROUNDING), rows["upper"] * (1 + _ROUNDING))
    return rows.assign(ratio=ratio, inside=inside)


def score(rows: pd.DataFrame, where: str) -> pd.DataFrame:
    """For each duration and return period, the spread of the ratios and two shares."""
    groups = rows.assign(near=(rows["ratio"] - 1).abs() <= 0.1).groupby(KEYS)
    ratios = groups["ratio"]
    table = pd.DataFrame(
        {
            "n": ratios.size(),
            "least": ratios.min(),
            # A ratio to a dry river is infinite, and nothing lies between it and another.
            "p05": ratios.quantile(0.05, interpolation="nearest"),
            "median": ratios.median(),
            "p95": ratios.quantile(0.95, interpolation="nearest"),
            "largest": ratios.max(),
            "within_10_percent": groups["near"].mean(),
            "inside_bounds": groups["inside"].mean(),
        }
    ).reset_index()
    table.insert(0, "where", where)
    return table


def is_unchanged(rows: pd.DataFrame) -> bool:
    return bool(((rows["ratio"] - 1).abs() <= _ROUNDING).all())


def describe_ratios(rows: pd.DataFrame, noun: str, subject: str) -> str:
    """A sentence on the rows of one duration and return period."""
    ratios, inside = rows["ratio"], rows["inside"].mean()
    return (
        f"At {counted(len(rows), noun)}, the other's {subject} is {ratios.median():.3f} times the "
        f"atlas's (the median; from {ratios.min():.3f} to {ratios.max():.3f}), and inside its 90% "
        f"bounds at {share_text(inside) if inside else 'none'} of them."
    )
