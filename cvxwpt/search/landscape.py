"""What the search descends: -log(objective) under the two budgets, for a batch of waveforms on a coarse grid."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from ..physics.signals import envelope, spectrum, squared
from ..physics.values import Array
from ..problem.problem import link_of


class Landscape:
    """Waveforms are real rows (batch, 2·antennas·tones) in the model's unit.

    Kinks (saturation, limits, the weakest receiver) are rounded off over a relative width `softness`. Each `stage`
    has a quarter of the last one's, on twice its samples.
    """

    def __init__(self, model: Any, stage: int) -> None:
        problem = self.problem = model.problem
        self.model, self.stage, self.softness = model, stage, 0.1 / 4**stage
        self.samples = next_fast_len(max(4 * problem.tones, 32)) * 2**stage
        self.gains, self.priorities = link_of(problem).gains * problem._allowed, link_of(problem).priorities
        self.budgets = np.array([1, problem.input_power, problem.transmit_power])
        self.limited, self.unit = bool(problem.limits), model.unit

    @cached_property
    def finer(self) -> "Landscape":
        return Landscape(self.model, self.stage + 1)

    def weights(self, x: Array) -> Array:
        """Rows as the model's variables in volts, (batch, antennas, tones)."""
        return (self.unit * x).view(complex).reshape(len(x), self.gains.shape[1], -1)

    def entered(self, weights: Array) -> Array:
        """Waveforms as rows, moved to where this landscape is well behaved."""
        weights = self.model.inside(weights, self.samples, self.softness)
        return np.ascontiguousarray(weights / self.unit).reshape(len(weights), -1).view(float)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The cost, and the logarithms of input and transmit power over their budgets, with their gradients."""
        batch = self.model.batch(self.weights(x), self.samples, self.softness)
        transmit = batch.transmit
        cost, pull = self._objective(transmit)
        if self.limited:
            penalty, push = self._limits(transmit)
            cost, pull = cost + penalty, pull + push
        sent = transmit.reshape(len(x), -1)
        values = np.ones((len(x), 3))
        values[:, 1], values[:, 2] = batch.input_power, 0.5 * np.vecdot(sent, sent).real
        gradients = batch.backward(pull).reshape(len(x), 3, -1).view(float) * (self.unit / values)[..., None]
        values = np.log(values / self.budgets)
        values[:, 0] = cost + batch.penalty
        return values, gradients

    def _objective(self, transmit: Array) -> tuple[Array, Array]:
        """-log of the objective, and its gradient."""
        values, slopes = self.problem.harvester.score((self.gains * transmit[:, None]).sum(2), self.problem.band)
        values += 1e-300
        if len(self.gains) == 1:
            return -np.log(values[:, 0]), self.gains.conj() * (slopes / -values[..., None])
        if self.problem.objective == "min":
            weakest = values.min(1, keepdims=True)
            shares = (weakest / values) ** (1 / self.softness)
            total = shares.sum(1, keepdims=True)
            cost, shares = (self.softness * np.log(total) - np.log(weakest))[:, 0], shares / (total * values)
        else:
            total = values @ self.priorities
            cost, shares = -np.log(total), self.priorities / total[:, None]
        return cost, (self.gains.conj() * (-shares[..., None] * slopes)[:, :, None]).sum(1)

    def _limits(self, transmit: Array) -> tuple[Array, Array]:
        """Quadratic penalties on the limits, and their gradient."""
        limits, typical, stiffness = self.problem.limits, self.model.volts["transmit"] ** 2, 10 / self.softness
        level, penalty, gradient = squared(transmit), np.zeros(len(transmit)), np.zeros_like(transmit)
        for limit, axis in (limits.antenna_power, 2), (limits.tone_power, 1):
            if limit is not None:
                bound = np.sqrt(2 * np.array(limit) / typical).reshape((-1, 1) if axis == 2 else -1)
                amplitude = np.sqrt(level.sum(axis, keepdims=True) / typical + 1e-30)
                excess = np.maximum(amplitude - bound, 0)
                penalty += stiffness / 2 * (excess**2).sum((1, 2))
                gradient += stiffness * excess / (amplitude * typical) * transmit
        if limits.papr is not None:
            v, scale = envelope(transmit, self.samples), self.problem.antennas / (typical * limits.papr)
            excess = scale * np.maximum(squared(v) - limits.papr * level.sum(2, keepdims=True), 0)
            penalty += stiffness / 2 * (excess**2).mean((1, 2))
            force = 2 * stiffness * typical**-1 / limits.papr * excess
            gradient += spectrum(force * v, self.problem.tones) - limits.papr * force.mean(2, keepdims=True) * transmit
        return penalty, gradient
