"""Error bounds of tabulated growth curves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Mask
from georfa.core.periods import LONGEST_RETURN_PERIOD, SHORTEST_RETURN_PERIOD, reduced_variate
from georfa.core.units import Tail
from georfa.errors import collect_warnings, warn_again
from georfa.frequency.accuracy import Accuracy, simulate_accuracy
from georfa.frequency.assessment import Assessment
from georfa.frequency.distributions import Distribution
from georfa.frequency.low_flow import BelowZeroWarning
from georfa.series.correlation import Correlation

# The ratio of a bound to its curve is smooth, so it is simulated at these and at the mapped return
# periods only.
_SIMULATED_PERIODS = [
    SHORTEST_RETURN_PERIOD,
    1.02,
    1.2,
    1.5,
    2,
    3,
    5,
    10,
    20,
    50,
    100,
    200,
    1000,
    10_000,
]
# Past this many gauges in one region, their mean correlation stands in for the matrix of all pairs.
_LARGEST_MATRIX = 1000


@dataclass(frozen=True)
class Simulation:
    """What the error simulations of one study share."""

    periods: Floats
    mapped: list[float]
    tail: Tail
    simulations: int
    seed: int
    correlations: dict[int, Correlation]
    """By duration. Empty without series."""
    given_correlation: float | None = None

    def run(
        self, curve: Distribution, sites: pd.DataFrame, years: Mask | None, tests: Assessment
    ) -> Accuracy:
        """Simulate one pool of sites with their correlation, shared years and heterogeneity."""
        # Zero flows put kinks in the bounds of a lower tail, which therefore needs every return
        # period.
        coarse = np.union1d([*_SIMULATED_PERIODS, LONGEST_RETURN_PERIOD], self.mapped)
        with collect_warnings() as collected:
            accuracy = simulate_accuracy(
                curve,
                sites,
                coarse if self.tail == "upper" else self.periods,
                correlation=self._correlation(sites),
                years=years,
                heterogeneity=tests,
                tail=self.tail,
                simulations=self.simulations,
                seed=self.seed,
            )
        mapped_below_zero = (
            curve.quantile(1 / np.array(self.mapped)) < 0
        ).any() and self.tail == "lower"
        # The curve is tabulated far past the return periods that the study asks for.
        warn_again(
            each
            for each in collected
            if mapped_below_zero or not isinstance(each, BelowZeroWarning)
        )
        return accuracy

    def _correlation(self, sites: pd.DataFrame) -> float | Floats:
        fitted = self.correlations.get(int(sites["duration_min"].iloc[0]))
        if self.given_correlation is not None or fitted is None:
            return self.given_correlation or 0.0
        if "lon" not in sites:
            return fitted.peak
        if len(sites) > _LARGEST_MATRIX:
            return fitted.average(sites["lon"], sites["lat"])
        return fitted.matrix(sites["lon"], sites["lat"])

    def mapped_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the study's own return periods."""
        return table[table["return_period"].isin(self.mapped)]


def add_bounds(growth: Floats, periods: Floats, known: pd.DataFrame, tail: Tail) -> Floats:
    """Growth, lower and upper (the first axis) at `periods`, from a table with bounds at some of
    them.
    """
    variate, known_variate = reduced_variate(periods), reduced_variate(known["return_period"])
    base = known["growth"].to_numpy()
    bounds = []
    for name in ("lower", "upper"):
        bound = known[name].to_numpy()
        ratio = np.divide(bound, base, out=np.ones(len(base)), where=base > 0)
        where_dry = np.interp(variate, known_variate, np.where(base > 0, 0, bound))
        bounds.append(growth * np.interp(variate, known_variate, ratio) + where_dry * (growth <= 0))
    # A bound that ran against its curve is moved outwards, never inwards.
    direction = 1 if tail == "upper" else -1
    rising, falling = np.s_[..., ::direction], np.s_[..., ::-direction]
    lower = np.minimum.accumulate(bounds[0][falling], axis=-1)[falling]
    upper = np.maximum.accumulate(bounds[1][rising], axis=-1)[rising]
    return np.stack([growth, lower, upper])
