"""A design as a person reads it, in a terminal and in a notebook."""

import math
from collections.abc import Iterable
from html import escape

from ..problem.problem import Problem
from ..problem.reception import dc_outputs
from .board import board_lines
from .headline import headline
from .quantities import dbm, decibels, percent, several, si, significant
from .record import LEAST_ELASTICITY, Record

NO_MATHEMATICS = 'class="tex2jax_ignore mathjax_ignore"'  # or a notebook typesets what stands between two dollar signs
LEAST_LEAKAGE = 1e-12  # below this it is the rounding of a difference of two powers
_LISTED = 8  # receivers whose own figures are given
_ADVICE = {
    "iteration_limit": "raise max_iterations, or pass this result as initial",
    "solver_failed": "see the history's status column, and try another solver or surrogate",
    "interrupted": "pass this result as initial to go on",
}


def advice(status: str) -> str:
    """What to do about a status."""
    return _ADVICE.get(status, "")


def text(design: Record) -> str:
    """Plain text."""
    return as_text(_title(design), _lines(design), design.notes)


def as_text(title: str, lines: Iterable[tuple[str, str]], notes: Iterable[str]) -> str:
    """A title, named lines and notes, as plain text."""
    return "\n".join([title, *(row(name, value) for name, value in lines), *(f"  Note: {note}" for note in notes)])


def row(name: str, value: str) -> str:
    """One line of the plain text."""
    return f"  {name:<18}{value}"


def html(design: Record) -> str:
    """An HTML table."""
    return as_html(_title(design), _lines(design), design.notes)


