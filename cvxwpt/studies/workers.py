"""Running tasks on this machine or on a Dask cluster. Rows come back as they finish, in any order."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from pickle import PicklingError
from typing import Any

from ..errors import ProblemError, count
from .task import Row, Task

Runner = Callable[[Iterator[Task]], Generator[Row, None, None]]


@contextmanager
def workers(jobs: Any, scheduler: Any) -> Iterator[Runner]:
    """The function that runs tasks: in `jobs` processes, or through `scheduler`, an address or a Dask client."""
    if scheduler is None:
        yield partial(_on_this_machine, _processes(jobs))
        return
    if jobs != 1:
        raise ProblemError(f"jobs: {jobs!r} has no meaning with a scheduler, which has its own workers; leave it out")
    try:
        from .cluster import connected, on_dask
    except ImportError:
        raise ProblemError('scheduler: Dask is not installed; install the extra, "cvxwpt[dask]"') from None
    with connected(scheduler) as client:
        yield partial(on_dask, client)


def _processes(jobs: Any) -> int:
    from joblib import cpu_count

    return cpu_count() if jobs == -1 else min(count("jobs", jobs), max(cpu_count(), 2))


def _on_this_machine(processes: int, tasks: Iterator[Task]) -> Generator[Row, None, None]:
    if processes == 1:
        yield from map(Task.run, tasks)
        return
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    with parallel_config("loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)):
        rows = Parallel(processes, return_as="generator_unordered", max_nbytes=None)(map(delayed(Task.run), tasks))
    try:
        for row in rows:  # noqa: UP028 (`yield from` would close it before the filter below)
            yield row
    except TerminatedWorkerError as error:
        raise ProblemError(
            "jobs: a worker died, perhaps for lack of memory; run again with fewer jobs. "
            "A study with a folder resumes from its finished rows"
        ) from error
    except (PicklingError, BrokenExecutor) as error:
        cause = str(error.__cause__ or error).strip('"\n').rpartition("\n")[2]  # the last line of a traceback
        raise ProblemError(
            f"jobs: the study cannot be sent to a worker ({cause}). Let your functions hold no open file, lock or "
            "connection, and come from modules that a new process can import; or leave out jobs"
        ) from error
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
