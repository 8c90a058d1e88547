"""Model I: the variables are input weights, and the amplifier and the filter give the transmit weights."""

import math
from functools import cache
from typing import Any

import numpy as np

from ..convex import terms
from ..convex.formulation import Recipe
from ..physics.amplifiers.chain import DENSE, amplify, grid, spill
from ..physics.amplifiers.derivatives import linearise_amplifier, linearise_spill, stacked, unstacked
from ..physics.signals import envelope, power
from ..physics.values import Array
from ..problem.limits.base import Around, Limit, Sent
from ..problem.problem import Problem, link_of
from ..problem.scaling import largest_scale, within
from ..search.chains import ForwardChain
from .blocks import convex_factor, restrict, restrict_form, step_basis
from .model import Expansion, Model, Point

_RESOLVED = 1e-13  # times G²; the spill's curvature is a difference of such numbers, and rounding below this


class ModelI(Model):
    """Each subproblem is a step of penalty SQP."""

    chain: ForwardChain

    @property
    def constrainable(self) -> dict[str, tuple[tuple[int, int], float]]:
        return super().constrainable | {"input": ((self.problem.antennas, self.chain.tones), self.chain.unit)}

    @property
    def elastic(self) -> bool:
        return self.user is not None or bool(self.limits)

    def restore(self, weights: Array, near: Point | None) -> tuple[Array, Sent]:
        problem = self.problem
        weights = within(weights, problem.input_power)
        sent = cache(lambda scale: self.send(scale * weights))
        scale = largest_scale(lambda scale: math.log(power(sent(scale).transmit) / problem.transmit_power + 1e-300))
        return scale * weights, sent(scale)

    def send(self, weights: Array) -> Sent:
        transmit, output = amplify(self.amplifier, weights, self.problem.tones)
        return Sent(transmit, spill(output, self.chain.band) if self.chain.spills else 0.0, weights)

    def linearise(self, expansion: Expansion, around: Around, gradients: Array) -> Recipe:
        problem, point, unit, band = self.problem, expansion.point, around.unit, self.chain.band
        drive = float(np.linalg.norm(point.weights))
        x, w = stacked(point.weights) / drive, stacked(point.transmit) / unit
        samples = grid(problem.tones, self.chain.tones, DENSE // 2)

        # The multipliers of the amplifier's equations weigh its curvature. At first the weakest tangent stands in.
        known = expansion.multipliers
        pull = unstacked(known["move"]) if known else gradients[np.linalg.norm(gradients, axis=(1, 2)).argmin()]
        pull = envelope(self.chain.widened(pull), samples)
        if self.chain.spills:
            removed, spill_slope, spill_gram = linearise_spill(self.amplifier, point.weights, band, samples)
            pull = pull - known.get("spill", 0.0) * removed / (point.sent.spill + 1e-300)
        jacobian, hessian = linearise_amplifier(self.amplifier, point.weights, band, pull)
        jacobian, hessian = jacobian * (drive / unit), hessian * (-(drive**2) / unit)

        basis = None
        if (others := self.constraint_gradients(around)) is not None:
            seeds = [x, jacobian.mT @ np.dstack([w, *stacked(gradients), *others])]
            seeds += [spill_slope] if self.chain.spills else []
            basis = step_basis(np.dstack(seeds), lambda block: hessian @ block + jacobian.mT @ (jacobian @ block))
        jacobian = restrict(jacobian, basis)

        recipe = Recipe(problem.antennas, problem.tones, jacobian.shape[-1])
        recipe.add(terms.move, transmit_now=w, jacobian=jacobian, **self.slack(expansion))
        further: dict[str, Any] = {} if basis is None else {"basis": basis}
        if self.user is not None:
            further["input_penalty"] = expansion.penalty
        recipe.add(terms.drive, input_now=x, input_level=drive / math.sqrt(2 * problem.input_power), **further)
        recipe.add(terms.amplifier_curvature, curvature=convex_factor(restrict_form(hessian, basis)))
        if self.chain.spills:
            slope, gram = restrict(spill_slope[:, None], basis)[:, 0], restrict_form(spill_gram, basis)
            now, rows = _spill_norm(point.sent.spill, slope, gram, _RESOLVED * self.amplifier.gain**2)
            recipe.add(
                terms.spill, spill_now=now / unit, spill_rows=rows * (drive / unit), spill_penalty=expansion.penalty
            )
        return recipe


def scale_to_limits(problem: Problem, weights: Array, limits: list[Limit]) -> float:
    """The largest scale up to 1 at which input `weights` keep these limits on the transmit weights."""

    def excess(scale: float) -> float:
        sent = Sent(amplify(problem.amplifier, scale * weights, problem.tones)[0])
        pairs = (limit.amplitudes(sent) for limit in limits)  # no scale meets a bound of zero
        return 2 * math.log(max(np.max(found / np.where(bound, bound, np.inf)) for found, bound in pairs) + 1e-300)

    return largest_scale(excess) if limits else 1.0


def scaled_back(problem: Problem, weights: Array) -> Array:
    """Input `weights`, scaled down just until the budgets and the limits on power hold."""
    weights = ModelI(ForwardChain(problem, weights.shape[1])).restore(weights, None)[0]
    return weights * scale_to_limits(problem, weights, [limit for limit in link_of(problem).limits if limit.clips])


def _spill_norm(size: float, slope: Array, gram: Array, least: float) -> tuple[Array, Array]:
    """r₀ (antennas, directions + 1) and R for which ‖r₀ + Rd‖² = size² + 2⟨slope, d⟩ + dᵀ·gram·d, as the spill's is."""
    levels, axes = np.linalg.eigh(gram)
    roots = np.sqrt(np.maximum(levels, least))
    now = np.matvec(axes.mT, slope) / roots
    beyond = np.full((len(now), 1), math.sqrt(max(size**2 - (now**2).sum(), 0) / len(now)))  # no step changes this part
    return np.hstack([now, beyond]), np.pad(roots[..., None] * axes.mT, ((0, 0), (0, 1), (0, 0)))
