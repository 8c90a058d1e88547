"""The base of all memoryless amplifiers, and the check of a user's own."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ..signals import squared
from ..values import Array
from .curve import Curve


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
        return x * self._derived_curve.gain(squared(x), 0)[0]

    def inverse(self, v: Array) -> Array:
        """The weakest input envelope that gives the output `v`, phase included; needs |v| < A_s."""
        v = np.asarray(v)
        limit = min(self.saturation, self._derived_curve.ceiling * (1 + 1e-7))
        if np.any(abs(v) >= limit):
            raise ProblemError(f"amplifier: no input gives {abs(v).max():.6g} V; it saturates at {limit:.6g} V")
        return v / self._derived_curve.gain(self._derived_curve.drive(squared(v), 0)[0], 0)[0]

    @cached_property
    def _derived_curve(self) -> Curve:
        return Curve(self)


def curve_of(amplifier: Amplifier) -> Curve:
    """The amplifier's gain, its inverse and their derivatives. It is no attribute, since a user's class has its own."""
    return amplifier._derived_curve


def check_amplifier(amplifier: Amplifier) -> None:
    """A user's class states G and A_s beside its curve, and every figure is wrong if they disagree."""
    vars(amplifier).pop("_derived_curve", None)  # it may have been changed since its last use
    gain = units.number("amplifier.gain", getattr(amplifier, "gain", None))
    saturation = units.number("amplifier.saturation", getattr(amplifier, "saturation", None))
    a = saturation / gain * np.concatenate([[1e-6], np.geomspace(1e-2, 1e6, 8000)])
    curves = {}
    for name in "amplitude", "phase":
        try:
            with np.errstate(all="ignore"):
                values = np.broadcast_to(getattr(amplifier, name)(a.reshape(3, -1)), (3, a.size // 3)).ravel()
        except (TypeError, ValueError) as error:
            raise ProblemError(
                f"amplifier.{name}: it must work on a NumPy array of any shape, value by value ({error})"
            ) from error
        if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise ProblemError(f"amplifier.{name}: it must give a finite real number for inputs up to {a[-1]:.3g} V")
        curves[name] = values
    curve = curves["amplitude"]
    if curve.min() < 0:
        raise ProblemError(
            f"amplifier.amplitude: it is negative for {a[np.argmax(curve < 0)]:.3g} V; hold it at its peak instead"
        )
    for name, stated, found in ("gain", gain, curve[0] / a[0]), ("saturation", saturation, curve.max()):
        if abs(found / stated - 1) > 0.005:
            raise ProblemError(f"amplifier.{name}: {stated:.6g} is stated, but its `amplitude` gives {found:.6g}")
