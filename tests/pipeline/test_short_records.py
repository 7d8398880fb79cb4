"""Short records inform the index, on the period that the gauges have in common."""

import networks
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import georfa
from georfa.series.common_period import common_period

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


def run(folder, stations, maxima, series=(), **settings):
    settings = {"grid": False, "index": {}, "growth": {"simulations": 100}} | settings
    return georfa.run(networks.study(stations, maxima, series, **settings), folder, report=False)


def cut(lengths):
    """A network whose first gauges have only so many years."""
    stations, maxima = networks.simulate(20)
    limits = maxima["station"].map(dict(zip(stations["station"], lengths, strict=False)))
    return stations, maxima[maxima["year"] < 1980 + limits.fillna(40)]


@pytest.mark.parametrize(
    ("keys", "uses"),
    [
        ({}, ["", "index", "index", "growth and index"]),
        ({"min_years": 15}, ["", "", "", "growth and index"]),
        ({"min_years": 10}, ["", "", "growth and index", "growth and index"]),
        ({"min_years": 20, "min_index_years": 10}, ["", "", "index", "index"]),
    ],
)
def test_the_station_table_says_what_each_record_served(tmp_path, keys, uses):
    atlas = run(tmp_path, *cut([4, 5, 14, 15]), keys)
    table = atlas.table("stations")[:4].fillna({"used_for": ""})
    assert table["used_for"].tolist() == uses
    assert table["used"].tolist() == [use.startswith("growth") for use in uses]
    assert table["common_mean"].notna().tolist() == list(map(bool, uses))
    assert atlas.table("index_models")["n"][0] == 16 + sum(map(bool, uses))
    assert atlas.table("regions")["n_stations"].sum() == 16 + table["used"].sum()


def test_a_method_that_cannot_weigh_a_short_record_takes_none(tmp_path):
    atlas = run(tmp_path, *cut([8]), index={"method": "regression", "predictors": ["map_mm"]})
    assert atlas.table("index_models")["n"][0] == 19


def test_a_short_record_is_left_out_wherever_a_long_one_would_be(tmp_path):
    stations, maxima = cut([8, 8, 8])
    stations["zone"] = np.where(stations["station"] == "G001", "", "all")
    atlas = run(tmp_path, stations, maxima, regions={"column": "zone", "drop": ["G000"]})
    assert atlas.table("stations")["used_for"][:3].notna().tolist() == [False, False, True]
    assert atlas.table("index_models")["n"][0] == 18


def test_a_gauge_of_one_wet_decade_makes_no_bump(tmp_path):
    stations, maxima = networks.simulate(30, correlation_km=150, seed=2)
    wet = maxima["year"].between(1990, 1999)
    maxima.loc[wet, "value"] *= 1.5
    whole = maxima.query("station == 'G000'")["value"].mean()
    atlases = [
        run(tmp_path / name, stations, rows)
        for name, rows in {
            "all": maxima,
            "cut": maxima[wet | (maxima["station"] != "G000")],
        }.items()
    ]
    row = atlases[1].table("stations").iloc[0]
    assert row["mean"] > 1.25 * whole and row["common_mean"] == pytest.approx(whole, rel=0.08)
    full, short = (each.estimate(row["lon"], row["lat"])["index"][0] for each in atlases)
    assert short == pytest.approx(full, rel=0.04)
    np.testing.assert_allclose(*atlases[0].table("stations")[["mean", "common_mean"]].to_numpy().T)


def test_the_common_period_is_generalised_least_squares_and_knows_its_error():
    random = np.random.default_rng(0)
    xyz, present = random.uniform(0, 60, (7, 3)), np.ones((7, 40), dtype=bool)
    for gauge, (start, stop) in enumerate([(0, 8), (5, 20), (28, 40), (10, 35)]):
        present[gauge] = np.isin(np.arange(40), range(start, stop))

    def decay(distance):
        return 0.85 * np.exp(-distance / 100)

    matrix = np.where(np.eye(7), 1, decay(cdist(xyz, xyz)))
    # The textbook estimate, with every value of every year in one system.
    year, gauge = np.nonzero(present.T)
    design, precision = (
        np.eye(7)[gauge],
        np.linalg.inv(matrix[gauge][:, gauge] * (year == year[:, None])),
    )
    covariance = np.linalg.inv(design.T @ precision @ design)
    # So small a spread makes the arithmetic mean the geometric one.
    logarithms = 1e-3 * np.linalg.cholesky(matrix) @ random.standard_normal(present.shape)
    values = np.where(present, np.exp(logarithms), np.nan)
    found = common_period(values, xyz, decay)
    expected = covariance @ design.T @ precision @ logarithms[gauge, year]
    np.testing.assert_allclose(
        np.log(np.nanmean(values, axis=1) * found.factors), expected, atol=1e-6
    )
    np.testing.assert_allclose(1 / found.years, np.diag(covariance), rtol=0.1)


def test_short_records_bring_the_map_nearer_the_truth(tmp_path):
    errors = []
    for seed in range(3):
        stations, maxima = networks.simulate(80, seed=seed, correlation_km=60)
        starts = np.random.default_rng(seed).integers(1980, 2010, 80)
        age = maxima["year"] - maxima["station"].map(pd.Series(starts, stations["station"]))
        maxima = maxima[(maxima["station"] < "G008") | age.between(0, 9)]
        for keys in ({}, {"min_years": 15}):
            atlas = run(
                tmp_path, stations, maxima, keys, grid={"reach_km": 200, "resolution_km": 99}
            )
            found = atlas.estimate(points=stations[["lon", "lat"]], return_periods=2)
            errors.append(np.log(found["index"] / stations["true_index"]).std())
    assert np.mean(errors[::2]) < 0.7 * np.mean(errors[1::2])
