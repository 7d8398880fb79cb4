"""Run independent tasks on local threads or on a Dask cluster, with the same results in the same
order.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from georfa.core.progress import step
from georfa.errors import GeorfaWarning, InputError, collect_warnings, warn_again

Result = TypeVar("Result")

_CONNECT_SECONDS = 5
# Tasks in flight for each worker: enough to keep it busy, few enough that finished tiles do not
# pile up.
_TASKS_AHEAD = 2


@dataclass(frozen=True)
class _Backend:
    workers: int
    client: Any = None


_backend: ContextVar[_Backend | None] = ContextVar("backend", default=None)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def use_workers(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Send the tasks of this block to `workers` threads (default: every core), or to a Dask
    scheduler.
    """
    from threadpoolctl import threadpool_limits

    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    with ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if scheduler else None
        # Tasks are the unit of parallel work: BLAS threads on top of them only compete for the same
        # cores.
        stack.enter_context(threadpool_limits(limits=1, user_api="blas"))
        stack.callback(_backend.reset, _backend.set(_Backend(workers or _usable_cores(), client)))
        yield


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install "georfa[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        raise InputError(
            f"No Dask scheduler answered at {scheduler} within {_CONNECT_SECONDS} s. "
            "Check the address (such as tcp://127.0.0.1:8786), "
            "or leave it out to work on this machine."
        ) from None
    try:
        client.wait_for_workers(1, timeout=2 * _CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The Dask scheduler at {scheduler} has no workers. Start some with `dask worker`."
        ) from None
    return client


def _run_task(function: Callable[[Any], Result], item: Any) -> tuple[Result, list[GeorfaWarning]]:
    # A task that starts tasks of its own runs them in turn: the workers are all taken.
    token = _backend.set(_Backend(workers=1))
    try:
        with collect_warnings() as collected:
            return function(item), collected
    finally:
        _backend.reset(token)


def _in_order(submit: Callable[[Any], Any], items: list[Any], ahead: int) -> Iterator[Any]:
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _unwrap(pickled: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(pickled)


def _on_cluster(client: Any, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    import warnings

    import cloudpickle

    # The function and its model go once, as a task: unlike scattered data, a task is run again if
    # its worker dies.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_unwrap, cloudpickle.dumps(function), pure=False)
    threads = max(sum(client.nthreads().values()), 1)

    def submit(item: Any) -> Any:
        return client.submit(
            _run_task,
            shared,
            client.submit(_unwrap, cloudpickle.dumps(item), pure=False),
            pure=False,
        )

    yield from _in_order(submit, items, _TASKS_AHEAD * threads)


def _on_threads(workers: int, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    with ThreadPoolExecutor(workers) as pool:
        yield from _in_order(
            lambda item: pool.submit(_run_task, function, item), items, _TASKS_AHEAD * workers
        )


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
    items = list(items)
    backend = _backend.get() or _Backend(_usable_cores())
    if distribute and backend.client is not None:
        outcomes = _on_cluster(backend.client, function, items)
    elif backend.workers > 1 and len(items) > 1:
        outcomes = _on_threads(backend.workers, function, items)
    else:
        outcomes = _in_turn(function, items)
    with step(description, len(items)) as advance:
        for result, collected in outcomes:
            warn_again(collected)
            advance()
            yield result


def _in_turn(function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    # A lone task keeps the backend, so that its own tasks can use the idle workers.
    return ((function(item), []) for item in items)
