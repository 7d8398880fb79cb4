import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from georfa.errors import DataWarning, InputError, collect_warnings
from georfa.frequency.assessment import assess_region
from georfa.frequency.lmoments import sample_lmoments
from georfa.frequency.sites import site_lmoments

SAMPLE = np.random.default_rng(1).gumbel(40, 12, 37)


def extremes_of(records):
    rows = [
        (name, 1950 + year, 1440, value)
        for name, values in records.items()
        for year, value in enumerate(values)
    ]
    return pd.DataFrame(rows, columns=["station", "year", "duration_min", "value"])


def test_unbiased_estimator_agrees_with_scipy():
    assert_allclose(
        sample_lmoments(SAMPLE, order=8), stats.lmoment(SAMPLE, order=range(1, 9)), atol=1e-9
    )


def test_plotting_estimator_follows_the_probability_weighted_moments():
    position = (np.arange(1, 38) - 0.35) / 37
    b0, b1, b2, b3 = (np.mean(np.sort(SAMPLE) * position**r) for r in range(4))
    l2 = 2 * b1 - b0
    expected = [b0, l2, (6 * b2 - 6 * b1 + b0) / l2, (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2]
    assert_allclose(sample_lmoments(SAMPLE, order=4, method="plotting"), expected)


@pytest.mark.parametrize("size", [2000, 300_000])
def test_long_integer_samples_do_not_overflow(size):
    moments = sample_lmoments(np.arange(1, size + 1, dtype=np.int32))
    assert_allclose(moments, [(size + 1) / 2, (size + 1) / 6, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize(("shift", "scale"), [(1e7, 1), (0, 1e-9), (-500, 25.4)])
def test_ratios_ignore_shift_and_scale(shift, scale):
    l1, l2, *ratios = sample_lmoments(SAMPLE)
    assert_allclose(
        sample_lmoments(shift + scale * SAMPLE),
        [shift + scale * l1, scale * l2, *ratios],
        rtol=1e-7,
    )


@pytest.mark.parametrize(
    "gappy",
    [
        [*SAMPLE, np.nan],
        pd.Series([*SAMPLE, None], dtype="Float64"),
        np.ma.masked_equal([*SAMPLE, -999], -999),
    ],
    ids=["list", "series", "masked"],
)
def test_missing_values_are_left_out_and_reported(gappy):
    with pytest.warns(DataWarning, match="1 of 38"):
        assert_allclose(sample_lmoments(gappy), sample_lmoments(SAMPLE))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([5.1] * 20, {}, "All 20 values are 5.1"),
        ([1, 2, 3], {}, "at least 5 values"),
        ([*SAMPLE, np.inf], {}, "infinite"),
        ([*SAMPLE, -9999], {}, "code for missing data"),
        (["1", "trace"], {}, "only numbers"),
        (np.ones((5, 5)), {}, "one series"),
        (SAMPLE, {"order": 0}, "order must be"),
        (SAMPLE, {"method": "ploting"}, "Did you mean 'plotting'"),
    ],
)
def test_bad_samples_are_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        sample_lmoments(values, **options)


def test_site_table_agrees_with_scipy_in_any_row_order():
    random = np.random.default_rng(2)
    records = {f"{number:03d}": random.gumbel(40, 9, 15 + number % 4) for number in range(9)}
    daily = extremes_of(records)
    extremes = pd.concat([daily, daily.assign(duration_min=60, value=daily["value"] / 2)]).sample(
        frac=1, random_state=1
    )
    before = extremes.copy()
    sites = site_lmoments(extremes)
    assert len(sites) == 18
    for site in sites.itertuples():
        l1, l2, *ratios = stats.lmoment(
            records[site.station] / (2 if site.duration_min == 60 else 1), order=range(1, 6)
        )
        assert_allclose(
            [site.mean, site.t, site.t3, site.t4, site.t5], [l1, l2 / l1, *ratios], atol=1e-10
        )
    pd.testing.assert_frame_equal(extremes, before)


def test_unusable_gauges_are_named_and_the_rest_carry_on():
    random = np.random.default_rng(3)
    good = {f"g{number}": random.gumbel(40, 9, 30) for number in range(30)}
    bad = {
        "flat": [5.1] * 20,
        "gaps": [30, 40] + [np.nan] * 20,
        "empty": [np.nan] * 20,
        "dry": [0] * 20,
        "one storm": [0] * 19 + [80],
    }
    with pytest.warns(DataWarning, match="5 of 35 gauges are left out: flat"):
        sites = site_lmoments(extremes_of({**bad, **good}))
    assert sites[~sites["used"]].set_index("station")["reason"].to_dict() == {
        "flat": "all values are equal",
        "gaps": "2 years, fewer than 15",
        "empty": "0 years, fewer than 15",
        "dry": "all values are zero",
        "one storm": "all values but one are equal",
    }
    assert (
        assess_region(sites).heterogeneity
        == assess_region(site_lmoments(extremes_of(good))).heterogeneity
    )


def test_impossible_depths_are_never_data():
    with collect_warnings() as warnings:
        sites = site_lmoments(extremes_of({"a": [*SAMPLE, -99, -999, -9999, -0.1, np.inf]}))
    assert [str(warning) for warning in warnings] == [
        "5 negative or infinite values were left out, at a."
    ]
    assert (sites["n"].item(), sites["mean"].item()) == (37, pytest.approx(SAMPLE.mean()))


def test_a_year_may_have_only_one_extreme():
    extremes = extremes_of({"a": SAMPLE})
    with pytest.raises(InputError, match="Station a has two extremes for 1950"):
        site_lmoments(pd.concat([extremes, extremes[:1]]))
    with pytest.raises(InputError, match="no column value"):
        site_lmoments(extremes.rename(columns={"value": "mm"}))
