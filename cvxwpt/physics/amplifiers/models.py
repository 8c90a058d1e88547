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
from .curve import Curve, LinearCurve, RappAmPmCurve, RappCurve

_signed = partial(units.number, signed=True)


@dataclass(frozen=True, eq=False)
class Linear(Value, Amplifier):
    """A perfect amplifier. `gain` is an amplitude ratio, or text such as "30 dB"."""

    gain: Any = 1.0
    saturation = math.inf

    def __post_init__(self) -> None:
        self._parse("amplifier", gain=units.gain)

    def amplitude(self, a: Array) -> Array:
        return self.gain * a

    @cached_property
    def _derived_curve(self) -> Curve:
        return LinearCurve(self)


@dataclass(frozen=True, eq=False)
class Rapp(Value, Amplifier):
    """The solid-state amplifier Ga / (1 + (Ga/A_s)^2β)^(1/2β), with β = `smoothness`.

    `gain` is an amplitude ratio or "30 dB". `saturation` is volts, "10 dBV", or the saturated power, "37 dBm".
    """

    gain: Any = 1.0
    saturation: Any = 10**0.5
    smoothness: float = 4.0

    def __post_init__(self) -> None:
        self._parse("amplifier", gain=units.gain, saturation=units.saturation, smoothness=units.number)

    def amplitude(self, a: Array) -> Array:
        return a * RappCurve(self).gain(np.square(a), 0)[0]

    @cached_property
    def _derived_curve(self) -> Curve:
        if type(self).amplitude is not Rapp.amplitude:  # a user's subclass, for which the closed forms do not hold
            return Curve(self)
        return RappCurve(self) if type(self).phase is Amplifier.phase else RappAmPmCurve(self)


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
        (gain, saturation), driven = self._own, self.inputs > 0
        scale = self.saturation / saturation
        inputs = self.inputs[driven] * (scale * gain / self.gain)
        return inputs, self.outputs[driven] * scale, np.unwrap(self.phases[driven])

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        inputs, outputs, phases = self._points
        inputs, outputs = np.append(0, inputs), np.append(0, outputs)
        slopes = PchipInterpolator(inputs, outputs).derivative()(inputs)
        slopes[0] = self.gain
        return CubicHermiteSpline(inputs, outputs, slopes), PchipInterpolator(inputs, np.append(phases[0], phases))

    def amplitude(self, a: Array) -> Array:
        return self._splines[0](np.minimum(a, self._derived_curve.last_input))

    def phase(self, a: Array) -> Array:
        return self._splines[1](np.minimum(a, self._derived_curve.last_input))

    @cached_property
    def _derived_curve(self) -> Curve:
        return Curve(self, knots=self._points[0])


def table_points(table: TableAmplifier) -> tuple[Array, Array, Array]:
    """A table's inputs above zero, their outputs and their unwrapped phases, after stretching."""
    return table._points


def _stretch(amplifier: Saleh | TableAmplifier, own_gain: float, own_saturation: float) -> None:
    """Set G and A_s to the user's, or else to the curve's own."""
    amplifier._parse(
        "amplifier",
        gain=lambda name, given: units.gain(name, own_gain if given is None else given),
        saturation=lambda name, given: units.saturation(name, own_saturation if given is None else given),
    )
