"""Simulated gauge networks whose truth is known, drawn with scipy alone."""

import numpy as np
import pandas as pd
from scipy import stats

import georfa

CENTRE = 10.0, 45.0
# Hosking's k and the scale of each planted region's GEV, whose location gives it mean 1.
WEST, EAST = (-0.05, 0.20), (-0.15, 0.32)


def true_growth(lon, probability, centre=CENTRE):
    """The planted growth curves: one west of the centre, a steeper one east of it."""
    east = (np.asarray(lon) - centre[0] + 180) % 360 - 180 > 0
    shape, scale = np.where(east, EAST[0], WEST[0]), np.where(east, EAST[1], WEST[1])
    return (
        1
        + stats.genextreme.ppf(probability, shape, scale=scale)
        - stats.genextreme.mean(shape, scale=scale)
    )


def simulate(
    count=40,
    years=40,
    seed=0,
    durations=(1440,),
    centre=CENTRE,
    span=1.0,
    gap=0.0,
    correlation_km=0.0,
):
    """Stations (with `map_mm` and the `true_index` at a day) and annual maxima.

    `gap` empties the middle.
    """
    random = np.random.default_rng(seed)
    east = np.where(np.arange(count) % 2, 1, -1) * random.uniform(gap, 1, count)
    north = random.uniform(-1, 1, count)
    lon, lat = (centre[0] + span * east + 180) % 360 - 180, centre[1] + 0.7 * span * north
    map_mm = 800 * np.exp(0.3 * east + 0.2 * np.sin(2 * north))
    index = 50 * (map_mm / 800) ** 0.7 * np.exp(0.08 * np.sin(3 * east) * np.cos(2 * north))
    ids = [f"G{number:03d}" for number in range(count)]
    stations = pd.DataFrame(
        {"station": ids, "lon": lon, "lat": lat, "map_mm": map_mm, "true_index": index}
    )
    scores = random.standard_normal((count, years))
    if correlation_km:
        distance = 78 * span * np.hypot(east[:, None] - east, north[:, None] - north)
        scores = np.linalg.cholesky(np.exp(-distance / correlation_km)) @ scores
    tables = []
    for minutes in durations:
        share = 0.9 if len(durations) > 1 else 1.0
        own = share * scores + np.sqrt(1 - share**2) * random.standard_normal(scores.shape)
        values = (
            index[:, None]
            * (minutes / 1440) ** 0.3
            * true_growth(lon[:, None], stats.norm.cdf(own), centre)
        )
        columns = {
            "year": np.tile(1980 + np.arange(years), count),
            "duration_min": minutes,
            "value": values.ravel(),
        }
        tables.append(pd.DataFrame({"station": np.repeat(ids, years), **columns}))
    return stations, pd.concat(tables, ignore_index=True)


def study(stations, maxima, series=(), **settings):
    """A quick study of a simulated network."""
    single = {"duration": "1d"} if set(maxima["duration_min"]) == {1440} else {}
    maxima = maxima.drop(columns="duration_min") if single else maxima
    defaults = {
        "title": "Simulated network",
        "return_periods": [2, 10, 100],
        "index": {"predictors": ["map_mm"]},
        "grid": {"resolution_km": 5},
    }
    series = {"data": maxima, "units": "mm", **single, **dict(series)}
    return georfa.Study(stations=stations, series=series, **{**defaults, **settings})


def write_study(folder, stations=None, maxima=None, extra=""):
    """The same as files, and the path of the study file."""
    if stations is None:
        stations, maxima = simulate()
    folder.mkdir(parents=True, exist_ok=True)
    stations.to_csv(folder / "stations.csv", index=False)
    maxima.to_csv(folder / "maxima.csv", index=False)
    sources = '[stations]\npath = "stations.csv"\n[series]\npath = "maxima.csv"\nunits = "mm"\n'
    text = f"return_periods = [2, 10, 100]\n{extra}\n{sources}"
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"
