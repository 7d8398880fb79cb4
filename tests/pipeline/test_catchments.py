"""Design values over polygons."""

import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import released
import shapely
from commands import georfa_command

import georfa
from georfa.core.polygons import sample_area
from georfa.readers.catchments import read_catchments

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
BASIN = shapely.Polygon([(9.7, 44.8), (10.3, 44.9), (10.2, 45.3), (10.0, 45.0), (9.8, 45.2)])
SHAPES = {
    "basin": BASIN,
    "yard": shapely.box(10, 45, 10.0003, 45.0002),
    "whole": shapely.box(9.2, 44.4, 10.8, 45.6),
    "sliver": shapely.LineString([(9.3, 44.5), (10.7, 45.4)]).buffer(0.004),
    "ring": shapely.Point(10, 45).buffer(0.4).difference(shapely.Point(9.9, 45).buffer(0.25)),
    "islands": shapely.box(9.3, 44.5, 9.4, 44.6).union(shapely.box(10.6, 45.3, 10.8, 45.5)),
}
EQUAL_AREA = "+proj=laea +lat_0=45 +lon_0=10"


@pytest.fixture(scope="module")
def atlas():
    return released.saved("recorders_2")


def layer(shapes):
    return gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326)


@pytest.mark.parametrize("name", SHAPES)
def test_a_mean_equals_that_of_a_fine_grid(name):
    # This atlas has a narrow summit, and a gauge with twice its neighbours' rain.
    atlas = released.saved("shared_storms_2")
    flat = gpd.GeoSeries([SHAPES[name].segmentize(0.01)], crs=4326).to_crs(EQUAL_AREA)[0]
    side, (left, bottom, right, top) = np.sqrt(flat.area / 8000), flat.bounds
    x, y = np.meshgrid(
        np.arange(left + side / 2, right, side), np.arange(bottom + side / 2, top, side)
    )
    inside = shapely.contains_xy(flat, x, y)
    cells = atlas.estimate(x[inside], y[inside], crs=EQUAL_AREA)
    found = atlas.estimate(area=SHAPES[name], reduction="none").iloc[0]
    for column in ("estimate", "lower", "upper", "index"):
        assert found[column] == pytest.approx(cells[column].mean(), rel=0.002)
    assert found["area_km2"] == pytest.approx(flat.area / 1e6, rel=1e-4)


def test_a_mean_is_by_true_area_in_the_far_north_and_across_180():
    pieces = shapely.box(170, 60, 180, 80).union(shapely.box(-180, 60, -170, 80))
    lon, lat, km2 = sample_area(read_catchments(pieces)[1][0])
    low, high = np.radians([60, 80])
    expected = np.diff([x * np.sin(x) + np.cos(x) for x in (low, high)]) / np.diff(
        np.sin([low, high])
    )
    assert np.average(lat, weights=km2) == pytest.approx(np.degrees(expected[0]), abs=0.01)
    assert np.average(lon % 360, weights=km2) == pytest.approx(180, abs=0.01)


def test_the_command_reads_any_crs_and_adds_two_columns(atlas, tmp_path, capfd):
    shapes = {"Río Alto": BASIN, "007": SHAPES["yard"], "far": shapely.box(20, 45, 21, 46)}
    layer(shapes).segmentize(0.01).to_frame("geometry").assign(
        id=[3, 2, 1], NAME=list(shapes)
    ).to_crs(32632).to_file(tmp_path / "basins.shp")
    done = georfa_command(
        capfd, "estimate", atlas.path, "--area", tmp_path / "basins.shp", "--reduction", "us"
    )
    found = pd.read_csv(io.StringIO(done.out), dtype={"site": str})
    assert list(found) == [*atlas.estimate(10, 45), "area_km2", "reduction_factor"]
    assert list(found["site"].unique()) == list(shapes)
    basin, plain = found[:6], atlas.estimate(area=BASIN, reduction="none")
    hours = basin["duration_min"] / 60
    expected = 1 - np.exp(-1.1 * hours**0.25) * (1 - np.exp(-0.00386 * basin["area_km2"]))
    np.testing.assert_allclose(basin["reduction_factor"], expected)
    np.testing.assert_allclose(basin["upper"], plain["upper"] * expected, rtol=1e-4)
    assert "errors as the same all over the area" in basin["basis"][0]
    assert "areas up to 1,000 km²" in basin["warning"][5] and "durations of" in basin["warning"][0]
    assert found["estimate"][12:].isna().all() and found["warning"][12] == "outside the atlas"


