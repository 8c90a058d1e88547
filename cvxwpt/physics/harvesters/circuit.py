"""A rectifier behind its match, driven by one steady tone, and solved by harmonic balance.

With U, I and Q the harmonics of the junction's voltage, current and charge: U_k + Z_k·(I_k + jkω·Q_k) = E_k.
Z is what the junction sees, E_1 the match's open-circuit voltage, and -E_0 the DC voltage that the diode holds.
"""

import math
from typing import NamedTuple

import numpy as np

from ...errors import ProblemError
from ..values import Array

THERMAL_VOLTAGE = 25.865e-3  # at SPICE's 27 °C
CHOKE = 220e-9  # henries, which carry a low-pass match's DC to ground
_HARMONICS, _INSTANTS = 8, 64  # three harmonics err by 5%, and eight by less than 1%
_SETTLED = 1e-6  # a Newton step, in volts for each volt of drive, after which the next would be rounding
_MOST_STEPS = 60
_RAMP = 12  # levels through which the drive rises to a solution that has no neighbour to start from

_ANGLES = 2 * np.pi * np.outer(np.arange(_INSTANTS), np.arange(1, _HARMONICS + 1)) / _INSTANTS
_IN_TIME = np.hstack([np.ones((_INSTANTS, 1)), np.cos(_ANGLES), -np.sin(_ANGLES)])  # from U_0, Re U_k and Im U_k


class Junction(NamedTuple):
    """SPICE's diode, in SI units."""

    saturation_current: float
    ideality: float
    series_resistance: float
    junction_capacitance: float
    grading: float
    junction_potential: float
    breakdown_voltage: float
    breakdown_current: float

    @property
    def slope(self) -> float:
        """n·V_t, the volts for each e-fold of current."""
        return self.ideality * THERMAL_VOLTAGE

    @property
    def knee(self) -> float:
        """The reverse volts at which the breakdown current equals the saturation current."""
        knee, ratio = self.breakdown_voltage, self.breakdown_current / self.saturation_current
        if ratio < knee / THERMAL_VOLTAGE:
            return knee
        for _ in range(25):
            knee = self.breakdown_voltage - self.slope * math.log(ratio + 1 - knee / THERMAL_VOLTAGE)
        return knee

    def charge(self, u: Array) -> tuple[Array, Array]:
        """The charge and the capacitance at the junction's voltage. Above half its potential, the latter is linear."""
        grading, potential = self.grading, self.junction_potential
        over, gap = np.maximum(u - potential / 2, 0), np.maximum(1 - u / potential, 0.5)
        capacitance = self.junction_capacitance * gap**-grading
        rise = 2 * grading * capacitance * over / potential
        below = potential * (self.junction_capacitance - capacitance * gap) / (1 - grading)
        return below + over * (capacitance + rise / 2), capacitance + rise


class Circuit(NamedTuple):
    """All of a rectenna that matters at the carrier, in SI units. `loss` is a ratio of powers, from 1 up."""

    junction: Junction
    diodes: int
    highpass: bool
    inductance: float
    capacitance: float
    inductor_resistance: float
    resistance: float
    loss: float

    def thevenin(self, hertz: Array) -> tuple[Array, Array]:
        """The match's open-circuit volts for a received tone of 1 V across 1 ohm, and its impedance."""
        s = 2j * np.pi * hertz
        inductor, capacitor = self.inductor_resistance + s * self.inductance, 1 / (s * self.capacitance)
        passed = 1 if self.highpass else s * CHOKE / (self.resistance + s * CHOKE)
        series, shunt = (capacitor, inductor) if self.highpass else (inductor, capacitor)
        series = series + passed * self.resistance
        divided = shunt / (series + shunt)
        return 2 * math.sqrt(self.resistance / self.loss) * passed * divided, series * divided

    def impedances(self, hertz: Array) -> Array:
        """What a junction sees at each harmonic from DC up, (..., harmonics + 1)."""
        order = np.arange(1, _HARMONICS + 1)
        match = self.thevenin(hertz[..., None] * order)[1]
        # A doubler's diodes draw odd harmonics from the match together, and pass DC and even ones round each other.
        seen = match if self.diodes == 1 else 2 * match * (order % 2)
        dc = np.full((*hertz.shape, 1), self.inductor_resistance * (self.diodes == 1))
        return self.junction.series_resistance + np.concatenate([dc, seen], axis=-1)

    def loaded_gain(self, hertz: Array) -> Array:
        """The volts of `thevenin` that are left across the junctions' capacitance."""
        gain, impedance = self.thevenin(hertz)
        return gain / (1 + 2j * np.pi * hertz * self.diodes * self.junction.junction_capacitance * impedance)

    def delay(self, hertz: Array) -> Array:
        """The seconds by which the match, loaded by the junctions' capacitance, delays an envelope."""
        loaded = self.loaded_gain(hertz[..., None] * np.array([1, 1 + 1e-6]))
        return abs(np.angle(loaded[..., 1] / loaded[..., 0])) / (2e-6 * np.pi * hertz)


