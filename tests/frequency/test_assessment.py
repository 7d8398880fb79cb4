import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from georfa.core.parallel import use_workers
from georfa.errors import DataWarning, InputError, ModelWarning, collect_warnings
from georfa.frequency.assessment import (
    assess_region,
    choose_distribution,
    critical_discordancy,
    discordancy,
    fit_growth_curve,
)
from georfa.frequency.diagram import average_weighted_distance
from georfa.frequency.distributions import Distribution, fit_distribution
from georfa.frequency.simulation import kappa_ratios


def sites_of(samples):
    l1, l2, t3, t4, t5 = stats.lmoment(samples, order=range(1, 6), axis=1)
    names = [f"s{number}" for number in range(len(l1))]
    return pd.DataFrame(
        {
            "station": names,
            "n": samples.shape[1],
            "mean": l1,
            "t": l2 / l1,
            "t3": t3,
            "t4": t4,
            "t5": t5,
        }
    )


def sites_about(t3, t4, t5=np.nan, count=30, n=80):
    """Sites whose regional ratios are exactly these."""
    noise = np.random.default_rng(1).normal(0, 0.02, (count, 3))
    ratios = pd.DataFrame(
        np.array([0.2, t3, t4]) + noise - noise.mean(axis=0), columns=["t", "t3", "t4"]
    )
    return ratios.assign(station=[f"s{number}" for number in range(count)], n=n, mean=40.0, t5=t5)


@pytest.mark.parametrize(
    ("k", "h"), [(-0.15, -1), (0, 0), (0.004, 0.3), (-0.1, 1e-9), (0.7, 1.6), (4, 3.5), (0.4, -0.8)]
)
def test_simulated_records_are_those_of_a_plain_simulation(k, h):
    kappa = Distribution("kap", {"xi": 6, "alpha": 1 + 10 * (k > 1), "k": k, "h": h})
    fast = kappa_ratios(kappa, np.array([7, 60]), (4000, np.random.SeedSequence(1)))
    for site, size in enumerate([7, 60]):
        plain = sites_of(kappa.quantile(np.random.default_rng(size).random((4000, size))))
        for simulated, name in zip(fast[:, site], ("t", "t3", "t4"), strict=True):
            assert stats.ks_2samp(simulated, plain[name]).pvalue > 1e-4


def test_homogeneous_regions_of_equal_records_have_a_standard_h():
    random = np.random.default_rng(1)
    with collect_warnings():
        tests = [
            assess_region(sites_of(random.gumbel(40, 12, (12, 30))), simulations=200, seed=seed)
            for seed in range(60)
        ]
    h1, z = np.transpose([(test.heterogeneity[0], test.goodness_of_fit["gev"]) for test in tests])
    assert_allclose([h1.mean(), z.mean()], 0, atol=0.35)
    assert_allclose([h1.std(), z.std()], 1, atol=0.25)


def test_z_rejects_the_pareto_for_logistic_sites():
    law = fit_distribution("glo", [40, 8, 0.15])
    with collect_warnings():
        tests = assess_region(sites_of(law.quantile(np.random.default_rng(1).random((20, 50)))))
        assert choose_distribution(tests) == "glo"
    assert tests.goodness_of_fit["gpa"] < -5


def test_a_mixture_of_two_regions_is_heterogeneous():
    random = np.random.default_rng(1)
    samples = np.vstack([random.gumbel(40, 8, (8, 50)), random.gumbel(40, 16, (8, 50))])
    with collect_warnings():
        assert assess_region(sites_of(samples)).homogeneity == "definitely heterogeneous"


@pytest.mark.parametrize(
    ("t4", "kind", "title"), [(0.25, "glo", "logistic"), (-0.19, "gpa", "Pareto")]
)
def test_where_no_kappa_fits_another_law_is_simulated_and_named(t4, kind, title):
    with pytest.warns(ModelWarning, match=f"simulated from the generalised {title}"):
        tests = assess_region(sites_about(0.2, t4), simulations=100)
    assert tests.simulated_from == kind
    assert_allclose(
        tests.kappa.quantile([0.1, 0.99]),
        fit_distribution(kind, [1, 0.2, 0.2]).quantile([0.1, 0.99]),
    )
    assert np.isfinite([*tests.heterogeneity, *tests.goodness_of_fit.values()]).all()


@pytest.mark.parametrize(
    ("t4", "t5", "name", "message"),
    [
        (0.163, 0.07, "gev", None),
        (0.108, 0.05, "kap", "so the kappa"),
        (0.25, 0.1, "wak", "no kappa fits, so the Wakeby"),
        (0.25, np.nan, "glo", "no kappa or Wakeby fits, so the generalised logistic"),
        (0.25, 0.6, "glo", "no kappa or Wakeby fits"),
    ],
)
def test_choice_of_distribution_and_its_fallbacks(t4, t5, name, message):
    sites = sites_about(0.2, t4, t5)
    with collect_warnings():
        tests = assess_region(sites, simulations=300)
    with collect_warnings() as warnings:
        assert choose_distribution(tests) == name
        assert_allclose(fit_growth_curve(sites, name).lmoments(3), [1, 0.2, 0.2])
    assert [message in str(warning) for warning in warnings] == ([True] if message else [])


