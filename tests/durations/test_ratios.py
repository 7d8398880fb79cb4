import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

from georfa.durations.equations import fit_kimijima, qatar_index, qatar_intensity
from georfa.durations.ratios import RATIO_TABLES, depth_ratios, transfer_ratio
from georfa.errors import InputError, ModelWarning

MINUTES = np.array([10, 60, 120, 180, 360, 720, 1440])


def test_own_ratios_are_sorted_and_end_at_a_day():
    assert list(depth_ratios({"6h": 0.7, "2d": 1.2, "5": 0.1}).items()) == [
        (5, 0.1),
        (360, 0.7),
        (1440, 1),
        (2880, 1.2),
    ]


@pytest.mark.parametrize("name", RATIO_TABLES)
def test_the_published_tables_pass_the_checks_on_a_users_own(name):
    assert depth_ratios(depth_ratios(name.upper())) == depth_ratios(name)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("wmoo", "Did you mean 'wmo'"),
        ({"1h": 40}, "falls from 40"),
        ({"1h": 0.5, "2h": 0.4}, "falls from 0.5"),
        ({"10min": 0.01, "1h": 0.4}, "higher intensity"),
        ({"1h": 0.4, "24h": 1.16}, "interval factor"),
        ({"1h": 0.4, 60: 0.4}, "1h twice"),
        ({"1h": 0}, "above 0"),
        ({"1h": "much"}, "only numbers"),
        ({}, "at least one"),
        ([0.2, 0.4], "mapping"),
    ],
)
def test_bad_ratios_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        depth_ratios(source)


def test_a_transfer_needs_both_durations():
    assert transfer_ratio(
        10, donor={10: 0.2, 120: 0.6}, target={120: 0.3}, via="2h"
    ) == pytest.approx(0.1)
    with pytest.raises(InputError, match="donor has no depth ratio for 5min"):
        transfer_ratio(5, donor="seeb", target="doha")
    with pytest.raises(InputError, match="target has no depth ratio for 1h"):
        transfer_ratio(10, donor="seeb", target={"2h": 0.5})


@pytest.mark.parametrize(("e", "b"), [(0.8477, 7.0636), (0.55, 0.3), (0.99, 60), (0.7, 0)])
def test_kimijima_recovers_known_coefficients(e, b):
    a = np.array([500.0, 900.0, 1600.0])
    depths = np.outer(MINUTES / 60 / (MINUTES**e + b), a)
    curve = fit_kimijima(MINUTES, depths)
    assert_allclose([*curve.a, curve.e, curve.b], [*a, e, b], rtol=1e-4, atol=1e-4)
    assert curve.worst_misfit < 1e-5
    assert_allclose(curve.intensity(45), a / (45**e + b), rtol=1e-5)
    assert_allclose(curve.depth(MINUTES), depths, rtol=1e-5)


@pytest.mark.parametrize("name", RATIO_TABLES)
def test_kimijima_agrees_with_a_search_over_all_three_coefficients(name):
    ratios = np.array(RATIO_TABLES[name])

    def log_depth(t, a, e, b):
        return np.log(a / (t**e + b) * t / 60)

    expected, _ = curve_fit(
        log_depth, MINUTES, np.log(ratios), [10, 0.8, 3], bounds=(0, [1e3, 1, 1e3]), gtol=1e-14
    )
    errors = log_depth(MINUTES, *expected) - np.log(ratios)
    curve = fit_kimijima(MINUTES, ratios)
    assert_allclose([curve.a, curve.e, curve.b], expected, rtol=1e-3, atol=1e-4)
    assert curve.misfit == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-4)
    assert_allclose(curve.table["relative_error"], np.expm1(errors), atol=1e-5)


@pytest.mark.parametrize("ratios", [*RATIO_TABLES.values(), (0.2, 0.8, 1, 1, 1, 1, 1)])
def test_an_anchored_curve_keeps_the_daily_depth_and_never_crosses(ratios):
    curve = fit_kimijima(MINUTES, ratios, through=1440)
    minutes = np.arange(10, 1441)
    assert curve.depth(1440) == pytest.approx(1, abs=1e-12)
    assert (np.diff(curve.depth(minutes)) > 0).all()
    assert (np.diff(curve.intensity(minutes)) < 0).all()


def test_kimijima_refuses_what_it_cannot_fit_or_reach():
    with pytest.raises(InputError, match="three or more"):
        fit_kimijima([60, 1440], [0.4, 1])
    with pytest.raises(InputError, match="not intensities"):
        fit_kimijima([10, 60, 1440], [90, 30, 3])
    with pytest.raises(InputError, match="not one of the durations"):
        fit_kimijima([10, 60, 360], [1, 2, 3], through=1440)
    with pytest.raises(InputError, match="5 min is outside the 10 to 1440"):
        fit_kimijima(MINUTES, RATIO_TABLES["wmo"]).depth([60, 5])


def test_the_qatar_equations_stay_within_their_study():
    distances = {"coast_km": 2, "upwind_coast_km": 80, "sea_fetch_km": 500}
    with pytest.raises(InputError, match="swapped"):
        qatar_index(lon=25.3, lat=51.5, **distances)
    with pytest.raises(InputError, match="upwind_coast_km must be from 0"):
        qatar_index(lon=51.5, lat=25.3, **{**distances, "upwind_coast_km": 80_000})
    with pytest.raises(InputError, match="1 year or more"):
        qatar_intensity(25, 0.01, 60)
    with pytest.warns(ModelWarning, match="extrapolated"):
        qatar_intensity(25, 10, 5)
