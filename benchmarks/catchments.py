"""Catchment means against a fine grid, and their cost beside that of points.

python benchmarks/catchments.py
"""

import time

import geopandas
import numpy as np
import shapely
from fitting import fit_design, network_study
from real_networks import load_network

import georfa
from georfa.core.geometry import choose_crs
from georfa.core.polygons import Area

CELLS, EACH = 100_000, 5


def ragged(x, y, km2, random):
    """A winding outline of about this area, in metres."""
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    waves = sum(np.cos(k * angles + random.uniform(0, 7)) / k for k in range(2, 30))
    radius = np.sqrt(km2 / np.pi) * 1000 * np.exp(0.45 * waves)
    return shapely.Polygon(
        np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
    )


for name in ("front_range", "trentino", "tasmania"):
    network, random = load_network(name), np.random.default_rng(1)
    study = network_study(network.stations, network.extremes, covariates=network.covariates)
    atlas = georfa.Atlas(None, {}, fit_design(study)[0])
    crs = choose_crs(network.sites["lon"], network.sites["lat"])
    gauges = geopandas.points_from_xy(network.sites["lon"], network.sites["lat"], crs=4326).to_crs(
        crs
    )

    def catchments(sizes, gauges=gauges, crs=crs, random=random):
        centres = gauges[random.integers(len(gauges), size=len(sizes))]
        shapes = [ragged(at.x, at.y, km2, random) for at, km2 in zip(centres, sizes, strict=True)]
        return geopandas.GeoDataFrame(geometry=shapes, crs=crs)

    for km2 in (0.1, 10, 100, 1000, 10_000):
        layer, errors = catchments([km2] * EACH), []
        found = atlas.estimate(area=layer, reduction="none", return_periods=100)["estimate"]
        for shape, mean in zip(layer.geometry, found, strict=True):
            side, (left, bottom, right, top) = np.sqrt(shape.area / CELLS), shape.bounds
            x, y = np.meshgrid(np.arange(left, right, side), np.arange(bottom, top, side))
            inside = Area(shape).holds(x, y)
            cells = atlas.estimate(x[inside], y[inside], crs=crs, return_periods=100)
            errors.append(abs(mean / cells["estimate"].mean() - 1))
        print(f"{name}, {km2:,g} km²: at most {max(errors):.3%} from the grid")
    start = time.perf_counter()
    atlas.estimate(area=catchments(np.geomspace(1, 1000, 1000)), reduction="feh")
    print(f"{name}: 1,000 catchments of 1 to 1,000 km² in {time.perf_counter() - start:.0f} s")
