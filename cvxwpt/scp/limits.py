"""Limits on a waveform: measuring them, scaling back to them, and their rows in a subproblem."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ..convex import terms
from ..convex.formulation import Recipe
from ..physics.amplifiers.derivatives import stacked
from ..physics.signals import envelope, papr, peak, peaks, phasors, power, squared
from ..physics.values import Array
from ..problem.problem import Limits


def within(weights: Array, watts: float) -> Array:
    """`weights`, scaled down if their power is above `watts`."""
    return weights * math.sqrt(watts / max(float(power(weights)), watts))


def largest_scale(excess: Callable[[float], float]) -> float:
    """The scale up to 1 at which `excess`, the logarithm of a power over its limit, has just fallen to zero."""
    at = cache(lambda back: excess(math.exp(-back)))
    if at(0.0) <= 0:
        return 1.0
    back = min(at(0.0), 1) / 2 + 1e-12
    while at(back) > 0 and back < 50:
        back *= 2
    if back > 1e-8 and at(back) < -1e-9:
        back = brentq(at, 0.0, back, xtol=1e-9) + 2e-9
    return math.exp(-back)


def _amplitudes(limits: Limits, transmit: Array) -> dict[str, tuple[Array, Array]]:
    """For each limit that is set, the amplitudes that it bounds and their bounds, in volts."""
    level, pairs = squared(transmit), {}
    for name, axis in ("antenna_power", 1), ("tone_power", 0):
        if (limit := getattr(limits, name)) is not None:
            found = np.sqrt(level.sum(axis))
            pairs[name] = found, np.broadcast_to(np.sqrt(2 * np.array(limit)), found.shape)
    if limits.papr is not None:
        pairs["papr"] = np.sqrt(peak(transmit)), np.sqrt(limits.papr * level.sum(1))
    return pairs


def excesses(limits: Limits, transmit: Array) -> dict[str, float]:
    """How far each limit is exceeded, as a share of its amplitude, or of a tenth of the waveform's if that is more."""
    floor = 0.1 * math.sqrt(2 * power(transmit)) + 1e-300
    pairs = _amplitudes(limits, transmit)
    return {name: float(((found - bound) / np.maximum(bound, floor)).max()) for name, (found, bound) in pairs.items()}


def clip(limits: Limits, transmit: Array) -> Array:
    """A waveform near `transmit` that keeps the limits on power."""
    if limits.tone_power is not None:
        transmit = transmit * _shrink(*_amplitudes(Limits(tone_power=limits.tone_power), transmit)["tone_power"])
    if limits.antenna_power is not None:
        transmit = transmit * _shrink(*_amplitudes(Limits(limits.antenna_power), transmit)["antenna_power"])[:, None]
    return transmit


def _shrink(found: Array, bound: Array) -> Array:
    return np.divide(bound, found, out=np.ones(found.shape), where=found > bound)


def flatten(weights: Array, limit: float, through: Callable[[Array], Array]) -> Array:
    """Lower all of one antenna's tones but its strongest, which alone has a PAPR of 1, until the limit holds.

    `through` gives the transmit weights (1, tones) that the limit is on.
    """
    strongest = np.arange(len(weights)) == abs(weights).argmax()

    def lowered(scale: float) -> Array:
        return np.where(strongest, weights, scale * weights)

    return lowered(largest_scale(lambda scale: math.log(papr(through(lowered(scale)[None]))[0] / limit) - 1e-12))


def add_limits(recipe: Recipe, limits: Limits, transmit: Array, unit: float, gradient: Array) -> None:
    """Add the limits' terms around `transmit`, in units of `unit` volts. `gradient` is the objective's."""
    pairs = _amplitudes(limits, transmit)
    if limits.antenna_power is not None:
        recipe.add(terms.antenna_limit, antenna_bound=np.minimum(pairs["antenna_power"][1] / unit, 1e3))
    if limits.tone_power is not None:
        recipe.add(terms.tone_mask, tone_bound=np.minimum(pairs["tone_power"][1] / unit, 1e3))
    if limits.papr is not None:
        # A silent antenna has no tangent, so it may grow along its best tone.
        best = gradient * (np.arange(transmit.shape[1]) == abs(gradient).argmax(1)[:, None])
        along = np.where(transmit.any(1, keepdims=True), transmit, best)
        direction = stacked(along) / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-300)
        rows = peak_rows(along, 0.9 * limits.papr * squared(along).sum(1))
        limit = max(limits.papr, 1 + 2e-7)  # at exactly 1 the cone has no interior
        recipe.add(terms.papr_limit, papr_rows=rows, papr_direction=math.sqrt(limit) * direction)


def peak_rows(weights: Array, above: Array, most: float = math.inf) -> Array:
    """Rows that give the envelope at each antenna's highest instants, (antennas, 3·instants, 2·tones).

    The instants are the peaks and the points of a grid whose |x|² reaches `above` (antennas,), and the next highest
    up to a power of two, so that subproblems share their shape; `most` at most. A peak's third row is its rise
    from moving in time.
    """
    antennas, tones = weights.shape
    owner, instant, height = peaks(weights, most=tones)
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    instants = np.tile(np.append(np.zeros(tones), np.arange(2 * tones) / (2 * tones)), (antennas, 1))
    levels = np.hstack([np.full((antennas, tones), -1.0), squared(envelope(weights, 2 * tones))])
    instants[owner, slot], levels[owner, slot] = instant, np.maximum(height, 0) * (1 + 1e-9)
    count = 2 ** math.ceil(math.log2(max((levels >= above[:, None]).sum(1).max(), 4)))
    count = int(min(count, levels.shape[1], most))
    chosen = np.argsort(-levels, axis=1, kind="stable")[:, :count]
    turns = phasors(np.take_along_axis(instants, chosen, axis=1), tones)
    rate = 2j * np.pi * np.arange(tones)
    x, dx, ddx = (turns @ (weights * rate**order)[..., None] for order in range(3))
    sharpness = np.maximum(-2 * (squared(dx) + (x.conj() * ddx).real), 0.4 * squared(x) + 1e-300)
    is_peak = (chosen < tones) & (np.take_along_axis(levels, chosen, axis=1) > 0)
    rise = is_peak[..., None] * turns * (x.conj() * rate + dx.conj()) * np.sqrt(2 / sharpness)
    return stacked(np.stack([turns, -1j * turns, rise], axis=2).conj()).reshape(antennas, -1, 2 * tones)
