"""georfa example."""

from pathlib import Path
from typing import Annotated

import typer

from georfa.cli.printing import say


def example(
    name: Annotated[
        str, typer.Argument(help="golestan, delaware, or (in a clone of the repository) colorado.")
    ],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write study.toml and its data.")
    ],
) -> None:
    """Write a shipped example, ready to run."""
    from georfa.outputs.study_file import write_example

    study = write_example(name, folder)
    say(f"Wrote {study}. Next: georfa run {study}")
