"""Tasks on a Dask cluster, with plain errors for the ways in which one fails."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from georfa.core.progress import announce
from georfa.errors import GeorfaError, InputError

_CONNECT_SECONDS = 5
# Long enough for a nanny to restart its worker.
_WORKERLESS_SECONDS = 30
_MEND = "Or leave out the scheduler, to work on this machine."


def connect(scheduler: str) -> Any:
    """A client of a scheduler that has workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install georfa with its "dask" extra.') from None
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


def _unwrap(pickled: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(pickled)


@dataclass
class Cluster:
    """Sends tasks to a client's workers, and watches that some are left."""

    client: Any

    def _ask(self, request: Callable[[], Any]) -> Any:
        try:
            return request()
        except Exception as error:
            # Dask has no one class for a scheduler that is gone.
            if self.client.status == "running" and not isinstance(error, OSError):
                raise
            raise _scheduler_gone() from None

    def threads(self) -> int:
        return int(sum(self._ask(self.client.nthreads).values()))

    def send(self, value: object) -> Any:
        """A value as a task's result, which unlike scattered data outlives its worker."""
        import cloudpickle

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.submit(_unwrap, cloudpickle.dumps(value))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._ask(lambda: self.client.submit(function, *arguments, pure=False))

    def result(self, future: Any, check: Callable[[], None]) -> Any:
        """Wait for a task, and call `check` every second."""
        from distributed import KilledWorker

        deadline = None
        try:
            while not future.done():
                try:
                    future.exception(timeout=1)
                except TimeoutError:
                    check()
                    deadline = None if self.threads() else _still_waiting(deadline)
            return future.result()
        except KilledWorker:
            raise GeorfaError(
                "A task ended each Dask worker that ran it, which usually means too little memory. "
                f"Give the workers more, or fewer threads each, and see their logs. {_MEND}"
            ) from None
        except CancelledError:
            raise _scheduler_gone() from None


def _still_waiting(deadline: float | None) -> float:
    if deadline is None:
        announce(f"The last Dask worker has left. Waiting {_WORKERLESS_SECONDS} s for another.")
        return time.monotonic() + _WORKERLESS_SECONDS
    if time.monotonic() > deadline:
        raise GeorfaError(
            f"The Dask scheduler has had no workers for {_WORKERLESS_SECONDS} s. "
            f"Start some with `dask worker`, and run again. {_MEND}"
        )
    return deadline


def _scheduler_gone() -> GeorfaError:
    return GeorfaError(
        f"The Dask scheduler is gone, or has cancelled the work. Restart it and run again. {_MEND}"
    )
