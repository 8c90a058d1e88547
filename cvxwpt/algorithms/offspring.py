"""New starts near good waveforms. With many weights there are hundreds of optima, and the best lie close together."""

import numpy as np
from numpy.random import Generator

from ..physics.values import Array
from ..problem import Problem
from .starts import matched, normalised, targets

_SHIFTS = np.array([-1, 1, -2, 2, -3, 3])[:, None]


def effort(problem: Problem) -> tuple[int, int, int]:
    """Mutants of each kind in a wave, the fruitless waves in a row that end the search, and the most waves."""
    weights = problem.antennas * problem.tones
    if problem.tones <= 8 and weights * problem.receivers <= 32:
        return 0, 0, 0
    several = problem.antennas > 1 or problem.receivers > 1
    brood = min(max(weights // 16, 2), 12, 32_000 // (weights * problem.receivers) + 1) if several else 1
    return brood, 1 + (several and weights >= 96) + (several and weights >= 192), min(max(4096 // weights, 1), 10)


def of(problem: Problem, parents: Array, brood: int, random: Generator) -> Array:
    """The leader moved by a few tones, and `brood` mutants of each kind, in volts, (count, antennas, tones)."""
    n, size = np.arange(problem.tones), np.linalg.norm(parents[0])
    w = normalised(parents[np.arange(brood) % len(parents)])
    h = targets(problem, brood, random)
    beams = matched(h)[1]

    def noise(*shape: int) -> Array:
        return random.standard_normal((brood, *shape, 2)).view(complex)[..., 0]

    delay, phase, begin, length = random.random((4, brood, 1, 1))
    t = np.arange(2 * len(n)) / (2 * len(n))
    turn = np.exp(2j * np.pi * (phase + t * random.integers(-3, 4, (brood, 1, 1))))
    spliced = np.fft.ifft(w, len(t)) * np.where((t - begin) % 1 < 0.1 + 0.4 * length, turn, 1)
    mutants = [
        w + 0.6 * normalised(beams * noise(1, len(n))),
        w + normalised(abs(h) * noise(*w.shape[1:])),
        w * (1 + 0.7 * np.exp(2j * np.pi * (delay * n + phase))),  # with an echo
        np.fft.fft(spliced)[..., : len(n)],  # part of the period on another phase and tone
        beams * np.linalg.norm(w, axis=1, keepdims=True) ** (1 + length) * np.exp(1j * np.angle(noise(1, len(n)))),
    ]
    align = np.exp(1j * np.angle(h[0]))
    moved = (w[0] * align)[:, (n - _SHIFTS) % len(n)].swapaxes(0, 1) * align.conj()
    return size * normalised(np.concatenate([moved, *mutants]) + 0.02 * w[0])
