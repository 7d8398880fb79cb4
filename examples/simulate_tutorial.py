"""Simulate the gauges of data/tutorial: python examples/simulate_tutorial.py FOLDER"""

import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy import stats

folder, random = Path(sys.argv[1]), np.random.default_rng(4)
count, years = 14, np.arange(1975, 2025)
east, north = stats.qmc.Halton(2, rng=random).random(count).T
ids = [f"R{number:02}" for number in range(1, count + 1)]
gauges = {"Gauge": ids, "Longitude": -8.62 + 0.65 * east, "Latitude": 41.0 + 0.65 * north}
pd.DataFrame(gauges).round(4).to_excel(folder / "gauges.xlsx", index=False)

# Wetter inland and to the north. Neighbours, and the durations of one gauge, share their storms.
index = 58 * np.exp(0.35 * east + 0.25 * north**2)
apart_km = 62 * np.hypot(east[:, None] - east, north[:, None] - north)
storms = np.linalg.cholesky(np.exp(-apart_km / 35))
minutes = {"10 min": 10, "30 min": 30, "1 h": 60, "3 h": 180, "6 h": 360, "24 h": 1440}
growth = stats.genextreme(-0.1, loc=0.84, scale=0.23)
scores, depths = storms @ random.standard_normal((count, len(years))), []
for duration in minutes.values():
    scores = 0.9 * scores + np.sqrt(1 - 0.9**2) * storms @ random.standard_normal(scores.shape)
    ratio = duration / 1440 * (1448 / (duration + 8)) ** 0.71
    depths.append(index[:, None] * ratio * growth.ppf(stats.norm.cdf(scores)))
maxima = pd.DataFrame(
    np.maximum.accumulate(depths).reshape(len(minutes), -1).T.round(1),
    pd.MultiIndex.from_product([ids, years], names=["Gauge", "Year"]),
    [f"{name} (mm)" for name in minutes],
)
recorded = years >= random.integers(1975, 2001, count)[:, None]
maxima[recorded.ravel()].reset_index().to_excel(folder / "maxima.xlsx", index=False)

angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
radius = 0.045 * (1 + 0.25 * np.sin(2 * angles) + 0.12 * np.cos(5 * angles))
outline = np.column_stack([-8.36 + 1.5 * radius * np.cos(angles), 41.3 + radius * np.sin(angles)])
catchment = {"name": ["Upper brook"], "geometry": [shapely.Polygon(outline.round(4))]}
geopandas.GeoDataFrame(catchment, crs=4326).to_file(folder / "catchment.geojson")
