import itertools

import esda
import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from libpysal.weights import W
from planted import as_extremes, scattered, sites_of

from georfa.core.parallel import use_workers
from georfa.errors import DataWarning, InputError
from georfa.series.spatial import local_moran, moran, spatial_checks


@pytest.fixture
def stations():
    table = scattered(40)
    return table.assign(rain=table["lon"] + np.random.default_rng(2).normal(0, 1, 40))


def ground_neighbours(stations, count):
    lon, lat = (np.meshgrid(stations[name], stations[name]) for name in ("lon", "lat"))
    distances = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2]
    return np.argsort(distances, axis=1)[:, 1 : count + 1]


def by_definition(values, neighbours):
    centred = np.asarray(values - np.mean(values))
    return centred @ centred[neighbours].mean(axis=1) / (centred @ centred)


@pytest.mark.parametrize(
    ("east", "north"), [(0, 0), (168, 0), (0, 30)], ids=["45N", "across 180", "75N"]
)
def test_neighbours_are_nearest_on_the_ground(stations, east, north):
    moved = stations.assign(
        lon=(stations["lon"] + east + 180) % 360 - 180, lat=stations["lat"] + north
    )
    result = moran(moved, "rain")
    assert result.moran_i == pytest.approx(
        by_definition(moved["rain"], ground_neighbours(moved, 8))
    )
    assert (result.expected, result.tail) == (-1 / 39, "greater") and result.p_value < 0.01


def test_any_crs_gives_the_same_result(stations):
    points = geopandas.points_from_xy(stations["lon"], stations["lat"], crs=4326)
    layer = geopandas.GeoDataFrame(stations.drop(columns=["lon", "lat"]), geometry=points).to_crs(
        3035
    )
    assert moran(layer, "rain") == moran(stations, "rain")


def test_z_agrees_with_the_formula_for_randomisation(stations):
    weights = W(dict(enumerate(ground_neighbours(stations, 8).tolist())))
    expected = esda.Moran(stations["rain"], weights, permutations=0).z_rand
    assert moran(stations, "rain", permutations=9999).z == pytest.approx(expected, rel=0.04)


def test_the_seed_decides_and_the_global_generator_is_untouched(stations):
    values = np.random.default_rng(3).random(40)
    before = np.random.get_state()[1].copy(), np.random.get_state()[2]  # noqa: NPY002
    assert (
        moran(stations, values, seed=4)
        == moran(stations, values, seed=4)
        != moran(stations, values, seed=5)
    )
    pd.testing.assert_frame_equal(local_moran(stations, values), local_moran(stations, values))
    after = np.random.get_state()  # noqa: NPY002
    assert (before[0] == after[1]).all() and before[1] == after[2]


def test_five_percent_of_noise_is_rejected_not_ten():
    table, random = scattered(20), np.random.default_rng(1)
    p_values = [
        moran(table, random.random(20), permutations=39, seed=seed).p_value for seed in range(600)
    ]
    assert 0.025 < np.mean(np.array(p_values) <= 0.05) < 0.075


def test_unlike_neighbours_are_no_evidence_of_likeness():
    line = pd.DataFrame({"lon": np.arange(30) * 0.1, "lat": 0.0, "value": np.arange(30) % 2})
    assert moran(line, "value", neighbours=2).p_value == 1
    assert moran(line, "value", neighbours=2, tail="less").p_value == 0.001
    assert moran(line, "value", neighbours=2, tail="two-sided").p_value == 0.002


def test_constant_and_missing_values_are_never_significant(stations):
    for values in (np.full(40, 5.1), 5.1 + 1e-15 * np.arange(40), np.full(40, np.nan)):
        with pytest.raises(InputError, match="cannot be computed"):
            moran(stations, values)
    with pytest.warns(DataWarning, match="S003"):
        result = moran(stations, stations["rain"].mask(stations["station"] == "S003"))
    assert result == moran(stations.drop(3), "rain")


def test_a_series_is_matched_by_label_not_position(stations):
    expected = moran(stations, "rain")
    shuffled = stations.sample(frac=1, random_state=1)
    assert moran(stations, shuffled.set_index("station")["rain"]) == expected
    assert moran(stations, shuffled["rain"]) == expected
    with pytest.raises(InputError, match="matches neither"):
        moran(stations, stations["rain"].set_axis(range(100, 140)))
    with pytest.raises(InputError, match="40 stations but 39 values"):
        moran(stations, np.arange(39))


