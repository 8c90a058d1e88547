"""One design of a study: all that a worker needs, and the row that it sends back."""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..comparisons.own_method import OwnMethod
from ..errors import DesignWarning, ProblemError
from ..physics.channels.models import Channel
from ..physics.signals import squared
from ..problem.estimates import with_estimate
from ..problem.options import SIMULATED
from ..problem.problem import Problem, link_of
from ..report.board import parts_of

if TYPE_CHECKING:
    from ..api.result import Result

PER_RECEIVER = ("z_dc", "dc_voltage", "dc_power")  # figures that have a column for each receiver too
FINISHED = ("converged", "evaluated")  # the statuses of a design that ran to its end, and of a user's function

# The taps take the random keys (draw, receiver), and no receiver has this index. Stored studies resume to the same
# estimates only while it stays as it is.
_ESTIMATE_STREAM = 64

# CVXPY, the warning filters and BLAS's thread count belong to the process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.RLock()


class Row(NamedTuple):
    """What a design gave. A failed one has no `figures`."""

    row: int
    status: str
    feasible: bool
    notes: str
    figures: dict[str, float]

    def figure(self, name: str) -> float:
        """That figure, or NaN if the row lacks it."""
        return self.figures.get(name, math.nan)


@dataclass(frozen=True)
class Task:
    """A design that depends on nothing but these fields, wherever and whenever it runs."""

    row: int
    arguments: dict[str, Any]
    method: str
    options: dict[str, Any]
    realization: int
    estimate_error: float
    seed: int | None
    own: OwnMethod | None = None
    bound: bool = False

    def result(self) -> "Result":
        """Design on the estimate, if there is one, and judge on the true channel."""
        from ..api.designer import evaluate
        from ..learning.simulated import design

        channel = self.arguments["channel"]
        if is_drawn(channel):
            channel = replace(channel, realization=channel.realization + self.realization)
        truth = Problem(**self.arguments | {"channel": channel})
        with _one_thread():
            if self.method in SIMULATED and not self.own:  # it makes its own estimate
                return design(truth, self.method, **self.options)
            known = self._estimate(truth) if self.estimate_error else truth
            if self.own:
                return self.own.result(known, truth if self.estimate_error else None)
            designed = design(known, self.method, progress=False, **self.options)
            if not self.estimate_error:
                return designed
            return evaluate(truth.replace(harvester=designed.problem.harvester), designed)  # on the board it built

    def run(self) -> Row:
        """The row. A design that raises is a row too, so that one draw cannot end a long run."""
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)  # the status and the notes say the same
            try:
                result = self.result()
                proved = _proved(result, self.method) if self.bound and result.status != "interrupted" else {}
            except Exception as error:
                return self.failure(error)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        figures = dict(result.figures) | proved
        if result.problem.receivers > 1:
            for name in PER_RECEIVER:
                values = getattr(result, f"{name}_per_receiver")
                figures |= {f"{name}_{k}": float(value) for k, value in enumerate(values)}
        if getattr(self.arguments["harvester"], "tune", ()):
            figures |= parts_of(result.problem)
        return Row(self.row, result.status, bool(result.feasible), _one_line(" ".join(result.notes)), figures)

    def failure(self, error: BaseException) -> Row:
        """The row of a design that gave no waveform."""
        cause = str(error) if isinstance(error, ProblemError) else f"{type(error).__name__}: {error}"
        return Row(self.row, "failed", False, _one_line(cause), {})

    def _estimate(self, truth: Problem) -> Problem:
        """h + e, with e white and Gaussian, of `estimate_error` times each receiver's mean |h|²."""
        h, model = link_of(truth).channel, truth.channel_model
        drawn: Any = model if is_drawn(model) else self
        seed, draw = drawn.seed, drawn.realization
        stream = np.random.default_rng(np.random.SeedSequence(seed or 0, spawn_key=(draw, _ESTIMATE_STREAM)))
        noise = stream.standard_normal((*h.shape, 2)) @ [1, 1j] / np.sqrt(2)
        estimate = h + noise * np.sqrt(self.estimate_error * squared(h).mean((1, 2), keepdims=True))
        return with_estimate(truth, estimate)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def is_drawn(channel: Channel) -> bool:
    """Whether a channel is random, so that each realization of a study has its own."""
    return hasattr(channel, "realization")


_LAST_BOUNDS: dict[str, tuple[Problem, float]] = {}  # by model, since the methods of one draw follow each other


def _proved(result: "Result", method: str) -> dict[str, float]:
    from ..api.bounding import bound, model_of

    model = model_of(method)
    if model not in _LAST_BOUNDS or _LAST_BOUNDS[model][0] != result.problem:
        with _one_thread():
            _LAST_BOUNDS[model] = result.problem, bound(result.problem, model, progress=False).z_dc
    most = _LAST_BOUNDS[model][1]
    return {"bound": most, "gap": most / result.z_dc - 1 if result.z_dc else math.nan}


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    """Workers then do not crowd the cores, and sums round alike however many workers there are."""
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1):
        yield
