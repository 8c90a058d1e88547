"""Successive convex programming: one loop for every model and algorithm."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..convex.formulation import Recipe
from ..convex.solving import Solution
from ..errors import ProblemError
from ..physics.derivatives import stacked, unstacked
from ..physics.values import Array
from .model import Expansion, Model, Point
from .tangents import Plain

Solve = Callable[[Recipe], Solution]
_WIDEST, _NARROWEST = 1.0, 1e-7  # trust radii, as shares of the iterate's norm
_FIRST_PENALTY, _LAST_PENALTY = 30.0, 3e4


class InfeasibleError(ProblemError):
    """No waveform was found that meets the constraints."""


@dataclass(frozen=True)
class Record:
    """One solve: what it was made from, its row of the history, and the iterate after it."""

    expansion: Expansion
    row: dict[str, Any]
    point: Point
    solution: Solution


@dataclass(frozen=True)
class _Verdict:
    """A solution judged on the true model. Gains are shares of the iterate's objective."""

    trial: Point
    step: float
    slack: float
    predicted: float  # the gain that the subproblem promised for its tangent
    delivered: float  # the gain that the true chain gave for that tangent
    gain: float  # the gain in the objective itself


def climb(
    model: Model, point: Point, attempts: list[Solve], tangents: Plain, tolerance: float
) -> Generator[Record, None, str]:
    """Yield every solve on the way from `point` to a local optimum, and return the status."""
    radius, penalty, retry, pull = _WIDEST / 2, _FIRST_PENALTY, 0, None
    while radius >= _NARROWEST:
        plain = tangents.at is None
        expansion = Expansion(point, point.transmit if tangents.at is None else tangents.at, pull, radius, penalty)
        recipe = model.recipe(expansion)
        solution = attempts[retry](recipe)
        verdict = _judge(model, point, recipe, solution)
        # Standing still is always allowed, so a promise of less, or a step past the radius, is a solver's error.
        sound = verdict is not None and verdict.predicted > -1e-5 and verdict.step < 1.01 * radius + 1e-5
        trusted = sound and solution.status == "optimal"
        flat = verdict is not None and verdict.predicted <= tolerance
        accepted = verdict is not None and _acceptable(point, verdict, tolerance, trusted and flat)
        before, point = point, verdict.trial if verdict and accepted else point
        yield Record(expansion, _row(expansion, solution, verdict, accepted, retry), point, solution)

        if verdict is None or not (trusted or (accepted and verdict.gain > tolerance)):
            if solution.status == "infeasible" and model.user is not None:
                raise InfeasibleError("constraints: they contradict each other, the limits or a power budget")
            if retry + 1 < len(attempts):
                retry += 1
            elif radius > 1e-3:  # a smaller subproblem is the last resort
                radius = min(radius / 30, 1e-2)
                tangents.restart()
            else:
                break
            continue
        retry = 0
        if "move" in solution.duals:
            pull = unstacked(solution.duals["move"])
        if plain and trusted and flat and point.feasible:
            return "converged"
        if verdict.slack > 1e-6 and verdict.predicted < 0.1 * penalty * verdict.slack * min(radius, 0.1):
            if penalty >= _LAST_PENALTY and verdict.predicted < 1e-4 * penalty * verdict.slack:
                raise InfeasibleError("constraints: no waveform was found that meets them within the budgets")
            penalty = min(10 * penalty, _LAST_PENALTY)
        if not flat and (verdict.delivered < 0.25 * verdict.predicted or (plain and not accepted)):
            radius = min(radius, verdict.step) / 3 if plain or accepted else radius
        elif flat and plain and not accepted:
            radius = min(radius, verdict.step) / 3
        elif verdict.delivered > 0.7 * verdict.predicted:
            radius = min(max(radius, 2.5 * verdict.step), _WIDEST)
        if accepted and verdict.gain > tolerance and verdict.slack <= 1e-6:
            tangents.advance(expansion.tangent_at, before.transmit, point.transmit, verdict.gain)
        else:
            tangents.restart()
    return "solver_failed"


