"""A result as a person reads it, in a terminal and in a notebook."""

import math
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..api.result import Result

_ADVICE = {
    "iteration_limit": "raise max_iterations, or pass this result as initial",
    "solver_failed": "see the history's status column, and try another solver or surrogate",
    "interrupted": "pass this result as initial to go on",
}


def advice(status: str) -> str:
    """What to do about a status."""
    return _ADVICE.get(status, "")


def _several(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def _watts(watts: float) -> str:
    return f"{watts:.5g} W ({round(10 * math.log10(watts), 2) + 0:.2f} dBW)" if watts > 0 else "0 W"


def _title(result: "Result") -> str:
    solvers = dict.fromkeys(row["solver"] for row in result._rows)
    how = f" after {_several(len(result._rows), 'solve')} ({', '.join([*solvers, *filter(None, [result.surrogate])])})"
    return f"{result.method}: {result.status}{how if solvers else ''}"


def _lines(result: "Result") -> dict[str, str]:
    r, problem = result, result.problem
    sizes = (problem.antennas, "antenna"), (problem.tones, "tone"), (problem.receivers, "receiver")
    lines = {"problem": ", ".join(_several(*size) for size in sizes), "z_DC": f"{r.z_dc:.6e} A"}
    if problem.receivers > 1:
        lines["z_DC"] += f" ({problem.objective} of {', '.join(f'{z:.4e}' for z in r.z_dc_per_receiver)})"
    if r.objective_value != r.z_dc:
        lines["objective"] = f"{r.objective_value:.6e} A of load current"
    lines["input power"] = f"{_watts(r.input_power)} of {problem.input_power:.5g} W"
    lines["transmit power"] = f"{_watts(r.transmit_power)} of {problem.transmit_power:.5g} W"
    lines["filtered out"] = f"{r.filtered_power:.3g} W" if r.filtered_power > 1e-12 * r.output_power else "0 W"
    if not math.isnan(r.dc_supply):
        efficiency = "" if math.isnan(r.pe) else f"PE {r.pe:.1%}, APE {r.ape:.1%}, "
        lines["amplifier"] = f"OBO {r.obo_db:.2f} dB, {efficiency}PTE {r.pte:.3g}"
    lines["envelope PAPR"] = f"{r.input_papr:.3f} in, {r.transmit_papr:.3f} sent (ratios)"
    weakest = " (weakest)" * (problem.receivers > 1)
    lines["full diode"] = (
        f"{r.dc_voltage:.4g} V{weakest}, {r.dc_power:.4g} W, RF to DC {100 * r.rf_to_dc_efficiency:.3g}%"
    )
    binding = [
        name if math.isnan(each) else f"{name} (+{10 * math.log(10) * each:.3g}% per dB)"
        for name, each in r._elasticities.items()
        if not each < 1e-5
    ]
    if binding:
        lines["binding"] = ", ".join(binding)
    if advice(r.status):
        lines["next"] = advice(r.status)
    return lines


def text(result: "Result") -> str:
    """Plain text."""
    lines = [f"  {name:<16}{value}" for name, value in _lines(result).items()]
    return "\n".join([_title(result), *lines, *(f"  Note: {note}" for note in result.notes)])


def html(result: "Result") -> str:
    """An HTML table."""
    left = 'style="text-align: left"'
    rows = [*_lines(result).items(), *(("note", note) for note in result.notes)]
    body = "".join(f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>" for name, value in rows)
    return f"<table><caption {left}><b>{escape(_title(result))}</b></caption>{body}</table>"
