"""What the search descends: the augmented Lagrangian of -log(objective), for a batch of waveforms on a coarse grid."""

from typing import Any

import numpy as np

from ..physics.signals import envelope, spectrum, squared
from ..physics.values import Array
from .model import Model


class Landscape:
    """Waveforms are real rows (batch, 2·antennas·tones) in the model's unit. `gap` is as in `Model.batch`."""

    def __init__(self, model: Model, count: int, samples: int, gap: float, stiffness: float) -> None:
        problem = self.problem = model.problem
        self.model, self.samples, self.gap, self.stiffness = model, samples, gap, stiffness
        self.gains = problem._gains * problem._allowed
        self.budgets = np.array([problem.input_power, problem.transmit_power])
        input_first = model.amplifier.gain**2 * problem.input_power < 1.2 * problem.transmit_power
        self.multipliers = {"budgets": np.tile([1.0, 0.0] if input_first else [0.0, 1.0], (count, 1))}
        self.forces: dict[str, Array] = {}

    def weights(self, x: Array) -> Array:
        """Rows as the model's variables in volts, (batch, antennas, tones)."""
        return self.model.unit * x.view(complex).reshape(len(x), self.problem.antennas, -1)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The cost of each row, and its gradient."""
        batch = self.model.batch(self.weights(x), self.samples, self.gap)
        transmit = batch.transmit
        self.cost, by_transmit = self._objective(transmit)
        level = squared(transmit)
        powers = np.empty((len(x), 2))
        powers[:, 0], powers[:, 1] = batch.input_power, 0.5 * level.sum((1, 2))
        by_powers = self._force("budgets", np.log(powers / self.budgets), self.stiffness) / powers
        by_transmit += by_powers[:, 1, None, None] * transmit
        if self.problem.limits:
            by_transmit += self._limits(transmit, level)
        by_level: Any = 0.0
        if batch.levels is not None and ("saturation" in self.multipliers or batch.levels.max() > 1):
            by_level = self._force("saturation", batch.levels - 1, self._per_sample)
        gradient = batch.backward(by_transmit, by_powers[:, 0], by_level)
        return self.cost, (self.model.unit * gradient).reshape(len(x), -1).view(float)

    @property
    def _per_sample(self) -> float:
        return 2 * self.stiffness * self.problem.tones / (self.samples * self.problem.antennas)

    def _objective(self, transmit: Array) -> tuple[Array, Array]:
        """-log of the objective and its gradient. The weakest receiver is smoothed by exponential multipliers."""
        problem = self.problem
        values, slopes = problem.harvester._objective((self.gains * transmit[:, None]).sum(2))
        if problem.objective == "min" and problem.receivers > 1:
            values = values + 1e-300
            sharpness = self.stiffness
            terms = np.log(self.multipliers.get("weakest", 1 / problem.receivers)) - sharpness * np.log(values)
            top = terms.max(1, keepdims=True)
            shares = np.exp(terms - top)
            total = shares.sum(1, keepdims=True)
            self.forces["weakest"] = np.maximum(shares / total, 1e-4)
            cost, shares = (top + np.log(total))[:, 0] / sharpness, shares / (total * values)
        else:
            weights = problem._weights
            total = values @ weights + 1e-300
            cost, shares = -np.log(total), weights / total[:, None]
        return cost, (self.gains.conj() * (-shares[..., None] * slopes)[:, :, None]).sum(1)

    def _limits(self, transmit: Array, level: Array) -> Array:
        limits, typical = self.problem.limits, self.model.volts["transmit"] ** 2
        gradient = np.zeros_like(transmit)
        for name, axis in ("antenna_power", 2), ("tone_power", 1):
            if (limit := getattr(limits, name)) is not None:
                bound = np.sqrt(2 * np.array(limit) / typical).reshape((-1, 1) if axis == 2 else -1)
                amplitude = np.sqrt(level.sum(axis, keepdims=True) / typical + 1e-8)
                force = self._force(name, amplitude - np.sqrt(bound**2 + 1e-8), 4 * self.stiffness)
                gradient += force / (amplitude * typical) * transmit
        if limits.papr is not None:
            v, scale = envelope(transmit, self.samples), self.problem.antennas / (typical * limits.papr)
            excess = scale * (squared(v) - limits.papr * level.sum(2, keepdims=True))
            force = 2 * scale * self._force("papr", excess, self._per_sample)
            gradient += self.samples * spectrum(force * v, self.problem.tones)
            gradient -= limits.papr * force.sum(2, keepdims=True) * transmit
        return gradient

    def _force(self, name: str, excess: Array, stiffness: float) -> Array:
        """Add the cost of the constraints `excess` ≤ 0, and return its derivative by them."""
        multiplier = self.multipliers.get(name, 0.0)
        force = self.forces[name] = np.maximum(multiplier + stiffness * excess, 0)
        self.cost += (force * force - multiplier * multiplier).reshape(len(force), -1).sum(1) / (2 * stiffness)
        return force

    def settle(self, x: Array) -> Array:
        """Move the multipliers to their estimates at `x`. Returns how much each row's cost may still be off."""
        self.forces = {}
        before = self(x)[0]
        self.multipliers = self.forces
        self.forces = {}
        return abs(self(x)[0] - before)

    def keep(self, rows: Array) -> None:
        """Drop all other waveforms."""
        self.multipliers = {name: each[rows] for name, each in self.multipliers.items()}

    def refine(self, factor: int) -> None:
        """Use `factor` times as many samples."""
        self.samples *= factor
        for name in self.multipliers.keys() & {"saturation", "papr"}:
            spread = np.repeat(self.multipliers[name] / factor, factor, axis=-1)
            self.multipliers[name] = np.roll(spread, -(factor // 2), axis=-1)
