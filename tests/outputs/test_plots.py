import inspect
import io
from itertools import combinations

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredOffsetbox
from scipy.cluster import hierarchy

from georfa import plots
from georfa.core.map_layers import MapLayers
from georfa.errors import InputError
from georfa.plots.basemap import Basemap

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


@pytest.fixture
def ax():
    return Figure(figsize=(6, 5)).add_subplot()


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_xydata()


def test_every_figure_takes_axes():
    for name in plots.__all__:
        assert (
            inspect.signature(getattr(plots, name)).parameters["ax"].kind
            is inspect.Parameter.KEYWORD_ONLY
        )


def test_ratio_diagram_has_the_curves_of_theory_and_the_weighted_average(ax):
    sites = pd.DataFrame(
        {
            "n": [10, 30, 50],
            "t3": [0.0, 0.4, 0.9],
            "t4": [0.1, 0.3, 0.9],
            "used": [True, True, False],
        }
    )
    assert plots.plot_lmoment_ratios(sites, ax=ax) is ax
    t3, t4 = line(ax, "GLO").T
    np.testing.assert_allclose(t4, (1 + 5 * t3**2) / 6, atol=1e-5)
    t3, t4 = line(ax, "GPA").T
    np.testing.assert_allclose(t4, t3 * (1 + 5 * t3) / (5 + t3), atol=1e-5)
    np.testing.assert_allclose(line(ax, "Gumbel"), [[0.1699, 0.1504]], atol=1e-4)
    np.testing.assert_allclose(ax.collections[1].get_offsets(), [[0.3, 0.25]])


def test_two_parameter_curves_meet_at_the_exponential(ax):
    plots.plot_lcv_skewness(pd.DataFrame({"t": [0.3, 0.6], "t3": [0.2, 0.4]}), ax=ax)
    for name in ("Gamma", "Weibull", "Pareto"):
        assert np.interp(1 / 3, *line(ax, name).T) == pytest.approx(0.5, abs=1e-3)


