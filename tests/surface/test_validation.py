import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from surface_helpers import fit, ground_km, model_covariance, simulate

from georfa.core.parallel import use_workers
from georfa.surface.validation import scores, validate_index


def validate(sites, covariates=None, **options):
    read, settings, result, _ = fit(sites, covariates, **options)
    tables = validate_index(sites, read, settings, result, seed=1)
    points = tables["validation_points"].set_index(["scheme", "method", "station"]).sort_index()
    return tables["validation"].set_index(["scheme", "method"]), points, result


def test_scores_by_hand():
    found = scores(np.array([10.0, 20.0, 30.0]), np.array([11.0, 20.0, 24.0]), np.full(3, 0.1))
    rmse = np.sqrt((np.log(1.1) ** 2 + np.log(0.8) ** 2) / 3)
    assert list(found.values()) == pytest.approx([rmse, 0.1, 1 - 37 / 200, -0.1 / 3, 2 / 3])


def test_leave_one_out_equals_solving_without_each_gauge():
    sites = simulate(60, 1)
    _, points, result = validate(sites, predictors=["lat"], varying_slopes=False)
    model = result.tables["index_models"].iloc[0]
    distance = ground_km(*sites[["lon", "lat"]].to_numpy().T)
    covariance = model_covariance(sites, model, model["local_km"]) + np.diag(0.37**2 / sites["n"])
    # The slope's prior is 0.16 for each standard deviation of a named predictor.
    covariance += 0.16**2 * np.outer(*[stats.zscore(sites["lat"].to_numpy())] * 2)
    design, mean = sm.add_constant(sites["lat"].to_numpy()), sites["mean"].to_numpy()
    for gauge in (0, 17, 59):
        rest = np.arange(60) != gauge
        system = np.block(
            [[covariance[np.ix_(rest, rest)], design[rest, :1]], [design[rest, :1].T, 0]]
        )
        weights = np.linalg.solve(system, np.append(covariance[gauge, rest], 1))[:59]
        found = points.loc["leave_one_out"].xs(sites["station"][gauge], level="station")[
            "predicted"
        ]
        assert found["georfa"] == pytest.approx(np.exp(weights @ np.log(mean[rest])), rel=1e-4)
        assert found["regression"] == pytest.approx(
            sm.OLS(mean[rest], design[rest]).fit().predict(design[gauge])[0]
        )
        near = np.argsort(distance[gauge])[1:13]
        assert found["inverse_distance"] == pytest.approx(
            np.average(mean[near], weights=distance[gauge, near] ** -2), rel=1e-4
        )


@pytest.mark.parametrize("count", [12, 60])
def test_nothing_of_a_gauge_reaches_its_own_prediction_when_everything_is_refitted(count):
    sites = simulate(count, 2)
    changed = sites.copy()
    changed.loc[5, ["mean", "map_mm", "t", "n"]] = 300.0, 4000.0, 0.4, 99
    before, after = (validate(table, {"map_mm": "stations"}) for table in (sites, changed))
    refitted = before[0].index[before[0]["refitted"].str.startswith("everything")]
    assert len(refitted) == (6 if count == 12 else 3)
    own = [
        result[1].xs("g0005", level="station").loc[refitted, ["predicted", "log_se"]]
        for result in (before, after)
    ]
    pd.testing.assert_frame_equal(*own, rtol=1e-9)


@pytest.mark.parametrize("method", ["kriging", "regression_kriging"])
def test_under_one_variogram_a_gauges_mean_does_not_reach_its_own_prediction(method, monkeypatch):
    from georfa.surface import regression
    from georfa.surface.variogram import Variogram

    fixed = Variogram(partial_sill=0.02, range=150.0, nugget=0.003)
    monkeypatch.setattr(
        regression, "average_variogram", lambda *_, **__: (fixed, np.array([1.0, 0.1]))
    )
    monkeypatch.setattr(regression, "pykrige_variogram", lambda *_: fixed)
    sites = simulate(320, 3)
    changed = sites.assign(mean=sites["mean"] * np.where(sites.index == 5, 50, 1))
    found = []
    for table in (sites, changed):
        fitted = fit(table, predictors=["lat"], method=method)[2].fitted[0]
        found.append(fitted.leave_one_out({"lat": sites["lat"].to_numpy()}, {})[0])
    assert found[0][5] == pytest.approx(found[1][5], abs=1e-9)
    assert np.abs(found[0] - found[1]).max() > 0.1


