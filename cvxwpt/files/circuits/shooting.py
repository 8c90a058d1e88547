"""A `Rectenna` as an ngspice netlist at the real carrier.

Waiting for its capacitors to charge could take hours. So the netlist shoots: it simulates one period, and corrects
their starting voltages by Newton's method until they end where they began.
"""

import math

from ...physics.harvesters.circuit import CHOKE, THERMAL_VOLTAGE, Circuit
from ...physics.harvesters.rectenna import Rectenna, circuit_of
from ...physics.signals import Band
from ...physics.values import Array
from .sources import sine_sources

_STEPS = 64  # in a cycle of the carrier
_SETTLING = 48  # cycles before anything is measured
_SETTLING_DELAYS = 12  # or so many times the match's delay, if that is longer
_WINDOW = 16  # cycles over which a voltage is averaged, so that the carrier drops out
_NUDGE, _CLOSE = 2e-3, 1e-3  # shares of the output: for a derivative, and a round's change that ends the shooting
_QUICK, _WAIT = 1 / 3, 8  # a time constant below this share of the period is simply waited for, so many times
_DAMPING = 0.05  # of the slowest decay; a voltage that the circuit forgets at once would leave Newton's matrix singular
_MOST_ROUNDS = 12


def steps(band: Band) -> float:
    """The time steps of one simulated period."""
    return _STEPS * band.frequencies[-1] / band.spacing


def rectenna_lines(rectenna: Rectenna, band: Band, received: Array) -> list[str]:
    """The netlist below its title, for tones `received` (receivers, tones)."""
    circuit, (volts, amperes) = circuit_of(rectenna, band), rectenna.output(received, band)
    junction, cycle = circuit.junction, 1 / band.frequencies[-1]
    values = zip(("IS", "N", "RS", "CJO", "M", "VJ", "BV", "IBV"), junction, strict=True)
    lines = [
        f".model schottky D({' '.join(f'{name}={value:.10g}' for name, value in values)})",
        "* A large trtol keeps the steps even. Uneven ones would rectify a weak signal.",
        ".options temp=27 tnom=27 gmin=1e-15 reltol=1e-6 abstol=1e-15 vntol=1e-10 trtol=1e9",
    ]
    names = [str(index) if len(received) > 1 else "" for index in range(len(received))]
    for name, tones, voltage, current in zip(names, received, volts, amperes, strict=True):
        lines += ["", f"* The model gives {voltage:.6e} V and {current:.6e} A."]
        lines += sine_sources(name, 2 * math.sqrt(circuit.resistance / circuit.loss) * tones, band.frequencies)
        lines += _parts(name, rectenna, circuit)
    begin = max(_SETTLING * cycle, _SETTLING_DELAYS * circuit.delay(band.frequencies).max())
    guesses = dict(zip(names, volts, strict=True))
    return [*lines, "", *_control(rectenna, guesses, begin, 1 / band.spacing, cycle), ".end"]


def _parts(k: str, rectenna: Rectenna, circuit: Circuit) -> list[str]:
    """From the source at the node "in" to the load at "out"."""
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
    lines.append(f"Rcoil{k} coil{k} node{k} {circuit.inductor_resistance:.10g}")
    if circuit.diodes == 2:
        lines += [f"Cmiddle{k} middle{k} node{k} {rectenna.smoothing:.10g} ic=0", f"Dlow{k} 0 middle{k} schottky"]
    lines.append(f"Drect{k} {'middle' if circuit.diodes == 2 else 'node'}{k} out{k} schottky")
    if rectenna.store_voltage:
        return [*lines, f"Vstore{k} out{k} 0 {rectenna.store_voltage:.10g}"]
    return [*lines, f"Cout{k} out{k} 0 {rectenna.smoothing:.10g} ic=0", f"Rload{k} out{k} 0 {rectenna.load:.10g}"]


