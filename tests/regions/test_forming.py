import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from planted import blobs, scattered, sites_of
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

from georfa.core.parallel import use_workers
from georfa.errors import InputError, collect_warnings
from georfa.frequency.assessment import assess_region
from georfa.frequency.sites import site_lmoments
from georfa.regions.regional_tests import compare_regions, quick_heterogeneity
from georfa.steps import form_regions

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


def planted(sizes=(12, 12, 12), lcv=(0.12, 0.2, 0.28), **options):
    stations = blobs(sizes)
    return stations, sites_of(stations, np.repeat(lcv, sizes), **options)


def form(stations, sites, **settings):
    return form_regions(stations, sites, settings, simulations=300)


def warned(stations, sites, **settings):
    with collect_warnings() as collected:
        return form(stations, sites, **settings), " ".join(map(str, collected))


def steps(regions, action):
    return regions.tables["region_log"].query("action == @action")


def test_planted_regions_are_recovered_and_numbered_from_the_west():
    stations, sites = planted()
    regions = form(stations[::-1], sites)
    assert regions.labels.to_dict() == stations.set_index("station")["truth"].to_dict()
    assert regions.attributes == ["x", "y"] and not regions.dropped
    assert (
        regions.tables["linkage_leaves"]["station"].tolist() == stations["station"][::-1].tolist()
    )


def test_regions_planted_in_an_even_spread_of_gauges_are_recovered():
    scores = []
    for seed in range(4):
        stations = scattered(120, seed=seed)
        wet = (stations["lon"] > 12).to_numpy()
        stations["map_mm"] = np.random.default_rng(seed).normal(600 + 600 * wet, 60)
        sites = sites_of(stations, np.where(wet, 0.25, 0.17), seed=seed + 10)
        regions = form_regions(
            stations, sites, default_attributes=["map_mm", "absent"], simulations=200
        )
        scores.append(adjusted_rand_score(wet, regions.labels))
    assert regions.attributes == ["x", "y", "map_mm"]
    assert np.median(scores) == 1 and min(scores) > 0.7


def test_a_homogeneous_network_is_one_region_unless_a_count_is_set():
    stations, sites = planted(lcv=(0.2, 0.2, 0.2))
    regions = form(stations, sites)
    assert (
        set(regions.labels) == {"1"}
        and "whole network is acceptably homogeneous" in regions.summary[0]
    )
    assert form(stations, sites, count=3).labels.tolist() == stations["truth"].tolist()


def test_a_set_count_is_refined_only_when_asked():
    stations, sites = planted()
    kept = form(stations, sites, count=1)
    assert set(kept.labels) == {"1"} and steps(kept, "heterogeneous")["h1"].item() > 5
    assert "0 of 36 gauges" in kept.summary[-1]
    refined = form(stations, sites, count=1, refine=True)
    assert refined.labels.tolist() == stations["truth"].tolist()
    assert len(steps(refined, "split")) == 2 and (steps(refined, "split")["h1"] >= 2).all()


def test_borders_never_follow_the_lmoments():
    # Two climates mixed gauge by gauge: sorting on L-CV would give homogeneous regions, and no
    # attribute can.
    stations = scattered(40)
    lcv = np.tile([0.1, 0.32], 20)
    first, second = (
        form(stations, sites_of(stations, values, years=80)) for values in (lcv, lcv[::-1])
    )
    assert (
        steps(first, "split")["stations"].tolist()
        == steps(second, "split")["stations"].tolist()
        != []
    )
    assert (
        first.labels.nunique() == 1
        and "heterogeneous even apart" in steps(first, "merge")["reason"].iloc[0]
    )
    assert all(tests.heterogeneity[0] > 2 for tests in first.assessments.values())
    assert len(steps(first, "heterogeneous")) == first.labels.nunique() and len(first.labels) == 40


def test_small_clusters_join_a_neighbour_and_alike_neighbours_are_joined():
    regions = form(*planted((10, 10, 12, 2), (0.12, 0.12, 0.28, 0.28)), count=4, refine=True)
    assert regions.labels.tolist() == ["1"] * 20 + ["2"] * 14
    reasons = steps(regions, "merge")["reason"].tolist()
    assert "fewer than 5" in reasons[0] and "a low H1 together" in reasons[1]


def test_neighbours_that_differ_only_in_skewness_are_not_joined():
    stations, sites = planted((15, 15), (0.2, 0.2), k=np.repeat([0.15, -0.2], 15), years=50)
    assert assess_region(sites).heterogeneity[0] < 1.5
    assert form(stations, sites, count=2, refine=True).labels.nunique() == 2


