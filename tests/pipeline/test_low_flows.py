import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import georfa_command
from scipy import stats

import georfa

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


def by_hand(family, values, f):
    """Hosking and Wallis's closed forms, on scipy's L-moments."""
    l1, l2, t3, _ = stats.lmoment(values)
    if family == "ln2":
        sigma = np.sqrt(2) * stats.norm.ppf((1 + l2 / l1) / 2)
        return stats.lognorm.ppf(f, sigma, scale=l1 * np.exp(-(sigma**2) / 2))
    assert family == "glo"
    k, alpha = -t3, l2 * np.sinc(t3)
    return l1 - alpha * (1 / k - np.pi / np.sin(k * np.pi)) + alpha * (1 - ((1 - f) / f) ** k) / k


def test_delaware_7q10_and_7q2_agree_with_independent_calculations(tmp_path, capfd):
    atlas = georfa.run(ROOT / "examples/delaware/study.toml", tmp_path, report=False)
    daily = pd.read_csv(
        ROOT / "data/delaware_flow/daily_flow_m3s.csv.gz", index_col="date", parse_dates=True
    )
    ours = atlas.table("quantiles").set_index(["station", "return_period"])
    years = [
        rows
        for _, rows in daily.groupby(daily.index.year + (daily.index.month >= 4))
        if len(rows) >= 365
    ]
    minima = pd.DataFrame([rows.rolling(7).mean().min() for rows in years])
    chosen = atlas.table("at_site_fits").query("chosen").set_index("station")["distribution"]
    for station, flows in minima.items():
        logs = np.log(flows)
        # The US Geological Survey's customary method, log-Pearson III by moments, shares only the
        # data with ours.
        customary = stats.pearson3(stats.skew(logs, bias=False), logs.mean(), logs.std())
        for period in (2, 10):
            row = ours.loc[(station, period)]
            assert row["estimate"] == pytest.approx(
                by_hand(chosen[station], flows, 1 / period), rel=1e-6
            )
            assert row["lower"] < np.exp(customary.ppf(1 / period)) < row["upper"]
    np.testing.assert_allclose(
        atlas.table("stations").set_index("station")["mean"], minima.mean(), rtol=1e-3
    )
    assert set(ours["source"]) == {"at_site"}
    assert not (tmp_path / "rasters").exists()
    done = georfa_command(capfd, "estimate", tmp_path)
    assert done.status == 2
    assert "tables/quantiles.csv" in done.err


def test_a_power_law_of_area_with_dry_years_and_no_coordinates(tmp_path, capfd):
    random = np.random.default_rng(3)
    area = np.geomspace(20, 5000, 25)
    flows = (
        0.01
        * area[:, None] ** 0.9
        * random.gamma(4, 1 / 4, (25, 60))
        * (random.random((25, 60)) > 0.15)
    )
    ids = [f"river {number}" for number in range(25)]
    minima = pd.DataFrame(
        {
            "station": np.repeat(ids, 60),
            "year": np.tile(np.arange(1950, 2010), 25),
            "value": flows.ravel(),
        }
    )
    study = georfa.Study(
        stations=pd.DataFrame({"station": ids, "area_km2": area}),
        series={"data": minima, "units": "m3/s", "extreme": "min", "duration": "7d"},
        index={"predictors": ["area_km2"]},
        regions={"count": 1},
        return_periods=[2, 4, 10],
    )
    atlas = georfa.run(study, tmp_path, report=False)
    done = georfa_command(
        capfd, "estimate", tmp_path, "--covariate", "area_km2=300", "--format", "csv"
    )
    found = pd.read_csv(io.StringIO(done.out))
    truth = (
        0.01 * 300**0.9 * stats.gamma.ppf((np.array([1 / 2, 1 / 4]) - 0.15) / 0.85, 4, scale=1 / 4)
    )
    np.testing.assert_allclose(found["estimate"], [*truth, 0], rtol=0.08)
    assert (
        (found["lower"] >= 0)
        & (found["lower"] <= found["estimate"])
        & (found["estimate"] <= found["upper"])
    ).all()
    assert atlas.return_period(truth[0], covariates={"area_km2": 300})[
        "return_period"
    ].item() == pytest.approx(2, rel=0.1)
    batch = atlas.estimate(
        points=pd.DataFrame({"site": ["a", "b"], "area_km2": [300, None]}), return_periods=2
    )
    assert batch["estimate"][0] == pytest.approx(found["estimate"][0], rel=1e-5)
    assert "no value of area_km2" in batch["warning"][1]
    assert atlas.table("validation").query("method == 'georfa'")["rmse_log"].item() < 0.15


