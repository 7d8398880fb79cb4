"""Sample L-moments (Hosking and Wallis 1997, chapter 2)."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import eval_sh_legendre

from georfa.core.arrays import as_numbers, whole_number
from georfa.errors import InputError, suggest, warn

MAX_ORDER = 10
# Twenty times 5.1 does not give an L-scale of exactly 0.
CONSTANT_TOLERANCE = 1e-9
_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999)


@lru_cache(maxsize=1024)
def unbiased_weights(size: int, order: int) -> np.ndarray:
    """The weights (size x order) that turn an ascending sample into l1, l2, l3 ...

    l_(r+1) = Σ w_r(j) x_(j), where w_r is the discrete Legendre polynomial of degree r, scaled to
    1/n at the largest value (Hosking and Wallis 1997, section 2.7). Orders past the size have
    weight 0.
    """
    # The recurrence of the discrete Legendre polynomials needs no binomial coefficients, which
    # overflow.
    position = 2.0 * np.arange(size) - (size - 1)
    weights = np.zeros((size, order))
    weights[:, 0] = 1 / size
    for r in range(1, min(order, size)):
        earlier = (r - 1) * (size + r - 1) * weights[:, r - 2] if r > 1 else 0
        weights[:, r] = ((2 * r - 1) * position * weights[:, r - 1] - earlier) / (r * (size - r))
    weights.flags.writeable = False
    return weights


def plotting_positions(size: int) -> np.ndarray:
    """The probabilities (i - 0.35)/n of an ascending sample."""
    return (np.arange(1, size + 1) - 0.35) / size


def sample_lmoments(
    values: ArrayLike, order: int = 5, *, method: Literal["unbiased", "plotting"] = "unbiased"
) -> np.ndarray:
    """The L-moments of one sample (Hosking and Wallis 1997, sections 2.7 and 2.8). Equation 2.

    Parameters
    ----------
    values
        The sample. Missing values are left out, with a warning.
    order
        How many to give.
    method
        "unbiased", or "plotting" for the positions (i - 0.35)/n. That one is biased, and changes if
        the sample is shifted.

    Returns
    -------
    ndarray
        The first `order` of l1, l2, t3, t4, t5 ...

    References
    ----------
    .. [1] Hosking, J. R. M. (1990). L-moments: analysis and estimation of distributions using
       linear combinations of order statistics. Journal of the Royal Statistical Society B 52(1),
       105-124.
    .. [2] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, sections 2.7 and 2.8.

    Examples
    --------
    >>> import georfa
    >>> georfa.sample_lmoments([38.7, 44.6, 54.3, 27.1, 65.8], order=3).round(4).tolist()
    [46.1, 9.3, 0.0387]
    """
    order = whole_number(order, "order", 1, MAX_ORDER)
    if method not in ("unbiased", "plotting"):
        raise InputError(
            f"Unknown method '{method}'. {suggest(str(method), ['unbiased', 'plotting'])}"
        )
    ordered = _ordered_sample(values)
    size = len(ordered)
    if size < order:
        raise InputError(
            f"{order} L-moments need at least {order} values, and there are {size}. "
            "Lower the order."
        )
    if order > 2 and ordered[-1] - ordered[0] <= CONSTANT_TOLERANCE * np.abs(ordered).max():
        raise InputError(f"All {size} values are {ordered[0]:g}, so they have no L-moment ratios.")
    if method == "unbiased":
        moments = (ordered - ordered.mean()) @ unbiased_weights(size, order)
        moments[0] = ordered.mean()
    else:
        moments = (
            ordered @ eval_sh_legendre(np.arange(order), plotting_positions(size)[:, None]) / size
        )
    moments[2:] /= moments[1:2]
    return moments


def _ordered_sample(values: ArrayLike) -> np.ndarray:
    sample = as_numbers(values, "values")
    if sample.ndim != 1:
        raise InputError(
            f"values must be one series of numbers, not an array of shape {sample.shape}."
        )
    if np.isinf(sample).any():
        raise InputError("values holds an infinite number. Remove it, or set it to NaN.")
    negative = sample[sample < 0]
    if len(negative) and np.isin(negative, _MISSING_CODES).all():
        raise InputError(
            f"values holds {negative[0]:g}, a code for missing data. Remove it, or set it to NaN."
        )
    missing = np.isnan(sample)
    if missing.any():
        warn(
            "values_left_out",
            f"{missing.sum():,} of {len(sample):,} values are missing and were left out.",
        )
    return np.sort(sample[~missing])


def least_lkurtosis(t3: ArrayLike) -> np.ndarray:
    """The bound t4 >= (5 t3² - 1) / 4 of every distribution (Hosking and Wallis, section 2.5)."""
    return (5 * np.square(t3) - 1) / 4


def check_feasible(lmoments: np.ndarray) -> None:
    """Refuse l1, l2, t3, t4 ... that no distribution has."""
    if not lmoments[1] > 0:
        raise InputError(
            f"The L-scale l2 must be above 0, not {lmoments[1]:g}. "
            "Give l1, l2, t3, t4 in that order."
        )
    for order, ratio in enumerate(lmoments[2:], start=3):
        if not abs(ratio) < 1:
            raise InputError(
                f"t{order} must lie between -1 and 1, not {ratio:g}. Give the ratio l{order}/l2."
            )
    if len(lmoments) > 3 and lmoments[3] < (least := least_lkurtosis(lmoments[2])):
        raise InputError(
            f"No distribution has t3 = {lmoments[2]:.4g} with t4 = {lmoments[3]:.4g}: "
            f"t4 must be {least:.4g} or more."
        )
