import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from georfa.errors import InputError, ModelWarning
from georfa.frequency.diagram import THREE_PARAMETER, lcv, lkurtosis, ratio_point
from georfa.frequency.distributions import FAMILIES, Distribution, fit_distribution, fit_many

F = np.array([1e-6, 0.001, 0.02, 0.3, 0.5, 0.9, 0.99, 0.9999])
LMOMENTS = np.array(
    [[40, 9, 0.2, 0.16, 0.07], [1, 0.12, 0.03, 0.14, 0.01], [3, 1.2, 0.35, 0.25, 0.14]]
)
every_family = pytest.mark.parametrize("name", FAMILIES)

# Each family in scipy's terms, whose signs and names differ from Hosking's.
IN_SCIPY = {
    "gev": lambda xi, alpha, k: stats.genextreme(k, xi, alpha),
    "gpa": lambda xi, alpha, k: stats.genpareto(-k, xi, alpha),
    "glo": lambda xi, alpha, k: stats.fisk(-1 / k, xi + alpha / k, -alpha / k),
    "gno": lambda xi, alpha, k: stats.lognorm(-k, xi + alpha / k, -alpha / k),
    "pe3": lambda mu, sigma, gamma: stats.pearson3(gamma, mu, sigma),
    "gaucho": lambda xi, alpha, k: stats.kappa4(0.5, k, xi, alpha),
    "kap": lambda xi, alpha, k, h: stats.kappa4(h, k, xi, alpha),
    "gum": lambda xi, alpha: stats.gumbel_r(xi, alpha),
    "nor": lambda mu, sigma: stats.norm(mu, sigma),
    "exp": lambda xi, alpha: stats.expon(xi, alpha),
    "gam": lambda alpha, beta: stats.gamma(alpha, scale=beta),
    "ln2": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "ln3": lambda zeta, mu, sigma: stats.lognorm(sigma, zeta, np.exp(mu)),
    "wei": lambda zeta, beta, delta: stats.weibull_min(delta, zeta, beta),
    "lp3": lambda mu, sigma, gamma: stats.pearson3(gamma, mu, sigma),
}


def integrated_lmoments(quantile, order):
    """From their definition, by a quadrature that the library does not use."""
    degrees = np.arange(order)
    moments = integrate.tanhsinh(
        lambda f, r: quantile(f) * special.eval_sh_legendre(r.astype(int), f),
        0,
        1 - 1e-16,
        args=(degrees,),
        atol=1e-10,
    ).integral
    return np.array([*moments[:2], *moments[2:] / moments[1]])


@pytest.mark.parametrize("name", IN_SCIPY)
def test_quantile_and_cdf_agree_with_scipy(name):
    for lmoments in LMOMENTS:
        law = fit_distribution(name, lmoments)
        expected = IN_SCIPY[name](**law.parameters).ppf(F)
        expected = np.exp(expected) if name == "lp3" else expected
        assert_allclose(law.quantile(F), expected, rtol=1e-7)
        assert_allclose(law.cdf(expected), F, rtol=1e-5)


@every_family
def test_a_fit_has_the_lmoments_that_it_was_given(name):
    count = len(FAMILIES[name].parameters)
    for lmoments in LMOMENTS:
        law = fit_distribution(name, lmoments)
        integrated = integrated_lmoments(law.quantile, 6)
        assert_allclose(integrated[:count], lmoments[:count], rtol=2e-6, atol=2e-6)
        assert_allclose(law.lmoments(6), integrated, rtol=2e-6, atol=2e-6)


@every_family
def test_the_ends_of_a_distribution(name):
    for lmoments in LMOMENTS:
        law = fit_distribution(name, lmoments)
        values = law.quantile([0, *F, 1])
        assert (np.diff(values) > 0).all()
        assert_allclose(law.cdf(values[1:-1]), F, rtol=1e-5)
        assert_allclose(
            law.cdf([-np.inf, values[0] - 1, values[-1] + 1, np.inf, np.nan]), [0, 0, 1, 1, np.nan]
        )
        assert np.isnan(law.quantile(np.nan))
        assert isinstance(law.quantile(0.5), float)
        assert law.quantile(F.reshape(2, 4)).shape == (2, 4)


