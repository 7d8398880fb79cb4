"""The kappa distribution and its special cases (Hosking and Wallis 1997, appendix A).

x(F) = xi + alpha/k (1 - ((1 - F^h)/h)^k). h = -1 is the generalised logistic, 0 the GEV, 0.5 the
Gaucho and 1 the generalised Pareto. A negative k is a heavy upper tail.
"""

from collections.abc import Callable
from functools import cache
from math import comb

import numpy as np

from georfa.frequency.family import (
    Family,
    Interpolant,
    Parameters,
    Values,
    bend,
    column,
    log_gamma_slope,
    shift_and_scale,
    unbend,
)

_GUMBEL_T3 = np.log(9 / 8) / np.log(2)
_TOLERANCE = 1e-9
# A location further than this many L-scales from the mean leaves too few digits in a quantile.
_FURTHEST_LOCATION = 1e7


def _quantile(f: Values, xi: Values, alpha: Values, k: Values, h: Values) -> Values:
    """x(F) = xi + alpha/k (1 - ((1 - F^h)/h)^k), through the limits at k = 0 and h = 0.

    Equation 7f, and the last lines of 7a, 7b and 7e.
    """
    return xi + alpha * bend(-np.log(bend(np.abs(np.log(f)), h)), k)


def _cdf(x: Values, xi: Values, alpha: Values, k: Values, h: Values) -> Values:
    """F(x) = (1 - h (1 - k (x - xi)/alpha)^(1/k))^(1/h)."""
    return np.exp(-unbend(np.exp(-unbend((x - xi) / alpha, k)), h))


@cache
def _maxima_to_lmoments(order: int) -> np.ndarray:
    """L-moments from the expected maxima of 1, 2, 3 ... draws."""
    return np.array(
        [
            [(-1) ** (r + j) * comb(r, j) * comb(r + j, j) / (j + 1) for r in range(order)]
            for j in range(order)
        ]
    )


def _standard_lmoments(order: int, k: Values, h: Values) -> np.ndarray:
    """The L-moments at xi = 0 and alpha = 1 (Hosking 1994).

    The mean of the largest of r draws is (1 - g_r) / k, where

        g_r = r Γ(1 + k) Γ(r/h) / (h^(1+k) Γ(1 + k + r/h))            for h > 0
        g_r = r Γ(1 + k) Γ(-k - r/h) / ((-h)^(1+k) Γ(1 - r/h))        for h < 0
    """
    k, h = column(k), column(h)
    size = np.maximum(np.abs(h), 1e-14)
    draws = np.arange(1, order + 1) / size
    # ln(g_r) / k, which unlike g_r keeps its digits through k = 0 and h = 0.
    log_g = (
        log_gamma_slope(1.0, k)
        - np.log(size)
        - log_gamma_slope(draws + (h >= 0), np.where(h >= 0, k, -k))
    )
    first = log_g[..., :1]
    moments = np.exp(k * first) * bend(first - log_g, k) @ _maxima_to_lmoments(order)
    moments[..., :1] = bend(-first, k)
    return moments


def _lmoments(order: int, xi: Values, alpha: Values, k: Values, h: Values) -> np.ndarray:
    return shift_and_scale(_standard_lmoments(order, k, h), xi, alpha)


def _valid(xi: Values, alpha: Values, k: Values, h: Values) -> Values:
    """Whether the mean exists: k > -1, and h k > -1 where h is negative."""
    return (alpha > 0) & (k > -1) & ((h >= 0) | (h * k > -1))


def _place(l1: Values, l2: Values, k: Values, h: Values) -> Parameters:
    """xi = l1 - alpha λ1 and alpha = l2 / λ2, with λ those of the standard member."""
    standard = _standard_lmoments(2, k, h)
    alpha = l2 / standard[..., 1]
    return l1 - alpha * standard[..., 0], alpha


