"""Growth: curves fitted by region, pooled around each point, or taken as published."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from georfa.core.gauge_tables import in_region_order
from georfa.core.polygons import Area, within_180
from georfa.core.progress import step
from georfa.errors import InputError
from georfa.frequency.distributions import FAMILIES
from georfa.frequency.shape_prior import prior_sentence, record_weight
from georfa.growth.bounds import Simulation, rising_lower_bounds
from georfa.growth.families import best_overall_family, choose_families
from georfa.growth.field import tabulated_periods
from georfa.growth.fitting import GrowthFit, fit_growth, split_pools
from georfa.growth.gauge_curves import influence_field, varying_field
from georfa.growth.pooling import Pooling, RegionOfInfluence
from georfa.growth.published import needed_curves, published_growth
from georfa.growth.uncertainty import YearlyErrors, correlation_exponent, yearly_errors
from georfa.method import parameters
from georfa.model.quantile_model import Adjustments
from georfa.pipeline.adjustments import smooths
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

    names = in_region_order(grouping.regions.labels.unique())
    simulation = Simulation(
        periods=tabulated_periods(study.return_periods),
        mapped=study.return_periods,
        tail=inputs.adjustments.quantity.tail,
        simulations=study.growth.simulations,
        seed=study.seed,
        correlations=storms.correlations,
        given_correlation=study.growth.correlation,
    )
    # A catchment is in one region or another. Nothing lies between them to be blended.
    blend = study.growth.borders == "blend" and not inputs.adjustments.quantity.is_flow
    if inputs.published_curves is None:
        fit = _fitted(study, inputs.adjustments, grouping, names, simulation, blend=blend)
        fit = replace(fit, field=rising_lower_bounds(fit.field))
    else:
        source = study.growth.curves
        name = str(source) if isinstance(source, Path) else "The table of growth curves"
        curves = needed_curves(
            inputs.published_curves, name, names, inputs.adjustments.fitted_durations
        )
        periods = tabulated_periods([*study.return_periods, *curves["return_period"].unique()])
        fit = published_growth(
            curves, grouping.sites, names, replace(simulation, periods=periods), blend=blend
        )
    if (polygons := grouping.regions.polygons) is not None:
        areas = [Area(within_180(shape)) for shape in polygons.set_index("region").geometry[names]]
        fit = replace(fit, field=replace(fit.field, polygons=areas))
    shares = np.zeros(1) if fit.pooling is None else fit.pooling.prior_shares
    caveats = (
        [prior_sentence(shares.max())]
        if np.median(shares) >= parameters.NOTABLE_PRIOR_SHARE
        else []
    )
    return Growth(fit, simulation, Findings(fit.tables, {"regions": fit.summary}, caveats))


def _fitted(
    study: Study,
    adjustments: Adjustments,
    grouping: Grouping,
    names: list[str],
    simulation: Simulation,
    *,
    blend: bool,
) -> GrowthFit:
    settings, sites, assessments = study.growth, grouping.sites, grouping.regions.assessments
    if settings.method == "influence" and (
        adjustments.quantity.is_flow or not grouping.gauges.located
    ):
        raise InputError(
            '[growth] method = "influence" is for rainfall at gauges with coordinates. Remove it.'
        )
    smooth, durations = smooths(study, adjustments), adjustments.dense_durations
    records: dict[int, YearlyErrors] = {}
    if grouping.extremes is not None:
        records, powers = _yearly_errors(sites, grouping.extremes, simulation)
        simulation = replace(simulation, exponents=powers)
    # The prior and the pools around gauges are for heavy rain, and hard borders ask for the
    # classical curves.
    modern = blend and adjustments.quantity.is_heavy_rainfall and settings.method == "regions"
    few = grouping.gauges.are_few
    varying = modern and grouping.gauges.located and not few
    distribution = settings.distribution
    if distribution == "auto" and few and adjustments.quantity.is_heavy_rainfall:
        distribution = parameters.USUAL_FAMILY
    families = choose_families(names, durations, assessments, distribution, shared=smooth or few)
    weights = np.ones(families.shape)
    for (name, minutes), pool in split_pools(sites, records).items():
        cell = names.index(name), durations.index(minutes)
        if varying or (modern and few and len(FAMILIES[families[cell]].parameters) == 3):
            weights[cell] = record_weight(simulation.independent_years(*pool))
    pooling = Pooling(
        regions=names,
        durations=durations,
        families=families,
        influence_family=None,
        tail=adjustments.quantity.tail,
        smooth=smooth,
        blend=blend,
        varying=varying,
        shape_weights=weights,
        influence=RegionOfInfluence(sites),
    )
    forced = settings.distribution != "auto"
    regional = fit_growth(sites, records, assessments, pooling, simulation, forced=forced)
    regional = replace(regional, summary=[*regional.summary, *_describe(pooling)])
    if varying:
        with step("Fitting a curve to each gauge"):
            field = varying_field(sites, records, regional, pooling, simulation)
        return replace(regional, field=field)
    if settings.method != "influence":
        return regional

    family = distribution
    if family == "auto":
        family = best_overall_family(assessments, sites)
    pooling = replace(pooling, influence_family=family)
    return GrowthFit(
        field=influence_field(sites, records, regional.field, pooling, simulation),
        tables={name: table for name, table in regional.tables.items() if name != "quantiles"},
        pooling=pooling,
        summary=[
            f"Estimates use a {FAMILIES[family].title} curve pooled around each point. "
            "The regions and their curves are kept as a check."
        ],
    )


def _yearly_errors(
    sites: pd.DataFrame, extremes: pd.DataFrame, simulation: Simulation
) -> tuple[dict[int, YearlyErrors], dict[int, float]]:
    """By duration: each year's part in the gauges' errors, and for maxima the
    `correlation_exponent`.
    """
    records, powers = {}, {}
    for minutes, rows in extremes.groupby("duration_min"):
        own = sites[sites["duration_min"] == minutes]
        records[minutes] = yearly_errors(rows, own["station"])
        if simulation.tail == "upper":
            powers[minutes] = correlation_exponent(
                own, records[minutes], simulation.correlations[minutes]
            )
    return records, powers


def _describe(pooling: Pooling) -> list[str]:
    sentences = []
    if pooling.varying:
        sentences.append(
            "An estimate's growth curve lies between its region's and that of the gauges around it."
        )
    if (share := pooling.prior_shares.max()) > 0:
        sentences.append(prior_sentence(share))
    return sentences