def test_france_runs_with_area_as_predictor(shared, tmp_path):
    folder = shared / "networks" / "france_flow"
    series = {"path": folder / "daily.csv.gz", "units": "m3/s", "duration": "7d"}
    study = georfa.Study(
        stations=folder / "stations.csv", series=series, index={"predictors": ["area_km2"]}
    )
    atlas = georfa.run(study, tmp_path, report=False)
    gauges = atlas.table("stations")
    slope, intercept = np.polyfit(np.log(gauges["area_km2"]), np.log(gauges["mean"]), 1)
    points = pd.DataFrame({"site": ["a"], "area_km2": [500], "region": ["1"]})
    by_region = atlas.estimate(points=points)
    assert by_region["index"][0] == pytest.approx(np.exp(intercept) * 500**slope, rel=0.02)
    here = gauges.query("region == '1'").iloc[0]
    by_place = atlas.estimate(
        points=points.drop(columns="region").assign(lon=here["lon"], lat=here["lat"])
    )
    # The place gives the region's curve, and an index that leans on the gauges around.
    np.testing.assert_allclose(
        *(each["estimate"] / each["index"] for each in (by_place, by_region))
    )
    assert (atlas.table("quantiles")[["estimate", "lower"]] >= 0).all(axis=None)


def catchments(folder, geology, **index):
    """Sixty catchments whose yield follows their place, or else differs by chance."""
    random = np.random.default_rng(3)
    lon, lat, area = (
        random.uniform(9, 11, 60),
        random.uniform(44, 46, 60),
        np.geomspace(20, 900, 60),
    )
    yields = np.sin(2 * lon) * np.cos(2 * lat) if geology else random.normal(0, 0.5, 60)
    stations = pd.DataFrame({"station": range(60), "lon": lon, "lat": lat, "area_km2": area})
    minima = 0.002 * (area * np.exp(yields))[:, None] * random.lognormal(-0.02, 0.2, (60, 25))
    rows = pd.DataFrame(minima, columns=range(1990, 2015)).rename_axis("station")
    rows = rows.melt(var_name="year", ignore_index=False).reset_index()
    study = georfa.Study(
        stations=stations,
        series={"data": rows, "units": "m3/s", "extreme": "min", "duration": "7d"},
        index={"predictors": ["area_km2"], **index},
        regions={"count": 1, "refine": False},
        growth={"simulations": 100},
    )
    return georfa.run(study, folder, report=geology and not index)


def test_catchments_are_kriged_where_that_scores_better(tmp_path):
    atlas = catchments(tmp_path / "kriged", geology=True)
    plain = catchments(tmp_path / "plain", geology=True, method="regression")
    points = pd.DataFrame(
        {"lon": [10.2, None], "lat": [45.4, None], "area_km2": 100, "region": "1"}
    )
    found, regressed = (each.estimate(points=points, return_periods=10) for each in (atlas, plain))
    assert found["index"][0] == pytest.approx(0.2 * np.exp(np.sin(20.4) * np.cos(90.8)), rel=0.15)
    assert found["index_se"][0] < regressed["index_se"][0] / 2
    # Without coordinates, a catchment gets what the regression alone knows.
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(found[columns][1:], regressed[columns][1:])
    assert found["warning"].str.contains("no coordinates").tolist() == [False, True]
    alone = atlas.estimate(covariates={"area_km2": 100}, return_periods=10)
    assert alone["estimate"][0] == pytest.approx(found["estimate"][1])
    assert (
        catchments(tmp_path / "none", geology=False).table("index_models")["method"][0]
        == "regression"
    )
