"""What the search descends: -log(objective) under the two budgets, for a batch of waveforms on a coarse grid."""

from functools import cached_property
from typing import Any

import numpy as np

from ..physics.instants import coarsest_grid
from ..physics.values import Array
from ..problem.limits.base import Sent
from .chains import LinearChain
from .starts import tapered

_FIRST_SOFTNESS = 0.1
_FIRST_STIFFNESS = 20.0  # ten times the objective's own curvature, so each update brings a multiplier ten times nearer
_STIFFENING = 5.0  # from stage to stage; on a flat top, which many rows hold, softer multipliers oscillate
_SINGLE_FROM = 48  # weights; on fewer, the time goes on calling NumPy and not on its arithmetic
_SINGLE_RANGE = 1e4  # volts, or their inverse, within which single precision neither overflows nor underflows
_SMALL_HARVEST = 0.1  # of a matched waveform's; below it, what a penalty leaves is counted linearly


class Landscape:
    """Waveforms are real rows (batch, 2·antennas·tones) in the chain's unit.

    The limits enter the cost as an augmented Lagrangian, with `multipliers` (batch, rows) for each waveform. Kinks
    (saturation, the weakest receiver) are rounded off over a relative width `softness`. Each `stage` has a quarter
    of the last one's, on twice its samples.
    """

    def __init__(self, chain: LinearChain, coarser: Any = None) -> None:
        stage = coarser.stage + 1 if coarser else 0
        self.chain, self.link, self.stage, self.coarser = chain, chain.link, stage, coarser
        self.counts: list[int] = []  # of each limit's rows
        self.softness, self.stiffness = _FIRST_SOFTNESS / 4**stage, _FIRST_STIFFNESS * _STIFFENING**stage
        self.samples = coarsest_grid(chain.tones) * 2**stage
        self.gains = self.link.usable_gains
        # The first stage does most of the work, and only ranks the starts.
        moderate = all(1 / _SINGLE_RANGE < volts < _SINGLE_RANGE for volts in (chain.unit, chain.volts))
        large = chain.problem.antennas * chain.tones >= _SINGLE_FROM
        self.precision = np.float32 if stage == 0 and large and moderate and chain.curve.in_single else np.float64
        self.budgets = np.array([1, chain.problem.input_power, chain.problem.transmit_power])

    @cached_property
    def finer(self) -> "Landscape":
        return Landscape(self.chain, self)

    def weights(self, x: Array) -> Array:
        """Rows as the chain's variables in volts, (batch, antennas, tones)."""
        return (self.chain.unit * x).view(np.result_type(x, 1j)).reshape(len(x), -1, self.chain.tones)

    def entered(self, weights: Array) -> Array:
        """Waveforms as rows, moved to where this landscape is well behaved."""
        weights = self.chain.inside(weights, self.samples, self.softness)
        return np.ascontiguousarray(weights / self.chain.unit).reshape(len(weights), -1).view(float)

    def __call__(self, x: Array, multipliers: Array | None = None) -> tuple[Array, Array, Array]:
        """The cost and the logarithms of both powers over their budgets, their gradients, and the next multipliers."""
        batch = self.chain.batch(self.weights(x.astype(self.precision, copy=False)), self.samples, self.softness)
        cost, gradient = self._objective(batch.sent.transmit)
        gradient = gradient.astype(batch.sent.transmit.dtype, copy=False)
        pull, updated = Sent(gradient), np.empty((len(x), 0))
        if self.chain.user and self.chain.user.has_penalty:
            cost, pull = self._penalised(batch.sent, cost, gradient)
        if self.chain.constraints:
            penalty, pull, updated = self._limits(batch.sent, multipliers, pull)
            cost = cost + penalty
        sent = batch.sent.transmit.reshape(len(x), -1)
        values = np.ones((len(x), 3))
        values[:, 1], values[:, 2] = batch.input_power, 0.5 * np.vecdot(sent, sent).real
        gradients = batch.backward(pull).reshape(len(x), 3, -1)
        gradients = gradients.view(gradients.real.dtype)
        gradients *= (self.chain.unit / values)[..., None].astype(gradients.dtype)
        values = np.log(values / self.budgets)
        if self.chain.one_budget:
            values[:, 2], gradients[:, 2] = -1, 0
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
        every = [limit.rows(sent, self.samples, self.softness) for limit in self.chain.constraints]
        self.counts = [rows.excess.shape[1] for rows in every]
        penalty, updated = np.zeros(len(sent.transmit)), []
        for rows, given in zip(every, self._spread(multipliers), strict=True):
            force = np.maximum(given + rho / volts * rows.excess, 0)
            penalty += ((force - given) * (force + given)).sum(1) / (2 * rho)
            pull = Sent(
                *(a + b for a, b in zip(pull, rows.backward((force / volts).astype(rows.excess.dtype)), strict=True))
            )
            updated.append(np.minimum(force, rho / volts * rows.room))  # a greater one would pull a row onto its kink
        return penalty, pull, np.concatenate(updated, axis=1)

    def _spread(self, multipliers: Array | None) -> list[Any]:
        """Each limit's multipliers. Where a limit has a row for each sample, a coarser landscape's are shared out."""
        if multipliers is None:
            return [0.0] * len(self.counts)
        if multipliers.shape[1] == sum(self.counts):
            return np.split(multipliers, np.cumsum(self.counts[:-1]), axis=1) if self.counts[1:] else [multipliers]
        parts = self.coarser._spread(multipliers)
        ratios = (count // part.shape[1] for count, part in zip(self.counts, parts, strict=True))
        return [np.repeat(part / ratio, ratio, axis=1) for part, ratio in zip(parts, ratios, strict=True)]
