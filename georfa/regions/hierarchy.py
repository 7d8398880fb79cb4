"""Cluster trees in scipy's linkage format, and the links between neighbours that may bind them.

A large network needs no matrix of all pairs.
"""

import numpy as np
from scipy.cluster import hierarchy
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import pdist

from georfa.core.arrays import Floats, Rows
from georfa.core.geometry import nearest_others

ALL_PAIRS_UP_TO = 2000
# From here on Ward's tree is quicker by neighbours, and the same.
_WARD_BY_NEIGHBOURS_FROM = 1000
_NEIGHBOURS = 6


def neighbour_graph(points: Floats) -> csr_array:
    """Links from each point to its six nearest.

    On a plane, the shortest links that join all islands are added.
    """
    size = len(points)
    nearest = nearest_others(points, min(_NEIGHBOURS, size - 1))
    start, end = np.repeat(np.arange(size), nearest.shape[1]), nearest.ravel()
    if points.shape[1] == 2 and size > _NEIGHBOURS + 1:
        # The nudge lets gauges in one place, or on one line, be triangulated.
        nudge = 1e-5 * (np.ptp(points) or 1) * np.random.default_rng(0).uniform(-1, 1, points.shape)
        nudged = points - points.mean(axis=0) + nudge
        offsets, others = Delaunay(nudged, qhull_options="QJ").vertex_neighbor_vertices
        sides = np.repeat(nudged, np.diff(offsets), axis=0) - nudged[others]
        lengths = csr_array((np.linalg.norm(sides, axis=1), others, offsets), shape=(size, size))
        tree = minimum_spanning_tree(lengths).tocoo()
        start, end = np.concatenate([start, tree.row]), np.concatenate([end, tree.col])
    ends = start.astype(np.int32), end.astype(np.int32)
    links = coo_array((np.ones(len(start)), ends), shape=(size, size))
    return (links + links.T).tocsr()


def build_tree(points: Floats, linkage: str, graph: csr_array | None = None) -> Floats:
    """The merges of two or more points, in order: left, right, height, size.

    With a connected `graph`, only clusters that it links may merge. Past 2,000 points Ward's tree
    is still exact; the other linkages join the centres of 2,000 Ward groups.
    """
    if graph is not None:
        return _linked_tree(points, linkage, graph)
    if len(points) <= (_WARD_BY_NEIGHBOURS_FROM if linkage == "ward" else ALL_PAIRS_UP_TO):
        return hierarchy.linkage(pdist(points), linkage)
    tree = ward_by_neighbours(points)
    return tree if linkage == "ward" else _regrow_top(tree, points, linkage)


def cut_tree(tree: Floats, count: int) -> Rows:
    """Each point's cluster, numbered from 0, when the merging stops at exactly `count` clusters."""
    size = len(tree) + 1
    children = tree[: size - count, :2].astype(np.int64).ravel()
    parents = size + np.arange(len(children)) // 2
    links = coo_array((np.ones(len(children)), (children, parents)), shape=(2 * size - count,) * 2)
    return connected_components(links, directed=False)[1][:size].astype(np.int64)


def centres(points: Floats, labels: Rows) -> Floats:
    """The mean of each cluster's points."""
    sums = np.column_stack([np.bincount(labels, axis) for axis in points.T])
    return sums / np.bincount(labels)[:, None]


def branches(tree: Floats) -> tuple[Rows, Rows, Rows]:
    """An order of the points, and each merge's members as a start and a size within that order."""
    size = len(tree) + 1
    sizes, starts = [1] * size + tree[:, 3].astype(int).tolist(), [0] * (2 * size - 1)
    for node, (left, right) in reversed(list(enumerate(tree[:, :2].astype(int).tolist(), size))):
        starts[left], starts[right] = starts[node], starts[node] + sizes[left]
    return np.argsort(starts[:size]), np.array(starts[size:]), np.array(sizes[size:])


def _with_sizes(children: np.ndarray, heights: Floats) -> Floats:
    sizes = [1] * (len(children) + 1)
    for left, right in children.astype(int).tolist():
        sizes.append(sizes[left] + sizes[right])
    merged = sizes[len(children) + 1 :]
    return np.column_stack([np.sort(children, axis=1), heights, merged]).astype(float)


def _linked_tree(points: Floats, linkage: str, graph: csr_array) -> Floats:
    from sklearn.cluster import AgglomerativeClustering

    model = AgglomerativeClustering(1, linkage=linkage, connectivity=graph, compute_distances=True)
    model.fit(points)
    return _with_sizes(model.children_, model.distances_)