@pytest.mark.parametrize(
    ("name", "limit", "t3", "expected"),
    [
        (
            "gev",
            "k = 0",
            np.log(9 / 8) / np.log(2),
            stats.gumbel_r(40 - 9 * np.euler_gamma / np.log(2), 9 / np.log(2)),
        ),
        ("gpa", "k = 0", 1 / 3, stats.expon(22, 18)),
        ("glo", "k = 0", 0, stats.logistic(40, 9)),
        ("gno", "k = 0", 0, stats.norm(40, 9 * np.sqrt(np.pi))),
        ("pe3", "gamma = 0", 0, stats.norm(40, 9 * np.sqrt(np.pi))),
    ],
)
def test_fits_pass_smoothly_through_their_limits(name, limit, t3, expected):
    for offset in [0, *np.outer([-1, 1], [1e-15, 1e-12, 1e-9, 1e-7, 1e-5, 5e-4]).ravel()]:
        law = fit_distribution(name, [40, 9, t3 + offset])
        assert_allclose(
            law.quantile(F), expected.ppf(F), rtol=0, atol=1e-6 + 1500 * abs(offset), err_msg=limit
        )
        assert_allclose(law.lmoments(3), [40, 9, t3 + offset], rtol=1e-8, atol=1e-8)


@every_family
def test_nearly_no_skewness(name):
    lmoments = [40, 9, 0.0005, 0.14, 0.01]
    count = len(FAMILIES[name].parameters)
    law = fit_distribution(name, lmoments)
    assert_allclose(
        integrated_lmoments(law.quantile, count), lmoments[:count], rtol=1e-6, atol=1e-6
    )


def test_the_kappa_passes_through_the_gumbel_and_ends_at_the_logistic():
    gumbel = fit_distribution("kap", [40, 9, *ratio_point("gum")])
    assert_allclose(
        gumbel.quantile(F),
        stats.gumbel_r(40 - 9 * np.euler_gamma / np.log(2), 9 / np.log(2)).ppf(F),
        1e-6,
    )
    logistic = fit_distribution("kap", [40, 9, 0.2, 0.2])
    assert logistic.parameters == pytest.approx(
        {**fit_distribution("glo", [40, 9, 0.2]).parameters, "h": -1}
    )


def test_the_kappa_is_found_wherever_records_can_lie():
    t3, share = np.meshgrid(np.linspace(-0.8, 0.9, 35), [0.2, 0.4, 0.6, 0.8, 0.9, 0.99, 0.9999])
    t4 = (1 - share) * (5 * t3**2 - 1) / 4 + share * (1 + 5 * t3**2) / 6
    lmoments = np.stack(np.broadcast_arrays(1, 0.2, t3, t4), axis=-1)
    fits = fit_many("kap", lmoments)
    assert not fits.substituted.any()
    assert_allclose(fits.lmoments(4), lmoments, atol=1e-7)


@pytest.mark.parametrize("skew", [-3, -0.8, -0.005, 0, 0.005, 0.4, 1.5])
def test_log_pearson_recovers_the_law_of_the_logarithms(skew):
    logarithms = stats.pearson3(skew, 3.5, 0.35)
    law = fit_distribution(
        "lp3", integrated_lmoments(lambda f: np.exp(logarithms.ppf(np.maximum(f, 1e-16))), 3)
    )
    assert law.parameters == pytest.approx({"mu": 3.5, "sigma": 0.35, "gamma": skew}, abs=2e-5)


def test_a_negative_k_is_a_heavy_upper_tail():
    law = Distribution("gev", {"xi": 800, "alpha": 250, "k": -0.25})
    assert law.quantile(0.99) / law.lmoments(1)[0] == pytest.approx(2.885, abs=0.0005)


@every_family
def test_many_fits_equal_single_fits(name):
    fits = fit_many(name, [*LMOMENTS, [np.nan] * 5])
    singles = [fit_distribution(name, lmoments).quantile(F) for lmoments in LMOMENTS]
    assert_allclose(fits.quantile(F), [*singles, F * np.nan], rtol=1e-8)
    assert not fits.substituted.any()


