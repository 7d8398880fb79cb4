"""Years of zero flow, by conditional probability: F(x) = p + (1 - p) G(x), with G fitted to the
years that flowed.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.arrays import as_numbers, whole_number
from georfa.core.periods import non_exceedance
from georfa.errors import InputError, ModelWarning, warn
from georfa.frequency.distributions import Distribution, Fits
from georfa.frequency.sites import (
    FEWEST_YEARS,
    RegionSites,
    Samples,
    describe_samples,
    sorted_samples,
    too_short,
    warn_of_unused,
)


class BelowZeroWarning(ModelWarning):
    """A fitted curve of low flows passes below zero."""


def flow_lmoments(extremes: pd.DataFrame, *, min_years: int = 15) -> pd.DataFrame:
    """`site_lmoments` for annual minima, some of which may be zero.

    Parameters
    ----------
    extremes
        station and value, and perhaps year and duration_min.
    min_years
        The shortest record that is used, counting the years with no flow.

    Returns
    -------
    DataFrame
        The site table, in which n, mean and the ratios describe the years with some flow. It also
        has record_years, and the zero_fraction that `simulate_accuracy` and `compare_at_site` read.

    References
    ----------
    .. [1] Stedinger, J. R., Vogel, R. M. and Foufoula-Georgiou, E. (1993). Frequency analysis of
       extreme events. Handbook of Hydrology, chapter 18. McGraw-Hill.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> minima = pd.DataFrame({"station": "A", "value": [0] * 4 + list(range(1, 17))})
    >>> georfa.flow_lmoments(minima)[["n", "record_years", "zero_fraction"]].to_numpy().tolist()
    [[16.0, 20.0, 0.2]]
    """
    sites = describe_flows(sorted_samples(extremes), whole_number(min_years, "min_years", 0))
    warn_of_unused(sites)
    return sites


def describe_flows(samples: Samples, min_years: int) -> pd.DataFrame:
    """The site table of the years with flow, with no warning."""
    sites = describe_samples(samples.without_zeros(), FEWEST_YEARS)
    years, flowing, least = samples.sizes, sites["n"].to_numpy(), max(min_years, FEWEST_YEARS)
    reason = sites.pop("reason").to_numpy(dtype=object, copy=True)
    reason[flowing < FEWEST_YEARS] = f"fewer than {FEWEST_YEARS} years with any flow"
    reason[years < least] = too_short(years[years < least], least)
    zero_fraction = np.where(years > 0, (years - flowing) / np.maximum(years, 1), np.nan)
    return sites.drop(columns="used").assign(
        record_years=years, zero_fraction=zero_fraction, used=reason == "", reason=reason
    )


def zero_fractions(values: ArrayLike) -> np.ndarray:
    """Checked shares of zero years."""
    fractions = as_numbers(values, "zero_fraction")
    wrong = ~((fractions >= 0) & (fractions < 1))
    if wrong.any():
        raise InputError(f"zero_fraction must be from 0 to below 1, not {fractions[wrong][0]:g}.")
    return fractions


def site_zero_fractions(
    sites: pd.DataFrame, region: RegionSites, given: ArrayLike | None
) -> np.ndarray:
    """The share of zero years at each usable site: as given, or from the table's column,
    or none.
    """
    if given is None:
        given = sites["zero_fraction"] if "zero_fraction" in sites.columns else 0.0
    values = as_numbers(given, "zero_fraction")
    if values.shape not in ((), region.kept.shape):
        raise InputError(
            f"zero_fraction must be one number, or one for each of the {len(sites)} sites."
        )
    return zero_fractions(np.broadcast_to(values, region.kept.shape)[region.kept])


def pooled_zero_fraction(sizes: np.ndarray, fractions: np.ndarray) -> float:
    """The share of zero years among all station-years, where `sizes` counts only the years with
    flow.
    """
    return float(np.average(fractions, weights=sizes / (1 - fractions)))


def conditional_quantile(
    law: Distribution | Fits, f: ArrayLike, zero_fraction: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles of a law mixed with zeros, not yet kept above 0, and where they fall among the zero
    years. Equation 7h.

    x(F) = G⁻¹((F - p) / (1 - p)) where F is above the share p of zero years, and otherwise 0
    (Stedinger, Vogel and Foufoula-Georgiou 1993).
    """
    conditional = (np.asarray(f) - zero_fraction) / (1 - np.asarray(zero_fraction))
    # 1 - 1/T and a count of years over their number differ by rounding where they are meant to be
    # equal.
    dry = (conditional <= 1e-12) & (np.asarray(zero_fraction) > 0)
    return np.where(dry, 0.0, law.quantile(np.where(dry, 0.5, conditional))), dry


def never_negative(values: np.ndarray) -> np.ndarray:
    """The values with 0 for those below it, and a warning if there are any."""
    if (values < 0).any():
        warn(
            "below_zero",
            "The fitted distribution falls below zero at some return periods; "
            "those values are given as 0.",
            BelowZeroWarning,
        )
    return np.maximum(values, 0)


def low_flow_quantile(
    distribution: Distribution, return_periods: ArrayLike, *, zero_fraction: ArrayLike = 0.0
) -> np.ndarray:
    """The flow that the annual minimum falls to once in T years on average. Equation 7h.

    It is G⁻¹((1/T - p) / (1 - p)), and 0 where 1/T is within the share p of zero years.

    Parameters
    ----------
    distribution
        G, which describes the years with some flow.
    return_periods
        In years.
    zero_fraction
        p: one number, or a list.

    Returns
    -------
    ndarray
        The flows, never negative. With a list of zero fractions there is a row for each.

    References
    ----------
    .. [1] Stedinger, J. R., Vogel, R. M. and Foufoula-Georgiou, E. (1993). Frequency analysis of
       extreme events. Handbook of Hydrology, chapter 18. McGraw-Hill.

    Examples
    --------
    >>> import georfa
    >>> law = georfa.Distribution("exp", {"xi": 0, "alpha": 1})
    >>> georfa.low_flow_quantile(law, [2, 10], zero_fraction=0.2).round(2).tolist()
    [0.47, 0.0]
    """
    _, f = non_exceedance(return_periods, "lower")
    return never_negative(
        conditional_quantile(distribution, f, zero_fractions(zero_fraction)[..., None])[0]
    )
