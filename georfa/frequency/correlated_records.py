"""L-moments of simulated records that are correlated in the years that they share."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from georfa.core.arrays import as_numbers
from georfa.errors import InputError
from georfa.frequency.distributions import Distribution
from georfa.frequency.lmoments import unbiased_weights
from georfa.frequency.simulation import VALUES_AT_ONCE, SimulationBlock, equal_pieces
from georfa.frequency.sites import RegionSites

# Normal scores are looked up in steps of 0.0007, out to a probability of 1e-9.
_SCORE_REACH = 6.0
_SCORE_STEPS = 16_384
_STEPS_A_SCORE = _SCORE_STEPS / (2 * _SCORE_REACH)
_CLASSES = 2**16
_MOST_ERAS = 12
_GROUP_SITES = 64
_PANEL_SITES = 96


@lru_cache(maxsize=8)
def _class_scores(scale: float) -> np.ndarray:
    if scale != 1:
        return _class_scores(1) * np.float32(scale)
    return ndtri((np.arange(_CLASSES) + 0.5) / _CLASSES).astype(np.float32)


class Workspace:
    """Random numbers, and room for `size` values that is used again and again.

    Fresh memory for each piece would cost as much in page faults as the arithmetic does.
    """

    def __init__(self, seed: np.random.SeedSequence, size: int) -> None:
        self._random = np.random.Generator(np.random.SFC64(seed))
        self._values = np.empty(size, dtype=np.float32)
        self._whole, self._places = np.empty(size, dtype=np.int32), np.empty(size, dtype=np.intp)

    def room(self, *shape: int) -> np.ndarray:
        """An array that takes the place of the last one."""
        return self._values[: math.prod(shape)].reshape(shape)

    def normal_numbers(self, scale: float, *shape: int) -> np.ndarray:
        """Normal numbers in the room, each the median of one of 65,536 equally likely classes.

        That is faster than numpy's own. The two outer classes hold the tails, so their numbers are
        drawn in full.
        """
        count = math.prod(shape)
        classes = self._random.bit_generator.random_raw(-(-count // 4)).view(np.uint16)[:count]
        numbers = self._look_up(_class_scores(scale), classes, self.room(count))
        # The last class wraps round to 0, and the first becomes 1.
        classes += 1
        outer = np.flatnonzero(classes < 2)
        tails = scale * ndtri((1 - self._random.random(len(outer))) / _CLASSES)
        numbers[outer] = np.where(classes[outer], tails, -tails)
        return numbers.reshape(shape)

    def in_order(self, table: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The values of a rising table at the `places`, sorted along the last axis."""
        # Whole numbers sort faster.
        whole = self._whole[: places.size].reshape(places.shape)
        whole[...] = places
        whole.sort(axis=-1)
        return self._look_up(table, whole, places)

    def _look_up(self, table: np.ndarray, whole: np.ndarray, out: np.ndarray) -> np.ndarray:
        places = self._places[: whole.size].reshape(whole.shape)
        places[...] = whole
        return table.take(places, mode="clip", out=out)


@dataclass(frozen=True)
class _Era:
    """Some years in a row, and the triangular root of the correlation of the sites that ran in
    them.
    """

    years: int
    root: np.ndarray

    def correlate(self, scores: np.ndarray) -> np.ndarray:
        """Independent scores (rows x sites) times the root, in place and without its zeros."""
        for start, stop in reversed(equal_pieces(len(self.root), _PANEL_SITES)):
            scores[:, start:stop] = scores[:, :stop] @ self.root[start:stop, :stop].T
        return scores


@dataclass(frozen=True)
class _Group:
    """Sites of like record length, padded to the longest of them."""

    rows: np.ndarray
    # Where each value's score is among the shared ones. None where all records start together.
    sources: np.ndarray | None
    # Moves a score to its place in the table, and padding past the end, where it sorts last and has
    # no weight.
    offset: np.ndarray
    weights: np.ndarray


class CorrelatedRecords:
    """Simulates records of one growth curve whose normal scores are correlated between sites in the
    same year.

    `years` gives each site's years as indices. `correlation` is one for all pairs, or a matrix.
    """

    def __init__(
        self, curve: Distribution, years: list[np.ndarray], correlation: float | np.ndarray
    ) -> None:
        self.site_count, self.year_count = len(years), max(int(own.max()) for own in years) + 1
        sizes = np.array([len(own) for own in years])
        if isinstance(correlation, np.ndarray):
            self.common = 0.0
            self.eras, sources = _plan_eras(years, self.year_count, correlation)
            self.values_each = sum(era.years * len(era.root) for era in self.eras)
        else:
            self.common, self.eras, sources = correlation, [], years
            self.values_each = int(sizes.sum())
        # A table costs the same for every family; the exact quantile function is called at 1,025
        # nodes only.
        nodes = np.linspace(-_SCORE_REACH, _SCORE_REACH, 1025)
        scores = np.linspace(-_SCORE_REACH, _SCORE_REACH, _SCORE_STEPS + 1)
        self.table = np.interp(
            scores, nodes, curve.quantile(ndtr(nodes)) / curve.lmoments(1) - 1
        ).astype(np.float32)
        by_length = np.argsort(sizes, kind="stable")
        length_class = np.floor(np.log(sizes[by_length]) / np.log(1.15))
        self.groups = [
            self._group(rows, sources)
            for like in (by_length[length_class == value] for value in np.unique(length_class))
            for rows in np.array_split(like, -(-len(like) // _GROUP_SITES))
        ]

    def _group(self, rows: np.ndarray, sources: list[np.ndarray]) -> _Group:
        shape = len(rows), max(len(sources[row]) for row in rows)
        padded = np.tile(np.arange(shape[1]), (len(rows), 1))
        offset = np.full(shape, 4 * _SCORE_STEPS, dtype=np.float32)
        weights = np.zeros((*shape, 5), dtype=np.float32)
        for place, row in enumerate(rows):
            size = len(sources[row])
            padded[place, :size], offset[place, :size] = sources[row], _SCORE_STEPS / 2 + 0.5
            weights[place, :size] = unbiased_weights(size, 5)
        together = not self.eras and (padded == np.arange(shape[1])).all()
        return _Group(rows, None if together else padded, offset, weights)

    def lmoments(self, block: SimulationBlock) -> np.ndarray:
        """l1 to l5 of every record (sites x simulations x 5)."""
        simulations, seed = block
        longest = self.year_count * (self.site_count if self.eras else _GROUP_SITES)
        workspace = Workspace(seed, max(VALUES_AT_ONCE, longest))
        shared = self._shared_scores(workspace, simulations)
        moments = np.empty((self.site_count, simulations, 5), dtype=np.float32)
        for group in self.groups:
            for start, stop in equal_pieces(simulations, VALUES_AT_ONCE // group.offset.size):
                scores = self._scores(workspace, group, shared[start:stop])
                scores += group.offset
                values = workspace.in_order(self.table, scores)
                moments[group.rows, start:stop] = values.transpose(1, 0, 2) @ group.weights
        moments[..., 0] += 1
        return moments

    def _shared_scores(self, workspace: Workspace, simulations: int) -> np.ndarray:
        """Simulations by scores, in steps of the table: for each year one, or with a matrix one for
        each site.
        """
        eras = self.eras or [_Era(self.year_count, np.full((1, 1), self.common**0.5, np.float32))]
        edges = np.cumsum([0, *(era.years * len(era.root) for era in eras)])
        scores = np.empty((simulations, edges[-1]), dtype=np.float32)
        for era, (left, right) in zip(eras, pairwise(edges), strict=True):
            for start, stop in equal_pieces(simulations, VALUES_AT_ONCE // (right - left)):
                shape = (stop - start) * era.years, len(era.root)
                mixed = era.correlate(workspace.normal_numbers(_STEPS_A_SCORE, *shape))
                scores[start:stop, left:right] = mixed.reshape(stop - start, -1)
        return scores

    def _scores(self, workspace: Workspace, group: _Group, shared: np.ndarray) -> np.ndarray:
        shape = len(shared), *group.offset.shape
        if group.sources is None:
            own = shared[:, None, : shape[-1]]
        elif self.eras:
            return shared.take(group.sources, axis=1, mode="clip", out=workspace.room(*shape))
        else:
            own = shared.take(group.sources, axis=1, mode="clip")
        scores = workspace.normal_numbers(_STEPS_A_SCORE * (1 - self.common) ** 0.5, *shape)
        scores += own
        return scores


def _plan_eras(
    years: list[np.ndarray], year_count: int, correlation: np.ndarray
) -> tuple[list[_Era], list[np.ndarray]]:
    """The eras, and where each site's scores are among theirs.

    Most gauges ran for a small part of a network's years, and the work grows as the square of
    those that are simulated together.
    """
    present = np.zeros((len(years), year_count), dtype=bool)
    for row, own in enumerate(years):
        present[row, own] = True
    # In this order the scores of a group lie together in memory.
    by_length = np.argsort(present.sum(axis=1), kind="stable")
    spans: list[tuple[int, int, np.ndarray]] = []
    for first, stop in equal_pieces(year_count, -(-year_count // _MOST_ERAS)):
        sites = by_length[present[by_length, first:stop].any(axis=1)]
        if spans and np.array_equal(sites, spans[-1][2]):
            first = spans.pop()[0]
        spans.append((first, stop, sites))
    eras, places, start = [], np.zeros(present.shape, dtype=np.intp), 0
    for first, stop, sites in spans:
        size = (stop - first) * len(sites)
        places[sites, first:stop] = start + np.arange(size).reshape(stop - first, -1).T
        root = _triangular_root(correlation[np.ix_(sites, sites)])
        eras.append(_Era(stop - first, root.astype(np.float32)))
        start += size
    return eras, [places[row, own] for row, own in enumerate(years)]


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


def checked_correlation(correlation: Any, region: RegionSites) -> tuple[float | np.ndarray, float]:
    """One correlation for all pairs or their matrix, and the mean correlation of a pair."""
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
    # Only a matrix that records can have has one.
    _triangular_root(matrix)
    return matrix, float(matrix.sum() - count) / max(count * (count - 1), 1)


def _triangular_root(matrix: np.ndarray) -> np.ndarray:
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
    return np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T)[1].T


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
