"""Generalised least squares, and the variogram that maximises its restricted likelihood.

Time and memory grow linearly with the gauges: the joint density is a product over small blocks,
each given the nearest gauges of earlier blocks (Vecchia's approximation, by blocks). A small
network is one block, and so is exact.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows
from georfa.method import parameters
from georfa.surface.kriged_field import inverse_factor, nearest_first, widest_axis
from georfa.surface.sampling import SharedStorms, error_covariance
from georfa.surface.variogram import LocalStructure, Variogram, nugget_matrix

_ONE_BLOCK = 160
_BLOCK = 64
_GIVEN = 48


# A few thousand gauges settle the variogram. Larger networks give it an even sample of their
# blocks.
_MOST_BLOCKS = 40


@dataclass(frozen=True)
class GaugeBlock:
    """Some gauges. The first `given` of them belong to earlier blocks."""

    rows: Rows
    given: int


def compact_groups(points: Floats, rows: Rows, count: int) -> list[Rows]:
    """Cut the rows into `count` compact groups of equal size."""
    if count == 1:
        return [rows]
    ordered = rows[np.argsort(points[rows] @ widest_axis(points[rows]), kind="stable")]
    cut = len(rows) * (count // 2) // count
    return compact_groups(points, ordered[:cut], count // 2) + compact_groups(
        points, ordered[cut:], count - count // 2
    )


def plan_blocks(points: Floats) -> list[GaugeBlock]:
    """Blocks from coarse to fine: a thin sample of the whole network carries the long distances."""
    if len(points) <= _ONE_BLOCK:
        return [GaugeBlock(np.arange(len(points)), 0)]
    # Along this order, every k-th gauge is an even sample of the network.
    along = np.concatenate(compact_groups(points, np.arange(len(points)), len(points) // 8))
    stride = int(np.ceil(len(points) / (_BLOCK + _GIVEN)))
    blocks = [GaugeBlock(along[::stride], 0)]
    placed = np.zeros(len(points), dtype=bool)
    placed[along[::stride]] = True
    while stride > 1:
        stride = max(stride // 5, 1)
        level = along[::stride][~placed[along[::stride]]]
        pool = np.concatenate([np.flatnonzero(placed), level])
        tree = cKDTree(points[pool])
        for rows in compact_groups(points, level, int(np.ceil(len(level) / _BLOCK))):
            near = pool[tree.query(points[rows], _GIVEN)[1]]
            given = nearest_first(near.T[placed[near.T]], _GIVEN)
            blocks.append(GaugeBlock(np.concatenate([given, rows]), len(given)))
            placed[rows] = True
    return blocks


class LeastSquares:
    """The regression of `values` on `design`, whose errors have the given covariance matrix in each
    block. Equations 15c and 16e.

    With that covariance C, the design X and the residuals r (Patterson and Thompson 1971):

        coefficients = (X'C⁻¹X)⁻¹ X'C⁻¹ values
        deviance = r'C⁻¹r + ln|C| + ln|X'C⁻¹X|

    `restraint` is the precision of a normal prior about 0 for each coefficient. It adds to the
    diagonal of X'C⁻¹X, and each restraint × coefficient² adds to the deviance.
    """

    def __init__(
        self,
        blocks: list[GaugeBlock],
        matrices: Iterable[Floats],
        design: Floats,
        values: Floats,
        restraint: Floats,
    ) -> None:
        self._blocks = blocks
        self._factors = [inverse_factor(matrix) for matrix in matrices]
        columns = np.column_stack([design, values])
        self._whitened = [
            factor @ columns[block.rows]
            for block, factor in zip(blocks, self._factors, strict=True)
        ]
        own = np.vstack(
            [part[block.given :] for block, part in zip(blocks, self._whitened, strict=True)]
        )
        self._root = inverse_factor(own[:, :-1].T @ own[:, :-1] + np.diag(restraint))
        self.covariance: Floats = self._root.T @ self._root
        self.coefficients: Floats = self.covariance @ (own[:, :-1].T @ own[:, -1])
        self.residuals: Floats = own[:, -1] - own[:, :-1] @ self.coefficients
        pivots = [
            np.diag(factor)[block.given :]
            for block, factor in zip(blocks, self._factors, strict=True)
        ]
        # Minus twice the restricted log-likelihood, less a constant.
        self.deviance = float(
            self.residuals @ self.residuals
            + restraint @ self.coefficients**2
            - 2 * np.log(np.concatenate([*pivots, np.diag(self._root)])).sum()
        )

    def sensitivities(self) -> list[Floats]:
        """The derivative of the deviance with respect to each entry of each block's covariance
        matrix.

        For one block it is P - P y y'P, where P = C⁻¹ - C⁻¹X (X'C⁻¹X)⁻¹ X'C⁻¹ (Harville 1977).
        """
        mix = np.zeros((len(self._root) + 1,) * 2)
        mix[:-1, :-1], mix[:-1, -1], mix[-1, -1] = self._root.T, -self.coefficients, 1
        derivatives = []
        for block, factor, whitened in zip(
            self._blocks, self._factors, self._whitened, strict=True
        ):
            mixed, own = whitened @ mix, factor[block.given :]
            joint, earlier = factor.T @ mixed, factor[: block.given].T @ mixed[: block.given]
            derivatives.append(
                np.hstack([own.T, -joint, earlier]) @ np.hstack([own.T, joint, earlier]).T
            )
        return derivatives

    def precision(self, columns: Floats) -> tuple[Floats, Floats]:
        """The inverse of the errors' covariance times `columns`, and that inverse's diagonal."""
        product, diagonal = np.zeros(columns.shape), np.zeros(len(columns))
        for block, factor in zip(self._blocks, self._factors, strict=True):
            own = factor[block.given :]
            product[block.rows] += own.T @ (own @ columns[block.rows])
            diagonal[block.rows] += (own**2).sum(axis=0)
        return product, diagonal


@dataclass
class RegressionData:
    """What is regressed on what, where, and with what sampling errors.

    `slope_sd` is how far from 0 each coefficient but the intercept is thought to lie, if anything
    is.
    """

    points: Floats
    design: Floats
    values: Floats
    noise: Floats
    blocks: list[GaugeBlock]
    storms: SharedStorms | None = None
    local: LocalStructure | None = None
    slope_sd: Floats | None = None

    @property
    def restraint(self) -> Floats:
        if self.slope_sd is None:
            return np.zeros(self.design.shape[1])
        return np.array([0.0, *self.slope_sd**-2.0])

    def solve(self, variogram: Variogram, slopes: Floats) -> LeastSquares:
        """The regression under a given covariance."""
        matrices = (BlockTerms(self, block).covariance(variogram, slopes) for block in self.blocks)
        return self.solve_with(matrices)

    def solve_with(self, matrices: Iterable[Floats]) -> LeastSquares:
        """The regression under the covariance matrix of each block."""
        return LeastSquares(self.blocks, matrices, self.design, self.values, self.restraint)

    def thinned(self, most: int = _MOST_BLOCKS) -> "RegressionData":
        """The same with at most `most` blocks."""
        if len(self.blocks) <= most:
            return self
        # Blocks run from coarse to fine, and the few coarse ones hold all that is known of long
        # distances.
        chosen = np.unique(
            np.round(np.linspace(0, 1, most) ** 1.5 * (len(self.blocks) - 1)).astype(int)
        )
        return replace(self, blocks=[self.blocks[place] for place in chosen])


class BlockTerms:
    """The parts of a block's covariance matrix that no variogram changes."""

    def __init__(self, sample: RegressionData, block: GaugeBlock) -> None:
        points = sample.points[block.rows]
        self.design = sample.design[block.rows]
        self.distance = cdist(points, points)
        self.nugget = nugget_matrix(self.distance, 1.0, sample.local)
        self.errors = error_covariance(self.distance, sample.noise, sample.storms, block.rows)

    def scaled_design(self, variogram: Variogram, slopes: Floats) -> Floats:
        return self.design[:, : len(slopes)] * np.sqrt(variogram.partial_sill * slopes)

    def covariance(self, variogram: Variogram, slopes: Floats) -> Floats:
        """The covariance matrix of what the block's gauges observed. Equation 16a."""
        design = self.scaled_design(variogram, slopes)
        spatial = variogram.correlation(self.distance) * (design @ design.T)
        return spatial + variogram.nugget * self.nugget + self.errors


