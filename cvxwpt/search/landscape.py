"""What the search descends: -log(objective) under the two budgets, for a batch of waveforms on a coarse grid."""

from functools import cached_property

import numpy as np

from ..physics.instants import coarsest_grid
from ..physics.values import Array
from ..problem.limits.base import Sent
from .chains import LinearChain
from .starts import tapered

_FIRST_SOFTNESS = 0.1
_FIRST_STIFFNESS = 20.0  # ten times the objective's own curvature, so each update brings a multiplier ten times nearer
_STIFFENING = 2.0
_SMALL_HARVEST = 0.1  # of a matched waveform's; below it, what a penalty leaves is counted linearly


class Landscape:
    """Waveforms are real rows (batch, 2·antennas·tones) in the chain's unit.

    The limits enter the cost as an augmented Lagrangian, with `multipliers` (batch, rows) for each waveform. Kinks
    (saturation, the weakest receiver) are rounded off over a relative width `softness`. Each `stage` has a quarter
    of the last one's, on twice its samples.
    """

    def __init__(self, chain: LinearChain, stage: int) -> None:
        self.chain, self.link, self.stage = chain, chain.link, stage
        self.softness, self.stiffness = _FIRST_SOFTNESS / 4**stage, _FIRST_STIFFNESS * _STIFFENING**stage
        self.samples = coarsest_grid(chain.tones) * 2**stage
        self.gains = self.link.usable_gains
        self.budgets = np.array([1, chain.problem.input_power, chain.problem.transmit_power])

    @cached_property
    def finer(self) -> "Landscape":
        return Landscape(self.chain, self.stage + 1)

    def weights(self, x: Array) -> Array:
        """Rows as the chain's variables in volts, (batch, antennas, tones)."""
        return (self.chain.unit * x).view(complex).reshape(len(x), -1, self.chain.tones)

    def entered(self, weights: Array) -> Array:
        """Waveforms as rows, moved to where this landscape is well behaved."""
        weights = self.chain.inside(weights, self.samples, self.softness)
        return np.ascontiguousarray(weights / self.chain.unit).reshape(len(weights), -1).view(float)

    def __call__(self, x: Array, multipliers: Array | None = None) -> tuple[Array, Array, Array]:
        """The cost and the logarithms of both powers over their budgets, their gradients, and the next multipliers."""
        batch = self.chain.batch(self.weights(x), self.samples, self.softness)
        cost, gradient = self._objective(batch.sent.transmit)
        pull, updated = Sent(gradient), np.empty((len(x), 0))
        if self.chain.user and self.chain.user.has_penalty:
            cost, pull = self._penalised(batch.sent, cost, gradient)
        if self.chain.constraints:
            penalty, pull, updated = self._limits(batch.sent, multipliers, pull)
            cost = cost + penalty
        sent = batch.sent.transmit.reshape(len(x), -1)
        values = np.ones((len(x), 3))
        values[:, 1], values[:, 2] = batch.input_power, 0.5 * np.vecdot(sent, sent).real
        gradients = batch.backward(pull).reshape(len(x), 3, -1).view(float) * (self.chain.unit / values)[..., None]
        values = np.log(values / self.budgets)
        values[:, 0] = cost + batch.penalty
        return values, gradients, updated

    def _objective(self, transmit: Array) -> tuple[Array, Array]:
        """-log of the objective, and its gradient."""
        link = self.link
        score = link.harvester.score if self.stage else link.harvester.rough_score
        values, slopes = score((self.gains * transmit[:, None]).sum(2), link.band)
        values = values + 1e-300
        if len(self.gains) == 1:
            return -np.log(values[:, 0]), self.gains.conj() * (slopes / -values[..., None])
        if link.weakest:
            weakest = values.min(1, keepdims=True)
            shares = (weakest / values) ** (1 / self.softness)
            total = shares.sum(1, keepdims=True)
            cost, shares = (self.softness * np.log(total) - np.log(weakest))[:, 0], shares / (total * values)
        else:
            total = values @ link.priorities
            cost, shares = -np.log(total), link.priorities / total[:, None]
        return cost, (self.gains.conj() * (-shares[..., None] * slopes)[:, :, None]).sum(1)

    @cached_property
    def _small_harvest(self) -> float:
        scores = self.link.scores(self.chain.volts * tapered(self.chain.problem))[0]
        return _SMALL_HARVEST * float(self.link.combine(scores))

    def _penalised(self, sent: Sent, cost: Array, gradient: Array) -> tuple[Array, Sent]:
        """The objective less the user's penalty may be negative, so arsinh takes the place of the logarithm."""
        harvest, (penalty, rise) = np.exp(-cost), self.chain.user.penalty(sent)
        slope = 1 / np.hypot(harvest - penalty, self._small_harvest)[:, None, None]
        pull = Sent(slope * (rise.transmit + harvest[:, None, None] * gradient))
        cost = -np.arcsinh((harvest - penalty) / self._small_harvest)
        return cost, pull._replace(input=slope * rise.input)

    def _limits(self, sent: Sent, multipliers: Array | None, pull: Sent) -> tuple[Array, Sent, Array]:
        """Σ (max(λ + ρc, 0)² - λ²) / 2ρ over the rows c ≤ 0, `pull` plus its gradient, and the next λ."""
        rho, volts = self.stiffness, self.chain.volts
        penalty, updated, first = np.zeros(len(sent.transmit)), [], 0
        for limit in self.chain.constraints:
            rows = limit.rows(sent, self.samples, self.softness)
            last = first + rows.excess.shape[1]
            given = np.zeros_like(rows.excess) if multipliers is None else multipliers[:, first:last]
            force, first = np.maximum(given + rho / volts * rows.excess, 0), last
            penalty += np.vecdot(force - given, force + given) / (2 * rho)
            pull = Sent(*(a + b for a, b in zip(pull, rows.backward(force / volts), strict=True)))
            updated.append(np.minimum(force, rho / volts * rows.room))  # a greater one would pull a row onto its kink
        return penalty, pull, np.concatenate(updated, axis=1)
