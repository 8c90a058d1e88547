"""Judging a subproblem's solution on the true model."""

from dataclasses import dataclass

import numpy as np

from ..convex.formulation import Recipe
from ..convex.solving import Solution
from ..physics.amplifiers.derivatives import stacked, unstacked
from ..physics.values import Array
from .model import Model, Point


@dataclass(frozen=True)
class Verdict:
    """A solution judged on the true model. Gains are shares of the iterate's objective."""

    trial: Point
    step: float
    slack: float
    predicted: float  # the gain that the subproblem promised for its tangent
    delivered: float  # the gain that the true chain gave for that tangent
    gain: float  # the gain in the objective itself
    credit: float  # the part of that gain which only the next step collects, from the slack of the constraints


def judge(model: Model, point: Point, recipe: Recipe, solution: Solution) -> Verdict | None:
    """What the true chain makes of the step from `point`; None if the solver gave none."""
    if not solution.usable:
        return None
    numbers = recipe.numbers
    moved = numbers["transmit_now"] + _times(numbers.get("jacobian"), solution.step)
    weights = moved
    if solution.input is not None:
        weights = numbers["input_now"] + _times(numbers.get("basis"), solution.step)
    unit, drive = np.linalg.norm(point.transmit), np.linalg.norm(point.weights)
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
    return Verdict(
        trial,
        step=float(np.linalg.norm(solution.step)),
        slack=slack,
        predicted=solution.value - base + owed,
        delivered=reached - owing - base + owed,
        gain=trial.objective / point.objective - 1 - owing + owed,
        credit=max(-owing, 0.0),
    )


def _times(blocks: Array | None, step: Array) -> Array:
    return step if blocks is None else np.matvec(blocks.reshape(len(step), -1, step.shape[1]), step)
