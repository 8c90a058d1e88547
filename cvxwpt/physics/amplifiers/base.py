"""What every memoryless amplifier derives from its curve: its gain, its inverse, and their derivatives."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ..signals import squared
from ..values import Array


def dbm(amplitude: Any) -> Any:
    """The power of an amplitude in peak volts across 1 ohm."""
    return 20 * np.log10(amplitude) + 10 * math.log10(500)


class Amplifier(ABC):
    """Base of all amplifiers. A subclass gives `gain`, `saturation` and `amplitude`, and `phase` if it has AM/PM.

    `gain` is the small-signal amplitude gain G, and `saturation` the largest output amplitude A_s in volts.
    The inverse and the derivatives are found numerically.
    """

    gain: Any
    saturation: Any

    @abstractmethod
    def amplitude(self, a: Array) -> Array:
        """AM/AM: the output amplitude for input amplitudes `a`, both in volts."""

    def phase(self, a: Array) -> Array:
        """AM/PM: the phase shift in radians for input amplitudes `a` in volts."""
        return np.zeros_like(a)

    def __call__(self, x: Array) -> Array:
        """The output envelope for the complex input envelope `x`, in volts."""
        x = np.asarray(x)
        return x * self._gains(squared(x), 0)[0]

    def inverse(self, v: Array) -> Array:
        """The weakest input envelope that gives the output `v`, phase included; needs |v| < A_s."""
        v = np.asarray(v)
        limit = min(self.saturation, self._ceiling * (1 + 1e-7))
        if np.any(abs(v) >= limit):
            raise ProblemError(f"amplifier: no input gives {abs(v).max():.6g} V; it saturates at {limit:.6g} V")
        return v / self._gains(self._drives(squared(v), 0)[0], 0)[0]

    # The algorithms work on squared amplitudes, in which both maps are smooth at zero.

    def _gains(self, q: Array, order: int) -> list[Array]:
        """The complex gain v/x at q = |x|², and its first `order` derivatives by q."""

        def gain(q: Array) -> Array:
            a = np.sqrt(q)
            return self.amplitude(a) / a * np.exp(1j * self.phase(a))

        q = np.maximum(q, 1e-12 * (self.saturation / self.gain) ** 2)
        g = gain(q)
        if order == 0:
            return [g]
        step = 1e-4 * q
        above, below = gain(q + step), gain(q - step)
        return [g, (above - below) / (2 * step), (above - 2 * g + below) / step**2][: order + 1]

    def _drives(self, p: Array, order: int) -> list[Array]:
        """The |x|² that gives the output p = |v|², and its first `order` derivatives by p."""
        inputs, outputs, highest = self._rising
        r = np.clip(np.sqrt(p), outputs[1], outputs[-1])
        right = np.searchsorted(highest, r)
        slope = (outputs[right] - outputs[right - 1]) / (inputs[right] - inputs[right - 1])
        a = inputs[right] - (outputs[right] - r) / slope
        for _ in range(3):
            a = np.clip(a - (self.amplitude(a) - r) / slope, inputs[right - 1], inputs[right])
        q = p * (a / r) ** 2
        if order == 0:
            return [q]
        step = 1e-4 * a
        above, here, below = self.amplitude(a + step), self.amplitude(a), self.amplitude(a - step)
        rise, bend = np.maximum((above - below) / (2 * step), 1e-3 * slope), (above - 2 * here + below) / step**2
        return [q, a / (r * rise), (r / rise - a - a * r * bend / rise**2) / (2 * r**3 * rise)][: order + 1]

    @cached_property
    def _rising(self) -> tuple[Array, Array, Array]:
        """Inputs from zero to the curve's peak, their outputs, and the highest output so far.

        A dip on the way, as noise makes in a table, is stepped over: the first input to reach an output is used.
        """
        grid = np.concatenate(
            [np.geomspace(1e-6, 0.05, 400), np.arange(201, 16001) / 4000, np.geomspace(4.01, 1e6, 4000)]
        )
        grid = np.union1d(grid * self.saturation / self.gain, self._knots)
        with np.errstate(over="ignore"):
            inputs, outputs = np.append(0, grid), np.append(0, self.amplitude(grid))
        end = np.argmax(outputs >= outputs.max() * (1 - 1e-13)) + 1
        return inputs[:end], outputs[:end], np.maximum.accumulate(outputs[:end])

    @property
    def _knots(self) -> Array:
        """Inputs at which the curve may have a corner or its peak."""
        return np.empty(0)

    @property
    def _ceiling(self) -> float:
        """The largest output amplitude that the rising part reaches."""
        return float(self._rising[1][-1])

    @cached_property
    def _concave_from(self) -> float | None:
        """The output amplitude at which the input power first fails to be convex in it, if it ever does."""
        r = self._ceiling * np.linspace(0.01, 0.999, 400)
        bend = np.diff(self._drives(r**2, 0)[0], 2)
        return float(r[1 + np.argmax(bend < 0)]) if np.any(bend < 0) else None

    @property
    def _last_input(self) -> float:
        """The input amplitude beyond which the curve is not known."""
        return math.inf

    def _check(self) -> None:
        """A user's class states G and A_s beside its curve, and every figure is wrong if they disagree."""
        for cached in "_rising", "_concave_from":  # it may have been changed since its last use
            vars(self).pop(cached, None)
        gain = units.number("amplifier.gain", getattr(self, "gain", None))
        saturation = units.number("amplifier.saturation", getattr(self, "saturation", None))
        a = saturation / gain * np.concatenate([[1e-6], np.geomspace(1e-2, 1e6, 8000)])
        curves = {}
        for name in "amplitude", "phase":
            try:
                with np.errstate(all="ignore"):
                    values = np.broadcast_to(getattr(self, name)(a.reshape(3, -1)), (3, a.size // 3)).ravel()
            except (TypeError, ValueError) as error:
                raise ProblemError(
                    f"amplifier.{name}: it must work on a NumPy array of any shape, value by value ({error})"
                ) from error
            if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
                raise ProblemError(
                    f"amplifier.{name}: it must give a finite real number for inputs up to {a[-1]:.3g} V"
                )
            curves[name] = values
        curve = curves["amplitude"]
        if curve.min() < 0:
            raise ProblemError(
                f"amplifier.amplitude: it is negative for {a[np.argmax(curve < 0)]:.3g} V; hold it at its peak instead"
            )
        for name, stated, found in ("gain", gain, curve[0] / a[0]), ("saturation", saturation, curve.max()):
            if abs(found / stated - 1) > 0.005:
                raise ProblemError(f"amplifier.{name}: {stated:.6g} is stated, but its `amplitude` gives {found:.6g}")
