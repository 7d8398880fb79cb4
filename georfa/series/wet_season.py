"""When in the year the heavy rain falls, and so when a year should start."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from georfa.core.periods import MINUTES_PER_DAY
from georfa.series.regular import RegularSeries

_STORMS_A_YEAR = 4
# With fewer, chance alone can crowd them into two months.
_FEWEST_STORMS = 30
_MOST_GAUGES = 200
# December and January would have a sixth of the storms if those had no season.
_WET_SHARE = 0.25


def better_year_start(batches: Iterable[RegularSeries], gauges: int) -> int | None:
    """The month with the fewest storms around its start, if New Year is among the most."""
    counts = np.zeros(12)
    every = ((series, rows) for series in batches for _, rows in series.gauges())
    for series, rows in islice(every, 0, None, -(-gauges // _MOST_GAUGES)):
        per_day = max(MINUTES_PER_DAY // series.step, 1)
        ticks = series.ticks[rows]
        days = np.flatnonzero(np.diff(ticks // per_day, prepend=ticks[0] // per_day - 1))
        totals, months = np.add.reduceat(series.values[rows], days), series.month_of(ticks[days])
        storms = min(_STORMS_A_YEAR * len(np.unique(months)) // 12, np.count_nonzero(totals))
        counts += np.bincount(months[np.argsort(-totals)[:storms]] % 12, minlength=12)
    shares = counts / max(counts.sum(), 1)
    # Three standard errors above an even spread, as if the gauges had only their storms in common.
    independent = counts.sum() / min(gauges, _MOST_GAUGES) ** 0.75
    needed = max(_WET_SHARE, 1 / 6 + 3 * np.sqrt(5 / 36 / max(independent, 1)))
    cut = min(shares[[11, 0]]) >= 1 / 12 and shares[[11, 0]].sum() >= needed
    if counts.sum() < _FEWEST_STORMS or not cut:
        return None
    weights = {-3: 0.1, -2: 0.5, -1: 1, 0: 1, 1: 0.5, 2: 0.1}
    around = sum(weight * np.roll(shares, -month) for month, weight in weights.items())
    return int(np.argmin(around)) + 1
