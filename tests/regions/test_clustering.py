import tracemalloc
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
from planted import blobs, scattered
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.preprocessing import minmax_scale

from georfa.errors import DataWarning, InputError
from georfa.regions.clustering import cluster_stations
from georfa.regions.hierarchy import ward_by_neighbours

LINKAGES = ["ward", "complete", "average", "single"]


def same(first, second):
    return adjusted_rand_score(first, second) == 1


def test_golestan_has_the_seven_published_clusters():
    stations = pd.read_csv(Path(__file__).parents[1] / "data/papers/golestan_stations.csv")
    attributes = ["lon", "lat", "elevation_m", "map_mm", "summer_winter_ratio", "rainy_days"]
    with pytest.warns(DataWarning, match="median.*elevation_m at Pol Ordoogah"):
        result = cluster_stations(stations, attributes)
    scores = result.scores.set_index("count")
    assert result.count == 7 and (result.labels.value_counts() == 1).sum() == 1
    assert scores["silhouette"][7] == pytest.approx(0.347, abs=5e-4)
    assert scores["mantel"].nlargest(2).to_dict() == pytest.approx({4: 0.594, 7: 0.591}, abs=5e-4)


@pytest.mark.parametrize("linkage", LINKAGES)
def test_clusters_and_scores_agree_with_their_definitions(linkage):
    table = pd.DataFrame(
        np.random.default_rng(1).random((50, 3)) * [1, 100, 1e4], columns=list("abc")
    )
    result = cluster_stations(table, list("abc"), count=5, linkage=linkage, weights={"b": 2.5})
    points = minmax_scale(table) * [1, 2.5, 1]
    tree = hierarchy.linkage(points, linkage)
    labels = hierarchy.fcluster(tree, 5, "maxclust")
    scores = result.scores.set_index("count").loc[5]
    assert same(result.labels, labels) and result.linkage.to_numpy() == pytest.approx(tree)
    assert scores["silhouette"] == pytest.approx(silhouette_score(points, labels))
    assert scores["mantel"] == pytest.approx(
        np.corrcoef(pdist(points), pdist(labels[:, None]) > 0)[0, 1]
    )


def test_the_silhouette_of_lone_and_coincident_gauges_is_scikit_learns():
    table = pd.DataFrame({"a": [0, 0, 0, 0.1, 0.12, 0.4, 0.4, 0.47, 0.7, 1]})
    for count in range(2, 7):
        result = cluster_stations(table, ["a"], count=count)
        score = result.scores.set_index("count")["silhouette"][count]
        assert score == pytest.approx(silhouette_score(table, result.labels), abs=1e-7)


@pytest.mark.parametrize("dimensions", [1, 2, 6])
def test_ward_without_all_pairs_is_exact(dimensions):
    points = np.random.default_rng(dimensions).lognormal(size=(700, dimensions))
    points[-50:] = points[:10].repeat(5, axis=0)
    tree, expected = ward_by_neighbours(points), hierarchy.linkage(points, "ward")
    assert hierarchy.is_valid_linkage(tree)
    np.testing.assert_allclose(hierarchy.cophenet(tree), hierarchy.cophenet(expected), atol=1e-9)


def test_ward_on_a_grid_full_of_ties_accounts_for_all_the_variance():
    points = np.indices((30, 30)).reshape(2, -1).T / 29
    tree = ward_by_neighbours(points)
    assert hierarchy.is_valid_linkage(tree) and hierarchy.is_monotonic(tree)
    assert np.sum(tree[:, 2] ** 2) / 2 == pytest.approx(900 * points.var(axis=0).sum())


