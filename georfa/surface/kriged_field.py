"""Universal kriging with a fitted model: a regression, and its residuals kriged patch by patch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows
from georfa.surface.patches import Patches, inverse_factor
from georfa.surface.sampling import SharedStorms, error_covariance
from georfa.surface.variogram import LocalStructure, Variogram

# Covariances handled at once: few enough to stay in the processor's cache.
_CHUNK = 49_152
_KEPT_PATCHES = 32


@dataclass
class KrigedField:
    """Gauges at `points`, with the regression's `design` (its first column is ones) and
    `residuals`.

    `noise` is each gauge's sampling variance. The spatial covariance of two places is partial_sill
    * correlation * sum(slopes * design_a * design_b), so `slopes` (1 for the intercept) lets each
    coefficient drift across the map. `covariance` is that of the `coefficients`. `roughness` scales
    the variance in each patch: one variogram overstates the error on plains and understates it in
    mountains. It leaves alone the patch's `shared_variance`, the sampling error that its gauges
    have in common, as validation cannot see that.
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
    roughness: Floats | None = None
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
        """The covariance matrix of what some gauges observed."""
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
            if self.roughness is not None:
                scale[rows] += weights * (self.roughness[leaf] - 1)
            if self.shared_variance is not None:
                shared[rows] += weights * self.shared_variance[leaf]
        variance = np.maximum(variance, 0)
        return mean, scale * variance + (1 - scale) * np.minimum(shared, variance)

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
