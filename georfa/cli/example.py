"""georfa example."""

from pathlib import Path
from typing import Annotated

import typer

from georfa.cli.printing import say


def example(
    name: Annotated[
        str, typer.Argument(help="tutorial, golestan, delaware, or (in a clone) colorado.")
    ],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write study.toml and its data.")
    ],
) -> None:
    """Write a shipped example, ready to run."""
    from georfa.outputs.study_file import write_example

    study = write_example(name, folder)
    if name == "tutorial":
        say(f"Wrote two spreadsheets to {folder}. Next, there: georfa init gauges.xlsx maxima.xlsx")
    else:
        say(f"Wrote {study}. Next: georfa run {study}")
