"""Universal kriging with a fitted model: a regression, and its residuals kriged patch by patch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import lapack
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows
from georfa.method import parameters
from georfa.surface.sampling import SharedStorms, error_covariance
from georfa.surface.variogram import LocalStructure, Variogram

# Covariances handled at once: few enough to stay in the processor's cache.
_CHUNK = 49_152
_KEPT_PATCHES = 32


def inverse_factor(matrix: Floats) -> Floats:
    """The inverse of the lower Cholesky factor: it turns errors with this covariance into white
    noise.
    """
    factor, failed = lapack.dpotrf(matrix, lower=True)
    # Gauges a hair apart, with no nugget, are singular to rounding: the least extra nugget that
    # cures it is added.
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
    """Overlapping patches of a large network, which fade into one another: a tree of soft cuts.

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
        if len(rows) <= parameters.PATCH_CORE * neighbours:
            leaves += 1
            return -leaves
        axis = widest_axis(points[rows])
        position = points[rows] @ axis
        order = np.argsort(position, kind="stable")
        half, node = len(rows) // 2, len(cuts)
        band = max(
            parameters.PATCH_BAND * float(np.median(spacing[rows])),
            1e-3 * float(np.ptp(position)),
            1e-9,
        )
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
                parameters.PATCH_MOST * neighbours,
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


