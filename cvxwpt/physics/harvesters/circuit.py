"""A rectifier behind its match, driven by one steady tone, and solved by harmonic balance.

With U, I and Q the harmonics of the junction's voltage, current and charge: U_k + Z_k·(I_k + jkω·Q_k) = E_k.
Z is what the junction sees, E_1 the match's open-circuit voltage, and -E_0 the DC voltage that the diode holds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...errors import ProblemError
from ..values import Array
from .junction import Junction

CHOKE = 220e-9  # henries, which carry a low-pass match's DC to ground
_HARMONICS, _INSTANTS = 8, 64  # three harmonics err by 5%, and eight by less than 1%
_SETTLED = 1e-6  # a Newton step, in volts for each volt of drive, after which the next would be rounding
_MOST_STEPS = 60
_RAMP = 12  # levels through which the drive rises to a solution that has no neighbour to start from
_ON_THE_WAY = 0.5  # of n·V_t; a Newton step so short is near enough at those levels

# Harmonics from DC up are complex. Viewed as real numbers, these matrices take them to samples in time and back.
_ORDERS = np.arange(_HARMONICS + 1)
_WAVES = np.exp(-2j * np.pi * np.outer(np.arange(_INSTANTS), _ORDERS) / _INSTANTS)
_IN_TIME = _WAVES.view(float).T
_IN_HARMONICS = (_WAVES * np.where(_ORDERS, 2, 1) / _INSTANTS).view(float)
_BY_TIME = (1j * _ORDERS * _IN_HARMONICS.view(complex)).view(float)  # the same for a derivative, over ω

# A conductance or a capacitance that varies mixes each unknown into each harmonic. Only its own harmonics up to twice
# the highest matter for that, and going through those halves the work.
_RATE_HARMONICS = np.exp(-2j * np.pi * np.outer(np.arange(_INSTANTS), range(2 * _HARMONICS + 1)) / _INSTANTS).view(
    float
)
_MIXING = np.einsum("rt,ut,kth->kruh", np.linalg.pinv(_RATE_HARMONICS), _IN_TIME, [_IN_HARMONICS, _BY_TIME])
_MIXING = _MIXING.reshape(2 * _RATE_HARMONICS.shape[1], -1)


class Circuit(NamedTuple):
    """All of a rectenna that matters at the carrier, in SI units. `loss` is a ratio of powers, from 1 up.

    The match's three values may also be arrays, with one value for each operating point.
    """

    junction: Junction
    diodes: int
    highpass: bool
    inductance: Any
    capacitance: Any
    inductor_resistance: Any
    resistance: float
    loss: float

    @property
    def ladder(self) -> float:
        """The capacitance at the output, in capacitors. Each counts as the square of its share of the volts."""
        return sum((step / self.diodes) ** 2 for step in range(1, self.diodes + 1))

    def matched(self, inductance: Any, capacitance: Any, quality: float, hertz: float) -> "Circuit":
        """The circuit with this match, whose inductor has the Q `quality` at `hertz`."""
        ohms = 2 * math.pi * hertz * inductance / quality
        return self._replace(inductance=inductance, capacitance=capacitance, inductor_resistance=ohms)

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
        match = self.thevenin(np.multiply.outer(_ORDERS[1:], hertz))[1].T
        # A multiplier's diodes draw odd harmonics from the match together, and pass DC and even ones round each other.
        seen = match if self.diodes == 1 else self.diodes * match * (_ORDERS[1:] % 2)
        dc = np.broadcast_to(self.inductor_resistance * (self.diodes == 1), hertz.shape)
        return self.junction.series_resistance + np.concatenate([dc[..., None], seen], axis=-1)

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

    def __init__(
        self, circuit: Circuit, hertz: Array, volts: Array | float = 0.0, load: Array | float = 0.0, close: float = 0.0
    ) -> None:
        """A Newton step of less than `close` volts ends the iteration before it reaches rounding."""
        self.junction, self.knee, self.close = circuit.junction, circuit.junction.knee, close
        self.gain = abs(circuit.thevenin(hertz)[0])
        self.impedances, self.omega = circuit.impedances(hertz), 2 * np.pi * hertz[:, None]
        self.impedances[:, 0] += load / circuit.diodes
        self.start = np.zeros_like(self.impedances)
        self.start[:, 0] = -volts / circuit.diodes

    def solve(self, amplitudes: Array | float, near: Array | None = None) -> Array:
        """The junction's harmonics (points, 9) for received tones of these peak volts across 1 ohm."""
        drive = np.broadcast_to(self.gain * amplitudes, len(self.start))
        if near is None:
            harmonics, settled = self.start.copy(), np.zeros(len(drive), bool)
        else:
            harmonics, settled = self._newton(drive, near, np.arange(len(drive)), self.close)
        if settled.all():
            return harmonics
        # Its capacitance can make the circuit jump to another state, which is then found from above.
        rising = np.geomspace(min(self.junction.slope / (drive.max() + 1e-300), 1), 1, _RAMP)
        for levels in rising, np.concatenate([2 * rising, np.linspace(2, 1, _RAMP)]):
            if (left := np.flatnonzero(~settled)).size:
                harmonics[left] = self.start[left]
                for level in levels[:-1]:
                    harmonics = self._newton(level * drive, harmonics, left, _ON_THE_WAY * self.junction.slope)[0]
                harmonics, reached = self._newton(drive, harmonics, left, self.close)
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
        u = harmonics.view(float) @ _IN_TIME
        exponents = np.stack([u, -u - self.knee], axis=1) / self.junction.slope
        top = exponents.max(-1)
        return top + np.log1p(np.expm1(exponents - top[..., None]).mean(-1))

    def current(self, harmonics: Array) -> Array:
        """The mean rectified amperes, (points,)."""
        forward, breakdown = self.logarithms(harmonics).T
        return self.junction.saturation_current * (np.expm1(forward) - np.exp(breakdown))

    def _newton(self, drive: Array, harmonics: Array, moving: Array, close: float) -> tuple[Array, Array]:
        """Iterate the points `moving`. Returns all harmonics, and which points are not still moving."""
        harmonics = harmonics.copy()
        enough = np.maximum(_SETTLED * (self.junction.slope + drive), close)
        for _ in range(_MOST_STEPS):
            step, share = self._step(harmonics[moving], drive[moving], moving)
            harmonics[moving] += share[:, None] * step
            moving = moving[~(abs(step.view(float)).max(1) < enough[moving])]
            if not moving.size or not np.isfinite(step).all():
                break
        settled = np.ones(len(drive), bool)
        settled[moving] = False
        return harmonics, settled

    def _step(self, now: Array, drive: Array, points: Array) -> tuple[Array, Array]:
        """Newton's step from the harmonics `now` of these points, and the share of it that is safe to take."""
        junction, slope = self.junction, self.junction.slope
        impedances, omega = self.impedances[points], self.omega[points]
        u = now.view(float) @ _IN_TIME
        exponents = np.stack([u, -u - self.knee]) / slope
        forward, breakdown = junction.saturation_current * np.exp(exponents.clip(-60, 60))
        charge, capacitance = junction.charge(u)

        current = (forward - junction.saturation_current - breakdown) @ _IN_HARMONICS + omega * (charge @ _BY_TIME)
        residual = now - self.start[points] + impedances * current.view(complex)
        residual[:, 1] -= drive

        size = 2 * len(_ORDERS)
        rates = np.hstack([(forward + breakdown) @ _RATE_HARMONICS / slope, capacitance @ _RATE_HARMONICS * omega])
        drops = (rates @ _MIXING).view(complex).reshape(len(now), size, -1)
        drops *= impedances[:, None]
        jacobian = drops.view(float)
        jacobian.reshape(len(now), -1)[:, :: size + 1] += 1
        try:
            step = -np.linalg.solve(jacobian.mT, residual.view(float)[..., None])[..., 0]
        except np.linalg.LinAlgError:
            step = np.full((len(now), size), np.nan)

        # A step into either exponential counts as its logarithm, as in SPICE.
        share = np.ones(len(now))
        if (long := abs(step).sum(1) > slope).any():
            rise = np.stack([step[long], -step[long]]) @ _IN_TIME / slope
            free = np.maximum(-exponents[:, long], 0) + 1
            share[long] = ((free + np.log1p(np.maximum(rise - free, 0))) / np.maximum(rise, free)).min((0, 2))
        return np.ascontiguousarray(step).view(complex), share
