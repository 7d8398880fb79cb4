"""The tests of a region, and its growth curve (Hosking and Wallis 1997, chapters 3 to 6)."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri

from georfa.core import limits
from georfa.core.arrays import whole_number
from georfa.core.parallel import run_tasks, some_workers
from georfa.errors import InputError, ModelWarning, warn
from georfa.frequency.diagram import THREE_PARAMETER, lkurtosis
from georfa.frequency.distributions import (
    FAMILIES,
    Distribution,
    family_name,
    fit_distribution,
    fit_many,
)
from georfa.frequency.simulation import SimulationBlock, kappa_ratios, plan_simulations
from georfa.frequency.sites import RegionSites, region_sites, regional_lmoments

CANDIDATES = ("glo", "gev", "gno", "pe3", "gpa")
CRITICAL_Z = 1.64
HETEROGENEOUS_H1 = 2.0
_BLOCK_VALUES = 4_000_000


class Homogeneity(StrEnum):
    """The verdict on a region, in the words of the `homogeneity` column."""

    UNKNOWN = ""
    NOT_TESTED = "not tested"
    ACCEPTABLE = "acceptably homogeneous"
    POSSIBLY_HETEROGENEOUS = "possibly heterogeneous"
    HETEROGENEOUS = "definitely heterogeneous"

    @classmethod
    def _missing_(cls, value: object) -> "Homogeneity":
        # A figure may be given a table that its user wrote.
        return cls.HETEROGENEOUS if value == "heterogeneous" else cls.UNKNOWN

    @classmethod
    def of(cls, h1: float) -> "Homogeneity":
        """Hosking and Wallis's classes (section 4.3.3): H1 below 1, below 2, and from 2 up."""
        if h1 < 1:
            return cls.ACCEPTABLE
        return cls.POSSIBLY_HETEROGENEOUS if h1 < HETEROGENEOUS_H1 else cls.HETEROGENEOUS

    @property
    def is_doubtful(self) -> bool:
        return self in (Homogeneity.POSSIBLY_HETEROGENEOUS, Homogeneity.HETEROGENEOUS)


def region_verdicts(regions: pd.DataFrame, key: str = "region") -> dict[Any, Homogeneity]:
    """From a table of regions, each one's verdict at the duration where it is least homogeneous."""
    rows = regions.reindex(columns=[key, "h1", "homogeneity"])
    worst = (
        rows.sort_values("h1", ascending=False, kind="stable").groupby(key)["homogeneity"].first()
    )
    return {name: Homogeneity(words) for name, words in worst.items()}


@dataclass(frozen=True)
class Assessment:
    """The tests of one region.

    `kappa` is the law that was simulated, and `simulated_from` says whether it is a fitted kappa
    ("kap") or stands in for one ("glo", "gpa"). `dispersion` holds V1 to V3: observed, and their
    simulated mean and standard deviation.
    """

    discordancy: pd.Series
    discordancy_critical: float
    heterogeneity: tuple[float, float, float]
    goodness_of_fit: dict[str, float]
    regional_lmoments: np.ndarray
    kappa: Distribution
    simulated_from: str
    dispersion: pd.DataFrame

    @property
    def homogeneity(self) -> str:
        """Hosking and Wallis's words for H1 below 1, below 2, and from 2 up."""
        return Homogeneity.of(self.heterogeneity[0]).value


def critical_discordancy(site_count: int) -> float:
    """The D past which a site is discordant: 1.333 for 5 sites, rising to 3 from 15. Equation 4b.

    (N - 1) F / (N - 4 + 3 F), where F is the upper 10/N % point of the F distribution with 3 and N
    - 4 degrees of freedom (Hosking and Wallis 1997, section 3.2).

    >>> round(critical_discordancy(10), 3)
    2.491
    """
    if not 5 <= site_count < 15:
        return 3.0
    point = fdtri(3, site_count - 4, 1 - 0.1 / site_count)
    return float((site_count - 1) * point / (site_count - 4 + 3 * point))


def discordancy(sites: pd.DataFrame) -> pd.Series:
    """How far each site's t, t3 and t4 lie from the others' (D), by station. Equation 4a.

    It is 1 with under 5 sites.
    """
    return _discordancy(region_sites(sites))


