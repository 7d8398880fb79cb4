"""Each gauge's own design values: its own mean, where a point estimate has the map's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats, Integers
from georfa.core.periods import check_return_periods
from georfa.core.units import Tail
from georfa.growth.field import GrowthField, between_periods, departed, departure, with_bounds
from georfa.method import parameters
from georfa.surface.sampling import cv_per_lcv

KEYS = ["station", "duration_min", "return_period"]
BOUNDED = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class GaugeQuantiles:
    """The gauges that were used, in the order of the growth field's. NaN marks a missing
    duration.
    """

    stations: list[str]
    return_periods: Floats
    values: Floats
    """Fitted durations by (estimate, lower, upper) by return periods by gauges, before the
    interval factor.
    """
    means: Floats
    """Fitted durations by gauges, as are the `log_errors` of those means."""
    log_errors: Floats
    least_growth: float
    """See `departure`."""
    nearby_km: float
    """A point's estimate is compared with those of the `nearby_count` nearest gauges this close."""
    nearby_count: int

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(self.stations, dtype=object)

    def at(self, gauges: Integers, periods: Floats, growth: GrowthField, tail: Tail) -> Floats:
        """The `values` of some gauges at any return periods.

        Maxima follow the gauge's growth curve, bent through the tabulated values. A lower tail can
        reach 0, which has no ratio, so it is only interpolated.
        """
        known, values = self.return_periods, np.moveaxis(self.values[..., gauges], 2, -1)
        if tail == "lower":
            check_return_periods(periods, known[0], known[-1])
            return np.moveaxis(between_periods(values, known, periods), -1, 2)

        def curves(at: Floats) -> Floats:
            found = growth.of_curves(at, growth.gauge_curve[gauges])
            return np.moveaxis(with_bounds(found, self.log_errors[:, gauges]), 2, -1)

        means = self.means[:, None, gauges, None]
        bends = between_periods(
            departure(values / means, curves(known), self.least_growth), known, periods
        )
        return np.moveaxis(means * departed(curves(periods), bends, self.least_growth), -1, 2)


def quantile_array(
    table: pd.DataFrame, stations: list[str], durations: list[int], periods: Floats
) -> Floats:
    """`GaugeQuantiles.values` from a table with a row for each of the `KEYS`."""
    keys = pd.MultiIndex.from_product([stations, durations, periods], names=KEYS)
    rows = table.astype({"return_period": float}).set_index(KEYS).reindex(keys)[BOUNDED]
    shape = len(stations), len(durations), len(periods), len(BOUNDED)
    return rows.to_numpy().reshape(shape).transpose(1, 3, 2, 0).copy()


def means_and_errors(
    sites: pd.DataFrame, stations: list[str], durations: list[int]
) -> tuple[Floats, Floats]:
    """Durations by gauges: each mean, and the standard error of its logarithm."""
    given = sites.reindex(columns=["station", "duration_min", "mean", "n", "t"])
    error = (
        cv_per_lcv(sites)
        * given["t"].fillna(parameters.USUAL_LCV)
        / np.sqrt(given["n"].fillna(parameters.USUAL_RECORD_YEARS))
    )
    means, errors = (
        given.assign(value=column)
        .pivot(index="duration_min", columns="station", values="value")
        .reindex(index=durations, columns=stations)
        .to_numpy(dtype=float, copy=True)
        for column in (given["mean"], error)
    )
    return means, errors
