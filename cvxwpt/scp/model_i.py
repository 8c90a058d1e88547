"""Model I: the variables are in-band input weights, and the amplifier and the filter give the transmit weights."""

import math
from functools import cache
from typing import Any

import numpy as np

from ..convex import terms
from ..convex.formulation import Recipe
from ..physics.amplifiers.base import curve_of
from ..physics.amplifiers.chain import DENSE, amplify
from ..physics.amplifiers.derivatives import linearise_amplifier, stacked
from ..physics.signals import envelope, power, spectrum, squared
from ..physics.values import Array
from .blocks import convex_factor, restrict, restrict_form, step_basis
from .limits import largest_scale, within
from .model import Batch, Expansion, Model, Point


class ModelI(Model):
    """Each subproblem is a step of penalty SQP."""

    constrained = ("transmit", "input")

    @property
    def elastic(self) -> bool:
        return self.user is not None or bool(self.problem.limits)

    def _restore(self, weights: Array, near: Point | None) -> tuple[Array, Array]:
        problem = self.problem
        weights = within(weights, problem.input_power)
        sent = cache(lambda scale: self._sent(scale * weights))
        scale = largest_scale(lambda scale: math.log(power(sent(scale)) / problem.transmit_power + 1e-300))
        return scale * weights, sent(scale)

    def _sent(self, weights: Array) -> Array:
        return amplify(self.amplifier, weights, self.problem.tones)[0]

    def _linearise(self, expansion: Expansion, unit: float, gradients: Array) -> Recipe:
        problem, point = self.problem, expansion.point
        drive = float(np.linalg.norm(point.weights))
        x, w = stacked(point.weights) / drive, stacked(point.transmit) / unit
        pull = gradients[np.linalg.norm(gradients, axis=(1, 2)).argmin()] if expansion.pull is None else expansion.pull
        jacobian, hessian = linearise_amplifier(self.amplifier, point.weights, pull, DENSE // 2 * problem.tones)
        jacobian, hessian = jacobian * (drive / unit), hessian * (-(drive**2) / unit)
        seeds = np.dstack([x, jacobian.mT @ np.dstack([w, *stacked(gradients)])])
        basis = step_basis(self, seeds, lambda block: hessian @ block + jacobian.mT @ (jacobian @ block))
        jacobian = restrict(jacobian, basis)

        recipe = Recipe(problem.antennas, problem.tones, jacobian.shape[-1])
        recipe.add(terms.move, transmit_now=w, jacobian=jacobian, **self._penalty(expansion))
        further: dict[str, Any] = {} if basis is None else {"basis": basis}
        if self.user is not None:
            further["input_penalty"] = expansion.penalty
        recipe.add(terms.drive, input_now=x, input_level=drive / math.sqrt(2 * problem.input_power), **further)
        recipe.add(terms.amplifier_curvature, curvature=convex_factor(restrict_form(hessian, basis)))
        return recipe

    def batch(self, weights: Array, samples: int, softness: float) -> Batch:
        tones = weights.shape[-1]
        x = envelope(weights, samples)
        gain, slope = curve_of(self.amplifier).gain(squared(x), 1)
        transmit = spectrum(gain * x, tones)

        def backward(pull: Array) -> Array:
            gradients = np.stack([pull, weights, transmit], 1)
            mu = envelope(gradients[:, ::2], samples)
            along = (mu * (2 * slope * x).conj()[:, None]).real * x[:, None]
            mu *= gain.conj()[:, None]
            mu += along
            gradients[:, ::2] = spectrum(mu, tones)
            return gradients

        return Batch(transmit, power(weights), 0.0, backward)
