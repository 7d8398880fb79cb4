"""Gauge means on one period, so that a gauge that ran only in a wet decade makes no bump.

Each year's logarithms are a Gaussian field about the gauges' long-term levels, which are estimated
all at once by generalised least squares. The field's density is taken as a product: each gauge
given the nearest longer records of that year (Vecchia 1988).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, spsolve_triangular
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Mask, Rows
from georfa.core.geometry import fading_weights
from georfa.core.nearest import Neighbours

_SEARCHED, _GIVEN, _POOLED = 24, 8, 36
# Among this many gauges of all years, most have enough neighbours in any one.
_SEARCHED_ONCE = 96
# A year of almost no rain has a logarithm that would outweigh all the others.
_LEAST_SHARE = 0.2

Decay = Callable[[Floats], Floats]


@dataclass(frozen=True)
class CommonPeriod:
    """What each gauge's mean becomes."""

    factors: Floats
    """From the mean of its own years to that of the common period."""
    years: Floats
    """The length of a record whose own mean would be as precise."""
    loadings: Floats
    """Gauges by years: the part of each year's storms in its error, which has the variance 1."""


def log_shares(values: Floats) -> Floats:
    """The logarithm of each value over its gauge's mean, for gauges by years."""
    return np.log(np.maximum(values / np.nanmean(values, axis=1)[:, None], _LEAST_SHARE))


def common_period(values: Floats, xyz: Floats, correlation: Decay) -> CommonPeriod:
    """That of annual maxima, as gauges by years with NaN for none. Equation 14.

    `correlation` gives that of two gauges in one year from their distance, and stays below 1.
    """
    order = np.argsort(np.isnan(values).sum(axis=1), kind="stable")
    values, xyz, count = values[order], xyz[order], len(values)
    present = ~np.isnan(values)
    logarithms = log_shares(values)
    anomalies = np.nan_to_num(logarithms - np.nanmean(logarithms, axis=1)[:, None])

    patterns, pattern = np.unique(present, axis=1, return_inverse=True)
    neighbours = Neighbours(xyz, _SEARCHED_ONCE)
    normal = triangle = sparse.csr_array((count, count))
    right = np.zeros(count)
    for place, gauges in enumerate(map(np.flatnonzero, patterns.T)):
        near = neighbours.among(gauges, gauges, _SEARCHED)[1]
        rows = _innovations(gauges, near, xyz, correlation)
        years = pattern == place
        normal += years.sum() * (rows.T @ rows)
        right += rows.T @ (rows @ anomalies[:, years].sum(axis=1))
        triangle += sparse.diags_array(years.sum() * rows.diagonal()) @ rows
    shifts = cg(normal, right, rtol=1e-10, M=sparse.diags_array(1 / normal.diagonal()))[0]
    shifts += _usual_spread(-np.nanmean(logarithms, axis=1), present, xyz)
    variance, weights = _errors(triangle, present)
    loadings = weights / np.sqrt(np.maximum(variance, (weights**2).sum(axis=1)))[:, None]
    back = np.argsort(order)
    return CommonPeriod(np.exp(shifts)[back], 1 / variance[back], loadings[back])


def _innovations(gauges: Rows, near: Rows, xyz: Floats, correlation: Decay) -> sparse.csr_array:
    """The matrix that turns one year's anomalies into independent errors of variance 1.

    A gauge's row takes from its value what the gauges before it predict, of those `near` it.
    """
    points, count = xyz[gauges], len(gauges)
    earlier = near < np.arange(count)[:, None]
    first = np.argsort(~earlier, axis=1, kind="stable")[:, :_GIVEN]
    near, given = np.take_along_axis(near, first, 1), np.take_along_axis(earlier, first, 1)
    offsets = points[near] - points[:, None]
    squares = (offsets**2).sum(axis=2)
    between = squares[:, None] + squares[:, :, None] - 2 * offsets @ offsets.swapaxes(1, 2)
    own = correlation(np.sqrt(squares)) * given
    among = correlation(np.sqrt(np.maximum(between, 0))) * given[:, None] * given[:, :, None]
    np.einsum("ijj->ij", among)[:] = 1
    weights = np.linalg.solve(among, own[..., None])[..., 0]
    spread = np.sqrt(1 - (weights * own).sum(axis=1, keepdims=True))
    entries = np.column_stack([np.ones(count), -weights]) / spread
    cells = np.repeat(gauges, entries.shape[1]), np.column_stack([gauges, gauges[near]]).ravel()
    return sparse.csr_array((entries.ravel(), cells), shape=(len(xyz), len(xyz)))


def _usual_spread(excess: Floats, present: Mask, xyz: Floats) -> Floats:
    """What ln(mean) gains if the years that a gauge lacks vary as much as its neighbours' do.

    `excess` is ln(arithmetic mean / geometric mean), which one storm can double in a short record,
    and which n years understate by 1 / n.
    """
    lengths, around = present.sum(axis=1), fading_weights(KDTree(xyz), xyz, _POOLED, 3.0)
    usual = (around @ (lengths * excess)) / (around @ (lengths - 1))
    return (1 - present.mean(axis=1)) * (usual - excess)


def _errors(triangle: sparse.csr_array, present: Mask) -> tuple[Floats, Floats]:
    """Each level's variance, as a share of one year's, and the weight of each year in it.

    What its neighbours cannot predict is known from its own n years, and the rest as well as their
    own levels are, which is as from N years:

        variance = unpredicted / n + (1 - unpredicted) / N
    """
    lengths = present.sum(axis=1)
    own, unpredicted = present / lengths[:, None], lengths / triangle.diagonal()
    others = -sparse.diags_array(1 / triangle.diagonal()) @ sparse.tril(triangle, -1, format="csr")
    share = others.sum(axis=1)[:, None]
    system = sparse.eye_array(len(own)) - others
    # scipy 1.15 solves with no other indices.
    system.indices, system.indptr = system.indices.astype(np.intc), system.indptr.astype(np.intc)
    weights = spsolve_triangular(system, (1 - share) * own)
    lent = (others @ weights) / np.maximum(share, 1e-9)
    variance = unpredicted / lengths + (1 - unpredicted) * (lent**2).sum(axis=1)
    return np.minimum(variance, 1 / lengths), weights
