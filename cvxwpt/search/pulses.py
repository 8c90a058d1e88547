"""New starts from a waveform's pulses. Where the amplifier saturates, optima differ mostly in where the pulses are."""

import numpy as np
from numpy.random import Generator

from ..physics.instants import neighbours
from ..physics.signals import envelope, phasors, spectrum
from ..physics.values import Array
from .starts import matched

_PULSE, _FLANK = 0.6, 0.4  # shares of the highest amplitude: a peak above the first is a pulse, as wide as the second
_MOST_PULSES = 32  # a flat envelope has a peak at every ripple
_EDITS = (1, 1), (1, 1), (2, 2), (2, 2), (3, 3), (0, 1), (1, 2), (1, 0), (2, 1)  # pulses cut out, and put in
_PLACES = 128  # random delays and phases that are tried for each


def rearranged(w: Array, h: Array, random: Generator) -> Array:
    """`w` (antennas, tones) with a few pulses cut out, and copies put where they suit the channel `h` best.

    A good place sends power along the strong tones. No tone counts for more than the strongest has now, since a
    limit may be holding that one.
    """
    tones, (strength, beams) = w.shape[1], matched(h)
    t = np.arange(4 * tones)
    x, height = envelope(w, len(t)), abs(envelope((h * w).sum(0), len(t)))
    peaks = _peaks(height)
    width = max(2, np.sum(height > _FLANK * height.max()) / len(peaks))
    peaks = random.permutation(peaks)[:_MOST_PULSES]

    def apart(first: Array, second: Array) -> Array:
        return abs((first[:, None] - second + len(t) // 2) % len(t) - len(t) // 2)

    distances = apart(t, peaks)
    windows = (distances.argmin(1)[:, None] == np.arange(len(peaks))) * (3 - distances / width).clip(0, 1)
    cut, pasted = _EDITS[random.integers(len(_EDITS))]
    cut = min(cut, len(peaks) - 1)
    rest, places = spectrum(x * windows[:, cut:].sum(1), tones), peaks[cut:]
    cap, circle = abs((beams.conj() * w).sum(0)).max(), np.exp(-2j * np.pi * t / len(t))
    for index in np.arange(pasted) % len(peaks):
        pulse, (at, phase) = spectrum(x * windows[:, index], tones), random.integers(len(t), size=(2, _PLACES))
        turns = circle[(np.outer(at - peaks[index], np.arange(tones)) + phase[:, None]) % len(t)]
        sent = abs((beams.conj() * rest).sum(0) + (beams.conj() * pulse).sum(0) * turns)
        sent = np.minimum(sent / (np.linalg.norm(sent, axis=1, keepdims=True) + 1e-300), cap)
        best = np.argmax(sent**2 @ strength[0] ** 2 * (apart(at, places).min(1) > width))
        rest, places = rest + pulse * turns[best], np.append(places, at[best])
    return rest / (np.linalg.norm(rest) + 1e-300)


def trains(received: Array, random: Generator) -> list[Array]:
    """Spectra of two pulse trains like a received waveform's. The best optima often repeat one gap between pulses."""
    tones, own = len(received), _gaps(received)
    counts = np.maximum(len(own) + random.choice([0, 0, 0, 0, -1, 1], 2), 1)  # of each train's gaps
    longest = 0.8 / (counts[1] + 1)
    fresh = random.uniform([min(1 / tones, longest), 0], [longest, 1], (2, 2))
    gaps = own if len(own) else fresh[:1]
    repeated = np.tile(random.choice(gaps), (counts[0], 1))
    edited = np.resize(gaps, (counts[1], 2))
    edited[random.integers(len(edited))] = fresh[1]
    pulses = (np.cumsum(each, axis=0).T for each in (repeated, edited))
    return [1 + np.exp(2j * np.pi * phase) @ phasors(-delay, tones) for delay, phase in pulses]


def _peaks(height: Array) -> Array:
    return np.flatnonzero(height >= np.maximum(np.maximum(*neighbours(height)), _PULSE * height.max()))


def _gaps(received: Array) -> Array:
    """The delay and the phase from each pulse to the next, in periods and turns, (gaps, 2), after the longest pause."""
    y = envelope(received, 8 * len(received))
    peaks = _peaks(abs(y))
    following = np.roll(peaks, -1)
    gaps = np.stack([(following - peaks) / len(y) % 1, np.angle(y[following] * y[peaks].conj()) / (2 * np.pi)], axis=1)
    return np.roll(gaps, -gaps[:, 0].argmax(), axis=0)[1:_MOST_PULSES]
