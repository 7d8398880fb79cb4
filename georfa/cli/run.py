"""georfa run."""

from pathlib import Path
from typing import Annotated

import typer

from georfa.cli.printing import say, say_items
from georfa.core.memory import no_collection


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The atlas folder. Default: atlas, beside the study."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="A Dask scheduler for the simulations and raster tiles."
        ),
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Leave out the figures and the HTML report.")
    ] = False,
) -> None:
    """Turn a study's gauges into an atlas folder."""
    from georfa.core.parallel import use_helpers
    from georfa.core.progress import show_progress
    from georfa.errors import collect_warnings

    # Started first, the helpers load their libraries while this process loads its own.
    modules = ["georfa.pipeline", *([] if no_report else ["georfa.outputs.figures"])]
    with use_helpers(modules, workers=workers):
        with no_collection():
            from georfa.outputs.tables import excel_would_garble
            from georfa.pipeline import run as run_study

        with show_progress(), collect_warnings() as collected:
            atlas = run_study(
                study, out=out, workers=workers, scheduler=scheduler, report=not no_report
            )
    say(f"{atlas.title}\n")
    for section, sentences in atlas.metadata["summary"].items():
        say_items(section.capitalize(), sentences)
    say_items("\nWarnings", [str(warning) for warning in collected], error=True)
    if excel_would_garble(atlas.table("stations"), ".csv"):
        say(
            "\nExcel garbles some of the names in the UTF-8 files of tables/. For a workbook:\n"
            f'georfa export "{atlas.path}" --out tables.xlsx'
        )
    say(
        f"\nWrote the atlas to {atlas.path}"
        + ("" if no_report else "\nStart with report.html there.")
    )
