"""Index: the mean annual extreme at any place."""

from dataclasses import dataclass

from georfa.core.progress import step
from georfa.pipeline.dependence import Storms
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.study import Study
from georfa.surface.fitting import IndexFit, fit_surfaces


@dataclass(frozen=True)
class Index:
    """The index surfaces."""

    fit: IndexFit | None
    """None where neither a map nor a predictor can carry the gauges' means elsewhere."""
    findings: Findings


def fit_index(study: Study, inputs: Inputs, grouping: Grouping, storms: Storms) -> Index:
    """Regress the gauges' means on the covariates, and krige what is left."""
    covariates = inputs.covariates
    if not (covariates.mapped or covariates.declared or study.index.predictors):
        sentence = "With no predictor, such as catchment area, there are no ungauged estimates."
        if not inputs.rules.quantity.is_flow:
            sentence = "With no coordinates, there are estimates at the gauges alone."
        return Index(None, Findings(summary={"index": [sentence]}))
    with step("Fitting the index"):
        fit = fit_surfaces(
            grouping.sites, covariates, study.index, dependence=storms.dependence, seed=study.seed
        )
    return Index(fit, Findings(fit.tables, {"index": [*covariates.summary, *fit.summary]}))
