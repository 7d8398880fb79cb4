"""The nearest gauges of very many points, exactly, in a fraction of a tree's time.

The cells of a map lie far closer together than gauges do. So one search serves a bunch of them, and
each cell then only ranks the bunch's candidates.
"""

import numpy as np
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Mask, Rows

_BUNCH, _CANDIDATES = 32, 32
_BUNCHES_AT_ONCE = 128
_FEWEST_POINTS = 2048


def nearest_members(tree: KDTree, xyz: Floats, count: int) -> tuple[Floats, Rows]:
    """The distances and positions (points by `count`) of the tree's nearest members, in order."""
    ranks = list(range(1, count + 1))
    if len(xyz) < _FEWEST_POINTS or 2 * count > _CANDIDATES:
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
    centres, known = bunches.mean(axis=1), min(_CANDIDATES, tree.n)
    reach, candidates = tree.query(centres, k=list(range(1, known + 1)))
    squares = np.zeros((*bunches.shape[:2], known))
    for axis in range(bunches.shape[2]):
        gaps = bunches[:, :, axis, None] - tree.data[candidates, axis][:, None]
        squares += np.square(gaps, out=gaps)
    # Each square carries its candidate in its last five bits, so that one plain sort ranks both.
    bits = squares.view(np.int64)
    bits &= -_CANDIDATES
    bits |= np.arange(known)
    bits.sort(axis=-1)
    first = known * np.arange(len(bunches))[:, None, None]
    members = candidates.take(first + (bits[..., :count] & (_CANDIDATES - 1)))
    distances = np.sqrt((bits[..., :count] & -_CANDIDATES).view(float))
    astray = np.linalg.norm(bunches - centres[:, None], axis=2)
    return distances, members, (distances[..., -1] + astray < reach[:, -1:]) | (known == tree.n)
