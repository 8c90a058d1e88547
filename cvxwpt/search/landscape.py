"""What the search descends: -log(objective) under the budgets, for a batch of waveforms on a coarse grid."""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..physics.amplifiers.transmitter import Pass
from ..physics.harvesters.paper import FourthOrder
from ..physics.instants import coarsest_grid
from ..physics.signals import squared
from ..physics.values import Array
from ..problem.limits.base import Rows, Sent
from .chains import LinearChain
from .starts import tapered

_FIRST_SOFTNESS = 0.1
_FIRST_STIFFNESS = 20.0  # ten times the objective's own curvature, so each update brings a multiplier ten times nearer
_STIFFENING = 5.0  # from stage to stage; on a flat top, which many rows hold, softer multipliers oscillate
_SINGLE_FROM = 48  # weights; on fewer, the time goes on calling NumPy and not on its arithmetic
_SINGLE_RANGE = 1e-7, 1e4  # volts, whose fourth powers neither underflow nor overflow in single precision
_LEAST_RATIO = 1e-6  # of a further budget; far below it, rounding leaves nothing to take the logarithm of
_SMALL_HARVEST = 0.1  # of a matched waveform's; below it, what a penalty leaves is counted linearly


class Landscape:
    """Waveforms are real rows (batch, 2·antennas·tones) in the chain's unit.

    The limits, and the choice of the weakest receiver, enter the cost as an augmented Lagrangian, with `multipliers`
    (batch, rows) for each waveform. Other kinks, such as saturation, are rounded off over a relative width `softness`.
    Each stage has a quarter of the `coarser` one's, on twice its samples.
    """

    def __init__(self, chain: LinearChain, coarser: Any = None) -> None:
        stage = coarser.stage + 1 if coarser else 0
        self.chain, self.link, self.stage, self.coarser = chain, chain.link, stage, coarser
        # Limits on power have few rows, whose multipliers settle while they are soft. Stiff ones only slow the descent.
        on_power = chain.user is None and all(limit.clips for limit in chain.constraints)
        stiffenings = max(stage - 1, 0) if on_power else stage
        self.softness, self.stiffness = _FIRST_SOFTNESS / 4**stage, _FIRST_STIFFNESS * _STIFFENING**stiffenings
        self.samples = coarsest_grid(chain.tones) * 2**stage
        self.precision = np.float32 if stage == 0 and _suits_single(chain) else np.float64
        single = self.precision is np.float32 and type(self.link.harvester) is FourthOrder  # a user's may need double
        self.gains = self.link.usable_gains.astype(np.complex64 if single else complex)
        self.budgets = np.array(
            [1, chain.problem.input_power, chain.problem.transmit_power, *[1] * len(chain.further_budgets)]
        )
        self.counts: list[int] = []  # the multipliers of the receivers, and of each limit

    @cached_property
    def finer(self) -> "Landscape":
        return type(self)(self.chain, self)

    def weights(self, x: Array) -> Array:
        """Rows as the chain's variables in volts, (batch, antennas, tones)."""
        return (self.chain.unit * x).view(np.result_type(x, 1j)).reshape(len(x), -1, self.chain.tones)

    def entered(self, weights: Array) -> Array:
        """Waveforms as rows, moved to where this landscape is well behaved."""
        weights = self.chain.inside(weights, self.samples, self.softness)
        return np.ascontiguousarray(weights / self.chain.unit).reshape(len(weights), -1).view(float)

    def __call__(self, x: Array, multipliers: Array | None = None) -> tuple[Array, Array, Array]:
        """The cost and the logarithms of the powers over their budgets, their gradients, and the next multipliers."""
        batch = self.chain.batch(self.weights(x.astype(self.precision, copy=False)), self.samples, self.softness)
        limits = [self._rows(each, batch.sent) for each in self.chain.constraints]
        self.counts = [len(self.gains) * self.link.weakest, *(rows.excess.shape[1] for rows in limits)]
        shares, *given = self._spread(np.zeros((len(x), sum(self.counts))) if multipliers is None else multipliers)
        cost, gradient, shares = self._objective(batch.sent.transmit, shares)
        pull, updated = Sent(gradient.astype(batch.sent.transmit.dtype, copy=False)), [shares]
        if self.link.goal.per_supply:
            cost, pull = cost + np.log(batch.sent.supply, dtype=float), pull._replace(supply=1 / batch.sent.supply)
        if self._charges:
            cost, pull = self._penalised(batch.sent, cost, pull)
        for rows, known in zip(limits, given, strict=True):
            penalty, push, following = self._augmented(rows, known)
            cost, pull = cost + penalty, pull.plus(push)
            updated.append(following)
        if wall := self.chain.wall(batch, self.softness):
            cost, pull = cost + wall[0], pull.plus(wall[1])
        return *self._with_budgets(batch, cost, pull), np.hstack(updated)

    def _with_budgets(self, batch: Pass, cost: Array, pull: Sent) -> tuple[Array, Array]:
        """The values (batch, 1 + budgets) and the gradients (batch, 1 + budgets, size) that `Descent` takes."""
        chain, flat = self.chain, batch.sent.transmit.reshape(len(cost), -1)
        found = batch.adjoint(pull) if chain.one_budget else batch.adjoint(pull, Sent(batch.sent.transmit))
        values, slopes = np.ones((len(cost), len(self.budgets))), [found[0], batch.input_slope, found[-1]]
        values[:, 1], values[:, 2] = batch.input_power, 0.5 * np.vecdot(flat, flat).real
        for index, limit in enumerate(chain.further_budgets, 3):
            rows = limit.rows(batch.sent, self.samples, self.softness)
            ratio = np.maximum(1 + rows.excess.astype(float) / rows.room, _LEAST_RATIO)  # of amplitudes
            values[:, index] = ratio[:, 0] ** 2
            push = rows.backward((2 * ratio / rows.room).astype(rows.excess.dtype))
            slopes.append(batch.adjoint(push.plus(Sent(np.zeros_like(batch.sent.transmit))))[0])
        gradients = np.concatenate(slopes, 1).reshape(len(cost), len(slopes), -1)
        gradients = gradients.view(gradients.real.dtype)
        gradients *= (chain.unit / values)[..., None].astype(gradients.dtype)
        values = np.log(values / self.budgets)
        if chain.one_budget:
            values[:, 2], gradients[:, 2] = -1, 0
        values[:, 0] = cost
        if self.link.goal.in_watts:  # a root keeps the curvature and the budgets' prices those of a current
            values[:, 0], gradients[:, 0] = cost / 2, gradients[:, 0] / 2
        return values, gradients

    def _objective(self, transmit: Array, shares: Array) -> tuple[Array, Array, Array]:
        """-log of the objective, its gradient, and the next `shares`: the receivers' multipliers, which sum to 1."""
        link = self.link
        score = link.harvester.score if self.stage else link.harvester.rough_score
        values, slopes = score((self.gains * transmit[:, None]).sum(2), link.band)
        values, slopes = link.climbed(values.astype(float), slopes)
        values = values + 1e-300
        if len(self.gains) == 1:
            slopes = (slopes / -values[..., None]).astype(self.gains.dtype)
            return -np.log(values[:, 0]), self.gains.conj() * slopes, shares
        if link.weakest:
            costs, before = -np.log(values), shares + (1 - shares.sum(1, keepdims=True)) / len(self.gains)
            shares = _on_simplex(before + costs / self.softness)
            cost, weights = (
                np.vecdot(shares, costs) - self.softness / 2 * squared(shares - before).sum(1),
                shares / values,
            )
        else:
            total = values @ link.priorities
            cost, weights = -np.log(total), link.priorities / total[:, None]
        return cost, (self.gains.conj() * (-weights[..., None] * slopes)[:, :, None]).sum(1), shares

    @cached_property
    def _charges(self) -> list[Callable[[Sent], tuple[Array, Sent]]]:
        """What is taken off the objective: the user's penalty, and watts at their prices."""
        user, goal = self.chain.user, self.link.goal
        return ([user.penalty] if user and user.has_penalty else []) + ([goal.cost] if goal.priced else [])

    @cached_property
    def _small_harvest(self) -> float:
        chain, start = self.chain, tapered(self.chain.problem)
        harvest = self.link.combine(self.link.scores(chain.volts * start)[0])
        sent = chain.batch(chain.widened(chain.unit * start), self.samples, self.softness).sent
        return _SMALL_HARVEST * float(harvest / self.link.goal.divisor(sent))

    def _penalised(self, sent: Sent, cost: Array, pull: Sent) -> tuple[Array, Sent]:
        """The objective less its charges may be negative, so arsinh takes the place of the logarithm."""
        left = harvest = np.exp(-cost)
        rise = pull.times(harvest)
        for charge in self._charges:
            amount, gradient = charge(sent)
            left, rise = left - amount, rise.plus(gradient)
        return -np.arcsinh(left / self._small_harvest), rise.times(1 / np.hypot(left, self._small_harvest))

    def _rows(self, limit: Any, sent: Sent) -> Rows:
        """A limit that ignores the level is judged at the typical one. On a weak waveform its multipliers diverge."""
        rows = limit.rows(sent, self.samples, self.softness)
        if not limit.scale_free:
            return rows
        squares = squared(sent.transmit).sum((1, 2))[:, None] + 1e-30
        factor = self.chain.volts / np.sqrt(squares)
        excess = factor * rows.excess

        def backward(weights: Array) -> Sent:
            shrinking = np.vecdot(weights, excess)[:, None] / squares
            return rows.backward(factor * weights).plus(Sent(-shrinking[..., None] * sent.transmit))

        return Rows(excess, backward)

    def _augmented(self, rows: Rows, multipliers: Array) -> tuple[Array, Sent, Array]:
        """Σ (max(λ + ρc, 0)² - λ²) / 2ρ over a limit's rows c ≤ 0, its gradient, and the next λ."""
        rho, volts = self.stiffness, self.chain.volts
        force = np.maximum(multipliers + rho / volts * rows.excess, 0)
        gradient = rows.backward((force / volts).astype(rows.excess.dtype))
        following = np.minimum(force, rho / volts * rows.room)  # a greater one would pull a row onto its kink
        return np.vecdot(force - multipliers, force + multipliers) / (2 * rho), gradient, following

    def _spread(self, multipliers: Array) -> list[Array]:
        """The multipliers in groups of `counts`. Where a limit has a row a sample, a coarser stage's are shared out."""
        if multipliers.shape[1] == sum(self.counts):
            return [multipliers[:, start:end] for start, end in pairwise(accumulate(self.counts, initial=0))]
        parts = self.coarser._spread(multipliers)
        ratios = (count // part.shape[1] if count else 1 for count, part in zip(self.counts, parts, strict=True))
        return [np.repeat(part / ratio, ratio, axis=1) for part, ratio in zip(parts, ratios, strict=True)]


def _on_simplex(points: Array) -> Array:
    """The nearest rows that are not negative and sum to 1."""
    totals = np.cumsum(-np.sort(-points, axis=1), axis=1)
    return np.maximum(points - ((totals - 1) / np.arange(1, points.shape[1] + 1)).max(1, keepdims=True), 0)


def _suits_single(chain: LinearChain) -> bool:
    """The first stage does most of the work, and only ranks the starts, so single precision will often do."""
    volts = chain.unit, chain.volts, *(chain.volts * abs(chain.link.usable_gains).max((1, 2)))
    moderate = all(_SINGLE_RANGE[0] < each < _SINGLE_RANGE[1] for each in volts)
    return moderate and chain.transmitter.curve.in_single and chain.problem.antennas * chain.tones >= _SINGLE_FROM
