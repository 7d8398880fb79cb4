"""From a study to an atlas: a module for each step, and `run`, which calls them in order."""

from pathlib import Path

from georfa.atlas import Atlas
from georfa.core.parallel import use_workers
from georfa.errors import collect_warnings, warn_again
from georfa.outputs.storage import replacing
from georfa.pipeline.growth import fit_growth_curves
from georfa.pipeline.index import fit_index
from georfa.pipeline.model import build_model
from georfa.pipeline.read import read_inputs
from georfa.pipeline.regions import group_gauges
from georfa.pipeline.screen import screen_records
from georfa.pipeline.validate import validate_model
from georfa.pipeline.write import write_atlas
from georfa.study import Study, source_folder


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
) -> Atlas:
    """DOC"""
    if not isinstance(study, Study):
        study = Study.open(study)
    out = source_folder(study) / "atlas" if out is None else Path(out)

    with collect_warnings() as warnings, replacing(out) as folder, use_workers(workers, scheduler):
        inputs = read_inputs(study)
        screening = screen_records(inputs)
        grouping = group_gauges(study, inputs)
        growth = fit_growth_curves(study, inputs, grouping)
        index = fit_index(study, inputs, grouping)
        model = build_model(study, inputs, grouping, growth, index)
        validation = validate_model(study, inputs, grouping, growth, index)

        findings = inputs.findings + screening + grouping.findings + growth.findings
        findings += index.findings + model.findings + validation
        write_atlas(folder, study, inputs, model.design, findings, warnings=warnings, report=report)

    warn_again({str(warning): warning for warning in warnings}.values())
    return Atlas.open(out)
