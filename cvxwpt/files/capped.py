"""Unpacking a file in a second process, under a cap on memory and time. A library's crash ends only that process.

It is a plain subprocess, since `multiprocessing` would run a user's script again, and cannot start inside a worker.
It is started for the first such file and kept for the next.
"""

import atexit
import faulthandler
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ..errors import ProblemError
from .atomic import PathLike

MEMORY = 1_000_000_000  # bytes, which hold the largest file that is read and its numbers
SECONDS = 10.0  # of processor time, so that a busy machine refuses nothing
_SECONDS_A_BYTE = 2e-6  # on top of those; a dense workbook takes a quarter of this
_STALLED = 20  # times the allowed seconds, by the clock
_GLANCE = 0.01  # seconds between two looks at the process
_KEPT_BYTES = 20_000_000  # a process that took a larger file is ended, so that its memory is returned
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"cvxwpt reads as process "
_NO_MEMORY = re.compile("MemoryError|memory allocation|capacity overflow")  # as Python, HDF5 and Rust say it

_T = TypeVar("_T")
_Reply = tuple[str, Any]  # "done", "refused", "damaged", "crashed", "memory" or "time", with the value or the cause


def capped(unpack: Callable[..., _T], data: bytes, path: PathLike, *arguments: Any, cure: str) -> _T:
    """`unpack(data, path, *arguments)`, which must be a module's own function. `cure` ends each refusal."""
    seconds = SECONDS + _SECONDS_A_BYTE * len(data)
    request = unpack, (data, str(path), *arguments), seconds
    unpacker = _UNPACKERS.setdefault(os.getpid(), _Unpacker())
    with unpacker.turn:
        reused = unpacker.process is not None
        outcome, value = unpacker.ask(request, seconds)
        if outcome == "crashed" and reused:  # an earlier file may have done the harm
            outcome, value = unpacker.ask(request, seconds)
        if len(data) > _KEPT_BYTES:
            unpacker.stop()
    if outcome == "done":
        return value
    causes = {
        "memory": f"unpacked, it is above the limit of {MEMORY / 1e9:g} GB of memory",
        "time": f"unpacking it takes more than the limit of {seconds:.0f} s",
        "crashed": "it is damaged, and crashed the library that reads it",
        "damaged": f"it is damaged, or not what its name says ({value})",
    }
    raise ProblemError(value if outcome == "refused" else f"{path}: {causes[outcome]}; {cure}")


class _Unpacker:
    """The second process, as seen from the first."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self.process: Any = None

    def ask(self, request: Any, seconds: float) -> _Reply:
        """Send a request, and watch the process until it replies, dies or passes a cap."""
        replies: list[_Reply] = []
        exchange = threading.Thread(target=self._exchange, args=(request, replies), daemon=True)
        reply: _Reply = "crashed", None
        try:
            if self.process is None:
                self._start()
            passed = self._watch(exchange, seconds)
            reply = (passed, None) if passed else replies[0] if replies else (self._cause_of_death(), None)
        finally:
            if reply[0] in ("crashed", "memory", "time"):  # also after Ctrl-C
                self.stop()
        return reply

    def stop(self) -> None:
        """End the process, if there is one."""
        import psutil

        if self.process is None:
            return
        process, self.process = self.process, None
        with suppress(psutil.Error, AttributeError):
            self.watched.kill()
        with suppress(OSError), self.log, process:
            process.kill()

    def _start(self) -> None:
        import psutil

        root = str(Path(__file__).parents[2])
        folders = [folder for folder in map(str, sys.path) if os.path.isabs(folder)]
        if root not in folders:
            folders.insert(0, root)
        self.log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            cwd=root,  # on Windows, a process locks the folder that it runs in
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread would reserve memory
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        greeting = next((line for line in self.process.stdout if _READY in line), None)
        if greeting is None:
            raise RuntimeError(f"the process that unpacks files did not start: {self._logged()[-300:]}")
        # In a virtual environment on Windows, the process that we started is only the launcher of this one.
        self.watched = psutil.Process(int(greeting.split()[-1]))

    def _exchange(self, request: Any, replies: list[_Reply]) -> None:
        process = self.process
        with suppress(Exception):  # no reply means that the process died
            pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            replies.append(pickle.load(process.stdout))

    def _watch(self, exchange: threading.Thread, seconds: float) -> str | None:
        """Run the exchange, and name the cap that the process passes before it ends."""
        import psutil

        with suppress(psutil.Error):  # it has died
            due = sum(self.watched.cpu_times()[:2]) + seconds
            exchange.start()
            while exchange.is_alive():
                if self.watched.memory_info().rss > MEMORY:
                    return "memory"
                if sum(self.watched.cpu_times()[:2]) > due:
                    return "time"
                exchange.join(_GLANCE)
        return None

    def _cause_of_death(self) -> str:
        logged = self._logged()
        return "memory" if _NO_MEMORY.search(logged) else "time" if "Timeout (" in logged else "crashed"

    def _logged(self) -> str:
        self.log.seek(0)
        return self.log.read().decode(errors="replace")


_UNPACKERS: dict[int, _Unpacker] = {}  # by process, since a fork must not share its parent's


@atexit.register
def _stop() -> None:
    if unpacker := _UNPACKERS.get(os.getpid()):
        unpacker.stop()


def serve() -> None:
    """Answer requests until the first process closes the pipe, as it does when it ends in any way."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # this holds even while the first process is too busy to watch
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):  # a lower limit is already in force
            resource.setrlimit(resource.RLIMIT_DATA, (MEMORY * 3 // 2,) * 2)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the replies
    replies.write(b"%s%d\n" % (_READY, os.getpid()))
    while True:
        replies.flush()
        if not requests.peek(1):
            return
        pickle.dump(_answer(*pickle.load(requests)), replies, pickle.HIGHEST_PROTOCOL)


def _answer(unpack: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> _Reply:
    faulthandler.dump_traceback_later(_STALLED * seconds, exit=True)
    try:
        return "done", unpack(*arguments)
    except ProblemError as error:
        return "refused", str(error)
    except BaseException as error:  # damage shows as any error, and a panic in Rust is not even an `Exception`
        no_memory = isinstance(error, MemoryError) or _NO_MEMORY.search(str(error))
        return "memory" if no_memory else "damaged", str(error)[:100]
    finally:
        faulthandler.cancel_dump_traceback_later()
