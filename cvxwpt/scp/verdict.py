"""Judging a subproblem's solution on the true chain.

The merit of a point is its value, less what its broken constraints are worth at the subproblem's multipliers.
Every gain here is a change of the merit, as a share of the iterate's objective.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..convex.formulation import Recipe
from ..convex.solving import Solution
from ..physics.amplifiers.derivatives import stacked, unstacked
from ..physics.values import Array
from .model import Expansion, Model, Point

_AUGMENTATION = 5.0  # of the squared gap between chain and linearisation, so that a wrong multiplier cannot reward it
_ECHO = 1e-3  # the share of the iterate that is kept when a step leads to silence, which has no tangent


@dataclass(frozen=True)
class Verdict:
    """What the true chain makes of one step."""

    trial: Point
    step: float  # its length
    slack: float  # how far the subproblem had to leave its linearised equations
    predicted: float  # the gain that the subproblem promised for its tangent
    actual: float  # the gain that the true chain gave for that tangent
    gain: float  # the gain with the objective itself in place of its tangent
    spare: float  # the part of `gain` that lies in the trial's unused budgets, which only the next step collects


class _Tie(NamedTuple):
    """A variable that an equation ties to the step, in the subproblem's units."""

    price: Array  # what the constraints on it charge for one more unit
    solved: Array  # its value in the solution, which keeps those constraints
    before: Array  # its true value at the iterate
    after: Array  # its true value at the trial
    slack: float


def stepped(point: Point, recipe: Recipe, step: Array) -> Array:
    """The model's variables after a subproblem's `step` from `point`, in volts."""
    blocks = recipe.numbers.get("basis" if "input_now" in recipe.numbers else "jacobian")
    return point.weights + np.linalg.norm(point.weights) * unstacked(_times(blocks, step))


def judge(model: Model, expansion: Expansion, recipe: Recipe, solution: Solution) -> Verdict | None:
    """Try the solution's step from the iterate; None if the solver gave none."""
    if not solution.usable:
        return None
    point = expansion.point
    weights, numbers = stepped(point, recipe, solution.step), recipe.numbers
    trial = model.point(weights, near=point)
    if not trial.objective > 0:
        trial = model.point(weights + _ECHO * point.weights, near=point)

    before, after = numbers["transmit_now"], stacked(trial.transmit) / np.linalg.norm(point.transmit)
    gradients = numbers["gradient"].reshape(-1, *before.shape)
    tangent_before, tangent_after = (
        np.min(numbers["intercept"] + (gradients * w).sum((1, 2))) - each.charge(point)
        for w, each in ((before, point), (after, trial))
    )
    cost_before, cost_after, slack = 0.0, 0.0, 0.0  # of the broken constraints
    if model.elastic and solution.duals:
        linearised = before + _times(numbers.get("jacobian"), solution.step)
        price = np.tensordot(solution.duals.get("tangents", np.ones(1)), gradients, 1) - solution.duals["move"]
        price = price + solution.duals.get("penalised_transmit", 0.0)  # the user's penalty is counted apart
        ties = [_Tie(price, solution.transmit, before, after, float(np.linalg.norm(solution.transmit - linearised)))]
        ties += _model_i_ties(point, trial, weights, solution)
        cost_before = max(sum(float(np.sum(tie.price * (tie.before - tie.solved))) for tie in ties), 0.0)
        if expansion.leads:  # the iterate keeps the limits themselves
            cost_before = 0.0
        cost_after = sum(float(np.sum(tie.price * (tie.after - tie.solved))) for tie in ties)
        cost_after += _AUGMENTATION * float(np.square(after - linearised).sum())
        slack = sum(tie.slack for tie in ties)
    mended = cost_before - cost_after
    return Verdict(
        trial,
        step=_length(solution.step, numbers.get("stretch")),
        slack=slack,
        predicted=solution.value - tangent_before + cost_before,
        actual=tangent_after - tangent_before + mended,
        gain=trial.gain_over(point) + mended,
        spare=max(-cost_after, 0.0),
    )


def _model_i_ties(point: Point, trial: Point, weights: Array, solution: Solution) -> list[_Tie]:
    """The input weights and the spill, where the subproblem has them."""
    ties = []
    if solution.input is not None and "drive" in solution.duals:
        before, after, linearised = (
            stacked(x) / np.linalg.norm(point.weights) for x in (point.weights, trial.weights, weights)
        )
        slack = float(np.linalg.norm(solution.input - linearised))
        price = solution.duals.get("penalised_input", 0.0) - solution.duals["drive"]
        ties.append(_Tie(price, solution.input, before, after, slack))
    if solution.spill is not None:
        before, after = (each.sent.spill / np.linalg.norm(point.transmit) for each in (point, trial))
        ties.append(_Tie(solution.duals["spill"], solution.spill[0], before, after, float(solution.spill[1])))
    return ties


def _length(step: Array, stretch: Array | None) -> float:
    """As the trust region measures it."""
    return float(np.linalg.norm(step if stretch is None else np.hstack([step, _times(stretch, step)])))


def _times(blocks: Array | None, step: Array) -> Array:
    return step if blocks is None else np.matvec(blocks.reshape(len(step), -1, step.shape[1]), step)
