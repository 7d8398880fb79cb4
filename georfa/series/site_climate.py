"""What a dated series tells of its site's climate."""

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


def describe_sites(
    series: RegularSeries, stations: pd.DataFrame | None, *, flow: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The attributes of each gauge, and its mean total (or mean flow) for each calendar month."""
    names, normals, rainy = [], [], []
    for name, rows in series.gauges():
        values = series.values[rows]
        covered = np.ones(len(values)) if series.spans is None else series.spans[rows]
        covered = covered if series.dry_runs is None else series.dry_runs[rows]
        months, lengths, (totals, counts, wet) = series.by_month(
            rows, values, covered, _rainy(series, rows)
        )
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
    climatology = pd.DataFrame(
        {"station": sites["station"].repeat(12), "month": np.tile(np.arange(1, 13), len(names))}
    )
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
