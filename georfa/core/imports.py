"""A quicker start for the processes that are georfa's own."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """Libraries make many objects and little garbage, and searching them for cycles is slow."""
    gc.set_threshold(100_000)


@contextmanager
def no_collection() -> Iterator[None]:
    """Never search what this block imports for cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
