"""Growth: curves fitted by region, pooled around each point, or taken as published."""

from dataclasses import dataclass, replace
from pathlib import Path

from georfa.core.gauge_tables import in_region_order, stack_tables
from georfa.core.polygons import Area
from georfa.core.progress import step
from georfa.errors import InputError
from georfa.frequency.distributions import FAMILIES
from georfa.growth.bounds import Simulation
from georfa.growth.field import tabulated_periods
from georfa.growth.fitting import GrowthFit, best_overall_family, choose_families, fit_growth
from georfa.growth.pooling import Pooling, influence_field
from georfa.growth.published import needed_curves, published_growth
from georfa.model.design import Rules
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.pipeline.rules import smooths
from georfa.series.correlation import Correlation, fit_correlation
from georfa.study import Study


@dataclass(frozen=True)
class Growth:
    """The growth curves with their bounds."""

    fit: GrowthFit
    findings: Findings


def fit_growth_curves(study: Study, inputs: Inputs, grouping: Grouping) -> Growth:
    """Fit the curves, and simulate their errors with the correlation that the records show."""
    correlations, dependence = _correlate(grouping, study.seed)
    names = in_region_order(grouping.regions.labels.unique())
    simulation = Simulation(
        periods=tabulated_periods(study.return_periods),
        mapped=study.return_periods,
        tail=inputs.rules.quantity.tail,
        simulations=study.growth.simulations,
        seed=study.seed,
        correlations=correlations,
        given_correlation=study.growth.correlation,
    )
    # A catchment is in one region or another. Nothing lies between them to be blended.
    blend = study.growth.borders == "blend" and not inputs.rules.quantity.is_flow
    if inputs.published_curves is None:
        fit = _fitted(study, inputs.rules, grouping, names, simulation, blend=blend)
    else:
        source = study.growth.curves
        name = str(source) if isinstance(source, Path) else "The table of growth curves"
        curves = needed_curves(inputs.published_curves, name, names, inputs.rules.fitted_durations)
        periods = tabulated_periods([*study.return_periods, *curves["return_period"].unique()])
        fit = published_growth(
            curves, grouping.sites, names, replace(simulation, periods=periods), blend=blend
        )
    if (polygons := grouping.regions.polygons) is not None:
        areas = [Area(shape) for shape in polygons.set_index("region").geometry[names]]
        fit = replace(fit, field=replace(fit.field, polygons=areas))
    return Growth(fit, dependence + Findings(fit.tables, {"regions": fit.summary}))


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
    return correlations, Findings({"correlation": table}, {"screening": sentences})


def _fitted(
    study: Study,
    rules: Rules,
    grouping: Grouping,
    names: list[str],
    simulation: Simulation,
    *,
    blend: bool,
) -> GrowthFit:
    settings, sites, assessments = study.growth, grouping.sites, grouping.regions.assessments
    if settings.method == "influence" and (rules.quantity.is_flow or not grouping.gauges.located):
        raise InputError(
            '[growth] method = "influence" is for rainfall at gauges with coordinates. Remove it.'
        )
    smooth, durations = smooths(study, rules), rules.fitted_durations
    pooling = Pooling(
        regions=names,
        durations=durations,
        families=choose_families(
            names, durations, assessments, settings.distribution, shared=smooth
        ),
        influence_family=None,
        tail=rules.quantity.tail,
        smooth=smooth,
        blend=blend,
    )
    regional = fit_growth(sites, grouping.extremes, assessments, pooling, simulation)
    if settings.method != "influence":
        return regional
    family = settings.distribution
    if family == "auto":
        family = best_overall_family(assessments, sites)
    pooling = replace(pooling, influence_family=family)
    return GrowthFit(
        field=influence_field(sites, grouping.extremes, regional.field, pooling, simulation),
        tables={name: table for name, table in regional.tables.items() if name != "quantiles"},
        pooling=pooling,
        summary=[
            f"Estimates use a {FAMILIES[family].title} curve pooled around each point. "
            "The regions and their curves are kept as a check."
        ],
    )
