"""The paper's harvester as a SPICE netlist: a bare diode on an ideal source, at a lower carrier."""

import math

import numpy as np

from ...physics.harvesters.paper import FourthOrder, load_current
from ...physics.signals import Band
from ...physics.values import Array
from .sources import sine_sources

_VOLTS_PER_KELVIN = 8.617333262e-5  # k/q
_SMOOTHING = 6  # the output's time constant in periods, which keeps its ripple below a sixth of n·V_t
_SETTLING = 8  # time constants


def diode_lines(harvester: FourthOrder, band: Band, received: Array, series: float) -> list[str]:
    """The netlist below its title, for tones `received` (receivers, tones), with `series` ohms in the diode."""
    currents = load_current(harvester, received)[0]
    volts = math.sqrt(harvester.resistance) * received
    slope = harvester.ideality * harvester.thermal_voltage

    # A harder drive conducts in narrower pulses, which need finer steps and spread farther from the carrier.
    sharpness = math.sqrt(abs(volts).sum(-1).max() / slope)
    first = max(64, band.tones * math.ceil(4 + sharpness))
    period = 1 / band.spacing
    step = period / ((first + band.tones) * math.ceil(16 + 6 * sharpness))
    conductances = (currents + harvester.saturation_current) / slope
    capacitances = _SMOOTHING * period * (1 / harvester.load + conductances)
    # Series resistance slows the charging, the more so because the diode conducts for only part of the time.
    slowest = np.max(capacitances / (1 / harvester.load + 1 / (1 / conductances + 4 * band.tones * series)))
    # The start-up transient falls with the drive and the DC with its square, so a weak signal settles later.
    weakest = max(np.linalg.norm(volts, axis=-1).min() / slope, 1e-5)
    stop = period * math.ceil((_SETTLING - math.log(min(weakest, 1))) * slowest / period)

    celsius = harvester.thermal_voltage / _VOLTS_PER_KELVIN - 273.15
    lines = [
        f"* The first tone is moved from {band.first_tone:.10g} Hz to {first * band.spacing:.10g} Hz to save time.",
        "* That is valid only while the diode has no junction capacitance.",
        f".model rectifier D(IS={harvester.saturation_current:.10g} N={harvester.ideality:.10g} RS={series:.10g})",
        f".options temp={celsius:.6f} tnom={celsius:.6f} gmin=1e-18",
        "* A large trtol keeps the steps even. Uneven ones rectify, by 1% of the DC of a weak signal.",
        ".options reltol=1e-9 abstol=1e-18 vntol=1e-15 trtol=1e9",
    ]
    frequencies = band.spacing * (first + np.arange(band.tones))
    for index, tones in enumerate(volts):
        name = str(index) if len(volts) > 1 else ""
        lines += ["", f"* Without series resistance, the formula gives {currents[index] * harvester.load:.6e} V."]
        lines += [*sine_sources(name, tones, frequencies), f"Drect{name} in{name} out{name} rectifier"]
        lines += [
            f"Cload{name} out{name} 0 {capacitances[index]:.4g}",
            f"Rload{name} out{name} 0 {harvester.load:.10g}",
        ]
        lines.append(f".meas tran vdc{name} avg v(out{name}) from={stop - period:.12g} to={stop:.12g}")
    return [*lines, "", f".tran {step:.12g} {stop + step:.12g} {stop - 2 * period:.12g} {step:.12g} uic", ".end"]
