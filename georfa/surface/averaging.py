"""The index's variogram: an average over all that the gauges leave possible.

A few gauges cannot pin a variogram, and the likeliest one is then often a pure nugget, whose map is
flat. The best linear predictor under a mixture of variograms is kriging with their mean, and its
variance is the error averaged over them. So each is weighted by its restricted likelihood and by a
wide prior from real networks. As gauges are added the prior fades, with no switch on the way.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from georfa.core.arrays import Floats
from georfa.method import parameters
from georfa.surface.likelihood import Likelihood, RegressionData, extent_and_spacing
from georfa.surface.settings import IndexSettings
from georfa.surface.variogram import Variogram


@dataclass(frozen=True)
class _Prior:
    centre: Floats
    spread: Floats
    model: str
    smoothness: float
    width: int

    def covariance(self, variances: Floats) -> tuple[Variogram, Floats]:
        """The variogram and `slopes`, from the nugget, semivariance, range and slope variances."""
        nugget, semivariance, length, *slope_variances = map(float, variances)
        sill = semivariance / -np.expm1(-3 * parameters.REFERENCE_KM / length)
        variogram = Variogram(
            self.model, partial_sill=sill, range=length, nugget=nugget, smoothness=self.smoothness
        )
        slopes = np.eye(self.width)[0]
        slopes[1 : 1 + len(slope_variances)] = np.divide(slope_variances, semivariance)
        return variogram, slopes

    def at(self, step: Floats) -> tuple[Variogram, Floats]:
        return self.covariance(np.exp(self.centre + step))

    def penalty(self, steps: Floats) -> Floats:
        return np.square(steps / self.spread).sum(axis=-1)


def _prior(
    sample: RegressionData, settings: IndexSettings, scale: float, vagueness: float
) -> _Prior:
    rows = [
        (parameters.NUGGET_PRIOR[0] * scale**2, parameters.NUGGET_PRIOR[1] * vagueness),
        (parameters.SEMIVARIANCE_PRIOR[0] * scale**2, parameters.SEMIVARIANCE_PRIOR[1] * vagueness),
        (
            max(parameters.RANGE_PRIOR[0], 2 * extent_and_spacing(sample.points)[0]),
            parameters.RANGE_PRIOR[1],
        ),
    ]
    if settings.varying_slopes and sample.slope_sd is not None:
        # No slope varies over space by much more than the level does.
        variances = np.minimum(
            parameters.SLOPE_VARIANCE_PRIOR[0] * sample.slope_sd**2, rows[1][0] / 4
        )
        rows += [(variance, parameters.SLOPE_VARIANCE_PRIOR[1]) for variance in variances]
    medians, spread = np.transpose(rows)
    return _Prior(
        np.log(medians), spread, settings.variogram, settings.smoothness, sample.design.shape[1]
    )


def average_variogram(
    sample: RegressionData, settings: IndexSettings, *, scale: float, vagueness: float
) -> tuple[Variogram, Floats]:
    """The variogram, and each coefficient's variance over space as a share of the sill.

    `scale` is the size of the values beside ln(index), and `vagueness` widens the prior.

    Equation 16e.
    """
    prior, likelihood = _prior(sample, settings, scale, vagueness), Likelihood(sample)

    def objective(step: Floats) -> tuple[float, Floats]:
        variogram, slopes = prior.at(step)
        deviance, gradient = likelihood.with_gradient(variogram, slopes)
        gradient, decay = gradient[: len(step)], 3 * parameters.REFERENCE_KM / variogram.range
        # A longer range raises the sill, and slope variances do not grow with the semivariance.
        gradient[2] += gradient[1] * decay * np.exp(-decay) / -np.expm1(-decay)
        gradient[1] -= gradient[3:].sum()
        return deviance + float(prior.penalty(step)), gradient + 2 * step / prior.spread**2

    limits = [(-7 * spread, 7 * spread) for spread in prior.spread]
    best = likelihood.minimise(objective, limits)[0]
    if len(sample.blocks) > 1:
        # So many gauges leave too little uncertainty for the mean to differ from the likeliest.
        return prior.at(best)
    steps, surprise = _draws_around(best, objective, prior)
    deviances = np.array([likelihood.deviance(*prior.at(step)) for step in steps])
    deviances += prior.penalty(steps) - surprise
    weights = np.exp((deviances.min() - deviances) / 2)
    weights /= weights.sum()
    means = weights @ np.exp(prior.centre + steps)
    means[2] = np.exp(prior.centre[2] + weights @ steps[:, 2])
    return prior.covariance(means)


def _draws_around(
    best: Floats, objective: Callable[[Floats], tuple[float, Floats]], prior: _Prior
) -> tuple[Floats, Floats]:
    """Even draws from a normal law near the posterior, and -2 ln of its density at each."""
    shifts, slope = np.diag(0.05 * prior.spread), objective(best)[1]
    curvature = np.array([objective(best + shift)[1] - slope for shift in shifts]) / 0.05
    curvature *= prior.spread
    # In units of the prior's spread, no direction is flatter than the prior alone.
    precisions, axes = np.linalg.eigh((curvature + curvature.T) / 4)
    root = axes / np.sqrt(np.maximum(precisions, 1)) @ axes.T
    normals = ndtri(qmc.Sobol(len(best), seed=0).random(parameters.VARIOGRAM_DRAWS // 2))
    normals = np.vstack([normals, -normals])
    return best + parameters.DRAW_INFLATION * normals @ root * prior.spread, np.square(normals).sum(
        axis=1
    )
