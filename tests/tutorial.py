"""Follow docs/tutorial.md as its reader does."""

import os
import re
import shlex
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"


def follow(run):
    """From the working folder, give each command's arguments to `run`, and make each edit."""
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8")):
        for line in block.splitlines():
            first, *arguments = shlex.split(line)
            if kind == "toml":
                study = Path("study.toml")
                text, count = re.subn(rf"(?m)^# {first} = .*", line, study.read_text("utf-8"))
                assert count == 1, line
                study.write_text(text, encoding="utf-8")
            elif first == "cd":
                os.chdir(*arguments)
            else:
                assert first == "georfa", line
                run(arguments)
