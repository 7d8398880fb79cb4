"""The fitted index at any point. This is what an atlas stores, and all that an estimate needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats, Mask, Rows
from georfa.core.geometry import earth_xyz
from georfa.errors import InputError, Notice, value_notice
from georfa.surface.coast import CoastDistance, WindPath
from georfa.surface.extrapolation import Extrapolation
from georfa.surface.kriged_field import KrigedField
from georfa.surface.raster_covariate import RasterSampler
from georfa.surface.terms import Term, design_matrix

_FLOORED = value_notice(
    "index_floored",
    "The linear equation gives less than half of the smallest gauge's index, so that half is used.",
)
_UNPLACED = value_notice(
    "no_coordinates", "The catchment has no coordinates, so its neighbours' residuals are not used."
)


@dataclass
class Surface:
    """One quantity, or its logarithm, as a regression on `terms` with kriged residuals.

    `widening` turns the standard error into one whose normal 90% bounds are Student's, which
    matters with few gauges.
    """

    terms: list[Term]
    field: KrigedField
    logarithmic: bool
    widening: float
    least: float | None
    matched_deviate: float
    """A linear index and its logarithm agree this many standard errors above the mean."""

    def predict(
        self,
        points: Floats,
        columns: dict[str, Floats],
        errors: dict[str, Floats],
        *,
        without: Rows | None = None,
        shifts: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The mean and standard error on the fitted scale. Equation 17d.

        `errors` are those of interpolated predictors.
        """
        design = design_matrix(self.terms, columns, len(points))
        known = np.isfinite(design).all(axis=1) & np.isfinite(points).all(axis=1)
        mean, variance = np.full((2, len(points)), np.nan)
        if without is not None and shifts is not None:
            without, shifts = without[known], shifts[known]
        mean[known], variance[known] = self.field.predict(
            points[known], design[known], without=without, shifts=shifts
        )
        slope_variances = self.field.variogram.partial_sill * self.field.slopes
        for place, term in enumerate(self.terms, 1):
            if term.name in errors:
                value, error = columns[term.name], errors[term.name]
                if term.transform == "log":
                    spread = error / value / term.scale
                else:
                    spread = (term.column(value + error) - term.column(value - error)) / 2
                variance += np.nan_to_num(spread) ** 2 * (
                    self.field.coefficients[place] ** 2 + slope_variances[place]
                )
        return mean, self.widening * np.sqrt(variance)

    def as_logarithm(self, mean: Floats, error: Floats) -> tuple[Floats, Floats]:
        """What `predict` gave for an index, as its logarithm and the standard error of that."""
        if self.logarithmic:
            return mean, error
        index = np.maximum(mean, self.least or 0.0)
        return np.log(index), np.log1p(self.matched_deviate * error / index) / self.matched_deviate

    def as_value(self, mean: Floats, error: Floats) -> tuple[Floats, Floats]:
        """What `predict` gave for a covariate, in the covariate's own unit."""
        if self.logarithmic:
            return np.exp(mean), np.exp(mean) * error
        return (mean if self.least is None else np.maximum(mean, self.least)), error


MeasuredSource = RasterSampler | CoastDistance | WindPath
CovariateSource = MeasuredSource | Surface


@dataclass
class CovariateValues:
    """Covariates at points, the standard errors of those that were interpolated, and what to warn
    of.
    """

    values: dict[str, Floats] = field(default_factory=dict)
    errors: dict[str, Floats] = field(default_factory=dict)
    notices: dict[Notice, Mask] = field(default_factory=dict)


