"""Successive convex programming in a trust region: one loop for every model and algorithm."""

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
from .tangents import Accelerated, Plain
from .verdict import Verdict, judge

Solve = Callable[[Recipe], Solution]

# The trust region, as in Nocedal and Wright's algorithm 4.1. Radii and steps are shares of the iterate's norm.
_FIRST_RADIUS, _LARGEST_RADIUS = 0.5, 1.0  # a longer step would be another waveform
_SHORTEST_STEP = 1e-6  # a shorter one is the solver's noise
_POOR_RATIO, _GOOD_RATIO = 0.25, 0.7  # of actual to predicted gain; below the first it shrinks, above the second grows
_SHRINK, _GROW = 1 / 3, 2.5  # times the step's length
_STEEPEST_SHRINK = 1e-3  # so that one very short step cannot collapse the region
_RESCUE_RADIUS = 1e-3  # a subproblem this small is the last resort when every setting of the solver has failed
_REMEMBERED = 32  # trials, at which a limit with endlessly many rows may put cutting planes

# The penalty on slack. It is exact once it passes the multipliers, which are about 1 in the subproblem's units.
_FIRST_PENALTY, _LAST_PENALTY, _PENALTY_GROWTH = 30.0, 3e4, 10.0
_LARGEST_VIOLATION = 0.05  # that a step may cause; the multipliers do not price a limit that it is the first to meet
_NO_SLACK = 1e-6
_SLOW_MENDING, _NO_MENDING = 0.1, 1e-3  # the predicted gain, as a share of what the slack costs

# What a solver can resolve, in shares of the objective.
_SOLVER_NOISE = 1e-7
_SOLVER_ERROR = 1e-5  # standing still is always allowed, so a promise this far below nothing is a wrong answer


@dataclass(frozen=True)
class Record:
    """One solve: what its subproblem is made from, and its row of the history."""

    expansion: Expansion
    row: dict[str, Any]


