"""Several return periods and durations of a design storm at once."""

import io
import sys
from itertools import product

import geopandas as gpd
import pandas as pd
import pytest
import released
import shapely
from commands import georfa_command
from swmm_engine import swmm_total

import georfa

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
HERE = {"lon": 10.1, "lat": 45.0}
PLACE = ["--lon", 10.1, "--lat", 45.0]


@pytest.fixture(scope="module")
def atlas():
    return released.saved("recorders_2")


def basins(*names):
    shapes = [shapely.box(10, 45, 10.1, 45.1), shapely.box(9.6, 45, 9.9, 45.2)]
    return {
        "area": gpd.GeoDataFrame({"site": names}, geometry=shapes, crs=4326),
        "reduction": "feh",
    }


def test_a_table_has_each_storm_as_it_would_be_alone(atlas, capfd):
    options = "--return-period", 100, "--return-period", "2,10", "--duration", "6h,1h"
    table = pd.read_csv(
        io.StringIO(georfa_command(capfd, "storm", atlas.path, *PLACE, *options).out)
    )
    storms = table.groupby(["duration_min", "return_period"], sort=False)
    assert list(storms.size().index) == list(product([60, 360], [2, 10, 100]))
    for (minutes, period), rows in storms:
        one = "--return-period", period, "--duration", minutes
        alone = pd.read_csv(
            io.StringIO(georfa_command(capfd, "storm", atlas.path, *PLACE, *one).out)
        )
        assert list(rows) == [*alone, "duration_min", "return_period"]
        pd.testing.assert_frame_equal(rows[list(alone)].reset_index(drop=True), alone)
    with pytest.raises(georfa.InputError, match="several storms"):
        georfa.plots.plot_storm(table)


def test_swmm_returns_the_design_depth_of_each_file(atlas, tmp_path, capfd):
    options = "--aep", "1,50", "--duration", "1h", "--duration", "6h", "--pattern", "chicago"
    done = georfa_command(
        capfd, "storm", atlas.path, *PLACE, *options, "--out", tmp_path / "set/a.dat"
    )
    assert "4 storms, a file each" in done.err and len(list((tmp_path / "set").iterdir())) == 4
    for duration, (aep, period) in product(["1h", "6h"], {1: 100, 50: 2}.items()):
        text = (tmp_path / "set" / f"a_{duration}_AEP{aep}.dat").read_text(encoding="utf-8")
        depth = atlas.estimate(**HERE, durations=duration, return_periods=period)["estimate"].item()
        assert swmm_total(tmp_path, text) == pytest.approx(depth, abs=0.002)
        assert f"{aep}% AEP storm" in text


def test_each_catchment_has_its_swmm_files(atlas, tmp_path):
    options = {"partial_duration": True, **basins("Río/Alto", "..")}
    atlas.design_storm(return_period=[1, 5], duration="6h", out=tmp_path / "a.dat", **options)
    depths = atlas.estimate(return_periods=[1, 5], durations="6h", **options)
    for depth, (site, period) in zip(
        depths["estimate"], product(["Río_Alto", ".."], [1, 5]), strict=True
    ):
        text = (tmp_path / f"a_{site}_6h_T{period}_partial_duration.dat").read_text(
            encoding="utf-8"
        )
        assert swmm_total(tmp_path, text) == pytest.approx(depth, abs=0.002)


@pytest.mark.skipif(sys.platform == "darwin", reason="no library")
def test_dss_has_a_record_for_each_storm_at_its_own_step(atlas, tmp_path):
    hecdss = pytest.importorskip("hecdss")
    options = basins("Alto", "وادي")
    asked = {"return_period": [10, 100], "duration": ["1h", "24h"], "pattern": "huff-2"}
    atlas.design_storm(**asked, **options, out=tmp_path / "set.dss")
    with hecdss.HecDss(str(tmp_path / "set.dss")) as file:
        names = [str(name) for name in file.get_catalog() if "PRECIP-INC" in str(name)]
        found = {
            tuple(name.split("/")[each] for each in (2, 5, 6)): sum(file.get(name).values)
            for name in names
        }
    depths = atlas.estimate(return_periods=[10, 100], durations=["1h", "24h"], **options)
    keys = [
        (site, step, f"T{period} {duration}")
        for site, (duration, step), period in product(
            ["ALTO", "2"], [("1H", "3Minute"), ("24H", "1Hour")], [10, 100]
        )
    ]
    totals = {
        (site, step, label.partition(" HUFF")[0]): total
        for (site, step, label), total in found.items()
    }
    assert totals == pytest.approx(dict(zip(keys, depths["estimate"], strict=True)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--duration 1h", "give a return period, or aep"),
        ("--return-period 2,10 --format swmm", "each of the 2 storms needs a file"),
        ("--return-period 2,10 --out a.csv --plot a.png", "draws one storm"),
        ("--return-period 2,1 --out a.dat", "--partial-duration"),
        ("--return-period 2 --duration 1h,90min --step 1h --out a.dat", "90"),
        ("--return-period 2 --duration 6h,24h --pattern nrcs-ii --out a.dat", "storm of 24 hours"),
        ("--return-period 2,10 --unit cm --out a.dat", "SWMM reads rainfall in"),
    ],
)
def test_a_set_is_written_whole_or_not_at_all(
    atlas, options, message, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    done = georfa_command(capfd, "storm", atlas.path, *PLACE, *options.split())
    assert done.status == 2 and message in done.err
    assert not list(tmp_path.iterdir())


def test_two_catchments_never_share_a_file(atlas, tmp_path):
    with pytest.raises(georfa.InputError, match="Give each a different one"):
        atlas.design_storm(return_period=10, out=tmp_path / "a.dat", **basins("a/b", "A B"))
    assert not list(tmp_path.iterdir())
