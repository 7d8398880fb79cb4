"""Run independent tasks on local threads or on a Dask cluster, with the same results in the same
order.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from georfa.core.cluster import Cluster, connect
from georfa.core.progress import step
from georfa.errors import GeorfaWarning, InputError, collect_warnings, warn_again

Result = TypeVar("Result")

# Tasks in flight for each worker: enough to keep it busy, few enough that finished tiles do not
# pile up.
_TASKS_AHEAD = 2


@dataclass(frozen=True)
class _Backend:
    workers: int
    cluster: Cluster | None = None
    unwanted: threading.Event = field(default_factory=threading.Event)

    def stop_if_unwanted(self) -> None:
        if self.unwanted.is_set():
            raise CancelledError


_backend: ContextVar[_Backend | None] = ContextVar("backend", default=None)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _current() -> _Backend:
    return _backend.get() or _Backend(_usable_cores())


def worker_count() -> int:
    """How many tasks may run at once on this machine."""
    return _current().workers


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """The libraries' own pools. The search is slow, and only an import can change what it finds."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def use_workers(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Send the tasks of this block to `workers` threads (default: every core), or to a Dask
    scheduler.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    with ExitStack() as stack:
        cluster = Cluster(stack.enter_context(connect(scheduler))) if scheduler else None
        # Tasks are the unit of parallel work: BLAS threads on top of them only compete for the same
        # cores.
        stack.enter_context(_thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"))
        stack.callback(_backend.reset, _backend.set(_Backend(workers or _usable_cores(), cluster)))
        yield


@contextmanager
def some_workers() -> Iterator[None]:
    """The workers of the run that this block is in, or else every core."""
    with ExitStack() as stack:
        if _backend.get() is None:
            stack.enter_context(use_workers())
        yield


def _collecting(
    backend: _Backend, function: Callable[..., Result], *arguments: Any
) -> tuple[Result, list[GeorfaWarning]]:
    token = _backend.set(backend)
    try:
        with collect_warnings() as collected:
            return function(*arguments), collected
    finally:
        _backend.reset(token)


def _run_task(function: Callable[[Any], Result], item: Any) -> tuple[Result, list[GeorfaWarning]]:
    # A task that starts tasks of its own runs them in turn: the workers are all taken.
    return _collecting(_Backend(workers=1), function, item)


@contextmanager
def in_background(function: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Run a function beside this block. What this yields waits for its result, once.

    Its warnings and errors come then, so their order does not depend on the workers.
    """
    if worker_count() == 1:
        yield function
        return
    backend = replace(_current(), unwanted=threading.Event())
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(copy_context().run, _collecting, backend, function)

        def result() -> Result:
            value, collected = future.result()
            warn_again(collected)
            return value

        try:
            yield result
        finally:
            backend.unwanted.set()


def _in_order(
    submit: Callable[[Any], Any], result: Callable[[Any], Any], items: list[Any], ahead: int
) -> Iterator[Any]:
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            if len(pending) > ahead:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        for future in pending:
            # With its scheduler gone, there is nothing to cancel.
            with suppress(Exception):
                future.cancel()


def _on_cluster(
    cluster: Cluster, check: Callable[[], None], function: Callable[[Any], Any], items: list[Any]
) -> Iterator[Any]:
    # The function and its model go once.
    shared = cluster.send(function)
    yield from _in_order(
        lambda item: cluster.submit(_run_task, shared, cluster.send(item)),
        partial(cluster.result, check=check),
        items,
        _TASKS_AHEAD * max(cluster.threads(), 1),
    )


def _on_threads(workers: int, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    with ThreadPoolExecutor(workers) as pool:
        task, ahead = partial(_run_task, function), _TASKS_AHEAD * workers
        yield from _in_order(lambda item: pool.submit(task, item), Future.result, items, ahead)


def run_tasks(
    function: Callable[[Any], Result],
    items: Iterable[Any],
    *,
    description: str | None = None,
    distribute: bool = False,
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order, and pass on the tasks' warnings.

    With `distribute`, the tasks go to the Dask cluster if there is one. They must then be picklable
    and touch no file.
    """
    items, backend = list(items), _current()
    if distribute and backend.cluster is not None:
        outcomes = _on_cluster(backend.cluster, backend.stop_if_unwanted, function, items)
    elif backend.workers > 1 and len(items) > 1:
        outcomes = _on_threads(backend.workers, function, items)
    else:
        outcomes = _in_turn(function, items)
    with step(description, len(items)) as advance:
        for result, collected in outcomes:
            backend.stop_if_unwanted()
            warn_again(collected)
            advance()
            yield result


def _in_turn(function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    # A lone task keeps the backend, so that its own tasks can use the idle workers.
    return ((function(item), []) for item in items)
