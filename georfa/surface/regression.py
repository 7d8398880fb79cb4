"""Fit one surface: its regression, variogram and kriged residuals."""

import threading
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from georfa.core.arrays import NORMAL_95, Floats, Mask
from georfa.core.geometry import choose_crs, earth_xyz, transform
from georfa.core.text import counted
from georfa.errors import InputError
from georfa.method import parameters
from georfa.surface.averaging import average_variogram
from georfa.surface.kriged_field import KrigedField, Patches, plan_patches
from georfa.surface.likelihood import (
    BlockTerms,
    GaugeBlock,
    LeastSquares,
    RegressionData,
    extent_and_spacing,
    plan_blocks,
    scatter,
)
from georfa.surface.sampling import SharedStorms
from georfa.surface.settings import IndexSettings
from georfa.surface.surfaces import Surface
from georfa.surface.terms import Term, design_matrix, usual_effect
from georfa.surface.variogram import LocalStructure, Variogram

# PyKrige holds every pair of the gauges that it fits a variogram to: 0.1 GB for this many.
PYKRIGE_GAUGES = 2500
_ONE_PYKRIGE_FIT = threading.Lock()


@dataclass
class GaugeValues:
    """Values to be mapped, with the variance of their logarithms and the predictors at the gauges.

    `columns` holds lon and lat too, unless the gauges are catchments that are not `placed`.
    `distances` names the columns that are such. Values with no variance are a covariate, and not an
    index.
    """

    values: Floats
    log_variance: Floats
    columns: dict[str, Floats]
    distances: frozenset[str] = frozenset()
    mapped: bool = True
    storms: SharedStorms | None = None
    placed: bool = False
    spread: float = 1.0
    """How widely the logarithms are thought to vary over space, beside those of an index."""

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def points(self) -> Floats:
        return (
            earth_xyz(self.columns["lon"], self.columns["lat"])
            if self.mapped or self.placed
            else np.zeros((len(self), 3))
        )

    @cached_property
    def blocks(self) -> list[GaugeBlock]:
        return plan_blocks(self.points)

    @cached_property
    def patches(self) -> Patches:
        return plan_patches(self.points, whole=parameters.ONE_PATCH_GAUGES)

    def take(self, rows: Mask) -> "GaugeValues":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(
            self,
            values=self.values[rows],
            log_variance=self.log_variance[rows],
            columns=columns,
            storms=self.storms and self.storms.take(rows),
        )

    def sample(self, terms: list[Term], settings: IndexSettings) -> RegressionData:
        """The regression's own view, on the scale that the settings ask for."""
        design = design_matrix(terms, self.columns, len(self))
        values, noise = (
            np.log(self.values) if settings.form != "linear" else self.values,
            self.log_variance,
        )
        if settings.form == "linear":
            noise = noise * values**2
        if settings.method != "kriging":
            blocks = [] if settings.method == "regression" else self.blocks
            return RegressionData(self.points, design, values, noise, blocks)
        reach = np.clip(
            parameters.LOCAL_SPACINGS * extent_and_spacing(self.points)[1], *parameters.LOCAL_KM
        )
        trust = self.scale(settings) * (
            1 if settings.predictors is None else parameters.NAMED_PREDICTOR_TRUST
        )
        effects = np.array([usual_effect(term, self.distances) for term in terms])
        return RegressionData(
            self.points,
            design,
            values,
            noise,
            self.blocks,
            storms=self.storms,
            local=LocalStructure(parameters.LOCAL_NUGGET_SHARE, float(reach)),
            # The usual effects are those on rainfall.
            slope_sd=None if self.placed else trust * effects,
        )

    def variogram(
        self, sample: RegressionData, settings: IndexSettings
    ) -> tuple[Variogram, Floats]:
        """The averaged variogram of a sample of these gauges, and its slopes' variances."""
        vagueness = 1 if self.log_variance.any() else 2
        return average_variogram(sample, settings, scale=self.scale(settings), vagueness=vagueness)

    def scale(self, settings: IndexSettings) -> float:
        """The size of the fitted values beside ln(index), in which the priors are stated."""
        linear = settings.form == "linear"
        if self.log_variance.any():
            return self.spread * (float(self.values.mean()) if linear else 1.0)
        values = self.values if linear else np.log(self.values)
        return float(np.sqrt(scatter(np.ones((len(values), 1)), values))) / parameters.USUAL_SPREAD


@dataclass
class FittedSurface:
    """A surface, with what its report and its leave-one-out validation need."""

    surface: Surface
    coefficient_covariance: Floats
    independent_residuals: Floats
    shifts: Floats = field(repr=False)
    """How the coefficients change when each gauge in turn is left out."""

    def leave_one_out(
        self, columns: dict[str, Floats], errors: dict[str, Floats]
    ) -> tuple[Floats, Floats]:
        """Each gauge from all the others, under the same terms and variogram."""
        points = self.surface.field.points
        return self.surface.predict(
            points, columns, errors, without=np.arange(len(points)), shifts=self.shifts
        )


