"""L-moments of simulated records, independent or correlated in the years that they share.

Nearly all the time of the regional tests and error bounds is spent here. Values are single
precision, whose rounding is far below simulation error, and are worked on in pieces that stay in
the processor's cache. Each block of simulations has its own seed, so the number of workers changes
nothing.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from georfa.core.arrays import as_numbers, whole_number
from georfa.errors import InputError
from georfa.frequency.distributions import Distribution
from georfa.frequency.lmoments import unbiased_weights
from georfa.frequency.sites import RegionSites

SimulationBlock = tuple[int, np.random.SeedSequence]

_CACHED_VALUES = 100_000
_RANKS_AT_ONCE = 24
_LN_2 = math.log(2)
# Normal scores are looked up in steps of 0.0007, out to a probability of 1e-9.
_SCORE_REACH = 6.0
_SCORE_STEPS = 16_384


def _split(count: int, most: int) -> list[tuple[int, int]]:
    """Start and stop of the fewest equal pieces of at most `most`."""
    pieces = -(-count // max(most, 1))
    return list(pairwise(count * piece // pieces for piece in range(pieces + 1)))


def plan_simulations(
    simulations: int, values_each: int, most_values: int, seed: int, stream: int
) -> list[SimulationBlock]:
    """Split simulations into blocks of at most about `most_values`: (simulations, seed)
    for each.
    """
    total = simulations * values_each
    count = (
        1 if total < 3 * _CACHED_VALUES else min(2 * -(-total // (2 * most_values)), simulations)
    )
    edges = np.arange(count + 1) * simulations // count
    seeds = np.random.SeedSequence(whole_number(seed, "seed", 0), spawn_key=(stream,)).spawn(count)
    return list(zip(np.diff(edges).tolist(), seeds, strict=True))


def _fill_uniform(bits: np.random.BitGenerator, values: np.ndarray, *, fine: bool) -> None:
    """Fill with uniform numbers strictly between 0 and 1, of 32 random bits each, or 16 where no
    tail rests on them.
    """
    kind, per_word = (np.uint32, 2) if fine else (np.uint16, 4)
    values[...] = (
        bits.random_raw(-(-values.size // per_word)).view(kind)[: values.size].reshape(values.shape)
    )
    values += 0.5
    values *= (1 - 2.0**-23) / 2.0 ** (64 // per_word)


def _normals(bits: np.random.BitGenerator, *shape: int) -> np.ndarray:
    """Standard normal numbers: √(-2 ln U) times the sine and cosine of 2πV.

    Box and Muller's (1958) method vectorises, and so takes under half of numpy's time.
    """
    count = math.prod(shape)
    normals = np.empty(count + count % 2, dtype=np.float32)
    for start in range(0, count, 2 * _CACHED_VALUES):
        radius, angle = normals[start : start + 2 * _CACHED_VALUES].reshape(2, -1)
        _fill_uniform(bits, radius, fine=True)
        _fill_uniform(bits, angle, fine=False)
        np.log2(radius, out=radius)
        radius *= -2 * _LN_2
        np.sqrt(radius, out=radius)
        angle *= 2 * math.pi
        cosine = np.cos(angle)
        np.sin(angle, out=angle)
        angle *= radius
        radius *= cosine
    return normals[:count].reshape(shape)


@lru_cache(maxsize=512)
def _running_sums(size: int) -> list[tuple[int, int, np.ndarray]]:
    """Matrices that form the running sum of row j / (size - j), each carrying on from the row
    before its own.
    """
    pieces = []
    for start, stop in _split(size, _RANKS_AT_ONCE):
        steps = np.concatenate([[1] if start else [], 1 / (size - np.arange(start, stop))])
        pieces.append(
            (
                start,
                stop,
                (np.tri(stop - start, len(steps), int(start > 0)) * steps).astype(np.float32),
            )
        )
    return pieces


def _sorted_log_uniforms(
    bits: np.random.BitGenerator, size: int, workspace: np.ndarray
) -> np.ndarray:
    """log2 F of uniform samples (size x samples), largest first, with no sort.

    By Rényi (1953), the i-th largest of n has ln F = Σ ln U_j / (n - j), summed over j < i.
    """
    spacings, ordered = workspace.reshape(2, size, -1)
    # The first and the last spacing set the extremes of a sample.
    _fill_uniform(bits, spacings[:: size - 1], fine=True)
    _fill_uniform(bits, spacings[1:-1], fine=False)
    np.log2(spacings, out=spacings)
    for start, stop, matrix in _running_sums(size):
        if start:
            spacings[start - 1] = ordered[start - 1]
        np.matmul(matrix, spacings[max(start - 1, 0) : stop], out=ordered[start:stop])
    return ordered


def kappa_ratios(kappa: Distribution, sizes: np.ndarray, block: SimulationBlock) -> np.ndarray:
    """t, t3 and t4 (3 x sites x simulations) of independent kappa records of the given lengths."""
    simulations, seed = block
    bits = np.random.SFC64(seed)
    xi, alpha, k, h = kappa.parameters.values()
    k, h = (shape if abs(shape) > 1e-7 else 1e-7 for shape in (k, h))
    # x = location + scale * power, where the power is arranged to keep its digits at any k and h.
    scale = -alpha / k * max(h, 1) ** -k
    slight = abs(k) < 0.01
    power: np.ufunc = np.expm1 if slight else np.exp2
    exponent, location = k * _LN_2 if slight else k, xi + alpha / k + slight * scale
    ratios = np.empty((3, len(sizes), simulations), dtype=np.float32)
    # Fresh memory for each piece would cost as much in page faults as the arithmetic does.
    workspace = np.empty(2 * max(_CACHED_VALUES, sizes.max()), dtype=np.float32)
    for size in np.unique(sizes).tolist():
        rows = np.flatnonzero(sizes == size)
        weights = (scale * unbiased_weights(size, 4)[::-1].T).astype(np.float32, order="C")
        samples = len(rows) * simulations
        moments = np.empty((4, samples), dtype=np.float32)
        for start, stop in _split(samples, _CACHED_VALUES // size):
            values = _sorted_log_uniforms(bits, size, workspace[: 2 * size * (stop - start)])
            values *= h * _LN_2
            np.expm1(values, out=values)
            values *= -1 / min(h, 1)
            np.log2(values, out=values)
            values *= exponent
            np.matmul(weights, power(values, out=values), out=moments[:, start:stop])
        moments[0] += location
        np.maximum(moments[1], 1e-7, out=moments[1])
        moments[2:] /= moments[1]
        moments[1] /= moments[0]
        ratios[:, rows] = moments[1:].reshape(3, len(rows), simulations)
    return ratios


@dataclass(frozen=True)
class _Group:
    """Sites of like record length, padded to the longest of them."""

    rows: np.ndarray
    years: np.ndarray
    # Moves a score to its place in the table, and padding past the end, where it sorts last and has
    # no weight.
    offset: np.ndarray
    weights: np.ndarray


class CorrelatedRecords:
    """Simulates records of one growth curve whose normal scores are correlated between sites in the
    same year.

    `years` gives each site's years as indices. `dependence` is one correlation for all pairs, or a
    square root of the correlation matrix.
    """

    def __init__(
        self, curve: Distribution, years: list[np.ndarray], dependence: float | np.ndarray
    ) -> None:
        self.dependence = dependence
        self.site_count, self.year_count = len(years), max(int(own.max()) for own in years) + 1
        sizes = np.array([len(own) for own in years])
        self.values_each = (
            self.site_count * self.year_count if np.ndim(dependence) else int(sizes.sum())
        )
        # A table costs the same for every family; the exact quantile function is called at 1,025
        # nodes only.
        nodes = np.linspace(-_SCORE_REACH, _SCORE_REACH, 1025)
        scores = np.linspace(-_SCORE_REACH, _SCORE_REACH, _SCORE_STEPS + 1)
        self.table = np.interp(
            scores, nodes, curve.quantile(ndtr(nodes)) / curve.lmoments(1) - 1
        ).astype(np.float32)
        length_class = np.floor(np.log(sizes) / np.log(1.15))
        self.groups = [
            self._group(rows, years)
            for like in (np.flatnonzero(length_class == value) for value in np.unique(length_class))
            for rows in np.array_split(like, -(-len(like) // 64))
        ]

    @staticmethod
    def _group(rows: np.ndarray, years: list[np.ndarray]) -> _Group:
        shape = len(rows), max(len(years[row]) for row in rows)
        indices, offset = (
            np.zeros(shape, dtype=np.intp),
            np.full(shape, 4 * _SCORE_STEPS, dtype=np.float32),
        )
        weights = np.zeros((*shape, 5), dtype=np.float32)
        for place, row in enumerate(rows):
            size = len(years[row])
            indices[place, :size], offset[place, :size] = years[row], _SCORE_STEPS / 2 + 0.5
            weights[place, :size] = unbiased_weights(size, 5)
        return _Group(rows, indices, offset, weights)

    def lmoments(self, block: SimulationBlock) -> np.ndarray:
        """l1 to l5 of every record (sites x simulations x 5)."""
        simulations, seed = block
        bits = np.random.SFC64(seed)
        shared = self._shared_scores(bits, simulations)
        moments = np.empty((self.site_count, simulations, 5), dtype=np.float32)
        workspace = np.empty(
            max(_CACHED_VALUES, *(group.years.size for group in self.groups)), dtype=np.intp
        )
        for group in self.groups:
            for start, stop in _split(simulations, _CACHED_VALUES // group.years.size):
                scores = self._scores(bits, group, shared[start:stop])
                scores *= _SCORE_STEPS / (2 * _SCORE_REACH)
                scores += group.offset
                scores.sort(axis=-1)
                places = workspace[: scores.size].reshape(scores.shape)
                places[...] = scores
                values = self.table.take(places, mode="clip", out=scores)
                moments[group.rows, start:stop] = values.transpose(1, 0, 2) @ group.weights
        moments[..., 0] += 1
        return moments

    def _shared_scores(self, bits: np.random.BitGenerator, simulations: int) -> np.ndarray:
        if isinstance(self.dependence, np.ndarray):
            independent = _normals(bits, simulations * self.year_count, self.site_count)
            return (independent @ self.dependence.T).reshape(simulations, -1)
        return _normals(bits, simulations, self.year_count) * self.dependence**0.5

    def _scores(
        self, bits: np.random.BitGenerator, group: _Group, shared: np.ndarray
    ) -> np.ndarray:
        if isinstance(self.dependence, np.ndarray):
            return shared.take(
                group.years * self.site_count + group.rows[:, None], axis=1, mode="clip"
            )
        scores = _normals(bits, len(shared), *group.years.shape)
        if self.dependence:
            scores *= (1 - self.dependence) ** 0.5
            scores += shared.take(group.years, axis=1, mode="clip")
        return scores


def _usable_rows(table: Any, region: RegionSites, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of a table with a row a site, and the rows that belong to the usable sites."""
    values = as_numbers(table, name)
    if values.ndim != 2 or len(values) not in (len(region.n), len(region.kept)):
        raise InputError(
            f"{name} must have a row for each of the {len(region.n)} sites, "
            f"and has the shape {values.shape}."
        )
    labelled = (
        isinstance(table, pd.DataFrame)
        and not isinstance(table.index, pd.RangeIndex)
        and table.index.is_unique
    )
    if labelled and region.stations.isin(table.index).all():
        return values, table.index.get_indexer(region.stations)
    return values, np.arange(len(values)) if len(values) == len(region.n) else np.flatnonzero(
        region.kept
    )


