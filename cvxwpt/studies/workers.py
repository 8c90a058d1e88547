"""Running tasks on this machine or on a Dask cluster. Rows come back as they finish, in any order."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from ..errors import DesignWarning, ProblemError, count
from .task import Row, Task

Runner = Callable[[Iterator[Task]], Generator[Row, None, None]]
_CONNECT_SECONDS = 10


@contextmanager
def workers(jobs: Any, scheduler: Any) -> Iterator[Runner]:
    """The function that runs tasks: in `jobs` processes, or through `scheduler`, an address or a Dask client."""
    if scheduler is None:
        yield partial(_on_this_machine, _processes(jobs))
        return
    if jobs != 1:
        raise ProblemError(f"jobs: {jobs!r} has no meaning with a scheduler, which has its own workers; leave it out")
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError('scheduler: Dask is not installed; install the extra, "cvxwpt[dask]"') from None
    if isinstance(scheduler, Client):
        yield partial(_on_dask, scheduler)
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise ProblemError(f'scheduler: {scheduler!r} is neither a Dask client nor an address, "tcp://HOST:PORT"')
    try:
        client = Client(scheduler.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError(
            f'scheduler: "{scheduler}" cannot be reached ({error}); give the address that `dask scheduler` prints'
        ) from None
    with closing(client):
        yield partial(_on_dask, client)


def _processes(jobs: Any) -> int:
    from joblib import cpu_count

    return cpu_count() if jobs == -1 else min(count("jobs", jobs), max(cpu_count(), 2))


def _on_this_machine(processes: int, tasks: Iterator[Task]) -> Generator[Row, None, None]:
    if processes == 1:
        yield from map(Task.run, tasks)
        return
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)):
        rows = Parallel(processes, return_as="generator_unordered", max_nbytes=None)(map(delayed(Task.run), tasks))
    try:
        for row in rows:  # noqa: UP028 (`yield from` would close it before the filter below)
            yield row
    except BrokenExecutor as error:
        raise ProblemError("jobs: a worker died, perhaps for lack of memory; run again with fewer jobs") from error
    finally:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that unfinished tasks are dropped
            rows.close()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even by SIGKILL."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(client: Any, tasks: Iterator[Task]) -> Generator[Row, None, None]:
    """Keep a few tasks for each worker in flight, so that neither end holds the whole study."""
    from distributed import KilledWorker, as_completed

    flying: dict[Any, Task] = {}
    finished = as_completed(loop=client.loop)
    try:
        if not client.nthreads():
            warnings.warn("the scheduler has no workers yet; the study waits for them", DesignWarning, stacklevel=2)
        for turn in itertools.count():
            if turn % 64 == 0:  # workers come and go
                room = 16 + 4 * sum(client.nthreads().values())
            for task in itertools.islice(tasks, max(room - len(flying), 0)):
                future = client.submit(partial(Task.run, task), pure=False)
                flying[future] = task
                finished.add(future)
            if not flying:
                return
            future = next(finished)
            task = flying.pop(future)
            try:
                row = future.result()
            except KilledWorker as error:  # it has been tried on several workers, and each died
                row = task.failure(error)
            future.release()
            yield row
    except Exception as error:
        raise ProblemError(
            f"scheduler: the run broke off ({type(error).__name__}: {error}). See that the scheduler is up, and that "
            "it and its workers have this version of cvxwpt; then run again"
        ) from error
    finally:
        for future in flying:
            future.release()
