"""Malekinezhad (2014), Atmósfera 27(4), 411-427. docs/papers.md sets these figures beside the
printed ones.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_tables import paper_table
from scipy import integrate, optimize, special, stats

from georfa.errors import collect_warnings
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import fit_growth_curve
from georfa.readers.covariates import read_covariates
from georfa.regions.clustering import cluster_stations
from georfa.surface.fitting import fit_surfaces
from georfa.surface.settings import IndexSettings

RETURN_PERIODS = [2, 5, 10, 20, 50, 100, 200]
STATIONS = paper_table("golestan_stations")
SITES = STATIONS.dropna(subset="region").rename(columns={"index_mm": "mean", "record_years": "n"})
# The paper prints no L-moments. These are the family, t and t3 behind each curve of its Table V.
REGIONS = {
    1: ("pe3", 0.2210, 0.2189),
    2: ("gev", 0.1997, 0.2146),
    3: ("glo", 0.1825, 0.1325),
    4: ("glo", 0.1981, 0.2526),
    5: ("gev", 0.2020, 0.2304),
}
# The 100-year RMSE that lmomRFA simulates for these regions, taken as homogeneous and uncorrelated.
PEER_RMSE = {1: 0.110, 2: 0.132, 3: 0.122, 4: 0.155, 5: 0.139}


@pytest.fixture(scope="module", params=REGIONS)
def analysis(request):
    name, t, t3 = REGIONS[request.param]
    sites = SITES[SITES["region"] == request.param].assign(t=t, t3=t3, t4=0.17)
    return request.param, simulate_accuracy(
        fit_growth_curve(sites, name), sites, RETURN_PERIODS, simulations=10_000
    )


SCIPY_FAMILIES = {
    "gev": stats.genextreme,
    "pe3": stats.pearson3,
    "glo": lambda k: stats.kappa4(-1, k),
}


@pytest.mark.parametrize("region", REGIONS)
def test_two_growth_factors_of_table_v_predict_the_other_five(region):
    printed = paper_table("golestan_growth_curves").query("region == @region")
    name, growth = printed["distribution"].iloc[0], printed.set_index("return_period")["growth"]

    # scipy alone finds the curve of mean 1 through the 2- and 20-year factors, and its L-moments.
    def lmoments(quantile, count=3):
        def weighted(f, order):
            return quantile(f) * special.eval_sh_legendre(order, f)

        return [
            integrate.tanhsinh(weighted, 0, 1, args=(order,)).integral for order in range(count)
        ]

    def through_both(shape):
        standard = SCIPY_FAMILIES[name](shape).ppf
        scale = (growth[20] - growth[2]) / (standard(0.95) - standard(0.5))
        return lambda f: growth[2] + scale * (standard(f) - standard(0.5))

    bracket = (0.5, 2) if name == "pe3" else (-0.3, -0.02)
    shape = optimize.brentq(
        lambda shape: lmoments(through_both(shape), 1)[0] - 1, *bracket, xtol=1e-6
    )
    _, scale, third = lmoments(through_both(shape))
    sites = SITES[SITES["region"] == region].assign(t=scale, t3=third / scale, t4=0.17)
    held_out = growth.drop([2, 20])
    computed = fit_growth_curve(sites, name).quantile(1 - 1 / held_out.index.to_numpy())
    assert_allclose(computed, held_out, rtol=0, atol=0.002)


def test_rmse_of_table_v_without_its_unprinted_heterogeneity(analysis):
    region, accuracy = analysis
    assert accuracy.growth.set_index("return_period")["rmse"][100] == pytest.approx(
        PEER_RMSE[region], rel=0.04
    )


def test_station_quantiles_of_table_vi(analysis):
    region, accuracy = analysis
    computed = accuracy.sites.pivot(index="station", columns="return_period", values="estimate")
    printed = paper_table("golestan_site_quantiles").set_index("station").loc[computed.index]
    if region == 5:
        assert printed.loc["Zaringol", "T50"] == 104.33
        printed.loc["Zaringol", "T50"] = 109.19
    assert len(computed) == {1: 7, 2: 8, 3: 6, 4: 12, 5: 9}[region]
    assert_allclose(computed, printed, rtol=0, atol=0.03)


def test_seven_clusters_with_one_lone_station():
    attributes = ["lon", "lat", "elevation_m", "map_mm", "summer_winter_ratio", "rainy_days"]
    assert STATIONS[attributes].isna().sum(axis=None) == 4
    with collect_warnings():
        clusters = cluster_stations(STATIONS, attributes, missing="median")
    scores = clusters.scores.set_index("count")
    assert clusters.count == scores["silhouette"].idxmax() == 7
    assert scores["silhouette"][7] == pytest.approx(0.347, abs=0.0005)
    assert scores["mantel"].nlargest(2).to_dict() == pytest.approx({4: 0.594, 7: 0.591}, abs=0.0005)
    assert clusters.labels.drop_duplicates(keep=False).index.tolist() == ["Shahkooh"]


def test_regression_of_the_index_on_annual_rainfall():
    sites = SITES.assign(duration_min=1440).reset_index(drop=True)
    settings = IndexSettings(predictors=["map_mm"], method="regression", form="linear")
    with collect_warnings():
        tables = fit_surfaces(
            sites, read_covariates({}, sites, predictors=["map_mm"]), settings
        ).tables
    intercept, slope = tables["index_coefficients"]["coefficient"]
    assert len(tables["index_residuals"]) == 42
    assert (round(slope, 4), round(intercept, 2)) == (0.0536, 14.63)
    assert tables["index_models"]["r_squared"].item() == pytest.approx(0.865, abs=0.0005)
    printed = 0.055 * sites["map_mm"] + 14.03
    assert np.abs(tables["index_residuals"]["fitted"] - printed).max() < 0.8
