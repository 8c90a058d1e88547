"""An amplifier as the algorithms see it: on squared amplitudes, in which its map and its inverse are smooth at zero."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..values import Array


class Curve:
    """Found numerically from an amplifier's `amplitude` and `phase`. Subclasses have closed forms.

    `knots` are the input amplitudes of a table, at which the curve may have a corner or its peak.
    """

    in_single = False  # whether single precision will do for `gain` and `drive`; a difference quotient needs double
    compresses = False  # whether its gain is known never to exceed G

    def __init__(self, amplifier: Any, knots: Array | None = None) -> None:
        self.amplifier = amplifier
        self.knots = np.empty(0) if knots is None else knots
        self.last_input = math.inf if knots is None else float(knots[-1])  # beyond it the curve is not known

    def gain(self, q: Array, order: int) -> list[Array]:
        """The complex gain v/x at q = |x|², and its first `order` derivatives by q."""
        amplifier = self.amplifier

        def gain(q: Array) -> Array:
            a = np.sqrt(q)
            return amplifier.amplitude(a) / a * np.exp(1j * amplifier.phase(a))

        q = np.maximum(q, 1e-12 * (amplifier.saturation / amplifier.gain) ** 2)
        g = gain(q)
        if order == 0:
            return [g]
        step = 1e-4 * q
        above, below = gain(q + step), gain(q - step)
        return [g, (above - below) / (2 * step), (above - 2 * g + below) / step**2][: order + 1]

    def drive(self, p: Array, order: int) -> list[Array]:
        """The |x|² that gives the output p = |v|², and its first `order` derivatives by p."""
        amplitude, (inputs, outputs, highest) = self.amplifier.amplitude, self.rising
        r = np.clip(np.sqrt(p), outputs[1], outputs[-1])
        right = np.searchsorted(highest, r)
        slope = (outputs[right] - outputs[right - 1]) / (inputs[right] - inputs[right - 1])
        a = inputs[right] - (outputs[right] - r) / slope
        for _ in range(3):
            a = np.clip(a - (amplitude(a) - r) / slope, inputs[right - 1], inputs[right])
        q = p * (a / r) ** 2
        if order == 0:
            return [q]
        step = 1e-4 * a
        above, here, below = amplitude(a + step), amplitude(a), amplitude(a - step)
        rise, bend = np.maximum((above - below) / (2 * step), 1e-3 * slope), (above - 2 * here + below) / step**2
        return [q, a / (r * rise), (r / rise - a - a * r * bend / rise**2) / (2 * r**3 * rise)][: order + 1]

    @cached_property
    def rising(self) -> tuple[Array, Array, Array]:
        """Inputs from zero to the curve's peak, their outputs, and the highest output so far.

        A dip on the way, as noise makes in a table, is stepped over: the first input to reach an output is used.
        """
        grid = np.concatenate(
            [np.geomspace(1e-6, 0.05, 400), np.arange(201, 16001) / 4000, np.geomspace(4.01, 1e6, 4000)]
        )
        grid = np.union1d(grid * self.amplifier.saturation / self.amplifier.gain, self.knots)
        with np.errstate(over="ignore"):
            inputs, outputs = np.append(0, grid), np.append(0, self.amplifier.amplitude(grid))
        end = np.argmax(outputs >= outputs.max() * (1 - 1e-13)) + 1
        return inputs[:end], outputs[:end], np.maximum.accumulate(outputs[:end])

    def highest_output(self, drive: float) -> float:
        """The largest output amplitude for an input amplitude of up to `drive`."""
        inputs, _, highest = self.rising
        return float(max(self.amplifier.amplitude(np.array([drive]))[0], highest[inputs <= drive][-1]))

    @property
    def ceiling(self) -> float:
        """The largest output amplitude that the rising part reaches."""
        return float(self.rising[1][-1])

    @cached_property
    def concave_from(self) -> float | None:
        """The output amplitude at which the input power first fails to be convex in it, if it ever does."""
        r = self.ceiling * np.linspace(0.01, 0.999, 400)
        bend = np.diff(self.drive(r**2, 0)[0], 2)
        return float(r[1 + np.argmax(bend < 0)]) if np.any(bend < 0) else None


class LinearCurve(Curve):
    """A perfect amplifier's."""

    ceiling = math.inf
    in_single = compresses = True
    concave_from = None

    def highest_output(self, drive: float) -> float:
        return float(self.amplifier.gain * drive)

    def gain(self, q: Array, order: int) -> list[Array]:
        return [np.full_like(q, self.amplifier.gain, dtype=np.result_type(q, 1.0))] + [np.zeros_like(q)] * order

    def drive(self, p: Array, order: int) -> list[Array]:
        gain = self.amplifier.gain
        return [p / gain**2, np.full_like(p, gain**-2), np.zeros_like(p)][: order + 1]


class RappCurve(Curve):
    """Rapp's, without a phase shift."""

    concave_from = None
    in_single = compresses = True

    @property
    def ceiling(self) -> float:
        return float(self.amplifier.saturation)

    def gain(self, q: Array, order: int) -> list[Array]:
        rapp = self.amplifier
        beta, scale = rapp.smoothness, (rapp.gain / rapp.saturation) ** 2
        u = scale * q + 1e-30
        # Beyond `limit` the output equals A_s to rounding, and u**beta could overflow.
        limit = math.exp(min(200 / beta, 600) if u.dtype == float else min(60 / beta, 60))
        beyond = u.size and u.max() > limit
        bent = _raised(np.minimum(u, limit) if beyond else u, beta)
        g = rapp.gain / _raised(1 + bent, 0.5 / beta)
        if beyond:
            g = g * np.sqrt(np.minimum(limit / u, 1))
        if order == 0:
            return [g]
        share, per_q = bent / (1 + bent), scale / u
        slope = -0.5 * g * share * per_q
        return [g, slope] if order == 1 else [g, slope, slope * per_q * (beta - 1 - (beta + 0.5) * share)]

    def drive(self, p: Array, order: int) -> list[Array]:
        rapp = self.amplifier
        beta = rapp.smoothness
        bent = _raised(p / rapp.saturation**2, beta)
        gap = 1 - bent
        boost = rapp.gain**-2 / _raised(gap, 1 / beta)
        drives = [p * boost]
        if order >= 1:
            drives.append(boost / gap)
        if order >= 2:
            drives.append((beta + 1) * drives[1] * bent / (gap * np.maximum(p, 1e-300)))
        return drives


class RappAmPmCurve(RappCurve):
    """A phase shift changes the gain, but not the input that an output needs."""

    gain = Curve.gain
    in_single = False


def _raised(x: Array, exponent: float) -> Array:
    """x ** exponent. For the usual smoothnesses, a few squares or square roots are several times as fast."""
    if exponent not in (1 / 16, 1 / 8, 1 / 4, 4, 8):
        return x**exponent
    return _raised(np.sqrt(x), 2 * exponent) if exponent < 1 else _raised(x * x, exponent / 2)
