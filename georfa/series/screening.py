"""Is each gauge's series stationary and independent, and is the network's as a whole?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from georfa.core.arrays import Floats, Integers
from georfa.core.gauge_tables import dated_extremes, series_keys
from georfa.core.parallel import run_tasks
from georfa.core.text import counted
from georfa.errors import InputError
from georfa.series.screening_tests import Columns, all_tests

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
    durations = (
        stations.groupby("duration_min").indices
        if "duration_min" in stations
        else {None: stations.index}
    )
    flags = np.full(len(stations), "", dtype=object)
    rows = []
    for test, fault in TESTS.items():
        for duration, members in durations.items():
            p_values = stations[f"{test}_p"].to_numpy()[members]
            found = adjusted_p(p_values) <= level
            flags[members[found]] += f", {test}"
            tested, count = int((~np.isnan(p_values)).sum()), int(found.sum())
            verdict = (
                f"{fault} at {count:,} of {tested:,} gauges"
                if count
                else f"no {fault} beyond chance"
            )
            verdict = verdict if tested else "not tested"
            rows.append((test, duration, tested, int((p_values <= level).sum()), count, verdict))
    network = pd.DataFrame(
        rows, columns=["test", "duration_min", "tested", "rejected", "rejected_fdr", "verdict"]
    )
    stations["flags"] = [text.removeprefix(", ") for text in flags]
    if "duration_min" not in stations:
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
    testable = (sizes >= FEWEST_YEARS) & (
        highest - np.minimum.reduceat(values, starts) > 1e-9 * highest
    )
    blocks = []
    for size in np.unique(sizes[testable]):
        rows = np.flatnonzero(testable & (sizes == size))
        blocks += np.array_split(
            rows, min(len(rows), 1 + len(rows) * size**2 // (2 * _PAIRS_AT_ONCE))
        )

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
    return stations.assign(n=sizes, first_year=first, last_year=last, **columns).astype(
        {"pettitt_year": "Int64"}
    )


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
    outcome = (
        f"{', '.join(found)}. These gauges are kept"
        if found
        else "no trend, shift or serial dependence"
    )
    return [
        (
            f"Screening {counted(tested, 'gauge')} at a false-discovery rate of {100 * level:g}% "
            "found "
            f"{outcome}."
        )
    ]
