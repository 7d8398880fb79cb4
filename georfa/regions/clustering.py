"""Clusters of gauges with similar site attributes, and how many of them there should be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows, whole_number
from georfa.core.gauge_tables import has_coordinates, projected_km, station_ids, station_lonlat
from georfa.core.geometry import earth_xyz, middle_longitude, wrap_longitude
from georfa.core.text import counted
from georfa.errors import InputError, name_some, suggest, warn
from georfa.regions.hierarchy import ALL_PAIRS_UP_TO, build_tree, centres, cut_tree, neighbour_graph
from georfa.regions.settings import Linkage, Missing
from georfa.series.seasonality import SEASON_ATTRIBUTES, day_angle

_POSITION = ("x", "y", "lon", "lat")
_UNDER_TEST = ("t", "t3", "t4", "t5")


@dataclass(frozen=True)
class Attributes:
    """One row a gauge and one column a name, each from 0 to its weight. A day has two."""

    names: list[str]
    points: Floats
    notes: list[str]


def scale_attributes(
    stations: pd.DataFrame, names: Sequence[str], weights: Mapping[str, float], missing: str
) -> Attributes:
    """Scale each attribute to 0..1 and multiply it by its weight.

    Those that cannot tell gauges apart are left out.
    """
    if missing not in ("median", "nearest", "error"):
        raise InputError(f"missing must be 'median', 'nearest' or 'error', not {missing!r}.")
    for name, weight in weights.items():
        if name not in names:
            raise InputError(
                f"'{name}' has a weight but is not among the attributes. {suggest(name, names)}"
            )
        if not (isinstance(weight, int | float) and 0 <= weight < np.inf):
            raise InputError(
                f"The weight of '{name}' must be a number of 0 or more, not {weight!r}."
            )
    ids = station_ids(stations)
    columns, filled, constant, seasonless = {}, [], [], ids[:0]
    for name in (name for name in dict.fromkeys(names) if weights.get(name, 1) > 0):
        values = _read(stations, name, ids)
        empty = ~np.isfinite(values)
        if name == "mean_day" and not empty.all():
            columns[name] = weights.get(name, 1) * _on_circle(values)
            seasonless = ids[empty]
            continue
        if empty.any():
            values[empty] = _fill(stations, name, values, missing, ids)
            filled.append(f"{name} at {name_some(ids[empty], most=3)}")
        # Rounding in the projection must not be stretched into an attribute.
        if np.ptp(values) <= (1e-3 if name in ("x", "y") else 1e-12 * np.abs(values).max()):
            constant.append(name)
        else:
            columns[name] = weights.get(name, 1) * (values - values.min()) / np.ptp(values)
    if filled:
        source = (
            "the median of the other gauges" if missing == "median" else "the nearest gauge's value"
        )
        warn(
            "covariate_missing",
            f"For forming regions, missing attributes were set to {source}: {'; '.join(filled)}.",
        )
    notes = (
        [f"Not used for regions, as all gauges have the same value: {', '.join(constant)}."]
        if constant
        else []
    )
    if len(seasonless):
        notes.append(
            f"For forming regions, {counted(len(seasonless), 'gauge')} with no single season "
            "counted as equally far from every mean_day."
        )
    points = np.column_stack(list(columns.values())) if columns else np.empty((len(ids), 0))
    return Attributes(list(columns), points, notes)


def _on_circle(days: Floats) -> Floats:
    """Days of the year as points of a circle, on which December lies beside January.

    A gauge without one is at the centre. The two that are furthest apart are 1 apart.
    """
    angles = day_angle(days)
    points = np.nan_to_num(np.column_stack([np.cos(angles), np.sin(angles)]))
    distinct = np.unique(points.round(3), axis=0)
    return points / (cdist(distinct, distinct).max() or 1)


def _read(stations: pd.DataFrame, name: str, ids: pd.Index) -> Floats:
    if name in _UNDER_TEST:
        raise InputError(
            f"'{name}' cannot be an attribute: regions formed on the L-moment ratios would pass "
            "the test of those ratios whatever the climate. "
            "Use site attributes such as position, elevation or mean annual precipitation."
        )
    if name in _POSITION and has_coordinates(stations):
        if name in ("x", "y"):
            return projected_km(stations)[:, _POSITION.index(name)]
        lon, lat = station_lonlat(stations)
        return lat.copy() if name == "lat" else wrap_longitude(lon, middle_longitude(lon))
    if name not in stations:
        known = ["x", "y"] if has_coordinates(stations) else []
        known += list(stations.select_dtypes("number"))
        hint = "The stations have no coordinates." if name in _POSITION else suggest(name, known)
        if name in SEASON_ATTRIBUTES:
            hint = "It needs extremes with their dates, and mean_day a gauge with one season."
        raise InputError(
            f"The attribute '{name}' is no column of the stations and no covariate. {hint}"
        )
    numbers = pd.to_numeric(stations[name], errors="coerce")
    if (text := (numbers.isna() & stations[name].notna()).to_numpy()).any():
        row = int(text.argmax())
        raise InputError(
            f"The attribute '{name}' must hold numbers, but station {ids[row]} has "
            f"'{stations[name].iloc[row]}'. Fix that cell, or leave the attribute out."
        )
    return numbers.to_numpy(dtype=float, na_value=np.nan, copy=True)


def _fill(stations: pd.DataFrame, name: str, values: Floats, missing: str, ids: pd.Index) -> Floats:
    known = np.isfinite(values)
    if not known.any():
        raise InputError(
            f"The attribute '{name}' is empty at every gauge. Fill it in, or leave it out."
        )
    if missing == "error":
        raise InputError(
            f"The attribute '{name}' is missing at {name_some(ids[~known])}. "
            'Fill it in, or set missing = "median" or "nearest".'
        )
    if missing == "median":
        return np.median(values[known], keepdims=True)
    xyz = earth_xyz(*station_lonlat(stations))
    return values[known][KDTree(xyz[known]).query(xyz[~known])[1]]


@dataclass(frozen=True)
class Clustering:
    """Each gauge's cluster, and the evidence for their number."""

    labels: pd.Series
    """By station: "1", "2" ... in the order of each cluster's first gauge."""
    scores: pd.DataFrame
    """count, silhouette, mantel, and the number of `gauges` that were scored."""
    linkage: pd.DataFrame
    """left, right, height, size, as scipy's `dendrogram` takes them.

    The leaves are the rows of `labels`.
    """
    attributes: list[str]
    summary: list[str]

    @property
    def count(self) -> int:
        """The number of clusters."""
        return int(self.labels.nunique())