def test_idf_curves_are_intensities_whichever_the_table_holds(atlas):
    depths = atlas.estimate(179.5, -17)
    expected = depths.query("return_period == 100")["estimate"] / [1, 24]
    for table in (depths, atlas.estimate(179.5, -17, intensity=True)):
        ax = plots.plot_idf(table, ax=Figure().add_subplot())
        np.testing.assert_allclose(line(ax, "100-year"), np.column_stack([[60, 1440], expected]))
        assert ax.get_ylabel() == "Intensity (mm/h)"
    assert "heterogeneous" in ax.texts[0].get_text()
    ax = plots.plot_idf(depths[depths["duration_min"] == 60], ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Return period (years)", "Depth (mm)")


@pytest.mark.parametrize(("curve", "rarest"), [([1, 2], 1.6), ([1, 0.5], 0.4)])
def test_pooled_data_stand_at_their_plotting_positions_in_either_tail(ax, curve, rarest):
    growth = pd.DataFrame({"return_period": [2, 100], "growth": curve})
    plots.plot_growth_curve(
        growth, pd.DataFrame({"station": "a", "value": [20, 80, 40, 60]}), ax=ax
    )
    variates, values = ax.collections[0].get_offsets().T
    chance = 0.35 / 4 if rarest > 1 else 0.65 / 4
    assert (variates.max(), values[variates.argmax()]) == pytest.approx(
        (-np.log(-np.log(1 - chance)), rarest)
    )


def test_moran_line_has_the_slope_of_the_statistic(atlas, ax):
    plots.plot_moran_scatter(atlas.table("local_moran"), variable="index", duration="1h", ax=ax)
    expected = (
        atlas.table("moran").query("variable == 'index' and duration_min == 60")["moran_i"].item()
    )
    (x0, y0), (x1, y1) = ax.lines[-1].get_xydata()
    assert (y1 - y0) / (x1 - x0) == pytest.approx(expected)


@pytest.mark.parametrize("count", [12, 3000])
def test_dendrogram_is_scipys_and_a_large_one_is_cut(ax, count):
    joins = hierarchy.linkage(np.random.default_rng(1).random((count, 2)), "ward")
    names = [f"g{number}" for number in range(count)]
    plots.plot_dendrogram(
        pd.DataFrame(joins, columns=["left", "right", "height", "size"]), names, clusters=3, ax=ax
    )
    labels = [label.get_text() for label in ax.get_xticklabels()]
    if count == 12:
        assert labels == hierarchy.dendrogram(joins, no_plot=True, labels=names)["ivl"]
    else:
        assert (len(labels), sum(map(int, labels))) == (60, count)
        assert len(np.unique(ax.collections[0].get_colors(), axis=0)) == 4


def test_record_lengths_count_every_gauge_once(ax):
    plots.plot_record_lengths(
        pd.DataFrame({"n": [5, 20, 20, 61], "used": [False, True, True, True]}), ax=ax
    )
    assert [bars.datavalues.sum() for bars in ax.containers] == [3, 1]


def test_climatology_and_a_single_correlogram_show_their_values(ax):
    months = pd.DataFrame(
        {"station": np.repeat(list("abc"), 12), "month": [*range(1, 13)] * 3, "value": range(36)}
    )
    assert list(plots.plot_climatology(months, ax=ax).containers[0].datavalues) == list(
        range(12, 24)
    )
    tests = pd.DataFrame(
        {"station": ["a", "b"], "n": [25, 100], "acf_1": [0.1, 0.3], "acf_2": [0.0, -0.2]}
    )
    ax = plots.plot_correlogram(tests, station="b", ax=Figure().add_subplot())
    assert list(ax.containers[0].datavalues) == [0.3, -0.2]
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(0.196, abs=1e-3)


def test_isopluvial_labels_stand_on_their_values_and_clear_of_each_other(atlas, ax):
    surface = atlas.to_xarray(durations="24h", return_periods=100)["depth"]
    plots.plot_isopluvials(
        surface, gauges=atlas.table("stations"), boundary=atlas.model.coverage.boundary, ax=ax
    )
    contours = [label for label in ax.texts if label.get_text().isdigit()]
    assert len(contours) > 5
    assert {"Labasa", "b"} <= {label.get_text() for label in ax.texts}
    for label in contours:
        x, y = label.get_position()
        assert surface.interp(x=x, y=y).item() == pytest.approx(float(label.get_text()), rel=2e-3)
    ax.figure.draw_without_rendering()
    assert not any(
        a.overlaps(b) for a, b in combinations([label.get_window_extent() for label in ax.texts], 2)
    )

    to_degrees = pyproj.Transformer.from_crs(32701, 4326, always_xy=True).transform
    ticks = {
        label.get_text(): place
        for place, label in zip(ax.get_xticks(), ax.get_xticklabels(), strict=True)
    }
    assert to_degrees(ticks["179.5°W"], ax.get_ylim()[0])[0] == pytest.approx(-179.5, abs=1e-3)
    _, bar, text = (
        next(each for each in ax.artists if isinstance(each, AnchoredOffsetbox))
        .get_child()
        .get_children()
    )
    metres = np.ptp(ax.transData.inverted().transform(bar.get_window_extent().get_points())[:, 0])
    assert metres / 1000 == pytest.approx(float(text.get_text().removesuffix(" km")), rel=0.01)


def test_a_raster_is_mapped_on_given_levels_with_nothing_left_blank(atlas, ax):
    plots.plot_isopluvials(
        atlas.path / "rasters" / "depth_24h_T100.tif", levels=[100, 110, 120], ax=ax
    )
    filled = next(each for each in ax.collections if isinstance(each, ContourSet))
    assert (
        filled.levels[1] == 110
        and filled.levels[0] < filled.zmin
        and filled.zmax < filled.levels[-1]
    )


def test_other_maps_from_plain_tables(atlas, ax):
    stations = atlas.table("stations")
    plots.plot_regions(stations, regions=atlas.table("regions"), ax=ax)
    assert "2 regions: 1 heterogeneous" in ax.get_title(loc="left")
    ax.figure.savefig(io.BytesIO())
    points = atlas.table("validation_points")
    ax = plots.plot_validation_map(points, stations, duration="1h", ax=Figure().add_subplot())
    ours = points.query("method == 'georfa' and scheme == 'leave_one_out' and duration_min == 60")
    errors = 100 * (ours["predicted"] / ours["observed"] - 1)
    np.testing.assert_allclose(np.sort(ax.collections[-1].get_array()), np.sort(errors))
    paths = [
        atlas.path / "rasters" / f"depth_1h_T100{part}.tif" for part in ("", "_lower", "_upper")
    ]
    filled = plots.plot_bounds_width(*paths, ax=Figure().add_subplot()).collections[1]
    point = atlas.estimate(179.5, -17, durations="1h", return_periods=100).iloc[0]
    assert filled.zmin < 100 * (point["upper"] - point["lower"]) / point["estimate"] < filled.zmax


def test_the_sea_is_the_side_of_the_shore_without_gauges():
    gauges = pd.DataFrame({"lon": [10.1, 10.9, 10.5], "lat": [45, 45.8, 45.4]})
    boundary = shapely.box(9, 44.9, 11, 46)
    shore, island = shapely.LineString([(10, 30), (10, 60)]), shapely.box(9.2, 45.2, 9.5, 45.5)
    basemap = Basemap.around(gauges, boundary, shapely.GeometryCollection([shore, island]))
    places = np.column_stack(basemap.view.from_lonlat([10.5, 9.8, 9.3], [45.3] * 3))
    assert list(basemap.land.contains_points(places)) == [True, False, True]
    for undivided in ([(10, 30), (10, 45.5)], [(10.3, 30), (10.3, 60)]):
        line = shapely.LineString(undivided)
        assert Basemap.around(gauges, boundary, line, layers=MapLayers(built_in=())).land is None


def test_unfit_tables_are_named(atlas, ax):
    faults = {
        "lacks t4": lambda: plots.plot_lmoment_ratios(pd.DataFrame({"t3": [0.1]}), ax=ax),
        "Choose one with duration=": lambda: plots.plot_variogram(atlas.table("variogram"), ax=ax),
        "Choose one with region=": lambda: plots.plot_growth_curve(
            atlas.table("growth"), duration="1h", ax=ax
        ),
        "no station X": lambda: plots.plot_at_site(
            atlas.table("at_site"), station="X", duration="1h", ax=ax
        ),
        "Choose one with site=": lambda: plots.plot_idf(
            atlas.estimate([179.5, 179.6], [-17, -17]), ax=ax
        ),
        r"Choose one with \.sel": lambda: plots.plot_isopluvials(
            atlas.to_xarray(resolution_km=20)["depth"], ax=ax
        ),
        "no rows": lambda: plots.plot_record_lengths(pd.DataFrame({"n": []}), ax=ax),
    }
    for message, draw in faults.items():
        with pytest.raises(InputError, match=message):
            draw()
