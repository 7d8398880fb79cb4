"""The cores of a run, so that each has one task at a time. Some of them have a helper process."""

import itertools
import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from georfa.core.helper_process import Helper, HelperGoneError, import_modules
from georfa.core.memory import release_freed


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cores:
    """The thread that makes this has one of the cores, and lends it while it waits."""

    def __init__(
        self, count: int, helpers: Sequence[Helper] = (), modules: Sequence[str] = ()
    ) -> None:
        self.helpers = list(helpers)
        self._plain = count - len(helpers) - 1
        self._reserved = 0
        self._idle: list[Helper] = []
        # Those that have finished their imports.
        self.ready: list[Helper] = []
        self._changed = threading.Condition()
        self._keys, self._shared = itertools.count(), set[int]()
        for helper in helpers:
            threading.Thread(target=self._await, args=(helper, modules), daemon=True).start()

    def _await(self, helper: Helper, modules: Sequence[str]) -> None:
        """No task must wait for a helper's imports."""
        with suppress(HelperGoneError):
            helper.call(import_modules, modules)
            self.ready.append(helper)
        self._give(helper)

    def _give(self, core: Helper | None) -> None:
        with self._changed:
            if core is None:
                self._plain += 1
            else:
                self._idle.append(core)
            self._changed.notify_all()

    @contextmanager
    def lent(self, *, reserved: bool = False) -> Iterator[None]:
        """Let a task have the caller's own core. If it is `reserved`, no background task may."""
        self._reserved += reserved
        self._give(None)
        try:
            yield
        finally:
            with self._changed:
                self._plain -= 1
                self._reserved -= reserved

    @contextmanager
    def taken(
        self, wanted: Helper | None = None, *, background: bool = False
    ) -> Iterator[Helper | None]:
        """Wait for a core, or for that of one helper. This yields its helper, if it has one."""

        def is_free() -> bool:
            if wanted:
                return wanted in self._idle
            return bool(self._idle) or self._plain > (self._reserved if background else 0)

        with self._changed:
            self._changed.wait_for(is_free)
            if core := wanted or next(iter(self._idle), None):
                self._idle.remove(core)
            else:
                self._plain -= 1
        try:
            yield core
        finally:
            self._give(core)

    @contextmanager
    def sharing(
        self,
        function: Callable[[Any], Any],
        wanted: Helper | None = None,
        *,
        portable: bool,
        background: bool,
    ) -> Iterator[Callable[[Any], Any]]:
        """The function, made to run on the core that is `taken`: if `portable`, in its helper."""
        key = next(self._keys)
        # Pickled now, since its caches change once tasks run.
        is_sent = portable and bool(self.helpers)
        unsent = dict.fromkeys(self.helpers, pickle.dumps(function)) if is_sent else {}

        def run(item: Any) -> Any:
            with self.taken(wanted, background=background) as helper:
                if portable and helper:
                    with suppress(HelperGoneError):
                        shared = self._shared.copy()
                        return helper.call(_run_task, key, unsent.pop(helper, None), shared, item)
                return function(item)

        self._shared.add(key)
        try:
            yield run
        finally:
            self._shared.remove(key)


def _run_task(
    memory: dict[str, Any], key: int, packed: bytes | None, shared: set[int], item: Any
) -> Any:
    """A helper's job. A function comes with its first item, and is kept while it is `shared`."""
    functions = memory.setdefault("functions", {})
    if done := functions.keys() - shared:
        for old in done:
            del functions[old]
        release_freed()
    if packed is not None:
        functions[key] = pickle.loads(packed)
    return functions[key](item)