def _ratios(k: Values, h: Values) -> np.ndarray:
    moments = _standard_lmoments(4, k, h)
    return moments[..., 2:] / moments[..., 1:2]


@cache
def _shape_table(h: float) -> Interpolant:
    k = np.expm1(np.linspace(0, np.log(14 if h == 0 else 200), 3000)) - 0.9999
    return Interpolant(_ratios(k, h)[:, 0], k)


def _shape(t3: Values, h: float) -> Values:
    """k from t3: -t3 for the logistic, (1 - 3 t3)/(1 + t3) for the Pareto, else from a table."""
    if h == -1:
        return 0.0 - t3
    return (1 - 3 * t3) / (1 + t3) if h == 1 else _shape_table(h)(t3)


def _first_guess(t3: np.ndarray, t4: np.ndarray) -> np.ndarray:
    """k and h by interpolation between the special cases that have this t3."""
    h = np.array([[-1.0], [0.0], [1.0]])
    k = np.array([_shape(t3, value) for value in (-1, 0, 1)])
    logistic, extreme, pareto = _ratios(k, h)[..., 1]
    # Just below the logistic line t4 hardly changes with h, and a second root lies at h < -1: start
    # clear of it.
    guess = np.clip(
        (extreme - t4) / np.where(t4 > extreme, logistic - extreme, extreme - pareto), -0.6, 1
    )
    guess = np.where(np.abs(t3) > 0.5, 1, guess)
    return np.column_stack([k[1] + np.abs(guess) * (np.where(guess < 0, k[0], k[2]) - k[1]), guess])


def _solve_shapes(t3: np.ndarray, t4: np.ndarray) -> np.ndarray:
    """k and h (rows x 2) by Newton's method, halving any step that does not bring t3 and
    t4 closer.
    """
    target = np.column_stack([t3, t4])
    shapes = _first_guess(t3, t4)
    miss = _ratios(*shapes.T) - target
    active = np.flatnonzero((t4 < (1 + 5 * t3**2) / 6) & (t4 > (5 * t3**2 - 1) / 4))
    for _ in range(60):
        active = active[np.abs(miss[active]).max(axis=1) > _TOLERANCE]
        if not len(active):
            break
        k, h = shapes[active].T
        k_miss, h_miss = _ratios(np.array([k + 1e-5, k]), np.array([h, h + 1e-5])) - target[active]
        t3_by_k, t4_by_k = (k_miss - miss[active]).T / 1e-5
        t3_by_h, t4_by_h = (h_miss - miss[active]).T / 1e-5
        t3_miss, t4_miss = miss[active].T
        k_step = t4_by_h * t3_miss - t3_by_h * t4_miss
        h_step = t3_by_k * t4_miss - t4_by_k * t3_miss
        determinant = t3_by_k * t4_by_h - t3_by_h * t4_by_k
        step = np.column_stack([k_step, h_step]) / determinant[:, None]
        waiting = active
        for _ in range(20):
            trial = np.maximum(shapes[waiting] - step, -1)
            trial_miss = _ratios(*trial.T) - target[waiting]
            closer = np.square(trial_miss).sum(axis=1) < np.square(miss[waiting]).sum(axis=1)
            closer &= _valid(0, 1, *trial.T)
            shapes[waiting[closer]], miss[waiting[closer]] = trial[closer], trial_miss[closer]
            waiting, step = waiting[~closer], step[~closer] / 2
            if not len(waiting):
                break
        active = np.setdiff1d(active, waiting, assume_unique=True) if len(waiting) else active
    shapes[~(np.abs(miss).max(axis=1) < 100 * _TOLERANCE)] = np.nan
    return shapes


