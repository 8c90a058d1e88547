"""Scaling a waveform back until a power is within its limit."""

import math
from collections.abc import Callable
from functools import cache

from ..physics.signals import power
from ..physics.values import Array

_PRECISION = 1e-9  # of a scale, far below the iteration's tolerance
_DEEPEST = 50  # nepers of back-off, beyond which nothing is left


def within(weights: Array, watts: float) -> Array:
    """`weights`, scaled down if their power is above `watts`."""
    return weights * math.sqrt(watts / max(float(power(weights)), watts))


def largest_scale(excess: Callable[[float], float]) -> float:
    """The scale up to 1 at which `excess`, the logarithm of a power over its limit, has just fallen to zero."""
    at = cache(lambda back: excess(math.exp(-back)))
    if at(0.0) <= 0:
        return 1.0
    back = min(at(0.0), 1) / 2 + 1e-12  # right at once if the power goes as the square of the scale
    while at(back) > 0 and back < _DEEPEST:
        back *= 2
    if back > 10 * _PRECISION and at(back) < -_PRECISION:
        from scipy.optimize import brentq

        back = brentq(at, 0.0, back, xtol=_PRECISION) + 2 * _PRECISION
    return math.exp(-back)
