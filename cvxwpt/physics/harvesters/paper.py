"""The paper's harvester: a bare diode on an ideal source, to the fourth order or in full."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ..signals import Band, envelope, spectrum, squared
from ..values import Array, Value
from .base import ANTENNA_RESISTANCE, K2, K4, Harvester, fourth_order

_GUIDE = 0.05  # the share by which z_DC may differ from the full diode's current without a note


@dataclass(frozen=True, eq=False)
class FourthOrder(Value, Harvester):
    """A single-diode rectenna, designed for on z_DC = ½·k2·R·E|y|² + ⅜·k4·R²·E|y|⁴ in amperes.

    `resistance` is the antenna's R and `load` the DC load, in ohms. The diode's `saturation_current` (amperes),
    `ideality` and `thermal_voltage` (volts) give the DC figures of a result; they do not change k2 and k4.
    """

    k2: float = K2
    k4: float = K4
    resistance: Any = ANTENNA_RESISTANCE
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

    def objective(self, received: Array, band: Band) -> tuple[Array, Array]:
        return fourth_order(received, self.k2, self.k4, self.resistance)

    def z_dc(self, received: Array) -> Array:
        return fourth_order(received, self.k2, self.k4, self.resistance)[0]

    def output(self, received: Array, band: Band) -> tuple[Array, Array]:
        amperes = load_current(self, received)[0]
        return self.load * amperes, amperes

    def voltage(self, received: Array, band: Band) -> tuple[Array, Array]:
        amperes, gradient = load_current(self, received)
        return self.load * amperes, self.load * gradient

    def notes(self, received: Array, band: Band) -> list[str]:
        """Say what these volts are, and when z_DC is far from the short-circuit current I_s(ψ - 1) it stands for."""
        exact = self.saturation_current * np.expm1(np.minimum(log_psi(self, received)[0], 600))
        errors = np.divide(self.z_dc(received), exact, out=np.ones(len(exact)), where=exact > 0) - 1
        level = 10 * math.log10(1e3 * squared(received[abs(errors).argmax()]).sum() / 2 + 1e-300)
        beyond = f"At {level:.0f} dBm received, z_DC is not a good guide to them. " * bool(abs(errors).max() > _GUIDE)
        return [
            f"The volts are those of an unmatched ideal diode. {beyond}"
            "For a real circuit, design with harvester=cvxwpt.Rectenna()."
        ]


@dataclass(frozen=True, eq=False)
class Diode(FourthOrder):
    """The rectenna of `FourthOrder`, with the same arguments. A design maximises its exact load current, not z_DC."""

    def objective(self, received: Array, band: Band) -> tuple[Array, Array]:
        return load_current(self, received)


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
