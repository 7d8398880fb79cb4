"""Partial-duration maps, annual exceedance probabilities, and litres a second on a hectare."""

import io
import math
import re

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import rasterio
import released
import xarray
from commands import georfa_command
from numpy.testing import assert_allclose

import georfa
from georfa import plots

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
HERE = {"lon": 10.1, "lat": 45.0}
PLACE = ["--lon", 10.1, "--lat", 45.0]
SMALL = {"durations": "1h", "resolution_km": 30}
# Langbein: an event that comes once a year is in 63.21% of years.
ONCE_A_YEAR = 1 / (1 - math.exp(-1))


@pytest.fixture(scope="module")
def saved():
    return released.saved("recorders_2")


def new_axes():
    return matplotlib.figure.Figure().add_subplot()


def test_a_partial_duration_cell_is_the_point_estimate(saved, tmp_path, capfd, cell_centres):
    options = "--partial-duration --return-period 1 --unit l/s/ha --duration 15min"
    done = georfa_command(
        capfd, "export", saved.path, "--out", tmp_path, "--resolution-km", 30, *options.split()
    )
    assert done.status == 0, done.err
    for column, ending in (("estimate", ""), ("upper", "_upper")):
        with rasterio.open(tmp_path / f"intensity_15min_T1_partial_duration{ending}.tif") as raster:
            values, (lon, lat) = raster.read(1, masked=True), cell_centres(raster)
            tags = raster.tags()
        cells = {"lon": lon[~values.mask], "lat": lat[~values.mask], "durations": 15}
        depths = saved.estimate(**cells, return_periods=ONCE_A_YEAR)[column]
        assert_allclose(values.compressed(), depths * 10_000 / 900, rtol=1e-6)
        points = saved.estimate(**cells, return_periods=1, partial_duration=True, unit="l/s/ha")
        assert_allclose(values.compressed(), points[column], rtol=1e-6)
    assert (tags["return_period"], tags["series"]) == ("1", "partial_duration")
    assert "1-year (partial-duration)" in tags["description"] and tags["units"] == "l/s/ha"
    said = " ".join(text for name, text in tags.items() if name.startswith("basis"))
    assert "Langbein" in said and "those of annual maxima" not in said and "scaling" not in said


@pytest.mark.parametrize("format", ["geotiff", "ascii", "netcdf", "png"])
def test_no_file_of_design_values_takes_the_name_of_another_kind(saved, tmp_path, format):
    kinds = {
        "": {"return_periods": 10},
        "partial_duration": {"return_periods": 10, "partial_duration": True},
        "aep": {"aep": 10},
    }
    names = []
    for word, options in kinds.items():
        paths = saved.export(tmp_path, format=format, **SMALL, **options)
        own = [path.name for path in paths if not path.name.startswith(("index", "regions"))]
        assert own and all(word in name.lower() for name in own)
        names += own
    assert len(set(names)) == len(names) and all((tmp_path / name).exists() for name in names)


def test_the_index_is_the_same_file_in_any_series(saved, tmp_path):
    for name, partial in (("annual", False), ("partial", True)):
        saved.export(tmp_path / name, **SMALL, return_periods=2, partial_duration=partial)
    first, second = (tmp_path / name / "index_1h.tif" for name in ("annual", "partial"))
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    ("options", "periods", "annual", "title"),
    [
        ({"aep": [1, 20]}, [5, 100], [5, 100], "20% AEP"),
        (
            {"return_periods": [1, 2], "partial_duration": True},
            [1, 2],
            [ONCE_A_YEAR, 100 / 39.35],
            "partial-duration",
        ),
    ],
)
def test_a_cube_says_what_its_periods_are(saved, tmp_path, options, periods, annual, title):
    grids = saved.to_xarray(**SMALL, **options)
    with xarray.open_dataset(saved.export(tmp_path / "a.nc", **SMALL, **options)[0]) as written:
        xarray.testing.assert_identical(written, grids)
    assert grids["return_period"].values.tolist() == periods
    assert ("Partial" in grids["return_period"].long_name) == ("partial_duration" in options)
    expected = saved.to_xarray(**SMALL, return_periods=annual)
    assert_allclose(grids["depth"], expected["depth"], rtol=1e-4)
    ax = plots.plot_isopluvials(grids["depth"].isel(return_period=0), ax=new_axes())
    assert title in ax.get_title("left")


def test_compare_knows_a_partial_duration_raster_by_its_tags(saved, tmp_path):
    path = saved.export(tmp_path, **SMALL, return_periods=2, partial_duration=True)[0]
    assert_allclose(saved.compare(path).tables["ratios"][["least", "largest"]], 1, rtol=1e-5)


def test_an_aep_is_its_return_period_under_another_heading(saved, capfd):
    table = saved.estimate(**HERE, aep=[1, 63.2, 3])
    expected = saved.estimate(**HERE, return_periods=[100, 100 / 63.2, 100 / 3])
    pd.testing.assert_frame_equal(table.drop(columns="aep_percent"), expected)
    assert table["aep_percent"][:3].tolist() == [63.2, 3, 1]
    steps = saved.explain(**HERE, duration="1h", aep=1)
    pd.testing.assert_frame_equal(steps, saved.explain(**HERE, duration="1h", return_period=100))
    assert "1% AEP" in plots.plot_idf(table, ax=new_axes()).get_legend_handles_labels()[1]

    command = "estimate", saved.path, *PLACE, "--aep", "1%,20"
    assert re.search(
        r"20% AEP +1% AEP\nDuration +5 yr +100 yr", georfa_command(capfd, *command).out
    )
    assert re.search(
        r"20% AEP +1% AEP", georfa_command(capfd, *command, "--equation", "talbot").out
    )
    wide = pd.read_csv(
        io.StringIO(georfa_command(capfd, *command, "--wide", "--format", "csv").out)
    )
    assert_allclose(wide["1% AEP"][::3], expected.query("return_period == 100")["estimate"], 1e-3)
    assert "aep_percent" not in wide


