"""The normal distribution and the lognormal in its three forms (Hosking and Wallis 1997, sections
A.4 and A.8).
"""

from functools import cache

import numpy as np
from scipy.special import erf, erfinv, ndtr, ndtri, owens_t

from georfa.frequency.family import (
    RATIO_LIMIT,
    Family,
    Interpolant,
    Parameters,
    Values,
    bend,
    column,
    lmoments_at_scores,
    normal_scores,
    shift_and_scale,
    unbend,
)


@cache
def _sigma_table() -> Interpolant:
    """The lognormal's sigma from t3 = (1 - 12 T(sigma/√2, 1/√3)) / erf(sigma/2).

    T is Owen's function, the closed form of the integral in Hosking (1990, table 1).
    """
    sigma = np.linspace(0, 5, 2001)[1:]
    t3 = (1 - 12 * owens_t(sigma / np.sqrt(2), 1 / np.sqrt(3))) / erf(sigma / 2)
    return Interpolant(
        np.concatenate([-t3[::-1], [0], t3]), np.concatenate([-sigma[::-1], [0], sigma])
    )


def _fit(l1: Values, l2: Values, t3: Values) -> Parameters:
    """xi, alpha and k of x(F) = xi + alpha (1 - exp(-k Φ⁻¹(F))) / k. Equation 7c.

    alpha = l2 k exp(-k²/2) / erf(k/2),  xi = l1 - alpha (1 - exp(k²/2)) / k
    """
    k = np.where(t3 == 0, 0.0, -_sigma_table()(t3))
    alpha = l2 * np.exp(-k * k / 2) * np.where(k == 0, np.sqrt(np.pi), k / erf(k / 2))
    return l1 - alpha * bend(-k / 2, k), alpha, k


def _lmoments(order: int, xi: Values, alpha: Values, k: Values) -> np.ndarray:
    scores, weights = normal_scores(16, step=0.125)
    return shift_and_scale(
        lmoments_at_scores(bend(scores, column(k)), scores, weights, order), xi, alpha
    )


GNO = Family(
    "generalised normal",
    ("xi", "alpha", "k"),
    _fit,
    quantile=lambda f, xi, alpha, k: xi + alpha * bend(ndtri(f), k),
    cdf=lambda x, xi, alpha, k: ndtr(unbend((x - xi) / alpha, k)),
    lmoments=_lmoments,
    valid=lambda xi, alpha, k: alpha > 0,
)
NORMAL = Family(
    "normal",
    ("mu", "sigma"),
    fit=lambda l1, l2: (l1, l2 * np.sqrt(np.pi)),
    quantile=lambda f, mu, sigma: mu + sigma * ndtri(f),
    cdf=lambda x, mu, sigma: ndtr((x - mu) / sigma),
    lmoments=lambda order, mu, sigma: _lmoments(order, mu, sigma, 0 * sigma),
    valid=lambda mu, sigma: sigma > 0,
)


def _fit_three(l1: Values, l2: Values, t3: Values) -> Parameters:
    """zeta, mu and sigma of x = zeta + exp(mu + sigma z): the generalised normal with k =
    -sigma.
    """
    xi, alpha, k = _fit(l1, l2, t3)
    return xi + alpha / k, np.log(-alpha / k), -k


def _fit_two(l1: Values, l2: Values) -> Parameters:
    """mu and sigma of ln x, from l1 = exp(mu + sigma²/2) and l2/l1 = erf(sigma/2)."""
    sigma = 2 * erfinv(l2 / l1)
    return np.log(l1) - sigma**2 / 2, sigma


LOGNORMAL_3 = Family(
    "3-parameter lognormal",
    ("zeta", "mu", "sigma"),
    _fit_three,
    quantile=lambda f, zeta, mu, sigma: zeta + np.exp(mu + sigma * ndtri(f)),
    cdf=lambda x, zeta, mu, sigma: ndtr((np.log(np.maximum(x - zeta, 0)) - mu) / sigma),
    lmoments=lambda order, zeta, mu, sigma: _lmoments(
        order, zeta + np.exp(mu), sigma * np.exp(mu), -sigma
    ),
    valid=lambda zeta, mu, sigma: sigma > 0,
    needs=(
        f"t3 above 0 and below {RATIO_LIMIT} ('gno' is the same law, "
        "and takes a skew of either sign)"
    ),
    t3_range=(1e-7, RATIO_LIMIT),
)
LOGNORMAL_2 = Family(
    "2-parameter lognormal",
    ("mu", "sigma"),
    _fit_two,
    quantile=lambda f, mu, sigma: LOGNORMAL_3.quantile(f, 0, mu, sigma),
    cdf=lambda x, mu, sigma: LOGNORMAL_3.cdf(x, 0, mu, sigma),
    lmoments=lambda order, mu, sigma: LOGNORMAL_3.lmoments(order, 0, mu, sigma),
    valid=lambda mu, sigma: sigma > 0,
    needs=f"a positive mean and an L-CV below {RATIO_LIMIT}",
    positive=True,
)
