"""What every family of distributions provides, and the numerical tools that they share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import digamma, eval_sh_legendre, gammaln, ndtr

Values = Any  # A float or an array: every formula broadcasts.
Parameters = tuple[Values, ...]

# Within this of 1, a ratio describes all but a two-point law, and parameters overflow.
RATIO_LIMIT = 0.99


@dataclass(frozen=True)
class Family:
    """The formulas of one family.

    Each works on arrays, so that thousands of fits cost little more than one.
    """

    title: str
    parameters: tuple[str, ...]
    # (l1, l2, t3 ...) to parameters, NaN where the family has no such member.
    fit: Callable[..., Parameters]
    # (f or x, *parameters)
    quantile: Callable[..., Values]
    cdf: Callable[..., Values]
    # (order, *parameters) to l1, l2, l3 ... along a last axis.
    lmoments: Callable[..., np.ndarray]
    # (*parameters) to whether they describe a distribution with a mean.
    valid: Callable[..., Values]
    # What the family asks of the L-moments, for a message.
    needs: str = f"t3 between -{RATIO_LIMIT} and {RATIO_LIMIT}"
    t3_range: tuple[float, float] = (-RATIO_LIMIT, RATIO_LIMIT)
    positive: bool = False
    # (l1, l2, t3 ...) to the member that stands in where `fit` finds none.
    stand_in: Callable[..., Parameters] | None = None


def bend(y: Values, k: Values) -> Values:
    """(1 - exp(-k y)) / k, which is y at k = 0: how Hosking's shape k bends a standard variate."""
    return np.where(k == 0, y, -np.expm1(-k * y) / np.where(k == 0, 1, k))


def unbend(z: Values, k: Values) -> Values:
    """The inverse of `bend`; infinite past the distribution's bound."""
    return np.where(k == 0, z, -np.log1p(np.maximum(-k * z, -1)) / np.where(k == 0, 1, k))


def _stirling_remainder(x: Values) -> Values:
    """ln Γ(x) - (x - 1/2) ln x + x - ln(2π)/2, for x of 15 or more."""
    square = 1 / (x * x)
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x


def log_gamma_slope(a: Values, step: Values) -> Values:
    """(ln Γ(a + step) - ln Γ(a)) / step, accurate however small the step is beside a."""
    end = a + step
    small = np.abs(step) < 1e-4 * a
    rise = gammaln(end) - gammaln(a)
    # The difference of two large logarithms loses digits, and a fit by Newton's method then
    # depends on the processor's rounding.
    if np.any(large := ~small & (np.minimum(a, end) >= 15)):
        by_series = (a - 0.5) * np.log1p(step / a) + step * (np.log(end) - 1)
        rise = np.where(large, by_series + _stirling_remainder(end) - _stirling_remainder(a), rise)
    return np.where(small, digamma(a + step / 2), rise / np.where(small, 1, step))


def column(values: Values) -> np.ndarray:
    """The values with a last axis of length 1."""
    return np.asarray(values, dtype=float)[..., None]


def shift_and_scale(standard: np.ndarray, location: Values, scale: Values) -> np.ndarray:
    """The L-moments of location + scale X from those of X."""
    return standard * column(scale) + column(location) * (np.arange(standard.shape[-1]) == 0)


def normal_scores(reach: float, step: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for the mean of a smooth function of a normal score.

    The error falls exponentially.
    """
    scores = np.linspace(-reach, reach, 2 * round(reach / step) + 1)
    density = np.exp(-(scores**2) / 2)
    return scores, density / density.sum()


def lmoments_at_scores(
    values: np.ndarray, scores: np.ndarray, weights: np.ndarray, order: int
) -> np.ndarray:
    """L-moments from a quantile function's values at `normal_scores`.

    λ_(r+1) = ∫ x(F) P*_r(F) dF, with P* the shifted Legendre polynomials (Hosking 1990).
    """
    return values @ (eval_sh_legendre(np.arange(order), ndtr(scores)[:, None]) * weights[:, None])


class Interpolant:
    """A smooth function known at ascending nodes, read by local cubics; NaN outside them.

    Tabulating L-skewness against shape inverts it to about 1e-9 with no iteration, and
    scipy.interpolate stays out of a point estimate's start-up.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x, self.y = (x, y) if x[0] < x[-1] else (x[::-1].copy(), y[::-1].copy())
        self.differences = [self.y]
        for gap in (1, 2, 3):
            self.differences.append(np.diff(self.differences[-1]) / (self.x[gap:] - self.x[:-gap]))

    def __call__(self, x: Values) -> Values:
        first = np.clip(np.searchsorted(self.x, x) - 2, 0, len(self.x) - 4)
        value = self.differences[3][first]
        for gap in (2, 1, 0):
            value = self.differences[gap][first] + (x - self.x[first + gap]) * value
        return np.where((x >= self.x[0]) & (x <= self.x[-1]), value, np.nan)
