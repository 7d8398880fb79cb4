"""What each year adds to the error of a gauge's statistics.

Summed over gauges year by year, these give the error of any pooled statistic under the storms that
really fell, with no model of how gauges depend on one another.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Mask, Rows
from georfa.frequency.lmoments import unbiased_weights


@dataclass(frozen=True)
class YearlyErrors:
    """Gauges by years: where there is a value, and its part in ln(mean), t and t3.

    With θ_y a statistic of the record without year y, the part is (mean of θ - θ_y) √((n - 1) / n).
    The squares of the parts add up to the jackknife variance (Efron and Stein 1981).
    """

    present: Mask
    parts: Floats

    def take(self, rows: Rows) -> "YearlyErrors":
        """Some of the gauges, over the years that any of them has."""
        years = self.present[rows].any(axis=0)
        return YearlyErrors(self.present[rows][:, years], self.parts[:, rows][..., years])


def yearly_errors(extremes: pd.DataFrame, stations: pd.Series) -> YearlyErrors:
    """Those of the maxima of one duration, for gauges of five years or more."""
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