@every_family
def test_any_sample_gets_rising_quantiles_if_need_be_from_a_marked_stand_in(name):
    samples = np.random.default_rng(1).gamma(0.7, size=(400, 6))
    lmoments = stats.lmoment(samples, order=range(1, 6), axis=1).T
    fits = fit_many(name, lmoments)
    quantiles = fits.quantile(F)
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) >= -1e-7).all()
    count = len(FAMILIES[name].parameters)
    matches = np.abs(fits.lmoments(count) - lmoments[:, :count]).max(axis=1) < 1e-4
    assert (matches | fits.substituted).all()


def test_a_wakeby_that_does_not_exist_becomes_a_pareto_with_a_warning():
    with pytest.warns(ModelWarning, match="generalised Pareto"):
        law = fit_distribution("wak", [1, 0.22, 0.4, 0.1, 0.3])
    assert_allclose(law.quantile(F), fit_distribution("gpa", [1, 0.22, 0.4]).quantile(F))


@pytest.mark.parametrize(
    ("name", "lmoments", "message"),
    [
        ("gvv", [1, 0.2, 0.2], "Did you mean 'gev'"),
        ("gev", [1, 0.2], "needs 3 L-moments"),
        ("gev", [1, 0, 0.2], "l2 must be above 0"),
        ("gev", [1, 0.2, 1.2], "between -1 and 1"),
        ("gev", [1, 0.2, np.nan], "finite number"),
        ("gev", [1, 0.2, 0.995], "between -0.99 and 0.99"),
        ("kap", [1, 0.2, 0.6, 0.1], "t4 must be 0.2 or more"),
        ("kap", [1, 0.2, 0.2, 0.25], "below the generalised logistic line"),
        ("ln3", [1, 0.2, -0.1], "'gno' is the same law"),
        ("gam", [-1, 0.2], "positive mean"),
        ("ln2", [1, 1.2], "L-CV below"),
        ("lp3", [1, 0.6, 0.1], "above 2 t - 1"),
        ("lp3", [0, 0.6, 0.1], "positive mean"),
    ],
)
def test_impossible_fits_are_refused(name, lmoments, message):
    with pytest.raises(InputError, match=message):
        fit_distribution(name, lmoments)


def test_published_parameters_are_checked():
    law = Distribution("GEV", {"k": -0.1, "xi": 0.8, "alpha": 0.3})
    assert pickle.loads(pickle.dumps(law)).quantile(0.99) == pytest.approx(
        stats.genextreme(-0.1, 0.8, 0.3).ppf(0.99)
    )
    with pytest.raises(InputError, match="takes the parameters xi, alpha, k"):
        Distribution("gev", {"loc": 0.8, "scale": 0.3, "c": -0.1})
    with pytest.raises(InputError, match="finite mean"):
        Distribution("gev", {"xi": 0.8, "alpha": 0.3, "k": -1.2})
    with pytest.raises(InputError, match="For a return period"):
        law.quantile(100)


@pytest.mark.parametrize("name", THREE_PARAMETER)
def test_kurtosis_curves_of_the_ratio_diagram(name):
    t3 = [0.013, 0.27, 0.55]
    expected = [
        integrated_lmoments(fit_distribution(name, [0, 1, value]).quantile, 4)[3] for value in t3
    ]
    assert_allclose(lkurtosis(name, t3), expected, atol=2e-6)


def test_points_and_lcv_curves_of_the_ratio_diagrams():
    assert_allclose(
        [ratio_point(name) for name in ("gum", "nor", "exp")],
        [[0.1699, 0.1504], [0, 0.1226], [1 / 3, 1 / 6]],
        atol=5e-5,
    )
    for name, law in (("gam", stats.gamma(3)), ("ln2", stats.lognorm(0.5))):
        l1, l2, t3 = integrated_lmoments(law.ppf, 3)
        assert_allclose(lcv(name, [t3, -0.1]), [l2 / l1, np.nan], atol=1e-6)
    assert np.isnan(lkurtosis("wei", -0.3))
    with pytest.raises(InputError, match="no single curve"):
        lkurtosis("kap", 0.2)