class Likelihood:
    """The deviance of a sample under any variogram."""

    def __init__(self, sample: RegressionData) -> None:
        self.sample = sample.thinned()
        self.terms = [BlockTerms(sample, block) for block in self.sample.blocks]
        self.rows = np.concatenate([block.rows[block.given :] for block in self.sample.blocks])

    def deviance(self, variogram: Variogram, slopes: Floats) -> float:
        matrices = (terms.covariance(variogram, slopes) for terms in self.terms)
        return self.sample.solve_with(matrices).deviance

    def with_gradient(self, variogram: Variogram, slopes: Floats) -> tuple[float, Floats]:
        """The deviance, and its derivatives by the logarithms of the nugget, the partial sill, the
        range and each of the `slopes` after the first.
        """
        longer = replace(variogram, range=variogram.range * (1 + 1e-6))
        designs = [terms.scaled_design(variogram, slopes) for terms in self.terms]
        correlations = [variogram.correlation(terms.distance) for terms in self.terms]
        sills = [design @ design.T for design in designs]
        solved = self.sample.solve_with(
            correlation * sill + variogram.nugget * terms.nugget + terms.errors
            for correlation, sill, terms in zip(correlations, sills, self.terms, strict=True)
        )
        gradient = np.zeros(2 + len(slopes))
        for sensitivity, terms, design, correlation, sill in zip(
            solved.sensitivities(), self.terms, designs, correlations, sills, strict=True
        ):
            by_term = (((sensitivity * correlation) @ design) * design).sum(axis=0)
            stretch = (longer.correlation(terms.distance) - correlation) * sill
            gradient[:3] += (
                variogram.nugget * np.vdot(sensitivity, terms.nugget),
                by_term.sum(),
                1e6 * np.vdot(sensitivity, stretch),
            )
            gradient[3:] += by_term[1:]
        return solved.deviance, gradient

    def minimise(
        self,
        objective: Callable[[Floats], tuple[float, Floats]],
        limits: list[tuple[float, float]],
    ) -> tuple[Floats, float]:
        """The steps from 0 at which a deviance with a gradient is least, and that deviance."""
        # The start sets the origin, so that when to stop does not depend on the data's unit.
        origin, count = objective(np.zeros(len(limits)))[0], len(self.rows)

        def scaled(step: Floats) -> tuple[float, Floats]:
            deviance, gradient = objective(step)
            return (deviance - origin) / count, gradient / count

        options = {"ftol": 2e-4 / count, "gtol": 0.002 / np.sqrt(count), "maxiter": 80}
        best = minimize(
            scaled,
            np.zeros(len(limits)),
            jac=True,
            method="L-BFGS-B",
            bounds=limits,
            options=options,
        )
        return best.x, origin + best.fun * count