def _discordancy(region: RegionSites) -> pd.Series:
    """Hosking and Wallis (1997, section 3.2), with u_i a site's (t, t3, t4) less their mean.

    D_i = N/3 u_i' A⁻¹ u_i,  A = Σ u_i u_i'

    Equation 4a.
    """
    count = len(region.n)
    distances = np.ones(count)
    if count >= 5:
        # As leverages, which stay finite where the sites' ratios lie in a plane or are all the
        # same.
        directions, lengths, _ = np.linalg.svd(
            region.ratios[:, :3] - region.ratios[:, :3].mean(axis=0), False
        )
        distances = count / 3 * np.square(directions[:, lengths > 1e-10]).sum(axis=1)
    return pd.Series(distances, index=region.stations, name="discordancy")


def _statistics(ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """V1, V2, V3 and the regional t4 (4 x regions) from t, t3 and t4 (3 x sites x regions).

    Hosking and Wallis (1997, section 4.3), with d a site's departure from the regional average, and
    w its share of the years:

        V1 = √(Σ w d_t²),  V2 = Σ w √(d_t² + d_t3²),  V3 = Σ w √(d_t3² + d_t4²)

    Equation 5a.
    """
    weights = weights.astype(ratios.dtype)
    averages = weights @ ratios
    t, t3, t4 = np.square(ratios - averages[:, None])
    return np.array(
        [np.sqrt(weights @ t), weights @ np.sqrt(t + t3), weights @ np.sqrt(t3 + t4), averages[2]],
        float,
    )


def _simulate_block(kappa: Distribution, sizes: np.ndarray, block: SimulationBlock) -> np.ndarray:
    return _statistics(kappa_ratios(kappa, sizes, block), sizes / sizes.sum())


def simulate_homogeneous(
    region: RegionSites, simulations: int, seed: int
) -> tuple[Distribution, str, np.ndarray]:
    """The kappa law of a region, its kind, and V1, V2, V3 and the regional t4 of regions simulated
    from it.
    """
    fit = fit_many("kap", region.lmoments)
    kappa = Distribution(
        "kap", dict(zip(FAMILIES["kap"].parameters, map(float, fit.parameters), strict=True))
    )
    kind = (
        "kap"
        if not fit.substituted
        else {-1.0: "glo", 1.0: "gpa"}.get(kappa.parameters["h"], "kap")
    )
    blocks = plan_simulations(simulations, int(region.n.sum()), _BLOCK_VALUES, seed, stream=0)
    statistics = run_tasks(partial(_simulate_block, kappa, region.n), blocks, distribute=True)
    return kappa, kind, np.concatenate(list(statistics), axis=1)


@some_workers()
def assess_region(
    sites: pd.DataFrame,
    *,
    simulations: int = 1000,
    seed: int = 1,
    candidates: Iterable[str] = CANDIDATES,
) -> Assessment:
    """Test a region: discordancy, heterogeneity and goodness of fit. Equations 4, 5 and 6a.

    After Hosking and Wallis (1997, chapters 3 to 5), on homogeneous regions simulated from a kappa
    distribution. A region of one site has H = 0.

        H = (observed V - mean of simulated V) / their standard deviation
        Z = (the family's t4 - regional t4 + its simulated bias) / its standard deviation

    Parameters
    ----------
    sites
        A row a site, with n, t, t3 and t4, as `site_lmoments` gives. Rows whose `used` is false are
        skipped.
    simulations
        How many regions to simulate.
    seed
        Fixes the random numbers.
    candidates
        The three-parameter families that get a Z.

    Returns
    -------
    Assessment
        `discordancy` by site, H1 to H3 in `heterogeneity`, the `homogeneity` in words, and Z by
        family in `goodness_of_fit`.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, sections 3.2.3, 4.3.3 and 5.2.3.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> georfa.assess_region(sites).homogeneity
    'acceptably homogeneous'
    """
    region = region_sites(sites)
    simulations = whole_number(simulations, "simulations", 2, limits.SIMULATIONS)
    names = [
        family_name(name) for name in ([candidates] if isinstance(candidates, str) else candidates)
    ]
    if unfit := [name for name in names if name not in THREE_PARAMETER]:
        raise InputError(
            f"Z cannot test '{unfit[0]}'. Choose candidates from: {', '.join(THREE_PARAMETER)}."
        )
    lmoments = region.lmoments
    kappa, kind, simulated = simulate_homogeneous(region, simulations, seed)
    if kind != "kap":
        side, title = "high" if kind == "glo" else "low", FAMILIES[kind].title
        warn(
            "no_kappa",
            f"The L-kurtosis is too {side} for a kappa distribution, "
            f"so H and Z were simulated from the {title}.",
            ModelWarning,
        )

    observed = _statistics(region.ratios[:, :3].T[..., None], region.weights)[:3, 0]
    mean, deviation = simulated.mean(axis=1), simulated.std(axis=1, ddof=1)
    h1, h2, h3 = (
        ((observed - mean[:3]) / deviation[:3]).tolist() if len(region.n) > 1 else (0.0, 0.0, 0.0)
    )
    t3, t4 = lmoments[2:4]
    bias = mean[3] - t4
    return Assessment(
        discordancy=_discordancy(region),
        discordancy_critical=critical_discordancy(len(region.n)),
        heterogeneity=(h1, h2, h3),
        goodness_of_fit={
            name: float((lkurtosis(name, t3) - t4 + bias) / deviation[3]) for name in names
        },
        regional_lmoments=lmoments,
        kappa=kappa,
        simulated_from=kind,
        dispersion=pd.DataFrame(
            np.column_stack([observed, mean[:3], deviation[:3]]),
            ["v1", "v2", "v3"],
            ["observed", "mean", "deviation"],
        ),
    )


def choose_distribution(assessment: Assessment) -> str:
    """The candidate with the least |Z| within 1.64. Equation 6.

    Where none passes, with a warning: the kappa if one fits, else the Wakeby if one fits all five
    L-moments, else the candidate with the least |Z|.

    Parameters
    ----------
    assessment
        From `assess_region`.

    Returns
    -------
    str
        The family's name.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, section 5.2.3.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> georfa.choose_distribution(georfa.assess_region(sites, candidates=["gev", "gpa"]))
    'gev'
    """
    misfit = {name: abs(z) for name, z in assessment.goodness_of_fit.items() if np.isfinite(z)}
    nearest = min(misfit, key=misfit.__getitem__, default=assessment.simulated_from)
    if misfit.get(nearest, np.inf) <= CRITICAL_Z:
        return nearest
    lmoments = assessment.regional_lmoments
    if assessment.simulated_from == "kap":
        name, reason = "kap", ""
    elif np.isfinite(lmoments[4]) and not fit_many("wak", lmoments).substituted:
        name, reason = "wak", " and no kappa fits"
    else:
        name, reason = nearest, " and no kappa or Wakeby fits"
    warn(
        "no_family_fits",
        "No three-parameter distribution passes the goodness-of-fit test (|Z| within "
        f"{CRITICAL_Z}){reason}, so the {FAMILIES[name].title} distribution is used.",
        ModelWarning,
    )
    return name


def fit_growth_curve(sites: pd.DataFrame, distribution: str) -> Distribution:
    """The distribution with mean 1 and the region's average L-moment ratios. Equations 3 and 7.

    The averages are weighted by record length (Hosking and Wallis 1997, section 6.2).

    Parameters
    ----------
    sites
        A row a site, with n, t, t3 and t4, as `site_lmoments` gives. Rows whose `used` is false are
        skipped.
    distribution
        The family, such as "gev".

    Returns
    -------
    Distribution
        The growth curve. A site's T-year value is its mean times `quantile(1 - 1/T)`.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, section 6.2.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"n": [30, 60], "t": [0.2, 0.23], "t3": [0.16, 0.22], "t4": 0.16})
    >>> round(georfa.fit_growth_curve(sites, "gev").quantile(0.99), 2)
    2.37
    """
    lmoments = regional_lmoments(sites)
    if family_name(distribution) == "wak" and np.isnan(lmoments[4]):
        raise InputError(
            "A Wakeby growth curve needs t5 at every site. Add that column, or choose 'kap'."
        )
    return fit_distribution(distribution, lmoments)


def check_growth_curve(curve: Distribution) -> None:
    """Refuse anything but a distribution whose mean is 1, to within the rounding of published
    parameters.
    """
    if not isinstance(curve, Distribution):
        raise InputError(
            f"The curve must come from fit_growth_curve, and is a {type(curve).__name__}."
        )
    mean = curve.lmoments(1)[0]
    if not abs(mean - 1) < 0.02:
        raise InputError(
            f"A growth curve has the mean 1, and this one has {mean:.4g}. Use fit_growth_curve."
        )
