"""The commands. Each imports what it needs when it runs, so that all of them start quickly."""

from typing import Annotated

import typer

from georfa.cli import (
    compare,
    download,
    estimate,
    event,
    example,
    export,
    extremes,
    init,
    run,
    storm,
)
from georfa.core import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"georfa {__version__}")
        raise typer.Exit


@app.callback()
def _georfa(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Design-rainfall maps from rain-gauge records.

    To begin: georfa example golestan demo, then georfa run demo/study.toml
    """


for command in (
    run.run,
    estimate.estimate,
    storm.storm,
    event.event,
    export.export,
    compare.compare,
    example.example,
    init.init,
    extremes.extremes,
):
    app.command()(command)

_downloads = typer.Typer(
    help="Download gauge records and write a study for them.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
_downloads.command()(download.ghcn)
app.add_typer(_downloads, name="download")
