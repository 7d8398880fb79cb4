"""Dependence: how far the gauges share their storms, and so their sampling errors."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.gauge_tables import stack_tables
from georfa.core.periods import duration_label
from georfa.core.progress import step
from georfa.errors import collect_warnings, warn_again
from georfa.method import parameters
from georfa.pipeline.provenance import Findings
from georfa.pipeline.regions import Grouping
from georfa.series.correlation import Correlation, fit_correlation, shared_years
from georfa.study import Study
from georfa.surface.sampling import Dependence


@dataclass(frozen=True)
class IntersiteDependence:
    """The correlation between the gauges in use, at each duration."""

    correlations: dict[int, Correlation]
    """Empty without series."""
    dependence: dict[int, Dependence]
    findings: Findings


def correlate_gauges(study: Study, grouping: Grouping) -> IntersiteDependence:
    """Fit the correlation to the records, unless there are none."""
    indexed = grouping.gauges.indexed()
    extremes = grouping.gauges.extremes_of(indexed)
    correlations, findings = _correlate(
        indexed, extremes, grouping.gauges.plan.derived_durations, study.seed
    )
    dependence, given = {}, study.growth.correlation
    for minutes, sites in indexed.groupby("duration_min"):
        if extremes is not None:
            fitted = correlations[minutes]
            decay = (
                (fitted.peak, fitted.range_km, fitted.power)
                if given is None
                else (given, np.inf, 1.0)
            )
            rows = extremes[extremes["duration_min"] == minutes]
            years = shared_years(rows, sites["station"])
        elif given:
            # As in the simulation of the growth curves, records of unknown years start together.
            lengths = sites["n"].fillna(parameters.USUAL_RECORD_YEARS).to_numpy()
            decay, years = (given, np.inf, 1.0), np.arange(lengths.max()) < lengths[:, None]
        else:
            continue
        dependence[int(minutes)] = Dependence.of(sites["station"], years, *decay)
    return IntersiteDependence(correlations, dependence, findings)


def _correlate(
    sites: pd.DataFrame, extremes: pd.DataFrame | None, derived: Collection[int], seed: int
) -> tuple[dict[int, Correlation], Findings]:
    """The correlation between the gauges in use, at each duration."""
    if extremes is None:
        return {}, Findings()
    gauges, correlations = sites.drop_duplicates("station"), {}
    with step("Correlating the gauges"):
        for minutes, rows in extremes.groupby("duration_min"):
            with collect_warnings() as warnings:
                correlations[int(minutes)] = fit_correlation(gauges, rows, seed=seed)
            # A few recording gauges often share too few years to tell.
            warn_again([] if minutes in derived else warnings)
    table = stack_tables(
        (each.table for each in correlations.values()), duration_min=list(correlations)
    )
    longest = max(correlations.keys() - derived)
    sentences = correlations[longest].summary
    if len(correlations) > 1:
        which = "Longest duration" if longest == max(correlations) else duration_label(longest)
        sentences = [f"{which}: {sentences[0]}"]
    if len(gauges) == 1:
        return correlations, Findings()
    return correlations, Findings({"correlation": table}, {"screening": sentences})
