"""A `Rectenna` as an ngspice netlist at the real carrier."""

import math

import numpy as np

from ...physics.harvesters.circuit import CHOKE, Circuit
from ...physics.harvesters.junction import SPICE_NAMES
from ...physics.harvesters.rectenna import Rectenna, circuit_of, junction_of
from ...physics.harvesters.terminations import Converter
from ...physics.signals import Band
from ...physics.values import Array
from .shooting import Capacitor, Rectifier, control
from .sources import sine_sources

_SETTLING = 48  # cycles before anything is measured
_SETTLING_DELAYS = 12  # or so many times the match's delay, if that is longer


def rectenna_lines(rectenna: Rectenna, band: Band, received: Array) -> list[str]:
    """The netlist below its title, for tones `received` (receivers, tones)."""
    circuit, junction = circuit_of(rectenna, band), junction_of(rectenna)
    card = " ".join(f"{name}={getattr(junction, field):.10g}" for field, name in SPICE_NAMES.items())
    celsius = rectenna.temperature - 273.15
    lines = [
        f".model schottky D({card})",
        "* A large trtol keeps the steps even. Uneven ones would rectify a weak signal.",
        f".options temp={celsius:.10g} tnom=27 gmin=1e-15 reltol=1e-6 abstol=1e-15 vntol=1e-10 trtol=1e9",
    ]
    rectifiers = []
    for index, (tones, volts, amperes) in enumerate(zip(received, *rectenna.output(received, band), strict=True)):
        k = str(index) if len(received) > 1 else ""
        parts, rectifier = _rectifier(k, rectenna, circuit.diodes, volts)
        lines += ["", f"* The model gives {volts:.6e} V and {amperes:.6e} A."]
        lines += sine_sources(k, 2 * math.sqrt(circuit.resistance / circuit.loss) * tones, band.frequencies)
        lines += _match(k, circuit) + parts
        rectifiers.append(rectifier)
    cycle = 1 / band.frequencies[-1]
    begin = max(_SETTLING * cycle, _SETTLING_DELAYS * circuit.delay(band.frequencies).max())
    slowest = rectenna.smoothing * (circuit.diodes + 1) / 2 * (rectenna.load or circuit.junction.at_rest)
    return [*lines, "", *control(rectifiers, begin, 1 / band.spacing, cycle, slowest), ".end"]


def _match(k: str, circuit: Circuit) -> list[str]:
    """From the source at the node "in" to the diodes at "node"."""
    coil, capacitor = f"{circuit.inductance:.10g}", f"{circuit.capacitance:.10g}"
    lines = [f"Rantenna{k} in{k} feed{k} {circuit.resistance:.10g}"]
    if circuit.highpass:
        lines += [f"Cmatch{k} feed{k} node{k} {capacitor}", f"Lmatch{k} coil{k} 0 {coil}"]
    else:
        lines += [
            f"Lchoke{k} feed{k} 0 {CHOKE:g}",
            f"Lmatch{k} feed{k} coil{k} {coil}",
            f"Cmatch{k} node{k} 0 {capacitor}",
        ]
    return [*lines, f"Rcoil{k} coil{k} node{k} {circuit.inductor_resistance:.10g}"]


def _rectifier(k: str, rectenna: Rectenna, diodes: int, volts: float) -> tuple[list[str], Rectifier]:
    """A ladder of diodes up to the node "out". Its rungs have a capacitor to the match and to ground in turn."""
    rungs = [f"{'middle' if step % 2 else 'stage'}{k}_{(step + 1) // 2}" for step in range(1, diodes)]
    ladder = [f"node{k}" if diodes == 1 else "0", *rungs, f"out{k}"]
    lines = [f"Drect{k}_{step} {ladder[step - 1]} {ladder[step]} schottky" for step in range(1, diodes + 1)]
    capacitors = []
    for step, rung in enumerate(ladder[1:] if rectenna.load else rungs, 1):
        coupling = diodes > 1 and step % 2
        lines.append(f"C{rung} {rung} {f'node{k}' if coupling else 0} {rectenna.smoothing:.10g} ic=0")
        across = f"(v({rung}) - v(node{k}))" if coupling else f"v({rung})"
        capacitors.append(Capacitor(rung, across, volts * step / diodes))
    if rectenna.load:
        lines.append(f"Rload{k} out{k} 0 {rectenna.load:.10g}")
        return lines, Rectifier(k, capacitors, volts, f"v(out{k}) / {rectenna.load:.10g}")
    stored = ""
    if manager := rectenna.manager:
        lines.append("* The power manager holds the voltage that the model found for it.")
        watts_per_ampere = manager.output_voltage * Converter(manager).worth(np.array(volts))[0]
        stored = f"{watts_per_ampere:.10g} * idc{k} - {manager.output_voltage * manager.quiescent_current:.10g}"
    lines.append(f"Vstore{k} out{k} 0 {volts:.10g}")
    return lines, Rectifier(k, capacitors, volts, f"i(vstore{k})", stored)