class Balance:
    """Operating points of a circuit, (points,): at `hertz`, with the output held at `volts` plus `load`·current."""

    def __init__(self, circuit: Circuit, hertz: Array, volts: Array | float = 0.0, load: Array | float = 0.0) -> None:
        self.junction, self.knee = circuit.junction, circuit.junction.knee
        self.gain, self.held = abs(circuit.thevenin(hertz)[0]), volts / circuit.diodes
        impedances = circuit.impedances(hertz)
        impedances[:, 0] += load / circuit.diodes
        rates = 2j * np.pi * hertz[:, None] * np.arange(_HARMONICS + 1)
        self.by_current, self.by_charge = _drops(impedances), _drops(impedances * rates)
        self.start = np.zeros((len(hertz), 2 * _HARMONICS + 1))
        self.start[:, 0] = -self.held

    def solve(self, amplitudes: Array | float, near: Array | None = None) -> Array:
        """The junction's harmonics (points, 17) for received tones of these peak volts across 1 ohm."""
        drive = np.broadcast_to(self.gain * amplitudes, len(self.start))
        if near is None:
            harmonics, settled = self.start.copy(), np.zeros(len(drive), bool)
        else:
            harmonics, settled = self._newton(drive, near, np.arange(len(drive)))
        # Its capacitance can make the circuit jump to another state, which is then found from above.
        rising = np.geomspace(min(self.junction.slope / (drive.max() + 1e-300), 1), 1, _RAMP)
        for levels in rising, np.concatenate([2 * rising, np.linspace(2, 1, _RAMP)]):
            if (left := np.flatnonzero(~settled)).size:
                harmonics[left] = self.start[left]
                for level in levels:
                    harmonics, reached = self._newton(level * drive, harmonics, left)
                settled[left] = reached[left]
        if not settled.all():
            watts = np.broadcast_to(amplitudes, settled.shape)[~settled].min() ** 2 / 2
            raise ProblemError(
                f"harvester: its table does not converge at {watts:.3g} W received, where the circuit may have no "
                "single steady state; check its values and their units, or lower match_quality"
            )
        return harmonics

    def logarithms(self, harmonics: Array) -> Array:
        """The logarithms of the mean forward and breakdown currents over I_s, (points, 2)."""
        u = harmonics @ _IN_TIME.T
        exponents = np.stack([u, -u - self.knee], axis=1) / self.junction.slope
        top = exponents.max(-1)
        return top + np.log1p(np.expm1(exponents - top[..., None]).mean(-1))

    def current(self, harmonics: Array) -> Array:
        """The mean rectified amperes, (points,)."""
        forward, breakdown = self.logarithms(harmonics).T
        return self.junction.saturation_current * (np.expm1(forward) - np.exp(breakdown))

    def _newton(self, drive: Array, harmonics: Array, moving: Array) -> tuple[Array, Array]:
        """Iterate the points `moving`. Returns all harmonics, and which points are not still moving."""
        junction, slope, harmonics = self.junction, self.junction.slope, harmonics.copy()
        for _ in range(_MOST_STEPS):
            now, by_current, by_charge = harmonics[moving], self.by_current[moving], self.by_charge[moving]
            u = now @ _IN_TIME.T
            exponents = np.stack([u, -u - self.knee]) / slope
            forward, breakdown = junction.saturation_current * np.exp(exponents.clip(-60, 60))
            charge, capacitance = junction.charge(u)
            residual = now - self.start[moving] + np.matvec(by_charge, charge)
            residual += np.matvec(by_current, forward - junction.saturation_current - breakdown)
            residual[:, 1] -= drive[moving]
            rates = by_current * ((forward + breakdown) / slope)[:, None] + by_charge * capacitance[:, None]
            step = -np.linalg.solve(np.eye(now.shape[1]) + rates @ _IN_TIME, residual[..., None])[..., 0]
            # A step into either exponential counts as its logarithm, as in SPICE.
            rise = np.stack([step, -step]) @ _IN_TIME.T / slope
            free = np.maximum(-exponents, 0) + 1
            shares = (free + np.log1p(np.maximum(rise - free, 0))) / np.maximum(rise, free)
            harmonics[moving] = now + shares.min((0, 2))[:, None] * step
            moving = moving[~(abs(step).max(1) < _SETTLED * (slope + drive[moving]))]
            if not moving.size or not np.isfinite(step).all():
                break
        return harmonics, ~np.isin(np.arange(len(drive)), moving)


def _drops(impedances: Array) -> Array:
    """The maps from a current's samples to the harmonics of its drop across `impedances`, (points, 17, instants)."""
    drops = impedances[:, 1:, None] * (2 * np.exp(-1j * _ANGLES.T))
    return np.concatenate([impedances[:, :1, None].real * np.ones(_INSTANTS), drops.real, drops.imag], 1) / _INSTANTS
