import itertools

import numpy as np
import pandas as pd
import pymannkendall
import pytest
from planted import as_extremes
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acf

from georfa.errors import DataWarning, InputError
from georfa.series.screening import TESTS, screen_series, wald_wolfowitz

ACF = [f"acf_{lag}" for lag in range(1, 6)]


def noise(gauges, years, seed=1):
    return np.random.default_rng(seed).gumbel(60, 12, (gauges, years))


@pytest.mark.parametrize("years", [10, 23, 60])
@pytest.mark.parametrize("step", [0.001, 10], ids=["distinct", "tied"])
def test_statistics_agree_with_other_libraries(years, step):
    values = np.round(noise(4, years, seed=years) / step) * step
    table = screen_series(as_extremes(values).sample(frac=1, random_state=1)).stations.sort_values(
        "station"
    )
    for row, series in zip(table.itertuples(), values, strict=True):
        trend = pymannkendall.original_test(series)
        ours = row.mann_kendall_s, row.mann_kendall_z, row.mann_kendall_p, row.sen_slope
        assert ours == pytest.approx((trend.s, trend.z, trend.p, trend.slope))
        assert [getattr(row, name) for name in ACF] == pytest.approx(acf(series, nlags=5)[1:])
        box = acorr_ljungbox(series, lags=[5]).iloc[0]
        assert (row.autocorrelation_q, row.autocorrelation_p) == pytest.approx(
            (box.lb_stat, box.lb_pvalue)
        )
        runs = runstest_1samp(series, cutoff="median", correction=False)
        assert (row.runs_z, row.runs_p) == pytest.approx(runs)
        halves = stats.mannwhitneyu(series[years // 2 :], series[: years // 2], method="asymptotic")
        assert row.wilcoxon_p == pytest.approx(halves.pvalue)
        walk = [abs(np.sign(series[:end, None] - series[end:]).sum()) for end in range(1, years)]
        assert (row.pettitt_k, row.pettitt_year) == (max(walk), 1950 + np.argmax(walk))


def test_gaps_are_not_closed_up():
    series = noise(1, 40)[0] + np.arange(40)
    series[[3, 10, 11, 12, 13, 14, 15, 30]] = np.nan
    row = screen_series(as_extremes(series[None])).stations.iloc[0]
    known = np.flatnonzero(~np.isnan(series))
    assert row["sen_slope"] == pytest.approx(stats.theilslopes(series[known], known).slope)
    assert row[ACF].tolist() == pytest.approx(acf(series, nlags=5, missing="conservative")[1:])
    assert (row["n"], row["first_year"], row["last_year"]) == (32, 1950, 1989)


def test_wald_wolfowitz_has_the_moments_of_all_orders():
    orders = np.array(list(itertools.permutations([31.0, 35, 35, 42, 50, 77, 140])))
    serial = (orders * np.roll(orders, 1, axis=1)).sum(axis=1)
    assert wald_wolfowitz(orders)["wald_wolfowitz_z"] == pytest.approx(stats.zscore(serial))


def test_pettitt_p_value_matches_a_permutation_test():
    series = noise(1, 30, seed=3)[0] + 22 * (np.arange(30) >= 12)
    row = screen_series(as_extremes(series[None])).stations.iloc[0]
    shuffled = np.random.default_rng(1).permuted(np.tile(np.arange(1, 31), (40_000, 1)), axis=1)
    exact = np.mean(np.abs(np.cumsum(2 * shuffled - 31, axis=1)).max(axis=1) >= row["pettitt_k"])
    assert 0.005 < exact < 0.5
    assert row["pettitt_p"] == pytest.approx(exact, abs=0.015)


def test_about_five_percent_of_noise_is_rejected():
    values = noise(4000, 70).round(1)
    values[np.arange(70) >= np.random.default_rng(2).integers(15, 71, (4000, 1))] = np.nan
    network = screen_series(as_extremes(values)).network
    assert network["test"].tolist() == list(TESTS)
    assert (network["rejected"] / network["tested"]).between(0.035, 0.065).all()
    assert network["rejected_fdr"].sum() <= 3


def test_planted_faults_are_found_and_the_verdict_controls_false_discoveries():
    values = noise(60, 60)
    values[0] += 1.2 * np.arange(60)
    values[1, 25:] += 60
    values[2] += 35 * np.sin(np.arange(60) / 2)
    result = screen_series(as_extremes(values))
    stations, network = result.stations, result.network.set_index("test")
    assert "mann_kendall" in stations["flags"][0]
    assert stations["sen_slope"][0] == pytest.approx(1.2, abs=0.25)
    assert "pettitt" in stations["flags"][1] and stations["wilcoxon_z"][1] > 4
    assert stations["pettitt_year"][1] == 1974
    assert all(
        test in stations["flags"][2] for test in ("autocorrelation", "wald_wolfowitz", "runs")
    )
    for test in TESTS:
        assert (
            network["rejected_fdr"][test]
            == multipletests(stations[f"{test}_p"], method="fdr_bh")[0].sum()
        )
    assert network["verdict"]["mann_kendall"] == "trend at 2 of 60 gauges"
    assert "trend at 2" in result.summary[0]


def test_short_and_constant_series_keep_their_row_untested():
    values = noise(4, 20)
    values[1, 2:], values[2], values[3] = np.nan, 5.1, 0
    result = screen_series(as_extremes(values))
    assert result.stations["n"].tolist() == [20, 2, 20, 20]
    assert result.stations.filter(regex="_p$").notna().sum(axis=1).tolist() == [6, 0, 0, 0]
    assert (result.network["tested"] == 1).all()
    assert (screen_series(as_extremes(values[1:])).network["verdict"] == "not tested").all()


def test_each_duration_has_its_own_verdict():
    steady, rising = as_extremes(noise(5, 40)), as_extremes(noise(5, 40) + 2 * np.arange(40))
    network = screen_series(
        pd.concat([steady.assign(duration_min=60), rising.assign(duration_min=1440)])
    ).network
    assert network[network["test"] == "mann_kendall"].set_index("duration_min")[
        "rejected_fdr"
    ].to_dict() == {
        60: 0,
        1440: 5,
    }


def test_missing_value_codes_are_never_data():
    extremes = as_extremes(noise(1, 20))
    extremes.loc[[0, 1], "value"] = [-999, np.inf]
    before = extremes.copy()
    with pytest.warns(DataWarning, match="2 negative or infinite"):
        assert screen_series(extremes).stations["n"].item() == 18
    pd.testing.assert_frame_equal(extremes, before)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="year"), "no column year"),
        (lambda table: table.assign(year=1999), "two extremes for 1999"),
        (lambda table: table.assign(year=table["year"] + 0.5), "whole year"),
        (lambda table: table.assign(value="wet"), "only numbers"),
        (lambda table: table.iloc[:0], "no values"),
    ],
)
def test_bad_tables_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        screen_series(spoil(as_extremes(noise(2, 12))))