def leave_one_out(
    design: Floats,
    values: Floats,
    product: Floats,
    diagonal: Floats,
    restraint: Floats | float = 0.0,
) -> tuple[Floats, Floats, Floats]:
    """Each gauge's error when left out, the variance of that, and the change in the coefficients.

    `product` is the precision matrix times [design, values], and `diagonal` is that matrix's
    diagonal. `restraint` is as in `LeastSquares`.

    With P the precision left after the regression, the error is (P y)_i / P_ii and its variance 1 /
    P_ii (Dubrule 1983).
    """
    covariance = np.linalg.inv(design.T @ product[:, :-1] + restraint * np.eye(design.shape[1]))
    pull = product[:, :-1] @ covariance
    weighted = product[:, -1] - pull @ (design.T @ product[:, -1])
    variances = 1 / np.maximum(diagonal - (pull * product[:, :-1]).sum(axis=1), 1e-9 * diagonal)
    errors = weighted * variances
    return errors, variances, -pull * errors[:, None]


def fit_surface(gauges: GaugeValues, terms: list[Term], settings: IndexSettings) -> FittedSurface:
    """The surface of some gauges on the given terms. Equations 15 to 17."""
    sample = gauges.sample(terms, settings)
    count, width = sample.design.shape
    kriging = settings.method == "kriging"
    # Priors keep any fit possible, but predictors that were named are meant to be estimated.
    checked = not kriging or bool(settings.predictors)
    if checked and count < width + 1:
        advice = "Add gauges, or name fewer predictors." if terms else "Add gauges."
        raise InputError(
            f"An index on {counted(width - 1, 'predictor')} needs {width + 1} gauges or more, "
            f"and there {'is' if count == 1 else 'are'} {count}. {advice}"
        )
    if checked and not independent(sample.design):
        names = ", ".join(term.name for term in terms)
        raise InputError(
            f"The predictors ({names}) repeat one another at the gauges. "
            "Leave one out of predictors."
        )
    fit = _generalised if kriging else _ordinary
    kriged, covariance, residuals, shifts = fit(gauges, sample, settings)
    # An averaged variogram already holds the uncertainty of the variance.
    widening = 1.0 if kriging else float(stdtrit(count - width, 0.95) / NORMAL_95)
    least = (
        float(gauges.values.min()) / 2
        if settings.form == "linear" and gauges.values.min() >= 0
        else None
    )
    surface = Surface(
        terms=terms,
        field=kriged,
        logarithmic=settings.form != "linear",
        widening=widening,
        least=least,
        matched_deviate=parameters.MATCHED_DEVIATE,
    )
    return FittedSurface(surface, covariance, residuals, shifts)


def independent(design: Floats) -> bool:
    """Whether no column is, to rounding, a blend of the others."""
    return bool(np.isfinite(design).all() and np.linalg.cond(design) < 1e5)


def _generalised(
    gauges: GaugeValues, sample: RegressionData, settings: IndexSettings
) -> tuple[KrigedField, Floats, Floats, Floats]:
    variogram, slopes = gauges.variogram(sample, settings)
    solved = sample.solve(variogram, slopes)
    design, values = sample.design, sample.values
    errors, variances, shifts = leave_one_out(
        design, values, *solved.precision(np.column_stack([design, values])), sample.restraint
    )
    residuals = values - design @ solved.coefficients
    kriged = KrigedField(
        points=sample.points,
        design=design,
        residuals=residuals,
        noise=sample.noise,
        variogram=variogram,
        slopes=slopes,
        coefficients=solved.coefficients,
        covariance=solved.covariance,
        patches=gauges.patches,
        local=sample.local,
        storms=sample.storms,
    )
    if len(gauges.patches.cuts):
        own, shared = _sampling_parts(sample)
        variance_factors = _variance_factors(gauges, errors**2 / variances, 1 - own / variances)
        kriged.variance_factors = _by_patch(gauges, variance_factors)
        kriged.shared_variance = _by_patch(gauges, shared)
    return kriged, solved.covariance, solved.residuals, shifts


def _sampling_parts(sample: RegressionData) -> tuple[Floats, Floats]:
    """Each gauge's sampling variance that its neighbours cannot predict, and that which they have
    in common.
    """
    if sample.storms is None:
        return sample.noise, np.zeros(len(sample.noise))
    solved = sample.solve_with(BlockTerms(sample, block).errors for block in sample.blocks)
    own = np.minimum(1 / solved.precision(sample.design[:, :1])[1], sample.noise)
    near = cKDTree(sample.points).query(sample.points, parameters.SHARING_GAUGES)[1]
    return own, np.median((sample.noise - own)[near], axis=1)


