"""Ordinary kriging of any quantity, as a step of its own."""

from dataclasses import replace
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from georfa.core.arrays import Floats, Rows
from georfa.core.geometry import check_degrees, earth_xyz
from georfa.core.parallel import run_tasks, some_workers
from georfa.core.text import counted
from georfa.errors import InputError, ModelWarning, warn
from georfa.surface.kriged_field import KrigedField, plan_patches
from georfa.surface.likelihood import GaugeBlock, RegressionData, fit_variogram, plan_blocks
from georfa.surface.variogram import Variogram, check_model

_EXACT_GAUGES = 2500
_NEIGHBOURS = 48
_TILED_POINTS, _TILED_GAUGES = 50_000, 100
_TASK_POINTS = 65_536
# As in PyKrige, a point this near to a gauge is that gauge.
_SAME_PLACE = 1e-10


_ORDER = 8
_NODES = np.cos(np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
_TO_WEIGHTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _ORDER - 1)).T
# Gauges within this many half-widths of a tile's centre are near.
_NEAR = 3.5
_TILE_POINTS = 8192
_CHUNK = 512


class Kriging:
    """Ordinary kriging of any quantity.

    Coordinates are an array with a row a point, in the unit of the variogram's range; or a
    GeoDataFrame or GeoSeries of points in any CRS, for which the range is in km.

    Parameters
    ----------
    variogram
        A `Variogram`, or the name of a model to fit by restricted maximum likelihood. After `fit`,
        the attribute of this name is the one in use.

    References
    ----------
    .. [1] Cressie, N. A. C. (1993). Statistics for Spatial Data. Wiley, chapter 3.
    .. [2] Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block information when block
       sizes are unequal. Biometrika 58(3), 545-554.

    Examples
    --------
    >>> import georfa
    >>> variogram = georfa.Variogram("exponential", partial_sill=1.0, range=150.0, nugget=0.2)
    >>> model = georfa.Kriging(variogram).fit([[0, 0], [100, 0]], [10.0, 20.0])
    >>> mean, std = model.predict([[50, 0], [0, 0]], return_std=True)
    >>> mean.round(2).tolist(), std.round(2).tolist()
    ([15.0, 10.0], [1.06, 0.0])
    """

    def __init__(self, variogram: Variogram | str = "exponential") -> None:
        self._asked = variogram if isinstance(variogram, Variogram) else check_model(variogram)
        self.variogram = variogram if isinstance(variogram, Variogram) else None
        self._field: KrigedField | None = None

    def fit(self, xy: Any, values: ArrayLike, *, error_variance: ArrayLike = 0.0) -> Self:
        """Take in the gauges. Those at one place count as one, with their mean value.

        Parameters
        ----------
        xy
            Their coordinates.
        values
            One a gauge.
        error_variance
            That of each value, which is then smoothed and not matched.

        Returns
        -------
        Kriging
            This model.

        Examples
        --------
        >>> import numpy as np
        >>> import georfa
        >>> xy = [[x, 0] for x in range(12)]
        >>> georfa.Kriging("spherical").fit(xy, np.sin(np.arange(12) / 3)).variogram.model
        'spherical'
        """
        points = _coordinates(xy, "xy")
        try:
            observed = np.asarray(values, dtype=float)
            noise = np.broadcast_to(np.asarray(error_variance, dtype=float), len(points))
        except (TypeError, ValueError):
            raise InputError(
                "values and error_variance must be numbers, one for each row of xy."
            ) from None
        if observed.shape != (len(points),) or not len(points):
            raise InputError(
                f"There are {len(points)} rows in xy and {observed.size} values. "
                "Give one value a row."
            )
        wrong = ~(
            np.isfinite(points).all(axis=1)
            & np.isfinite(observed)
            & np.isfinite(noise)
            & (noise >= 0)
        )
        if wrong.any():
            raise InputError(
                f"Row {wrong.argmax()} has a missing or infinite number, "
                "or a negative error_variance. Leave it out."
            )
        points, observed, noise = _merge(points, observed, noise)
        exact = len(points) <= _EXACT_GAUGES
        sample = RegressionData(
            points, np.ones((len(points), 1)), observed, noise, plan_blocks(points)
        )
        if isinstance(self._asked, Variogram):
            variogram = self._asked
        elif len(points) < 6:
            raise InputError(
                f"A variogram cannot be fitted to {len(points)} places. "
                "Give 6 or more, or a Variogram."
            )
        else:
            variogram = fit_variogram(sample, self._asked)
            if variogram.partial_sill == 0:
                warn(
                    "pure_nugget",
                    "The values show no spatial structure (a pure nugget), "
                    "so kriging gives their mean.",
                    ModelWarning,
                )
        if variogram.partial_sill + variogram.nugget + noise.min() == 0:
            raise InputError(
                "The variogram's partial_sill and nugget are both 0. Make one of them positive."
            )
        if exact:
            sample = replace(sample, blocks=[GaugeBlock(np.arange(len(points)), 0)])
        solved = sample.solve(variogram, np.ones(1))
        self._field = KrigedField(
            points=points,
            design=sample.design,
            residuals=observed - solved.coefficients[0],
            noise=noise,
            variogram=variogram,
            slopes=np.ones(1),
            coefficients=solved.coefficients,
            covariance=solved.covariance,
            patches=plan_patches(points, whole=_EXACT_GAUGES, neighbours=_NEIGHBOURS),
        )
        self._tree = cKDTree(points)
        self._on_earth, self.variogram = hasattr(xy, "geometry"), variogram
        return self

    @overload
    def predict(self, points: Any, *, return_std: Literal[False] = False) -> Floats: ...

    @overload
    def predict(self, points: Any, *, return_std: Literal[True]) -> tuple[Floats, Floats]: ...

    def predict(self, points: Any, *, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The kriged value at each point.

        Parameters
        ----------
        points
            Coordinates, given as the gauges' were. A point with no position gives NaN.
        return_std
            Whether to give the standard errors too.

        Returns
        -------
        ndarray, or a pair of them
            The values, and if asked their standard errors.

        Examples
        --------
        >>> import georfa
        >>> model = georfa.Kriging(georfa.Variogram(partial_sill=1.0, range=150.0))
        >>> model.fit([[0, 0], [100, 0]], [10.0, 20.0]).predict([[50, 0]]).round(2).tolist()
        [15.0]
        """
        field = self._field
        if field is None:
            raise InputError("Call fit before predict.")
        places = _coordinates(points, "points")
        if (
            hasattr(points, "geometry") != self._on_earth
            or places.shape[1] != field.points.shape[1]
        ):
            raise InputError(
                "Give the points as the gauges were given: both with a CRS, "
                "or arrays of equal width."
            )
        known = np.isfinite(places).all(axis=1)
        _warn_if_far(field, places[known])
        mean, variance = np.full((2, len(places)), np.nan)
        with some_workers():
            mean[known], variance[known] = _honour_gauges(
                field, self._tree, places[known], *_krige(field, places[known])
            )
        return (mean, np.sqrt(variance)) if return_std else mean


def _coordinates(given: Any, name: str) -> Floats:
    if hasattr(given, "geometry"):
        if given.crs is None or not given.geometry.geom_type.dropna().eq("Point").all():
            raise InputError(f"{name} must be points with a CRS.")
        degrees = given.geometry.to_crs(4326)
        check_degrees(degrees.x, degrees.y, name)
        return earth_xyz(degrees.x, degrees.y)
    try:
        points = np.array(given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, with a row a point.") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            f"{name} must have a row a point and two columns, x and y, "
            f"not the shape {points.shape}."
        )
    return points


def _warn_if_far(field: KrigedField, points: Floats) -> None:
    """Warn of points that lie further outside the network than it is wide."""
    low, high = field.points.min(axis=0), field.points.max(axis=0)
    width = float(np.linalg.norm(high - low))
    reach = width or field.variogram.range
    outside = np.maximum(np.maximum(low - points, points - high), 0)
    far = np.einsum("ij,ij->i", outside, outside) > reach**2
    if far.any():
        warn(
            "far_from_gauges",
            f"{far.sum():,} of {counted(len(points), 'point')} lie far from all the data, so their "
            "values say little. Check that their coordinates are in the same unit and order.",
            ModelWarning,
        )


def _merge(points: Floats, values: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """One gauge a place, weighted by precision. Values with no error outweigh all others."""
    places, place = np.unique(points, axis=0, return_inverse=True)
    place = place.ravel()
    exact = (np.bincount(place, noise == 0) > 0)[place]
    weight = np.where(exact, noise == 0, 1 / np.where(noise == 0, 1, noise))
    weight /= np.bincount(place, weight)[place]
    mean, variance = np.array(
        [np.bincount(place, weight * values), np.bincount(place, weight**2 * noise)], dtype=float
    )
    return places, mean, variance


def _krige(field: KrigedField, points: Floats) -> tuple[Floats, Floats]:
    whole = _TILED_GAUGES <= len(field.points) <= _EXACT_GAUGES
    if (
        whole
        and len(points) >= _TILED_POINTS
        and points.shape[1] == 2
        and field.variogram.partial_sill > 0
    ):
        return predict_tiles(field, points)
    # Neighbouring points share patches, so each task takes a strip.
    order = np.argsort(points[:, 0])
    strips = np.array_split(order, len(points) // _TASK_POINTS + 1)
    mean, variance = np.empty((2, len(points)))
    results = run_tasks(lambda rows: field.predict(points[rows], np.ones((len(rows), 1))), strips)
    for rows, result in zip(strips, results, strict=True):
        mean[rows], variance[rows] = result
    return mean, variance


def _honour_gauges(
    field: KrigedField, gauges: cKDTree, points: Floats, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """At a gauge itself the nugget is seen too, as well as the gauge's error allows.

    The gauge's own value has the weight nugget / (nugget + its error variance).
    """
    distance, gauge = gauges.query(points, distance_upper_bound=_SAME_PLACE)
    at, gauge = np.isfinite(distance), gauge[np.isfinite(distance)]
    nugget, noise = field.variogram.nugget, field.noise[gauge]
    smoothing = np.divide(noise, nugget + noise, out=np.zeros(len(noise)), where=noise > 0)
    mean[at] = smoothing * mean[at] + (1 - smoothing) * (
        field.coefficients[0] + field.residuals[gauge]
    )
    variance[at] = smoothing**2 * np.maximum(variance[at] - nugget, 0) + smoothing * nugget
    return mean, variance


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
    """What `field.predict` gives, for ordinary kriging from one patch on a plane. Equation 17.

    Within a small tile, the covariance with a distant gauge is so smooth that a polynomial through
    a few nodes gives it to about seven digits. A point then needs only its covariances with the few
    near gauges and its weights on the nodes, however many gauges there are.
    """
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
