"""Write: the model and its tables, then all the outputs that are made from them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from georfa.core.grid import Grid
from georfa.core.parallel import run_tasks
from georfa.core.progress import step
from georfa.core.text import counted, relative_path, share_text
from georfa.errors import GeorfaWarning, ModelWarning, collect_warnings, warn, warn_again
from georfa.model.quantile_model import CROSSING_NOTE, Adjustments, QuantileModel
from georfa.model.stored import StoredAtlas, checksum, latest_format, with_files, write_manifest
from georfa.outputs.drawing import Drawing
from georfa.outputs.rasters import write_rasters
from georfa.outputs.tables import write_table
from georfa.outputs.tiles import Tally
from georfa.outputs.vectors import write_geopackage
from georfa.pipeline.provenance import Findings, atlas_title, describe_basis, plain_settings
from georfa.pipeline.read import Inputs
from georfa.study import Study, source_folder


def write_atlas(
    folder: Path,
    study: Study,
    inputs: Inputs,
    design: QuantileModel,
    findings: Findings,
    *,
    warnings: Sequence[GeorfaWarning],
    drawing: Drawing | None,
) -> None:
    """Fill an empty folder with an atlas. `warnings` are those of the earlier steps.

    With no `drawing` there are no figures and no report.
    """
    latest_format.write_model(design, folder)
    latest_format.write_coast(inputs.covariates.coastlines, folder)
    latest_format.write_map_layers(inputs.map_layers, folder)
    paths = [(table, folder / "tables" / f"{name}.csv") for name, table in findings.tables.items()]
    list(run_tasks(lambda pair: write_table(*pair), paths, description="Writing the tables"))
    home = source_folder(study)
    describe = partial(
        latest_format.stored_metadata,
        title=atlas_title(study, design),
        seed=study.seed,
        adjustments=design.adjustments,
        settings=plain_settings(study, home),
        inputs={relative_path(path, home): checksum(path) for path in inputs.files},
        grid=inputs.grid,
        basis=describe_basis(study, design.adjustments, findings),
    )
    # The outputs read the tables as they were written, so that a later export gives the same.
    metadata = with_files(
        describe(summary=findings.summary, repaired_cells=None, warnings=[]), folder
    )
    atlas = StoredAtlas(folder, metadata, design)

    with collect_warnings() as collected:
        summary, repaired_cells = findings.summary, None
        if inputs.grid is not None:
            tally = write_rasters(atlas, inputs.grid, folder / "rasters")
            summary = summary | {"grid": _report_cells(inputs.grid, tally, design.adjustments)}
            repaired_cells = tally.repaired_cells
        if drawing is not None:
            drawing.begin(atlas)
        with step("Writing the GeoPackage"):
            write_geopackage(atlas)

        def so_far() -> dict[str, Any]:
            messages = list(dict.fromkeys(map(str, [*warnings, *collected])))
            described = describe(summary=summary, repaired_cells=repaired_cells, warnings=messages)
            # The report reads only the tables, so the later files are summed once, in the manifest.
            return described | {key: metadata[key] for key in ("format_version", "files")}

        if drawing is not None:
            # Only these need matplotlib, which is slow to load.
            from georfa.outputs.content import AtlasContent
            from georfa.outputs.figures import list_figures
            from georfa.outputs.report import draft_report

            content = AtlasContent(StoredAtlas(folder, so_far(), design))
            specs = list_figures(content)
            # First, so that no helper is idle meanwhile.
            with step("Laying out the report"):
                write_report = draft_report(content, specs)
            write_report(drawing.finish(atlas, specs), so_far()["warnings"])
        write_manifest(folder, so_far())
    warn_again(collected)


def _report_cells(grid: Grid, tally: Tally, adjustments: Adjustments) -> list[str]:
    for text, count in tally.notes.items():
        if count:
            share = share_text(count / tally.cells)
            warn(
                "row_warnings",
                f"In {counted(count, 'cell')}, {share} of the map: {text}.",
                ModelWarning,
            )
    sentences = [f"{tally.cells:,} cells of {grid.resolution_km:.3g} km have values."]
    if len(adjustments.fitted_durations) > 1 and adjustments.quantity.is_heavy_rainfall:
        sentences.append(f"{tally.repaired_cells:,} of them were {CROSSING_NOTE}.")
    return sentences
