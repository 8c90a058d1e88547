"""A design's received signal and single-diode rectifier, as a SPICE netlist."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ... import units
from ...errors import ProblemError
from ...physics.harvesters.paper import FourthOrder, load_current
from ...physics.values import Array
from ...problem.problem import link_of
from ..atomic import PathLike, replacing

if TYPE_CHECKING:
    from ...api.result import Result

_VOLTS_PER_KELVIN = 8.617333262e-5  # k/q
_SMOOTHING = 6  # the output's time constant in periods, which keeps its ripple below a sixth of n·V_t
_SETTLING = 8  # time constants


def export_spice(result: "Result", path: PathLike, *, series_resistance: units.Quantity = 0.0) -> None:
    """Write a netlist with one rectifier for each receiver. `ngspice -b` prints its DC volts as `vdc`.

    With several receivers they are `vdc0`, `vdc1` and so on. The diode and the load are those of the problem's
    harvester, with `series_resistance` in ohms added. The tones keep their spacing, on a lower carrier.
    """
    if not hasattr(result, "transmit_weights"):
        raise ProblemError(f"result: expected what `design` or `evaluate` returns, not this {type(result).__name__}")
    series = units.resistance("series_resistance", series_resistance, zero=True)
    harvester, band = result.problem.harvester, result.problem.band
    if not isinstance(harvester, FourthOrder):
        raise ProblemError(f"harvester: {type(harvester).__name__} is not a circuit, so it has no netlist")
    received = link_of(result.problem).received(result.transmit_weights)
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
        f"* Single-diode rectifier for a cvxwpt design, method {result.method!a}. Format 1.",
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
        lines += _rectifier(name, tones, frequencies, capacitances[index], harvester)
        lines.append(f".meas tran vdc{name} avg v(out{name}) from={stop - period:.12g} to={stop:.12g}")
    lines += ["", f".tran {step:.12g} {stop + step:.12g} {stop - 2 * period:.12g} {step:.12g} uic", ".end", ""]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="ascii")


def _rectifier(name: str, tones: Array, frequencies: Array, capacitance: float, harvester: FourthOrder) -> list[str]:
    """One sine source in series for each tone (peak volts), then the diode and its load."""
    driven = np.flatnonzero(abs(tones) >= 1e-9 * abs(tones).max())
    nodes = ["0", *(f"n{name}_{n}" for n in driven[:-1]), f"in{name}"]
    degrees = np.angle(tones, deg=True) + 90  # a weight's phase is that of a cosine
    sources = [
        f"V{name}_{n} {above} {below} SIN(0 {abs(tones[n]):.10g} {frequencies[n]:.15g} 0 0 {degrees[n]:.8f})"
        for n, below, above in zip(driven, nodes, nodes[1:], strict=False)
    ]
    return [
        *sources,
        f"Drect{name} in{name} out{name} rectifier",
        f"Cload{name} out{name} 0 {capacitance:.4g}",
        f"Rload{name} out{name} 0 {harvester.load:.10g}",
    ]
