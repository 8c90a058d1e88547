"""An envelope's highest instants, in the forms that a bound on its peaks needs."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .amplifiers.derivatives import stacked
from .signals import envelope, peaks, phasors, spectrum, squared
from .values import Array

_FEWEST_INSTANTS = 4
_BLUNTEST = 0.4  # the least curvature that a peak is given, over its height; a flatter one could slide without end
_BLUNTEST_SAMPLED = 0.3  # the same over the square of the tones; one pulse of all the tones has 6.6


def coarsest_grid(tones: int) -> int:
    """The fewest samples on which the search looks at an envelope: four for each tone."""
    from scipy.fft import next_fast_len

    return int(next_fast_len(max(4 * tones, 32)))


def neighbours(samples: Array) -> tuple[Array, Array]:
    """The sample before and the sample after each one of a period. `np.roll` takes several times as long."""
    wrapped = np.concatenate([samples[..., -1:], samples, samples[..., :1]], axis=-1)
    return wrapped[..., :-2], wrapped[..., 2:]


def sampled_heights(weights: Array, samples: int) -> tuple[Array, Callable[[Array], Array]]:
    """The highest |x(t)| within half a step of each sample, (..., samples), and the map from weights to a gradient.

    A parabola through a sample and its neighbours finds the height between samples. It is given a least curvature,
    because on a flat top its vertex would leap from side to side.
    """
    x = envelope(weights, samples)
    level = squared(x)
    before, after = neighbours(level)
    slope, bend = (after - before) / 2, 2 * level - before - after
    least = _BLUNTEST_SAMPLED * (weights.shape[-1] / samples) ** 2
    sharp = bend > least * level
    bend = np.maximum(bend, least * level)
    offset = slope / (np.maximum(bend, 2 * abs(slope)) + 1e-30)
    heights = np.sqrt(level + offset * (slope - offset * bend / 2) + 1e-30)

    def backward(given: Array) -> Array:
        share = given / heights
        by_slope = share * offset / 2
        by_bend = by_slope * offset
        sides = by_bend * sharp
        from_before, from_after = neighbours(sides + by_slope)[0], neighbours(sides - by_slope)[1]
        spread = share - 2 * sides - least * (by_bend - sides) + from_before + from_after
        return samples * spectrum(spread * x, weights.shape[-1])

    return heights, backward


def peak_rows(weights: Array, above: Array, most: float = math.inf, tried: Sequence[Array] = ()) -> Array:
    """Rows that give the envelope at each antenna's highest instants, (antennas, 3·instants, 2·tones).

    The instants are the peaks, the points of a grid and the tops of the `tried` weights, where |x|² reaches `above`
    (antennas,). The next highest fill up to a power of two, so that subproblems share their shape; `most` at most.
    A peak's third row is its rise from moving in time.
    """
    antennas, tones = weights.shape
    owner, instant, height = peaks(weights, most=tones)
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    instants = np.tile(np.append(np.zeros(tones), np.arange(2 * tones) / (2 * tones)), (antennas, 1))
    levels = np.hstack([np.full((antennas, tones), -1.0), squared(envelope(weights, 2 * tones))])
    if tried:
        tops = peaks(np.concatenate(tried))[1].reshape(len(tried), antennas).T
        instants = np.hstack([instants, tops])
        levels = np.hstack([levels, squared(np.matvec(phasors(tops, tones), weights))])
    instants[owner, slot], levels[owner, slot] = instant, np.maximum(height, 0) * (1 + 1e-9)
    count = 2 ** math.ceil(math.log2(max((levels >= above[:, None]).sum(1).max(), _FEWEST_INSTANTS)))
    count = int(min(count, levels.shape[1], most))
    chosen = np.argsort(-levels, axis=1, kind="stable")[:, :count]
    turns = phasors(np.take_along_axis(instants, chosen, axis=1), tones)
    rate = 2j * np.pi * np.arange(tones)
    x, dx, ddx = (turns @ (weights * rate**order)[..., None] for order in range(3))
    sharpness = np.maximum(-2 * (squared(dx) + (x.conj() * ddx).real), _BLUNTEST * squared(x) + 1e-300)
    is_peak = (chosen < tones) & (np.take_along_axis(levels, chosen, axis=1) > 0)
    rise = is_peak[..., None] * turns * (x.conj() * rate + dx.conj()) * np.sqrt(2 / sharpness)
    return stacked(np.stack([turns, -1j * turns, rise], axis=2).conj()).reshape(antennas, -1, 2 * tones)
