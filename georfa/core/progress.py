"""Progress bars on standard error, shown only inside `show_progress`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import TYPE_CHECKING

from georfa.core.memory import release_freed

if TYPE_CHECKING:
    from rich.progress import Progress

LONG_SECONDS = 60
# How long a step runs before its pace is believed.
_PACE_SECONDS = 10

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


def announce(text: str) -> None:
    """A line that cannot wait for the end of the run."""
    if (display := _display.get()) is not None:
        display.console.print(text, markup=False, highlight=False, soft_wrap=True)


def about(seconds: float) -> str:
    """A rough time in words.

    >>> about(70), about(1300), about(9000)
    ('about a minute', 'about 20 minutes', 'about 2.5 hours')
    """
    minutes = seconds / 60
    if minutes < 1.5:
        return "about a minute"
    if minutes < 100:
        return f"about {round(minutes) if minutes < 12.5 else 5 * round(minutes / 5)} minutes"
    return f"about {round(minutes / 30) / 2:g} hours"


@contextmanager
def step(description: str | None, total: int | None = None) -> Iterator[Callable[[], None]]:
    """One long step. Call what this yields after each of its `total` parts.

    If their pace shows that it takes over a minute, it says so, once.
    """
    if description is not None:
        release_freed()
    display = _display.get()
    if display is None or description is None:
        yield lambda: None
        return
    if not display.console.is_terminal:
        announce(f"{description} ...")
    task = display.add_task(description, total=total)
    start, done, is_told = monotonic(), 0, False

    def advance() -> None:
        nonlocal done, is_told
        display.advance(task)
        done, spent = done + 1, monotonic() - start
        whole = spent * (total or 0) / done
        if not is_told and spent >= _PACE_SECONDS and whole > LONG_SECONDS:
            announce(f"{description} will take {about(whole)}.")
            is_told = True

    try:
        yield advance
    finally:
        display.remove_task(task)
