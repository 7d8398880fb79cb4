import geopandas as gpd
import networks
import numpy as np
import pytest
import shapely

import georfa
from georfa.errors import collect_warnings


@pytest.fixture(scope="session")
def atlas(tmp_path_factory):
    """Two durations across 180°, with names that look like markup, and a heterogeneous region.

    No report yet.
    """
    stations, maxima = networks.simulate(count=30, durations=(60, 1440), centre=(180.0, -17.0))
    # The first region takes most of the west and half of the east, whose curves differ.
    mixed = np.arange(len(stations)) % 4 != 1
    stations = stations.assign(
        zone=np.where(mixed, "</script><i>$\\frac{$ & co", "=1+1"), FID=1, Name="a", name="b"
    )
    halves = [
        shapely.box(179.1, -17.6, 180, -16.4),
        shapely.Polygon([(-180, -17.6), (-179.1, -17.6), (-180, -16.4)]),
    ]
    sea = gpd.GeoDataFrame(
        geometry=[shapely.box(176, -20, 178.95, -14).union(shapely.box(176, -20, 179.5, -17.75))],
        crs=4326,
    )
    study = networks.study(
        stations,
        maxima,
        title='<b>"Rain" & $\\oops$</b></title>',
        return_periods=[2.33, 100],
        covariates={"coast_km": {"distance_to": sea}},
        regions={"column": "zone"},
        growth={"simulations": 100},
        grid={"boundary": gpd.GeoDataFrame(geometry=halves, crs=4326), "resolution_km": 2},
    )
    with collect_warnings():
        return georfa.run(study, tmp_path_factory.mktemp("outputs") / "atlas", report=False)


@pytest.fixture(scope="session")
def cell_centres():
    """The longitude and latitude of every cell of an open raster, by rasterio and pyproj alone."""
    import pyproj
    import rasterio

    def centres(raster):
        x, y = rasterio.transform.xy(raster.transform, *np.indices(raster.shape).reshape(2, -1))
        lon, lat = pyproj.Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(x, y)
        return ((lon + 180) % 360 - 180).reshape(raster.shape), lat.reshape(raster.shape)

    return centres
