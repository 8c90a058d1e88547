"""Running tasks on a Dask cluster. Only this module needs Dask."""

import itertools
import queue
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker

from .. import __version__
from ..errors import DesignWarning, ProblemError
from .task import Row, Task

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0  # between counts of the workers, which come and go
_PATIENCE_SECONDS = 30.0  # for a worker to return after all have gone; a nanny restarts one in a few seconds
_QUEUED, _QUEUED_PER_THREAD = 16, 4  # tasks in flight: no worker idles, and neither end holds the whole study


@contextmanager
def connected(scheduler: Any) -> Iterator[Client]:
    """The client that was given, or one for an address, which is closed afterwards."""
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise ProblemError(f'scheduler: {scheduler!r} is neither a Dask client nor an address, "tcp://HOST:PORT"')
    try:
        client = Client(scheduler.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each of Dask's transports raises errors of its own kind
        secure = scheduler.strip().lower().startswith(("tls:", "wss:"))
        advice = (
            "pass a distributed.Client that holds your certificates, or name them in Dask's configuration"
            if secure
            else "give the address that `dask scheduler` prints, tcp://HOST:PORT, and not its dashboard's"
        )
        raise ProblemError(f'scheduler: "{scheduler}" cannot be reached ({_cause(error)}); {advice}') from None
    with closing(client):
        yield client


def on_dask(client: Client, tasks: Iterator[Task]) -> Generator[Row, None, None]:
    """The tasks' rows, as they finish."""
    flying: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    census, errand = _Census(client), _errand()
    try:
        while True:
            room = _QUEUED + _QUEUED_PER_THREAD * census.threads() - len(flying)
            for task in itertools.islice(tasks, max(room, 0)):
                future = client.submit(errand, _parcel(task), __version__, pure=False)
                flying[future] = task
                future.add_done_callback(finished.put)
            if not flying:
                return
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            yield _collected(future, flying.pop(future), census)
    except (ProblemError, DesignWarning):
        raise
    except Exception as error:
        raise ProblemError(
            f"scheduler: the run broke off ({_cause(error)}). See that the scheduler is up, and run again"
        ) from error
    finally:
        for future in flying:
            future.release()


def _errand() -> Callable[[bytes, str], Any]:
    """What a worker runs: it gives a row, or text that says why this worker can give none.

    Dask waits for ever on a worker that cannot unpickle what it is sent. So the task travels as bytes, and the
    function is a local one, which travels as code and needs no cvxwpt to arrive.
    """

    def design(parcel: bytes, version: str) -> Any:
        import pickle

        from distributed import get_worker

        worker = f"the worker {get_worker().address}"
        try:
            import cvxwpt

            if cvxwpt.__version__ != version:
                return f"{worker} has cvxwpt {cvxwpt.__version__}; install {version} there, as on this machine"
            task = pickle.loads(parcel)
        except Exception as error:
            return (
                f"{worker} cannot load the study ({type(error).__name__}: {error}); install cvxwpt {version} there, "
                "and any module that your own functions come from"
            )
        return tuple(task.run())

    return design


def _parcel(task: Task) -> bytes:
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise ProblemError(
            f'scheduler: the task of the method "{task.method}" cannot be sent to a worker ({_cause(error)}); '
            "let your functions hold no open file, lock or connection"
        ) from error


def _collected(future: Any, task: Task, census: "_Census") -> Row:
    try:
        answer = _fetched(future, census)
    except KilledWorker as error:  # it has been tried on several workers, and each died
        return task.failure(error)
    finally:
        future.release()
    if isinstance(answer, str):
        raise ProblemError(f"scheduler: {answer}, and run again")
    return Row(*answer)


def _fetched(future: Any, census: "_Census") -> Any:
    """A finished task's answer. It dies with the worker that holds it, and Dask then waits for ever for another."""
    seconds = _POLL_SECONDS
    while True:
        try:
            return future.result(timeout=seconds)
        except TimeoutError:
            if future.status == "error":  # the task's own
                raise
            census.threads()
            seconds *= 2  # each try starts the transfer again, so a slow link needs a longer one


class _Census:
    """Counts the cluster's threads, and speaks up when there are none."""

    def __init__(self, client: Client) -> None:
        self._client, self._threads = client, -1
        self._counted = -_POLL_SECONDS
        self._last_seen: float | None = None

    def threads(self) -> int:
        """The recent count. A job queue may take hours to start the first worker, so only a loss ends the run."""
        now = time.monotonic()
        if now - self._counted < _POLL_SECONDS:
            return self._threads
        before, self._counted = self._threads, now
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._last_seen = now
        elif self._last_seen is None:
            if before:
                warnings.warn("the scheduler has no workers yet; the study waits for them", DesignWarning, stacklevel=4)
        elif before:
            message = f"all the scheduler's workers have gone; the study waits {_PATIENCE_SECONDS:g} s for one"
            warnings.warn(message, DesignWarning, stacklevel=4)
            self._last_seen = now
        elif now - self._last_seen > _PATIENCE_SECONDS:
            raise ProblemError(
                "scheduler: all its workers have gone, and none has returned. Start workers and run again; "
                "a study with a folder resumes from its finished rows"
            )
        return self._threads


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
