"""Sixteen families of distributions behind one interface, fitted by L-moments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from georfa.core.arrays import as_numbers, whole_number
from georfa.errors import InputError, ModelWarning, suggest, warn
from georfa.frequency import kappa, normal, pearson, wakeby
from georfa.frequency.family import RATIO_LIMIT, Family
from georfa.frequency.lmoments import MAX_ORDER, check_feasible

FAMILIES: dict[str, Family] = {
    "gev": kappa.GEV,
    "glo": kappa.GLO,
    "gno": normal.GNO,
    "pe3": pearson.PE3,
    "gpa": kappa.GPA,
    "gaucho": kappa.GAUCHO,
    "kap": kappa.KAPPA,
    "wak": wakeby.WAKEBY,
    "gum": kappa.GUMBEL,
    "nor": normal.NORMAL,
    "exp": kappa.EXPONENTIAL,
    "gam": pearson.GAMMA,
    "ln2": normal.LOGNORMAL_2,
    "ln3": normal.LOGNORMAL_3,
    "wei": kappa.WEIBULL,
    "lp3": pearson.LOG_PE3,
}
SHAPE_CONVENTION = "Shape parameters have Hosking's sign: a negative k is a heavy upper tail."

_MOMENT_NAMES = ("l1", "l2", "t3", "t4", "t5")
_OTHER_NAMES = {
    "gumbel": "gum",
    "normal": "nor",
    "exponential": "exp",
    "gamma": "gam",
    "kappa": "kap",
    "wakeby": "wak",
    "weibull": "wei",
    "p3": "pe3",
    "glog": "glo",
    "gpd": "gpa",
}


def family_name(name: str) -> str:
    """The short name of a family, from any case and a few longer spellings.

    >>> family_name("Gumbel")
    'gum'
    """
    key = str(name).strip().lower()
    key = _OTHER_NAMES.get(key, key)
    if key not in FAMILIES:
        raise InputError(f"Unknown distribution '{name}'. {suggest(key, FAMILIES)}")
    return key


@dataclass(frozen=True)
class Distribution:
    """One distribution, fitted or with published parameters.

    Parameters
    ----------
    name
        The family, such as "gev". docs/frequency.md lists them.
    parameters
        By name. A negative shape k is a heavy upper tail.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, appendix.
    .. [2] Hosking, J. R. M. (1994). The four-parameter kappa distribution. IBM Journal of Research
       and Development 38(3), 251-258.

    Examples
    --------
    >>> import georfa
    >>> law = georfa.Distribution("gev", {"xi": 0.796, "alpha": 0.3178, "k": -0.0618})
    >>> round(law.quantile(0.99), 2)
    2.49
    """

    name: str
    parameters: dict[str, float]

    def __post_init__(self) -> None:
        name = family_name(self.name)
        family = FAMILIES[name]
        if not isinstance(self.parameters, Mapping) or set(self.parameters) != set(
            family.parameters
        ):
            raise InputError(
                f"'{name}' takes the parameters {', '.join(family.parameters)}, "
                f"not {self.parameters}."
            )
        values = as_numbers([self.parameters[key] for key in family.parameters], "parameters")
        if values.ndim != 1 or not (np.isfinite(values).all() and family.valid(*values)):
            raise InputError(
                f"{dict(self.parameters)} is not a {family.title} distribution with a finite mean."
            )
        object.__setattr__(self, "name", name)
        object.__setattr__(
            self, "parameters", dict(zip(family.parameters, values.tolist(), strict=True))
        )

    def quantile(self, f: ArrayLike) -> Any:
        """The values that are not exceeded with some probabilities. Equation 7.

        Parameters
        ----------
        f
            From 0 to 1. For maxima with the return period T, it is 1 - 1/T.

        Returns
        -------
        float or ndarray
            A float for a number, else an array.

        Examples
        --------
        >>> import georfa
        >>> round(georfa.Distribution("gum", {"xi": 0, "alpha": 1}).quantile(0.99), 2)
        4.6
        """
        probability = as_numbers(f, "f")
        wrong = (probability < 0) | (probability > 1)
        if wrong.any():
            raise InputError(
                f"f is a probability from 0 to 1, not {probability[wrong][0]:g}. "
                "For a return period T give 1 - 1/T."
            )
        return self._evaluate(FAMILIES[self.name].quantile, probability)

    def cdf(self, x: ArrayLike) -> Any:
        """The probabilities that some values are not exceeded.

        Parameters
        ----------
        x
            The values.

        Returns
        -------
        float or ndarray
            A float for a number, else an array.

        Examples
        --------
        >>> import georfa
        >>> georfa.Distribution("nor", {"mu": 50, "sigma": 10}).cdf(50)
        0.5
        """
        return self._evaluate(FAMILIES[self.name].cdf, as_numbers(x, "x"))

    def lmoments(self, order: int = 4) -> np.ndarray:
        """The distribution's own L-moments.

        Parameters
        ----------
        order
            How many to give.

        Returns
        -------
        ndarray
            The first `order` of l1, l2, t3, t4, t5 ...

        Examples
        --------
        >>> import georfa
        >>> georfa.Distribution("exp", {"xi": 0, "alpha": 1}).lmoments().round(3).tolist()
        [1.0, 0.5, 0.333, 0.167]
        """
        moments = self._evaluate(
            FAMILIES[self.name].lmoments, whole_number(order, "order", 1, MAX_ORDER)
        )
        moments[2:] /= moments[1:2]
        return moments

    def _evaluate(self, formula: Any, argument: Any) -> Any:
        with np.errstate(all="ignore"):
            values = formula(argument, *np.array(list(self.parameters.values())))
        return values if np.ndim(values) else float(values)


def fit_distribution(name: str, lmoments: ArrayLike) -> Distribution:
    """The member of a family that has some L-moments. Equation 7.

    Where no Wakeby has all five, the generalised Pareto with the first three takes its place, with
    a warning.

    Parameters
    ----------
    name
        The family, such as "gev".
    lmoments
        l1, l2, t3, t4 and t5. Those past the family's count of parameters are ignored.

    Returns
    -------
    Distribution
        The fit.

    References
    ----------
    .. [1] Hosking, J. R. M. (1990). L-moments: analysis and estimation of distributions using
       linear combinations of order statistics. Journal of the Royal Statistical Society B 52(1),
       105-124.
    .. [2] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, appendix.

    Examples
    --------
    >>> import georfa
    >>> round(georfa.fit_distribution("gev", [40, 9, 0.25]).quantile(0.99), 1)
    102.4
    """
    name = family_name(name)
    family = FAMILIES[name]
    moments = _leading(name, lmoments)
    if moments.ndim != 1 or not np.isfinite(moments).all():
        raise InputError(
            f"'{name}' needs one finite number each for "
            f"{', '.join(_MOMENT_NAMES[: moments.shape[-1]])}."
        )
    check_feasible(moments)
    fits = fit_many(name, moments)
    if fits.substituted:
        given = ", ".join(
            f"{key} = {value:.4g}" for key, value in zip(_MOMENT_NAMES, moments, strict=False)
        )
        if name != "wak" or abs(moments[2]) > RATIO_LIMIT:
            raise InputError(
                f"No {family.title} distribution has {given}: it needs {family.needs}. "
                "Choose another."
            )
        warn(
            "no_family_fits",
            "No Wakeby distribution has these L-moments, "
            "so its generalised Pareto case was fitted instead.",
            ModelWarning,
        )
    return Distribution(
        name, dict(zip(family.parameters, map(float, fits.parameters), strict=True))
    )


@dataclass(frozen=True)
class Fits:
    """Many fits of one family.

    `substituted` marks those where a stand-in was fitted, as no member matched.
    """

    name: str
    parameters: tuple[np.ndarray, ...]
    substituted: np.ndarray

    def quantile(self, f: ArrayLike) -> np.ndarray:
        """Quantiles with one more axis than the fits: `f` is one list for all of them, or has a row
        for each.
        """
        with np.errstate(all="ignore"):
            return FAMILIES[self.name].quantile(
                np.asarray(f, dtype=float), *(p[..., None] for p in self.parameters)
            )

    def lmoments(self, order: int = 4) -> np.ndarray:
        """l1, l2, t3 ... along a last axis."""
        with np.errstate(all="ignore"):
            moments = FAMILIES[self.name].lmoments(order, *self.parameters)
            moments[..., 2:] /= moments[..., 1:2]
        return moments


def fit_many(name: str, lmoments: ArrayLike) -> Fits:
    """Fit a family to many sets of l1, l2, t3 ... (along the last axis) at once. Equation 7.

    A set with NaN gives NaN.

    A set that the family cannot match gets a stand-in, and is marked: the member at the end of the
    family's range of t3 or L-CV; for the kappa the generalised logistic or Pareto; for the Wakeby
    the generalised Pareto.

    >>> fit_many("gev", [[1, 0.2, 0.1], [1, 0.25, 0.2]]).quantile([0.9, 0.99]).round(2).tolist()
    [[1.48, 1.99], [1.6, 2.55]]
    """
    name = family_name(name)
    family = FAMILIES[name]
    given = _leading(name, lmoments)
    rows = given.reshape(-1, given.shape[-1]).T
    known = np.isfinite(rows).all(axis=0) & (rows[1] > 0)
    moments = rows[:, known]
    if family.positive:
        moments[1] = np.minimum(moments[1], RATIO_LIMIT * np.abs(moments[0]))
    moments[2:3] = np.clip(moments[2:3], *family.t3_range)
    with np.errstate(all="ignore"):
        fitted = np.array(family.fit(*moments))
        failed = ~(np.isfinite(fitted).all(axis=0) & family.valid(*fitted))
        if failed.any():
            fitted[:, failed] = family.stand_in(*moments[:, failed]) if family.stand_in else np.nan
    parameters, substituted = np.full(rows.shape, np.nan), np.zeros(len(known), dtype=bool)
    parameters[:, known] = fitted
    substituted[known] = failed | (moments != rows[:, known]).any(axis=0)
    shape = given.shape[:-1]
    return Fits(
        name, tuple(values.reshape(shape) for values in parameters), substituted.reshape(shape)
    )


def _leading(name: str, lmoments: ArrayLike) -> np.ndarray:
    count = len(FAMILIES[name].parameters)
    moments = np.atleast_1d(as_numbers(lmoments, "lmoments"))
    if moments.shape[-1] < count:
        raise InputError(
            f"'{name}' needs {count} L-moments ({', '.join(_MOMENT_NAMES[:count])}), "
            f"not {moments.shape[-1]}."
        )
    return moments[..., :count]