def _control(rectenna: Rectenna, guesses: dict[str, float], begin: float, period: float, cycle: float) -> list[str]:
    """Each capacitor has a starting voltage x. Its drift is f, and g or h after a nudge to the first or the second."""
    across = {} if rectenna.store_voltage else {"out": "v(out{k})"}
    across |= {"middle": "(v(middle{k}) - v(node{k}))"} if rectenna.rectifier == "doubler" else {}
    states = [(capacitor, k) for k in guesses for capacitor in across]
    slowest = (1 + (len(across) > 1) / 2) * rectenna.smoothing * (rectenna.load or _video_resistance(rectenna))
    quick = slowest < _QUICK * period
    transient = _transient(begin + quick * _WAIT * slowest, period, cycle)

    def run(drift: str, nudged: str | None = None) -> list[str]:
        starts = [f"alter c{c}{k} ic = x_{c}{k}" + f" + nudge{k}" * (c == nudged) for c, k in states]
        drifts = [
            f"let const.{drift}_{c}{k} = {_total('(late - early) * ' + across[c].format(k=k))}" for c, k in states
        ]
        return starts + transient + drifts

    lines, measure = [".control", "set noinit", "set norefvalue", "let rounds = 0", "let change = 0"], []
    for k, volts in guesses.items():
        lines += [f"let nudge{k} = {_NUDGE * max(volts, 1e-6):.6g}", f"let vdc{k} = 0", f"let idc{k} = 0"]
        current = f"i(vstore{k})" if rectenna.store_voltage else f"v(out{k}) / {rectenna.load:.10g}"
        measure += [
            f"let amperes = {_total(f'period * {current}')}",
            f"let const.vdc{k} = {_total(f'period * v(out{k})')}",
        ]
        measure += [f"let const.change = change + abs(amperes - idc{k}) / (abs(amperes) + 1e-12)"]
        measure += [f"let const.idc{k} = amperes"]
    for c, k in states:
        lines += [f"let x_{c}{k} = {guesses[k] / (1 + (c == 'middle')):.6g}", *(f"let {d}_{c}{k} = 0" for d in "fgh")]
    lines += [*run("f"), *measure]
    if states and not quick:
        body = [line for drift, capacitor in zip("gh", across, strict=False) for line in run(drift, capacitor)]
        body += [line for k in guesses for line in _newton(list(across), k, _DAMPING * min(period / slowest, 1))]
        body += ["let const.change = 0", "let const.rounds = rounds + 1", *run("f"), *measure]
        lines += [f"while change > {_CLOSE:g} & rounds < {_MOST_ROUNDS}", *(f"  {line}" for line in body), "end"]
        lines += [f"if change > {_CLOSE:g}", "  echo the capacitors have not settled", "  quit 1", "end"]
    return [*lines, *(f"print {name}{k}" for k in guesses for name in ("vdc", "idc")), "quit", ".endc"]


def _transient(begin: float, period: float, cycle: float) -> list[str]:
    """Simulate, and make the weights that average over the first cycles, the last ones, and the whole period."""
    width, step = _WINDOW * cycle, cycle / _STEPS
    lines = ["destroy all", f"tran {step:.10g} {begin + period + width:.12g} 0 {step:.10g} uic"]
    for edge, start in ("early", begin), ("late", begin + period):
        lines += [f"let {edge} = (time - {start:.12g}) / {width:.12g}"]
        lines += [f"let {edge} = sin(pi * {edge})^2 * ({edge} gt 0) * ({edge} lt 1)"]
        lines += [f"let {edge} = {edge} / {_total(edge)}"]
    return [*lines, f"let period = (integ(early) - integ(late)) / {period:.12g}"]


def _total(expression: str) -> str:
    return f"integ({expression})[length(time) - 1]"


def _video_resistance(rectenna: Rectenna) -> float:
    """The ohms of a diode at rest."""
    return rectenna.ideality * THERMAL_VOLTAGE / rectenna.saturation_current


def _newton(capacitors: list[str], k: str, damping: float) -> list[str]:
    """Move one receiver's starting voltages to where both drifts vanish, in units of the nudge, by Cramer's rule."""
    a, b = (f"{capacitor}{k}" for capacitor in (capacitors[0], capacitors[-1]))
    aa, bb = (f"({nudged}_{c} - f_{c} - {damping:.3g} * nudge{k})" for nudged, c in (("g", a), ("h", b)))
    moves = {a: f"-f_{a} / {aa}"}
    if a != b:
        ab, ba = f"(h_{a} - f_{a})", f"(g_{b} - f_{b})"
        determinant = f"({aa} * {bb} - {ab} * {ba})"
        moves = {
            a: f"(f_{b} * {ab} - f_{a} * {bb}) / {determinant}",
            b: f"(f_{a} * {ba} - f_{b} * {aa}) / {determinant}",
        }
    lines = []
    for state, move in moves.items():  # no move is longer than the voltage itself
        lines += [
            f"let move = {move}",
            f"let const.x_{state} = x_{state} + nudge{k} * move / (1 + {_NUDGE} * abs(move))",
        ]
    return lines
