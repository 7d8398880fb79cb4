"""The Pearson type III (Hosking and Wallis 1997, section A.9), gamma and log-Pearson III
distributions.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import (
    betainc,
    betaincinv,
    eval_sh_legendre,
    gammainc,
    gammaincc,
    gammainccinv,
    gammaincinv,
    ndtr,
    ndtri,
)

from georfa.frequency.family import (
    RATIO_LIMIT,
    Family,
    Interpolant,
    Parameters,
    Values,
    column,
    lmoments_at_scores,
    log_gamma_slope,
    normal_scores,
    shift_and_scale,
)

# Below this skewness the gamma shape passes 40,000, and a series about the normal is the more
# accurate.
_SMALL_SKEW = 0.01
# The skewness of logarithms is sought within this; real records stay within about 3.
_LOG_SKEW_LIMIT = 8.0
# The largest b of a log-Pearson III, below; at 1 its mean is infinite.
_HEAVIEST_TAIL = 1 - 1e-9


def _departure(z: Values, skew: Values) -> Values:
    """The standard Pearson III quantile less the normal one z (Cornish-Fisher, to the third power
    of the skew).
    """
    return skew * (
        (z**2 - 1) / 6 + skew * ((z**3 - 7 * z) / 144 - skew * (3 * z**4 + 7 * z**2 - 16) / 6480)
    )


def _standard_quantile(f: Values, skew: Values) -> np.ndarray:
    """x = G skew/2 - 2/skew, where G is the quantile of a gamma law with shape 4/skew²."""
    f, skew = np.broadcast_arrays(f, skew)
    z = ndtri(f)
    x = np.where(np.isinf(z), np.where(z * skew < 0, -2 / skew, z), z + _departure(z, skew))
    for chosen, inverse in (
        (skew >= _SMALL_SKEW, gammaincinv),
        (skew <= -_SMALL_SKEW, gammainccinv),
    ):
        x[chosen] = inverse(4 / skew[chosen] ** 2, f[chosen]) * skew[chosen] / 2 - 2 / skew[chosen]
    return x


def _standard_cdf(x: Values, skew: Values) -> np.ndarray:
    """F(x) = P(a, a + 2x/skew) with a = 4/skew², and 1 - P for a negative skew."""
    x, skew = np.broadcast_arrays(x, skew)
    z = near = np.clip(x, -40, 40)
    for _ in range(6):
        z = near - _departure(z, skew)
    f = np.asarray(ndtr(z))
    for chosen, integral in ((skew >= _SMALL_SKEW, gammainc), (skew <= -_SMALL_SKEW, gammaincc)):
        shape = 4 / skew[chosen] ** 2
        f[chosen] = integral(shape, np.maximum(shape + 2 * x[chosen] / skew[chosen], 0))
    return f


def _scale_over_deviation(shape: Values) -> Values:
    """l2 over the standard deviation of a gamma law: Γ(shape + 1/2) / (Γ(shape) √(π shape))."""
    return np.exp(log_gamma_slope(shape, 0.5) / 2) / np.sqrt(np.pi * shape)


@cache
def _skew_table() -> Interpolant:
    """The skewness from t3 = 6 I_(1/3)(a, 2a) - 3, where a = 4/skew² and I is the beta integral."""
    skew = np.sinh(np.linspace(0, 4.5, 1201)[1:])
    t3 = 6 * betainc(4 / skew**2, 8 / skew**2, 1 / 3) - 3
    return Interpolant(
        np.concatenate([-t3[::-1], [0], t3]), np.concatenate([-skew[::-1], [0], skew])
    )


def _fit(l1: Values, l2: Values, t3: Values) -> Parameters:
    """mu = l1 and sigma = l2 √(π a) Γ(a) / Γ(a + 1/2), where a = 4/skew². Equation 7d."""
    skew = np.where(t3 == 0, 0.0, _skew_table()(t3))
    return l1, l2 / _scale_over_deviation(4 / np.maximum(skew**2, 1e-16)), skew


def _lmoments(order: int, mu: Values, sigma: Values, skew: Values) -> np.ndarray:
    scores, weights = normal_scores(7.5, step=0.1)
    standard = lmoments_at_scores(
        _standard_quantile(ndtr(scores), column(skew)), scores, weights, order
    )
    standard[..., 0] = 0
    return shift_and_scale(standard, mu, sigma)


PE3 = Family(
    "Pearson type III",
    ("mu", "sigma", "gamma"),
    _fit,
    quantile=lambda f, mu, sigma, skew: mu + sigma * _standard_quantile(f, skew),
    cdf=lambda x, mu, sigma, skew: _standard_cdf((x - mu) / sigma, skew),
    lmoments=_lmoments,
    valid=lambda mu, sigma, skew: sigma > 0,
)


@cache
def _gamma_shape_table() -> Interpolant:
    log_shape = np.linspace(-7, 45, 5001)
    return Interpolant(np.log(_scale_over_deviation(np.exp(log_shape))) - log_shape / 2, log_shape)


def _fit_gamma(l1: Values, l2: Values) -> Parameters:
    """Shape a and scale l1/a, from l2/l1 = Γ(a + 1/2) / (√π Γ(a + 1))."""
    shape = np.exp(_gamma_shape_table()(np.log(l2 / l1)))
    return shape, l1 / shape


GAMMA = Family(
    "gamma",
    ("alpha", "beta"),
    _fit_gamma,
    quantile=lambda f, alpha, beta: beta * gammaincinv(alpha, f),
    cdf=lambda x, alpha, beta: gammainc(alpha, np.maximum(x, 0) / beta),
    lmoments=lambda order, alpha, beta: _lmoments(
        order, alpha * beta, np.sqrt(alpha) * beta, 2 / np.sqrt(alpha)
    ),
    valid=lambda alpha, beta: (alpha > 0) & (beta > 0),
    needs=f"a positive mean and an L-CV below {RATIO_LIMIT}",
    positive=True,
)

# Log-Pearson III is fitted to the L-moments of the values, not of their logarithms: a site table
# holds no others, and only so has a growth curve the mean 1. With ln X = constant + b G, where G is
# gamma with shape 4/skew² and b = sigma skew / 2, weighting by X only stretches G by 1/(1 - b).
# That gives the mean and L-CV in closed form, and the higher L-moments as means of bounded
# functions, however heavy the tail.


def _log_mean_excess(sigma: Values, skew: Values) -> Values:
    """ln(mean of X) less the mean of ln X: sigma² (-b - ln(1 - b)) / b²."""
    b = sigma * skew / 2
    return sigma**2 * np.where(
        np.abs(b) < 1e-4, 1 / 2 + b / 3 + b * b / 4, (-b - np.log1p(-b)) / b**2
    )


def _log_sigma(t: Values, skew: Values) -> tuple[Values, Values]:
    """The standard deviation of ln X that gives X the L-CV t, and the stretch 1/(1 - b) with all
    its digits.
    """
    z, shape = ndtri((1 + t) / 2), 4 / np.maximum(skew**2, 1e-8)
    share = betaincinv(shape, shape, (1 - t) / 2)
    stretch = ((1 - share) / share) ** np.sign(skew)
    slight = np.abs(skew) < 1e-4
    sigma = np.where(
        slight, np.sqrt(2) * z / (1 + skew * z / np.sqrt(8)), (1 - 1 / stretch) * 2 / skew
    )
    return sigma, np.where(slight, 1 / (1 - sigma * skew / 2), stretch)


def _lmoments_over_mean(order: int, skew: Values, sigma: Values, stretch: Values) -> np.ndarray:
    """λ_(r+1) / λ1 = E[P*_r(F(G stretch))], where F is the distribution function of G."""
    scores, weights = normal_scores(6.5)
    skew, sigma, stretch = column(skew), column(sigma), column(stretch)
    # Working on G itself keeps the values that crowd against its bound at 0 apart.
    shape = 4 / np.maximum(skew**2, _SMALL_SKEW**2)
    below = gammainc(shape, gammaincinv(shape, ndtr(scores)) * stretch)
    f = np.where(skew > 0, below, 1 - below)
    if (small := np.abs(skew) < _SMALL_SKEW).any():
        slight = np.where(small, skew, 0)
        f = np.where(
            small, _standard_cdf((scores + _departure(scores, slight) + sigma) * stretch, slight), f
        )
    return np.stack([eval_sh_legendre(r, f) @ weights for r in range(order)], axis=-1)


def _log_lmoments(order: int, mu: Values, sigma: Values, skew: Values) -> np.ndarray:
    mean = np.exp(mu + _log_mean_excess(sigma, skew))
    return column(mean) * _lmoments_over_mean(order, skew, sigma, 1 / (1 - sigma * skew / 2))


@cache
def _lskewness_surface() -> Any:
    """t3 of X against its L-CV and asinh of the skewness of ln X."""
    from scipy.interpolate import RectBivariateSpline

    t = 1e-4 + (RATIO_LIMIT - 1e-4) * np.sin(np.linspace(0, np.pi / 2, 32))
    position = np.linspace(-1, 1, 60) * np.arcsinh(_LOG_SKEW_LIMIT)
    skew = np.sinh(position)
    moments = _lmoments_over_mean(3, skew, *_log_sigma(t[:, None], skew))
    return RectBivariateSpline(t, position, moments[..., 2] / moments[..., 1], kx=5, ky=5)


def _nearest_log_fit(l1: Values, l2: Values, t3: Values) -> Parameters:
    """The member with this L-CV and the nearest t3, by bisection and then Newton's method."""
    surface = _lskewness_surface()
    t, t3 = np.broadcast_arrays(l2 / l1, t3)
    width = 2 * np.arcsinh(_LOG_SKEW_LIMIT)
    low = np.full(t.shape, -width / 2)
    for _ in range(7):
        width /= 2
        low = np.where(surface.ev(t, low + width) < t3, low + width, low)
    position = low + width / 2
    for _ in range(3):
        step = (surface.ev(t, position) - t3) / surface.ev(t, position, dy=1)
        position = np.clip(position - np.nan_to_num(step), low, low + width)
    skew = np.sinh(position)
    sigma = _log_sigma(t, skew)[0]
    sigma = np.where(sigma * skew < 2 * _HEAVIEST_TAIL, sigma, 2 * _HEAVIEST_TAIL / skew)
    return np.log(l1) - _log_mean_excess(sigma, skew), sigma, skew


def _fit_log(l1: Values, l2: Values, t3: Values) -> Parameters:
    mu, sigma, skew = _nearest_log_fit(l1, l2, t3)
    reached = np.abs(_lskewness_surface().ev(l2 / l1, np.arcsinh(skew)) - t3) < 1e-6
    return np.where(reached & (sigma * skew < 2 * _HEAVIEST_TAIL - 1e-12), mu, np.nan), sigma, skew


LOG_PE3 = Family(
    "log-Pearson III",
    ("mu", "sigma", "gamma"),
    _fit_log,
    quantile=lambda f, mu, sigma, skew: np.exp(PE3.quantile(f, mu, sigma, skew)),
    cdf=lambda x, mu, sigma, skew: PE3.cdf(np.log(np.maximum(x, 0)), mu, sigma, skew),
    lmoments=_log_lmoments,
    valid=lambda mu, sigma, skew: (sigma > 0) & (sigma * skew < 2),
    needs=(
        "a positive mean, t3 clear above 2 t - 1, "
        f"and logarithms with a skewness within ±{_LOG_SKEW_LIMIT:g}"
    ),
    positive=True,
    stand_in=_nearest_log_fit,
)
