"""Dependence: how far the gauges share their storms, and so their sampling errors."""

from dataclasses import dataclass

import numpy as np

from georfa.core.gauge_tables import stack_tables
from georfa.core.progress import step
from georfa.pipeline.provenance import Findings
from georfa.pipeline.regions import Grouping
from georfa.series.correlation import Correlation, fit_correlation, shared_years
from georfa.study import Study
from georfa.surface.sampling import USUAL_YEARS, Dependence


@dataclass(frozen=True)
class Storms:
    """The correlation between the gauges in use, at each duration."""

    correlations: dict[int, Correlation]
    """Empty without series."""
    dependence: dict[int, Dependence]
    findings: Findings


def correlate_gauges(study: Study, grouping: Grouping) -> Storms:
    """Fit the correlation to the records, unless there are none."""
    correlations, findings = _correlate(grouping, study.seed)
    dependence, given = {}, study.growth.correlation
    for minutes, sites in grouping.sites.groupby("duration_min"):
        if grouping.extremes is not None:
            fitted = correlations[minutes]
            decay = (
                (fitted.peak, fitted.range_km, fitted.power)
                if given is None
                else (given, np.inf, 1.0)
            )
            rows = grouping.extremes[grouping.extremes["duration_min"] == minutes]
            years = shared_years(rows, sites["station"])
        elif given:
            # As in the simulation of the growth curves, records of unknown years start together.
            lengths = sites["n"].fillna(USUAL_YEARS).to_numpy()
            decay, years = (given, np.inf, 1.0), np.arange(lengths.max()) < lengths[:, None]
        else:
            continue
        dependence[int(minutes)] = Dependence.of(sites["station"], years, *decay)
    return Storms(correlations, dependence, findings)


def _correlate(grouping: Grouping, seed: int) -> tuple[dict[int, Correlation], Findings]:
    """The correlation between the gauges in use, at each duration."""
    if grouping.extremes is None:
        return {}, Findings()
    gauges = grouping.sites.drop_duplicates("station")
    with step("Correlating the gauges"):
        correlations = {
            int(minutes): fit_correlation(gauges, rows, seed=seed)
            for minutes, rows in grouping.extremes.groupby("duration_min")
        }
    table = stack_tables(
        (each.table for each in correlations.values()), duration_min=list(correlations)
    )
    sentences = correlations[max(correlations)].summary
    if len(correlations) > 1:
        sentences = [f"Longest duration: {sentences[0]}"]
    if len(gauges) == 1:
        return correlations, Findings()
    return correlations, Findings({"correlation": table}, {"screening": sentences})