def correlation_factor(correlation: Any, region: RegionSites) -> tuple[float | np.ndarray, float]:
    """One correlation for all pairs or a square root of their matrix, and the mean correlation of a
    pair.
    """
    count = len(region.n)
    if np.ndim(correlation) == 0:
        common = float(as_numbers(correlation, "correlation"))
        least = -1 / max(count - 1, 1)
        if not least <= common <= 1:
            raise InputError(
                f"A correlation shared by {count} sites must be from {least:.3g} to 1, "
                f"not {common:g}."
            )
        if common >= 0:
            return common, common
        matrix = np.where(np.eye(count, dtype=bool), 1, common)
    else:
        matrix, rows = _usable_rows(correlation, region, "correlation")
        if matrix.shape[0] != matrix.shape[1] or not np.allclose([matrix.T], matrix, atol=1e-6):
            raise InputError(
                "The correlation matrix must be square and symmetric, with no missing value."
            )
        if not np.allclose(np.diag(matrix), 1, atol=1e-6):
            raise InputError("The correlation matrix must have 1 on its diagonal.")
        matrix = matrix[np.ix_(rows, rows)]
    return _square_root(matrix).astype(np.float32), float(matrix.sum() - count) / max(
        count * (count - 1), 1
    )


def _square_root(matrix: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        # Gauges at one place make the matrix singular, but it is still a correlation matrix.
        values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-6 * len(matrix):
        raise InputError(
            "No set of records can have this correlation matrix: its least eigenvalue is "
            f"{values[0]:.3g}. "
            "Use correlations from a curve fitted against distance, or their mean."
        )
    return vectors * np.sqrt(np.maximum(values, 0))


def years_of_sites(years: Any, region: RegionSites, has_zeros: np.ndarray) -> list[np.ndarray]:
    """The years of each site's record, as indices."""
    if years is None:
        return [np.arange(size) for size in region.n]
    table, rows = _usable_rows(years, region, "years")
    if not np.isin(table, (0, 1)).all():
        raise InputError(
            "years must hold only true and false: whether each site has a value in each year."
        )
    present = table[rows].astype(bool)
    counts = present.sum(axis=1)
    # n leaves out years of zero flow, which the table may hold.
    wrong = np.flatnonzero((counts < region.n) | ((counts > region.n) & ~has_zeros))
    if len(wrong):
        row = wrong[0]
        raise InputError(
            f"Site {region.stations[row]} has n = {region.n[row]}, "
            f"but {counts[row]} years in `years`. Give its rows in the order of the site table."
        )
    return [
        np.flatnonzero(own)[:size]
        for own, size in zip(present[:, present.any(axis=0)], region.n, strict=True)
    ]
