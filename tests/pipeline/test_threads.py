"""Polygons are shared between threads, which GEOS does not allow of a prepared geometry."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import shapely

from georfa.core.polygons import Area

# In a process of its own, because the fault corrupts the heap.
INTRICATE_REGIONS = """
import sys, warnings
import geopandas, numpy as np, shapely
import georfa, networks
from georfa.core.parallel import use_workers

warnings.simplefilter("ignore")
lat = np.linspace(44, 46, 100_000)
border = list(zip(10 + 0.01 * np.sin(500 * lat), lat))
sides = [shapely.Polygon([*border, (lon, 46), (lon, 44)]) for lon in (8, 12)]
regions = {"polygons": geopandas.GeoDataFrame(geometry=sides, crs=4326)}
study = networks.study(*networks.simulate(16, gap=0.1), regions=regions, grid=False)
path = georfa.run(study, sys.argv[1], report=False).path
for _ in range(4):
    with use_workers(8):
        cells = georfa.Atlas.open(path).to_xarray(resolution_km=0.5, crs=4326)["region"]
    for side, code in ((cells["x"] < 9.98, 1), (cells["x"] > 10.02, 2)):
        own = cells.where(side & (cells["y"] > 44) & (cells["y"] < 46))
        assert own.min() == own.max() == code
"""


def test_regions_with_intricate_outlines_are_mapped_on_many_threads(tmp_path):
    command = [sys.executable, "-c", INTRICATE_REGIONS, tmp_path / "atlas"]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True, timeout=300)


def test_an_area_never_prepares_the_geometry_that_threads_share():
    area = pickle.loads(pickle.dumps(Area(shapely.Point(0, 0).buffer(1, quad_segs=5000))))
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 8, 2000))
    with ThreadPoolExecutor(8) as pool:
        inside = list(pool.map(area.holds, x, y))
    assert np.array_equal(inside, np.hypot(x, y) < 1)
    assert not shapely.is_prepared(area.geometry)
