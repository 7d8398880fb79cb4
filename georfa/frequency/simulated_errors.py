"""From simulated estimates and their known truths to bias, RMSE and 90% bounds (Hosking and Wallis,
section 6.4).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from georfa.core.parallel import run_tasks
from georfa.frequency.distributions import FAMILIES, Distribution, Fits, fit_many
from georfa.frequency.low_flow import conditional_quantile

_VALUES_AT_ONCE = 500_000
_WORTH_THREADS = 50_000
_STRETCH_CLASSES = 20
# The far left of a curve can reach 0, which has no logarithm and no ratio. Errors are
# taken against this there.
LEAST_GROWTH = 0.3


@dataclass(frozen=True)
class SimulatedAnalyses:
    """The simulated analyses, beside the truth that each was drawn from. Equation 21."""

    curve: Distribution
    f: np.ndarray
    fits: Fits
    # The regional t3 and t4 of each simulation (simulations x 2).
    shapes: np.ndarray
    # Each site's sample mean over its true mean (sites x simulations).
    mean: np.ndarray
    # The true L-CVs over the regional one, and which each site has in each simulation (1 x 1 if all
    # are the same).
    stretches: np.ndarray
    places: np.ndarray
    random: np.random.Generator

    def growth_errors(self, zero_fraction: float, years: float) -> np.ndarray:
        """Estimate, bias, RMSE, lower and upper (5 x return periods) of the growth curve, over all
        sites.
        """
        estimates, truths = self._truths(zero_fraction)
        simulated, dry = self._simulated(zero_fraction, years)
        # Each simulation has every true L-CV at one site or another. The middles of a few equal
        # classes of them settle the bounds.
        count = min(len(self.stretches), _STRETCH_CLASSES)
        middles = (np.arange(count) + 0.5) * len(self.stretches) / count - 0.5
        truths = np.array(
            [np.interp(middles, np.arange(len(row)), row) for row in truths], dtype=np.float32
        )
        errors = []
        for column in range(len(self.f)):
            pairs = np.broadcast_arrays(simulated[column], truths[column][:, None], dry[column])
            pooled = (values.reshape(1, -1) for values in pairs)
            errors.append(
                self._errors(estimates[column], self.f[column], zero_fraction > 0, *pooled)[:, 0]
            )
        return np.transpose(errors)

    def site_errors(self, zero_fractions: np.ndarray, years: np.ndarray) -> np.ndarray:
        """The same for each site's quantiles over its mean (5 x sites x return periods)."""
        flowing = np.flatnonzero(zero_fractions == 0)
        batches = np.array_split(flowing, 1 + len(flowing) * self.mean.shape[1] // _VALUES_AT_ONCE)
        errors = np.empty((5, len(zero_fractions), len(self.f)))
        for rows in [*filter(len, batches), *np.flatnonzero(zero_fractions > 0)[:, None]]:
            errors[:, rows] = self._batch_errors(rows, zero_fractions[rows[0]], years[rows[0]])
        return errors

    def _batch_errors(self, rows: np.ndarray, zero_fraction: float, years: float) -> np.ndarray:
        estimates, truths = self._truths(zero_fraction)
        simulated, dry = self._simulated(zero_fraction, years)
        mean, places = self.mean[rows], self.places[rows] if len(self.places) > 1 else self.places

        def errors(column: int) -> np.ndarray:
            pairs = mean * simulated[column], truths[column].take(places), dry[column]
            return self._errors(estimates[column], self.f[column], zero_fraction > 0, *pairs)

        each = run_tasks if mean.size > _WORTH_THREADS else map
        return np.stack(list(each(errors, range(len(self.f)))), axis=-1)

    def sampling_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """By return period: the variance of ln(growth), and its covariance with ln of a site's
        mean.
        """
        growth = np.log(np.maximum(self._without_zeros, LEAST_GROWTH), dtype=float)
        growth -= growth.mean(axis=1, keepdims=True)
        means = np.log(self.mean).mean(axis=0)
        return np.square(growth).mean(axis=1), growth @ means / len(means)

    def _truths(self, zero_fraction: float) -> tuple[np.ndarray, np.ndarray]:
        """The curve's quantiles, and those of each true L-CV (return periods x stretches)."""
        estimates, dry = conditional_quantile(self.curve, self.f, zero_fraction)
        moments = self.curve.lmoments(3)
        if FAMILIES[self.curve.name].positive and len(self.stretches) > 1:
            # These families have no location: a larger L-CV changes their shape, and keeps them
            # above 0.
            laws = fit_many(
                self.curve.name,
                [[1, moments[1] / moments[0] * by, moments[2]] for by in self.stretches],
            )
            truths = conditional_quantile(laws, self.f, zero_fraction)[0].T
        else:
            truths = np.where(
                dry[:, None], 0, 1 + self.stretches * (estimates[:, None] / moments[0] - 1)
            )
        return estimates, truths.astype(np.float32)

    @cached_property
    def _without_zeros(self) -> np.ndarray:
        return self.fits.quantile(self.f).T.astype(np.float32, order="C")

    def _simulated(self, zero_fraction: float, years: float) -> tuple[np.ndarray, np.ndarray]:
        """Each refitted curve's quantiles, and whether they fall among zero years (return periods x
        simulations).
        """
        if zero_fraction == 0:
            return self._without_zeros, np.zeros((len(self.f), 1), dtype=bool)
        # Shares that the count of dry years allows (Jeffreys): with few such years, a binomial
        # about it is too narrow.
        dry_years = zero_fraction * years
        shares = self.random.beta(dry_years + 0.5, years - dry_years + 0.5, (self.mean.shape[1], 1))
        simulated, dry = conditional_quantile(self.fits, self.f, shares)
        return simulated.T.astype(np.float32, order="C"), dry.T

    def _errors(
        self,
        estimate: float,
        f: float,
        has_zeros: bool,
        simulated: np.ndarray,
        truth: np.ndarray,
        dry: np.ndarray,
    ) -> np.ndarray:
        """Estimate, bias, RMSE, lower and upper (5 x rows) from simulated estimates (rows x draws)
        and their truths. Equation 21b.

        With L and U the 5% and 95% points of simulated over true, the bounds are estimate / U and
        estimate / L (Hosking and Wallis 1997, section 6.4).
        """
        with np.errstate(all="ignore"):
            ratio = simulated / truth
            low, high = _outer_quantiles(ratio)
            ratio -= 1
            errors = estimate * np.array(
                [np.ones(len(low)), *_bias_and_rmse(ratio), 1 / high, 1 / low]
            )
        # Near zero flow, or with dry years, the ratio of estimate to truth has no bound: use the
        # estimates' own spread.
        may_reach_zero = f < 0.5 and not FAMILIES[self.curve.name].positive
        unstable = (
            ~(low > (0.5 if may_reach_zero else 0))
            | (truth.min(axis=-1) <= 0)
            | (has_zeros and f <= 0.5)
        )
        if unstable.any():
            draws = np.where(dry, 0, np.maximum(simulated + truth - estimate, 0))
            misses = np.maximum(simulated, 0) - np.maximum(truth, 0)
            errors[1:, unstable] = np.array([*_bias_and_rmse(misses), *_outer_quantiles(draws)])[
                :, unstable
            ]
        # In a large region of short records the bias can exceed the scatter; bounds still hold
        # their estimate.
        errors[3], errors[4] = (
            np.minimum(errors[3], max(estimate, 0)),
            np.maximum(errors[4], estimate),
        )
        return errors


def _bias_and_rmse(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return errors.mean(axis=-1), np.sqrt(np.square(errors).mean(axis=-1))


def _outer_quantiles(draws: np.ndarray) -> np.ndarray:
    """The 5% and 95% points of each row, which is sorted in place: far faster than np.quantile's
    partition.
    """
    draws.sort(axis=-1)
    below, share = np.divmod(np.array([0.05, 0.95]) * (draws.shape[-1] - 1), 1)
    return (draws[:, below.astype(int)] * (1 - share) + draws[:, below.astype(int) + 1] * share).T