def scatter(design: Floats, values: Floats) -> float:
    """The variance about the plain regression, kept above rounding error."""
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    variance = residuals @ residuals / max(len(values) - design.shape[1], 1)
    return max(float(variance), 1e-16 * float(np.mean(values**2)), 1e-100)


def extent_and_spacing(points: Floats) -> tuple[float, float]:
    """The root mean square distance from the centre, and the median one to the nearest other
    place.
    """
    places = np.unique(points, axis=0)
    if len(places) < 2:
        return 0.0, 0.0
    spacing = float(np.median(cKDTree(places).query(places, 2)[0][:, 1]))
    return float(np.sqrt(points.var(axis=0).sum())), spacing


def fit_variogram(sample: RegressionData, model: str) -> Variogram:
    """The variogram of most likelihood, for a quantity of which nothing is known beforehand.

    Residuals with no spatial structure give a pure nugget: a partial sill of 0.
    """
    extent, spacing = extent_and_spacing(sample.points)
    variance, level = scatter(sample.design, sample.values), np.ones(1)
    start = np.log([variance / 10, variance, max(extent, 2 * spacing)])
    # A range much under the gauges' spacing cannot be told from a nugget.
    limits = [(-12.0, 4.0), (-8.0, 6.0), (np.log(min(spacing, extent)) - start[2], 4.0)]

    def unpack(step: Floats) -> Variogram:
        nugget, sill, length = map(float, np.exp(start + step))
        return Variogram(model, partial_sill=sill, range=length, nugget=nugget)

    likelihood = Likelihood(sample)
    step, deviance = likelihood.minimise(
        lambda step: likelihood.with_gradient(unpack(step), level), limits
    )
    if deviance < _pure_nugget(sample, likelihood.rows, variance)[1] - parameters.SPATIAL_DEVIANCE:
        return unpack(step)
    nugget = _pure_nugget(sample, np.arange(len(sample.values)), variance)[0]
    return Variogram(model, partial_sill=0.0, range=extent, nugget=nugget)


def _pure_nugget(sample: RegressionData, rows: Rows, variance: float) -> tuple[float, float]:
    """The best nugget for independent errors at some gauges, and its deviance."""
    design, values = sample.design[rows], sample.values[rows]

    def deviance(step: float) -> float:
        weight = 1 / (variance * np.exp(step) + sample.noise[rows])
        normal = (design.T * weight) @ design
        residuals = values - design @ np.linalg.solve(normal, (design.T * weight) @ values)
        return float(weight @ residuals**2 - np.log(weight).sum() + np.linalg.slogdet(normal)[1])

    best = minimize_scalar(deviance, bounds=(-12, 3), options={"xatol": 1e-3})
    return variance * float(np.exp(best.x)), deviance(best.x)
