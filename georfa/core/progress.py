"""Progress bars on standard error, shown only inside `show_progress`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_display: ContextVar["Progress | None"] = ContextVar("progress_display", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Draw the bars of the steps inside this block. In a log file each step is one line."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    display = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    token = _display.set(display)
    try:
        with display:
            yield
    finally:
        _display.reset(token)


@contextmanager
def step(description: str | None, total: int | None = None) -> Iterator[Callable[[], None]]:
    """One long step. Call what this yields after each of its `total` parts."""
    display = _display.get()
    if display is None or description is None:
        yield lambda: None
        return
    if not display.console.is_terminal:
        display.console.print(f"{description} ...", markup=False, highlight=False)
    task = display.add_task(description, total=total)
    try:
        yield lambda: display.advance(task)
    finally:
        display.remove_task(task)
