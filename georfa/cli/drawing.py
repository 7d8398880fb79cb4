"""The --plot option."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from georfa.cli.printing import say
from georfa.errors import InputError
from georfa.outputs.files import whole_file


def draw_chart(draw: Callable[..., object], path: Path) -> None:
    """Save what a function draws into its `ax`."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot writes .png, .pdf or .svg, not {path.name}.")
    figure = Figure(figsize=(8, 6), layout="constrained")
    draw(ax=figure.add_subplot())
    with whole_file(path) as stream:
        figure.savefig(stream, format=path.suffix.lower()[1:], dpi=150)
    say(f"Drew {path}", error=True)
