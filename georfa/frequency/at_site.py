"""Quantiles from each gauge's own record, alone and beside the regional ones."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.arrays import whole_number
from georfa.core.periods import non_exceedance, tidy_periods
from georfa.core.units import Tail
from georfa.durations.consistency import repair_crossings
from georfa.errors import InputError, ModelWarning, name_some, warn
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import check_growth_curve
from georfa.frequency.distributions import (
    FAMILIES,
    Distribution,
    family_name,
    fit_distribution,
    fit_many,
)
from georfa.frequency.lmoments import least_lkurtosis, plotting_positions
from georfa.frequency.low_flow import conditional_quantile, describe_flows, site_zero_fractions
from georfa.frequency.sites import (
    RATIOS,
    Samples,
    describe_samples,
    region_sites,
    sorted_samples,
    warn_of_unused,
)
from georfa.method import parameters

# Two-parameter laws come first, so that they win a tie. Four or five parameters would win by
# following the noise.
AT_SITE_CANDIDATES = ("nor", "ln2", "gam", "gum", "gev", "glo", "gno", "pe3", "wei", "lp3")


@dataclass(frozen=True)
class Comparison:
    """`sites`: station, return_period, at_site, regional. `summary`: return_period, n_stations,
    bias_percent and rmse_percent of (regional - at_site) / at_site, over the stations whose at-site
    quantile is above 0.
    """

    sites: pd.DataFrame
    summary: pd.DataFrame


def compare_at_site(
    curve: Distribution,
    sites: pd.DataFrame,
    return_periods: ArrayLike,
    *,
    tail: Tail = "upper",
    distribution: str | None = None,
) -> Comparison:
    """Set each site's regional quantiles beside those of a fit to its own L-moments.

    The summary is Eqs. 10 and 11 of Boucefiane and Meddi (2019). It measures disagreement, most of
    which is the at-site fit's own sampling error.

    Parameters
    ----------
    curve
        A growth curve, whose mean is 1.
    sites
        The region's site table, with n, mean, t, t3 and t4.
    return_periods
        In years.
    tail
        "upper" for maxima. With "lower", a return period T is the probability 1/T.
    distribution
        The at-site family. By default the curve's. Where a site's L-moments lie outside that
        family, its stand-in is fitted and `substituted` is true.

    Returns
    -------
    Comparison
        Both quantiles in `sites`; and in `summary` the mean and the root mean square of (regional -
        at_site) / at_site, in percent.

    References
    ----------
    .. [1] Boucefiane, A. and Meddi, M. (accepted 2019). Regional growth curves and extreme
       precipitation events estimation in the steppe area of northwestern Algeria.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> compared = georfa.compare_at_site(georfa.fit_growth_curve(sites, "gev"), sites, [100])
    >>> compared.sites["regional"].round().tolist()
    [111.0, 134.0, 156.0]
    """
    region = region_sites(sites, with_mean=True)
    check_growth_curve(curve)
    periods, f = non_exceedance(return_periods, tail)
    zeros = site_zero_fractions(sites, region, None)[:, None]
    fits = fit_many(
        distribution or curve.name, np.column_stack([np.ones(len(zeros)), region.ratios])
    )
    if fits.name == "wak" and np.isnan(region.ratios[:, 3]).all():
        raise InputError(
            "At-site Wakeby fits need the column t5. Add it, or choose another distribution."
        )
    at_site, regional = (
        region.mean[:, None] * np.maximum(conditional_quantile(law, f, zeros)[0], 0)
        for law in (fits, curve)
    )
    compared = at_site > 0
    count = compared.sum(axis=0)
    with np.errstate(all="ignore"):
        difference = np.where(compared, regional / at_site - 1, 0)
        bias, rmse = (
            difference.sum(axis=0) / count,
            np.sqrt(np.square(difference).sum(axis=0) / count),
        )
    periods = tidy_periods(periods)
    return Comparison(
        sites=pd.DataFrame(
            {
                "station": region.stations.repeat(len(f)),
                "return_period": np.tile(periods, len(zeros)),
                "at_site": at_site.ravel(),
                "regional": regional.ravel(),
                "substituted": fits.substituted.repeat(len(f)),
            }
        ),
        summary=pd.DataFrame(
            {
                "return_period": periods,
                "n_stations": count,
                "bias_percent": 100 * bias,
                "rmse_percent": 100 * rmse,
            }
        ),
    )


@dataclass(frozen=True)
class AtSiteFits:
    """`fits`: station, distribution, rmse, chosen, for every candidate (rmse is NaN where it has no
    fit). `quantiles`: station, distribution, return_period, estimate, rmse, lower, upper, for the
    chosen one. Both have duration_min where the extremes do.
    """

    fits: pd.DataFrame
    quantiles: pd.DataFrame


def fit_at_site(
    extremes: pd.DataFrame,
    return_periods: ArrayLike,
    *,
    tail: Tail = "upper",
    candidates: Iterable[str] = AT_SITE_CANDIDATES,
    min_years: int = 15,
    simulations: int = 1000,
    seed: int = 1,
) -> AtSiteFits:
    """Fit each gauge alone, with the candidate family that lies nearest to its values.

    Nearness is the RMSE against the values plotted at (i - 0.35)/n. One family serves all the
    durations of a gauge, and depths that would still cross are adjusted, with a warning.
    This is the way out where a region is heterogeneous (Modarres 2008). On the lower tail, zero
    years are set aside and enter by conditional probability. The 90% bounds are simulated from the
    chosen law, so they leave out the error of choosing it.

    Parameters
    ----------
    extremes
        station and value, and perhaps year and duration_min.
    return_periods
        In years.
    tail
        "upper" for maxima. With "lower", a return period T is the probability 1/T.
    candidates
        The families to choose from.
    min_years
        The shortest record that is used.
    simulations
        How many records to simulate for each gauge.
    seed
        Fixes the random numbers.

    Returns
    -------
    AtSiteFits
        Each candidate's RMSE in `fits`, and the chosen one's `quantiles` with their bounds.

    References
    ----------
    .. [1] Modarres, R. (2008). Regional frequency distribution type of low flow in north of Iran by
       L-moments. Water Resources Management.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> values = np.random.default_rng(1).gumbel(40, 12, 30)
    >>> extremes = pd.DataFrame({"station": "A", "year": range(1991, 2021), "value": values})
    >>> fits = georfa.fit_at_site(extremes, [10, 100], candidates=["gum"])
    >>> fits.quantiles["distribution"].tolist()
    ['gum', 'gum']
    """
    non_exceedance(return_periods, tail)
    names = [
        family_name(name) for name in ([candidates] if isinstance(candidates, str) else candidates)
    ]
    if not names:
        raise InputError("candidates is empty. Name one distribution or more.")
    samples, min_years = sorted_samples(extremes), whole_number(min_years, "min_years", 0)
    sites = (describe_flows if tail == "lower" else describe_samples)(samples, min_years)
    warn_of_unused(sites)
    used = sites["used"].to_numpy()
    lmoments = np.column_stack([np.ones(len(sites)), sites[list(RATIOS)]])
    misfit = _misfits(samples.without_zeros() if tail == "lower" else samples, lmoments, names)
    fitted = used & np.isfinite(misfit).any(axis=1)
    if not fitted.any():
        raise InputError(f"No gauge has {min_years} usable years and a fit by {name_some(names)}.")
    if (used & ~fitted).any():
        warn(
            "no_family_fits",
            f"No candidate distribution fits {name_some(sites['station'][used & ~fitted])}.",
            ModelWarning,
        )

    rows, misfit = np.flatnonzero(fitted), misfit[fitted]
    best = _best_families(misfit, sites.iloc[rows])
    quantiles = []
    for row, choice in zip(rows, best, strict=True):
        curve = fit_distribution(names[choice], lmoments[row])
        site = sites.iloc[[row]]
        accuracy = simulate_accuracy(
            curve, site, return_periods, tail=tail, simulations=simulations, seed=seed
        )
        quantiles.append(accuracy.sites.drop(columns="station"))
    period_count = len(quantiles[0])
    chosen = samples.keys.iloc[rows.repeat(period_count)].assign(
        distribution=np.array(names)[best].repeat(period_count)
    )
    fits = samples.keys.iloc[rows.repeat(len(names))].assign(
        distribution=np.tile(names, len(rows)),
        rmse=misfit.ravel(),
        chosen=(best[:, None] == np.arange(len(names))).ravel(),
    )
    table = pd.concat(
        [chosen.reset_index(drop=True), pd.concat(quantiles, ignore_index=True)], axis=1
    )
    if tail == "upper" and "duration_min" in table:
        _keep_durations_apart(table, sites.iloc[rows])
    return AtSiteFits(fits.reset_index(drop=True), table)


def _best_families(misfit: np.ndarray, sites: pd.DataFrame) -> np.ndarray:
    """For each sample, the family with the least relative misfit over all its gauge's durations.

    Only where no family fits them all does each duration take its own.
    """
    relative = misfit / sites[["mean"]].to_numpy() * (1 + 1e-9 * np.arange(misfit.shape[1]))
    gauge = pd.factorize(sites["station"])[0]
    totals = np.zeros((gauge.max() + 1, misfit.shape[1]))
    np.add.at(totals, gauge, relative**2)
    shared = np.isfinite(totals[gauge]).any(axis=1, keepdims=True)
    return np.nanargmin(np.where(shared, totals[gauge], relative), axis=1)


def _keep_durations_apart(quantiles: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Repair crossings in place, at gauges whose means behave as depths do: flows and intensities
    fall with duration.
    """
    names, adjusted = ["estimate", "lower", "upper"], []
    rows_of = quantiles.groupby("station").indices
    for station, own in sites.sort_values("duration_min").groupby("station"):
        minutes, means = own["duration_min"].to_numpy(), own["mean"].to_numpy()
        if len(own) < 2 or means[-1] <= means[0]:
            continue
        rows = quantiles.iloc[rows_of[station]].sort_values("duration_min", kind="stable").index
        depths = quantiles.loc[rows, names].to_numpy(copy=True).reshape(len(own), -1)
        if repair_crossings(depths, minutes, margin=parameters.SLOPE_MARGIN)[
            :, :: len(names)
        ].any():
            adjusted.append(station)
        quantiles.loc[rows, names] = depths.reshape(-1, len(names))
    if adjusted:
        warn(
            "crossing_repaired",
            f"At {name_some(adjusted)}, depths were adjusted so that durations do not cross.",
            ModelWarning,
        )


def _misfits(samples: Samples, lmoments: np.ndarray, names: list[str]) -> np.ndarray:
    """The RMSE between each sample and each family's quantiles at its plotting positions (samples x
    families).
    """
    misfit = np.full((len(lmoments), len(names)), np.nan)
    for rows, values in samples.by_size():
        for column, name in enumerate(names):
            fits = fit_many(name, lmoments[rows])
            fitted = values.mean(axis=1, keepdims=True) * fits.quantile(
                plotting_positions(values.shape[1])
            )
            possible = ~fits.substituted
            if len(FAMILIES[name].parameters) > 3:
                possible &= lmoments[rows, 3] >= least_lkurtosis(lmoments[rows, 2])
            misfit[rows, column] = np.where(
                possible, np.sqrt(np.square(fitted - values).mean(axis=1)), np.nan
            )
    return misfit
