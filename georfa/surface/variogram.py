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
            "The Gaussian variogram can overshoot the data many times over. Use 'matern' for a smooth one."
        )
    if name not in MODELS:
        raise InputError(f"Unknown variogram model '{model}'. {suggest(name, MODELS)}")
    return name


@dataclass(frozen=True)
class Variogram:
    """An exponential, spherical or Matérn variogram. Call it with distances to get semivariances.

    The sill is `partial_sill + nugget`. `range` is the practical range, as in PyKrige: the exponential correlation is
    exp(-3 h / range). The Matérn's argument is 3 sqrt(2 smoothness) h / range, so smoothness 0.5 is the exponential.

    >>> Variogram("spherical", partial_sill=1.0, range=100.0, nugget=0.25)([0, 50, 200]).tolist()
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
        """The correlation of the spatial part, without the nugget."""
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
