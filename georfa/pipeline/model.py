"""Model: index and growth as one function of place, and the quantiles at the gauges themselves."""

from dataclasses import dataclass

from georfa.model.quantile_model import QuantileModel
from georfa.pipeline.derived_durations import Parts
from georfa.pipeline.provenance import Findings
from georfa.pipeline.quantiles import gauge_quantiles
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.study import Study
from georfa.surface.fitting import thin_network


@dataclass(frozen=True)
class Model:
    """What answers every question."""

    design: QuantileModel
    findings: Findings


def build_model(
    study: Study,
    inputs: Inputs,
    grouping: Grouping,
    parts: Parts,
    *,
    cautions: tuple[str, ...] = (),
) -> Model:
    """Put index, growth and rules together, over the area of the gauges that were used."""
    coverage, growth, index = inputs.coverage, parts.growth, parts.index
    own, tables = gauge_quantiles(study, grouping, growth.fit, inputs.adjustments, parts.at_gauges)
    if index.fit is not None:
        cautions = (*thin_network(index.fit, inputs.adjustments.dense_durations), *cautions)
    design = QuantileModel(
        surfaces=None if index.fit is None else index.fit.surfaces,
        growth=growth.fit.field,
        coverage=None
        if coverage is None
        else coverage.of_gauges(grouping.sites.drop_duplicates("station")),
        adjustments=inputs.adjustments,
        gauges=own,
        cautions=cautions,
    )
    return Model(design, Findings(tables))
