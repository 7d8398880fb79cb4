"""The IDF equations that drainage programs take, fitted to one site's intensities.

Each is fitted by least squares on logarithms, so that a long duration counts as much as a short.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from georfa.core.arrays import Floats


@dataclass(frozen=True)
class Equation:
    """i = a numerator that depends on T, over a `divisor` that depends on t and on a shape."""

    formula: str
    names: tuple[str, ...]
    """Those of the shape's coefficients."""
    divisor: Callable[..., Floats]
    starts: tuple[list[float], ...]
    bounds: tuple[list[float], list[float]]


# Within these bounds, depth rises and intensity falls with duration.
EQUATIONS = {
    "sherman": Equation(
        "i = a / (t + b)^c",
        ("b", "c"),
        lambda t, b, c: (t + b) ** c,
        ([1.0, 0.6], [20.0, 0.9]),
        ([0, 1e-3], [1e6, 1]),
    ),
    "talbot": Equation(
        "i = a / (t + b)", ("b",), lambda t, b: t + b, ([10.0], [500.0]), ([0], [1e6])
    ),
    "kimijima": Equation(
        "i = a / (t^e + b)",
        ("e", "b"),
        lambda t, e, b: t**e + b,
        ([0.6, 1.0], [0.9, 20.0]),
        ([1e-3, 0], [1, 1e6]),
    ),
    # Koutsoyiannis, Kozonis and Manetas (1998), with the GEV's quantile as the numerator.
    "koutsoyiannis": Equation(
        "i = lambda (psi + ((-ln(1 - 1/T))^-kappa - 1) / kappa) / (t + theta)^eta",
        ("theta", "eta"),
        lambda t, theta, eta: (t + theta) ** eta,
        ([1.0, 0.6], [20.0, 0.9]),
        ([0, 1e-3], [1e6, 1]),
    ),
}
PARTIAL_DURATION_FORMULA = "i = lambda (psi + (T^kappa - 1) / kappa) / (t + theta)^eta"


def _search(
    errors: Callable[[Floats], Floats],
    starts: tuple[list[float], ...],
    bounds: tuple[list[float], list[float]],
) -> Floats:
    from scipy.optimize import least_squares

    searches = [
        least_squares(errors, start, bounds=bounds, x_scale="jac", gtol=1e-14) for start in starts
    ]
    return min(searches, key=lambda search: search.cost).x


def best_shape(errors: Callable[[Floats], Floats], name: str) -> Floats:
    """The shape of an equation that has the least squared errors."""
    return _search(errors, EQUATIONS[name].starts, EQUATIONS[name].bounds)


def _fit_shape(name: str, minutes: Floats, intensities: Floats) -> tuple[Floats, Floats]:
    """The shape that suits all columns, and each column's ln(numerator)."""

    def log_numerators(shape: Floats) -> Floats:
        return np.log(intensities * EQUATIONS[name].divisor(minutes, *shape)[:, None])

    # For a given shape the best ln(numerator) is a mean, so only the shape is searched.
    shape = best_shape(lambda shape: ((x := log_numerators(shape)) - x.mean(axis=0)).ravel(), name)
    return shape, log_numerators(shape).mean(axis=0)


def fit_equation(
    name: str, minutes: Floats, event_periods: Floats, intensities: Floats
) -> tuple[dict[str, Floats], Floats]:
    """Each coefficient by return period, and the intensities (durations by periods) that they give.

    `event_periods` are -1 / ln(1 - 1/T), the mean times between events.
    """
    equation = EQUATIONS[name]
    if name == "koutsoyiannis":
        shape, logarithms = _fit_shape(name, minutes, intensities)
        scale, numerators = _fit_growth(event_periods, logarithms)
        shapes = np.tile(shape, (len(event_periods), 1)).T
    else:
        fits = [_fit_shape(name, minutes, column[:, None]) for column in intensities.T]
        shapes = np.array([shape for shape, _ in fits]).T
        numerators = np.exp([logarithm[0] for _, logarithm in fits])
        scale = {"a": numerators}
    coefficients = scale | dict(zip(equation.names, shapes, strict=True))
    return coefficients, numerators / equation.divisor(minutes[:, None], *shapes)


def _fit_growth(event_periods: Floats, logarithms: Floats) -> tuple[dict[str, Floats], Floats]:
    """lambda, psi and kappa for the numerators' logarithms, and the numerators that they give."""
    from scipy.special import boxcox

    def growth(shape: Floats) -> Floats:
        return np.log(np.maximum(shape[0] + boxcox(event_periods, shape[1]), 1e-9))

    shape = _search(
        lambda shape: (gap := logarithms - growth(shape)) - gap.mean(),
        ([3.0, 0.1],),
        ([-5, -1], [1e3, 1]),
    )
    scale = np.exp((logarithms - growth(shape)).mean())
    values = {"lambda": scale, "psi": shape[0], "kappa": shape[1]}
    coefficients = {name: np.full(len(event_periods), value) for name, value in values.items()}
    return coefficients, scale * np.exp(growth(shape))
