"""The family of each region's curve: chosen by Z, or forced and then tested."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georfa.core.arrays import Floats
from georfa.core.text import name_regions
from georfa.errors import GeorfaWarning, collect_warnings, warn
from georfa.frequency.assessment import CANDIDATES, CRITICAL_Z, Assessment, choose_distribution
from georfa.frequency.distributions import FAMILIES, Distribution
from georfa.regions.regional_tests import DurationKey

Assessments = dict[tuple[str, DurationKey], Assessment]


class RegionalWarnings:
    """Gathers what many regions warn of, so that each thing is said once."""

    def __init__(self) -> None:
        self._regions: dict[tuple[str, str, type[GeorfaWarning]], dict[str, None]] = defaultdict(
            dict
        )

    def add(self, region: str, collected: list[GeorfaWarning]) -> None:
        for warning in collected:
            self._regions[warning._notice.code, str(warning), type(warning)][region] = None

    def publish(self) -> None:
        for (code, message, category), regions in self._regions.items():
            warn(code, f"In {name_regions(list(regions))}: {message}", category)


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
    """The candidate with the least mean |Z| over all regions, weighted by their station-years."""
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


def rejection_note(family: str, abs_zs: list[float]) -> str:
    """What to say of a forced family, given its |Z| at each duration. Nothing if it passes."""
    if np.mean(abs_zs) <= CRITICAL_Z:
        return ""
    return (
        f"the study's {FAMILIES[family].title} distribution does not fit the records "
        f"(|Z| is above {CRITICAL_Z}), so rare values may be far off"
    )
