"""The extrapolation error. It grows with how unlike the gauges around it a point is: higher, wetter
or steeper than any of them.

Gauges stand in valleys and towns. A regression that is fitted there is a guess on a summit, and no
validation at gauges can show it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Mask
from georfa.core.geometry import KM_PER_DEGREE, fading_weights
from georfa.errors import Notice, value_notice
from georfa.method import parameters
from georfa.surface.raster_covariate import RasterSampler
from georfa.surface.terms import Term, usual_effect


@dataclass(frozen=True)
class ComparedCovariate:
    """A covariate, or with `relief_km` how much it changes within that distance of a point."""

    term: Term
    effect: float
    """The error of ln(index) for each unit of the term's column beyond what the gauges have."""
    relief_km: float | None
    at_gauges: Floats


@dataclass(frozen=True)
class Extrapolation:
    """The covariates of the gauges, and the rule that turns a departure from them into an error.

    With m and s the mean and the standard deviation of a covariate over the nearest gauges:

        excess = effect × max(|covariate - m| - deviations × s, 0)
        error = most_error × tanh(√(Σ excess²) / most_error)
    """

    points: Floats
    covariates: list[ComparedCovariate]
    neighbours: int
    outer_reach: float
    deviations: float
    most_error: float
    noted_error: float
    """An excess from this size up is warned of."""

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    def assess(
        self,
        points: Floats,
        columns: Mapping[str, Floats],
        rasters: Mapping[str, RasterSampler],
    ) -> tuple[Floats, dict[Notice, Mask]]:
        """The added error of ln(index) at each point, and the warnings. `columns` holds lon and
        lat. Equation 18.
        """
        weights = fading_weights(
            self._tree, np.nan_to_num(points), self.neighbours, self.outer_reach
        )
        known = np.column_stack([covariate.at_gauges for covariate in self.covariates])
        filled = np.nan_to_num(known)
        count, total, squares = np.split(
            weights @ np.hstack([np.isfinite(known), filled, filled**2]), 3, axis=1
        )
        with np.errstate(invalid="ignore"):
            means = total / count
            spreads = np.sqrt(np.maximum(squares / count - means**2, 0))
        variance, notices = np.zeros(len(points)), {}
        for covariate, mean, spread in zip(self.covariates, means.T, spreads.T, strict=True):
            name = covariate.term.name
            departure = _measure(covariate.term, covariate.relief_km, columns, rasters) - mean
            sides = {"is well above": departure, "is well below": -departure}
            if covariate.relief_km is not None:
                sides = {"changes much more steeply than": departure}
            for words, beyond in sides.items():
                excess = covariate.effect * np.fmax(beyond - self.deviations * spread, 0)
                variance += excess**2
                note = f"{name} here {words} that of the gauges around, so the bounds are widened."
                notices[value_notice("unlike_gauges", note)] = excess >= self.noted_error
        return self.most_error * np.tanh(np.sqrt(variance) / self.most_error), notices


def _measure(
    term: Term,
    relief_km: float | None,
    columns: Mapping[str, Floats],
    rasters: Mapping[str, RasterSampler],
) -> Floats:
    """A term's column, or its root mean square change over the four points of the compass."""
    here = term.column(columns[term.name])
    if relief_km is None:
        return here
    lon, lat = columns["lon"], columns["lat"]
    north = relief_km / KM_PER_DEGREE
    east = north / np.maximum(np.cos(np.radians(lat)), 0.01)
    around = (lon + east, lat), (lon - east, lat), (lon, lat + north), (lon, lat - north)
    changes = term.column(np.array([rasters[term.name].sample(*place)[0] for place in around]))
    changes -= term.column(rasters[term.name].sample(lon, lat)[0])
    return np.sqrt(np.square(np.nan_to_num(changes)).mean(axis=0))


def fit_extrapolation(
    points: Floats,
    terms: list[Term],
    columns: Mapping[str, Floats],
    rasters: Mapping[str, RasterSampler],
) -> Extrapolation | None:
    """What a point is compared in with gauges at `points`: some terms, and the relief of those that
    are rasters.
    """
    covariates = []
    for held in terms:
        term = replace(held, floor=None, ceiling=None)
        for relief_km in (None, parameters.RELIEF_KM) if term.name in rasters else (None,):
            values = _measure(term, relief_km, columns, rasters)
            covariates.append(ComparedCovariate(term, usual_effect(term, ()), relief_km, values))
    if not covariates:
        return None
    return Extrapolation(
        points,
        covariates,
        parameters.EXTRAPOLATION_NEIGHBOURS,
        parameters.EXTRAPOLATION_REACH,
        parameters.EXTRAPOLATION_DEVIATIONS,
        parameters.MOST_EXTRAPOLATION_ERROR,
        parameters.NOTED_EXTRAPOLATION_ERROR,
    )
