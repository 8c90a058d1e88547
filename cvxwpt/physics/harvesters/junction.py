"""SPICE's diode: its parameters, how they move with the temperature, and two common parts."""

import math
from typing import NamedTuple

import numpy as np

from ..values import Array

ROOM = 300.15  # kelvin: the 27 °C at which SPICE states a diode
_VOLTS_PER_KELVIN = 25.865e-3 / ROOM  # k/q
_KNEE_ITERATIONS = 25  # as in SPICE


class Junction(NamedTuple):
    """In SI units, as they are at `temperature`. The energy gap is in electronvolts, and by default a Schottky's."""

    saturation_current: float
    ideality: float
    series_resistance: float
    junction_capacitance: float
    grading: float
    junction_potential: float
    breakdown_voltage: float
    breakdown_current: float
    energy_gap: float = 0.69
    temperature_exponent: float = 2.0
    temperature: float = ROOM

    @property
    def slope(self) -> float:
        """n·V_t, the volts for each e-fold of current."""
        return self.ideality * _VOLTS_PER_KELVIN * self.temperature

    @property
    def at_rest(self) -> float:
        """Its ohms without a signal."""
        return self.slope / self.saturation_current

    @property
    def knee(self) -> float:
        """The reverse volts at which the breakdown current equals the saturation current."""
        thermal = self.slope / self.ideality
        ratio = self.breakdown_current / self.saturation_current
        knee = self.breakdown_voltage
        if ratio < knee / thermal:
            return knee
        for _ in range(_KNEE_ITERATIONS):
            knee = self.breakdown_voltage - self.slope * math.log(ratio + 1 - knee / thermal)
        return knee

    def charge(self, u: Array) -> tuple[Array, Array]:
        """The charge and the capacitance at the junction's voltage. Above half its potential, the latter is linear."""
        grading, potential = self.grading, self.junction_potential
        over, gap = np.maximum(u - potential / 2, 0), np.maximum(1 - u / potential, 0.5)
        capacitance = self.junction_capacitance * gap**-grading
        rise = 2 * grading * capacitance * over / potential
        below = potential * (self.junction_capacitance - capacitance * gap) / (1 - grading)
        return below + over * (capacitance + rise / 2), capacitance + rise

    def at(self, kelvin: float) -> "Junction":
        """The same diode at another temperature, by SPICE's rules."""
        if kelvin == self.temperature:
            return self
        ratio = kelvin / self.temperature
        activation = (ratio - 1) * self.energy_gap / (_VOLTS_PER_KELVIN * kelvin)
        growth = math.exp((activation + self.temperature_exponent * math.log(ratio)) / self.ideality)
        at_room = (self.junction_potential - _potential_shift(self.temperature)) * ROOM / self.temperature

        def potential(temperature: float) -> float:
            return at_room * temperature / ROOM + _potential_shift(temperature)

        def swelling(temperature: float) -> float:
            return 1 + self.grading * (4e-4 * (temperature - ROOM) - potential(temperature) / at_room + 1)

        return self._replace(
            saturation_current=self.saturation_current * growth,
            junction_potential=potential(kelvin),
            junction_capacitance=self.junction_capacitance * swelling(kelvin) / swelling(self.temperature),
            temperature=kelvin,
        )


def _potential_shift(kelvin: float) -> float:
    """What silicon's band gap adds to a junction potential that is in proportion to the temperature."""

    def gap(temperature: float) -> float:
        return 1.16 - 7.02e-4 * temperature**2 / (temperature + 1108)

    ratio = kelvin / ROOM
    return gap(kelvin) - ratio * gap(ROOM) - 3 * _VOLTS_PER_KELVIN * kelvin * math.log(ratio)


# SPICE's name for each parameter.
SPICE_NAMES = dict(zip(Junction._fields, ("IS", "N", "RS", "CJO", "M", "VJ", "BV", "IBV", "EG", "XTI"), strict=False))

DIODES = {
    "sms7630": Junction(5e-6, 1.05, 20.0, 0.14e-12, 0.4, 0.34, 2.0, 0.1e-3),
    "hsms285x": Junction(3e-6, 1.06, 25.0, 0.18e-12, 0.5, 0.35, 3.8, 0.3e-3),
}
