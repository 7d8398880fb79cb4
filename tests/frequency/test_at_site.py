import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from georfa.errors import DataWarning, InputError, ModelWarning, collect_warnings
from georfa.frequency.assessment import fit_growth_curve
from georfa.frequency.at_site import compare_at_site, fit_at_site
from georfa.frequency.distributions import Distribution
from georfa.frequency.low_flow import flow_lmoments, low_flow_quantile

POSITIONS = (np.arange(1, 201) - 0.35) / 200


def extremes_of(**records):
    return pd.DataFrame(
        [(name, value) for name, values in records.items() for value in values],
        columns=["station", "value"],
    )


def test_regional_against_at_site_quantiles_by_hand():
    sites = pd.DataFrame(
        {
            "station": ["a", "b"],
            "n": [20, 60],
            "mean": [30, 50],
            "t": [0.1, 0.3],
            "t3": 0.17,
            "t4": 0.15,
        }
    )
    comparison = compare_at_site(fit_growth_curve(sites, "gum"), sites, [10, 100])
    factor = (stats.gumbel_r.ppf([0.9, 0.99]) - np.euler_gamma) / np.log(2)
    at_site = np.array([30 * (1 + 0.1 * factor), 50 * (1 + 0.3 * factor)])
    regional = np.outer([30, 50], 1 + 0.25 * factor)
    assert_allclose(comparison.sites["at_site"], at_site.ravel())
    assert_allclose(comparison.sites["regional"], regional.ravel())
    percent = 100 * (regional - at_site) / at_site
    assert_allclose(comparison.summary["bias_percent"], percent.mean(axis=0))
    assert_allclose(comparison.summary["rmse_percent"], np.sqrt((percent**2).mean(axis=0)))


def test_a_dry_site_is_left_out_of_the_relative_differences_and_counted():
    sites = pd.DataFrame(
        {"n": 30, "mean": 2, "t": [0.2, 0.3], "t3": 0.1, "t4": 0.13, "zero_fraction": [0, 0.2]}
    )
    comparison = compare_at_site(fit_growth_curve(sites, "gam"), sites, [2, 10], tail="lower")
    assert comparison.summary["n_stations"].tolist() == [2, 1]
    assert comparison.sites.iloc[-1][["at_site", "regional"]].tolist() == [0, 0]
    assert np.isfinite(comparison.summary).all(axis=None)


def test_each_site_gets_the_family_of_its_own_values():
    laws = {
        "nor": stats.norm(10, 2),
        "ln2": stats.lognorm(0.5),
        "gam": stats.gamma(2),
        "gum": stats.gumbel_r(8, 2),
    }
    extremes = extremes_of(
        **{name: law.ppf(POSITIONS - 0.15 / 200)[::-1] for name, law in laws.items()}
    )
    result = fit_at_site(extremes, [2, 10], tail="lower", candidates=laws, simulations=200)
    assert (result.quantiles["station"] == result.quantiles["distribution"]).all()
    assert_allclose(
        result.quantiles["estimate"],
        np.ravel([law.ppf([0.5, 0.1]) for law in laws.values()]),
        rtol=0.02,
    )
    assert result.quantiles.eval("lower < estimate < upper").all()
    assert result.fits.groupby("station")["rmse"].idxmin().sort_values().tolist() == list(
        np.flatnonzero(result.fits["chosen"])
    )


def test_the_misfit_is_the_rmse_at_the_plotting_positions():
    values = np.random.default_rng(1).gamma(3, size=200)
    l1, l2 = stats.lmoment(values, order=[1, 2])
    expected = np.sqrt(
        np.mean((stats.norm.ppf(POSITIONS, l1, l2 * np.sqrt(np.pi)) - np.sort(values)) ** 2)
    )
    fits = fit_at_site(extremes_of(a=values), [10], simulations=20).fits.set_index("distribution")
    assert fits["rmse"]["nor"] == pytest.approx(expected)


def test_a_family_with_no_fit_is_never_chosen():
    skewed_left = 20 - stats.gamma(1.5).ppf(POSITIONS)
    with collect_warnings() as warnings:
        result = fit_at_site(
            extremes_of(a=skewed_left, b=30 - skewed_left), [10], candidates=["ln3"], simulations=20
        )
    assert result.quantiles["station"].tolist() == ["b"]
    assert [str(warning) for warning in warnings] == ["No candidate distribution fits a."]
    with pytest.raises(InputError, match="No gauge has"):
        fit_at_site(extremes_of(a=skewed_left), [10], candidates=["ln3"])


def test_zero_years_enter_by_conditional_probability():
    flows = np.concatenate([np.zeros(40), stats.gamma(3).ppf((np.arange(160) + 0.5) / 160)])
    site = flow_lmoments(extremes_of(a=flows)).iloc[0]
    assert (site["n"], site["record_years"], site["zero_fraction"]) == (160, 200, 0.2)
    quantiles = fit_at_site(
        extremes_of(a=flows), [1.25, 2, 4, 5, 10], tail="lower", candidates=["gam"]
    ).quantiles
    assert_allclose(quantiles["estimate"], [*np.quantile(flows, [0.8, 0.5, 0.25]), 0, 0], rtol=0.02)
    # Whether the 5-year flow is zero hangs on the share of dry years, which 200 years do not
    # settle.
    assert quantiles["upper"].tolist()[3] > quantiles["upper"].tolist()[4] == 0


def test_record_length_counts_the_dry_years():
    records = {
        "flashy": [0] * 12 + [1, 2, 4, 3, 7, 5],
        "dry": [0] * 18 + [1, 2],
        "short": [1, 2, 4, 3, 7, 5],
    }
    with pytest.warns(DataWarning, match="2 of 3 gauges"):
        sites = flow_lmoments(extremes_of(**records))
    assert sites["reason"].tolist() == [
        "",
        "fewer than 5 years with any flow",
        "6 years, fewer than 15",
    ]


def test_a_flow_is_never_negative():
    law = Distribution("nor", {"mu": 1, "sigma": 0.7})
    with pytest.warns(ModelWarning, match="below zero"):
        flows = low_flow_quantile(law, [2, 100], zero_fraction=[0, 0.2])
    assert_allclose(flows, [[1, 0], [stats.norm.ppf(0.375, 1, 0.7), 0]])
    with pytest.raises(InputError, match="zero_fraction must be from 0"):
        low_flow_quantile(law, [10], zero_fraction=20)