def test_contiguous_splits_stay_in_one_piece():
    line = pd.DataFrame(
        {"station": np.arange(60).astype(str), "lon": np.arange(60) * 0.1, "lat": 0.0}
    )
    line["map_mm"] = np.repeat([900.0, 300, 890], 20)
    sites = sites_of(line, np.repeat([0.12, 0.28, 0.12], 20))
    assert form(line, sites, attributes=["map_mm"], count=1, refine=True).labels.nunique() == 2
    labels = form(line, sites, attributes=["map_mm"], count=1, refine=True, contiguous=True).labels
    assert labels.tolist() == ["1"] * 20 + ["2"] * 20 + ["3"] * 20


def test_assessments_are_those_of_assess_region_for_any_workers():
    stations, sites = planted()
    for workers in (1, 2):
        with use_workers(workers):
            regions = form_regions(stations, sites, simulations=200, seed=7)
        assert list(regions.assessments) == [("1", 1440), ("2", 1440), ("3", 1440)]
        expected = assess_region(sites[12:24], simulations=200, seed=7)
        assert regions.assessments["2", 1440].heterogeneity == expected.heterogeneity


@pytest.mark.parametrize(("gauges", "years", "k"), [(6, 15, -0.1), (25, 60, -0.25), (150, 30, 0.1)])
def test_the_quick_estimate_is_near_the_simulated_h1(gauges, years, k):
    stations = scattered(gauges)
    sites = sites_of(stations, np.linspace(0.18, 0.23, gauges), years=years, k=k)
    quick = quick_heterogeneity(
        sites["n"].to_numpy(dtype=float), sites[["t", "t3", "t4"]].to_numpy()
    )
    assert quick == pytest.approx(assess_region(sites, simulations=3000).heterogeneity[0], abs=0.2)


def test_the_worst_duration_decides():
    stations, daily = planted((12, 12), (0.2, 0.2))
    hourly = sites_of(stations, np.repeat([0.13, 0.27], 12), duration=60, seed=3)
    # By chance, a sample from one law can have an H1 near 2, and be split again.
    assert all(assess_region(half).heterogeneity[0] < 1 for half in (hourly[:12], hourly[12:]))
    assert form(stations, daily).labels.nunique() == 1
    regions = form(stations, pd.concat([daily, hourly]))
    assert regions.labels.tolist() == stations["truth"].tolist() and len(regions.assessments) == 4


@pytest.mark.parametrize("settings", [{}, {"count": 3}, {"column": "truth"}])
def test_every_region_has_gauges_at_each_duration(settings):
    stations, daily = planted()
    regions, warnings = warned(
        stations, pd.concat([daily, daily[:24].assign(duration_min=60)]), **settings
    )
    assert set(regions.assessments) == {
        (name, minutes) for name in regions.labels for minutes in (60, 1440)
    }
    assert len(regions.labels) == 36 and regions.labels.nunique() > 1
    assert "duration" in warnings or not settings


def test_four_gauges_without_coordinates_are_one_region():
    stations, sites = planted((2, 2), (0.1, 0.3))
    regions, warnings = warned(stations[["station"]], sites.drop(columns="duration_min"))
    assert (
        regions.labels.tolist() == ["1"] * 4 and regions.assessments["1", None].heterogeneity[0] > 2
    )
    assert "fewer than 5 gauges" in warnings


def test_catchment_attributes_serve_without_coordinates():
    stations, sites = planted((8, 8), (0.12, 0.3))
    catchments = stations[["station"]].assign(area_km2=np.r_[50:58, 900:908])
    regions = form_regions(catchments, sites, default_attributes=["area_km2"], simulations=200)
    assert regions.labels.tolist() == stations["truth"].tolist()


@pytest.mark.parametrize("gauges", [1, 2, 3, 7])
def test_tiny_networks_in_one_place(gauges):
    stations = scattered(gauges).assign(lon=10.0, lat=45.0)
    assert (
        form(stations, sites_of(stations, np.linspace(0.1, 0.3, gauges))).labels.tolist()
        == ["1"] * gauges
    )


def test_a_column_with_empty_cells_and_no_ratios():
    stations, sites = planted()
    stations["region"] = stations["truth"].astype(float).mask(stations.index < 2)
    regions, warnings = warned(
        stations, sites[["station", "duration_min", "mean"]], column="region"
    )
    assert regions.labels.tolist() == stations["truth"][2:].tolist() and not regions.assessments
    assert list(regions.dropped) == ["S000", "S001"] and "2 of 36 gauges are left out" in warnings


def test_polygons_in_any_crs():
    stations, sites = planted()
    stations.loc[[0, 1], "lon"] = [8.98, 7.0]
    boxes = [shapely.box(west, 44, west + 2, 48) for west in (9, 11, 13, 20)]
    layer = geopandas.GeoDataFrame(
        {"Name": ["west", "east", "east", "sea"]}, geometry=boxes, crs=4326
    )
    regions, warnings = warned(
        stations, sites, polygons=layer.set_geometry(layer.segmentize(0.1)).to_crs(3035)
    )
    assert regions.labels.value_counts().to_dict() == {"east": 24, "west": 11}
    assert regions.dropped == {"S001": "outside the region polygons"}
    assert "nearest one: S000" in warnings and "region: sea" in warnings
    assert shapely.area(regions.polygons.geometry.to_numpy()) == pytest.approx([16, 8], rel=1e-3)
    merged = form(stations, sites, polygons=layer, merge=[["west", "east"]]).polygons
    assert merged["region"].tolist() == ["west"] and merged.geometry[0].area == pytest.approx(24)
    assert form(stations, sites, polygons=layer, refine=True).polygons is None


