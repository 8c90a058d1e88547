"""What the iteration needs from a model of the transmitter, and the model with a linear amplifier."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..convex import terms
from ..convex.formulation import Recipe
from ..convex.user import UserTerms
from ..physics.amplifiers.derivatives import restrict, stacked
from ..physics.amplifiers.transmitter import Pass
from ..physics.signals import envelope, power
from ..physics.values import Array
from ..problem.budgets import amplified_budget, linear_budget, shares
from ..problem.limits.base import Around, Sent
from ..problem.options import Options
from ..problem.scaling import largest_scale, within
from ..search.chains import LinearChain

FEASIBLE = 3e-7  # the violation that counts as none: thirty times a solver's own tolerance
_SILENCE = 1e-7  # an amplitude below this share of the typical one is a solver's noise


@dataclass(frozen=True)
class Point:
    """A waveform within both budgets, judged on the true chain. `weights` are the model's variables, in volts."""

    weights: Array
    sent: Sent
    objective: float  # the harvester's score, or the efficiency that it gives
    violation: float
    penalty: float = 0.0  # the user's, and what the watts cost if they have a price
    per_supply: bool = False  # whether the objective is a ratio to the supply power

    @property
    def value(self) -> float:
        """What is maximised."""
        return self.objective - self.penalty

    def gain_over(self, other: "Point") -> float:
        """By how much its value is higher, as a share of the other's objective."""
        return (self.value - other.value) / other.objective

    def charge(self, iterate: "Point") -> float:
        """What a subproblem around `iterate` takes off the harvest's tangent for this point, in its own units."""
        further_supply = self.sent.supply / iterate.sent.supply - 1 if self.per_supply else 0.0
        return self.penalty / iterate.objective + further_supply

    @property
    def transmit(self) -> Array:
        return self.sent.transmit

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBLE


@dataclass(frozen=True)
class Expansion:
    """All that one subproblem is made from."""

    point: Point
    tangent_at: Array  # transmit weights
    multipliers: dict[str, Array]  # of the last subproblem's constraints, by name
    radius: float
    penalty: float
    tried: tuple[Array, ...] = ()  # the transmit weights of the last trials
    leads: bool = False  # whether the limits may take their tangents at `tangent_at` too, which can cut the iterate off


