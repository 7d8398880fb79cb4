"""Overlapping patches of a large network, with weights that fade from one to the next and leave no
seam.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import lapack
from scipy.spatial import cKDTree

from georfa.core.arrays import Floats, Rows

# The gauges that a patch is cut around, and the most that it may list, for each neighbour that a
# point is to have.
_CORE, _MOST = 1.25, 6
# Half the width of the band across which one side of a cut gives way to the other, in gauge
# spacings.
_BAND = 0.5


def inverse_factor(matrix: Floats) -> Floats:
    """The inverse of the lower Cholesky factor: it turns errors with this covariance into white
    noise.
    """
    factor, failed = lapack.dpotrf(matrix, lower=True)
    # Gauges a hair apart, with no nugget, are singular to rounding: the least extra nugget that
    # mends it is added.
    for extra in (1e-12, 1e-10, 1e-8):
        if failed:
            factor, failed = lapack.dpotrf(matrix + np.diag(extra * np.diag(matrix)), lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def nearest_first(neighbours: Rows, most: int) -> Rows:
    """The first `most` distinct gauges of a list that has everyone's nearest before anyone's second
    nearest.
    """
    return pd.unique(neighbours)[:most]


def widest_axis(points: Floats) -> Floats:
    """The direction in which the points spread most."""
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return axis * np.sign(axis[np.abs(axis).argmax()])


@dataclass
class Patches:
    """A tree of soft cuts.

    Each leaf is a patch, which lists the gauges that its points are kriged from.

    `cuts` has a row a cut: its unit normal, its offset and the half-width of its band. `children`
    names the two sides of a cut: another cut, or leaf k as -1 - k. Leaf k holds
    `members[starts[k]:starts[k + 1]]`.
    """

    cuts: Floats
    children: Rows
    members: Rows
    starts: Rows

    def gauges(self, leaf: int) -> Rows:
        return self.members[self.starts[leaf] : self.starts[leaf + 1]]

    def share(self, points: Floats) -> Iterator[tuple[int, Rows, Floats]]:
        """Each leaf that any point draws on, those points, and their weights.

        A point's weights add up to 1.

        Across the band of a cut, u runs from 0 to 1 and the far side's weight is 3u² - 2u³.
        """
        pending = [(0 if len(self.cuts) else -1, np.arange(len(points)), np.ones(len(points)))]
        while pending:
            node, rows, weights = pending.pop()
            if not len(rows):
                continue
            if node < 0:
                yield -1 - node, rows, weights
                continue
            cut = self.cuts[node]
            across = (points.take(rows, axis=0) @ cut[:-2] - cut[-2]) / (2 * cut[-1]) + 0.5
            if across.min() >= 1 or across.max() <= 0:
                pending.append((int(self.children[node, int(across[0] >= 1)]), rows, weights))
                continue
            across = np.clip(across, 0, 1)
            above = across * across * (3 - 2 * across)
            for child, side in zip(self.children[node], (1 - above, above), strict=True):
                kept = side > 0
                pending.append((int(child), rows[kept], weights[kept] * side[kept]))


def plan_patches(points: Floats, *, whole: int, neighbours: int = 24) -> Patches:
    """Cut a network of more than `whole` gauges into patches, in which a point finds about its
    nearest `neighbours`.
    """
    count, dimensions = points.shape
    if count <= whole:
        return Patches(
            np.empty((0, dimensions + 2)),
            np.empty((0, 2), np.intp),
            np.arange(count),
            np.array([0, count]),
        )
    tree = cKDTree(points)
    spacing = tree.query(points, 9)[0][:, -1] / 1.6
    cuts: list[Floats] = []
    children: list[list[int]] = []
    leaves = 0

    def divide(rows: Rows) -> int:
        nonlocal leaves
        if len(rows) <= _CORE * neighbours:
            leaves += 1
            return -leaves
        axis = widest_axis(points[rows])
        position = points[rows] @ axis
        order = np.argsort(position, kind="stable")
        half, node = len(rows) // 2, len(cuts)
        band = max(_BAND * float(np.median(spacing[rows])), 1e-3 * float(np.ptp(position)), 1e-9)
        cuts.append(np.array([*axis, position[order[half - 1 : half + 1]].mean(), band]))
        children.append([])
        children[node] += [divide(rows[order[:half]]), divide(rows[order[half:]])]
        return node

    divide(np.arange(count))
    patches = Patches(
        np.array(cuts), np.array(children), np.empty(0, np.intp), np.empty(0, np.intp)
    )
    probes = _probes(points, spacing)
    nearest = tree.query(probes, neighbours)[1]
    members = [nearest[0]] * leaves
    for leaf, rows, weights in patches.share(probes):
        # A full patch drops the farthest neighbours first, and those of its fringe: a town's gauges
        # must not crowd out the few of the country next to it.
        rank = np.arange(neighbours) + neighbours * (1 - weights[:, None])
        members[leaf] = np.sort(
            nearest_first(
                nearest[rows].ravel()[np.argsort(rank, axis=None, kind="stable")],
                _MOST * neighbours,
            )
        )
    patches.members = np.concatenate(members)
    patches.starts = np.cumsum([0, *map(len, members)])
    return patches


def _probes(points: Floats, spacing: Floats) -> Floats:
    # The gauges, and places between and beyond them: a patch must also know the gauges on the far
    # side of a gap.
    generator = np.random.default_rng(0)
    scatter = [
        points + generator.normal(size=points.shape) * (reach * spacing[:, None])
        for reach in (1, 3)
    ]
    first, second = generator.integers(len(points), size=(2, min(len(points), 4000)))
    between = points[first] + generator.random((len(first), 1)) * (points[second] - points[first])
    return np.vstack([points, *scatter, between])
