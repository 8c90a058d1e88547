"""A `Rectenna` as an ngspice netlist at the real carrier.

Waiting for its capacitors to charge could take hours. So the netlist shoots: it simulates one period, and corrects
their starting voltages by Newton's method until they end where they began.
"""

import math

from ...physics.harvesters.circuit import CHOKE, Circuit
from ...physics.harvesters.rectenna import Rectenna, circuit_of
from ...physics.signals import Band
from ...physics.values import Array
from .sources import sine_sources

_STEPS = 64  # in a cycle of the carrier
_SETTLING, _SETTLING_DELAYS = (
    48,
    12,
)  # cycles, or times the match's delay if that is longer, before anything is measured
_WINDOW = 16  # cycles over which a voltage is averaged, so that the carrier drops out
_NUDGE, _CLOSE = 2e-3, 3e-4  # shares of the voltage: for a derivative, and the correction that counts as none
_LONGEST_MOVE = 0.2  # of the voltage, in one round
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
    width, step = _WINDOW * cycle, cycle / _STEPS

    def run(drift: str, nudged: str | None = None) -> list[str]:
        lines = [f"alter c{c}{k} ic = x_{c}{k}" + f" + nudge{k}" * (c == nudged) for c, k in states]
        lines += ["destroy all", f"tran {step:.10g} {begin + period + width:.12g} 0 {step:.10g} uic"]
        for edge, start in ("early", begin), ("late", begin + period):
            lines += [f"let {edge} = (time - {start:.12g}) / {width:.12g}"]
            lines += [f"let {edge} = 2 * sin(pi * {edge})^2 * ({edge} gt 0) * ({edge} lt 1)"]
            lines += [f"let {edge} = {edge} / integ({edge})[length(time) - 1]"]
        sums = (f"integ((late - early) * {across[c].format(k=k)})[length(time) - 1]" for c, k in states)
        return lines + [f"let const.{drift}_{c}{k} = {total}" for (c, k), total in zip(states, sums, strict=True)]

    lines = [".control", "set noinit", "let rounds = 0", "let change = 0"]
    lines += [f"let nudge{k} = {_NUDGE * max(volts, 1e-6):.6g}" for k, volts in guesses.items()]
    for c, k in states:
        lines += [f"let x_{c}{k} = {guesses[k] / (1 + (c == 'middle')):.6g}", *(f"let {d}_{c}{k} = 0" for d in "fgh")]
    if states:
        nudged = [line for drift, capacitor in zip("gh", across, strict=False) for line in run(drift, capacitor)]
        newton = ["let const.change = 0", *(line for k in guesses for line in _newton(list(across), k))]
        body = [*run("f"), *nudged, *newton, "let const.rounds = rounds + 1"]
        lines += [
            f"dowhile change > {_CLOSE / _NUDGE:g} & rounds < {_MOST_ROUNDS}",
            *(f"  {each}" for each in body),
            "end",
        ]
        lines += [f"if change > {_CLOSE / _NUDGE:g}", "  echo the capacitors have not settled", "  quit 1", "end"]
    lines += [*run("f"), f"let weight = (integ(early) - integ(late)) / {period:.12g}"]
    for k in guesses:
        current = f"i(vstore{k})" if rectenna.store_voltage else f"v(out{k}) / {rectenna.load:.10g}"
        for name, mean in ("vdc", f"v(out{k})"), ("idc", current):
            lines += [f"let {name}{k} = integ(weight * {mean})[length(time) - 1]", f"print {name}{k}"]
    return [*lines, "quit", ".endc"]


def _newton(capacitors: list[str], k: str) -> list[str]:
    """Move one receiver's starting voltages to where both drifts vanish, in units of the nudge, by Cramer's rule."""
    a, b = (f"{capacitor}{k}" for capacitor in (capacitors[0], capacitors[-1]))
    moves = {a: f"f_{a} / (f_{a} - g_{a})"}
    if a != b:
        determinant = f"((g_{a} - f_{a}) * (h_{b} - f_{b}) - (h_{a} - f_{a}) * (g_{b} - f_{b}))"
        moves = {
            a: f"(f_{b} * h_{a} - f_{a} * h_{b}) / {determinant}",
            b: f"(f_{a} * g_{b} - f_{b} * g_{a}) / {determinant}",
        }
    lines = []
    for state, move in moves.items():
        lines += [f"let move = {move}", "let const.change = change + abs(move)"]
        lines += [f"let const.x_{state} = x_{state} + nudge{k} * move / (1 + {_NUDGE / _LONGEST_MOVE:g} * abs(move))"]
    return lines