@dataclass
class KrigedField:
    """Gauges at `points`, with the regression's `design` (its first column is ones) and
    `residuals`.

    `noise` is each gauge's sampling variance. The spatial covariance of two places is partial_sill
    * correlation * sum(slopes * design_a * design_b), so `slopes` (1 for the intercept) lets each
    coefficient vary across the map. `covariance` is that of the `coefficients`. `variance_factors`
    scales the variance in each patch: one variogram overstates the error on plains and understates
    it in mountains. It leaves alone the patch's `shared_variance`, the sampling error that its
    gauges have in common, as validation cannot see that.
    """

    points: Floats
    design: Floats
    residuals: Floats
    noise: Floats
    variogram: Variogram
    slopes: Floats
    coefficients: Floats
    covariance: Floats
    patches: Patches
    variance_factors: Floats | None = None
    shared_variance: Floats | None = None
    local: LocalStructure | None = None
    storms: SharedStorms | None = None

    def between(self, points: Floats, design: Floats, gauges: Rows) -> Floats:
        """The spatial covariance of points (rows) with some gauges (columns)."""
        distance = cdist(points, self.points[gauges])
        covariance = self.variogram.correlation(distance)
        if self.slopes[1:].any():
            covariance *= (design * (self.variogram.partial_sill * self.slopes)) @ self.design[
                gauges
            ].T
        else:
            covariance *= self.variogram.partial_sill
        if self.local is not None:
            self.local.add_to(covariance, distance, self.variogram.nugget)
        return covariance

    def among(self, gauges: Rows) -> Floats:
        """The covariance matrix of what some gauges observed. Equation 16a."""
        points, own = self.points[gauges], self.variogram.nugget
        if self.local is not None:
            own *= 1 - self.local.share
        matrix = self.between(points, self.design[gauges], gauges)
        matrix[np.diag_indices(len(gauges))] += own
        return matrix + error_covariance(cdist(points, points), self.noise, self.storms, gauges)

    @cached_property
    def _factors(self) -> dict[int, tuple[Floats, Floats]]:
        return {}

    def whitening(self, leaf: int) -> tuple[Floats, Floats]:
        """A patch's `inverse_factor`, and that times its residuals and design.

        The latest few are kept, so that one point after another costs no factorisation.
        """
        found = self._factors.pop(leaf, None)
        if found is None:
            gauges = self.patches.gauges(leaf)
            factor = inverse_factor(self.among(gauges))
            found = factor, factor @ np.column_stack([self.residuals[gauges], self.design[gauges]])
        self._factors[leaf] = found
        for old in list(self._factors)[:-_KEPT_PATCHES]:
            self._factors.pop(old, None)
        return found

    def predict(
        self,
        points: Floats,
        design: Floats,
        *,
        without: Rows | None = None,
        shifts: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The mean and variance of the true value, nugget and the coefficients' error included.
        Equation 17.

        For leave-one-out, each point ignores the gauge named in `without` and adds its row of
        `shifts` to the coefficients.

        Universal kriging (Cressie 1993, section 3.4), with c a point's covariance with the gauges,
        C theirs, X their design and B the covariance of the coefficients b:

            mean = x'b + c'C⁻¹ residuals
            variance = sill - c'C⁻¹c + (x - X'C⁻¹c)' B (x - X'C⁻¹c)
        """
        mean = design @ self.coefficients
        variance = self.variogram.nugget + self.variogram.partial_sill * (design**2 @ self.slopes)
        if self.variogram.partial_sill == 0:
            mean += 0 if shifts is None else (design * shifts).sum(axis=1)
            return mean, variance + ((design @ self.covariance) * design).sum(axis=1)
        scale, shared = np.ones(len(points)), np.zeros(len(points))
        for leaf, rows, weights in self.patches.share(points):
            gauges = self.patches.gauges(leaf)
            factor, columns = self.whitening(leaf)
            kriged, explained = np.empty((len(rows), columns.shape[1])), np.empty(len(rows))
            step = max(_CHUNK // len(gauges), 128)
            for start in range(0, len(rows), step):
                part = slice(start, start + step)
                whitened = self.between(points[rows[part]], design[rows[part]], gauges) @ factor.T
                if without is not None:
                    whitened = _forget(whitened, factor, gauges, without[rows[part]])
                kriged[part], explained[part] = (
                    whitened @ columns,
                    np.einsum("ij,ij->i", whitened, whitened),
                )
            unmet = design[rows] - kriged[:, 1:]
            if shifts is not None:
                kriged[:, 0] += (unmet * shifts[rows]).sum(axis=1)
            mean[rows] += weights * kriged[:, 0]
            variance[rows] += weights * (
                np.einsum("ij,ij->i", unmet @ self.covariance, unmet) - explained
            )
            if self.variance_factors is not None:
                scale[rows] += weights * (self.variance_factors[leaf] - 1)
            if self.shared_variance is not None:
                shared[rows] += weights * self.shared_variance[leaf]
        variance = np.maximum(variance, 0)
        return mean, scale * variance + (1 - scale) * np.minimum(shared, variance)

    def weights(self, points: Floats, design: Floats, shares: Floats) -> Floats:
        """The weight C⁻¹c of each gauge's residual in `predict`, over points with these shares."""
        result = np.zeros(len(self.points))
        for leaf, rows, weights in self.patches.share(points):
            gauges, factor = self.patches.gauges(leaf), self.whitening(leaf)[0]
            covariance = (weights * shares[rows]) @ self.between(points[rows], design[rows], gauges)
            result[gauges] += covariance @ factor.T @ factor
        return result

    def covariance_with(
        self,
        points: Floats,
        design: Floats,
        noise: Floats,
        storms: SharedStorms,
        *,
        without: Rows | None = None,
    ) -> Floats:
        """The covariance of each prediction with the sampling error of a gauge that stands there.

        It is the prediction from each gauge's covariance with that error, in place of its value.
        """
        assert self.storms is not None
        result = np.zeros(len(points))
        for leaf, rows, weights in self.patches.share(points):
            gauges = self.patches.gauges(leaf)
            factor, columns = self.whitening(leaf)
            distance = cdist(points[rows], self.points[gauges])
            errors = storms.correlation(distance, rows, self.storms, gauges)
            errors = errors * np.sqrt(np.outer(noise[rows], self.noise[gauges])) @ factor.T
            whitened = self.between(points[rows], design[rows], gauges) @ factor.T
            if without is not None:
                whitened, errors = (
                    _forget(each, factor, gauges, without[rows]) for each in (whitened, errors)
                )
            columns = columns[:, 1:]
            whitened += (design[rows] - whitened @ columns) @ self.covariance @ columns.T
            result[rows] += weights * np.einsum("ij,ij->i", whitened, errors)
        return result


def _forget(whitened: Floats, factor: Floats, gauges: Rows, without: Rows) -> Floats:
    # Once whitened, all that a gauge tells lies along one direction: its column of the factor.
    position = np.minimum(np.searchsorted(gauges, without), len(gauges) - 1)
    direction = factor.T[position]
    share = (
        (whitened * direction).sum(axis=1)
        / (direction**2).sum(axis=1)
        * (gauges[position] == without)
    )
    return whitened - share[:, None] * direction
