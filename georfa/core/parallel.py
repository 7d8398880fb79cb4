"""Run independent tasks on threads, in helper processes or on a Dask cluster, with the same results
in the same order.
"""

import operator
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from georfa.core.cluster import Cluster, connect
from georfa.core.memory import no_collection, release_freed, tune_own_process
from georfa.core.progress import step
from georfa.errors import GeorfaWarning, InputError, collect_warnings, warn_again

Result = TypeVar("Result")

# Tasks in flight for each worker: enough to keep it busy, few enough that finished tiles do not
# pile up.
_TASKS_AHEAD = 2
# Each takes 0.15 to 0.3 GB.
_MOST_HELPERS = 3


@dataclass(frozen=True)
class _Backend:
    workers: int
    threads: ThreadPoolExecutor
    cluster: Cluster | None = None
    unwanted: threading.Event = field(default_factory=threading.Event)
    # The cores that a step in the background may use.
    spare_cores: threading.Semaphore | None = None

    def stop_if_unwanted(self) -> None:
        if self.unwanted.is_set():
            raise CancelledError


_backend: ContextVar[_Backend | None] = ContextVar("backend", default=None)
_helpers: ContextVar[Sequence["_Helper"]] = ContextVar("helpers", default=())


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _of_workers(workers: int | None, cluster: Cluster | None = None) -> _Backend:
    workers = workers or usable_cores()
    return _Backend(workers, ThreadPoolExecutor(workers), cluster)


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
        backend = _of_workers(workers, cluster)
        stack.enter_context(backend.threads)
        stack.callback(_backend.reset, _backend.set(backend))
        yield


@contextmanager
def some_workers() -> Iterator[None]:
    """The workers of the run that this block is in, or else every core."""
    with ExitStack() as stack:
        if _backend.get() is None:
            stack.enter_context(use_workers())
        yield


@contextmanager
def use_helpers(
    modules: Sequence[str], *, wanted: bool = True, workers: int | None = None
) -> Iterator[None]:
    """Give the workers of this block helper processes, which first import the `modules`.

    Those of an outer block serve. If they are not `wanted`, no others start.
    """
    helpers = list(_helpers.get())
    count = min((worker_count() if workers is None else workers) - 1, _MOST_HELPERS)
    # Inside a program such as QGIS, the executable is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    with ExitStack() as stack:
        # Whatever keeps a process from starting, threads can do the work.
        with suppress(Exception):
            while wanted and is_python and len(helpers) < count:
                helpers.append(stack.enter_context(closing(_Helper())))
            for helper in helpers:
                helper.submit(_import_modules, modules)
        stack.callback(_helpers.reset, _helpers.set(helpers))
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
    spare_cores = threading.Semaphore(worker_count() - 1)
    backend = replace(_current(), unwanted=threading.Event(), spare_cores=spare_cores)
    run: Callable[[], Any] = partial(_collecting, backend, function)
    if portable and (helpers := _helpers.get()):
        # A helper has loaded the libraries that such a step needs, so its turn is worth the wait.
        here = partial(_collecting, backend)
        run = partial(_PortableTask(operator.call, helpers, here, queued=True), function)

    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(copy_context().run, run)

        def result() -> Result:
            spare_cores.release()
            value, collected = future.result()
            warn_again(collected)
            return value

        try:
            yield result
        finally:
            backend.unwanted.set()


def _in_order(
    submit: Callable[[Any], Any], result: Callable[[Any], Any], items: list[Any], ahead: int
) -> Generator[Any, None, None]:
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
        # A thread's task may be writing a file.
        wait([each for each in pending if isinstance(each, Future) and not each.cancelled()])


def _on_cluster(
    cluster: Cluster, check: Callable[[], None], function: Callable[[Any], Any], items: list[Any]
) -> Generator[Any, None, None]:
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
) -> Generator[Any, None, None]:
    task: Callable[[Any], Any] = partial(_run_task, function)
    if portable and (helpers := _helpers.get()):
        task = _PortableTask(function, helpers, task)
    cores = backend.spare_cores or threading.Semaphore(len(items))

    def submit(item: Any) -> Future[Any]:
        cores.acquire()
        future = backend.threads.submit(task, item)
        future.add_done_callback(lambda _: cores.release())
        return future

    return _in_order(submit, Future.result, items, _TASKS_AHEAD * backend.workers)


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
        # A lone task keeps the backend, so that its own tasks can use the idle workers.
        outcomes = ((function(item), []) for item in items)
    with step(description, len(items)) as advance, closing(outcomes):
        for result, collected in outcomes:
            backend.stop_if_unwanted()
            warn_again(collected)
            advance()
            yield result


