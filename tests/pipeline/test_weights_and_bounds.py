"""Each ingredient of a run's curves and bounds, against closed forms and a simulation in scipy."""

import hashlib

import numpy as np
import pandas as pd
import pytest
import released
from scipy import stats

import georfa

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


def gumbel_growth(lcv, period):
    return 1 + lcv / np.log(2) * (stats.gumbel_r.ppf(1 - 1 / period) - np.euler_gamma)


def gumbel_records(random, shape, correlation, lcv=0.2):
    """Values with mean 1 as (..., gauges, years), of which each year's are correlated."""
    shared = random.standard_normal((*shape[:-2], 1, shape[-1]))
    own = random.standard_normal(shape)
    scores = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own
    return gumbel_growth(lcv, 1 / stats.norm.sf(scores))


def as_series(values, first_years=1900):
    gauge, year = np.indices(values.shape)
    year = year + np.reshape(first_years, (-1, 1))
    return pd.DataFrame(
        {"station": gauge.ravel().astype(str), "year": year.ravel(), "value": values.ravel()}
    )


def gumbel_sites(lcv, years):
    count = max(np.size(lcv), np.size(years))
    sites = pd.DataFrame({"station": np.arange(count).astype(str), "mean": 50.0, "n": years})
    return sites.assign(t=lcv, t3=0.17, t4=0.15)


def run(folder, growth=(), **settings):
    """One region with a Gumbel curve, unless the settings say otherwise."""
    defaults = {"return_periods": [100], "regions": {"count": 1}, "grid": False}
    growth = {"distribution": "gum", **dict(growth)}
    return georfa.run(georfa.Study(**(defaults | settings), growth=growth), folder, report=False)


@pytest.mark.parametrize("eras", [1, 4])
def test_the_growth_error_counts_correlation_in_the_years_that_gauges_share(tmp_path, eras):
    random, gauges, years, correlation = np.random.default_rng(1), 6, 50, 0.8
    # Each era repeats the same values in other years, so that the region is homogeneous.
    values = np.tile(50 * gumbel_records(random, (gauges, years), correlation), (eras, 1))
    series = as_series(values, 1800 + years * np.arange(eras).repeat(gauges))
    atlas = run(tmp_path, series={"data": series, "units": "mm", "duration": "1d"})

    lcv = atlas.table("regions")["t"].item()
    simulated = gumbel_records(random, (1000, eras, gauges, years), correlation, lcv)
    mean, scale = stats.lmoment(simulated, [1, 2], axis=-1)
    errors = gumbel_growth((scale / mean).mean(axis=(1, 2)), 100) - gumbel_growth(lcv, 100)
    # Without the correlation it is half of this, and with four eras taken as one, twice.
    assert atlas.table("growth")["rmse"].item() == pytest.approx(errors.std(), rel=0.2)


def test_the_bounds_of_a_heterogeneous_region_hold_its_gauges_own_curves(tmp_path):
    lcv = np.linspace(0.14, 0.26, 20)
    atlas = run(tmp_path, lmoments={"data": gumbel_sites(lcv, 300), "duration": "1d"})
    growth, truths = atlas.table("growth").iloc[0], gumbel_growth(lcv, 100)
    assert 0.8 <= np.mean((growth["lower"] <= truths) & (truths <= growth["upper"])) < 1


def test_a_regions_curve_weighs_each_gauge_by_its_years(tmp_path):
    lcv, years = [0.15, 0.15, 0.25], [10, 10, 80]
    atlas = run(tmp_path, lmoments={"data": gumbel_sites(lcv, years), "duration": "1d"})
    assert atlas.table("growth")["growth"].item() == pytest.approx(gumbel_growth(0.23, 100))


def test_the_at_site_table_has_the_interval_factor(tmp_path):
    lcv = np.array([0.18, 0.2, 0.22])
    lmoments = {"data": gumbel_sites(lcv, 40), "duration": "1d", "interval_factor": 1.13}
    table = run(tmp_path, lmoments=lmoments).table("at_site")
    np.testing.assert_allclose(table["at_site"], 1.13 * 50 * gumbel_growth(lcv, 100))
    np.testing.assert_allclose(table["regional"], 1.13 * 50 * gumbel_growth(0.2, 100))