def test_gaucho_can_be_a_candidate():
    sites = sites_about(0.2, fit_distribution("gaucho", [1, 0.2, 0.2]).lmoments(4)[3])
    assert (
        choose_distribution(assess_region(sites, simulations=300, candidates=["gev", "gaucho"]))
        == "gaucho"
    )
    with pytest.raises(InputError, match="Z cannot test 'gum'"):
        assess_region(sites, candidates=["gum"])


def test_critical_discordancy_rises_to_3_at_15_sites():
    printed = [1.333, 1.648, 1.917, 2.140, 2.329, 2.491, 2.632, 2.757, 2.869, 2.971, 3, 3]
    assert_allclose([critical_discordancy(count) for count in range(5, 17)], printed, atol=0.0005)


def test_a_wild_site_is_discordant_in_a_region_too_small_for_d_to_reach_3():
    sites = sites_about(0.2, 0.16, count=8)
    sites.loc[3, "t"] = 0.6
    tests = assess_region(sites, simulations=50)
    assert tests.discordancy.max() < 3
    assert tests.discordancy.index[tests.discordancy > tests.discordancy_critical].tolist() == [
        "s3"
    ]


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_regions_of_very_few_sites(count):
    tests = assess_region(sites_about(0.2, 0.16, count=count, n=4), simulations=200)
    assert tests.discordancy.tolist() == [1] * count
    assert np.isfinite([*tests.heterogeneity, *tests.goodness_of_fit.values()]).all()


def test_identical_sites_are_not_discordant():
    assert discordancy(sites_about(0.2, 0.16).assign(t=0.21, t3=0.13, t4=0.17)).max() == 0


def test_a_seed_gives_the_same_numbers_on_any_number_of_workers():
    sites = sites_about(0.2, 0.16)
    before = sites.copy()
    results = []
    for workers, seed in ((1, 7), (3, 7), (1, 8)):
        with use_workers(workers):
            results.append(assess_region(sites, seed=seed).heterogeneity)
    assert results[0] == results[1] != results[2]
    pd.testing.assert_frame_equal(sites, before)


def test_a_site_with_no_ratios_is_named_and_left_out():
    sites = sites_about(0.2, 0.16)
    sites.loc[4, "t3"] = np.nan
    with pytest.warns(DataWarning, match="left out: s4"):
        assert "s4" not in discordancy(sites)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda sites: sites.drop(columns="t4"), {}, "no column t4"),
        (lambda sites: sites.assign(t=8.0), {}, "Site s0 has t = 8"),
        (lambda sites: sites.assign(t3=-999), {}, "Site s0 has t3 = -999"),
        (lambda sites: sites.assign(n=3), {}, "whole number of years"),
        (lambda sites: sites.assign(n="long"), {}, "column 'n' must hold only numbers"),
        (lambda sites: sites.assign(station="same"), {}, "twice"),
        (lambda sites: sites.assign(duration_min=[60, 1440] * 15), {}, "one duration at a time"),
        (lambda sites: sites[:0], {}, "no usable site"),
        (lambda sites: sites.to_numpy(), {}, "must be a DataFrame"),
        (lambda sites: sites, {"simulations": 0}, "simulations must be"),
        (lambda sites: sites, {"simulations": 10**9}, "simulations must be"),
        (lambda sites: sites, {"seed": -1}, "seed must be"),
    ],
)
def test_bad_site_tables_are_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        assess_region(change(sites_about(0.2, 0.16)), **options)


def test_a_wakeby_curve_needs_t5():
    with pytest.raises(InputError, match="needs t5"):
        fit_growth_curve(sites_about(0.2, 0.16), "wak")


def test_average_weighted_distance_by_hand():
    # At t3 = 1/3 the gamma is the exponential, with t = 1/2; at t3 = 0 its L-CV has fallen to 0.
    sites = pd.DataFrame({"n": [10, 30], "t": [0.4, 0.2], "t3": [1 / 3, 0], "t4": [1 / 6, 1 / 6]})
    expected = {"gam": (0.1 + 3 * 0.2) / 4, "glo": 5 / 54 / 4, "gpa": 3 / 6 / 4, "exp": 3 / 3 / 4}
    assert average_weighted_distance(sites, expected) == pytest.approx(expected, abs=1e-6)
    with pytest.raises(InputError, match="no average weighted distance"):
        average_weighted_distance(sites, ["wak"])
