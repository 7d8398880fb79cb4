"""Less time and memory spent on memory itself."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# M_ARENA_MAX, M_MMAP_THRESHOLD and M_TRIM_THRESHOLD in glibc's malloc.h.
_MOST_HEAPS, _LEAST_MAPPED, _MOST_UNUSED = -8, -3, -1


def release_freed() -> None:
    """Hand freed memory back to the system.

    Linux's allocator keeps the most that each thread has ever held, and Arrow has a store of its
    own unless `tune_own_process` has merged the two. That adds up over a run.
    """
    if (arrow := sys.modules.get("pyarrow")) and hasattr(arrow, "default_memory_pool"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(system := ctypes.CDLL(None), "malloc_trim"):
        system.malloc_trim(0)


def tune_own_process() -> None:
    """Settings for a process that runs nothing but georfa."""
    # Libraries make many objects and little garbage, and searching them for cycles is slow.
    gc.set_threshold(100_000)
    if sys.platform == "linux" and hasattr(system := ctypes.CDLL(None), "gnu_get_libc_version"):
        # One heap for all threads and for Arrow, in which an array takes the place of the last:
        # fresh memory costs a fault for each page.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        system.mallopt(_MOST_HEAPS, 1)
        system.mallopt(_LEAST_MAPPED, 8 * 2**20)
        system.mallopt(_MOST_UNUSED, 32 * 2**20)


@contextmanager
def no_collection() -> Iterator[None]:
    """Never search what this block imports for cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
