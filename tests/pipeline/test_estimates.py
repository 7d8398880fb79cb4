import io
import json
import shutil

import geopandas
import networks
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from commands import georfa_command
from scipy import optimize, special, stats

import georfa

COLUMNS = "site,lon,lat,duration_min,return_period,estimate,lower,upper,"
COLUMNS += "unit,index,index_se,region,warning,basis"
CENTRE = -70.0, -33.0
HERE = {"lon": -70.6, "lat": -33.1}
pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


@pytest.fixture(scope="module")
def network():
    stations, maxima = networks.simulate(count=60, centre=CENTRE)
    return stations.assign(side=np.where(stations["lon"] > CENTRE[0], "east", "west")), maxima


def build(network, out, workers=None, **settings):
    boundary = geopandas.GeoDataFrame(
        geometry=[shapely.box(-71, -33.7, -69, -31.5)], crs=4326
    ).to_crs(3857)
    defaults = {
        "regions": {"column": "side"},
        "growth": {"distribution": "gev"},
        "grid": {"resolution_km": 5, "boundary": boundary},
    }
    return georfa.run(
        networks.study(*network, **{**defaults, **settings}), out, workers=workers, report=False
    )


@pytest.fixture(scope="module")
def atlas(network, tmp_path_factory):
    return build(network, tmp_path_factory.mktemp("estimates") / "atlas")


@pytest.fixture(scope="module")
def hard(network, tmp_path_factory):
    growth = {"distribution": "gev", "borders": "hard"}
    return build(network, tmp_path_factory.mktemp("hard"), growth=growth, grid=False)


@pytest.fixture(scope="module")
def influence(network, tmp_path_factory):
    return build(
        network, tmp_path_factory.mktemp("influence"), growth={"method": "influence"}, grid=False
    )


def test_tables_begin_with_the_documented_columns(atlas):
    expected = {
        "stations": "station,lon,lat,duration_min,n,mean,t,t3,t4,region,discordancy,used,reason",
        "regions": "region,duration_min,n_stations,h1,h2,h3,z_glo,z_gev",
        "growth": "region,duration_min,return_period,growth,bias,rmse,lower,upper",
        "quantiles": "station,duration_min,return_period,estimate,lower,upper",
        "validation": (
            "method,duration_min,rmse_log,median_relative_error,nse,relative_bias,coverage"
        ),
    }
    for name, header in expected.items():
        assert (
            (atlas.path / "tables" / f"{name}.csv").read_text(encoding="utf-8").startswith(header)
        )
    assert ",".join(atlas.estimate(**HERE).columns) == COLUMNS
    assert (
        json.loads((atlas.path / "atlas.json").read_text(encoding="utf-8"))["format_version"] == 3
    )


@pytest.mark.parametrize("method", ["atlas", "hard", "influence"])
def test_estimates_are_near_the_planted_truth(method, request):
    fresh, _ = networks.simulate(count=200, years=1, seed=99, centre=CENTRE, gap=0.3)
    found = request.getfixturevalue(method).estimate(fresh["lon"], fresh["lat"], return_periods=100)
    error = np.log(
        found["estimate"] / (fresh["true_index"] * networks.true_growth(fresh["lon"], 0.99, CENTRE))
    )
    assert np.sqrt(np.nanmean(error**2)) < 0.1
    assert found["estimate"].notna().mean() > 0.95


def test_every_cell_equals_the_estimate_at_its_centre_and_is_ordered(atlas):
    grids = {}
    for period in (2, 10, 100):
        for column, ending in (("estimate", ""), ("lower", "_lower"), ("upper", "_upper")):
            with rasterio.open(
                atlas.path / "rasters" / f"depth_1d_T{period}{ending}.tif"
            ) as raster:
                band = raster.read(1, masked=True)
                x, y = raster.xy(*np.nonzero(~band.mask))
                found = atlas.estimate(x, y, crs=raster.crs, return_periods=period)
            grids[period, column] = band.compressed()
            np.testing.assert_allclose(grids[period, column], found[column], rtol=1e-3)
        assert (grids[period, "lower"] < grids[period, "estimate"]).all()
        assert (grids[period, "estimate"] < grids[period, "upper"]).all()
    assert len(grids[2, "estimate"]) > 1000
    assert (grids[2, "estimate"] < grids[10, "estimate"]).all()
    assert (grids[10, "estimate"] < grids[100, "estimate"]).all()


