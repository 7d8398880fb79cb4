"""A second Python that does jobs which threads cannot share, such as drawing with matplotlib.

`multiprocessing` would run the user's script again in each new process on Windows and macOS.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from georfa.core.memory import collect_seldom, no_collection


class HelperGoneError(Exception):
    """The helper has ended, and its job is for the caller to do."""


class Helper:
    """Starts at once and imports a module. It ends with `close`, or when this process does."""

    def __init__(self, module: str) -> None:
        # Inside a program such as QGIS, the executable is that program.
        if not Path(sys.executable).name.lower().startswith("python"):
            raise HelperGoneError
        settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, module],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # A job that fails there is done again here, where its error is told.
                stderr=subprocess.DEVNULL,
                env=os.environ | settings,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            raise HelperGoneError from None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The result of `function(memory, *arguments)` there. `memory` is a dict that lasts."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((function, arguments), self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except Exception:
            # A broken pipe can surface as almost any error of pickle's.
            raise HelperGoneError from None

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass


def _serve(jobs: BinaryIO, results: BinaryIO) -> None:
    memory: dict[str, Any] = {}
    while True:
        function, arguments = pickle.load(jobs)
        pickle.dump(function(memory, *arguments), results)
        results.flush()


if __name__ == "__main__":
    # Whatever a library prints must stay out of the results.
    _results = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    collect_seldom()
    with no_collection():
        __import__(sys.argv[1])
    _serve(sys.stdin.buffer, _results)
