import tracemalloc

import numpy as np
import pandas as pd
import pytest
from known_regions import SCENARIOS, coverage
from numpy.testing import assert_allclose
from scipy import stats

from georfa.core.parallel import use_workers
from georfa.errors import InputError, ModelWarning, collect_warnings
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import assess_region, fit_growth_curve
from georfa.frequency.distributions import FAMILIES, fit_distribution, fit_many


def region(count=10, n=40, t=0.2, **columns):
    names = [f"s{number}" for number in range(count)]
    ratios = {"t": t, "t3": 0.2, "t4": 0.16, "t5": 0.07}
    return pd.DataFrame(
        {"station": names, "n": n, "mean": np.linspace(30, 60, count), **ratios, **columns}
    )


def accuracy_of(sites, name="gev", return_periods=(100,), **options):
    return simulate_accuracy(fit_growth_curve(sites, name), sites, return_periods, **options)


def rmse_of(sites, **options):
    return accuracy_of(sites, simulations=4000, **options).growth["rmse"].item()


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_works_as_a_growth_curve(name, tail):
    sites = region(t=np.linspace(0.15, 0.25, 10))
    curve = fit_growth_curve(sites, name)
    assert_allclose(curve.lmoments(2), [1, 0.2], rtol=1e-6)
    with collect_warnings():
        accuracy = accuracy_of(
            sites, name, [2, 10, 100], tail=tail, correlation=0.3, heterogeneity=2, simulations=200
        )
    growth = curve.quantile([0.5, 0.9, 0.99] if tail == "upper" else [0.5, 0.1, 0.01])
    assert_allclose(accuracy.growth["growth"], growth)
    assert_allclose(accuracy.sites["estimate"], np.outer(sites["mean"], growth).ravel())
    assert accuracy.growth.eval("0 <= lower <= growth <= upper < 4").all()
    assert accuracy.sites.eval("0 <= lower < estimate < upper and 0 < rmse < estimate").all()


@pytest.mark.parametrize("name", ["gev", "wak"])
def test_a_plain_simulation_with_a_matrix_and_gaps_gives_the_same_errors(name):
    random = np.random.default_rng(1)
    years = random.random((5, 60)) < np.linspace(0.3, 0.9, 5)[:, None]
    matrix = 0.9 ** np.abs(np.subtract.outer([0, 1, 2, 9, 20], [0, 1, 2, 9, 20]))
    sites = region(5, n=years.sum(axis=1))
    curve = fit_growth_curve(sites, name)
    values = curve.quantile(
        stats.norm.cdf(random.multivariate_normal(np.zeros(5), matrix, (2000, 60)))
    )
    moments = np.array(
        [
            stats.lmoment(values[:, years[site], site], order=range(1, 6), axis=1)
            for site in range(5)
        ]
    )
    moments[:, 1] /= moments[:, 0]
    regional = np.average(moments, axis=0, weights=sites["n"]).T
    regional[:, 0] = 1
    ratio = fit_many(name, regional).quantile([0.99])[:, 0] / curve.quantile(0.99)
    with collect_warnings():
        accuracy = accuracy_of(sites, name, correlation=matrix, years=years, simulations=10_000)
    growth = accuracy.growth.iloc[0]
    assert growth["bias"] / growth["growth"] == pytest.approx(ratio.mean() - 1, abs=0.01)
    assert growth["rmse"] / growth["growth"] == pytest.approx(
        np.sqrt(np.mean((ratio - 1) ** 2)), rel=0.06
    )
    bounds = accuracy.sites[["upper", "lower"]].to_numpy() / accuracy.sites[["estimate"]].to_numpy()
    assert_allclose(
        1 / bounds, np.quantile(moments[:, 0] * ratio, [0.05, 0.95], axis=1).T, rtol=0.03
    )


def test_correlation_matters_only_in_shared_years():
    sites = region()
    apart = np.kron(np.eye(10), np.ones(40)).astype(bool)
    matrix = np.where(np.eye(10), 1, 0.8)
    independent, together = rmse_of(sites), rmse_of(sites, correlation=0.8)
    assert together > 1.8 * independent
    assert rmse_of(sites, correlation=matrix) == pytest.approx(together, rel=0.06)
    assert rmse_of(sites, correlation=0.8, years=apart) == pytest.approx(independent, rel=0.06)


def test_copies_of_one_gauge_are_worth_one_gauge():
    assert rmse_of(region(), correlation=np.ones((10, 10))) == pytest.approx(
        rmse_of(region(1)), rel=0.06
    )


def test_a_matrix_follows_its_labels_and_skips_unused_sites():
    sites = region(6, n=[20, 30, 40, 50, 60, 70], used=[True, True, False, True, True, True])
    matrix = pd.DataFrame(
        0.7 ** np.abs(np.subtract.outer(range(6), range(6))), sites["station"], sites["station"]
    )
    kept, shuffled = sites["used"].to_numpy(), ["s4", "s0", "s5", "s2", "s1", "s3"]
    expected = accuracy_of(
        sites[kept], correlation=matrix.to_numpy()[kept][:, kept], simulations=50
    ).sites
    for given in (matrix.to_numpy(), matrix.loc[shuffled, shuffled]):
        pd.testing.assert_frame_equal(
            accuracy_of(sites, correlation=given, simulations=50).sites, expected
        )


