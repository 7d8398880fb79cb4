"""Kriging very many points on a plane, at a fraction of the cost and to about seven digits.

Within a small tile, the covariance with a distant gauge is so smooth that a polynomial through a
few nodes gives it. A point then needs only its covariances with the few near gauges and its weights
on the nodes, however many gauges there are.
"""

import numpy as np
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows
from georfa.core.parallel import run_tasks
from georfa.surface.kriged_field import KrigedField

_ORDER = 8
_NODES = np.cos(np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
_TO_WEIGHTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _ORDER - 1)).T
# Gauges within this many half-widths of a tile's centre are near.
_NEAR = 3.5
_TILE_POINTS = 8192
_CHUNK = 512


def _tiles(points: Floats) -> list[Rows]:
    tiles, pending = [], [(np.arange(len(points)), points.T)]
    while pending:
        rows, group = pending.pop()
        low, high = group.min(axis=1), group.max(axis=1)
        axis = (high - low).argmax()
        above = group[axis] > (low[axis] + high[axis]) / 2
        if len(rows) <= _TILE_POINTS or not above.any():
            tiles.append(rows)
        else:
            pending += [(rows[side], group.compress(side, axis=1)) for side in (above, ~above)]
    return tiles


def predict_tiles(field: KrigedField, points: Floats) -> tuple[Floats, Floats]:
    """What `field.predict` gives, for ordinary kriging from one patch on a plane."""
    variogram, gauges = field.variogram, field.points
    factor, columns = field.whitening(0)

    def krige(rows: Rows) -> Floats:
        tile = points[rows]
        low, high = tile.min(axis=0), tile.max(axis=0)
        centre, half = (low + high) / 2, max(float((high - low).max()) / 2, 1e-9 * variogram.range)
        distance = np.linalg.norm(gauges - centre, axis=1)
        # The spherical model has a kink at its range, and no model is smooth over a tile as wide as
        # its range.
        near = (distance < _NEAR * half) | (half > variogram.range / 2)
        if variogram.model == "spherical":
            near |= np.abs(distance - variogram.range) < 1.5 * half
        nodes = centre + half * np.column_stack(
            [np.repeat(_NODES, _ORDER), np.tile(_NODES, _ORDER)]
        )
        at_nodes = variogram.correlation(cdist(gauges, nodes)) * ~near[:, None]
        whitened = variogram.partial_sill * np.hstack([factor @ at_nodes, factor[:, near]])
        # The triangle of a QR factorisation keeps lengths, and has no more rows than the basis has
        # functions.
        mix = np.vstack([columns.T @ whitened, np.linalg.qr(whitened, mode="r")])
        scaled = ((tile - centre) / half).T
        east, north = (
            _TO_WEIGHTS @ np.polynomial.chebyshev.chebvander(side, _ORDER - 1).T for side in scaled
        )
        result = np.empty((3, len(rows)))
        for start in range(0, len(rows), _CHUNK):
            part = slice(start, start + _CHUNK)
            weights = (east[:, None, part] * north[None, :, part]).reshape(_ORDER**2, -1)
            mixed = mix @ np.vstack(
                [weights, variogram.correlation(cdist(gauges[near], tile[part]))]
            )
            result[:2, part], result[2, part] = (
                mixed[:2],
                np.einsum("ij,ij->j", mixed[2:], mixed[2:]),
            )
        return result

    tiles, kriged = _tiles(points), np.empty((3, len(points)))
    for rows, result in zip(tiles, run_tasks(krige, tiles), strict=True):
        kriged[:, rows] = result
    variance = (
        variogram.nugget
        + variogram.partial_sill
        - kriged[2]
        + field.covariance[0, 0] * (1 - kriged[1]) ** 2
    )
    return field.coefficients[0] + kriged[0], np.maximum(variance, 0)
