"""Mamoon, Joergensen, Rahman and Qasem (2014), International Journal of Sustainable Built
Environment.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from georfa.durations.equations import fit_kimijima, qatar_index, qatar_intensity
from georfa.durations.ratios import depth_ratios, transfer_ratio

MINUTES = [10, 60, 120, 180, 360, 720, 1440]
TABLE_3 = {
    "Doha": [0.18, 0.40, 0.51, 0.58, 0.71, 0.90, 1.00],
    "Seeb": [0.26, 0.56, 0.70, 0.77, 0.87, 1.00, 1.00],
    "WMO": [0.20, 0.44, 0.54, 0.59, 0.74, 0.84, 1.00],
    "IMD": [0.19, 0.35, 0.44, 0.50, 0.63, 0.79, 1.00],
}


def test_the_imd_ratios_follow_that_departments_cube_root_rule():
    ratios = depth_ratios("imd")
    assert_allclose(list(ratios.values()), (np.array(list(ratios)) / 1440) ** (1 / 3), atol=0.005)


# This and the test of Eq. 12 hold the constants to a second copy. They catch an edit, and no more.
@pytest.mark.parametrize("name", TABLE_3)
def test_depth_ratios_of_table_3(name):
    assert depth_ratios(name) == dict(zip(MINUTES, TABLE_3[name], strict=True))


def test_equation_13_gives_dohas_ten_minute_ratio():
    assert transfer_ratio("10min", donor="seeb", target="doha") == pytest.approx(0.186, abs=0.0005)


def test_equation_12_term_by_term():
    place = {"lon": 51.5, "lat": 25.0, "coast_km": 0, "upwind_coast_km": 0, "sea_fetch_km": 0}
    assert qatar_index(**place) == pytest.approx(23.361)
    slopes = {
        name: qatar_index(**{**place, name: value + 1}) - qatar_index(**place)
        for name, value in place.items()
    }
    printed = {
        "lon": 2.506,
        "lat": 0.955,
        "coast_km": 0.120,
        "upwind_coast_km": -0.034,
        "sea_fetch_km": 0.005,
    }
    assert slopes == pytest.approx(printed)


def test_equation_15_implies_these_growth_factors_and_one_hour_ratio():
    daily = 24 * qatar_intensity(1, [2, 100], 1440, interval_factor=1)
    assert_allclose(daily, [0.945, 3.12], rtol=0, atol=0.0005)
    ratio = qatar_intensity(1, [2, 100], 60, interval_factor=1) / daily
    assert_allclose(ratio, 0.51, rtol=0, atol=0.005)
    assert depth_ratios("doha")[60] < ratio[0] < depth_ratios("seeb")[60]


def test_equation_15_applies_the_interval_factor_once():
    assert 24 * qatar_intensity(25, 100, 1440) == pytest.approx(25 * 1.16 * 3.12, rel=1e-4)


def test_a_kimijima_fit_to_equation_15_returns_its_coefficients():
    minutes, years = np.array(MINUTES)[:, None], np.array([2, 10, 100])
    curve = fit_kimijima(
        MINUTES, qatar_intensity(1, years, minutes, interval_factor=1) * minutes / 60
    )
    assert_allclose([curve.e, curve.b], [0.8477, 7.0636], rtol=1e-5)
    assert_allclose(np.polyfit(np.log(years), curve.a, 1), [11.182, 11.267], rtol=1e-5)
