"""Write: the model and its tables, then all the outputs that are made from them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from georfa.core.grid import Grid
from georfa.core.parallel import run_tasks
from georfa.core.progress import step
from georfa.core.text import counted, relative_path, share_text
from georfa.errors import (
    GeorfaWarning,
    ModelWarning,
    collect_warnings,
    notices_of,
    warn,
    warn_again,
)
from georfa.model import format_1, format_2
from georfa.model.adjustments import Adjustments
from georfa.model.quantile_model import CROSSING
from georfa.model.stored import (
    StoredAtlas,
    checksum,
    latest_format,
    notice_table,
    with_files,
    write_manifest,
)
from georfa.outputs.drawing import Drawing
from georfa.outputs.rasters import write_rasters
from georfa.outputs.tables import write_table
from georfa.outputs.tiles import Tally
from georfa.outputs.vectors import write_geopackage
from georfa.pipeline.description import describe
from georfa.pipeline.provenance import Findings, Fit, atlas_notices, atlas_title, plain_settings
from georfa.pipeline.read import Inputs
from georfa.study import Study, source_folder


def write_atlas(
    folder: Path,
    study: Study,
    inputs: Inputs,
    fit: Fit,
    *,
    warnings: Sequence[GeorfaWarning],
    drawing: Drawing | None,
) -> None:
    """Fill an empty folder with an atlas. `warnings` are those of the earlier steps.

    With no `drawing` there are no figures and no report.
    """
    found = [*fit.findings.notices, *notices_of(warnings)]
    model = replace(fit.model, notices=atlas_notices(study, fit.plan, fit.model.adjustments, found))
    latest_format.write_model(model, folder)
    format_1.write_coast(inputs.covariates.coastlines, folder)
    format_2.write_map_layers(inputs.map_layers, folder)
    method = describe(study, fit, inputs.grid)
    findings = fit.findings + Findings({"method": method.table()}, {"method": method.summary})
    paths = [(table, folder / "tables" / f"{name}.csv") for name, table in findings.tables.items()]
    list(run_tasks(lambda pair: write_table(*pair), paths, description="Writing the tables"))
    home = source_folder(study)
    metadata_with = partial(
        format_1.stored_metadata,
        title=atlas_title(study, model),
        seed=study.seed,
        adjustments=model.adjustments,
        settings=plain_settings(study, home),
        inputs={relative_path(path, home): checksum(path) for path in inputs.files},
        grid=inputs.grid,
        basis=list(dict.fromkeys(each.detail for each in model.notices if each.level == "basis")),
        methods=method.paragraphs(),
        finest_step_min=inputs.gauges.records.finest_step,
    )
    # The outputs read the tables as they were written, so that a later export gives the same.
    metadata = with_files(
        metadata_with(summary=findings.summary, repaired_cells=None, warnings=[]), folder
    )
    atlas = StoredAtlas(folder, metadata, model)

    with collect_warnings() as collected:
        summary, repaired_cells = findings.summary, None
        if inputs.grid is not None:
            tally = write_rasters(atlas, inputs.grid, folder / "rasters")
            summary = summary | {"grid": _report_cells(inputs.grid, tally, model.adjustments)}
            repaired_cells = tally.repaired_cells
        if drawing is not None:
            drawing.begin(atlas)
        with step("Writing the GeoPackage"):
            write_geopackage(atlas)

        def so_far() -> dict[str, Any]:
            messages = list(dict.fromkeys(map(str, [*warnings, *collected])))
            described = metadata_with(
                summary=summary, repaired_cells=repaired_cells, warnings=messages
            )
            # The report reads only the tables, so the later files are summed once, in the manifest.
            return described | {key: metadata[key] for key in ("format_version", "files")}

        if drawing is not None:
            # Only these need matplotlib, which is slow to load.
            from georfa.outputs.content import AtlasContent
            from georfa.outputs.figures import list_figures
            from georfa.outputs.report import draft_report

            content = AtlasContent(StoredAtlas(folder, so_far(), model))
            specs = list_figures(content)
            # First, so that no helper is idle meanwhile.
            with step("Laying out the report"):
                write_report = draft_report(content, specs)
            write_report(drawing.finish(atlas, specs), so_far()["warnings"])
        told = [each for each in model.notices if each.level == "basis"]
        table = notice_table([*told, *notices_of([*warnings, *collected])])
        write_table(table, folder / "tables" / "notices.csv")
        write_manifest(folder, so_far())
    warn_again(collected)


def _report_cells(grid: Grid, tally: Tally, adjustments: Adjustments) -> list[str]:
    for notice, count in tally.notices.items():
        if count:
            where = f"In {counted(count, 'cell')}, {share_text(count / tally.cells)} of the map"
            warn(notice.code, f"{where}: {notice.short}.", ModelWarning, scope="value")
    sentences = [f"{tally.cells:,} cells of {grid.resolution_km:.3g} km have values."]
    if len(adjustments.fitted_durations) > 1 and adjustments.quantity.is_heavy_rainfall:
        sentences.append(f"{tally.repaired_cells:,} of them were {CROSSING.short}.")
    return sentences