@pytest.mark.parametrize(
    "unit", ["l/s/ha", "L/(s·ha)", "l/(s*ha)", "l/(s ha)", "l/s.ha", "L s^-1 ha^-1", "lps/ha"]
)
def test_a_millimetre_an_hour_is_2_778_litres_a_second_on_a_hectare(saved, unit):
    table = saved.estimate(**HERE, unit=unit)
    assert set(table["unit"]) == {"l/s/ha"}
    assert_allclose(table["lower"], 2.778 * saved.estimate(**HERE, unit="mm/h")["lower"], 1e-4)


def test_litres_go_through_every_question(saved):
    asked = {**HERE, "unit": "l/s/ha"}
    depth = saved.estimate(**HERE, durations=15, return_periods=20)["estimate"].item()
    litres = 166.67 * depth / 15
    steps = saved.explain(**asked, duration=15, return_period=20)
    assert steps["factor"].prod() == pytest.approx(litres, rel=1e-4)
    found = saved.return_period(litres, **asked, duration=15)
    assert found["return_period"].item() == pytest.approx(20, rel=2e-3)
    fits = [saved.estimate(**HERE, unit=unit, equation="talbot") for unit in ("l/s/ha", "mm")]
    assert_allclose(fits[0]["a"], 2.778 * fits[1]["a"], rtol=1e-3)
    table = saved.estimate(**asked, durations=[15, 60], return_periods=20, intensity=True)
    ax = plots.plot_idf(table, intensity=False, ax=new_axes())
    assert ax.get_ylabel() == "Depth (mm)"
    assert ax.lines[0].get_ydata()[0] == pytest.approx(depth)


def test_a_frequency_curve_keeps_the_events_of_every_year(saved):
    table = saved.estimate(**HERE, durations=60, return_periods=[0.5, 1, 10], partial_duration=True)
    line = plots.plot_idf(table, ax=new_axes()).lines[0]
    assert np.array_equal(line.get_xydata(), table[["return_period", "estimate"]])


@pytest.mark.parametrize("period", [1, 0.5, 0.01])
@pytest.mark.parametrize("command", ["estimate", "storm", "export"])
def test_the_advice_for_a_period_of_a_year_works(saved, tmp_path, capfd, command, period):
    rest = ["--out", tmp_path, "--resolution-km", 30] if command == "export" else PLACE
    start = command, saved.path, "--duration", "1h", *rest
    refused = georfa_command(capfd, *start, "--return-period", period)
    advice = re.search(r"give (--.*?) \(", refused.err)[1].split()
    assert refused.status == 2 and float(advice[-1]) == max(period, 0.15)
    assert georfa_command(capfd, *start, *advice).status == 0


def test_the_advice_of_a_study_and_of_two_atlases_works(saved, tmp_path, capfd):
    with pytest.raises(georfa.InputError) as refusal:
        georfa.Study(series={"path": "maxima.csv"}, return_periods=[1, 10])
    stand_ins = {"ATLAS": [saved.path], "...": PLACE, "DIR": [tmp_path, "--resolution-km", 30]}
    commands = re.findall(r"`georfa (.*?)`", str(refusal.value))
    assert len(commands) == 2
    for command in commands:
        words = [each for word in command.split() for each in stand_ins.get(word, [word])]
        assert georfa_command(capfd, *words, "--duration", "1h").status == 0
    start = "compare", saved.path, saved.path, "--duration", "1h", "--return-period"
    assert "give 1.582." in georfa_command(capfd, *start, 1).err
    assert georfa_command(capfd, *start, 1.582).status == 0


@pytest.mark.parametrize(
    ("name", "words", "message"),
    [
        ("recorders_2", "estimate HERE --aep 1 --return-period 10", "not both"),
        ("recorders_2", "estimate HERE --aep 1 --partial-duration", "Leave out one"),
        ("recorders_2", "estimate HERE --aep 1,100", "in percent, from 0.001 to 99.9, not 100"),
        ("recorders_2", "estimate HERE --aep nan", "in percent"),
        ("recorders_2", "estimate HERE --aep 1 --depth 50", "does not go with --aep"),
        ("recorders_2", "estimate HERE --aep 1 --format noaa", "its own durations"),
        ("recorders_2", "estimate HERE --unit l/s/ha --format noaa", "in mm, in, mm/h or in/h"),
        ("recorders_2", "storm HERE --aep 1 --unit l/s/ha", "Give mm."),
        ("recorders_2", "export --out a.xlsx --aep 1", "Leave out aep"),
        ("recorders_2", "export --out a.xlsx --partial-duration", "Leave out partial_duration"),
        ("recorders_2", "export --out grids --unit l/s", "Choose from: mm, cm, in,"),
        ("low_flows_2", "estimate GAUGE --aep 10", "lower tail. Give a return period"),
        ("low_flows_2", "estimate GAUGE --return-period 1", "ordinary year, give 2"),
        ("low_flows_2", "estimate GAUGE --unit l/s/ha", "l/s/ha is a unit of rainfall"),
    ],
)
def test_what_has_no_meaning_is_refused(name, words, message, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    atlas = released.saved(name)
    stand_ins = {"HERE": PLACE, "GAUGE": ["--station", atlas.table("quantiles")["station"][0]]}
    command, *rest = (each for word in words.split() for each in stand_ins.get(word, [word]))
    done = georfa_command(capfd, command, atlas.path, *rest)
    assert done.status == 2 and message in done.err
    assert not list(tmp_path.iterdir())