def test_edits_by_name_use_the_names_of_the_plain_run():
    stations, sites = planted((8, 8, 8, 8), (0.1, 0.17, 0.24, 0.31), years=80)
    regions = form(
        stations, sites, move={"S000": 2}, merge=[[2, 3]], drop=["S001"], drop_regions=[4]
    )
    assert (
        regions.labels.value_counts().to_dict() == {"2": 17, "1": 6}
        and regions.labels["S000"] == "2"
    )
    assert len(regions.dropped) == 9 and len(regions.assessments["2", 1440].discordancy) == 17
    assert steps(regions, "move")[["region", "result", "stations"]].values.tolist() == [
        ["1", "2", "S000"]
    ]


def test_discordant_gauges_are_kept_moved_or_dropped():
    stations = pd.DataFrame(
        {"station": np.arange(40).astype(str), "lon": np.arange(40) * 0.1, "lat": 0.0}
    )
    stations["region"] = np.repeat(["west", "east"], 20)
    sites = sites_of(stations, np.repeat([0.12, 0.28], [19, 21]), years=80)
    kept = form(stations, sites, column="region")
    assert kept.labels["19"] == "west" and "19" in ", ".join(
        steps(kept, "discordant")["stations"]
    ).split(", ")
    assert form(stations, sites, column="region", discordant="move").labels["19"] == "east"
    regions, warnings = warned(stations, sites, column="region", discordant="drop")
    assert (
        "19" not in regions.labels
        and "discordant" in regions.dropped["19"]
        and "left out: 19" in warnings
    )


def test_simulating_from_the_logistic_is_said_once():
    stations, sites = planted()
    _, warnings = warned(stations, sites.assign(t3=0.2, t4=0.25), count=3)
    assert warnings.count("generalised logistic: region 1, 2, 3") == 1


def test_candidates_side_by_side():
    stations, sites = planted()
    candidates = {
        "both": {"regions": [1, 2], "without": ["S000"]},
        "three": ["S000", "S001", "S002"],
    }
    table = (
        form(stations, sites, candidates=candidates)
        .tables["region_candidates"]
        .set_index("candidate")
    )
    # As in a run: the last digits depend on how many threads the linear algebra has.
    with threadpool_limits(1):
        expected = assess_region(sites[1:24], simulations=300)
    assert table["n_stations"].tolist() == [23, 3] and table["station_years"].tolist() == [920, 120]
    assert table.loc["both", ["h1", "z_gev"]].tolist() == [
        expected.heterogeneity[0],
        expected.goodness_of_fit["gev"],
    ]
    by_label = compare_regions(sites, stations.set_index("station")["truth"], simulations=200)
    assert by_label["t"].tolist() == pytest.approx([0.12, 0.2, 0.28], abs=0.02)
    with pytest.raises(InputError, match="'odd' lists nowhere"):
        compare_regions(sites, {"odd": ["S000", "nowhere"]})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"colum": "truth"}, "Did you mean 'column'"),
        ({"column": "trut"}, "Did you mean 'truth'"),
        ({"column": "truth", "count": 3}, "count and polish have no use"),
        ({"count": 0}, r"\[regions\] count"),
        ({"count": 3, "move": {"S000": 9}}, "no region '9'. The regions are 1, 2, 3"),
        ({"count": 3, "drop": ["S0001"]}, "not among the usable gauges"),
        ({"count": 3, "drop": [2]}, "use drop_regions"),
        ({"count": 3, "merge": [[1, 1]]}, "listed twice"),
        ({"count": 1, "drop_regions": [1]}, "leave no gauge"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        form(*planted(), **settings)


def test_new_south_wales_is_nine_tenths_homogeneous_with_no_gauge_dropped(shared):
    stations = pd.read_csv(shared / "networks/australia/stations.csv").query(
        "state == 'New South Wales'"
    )
    maxima = pd.read_csv(shared / "networks/australia/maxima.csv.gz")
    sites = site_lmoments(maxima[maxima["station"].isin(stations["station"])])
    regions = form_regions(stations, sites, {"attributes": ["x", "y", "map_mm", "coast_km"]})
    h1 = regions.labels.map(
        {name: tests.heterogeneity[0] for (name, _), tests in regions.assessments.items()}
    )
    assert len(h1) == 2338 and (h1 < 2).mean() >= 0.9
