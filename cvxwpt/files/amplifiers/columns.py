"""What each column of an amplifier's measurement holds."""

import re

import numpy as np

from ..tables.headings import PHASE, Heading
from ..tables.levels import AMPLITUDE, POWERS, VOLTAGES
from ..tables.table import Table, quoted
from ..tables.traces import Trace, traces_of
from ..tables.vocabulary import Vocabulary

_INPUT = {"pin", "pi", "ain", "vin", "input", "source", "drive", "pavs", "rfin", "eingangsleistung"}
_OUTPUT = {"pout", "po", "aout", "vout", "output", "out", "rfout", "ausgangsleistung"}
_LEVEL = {"power", "pwr", "level", "stimulus"}  # a network analyser's name for the input
_NOT_RF = {"dc", "supply", "drain", "gate", "bias", "current", "loss", "vswr", "backoff", "obo", "ibo", "p1db", "s12"}
_FILLERS = {"p", "in", "rf", "power", "pwr", "level", "gain", "db", "pm", "shift"}.union(
    POWERS, VOLTAGES, AMPLITUDE, _INPUT - {"source", "drive"}, _OUTPUT, PHASE
)
_CAPTURED_INPUT, _CAPTURED_OUTPUT = {"in", "input", "x", "tx", "xin"}, {"out", "output", "y", "rx", "yout"}


def role_of(heading: Heading) -> str | None:
    """One of "frequency", "phase", "gain", "output", "input" and "level". A "level" is the input if none is named."""
    if heading.bare.is_frequency:
        return "frequency"
    if heading.has(_NOT_RF) or heading.is_reflection:
        return None
    if heading.has(PHASE) or "".join(heading.words[:2]) == "ampm":
        return None if heading.has({"c", "temp", "temperature", "noise"}) else "phase"
    if heading.has({"gain", "s21"}):
        return None if heading.has({"compression", "error", "delta", "im", "imag", "imaginary"}) else "gain"
    if heading.has(_OUTPUT):
        return "output"
    before = heading.words[: heading.words.index("in")] if "in" in heading.words else None  # "P_in", not "Power in W"
    short = before in ([], ["p"], ["a"], ["v"], ["am"], ["rf"]) or (before == ["power"] and " in d" not in heading.text)
    if heading.has(_INPUT) or short:
        return "input"
    says_more = re.search("[a-z]", heading.without({*_LEVEL, *POWERS, "cw", "port"}), re.IGNORECASE)
    return "level" if heading.has(_LEVEL) and not says_more else None


def columns_of(table: Table, role: str) -> dict[str, int]:
    """The columns of one role, by what is left of their headings. A level in a second unit adds nothing."""
    headings = {column: heading for column, heading in enumerate(table.headings) if role_of(heading) == role}
    # Beside a power, "Vin (V)" is the supply.
    headings = {column: heading for column, heading in headings.items() if heading.has(POWERS)} or headings
    names = {column: heading.without(_FILLERS).lower() for column, heading in headings.items()}
    unit = {column: {word for word in heading.words if word in POWERS} for column, heading in headings.items()}
    found: dict[str, int] = {}
    for name in dict.fromkeys(names.values()):
        alike = [column for column in names if names[column] == name]
        alike = [column for column in alike if unit[column] == unit[alike[0]]]
        found |= {f"{name} #{index}" if len(alike) > 1 else name: column for index, column in enumerate(alike)}
    return found


def inputs_of(table: Table) -> dict[str, int]:
    """The columns of input levels."""
    return columns_of(table, "input") or columns_of(table, "level")


def parts_of(table: Table, role: str, lead: int) -> dict[str, int]:
    """The column of each part of the sweep whose output or gain is `lead`."""
    if table.is_complex(lead) and role == "output":
        raise table.error(f'"{table.names[lead]}" is complex, and there is no complex input beside it')
    if not inputs_of(table):
        raise table.error(f'"{table.names[lead]}" has no input level of its own; {VOCABULARY.advice(table)}')
    name, parts = table.headings[lead].without(_FILLERS).lower(), {role: lead}
    for other, found in ("input", inputs_of(table)), ("phase", columns_of(table, "phase")):
        if name in found or len(found) == 1:
            parts[other] = found.get(name, min(found.values()))
        elif found:
            raise table.error(
                f"{quoted([table.names[each] for each in found.values()])} could each be the {other} of "
                f'"{table.names[lead]}"; name all columns in order with `columns`, and write "" for those to leave out'
            )
    return parts


def is_sweep_key(heading: Heading) -> bool:
    """Whether a heading could be that of a sweep's input."""
    return role_of(heading) in ("input", "level") or heading.has(_CAPTURED_INPUT)


def is_sweep(table: Table) -> bool:
    """Whether a table has an input level that changes, and an output or a gain."""
    is_swept = any(np.unique(table.columns[column]).size > 1 for column in inputs_of(table).values())
    return bool((is_swept and (columns_of(table, "output") or columns_of(table, "gain"))) or captures_of(table))


def _proposed_names(table: Table) -> list[str] | None:
    """Of two columns in decibels, the second is the output if it rises with the first, and else the gain."""
    try:
        inputs, second = (table.numbers(column) for column in range(len(table.names)))
    except ValueError:
        return None
    if inputs.ndim != 1 or np.iscomplexobj(inputs + second) or not -100 < inputs.min() < min(0, inputs.max()):
        return None
    slope = np.polyfit(inputs, second, 1)[0]
    return ["pin_dbm", "pout_dbm"] if 0.4 < slope < 1.1 else ["pin_dbm", "gain_db"] if -0.6 < slope < 0.1 else None


def captures_of(table: Table) -> list[Trace]:
    """The complex samples of the input and of the output, if the table has both."""
    has_output = any(heading.has(_CAPTURED_OUTPUT) for heading in table.headings)
    has_phase = any(table.is_complex(k) or each.has({"q", "im", "imag"}) for k, each in enumerate(table.headings))
    if not (has_output and has_phase):
        return []
    traces = [each for each in traces_of(table, keep=frozenset({"in"})) if each.is_whole]
    inputs = [each for each in traces if Heading(each.name).has(_CAPTURED_INPUT)]
    outputs = [each for each in traces if Heading(each.name).has(_CAPTURED_OUTPUT)]
    return inputs + outputs if len(inputs) == len(outputs) == 1 and inputs != outputs else []


_EXAMPLES = '"pin_dbm", "pout_dbm", "gain_db" and "phase_deg"'
VOCABULARY = Vocabulary(is_sweep_key, _EXAMPLES, _proposed_names, lambda heading: heading.is_frequency)