def test_a_seed_fixes_the_numbers_for_any_number_of_workers(atlas, network, tmp_path):
    again, other = (
        build(network, tmp_path / "a", workers=3),
        build(network, tmp_path / "b", seed=2, grid=False),
    )
    for name in atlas.tables:
        pd.testing.assert_frame_equal(again.table(name), atlas.table(name), check_exact=True)
    pd.testing.assert_frame_equal(again.estimate(**HERE), atlas.estimate(**HERE), check_exact=True)
    assert not np.allclose(
        other.table("growth")["upper"], atlas.table("growth")["upper"], rtol=1e-6
    )


def test_any_return_period_follows_an_independently_fitted_gev(hard, network):
    stations, maxima = network
    west = maxima[maxima["station"].isin(stations.loc[stations["side"] == "west", "station"])]
    moments = np.array([stats.lmoment(rows["value"]) for _, rows in west.groupby("station")])
    t, t3 = np.mean(moments[:, 1] / moments[:, 0]), np.mean(moments[:, 2])
    k = optimize.brentq(lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - 3 - t3, -0.9, 0.9)
    scale = t * k / ((1 - 2**-k) * special.gamma(1 + k))
    periods = np.array([1.1, 2.33, 25, 100, 750, 10_000])
    expected = 1 + scale * (stats.genextreme.ppf(1 - 1 / periods, k) - stats.genextreme.mean(k))
    found = hard.estimate(**HERE, return_periods=periods)
    np.testing.assert_allclose(found["estimate"] / found["index"], expected, rtol=2e-4)
    assert found["warning"].str.contains("beyond what the region's data support").tolist() == [
        False
    ] * 5 + [True]


def steps_along_a_transect(atlas):
    lon = np.arange(-70.5, -69.5, 0.1 / 93.4)
    found = atlas.estimate(
        lon, np.full(len(lon), -33.0), return_periods=100, covariates={"map_mm": 800}
    )
    assert set(found["region"]) == {"west", "east"}
    return np.abs(np.diff(np.log(found["estimate"])))


def test_only_hard_borders_have_a_cliff(atlas, hard, influence):
    assert steps_along_a_transect(atlas).max() < 0.01
    assert steps_along_a_transect(influence).max() < 0.01
    assert steps_along_a_transect(hard).max() > 0.2


def test_the_reverse_question_undoes_the_forward_one(atlas):
    forward = atlas.estimate(**HERE, return_periods=37).iloc[0]
    assert atlas.return_period(forward["estimate"], **HERE)[
        "return_period"
    ].item() == pytest.approx(37, rel=1e-3)
    assert atlas.return_period(forward["upper"], **HERE)["lower"].item() == pytest.approx(
        37, rel=1e-2
    )
    assert atlas.return_period(forward["lower"], **HERE)["upper"].item() == pytest.approx(
        37, rel=1e-2
    )
    assert "rarer than" in atlas.return_period(5000, **HERE)["warning"].item()
    assert "nearly every year" in atlas.return_period(1, **HERE)["warning"].item()


