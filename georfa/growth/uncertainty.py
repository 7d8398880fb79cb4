"""The errors of a growth curve that a simulation from that curve cannot show.

One is the choice of its family. The other is that of storms which struck more gauges at once than
their correlation predicts.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from georfa.core.arrays import NORMAL_95, Floats, Mask, Rows
from georfa.core.geometry import earth_xyz
from georfa.frequency.assessment import Assessment
from georfa.frequency.distributions import FAMILIES, Distribution, fit_many
from georfa.frequency.lmoments import unbiased_weights
from georfa.frequency.simulated_errors import LEAST_GROWTH
from georfa.method import parameters
from georfa.series.correlation import Correlation

_STEP = 1e-3


@dataclass(frozen=True)
class YearlyErrors:
    """Gauges by years: where there is a value, and its part in ln(mean), t and t3.

    With θ_y a statistic of the record without year y, the part is (mean of θ - θ_y) √((n - 1) / n).
    The squares of the parts add up to the jackknife variance (Efron and Stein 1981). Summed over
    gauges year by year, they give the error of any pooled statistic under the storms that really
    fell, with no model of how gauges depend on one another.
    """

    present: Mask
    parts: Floats

    def take(self, rows: Rows) -> "YearlyErrors":
        """Some of the gauges, over the years that any of them has."""
        years = self.present[rows].any(axis=0)
        return YearlyErrors(self.present[rows][:, years], self.parts[:, rows][..., years])


def yearly_errors(extremes: pd.DataFrame, stations: pd.Series) -> YearlyErrors:
    """Those of the maxima of one duration, for gauges of five years or more. Equation 23a."""
    table = extremes.pivot(index="station", columns="year", values="value").reindex(stations)
    values = table.to_numpy(dtype=float)
    present, parts = ~np.isnan(values), np.zeros((3, *values.shape))
    sizes, order = present.sum(axis=1), np.argsort(values, axis=1)
    for size in np.unique(sizes).tolist():
        rows = np.flatnonzero(sizes == size)[:, None]
        years = order[rows[:, 0], :size]
        ordered, weights = values[rows, years][..., None], unbiased_weights(size - 1, 3)
        # Without its j-th value, a record's smaller values keep their ranks and the larger drop
        # one.
        moments = np.zeros((len(rows), size, 3))
        moments[:, 1:] += np.cumsum(ordered[:, :-1] * weights, axis=1)
        moments[:, :-1] += np.cumsum((ordered[:, 1:] * weights)[:, ::-1], axis=1)[:, ::-1]
        mean, scale, third = np.moveaxis(moments, 2, 0)
        with np.errstate(all="ignore"):
            left_out = np.array([np.log(mean), scale / mean, np.clip(third / scale, -1, 1)])
        left_out = np.nan_to_num(left_out, posinf=0, neginf=0)
        departures = left_out.mean(axis=2, keepdims=True) - left_out
        parts[:, rows, years] = departures * np.sqrt((size - 1) / size)
    return YearlyErrors(present, parts)


def log_growth(family: str, ratios: Floats, probability: Floats) -> Floats:
    """ln(growth) of the curves with these t and t3 (the last axis)."""
    moments = np.concatenate([np.ones((*ratios.shape[:-1], 1)), ratios], axis=-1)
    return np.log(np.maximum(fit_many(family, moments).quantile(probability), LEAST_GROWTH))


def simple_family(family: str) -> str:
    """The family, or the GEV in place of one whose shape t3 does not settle."""
    return family if len(FAMILIES[family].parameters) <= 3 else "gev"


def sensitivities(curve: Distribution, probability: Floats) -> Floats:
    """The derivatives of ln(growth) by t and by t3 (2 x probabilities)."""
    ratios = curve.lmoments(3)[1:] + _STEP * np.array([[0, 0], [1, 0], [0, 1]])
    logarithms = log_growth(simple_family(curve.name), ratios, probability)
    return (logarithms[1:] - logarithms[0]) / _STEP


def family_spread(
    curve: Distribution, tests: Assessment, independent_share: float, probability: Floats
) -> Floats:
    """The mean square by which other families lie below, and above, ln(growth) (2 x probabilities).
    Equation 25.

    Each candidate has the weight exp(-Z² / 2). Z takes the gauges as independent, so Z² is first
    scaled by the share of their years that are.
    """
    squares = independent_share * np.square(list(tests.goodness_of_fit.values()))
    weights = np.nan_to_num(np.exp((np.nanmin(squares) - squares) / 2))
    ratios = curve.lmoments(3)[1:]
    if len(curve.parameters) < 3:
        ratios[1] = tests.regional_lmoments[2]
    others = np.array([log_growth(name, ratios, probability) for name in tests.goodness_of_fit])
    gaps = others - np.log(np.maximum(curve.quantile(probability), LEAST_GROWTH))
    return weights / weights.sum() @ np.square([np.minimum(gaps, 0), np.maximum(gaps, 0)])


def correlation_exponent(
    sites: pd.DataFrame, records: YearlyErrors, correlation: Correlation
) -> float:
    """The power of the correlation at which simulated gauges share their growth errors as these do.
    Equation 22.

    The largest storms are the widest, which a Gaussian copula does not know.
    """
    if "lon" not in sites or len(sites) < 2:
        return parameters.USUAL_EXPONENT
    xyz, years = earth_xyz(sites["lon"], sites["lat"]), sites["n"].to_numpy()
    ranks = list(range(2, min(parameters.PAIRED_GAUGES + 1, len(sites)) + 1))
    distances, others = KDTree(xyz).query(xyz, k=ranks)
    errors = np.tensordot(parameters.USUAL_SLOPES, records.parts[1:], 1) * years[:, None]
    starts = np.arange(0, others.size + 1, len(ranks))
    pairs = csr_array((np.ones(others.size), others.ravel(), starts), shape=(len(xyz), len(xyz)))
    together, alone = np.vdot(errors, pairs @ errors), np.vdot(errors**2, pairs @ records.present)
    shared, scores = np.clip(
        [together / max(alone, 1e-12), correlation.at(distances).mean()], 0.01, 0.99
    )
    seen = np.clip(
        np.log(shared) / np.log(scores) / parameters.GAUSSIAN_EXPONENT, *parameters.EXPONENT_LIMITS
    )
    return float(
        np.average(
            [seen, parameters.USUAL_EXPONENT],
            weights=[years.sum(), parameters.USUAL_EXPONENT_YEARS],
        )
    )


def jackknife_variance(
    variance: Floats, covariance: Floats, pooled: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """The variance of ln(growth) and its covariance with ln(index), raised where the years
    themselves show more. Equations 23b and 23c.

    `pooled` holds each year's part in ln(index), t and t3 (3 x ... x years), and `slopes` the
    `sensitivities`. The record can only raise the variance: one that lacks its great storm would
    claim too little.
    """
    products = np.einsum("a...y,b...y->...ab", pooled, pooled)
    seen = np.einsum("...ab,ap,bp->...p", products[..., 1:, 1:], slopes, slopes)
    raised = np.maximum(variance, seen)
    kept = variance / np.maximum(raised, 1e-12)
    return raised, kept * covariance + (1 - kept) * (products[..., 0, 1:] @ slopes)


def asymmetry_correction(values: Floats, variance: Floats) -> Floats:
    """An estimate and its bounds (the first axis), leant towards the upper side. Equation 24.

    The simulation measures errors at the fitted curve. But a steeper curve has larger errors, so a
    record that happens to be mild is further from the truth than its own simulation says, and a
    wild one nearer. `variance` is that of ln(growth), and 0 where the curve is below 1.
    """
    estimate, lower, upper = values
    stretch = 1 + parameters.ASYMMETRY * NORMAL_95 * np.sqrt(np.maximum(variance, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = (
            estimate * (lower / estimate) ** (1 / stretch),
            estimate * (upper / estimate) ** stretch,
        )
    return np.where(estimate > 0, [estimate, lower, upper], values)
