"""From assessed regions to their distributions, growth curves, error bounds and gauge quantiles."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Mask
from georfa.core.gauge_tables import stack_tables
from georfa.core.parallel import run_tasks
from georfa.core.text import name_regions
from georfa.errors import GeorfaWarning, InputError, ModelWarning, collect_warnings, warn
from georfa.frequency.assessment import (
    CANDIDATES,
    HETEROGENEOUS_H1,
    Assessment,
    choose_distribution,
)
from georfa.frequency.at_site import compare_at_site
from georfa.frequency.diagram import average_weighted_distance
from georfa.frequency.distributions import Distribution, fit_distribution
from georfa.growth.bounds import Simulation, add_bounds
from georfa.growth.field import GrowthField
from georfa.growth.pooling import Pooling
from georfa.regions.evidence import DurationKey
from georfa.series.correlation import shared_years

Assessments = dict[tuple[str, DurationKey], Assessment]

HETEROGENEOUS_NOTE = "the region is heterogeneous (H1 of 2 or more)"


@dataclass(frozen=True)
class GrowthFit:
    """The growth field, and the tables that describe it."""

    field: GrowthField
    tables: dict[str, pd.DataFrame]
    """Regions, growth and, unless the curves are published, gauge quantiles before the interval
    factor.
    """
    pooling: Pooling | None = None
    summary: list[str] = dataclasses.field(default_factory=list)


@dataclass
class _Pool:
    """One region at one duration."""

    region: str
    duration: int
    sites: pd.DataFrame
    years: Mask | None
    curve: Distribution
    tests: Assessment


class RegionalWarnings:
    """Gathers what many regions warn of, so that each thing is said once."""

    def __init__(self) -> None:
        self._regions: dict[tuple[str, type[GeorfaWarning]], dict[str, None]] = defaultdict(dict)

    def add(self, region: str, collected: list[GeorfaWarning]) -> None:
        for warning in collected:
            self._regions[str(warning), type(warning)][region] = None

    def publish(self) -> None:
        for (message, category), regions in self._regions.items():
            warn(f"In {name_regions(list(regions))}: {message}", category)


def choose_families(
    regions: list[str],
    durations: list[int],
    assessments: Assessments,
    distribution: str,
    *,
    shared: bool,
) -> NDArray[np.str_]:
    """A family for each region and duration.

    With `shared` one a region, as a change would kink its IDF curves.
    """
    families = np.full((len(regions), len(durations)), distribution, dtype="U8")
    if distribution != "auto":
        return families
    warnings = RegionalWarnings()
    for row, region in enumerate(regions):
        tests = [assessments[region, minutes] for minutes in durations]
        with collect_warnings() as collected:
            families[row] = (
                choose_distribution(_over_durations(tests))
                if shared
                else list(map(choose_distribution, tests))
            )
        warnings.add(region, collected)
    warnings.publish()
    return families


def _over_durations(tests: list[Assessment]) -> Assessment:
    """One assessment that speaks for several: each family's mean |Z|, and no kappa unless all have
    one.
    """
    misfit = {
        name: float(np.mean([abs(test.goodness_of_fit[name]) for test in tests]))
        for name in tests[0].goodness_of_fit
    }
    without_kappa = [test for test in tests if test.simulated_from != "kap"]
    if len(tests) > 1 and without_kappa:
        # Five moments pin a Wakeby too loosely for it to vary smoothly with duration.
        return replace(
            without_kappa[0], goodness_of_fit=misfit, regional_lmoments=np.full(5, np.nan)
        )
    return replace(tests[0], goodness_of_fit=misfit)


def best_overall_family(assessments: Assessments, sites: pd.DataFrame) -> str:
    """The candidate with the least mean |Z| over all regions, weighted by their station-years."""
    years = sites.groupby(["region", "duration_min"])["n"].sum()
    return min(
        CANDIDATES,
        key=lambda name: sum(
            weight * abs(assessments[key].goodness_of_fit[name]) for key, weight in years.items()
        ),
    )


def fit_growth(
    sites: pd.DataFrame,
    extremes: pd.DataFrame | None,
    assessments: Assessments,
    pooling: Pooling,
    simulation: Simulation,
) -> GrowthFit:
    """Fit and simulate every region at every duration."""
    warnings = RegionalWarnings()
    ratios = pooling.regional_ratios(sites)
    records = {} if extremes is None else _split_extremes(extremes, sites)
    pools = []
    groups = dict(list(sites.groupby(["region", "duration_min"])))
    for (row, column), family in np.ndenumerate(pooling.families):
        key = pooling.regions[row], pooling.durations[column]
        with collect_warnings() as collected:
            curve = _fit_curve(key[0], str(family), ratios[row, column, :-1], groups[key])
        warnings.add(key[0], collected)

        years = shared_years(records[key], groups[key]["station"]) if records else None
        pools.append(_Pool(*key, groups[key], years, curve, assessments[key]))

    growth = pooling.field(sites, simulation.periods)
    tables: dict[str, list[pd.DataFrame]] = defaultdict(list)
    rows = []
    results = run_tasks(
        partial(_analyse, simulation), pools, description="Simulating error bounds", distribute=True
    )
    for pool, (parts, distances, collected) in zip(pools, results, strict=True):
        row, column = pooling.regions.index(pool.region), pooling.durations.index(pool.duration)
        curves = growth.curves[row, :, column]
        curves[:] = add_bounds(curves[0], simulation.periods, parts["growth"], pooling.tail)
        growth.supported_years[row] = min(growth.supported_years[row], pool.sites["n"].sum())
        if pool.tests.heterogeneity[0] >= HETEROGENEOUS_H1:
            growth.region_notes[row] = HETEROGENEOUS_NOTE
        warnings.add(pool.region, collected)
        for name, table in parts.items():
            tables[name].append(simulation.mapped_rows(table))
        rows.append(_region_row(pool, growth.region_codes[row], ratios[row, column], distances))
    warnings.publish()
    keys: dict[str, list[Any]] = {
        "region": [pool.region for pool in pools],
        "duration_min": [pool.duration for pool in pools],
    }
    joined = {name: stack_tables(parts, **keys) for name, parts in tables.items()}
    regions = pd.DataFrame(rows)
    return GrowthFit(growth, {"regions": regions, **joined}, pooling, _summary(regions))


def _split_extremes(
    extremes: pd.DataFrame, sites: pd.DataFrame
) -> dict[tuple[str, int], pd.DataFrame]:
    labelled = extremes.merge(
        sites[["station", "duration_min", "region"]], on=["station", "duration_min"]
    )
    return dict(list(labelled.groupby(["region", "duration_min"])))


def _fit_curve(region: str, family: str, ratios: Floats, sites: pd.DataFrame) -> Distribution:
    try:
        if family == "wak" and np.isnan(ratios[3]):
            raise InputError("A Wakeby curve needs the column t5.")
        return fit_distribution(family, [1, *ratios])
    except InputError as error:
        raise InputError(
            f"[growth] distribution, in region {region} ({len(sites)} gauges): {error}"
        ) from None


def _analyse(
    simulation: Simulation, pool: _Pool
) -> tuple[dict[str, pd.DataFrame], dict[str, float], list[GeorfaWarning]]:
    with collect_warnings() as collected:
        accuracy = simulation.run(pool.curve, pool.sites, pool.years, pool.tests)
        # One gauge's record cannot pin four or five parameters.
        at_site_family = "gev" if pool.curve.name in ("kap", "wak") else pool.curve.name
        comparison = compare_at_site(
            pool.curve,
            pool.sites,
            simulation.mapped,
            tail=simulation.tail,
            distribution=at_site_family,
        )
        distances = average_weighted_distance(pool.sites)
    tables = {
        "growth": accuracy.growth,
        "quantiles": simulation.mapped_rows(accuracy.sites),
        "at_site": comparison.sites.assign(distribution=at_site_family),
        "regional_against_at_site": comparison.summary,
    }
    return tables, distances, collected


def _region_row(
    pool: _Pool, code: int, ratios: Floats, distances: dict[str, float]
) -> dict[str, object]:
    test = pool.tests
    return {
        "region": pool.region,
        "duration_min": pool.duration,
        "n_stations": len(pool.sites),
        **dict(zip(("h1", "h2", "h3"), test.heterogeneity, strict=True)),
        **{f"z_{name}": z for name, z in test.goodness_of_fit.items()},
        "distribution": pool.curve.name,
        "parameters": describe_parameters(pool.curve),
        "homogeneity": test.homogeneity,
        "code": code,
        "station_years": int(pool.sites["n"].sum()),
        "n_discordant": int((test.discordancy > test.discordancy_critical).sum()),
        "discordancy_critical": test.discordancy_critical,
        **dict(zip(("t", "t3", "t4", "t5"), ratios, strict=False)),
        **({"zero_fraction": ratios[-1]} if "zero_fraction" in pool.sites else {}),
        **{f"awd_{name}": distance for name, distance in distances.items()},
    }


def describe_parameters(curve: Distribution) -> str:
    """Such as "xi=0.8 alpha=0.3 k=-0.1"."""
    return " ".join(f"{name}={value:.6g}" for name, value in curve.parameters.items())


def _summary(regions: pd.DataFrame) -> list[str]:
    heterogeneous = regions[regions["h1"] >= HETEROGENEOUS_H1]
    if len(heterogeneous):
        names = list(heterogeneous["region"].unique())
        partly = " at one duration or more" if regions["duration_min"].nunique() > 1 else ""
        warn(
            f"Heterogeneous{partly} (H1 of 2 or more, at most {heterogeneous['h1'].max():.1f}): "
            f"{name_regions(names)}. "
            "One growth curve fits such a region less well, and its bounds are widened for that.",
            ModelWarning,
        )
    counts = regions.drop_duplicates(["region", "distribution"])["distribution"].value_counts()
    return [
        "Distributions, with their number of regions: "
        + ", ".join(f"{name} {count}" for name, count in counts.items())
        + "."
    ]