def test_gauges_in_one_place_are_neighbours_but_not_their_own():
    # Two places with twelve gauges each: more than the neighbours that are sought.
    table = pd.DataFrame(
        {"lon": np.repeat([10.0, 12.0], 12), "lat": 45.0, "value": np.repeat([1.0, 2.0], 12)}
    )
    assert moran(table, "value").moran_i == pytest.approx(1)
    table.loc[0, "value"] = 50
    local = local_moran(table, "value")
    assert local["spatial_lag"][0] == pytest.approx(local["standardised"][1])


def test_few_gauges_get_fewer_neighbours(stations):
    few = stations.head(6)
    result = moran(few, "rain", neighbours=8)
    assert result.neighbours == 2
    assert result.moran_i == pytest.approx(by_definition(few["rain"], ground_neighbours(few, 2)))


def test_metres_labelled_as_degrees_are_refused(stations):
    with pytest.raises(InputError, match=r"S000 .* degrees"):
        moran(stations.assign(lon=stations["lon"] * 1e5), "rain")


def test_local_p_values_match_every_possible_draw(stations):
    few = stations.head(9)
    local, values = (
        local_moran(few, "rain", neighbours=3, permutations=40_000),
        few["rain"].to_numpy(),
    )
    for gauge, neighbours in enumerate(ground_neighbours(few, 3)):
        sums = np.array([sum(draw) for draw in itertools.combinations(np.delete(values, gauge), 3)])
        observed = values[neighbours].sum()
        exact = min(1, 2 * min(np.mean(sums <= observed + 1e-9), np.mean(sums >= observed - 1e-9)))
        assert local["p_value"][gauge] == pytest.approx(exact, abs=0.02)


def test_a_planted_outlier_is_found():
    table = scattered(150)
    values = table["lon"].to_numpy().copy()
    values[values.argmin()] = 14
    before = values.copy()
    local = local_moran(table, values)
    assert local.index[local["outlier"]].tolist() == [table["lon"].idxmin()]
    assert local["quadrant"][table["lon"].idxmin()] == "high-low"
    assert local["local_i"].sum() / 149 == pytest.approx(moran(table, values).moran_i)
    assert (values == before).all()


def test_checks_cover_each_variable_and_year():
    table, random = scattered(60), np.random.default_rng(1)
    sites = sites_of(table, 0.2).merge(table).assign(mean=10 * table["lon"], residual=0.0)
    values = sites[["mean"]].to_numpy() * random.gamma(10, 0.1, (60, 20))
    values[:, 3] *= table["lat"] - 44
    values[3:, 19] = np.nan
    extremes = as_extremes(values).assign(duration_min=1440)
    tables = spatial_checks(sites, extremes)
    overall = tables["moran"][tables["moran"]["year"].isna()].set_index("variable")
    assert overall.index.tolist() == ["index", "l_cv", "l_skewness", "residual"]
    assert overall["p_value"]["index"] == 0.001 and overall["p_value"]["l_cv"] > 0.05
    assert np.isnan(overall["p_value"]["residual"]) and "same value" in overall["note"]["residual"]
    yearly = tables["moran"].dropna(subset="year").set_index("year")
    scaled = values[:, 3] / np.nanmean(values, axis=1)
    assert yearly["moran_i"][1953] == pytest.approx(
        by_definition(scaled, ground_neighbours(table, 8))
    )
    assert yearly["moran_i"].idxmax() == 1953 and "fewer than 5" in yearly["note"][1969]
    assert tables["local_moran"].groupby("variable").size().to_dict() == {
        "index": 60,
        "l_cv": 60,
        "l_skewness": 60,
    }
    with use_workers(1):
        pd.testing.assert_frame_equal(spatial_checks(sites, extremes)["moran"], tables["moran"])


def test_checks_of_four_gauges_say_why_there_is_no_result():
    table = scattered(4)
    tables = spatial_checks(sites_of(table, 0.2).merge(table))
    assert (
        tables["moran"]["note"].str.contains("fewer than 5").all() and tables["local_moran"].empty
    )
