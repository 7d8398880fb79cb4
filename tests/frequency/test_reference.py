"""Every number that the R packages lmom and lmomRFA gave for the inputs in tests/data/reference."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from georfa.errors import InputError, collect_warnings
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import assess_region, fit_growth_curve
from georfa.frequency.distributions import fit_distribution
from georfa.frequency.lmoments import sample_lmoments

FOLDER = Path(__file__).parent.parent / "data" / "reference"
SAMPLES, FITS, REGIONS = (
    json.loads((FOLDER / f"{name}.json").read_text())
    for name in ("sample_lmoments", "distributions", "regions")
)
each_region = pytest.mark.parametrize("region", REGIONS, ids=lambda region: region["name"])


def site_table(region):
    names = {"name": "station", "l_1": "mean", "t_3": "t3", "t_4": "t4", "t_5": "t5"}
    return pd.DataFrame(region["sites"]).rename(columns=names)


@pytest.mark.parametrize("case", SAMPLES, ids=lambda case: str(len(case["values"])))
def test_sample_lmoments(case):
    assert_allclose(sample_lmoments(case["values"], order=5), case["lmoments"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "case", FITS["cases"], ids=lambda case: f"{case['distribution']}-{case['lmoments'][1:]}"
)
def test_distribution(case):
    if case["parameters"] is None:
        with pytest.raises(InputError, match=r"No .* distribution has"):
            fit_distribution(case["distribution"], case["lmoments"])
        return
    with collect_warnings() as warnings:
        law = fit_distribution(case["distribution"], case["lmoments"])
    assert len(warnings) == (case["distribution"] == "wak" and case["parameters"]["gamma"] == 0)
    assert law.parameters == pytest.approx(case["parameters"], rel=1e-4, abs=2e-5)
    expected = np.array(case["quantiles"])
    assert (
        np.abs(law.quantile(FITS["f"]) - expected)
        <= 1e-4 * (np.abs(expected) + case["lmoments"][1])
    ).all()
    # lmom gave no L-moments for one fit; that law must still have those it was fitted to.
    moments = case["fitted_lmoments"] or case["lmoments"]
    assert_allclose(law.lmoments(len(moments)), moments, rtol=2e-5, atol=2e-5)


@each_region
def test_assessment(region):
    simulations = 40_000
    with collect_warnings() as warnings:
        tests = assess_region(site_table(region), simulations=simulations)
    assert len(warnings) == (region["kappa"]["h"] == -1)
    assert_allclose(tests.discordancy, region["discordancy"], rtol=0, atol=1e-6)
    assert tests.discordancy_critical == pytest.approx(region["discordancy_critical"], abs=1e-4)
    assert_allclose(
        tests.regional_lmoments,
        np.array(region["regional_lmoments"], dtype=float),
        rtol=0,
        atol=1e-12,
    )
    assert tests.kappa.parameters == pytest.approx(region["kappa"], abs=2e-5)
    assert_allclose(tests.dispersion["observed"], region["v_observed"], rtol=0, atol=1e-6)

    # Four standard errors of both simulations; that of a deviation allows for a kurtosis of 9.
    error = 4 * np.sqrt(1 / simulations + 1 / 200_000)
    assert (
        np.abs(tests.dispersion["mean"] - region["v_mean"]) < error * np.array(region["v_sd"])
    ).all()
    assert_allclose(tests.dispersion["deviation"], region["v_sd"], rtol=error * np.sqrt(2))
    assert_allclose(tests.heterogeneity, region["H"], rtol=error, atol=error)
    assert list(tests.goodness_of_fit) == list(region["Z"])
    assert_allclose(
        list(tests.goodness_of_fit.values()), list(region["Z"].values()), rtol=error, atol=error
    )


@each_region
def test_accuracy(region):
    sites, expected = site_table(region), region["accuracy"]
    curve = fit_growth_curve(sites, expected["distribution"])
    assert curve.parameters == pytest.approx(expected["parameters"], rel=1e-4, abs=2e-5)
    f = np.array([row["f"] for row in expected["growth"]])
    tail, periods = ("lower", 1 / f) if f[0] < 0.5 else ("upper", 1 / (1 - f))
    accuracy = simulate_accuracy(
        curve, sites, periods, correlation=expected["correlation"], tail=tail, simulations=40_000
    )
    assert accuracy.failed_refits == 0

    first_site = accuracy.sites[accuracy.sites["station"] == sites["station"][0]]
    for computed, rows in (
        (accuracy.growth.drop(columns="bias"), expected["growth"]),
        (first_site, expected["first_site"]),
    ):
        estimate, rmse, lower, upper = computed.to_numpy()[:, -4:].astype(float).T
        _, expected_estimate, expected_rmse, expected_lower, expected_upper = (
            pd.DataFrame(rows).to_numpy().T
        )
        assert_allclose(estimate, expected_estimate, rtol=1e-5)
        # Below k = -1/4 a mean has no fourth moment, and lmomRFA's own RMSE moves by 4% from seed
        # to seed.
        assert_allclose(
            rmse,
            expected_rmse,
            rtol=0.06 if curve.name == "glo" and curve.parameters["k"] < -0.25 else 0.03,
        )
        # Two runs of 40,000 differ in a 5% point by 0.45% of the interval's width, as one standard
        # error.
        width = expected_upper - expected_lower
        assert (np.abs([lower - expected_lower, upper - expected_upper]) < 0.025 * width).all()