def test_units_series_and_uplift_are_applied_and_recorded(atlas):
    plain = atlas.estimate(**HERE, return_periods=1 / (1 - np.exp(-1 / 2))).iloc[0]
    options = {"unit": "inches", "intensity": True, "partial_duration": True, "uplift_percent": 20}
    found = atlas.estimate(**HERE, return_periods=2, **options).iloc[0]
    for column in ("estimate", "lower", "upper"):
        assert found[column] == pytest.approx(plain[column] * 1.2 / 25.4 / 24)
    assert found["unit"] == "in/h"
    applied = "partial-duration return periods (Langbein); climate uplift of 20%"
    assert found["basis"] == f"{plain['basis']}; {applied}"
    assert atlas.return_period(found["estimate"], **HERE, **options)[
        "return_period"
    ].item() == pytest.approx(2, rel=1e-3)


def test_a_batch_keeps_its_order_and_marks_what_is_not_covered(atlas):
    points = pd.DataFrame(
        {
            "site": ["007", "sea", "edge", "far"],
            "lon": [-70.6, -80, -71.03, -70],
            "lat": [-33.1, -33, -33, -31.55],
        }
    )
    found = atlas.estimate(points=points, return_periods=10).set_index("site")
    assert list(found.index) == list(points["site"])
    assert found.loc["007", "estimate"] == pytest.approx(
        atlas.estimate(**HERE, return_periods=10)["estimate"].item(), rel=1e-6
    )
    assert found.loc["sea", ["estimate", "lower", "upper", "index"]].isna().all()
    assert found.loc["sea", "warning"] == "outside the atlas"
    assert "outside the mapped boundary" in found.loc["edge", "warning"]
    assert "from any gauge" in found.loc["far", "warning"]
    assert found.loc[["edge", "far"], "estimate"].gt(0).all()


def test_a_known_covariate_replaces_its_surface(atlas):
    points = pd.DataFrame(
        {**HERE, "site": ["surface", "wetter", "summit"], "map_mm": [np.nan, 900, 50_000]}
    )
    found = atlas.estimate(points=points, return_periods=10).set_index("site")
    assert found.loc["surface", "index"] == pytest.approx(
        atlas.estimate(**HERE)["index"][0], rel=1e-6
    )
    assert (
        found.loc["surface", "index"] * 1.1
        < found.loc["wetter", "index"]
        < found.loc["summit", "index"]
        < 150
    )
    assert "outside the gauges' range" in found.loc["summit", "warning"]


def test_nearest_gauges_agree_with_geodesics(atlas, network):
    stations = network[0]
    count = len(stations)
    metres = pyproj.Geod(ellps="WGS84").inv(
        [HERE["lon"]] * count, [HERE["lat"]] * count, stations["lon"], stations["lat"]
    )[2]
    nearest = atlas.nearest_gauges(**HERE, count=4)
    assert list(nearest["station"]) == list(stations["station"][np.argsort(metres)[:4]])
    np.testing.assert_allclose(nearest["distance_km"], np.sort(metres)[:4] / 1000, rtol=1e-4)


def test_held_out_years_exceed_the_ten_year_estimate_about_a_tenth_of_the_time(atlas):
    scores = atlas.table("quantile_validation").set_index(["scheme", "return_period"])
    assert scores.loc[("leave_one_out", 10), "exceedance_rate"] == pytest.approx(0.1, abs=0.02)
    assert scores.loc[("spatial_blocks", 100), "station_years"] == 60 * 40


def test_a_study_across_the_date_line(tmp_path):
    stations, maxima = networks.simulate(centre=(180.0, -17.0))
    halves = [shapely.box(179, -17.7, 180, -16.3), shapely.box(-180, -17.7, -179, -16.3)]
    grid = {"resolution_km": 10, "boundary": geopandas.GeoDataFrame(geometry=halves, crs=4326)}
    atlas = georfa.run(
        networks.study(stations, maxima, grid=grid), tmp_path / "atlas", report=False
    )
    depths = atlas.estimate([179.9999, -179.9999, 180.0001], [-17.0] * 3, return_periods=10)[
        "estimate"
    ]
    np.testing.assert_allclose(depths, depths[0], rtol=1e-3)
    with rasterio.open(atlas.path / "rasters" / "depth_1d_T10.tif") as raster:
        area = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(halves[0])[0]) * 2 / 1e6
        assert raster.read(1, masked=True).count() * 100 == pytest.approx(area, rel=0.1)


