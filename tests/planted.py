"""Made-up networks whose true regions are known, drawn with scipy alone.

`python tests/planted.py` prints the recovery and coverage figures of docs/regions.md.
"""

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.metrics.pairwise import haversine_distances

from georfa.errors import collect_warnings
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import fit_growth_curve
from georfa.frequency.sites import site_lmoments
from georfa.series.correlation import fit_correlation, shared_years
from georfa.steps import form_regions


def gev_quantile(f, lcv, k=-0.1):
    """The GEV with mean 1 and this L-CV."""
    mean, scale = (1 - special.gamma(1 + k)) / k, (1 - 2.0**-k) * special.gamma(1 + k) / k
    return np.maximum(1 + lcv * (stats.genextreme.ppf(f, k) - mean) / scale, 0.01)


def sites_of(stations, lcv, *, years=40, k=-0.1, duration=1440, seed=1):
    """The site table of independent records with the given true L-CVs."""
    f = np.random.default_rng(seed).random((len(stations), years))
    values = 50 * gev_quantile(f, np.reshape(lcv, (-1, 1)), np.reshape(k, (-1, 1)))
    mean, scale, t3, t4 = stats.lmoment(values, [1, 2, 3, 4], axis=1)
    columns = {
        "duration_min": duration,
        "n": years,
        "mean": mean,
        "t": scale / mean,
        "t3": t3,
        "t4": t4,
    }
    return pd.DataFrame({"station": stations["station"].to_numpy(), **columns})


def blobs(sizes, *, seed=1):
    """Groups of gauges about 30 km across and 200 km apart, from west to east.

    `truth` numbers them from 1.
    """
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(sizes)), sizes)
    lon = 10 + 2.0 * group + random.normal(0, 0.1, len(group))
    lat = 45 + 2.0 * (group % 2) + random.normal(0, 0.1, len(group))
    names = [f"S{number:03}" for number in range(len(group))]
    return pd.DataFrame(
        {"station": names, "lon": lon, "lat": lat, "truth": (group + 1).astype(str)}
    )


def scattered(count, *, seed=1):
    """Gauges spread evenly over 10 to 14° E and 45 to 48° N."""
    random = np.random.default_rng(seed)
    names = [f"S{number:03}" for number in range(count)]
    return pd.DataFrame(
        {
            "station": names,
            "lon": random.uniform(10, 14, count),
            "lat": random.uniform(45, 48, count),
        }
    )


def as_extremes(values, names=None):
    """A long table from gauges by years, without the NaN."""
    gauge, year = np.nonzero(~np.isnan(values))
    names = np.array([f"S{number:03}" for number in range(len(values))] if names is None else names)
    return pd.DataFrame(
        {"station": names[gauge], "year": 1950 + year, "value": values[gauge, year]}
    )


def trial(seed, periods=(10, 100)):
    """Analyse three planted regions of correlated gauges from their records alone.

    Returns whether the regions were recovered exactly, and the share of gauges whose true growth
    factor lies within their region's 90% bounds, for each return period.
    """
    random, stations = np.random.default_rng([seed, 1]), blobs([15, 15, 15], seed=seed)
    lcv = np.repeat([0.15, 0.21, 0.27], 15)[:, None]
    matrix = 0.5 * np.exp(-6371 * haversine_distances(np.radians(stations[["lat", "lon"]])) / 50)
    np.fill_diagonal(matrix, 1)
    values = 50 * gev_quantile(
        stats.norm.cdf(np.linalg.cholesky(matrix) @ random.standard_normal((45, 60))), lcv
    )
    values[np.arange(60) < random.integers(0, 36, (45, 1))] = np.nan
    extremes, truth = as_extremes(values), gev_quantile(1 - 1 / np.array(periods), lcv)
    sites, inside = site_lmoments(extremes).merge(stations), np.zeros(len(periods))
    regions, correlation = (
        form_regions(stations, sites, simulations=500),
        fit_correlation(stations, extremes),
    )
    for name, members in sites.groupby(sites["station"].map(regions.labels)):
        growth = simulate_accuracy(
            fit_growth_curve(members, "gev"),
            members,
            periods,
            correlation=correlation.matrix(members["lon"], members["lat"]),
            years=shared_years(extremes, members["station"]),
            heterogeneity=regions.assessments[name, None],
            simulations=500,
            seed=seed,
        ).growth
        true = truth[members.index]
        inside += ((growth["lower"].to_numpy() <= true) & (true <= growth["upper"].to_numpy())).sum(
            axis=0
        )
    return regions.labels.tolist() == stations["truth"].tolist(), *(inside / 45)


if __name__ == "__main__":
    with collect_warnings():
        shares = np.mean([trial(seed) for seed in range(200)], axis=0)
    print(
        (
            "Recovered exactly: {:.1%}. Bounds cover the truth: {:.1%} at 10 years, {:.1%} at 100."
        ).format(*shares)
    )
