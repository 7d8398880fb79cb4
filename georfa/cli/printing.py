"""Text for the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Sequence

# Names come from users' files, and must not be able to move the cursor or recolour the screen.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
FOR_EXCEL = "Excel garbles some of the names in this UTF-8 file. For Excel, end the name in .xlsx."


def say(text: str = "", *, error: bool = False) -> None:
    """Print text as text, whatever the terminal's encoding."""
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(
        _CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding), file=stream
    )


def say_items(heading: str, items: Sequence[str], *, error: bool = False) -> None:
    """A heading and its sentences, wrapped to the terminal. Nothing if there are none."""
    if not items:
        return
    say(heading, error=error)
    width = (
        shutil.get_terminal_size().columns
        if (sys.stderr if error else sys.stdout).isatty()
        else sys.maxsize
    )
    for item in items:
        say(
            textwrap.fill(item, max(width, 40), initial_indent="  - ", subsequent_indent="    "),
            error=error,
        )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells in columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
