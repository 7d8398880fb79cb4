"""More Pythons on this machine, for work that threads cannot share: only one of those runs Python
code at a time, and matplotlib allows none.

`multiprocessing` would run the user's script again in each new process on Windows and macOS.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

from georfa.core.memory import no_collection, tune_own_process

# Each takes 0.15 to 0.3 GB.
MOST_HELPERS = 3
# Each read of a pipe must wait for its turn at the interpreter, so a result should take few.
_PIPE_BYTES = 2**20

_started: ContextVar["list[Helper] | None"] = ContextVar("helpers", default=None)


class HelperGoneError(Exception):
    """The helper has ended, and its job is for the caller to do."""


class Helper:
    """Starts at once and imports some modules. It ends with `close`, or when this process does."""

    def __init__(self, modules: Sequence[str]) -> None:
        # Inside a program such as QGIS, the executable is that program.
        if not Path(sys.executable or "").name.lower().startswith("python"):
            raise HelperGoneError
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *modules],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # A job that fails there is done again here, where its error is told.
                stderr=subprocess.DEVNULL,
                env=os.environ | settings,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            raise HelperGoneError from None
        _widen(self._process.stdin, self._process.stdout)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The result of `function(memory, *arguments)` there. `memory` is a dict that lasts."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump((function, arguments), self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except Exception:
            # A broken pipe can surface as almost any error of pickle's, and may hold half a job.
            self._process.kill()
            raise HelperGoneError from None

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError), self._process:
            pass


def _widen(*pipes: Any) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            for pipe in pipes:
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


@contextmanager
def start_helpers(workers: int, modules: Sequence[str]) -> Iterator[list[Helper]]:
    """A helper for each worker but one, or those that an outer block has started."""
    if (helpers := _started.get()) is not None:
        yield helpers
        return
    with ExitStack() as stack:
        helpers = []
        with suppress(HelperGoneError):
            for _ in range(min(workers - 1, MOST_HELPERS)):
                helpers.append(stack.enter_context(closing(Helper(modules))))
        stack.callback(_started.reset, _started.set(helpers))
        yield helpers


def import_modules(memory: dict[str, Any], modules: Sequence[str]) -> None:
    """A helper's job of importing."""
    with no_collection():
        for module in modules:
            __import__(module)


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
    tune_own_process()
    import_modules({}, sys.argv[1:])
    _serve(sys.stdin.buffer, _results)
