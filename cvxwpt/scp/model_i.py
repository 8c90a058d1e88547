"""Model I: the variables are input weights, and the amplifier and the filter give the transmit weights."""

import math
from typing import Any

import numpy as np

from ..convex import surrogates, terms
from ..convex.formulation import Recipe
from ..physics.amplifiers.derivatives import restrict, restrict_form, stacked, unstacked
from ..physics.amplifiers.transmitter import DENSE
from ..physics.signals import envelope
from ..physics.values import Array
from ..problem.budgets import transmitter_of
from ..problem.limits.base import Around, Limit
from ..problem.problem import Problem, link_of
from ..problem.scaling import largest_scale, within
from ..search.chains import ForwardChain
from .blocks import SLACK, convex_factor, is_small, step_basis, thin_factor, thin_input
from .model import Expansion, Model, Point

_FLATTEST = 1e-9  # the least power gain of a step over the largest; beyond it, the input no longer follows reliably
_STRETCHED = 4.0  # a direction that needs this many times the least input power counts as saturated
_NEGLIGIBLE_BEND = 0.01  # of the objective; the budgets and limits that bind bend a step by about 1


class ModelI(Model):
    """Each subproblem is a step of penalty SQP."""

    chain: ForwardChain
    open_budgets = ("transmit_power",)

    @property
    def constrainable(self) -> dict[str, tuple[tuple[int, int], float]]:
        return super().constrainable | {"input": ((self.problem.antennas, self.chain.tones), self.chain.unit)}

    @property
    def elastic(self) -> bool:
        return self.user is not None or not all(limit.scales for limit in self.limits)

    def confined(self, weights: Array, near: Point | None) -> Array:
        return within(weights, self.problem.input_power)

    def input_change(self, point: Point, basis: Array | None) -> tuple[Array, Any]:
        return stacked(point.weights), math.sqrt(0.5)

    def linearise(self, expansion: Expansion, around: Around, gradients: Array) -> tuple[Recipe, Array | None]:
        problem, transmitter, point = self.problem, self.transmitter, expansion.point
        unit, drive = around.unit, around.drive
        x, w = stacked(point.weights) / drive, stacked(point.transmit) / unit
        samples = transmitter.grid(DENSE // 2)
        stage = transmitter.amplified(point.weights, samples, 2)
        tangent, spill = transmitter.tangent(stage), None

        # The multipliers of the amplifier's equations weigh its curvature. At first the weakest tangent stands in.
        known = expansion.multipliers
        pull = unstacked(known["move"]) if known else gradients[np.linalg.norm(gradients, axis=(1, 2)).argmin()]
        pull = pull - self.link.goal.transmit_price * point.transmit * (unit / point.objective)
        pull = envelope(transmitter.widened(pull), samples)
        if "supply" in transmitter.signals:
            per_watt = known["supply"] / around.supply if "supply" in known else self.supply_price(point)
            price = per_watt * transmitter.per_volt * unit
            pull = pull - price * stage.output / (abs(stage.output) + 1e-300)
        if "spill" in transmitter.signals:
            removed = transmitter.removed(stage.output, transmitter.filtered(stage.output))
            spill = tangent.spill(removed, point.sent.spill, transmitter.band)
            pull = pull - known.get("spill", 0.0) * removed / (point.sent.spill + 1e-300)
        jacobian = tangent.jacobian(transmitter.band) * (drive / unit)
        hessian = stage.hessian(pull, transmitter.tones) * (-(drive**2) / unit)

        basis = None
        if (others := self.constraint_gradients(around)) is not None:
            seeds = [x, jacobian.mT @ np.dstack([w, *stacked(gradients), *others])]
            seeds += [spill.slope] if spill else []
            basis = step_basis(
                np.dstack(seeds), lambda block: hessian @ block + jacobian.mT @ (jacobian @ block), around.amplitude
            )
        if basis is None and (recipe := self._in_transmit_weights(expansion, around, jacobian, hessian)):
            return recipe, None
        jacobian = restrict(jacobian, basis)

        recipe = Recipe(problem.antennas, problem.tones, jacobian.shape[-1])
        recipe.add(terms.move, transmit_now=w, jacobian=jacobian, **self.slack(expansion))
        further: dict[str, Any] = {} if basis is None else {"basis": basis}
        if self.user is not None:
            further["input_penalty"] = expansion.penalty
        recipe.add(terms.drive, input_now=x, input_level=drive / math.sqrt(2 * problem.input_power), **further)
        recipe.add(terms.amplifier_curvature, curvature=convex_factor(restrict_form(hessian, basis)))
        if spill:
            now, rows = spill.as_norm(basis)
            recipe.add(
                terms.spill, spill_now=now / unit, spill_rows=rows * (drive / unit), spill_penalty=expansion.penalty
            )
        return recipe, basis

    def _in_transmit_weights(
        self, expansion: Expansion, around: Around, jacobian: Array, hessian: Array
    ) -> Recipe | None:
        """The same subproblem with no dense block, if the amplifier is nearly linear except at a few peaks.

        The step is then one of the transmit weights, on which the limits are sparse, and the input follows from it.
        """
        antennas, rows, size = jacobian.shape
        if is_small(antennas, size) or rows != size or self.user is not None or self.transmitter.signals:
            return None
        gains, axes = np.linalg.eigh(jacobian @ jacobian.mT)  # of powers, and rising
        if (gains[:, 0] <= _FLATTEST * gains[:, -1]).any():
            return None
        inverse = jacobian.mT @ (axes / gains[:, None]) @ axes.mT
        x, share = stacked(expansion.point.weights) / around.drive, around.drive**2 / (2 * self.problem.input_power)
        needs, axes = 1 / gains[:, ::-1], axes[..., ::-1]
        stretch = thin_factor(needs, axes, _STRETCHED * needs[:, :1])
        if stretch is None:
            return None
        slack = share < SLACK and not stretch.size
        input_curvature = thin_input(share * needs, axes, slack)
        if slack and not expansion.multipliers:  # nothing will price the amplifier's equations
            hessian = np.zeros_like(hessian)
        curvature = thin_factor(*np.linalg.eigh(restrict_form(hessian, inverse) / 2), _NEGLIGIBLE_BEND)
        if input_curvature is None or curvature is None:
            return None
        recipe = Recipe(antennas, size // 2, size)
        recipe.add(terms.move, transmit_now=stacked(around.transmit) / around.unit, **self.slack(expansion))
        recipe.add(terms.implied_drive, input_now=x, basis=inverse, **({"stretch": stretch} if stretch.size else {}))
        slope = 2 * share * np.vecmat(x, inverse)
        recipe.add(surrogates.quadratic, input_share=share, input_slope=slope, **input_curvature)
        if curvature.size:
            recipe.add(terms.amplifier_curvature, curvature=curvature)
        return recipe


def scale_to_limits(problem: Problem, weights: Array, limits: list[Limit]) -> float:
    """The largest scale up to 1 at which input `weights` keep these limits."""
    transmitter = transmitter_of(problem, "input", {name for each in limits for name in each.reads}, weights.shape[-1])

    def overshoot(scale: float) -> float:
        sent = transmitter.send(scale * weights).sent
        return max(limit.overshoot(sent) for limit in limits)

    return largest_scale(overshoot) if limits else 1.0


def scaled_back(problem: Problem, weights: Array) -> Array:
    """Input `weights`, scaled down just until the budgets and the limits on power hold."""
    weights = ModelI(ForwardChain(problem, weights.shape[1])).restore(weights, None)[0]
    return weights * scale_to_limits(problem, weights, [limit for limit in link_of(problem).limits if limit.clips])
