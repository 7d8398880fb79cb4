"""Exact searches for the nearest gauges, where a tree alone would repeat most of its work."""

import numpy as np
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Mask, Rows

_BUNCH, _CANDIDATES = 32, 32
_BUNCHES_AT_ONCE, _ROWS_AT_ONCE = 128, 1024
_FEWEST_POINTS, _FEWEST_MEMBERS = 2048, 200


class Neighbours:
    """Each point's nearest `searched` points, from which those of any subset are picked."""

    def __init__(self, xyz: Floats, searched: int) -> None:
        self._xyz = xyz
        self._distances, nearest = _search(xyz, xyz, searched)
        self._nearest = nearest.astype(np.int32)

    def among(self, rows: Rows, members: Rows, count: int) -> tuple[Floats, Rows]:
        """For the points in `rows`, the distances and places of the nearest `members`."""
        count = min(count, len(members))
        place = np.full(len(self._xyz), -1, dtype=np.int32)
        place[members] = np.arange(len(members))
        distances, found = np.empty((len(rows), count)), np.empty((len(rows), count), np.intp)
        enough = np.empty(len(rows), dtype=bool)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            near = place[self._nearest[rows[part]]]
            rank = np.cumsum(near >= 0, axis=1, dtype=np.int16)
            full = enough[part] = rank[:, -1] >= count
            taken = (near >= 0) & (rank <= count) & full[:, None]
            distances[part][full] = self._distances[rows[part]][taken].reshape(-1, count)
            found[part][full] = near[taken].reshape(-1, count)
        if not enough.all():
            short = self._xyz[rows[~enough]]
            distances[~enough], found[~enough] = _search(self._xyz[members], short, count)
        return distances, found


def _search(members: Floats, xyz: Floats, count: int) -> tuple[Floats, Rows]:
    return KDTree(members).query(xyz, k=list(range(1, min(count, len(members)) + 1)))


def nearest_members(tree: KDTree, xyz: Floats, count: int) -> tuple[Floats, Rows]:
    """The distances and positions (points by `count`) of the tree's nearest members, in order.

    The cells of a map lie far closer together than gauges do. So one search serves a bunch of them,
    and each cell then only ranks the bunch's candidates.
    """
    ranks = list(range(1, count + 1))
    if len(xyz) < _FEWEST_POINTS or tree.n < _FEWEST_MEMBERS or 2 * count > _CANDIDATES:
        return tree.query(xyz, k=ranks)
    # A tree halves its points, so with a power of two of bunches each is one of its branches.
    bunches = 2 ** int(np.ceil(np.log2(len(xyz) / _BUNCH)))
    size = -(-len(xyz) // bunches)
    filled = np.arange(bunches * size) * len(xyz) // (bunches * size)
    order = filled[KDTree(xyz[filled], leafsize=size, compact_nodes=False).indices]
    distances, members = np.empty((len(xyz), count)), np.empty((len(xyz), count), dtype=np.intp)
    settled = np.empty(len(xyz), dtype=bool)
    for start in range(0, bunches, _BUNCHES_AT_ONCE):
        rows = order.reshape(bunches, size)[start : start + _BUNCHES_AT_ONCE]
        distances[rows], members[rows], settled[rows] = _rank(tree, xyz[rows], count)
    distances[~settled], members[~settled] = tree.query(xyz[~settled], k=ranks)
    return distances, members


def _rank(tree: KDTree, bunches: Floats, count: int) -> tuple[Floats, Rows, Mask]:
    """The nearest candidates of each point, and whether no other member can be nearer."""
    centres = bunches.mean(axis=1)
    reach, candidates = tree.query(centres, _CANDIDATES)
    squares = np.zeros((*bunches.shape[:2], _CANDIDATES))
    for axis in range(bunches.shape[2]):
        gaps = bunches[:, :, axis, None] - tree.data[candidates, axis][:, None]
        squares += np.square(gaps, out=gaps)
    # Each square carries its candidate in its last five bits, so that one plain sort ranks both.
    bits = squares.view(np.int64)
    bits &= -_CANDIDATES
    bits |= np.arange(_CANDIDATES)
    bits.sort(axis=-1)
    first = _CANDIDATES * np.arange(len(bunches))[:, None, None]
    members = candidates.take(first + (bits[..., :count] & (_CANDIDATES - 1)))
    distances = np.sqrt((bits[..., :count] & -_CANDIDATES).view(float))
    astray = np.linalg.norm(bunches - centres[:, None], axis=2)
    return distances, members, distances[..., -1] + astray < reach[:, -1:]
