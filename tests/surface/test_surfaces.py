import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import released
import shapely
import statsmodels.api as sm
from pykrige.ok import OrdinaryKriging
from scipy import linalg, stats
from surface_helpers import fit, ground_km, model_covariance, simulate, write_raster

import georfa
from georfa.core.geometry import transform
from georfa.errors import InputError
from georfa.model import format_2
from georfa.model.stored import model_with_gauges
from georfa.surface.sampling import Dependence, sampling_variance

PAPERS = Path(__file__).parents[1] / "data" / "papers"


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """600 gauges, so several patches, on every kind of covariate."""
    folder = tmp_path_factory.mktemp("large")
    lon, lat = np.meshgrid(9.05 + 0.1 * np.arange(50), 48.95 - 0.1 * np.arange(50))
    dem = write_raster(
        folder / "dem.tif", 900 + 500 * np.sin(3 * lon) * np.cos(2 * lat), 9, 49, 0.1
    )
    sea = geopandas.GeoDataFrame(geometry=[shapely.box(5, 40, 9.9, 50)], crs=4326)
    covariates = {
        "elevation": dem,
        "coast_km": {"distance_to": sea},
        "wind_km": {"distance_to": sea, "wind_from": 300},
    }
    surfaces = fit(simulate(600, 1), covariates, predictors=["map_mm", *covariates], form="power")[
        2
    ].surfaces
    dem.unlink()
    return surfaces


def save(surfaces, folder):
    design = model_with_gauges(georfa.Atlas.open(released.FORMAT_1 / "atlas"))
    format_2.write_model(replace(design, surfaces=surfaces), folder)


def test_golestans_printed_regression():
    table = pd.read_csv(PAPERS / "golestan_stations.csv").dropna(subset="index_mm")
    sites = table.assign(mean=table["index_mm"], duration_min=1440)
    result = fit(sites, predictors=["map_mm"], method="regression", form="linear")[2]
    assert result.tables["index_coefficients"]["coefficient"].tolist() == pytest.approx(
        [14.63, 0.0536], rel=1e-3
    )
    assert result.tables["index_models"]["r_squared"][0] == pytest.approx(0.865, abs=5e-4)
    assert result.tables["index_models"]["equation"][0] == "index = 14.627 + 0.053554 map_mm"
    assert "assumes 30 years of record and an L-CV of 0.2" in result.summary[-1]


@pytest.mark.parametrize("form", ["linear", "log", "power"])
def test_plain_regression_equals_statsmodels(form):
    sites = simulate(40, 2)
    result = fit(sites, predictors=["map_mm", "lat"], method="regression", form=form)[2]
    wetness = np.log(sites["map_mm"]) if form == "power" else sites["map_mm"]
    response = sites["mean"] if form == "linear" else np.log(sites["mean"])
    peer = sm.OLS(response, sm.add_constant(np.column_stack([wetness, sites["lat"]]))).fit()
    table, model = result.tables["index_coefficients"], result.tables["index_models"].iloc[0]
    expected = np.column_stack([peer.params, peer.bse, peer.tvalues, peer.pvalues])
    np.testing.assert_allclose(
        table[["coefficient", "standard_error", "t_value", "p_value"]], expected, rtol=1e-6
    )
    np.testing.assert_allclose(result.tables["index_residuals"]["residual"], peer.resid, atol=1e-9)
    assert model["r_squared"] == pytest.approx(peer.rsquared)
    assert model["normality_p"] == pytest.approx(stats.shapiro(peer.resid).pvalue)
    predicted = result.surfaces.predict(
        sites["lon"], sites["lat"], {"map_mm": sites["map_mm"]}
    ).log_index[0]
    np.testing.assert_allclose(
        np.exp(predicted) if form == "linear" else predicted, peer.fittedvalues
    )


