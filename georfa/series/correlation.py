"""How alike two gauges' annual extremes are, against the distance between them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from georfa.core.arrays import Floats, Mask, Rows, whole_number
from georfa.core.gauge_tables import (
    dated_extremes,
    has_coordinates,
    require_columns,
    standard_columns,
    station_ids,
    station_lonlat,
)
from georfa.core.geometry import earth_xyz, powered_exponential
from georfa.errors import InputError, ModelWarning, name_some, warn

FEWEST_SHARED_YEARS = 10
_ALL_PAIRS_UP_TO = 600
_SAMPLED_GAUGES = 4000
_BINS = 20
# Below 1 even at no distance, so that the matrix of gauges that share a place is positive definite.
_HIGHEST = 0.99


@dataclass(frozen=True)
class Correlation:
    """The correlation of normal scores at d km: `peak * exp(-(d / range_km) ** power)`.

    Without coordinates, or with very few pairs, `range_km` is infinite and the correlation is one
    constant.
    """

    peak: float
    range_km: float
    power: float
    table: pd.DataFrame
    """The pairs by class of distance: distance_km, correlation, pairs, fitted."""
    summary: list[str]

    def at(self, distance_km: ArrayLike) -> Floats:
        """The fitted correlation between two gauges this far apart."""
        distance = np.asarray(distance_km, dtype=float)
        return powered_exponential(distance, self.peak, self.range_km, self.power)

    def matrix(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """The positive definite matrix of the correlations between these places."""
        xyz = earth_xyz(lon, lat)
        matrix = self.at(cdist(xyz, xyz))
        np.fill_diagonal(matrix, 1)
        return matrix

    def average(self, lon: ArrayLike, lat: ArrayLike) -> float:
        """The mean correlation between these places, from an even sample of 1,000 where there are
        more.
        """
        lon, lat = np.atleast_1d(lon), np.atleast_1d(lat)
        rows = np.linspace(0, len(lon) - 1, min(len(lon), 1000)).astype(int)
        total = self.matrix(lon[rows], lat[rows]).sum() - len(rows)
        return float(total / max(len(rows) * (len(rows) - 1), 1))


def shared_years(extremes: pd.DataFrame, station_ids: Iterable[str]) -> Mask:
    """Which gauge has a value in which year: gauges in the given order, by the years in which any
    of them has one.
    """
    extremes = standard_columns(extremes, "station", "year", "duration_min", "value")
    require_columns(extremes, ("station", "year", "value"), "The table of extremes")
    ids = pd.Index(list(station_ids)).astype(str)
    table = extremes[extremes["station"].astype(str).isin(ids) & extremes["value"].notna()]
    _require_one_duration(table)
    years, year = np.unique(table["year"], return_inverse=True)
    present = np.zeros((len(ids), len(years)), dtype=bool)
    present[ids.get_indexer(table["station"].astype(str)), year] = True
    if not present.any(axis=1).all():
        raise InputError(
            f"The extremes have no values for the stations {name_some(ids[~present.any(axis=1)])}."
        )
    return present


def _require_one_duration(extremes: pd.DataFrame) -> None:
    if "duration_min" in extremes and extremes["duration_min"].nunique() > 1:
        raise InputError(
            "The extremes hold several durations. Give the rows of one duration at a time."
        )


def fit_correlation(
    stations: pd.DataFrame, extremes: pd.DataFrame, *, seed: int = 1
) -> Correlation:
    """Fit the decay of the correlation between gauges with their distance. Equation 11a.

    Pairs that share ten years or more count. Up to 600 gauges every such pair is used, and past
    that a sample that covers all distances.

    Parameters
    ----------
    stations
        A row a gauge. Without coordinates the correlation is one constant.
    extremes
        station, year and value, of one duration.
    seed
        Fixes the random numbers.

    Returns
    -------
    Correlation
        peak exp(-(distance / range_km)^power), with `at` for distances and `matrix` for places.

    References
    ----------
    Blom, G. (1958). Statistical Estimates and Transformed Beta-Variables. Wiley.

    Olkin, I. and Pratt, J. W. (1958). Unbiased estimation of certain correlation coefficients.
    Annals of Mathematical Statistics 29, 201-211.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> values = np.random.default_rng(1).gumbel(40, 12, 30)
    >>> extremes = pd.DataFrame({"station": "A", "year": range(1991, 2021), "value": values})
    >>> twins = pd.concat([extremes, extremes.assign(station="B")])
    >>> georfa.fit_correlation(pd.DataFrame({"station": ["A", "B"]}), twins).peak
    0.99
    """
    ids, table = station_ids(stations), dated_extremes(extremes)
    generator = np.random.default_rng(whole_number(seed, "seed", 0))
    _require_one_duration(table)
    table = table[table["station"].isin(ids)]
    if table.empty:
        raise InputError(
            f"None of the stations ({name_some(ids)}) is in the table of extremes. Check their ids."
        )
    scores = _normal_scores(table, ids)
    recorded = ~np.isnan(scores).all(axis=1)
    located = has_coordinates(stations)
    xyz = (
        earth_xyz(*station_lonlat(stations[recorded])) if located else np.zeros((recorded.sum(), 3))
    )
    first, second = _choose_pairs(xyz if located else generator.random(xyz.shape), generator)
    correlation, years = _correlate(scores[recorded], first, second)
    distance = np.linalg.norm(xyz[first] - xyz[second], axis=1)
    known = np.isfinite(correlation)
    classes, weight = _by_distance(distance[known], correlation[known], years[known])
    if not known.any():
        note = (
            f"No two gauges share {FEWEST_SHARED_YEARS} years, "
            "so the error bounds take the gauges as uncorrelated."
        )
        if len(xyz) > 1:
            warn("correlation_unknown", note, ModelWarning)
        return Correlation(0.0, np.inf, 1.0, classes.assign(fitted=0.0), [note])
    parameters = _fit(classes["distance_km"].to_numpy(), classes["correlation"].to_numpy(), weight)
    classes["fitted"] = powered_exponential(classes["distance_km"].to_numpy(), *parameters)
    if not located:
        classes["distance_km"] = np.nan
    summary = _describe(parameters, int(known.sum()), len(xyz) > _ALL_PAIRS_UP_TO)
    return Correlation(*parameters, classes, [summary])


def _describe(parameters: tuple[float, float, float], pairs: int, sampled: bool) -> str:
    near, far = powered_exponential(np.array([10.0, 100.0]), *parameters)
    by_distance = f"{near:.2f} at 10 km and {far:.2f} at 100 km"
    value = f"{near:.2f} on average" if np.isinf(parameters[1]) else by_distance
    source = f"a sample of {pairs:,}" if sampled else f"{pairs:,}"
    return f"Inter-site correlation is {value}, from {source} pairs of gauges."


def _normal_scores(table: pd.DataFrame, ids: pd.Index) -> Floats:
    """Gauges by years, NaN where there is no value.

    Scores make the correlation that of a Gaussian copula.

    A score is Φ⁻¹((rank - 0.375) / (n + 0.25)), after Blom (1958).
    """
    gauge = ids.get_indexer(table["station"])
    years, year = np.unique(table["year"], return_inverse=True)
    ranks = table["value"].groupby(gauge).rank().to_numpy()
    scores = np.full((len(ids), len(years)), np.nan)
    scores[gauge, year] = ndtri((ranks - 0.375) / (np.bincount(gauge)[gauge] + 0.25))
    return scores


def _choose_pairs(xyz: Floats, generator: np.random.Generator) -> tuple[Rows, Rows]:
    size = len(xyz)
    if size <= _ALL_PAIRS_UP_TO:
        first, second = np.triu_indices(size, 1)
        return first, second
    # Random pairs are nearly all far apart. Neighbours within ever thinner samples of the network
    # cover every scale.
    sample = generator.permutation(size)[:_SAMPLED_GAUGES]
    codes, count = [], size
    while count >= 8:
        pool = generator.permutation(size)[:count]
        others = pool[KDTree(xyz[pool]).query(xyz[sample], k=6)[1]]
        own = sample[:, None]
        codes.append(np.minimum(own, others) * size + np.maximum(own, others))
        count //= 4
    first, second = np.divmod(np.unique(codes), size)
    return first[first != second], second[first != second]


def _correlate(scores: Floats, first: Rows, second: Rows) -> tuple[Floats, Floats]:
    """Each pair's correlation over its shared years, and how many those are.

    Pearson's r becomes r (1 + (1 - r²) / (2 (n - 3))), after Olkin and Pratt (1958).
    """
    present, filled = ~np.isnan(scores), np.nan_to_num(scores)
    correlation, years = np.empty((2, len(first)))
    for start in range(0, len(first), 2000):
        block = slice(start, start + 2000)
        both = present[first[block]] & present[second[block]]
        x, y, n = filled[first[block]] * both, filled[second[block]] * both, both.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            xx, yy, xy = (
                np.einsum("ij,ij->i", a, b) - a.sum(1) * b.sum(1) / n
                for a, b in ((x, x), (y, y), (x, y))
            )
            r = xy / np.sqrt(xx * yy)
            # Olkin and Pratt's correction: a short overlap understates the correlation.
            r *= 1 + (1 - r**2) / (2 * (n - 3))
        usable = (n >= FEWEST_SHARED_YEARS) & (np.minimum(xx, yy) > 1e-9)
        correlation[block], years[block] = np.where(usable, r, np.nan), n
    return correlation, years


def _by_distance(
    distance: Floats, correlation: Floats, years: Floats
) -> tuple[pd.DataFrame, Floats]:
    """The pairs in classes that widen with distance, and the shared years in each class."""
    group = np.zeros(len(distance), dtype=np.int64)
    if len(distance) >= 20 and distance.max() > 1:
        shortest = max(np.sort(distance)[4], 0.5)
        edges = np.geomspace(shortest, distance.max(), min(_BINS, len(distance) // 5))[:-1]
        group = np.unique(np.searchsorted(edges, distance), return_inverse=True)[1]
    weight = np.bincount(group, years).astype(float)
    columns = {"distance_km": distance, "correlation": correlation}
    means = {name: np.bincount(group, values * years) / weight for name, values in columns.items()}
    return pd.DataFrame({**means, "pairs": np.bincount(group)}), weight


def _fit(distance: Floats, correlation: Floats, years: Floats) -> tuple[float, float, float]:
    constant = float(np.clip(np.average(correlation, weights=years), 0, _HIGHEST))
    if len(distance) < 4:
        return constant, np.inf, 1.0
    # Pairs share gauges and storms, so a class of many pairs is less precise than its size
    # suggests.
    weight = (years / years.max()) ** 0.25

    def residuals(guess: Floats) -> Floats:
        fitted = powered_exponential(distance, guess[0], np.exp(guess[1]), guess[2])
        return weight * (fitted - correlation)

    # A power of at most 2 keeps every matrix positive definite.
    bounds = ([0, np.log(0.1), 0.2], [_HIGHEST, np.log(1e6), 2])
    starts = np.log(np.clip(np.quantile(distance, [0.2, 0.8]), 1, 1e4))
    fits = [least_squares(residuals, [0.6, start, 1], bounds=bounds) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    return float(best.x[0]), float(np.exp(best.x[1])), float(best.x[2])
