"""A study's model, with no validation and no files, for the benchmarks that fit many."""

from georfa.pipeline.growth import fit_growth_curves
from georfa.pipeline.index import fit_index
from georfa.pipeline.model import build_model
from georfa.pipeline.read import read_inputs
from georfa.pipeline.regions import group_gauges


def fit_design(study):
    """The model, and the tables of the steps that made it."""
    inputs = read_inputs(study)
    grouping = group_gauges(study, inputs)
    growth = fit_growth_curves(study, inputs, grouping)
    index = fit_index(study, inputs, grouping)
    model = build_model(study, inputs, grouping, growth, index)
    return model.design, grouping.findings + growth.findings + index.findings + model.findings
