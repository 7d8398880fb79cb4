"""Intensity-duration equations: Kimijima's curve, and the published one for Qatar.

Kimijima's is i = a(T) / (t^e + b), with i per hour and t in minutes. Mamoon, Joergensen, Rahman and
Qasem (2014) fitted it for Qatar, and their equations are here as printed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats, as_numbers, positive_numbers
from georfa.errors import InputError, ModelWarning, warn

QATAR_INTERVAL_FACTOR = 1.16
# A box around the study's gauges in Qatar, Bahrain and the Emirates.
_LONGITUDES, _LATITUDES = (50.0, 56.5), (24.0, 27.0)


@dataclass(frozen=True)
class Kimijima:
    """A fitted curve.

    `a` is one number, or an array with one for each set of depths that was fitted.

    `misfit` is the root mean square of ln(fitted / given), about the relative error, and
    `worst_misfit` the largest |fitted / given - 1|. `table` has duration_min, [curve,] given,
    fitted and relative_error.
    """

    a: Any
    e: float
    b: float
    misfit: float
    worst_misfit: float
    table: pd.DataFrame

    def intensity(self, durations_min: ArrayLike) -> np.ndarray:
        """Depth per hour (durations x sets of depths).

        A duration outside those fitted is refused.
        """
        minutes = positive_numbers(durations_min, "A duration")
        shortest, longest = self.table["duration_min"].min(), self.table["duration_min"].max()
        outside = (minutes < shortest) | (minutes > longest)
        if outside.any():
            raise InputError(
                f"{minutes[outside][0]:g} min is outside the {shortest:g} to {longest:g} min of "
                "the fitted curve."
            )
        return np.multiply.outer(1 / (minutes**self.e + self.b), self.a)

    def depth(self, durations_min: ArrayLike) -> np.ndarray:
        """Depth, in the unit that was fitted (durations x sets of depths)."""
        intensity = self.intensity(durations_min)
        return (intensity.T * np.asarray(durations_min, dtype=float).T / 60).T


def fit_kimijima(
    durations_min: ArrayLike, depths: ArrayLike, *, through: float | None = None
) -> Kimijima:
    """Fit i = a / (t^e + b) to depths or depth ratios, by least squares on their logarithms.

    With 0 < e <= 1 and b >= 0, depth always rises with duration and intensity falls.

    Equation 32c.

    Parameters
    ----------
    durations_min
        Three or more.
    depths
        A row a duration, and perhaps a column a return period: e and b are shared, and each column
        gets its own a.
    through
        A duration at which the curve must give the depth exactly. 1440 keeps a 24-hour depth that
        was estimated from data.

    Returns
    -------
    Kimijima
        `a`, `e`, `b` and the `misfit`, with `depth` and `intensity` for other durations.

    References
    ----------
    .. [1] Mamoon, A. A., Joergensen, N. E., Rahman, A. and Qasem, H. (2014). Derivation of new
       design rainfall in Qatar using L-moment based index frequency approach. International Journal
       of Sustainable Built Environment.

    Examples
    --------
    >>> import georfa
    >>> curve = georfa.fit_kimijima([10, 60, 360, 1440], [0.20, 0.44, 0.74, 1.00], through=1440)
    >>> curve.depth([30, 1440]).round(2).tolist()
    [0.34, 1.0]
    """
    minutes, given = (
        positive_numbers(durations_min, "A duration"),
        positive_numbers(depths, "A depth"),
    )
    if (
        minutes.ndim != 1
        or given.ndim not in (1, 2)
        or len(given) != len(minutes)
        or not given.size
    ):
        raise InputError(
            f"depths needs a row for each of the {minutes.size} durations, "
            f"and has the shape {given.shape}."
        )
    if len(set(minutes)) < max(len(minutes), 3):
        raise InputError(
            "A Kimijima curve has three coefficients, "
            "so it needs three or more different durations."
        )
    if through is not None and through not in minutes:
        raise InputError(f"through = {through} is not one of the durations, {minutes.tolist()}.")
    columns = given.reshape(len(minutes), -1)
    order = np.argsort(minutes)
    if (columns[order[-1]] < columns[order[0]]).any():
        raise InputError("The depths fall with duration. Give depths, not intensities.")
    log_intensity = np.log(columns * 60 / minutes[:, None])
    matched = slice(None) if through is None else minutes == through

    def solve(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # For given e and b the best ln a is a mean, so only those two are searched.
        log_a = log_intensity + np.log(minutes ** shape[0] + shape[1])[:, None]
        best = log_a[matched].mean(axis=0)
        return np.exp(best), (best - log_a).ravel()

    shape = best_shape(lambda shape: solve(shape)[1], "kimijima")
    a, errors = solve(shape)
    table = pd.DataFrame(
        {
            "duration_min": np.repeat(
                minutes.astype(int) if not (minutes % 1).any() else minutes, len(a)
            ),
            "curve": np.tile(np.arange(len(a)), len(minutes)),
            "given": columns.ravel(),
            "fitted": columns.ravel() * np.exp(errors),
            "relative_error": np.expm1(errors),
        }
    )
    return Kimijima(
        a=a if given.ndim == 2 else float(a[0]),
        e=float(shape[0]),
        b=float(shape[1]),
        misfit=float(np.sqrt(np.mean(errors**2))),
        worst_misfit=float(np.abs(np.expm1(errors)).max()),
        table=table if given.ndim == 2 else table.drop(columns="curve"),
    )


def qatar_index(
    *,
    lon: ArrayLike,
    lat: ArrayLike,
    coast_km: ArrayLike,
    upwind_coast_km: ArrayLike,
    sea_fetch_km: ArrayLike,
) -> np.ndarray:
    """The mean annual maximum in Qatar, by Eq. 12 of Mamoon et al. (2014).

    Parameters
    ----------
    lon, lat
        In degrees. The equation is refused outside the southern Gulf.
    coast_km
        The shortest distance to the coast (DCOAST).
    upwind_coast_km
        That to the coast against the prevailing wind (DPWD).
    sea_fetch_km
        The stretch of open sea beyond it (DSEA).

    Returns
    -------
    ndarray
        Fixed-day rainfall in mm.

    References
    ----------
    .. [1] Mamoon, A. A., Joergensen, N. E., Rahman, A. and Qasem, H. (2014). Derivation of new
       design rainfall in Qatar using L-moment based index frequency approach. International Journal
       of Sustainable Built Environment, Eq. 12.

    Examples
    --------
    >>> import georfa
    >>> distances = {"coast_km": 2, "upwind_coast_km": 80, "sea_fetch_km": 500}
    >>> float(georfa.qatar_index(lon=51.5, lat=25.3, **distances).round(1))
    23.7
    """
    lon, lat = as_numbers(lon, "lon"), as_numbers(lat, "lat")
    for name, values, (least, most) in (("lon", lon, _LONGITUDES), ("lat", lat, _LATITUDES)):
        outside = ~((values >= least) & (values <= most))
        if outside.any():
            raise InputError(
                f"{name} = {values[outside][0]:g} is outside {least:g} to {most:g}, "
                "the area of the Qatar equation. Check that lon and lat are not swapped."
            )
    given = {"coast_km": coast_km, "upwind_coast_km": upwind_coast_km, "sea_fetch_km": sea_fetch_km}
    coast, upwind, fetch = distances = [as_numbers(values, name) for name, values in given.items()]
    for name, values in zip(given, distances, strict=True):
        outside = ~((values >= 0) & (values <= 2000))
        if outside.any():
            raise InputError(f"{name} must be from 0 to 2,000 km, not {values[outside][0]:g}.")
    index = -129.573 + 0.955 * lat + 2.506 * lon + 0.120 * coast - 0.034 * upwind + 0.005 * fetch
    if (index <= 0).any():
        raise InputError(
            "The Qatar equation gives no positive depth for these distances. Check upwind_coast_km."
        )
    return index


def qatar_intensity(
    index_mm: ArrayLike,
    return_period: ArrayLike,
    duration_min: ArrayLike,
    *,
    interval_factor: float = QATAR_INTERVAL_FACTOR,
) -> np.ndarray:
    """Design intensity in Qatar, by Eq. 15 of Mamoon et al. (2014).

        i = index interval_factor (11.182 ln T + 11.267) / (t^0.8477 + 7.0636)

    Parameters
    ----------
    index_mm
        A depth, as `qatar_index` gives it. The paper's "24 x intensity in mm/h" is that depth.
    return_period
        T, in years.
    duration_min
        t.
    interval_factor
        From a fixed day to 24 hours. Pass 1 for the mean of sliding 24-hour maxima.

    Returns
    -------
    ndarray
        In mm/h. The arguments broadcast against each other.

    References
    ----------
    .. [1] Mamoon, A. A., Joergensen, N. E., Rahman, A. and Qasem, H. (2014). Derivation of new
       design rainfall in Qatar using L-moment based index frequency approach. International Journal
       of Sustainable Built Environment, Eq. 15.

    Examples
    --------
    >>> import georfa
    >>> float(georfa.qatar_intensity(25, 100, 60).round(1))
    46.4
    """
    index, factor = (
        positive_numbers(index_mm, "index_mm"),
        positive_numbers(interval_factor, "interval_factor"),
    )
    years, minutes = (
        positive_numbers(return_period, "return_period"),
        positive_numbers(duration_min, "duration_min"),
    )
    if (years < 1).any():
        raise InputError(f"return_period must be 1 year or more, not {years.min():g}.")
    if ((minutes < 10) | (minutes > 1440)).any():
        warn(
            "duration_extrapolated",
            "The Qatar curve rests on depth ratios from 10 minutes to 24 hours, "
            "and is extrapolated here.",
            ModelWarning,
        )
    return index * factor * (11.182 * np.log(years) + 11.267) / (minutes**0.8477 + 7.0636)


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

    `event_periods` are -1 / ln(1 - 1/T), the mean times between events. The fit is by least squares
    on logarithms, so that a long duration counts as much as a short.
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
