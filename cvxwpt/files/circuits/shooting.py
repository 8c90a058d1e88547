"""The control section of a rectenna's netlist.

Waiting for its capacitors to charge could take hours. So the netlist shoots: it simulates one period, and corrects
their starting voltages x by Newton's method, until their drifts f over that period vanish.
"""

from typing import NamedTuple

from ...physics.signals import Band

_STEPS = 64  # in a cycle of the carrier
_WINDOW = 16  # cycles over which a voltage is averaged, so that the carrier drops out
_NUDGE, _CLOSE = 2e-3, 1e-3  # shares of the output: for a derivative, and a round's change that ends the shooting
_QUICK, _WAIT = 1 / 3, 8  # a time constant below this share of the period is simply waited for, so many times
_DAMPING = 0.05  # of the slowest decay; a voltage that the circuit forgets at once would leave Newton's matrix singular
_MOST_ROUNDS = 12


class Capacitor(NamedTuple):
    """The capacitor "C" + `name`, the expression for its voltage, and a guess of that."""

    name: str
    across: str
    guess: float


class Rectifier(NamedTuple):
    """One receiver, whose names end in `k`. `current` and `stored` are expressions, and the latter may be empty."""

    k: str
    capacitors: list[Capacitor]
    volts: float
    current: str
    stored: str = ""


def steps(band: Band) -> float:
    """The time steps of one simulated period."""
    return _STEPS * band.frequencies[-1] / band.spacing


def control(rectifiers: list[Rectifier], begin: float, period: float, cycle: float, slowest: float) -> list[str]:
    """Measure one `period` from `begin` seconds on. `slowest` is about the longest time constant."""
    quick = slowest < _QUICK * period
    transient = _transient(begin + _WAIT * slowest if quick else begin, period, cycle)
    size = len(rectifiers[0].capacitors)
    measure = [*_run(rectifiers, transient), *(line for each in rectifiers for line in _measure(each))]
    lines = [".control", "set noinit", "set norefvalue", "let rounds = 0", "let change = 0"]
    lines += [line for each in rectifiers for line in _declare(each)] + measure
    if size and not quick:
        body = [line for nudged in range(size) for line in _run(rectifiers, transient, nudged)]
        body += [line for each in rectifiers for line in _newton(each, _DAMPING * min(period / slowest, 1))]
        body += ["let const.change = 0", "let const.rounds = rounds + 1", *measure]
        lines += [f"while change > {_CLOSE:g} & rounds < {_MOST_ROUNDS}", *(f"  {line}" for line in body), "end"]
        lines += [f"if change > {_CLOSE:g}", "  echo the capacitors have not settled", "  quit 1", "end"]
    for each in rectifiers:
        lines += [f"print vdc{each.k}", f"print idc{each.k}"]
        if each.stored:
            lines += [f"let stored{each.k} = {each.stored}", f"print stored{each.k}"]
    return [*lines, "quit", ".endc"]


def _declare(rectifier: Rectifier) -> list[str]:
    """The values that must outlast a simulation. f_c is a capacitor's drift, and f0_c that with the first nudged."""
    k, size = rectifier.k, len(rectifier.capacitors)
    lines = [f"let nudge{k} = {_NUDGE * max(rectifier.volts, 1e-6):.6g}", f"let vdc{k} = 0", f"let idc{k} = 0"]
    for capacitor in rectifier.capacitors:
        lines.append(f"let x_{capacitor.name} = {capacitor.guess:.6g}")
        lines += [f"let f{nudged}_{capacitor.name} = 0" for nudged in ("", *range(size))]
    return lines


def _run(rectifiers: list[Rectifier], transient: list[str], nudged: int | None = None) -> list[str]:
    """Simulate from the starting voltages, with one of each receiver's nudged, and keep the drifts."""
    starts, drifts = [], []
    for rectifier in rectifiers:
        for index, (name, across, _) in enumerate(rectifier.capacitors):
            nudge = f" + nudge{rectifier.k}" if index == nudged else ""
            starts.append(f"alter c{name} ic = x_{name}{nudge}")
            drift = _total(f"(late - early) * {across}")
            drifts.append(f"let const.f{'' if nudged is None else nudged}_{name} = {drift}")
    return starts + transient + drifts


def _measure(rectifier: Rectifier) -> list[str]:
    k = rectifier.k
    return [
        f"let amperes = {_total(f'period * {rectifier.current}')}",
        f"let const.vdc{k} = {_total(f'period * v(out{k})')}",
        f"let const.change = change + abs(amperes - idc{k}) / (abs(amperes) + 1e-12)",
        f"let const.idc{k} = amperes",
    ]


def _newton(rectifier: Rectifier, damping: float) -> list[str]:
    """Solve a·move = b for the moves in units of the nudge, by Gauss-Jordan elimination, and take them."""
    names, nudge = [capacitor.name for capacitor in rectifier.capacitors], f"nudge{rectifier.k}"
    places = range(len(names))
    lines = []
    for row, name in enumerate(names):
        lines += [f"let a{row}_{column} = f{column}_{name} - f_{name}" for column in places]
        lines += [f"let a{row}_{row} = a{row}_{row} - {damping:.3g} * {nudge}", f"let b{row} = -f_{name}"]
    for pivot in places:
        for row in (row for row in places if row != pivot):
            lines += [f"let factor = a{row}_{pivot} / a{pivot}_{pivot}", f"let b{row} = b{row} - factor * b{pivot}"]
            lines += [f"let a{row}_{c} = a{row}_{c} - factor * a{pivot}_{c}" for c in places[pivot + 1 :]]
    for row, name in enumerate(names):  # no move is longer than the output's voltage
        lines.append(f"let move = b{row} / a{row}_{row}")
        lines.append(f"let const.x_{name} = x_{name} + {nudge} * move / (1 + {_NUDGE} * abs(move))")
    return lines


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
