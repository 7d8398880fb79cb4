"""The Wakeby distribution (Hosking and Wallis 1997, section A.11): a sum of two generalised Pareto
quantiles.
"""

import numpy as np

from georfa.frequency.family import Family, Parameters, Values, bend
from georfa.frequency.kappa import GPA


def _at_exponential(
    y: Values, xi: Values, alpha: Values, beta: Values, gamma: Values, delta: Values
) -> Values:
    # A term whose scale is 0 is absent, also at y = inf.
    return (
        xi
        + np.where(alpha == 0, 0, alpha * bend(y, beta))
        + np.where(gamma == 0, 0, gamma * bend(y, -delta))
    )


def _quantile(f: Values, *parameters: Values) -> Values:
    """x(F) = xi + alpha/beta (1 - (1 - F)^beta) - gamma/delta (1 - (1 - F)^-delta). Equation 7g."""
    x = _at_exponential(-np.log1p(-f), *parameters)
    # With alpha < 0 and no upper bound, the two terms are -inf and inf at f = 1; the second grows
    # faster.
    return np.where((f == 1) & np.isnan(x), np.inf, x)


def _cdf(x: Values, *parameters: Values) -> Values:
    # There is no closed form: bisect on y = -ln(1 - F), where 40 is F = 1 to rounding.
    low, width = np.zeros(np.shape(x)), 40.0
    for _ in range(70):
        width /= 2
        low = np.where(_at_exponential(low + width, *parameters) <= x, low + width, low)
    return np.where(np.isnan(x), np.nan, np.where(x <= parameters[0], 0, -np.expm1(-low)))


def _lmoments(
    order: int, xi: Values, alpha: Values, beta: Values, gamma: Values, delta: Values
) -> np.ndarray:
    return GPA.lmoments(order, xi, alpha, beta) + GPA.lmoments(order, 0, gamma, -delta)


def _valid(xi: Values, alpha: Values, beta: Values, gamma: Values, delta: Values) -> Values:
    ordered = (beta + delta > 0) | (alpha == 0) | (gamma == 0)
    return (
        ordered
        & (delta < 1)
        & (beta > -1)
        & (gamma >= 0)
        & (alpha + gamma >= 0)
        & ((alpha != 0) | (gamma != 0))
    )


def _fit(l1: Values, l2: Values, t3: Values, t4: Values, t5: Values) -> Parameters:
    """The member with these five L-moments.

    beta and -delta are the roots of (n2 c3 - n3 c2) z² + (n1 c3 - n3 c1) z + n1 c2 - n2 c1 = 0, in
    which n and c are linear in the ratios.
    """
    n1, n2, n3 = 3 - 25 * t3 + 32 * t4, -3 + 5 * t3 + 8 * t4, 3 + 5 * t3 + 2 * t4
    c1, c2, c3 = (
        7 - 85 * t3 + 203 * t4 - 125 * t5,
        -7 + 25 * t3 + 7 * t4 - 25 * t5,
        7 + 5 * t3 - 7 * t4 - 5 * t5,
    )
    a, b, c = n2 * c3 - n3 * c2, n1 * c3 - n3 * c1, n1 * c2 - n2 * c1
    # On the generalised Pareto curve a, b and c are all rounding error, and the roots mean nothing.
    a = np.where(np.abs(a) < 1e-9, np.nan, a)
    centre, half_gap = -b / (2 * a), np.sqrt(b * b - 4 * a * c) / np.abs(2 * a)
    beta, delta = centre + half_gap, half_gap - centre
    alpha = (
        l2
        * (1 + beta)
        * (2 + beta)
        * (3 + beta)
        * (1 + delta - (3 - delta) * t3)
        / (4 * (beta + delta))
    )
    gamma = (
        -l2
        * (1 - delta)
        * (2 - delta)
        * (3 - delta)
        * (1 - beta - (3 + beta) * t3)
        / (4 * (beta + delta))
    )
    return l1 - alpha / (1 + beta) - gamma / (1 - delta), alpha, beta, gamma, delta


def _as_pareto(l1: Values, l2: Values, t3: Values, t4: Values, t5: Values) -> Parameters:
    xi, scale, k = GPA.fit(l1, l2, t3)
    bounded = k >= 0
    return (
        xi,
        np.where(bounded, scale, 0),
        np.where(bounded, k, 0),
        np.where(bounded, 0, scale),
        np.maximum(-k, 0),
    )


WAKEBY = Family(
    "Wakeby",
    ("xi", "alpha", "beta", "gamma", "delta"),
    _fit,
    _quantile,
    _cdf,
    _lmoments,
    _valid,
    stand_in=_as_pareto,
)