def test_regions_drawn_with_the_matched_spread_have_the_observed_h1():
    sites = region(12, t3=0.17, t4=0.15)
    low, high = accuracy_of(sites, "gum", heterogeneity=3).lcv_range
    random = np.random.default_rng(1)
    standard = (random.gumbel(size=(1000, 12, 40)) - np.euler_gamma) / np.log(2)
    l1, l2 = stats.lmoment(
        1 + np.linspace(low, high, 12)[:, None] * standard, order=[1, 2], axis=-1
    )
    _, mean, deviation = assess_region(sites, simulations=4000).dispersion.loc["v1"]
    assert ((l2 / l1).std(axis=1).mean() - mean) / deviation == pytest.approx(3, abs=0.35)


def test_heterogeneity_widens_the_bounds_and_its_absence_does_not():
    sites = region(t=np.linspace(0.14, 0.26, 10))
    tests = assess_region(sites)
    assert rmse_of(sites, heterogeneity=-1.5) == rmse_of(sites)
    assert rmse_of(sites, heterogeneity=tests) > 1.5 * rmse_of(sites)
    assert rmse_of(sites, heterogeneity=tests) == pytest.approx(
        rmse_of(sites, heterogeneity=tests.heterogeneity[0]), 0.06
    )
    with pytest.warns(ModelWarning, match="too narrow"):
        accuracy_of(sites, heterogeneity=40, simulations=100)
    with pytest.raises(InputError, match="another region"):
        accuracy_of(sites[:5], heterogeneity=tests)


def test_bounds_cover_the_truth_in_heterogeneous_correlated_regions():
    shares = coverage(SCENARIOS["L-CV varies by 15%, correlated"], 120, simulations=200)
    assert ((shares.mean(axis=1) > 0.86) & (shares.mean(axis=1) < 0.94)).all()


def test_failed_refits_are_counted_and_reported():
    # With t4 just below the logistic line, about half of all simulated regions lie above it, where
    # no kappa fits.
    with pytest.warns(ModelWarning, match="could not be refitted"):
        accuracy = accuracy_of(region(t4=0.199), "kap", simulations=400)
    assert 100 < accuracy.failed_refits < 220
    assert accuracy.growth.eval("lower < growth < upper").all()


def test_flows_and_their_bounds_are_never_negative():
    with pytest.warns(ModelWarning, match="below zero"):
        accuracy = accuracy_of(region(t=0.35), "nor", [2, 10, 15, 18, 20, 200], tail="lower")
    for table in (accuracy.growth.drop(columns="bias"), accuracy.sites.drop(columns="station")):
        assert (np.isfinite(table) & (table >= 0)).all(axis=None)
    assert accuracy.growth["growth"].tolist()[-2:] == [0, 0]
    assert accuracy.growth["upper"].is_monotonic_decreasing
    assert accuracy.growth["upper"].iloc[-2] > 0


def test_zero_years_shift_each_sites_probabilities():
    sites = region(3, t=0.5, zero_fraction=[0, 0.05, 0.3])
    accuracy = accuracy_of(sites, "gam", [2, 10], tail="lower")
    expected = stats.expon.ppf([[0.5, 0.1], [0.45 / 0.95, 0.05 / 0.95], [0.2 / 0.7, 0]]) * [
        [30],
        [45],
        [60],
    ]
    assert_allclose(accuracy.sites["estimate"], expected.ravel(), rtol=1e-6)
    # With 5% of 42 years dry, the true share may well be above 10%, and the 10-year flow zero.
    assert accuracy.sites["lower"][1] > 0 == accuracy.sites["lower"][3]
    given = accuracy_of(sites, "gam", [2, 10], tail="lower", zero_fraction=0.2)
    assert_allclose(given.growth["growth"], stats.expon.ppf([0.3 / 0.8, 0]), rtol=1e-6)


def test_a_seed_gives_the_same_numbers_on_any_number_of_workers():
    options = {
        "correlation": np.where(np.eye(10), 1, 0.4),
        "heterogeneity": 2,
        "zero_fraction": 0.02,
    }
    tables = []
    for workers, seed in ((1, 7), (3, 7), (1, 8)):
        with use_workers(workers):
            tables.append(accuracy_of(region(), seed=seed, **options).sites)
    assert tables[0].equals(tables[1])
    assert not tables[0].equals(tables[2])


def test_a_large_region_never_holds_all_its_simulated_values():
    tracemalloc.start()
    with use_workers(1):
        accuracy_of(region(300, n=100), correlation=np.where(np.eye(300), 1, 0.3), simulations=700)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * 100 * 700 * 4 / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"return_periods": [0.99]}, "above 1, not 0.99"),
        ({"return_periods": []}, "list of years"),
        ({"tail": "low"}, "tail must be"),
        ({"correlation": 1.2}, "to 1, not 1.2"),
        ({"correlation": np.nan}, "not nan"),
        ({"correlation": -0.6}, "from -0.5 to 1"),
        ({"correlation": np.eye(4)}, "each of the 3 sites"),
        ({"correlation": np.tri(3)}, "symmetric"),
        ({"correlation": 2 * np.eye(3)}, "diagonal"),
        ({"correlation": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]}, "least eigenvalue"),
        ({"years": np.ones((3, 50), dtype=bool)}, "s0 has n = 40, but 50 years"),
        ({"years": np.full((3, 40), 1990)}, "true and false"),
        ({"heterogeneity": (1, 2, 3)}, "one finite number"),
        ({"zero_fraction": 1}, "below 1"),
        ({"zero_fraction": [0, 0.1]}, "each of the 3 sites"),
        ({"simulations": 1.5}, "whole number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        accuracy_of(region(3), **options)


def test_a_curve_in_millimetres_is_not_a_growth_curve():
    with pytest.raises(InputError, match="has the mean 1, and this one has 40"):
        simulate_accuracy(fit_distribution("gev", [40, 9, 0.2]), region(), [100])
