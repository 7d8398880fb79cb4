"""Is each gauge's series stationary and independent, and is the network's as a whole?

The tests of trend, independence and shift each take series of one length, a row a series, in time
order.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kolmogorov, ndtr
from scipy.stats import false_discovery_control, rankdata

from georfa.core.arrays import Floats, Integers
from georfa.core.gauge_tables import dated_extremes, series_keys
from georfa.core.parallel import run_tasks
from georfa.core.text import counted
from georfa.errors import InputError

# What each test looks for.
TESTS = {
    "mann_kendall": "trend",
    "autocorrelation": "serial dependence",
    "wald_wolfowitz": "serial dependence",
    "runs": "non-random order",
    "wilcoxon": "shift",
    "pettitt": "shift",
}
# Below this the large-sample p-values are poor.
FEWEST_YEARS = 10
_PAIRS_AT_ONCE = 500_000
Columns = dict[str, Floats]

LAGS = 5
# The mean overshoot of a random walk with uniform steps, in standard deviations of a step
# (Siegmund, 1985).
_OVERSHOOT = 0.516


@dataclass(frozen=True)
class Screening:
    """The tests at every gauge, and the verdict on the network."""

    stations: pd.DataFrame
    """One row a gauge and duration.

    `flags` names the tests that reject there after false-discovery control.
    """
    network: pd.DataFrame
    """One row a test and duration: tested, rejected, rejected_fdr, verdict."""
    summary: list[str]


def check_level(level: float) -> None:
    """Refuse a significance level that is no probability."""
    if not (isinstance(level, float) and 0 < level < 1):
        raise InputError(f"level must lie between 0 and 1, such as 0.05, not {level!r}.")


def adjusted_p(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values.

    NaN, a test that was not made, stays NaN and is not counted.

    The i-th smallest of m becomes the least m p_j / j over j >= i (Benjamini and Hochberg 1995).
    """
    adjusted, made = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    adjusted[made] = false_discovery_control(p_values[made])
    return adjusted


def screen_series(extremes: pd.DataFrame, *, level: float = 0.05) -> Screening:
    """Test every series for trend, serial dependence and a shift.

    Series that are constant or shorter than 10 years keep their row, untested. No gauge is removed.

    Parameters
    ----------
    extremes
        station, year, value and perhaps duration_min.
    level
        The false-discovery rate.

    Returns
    -------
    Screening
        The statistics of each gauge in `stations`, the verdicts in `network`, and a `summary`.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and
    powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.

    Kendall, M. G. (1975). Rank Correlation Methods. Griffin.

    Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series models.
    Biometrika 65, 297-303.

    Mann, H. B. (1945). Nonparametric tests against trend. Econometrica 13, 245-259.

    Pettitt, A. N. (1979). A non-parametric approach to the change-point problem. Applied Statistics
    28, 126-135.

    Sen, P. K. (1968). Estimates of the regression coefficient based on Kendall's tau. Journal of
    the American Statistical Association 63, 1379-1389.

    Wald, A. and Wolfowitz, J. (1940). On a test whether two samples are from the same population.
    Annals of Mathematical Statistics 11, 147-162.

    Wald, A. and Wolfowitz, J. (1943). An exact test for randomness in the non-parametric case based
    on serial correlation. Annals of Mathematical Statistics 14, 378-388.

    Wilcoxon, F. (1945). Individual comparisons by ranking methods. Biometrics Bulletin 1, 80-83.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> years = range(2000, 2020)
    >>> rising = pd.DataFrame({"station": "A", "year": years, "value": range(30, 70, 2)})
    >>> georfa.screen_series(rising).stations[["n", "mann_kendall_s", "sen_slope"]].values.tolist()
    [[20.0, 190.0, 2.0]]
    """
    check_level(level)
    stations = _test_stations(dated_extremes(extremes))
    by_duration = "duration_min" in stations
    durations = stations.groupby("duration_min").indices if by_duration else {None: stations.index}
    flags = np.full(len(stations), "", dtype=object)
    rows = []
    for test, fault in TESTS.items():
        for duration, members in durations.items():
            p_values = stations[f"{test}_p"].to_numpy()[members]
            found = adjusted_p(p_values) <= level
            flags[members[found]] += f", {test}"
            tested, count = int((~np.isnan(p_values)).sum()), int(found.sum())
            verdict = f"no {fault} beyond chance" if tested else "not tested"
            if count:
                verdict = f"{fault} at {count:,} of {tested:,} gauges"
            rows.append((test, duration, tested, int((p_values <= level).sum()), count, verdict))
    columns = ["test", "duration_min", "tested", "rejected", "rejected_fdr", "verdict"]
    network = pd.DataFrame(rows, columns=columns)
    stations["flags"] = [text.removeprefix(", ") for text in flags]
    if not by_duration:
        network = network.drop(columns="duration_min")
    return Screening(stations, network, _summary(stations, level))


def _test_stations(table: pd.DataFrame) -> pd.DataFrame:
    keys = series_keys(table)
    codes = table.groupby(keys, sort=False, observed=True).ngroup().to_numpy()
    order = np.lexsort((table["year"], codes))
    years, values = table["year"].to_numpy(dtype=float)[order], table["value"].to_numpy()[order]
    sizes = np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    highest = np.maximum.reduceat(values, starts)
    varies = highest - np.minimum.reduceat(values, starts) > 1e-9 * highest
    testable = (sizes >= FEWEST_YEARS) & varies
    blocks = []
    for size in np.unique(sizes[testable]):
        rows = np.flatnonzero(testable & (sizes == size))
        count = min(len(rows), 1 + len(rows) * size**2 // (2 * _PAIRS_AT_ONCE))
        blocks += np.array_split(rows, count)

    def test_block(rows: Integers) -> Columns:
        cells = starts[rows, None] + np.arange(sizes[rows[0]])
        return all_tests(years[cells], values[cells])

    no_series = np.empty((0, FEWEST_YEARS))
    columns = {name: np.full(len(sizes), np.nan) for name in all_tests(no_series, no_series)}
    for rows, results in zip(blocks, run_tasks(test_block, blocks), strict=True):
        for name, column in results.items():
            columns[name][rows] = column
    first, last = years[starts].astype(int), years[starts + sizes - 1].astype(int)
    stations = table[keys].iloc[order[starts]].reset_index(drop=True)
    stations = stations.assign(n=sizes, first_year=first, last_year=last, **columns)
    return stations.astype({"pettitt_year": "Int64"})


def _summary(stations: pd.DataFrame, level: float) -> list[str]:
    tested = stations["station"][stations["mann_kendall_p"].notna()].nunique()
    if not tested:
        return [
            f"No series could be screened: the tests need {FEWEST_YEARS} years of values that vary."
        ]
    found = []
    for fault in dict.fromkeys(TESTS.values()):
        pattern = "|".join(test for test in TESTS if TESTS[test] == fault)
        if count := stations["station"][stations["flags"].str.contains(pattern)].nunique():
            found.append(f"{fault} at {count:,}")
    outcome = "no trend, shift or serial dependence"
    if found:
        outcome = f"{', '.join(found)}. These gauges are kept"
    rate = f"a false-discovery rate of {100 * level:g}%"
    return [f"Screening {counted(tested, 'gauge')} at {rate} found {outcome}."]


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
