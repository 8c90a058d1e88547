"""The rectenna. `received` holds the received tones in peak volts across 1 ohm, along its last axis."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ..signals import envelope, spectrum, squared
from ..values import Array, Value


@dataclass(frozen=True, eq=False)
class FourthOrder(Value):
    """A single-diode rectenna, designed for on z_DC = ½·k2·R·E|y|² + ⅜·k4·R²·E|y|⁴ in amperes.

    `resistance` is the antenna's R and `load` the DC load, in ohms. The diode's `saturation_current` (amperes),
    `ideality` and `thermal_voltage` (volts) give the DC figures of a result; they do not change k2 and k4.
    """

    k2: float = 0.0034
    k4: float = 0.3829
    resistance: Any = 50.0
    load: Any = 10e3
    saturation_current: Any = 5e-6
    ideality: float = 1.05
    thermal_voltage: Any = 25.865e-3

    def __post_init__(self) -> None:
        coefficient = partial(units.number, zero=True)
        self._parse("harvester", k2=coefficient, k4=coefficient, resistance=units.resistance, load=units.resistance)
        self._parse("harvester", saturation_current=units.current, ideality=units.number, thermal_voltage=units.voltage)
        if self.k2 == self.k4 == 0:
            raise ProblemError("harvester: k2 and k4 are both zero, so no waveform harvests anything")

    def _objective(self, received: Array) -> tuple[Array, Array]:
        """What a design maximises, in amperes, and its gradient ∂/∂Re + j∂/∂Im. It must be convex."""
        return fourth_order(self, received)


@dataclass(frozen=True, eq=False)
class Diode(FourthOrder):
    """The same rectenna, designed for on the load current of the untruncated diode."""

    def _objective(self, received: Array) -> tuple[Array, Array]:
        return load_current(self, received)


def fourth_order(harvester: FourthOrder, received: Array) -> tuple[Array, Array]:
    """z_DC in amperes, and its gradient. 2N samples give both exactly."""
    tones = received.shape[-1]
    second, fourth = harvester.k2 * harvester.resistance, harvester.k4 * harvester.resistance**2
    y = envelope(received, 2 * tones)
    level = squared(y)
    z_dc = (level * (0.5 * second + 0.375 * fourth * level)).sum(-1) / (2 * tones)
    return z_dc, spectrum((second + 1.5 * fourth * level) * y, tones)


def log_psi(harvester: FourthOrder, received: Array) -> tuple[Array, Array]:
    """log ψ, where ψ = E[I_0(√R·|y| / nV_t)], and its gradient."""
    from scipy.special import i0e, i1e

    tones = received.shape[-1]
    per_volt = math.sqrt(harvester.resistance) / (harvester.ideality * harvester.thermal_voltage)
    # The harder the diode is driven, the narrower the pulses in which it conducts.
    hardest = per_volt * float(abs(received).sum(-1).max())
    y = per_volt * envelope(received, tones * 2 ** min(math.ceil(math.log2(5 + 3 * math.sqrt(hardest))), 12))
    a = np.maximum(abs(y), 1e-150)
    top = a.max(-1, keepdims=True)
    weight = np.exp(a - top)
    mean = (i0e(a) * weight).mean(-1, keepdims=True)
    # For a weak signal ψ - 1 is lost to rounding, and the series is exact.
    series = np.log1p((a**2 / 4 + a**4 / 64 + a**6 / 2304).mean(-1, keepdims=True))
    value = np.where(top < 0.02, series, top + np.log(mean))[..., 0]
    return value, per_volt * spectrum(i1e(a) * weight / (mean * a) * y, tones)


def load_current(harvester: FourthOrder, received: Array) -> tuple[Array, Array]:
    """I_out = I_s·(W(a·eᵃ·ψ)/a - 1) in amperes, and its gradient."""
    from scipy.special import wrightomega

    a = harvester.load * harvester.saturation_current / (harvester.ideality * harvester.thermal_voltage)
    drive, gradient = log_psi(harvester, received)
    ratio = np.maximum(wrightomega(math.log(a) + a + drive) / a - 1, 0)
    # A Newton step on log(1 + ratio) + a·ratio = log ψ restores the digits that the subtraction loses.
    slope = 1 / (1 + ratio) + a
    ratio = ratio - (np.log1p(ratio) + a * ratio - drive) / slope
    return harvester.saturation_current * ratio, harvester.saturation_current * gradient / slope[..., None]
