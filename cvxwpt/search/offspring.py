"""New starts near good waveforms. With many weights there are hundreds of optima, and the best lie close together."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..physics.harvesters.paper import FourthOrder
from ..physics.values import Array
from ..problem.problem import Problem
from . import pulses
from .starts import is_dear, matched, normalised, targets

_SHIFTS = np.array([-1, 1, -2, 2, -3, 3])[:, None]
# In periods. Under a mask the best waveform is often a chirp, and each length of it is an optimum of its own.
_SWEEPS = np.array([-0.01, 0.01, -0.03, 0.03])[:, None, None]
_FEW_TONES, _FEW_GAINS = 8, 32  # up to here the first starts find the fourth order's best; a rectenna has more optima
_LARGEST_BROOD, _BROOD_WEIGHTS = 6, 20_000  # a larger brood finds nothing more, and more weights cost too much time
_DEAR_BROOD = 3  # with a circuit, a larger one gains about 0.1%


class Effort(NamedTuple):
    """How long the leaders' offspring are raced. It was measured on random problems, and grows with their optima."""

    brood: int  # how many of each kind a wave has
    rearranged: int  # how many with their pulses moved
    patience: int  # the waves in a row that may find nothing
    waves: int  # at most


def effort(problem: Problem, constrained: bool) -> Effort:
    """A limit makes many more optima, since it rules out the even trains of pulses that are best without it."""
    weights = problem.antennas * problem.tones
    gains, waves = weights * problem.receivers, min(max(4096 // weights, 1), 12)
    largest = min(_DEAR_BROOD if is_dear(problem) else _LARGEST_BROOD, _BROOD_WEIGHTS // gains + 1)
    if constrained or is_dear(problem):
        brood = min(max(weights // 25, 4 if problem.tones > _FEW_TONES else 2), largest)
        return Effort(brood, 6 * brood, 2, waves)
    if problem.tones <= _FEW_TONES and gains <= _FEW_GAINS and isinstance(problem.harvester, FourthOrder):
        return Effort(0, 0, 0, 0)
    brood = 1 if gains == problem.tones else min(max(weights // 25, 2), largest)
    return Effort(brood, brood, 1, waves)


def of(problem: Problem, parents: Array, effort: Effort, random: Generator) -> Array:
    """The leader moved by a few tones, and mutants of each kind, in volts, (count, antennas, tones)."""
    n, size = np.arange(problem.tones), np.linalg.norm(parents[0])
    w = normalised(parents[np.arange(effort.brood) % len(parents)])
    h = targets(problem, effort.brood, random)
    strength, beams = matched(h)
    delay, phase, sharpening = random.random((3, effort.brood, 1, 1))

    align = np.exp(1j * np.angle(h[0]))
    moved = (w[0] * align)[:, (n - _SHIFTS) % len(n)].swapaxes(0, 1) * align.conj()
    echoed = w * (1 + 0.7 * np.exp(2j * np.pi * (delay * n + phase)))
    scattered = w + normalised(abs(h) * random.standard_normal((*w.shape, 2)).view(complex)[..., 0])  # off the beams
    amplitudes = np.linalg.norm(w, axis=1, keepdims=True) ** (1 + sharpening)
    rephased = beams * amplitudes * np.exp(2j * np.pi * random.random(amplitudes.shape))
    trains = np.array([pulses.trains(received, random) for received in (h * w).sum(1)])
    trained = (beams * strength ** (1 + 2 * sharpening))[:, None] * trains[:, :, None]
    turns = np.arange(effort.rearranged) % effort.brood
    rearranged = np.array([pulses.rearranged(w[k], h[k], random) for k in turns])

    half = (effort.brood + 1) // 2
    young = np.concatenate([moved, echoed[:half], scattered[:half], rephased[:half], *trained, rearranged])
    if problem.limits.tone_power is not None:
        sweeps = _SWEEPS * random.uniform(0.5, 1.5, _SWEEPS.shape)
        young = np.concatenate([young, w[0] * np.exp(1j * np.pi * sweeps * (n - n.mean()) ** 2 / len(n))])
    return size * normalised(normalised(young) + 0.02 * w[0])
