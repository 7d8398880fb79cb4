"""A site's climate from its dated series: monthly normals, and the best start of a year."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from georfa.core.periods import MINUTES_PER_DAY
from georfa.series.regular import RegularSeries

_RAINY_DAY_MM = 1.0
_COMPLETE_MONTH = 0.9
_NORTHERN_SUMMER = slice(3, 9)  # April to September
# Nearer the equator than this, a gauge takes its network's hemisphere, so that no border is drawn
# along the equator.
_EQUATORIAL_DEGREES = 10


_STORMS_A_YEAR = 4
# With fewer, chance alone can crowd them into two months.
_FEWEST_STORMS = 30
_MOST_GAUGES = 200
# December and January would have a sixth of the storms if those had no season.
_WET_SHARE = 0.25


def describe_sites(
    series: RegularSeries, stations: pd.DataFrame | None, *, flow: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The attributes of each gauge, and its mean total (or mean flow) for each calendar month."""
    names, normals, rainy = [], [], []
    for name, rows in series.gauges():
        values = series.values[rows]
        covered = np.ones(len(values)) if series.spans is None else series.spans[rows]
        covered = covered if series.dry_runs is None else series.dry_runs[rows]
        rainy_days = _rainy(series, rows)
        months, lengths, (totals, counts, wet) = series.by_month(rows, values, covered, rainy_days)
        full = counts >= _COMPLETE_MONTH * lengths
        # The few missing days of a month are taken to be like its others.
        scale = 1 / counts[full] if flow else np.maximum(lengths[full] / counts[full], 1)
        month = months[full] % 12
        years = np.bincount(month, minlength=12).astype(float)
        years[years == 0] = np.nan
        names.append(name)
        normals.append(np.bincount(month, totals[full] * scale, 12) / years)
        rainy.append((np.bincount(month, wet[full] * scale, 12) / years).sum())
    monthly = np.reshape(normals, (-1, 12))
    sites = pd.DataFrame({"station": pd.Series(names, dtype=str)})
    climatology = pd.DataFrame({"station": sites["station"].repeat(12)})
    climatology["month"] = np.tile(np.arange(1, 13), len(names))
    climatology = climatology.assign(value=monthly.ravel().round(6)).dropna().reset_index(drop=True)
    if flow:
        return sites, climatology
    year, summer = monthly.sum(axis=1), monthly[:, _NORTHERN_SUMMER].sum(axis=1)
    summer = np.where(_southern(sites["station"], stations), year - summer, summer)
    sites["map_mm"] = year
    sites["summer_winter_ratio"] = summer / np.where(year - summer > 1e-9, year - summer, np.nan)
    sites["rainy_days"] = rainy if series.step <= MINUTES_PER_DAY else np.nan
    return sites.round(6), climatology


def _rainy(series: RegularSeries, rows: slice) -> np.ndarray:
    """True on one row of each rainy day."""
    values = series.values[rows]
    if series.step >= MINUTES_PER_DAY:
        return values >= _RAINY_DAY_MM
    days = series.ticks[rows] // (MINUTES_PER_DAY // series.step)
    firsts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    rainy = np.zeros(len(values), dtype=bool)
    rainy[firsts] = np.add.reduceat(values, firsts) >= _RAINY_DAY_MM - 1e-9
    return rainy


def _southern(names: pd.Series, stations: pd.DataFrame | None) -> np.ndarray:
    if stations is None or "lat" not in stations:
        return np.zeros(len(names), dtype=bool)
    lat = names.map(stations.set_index("station")["lat"]).astype(float)
    return (lat.where(lat.abs() >= _EQUATORIAL_DEGREES, stations["lat"].median()) < 0).to_numpy()


def better_year_start(batches: Iterable[RegularSeries], gauges: int) -> int | None:
    """The month with the fewest storms around its start, if New Year is among the most."""
    counts = np.zeros(12)
    every = ((series, rows) for series in batches for _, rows in series.gauges())
    for series, rows in islice(every, 0, None, -(-gauges // _MOST_GAUGES)):
        per_day = max(MINUTES_PER_DAY // series.step, 1)
        ticks = series.ticks[rows]
        days = np.flatnonzero(np.diff(ticks // per_day, prepend=ticks[0] // per_day - 1))
        totals, months = np.add.reduceat(series.values[rows], days), series.month_of(ticks[days])
        storms = min(_STORMS_A_YEAR * len(np.unique(months)) // 12, np.count_nonzero(totals))
        counts += np.bincount(months[np.argsort(-totals)[:storms]] % 12, minlength=12)
    shares = counts / max(counts.sum(), 1)
    # Three standard errors above an even spread, as if the gauges had only their storms in common.
    independent = counts.sum() / min(gauges, _MOST_GAUGES) ** 0.75
    needed = max(_WET_SHARE, 1 / 6 + 3 * np.sqrt(5 / 36 / max(independent, 1)))
    cut = min(shares[[11, 0]]) >= 1 / 12 and shares[[11, 0]].sum() >= needed
    if counts.sum() < _FEWEST_STORMS or not cut:
        return None
    weights = {-3: 0.1, -2: 0.5, -1: 1, 0: 1, 1: 0.5, 2: 0.1}
    around = sum(weight * np.roll(shares, -month) for month, weight in weights.items())
    return int(np.argmin(around)) + 1
