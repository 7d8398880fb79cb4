"""The sampling error of a gauge's mean, and the part of it that neighbours share."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Mask, Rows
from georfa.core.geometry import fading_weights, powered_exponential
from georfa.frequency.distributions import fit_many
from georfa.method import parameters


def cv_per_lcv(sites: pd.DataFrame) -> float:
    """The standard deviation over the L-scale, for a GEV with the sites' mean L-skewness.

    √(Γ(1 + 2k) - Γ(1 + k)²) / (|1 - 2^-k| Γ(1 + k)), which is 1.85 for Gumbel's law

    Equation 16c.
    """
    known = sites.reindex(columns=["t3"])["t3"].dropna()
    t3 = np.clip(known.mean(), *parameters.T3_RANGE) if len(known) else parameters.USUAL_T3
    k = float(fit_many("gev", [1, parameters.USUAL_LCV, t3]).parameters[2])
    k = k if abs(k) > 1e-4 else 1e-4
    first, second = math.gamma(1 + k), math.gamma(1 + 2 * k)
    return math.sqrt(second - first**2) / (abs(1 - 2**-k) * first)


def sampling_variance(sites: pd.DataFrame, points: Floats | None = None) -> Floats:
    """The variance of the logarithm of each gauge's mean, CV² / n, for sites of one duration.

    A gauge with no `n` takes the network's median, and one with no `t` the network's mean. A
    network with none takes 30 years and an L-CV of 0.2. Given the gauges' `points`, the L-CV is
    that of the gauges around.

    Equation 16c.
    """
    given = sites.reindex(columns=["n", "t"]).astype(float)
    years, ratio = given["n"].where(given["n"] >= 1), given["t"].where(given["t"] > 0)
    years = years.fillna(
        years.median() if years.notna().any() else parameters.USUAL_RECORD_YEARS
    ).to_numpy()
    known = ratio.notna().to_numpy()
    typical = (
        np.average(ratio[known], weights=years[known]) if known.any() else parameters.USUAL_LCV
    )
    sums = np.column_stack([years * ratio.fillna(typical), years])
    if points is not None:
        sums = fading_weights(KDTree(points), points, parameters.LCV_NEIGHBOURS, 3.0) @ sums
    pooled = (sums[:, 0] + parameters.NETWORK_LCV_YEARS * typical) / (
        sums[:, 1] + parameters.NETWORK_LCV_YEARS
    )
    return (cv_per_lcv(sites) * pooled) ** 2 / years


@dataclass(frozen=True)
class SharedStorms:
    """Each year's part in each gauge's error, and how the correlation in one year falls with
    distance.

    The `loadings` are gauges by years, and 1 / √n in each year of a plain mean. Two gauges with n_a
    and n_b years, n_ab of them shared, then have means whose errors correlate as

        peak exp(-(distance / range_km)^power) n_ab / √(n_a n_b)
    """

    loadings: Floats
    peak: float
    range_km: float
    power: float

    def at(self, distance: Floats) -> Floats:
        """The correlation in one year."""
        return powered_exponential(distance, self.peak, self.range_km, self.power)

    def take(self, rows: Rows | Mask) -> "SharedStorms":
        return replace(self, loadings=self.loadings[rows])

    def correlation(
        self, distance: Floats, rows: Rows, other: "SharedStorms", columns: Rows
    ) -> Floats:
        """That of some of these gauges with some of `other`, which has the same years."""
        return self.at(distance) * (self.loadings[rows] @ other.loadings[columns].T)

    def of_pairs(self, distance: Floats, first: Rows, second: Rows) -> Floats:
        """The same for a list of pairs of these gauges."""
        overlap = sum(year[first] * year[second] for year in np.ascontiguousarray(self.loadings.T))
        return self.at(distance) * overlap


def plain_loadings(years: Mask) -> Floats:
    """The `loadings` of plain means, from which gauge has which year."""
    return years / np.sqrt(np.maximum(years.sum(axis=1, keepdims=True), 1))


@dataclass(frozen=True)
class Dependence:
    """The shared storms of one duration, by station."""

    stations: pd.Index
    storms: SharedStorms

    @classmethod
    def of(
        cls, stations: pd.Series, years: Mask, peak: float, range_km: float, power: float
    ) -> "Dependence":
        storms = SharedStorms(
            plain_loadings(years), min(peak, parameters.MOST_SHARED_ERROR), range_km, power
        )
        return cls(pd.Index(stations, dtype=object), storms)

    def among(self, stations: pd.Index) -> SharedStorms:
        return self.storms.take(self.stations.get_indexer(stations))


def error_covariance(
    distance: Floats, noise: Floats, storms: SharedStorms | None, rows: Rows
) -> Floats:
    """The covariance matrix of the sampling errors of some gauges, whose variances are `noise`.

    Equation 16d.
    """
    if storms is None:
        return np.diag(noise[rows])
    error = np.sqrt(noise[rows])
    matrix = storms.correlation(distance, rows, storms, rows) * np.outer(error, error)
    np.fill_diagonal(matrix, noise[rows])
    return matrix
