"""Exact searches for the nearest gauges, where a tree alone would repeat most of its work."""

import numpy as np
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Rows

_ROWS_AT_ONCE = 1024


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