@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_kriging_solves_the_universal_kriging_equations(correlation):
    sites = simulate(81, 3)
    gauges, target = sites[:80], sites[80:]
    years = np.arange(90) < gauges["n"].to_numpy()[:, None]
    dependence = {1440: Dependence.of(gauges["station"], years, correlation, 60.0, 1.0)}
    result = fit(
        gauges, predictors=["map_mm"], form="power", varying_slopes=False, dependence=dependence
    )[2]
    model = result.tables["index_models"].iloc[0]
    covariance = model_covariance(sites, model, model["local_km"])
    n = gauges["n"].to_numpy()
    shared = correlation * np.exp(-ground_km(*gauges[["lon", "lat"]].to_numpy().T) / 60)
    np.fill_diagonal(shared, 1)
    covariance[:80, :80] += 0.37**2 * shared / np.maximum.outer(n, n)

    # A named predictor's elasticity has a standard normal prior, which is one more observation.
    design = sm.add_constant(np.log(sites["map_mm"].to_numpy()))
    peer = sm.GLS(
        np.append(np.log(gauges["mean"]), 0),
        np.vstack([design[:80], [0, 1]]),
        sigma=linalg.block_diag(covariance[:80, :80], 1),
    ).fit(cov_type="fixed scale")
    table = result.tables["index_coefficients"]
    np.testing.assert_allclose(
        table[["coefficient", "standard_error"]].T, [peer.params, peer.bse], atol=1e-4
    )
    covariance += np.outer(design[:, 1], design[:, 1])
    right = np.append(covariance[80, :80], 1)
    weights = np.linalg.solve(
        np.block([[covariance[:80, :80], design[:80, :1]], [design[:80, :1].T, 0]]), right
    )
    found = result.surfaces.predict(target["lon"], target["lat"], {"map_mm": target["map_mm"]})
    assert found.log_index[0, 0] == pytest.approx(weights[:80] @ np.log(gauges["mean"]), abs=1e-5)
    assert found.log_se[0, 0] == pytest.approx(
        np.sqrt(covariance[80, 80] - weights @ right), rel=1e-4
    )


def test_regression_kriging_is_pykriges():
    sites = simulate(90, 4, west=7.5)
    gauges, targets = sites[:80], sites[80:]
    surfaces = fit(gauges, predictors=["map_mm"], form="power", method="regression_kriging")[
        2
    ].surfaces
    design = sm.add_constant(np.log(sites["map_mm"].to_numpy()))
    trend = sm.OLS(np.log(gauges["mean"]), design[:80]).fit()
    x, y = np.divide(transform(sites["lon"], sites["lat"], 4326, 32632), 1000)
    peer = OrdinaryKriging(x[:80], y[:80], trend.resid, variogram_model="exponential")
    residual = peer.execute("points", x[80:], y[80:])[0]
    found = surfaces.predict(targets["lon"], targets["lat"], {"map_mm": targets["map_mm"]})
    np.testing.assert_allclose(found.log_index[0], trend.predict(design[80:]) + residual, atol=1e-4)


@pytest.mark.parametrize("known", [True, False])
def test_bounds_cover_the_true_index_whether_map_is_known_or_interpolated(known):
    errors = []
    for seed in range(6):
        sites = simulate(250, seed)
        gauges, targets = sites[:90], sites[90:]
        surfaces = fit(gauges, predictors=["map_mm"])[2].surfaces
        found = surfaces.predict(
            targets["lon"], targets["lat"], {"map_mm": targets["map_mm"]} if known else None
        )
        errors += list((found.log_index[0] - targets["truth"]) / found.log_se[0])
    assert 0.86 < np.mean(np.abs(errors) < 1.645) < 0.94


def test_a_short_record_counts_for_less_than_a_long_one():
    sites = simulate(80, 5, sill=0.1, nugget=0.0)
    sites.loc[0, "lon"] = 15.0
    truth = sites["truth"][0]
    pair = sites.iloc[[0, 0]].assign(
        station=["low", "high"], mean=np.exp(truth + np.array([-0.1, 0.1]))
    )
    found = []
    for years in ([10, 90], [90, 10]):
        result = fit(pd.concat([sites[1:], pair.assign(n=years)]), predictors=["map_mm"])[2]
        found.append(
            result.surfaces.predict(pair["lon"], pair["lat"], {"map_mm": pair["map_mm"]}).log_index[
                0, 0
            ]
        )
    short, long = 1 / (
        0.15 * result.tables["index_models"]["nugget"][0] + 0.37**2 / np.array([10, 90])
    )
    # The pair's weighted mean moves by this much. It stands alone, so the other gauges damp that
    # only a little.
    assert 0.7 < (found[0] - found[1]) / (0.2 * (long - short) / (long + short)) < 1