def _fit(l1: Values, l2: Values, t3: Values, t4: Values) -> Parameters:
    t3, t4 = np.broadcast_arrays(t3, t4)
    k, h = (shape.reshape(t3.shape) for shape in _solve_shapes(t3.ravel(), t4.ravel()).T)
    on_logistic_line = np.abs(t4 - (1 + 5 * t3**2) / 6) < _TOLERANCE
    k, h = np.where(on_logistic_line, -t3, k), np.where(on_logistic_line, -1, h)
    xi, alpha = _place(l1, l2, k, h)
    return np.where(np.abs(xi - l1) < _FURTHEST_LOCATION * l2, xi, np.nan), alpha, k, h


def _stand_in(l1: Values, l2: Values, t3: Values, t4: Values) -> Parameters:
    """The generalised logistic where t4 is too high for a kappa, the generalised Pareto where it is
    too low.
    """
    high = t4 > t3 * (1 + 5 * t3) / (5 + t3)
    k, h = np.where(high, _shape(t3, -1), _shape(t3, 1)), np.where(high, -1.0, 1.0)
    return *_place(l1, l2, k, h), k, h


def _special_case(title: str, fit: Callable[..., Parameters], **fixed: float) -> Family:
    held = tuple(fixed.values())
    return Family(
        title,
        ("xi", "alpha", "k")[: 4 - len(held)],
        fit,
        quantile=lambda f, *free: _quantile(f, *free, *held),
        cdf=lambda x, *free: _cdf(x, *free, *held),
        lmoments=lambda order, *free: _lmoments(order, *free, *held),
        valid=lambda *free: _valid(*free, *held),
    )


def _three_parameters(title: str, h: float) -> Family:
    def fit(l1: Values, l2: Values, t3: Values) -> Parameters:
        k = _shape(t3, h)
        return *_place(l1, l2, k, h), k

    return _special_case(title, fit, h=h)


GLO = _three_parameters("generalised logistic", -1)
GEV = _three_parameters("generalised extreme-value", 0)
GAUCHO = _three_parameters("Gaucho", 0.5)
GPA = _three_parameters("generalised Pareto", 1)
GUMBEL = _special_case(
    "Gumbel", lambda l1, l2: (l1 - np.euler_gamma * l2 / np.log(2), l2 / np.log(2)), k=0, h=0
)
EXPONENTIAL = _special_case("exponential", lambda l1, l2: (l1 - 2 * l2, 2 * l2), k=0, h=1)
KAPPA = Family(
    "kappa",
    ("xi", "alpha", "k", "h"),
    _fit,
    _quantile,
    _cdf,
    _lmoments,
    _valid,
    needs=(
        "t4 below the generalised logistic line (1 + 5 t3²)/6, and clear of the least possible t4"
    ),
    stand_in=_stand_in,
)


def _fit_weibull(l1: Values, l2: Values, t3: Values) -> Parameters:
    """zeta, beta and delta of x(F) = zeta + beta (-ln(1 - F))^(1/delta)."""
    # A Weibull variate is minus a GEV variate with k = 1/delta.
    xi, alpha, k = GEV.fit(-l1, l2, -t3)
    return -xi - alpha / k, alpha / k, 1 / k


def _weibull_lmoments(order: int, zeta: Values, beta: Values, delta: Values) -> np.ndarray:
    return _lmoments(order, -zeta - beta, beta / delta, 1 / delta, 0) * (-1.0) ** np.arange(
        1, order + 1
    )


WEIBULL = Family(
    "3-parameter Weibull",
    ("zeta", "beta", "delta"),
    _fit_weibull,
    quantile=lambda f, zeta, beta, delta: zeta + beta * np.abs(np.log1p(-f)) ** (1 / delta),
    cdf=lambda x, zeta, beta, delta: -np.expm1(-((np.maximum(x - zeta, 0) / beta) ** delta)),
    lmoments=_weibull_lmoments,
    valid=lambda zeta, beta, delta: (beta > 0) & (delta > 0),
    needs="t3 between -0.1699 and 0.99",
    t3_range=(1e-6 - _GUMBEL_T3, 0.99),
)
