import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from swmm_engine import swmm_total

from georfa.core.periods import to_annual_maximum, to_partial_duration
from georfa.durations.storm import alternating_block
from georfa.errors import InputError
from georfa.outputs.swmm import swmm_time_series

MINUTES = np.array([5, 10, 30, 60, 360, 1440, 4320])
DEPTHS = np.array([11.0, 17.0, 29.0, 38.0, 66.0, 98.0, 131.0])


def test_blocks_alternate_after_and_before_the_peak():
    storm = alternating_block([10, 20, 30, 40, 50, 60], [21, 33, 41, 46, 49, 50])
    assert_allclose(storm["depth"], [3, 8, 21, 12, 5, 1])
    assert_allclose(storm["intensity"], [18, 48, 126, 72, 30, 6])
    assert storm["start_min"].tolist() == [0, 10, 20, 30, 40, 50]
    assert storm["cumulative"].iloc[-1] == pytest.approx(50)


@pytest.mark.parametrize(("peak", "block"), [(0, 0), (0.25, 215), (0.5, 431), (1, 863)])
def test_the_wettest_window_of_each_duration_holds_its_design_depth(peak, block):
    depths = 900 * MINUTES / 60 / (MINUTES**0.8 + 5)
    storm = alternating_block(MINUTES[::-1], depths[::-1], peak=peak)
    assert storm["depth"].idxmax() == block
    assert_allclose(
        [storm["depth"].rolling(minutes // 5).sum().max() for minutes in MINUTES], depths, rtol=2e-3
    )


def test_depths_between_durations_follow_a_power_law():
    storm = alternating_block([10, 1000], [10, 100], "40min", duration="6h")
    assert storm["depth"].max() == pytest.approx(20)
    assert storm["depth"].sum() == pytest.approx(60)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"step": 1}, "step of 1 min is outside"),
        ({"duration": "4d"}, "duration of 5760 min is outside"),
        ({"step": 7, "duration": 60}, "whole number"),
        ({"step": 60, "duration": 30}, "whole number"),
        ({"peak": 50}, "from 0 to 1"),
        ({"depths": DEPTHS / MINUTES}, "not intensities"),
        ({"depths": DEPTHS[1:]}, "one depth for each"),
        ({"depths": DEPTHS * np.nan}, "above 0"),
        ({"durations_min": [5, 5], "depths": [1, 2]}, "twice"),
    ],
)
def test_bad_storms_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        alternating_block(**{"durations_min": MINUTES, "depths": DEPTHS, **arguments})


@pytest.mark.parametrize(
    ("step", "duration", "unit", "total"),
    [
        (5, "1h", "mm", 38.0),
        (10, "24h", "mm", 98.0),
        ("6h", "3d", "mm", 131.0),
        (30, "6h", "in", 66 / 25.4),
    ],
)
def test_swmm_reads_the_storm_and_reports_its_total(tmp_path, step, duration, unit, total):
    storm = alternating_block(
        MINUTES, DEPTHS / (25.4 if unit == "in" else 1), step, duration=duration
    )
    text = swmm_time_series(
        storm, unit=unit, comments=["Gümüş, 100 years\n0:00 999", "A long note. " * 200]
    )
    assert swmm_total(tmp_path, text, unit) == pytest.approx(total, abs=0.002)


def test_langbein_matches_simulated_storms():
    # Storms arrive at random, 8 a year, with exponential depths; one depth is exceeded every 2
    # years on average.
    random = np.random.default_rng(1)
    year = np.repeat(np.arange(100_000), random.poisson(8, 100_000))
    exceeding = random.exponential(size=len(year)) > np.log(16)
    annual, partial = 100_000 / len(set(year[exceeding])), 100_000 / exceeding.sum()
    assert to_annual_maximum(partial) == pytest.approx(annual, rel=0.01)
    assert to_partial_duration(annual) == pytest.approx(partial, rel=0.01)


def test_langbein_goes_both_ways():
    years = [0.25, 1, 2, 100, 1e6]
    assert_allclose(to_partial_duration(to_annual_maximum(years)), years)
    with pytest.raises(InputError, match="above 1 year"):
        to_partial_duration([2, 1])
    for years in (0, -1, np.nan, 0.001):
        with pytest.raises(InputError, match="partial-duration"):
            to_annual_maximum(years)


def test_what_a_point_estimate_needs_imports_nothing_heavy():
    code = (
        "import sys, georfa.durations.storm, georfa.core.periods, "
        "georfa.durations.equations\nassert 'scipy' not in sys.modules\nfrom "
        "georfa.frequency.distributions import fit_many\nfit_many('pe3', [1, 0.2, "
        "0.2]).quantile([0.99])\nassert not {'scipy.stats', 'scipy.optimize', "
        "'scipy.interpolate', 'pydantic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
