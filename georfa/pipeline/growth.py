"""Growth: curves fitted by region, pooled around each point, or taken as published."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from georfa.core.gauge_tables import in_region_order
from georfa.core.polygons import Area, within_180
from georfa.core.progress import step
from georfa.errors import Notice, basis
from georfa.frequency.distributions import FAMILIES
from georfa.frequency.shape_prior import record_weight
from georfa.growth.bounds import Simulation
from georfa.growth.families import best_overall_family, by_durations, choose_families
from georfa.growth.field import tabulated_periods
from georfa.growth.fitting import GrowthFit, fit_growth, split_pools
from georfa.growth.gauge_curves import with_influence_curves, with_local_curves
from georfa.growth.pooling import Pooling, RegionOfInfluence
from georfa.growth.published import needed_curves, published_growth
from georfa.growth.uncertainty import correlation_exponent, yearly_errors
from georfa.method import parameters
from georfa.pipeline.dependence import IntersiteDependence
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.study import Study


@dataclass(frozen=True)
class Growth:
    """The growth curves with their bounds."""

    fit: GrowthFit
    simulation: Simulation
    findings: Findings


def fit_growth_curves(
    study: Study, inputs: Inputs, grouping: Grouping, storms: IntersiteDependence
) -> Growth:
    """Fit the curves, and simulate their errors with the correlation that the records show."""

    names, plan = in_region_order(grouping.regions.labels.unique()), grouping.plan
    simulation = Simulation(
        periods=tabulated_periods(study.return_periods),
        mapped=study.return_periods,
        tail=inputs.adjustments.quantity.tail,
        simulations=study.growth.simulations,
        seed=study.seed,
        correlations=storms.correlations,
        corrections=plan.corrections,
        given_correlation=study.growth.correlation,
    )
    if plan.growth == "published":
        source, durations = study.growth.curves, inputs.adjustments.fitted_durations
        name = str(source) if isinstance(source, Path) else "The table of growth curves"
        curves = needed_curves(inputs.published_curves, name, names, durations)
        periods = tabulated_periods([*study.return_periods, *curves["return_period"].unique()])
        fit = published_growth(
            curves, grouping.sites, names, replace(simulation, periods=periods), blend=plan.blend
        )
    else:
        fit = _fitted(study, inputs.adjustments.dense_durations, grouping, names, simulation)
    field = simulation.with_rising_bounds(fit.field)
    if (polygons := grouping.regions.polygons) is not None:
        areas = [Area(within_180(shape)) for shape in polygons.set_index("region").geometry[names]]
        field = replace(field, polygons=areas)
    findings = Findings(fit.tables, notices=_prior_notices(fit.pooling))
    return Growth(replace(fit, field=field), simulation, findings)


def _fitted(
    study: Study, durations: list[int], grouping: Grouping, names: list[str], simulation: Simulation
) -> GrowthFit:
    plan, sites, assessments = grouping.plan, grouping.sites, grouping.regions.assessments
    records, exponents = {}, {}
    for minutes, rows in (
        () if grouping.extremes is None else grouping.extremes.groupby("duration_min")
    ):
        own = sites[sites["duration_min"] == minutes]
        records[minutes] = yearly_errors(rows, own["station"])
        if "correlation_exponent" in plan.corrections:
            fitted = simulation.correlations[minutes]
            exponents[minutes] = correlation_exponent(own, records[minutes], fitted)
    simulation = replace(simulation, exponents=exponents)
    given = {"given": study.growth.distribution, "gev": parameters.USUAL_FAMILY}.get(plan.family)
    families = choose_families(
        names, durations, assessments, given, shared=plan.family == "least_mean_z"
    )
    weights = np.ones(families.shape)
    for (name, minutes), pool in split_pools(sites, records).items():
        cell = names.index(name), durations.index(minutes)
        # A gauge's curve moves as a GEV would, whatever its family.
        has_shape = len(FAMILIES[families[cell]].parameters) == 3
        if plan.prior == "gauge" or (plan.prior == "region" and has_shape):
            weights[cell] = record_weight(simulation.independent_years(*pool))
    pooling = Pooling(
        plan=plan,
        regions=names,
        durations=durations,
        families=families,
        tail=simulation.tail,
        shape_weights=weights,
        influence=RegionOfInfluence(sites),
    )
    fit = fit_growth(sites, records, assessments, pooling, simulation)
    if plan.growth == "regional_local":
        with step("Fitting a curve to each gauge"):
            return with_local_curves(fit, sites, records, simulation)
    if plan.growth == "influence":
        family = given or best_overall_family(assessments, sites)
        fit = replace(fit, pooling=replace(pooling, influence_family=family))
        return with_influence_curves(fit, sites, records, simulation)
    return fit


def _prior_notices(pooling: Pooling | None) -> tuple[Notice, ...]:
    """What goes with the values that owe a notable share of their shape to the prior."""
    if pooling is None:
        return ()
    shares = pooling.prior_shares
    short = f"up to {shares.max():.0%} of the curve's shape comes from a prior"
    detail = (
        f"Up to {shares.max():.0%} of the curve's shape comes from the prior of Martins and "
        "Stedinger (2000), which stabilises short records."
    )
    notable = np.argwhere(shares >= parameters.NOTABLE_PRIOR_SHARE)
    cells = [(pooling.regions[row], pooling.durations[column]) for row, column in notable]
    scope = "index" if pooling.plan.prior == "gauge" else "region"
    return tuple(
        basis("prior", short, detail, scope=scope, regions=regions, durations=durations)
        for durations, regions in by_durations(cells).items()
    )
