"""Successive convex programming: one loop for every model and algorithm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..convex.formulation import Recipe
from ..convex.solving import Solution
from ..errors import ProblemError
from ..physics.amplifiers.derivatives import unstacked
from ..physics.values import Array
from .model import Expansion, Model, Point
from .tangents import Plain
from .verdict import Verdict, judge

Solve = Callable[[Recipe], Solution]
_WIDEST, _NARROWEST = 1.0, 1e-6  # trust radii, as shares of the iterate's norm
_FIRST_PENALTY, _LAST_PENALTY = 30.0, 3e4


@dataclass(frozen=True)
class Record:
    """One solve: what its subproblem is made from, and its row of the history."""

    expansion: Expansion
    row: dict[str, Any]


class Climb:
    """The way from one start to a local optimum. `attempts` are the solver's first settings, then its safer ones.

    `status` is empty until it ends as "converged", "solver_failed" or "infeasible".
    """

    def __init__(self, model: Model, point: Point, attempts: list[Solve], tangents: Plain, tolerance: float) -> None:
        self.model, self.point, self.attempts, self.tangents, self.tolerance = (
            model,
            point,
            attempts,
            tangents,
            tolerance,
        )
        self.radius, self.penalty, self.retry = _WIDEST / 2, _FIRST_PENALTY, 0
        self.first, self.credit = point.objective, 0.0
        self.pull: Array | None = None
        self.status = ""
        self.elasticities: dict[str, float] = {}

    def step(self) -> Record:
        """Solve one subproblem, and move if the true model agrees."""
        before, at, retry = self.point, self.tangents.at, self.retry
        expansion = Expansion(before, before.transmit if at is None else at, self.pull, self.radius, self.penalty)
        recipe = self.model.recipe(expansion)
        solution = self.attempts[retry](recipe)
        verdict = judge(self.model, before, recipe, solution)
        if verdict and (self._trusted(solution, verdict) or verdict.gain > self.tolerance):
            self._advance(expansion, solution, verdict)
        elif solution.status.startswith("infeasible") and self.model.user and self.pull is None and not before.feasible:
            raise ProblemError("constraints: they are infeasible, by themselves or with the budgets and limits")
        else:
            self._try_again()
        if self.radius < _NARROWEST:
            self.status = self.status or "solver_failed"
        return Record(
            expansion, _row(expansion, solution, verdict) | {"accepted": self.point is not before, "retry": retry}
        )

    def _trusted(self, solution: Solution, verdict: Verdict) -> bool:
        # Standing still is always allowed, so a promise of less, or a step past the radius, is the solver's error.
        return solution.status == "optimal" and verdict.predicted > -1e-5 and verdict.step < 1.01 * self.radius + 1e-5

    def _try_again(self) -> None:
        if self.retry + 1 < len(self.attempts):
            self.retry += 1
        elif self.radius > 1e-3:  # a smaller subproblem is the last resort
            self.radius = min(self.radius / 30, 1e-3)
            self.tangents.restart()
        else:
            self.status = "solver_failed"

    def _advance(self, expansion: Expansion, solution: Solution, verdict: Verdict) -> None:
        before, trial, plain = self.point, verdict.trial, self.tangents.at is None
        # A small promise that the true chain does not keep, or that comes with no step, is the solver's noise.
        moved = verdict.step > _NARROWEST
        unkept = (verdict.gain <= 0.2 * verdict.predicted or not moved) and self.tolerance < 1e-6
        noise = max(10 * self.tolerance, 1e-7) if unkept else self.tolerance
        flat = verdict.predicted <= noise and self._trusted(solution, verdict)
        if flat and before.feasible:  # the solver's point, unless that is worse than its noise explains
            accepted = trial.feasible and trial.objective >= before.objective * (1 - min(self.tolerance, 1e-7))
        else:
            accepted = verdict.gain > (0 if plain else self.credit) or (flat and trial.violation < before.violation)
        self.retry = 0
        if accepted:
            self.point, self.credit = trial, verdict.credit
        if "move" in solution.duals and solution.status == "optimal":
            self.pull = unstacked(solution.duals["move"])
        if plain and flat and before.feasible:
            self.status, self.elasticities = "converged", solution.elasticities
        elif self.point.objective < self.first and not self.model.audible(self.point):
            self.status = "infeasible" if self.model.user else "solver_failed"  # only silence is allowed
        elif verdict.slack > 1e-6:
            self._press(verdict)

        if (plain and not accepted) or (accepted and not flat and verdict.delivered < 0.25 * verdict.predicted):
            self.radius = min(self.radius, max(verdict.step, 1e-3 * self.radius)) / 3
        elif verdict.delivered > 0.7 * verdict.predicted:
            self.radius = min(max(self.radius, 2.5 * verdict.step), _WIDEST)
        if accepted and moved and verdict.gain > self.tolerance and verdict.slack <= 1e-6:
            # Broken constraints are mended by the next step, so the subproblem's own point shows the trend.
            aim = (
                np.linalg.norm(before.transmit) * unstacked(solution.transmit) if self.model.elastic else trial.transmit
            )
            self.tangents.advance(expansion.tangent_at, before.transmit, aim)
        else:
            self.tangents.restart(failed=not accepted)

    def _press(self, verdict: Verdict) -> None:
        """Raise the penalty while the slack stays. If the highest cannot lower it, no feasible point is near."""
        share = verdict.predicted / (self.penalty * verdict.slack)
        if self.penalty >= _LAST_PENALTY and share < 1e-3:
            self.status = "infeasible"
        elif share < 0.1:
            self.penalty = min(10 * self.penalty, _LAST_PENALTY)


def _row(expansion: Expansion, solution: Solution, verdict: Verdict | None) -> dict[str, Any]:
    return {
        "predicted": solution.value * expansion.point.objective,
        "objective_value": verdict.trial.objective if verdict else np.nan,
        "z_dc": verdict.trial.z_dc if verdict else np.nan,
        "violation": verdict.trial.violation if verdict else np.nan,
        "step": verdict.step if verdict else np.nan,
        "radius": expansion.radius,
        "value": solution.value,
        "solver": solution.solver,
        "status": solution.status,
        "compile_time": solution.compile_time,
        "solve_time": solution.solve_time,
    }
