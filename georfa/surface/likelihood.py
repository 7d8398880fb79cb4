"""Generalised least squares, and the variogram that maximises its restricted likelihood.

Time and memory grow linearly with the gauges: the joint density is a product over small blocks,
each given the nearest gauges of earlier blocks (Vecchia's approximation, by blocks). A small
network is one block, and so is exact.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows
from georfa.surface.patches import inverse_factor, nearest_first, widest_axis
from georfa.surface.variogram import Variogram

_ONE_BLOCK = 160
_BLOCK = 64
_GIVEN = 48


# A few thousand gauges settle the variogram. Larger networks lend it an even sample of their
# blocks.
_MOST_BLOCKS = 40
# Akaike's price for a sill and a range: a spatial part that gains less deviance than this is not
# there.
_EVIDENCE = 4.0
# A faint pull towards the starting values, which keeps a parameter off zero and infinity where the
# data say nothing.
_PULL = 0.05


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
    block.

    With that covariance C, the design X and the residuals r (Patterson and Thompson 1971):

        coefficients = (X'C⁻¹X)⁻¹ X'C⁻¹ values
        deviance = r'C⁻¹r + ln|C| + ln|X'C⁻¹X|
    """

    def __init__(
        self, blocks: list[GaugeBlock], matrices: Iterable[Floats], design: Floats, values: Floats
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
        self._root = inverse_factor(own[:, :-1].T @ own[:, :-1])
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
    """What is regressed on what, where, and with what sampling variance."""

    points: Floats
    design: Floats
    values: Floats
    noise: Floats
    blocks: list[GaugeBlock]

    def solve(self, variogram: Variogram, slopes: Floats) -> LeastSquares:
        """The regression under a given covariance."""
        return self.solve_with(
            (self.spatial(block, variogram, slopes) for block in self.blocks), variogram.nugget
        )

    def spatial(self, block: GaugeBlock, variogram: Variogram, slopes: Floats) -> Floats:
        points, design = self.points[block.rows], self.design[block.rows, : len(slopes)]
        return variogram.correlation(cdist(points, points)) * (
            (design * (variogram.partial_sill * slopes)) @ design.T
        )

    def solve_with(self, spatial: Iterable[Floats], nugget: float) -> LeastSquares:
        """The regression under the spatial covariance of each block, to which the nugget and noise
        are added.
        """
        matrices = (
            matrix + np.diag(nugget + self.noise[block.rows])
            for block, matrix in zip(self.blocks, spatial, strict=True)
        )
        return LeastSquares(self.blocks, matrices, self.design, self.values)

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


def scatter(design: Floats, values: Floats) -> float:
    """The variance about the plain regression, kept above rounding error."""
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    variance = residuals @ residuals / max(len(values) - design.shape[1], 1)
    return max(float(variance), 1e-16 * float(np.mean(values**2)), 1e-100)


def fit_variogram(
    sample: RegressionData,
    model: str,
    smoothness: float,
    *,
    varying: bool = False,
    pull: float = _PULL,
) -> tuple[Variogram, Floats]:
    """The variogram, and the variance of each coefficient's drift as a share of the sill (0 unless
    `varying`).

    Residuals with no spatial structure give a pure nugget: a partial sill of 0.

    The logarithms of the parameters minimise the deviance of `LeastSquares`, plus `pull` times
    their squared distance from the start.
    """
    level = np.eye(sample.design.shape[1])[0]
    extent = float(np.sqrt(sample.points.var(axis=0).sum()))
    variance = scatter(sample.design, sample.values)
    plain = Variogram(
        model, partial_sill=0.0, range=max(extent, 1e-9), nugget=variance, smoothness=smoothness
    )
    places = np.unique(sample.points, axis=0)
    if len(places) < len(level) + 5:
        return replace(plain, nugget=_pure_nugget(sample, variance)[0]), level
    # A range much under the gauges' spacing cannot be told from a nugget.
    spacing = float(np.median(cKDTree(places).query(places, 2)[0][:, 1]))
    whole, sample = sample, sample.thinned()
    distances = [
        cdist(sample.points[block.rows], sample.points[block.rows]) for block in sample.blocks
    ]
    drifting = len(level) - 1 if varying else 0
    start = np.log([variance / 10, variance, max(extent, 2 * spacing), *[0.1] * drifting])
    limits = [
        (-12.0, 4.0),
        (-8.0, 6.0),
        (np.log(min(spacing, extent)) - start[2], 4.0),
        *[(-6.0, 4.0)] * drifting,
    ]

    def unpack(step: Floats) -> tuple[Variogram, Floats]:
        nugget, sill, length, *drift = map(float, np.exp(start + step))
        slopes = np.array([1.0, *drift]) if drifting else level
        return replace(plain, partial_sill=sill, range=length, nugget=nugget), slopes

    def objective(step: Floats) -> tuple[float, Floats]:
        variogram, slopes = unpack(step)
        longer = replace(variogram, range=variogram.range * (1 + 1e-6))
        designs = [
            sample.design[block.rows] * np.sqrt(variogram.partial_sill * slopes)
            for block in sample.blocks
        ]
        correlations = [variogram.correlation(distance) for distance in distances]
        sills = [design @ design.T for design in designs]
        solved = sample.solve_with(
            [a * b for a, b in zip(correlations, sills, strict=True)], variogram.nugget
        )
        gradient = 2 * pull * step
        for place, sensitivity in enumerate(solved.sensitivities()):
            by_term = (((sensitivity * correlations[place]) @ designs[place]) * designs[place]).sum(
                axis=0
            )
            stretch = (longer.correlation(distances[place]) - correlations[place]) * sills[place]
            gradient[:3] += (
                variogram.nugget * np.trace(sensitivity),
                by_term.sum(),
                1e6 * np.vdot(sensitivity, stretch),
            )
            gradient[3:] += by_term[1 : 1 + drifting]
        return solved.deviance + pull * float(step @ step), gradient

    # The plain regression's deviance sets the origin, so that when to stop does not depend on the
    # data's unit.
    own = np.concatenate([block.rows[block.given :] for block in sample.blocks])
    baseline = _pure_nugget(
        RegressionData(
            sample.points[own], sample.design[own], sample.values[own], sample.noise[own], []
        ),
        variance,
    )[1]
    size = np.sqrt(len(own))

    def scaled(step: Floats) -> tuple[float, Floats]:
        deviance, gradient = objective(step)
        return (deviance - baseline) / len(own), gradient / len(own)

    options = {"ftol": 0.002 / len(own), "gtol": 0.002 / size, "maxiter": 60}
    best = minimize(
        scaled, np.zeros(len(start)), jac=True, method="L-BFGS-B", bounds=limits, options=options
    )
    if best.fun * len(own) - pull * best.x @ best.x > -_EVIDENCE - drifting:
        return replace(plain, nugget=_pure_nugget(whole, variance)[0]), level
    return unpack(best.x)


def _pure_nugget(sample: RegressionData, variance: float) -> tuple[float, float]:
    """The best nugget for independent errors, and its deviance."""

    def deviance(step: float) -> float:
        weight = 1 / (variance * np.exp(step) + sample.noise)
        normal = (sample.design.T * weight) @ sample.design
        residuals = sample.values - sample.design @ np.linalg.solve(
            normal, (sample.design.T * weight) @ sample.values
        )
        return float(weight @ residuals**2 - np.log(weight).sum() + np.linalg.slogdet(normal)[1])

    best = minimize_scalar(
        lambda step: deviance(step) + _PULL * step**2, bounds=(-12, 3), options={"xatol": 1e-3}
    )
    return variance * float(np.exp(best.x)), deviance(best.x)
