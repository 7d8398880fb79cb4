"""Progress bars on standard error, shown only inside `show_progress`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING

from georfa.core.memory import release_freed

if TYPE_CHECKING:
    from rich.progress import Progress

_display: ContextVar["Progress | None"] = ContextVar("progress_display", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Draw the bars of the steps inside this block. In a log file each step is one line."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    is_log = not console.is_terminal
    display = progress.Progress(*columns, console=console, transient=True, disable=is_log)
    token = _display.set(display)
    try:
        with display:
            yield
    finally:
        _display.reset(token)


def announce(text: str) -> None:
    """A line that cannot wait for the end of the run."""
    if (display := _display.get()) is not None:
        display.console.print(text, markup=False, highlight=False, soft_wrap=True)


@contextmanager
def step(description: str | None, total: int | None = None) -> Iterator[Callable[[], None]]:
    """One long step. Call what this yields after each of its `total` parts."""
    if description is not None:
        release_freed()
    display = _display.get()
    if display is None or description is None:
        yield lambda: None
        return
    if not display.console.is_terminal:
        announce(f"{description} ...")
    task = display.add_task(description, total=total)
    try:
        yield partial(display.advance, task)
    finally:
        display.remove_task(task)
