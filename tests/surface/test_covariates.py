import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pydantic import ValidationError
from surface_helpers import GEOD, simulate, write_raster

from georfa.core.geometry import earth_xyz
from georfa.errors import DataWarning, InputError
from georfa.readers.covariates import read_covariates
from georfa.surface import coast_layers
from georfa.surface.settings import CovariateSettings


def stations(lon, lat, **columns):
    return pd.DataFrame(
        {"station": [f"s{place}" for place in range(len(lon))], "lon": lon, "lat": lat, **columns}
    )


def layer(*shapes, crs=4326):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs)


def at(entry, lon, lat, **options):
    return read_covariates({"c": entry}, stations(lon, lat), **options).at_stations["c"].to_numpy()


def test_a_projected_raster_gives_back_its_plane_and_is_cropped(tmp_path):
    x, y = np.meshgrid(400_500 + 1000 * np.arange(300), 5_199_500 - 1000 * np.arange(300))
    path = write_raster(
        tmp_path / "a.tif", x / 1000 + (y - 4.9e6) / 500, 400_000, 5_200_000, 1000, crs="EPSG:32632"
    )
    lon, lat = np.array([9.01, 9.234]), np.array([45.7, 45.81])
    east, north = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(lon, lat)
    read = read_covariates({"c": path}, stations(lon, lat), bounds=(9, 45.6, 9.3, 45.9))
    np.testing.assert_allclose(
        read.at_stations["c"], east / 1000 + (north - 4.9e6) / 500, rtol=1e-6
    )
    assert read.measured["c"].values.size < x.size / 20


def test_a_raster_across_180_degrees(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.tile(np.arange(170.5, 190), (10, 1)), 170, -10, 1)
    np.testing.assert_allclose(at(path, [178.2, -178.2], [-15.0, -15.0]), [178.2, 181.8])


def test_a_coastal_gauge_on_nodata_takes_the_nearest_cell_within_the_reach(tmp_path):
    values = np.tile(100.0 + np.arange(20), (20, 1))
    values[:, 10:] = -1
    path = write_raster(tmp_path / "a.tif", values, 0, 1, 0.1, nodata=-1)
    with pytest.warns(DataWarning) as caught:
        found = at(path, [0.55, 1.05, 1.85], [0.0, 0.0, 0.0])
    np.testing.assert_allclose(found, [105, 109, np.nan])
    assert "(s1), so c there is from the nearest valid cell, within 33.4 km" in str(
        caught[0].message
    )
    assert "(s2), so there is no c" in str(caught[1].message)
    with pytest.warns(DataWarning, match="within 150 km"):
        assert at({"raster": path, "reach_km": 150}, [1.85], [0.0])[0] == 109


def test_outside_a_raster_that_declares_no_nodata_is_never_zero(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.full((10, 10), 700.0), 0, 1, 0.1)
    with pytest.warns(DataWarning, match="there is no c"):
        np.testing.assert_allclose(at(path, [0.5, 3.0], [0.5, 0.5]), [700, np.nan])


@pytest.mark.parametrize(("west", "south"), [(10, 0), (179, -17), (20, 70)])
def test_distance_to_a_coast_is_the_geodesic_one(west, south):
    generator = np.random.default_rng(1)
    coast = shapely.LineString(
        np.column_stack([west + np.linspace(0, 2, 12), south + generator.random(12)])
    )
    lon, lat = west - 1 + 4 * generator.random(8), south - 3 + 7 * generator.random(8)
    fine = shapely.get_coordinates(coast.segmentize(0.0005))
    expected = [
        GEOD.inv(np.full(len(fine), x), np.full(len(fine), y), *fine.T)[2].min() / 1000
        for x, y in zip(lon, lat, strict=True)
    ]
    found = at({"distance_to": layer(coast)}, (lon + 180) % 360 - 180, lat)
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=0.01)


def test_the_search_finds_the_same_segment_as_trying_all(monkeypatch):
    generator = np.random.default_rng(2)
    angle = np.linspace(0, 2 * np.pi, 1500)
    radius = 5 + 0.3 * np.sin(40 * angle) + 0.03 * generator.normal(size=1500)
    coast = {
        "distance_to": layer(
            shapely.LineString(np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None])
        )
    }
    lon, lat = generator.uniform(2, 6, 30_000), generator.uniform(-1, 3, 30_000)
    lon[-9000:], lat[-9000:] = 2.5, 0.5
    shore = read_covariates({"c": coast}, stations([0.0], [0.0])).measured["c"].shore
    monkeypatch.setattr(coast_layers, "_WHOLE_SHORE", 10)
    found = at(coast, lon, lat, bounds=(2, -1, 6, 3))[::100]
    points, start, step = (
        earth_xyz(lon, lat)[::100, None],
        shore.segments[:, :3],
        shore.segments[:, 3:6],
    )
    share = np.clip(((points - start) * step).sum(axis=2) / (step**2).sum(axis=1), 0, 1)
    chord = np.linalg.norm(points - start - share[..., None] * step, axis=2).min(axis=1)
    np.testing.assert_allclose(found, 2 * 6371.0088 * np.arcsin(chord / (2 * 6371.0088)), atol=1e-6)


