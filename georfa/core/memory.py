"""Less time and memory spent on memory itself."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def release_freed() -> None:
    """Hand freed memory back to the system.

    Linux's allocator keeps the most that each thread has ever held, which adds up over a run.
    """
    if sys.platform == "linux" and hasattr(system := ctypes.CDLL(None), "malloc_trim"):
        system.malloc_trim(0)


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
