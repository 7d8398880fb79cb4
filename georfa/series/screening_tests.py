"""Tests of trend, independence and shift.

Each takes series of one length, a row a series, in time order.
"""

import numpy as np
from scipy.special import chdtrc, kolmogorov, ndtr
from scipy.stats import rankdata

from georfa.core.arrays import Floats

Columns = dict[str, Floats]

LAGS = 5
# The mean overshoot of a random walk with uniform steps, in standard deviations of a step
# (Siegmund, 1985).
_OVERSHOOT = 0.516


def all_tests(years: Floats, values: Floats) -> Columns:
    """Every statistic and its two-sided p-value. A test that a series cannot support gives NaN."""
    ranks = rankdata(values, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            **mann_kendall(years, values),
            **autocorrelation(years, values),
            **wald_wolfowitz(values),
            **runs(values),
            **wilcoxon(ranks),
            **pettitt(years, ranks),
        }


def _two_sided(z: Floats) -> Floats:
    return 2 * ndtr(-np.abs(z))


def mann_kendall(years: Floats, values: Floats) -> Columns:
    """Kendall's S, with its variance corrected for ties, and Sen's slope over the true years.

    Mann (1945), Kendall (1975) and Sen (1968), with t the size of each group of ties:

        S = Σ sign(x_j - x_i) over i < j
        var S = (n (n - 1)(2n + 5) - Σ t (t - 1)(2t + 5)) / 18,  z = (S - sign S) / √(var S)
        slope = median of (x_j - x_i) / (year_j - year_i)
    """
    n = values.shape[1]
    early, late = np.triu_indices(n, 1)
    rises = values[:, late] - values[:, early]
    score = np.sign(rises).sum(axis=1)
    # A group of t equal values has t members, so each member carries a t-th of t(t - 1)(2t + 5).
    tied = rankdata(values, "max", axis=1) - rankdata(values, "min", axis=1) + 1
    variance = (n * (n - 1) * (2 * n + 5) - ((tied - 1) * (2 * tied + 5)).sum(axis=1)) / 18
    z = (score - np.sign(score)) / np.sqrt(variance)
    slope = np.median(rises / (years[:, late] - years[:, early]), axis=1)
    return {
        "mann_kendall_s": score,
        "mann_kendall_z": z,
        "mann_kendall_p": _two_sided(z),
        "sen_slope": slope,
    }


def autocorrelation(years: Floats, values: Floats) -> Columns:
    """Coefficients from the values that are truly 1 to 5 years apart, and Ljung and Box's test of
    all five.

    Q = n (n + 2) Σ r_k² / m_k is chi-squared, where m_k pairs are k years apart. With no gaps m_k
    is n - k, as in Ljung and Box (1978).
    """
    n = values.shape[1]
    centred = values - values.mean(axis=1, keepdims=True)
    products, pairs = np.zeros((2, LAGS, len(values)))
    for step in range(1, LAGS + 1):
        apart, product = years[:, step:] - years[:, :-step], centred[:, step:] * centred[:, :-step]
        for lag in range(step, LAGS + 1):
            products[lag - 1] += (product * (apart == lag)).sum(axis=1)
            pairs[lag - 1] += (apart == lag).sum(axis=1)
    coefficients = np.where(pairs > 0, products / (centred**2).sum(axis=1), np.nan)
    freedom = (pairs > 0).sum(axis=0)
    q = np.where(freedom > 0, n * (n + 2) * np.nansum(coefficients**2 / pairs, axis=0), np.nan)
    columns = {f"acf_{lag + 1}": row for lag, row in enumerate(coefficients)}
    return {**columns, "autocorrelation_q": q, "autocorrelation_p": chdtrc(freedom, q)}


def wald_wolfowitz(values: Floats) -> Columns:
    """The circular serial product, against its mean and variance over all orders of the values.

    Wald and Wolfowitz (1943), with s_r the sum of the r-th powers of the centred values:

        R = Σ x_i x_(i+1) + x_n x_1,  E R = -s_2 / (n - 1)
        var R = (s_2² - s_4) / (n - 1) + (s_2² - 2 s_4) / ((n - 1)(n - 2)) - (E R)²
    """
    n = values.shape[1]
    scaled = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    serial = (scaled * np.roll(scaled, 1, axis=1)).sum(axis=1)
    # With the values centred and scaled, the sum of first powers is 0 and the sum of squares is n.
    fourth = np.square(scaled * scaled).sum(axis=1)
    mean = -n / (n - 1)
    variance = (n**2 - fourth) / (n - 1) + (n**2 - 2 * fourth) / ((n - 1) * (n - 2)) - mean**2
    z = (serial - mean) / np.sqrt(np.where(variance > 1e-9, variance, np.nan))
    return {"wald_wolfowitz_z": z, "wald_wolfowitz_p": _two_sided(z)}


def runs(values: Floats) -> Columns:
    """Runs below the median, and at or above it.

    With c = 2 n_low n_high / n, their number has the mean c + 1 and the variance c (c - 1) / (n -
    1) (Wald and Wolfowitz 1940).
    """
    n = values.shape[1]
    high = values >= np.median(values, axis=1, keepdims=True)
    count = 1 + (high[:, 1:] != high[:, :-1]).sum(axis=1)
    changes = 2 * high.sum(axis=1) * (~high).sum(axis=1) / n
    z = (count - 1 - changes) / np.sqrt(changes * (changes - 1) / (n - 1))
    return {"runs_z": z, "runs_p": _two_sided(z)}


def wilcoxon(ranks: Floats) -> Columns:
    """The rank sum of the later half of the record against the earlier. A positive z is a rise.

    Its variance is n_early n_late var(ranks) / (n - 1), which allows for ties, and z has a
    continuity correction of 1/2 (Wilcoxon 1945).
    """
    n = ranks.shape[1]
    early = n // 2
    excess = (ranks[:, early:] - (n + 1) / 2).sum(axis=1)
    spread = np.sqrt(early * (n - early) * ranks.var(axis=1) / (n - 1))
    z = np.sign(excess) * np.maximum(np.abs(excess) - 0.5, 0) / spread
    return {"wilcoxon_z": z, "wilcoxon_p": _two_sided(z)}


def pettitt(years: Floats, ranks: Floats) -> Columns:
    """Pettitt's K and the last year before the likeliest shift.

    His own approximate p-value rejects only 1 to 3% of noise in records of this length. Ours is
    that of a Brownian bridge's largest excursion, corrected for a walk of n steps and for ties.

        K = max over t of |Σ (2 rank_i - n - 1)|, summed over i <= t        (Pettitt 1979)
    """
    n = ranks.shape[1]
    steps = 2 * ranks - (n + 1)
    walk = np.abs(np.cumsum(steps, axis=1))
    k = walk.max(axis=1)
    return {
        "pettitt_k": k,
        "pettitt_year": years[np.arange(len(years)), walk.argmax(axis=1)],
        "pettitt_p": kolmogorov((k / steps.std(axis=1, ddof=1) + _OVERSHOOT) / np.sqrt(n)),
    }