def test_sampling_variance_is_that_of_a_gumbel_mean():
    years = stats.gumbel_r(40, 15).rvs((4000, 30), random_state=1)
    ratio = 15 * np.log(2) / (40 + 15 * np.euler_gamma)
    found = sampling_variance(pd.DataFrame({"n": [30, np.nan], "t": [ratio, np.nan]}))
    np.testing.assert_allclose(found, np.log(years.mean(axis=1)).var(), rtol=0.06)


def test_slopes_that_drift_across_the_map_are_followed():
    sites = simulate(400, 6, sill=0.004)
    drift = 0.5 * np.sin(2 * sites["lat"]) * (np.log(sites["map_mm"]) - 6.5)
    sites = sites.assign(mean=sites["mean"] * np.exp(drift), truth=sites["truth"] + drift)
    gauges, targets = sites[:250], sites[250:]

    def error(varying):
        surfaces = fit(gauges, predictors=["map_mm"], varying_slopes=varying)[2].surfaces
        found = surfaces.predict(targets["lon"], targets["lat"], {"map_mm": targets["map_mm"]})
        return np.sqrt(np.mean((found.log_index[0] - targets["truth"]) ** 2))

    assert error(True) < 0.8 * error(False)


def test_the_evidence_weighs_each_predictor_and_finds_its_transform():
    sites = simulate(95, 7)
    generator = np.random.default_rng(1)
    sites = sites.assign(
        noise=generator.normal(size=95), level=3.0, height=generator.uniform(100, 3000, 95)
    )
    sites["mean"] *= np.exp(sites["height"] / 3000)
    covariates = dict.fromkeys(["noise", "level", "height", "map_mm"], "stations")
    table = fit(sites, covariates)[2].tables["index_coefficients"].set_index("term")["coefficient"]
    assert set(table.index) - {"noise"} == {"intercept", "height", "ln(map_mm)"}
    assert abs(table.get("noise", 0)) < 0.02
    assert table["height"] == pytest.approx(1 / 3000, rel=0.15)


def test_no_spatial_structure_maps_the_regression_between_the_gauges():
    sites = simulate(220, 8, sill=0.0, nugget=0.01)
    gauges, targets = sites[:120], sites[120:]
    found = fit(gauges, predictors=["map_mm"])[2].surfaces.predict(
        targets["lon"], targets["lat"], {"map_mm": targets["map_mm"]}
    )
    # The gauges scatter by 0.11 about the regression, and the truth by 0.1.
    assert np.std(found.log_index[0] - 0.6 * np.log(targets["map_mm"])) < 0.03
    assert (
        0.86
        < np.mean(np.abs(found.log_index[0] - targets["truth"]) < 1.645 * found.log_se[0])
        < 0.98
    )


def test_the_fitted_variogram_follows_the_empirical_one():
    table = fit(simulate(800, 9, size=6.0), predictors=["map_mm"], method="kriging")[2].tables[
        "variogram"
    ]
    table = table[table["pairs"] > 300]
    truth = 0.02 * (1 - np.exp(-table["distance_km"] / 50)) + 0.001 + 0.37**2 * np.log(6) / 75
    np.testing.assert_allclose(table["semivariance"], truth, rtol=0.3)
    np.testing.assert_allclose(table["fitted"], truth, rtol=0.3)


def test_a_study_across_180_degrees_at_70_north_is_like_any_other():
    found = []
    for west in (20.0, 178.5):
        surfaces = fit(simulate(70, 10, west=west, south=69.0), predictors=["map_mm", "lon"])[
            2
        ].surfaces
        lon = (west + np.array([1.4, 1.6, 2.5]) + 180) % 360 - 180
        found.append(surfaces.predict(lon, [70.0, 70.0, 71.0]))
    np.testing.assert_allclose(found[0].log_index, found[1].log_index, atol=1e-5)
    np.testing.assert_allclose(found[0].log_se, found[1].log_se, atol=1e-5)
    assert not found[1].notices


