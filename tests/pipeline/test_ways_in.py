from pathlib import Path

import geopandas
import networks
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from commands import georfa_command
from scipy import stats

import georfa
from georfa.errors import InputError
from georfa.frequency.distributions import FAMILIES

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


def test_golestan_gives_the_published_curves_and_site_quantiles(tmp_path, capfd):
    assert georfa_command(capfd, "example", "golestan", tmp_path).status == 0
    done = georfa_command(capfd, "run", tmp_path / "study.toml", "--no-report")
    assert done.status == 0
    assert "42 gauges are used" in done.out
    assert "5 of 47 gauges are left out" in done.err
    atlas = georfa.Atlas.open(tmp_path / "atlas")
    assert not (atlas.path / "report.html").exists()
    assert "data/stations.csv" in atlas.metadata["inputs"]
    assert str(tmp_path) not in (atlas.path / "atlas.json").read_text(encoding="utf-8")

    curves = pd.read_csv(ROOT / "tests/data/papers/golestan_growth_curves.csv")
    np.testing.assert_allclose(
        atlas.table("growth")[["growth", "lower", "upper"]],
        curves[["growth", "lower90", "upper90"]],
    )
    # The ratios that give Table V, recomputed with lmomRFA.
    np.testing.assert_allclose(
        atlas.table("regions")["t"], [0.2210, 0.1997, 0.1825, 0.1981, 0.2020], atol=5e-4
    )
    printed = pd.read_csv(
        ROOT / "tests/data/papers/golestan_site_quantiles.csv", index_col="station"
    )
    printed.loc["Zaringol", "T50"] = 109.19
    ours = atlas.table("quantiles").pivot(
        index="station", columns="return_period", values="estimate"
    )
    np.testing.assert_allclose(ours.loc[printed.index], printed, rtol=1e-3)
    beyond = atlas.estimate(54.44, 36.84, return_periods=[200, 1000])
    assert beyond["warning"].str.contains("beyond").tolist() == [False, True]
    assert np.diff(beyond["upper"] / beyond["estimate"]) > 0


def test_an_example_never_overwrites_edits(tmp_path, capfd):
    (tmp_path / "study.toml").write_text("mine")
    done = georfa_command(capfd, "example", "golestan", tmp_path)
    assert (done.status, (tmp_path / "study.toml").read_text()) == (2, "mine")
    assert "Did you mean 'golestan'" in georfa_command(capfd, "example", "golesta", tmp_path).err


def test_site_lmoments_give_the_same_estimates_as_their_series(tmp_path):
    stations, maxima = networks.simulate()
    from_series = georfa.run(
        networks.study(stations, maxima, grid=False), tmp_path / "a", report=False
    )
    sites = from_series.table("stations")[["station", "n", "mean", "t", "t3", "t4", "t5"]]
    points = geopandas.points_from_xy(stations["lon"], stations["lat"])
    study = georfa.Study(
        stations=geopandas.GeoDataFrame(
            stations[["station", "map_mm"]], geometry=points, crs=4326
        ).to_crs(3035),
        lmoments={"data": sites.assign(mean=sites["mean"] / 25.4), "duration": "1d", "units": "in"},
        index={"predictors": ["map_mm"]},
        return_periods=[2, 10, 100],
        grid=False,
    )
    from_sites = georfa.run(study, tmp_path / "b", report=False)
    np.testing.assert_allclose(
        from_sites.estimate(10.4, 45)["estimate"],
        from_series.estimate(10.4, 45)["estimate"],
        rtol=1e-3,
    )
    assert "correlation between gauges" in " ".join(from_sites.metadata["basis"])


def test_unusable_gauges_are_named_and_the_run_carries_on(tmp_path):
    stations, maxima = networks.simulate(count=30)
    maxima.loc[maxima["station"] == "G000", "value"] = 51.0
    maxima.loc[maxima["station"] == "G001", "value"] = 0
    maxima = maxima[
        ((maxima["station"] != "G002") | (maxima["year"] < 1982)) & (maxima["station"] != "G003")
    ]
    atlas = georfa.run(networks.study(stations, maxima, grid=False), tmp_path, report=False)
    table = atlas.table("stations").set_index("station")
    assert list(table.index[~table["used"]]) == ["G000", "G001", "G002", "G003"]
    assert list(table["reason"][:4]) == [
        "all values are equal",
        "all values are zero",
        "2 years, fewer than 15",
        "no values",
    ]
    assert table["region"][:4].isna().all()
    assert any("G000" in warning for warning in atlas.warnings)


