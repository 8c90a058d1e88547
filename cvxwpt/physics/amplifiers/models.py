"""The amplifier models. Amplitudes are peak volts across 1 ohm, and phases are radians."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ..values import Array, Value, finite_array
from .base import Amplifier

_signed = partial(units.number, signed=True)


def _raised(x: Array, exponent: float) -> Array:
    """x ** exponent. For the usual smoothnesses, a few squares or square roots are several times as fast."""
    if exponent not in (1 / 16, 1 / 8, 1 / 4, 4, 8):
        return x**exponent
    return _raised(np.sqrt(x), 2 * exponent) if exponent < 1 else _raised(x * x, exponent / 2)


@dataclass(frozen=True, eq=False)
class Linear(Value, Amplifier):
    """A perfect amplifier. `gain` is an amplitude ratio, or text such as "30 dB"."""

    gain: Any = 1.0
    saturation = _ceiling = math.inf
    _concave_from = None

    def __post_init__(self) -> None:
        self._parse("amplifier", gain=units.gain)

    def amplitude(self, a: Array) -> Array:
        return self.gain * a

    def _gains(self, q: Array, order: int) -> list[Array]:
        return [np.full_like(q, self.gain, dtype=float)] + [np.zeros_like(q)] * order

    def _drives(self, p: Array, order: int) -> list[Array]:
        return [p / self.gain**2, np.full_like(p, self.gain**-2), np.zeros_like(p)][: order + 1]


@dataclass(frozen=True, eq=False)
class Rapp(Value, Amplifier):
    """The solid-state amplifier Ga / (1 + (Ga/A_s)^2β)^(1/2β), with β = `smoothness`.

    `gain` is an amplitude ratio or "30 dB". `saturation` is volts, "10 dBV", or the saturated power, "37 dBm".
    """

    gain: Any = 1.0
    saturation: Any = 10**0.5
    smoothness: float = 4.0
    _concave_from = None

    def __post_init__(self) -> None:
        self._parse("amplifier", gain=units.gain, saturation=units.saturation, smoothness=units.number)

    def amplitude(self, a: Array) -> Array:
        return a * Rapp._gains(self, np.square(a), 0)[0]

    def _gains(self, q: Array, order: int) -> list[Array]:
        beta, scale = self.smoothness, (self.gain / self.saturation) ** 2
        u = np.maximum(scale * q, 1e-30)
        # Beyond `limit` the output equals A_s to rounding, and u**beta could overflow.
        limit = math.exp(min(200 / beta, 600))
        bent = _raised(np.minimum(u, limit), beta)
        g = self.gain / _raised(1 + bent, 0.5 / beta)
        if u.size and u.max() > limit:
            g = g * np.sqrt(np.minimum(limit / u, 1))
        if order == 0:
            return [g]
        share, per_q = bent / (1 + bent), scale / u
        slope = -0.5 * g * share * per_q
        return [g, slope] if order == 1 else [g, slope, slope * per_q * (beta - 1 - (beta + 0.5) * share)]

    def _drives(self, p: Array, order: int) -> list[Array]:
        beta = self.smoothness
        bent = _raised(p / self.saturation**2, beta)
        gap = 1 - bent
        boost = self.gain**-2 / _raised(gap, 1 / beta)
        drives = [p * boost]
        if order >= 1:
            drives.append(boost / gap)
        if order >= 2:
            drives.append((beta + 1) * drives[1] * bent / (gap * np.maximum(p, 1e-300)))
        return drives

    @property
    def _ceiling(self) -> float:
        return self.saturation


@dataclass(frozen=True, eq=False)
class RappAmPm(Rapp):
    """Rapp with the phase shift `alpha`·a^q1 / (1 + (a/`b`)^q2) in radians, for an input of a volts."""

    alpha: float = 0.0
    b: float = 1.0
    q1: float = 4.0
    q2: float = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._parse("amplifier", alpha=_signed, b=units.voltage, q1=units.number, q2=units.number)

    def phase(self, a: Array) -> Array:
        return self.alpha * a**self.q1 / (1 + (a / self.b) ** self.q2)

    def _gains(self, q: Array, order: int) -> list[Array]:
        return Amplifier._gains(self, q, order)


@dataclass(frozen=True, eq=False)
class Saleh(Value, Amplifier):
    """The travelling-wave tube α_a·a / (1 + β_a·a²), with the phase shift α_φ·a² / (1 + β_φ·a²) in radians.

    `gain` and `saturation`, where given, stretch the curve's two axes to that G and A_s.
    """

    gain: Any = None
    saturation: Any = None
    alpha_a: float = 2.1587
    beta_a: float = 1.1517
    alpha_phi: float = 4.0033
    beta_phi: float = 9.1040

    def __post_init__(self) -> None:
        self._parse("amplifier", alpha_a=units.number, beta_a=units.number, alpha_phi=_signed)
        self._parse("amplifier", beta_phi=partial(units.number, zero=True))
        _stretch(self, self.alpha_a, self.alpha_a / (2 * math.sqrt(self.beta_a)))

    def amplitude(self, a: Array) -> Array:
        return self.gain * a / (1 + (self.gain * a / (2 * self.saturation)) ** 2)

    def phase(self, a: Array) -> Array:
        own = (self.gain * a / (2 * self.saturation)) ** 2 / self.beta_a  # a² on the unstretched curve
        return self.alpha_phi * own / (1 + self.beta_phi * own)


@dataclass(frozen=True, eq=False)
class TableAmplifier(Value, Amplifier):
    """A measured curve: `outputs` in volts and `phases` in radians at the rising amplitudes `inputs`, (points,).

    It is interpolated without overshoot and holds its last output beyond its last point. It leaves zero at the
    slope G, the median gain of its five lowest points below a quarter of A_s, since one weak reading is noisy.
    `gain` and `saturation`, where given, stretch its two axes to that G and A_s.
    """

    inputs: Array
    outputs: Array
    phases: Any = None
    gain: Any = None
    saturation: Any = None

    def __post_init__(self) -> None:
        column = partial(finite_array, dtype=float, most=1_000_000)
        self._parse("amplifier", inputs=column, outputs=column)
        self._parse("amplifier", phases=lambda name, given: column(name, 0 * self.inputs if given is None else given))
        if self.inputs.ndim != 1 or not self.inputs.shape == self.outputs.shape == self.phases.shape:
            raise ProblemError("amplifier: inputs, outputs and phases must be lists of one length")
        if self.inputs[0] < 0 or np.any(np.diff(self.inputs) <= 0) or np.sum(self.inputs > 0) < 2:
            raise ProblemError("amplifier.inputs: expected two or more amplitudes above zero, each above the last")
        if np.any(self.outputs[self.inputs > 0] <= 0):
            raise ProblemError("amplifier.outputs: every amplitude must be above zero")
        _stretch(self, *self._own)

    def __repr__(self) -> str:
        return f"TableAmplifier({self.inputs.size} points, gain={self.gain}, saturation={self.saturation})"

    @property
    def _own(self) -> tuple[float, float]:
        """G and A_s before stretching."""
        inputs, outputs = self.inputs[self.inputs > 0], self.outputs[self.inputs > 0]
        weak = max(int(np.argmax(outputs > outputs.max() / 4)), 1)
        gains = (outputs / inputs)[: min(weak, 5)]
        return min(np.median(gains), 3 * gains[0]), outputs.max()  # a steeper start would overshoot the first point

    @cached_property
    def _points(self) -> tuple[Array, Array, Array]:
        """The inputs above zero, their outputs and their unwrapped phases, after stretching."""
        (gain, saturation), driven = self._own, self.inputs > 0
        scale = self.saturation / saturation
        inputs = self.inputs[driven] * (scale * gain / self.gain)
        return inputs, self.outputs[driven] * scale, np.unwrap(self.phases[driven])

    @cached_property
    def _curves(self) -> tuple[Any, Any]:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        inputs, outputs, phases = self._points
        inputs, outputs = np.append(0, inputs), np.append(0, outputs)
        slopes = PchipInterpolator(inputs, outputs).derivative()(inputs)
        slopes[0] = self.gain
        return CubicHermiteSpline(inputs, outputs, slopes), PchipInterpolator(inputs, np.append(phases[0], phases))

    def amplitude(self, a: Array) -> Array:
        return self._curves[0](np.minimum(a, self._last_input))

    def phase(self, a: Array) -> Array:
        return self._curves[1](np.minimum(a, self._last_input))

    @property
    def _knots(self) -> Array:
        return self._points[0]

    @property
    def _last_input(self) -> float:
        return float(self._knots[-1])


def _stretch(amplifier: Saleh | TableAmplifier, own_gain: float, own_saturation: float) -> None:
    """Set G and A_s to the user's, or else to the curve's own."""
    amplifier._parse(
        "amplifier",
        gain=lambda name, given: units.gain(name, own_gain if given is None else given),
        saturation=lambda name, given: units.saturation(name, own_saturation if given is None else given),
    )
