"""What the iteration needs from a model of the transmitter, and the model with a linear amplifier."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..convex import terms
from ..convex.formulation import Recipe
from ..convex.user import UserConstraints, user_constraints
from ..physics.amplifiers.derivatives import stacked
from ..physics.signals import papr, power
from ..physics.values import Array
from ..problem.problem import Problem, link_of
from . import limits

FEASIBLE = 3e-7  # the violation that counts as none


@dataclass(frozen=True)
class Point:
    """A waveform within both budgets, judged on the true chain. `weights` are the model's variables, in volts."""

    weights: Array
    transmit: Array
    objective: float
    z_dc: float
    violation: float

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBLE


@dataclass(frozen=True)
class Expansion:
    """All that one subproblem is made from."""

    point: Point
    tangent_at: Array  # transmit weights
    pull: Array | None  # the last multipliers of the `move` equality
    radius: float
    penalty: float


class Batch(NamedTuple):
    """Many waveforms through a model at once, on a coarse grid."""

    transmit: Array
    input_power: Array
    penalty: Array | float
    # From a cost's gradient by `transmit` to the gradients, by the model's variables, of that cost plus `penalty`,
    # of the input power and of the transmit power: (batch, 3, antennas, tones).
    backward: Callable[[Array], Array]


class Model:
    """A linear amplifier. Its variables are the transmit weights; subclasses put a real amplifier in."""

    surrogate: str | None = None
    constrained: tuple[str, ...] = ("transmit",)  # the weights that a user can constrain

    def __init__(self, problem: Problem, constraints: Callable[[Any], Any] | None = None) -> None:
        self.problem, self.amplifier = problem, problem.amplifier
        watts = [self.amplifier.gain**2 * problem.input_power, problem.transmit_power]
        watts.append(problem.antennas * self.amplifier.saturation**2 / 2)
        for limit, size in (problem.limits.antenna_power, problem.antennas), (problem.limits.tone_power, problem.tones):
            watts.append(math.inf if limit is None else np.broadcast_to(limit, size).sum())
        self.volts = {"transmit": math.sqrt(2 * min(watts))}  # the norm of the largest waveform, roughly
        self.volts["input"] = self.volts["transmit"] / self.amplifier.gain
        self.user = None
        if constraints is not None:
            volts = {name: self.volts[name] for name in self.constrained}
            user = UserConstraints(constraints, (problem.antennas, problem.tones), **volts)
            self.user = user if user.named else None

    @property
    def unit(self) -> float:
        """The typical norm of the model's variables, in volts."""
        return self.volts[self.constrained[-1]]

    @property
    def elastic(self) -> bool:
        """Whether scaling back can leave a constraint broken, so that the iteration passes through such points."""
        return self.user is not None or self.problem.limits.papr is not None

    def point(self, weights: Array, near: Point | None = None) -> Point:
        """`weights`, scaled back to the budgets and judged. `near` is the iterate that the step came from."""
        size = np.linalg.norm(weights, axis=1, keepdims=True)
        weights, transmit = self._restore(weights * (size > 1e-7 * size.max()), near)  # a solver's noise is silence
        broken = list(limits.excesses(self.problem.limits, transmit).values())
        if self.user is not None:
            broken.append(self.user.violation(transmit=transmit, input=weights))
        link = link_of(self.problem)
        objective, z_dc = link.combine(link.scores(transmit)[0]), link.z_dc(transmit)
        return Point(weights, transmit, float(objective), float(z_dc), max([0.0, *broken]))

    def start(self, weights: Array, strict: bool = False) -> Point:
        """A first point. Far outside a PAPR limit its tangent allows only silence, so the envelope is flattened."""
        point, limit = self.point(weights), self.problem.limits.papr
        if limit is None or papr(point.transmit).max() <= limit + (0 if strict else 0.3 * math.sqrt(limit - 1)):
            return point
        return self.point(np.array([limits.flatten(each, limit, self._sent) for each in point.weights]))

    def _sent(self, weights: Array) -> Array:
        """The transmit weights that the variables give."""
        return weights

    def audible(self, point: Point) -> bool:
        """Whether more than a solver's noise reaches the receivers."""
        gains = link_of(self.problem).gains
        received = np.linalg.norm((gains * point.transmit).sum(1), axis=1)
        combine = link_of(self.problem).combine
        return bool(combine(received / (abs(gains).max((1, 2)) + 1e-300) > 1e-7 * self.volts["transmit"]) > 0)

    def recipe(self, expansion: Expansion) -> Recipe:
        """The convex subproblem, in units of the iterate."""
        problem, point = self.problem, expansion.point
        unit = float(np.linalg.norm(point.transmit))
        values, slopes = link_of(problem).scores(expansion.tangent_at)
        gradients = link_of(problem).gains.conj() * slopes[:, None] / point.objective
        intercepts = values / point.objective - (gradients.conj() * expansion.tangent_at).real.sum((1, 2))
        gradient = unit * np.tensordot(link_of(problem).priorities, gradients, 1)
        weakest = problem.objective == "min" and problem.receivers > 1
        rows = unit * gradients if weakest else gradient[None]
        recipe = self._linearise(expansion, unit, rows)
        if weakest:
            recipe.add(terms.weakest_tangent, intercept=intercepts, gradient=stacked(rows).reshape(len(rows), -1))
        else:
            recipe.add(terms.tangent, intercept=link_of(problem).priorities @ intercepts, gradient=stacked(gradient))
        recipe.add(terms.transmit_budget, transmit_level=unit / math.sqrt(2 * problem.transmit_power))
        recipe.add(terms.trust_region, radius=expansion.radius)
        limits.add_limits(recipe, problem.limits, point.transmit, unit, gradient)
        if self.user is not None:
            now = {"transmit": unit, "input": float(np.linalg.norm(point.weights))}
            recipe.add(user_constraints, self.user, user_scale=[self.volts[k] / now[k] for k in self.constrained])
        return recipe

    def _penalty(self, expansion: Expansion) -> dict[str, float]:
        return {"penalty": expansion.penalty} if self.elastic else {}

    def _restore(self, weights: Array, near: Point | None) -> tuple[Array, Array]:
        """The variables and the transmit weights, scaled back to the budgets."""
        transmit = limits.clip(self.problem.limits, weights)
        budget = min(self.amplifier.gain**2 * self.problem.input_power, self.problem.transmit_power)
        transmit = limits.within(transmit, budget)
        return transmit, transmit

    def _linearise(self, expansion: Expansion, unit: float, gradients: Array) -> Recipe:
        """A recipe with the terms `move` and `input_power`. `gradients` are the tangents', (rows, antennas, tones)."""
        recipe = Recipe(self.problem.antennas, self.problem.tones, 2 * self.problem.tones)
        recipe.add(terms.move, transmit_now=stacked(expansion.point.transmit) / unit, **self._penalty(expansion))
        level = unit / (self.amplifier.gain * math.sqrt(2 * self.problem.input_power))
        recipe.add(terms.linear_input_budget, input_level=level)
        return recipe

    def batch(self, weights: Array, samples: int, softness: float) -> Batch:
        """The chain for the search, for `weights` (batch, antennas, tones). `softness` is as in `Landscape`."""
        drive = weights / self.amplifier.gain**2
        return Batch(
            weights, power(weights) / self.amplifier.gain**2, 0.0, lambda pull: np.stack([pull, drive, weights], 1)
        )

    def inside(self, weights: Array, samples: int, softness: float) -> Array:
        """A batch, moved to where `batch` is well behaved."""
        return weights