class Climb:
    """The way from one start to a local optimum. `attempts` are the solver's first settings, then its safer ones.

    `status` is empty until it ends as "converged", "solver_failed", "infeasible" or "silent".
    """

    def __init__(self, model: Model, point: Point, attempts: list[Solve], tangents: Plain, tolerance: float) -> None:
        self.model, self.attempts, self.tangents, self.tolerance = model, attempts, tangents, tolerance
        self.start = self.point = point
        self.radius, self.penalty, self.retry = _FIRST_RADIUS, _FIRST_PENALTY, 0
        self.spare = 0.0  # what the iterate's unused budgets are worth
        self.nearly_solved = False  # by an earlier attempt at this subproblem
        self.multipliers: dict[str, Array] = {}
        self.tried: tuple[Array, ...] = ()
        self.status = ""
        self.elasticities: dict[str, float] = {}

    def step(self) -> Record:
        """Solve one subproblem, and move if the true chain agrees."""
        before, at, retry = self.point, self.tangents.at, self.retry
        tangent_at = before.transmit if at is None else at
        leads = at is not None and isinstance(self.tangents, Accelerated) and before.feasible
        expansion = Expansion(before, tangent_at, self.multipliers, self.radius, self.penalty, self.tried, leads)
        recipe = self.model.recipe(expansion)
        solution = self.attempts[retry](recipe)
        verdict = judge(self.model, expansion, recipe, solution)
        if verdict:
            self.tried = (verdict.trial.transmit, *self.tried[: _REMEMBERED - 1])
        cut_off = leads and verdict and verdict.predicted < 0  # by a limit's tangent, so the solver is not at fault
        if verdict and solution.status == "optimal" and self._lacks_penalty(verdict):
            self.point, self.retry = verdict.trial, 0
        elif verdict and (self._accurate(solution, verdict) or verdict.gain > self.tolerance or cut_off):
            self._advance(expansion, solution, verdict)
        elif solution.status.startswith("infeasible") and self.model.user and not (self.multipliers or before.feasible):
            raise ProblemError("constraints: they are infeasible, by themselves or with the budgets and limits")
        else:
            self.nearly_solved |= verdict is not None and _nearly_solved(solution, verdict)
            self._try_again()
        if self.radius < _SHORTEST_STEP:
            self.status = self.status or "solver_failed"
        row = _row(self.model, expansion, solution, verdict)
        return Record(expansion, row | {"accepted": self.point is not before, "retry": retry})

    def _lacks_penalty(self, verdict: Verdict) -> bool:
        """Whether the user's penalty has a value at the trial, but none at the iterate to compare it with."""
        return bool(np.isinf(self.point.violation) and verdict.trial.penalty)

    def _accurate(self, solution: Solution, verdict: Verdict) -> bool:
        """Whether the solver says that it found the optimum, or nearly did so twice, and its answer could be one."""
        found = solution.status == "optimal" or (self.nearly_solved and _nearly_solved(solution, verdict))
        within_region = verdict.step < 1.01 * self.radius + _SOLVER_ERROR
        return found and verdict.predicted > -_SOLVER_ERROR and within_region

    def _try_again(self) -> None:
        if self.retry + 1 < len(self.attempts):
            self.retry += 1
        elif self.radius > _RESCUE_RADIUS:
            self.radius = _RESCUE_RADIUS
            self.tangents.restart()
        else:
            self.status = "solver_failed"

    def _advance(self, expansion: Expansion, solution: Solution, verdict: Verdict) -> None:
        """Accept or reject the step, test for the end, and update the penalty, the radius and the next tangent."""
        before, extrapolated = self.point, self.tangents.at is not None
        stationary = self._accurate(solution, verdict) and self._stationary(verdict)
        accepted = self._acceptable(verdict, stationary, extrapolated)
        self.retry, self.nearly_solved = 0, False
        if accepted:
            self.point, self.spare = verdict.trial, verdict.spare
        if solution.duals and solution.status == "optimal":
            self.multipliers = solution.duals

        # A long step that mends a limit can land well inside it, and leave something for the next step to collect.
        overshot = not before.feasible and verdict.spare > _SOLVER_ERROR
        if stationary and self.point.feasible and not (extrapolated or overshot):
            self.status, self.elasticities = "converged", solution.elasticities
        elif self.point.objective < self.start.objective and not self.model.audible(self.point):
            self.status = "silent" if self.model.user else "solver_failed"
        elif verdict.slack > _NO_SLACK:
            self._update_penalty(verdict)

        # A rejected extrapolation is the fault of its tangent, and not of the region.
        poor = not stationary and verdict.actual < _POOR_RATIO * verdict.predicted
        if poor if accepted else not extrapolated:
            self.radius = _SHRINK * min(self.radius, max(verdict.step, _STEEPEST_SHRINK * self.radius))
        elif verdict.actual > _GOOD_RATIO * verdict.predicted:
            self.radius = min(max(self.radius, _GROW * verdict.step), _LARGEST_RADIUS)

        if accepted and verdict.step > _SHORTEST_STEP and verdict.gain > self.tolerance and verdict.slack <= _NO_SLACK:
            # Broken constraints are mended by the next step, so the subproblem's own point shows the trend.
            solved = np.linalg.norm(before.transmit) * unstacked(solution.transmit)
            after = solved if self.model.elastic else verdict.trial.transmit
            self.tangents.advance(expansion.tangent_at, before.transmit, after)
        else:
            self.tangents.restart(failed=not accepted)

    def _stationary(self, verdict: Verdict) -> bool:
        """Whether the subproblem promises no more than `tolerance`, or no more than its own noise."""
        # A promise is noise if it is tiny, and the true chain does not keep it or it comes with no step.
        empty = verdict.gain <= _POOR_RATIO * verdict.predicted or verdict.step <= _SHORTEST_STEP
        noise = np.clip(10 * self.tolerance, _SOLVER_NOISE, _SOLVER_ERROR) if empty else 0.0
        return bool(verdict.predicted <= max(self.tolerance, noise))

    def _acceptable(self, verdict: Verdict, stationary: bool, extrapolated: bool) -> bool:
        before, trial = self.point, verdict.trial
        if stationary and before.feasible:  # the solver's point is the answer, unless it is worse than noise explains
            return trial.feasible and trial.gain_over(before) >= -min(self.tolerance, _SOLVER_NOISE)
        if trial.violation > max(before.violation, _LARGEST_VIOLATION):
            return False
        if stationary and trial.violation < before.violation:
            return True
        return verdict.gain > (self.spare if extrapolated else 0)  # a plain step would collect the spare anyway

    def _update_penalty(self, verdict: Verdict) -> None:
        """Raise the penalty while the slack stays. If the highest cannot lower it, no feasible point is near."""
        mending = verdict.predicted / (self.penalty * verdict.slack)
        if self.penalty >= _LAST_PENALTY and mending < _NO_MENDING:
            self.status = "infeasible"
        elif mending < _SLOW_MENDING:
            self.penalty = min(_PENALTY_GROWTH * self.penalty, _LAST_PENALTY)


def _nearly_solved(solution: Solution, verdict: Verdict) -> bool:
    """Whether the solver stopped just short of its own tolerance, at the value of standing still.

    Where many peaks touch their limit at the optimum, the duals are not unique, and every setting can end so.
    """
    return solution.status == "optimal_inaccurate" and bool(abs(verdict.predicted) < _SOLVER_ERROR)


def _row(model: Model, expansion: Expansion, solution: Solution, verdict: Verdict | None) -> dict[str, Any]:
    return {
        "predicted": solution.value * expansion.point.objective,
        "objective_value": model.link.objective(verdict.trial.transmit) if verdict else np.nan,
        "z_dc": model.link.z_dc(verdict.trial.transmit) if verdict else np.nan,
        "violation": verdict.trial.violation if verdict else np.nan,
        "step": verdict.step if verdict else np.nan,
        "radius": expansion.radius,
        "value": solution.value,
        "solver": solution.solver,
        "status": solution.status,
        "compile_time": solution.compile_time,
        "solve_time": solution.solve_time,
    }