@pytest.mark.parametrize("linkage", ["ward", "average"])
def test_a_large_network_holds_no_matrix_of_all_pairs(linkage):
    stations = blobs([3000] * 3)
    tracemalloc.start()
    result = cluster_stations(stations, linkage=linkage, max_count=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 8 * 9000**2 / 2
    assert result.labels.tolist() == stations["truth"].tolist()
    assert hierarchy.is_valid_linkage(result.linkage.to_numpy(dtype=float))
    assert "sample of 2,000" in " ".join(result.summary)
    assert ("approximate" in " ".join(result.summary)) == (linkage != "ward")


def test_any_crs_and_the_date_line_give_the_same_clusters():
    stations = blobs([8, 9, 10])
    layer = geopandas.GeoDataFrame(
        stations[["station"]],
        geometry=geopandas.points_from_xy(stations["lon"], stations["lat"], crs=4326),
    )
    across = stations.assign(lon=(stations["lon"] + 168 + 180) % 360 - 180)
    for table, attributes in ((layer.to_crs(3035), "xy"), (across, "xy"), (across, ["lon", "lat"])):
        assert (
            cluster_stations(table, list(attributes)).labels.tolist() == stations["truth"].tolist()
        )


@pytest.mark.parametrize("linkage", LINKAGES)
def test_contiguity_keeps_alike_but_distant_gauges_apart(linkage):
    # Wet at both ends of a line, with two gauges in each place.
    line = pd.DataFrame(
        {"lon": np.arange(60) // 2 * 0.1, "lat": 0.0, "map_mm": np.repeat([900.0, 300, 880], 20)}
    )
    free = cluster_stations(line, ["map_mm"], count=2, linkage=linkage).labels
    bound = cluster_stations(line, ["map_mm"], count=2, linkage=linkage, contiguous=True).labels
    assert free.iloc[0] == free.iloc[-1]
    assert (bound != bound.shift()).sum() == 2


def test_contiguity_links_islands():
    stations = blobs([12, 12, 12])
    assert cluster_stations(stations, contiguous=True).labels.tolist() == stations["truth"].tolist()


def test_polish_leaves_every_gauge_nearest_its_own_centre():
    points = pd.DataFrame(
        minmax_scale(np.random.default_rng(1).random((200, 2))), columns=["a", "b"]
    )

    def misplaced(polish):
        labels = cluster_stations(points, ["a", "b"], count=5, polish=polish).labels.to_numpy()
        centres = points.groupby(labels).mean()
        nearest = np.linalg.norm(points.to_numpy()[:, None] - centres.to_numpy(), axis=2).argmin(
            axis=1
        )
        return np.sum(centres.index[nearest] != labels)

    assert misplaced(False) > 0 and misplaced(True) == 0


def test_rules_for_a_missing_attribute():
    stations = blobs([5, 12])
    stations["height"] = np.where(stations["truth"] == "1", 2000.0, 100.0)
    stations.loc[0, "height"] = np.nan
    with pytest.warns(DataWarning, match="median"):
        assert cluster_stations(stations, ["height"], count=2).labels.value_counts().min() == 4
    with pytest.warns(DataWarning, match="nearest gauge"):
        assert same(
            cluster_stations(stations, ["height"], count=2, missing="nearest").labels,
            stations["truth"],
        )
    with pytest.raises(InputError, match="'height' is missing at S000"):
        cluster_stations(stations, ["height"], missing="error")
    assert np.isnan(stations["height"][0])


def test_constant_and_weightless_attributes_are_left_out():
    result = cluster_stations(
        scattered(20).assign(height=7.0), ["x", "y", "height"], weights={"y": 0}
    )
    assert result.attributes == ["x"] and "height" in result.summary[1]


@pytest.mark.parametrize(
    ("attributes", "options", "message"),
    [
        (["map_m"], {}, "Did you mean 'map_mm'"),
        (["station"], {}, "must hold numbers, but station S000"),
        (["x", "t"], {}, "'t' cannot be an attribute"),
        (["map_mm"], {}, "No attribute differs"),
        (["x"], {"count": 11}, "only 10 gauges"),
        (["x"], {"weights": {"y": 2}}, "not among the attributes"),
        (["x"], {"linkage": "wards"}, "Did you mean 'ward'"),
        (["x"], {"polish": True, "contiguous": True}, "Choose polish or contiguous"),
    ],
)
def test_bad_requests_are_refused(attributes, options, message):
    with pytest.raises(InputError, match=message):
        cluster_stations(
            scattered(10).assign(map_mm=500, t=np.arange(10) / 50), attributes, **options
        )
