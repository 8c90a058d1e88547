"""The transmitter for a batch of waveforms (batch, antennas, tones) on a coarse grid, with its gradients."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..physics.amplifiers.base import curve_of
from ..physics.signals import envelope, power, spectrum, squared
from ..physics.values import Array
from ..problem.limits.base import Sent
from ..problem.problem import Problem, link_of

_WALL_STIFFNESS = 5.0  # over the softness; it holds a peak within about that share of saturation


class Batch(NamedTuple):
    """Many waveforms through a chain at once."""

    sent: Sent
    input_power: Array
    penalty: Array | float
    # From a cost's gradient by `sent` to the gradients, by the chain's variables, of that cost plus `penalty`,
    # of the input power and of the transmit power: (batch, 3, antennas, tones).
    backward: Callable[[Sent], Array]


class LinearChain:
    """A linear amplifier. Its variables are the transmit weights; subclasses put a real amplifier in."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.link, self.curve = problem, link_of(problem), curve_of(problem.amplifier)
        self.limits = [limit for limit in self.link.limits if not limit.on_spill]
        amplifier = problem.amplifier
        watts = [amplifier.gain**2 * problem.input_power, problem.transmit_power]
        watts += [problem.antennas * amplifier.saturation**2 / 2, *(limit.most_power for limit in self.limits)]
        self.volts = math.sqrt(2 * min(watts))  # the norm of the largest transmit weights, roughly
        self.unit = self.volts  # the same for the variables
        self.tones = problem.tones  # of the variables
        self.one_budget = False
        self.user: Any = None  # the user's constraints and penalty in their `Batched` form, if there are any

    @property
    def constraints(self) -> list[Any]:
        """All that has `rows` for the search: the limits, and the user's constraints."""
        return [*self.limits, self.user] if self.user and self.user.has_rows else self.limits

    @property
    def constrained(self) -> bool:
        """Whether the search needs multipliers beyond those of the two budgets."""
        return bool(self.constraints) or self.link.weakest

    @property
    def band(self) -> slice:
        """The variables' tones that lie in the band."""
        below = (self.tones - self.problem.tones) // 2
        return slice(below, below + self.problem.tones)

    def widened(self, weights: Array) -> Array:
        """Weights on the band's tones as variables."""
        if weights.shape[-1] == self.tones:
            return weights
        wide = np.zeros((*weights.shape[:-1], self.tones), weights.dtype)
        wide[..., self.band] = weights
        return wide

    def batch(self, weights: Array, samples: int, softness: float) -> Batch:
        """The chain on a grid of `samples`. `softness` is as in `Landscape`."""
        per_watt = self.problem.amplifier.gain**-2
        return Batch(
            Sent(weights),
            per_watt * power(weights),
            0.0,
            lambda pull: np.stack([pull.transmit, per_watt * weights, weights], 1),
        )

    def inside(self, weights: Array, samples: int, softness: float) -> Array:
        """A batch, moved to where `batch` is well behaved."""
        return weights


class ForwardChain(LinearChain):
    """Model I: the variables are `tones` input weights, which pass through the amplifier and the filter."""

    def __init__(self, problem: Problem, tones: int | None = None) -> None:
        super().__init__(problem)
        self.limits, self.tones = list(self.link.limits), tones or problem.tones
        self.unit = self.volts / problem.amplifier.gain
        self.spills = any(limit.on_spill for limit in self.limits)
        # If the input budget alone keeps the transmit budget, the latter's gradient is not worth its transforms.
        self.one_budget = (
            self.curve.compresses and problem.amplifier.gain**2 * problem.input_power <= problem.transmit_power
        )

    def batch(self, weights: Array, samples: int, softness: float) -> Batch:
        x = envelope(weights, samples)
        gain, slope = self.curve.gain(squared(x), 1)
        output = gain * x
        transmit = spectrum(output, self.tones)[..., self.band]
        removed = output - envelope(self.widened(transmit), samples) if self.spills else None
        spill = 0.0 if removed is None else np.sqrt(squared(removed).sum((1, 2)) / samples + 1e-30)

        def backward(pull: Sent) -> Array:
            gradients = np.stack([self.widened(pull.transmit), weights, self.widened(transmit)], 1, dtype=x.dtype)
            through = slice(1) if self.one_budget else slice(0, 3, 2)
            mu = envelope(gradients[:, through], samples)
            if removed is not None:
                mu[:, 0] += np.reshape(pull.spill / spill, (-1, 1, 1)) * removed
            along = (mu * (2 * slope * x).conj()[:, None]).real * x[:, None]
            mu *= gain[:, None].conj()
            mu += along
            gradients[:, through] = spectrum(mu, self.tones)
            gradients[:, 0] += pull.input
            return gradients

        return Batch(Sent(transmit, spill, weights), power(weights), 0.0, backward)


class InverseChain(LinearChain):
    """Model II: the variables are the transmit weights, and the amplifier's inverse gives the input power."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.top = self.curve.ceiling**2
        self._bend = cache(lambda p: abs(float(self.curve.drive(np.array([p]), 2)[2][0])))

    def batch(self, weights: Array, samples: int, softness: float) -> Batch:
        """A parabola continues the integrand and a penalty stands for saturation, so that steps may cross it."""
        _, antennas, tones = weights.shape
        v = envelope(weights, samples)
        p = squared(v)
        knee, wall, highest = (1 - softness) * self.top, (1 - softness / 2) * self.top, p.max()
        drive, slope = self.curve.drive(np.minimum(p, knee), 1)
        if highest > knee:
            over = np.maximum(p - knee, 0)
            steeper = self._bend(knee) * over
            drive, slope = drive + over * (slope + steeper / 2), slope + steeper
        penalty, push = 0.0, 0.0
        if highest > wall:
            over, stiffness = np.maximum(p - wall, 0), _WALL_STIFFNESS / (softness * antennas * self.top**2)
            penalty, push = stiffness / samples * (over * over).sum((1, 2)), 4 * stiffness * spectrum(over * v, tones)
        rise = spectrum(slope * v, tones)
        return Batch(
            Sent(weights),
            drive.sum((1, 2)) / (2 * samples),
            penalty,
            lambda pull: np.stack([pull.transmit + push, rise, weights], 1),
        )

    def inside(self, weights: Array, samples: int, softness: float) -> Array:
        reach = 1 - softness / 2
        levels = squared(envelope(weights, samples)).max(-1, keepdims=True) / self.top
        return weights * np.sqrt(reach / np.maximum(levels, reach))