def _variance_factors(gauges: GaugeValues, squares: Floats, shares: Floats) -> Floats:
    """For each gauge, the variance that leave-one-out finds around it over the variance that the
    model claims. Equation 17c.

    `squares` are standardised errors, squared, and `shares` the part of their variance that is not
    sampling error.
    """
    near = cKDTree(gauges.points).query(gauges.points, parameters.VARIANCE_FACTOR_GAUGES)[1]
    # A square has the mean 1 + share * (factor - 1). The estimate is shrunk towards 1, as if by
    # half as many gauges.
    excess, weight = (
        ((np.minimum(squares, parameters.LARGEST_SQUARED_ERROR) - 1) * shares)[near].sum(axis=1),
        (shares**2)[near].sum(axis=1),
    )
    return np.clip(1 + excess / (weight + weight.mean() / 2), *parameters.VARIANCE_FACTOR_LIMITS)


def _by_patch(gauges: GaugeValues, values: Floats) -> Floats:
    means = np.full(len(gauges.patches.starts) - 1, values.mean())
    for leaf, rows, weights in gauges.patches.share(gauges.points):
        means[leaf] = np.average(values[rows], weights=weights)
    return means


def _ordinary(
    gauges: GaugeValues, sample: RegressionData, settings: IndexSettings
) -> tuple[KrigedField, Floats, Floats, Floats]:
    design, values = sample.design, sample.values
    columns = np.column_stack([design, values])
    coefficients = np.linalg.lstsq(design, values, rcond=None)[0].astype(float)
    residuals = values - design @ coefficients
    variance = scatter(design, values)
    covariance = variance * np.linalg.inv(design.T @ design)
    shifts = leave_one_out(design, values, columns, np.ones(len(values)))[2]
    level, quiet = np.eye(design.shape[1])[0], np.zeros(len(values))
    variogram = (
        None
        if settings.method == "regression"
        else pykrige_variogram(gauges, residuals, settings.variogram)
    )
    if variogram is None:
        # The scatter holds the gauges' own sampling error, which is no part of the true index.
        nugget = max(variance - float(sample.noise.mean()), variance / 4)
        variogram = Variogram(partial_sill=0.0, range=1.0, nugget=nugget)
        plain = KrigedField(
            points=sample.points,
            design=design,
            residuals=residuals,
            noise=sample.noise,
            variogram=variogram,
            slopes=level,
            coefficients=coefficients,
            covariance=covariance,
            patches=plan_patches(sample.points, whole=len(values)),
        )
        return plain, covariance, residuals, shifts
    # Ordinary kriging of the residuals estimates their mean anew, which moves the intercept.
    solved: LeastSquares = RegressionData(
        sample.points, design[:, :1], residuals, quiet, sample.blocks
    ).solve(variogram, level[:1])
    product, diagonal = solved.precision(columns)
    totals = product.sum(axis=0) - product * (product[:, :1] / diagonal[:, None])
    means = totals / totals[:, :1]
    mean = solved.coefficients[0]
    shifts[:, 0] += means[:, -1] - (means[:, :-1] * (coefficients + shifts)).sum(axis=1) - mean
    kriged = KrigedField(
        points=sample.points,
        design=design,
        residuals=residuals - mean,
        noise=quiet,
        variogram=variogram,
        slopes=level,
        coefficients=coefficients + mean * level,
        covariance=solved.covariance * np.diag(level),
        patches=gauges.patches,
    )
    return kriged, covariance, residuals, shifts


def pykrige_variogram(gauges: GaugeValues, residuals: Floats, model: str) -> Variogram | None:
    """PyKrige's automatic fit, or None where it finds nothing to fit."""
    from pykrige.ok import OrdinaryKriging

    rows = np.sort(np.random.default_rng(0).permutation(len(gauges))[:PYKRIGE_GAUGES])
    lon, lat = gauges.columns["lon"][rows], gauges.columns["lat"][rows]
    x, y = transform(lon, lat, 4326, choose_crs(lon, lat))
    try:
        with _ONE_PYKRIGE_FIT, np.errstate(all="ignore"):
            fitted = OrdinaryKriging(x / 1000, y / 1000, residuals[rows], variogram_model=model)
        sill, length, nugget = map(float, fitted.variogram_model_parameters)
        # PyKrige itself fails on gauges at one place unless there is a nugget.
        variogram = Variogram(
            model, partial_sill=sill, range=length, nugget=max(nugget, 1e-9 * sill)
        )
    except ValueError:
        return None
    return variogram if sill > 0 else None
