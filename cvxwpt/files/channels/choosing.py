"""Which of a file's traces are the links."""

import math
import re
from typing import Any

import numpy as np

from ...errors import ProblemError, warn
from ...physics.channels.measured import port_list
from ..tables.headings import Heading, s_parameter
from ..tables.table import Table, quoted
from ..tables.traces import Trace, traces_of, values_of
from .looks import VOCABULARY, bare_traces, question

_SAME = 1e-6  # of the largest value; two copies of a trace differ by their printed digits
_MOST_COMPARED = 16
_S_NAMED = re.compile(r"\bS\d", re.IGNORECASE)


def all_traces(tables: list[Table]) -> list[Trace]:
    """The traces of all tables, named by their block too where there are several."""
    traces = []
    for table in tables:
        label = (table.block or table.place(0)) if len(tables) > 1 else ""
        found = traces_of(table)
        if table.of_arrays:
            found += bare_traces(table, found)
        traces += [each._replace(name=f"{label} {each.name}".strip() or "unnamed") for each in found]
    if not traces:
        raise tables[0].error(
            f"none of the columns ({quoted(tables[0].names)}) is a real or imaginary part, a magnitude or a phase; "
            + VOCABULARY.advice(tables[0])
        )
    return traces


def between(traces: list[Trace], transmit: Any, receive: Any) -> list[list[Trace]]:
    """The S-parameters from those ports to those, for each receiver and antenna."""
    if transmit is None or receive is None:
        raise traces[0].table.error("give either `trace`, or both transmit_ports and receive_ports")
    transmit, receive = port_list("transmit_ports", transmit), port_list("receive_ports", receive)
    return named(traces, "trace", [[s_parameter(r, t) for t in transmit] for r in receive])


def named(traces: list[Trace], key: str, wanted: Any) -> list[list[Trace]]:
    """The trace of each receiver and antenna, as the key `trace` or `variable` names them."""
    names = np.array(wanted, object, ndmin=2)
    if names.ndim > 2 or not names.size or not all(isinstance(name, str) for name in names.flat):
        raise ProblemError(
            f"channel.{key}: {wanted!r} is not a name, a list with one for each antenna, or a list of such lists"
        )
    return [[_named(traces, key, name) for name in row] for row in names]


def only_link(traces: list[Trace], key: str, phase_unit: str | None) -> Trace:
    """The one trace that can be the link. A setting, a reflection or a lone column does not compete with it."""
    rivals = [each for each in traces if math.prod(each.shape) > 1] or traces
    # A lone column, such as "noise (dB)", is no rival unless it is an S-parameter.
    rivals = [each for each in rivals if each.is_whole or _S_NAMED.search(each.name)] or rivals
    links = [each for each in rivals if not Heading(each.name).is_reflection]
    if not links:
        raise rivals[0].table.error(
            f'"{rivals[0].name}" is a reflection, not a link; save the trace of a transmission, such as S21'
        )
    links = _distinct(links, phase_unit)
    if len(links) == 1:
        _check_titles(links[0])
        return links[0]
    if any(each.is_whole for each in links):
        example = max(links, key=lambda each: (each.is_whole, "s21" in Heading(each.name).words)).name
        raise links[0].table.error(
            f"it holds {len(links)} traces ({quoted([each.name for each in links])}); choose one, as in "
            f"{key} = {quoted([example])}, or list one for each antenna"
        )
    if any(each.parts.keys() <= {"bare", "magnitude"} for each in links):
        names = quoted([each.label for each in links])
        raise question(links[0].table, f"{names} are real", ". If one alone is the channel, name it with `variable`")
    return links[0]  # none of them can be read, and this one's error says what it lacks


def _check_titles(link: Trace) -> None:
    """Warn if a trace names no S-parameter, and the text around it names only reflections."""
    spoken = _s_parameters(" ".join(link.table.left_out))
    if spoken and all(word[1] == word[2] for word in spoken) and not _S_NAMED.search(link.name):
        warn(f"{link.table.path}: the text around its table speaks of {spoken[0].upper()}, which is a reflection")


def _s_parameters(text: str) -> list[str]:
    return [word for word in Heading(text).words if re.fullmatch(r"s\d\d", word)]


def _distinct(traces: list[Trace], phase_unit: str | None) -> list[Trace]:
    """The first alone, if the others are copies of it. Equal S31 and S32 are two antennas, but S21 and S12 one link."""
    ports = {frozenset(word[1:]) for each in traces for word in _s_parameters(each.name)}
    if not 1 < len(traces) <= _MOST_COMPARED or len(ports) > 1 or not all(each.is_whole for each in traces):
        return traces
    try:
        first, *others = (np.squeeze(values_of(each, phase_unit)) for each in traces)
    except ProblemError:
        return traces
    same = (each.shape == first.shape and abs(each - first).max() <= _SAME * abs(first).max() for each in others)
    return traces[:1] if all(same) else traces


def _named(traces: list[Trace], key: str, name: str) -> Trace:
    """The trace with that name or that column, or else the only one with that name in its own."""
    words = " ".join(Heading(name).words)
    spelt = [(each, " ".join(Heading(each.name).words)) for each in traces]
    matches = (
        [each for each in traces if name == each.name or name in each.columns]
        or [each for each, own in spelt if words == own]
        or [each for each, own in spelt if f" {words} " in f" {own} "]
    )
    if len(matches := _distinct(matches, None)) != 1:
        raise traces[0].table.error(
            f'{key} "{name}" matches {len(matches) or "none"} of its traces; they are '
            f"{quoted([each.name for each in traces])}"
        )
    return matches[0]