def test_a_catchment_partly_outside_says_by_how_much():
    atlas = released.saved("polygons")
    boundary, strip = atlas.model.coverage.boundary, shapely.box(10, 45.4, 10.2, 46.1)
    north = boundary.intersection(strip).bounds[3] + 5 / 111.15
    found = atlas.estimate(area=strip, reduction="none").iloc[0]
    assert f"{(46.1 - north) / 0.7:.0%} of the area is outside the atlas" in found["warning"]
    rest = atlas.estimate(area=shapely.box(10, 45.4, 10.2, north), reduction="none").iloc[0]
    assert found["estimate"] == pytest.approx(rest["estimate"], rel=0.002)
    with pytest.raises(georfa.OutsideAtlasError, match="no value in the catchment"):
        atlas.estimate(area=shapely.box(20, 45, 21, 46), reduction="none")


@pytest.mark.parametrize(
    "reduction",
    [
        "arr:tasmania",
        "feh",
        pd.DataFrame({"duration_min": [10, 60, 1440], "factor": [0.1, 0.9, 0.3]}),
    ],
)
def test_durations_stay_consistent_whatever_is_asked(atlas, reduction):
    minutes, area = np.array([10, 20, 60, 180, 720, 1000, 1440]), shapely.box(9.5, 44.6, 10.5, 45.4)
    options = {"area": area, "return_periods": 100}
    found = atlas.estimate(durations=minutes, reduction=reduction, **options)
    for column in ("estimate", "lower", "upper"):
        assert (np.diff(found[column]) >= -1e-9).all()
        assert (np.diff(found[column] / minutes) <= 1e-9).all()
    plain = atlas.estimate(durations=minutes, reduction="none", **options)
    np.testing.assert_allclose(found["estimate"], plain["estimate"] * found["reduction_factor"])
    assert (found["reduction_factor"] <= 1).all()
    assert "eased" in found["warning"][0]
    alone = atlas.estimate(durations=10, reduction=reduction, **options)
    assert alone["estimate"][0] == pytest.approx(found["estimate"][0], rel=0.002)


def test_a_thousand_catchments_each_get_their_own_values(atlas):
    random = np.random.default_rng(0)
    centres = shapely.points(random.uniform(9.4, 10.6, 1000), random.uniform(44.6, 45.4, 1000))
    shapes = gpd.GeoDataFrame(geometry=shapely.buffer(centres, 0.01), crs=4326)
    options = {"reduction": "feh", "durations": "24h", "return_periods": 100}
    found = atlas.estimate(area=shapes, **options)
    assert found["site"].tolist() == [str(number) for number in range(1, 1001)]
    last = atlas.estimate(area=shapes.geometry[999], **options)
    assert found["estimate"][999] == pytest.approx(last["estimate"][0])


def test_the_reverse_question_and_one_gauge_for_a_whole_area(atlas):
    options = {"area": BASIN, "reduction": "arr:tasmania"}
    row = atlas.estimate(durations="24h", return_periods=37, **options).iloc[0]
    back = atlas.return_period(row["estimate"], duration="24h", **options).iloc[0]
    assert back["return_period"] == pytest.approx(37, rel=0.01)
    assert back["reduction_factor"] == pytest.approx(row["reduction_factor"], rel=1e-3)
    gauge = released.saved("one_gauge_2")
    found = gauge.estimate(area=BASIN, reduction="temez", durations="24h")
    expected = gauge.estimate(durations="24h")["estimate"] * (1 - np.log10(row["area_km2"]) / 15)
    np.testing.assert_allclose(found["estimate"], expected)
    assert "the values of gauge G000" in found["basis"][0]


def test_doubtful_polygons_are_named():
    bow = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    with pytest.warns(georfa.DataWarning, match="outline of bow crosses itself"):
        assert read_catchments(layer({"bow": bow}))[1][0].area == pytest.approx(0.5)
    with pytest.warns(georfa.DataWarning, match="several features are named a"):
        assert read_catchments(pd.concat([layer({"a": BASIN})] * 2))[0] == ["a", "a"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"area": BASIN}, "needs a reduction"),
        ({"area": BASIN, "reduction": "fhe"}, "Did you mean 'feh'"),
        ({"area": BASIN, "reduction": "arr"}, "arr:tasmania"),
        ({"area": BASIN, "reduction": "feh", "lon": 10, "lat": 45}, "Leave out lon and lat"),
        ({"lon": 10, "lat": 45, "reduction": "feh"}, "reduction is for an area"),
        ({"area": layer({"a": BASIN, "b": None}), "reduction": "feh"}, "b has no area"),
        ({"area": BASIN.exterior, "reduction": "feh"}, "not points or lines"),
    ],
)
def test_bad_questions_are_refused(atlas, options, message):
    with pytest.raises(georfa.InputError, match=message):
        atlas.estimate(**options)


def test_a_flow_has_no_areal_mean():
    with pytest.raises(georfa.InputError, match="for rainfall maxima"):
        released.saved("low_flows").estimate(area=BASIN, reduction="none")