@contextmanager
def in_helpers(
    function: Callable[[Any], Result],
    items: Iterator[Any],
    receive: Callable[[tuple[Result, list[GeorfaWarning]]], None],
) -> Iterator[None]:
    """Beside this block, each helper takes from `items` until a task fails there. The block may
    take some too, and must do those of which it does not `receive` the result and warnings.
    """
    helpers, is_over = _helpers.get(), threading.Event()

    def feed(task: _PortableTask) -> None:
        while not is_over.is_set() and (outcome := task(next(items))):
            receive(outcome)

    with ThreadPoolExecutor(_MOST_HELPERS) as threads:
        try:
            for helper in helpers:
                threads.submit(feed, _PortableTask(function, [helper], lambda _: None, queued=True))
            yield
        finally:
            is_over.set()


class _PortableTask:
    """Runs in a helper that is idle, or if `queued` in a busy one, and otherwise `here`."""

    _choosing = threading.Lock()

    def __init__(
        self,
        function: Callable[[Any], Any],
        helpers: Sequence["_Helper"],
        here: Callable[[Any], Any],
        *,
        queued: bool = False,
    ) -> None:
        # Pickled now, since its caches change once tasks run.
        self._pickled = pickle.dumps(function)
        self._helpers, self._here, self._queued = helpers, here, queued

    def __call__(self, item: Any) -> Any:
        # What fails in a helper, or with one, is done again here, where its error is told.
        with suppress(Exception):
            if future := self._submit(item):
                return future.result()
        return self._here(item)

    def _submit(self, item: Any) -> Future[Any] | None:
        with self._choosing:
            for helper in self._helpers:
                if self._queued or helper.latest.done():
                    pickled = None if self in helper.tasks else self._pickled
                    helper.tasks.add(self)
                    kept = set(map(id, helper.tasks))
                    with suppress(RuntimeError):
                        return helper.submit(_run_in_helper, id(self), pickled, kept, item)
        return None


class _Helper:
    """One more Python, since only one thread at a time runs Python code.

    loky does not run the user's script again, as `multiprocessing` would. Each process has an
    executor of its own, so that a function is sent once, and a death takes no other process along.
    """

    def __init__(self) -> None:
        from multiprocessing import Pipe

        from joblib.externals.loky import ProcessPoolExecutor

        self.tasks = WeakSet[_PortableTask]()
        lifeline, self._lifeline = Pipe(duplex=False)
        with lifeline, _inherited_settings():
            self._executor = ProcessPoolExecutor(1, initializer=_start_helper, initargs=[lifeline])
            self.submit(os.getpid)
        # While this end is open, loky waits for ever for the rest of a killed process's result.
        with self._executor._result_queue._writer as results, suppress(OSError):
            if sys.platform == "linux":
                import fcntl

                # Each read waits for its turn at the interpreter, so a result should take few.
                fcntl.fcntl(results, fcntl.F_SETPIPE_SZ, 2**20)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self.latest: Future[Any] = self._executor.submit(function, *arguments)
        return self.latest

    def close(self) -> None:
        self._lifeline.close()
        self._executor.shutdown()


_starting = threading.Lock()


@contextmanager
def _inherited_settings() -> Iterator[None]:
    """Processes that start in this block print no errors, not even at Ctrl-C, and import only what
    this one would. loky has no argument for the first, nor any for its resource trackers.
    """
    path = os.pathsep.join(map(str, sys.path))
    settings = {"PYTHONPATH": path, "PYTHONSAFEPATH": "1", "OPENBLAS_NUM_THREADS": "1"}
    with _starting, ExitStack() as stack:
        stack.callback(os.environ.update, dict(os.environ))
        for name, value in settings.items():
            os.environ[name] = value
            stack.callback(os.environ.pop, name)
        for descriptor in (errors := os.dup(2), nowhere := os.open(os.devnull, os.O_WRONLY)):
            stack.callback(os.close, descriptor)
        stack.callback(os.dup2, errors, 2)
        os.dup2(nowhere, 2)
        yield


# The rest runs in a helper.
_functions: dict[int, Callable[[Any], Any]] = {}


def _start_helper(lifeline: Any) -> None:
    from joblib.externals.loky import process_executor

    def end_with_parent() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.dup2(2, 1)
    # loky would take the libraries and the model for a leak, and restart the process.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    tune_own_process()


def _import_modules(modules: Sequence[str]) -> None:
    with no_collection():
        for module in modules:
            __import__(module)


def _run_in_helper(key: int, pickled: bytes | None, kept: set[int], item: Any) -> Any:
    """A function comes with its first item, and stays while its key is among those `kept`."""
    if pickled is not None:
        for old in _functions.keys() - (kept - {key}):
            del _functions[old]
        release_freed()
        _functions[key] = pickle.loads(pickled)
    return _run_task(_functions[key], item)