def test_the_command_prints_each_format_from_a_moved_atlas(atlas, tmp_path, capfd):
    moved = shutil.copytree(atlas.path, tmp_path / "moved")
    place = ["estimate", moved, "--lon", "-70.6", "--lat", "-33.1"]
    expected = atlas.estimate(**HERE)
    as_csv = georfa_command(capfd, *place, "--format", "csv").out
    assert as_csv.splitlines()[0] == COLUMNS
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(as_csv))["estimate"], expected["estimate"], rtol=1e-5
    )
    as_json = json.loads(georfa_command(capfd, *place, "--format", "json").out)
    assert [row["upper"] for row in as_json] == pytest.approx(list(expected["upper"]), rel=1e-5)
    table = georfa_command(capfd, *place).out
    assert f"{expected['estimate'][1]:.1f}" in table
    assert atlas.nearest_gauges(**HERE)["station"][0] in table
    assert "fixed observation days" in table
    assert "annual maxima" in table
    assert "annual maxima" not in georfa_command(capfd, *place, "--partial-duration").out
    assert (
        georfa_command(
            capfd, *place, "--wide", "--out", tmp_path / "idf.xlsx", "--plot", tmp_path / "idf.png"
        ).status
        == 0
    )
    sheet = pd.read_excel(tmp_path / "idf.xlsx", engine="openpyxl").set_index("statistic")
    np.testing.assert_allclose(
        sheet.loc["lower", ["T2", "T10", "T100"]].astype(float), expected["lower"], rtol=1e-5
    )
    assert (tmp_path / "idf.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "return period of 10.0 years"
        in georfa_command(capfd, *place, "--depth", expected["estimate"][1]).out
    )


def test_the_command_reads_a_points_file(atlas, tmp_path, capfd):
    (tmp_path / "sites.csv").write_text(
        "Station;Longitude;Latitude\n=1+1;-70,6;-33,1\nNA;0,5;0,5\n"
    )
    done = georfa_command(
        capfd,
        "estimate",
        atlas.path,
        "--points",
        tmp_path / "sites.csv",
        "--out",
        tmp_path / "result.csv",
    )
    result = pd.read_csv(tmp_path / "result.csv", keep_default_na=False)
    assert (done.status, done.out) == (0, "")
    assert "outside the atlas (3 of 6 rows)" in done.err
    assert list(result["site"]) == ["'=1+1"] * 3 + ["NA"] * 3
    assert list(result["estimate"][3:]) == [""] * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--lon 20 --lat 20", "is outside the atlas"),
        ("--lon -33.1 --lat -70.6", "Are lon and lat swapped?"),
        ("--lon 350000 --lat 6300000", "give their crs"),
        ("--lon nan --lat 1", "no coordinates"),
        ("--lon -70.6", "both lon and lat"),
        ("", "Say where"),
        ("--points absent.csv", "absent.csv"),
        ("HERE --duration 5min", "depth ratios"),
        ("HERE --return-period 1", "between 1.001 and 100,000"),
        ("HERE --return-period ten", "takes numbers"),
        ("HERE --unit cfs", "This atlas is in mm"),
        ("HERE --covariate map=3", "not a predictor"),
        ("HERE --uplift-percent -100", "percentage above -100"),
        ("HERE --depth -3", "positive number"),
        ("HERE --crs nonsense", "not a coordinate system"),
    ],
)
def test_bad_questions_get_one_plain_message(atlas, capfd, arguments, message):
    done = georfa_command(
        capfd, "estimate", atlas.path, *arguments.replace("HERE", "--lon -70.6 --lat -33.1").split()
    )
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert len(done.err.splitlines()) == 1
