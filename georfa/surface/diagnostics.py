"""What a report says of a fitted surface: its equation, coefficients, residuals and variogram."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import cKDTree

from georfa.surface.kriged_field import KrigedField
from georfa.surface.regression import FittedSurface

_VARIOGRAM_COLUMNS = ["distance_km", "semivariance", "pairs", "fitted"]
_BINS = 15
_PAIRS = 300_000
_SHAPIRO_MOST = 5000


def _freedom(field: KrigedField) -> float:
    """The residuals' degrees of freedom. Priors allow a fit with none, whose statistics are NaN."""
    spare = len(field.residuals) - len(field.coefficients)
    return spare if spare > 0 else np.nan


def coefficient_table(fitted: FittedSurface) -> pd.DataFrame:
    """The coefficients in the predictors' own units, with standard errors and two-sided
    p-values.
    """
    terms, field = fitted.surface.terms, fitted.surface.field
    unscale = np.diag([1.0, *(1 / term.scale for term in terms)])
    unscale[0, 1:] = [-term.centre / term.scale for term in terms]
    estimate = unscale @ field.coefficients
    error = np.sqrt(np.diag(unscale @ fitted.coefficient_covariance @ unscale.T))
    return pd.DataFrame(
        {
            "term": ["intercept", *(term.label for term in terms)],
            "coefficient": estimate,
            "standard_error": error,
            "t_value": estimate / error,
            "p_value": 2 * stats.t.sf(np.abs(estimate / error), _freedom(field)),
        }
    )


def equation(fitted: FittedSurface) -> str:
    """The regression as one line of text. A pure power law is written as one."""
    surface = fitted.surface
    intercept, *slopes = coefficient_table(fitted)["coefficient"]
    pairs = list(zip(surface.terms, slopes, strict=True))
    kriged = surface.field.variogram.partial_sill > 0
    if (
        surface.logarithmic
        and not kriged
        and all(term.transform == "log" for term in surface.terms)
    ):
        return " × ".join(
            [
                f"index = {np.exp(intercept):.5g}",
                *(f"{term.name}^{slope:.5g}" for term, slope in pairs),
            ]
        )
    parts = [f"{'-' if slope < 0 else '+'} {abs(slope):.5g} {term.label}" for term, slope in pairs]
    left = "ln(index)" if surface.logarithmic else "index"
    if kriged:
        parts.append("+ kriged residual")
    return " ".join([f"{left} = {intercept:.5g}", *parts])


def model_row(fitted: FittedSurface, method: str) -> dict[str, Any]:
    """One row of the table of models."""
    field = fitted.surface.field
    variogram, trend = field.variogram, field.design @ field.coefficients
    spatial = variogram.partial_sill > 0
    # For plain least squares this is the usual R². Unlike 1 - SSE / SST, it suits weighted and
    # spatial fits too.
    explains = fitted.surface.terms and np.ptp(trend) > 0 and np.ptp(trend + field.residuals) > 0
    residuals = fitted.independent_residuals[:: -(-len(trend) // _SHAPIRO_MOST)]
    return {
        "method": method,
        "n": len(trend),
        "equation": equation(fitted),
        "r_squared": float(np.corrcoef(trend, trend + field.residuals)[0, 1] ** 2)
        if explains
        else 0.0,
        "residual_sd": float(np.sqrt(field.residuals @ field.residuals / _freedom(field))),
        "normality_p": float(stats.shapiro(residuals).pvalue)
        if len(residuals) > 3 and np.ptp(residuals) > 1e-9
        else np.nan,
        "variogram": variogram.model if spatial else "pure nugget",
        "partial_sill": variogram.partial_sill,
        "range_km": variogram.range if spatial else np.nan,
        "nugget": variogram.nugget,
        "slope_variance": float(variogram.partial_sill * field.slopes[1:].sum()),
        "sampling_variance": float(field.noise.mean()),
        "local_km": np.nan if field.local is None else field.local.reach_km,
    }


def variogram_table(field: KrigedField, *, seed: int) -> pd.DataFrame:
    """The residuals' semivariance by distance, beside what the model expects of the same pairs,
    noise included.
    """
    count = len(field.points)
    if count < 2:
        return pd.DataFrame(columns=_VARIOGRAM_COLUMNS)
    if count * (count - 1) // 2 <= _PAIRS:
        first, second = np.triu_indices(count, 1)
    else:
        # Pairs at random hold too few near neighbours, so each of some gauges brings its nearest as
        # well.
        generator = np.random.default_rng(seed)
        some = generator.permutation(count)[:5000]
        near = cKDTree(field.points).query(field.points[some], 9)[1]
        drawn = np.hstack(
            [generator.integers(count, size=(2, _PAIRS)), [np.repeat(some, 9), near.ravel()]]
        )
        distinct = np.sort(pd.unique(drawn.min(axis=0) * count + drawn.max(axis=0)))
        first, second = np.divmod(distinct, count)
        first, second = first[first < second], second[first < second]
    distance = np.linalg.norm(field.points[first] - field.points[second], axis=1)
    variogram, design = field.variogram, field.design
    own = variogram.partial_sill * (design**2 @ field.slopes) + variogram.nugget + field.noise
    shared = (
        variogram.partial_sill
        * variogram.correlation(distance)
        * ((design[first] * design[second]) @ field.slopes)
    )
    if field.local is not None:
        field.local.add_to(shared, distance, variogram.nugget)
    if field.storms is not None:
        errors = np.sqrt(field.noise[first] * field.noise[second])
        shared += errors * field.storms.of_pairs(distance, first, second)
    pairs = pd.DataFrame(
        {
            "distance_km": distance,
            "semivariance": (field.residuals[first] - field.residuals[second]) ** 2 / 2,
            "fitted": (own[first] + own[second]) / 2 - shared,
        }
    )
    # Half the network's width is as far as a variogram can be read. Bins widen with distance.
    bins = int(np.clip(np.sqrt(len(pairs) / 8), 2, _BINS))
    reach = max(distance.max() / 2, float(np.median(distance)), 1e-9)
    groups = pairs[distance <= reach].groupby(
        np.ceil(bins * np.sqrt(distance[distance <= reach] / reach)).clip(1)
    )
    return groups.mean().assign(pairs=groups.size())[_VARIOGRAM_COLUMNS].reset_index(drop=True)