def cluster_stations(
    stations: pd.DataFrame,
    attributes: Sequence[str] = ("x", "y"),
    *,
    count: int | Literal["auto"] = "auto",
    max_count: int | None = None,
    linkage: Linkage = "ward",
    weights: Mapping[str, float] | None = None,
    missing: Missing = "median",
    polish: bool = False,
    contiguous: bool = False,
    seed: int = 1,
) -> Clustering:
    """Cluster gauges on their attributes, each scaled to 0..1.

    Parameters
    ----------
    stations
        A row a gauge, with its place and attributes.
    attributes
        Columns of the stations. "x" and "y" are projected from the gauges' places.
    count
        The number of clusters, or "auto" for the one with the widest mean silhouette.
    max_count
        The most that are tried. By default 20, or a fifth of the gauges if that is fewer.
    linkage
        "ward", "complete", "average" or "single".
    weights
        By attribute. Each is 1 by default.
    missing
        What an empty attribute takes: the "median", the "nearest" gauge's, or an "error".
    polish
        Whether to run k-means from the clusters' centres.
    contiguous
        Whether only neighbouring gauges can join.
    seed
        Fixes the sample that scores a large network.

    Returns
    -------
    Clustering
        Each gauge's cluster in `labels`, the `scores` of each count, and the `linkage`.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": list("abcde"), "map_mm": [300, 320, 900, 310, 950]})
    >>> georfa.cluster_stations(gauges, ["map_mm"]).labels.tolist()
    ['1', '1', '2', '1', '2']
    """
    if linkage not in get_args(Linkage):
        raise InputError(f"Unknown linkage '{linkage}'. {suggest(str(linkage), get_args(Linkage))}")
    if polish and contiguous:
        raise InputError(
            "polish moves gauges without regard to their neighbours. Choose polish or contiguous."
        )
    ids = station_ids(stations)
    scaled = scale_attributes(
        stations,
        [attributes] if isinstance(attributes, str) else attributes,
        weights or {},
        missing,
    )
    graph = neighbour_graph(projected_km(stations)) if contiguous and len(ids) > 1 else None
    fixed = None if count == "auto" else whole_number(count, "count", 1)
    most = (
        default_max_count(len(ids))
        if max_count is None
        else whole_number(max_count, "max_count", 2)
    )
    return cluster_points(
        ids,
        scaled,
        count=fixed,
        max_count=most,
        linkage=linkage,
        polish=polish,
        graph=graph,
        seed=whole_number(seed, "seed", 0),
    )