@pytest.mark.parametrize("form", ["auto", "log", "linear"])
def test_a_predictor_far_out_of_range_is_flagged_and_does_not_run_away(form):
    sites = simulate(60, 11)
    surfaces = fit(sites, predictors=["map_mm"], form=form)[2].surfaces
    found = surfaces.predict([11.0] * 4, [46.0] * 4, {"map_mm": [700, 1e6, 0, -5000]})
    assert (np.exp(found.log_index) < 1.6 * sites["mean"].max()).all()
    assert (np.exp(found.log_index) > sites["mean"].min() / 2.01).all()
    flagged = next(
        at
        for notice, at in found.notices.items()
        if "map_mm is outside the gauges' range" in notice.short
    )
    assert flagged.tolist() == [False, True, True, True]


def test_a_linear_equation_never_goes_below_zero():
    sites = simulate(30, 12).assign(height=np.arange(30.0), mean=1 + np.arange(30.0) ** 1.1)
    surfaces = fit(sites, predictors=["height"], form="linear", method="regression")[2].surfaces
    found = surfaces.predict(11, 46, {"height": -7})
    assert np.exp(found.log_index[0, 0]) == pytest.approx(0.5)
    assert any("half of the smallest" in notice.short for notice in found.notices)


def test_no_seams_between_patches(large):
    lon = np.linspace(9.95, 13.2, 20_000)
    found = large.predict(lon, 45.2 + 0.8 * (lon - 10))
    assert len(large.surfaces[0].field.patches.cuts) > 7
    # The points are 20 m apart: a jump would stand out in the second difference.
    assert np.abs(np.diff(found.log_index[0], 2)).max() < 1e-4
    assert np.abs(np.diff(np.log(found.log_se[0]), 2)).max() < 2e-3


def test_a_point_is_the_same_alone_in_a_batch_after_saving_and_after_pickling(large, tmp_path):
    generator = np.random.default_rng(1)
    lon, lat = generator.uniform(9.5, 13.5, 3000), generator.uniform(44.5, 48.5, 3000)
    batch = large.predict(lon, lat)
    save(large, tmp_path)
    for surfaces in (
        large,
        format_2.read_model(tmp_path).surfaces,
        pickle.loads(pickle.dumps(large)),
    ):
        for point in (0, 1500, 2999):
            alone = surfaces.predict(lon[point], lat[point])
            assert alone.log_index[0, 0] == pytest.approx(batch.log_index[0, point], abs=1e-10)
            assert alone.log_se[0, 0] == pytest.approx(batch.log_se[0, point], abs=1e-10)


def test_given_values_replace_a_surface_and_missing_ones_are_said(large):
    mapped = large.predict([11.0], [46.0])
    found = large.predict(
        [11.0, 11.0, 30.0, np.nan],
        [46.0] * 4,
        {"map_mm": [np.nan, 1.2 * mapped.covariates["map_mm"][0], 700, 700]},
    )
    assert found.log_index[0, 0] == pytest.approx(mapped.log_index[0, 0])
    assert found.log_index[0, 1] - found.log_index[0, 0] == pytest.approx(
        0.6 * np.log(1.2), rel=0.15
    )
    assert found.log_se[0, 1] < found.log_se[0, 0]
    assert np.isnan(found.log_index[0, 2:]).all()
    said = {notice.detail: at for notice, at in found.notices.items()}
    assert said["There is no value of elevation here, and so no estimate."].tolist() == [
        False,
        False,
        True,
        True,
    ]
    assert large.predict([], []).log_index.shape == (1, 0)


def test_estimating_imports_nothing_heavy(large, tmp_path):
    save(large, tmp_path)
    heavy = (
        "pydantic",
        "scipy.stats",
        "scipy.optimize",
        "sklearn",
        "geopandas",
        "rasterio",
        "pykrige",
    )
    script = (
        "import sys, pathlib; from georfa.model.format_2 import read_model; "
        "read_model(pathlib.Path(sys.argv[1])).surfaces.predict(11, 46); "
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).strip() == "[]"
    )


