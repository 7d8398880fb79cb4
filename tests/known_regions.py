"""Regions with a known truth, drawn with scipy alone, and how often georfa's 90% bounds hold that
truth.

`python tests/known_regions.py` prints the coverage table of docs/frequency.md.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from georfa.core.parallel import use_workers
from georfa.errors import collect_warnings
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import assess_region, fit_growth_curve
from georfa.frequency.at_site import fit_at_site
from georfa.frequency.low_flow import flow_lmoments


@dataclass(frozen=True)
class Scenario:
    family: str = "gev"
    sites: int = 15
    lcv: float = 0.2
    # The standard deviation of the logarithm of the sites' true L-CVs.
    spread: float = 0.0
    correlation: float = 0.0
    zero_fraction: float = 0.0
    tail: str = "upper"
    return_periods: tuple = (2, 10, 100)

    def quantile(self, f, lcv):
        """True quantiles with the mean 1 in years of some flow; f and lcv broadcast."""
        flowing = np.clip((f - self.zero_fraction) / (1 - self.zero_fraction), 1e-12, 1)
        if self.family == "gev":
            k = -0.1
            values = 1 + lcv * (
                stats.genextreme.ppf(flowing, k) - (1 - special.gamma(1 + k)) / k
            ) / ((1 - 2**-k) * special.gamma(1 + k) / k)
        else:
            shape = np.vectorize(gamma_shape)(lcv)
            values = stats.gamma.ppf(flowing, shape) / shape
        return np.where(f > self.zero_fraction, np.maximum(values, 0), 0)

    def draw(self, random):
        """Extremes, the correlation matrix, the years of each site, and each site's true L-CV."""
        places = random.random((self.sites, 2))
        matrix = self.correlation * np.exp(-np.linalg.norm(places[:, None] - places, axis=-1))
        np.fill_diagonal(matrix, 1)
        lengths = random.integers(20, 61, (self.sites, 1))
        first = random.integers(0, 71 - lengths)
        years = (np.arange(70) >= first) & (np.arange(70) < first + lengths)
        lcv = self.lcv * np.exp(self.spread * random.standard_normal((self.sites, 1)))
        f = stats.norm.cdf(np.linalg.cholesky(matrix) @ random.standard_normal(years.shape))
        station, year = np.nonzero(years)
        extremes = pd.DataFrame(
            {"station": station, "year": year, "value": 40 * self.quantile(f, lcv)[years]}
        )
        return extremes, matrix, years, lcv


def gamma_shape(lcv):
    return optimize.brentq(
        lambda shape: special.poch(shape + 1, -0.5) / np.sqrt(np.pi) - lcv, 1e-3, 1e4
    )


def coverage(scenario, regions, *, simulations, informed=True, seed=1):
    """The share of true growth factors, and of true site quantiles, inside the bounds (2 x return
    periods).

    Uninformed, the simulation takes the region to be homogeneous and its sites independent.
    """
    random = np.random.default_rng(seed)
    periods = np.array(scenario.return_periods)
    f = 1 - 1 / periods if scenario.tail == "upper" else 1 / periods
    shares = []
    for region in range(regions):
        extremes, matrix, years, lcv = scenario.draw(random)
        with collect_warnings(), use_workers(1):
            sites = flow_lmoments(extremes)
            options = {"simulations": simulations, "seed": region}
            if informed:
                options |= {
                    "correlation": matrix,
                    "years": years,
                    "heterogeneity": assess_region(sites, **options),
                }
            curve = fit_growth_curve(sites, scenario.family)
            accuracy = simulate_accuracy(curve, sites, periods, tail=scenario.tail, **options)
        truth = scenario.quantile(f, lcv)
        shares.append([_inside(accuracy.growth, truth), _inside(accuracy.sites, 40 * truth)])
    return np.mean(shares, axis=0)


def _inside(table, truth):
    lower, upper = (
        table[name].to_numpy().reshape(-1, truth.shape[1]) for name in ("lower", "upper")
    )
    return ((lower <= truth) & (truth <= upper)).mean(axis=0)


LOW = {"tail": "lower", "return_periods": (2, 5, 10)}
SCENARIOS = {
    "Homogeneous, independent": Scenario(),
    "Homogeneous, correlated": Scenario(correlation=0.7),
    "L-CV varies by 7%, correlated": Scenario(spread=0.07, correlation=0.7),
    "L-CV varies by 15%, correlated": Scenario(spread=0.15, correlation=0.7),
    "Low flows, L-CV varies by 15%, correlated": Scenario(
        "gam", lcv=0.3, spread=0.15, correlation=0.7, **LOW
    ),
    "The same, 8% of years dry": Scenario(
        "gam", lcv=0.3, spread=0.15, correlation=0.7, zero_fraction=0.08, **LOW
    ),
}


def at_site_coverage(gauges, return_periods=(2, 5, 10)):
    """The same share for single records of 40 gamma low flows, each fitted with the family nearest
    to it.
    """
    scenario, f = Scenario("gam"), np.random.default_rng(1).random(40 * gauges)
    extremes = pd.DataFrame(
        {"station": np.arange(gauges).repeat(40), "value": scenario.quantile(f, 0.3)}
    )
    with collect_warnings():
        quantiles = fit_at_site(extremes, return_periods, tail="lower", simulations=500).quantiles
    return _inside(quantiles, scenario.quantile(1 / np.array([return_periods]), 0.3))


if __name__ == "__main__":
    print("Percent covered at three return periods: growth factors, then site quantiles")
    cases = [(title, scenario, True) for title, scenario in SCENARIOS.items()]
    cases.append(
        ("Taken as homogeneous and independent", SCENARIOS["L-CV varies by 15%, correlated"], False)
    )
    for title, scenario, informed in cases:
        print(
            title,
            *(100 * coverage(scenario, 300, simulations=500, informed=informed)).round(1),
            flush=True,
        )
    print("At-site fits", (100 * at_site_coverage(300)).round(1))
