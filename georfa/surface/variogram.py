"""How alike two places are, by the distance between them."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats
from georfa.errors import InputError, suggest

MODELS = ("exponential", "spherical", "matern")


def check_model(model: str) -> str:
    """The name of a variogram model, as it is stored."""
    name = str(model).lower().replace("é", "e")
    if name == "gaussian":
        raise InputError(
            "The Gaussian variogram can overshoot the data many times over. "
            "Use 'matern' for a smooth one."
        )
    if name not in MODELS:
        raise InputError(f"Unknown variogram model '{model}'. {suggest(name, MODELS)}")
    return name


@dataclass(frozen=True)
class Variogram:
    """A variogram. Call it with distances to get nugget + partial_sill (1 - correlation).

    Parameters
    ----------
    model
        "exponential", "spherical" or "matern".
    partial_sill
        The sill less the nugget.
    range
        The practical range, as in PyKrige: the exponential correlation is exp(-3 h / range).
    nugget
        The semivariance at the least distance above 0.
    smoothness
        Of the Matérn, which at 0.5 is the exponential.

    References
    ----------
    .. [1] Chilès, J.-P. and Delfiner, P. (2012). Geostatistics: Modeling Spatial Uncertainty, 2nd
       edition. Wiley, chapter 2.

    Examples
    --------
    >>> import georfa
    >>> variogram = georfa.Variogram("spherical", partial_sill=1.0, range=100.0, nugget=0.25)
    >>> variogram([0, 50, 200]).tolist()
    [0.0, 0.9375, 1.25]
    """

    model: str = "exponential"
    _: KW_ONLY
    partial_sill: float
    range: float
    nugget: float = 0.0
    smoothness: float = 1.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", check_model(self.model))
        for name in ("partial_sill", "nugget"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(
                    f"A variogram's {name} must be 0 or more, not {getattr(self, name)}."
                )
        if not 0 < self.range < math.inf:
            raise InputError(f"A variogram's range must be above 0, not {self.range}.")
        if not 0.1 <= self.smoothness <= 5:
            raise InputError(
                f"A variogram's smoothness must lie between 0.1 and 5, not {self.smoothness}."
            )

    def __call__(self, distance: ArrayLike) -> Floats:
        distance = np.asarray(distance, dtype=float)
        return np.where(
            distance == 0, 0.0, self.nugget + self.partial_sill * (1 - self.correlation(distance))
        )

    def correlation(self, distance: ArrayLike) -> Floats:
        """The correlation of the spatial part, without the nugget. Equation 16b.

        With s = distance / range (Chilès and Delfiner 2012, chapter 2):

            exponential   exp(-3 s)
            spherical     1 - 1.5 s + 0.5 s³, and 0 from s = 1
            Matérn        2^(1-v) / Γ(v) u^v K_v(u),  u = 3 √(2 v) s,  v the smoothness

        Parameters
        ----------
        distance
            In the unit of the range.

        Returns
        -------
        ndarray
            From 1 at no distance down to 0.

        Examples
        --------
        >>> import georfa
        >>> georfa.Variogram(partial_sill=1.0, range=100.0).correlation([0, 100]).round(2).tolist()
        [1.0, 0.05]
        """
        distance = np.asarray(distance, dtype=float)
        if self.model == "exponential":
            scaled = np.asarray(distance * (-3 / self.range))
            return np.exp(scaled, out=scaled)
        if self.model == "spherical":
            share = np.minimum(distance / self.range, 1)
            return 1 - share * (1.5 - 0.5 * share * share)
        order = self.smoothness
        scaled = distance * (3 * math.sqrt(2 * order) / self.range)
        if order == 1.5:
            return (1 + scaled) * np.exp(-scaled)
        if order == 2.5:
            return (1 + scaled * (1 + scaled / 3)) * np.exp(-scaled)
        from scipy.special import kv

        away = np.maximum(scaled, 1e-30)
        return np.where(
            scaled == 0, 1.0, 2 ** (1 - order) / math.gamma(order) * away**order * kv(order, away)
        )


@dataclass(frozen=True)
class LocalStructure:
    """The share of a nugget that belongs to the land around a gauge, and not to the gauge alone.

    It lets the surface rise to a long record, over a hill wide enough to make no speck on a map.
    """

    share: float
    reach_km: float

    def add_to(self, covariance: Floats, distance: Floats, nugget: float) -> None:
        """Add nugget × share × (1 - s)⁴ (1 + 4 s), for s = distance / reach up to 1 (Wendland
        1995). Equation 16a.
        """
        near = np.flatnonzero(distance < self.reach_km)
        scaled = distance.take(near) / self.reach_km
        added = nugget * self.share * np.square(np.square(1 - scaled)) * (1 + 4 * scaled)
        covariance.put(near, covariance.take(near) + added)


def nugget_matrix(distance: Floats, nugget: float, local: LocalStructure | None) -> Floats:
    """What a nugget adds to the covariance matrix of some gauges."""
    matrix = np.zeros(distance.shape)
    if local is not None:
        local.add_to(matrix, distance, nugget)
    np.fill_diagonal(matrix, nugget)
    return matrix