def test_polygons_are_the_hard_borders(tmp_path):
    halves = {"low": shapely.box(8, 44, 10, 46), "high": shapely.box(10, 44, 12, 46)}
    polygons = geopandas.GeoDataFrame(
        {"name": list(halves)}, geometry=list(halves.values()), crs=4326
    )
    regions = {"polygons": polygons, "column": "name"}
    study = networks.study(
        *networks.simulate(), regions=regions, growth={"borders": "hard"}, grid=False
    )
    found = georfa.run(study, tmp_path, report=False).estimate(
        [9.999, 10.001] * 3, np.repeat([44.6, 45, 45.4], 2), return_periods=2
    )
    assert list(found["region"]) == ["low", "high"] * 3


def test_a_heterogeneous_region_is_said_to_be_so(tmp_path, capfd):
    atlas = georfa.run(
        networks.study(*networks.simulate(), regions={"count": 1}), tmp_path, report=False
    )
    assert atlas.table("regions")["h1"].item() > 2
    assert atlas.estimate(10, 45)["warning"].str.contains("heterogeneous").all()
    assert (
        "heterogeneous" in georfa_command(capfd, "estimate", tmp_path, "--lon", 10, "--lat", 45).out
    )
    with rasterio.open(tmp_path / "rasters" / "depth_1d_T100.tif") as raster:
        assert "Heterogeneous" in " ".join(raster.tags().values())


@pytest.mark.parametrize("family", FAMILIES)
def test_every_distribution_reaches_the_rasters(family, tmp_path):
    stations, maxima = networks.simulate(count=44, years=60)
    west = stations[stations["lon"] < 10]
    settings = {
        "regions": {"count": 1},
        "growth": {"distribution": family, "simulations": 100, "borders": "hard"},
        "index": {"method": "regression"},
    }
    study = networks.study(
        west, maxima[maxima["station"].isin(west["station"])], return_periods=[10], **settings
    )
    atlas = georfa.run(study, tmp_path, report=False)
    found = atlas.estimate(9.5, 45).iloc[0]
    assert atlas.table("regions")["distribution"].item() == family
    assert found["lower"] < found["estimate"] < found["upper"]
    assert found["estimate"] / found["index"] == pytest.approx(
        networks.true_growth(9.5, 0.9), rel=0.05
    )
    with rasterio.open(tmp_path / "rasters" / "depth_1d_T10.tif") as raster:
        assert raster.read(1, masked=True).mean() == pytest.approx(found["estimate"], rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[table["region"] != 3], "no curve for region 3"),
        (lambda table: table.drop(columns="upper90"), "only one of the columns"),
        (lambda table: table.replace({"growth": {2.3332: 3.3332}}), "outside its lower and upper"),
        (
            lambda table: table.filter(["region", "return_period", "growth"]).replace(
                {2.3332: 3.3332}
            ),
            "must rise",
        ),
    ],
)
def test_faulty_published_curves_are_refused(change, message, tmp_path):
    study = georfa.Study(
        stations=ROOT / "data/golestan/stations.csv",
        lmoments={"columns": {"mean": "index_mm"}, "duration": "1d"},
        regions={"column": "region"},
        growth={"curves": change(pd.read_csv(ROOT / "data/golestan/growth_curves.csv"))},
    )
    with pytest.raises(InputError, match=message):
        georfa.run(study, tmp_path)


def test_a_season_is_recorded_with_every_estimate(tmp_path):
    stations, _ = networks.simulate(count=6)
    months = pd.MultiIndex.from_product(
        [stations["station"], range(1980, 2010), range(1, 13)], names=["station", "year", "month"]
    )
    totals = months.to_frame(index=False).assign(
        value=np.random.default_rng(0).gamma(4, 20, len(months))
    )
    study = georfa.Study(
        stations=stations, series={"data": totals, "season": [4, 10]}, growth={"tail": "lower"}
    )
    atlas = georfa.run(study, tmp_path, report=False)
    found = atlas.estimate(stations["lon"][0], stations["lat"][0], return_periods=[2, 10])
    assert set(found["basis"]) == {"April to October only"}
    # The wettest of seven months, on the lower tail.
    np.testing.assert_allclose(
        found["estimate"], stats.gamma.ppf(np.array([0.5, 0.1]) ** (1 / 7), 4, scale=20), rtol=0.08
    )
    with rasterio.open(tmp_path / "rasters" / "depth_1mo_T10.tif") as raster:
        assert "Only April to October" in " ".join(raster.tags().values())