def evaluate_covariates(
    sources: dict[str, CovariateSource],
    lon: Floats,
    lat: Floats,
    points: Floats,
    given: dict[str, Floats],
) -> CovariateValues:
    """Each source where `given` has no value for it.

    An interpolated source comes after those that it leans on.
    """
    found = CovariateValues({**given, "lon": lon, "lat": lat})
    located = np.isfinite(points).all(axis=1)
    for name, source in sources.items():
        values = found.values[name] = (
            given[name].copy() if name in given else np.full(len(lon), np.nan)
        )
        wanted = np.isnan(values) & located
        if not wanted.any():
            continue
        if isinstance(source, Surface):
            columns = {term.name: found.values[term.name][wanted] for term in source.terms}
            errors = found.errors[name] = np.zeros(len(lon))
            values[wanted], errors[wanted] = source.as_value(
                *source.predict(points[wanted], columns, {})
            )
        elif isinstance(source, RasterSampler):
            borrowed = np.zeros(len(lon), dtype=bool)
            values[wanted], borrowed[wanted] = source.sample(lon[wanted], lat[wanted])
            note = (
                f"The {name} raster has no data here, "
                f"so its nearest valid cell (within {source.reach_km:.3g} km)"
            )
            found.notices[value_notice("covariate_missing", f"{note} is used.")] = borrowed
        else:
            values[wanted] = source.measure(lon[wanted], lat[wanted], points[wanted])
    return found


@dataclass
class SurfaceValues:
    """The logarithm of the index and its standard error, as durations by points.

    NaN where there is no value.
    """

    log_index: Floats
    log_se: Floats
    covariates: dict[str, Floats]
    notices: dict[Notice, Mask]
    steps: dict[str, Floats]
    """Both after each step of their calculation, if that was recorded."""


@dataclass(frozen=True)
class Derivation:
    """How a duration's surface, which is then that of a ratio, leans on the `base` duration's.

        ln(index) = ln(ratio) + power ln(base duration's index)

    The `power_error` is the standard error of that power. It counts where the base duration's
    ln(index) is outside the recording gauges' range, from `low` to `high`.
    """

    base: int
    power: float
    power_error: float
    low: float
    high: float

    def apply(
        self, ratio: Floats, ratio_se: Floats, base: Floats, base_se: Floats
    ) -> tuple[Floats, Floats]:
        """ln(index) and its standard error, from the logarithms of both parts and theirs. Equations
        19c and 19f.
        """
        beyond = self.power_error * (base - np.clip(base, self.low, self.high))
        error = np.sqrt(ratio_se**2 + (self.power * base_se) ** 2 + beyond**2)
        return ratio + self.power * base, error