def _acceptable(point: Point, verdict: _Verdict, tolerance: float, flat: bool) -> bool:
    if flat and point.feasible:  # the last step: the solver's point, unless that is worse than its noise explains
        return verdict.trial.feasible and verdict.trial.objective >= point.objective * (1 - min(tolerance, 1e-7))
    return verdict.gain > 0 or (flat and verdict.trial.violation < point.violation)


def _judge(model: Model, point: Point, recipe: Recipe, solution: Solution) -> _Verdict | None:
    if not solution.usable:
        return None
    numbers = recipe.numbers
    moved = numbers["transmit_now"] + _times(numbers.get("jacobian"), solution.step)
    if solution.input is None:
        weights = moved
    else:
        weights = numbers["input_now"] + _times(numbers.get("basis"), solution.step)
    unit, drive = np.linalg.norm(point.transmit), np.linalg.norm(point.weights)
    if model.user is not None and solution.status == "optimal" and _silent(model, solution, unit):
        raise InfeasibleError("constraints: they let no power reach the receiver")
    trial = model.point(drive * unstacked(weights), near=point)
    if not trial.objective > 0:
        trial = model.point(drive * unstacked(weights) + 1e-3 * point.weights, near=point)

    gradients = numbers["gradient"].reshape(-1, *moved.shape)
    now, then = numbers["transmit_now"], stacked(trial.transmit) / unit
    base, reached = (np.min(numbers["intercept"] + (gradients * w).sum((1, 2))) for w in (now, then))
    owed, owing, slack = 0.0, 0.0, 0.0
    if model.elastic and "move" in solution.duals:
        # What breaking the constraints is worth, at the prices that this subproblem gave them.
        price = np.tensordot(solution.duals.get("tangents", np.ones(1)), gradients, 1) - solution.duals["move"]
        owed, owing = (float(np.sum(price * (w - solution.transmit))) for w in (now, then))
        slack = float(np.linalg.norm(solution.transmit - moved))
        if solution.input is not None:
            owed += float(np.sum(solution.duals["drive"] * (solution.input - numbers["input_now"])))
            owing += float(np.sum(solution.duals["drive"] * (solution.input - stacked(trial.weights) / drive)))
            slack += float(np.linalg.norm(solution.input - weights))
        owed, owing = max(owed, 0.0), owing + 5 * float(np.square(then - moved).sum())
    return _Verdict(
        trial,
        step=float(np.linalg.norm(solution.step)),
        slack=slack,
        predicted=solution.value - base + owed,
        delivered=reached - owing - base + owed,
        gain=trial.objective / point.objective - 1 - owing + owed,
    )


def _times(blocks: Array | None, step: Array) -> Array:
    return step if blocks is None else np.matvec(blocks.reshape(len(step), -1, step.shape[1]), step)


def _silent(model: Model, solution: Solution, unit: float) -> bool:
    """Whether the iteration is following the constraints down to no signal at all."""
    reaching = unstacked(solution.transmit) * model.problem._gains.any(0)
    return bool(np.linalg.norm(reaching) < 1e-5 and unit < 1e-6 * model.volts["transmit"])


def _row(expansion: Expansion, solution: Solution, verdict: _Verdict | None, accepted: bool, retry: int) -> dict[str, Any]:
    return {
        "predicted": solution.value * expansion.point.objective,
        "objective_value": verdict.trial.objective if verdict else np.nan,
        "z_dc": verdict.trial.z_dc if verdict else np.nan,
        "violation": verdict.trial.violation if verdict else np.nan,
        "step": verdict.step if verdict else np.nan,
        "radius": expansion.radius,
        "accepted": bool(accepted),
        "value": solution.value,
        "solver": solution.solver,
        "status": solution.status,
        "retry": retry,
        "compile_time": solution.compile_time,
        "solve_time": solution.solve_time,
    }
