"""Annual maxima that grow with global warming at a known rate, drawn with scipy alone."""

import numpy as np
import pandas as pd
from scipy import stats

from georfa.readers.temperature import shipped_temperature

GROWTH = stats.genextreme(-0.1, 0.83, 0.25)


def true_depth(period, warming, percent):
    return 50 * GROWTH.isf(1 / period) * (1 + percent / 100) ** warming


def simulate(random, count, years, percent, *, decades=0.0, staggered=True):
    """Stations and maxima up to 2020, about 12 km apart and under shared storms.

    `decades` is the share of each gauge's variance that all have in common and that fades over six
    years. Staggered records are of 15 years or more, anywhere in the period.
    """
    time, places = np.arange(2021 - years, 2021), random.uniform(0, 12 * count**0.5, (count, 2))
    storms = 0.85 * np.exp(-np.hypot(*(places[:, None] - places).T) / 70) + 0.15 * np.eye(count)
    slow = np.linalg.cholesky(np.exp(-np.abs(time - time[:, None]) / 6)) @ random.normal(size=years)
    scores = np.linalg.cholesky(storms) @ random.normal(size=(count, years))
    scores = np.sqrt(1 - decades) * scores + np.sqrt(decades) * slow
    values = true_depth(1 / stats.norm.sf(scores), shipped_temperature().at(time), percent)
    if staggered and count > 1:
        lengths = random.integers(15, years + 1, (count, 1))
        since = np.arange(years) - random.integers(0, years - lengths + 1)
        values[(since < 0) | (since >= lengths)] = np.nan
    ids = pd.Index([f"G{number:03}" for number in range(count)], name="station")
    stations = pd.DataFrame(places / 111.2 + [30, 0], ids, ["lon", "lat"]).reset_index()
    maxima = pd.DataFrame(values.clip(1), ids, time).melt(var_name="year", ignore_index=False)
    return stations, maxima.dropna().reset_index().astype({"year": int}).assign(duration_min=1440)
