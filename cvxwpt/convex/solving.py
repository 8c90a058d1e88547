"""Solving a recipe with CVXPY, reusing the compiled problem of any earlier recipe of its structure."""

import threading
import time
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np

from ..errors import ProblemError
from ..physics.values import Array
from .formulation import Formulation, Recipe

Compiled = dict[Hashable, Formulation]
_SHARED: Compiled = {}
_KEPT = 32
# Compiling for reuse takes time and memory in proportion to parameters × variables. Beyond this it does not pay.
_MOST_PRODUCT = 1_300_000
_LOCK = threading.RLock()


@dataclass(frozen=True)
class Solution:
    """A subproblem's outcome, in its own units. Unless it is `usable` it has only a status and times."""

    solver: str
    status: str
    compile_time: float = 0.0
    solve_time: float = 0.0
    value: float = np.nan
    step: Array = field(default_factory=lambda: np.empty(0))
    transmit: Array = field(default_factory=lambda: np.empty(0))
    input: Array | None = None
    spill: Array | None = None  # and its slack
    duals: dict[str, Array] = field(default_factory=dict)
    elasticities: dict[str, float] = field(default_factory=dict)

    @property
    def usable(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.step).all() and np.isfinite(self.transmit).all())


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back CVXPY's warnings, whose news is in the history. Their filters are shared by all threads."""
    with _LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def solve(recipe: Recipe, solver: str, settings: dict[str, Any], compiled: Compiled | None = None) -> Solution:
    """Solve once. Compiled problems are kept in `compiled`, or else for all designs of this process."""
    compiled = _SHARED if compiled is None else compiled
    antennas, tones, _ = recipe.shape
    reuse = sum(value.size for value in recipe.numbers.values()) * 2 * antennas * tones <= _MOST_PRODUCT
    key = solver, recipe.structure, repr(settings.get("use_quad_obj"))
    with quietly():
        began = time.perf_counter()
        sub = compiled.pop(key, None) or Formulation(recipe)  # out of the store, in case this solve is interrupted
        sub.refresh(recipe)
        built = time.perf_counter()
        try:
            # With `warm_start`, Clarabel would keep the scaling of an earlier design's numbers.
            sub.problem.solve(solver=solver, warm_start=False, ignore_dpp=not reuse, **settings)
            status = sub.problem.status
        except cp.SolverError as error:
            if "cannot solve this problem" in str(error):
                raise ProblemError(
                    f"solver: {solver} does not take the cones of these constraints; try CLARABEL"
                ) from None
            status = "solver_error"
        compiling = sub.problem.compilation_time or 0.0
        times = built - began + compiling, max(time.perf_counter() - built - compiling, 0.0)
        solution = _read(sub, solver, status, times)
        if reuse:
            compiled[key] = sub
            while len(compiled) > _KEPT:
                del compiled[next(iter(compiled))]
    return solution


def _read(sub: Formulation, solver: str, status: str, times: tuple[float, float]) -> Solution:
    if status not in cp.settings.SOLUTION_PRESENT or sub.step.value is None or sub.transmit.value is None:
        return Solution(solver, status, *times)
    duals = {
        name: sub.constraints[name].dual_value
        for name in ("move", "drive", "spill", "tangents")
        if name in sub.constraints
    }
    has_duals = duals["move"] is not None
    return Solution(
        solver,
        status,
        *times,
        value=float(sub.problem.value),
        step=np.array(sub.step.value),
        transmit=np.array(sub.transmit.value),
        input=None if sub.input is None else np.array(sub.input.value),
        spill=None if sub.spill is None else np.array([sub.spill.value, sub.spill_slack.value]),
        duals={name: np.array(dual) for name, dual in duals.items()} if has_duals else {},
        elasticities=sub.elasticities() if has_duals else {},
    )