def ward_by_neighbours(points: Floats) -> Floats:
    """Ward's exact tree in about n log n time.

    A merge never brings a cluster nearer to a third by Ward's distance, so all the pairs that are
    each other's nearest can merge in one round.
    """
    size = len(points)
    # Equal points merge first, at no height. Left in, they would tie and merge one pair a round.
    places, nodes, place = np.unique(points, axis=0, return_index=True, return_inverse=True)
    equal: list[tuple[int, int]] = []
    for row in np.setdiff1d(np.arange(size), nodes).tolist():
        equal.append((nodes[place[row]], row))
        nodes[place[row]] = size + len(equal) - 1
    merges = [np.array(equal, dtype=np.int64).reshape(-1, 2)]
    heights, made = [np.zeros(len(equal))], len(equal)
    counts, levels = np.bincount(place).astype(float), np.zeros(len(places))
    # Ties go to the earlier cluster. In sorted order, those of a regular grid would form long
    # chains.
    mixed = np.random.default_rng(0).permutation(len(places))
    places, nodes, counts = places[mixed], nodes[mixed], counts[mixed]
    while len(places) > 1:
        nearest, distance = _ward_nearest(places, counts)
        rows = np.arange(len(places))
        left = rows[(nearest[nearest] == rows) & (rows < nearest)]
        # Rounding can break a tie differently on its two sides.
        left = left if len(left) else np.array([distance.argmin()])
        right = nearest[left]
        merges.append(np.column_stack([nodes[left], nodes[right]]))
        levels[left] = np.maximum(distance[left], np.maximum(levels[left], levels[right]))
        heights.append(levels[left])
        share = counts[right] / (counts[left] + counts[right])
        places[left] += (places[right] - places[left]) * share[:, None]
        counts[left] += counts[right]
        nodes[left] = size + made + np.arange(len(left))
        made += len(left)
        places, nodes, counts, levels = (
            np.delete(array, right, axis=0) for array in (places, nodes, counts, levels)
        )
    order = np.argsort(np.concatenate(heights), kind="stable")
    renumbered = np.concatenate([np.arange(size), size + np.argsort(order)])
    return _with_sizes(renumbered[np.concatenate(merges)[order]], np.concatenate(heights)[order])


def _ward_nearest(places: Floats, counts: Floats) -> tuple[Rows, Floats]:
    """Each cluster's nearest by Ward's distance, searching until no cluster farther out could be
    nearer.

    Ward's (1963) distance is that between the centres times √(2 n_a n_b / (n_a + n_b)).
    """
    tree, total, fewest = KDTree(places), len(places), counts.min()
    nearest, distance = np.zeros(total, dtype=np.int64), np.zeros(total)
    unsure, reach = np.arange(total), 6
    while len(unsure):
        reach, again = min(reach, total), []
        for rows in np.array_split(unsure, 1 + len(unsure) * reach // 1_000_000):
            apart, others = tree.query(places[rows], k=reach)
            own = counts[rows, None]
            ward = apart * np.sqrt(2 * own * counts[others] / (own + counts[others]))
            ward[others == rows[:, None]] = np.inf
            distance[rows] = ward.min(axis=1)
            nearest[rows] = np.where(ward == distance[rows, None], others, total).min(axis=1)
            beyond = apart[:, -1] * np.sqrt(2 * counts[rows] * fewest / (counts[rows] + fewest))
            again.append(rows[(distance[rows] >= beyond) & (reach < total)])
        unsure, reach = np.concatenate(again), 3 * reach
    return nearest, distance


def _regrow_top(ward: Floats, points: Floats, linkage: str) -> Floats:
    """Keep Ward's merges up to 2,000 groups, and join the groups by another linkage."""
    size, kept = len(points), len(points) - ALL_PAIRS_UP_TO
    groups = cut_tree(ward, ALL_PAIRS_UP_TO)
    top = hierarchy.linkage(pdist(centres(points, groups)), linkage)
    # A group's node is the last merge that any of its points took part in.
    group_of, nodes = groups.tolist(), np.zeros(ALL_PAIRS_UP_TO, dtype=np.int64)
    for left in ward[:kept, 0].astype(int).tolist():
        group_of.append(group_of[left])
    np.maximum.at(nodes, group_of, np.arange(size + kept))
    nodes = np.concatenate([nodes, size + kept + np.arange(len(top))])
    children = np.concatenate([ward[:kept, :2], nodes[top[:, :2].astype(int)]])
    return _with_sizes(children, np.concatenate([np.minimum(ward[:kept, 2], top[0, 2]), top[:, 2]]))
