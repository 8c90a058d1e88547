"""New starts near good waveforms. With many weights there are hundreds of optima, and the best lie close together."""

import numpy as np
from numpy.random import Generator

from ..physics.signals import envelope, phasors
from ..physics.values import Array
from ..problem.problem import Problem
from .starts import matched, normalised, targets

_SHIFTS = np.array([-1, 1, -2, 2, -3, 3])[:, None]
_MOST_PULSES = 32  # a flat envelope has a peak at every ripple


def effort(problem: Problem) -> tuple[int, int, int]:
    """Mutants of each kind in a wave, the fruitless waves in a row that end the search, and the most waves."""
    weights = problem.antennas * problem.tones
    if problem.tones <= 8 and weights * problem.receivers <= 32:
        return 0, 0, 0
    several = problem.antennas > 1 or problem.receivers > 1
    brood = min(max(weights // 20, 2), 8, 20_000 // (weights * problem.receivers) + 1) if several else 1
    return brood, 1 + (several and weights >= 96) + (several and weights >= 192), min(max(4096 // weights, 1), 10)


def of(problem: Problem, parents: Array, brood: int, random: Generator) -> Array:
    """The leader moved by a few tones, and `brood` mutants of each kind, in volts, (count, antennas, tones)."""
    n, size = np.arange(problem.tones), np.linalg.norm(parents[0])
    w = normalised(parents[np.arange(brood) % len(parents)])
    h = targets(problem, brood, random)
    strength, beams = matched(h)

    def noise(*shape: int) -> Array:
        return random.standard_normal((brood, *shape, 2)).view(complex)[..., 0]

    delay, phase, begin, length = random.random((4, brood, 1, 1))
    t = np.arange(2 * len(n)) / (2 * len(n))
    turn = np.exp(2j * np.pi * (phase + t * random.integers(-3, 4, (brood, 1, 1))))
    spliced = np.fft.ifft(w, len(t)) * np.where((t - begin) % 1 < 0.1 + 0.4 * length, turn, 1)
    trains = np.array([_trains(received, random) for received in (h * w).sum(1)]).swapaxes(0, 1)[:, :, None]
    mutants = [
        w + 0.6 * normalised(beams * noise(1, len(n))),
        w + normalised(abs(h) * noise(*w.shape[1:])),
        w * (1 + 0.7 * np.exp(2j * np.pi * (delay * n + phase))),  # with an echo
        np.fft.fft(spliced)[..., : len(n)],  # part of the period on another phase and tone
        beams * np.linalg.norm(w, axis=1, keepdims=True) ** (1 + length) * np.exp(1j * np.angle(noise(1, len(n)))),
        *(normalised(beams * strength ** (1 + 2 * length) * train) for train in trains),
    ]
    align = np.exp(1j * np.angle(h[0]))
    moved = (w[0] * align)[:, (n - _SHIFTS) % len(n)].swapaxes(0, 1) * align.conj()
    return size * normalised(np.concatenate([moved, *mutants]) + 0.02 * w[0])


def _trains(received: Array, random: Generator) -> list[Array]:
    """Spectra of three pulse trains like a received waveform's. The best optima often repeat one gap between pulses."""
    tones, own = len(received), _gaps(received)

    def count() -> int:
        return max(1, len(own) + random.choice([0, 0, 0, 0, -1, 1]))

    def fresh(gaps: int) -> Array:
        longest = 0.8 / (gaps + 1)
        return random.uniform([min(1 / tones, longest), 0], [longest, 1])

    repeated = np.tile(random.choice(own) if len(own) else fresh(1), (count(), 1))
    many = random.choice([count(), int(random.integers(1, 5))])
    invented = np.tile(fresh(many), (many, 1))
    edited = np.resize(own if len(own) else repeated, (count(), 2))
    edited[random.integers(len(edited))] = fresh(len(edited))
    pulses = (np.cumsum(gaps, axis=0).T for gaps in (repeated, invented, edited))
    return [1 + np.exp(2j * np.pi * phase) @ phasors(-delay, tones) for delay, phase in pulses]


def _gaps(received: Array) -> Array:
    """The delay and the phase from each pulse to the next, in periods and turns, (gaps, 2), after the longest pause."""
    y = envelope(received, 8 * len(received))
    height = abs(y)
    neighbours = np.maximum(np.roll(height, 1), np.roll(height, -1))
    peaks = np.flatnonzero(height >= np.maximum(neighbours, 0.6 * height.max()))
    following = np.roll(peaks, -1)
    gaps = np.stack([(following - peaks) / len(y) % 1, np.angle(y[following] * y[peaks].conj()) / (2 * np.pi)], axis=1)
    return np.roll(gaps, -gaps[:, 0].argmax(), axis=0)[1:_MOST_PULSES]
