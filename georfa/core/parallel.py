"""Run independent tasks on threads, in helper processes or on a Dask cluster, with the same results
in the same order.
"""

import operator
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from georfa.core.cluster import Cluster, connect
from georfa.core.cores import Cores, usable_cores
from georfa.core.helper_process import Helper, start_helpers
from georfa.core.progress import step
from georfa.errors import GeorfaWarning, InputError, collect_warnings, warn_again

Result = TypeVar("Result")

# Tasks in flight for each worker: enough to keep it busy, few enough that finished tiles do not
# pile up.
_TASKS_AHEAD = 2


@dataclass(frozen=True)
class _Backend:
    workers: int
    cores: Cores
    cluster: Cluster | None = None
    unwanted: threading.Event = field(default_factory=threading.Event)
    in_background: bool = False

    def waiting(self) -> AbstractContextManager[None]:
        # A step in the background has no core of its own to lend.
        return nullcontext() if self.in_background else self.cores.lent(reserved=True)

    def sharing(
        self, function: Callable[[Any], Any], wanted: Helper | None = None, *, portable: bool
    ) -> AbstractContextManager[Callable[[Any], Any]]:
        task = partial(_run_task, function)
        return self.cores.sharing(task, wanted, portable=portable, background=self.in_background)

    def stop_if_unwanted(self) -> None:
        if self.unwanted.is_set():
            raise CancelledError


_backend: ContextVar[_Backend | None] = ContextVar("backend", default=None)


def _of_workers(workers: int | None, cluster: Cluster | None = None) -> _Backend:
    workers = workers or usable_cores()
    return _Backend(workers, Cores(workers), cluster)


def _current() -> _Backend:
    return _backend.get() or _of_workers(None)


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
        stack.callback(_backend.reset, _backend.set(_of_workers(workers, cluster)))
        yield


@contextmanager
def some_workers() -> Iterator[None]:
    """The workers of the run that this block is in, or else every core."""
    with ExitStack() as stack:
        if _backend.get() is None:
            stack.enter_context(use_workers())
        yield


@contextmanager
def use_helpers(modules: Sequence[str], *, wanted: bool = True) -> Iterator[Cores]:
    """Give the workers of this block helper processes, which first import the `modules`.

    If they are not `wanted`, only those that have been started already are used.
    """
    backend = _current()
    with start_helpers(backend.workers if wanted else 1, modules) as helpers, ExitStack() as stack:
        cores = Cores(backend.workers, helpers, modules)
        stack.callback(_backend.reset, _backend.set(replace(backend, cores=cores)))
        yield cores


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
    return _collecting(_of_workers(1), function, item)


@contextmanager
def in_background(
    function: Callable[[], Result], *, portable: bool = False
) -> Iterator[Callable[[], Result]]:
    """Run a function beside this block. What this yields waits for its result, once.

    Its warnings and errors come then, so their order does not depend on the workers. One that is
    `portable` goes whole to a helper process, if there is one.
    """
    if worker_count() == 1:
        yield function
        return
    backend = replace(_current(), unwanted=threading.Event(), in_background=True)

    def run() -> tuple[Result, list[GeorfaWarning]]:
        if not (portable and backend.cores.helpers):
            return _collecting(backend, function)
        # A helper has loaded the libraries that such a step needs, so its turn is worth the wait.
        wanted = next(iter(backend.cores.ready), None)
        with backend.sharing(operator.call, wanted, portable=True) as task:
            return task(function)

    pool = ThreadPoolExecutor(1)
    future = pool.submit(copy_context().run, run)

    def result() -> Result:
        with backend.cores.lent():
            value, collected = future.result()
        warn_again(collected)
        return value

    try:
        yield result
    finally:
        backend.unwanted.set()
        with backend.cores.lent():
            pool.shutdown()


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


def _on_cores(
    backend: _Backend, function: Callable[[Any], Any], items: list[Any], *, portable: bool
) -> Iterator[Any]:
    with (
        backend.sharing(function, portable=portable) as task,
        backend.waiting(),
        ThreadPoolExecutor(backend.workers) as pool,
    ):
        ahead = _TASKS_AHEAD * backend.workers
        yield from _in_order(lambda item: pool.submit(task, item), Future.result, items, ahead)


def run_tasks(
    function: Callable[[Any], Result],
    items: Iterable[Any],
    *,
    description: str | None = None,
    portable: bool = False,
    distribute: bool = False,
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order, and pass on the tasks' warnings.

    `portable` tasks can be pickled, and so go to helper processes too. With `distribute` they also
    touch no file, and go to the Dask cluster if there is one.
    """
    items, backend = list(items), _current()
    if distribute and backend.cluster is not None:
        outcomes = _on_cluster(backend.cluster, backend.stop_if_unwanted, function, items)
    elif backend.workers > 1 and len(items) > 1:
        outcomes = _on_cores(backend, function, items, portable=portable or distribute)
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