def test_an_interpolated_map_is_not_the_held_out_gauges_own():
    # MAP with no spatial structure gives the index exactly at a gauge, and says nothing anywhere
    # else.
    sites = simulate(230, 4)
    sites["map_mm"] = np.exp(np.random.default_rng(1).normal(6.5, 0.3, 230))
    sites["mean"] = sites["map_mm"] / 12 * np.exp(np.random.default_rng(2).normal(0, 0.02, 230))
    table = validate(sites, predictors=["map_mm"])[0]
    assert (table["rmse_log"] > 0.27).all()
    assert table.xs("georfa", level="method")["coverage"].between(0.86, 0.94).all()
    assert (
        "interpolated map_mm; kept from all gauges"
        in table.loc[("leave_one_out", "georfa"), "refitted"]
    )
    assert (table["n"] == 230).all()


def test_blocks_are_compact_and_the_same_for_any_number_of_workers():
    sites = simulate(90, 5)
    results = []
    for workers in (1, 3):
        with use_workers(workers):
            results.append(validate(sites)[1])
    pd.testing.assert_frame_equal(*results)
    fold = results[0].loc[("spatial_blocks", "georfa"), "fold"].to_numpy()
    nearest = np.argsort(ground_km(*sites[["lon", "lat"]].to_numpy().T), axis=1)[:, 1]
    assert np.mean(fold == fold[nearest]) > 0.75
    assert np.ptp(np.bincount(fold, minlength=4)) <= 2


@pytest.mark.parametrize(("count", "located"), [(4, False), (19, False), (19, True)])
def test_catchments_follow_a_power_law_of_their_own_area(count, located):
    generator = np.random.default_rng(6)
    area = np.exp(generator.uniform(3, 9, count))
    sites = simulate(count, 6).assign(
        area_km2=area, mean=0.003 * area**0.9 * generator.lognormal(0, 0.3, count)
    )
    sites = sites if located else sites.drop(columns=["lon", "lat"])
    table, points, result = validate(sites, predictors=["area_km2"], catchments=located)
    peer = sm.OLS(np.log(sites["mean"]), sm.add_constant(np.log(area))).fit()
    left_out = np.log(
        sites["mean"] / points.loc[("leave_one_out", "georfa"), "predicted"].to_numpy()
    )
    np.testing.assert_allclose(left_out, peer.get_influence().resid_press)
    assert table.index.tolist() == [("leave_one_out", "georfa"), ("leave_one_out", "regression")]
    found = result.surfaces.predict(None, None, {"area_km2": [1.0, 500.0, np.nan, 0.0]})
    np.testing.assert_allclose(
        found.log_index[0], [*peer.predict([[1, 0], [1, np.log(500)]]), np.nan, np.nan]
    )
    assert [at.argmax() for at in found.notices.values()] == [2, 3, 0]
    interval = peer.get_prediction([1, np.log(500)]).conf_int(obs=True, alpha=0.1)[0]
    assert 2 * 1.645 * found.log_se[0, 1] == pytest.approx(np.ptp(interval), rel=0.06)


@pytest.mark.parametrize("name", ["tasmania", "front_range"])
def test_real_networks_beat_pykrige_with_bounds_that_hold(shared, monkeypatch, name):
    monkeypatch.setenv("GEORFA_SHARED", str(shared))
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    benchmark = importlib.import_module("index_accuracy")
    benchmark.DEALS.update(tasmania=1, front_range=4)
    row = benchmark.score_network(benchmark.load_network(name))
    assert row["georfa"] < 0.9 * row["pykrige"]
    assert 86 <= row["coverage_%"] <= 94