def test_a_polygon_may_be_the_sea_or_the_land():
    sea = layer(shapely.box(0, -5, 1, 5))
    np.testing.assert_allclose(
        at({"distance_to": sea}, [2, 3, 0.9], [0, 0, 0]), [111.32, 222.64, 0], atol=0.01
    )
    halves = layer(shapely.box(1, -5, 2.1, 5), shapely.box(2.1, -5, 9, 5)).to_crs(3857)
    np.testing.assert_allclose(
        at({"distance_to": halves}, [2, 3, 0.9], [0, 0, 0]), [111.32, 222.64, 11.13], atol=0.01
    )


def test_the_cut_of_an_island_at_180_degrees_is_no_coast():
    island = layer(shapely.box(179, -1, 180, 1), shapely.box(-180, -1, -179, 1))
    np.testing.assert_allclose(
        at({"distance_to": island}, [179.99, -179.5], [0, 0]), [110.2, 55.66], atol=0.02
    )


@pytest.mark.parametrize("kind", ["land", "sea", "lines", "reversed lines"])
def test_distance_along_the_wind_and_the_sea_beyond(kind):
    lands = shapely.MultiPolygon([shapely.box(0, -3, 4, 3), shapely.box(-5, 0.5, -2, 3)])
    shapes = {
        "land": lands,
        "sea": shapely.box(-30, -30, 30, 30) - lands,
        "lines": lands.boundary,
        "reversed lines": lands.boundary.reverse(),
    }
    coast, lon, lat = layer(shapes[kind]), [1.0, 3.0, 2.0, -0.02], [1.0, 0.0, -1.0, 1.0]
    degree = 111.2
    along = at({"distance_to": coast, "wind_from": 270}, lon, lat)
    fetch = at({"sea_fetch": coast, "wind_from": 270, "limit_km": 800}, lon, lat)
    # The last gauge is just offshore, where the shore is at hand and not across the strait.
    np.testing.assert_allclose(along, [degree, 3 * degree, 2 * degree, 0], rtol=1e-3)
    np.testing.assert_allclose(fetch, [2 * degree, 800, 800, 1.98 * degree], rtol=1e-3)


@pytest.mark.parametrize("west", [50, 179.5])
def test_a_slanting_wind_at_70_north(west):
    coast = layer(shapely.LineString([(west - 8, 70.2), (west + 8, 70.2)]))
    expected = GEOD.inv(west, 70, west, 70.2)[2] / 1000 * np.sqrt(2)
    assert at({"distance_to": coast, "wind_from": 45}, [west], [70.0])[0] == pytest.approx(
        expected, rel=0.005
    )
    assert at({"distance_to": coast, "wind_from": 180}, [west], [70.0])[0] == 1000


def test_a_gap_in_a_station_column_is_interpolated_and_reported():
    sites = simulate(60, 1).assign(height=lambda table: 100 * table["lon"])
    truth = sites.loc[7, "height"]
    sites.loc[7, "height"] = np.nan
    with pytest.warns(DataWarning, match=r"elevation is missing at 1 station \(g0007\)"):
        read = read_covariates({"elevation": {"column": "height"}}, sites)
    assert read.at_stations.loc[7, "elevation"] == pytest.approx(truth, rel=0.01)
    assert np.isnan(sites.loc[7, "height"])


@pytest.mark.parametrize(
    ("settings", "predictors", "message"),
    [
        ({}, ["map"], "Did you mean 'map_mm'"),
        ({"elevation": "stations"}, [], "no column 'elevation'"),
        ({"note": "stations"}, [], "s1 has 'wet' for note"),
        ({"c": "absent.tif"}, [], "absent.tif"),
        ({"lat": "stations"}, [], "own meaning"),
        ({"c": {"distance_to": layer(shapely.Point(0, 0))}}, [], "only points"),
    ],
)
def test_bad_covariates(settings, predictors, message):
    with pytest.raises(InputError, match=message):
        read_covariates(
            settings,
            stations([0, 1], [0, 1], map_mm=[1, 2], note=[1, "wet"]),
            predictors=predictors,
        )


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"distance": "a"}, "Did you mean 'distance_to'"),
        ({"raster": "a", "distance_to": "b"}, "only one"),
        ({"sea_fetch": "a"}, "needs wind_from"),
        ({"raster": "a", "wind_from": 3}, "wind_from goes with"),
        (5, "raster's path"),
    ],
)
def test_bad_entries(entry, message):
    with pytest.raises(ValidationError, match=message):
        CovariateSettings.model_validate(entry)