def test_durations_share_their_predictors_and_gauges_without_one_are_named(tmp_path):
    day = simulate(50, 13)
    day.loc[0, ["lon", "lat"]] = 25.0, 46.0
    day.loc[1, "mean"] = 0.0
    hour = day[:40].assign(duration_min=60, mean=day["mean"][:40] / 3)
    dem = write_raster(
        tmp_path / "dem.tif", np.add.outer(np.arange(50.0), np.arange(50.0)), 9, 49, 0.1
    )
    _, _, result, warnings = fit(
        pd.concat([day, hour]), {"elevation": dem}, predictors=["map_mm", "elevation"]
    )
    assert result.surfaces.durations == [60, 1440]
    assert result.tables["index_models"]["n"].tolist() == [38, 48]
    assert "(g0000): they lack a predictor" in warnings
    assert "(g0001): their mean is not above 0" in warnings
    assert np.diff(result.surfaces.predict(11.5, 46.5).log_index[:, 0]) == pytest.approx(
        np.log(3), abs=0.1
    )


@pytest.mark.parametrize("count", [2, 4, 7, 19])
@pytest.mark.parametrize("method", ["kriging", "regression", "regression_kriging"])
def test_small_networks_work(count, method):
    sites = simulate(count, 14)
    _, _, result, warnings = fit(sites, {"map_mm": "stations"}, method=method)
    found = result.surfaces.predict(11.5, 46.5)
    assert 0.8 * sites["mean"].min() < np.exp(found.log_index[0, 0]) < 1.2 * sites["mean"].max()
    assert 0 < found.log_se[0, 0] < 3
    assert ("rests on only" in warnings) == (count < 10)


@pytest.mark.parametrize("method", ["kriging", "regression", "regression_kriging"])
def test_equal_means_and_gauges_all_at_one_place(method):
    for sites in (
        simulate(30, 15).assign(mean=50.0),
        simulate(30, 15).assign(mean=50.0, lon=11.0, lat=46.0),
    ):
        found = fit(sites, method=method)[2].surfaces.predict([11.0, 11.5], [46.0, 46.5])
        assert np.exp(found.log_index[0]) == pytest.approx(50)
        assert 0 <= found.log_se[0, 0] < 0.05


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (1, {"method": "regression"}, "needs 2 gauges"),
        (3, {"predictors": ["map_mm", "lat"]}, "needs 4 gauges or more, and there are 3"),
        (20, {"predictors": ["level"]}, "same at every gauge"),
        (20, {"predictors": ["map_mm", "inches"]}, "repeat one another"),
        (20, {"predictors": ["anomaly"], "form": "power"}, "needs anomaly above 0"),
    ],
)
def test_what_cannot_be_fitted_is_refused(count, options, message):
    sites = simulate(count, 16).assign(
        level=1.0, inches=lambda table: table["map_mm"] / 25.4, anomaly=np.arange(count) - 3
    )
    with pytest.raises(InputError, match=message):
        fit(sites, **options)


def test_bounds_are_wider_in_rough_country_and_hold_on_both_sides():
    sites = simulate(900, 17, sill=0.01)
    rough = (sites["lon"] > 11.5).to_numpy()
    extra = 2 * rough * (sites["truth"] - 0.6 * np.log(sites["map_mm"]))
    sites = sites.assign(mean=sites["mean"] * np.exp(extra), truth=sites["truth"] + extra)
    gauges, targets, rough = sites[:450], sites[450:], rough[450:]
    surfaces = fit(gauges, predictors=["map_mm"])[2].surfaces
    found = surfaces.predict(targets["lon"], targets["lat"], {"map_mm": targets["map_mm"]})
    covered = np.abs(found.log_index[0] - targets["truth"]) < 1.645 * found.log_se[0]
    assert found.log_se[0, rough].mean() > 1.5 * found.log_se[0, ~rough].mean()
    assert covered[rough].mean() > 0.83
    assert covered[~rough].mean() > 0.83