def as_html(title: str, lines: Iterable[tuple[str, str]], notes: Iterable[str]) -> str:
    """A title, named lines and notes, as an HTML table."""
    left = 'style="text-align: left"'
    rows = [*lines, *(("note", note) for note in notes)]
    body = "".join(f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>" for name, value in rows)
    return f"<table {NO_MATHEMATICS}><caption {left}><b>{escape(title)}</b></caption>{body}</table>"


def leakage(ratio: float) -> str:
    """Such as "-23.10 dB", or "none"."""
    return "none" if ratio < LEAST_LEAKAGE else decibels(ratio)


def _title(design: Record) -> str:
    solvers = dict.fromkeys(each["solver"] for each in design.history)
    means = ", ".join([*solvers, *filter(None, [design.surrogate])])
    how = f" after {several(len(design.history), 'solve')} ({means})" if solvers else ""
    return f"{design.method}: {design.status}{how}{'' if design.feasible else ', not feasible'}"


def _lines(design: Record) -> list[tuple[str, str]]:
    problem = design.problem
    sizes = (problem.antennas, "antenna"), (problem.tones, "tone"), (problem.receivers, "receiver")
    lines = [
        *_harvest(design).items(),
        *board_lines(problem).items(),
        ("problem", ", ".join(several(*size) for size in sizes)),
        ("channel", getattr(problem.channel_model, "summary", "")),
        *_transmitter(design).items(),
        *(("binding", each) for each in _binding(design)),
        ("next", advice(design.status)),
    ]
    return [(name, value) for name, value in lines if value]


def _harvest(design: Record) -> dict[str, str]:
    """What was maximised comes first."""
    problem, figures, lead = design.problem, design.figures, headline(design.problem)
    many, lines = problem.receivers > 1, {}
    if lead.figure != "dc_power":
        lines[lead.label] = lead.text(figures[lead.figure], 7 if lead.unit == "A" else 4)
    if "z_dc" in lead.beside:
        lines["z_DC"] = si(figures["z_dc"], "A", 7)
    if many and lead.figure == "z_dc":
        lines[lead.label] += f", the {combined(problem)} over the receivers"
        lines["each receiver"] = each_of(si(z_dc, "A") for z_dc in design.z_dc_per_receiver)
    watts, volts = si(figures["dc_power"], "W"), si(figures["dc_voltage"], "V")
    lines["DC output"] = f"{watts} in all, and {volts} at the weakest" if many else f"{watts} at {volts}"
    if many and lead.figure != "z_dc":
        each = zip(*dc_outputs(problem, design.transmit_weights), strict=True)
        lines["each receiver"] = each_of(f"{si(power, 'W')} at {si(voltage, 'V')}" for voltage, power in each)
    if not math.isnan(figures["stored_power"]):
        lines["stored power"] = si(figures["stored_power"], "W") + " in all" * many
        lines["cold start"] = _start(figures["start_margin_db"]) + " at the weakest" * many
    lines["received power"] = _watts(figures["received_power"]) + " in all" * many
    efficiencies = {"from RF to DC": figures["rf_to_dc_efficiency"], "from end to end": figures["efficiency"]}
    ways = sorted(efficiencies.items(), reverse=lead.figure == "efficiency")
    lines["efficiency"] = ", ".join(f"{percent(e)} {way}" for way, e in ways if not math.isnan(e))
    return lines


def _transmitter(design: Record) -> dict[str, str]:
    problem, figures, limits = design.problem, design.figures, design.problem.limits
    lines = {
        "input power": f"{_watts(figures['input_power'])} of {_watts(problem.input_power)}",
        "transmit power": f"{_watts(figures['transmit_power'])} of {_watts(problem.transmit_power)}",
    }
    if not math.isnan(figures["eirp"]):
        lines["EIRP"] = _watts(figures["eirp"]) + (f" of {_watts(limits.eirp)}" if limits.eirp else "")
    if not math.isnan(figures["leakage"]) and (math.isfinite(problem.amplifier.saturation) or figures["leakage"]):
        removed = f" ({si(figures['filtered_power'], 'W')} filtered out)" * (figures["leakage"] >= LEAST_LEAKAGE)
        limit = f", with a limit of {decibels(limits.leakage)}" if limits.leakage else ""
        lines["leakage"] = leakage(figures["leakage"]) + removed + limit
    if not math.isnan(figures["dc_supply"]):
        shares = "" if math.isnan(figures["pe"]) else f", PE {percent(figures['pe'])}, APE {percent(figures['ape'])}"
        lines["amplifier"] = f"supply {si(figures['dc_supply'], 'W')}, OBO {figures['obo_db']:.2f} dB{shares}"
        allowed = f" of {_watts(limits.supply_power)}" if limits.supply_power else ""
        lines["supply power"] = _watts(figures["supply_power"]) + allowed + ", with the input"
        if headline(problem).figure == "z_dc":
            lines["the paper's PTE"] = significant(figures["pte"], 3)
    driven, sent = significant(figures["input_papr"]), significant(figures["transmit_papr"])
    return lines | {"envelope PAPR": f"{driven} in, {sent} sent (ratios)"}


def _binding(design: Record) -> list[str]:
    gained = "efficiency" if design.problem.maximise == "efficiency" else headline(design.problem).objective
    return [
        name if math.isnan(each) else f"{name} (+{percent(each * math.log(10) / 10)} {gained} per dB)"
        for name, each in design.elasticities.items()
        if not each < LEAST_ELASTICITY
    ]


def _start(margin_db: float) -> str:
    if not math.isfinite(margin_db):
        return "never"
    return f"{margin_db:.2f} dB to spare" if margin_db >= 0 else f"{-margin_db:.2f} dB short"


def combined(problem: Problem) -> str:
    """What the objective takes of the receivers' harvests."""
    return "least" if problem.objective == "min" else "weighted sum" if problem.priorities else "sum"


def each_of(texts: Iterable[str]) -> str:
    """The receivers' own figures in a row, or the first of very many."""
    texts = list(texts)
    return ", ".join(texts[:_LISTED]) + f" and {len(texts) - _LISTED} more" * (len(texts) > _LISTED)


def _watts(watts: float) -> str:
    return f"{si(watts, 'W')} ({dbm(watts)})" if watts > 0 else "0 W"