@dataclass
class Surfaces:
    """An index surface for each duration, all on the same predictors, and the sources of those
    predictors.
    """

    durations: list[int]
    surfaces: list[Surface]
    sources: dict[str, CovariateSource]
    extrapolation: Extrapolation | None = None
    derivations: dict[int, Derivation] = field(default_factory=dict)
    """By duration."""
    unplaced: list[Surface] | None = None
    """Where catchments are kriged: each duration's plain regression, for those with no position."""

    @property
    def predictors(self) -> list[str]:
        """The predictors in the equation.

        Longitude and latitude are not among them: every point has its own.
        """
        return [term.name for term in self.surfaces[0].terms if term.name not in ("lon", "lat")]

    def predict(
        self,
        lon: ArrayLike | None,
        lat: ArrayLike | None,
        given: Mapping[str, ArrayLike] | None = None,
        *,
        record: bool = False,
    ) -> SurfaceValues:
        """The index at points.

        A value in `given` that is not NaN takes the place of that covariate's surface.

        Catchments need no coordinates. With no predictor either, the length of any `given` array
        counts them.
        """
        columns = {
            name: np.atleast_1d(np.asarray(values, dtype=float))
            for name, values in (given or {}).items()
        }
        if lon is None or lat is None:
            kriged = any(surface.field.variogram.partial_sill > 0 for surface in self.surfaces)
            if kriged and self.unplaced is None:
                raise InputError(
                    "This index is kriged between gauges, so each site needs a lon and a lat."
                )
            count = max(map(len, columns.values()), default=1)
            east, north = (columns.get(name, np.full(count, np.nan)) for name in ("lon", "lat"))
            points, located = np.zeros((count, 3)), np.full((count, 3), np.nan)
        else:
            east, north = (np.atleast_1d(np.asarray(values, dtype=float)) for values in (lon, lat))
            with np.errstate(invalid="ignore"):
                points = located = earth_xyz(east, north)
        columns = {name: np.broadcast_to(values, len(points)) for name, values in columns.items()}
        missing = {name: np.full(len(points), np.nan) for name in self.predictors}
        found = evaluate_covariates(self.sources, east, north, located, missing | columns)
        notices = found.notices
        nowhere = np.isnan(located).any(axis=1)
        notices[_UNPLACED] = nowhere & (self.unplaced is not None)
        for term in self.surfaces[0].terms:
            values = found.values[term.name]
            unusable = np.isnan(term.column(values))
            for sentence, applies in {
                f"There is no value of {term.name} here, and so no estimate.": np.isnan(values),
                f"{term.name} must be a number above 0, so there is no estimate.": (
                    unusable & ~np.isnan(values)
                ),
            }.items():
                notices[value_notice("no_estimate", sentence)] = applies
            notices[_range_notice(term)] = term.outside(values) & ~unusable
        log_index, log_se = np.empty((2, len(self.surfaces), len(points)))
        for row, surface in enumerate(self.surfaces):
            mean, error = surface.predict(points, found.values, found.errors)
            if self.unplaced is not None:
                plain = self.unplaced[row].predict(np.zeros_like(points), found.values, {})
                mean, error = np.where(nowhere, plain, (mean, error))
            log_index[row], log_se[row] = surface.as_logarithm(mean, error)
            if not surface.logarithmic:
                notices[_FLOORED] = notices.get(_FLOORED, False) | (mean < (surface.least or 0.0))
        steps = {}
        if record:
            steps = self._trend_steps(found.values, nowhere)
            steps["kriged_residual"] = np.array([log_index, log_se])
        for minutes, derivation in self.derivations.items():
            row, base = self.durations.index(minutes), self.durations.index(derivation.base)
            log_index[row], log_se[row] = derivation.apply(
                log_index[row], log_se[row], log_index[base], log_se[base]
            )
        if record:
            steps["base_duration"] = np.array([log_index, log_se])
        if self.extrapolation is not None:
            rasters = {
                name: source
                for name, source in self.sources.items()
                if isinstance(source, RasterSampler)
            }
            error, unlike = self.extrapolation.assess(points, found.values, rasters)
            log_se = np.hypot(log_se, error)
            notices |= {text: applies & ~np.isnan(log_se[0]) for text, applies in unlike.items()}
        if record:
            steps["extrapolation"] = np.array([log_index, log_se])
        covariates = {name: found.values[name] for name in self.predictors}
        notices = {notice: at for notice, at in notices.items() if at.any()}
        return SurfaceValues(log_index, log_se, covariates, notices, steps)

    def _trend_steps(self, columns: dict[str, Floats], nowhere: Mask) -> dict[str, Floats]:
        """The regression alone, a term at a time. A linear one is a sum, and so a single step."""

        def running(surfaces: list[Surface]) -> Floats:
            terms = [
                design_matrix(each.terms, columns, len(nowhere)) * each.field.coefficients
                for each in surfaces
            ]
            return np.cumsum(terms, axis=2).transpose(2, 0, 1)

        first, sums = self.surfaces[0], running(self.surfaces)
        if self.unplaced is not None:
            sums = np.where(nowhere, running(self.unplaced), sums)
        names = ["trend", *(f"trend:{term.name}" for term in first.terms)]
        if not first.logarithmic:
            least = [[each.least or 0.0] for each in self.surfaces]
            names, sums = names[:1], np.log(np.maximum(sums[-1:], least))
        return {name: np.array([each, 0 * each]) for name, each in zip(names, sums, strict=True)}


def _range_notice(term: Term) -> Notice:
    # A gauge on the shore is a few millimetres from it.
    low = 0 if 0 < 1e6 * term.low < term.high else term.low
    span = f"{low:.6g} to {term.high:.6g}"
    if term.high - term.low > 100 and term.low >= 0:
        decimals = 1 if term.low < 10 else 0
        span = f"{term.low:,.{decimals}f} to {term.high:,.0f}"
    limit = "" if term.floor is None else ", by a quarter of that range at most"
    return value_notice(
        "predictor_extrapolated",
        f"{term.name} is outside the gauges' range ({span}), so the index is extrapolated{limit}.",
    )