def test_quantiles_on_a_published_curve_carry_the_error_of_the_gauges_mean(tmp_path):
    years, periods = np.array([10, 40, 90]), np.array([2, 10, 100])
    curves = pd.DataFrame(
        {"region": "a", "return_period": periods, "growth": gumbel_growth(0.2, periods)}
    )
    table = run(
        tmp_path,
        stations=gumbel_sites(0.2, years).assign(region="a"),
        lmoments={"duration": "1d"},
        regions={"column": "region"},
        growth={"curves": curves, "distribution": "auto"},
    ).table("quantiles")
    standard_error = stats.gumbel_r.std(scale=0.2 / np.log(2)) / np.sqrt(years)
    width = np.log(table["upper"] / table["estimate"])
    np.testing.assert_allclose(width, stats.norm.ppf(0.95) * standard_error, rtol=0.01)


@pytest.mark.parametrize(("smooth", "least", "most"), [(False, 0.09, 0.11), (True, 0.0, 0.01)])
def test_a_kink_in_the_index_at_one_duration_is_smoothed(tmp_path, smooth, least, most):
    east = np.linspace(-1, 1, 12)
    stations = gumbel_sites([0.2] * 12, 40).assign(lon=10 + east, lat=45 + 0.1 * np.sin(9 * east))
    sites = pd.concat(
        stations.assign(duration_min=minutes, mean=minutes**0.5 * np.exp(kink * east))
        for minutes, kink in ((50, 0), (60, 0.1), (72, 0))
    )
    atlas = run(
        tmp_path,
        stations=stations[["station", "lon", "lat"]],
        lmoments={"data": sites},
        index={"predictors": ["lon"], "method": "regression"},
        durations={"smooth": smooth},
    )
    shorter, middle, longer = np.log(atlas.estimate(11, 45)["index"])
    assert least <= middle - (shorter + longer) / 2 <= most


def low_flows(folder, values, area, **settings):
    stations = pd.DataFrame({"station": np.arange(len(area)).astype(str), "area_km2": area})
    return run(
        folder,
        stations=stations.assign(**settings.pop("columns", {})),
        series={"data": as_series(values), "units": "m3/s", "extreme": "min", "duration": "7d"},
        index={"predictors": ["area_km2"]},
        return_periods=[10],
        growth={"distribution": "gam"},
        **settings,
    )


def test_a_regions_share_of_dry_years_is_of_all_its_years(tmp_path):
    area = np.array([10, 30, 100, 300])
    values = area[:, None] * np.random.default_rng(2).gamma(5, 0.002, (4, 40))
    values[0, :24] = 0
    regions = low_flows(tmp_path, values, area).table("regions")
    assert regions["zero_fraction"].item() == pytest.approx(24 / 160)


def test_held_out_low_flows_are_counted_below_their_estimate(tmp_path):
    area = np.geomspace(10, 1000, 20)
    values = area[:, None] * np.random.default_rng(3).gamma(5, 0.002, (20, 50))
    scores = low_flows(tmp_path, values, area).table("quantile_validation")
    rates = scores.set_index("return_period")["exceedance_rate"]
    assert rates[10] == pytest.approx(0.1, abs=0.03)
    assert rates[100] == pytest.approx(0.01, abs=0.01)


def test_a_catchment_beside_a_border_takes_its_own_regions_curve_unblended(tmp_path):
    lon, area = np.linspace(9, 11, 12), np.geomspace(10, 1000, 12)
    shapes = np.where(lon < 10, 3, 30)[:, None]
    values = area[:, None] * np.random.default_rng(4).gamma(shapes, 0.01 / shapes, (12, 200))
    columns = {"lon": lon, "lat": 45.0, "side": np.where(lon < 10, "west", "east")}
    atlas = low_flows(tmp_path, values, area, columns=columns, regions={"column": "side"})
    found = atlas.estimate([9.98, 10.02], [45, 45], covariates={"area_km2": 100})
    truths = stats.gamma.ppf(0.1, [3, 30], scale=[1 / 3, 1 / 30])
    np.testing.assert_allclose(found["estimate"] / found["index"], truths, rtol=0.08)


def test_the_atlas_has_the_checksum_of_every_file_that_it_was_made_from(tmp_path):
    folder = released.FOLDERS["ratios"]
    atlas = georfa.run(folder / "study.toml", tmp_path, report=False)
    files = [path for path in folder.iterdir() if path.is_file()]
    assert {"height.tif", "lake.geojson", "curves.csv"} < {path.name for path in files}
    assert atlas.metadata["inputs"] == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }
