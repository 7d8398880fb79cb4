"""Split heterogeneous regions, merge small ones, and join neighbours that are alike.

Site attributes decide where every border lies. The L-moments only decide whether a border is
needed.
"""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from georfa.core.arrays import Floats, Mask, Rows
from georfa.regions.hierarchy import branches, build_tree
from georfa.regions.partition import Partition
from georfa.regions.regional_tests import RegionalTests
from georfa.regions.settings import RegionsSettings

# A join must stay this share below the limit, as the quick H1 and the simulated one both carry some
# noise.
_JOIN_MARGIN = 0.1
# A quick H1 this far past the limit needs no simulation to confirm it.
_CLEARLY_PAST = 1.0
_ALIKE = "neighbours with like L-CV and L-skewness"


def homogeneous_h1(tests: RegionalTests, members: Rows, limit: float) -> float | None:
    """A group's highest simulated H1 if that is below the limit, else None."""
    if tests.heterogeneity(members, limit + _CLEARLY_PAST)[0] >= limit + _CLEARLY_PAST:
        return None
    tests.assess([members])
    h1 = tests.heterogeneity(members)[0]
    return h1 if h1 < limit else None


class Refiner:
    """Changes a partition in place."""

    def __init__(
        self, partition: Partition, tests: RegionalTests, settings: RegionsSettings
    ) -> None:
        self.partition, self.tests, self.settings = partition, tests, settings
        self.limit = settings.max_heterogeneity
        # A region needs min_stations gauges, and at each duration that duration's share of them.
        self.counted = np.column_stack([np.ones(len(partition.ids), dtype=bool), tests.present])
        placed = self.counted[partition.region_of != ""]
        self.needed = np.round(settings.min_stations * placed.mean(axis=0)).astype(np.int64)
        self.needed = np.maximum(self.needed, placed.any(axis=0))
        self._used_names = set(partition.members)
        self._settled: set[bytes] = set()
        self._kept_apart: set[frozenset[bytes]] = set()

    def refine(self) -> None:
        """Every region ends below the limit by its full simulation, or is logged as
        heterogeneous.
        """
        members = self.partition.members
        self._merge_small()
        self._split()
        self._join()
        # The simulations overrule the quick estimates. Joining stops after a few rounds, so that
        # this ends.
        for attempt in range(len(self.partition.ids)):
            self.tests.assess(list(members.values()), "Testing regions" if attempt == 0 else None)
            if not self._split():
                break
            if attempt < 2:
                self._join()
        self._undo_vain_splits()

    def _undo_vain_splits(self) -> None:
        """Two heterogeneous neighbours that do not differ gain nothing by staying apart, and lose
        precision.
        """
        partition, members = self.partition, self.partition.members
        failed = [
            name for name in members if self.tests.heterogeneity(members[name])[0] >= self.limit
        ]
        for name in sorted(failed, key=lambda name: len(members[name])):
            others = [other for other in partition.neighbours(members[name]) if other in failed]
            for other in partition.nearest_first(members[name], others):
                if not self.tests.differ(members[name], members[other]):
                    partition.merge(name, other, f"{_ALIKE}, heterogeneous even apart")
                    break

    def _merge_small(self) -> None:
        members = self.partition.members
        for name in sorted(members, key=lambda name: len(members[name])):
            counts = self.counted[members[name]].sum(axis=0)
            if len(members) > 1 and (counts < self.needed).any():
                reason = "too few gauges at one of the durations"
                if counts[0] < self.needed[0]:
                    reason = f"fewer than {self.needed[0]} gauges"
                into = self.partition.most_alike(name)
                self.partition.merge(name, into, f"{reason}; joins its most alike neighbour")

    def _split(self) -> bool:
        """Split until every region passes or cannot be split. Says whether anything changed."""
        partition, changed = self.partition, False
        waiting = list(partition.members)[::-1]
        while waiting:
            name = waiting.pop()
            members = partition.members[name]
            if members.tobytes() in self._settled:
                continue
            h1, duration = self.tests.heterogeneity(members, self.limit)
            if h1 < self.limit:
                continue
            graph = partition.graph[members][:, members] if self.settings.contiguous else None
            points, counted = partition.points[members], self.counted[members]
            side = split_in_two(points, counted, self.needed, self.settings.linkage, graph)
            if side is None:
                self._settled.add(members.tobytes())
                continue
            names = [self._part_name(name), self._part_name(name)]
            reason = (
                f"H1 is {self.limit:g} or more; "
                f"cut on site attributes into {side.sum()} and {(~side).sum()} gauges"
            )
            partition.log("split", name, reason, result=", ".join(names), h1=h1, duration=duration)
            del partition.members[name]
            partition.assign(names[0], members[side])
            partition.assign(names[1], members[~side])
            waiting += names[::-1]
            changed = True
        return changed

    def _part_name(self, name: str) -> str:
        number = 1
        while f"{name}.{number}" in self._used_names:
            number += 1
        self._used_names.add(f"{name}.{number}")
        return f"{name}.{number}"

    def _join(self) -> None:
        """Try neighbouring regions together, those with the most similar attributes first."""
        partition, members = self.partition, self.partition.members
        queue: list[tuple[float, str, str, int, int]] = []

        def offer(name: str, other: str) -> None:
            first, second = len(members[name]), len(members[other])
            distance = partition.distance(members[name], members[other])
            ward = distance**2 * first * second / (first + second)
            heapq.heappush(queue, (ward, name, other, first, second))

        for name in members:
            for other in partition.neighbours(members[name]):
                if name < other:
                    offer(name, other)
        while queue:
            _, name, other, *sizes = heapq.heappop(queue)
            if [len(members.get(each, ())) for each in (name, other)] != sizes:
                continue
            small, large = (name, other) if sizes[0] < sizes[1] else (other, name)
            if self._try_join(small, large):
                for neighbour in partition.neighbours(members[large]):
                    offer(large, neighbour)

    def _try_join(self, small: str, large: str) -> bool:
        first, second = self.partition.members[small], self.partition.members[large]
        pair = frozenset([first.tobytes(), second.tobytes()])
        if pair in self._kept_apart:
            return False
        self._kept_apart.add(pair)
        if self.tests.differ(first, second):
            return False
        bound = self.limit * (1 - _JOIN_MARGIN)
        h1 = self.tests.heterogeneity(np.union1d(first, second), bound)[0]
        if h1 < bound:
            self.partition.merge(small, large, f"{_ALIKE}, and a low H1 together", h1)
        return h1 < bound


def split_in_two(
    points: Floats, counted: Mask, needed: Rows, linkage: str, graph: csr_array | None
) -> Mask | None:
    """One side of the cut that best separates the attributes, or None where no cut is allowed.

    The cut takes a branch off the region's own cluster tree, or failing that crosses its longest
    axis. On each side, every column of `counted` must sum to `needed` or more. With a `graph`, each
    side must be connected.
    """
    if (counted.sum(axis=0) < 2 * needed).any() or not np.ptp(points, axis=0).any():
        return None
    if graph is not None:
        count, piece = connected_components(graph, directed=False)
        if count > 1:
            # A given region may be in pieces already. The largest is cut from the rest.
            side = piece == np.bincount(piece).argmax()
            enough = all((counted[part].sum(axis=0) >= needed).all() for part in (side, ~side))
            return side if enough else None
    centred = points - points.mean(axis=0)
    for order, starts, sizes in _cuts(centred, linkage, graph):
        held = _range_sums(counted[order], starts, sizes)
        allowed = ((held >= needed) & (counted.sum(axis=0) - held >= needed)).all(axis=1)
        starts, sizes = starts[allowed], sizes[allowed]
        between = np.square(_range_sums(centred[order], starts, sizes)).sum(axis=1)
        between /= sizes * (len(points) - sizes)
        for cut in np.argsort(-between, kind="stable")[:50]:
            side = np.zeros(len(points), dtype=bool)
            side[order[starts[cut] : starts[cut] + sizes[cut]]] = True
            if graph is None or (_connected(graph, side) and _connected(graph, ~side)):
                return side
    return None


def _cuts(
    centred: Floats, linkage: str, graph: csr_array | None
) -> Iterator[tuple[Rows, Rows, Rows]]:
    """Families of cuts.

    Each is an order of the points, and for every cut the start and size of one side.
    """
    order, starts, sizes = branches(build_tree(centred, linkage, graph))
    # Gauges with equal attributes stay together: only their order in the file could part them.
    changes = np.diff(centred[order], axis=0).any(axis=1)
    edge = np.concatenate([[True], changes, [True]])
    whole = edge[starts] & edge[starts + sizes]
    yield order, starts[whole], sizes[whole]
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    order = np.argsort(along, kind="stable")
    sizes = 1 + np.flatnonzero(np.diff(along[order]) > 1e-12)
    yield order, np.zeros_like(sizes), sizes


def _range_sums(values: np.ndarray, starts: Rows, sizes: Rows) -> Floats:
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    return running[starts + sizes] - running[starts]


def _connected(graph: csr_array, side: Mask) -> bool:
    return connected_components(graph[side][:, side], directed=False)[0] == 1
