"""The family of each region's curve: chosen by Z, or forced and then tested."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Floats
from georfa.core.text import name_regions
from georfa.errors import GeorfaWarning, ModelWarning, collect_warnings, warn
from georfa.frequency.assessment import CANDIDATES, Assessment, choose_distribution
from georfa.frequency.distributions import Distribution
from georfa.regions.regional_tests import DurationKey

Assessments = dict[tuple[str, DurationKey], Assessment]


Cells = Iterable[tuple[str, int]]


def by_durations(cells: Cells) -> dict[tuple[int, ...], tuple[str, ...]]:
    """Pairs of a region and a duration, as the regions that have each set of durations."""
    durations, regions = defaultdict(set), defaultdict(list)
    for region, minutes in cells:
        durations[region].add(int(minutes))
    for region, own in durations.items():
        regions[tuple(sorted(own))].append(region)
    return {own: tuple(names) for own, names in regions.items()}


def warn_of_cells(code: str, message: str, short: str, cells: Cells, scope: str = "region") -> None:
    """A warning that goes with the values of some regions, each at some durations."""
    for own, regions in by_durations(cells).items():
        warn(code, message, ModelWarning, short=short, scope=scope, regions=regions, durations=own)


def warn_once(collected: Iterable[tuple[str, list[GeorfaWarning]]]) -> None:
    """Pass on what many regions warned of, each thing once."""
    regions = defaultdict(list)
    for region, warnings in collected:
        for warning in warnings:
            regions[warning._notice, type(warning)].append(region)
    for (notice, category), names in regions.items():
        named = name_regions(list(dict.fromkeys(names)))
        warn(notice.code, f"In {named}: {notice.detail}", category)


def choose_families(
    regions: list[str],
    durations: list[int],
    assessments: Assessments,
    given: str | None,
    *,
    shared: bool,
) -> NDArray[np.str_]:
    """A family for each region and duration, or with `shared` one a region. Equation 6."""
    families, told = np.full((len(regions), len(durations)), given or "", dtype="U8"), []
    for row, region in enumerate([] if given else regions):
        tests = [assessments[region, minutes] for minutes in durations]
        with collect_warnings() as collected:
            families[row] = list(
                map(choose_distribution, [_over_durations(tests)] if shared else tests)
            )
        told.append((region, collected))
    warn_once(told)
    return families


def _over_durations(tests: list[Assessment]) -> Assessment:
    """One assessment that speaks for several: each family's mean |Z|, and no kappa unless all have
    one.
    """
    abs_z = {
        name: float(np.mean([abs(test.goodness_of_fit[name]) for test in tests]))
        for name in tests[0].goodness_of_fit
    }
    without_kappa = [test for test in tests if test.simulated_from != "kap"]
    if len(tests) > 1 and without_kappa:
        # Five moments pin a Wakeby too loosely for it to vary smoothly with duration.
        return replace(
            without_kappa[0], goodness_of_fit=abs_z, regional_lmoments=np.full(5, np.nan)
        )
    return replace(tests[0], goodness_of_fit=abs_z)


def best_overall_family(assessments: Assessments, sites: pd.DataFrame) -> str:
    """The candidate with the least mean |Z| over all regions, weighted by their station-years.
    Equation 6b.
    """
    years = sites.groupby(["region", "duration_min"])["n"].sum()
    return min(
        CANDIDATES,
        key=lambda name: sum(
            weight * abs(assessments[key].goodness_of_fit[name]) for key, weight in years.items()
        ),
    )


def abs_z(curve: Distribution, tests: Assessment, simulated_shapes: Floats) -> float:
    """|Z| of a curve's family in a region, or 0 for one that fits its t4 by design.

    A family with no Z of its own is judged as Z judges: by the first L-moment ratio that it is not
    fitted to, against regions simulated from it.
    """
    if curve.name in tests.goodness_of_fit:
        return abs(tests.goodness_of_fit[curve.name])
    if len(curve.parameters) > 3:
        return 0.0
    order = len(curve.parameters)
    simulated = simulated_shapes[:, order - 2]
    return float(abs(simulated.mean() - tests.regional_lmoments[order]) / simulated.std())
