"""A predictor as it enters the regression: transformed, scaled, and held near the range that the
gauges span.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from georfa.core.arrays import Floats, Mask
from georfa.core.geometry import wrap_longitude
from georfa.method import parameters

# Each transform: itself, its inverse, the least value it takes, and how it is written.
_TRANSFORMS = {
    "linear": (np.positive, np.positive, -np.inf, "{}"),
    "log": (np.log, np.exp, -np.inf, "ln({})"),
    "log1p": (np.log1p, np.expm1, 0.0, "ln(1 + {})"),
    "sqrt": (np.sqrt, np.square, 0.0, "sqrt({})"),
}


@dataclass(frozen=True)
class Term:
    """`low` and `high` are the gauges' range.

    Values are held between `floor` and `ceiling`, if there are such.
    """

    name: str
    transform: str
    low: float
    high: float
    floor: float | None
    ceiling: float | None
    centre: float
    scale: float
    slack: float
    """A value is `outside` once it passes the gauges' range by this share of it."""

    @classmethod
    def spanning(cls, name: str, transform: str, values: Floats, *, held: bool = True) -> "Term":
        """The term for a predictor with these values at the gauges."""
        forward, backward, least, _ = _TRANSFORMS[transform]
        if name == "lon":
            values = wrap_longitude(
                values, float(np.degrees(np.angle(np.exp(1j * np.radians(values)).sum())))
            )
        changed = forward(values)
        margin = parameters.EXTRAPOLATION_SHARE * np.ptp(changed)
        floor, ceiling = (
            float(backward(max(changed.min() - margin, least))),
            float(backward(changed.max() + margin)),
        )
        return cls(
            name=name,
            transform=transform,
            low=float(values.min()),
            high=float(values.max()),
            floor=floor if held else None,
            ceiling=ceiling if held else None,
            centre=float(changed.mean()),
            scale=float(changed.std()),
            slack=parameters.RANGE_SLACK,
        )

    @property
    def label(self) -> str:
        return self.formula(self.name)

    @property
    def words(self) -> str:
        return {"lon": "longitude", "lat": "latitude"}.get(self.name, self.name)

    def formula(self, of: str) -> str:
        """The transform in writing, such as "ln(820)"."""
        return _TRANSFORMS[self.transform][3].format(of)

    def value_of(self, column: float) -> float:
        """The predictor behind a value of the design's column."""
        return float(_TRANSFORMS[self.transform][1](column * self.scale + self.centre))

    def column(self, values: Floats) -> Floats:
        """The design's column. Equation 15a.

        It is NaN for a value that is missing or that the transform cannot take.
        """
        values = self._unwrapped(values)
        if self.floor is not None:
            values = np.clip(values, self.floor, self.ceiling)
        with np.errstate(divide="ignore", invalid="ignore"):
            column = (_TRANSFORMS[self.transform][0](values) - self.centre) / self.scale
        return np.where(np.isfinite(column), column, np.nan)

    def outside(self, values: Floats) -> Mask:
        """Which values lie outside the gauges' range."""
        values = self._unwrapped(values)
        if self.transform == "log":
            slack = (self.high / self.low) ** self.slack
            return (values < self.low / slack) | (values > self.high * slack)
        slack = self.slack * (self.high - self.low)
        return (values < self.low - slack) | (values > self.high + slack)

    def _unwrapped(self, values: Floats) -> Floats:
        return wrap_longitude(values, (self.low + self.high) / 2) if self.name == "lon" else values


def design_matrix(terms: list[Term], columns: dict[str, Floats], count: int) -> Floats:
    """A column of ones, then one for each term."""
    return np.column_stack([np.ones(count), *(term.column(columns[term.name]) for term in terms)])


def usual_effect(term: Term, distances: Collection[str]) -> float:
    """The standard deviation of a prior for the term's coefficient. Equation 15c.

    A logarithm's is in its own unit, so a predictor that hardly varies in proportion, such as the
    distance to a far coast, can hardly act.
    """
    if term.transform == "log":
        return parameters.ELASTICITY * term.scale
    if term.transform == "log1p" and term.name in distances:
        return parameters.DISTANCE_ELASTICITY * term.scale
    return parameters.STANDARD_EFFECT