def default_max_count(gauges: int, min_stations: int = 5) -> int:
    """The most clusters worth scoring: with more, the average one would be too small to be a
    region.
    """
    return max(2, min(20, gauges // min_stations))


def cluster_points(
    ids: pd.Index,
    scaled: Attributes,
    *,
    count: int | None,
    max_count: int,
    linkage: str,
    polish: bool,
    graph: csr_array | None,
    seed: int,
) -> Clustering:
    """Cluster attributes that are already scaled."""
    points, size = scaled.points, len(ids)
    if not scaled.names:
        raise InputError(
            "No attribute differs between the gauges, so they cannot be clustered. "
            "Name other attributes."
        )
    distinct = len(np.unique(points, axis=0))
    if count is not None and count > distinct:
        raise InputError(
            f"count is {count}, but only {distinct} gauges differ in their attributes. Lower it."
        )
    tree = build_tree(points, linkage, graph)
    counts = [
        each
        for each in sorted({*range(2, min(max_count, size) + 1), count or 2})
        if 1 < each < size
    ]
    scores = _score(points, tree, [each for each in counts if each <= distinct], seed)
    chosen = ""
    if count is None and scores["silhouette"].notna().any():
        best = scores.loc[scores["silhouette"].idxmax()]
        count, chosen = (
            int(best["count"]),
            f", the count with the widest silhouette ({best['silhouette']:.3f})",
        )
    labels = cut_tree(tree, count or 1)
    method = linkage.capitalize() if graph is None or linkage == "ward" else linkage
    method = method if graph is None else f"Contiguous {method}"
    clusters = f"{count} clusters" if count and count > 1 else "one cluster"
    summary = [
        f"{method} linkage on {', '.join(scaled.names)} gave {clusters}{chosen}.",
        *scaled.notes,
    ]
    if size > ALL_PAIRS_UP_TO:
        summary.append(
            f"Silhouette and Mantel scores are from a sample of {ALL_PAIRS_UP_TO:,} gauges."
        )
        if linkage != "ward" and graph is None:
            summary.append(
                f"The {linkage} linkage is approximate: "
                f"it joins {ALL_PAIRS_UP_TO:,} small Ward groups."
            )
    if polish:
        labels, before = _polish(points, labels), labels
        summary.append(
            f"k-means then moved {np.sum(labels != before):,} gauges; "
            "the scores are those before it."
        )
    names = pd.Series(pd.factorize(labels)[0] + 1, index=ids, name="region").astype(str)
    merges = pd.DataFrame(tree, columns=["left", "right", "height", "size"])
    return Clustering(
        names,
        scores,
        merges.astype(dict.fromkeys(["left", "right", "size"], int)),
        scaled.names,
        summary,
    )


def _polish(points: Floats, labels: Rows) -> Rows:
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    start = centres(points, labels)
    # One thread adds in one order, whatever the machine.
    with threadpool_limits(limits=1):
        return KMeans(len(start), init=start, n_init=1, tol=0, random_state=0).fit_predict(points)


def _score(points: Floats, tree: Floats, counts: list[int], seed: int) -> pd.DataFrame:
    """Mean silhouette width, and Mantel's correlation between distance and lying in different
    clusters, which is Pearson's r over all pairs (Mantel 1967).
    """
    from sklearn.metrics import silhouette_score

    sample = np.sort(np.random.default_rng(seed).permutation(len(points))[:ALL_PAIRS_UP_TO])
    size, distances = len(sample), cdist(points[sample], points[sample])
    pairs, total = size * (size - 1), distances.sum()
    spread = np.sqrt(max(np.vdot(distances, distances) / pairs - (total / pairs) ** 2, 0))
    rows = []
    for count in counts:
        labels = np.unique(cut_tree(tree, count)[sample], return_inverse=True)[1]
        sizes = np.bincount(labels)
        if not 1 < len(sizes) < size:
            rows.append((count, np.nan, np.nan))
            continue
        members = np.eye(len(sizes))[labels]
        sums, within = distances @ members, np.sum(sizes * (sizes - 1)) / pairs
        covariance = (within * total - np.vdot(sums, members)) / pairs
        mantel = covariance / (spread * np.sqrt(within * (1 - within))) if spread > 0 else np.nan
        rows.append((count, silhouette_score(distances, labels, metric="precomputed"), mantel))
    return pd.DataFrame(rows, columns=["count", "silhouette", "mantel"]).assign(gauges=size)