class Model:
    """A linear amplifier. Its variables are the transmit weights; subclasses put a real amplifier in."""

    surrogate: str | None = None
    open_budgets: tuple[str, ...] = ()  # those that `confined` cannot meet

    def __init__(self, chain: LinearChain, options: Options | None = None) -> None:
        self.chain, self.problem, self.link, self.limits = chain, chain.problem, chain.link, chain.limits
        self.transmitter = chain.transmitter
        self.idle = self.problem.antennas * self.transmitter.quiescent  # the watts drawn without a signal
        self.user = None
        if options and (options.constraints or options.penalty):
            self.user = UserTerms(options.constraints, options.penalty, self.constrainable) or None
            chain.user = self.user and self.user.batched

    @property
    def constrainable(self) -> dict[str, tuple[tuple[int, int], float]]:
        """The weights that a user can constrain, with the shape and the typical norm of each."""
        return {"transmit": ((self.problem.antennas, self.problem.tones), self.chain.volts)}

    @property
    def elastic(self) -> bool:
        """Whether scaling back can leave a constraint broken, so that the iteration passes through such points."""
        return self.user is not None or not all(limit.clips or limit.scales for limit in self.limits)

    @property
    def symmetric(self) -> bool:
        """Whether no constraint depends on a common phase or a delay."""
        return self.user is None and all(limit.symmetric for limit in self.limits)

    def point(self, weights: Array, near: Point | None = None) -> Point:
        """`weights`, scaled back to the budgets and judged. `near` is the iterate that the step came from."""
        size = np.linalg.norm(weights, axis=1, keepdims=True)
        weights, sent = self.restore(weights * (size > _SILENCE * size.max()), near)
        violation, penalty = self.user.judge(sent, FEASIBLE) if self.user else (0.0, 0.0)
        violation = max([violation, *(limit.excess(sent) for limit in self.limits)])
        goal, harvest = self.link.goal, self.link.combine(self.link.scores(sent.transmit)[0])
        penalty += float(goal.cost(sent)[0]) if goal.priced else 0.0
        return Point(weights, sent, float(harvest / goal.divisor(sent)), violation, penalty, goal.per_supply)

    def start(self, weights: Array, strict: bool = False) -> Point:
        """A first point, near enough to each limit for its convex term, or within it if `strict`."""
        point = self.point(weights)
        for limit in self.limits:
            if (eased := limit.ease(point.weights, self.send, strict)) is not point.weights:
                point = self.point(eased)
        return point

    def send(self, weights: Array) -> Sent:
        """What the variables give on the true chain."""
        return self.transmitter.send(weights).sent

    def audible(self, point: Point) -> bool:
        """Whether more than a solver's noise reaches the receivers."""
        received = np.linalg.norm(self.link.received(point.transmit), axis=1)
        heard = received > _SILENCE * self.chain.volts * abs(self.link.gains).max((1, 2))
        return bool(self.link.combine(heard) > 0)

    def recipe(self, expansion: Expansion) -> Recipe:
        """The convex subproblem, in units of the iterate."""
        link, point = self.link, expansion.point
        unit = float(np.linalg.norm(point.transmit))
        values, slopes = link.scores(expansion.tangent_at)
        harvest = point.objective * link.goal.divisor(point.sent)
        gradients = link.gains.conj() * slopes[:, None] / harvest
        intercepts = values / harvest - (gradients.conj() * expansion.tangent_at).real.sum((1, 2))
        around = self._around(expansion, unit * np.tensordot(link.priorities, gradients, 1))
        rows = unit * gradients if link.weakest else around.gradient[None]
        recipe, basis = self.linearise(expansion, around, rows)
        around = around._replace(basis=basis, ahead=expansion.tangent_at if expansion.leads else None)
        if link.weakest:
            recipe.add(terms.weakest_tangent, intercept=intercepts, gradient=stacked(rows).reshape(len(rows), -1))
        else:
            recipe.add(terms.tangent, intercept=link.priorities @ intercepts, gradient=stacked(around.gradient))
        recipe.add(terms.transmit_budget, transmit_level=unit / math.sqrt(2 * self.problem.transmit_power))
        recipe.add(terms.trust_region, radius=expansion.radius)
        self._add_costs(recipe, point, around)
        for limit in self.limits:
            limit.add_term(recipe, around)
        if self.user is not None:
            self.user.add_term(recipe, {"transmit": unit, "input": around.drive}, point.objective)
        return recipe

    def _around(self, expansion: Expansion, gradient: Array) -> Around:
        point, transmitter = expansion.point, self.transmitter
        unit, drive = (float(np.linalg.norm(each)) for each in (point.transmit, point.weights))
        around = Around(point.transmit, unit, gradient, expansion.tried, drive=drive)
        if not transmitter.signals - {"spill"}:
            return around
        output = transmitter.linearised(point.weights, transmitter.grid())
        if "supply" not in transmitter.signals:
            return around._replace(output=output)
        awake = envelope(transmitter.widened(gradient), transmitter.grid())
        drawn = float(point.sent.supply) - self.idle  # a solver could not resolve it beside a far larger idle power
        return around._replace(output=output, supply=drawn, amplitude=output.mean_amplitude(awake))

    def _add_costs(self, recipe: Recipe, point: Point, around: Around) -> None:
        """The supply, if anything reads it, and the prices of the goal."""
        goal = self.link.goal
        if around.amplitude is not None:
            per_volt = self.transmitter.per_volt / around.supply
            now, rows = around.amplitude.as_norm(around.basis)
            slope, factor = self.input_change(point, around.basis)
            recipe.add(
                terms.supply,
                supply_now=1 - per_volt * np.linalg.norm(now, axis=1).sum(),
                amplitudes_now=per_volt * now,
                amplitude_rows=per_volt * around.drive * rows,
                drive_slope=restrict(slope[:, None], around.basis)[:, 0] * around.drive / around.supply,
                drive_factor=factor * around.drive / math.sqrt(around.supply),
            )
        if goal.reads:
            price = self.supply_price(point)
            recipe.add(
                terms.supply_cost, supply_price=price * around.supply, supply_credit=goal.per_supply - price * self.idle
            )
        if goal.transmit_price:
            recipe.add(
                terms.transmit_cost, transmit_price=goal.transmit_price * power(point.transmit) / point.objective
            )

    def supply_price(self, point: Point) -> float:
        """What the goal charges for a watt of supply, as a share of the iterate's objective."""
        return float(self.link.goal.per_supply / point.sent.supply + self.link.goal.supply_price / point.objective)

    def input_change(self, point: Point, basis: Array | None) -> tuple[Array, Any]:
        """The input power's stacked gradient by the variables, and its curvature's factor: a number, or blocks."""
        per_watt = self.problem.amplifier.gain**-2
        return per_watt * stacked(point.weights), math.sqrt(per_watt / 2)

    def restore(self, weights: Array, near: Point | None) -> tuple[Array, Sent]:
        """The variables and what they send, scaled back to the budgets and to the limits that scale."""
        weights = self.confined(weights, near)
        passes = cache(lambda scale: self.transmitter.send(scale * weights))
        scale = largest_scale(lambda scale: self._overshoot(passes(scale)))
        return scale * weights, passes(scale).sent

    def confined(self, weights: Array, near: Point | None) -> Array:
        """The variables within all that a closed form can meet."""
        return within(self.clipped(weights), linear_budget(self.problem))

    def _overshoot(self, found: Pass) -> float:
        used = shares(self.problem, found)
        budgets = [math.log(used[name] + 1e-300) for name in self.open_budgets]
        return max([*budgets, *(limit.overshoot(found.sent) for limit in self.limits if limit.scales)], default=0.0)

    def linearise(self, expansion: Expansion, around: Around, gradients: Array) -> tuple[Recipe, Array | None]:
        """A recipe with the terms `move` and `input_power`, and the basis of its step.

        `gradients` are the tangents', (rows, antennas, tones).
        """
        recipe = Recipe(self.problem.antennas, self.problem.tones, 2 * self.problem.tones)
        recipe.add(terms.move, transmit_now=stacked(around.transmit) / around.unit, **self.slack(expansion))
        recipe.add(terms.linear_input_budget, input_level=around.unit / math.sqrt(2 * amplified_budget(self.problem)))
        return recipe, None

    def clipped(self, transmit: Array) -> Array:
        """`transmit` within the limits that can simply be clipped."""
        for limit in self.limits:
            transmit = limit.clip(transmit)
        return transmit

    def slack(self, expansion: Expansion) -> dict[str, float]:
        """The Parameter that gives an equality its slack, where one is needed."""
        return {"penalty": expansion.penalty} if self.elastic else {}

    def constraint_gradients(self, around: Around) -> list[Array] | None:
        """The stacked gradients of the limits and the user's constraints by the transmit weights; None if many."""
        found = [limit.gradients(around) for limit in self.limits]
        if self.user is not None or any(each is None for each in found):
            return None
        return [stacked(gradient) for each in found for gradient in each or ()]
