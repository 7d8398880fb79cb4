"""How much of its maxima a recorder would lose, were it read less often."""

import numpy as np

from georfa.core.arrays import Floats, Integers
from georfa.series.regular import RegularSeries

# The hour of the readings is not known, so this many are tried.
_PHASES = 6


def sliding_and_fixed(series: RegularSeries, minutes: int, step: int) -> tuple[Floats, Floats]:
    """For each gauge-year with rain, the largest total of `minutes`: from any start, and between
    readings that are `step` minutes apart.
    """
    sliding, fixed, length = [np.empty(0)], [np.empty(0)], step // series.step
    for _, rows in series.gauges():
        wet = series.values[rows] > 0
        wet &= True if series.spans is None else series.spans[rows] == 1
        ticks, values = series.ticks[rows][wet], series.values[rows][wet]
        if not len(ticks):
            continue
        years = np.flatnonzero(
            np.diff(series.month_of(ticks) // 12, prepend=np.iinfo(np.int32).min)
        )
        phases = np.unique(np.arange(_PHASES) * length // _PHASES)
        sliding.append(_largest(ticks, values, minutes // series.step, years))
        coarse = [_largest((ticks + at) // length, values, minutes // step, years) for at in phases]
        fixed.append(np.mean(coarse, axis=0))
    return np.concatenate(sliding), np.concatenate(fixed)


def _largest(ticks: Integers, values: Floats, steps: int, years: Integers) -> Floats:
    """The largest window of so many steps that ends in each year. `years` are their first rows."""
    totals = np.r_[0, np.cumsum(values)]
    windows = totals[1:] - totals[np.searchsorted(ticks, ticks - steps, side="right")]
    return np.maximum.reduceat(windows, years)
