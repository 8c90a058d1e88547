"""A channel from a table: which columns make a complex trace, and which traces and rows make the links."""

import re
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...errors import DesignWarning, ProblemError
from ...physics.channels.measured import port_list
from ...physics.values import Array
from ..tables.delimited import Table
from ..tables.headings import PHASE, Heading, hertz_in
from ..tables.numbers import is_number, tidy

EXAMPLE = '["frequency_hz", "real", "imag"]'
# The first that fits names a column's part, so that "magnitude (dB)" is decibels.
_PARTS = {
    "phase": PHASE,
    "real": {"re", "real", "realteil"},
    "imag": {"im", "imag", "imaginary", "imaginärteil"},
    "loss": {"loss", "pathloss", "attenuation"},
    "db": {"db", "logmag", "log", "decibels"},
    "magnitude": {"mag", "magnitude", "abs", "amplitude", "amp", "linmag", "lin", "linear"},
}
_FILLERS = set().union(*_PARTS.values(), {"part", "in", "of", "gain", "path", "insertion", "unwrapped", "u"})
_RECEIVER, _ANTENNA = {"receiver", "rx", "user"}, {"antenna", "ant", "tx", "transmitter", "link"}


class _Trace(NamedTuple):
    name: str
    table: Table
    parts: dict[str, int]  # the column of each


def read_links(
    tables: list[Table], trace: Any, ports: tuple[Any, Any], frequency_unit: str | None, phase_unit: str | None
) -> tuple[Array, Array]:
    """Hertz, (points,), and the responses, (receivers, antennas, points), of the chosen traces."""
    traces = [each for table in tables for each in _traces(table, several=len(tables) > 1)]
    chosen = _choose(traces, trace, ports, tables[0])
    grid = [[_by_link(each, frequency_unit, phase_unit) for each in row] for row in chosen]
    f, first = grid[0][0]
    if any(not np.array_equal(f, other) or h.shape != first.shape for row in grid for other, h in row):
        raise tables[0].error("the chosen traces are not on the same frequencies; choose others with `trace`")
    return f, np.concatenate([np.concatenate([h for _, h in row], axis=1) for row in grid])


def _part(heading: Heading) -> str | None:
    if heading.words in (["i"], ["q"]):
        return "real" if heading.words == ["i"] else "imag"
    bars = "magnitude" if heading.text.startswith("|") else None
    return next((part for part, words in _PARTS.items() if heading.has(words)), bars)


def _traces(table: Table, several: bool) -> list[_Trace]:
    """The table's columns, grouped by what is left of their headings without the part and the unit."""
    found: dict[str, _Trace] = {}
    for column, heading in enumerate(table.headings):
        part = "complex" if re.fullmatch(r"\(?[-+.\de]+[ij]\)?", table.rows[0][column], re.I) else _part(heading)
        if part is None or heading.is_frequency:
            continue
        name = "" if heading.words in (["i"], ["q"]) else heading.without(_FILLERS)
        parts = found.setdefault(name.lower(), _Trace(name, table, {})).parts
        if parts.setdefault(part, column) != column:
            raise table.error(
                f'the columns "{table.names[parts[part]]}" and "{heading.text}" are the same part of one trace; '
                'name all columns in order, as in columns = ["frequency_hz", "a re", "a im", "b re", "b im"]'
            )
    traces = list(found.values())
    if len(traces) == 2 and "" in found and any(each.parts.keys() == {"phase"} for each in traces):
        one, other = traces  # "S21 (dB)" beside a bare "Phase (deg)"
        if not one.parts.keys() & other.parts.keys():
            traces = [_Trace(one.name or other.name, table, one.parts | other.parts)]
    label = (table.block or f"line {table.lines[0]}") if several else ""
    return [each._replace(name=f"{label} {each.name}".strip() or "unnamed") for each in traces]


def _choose(traces: list[_Trace], wanted: Any, ports: tuple[Any, Any], table: Table) -> list[list[_Trace]]:
    """The trace of each receiver and antenna."""
    if not traces:
        raise table.error(
            f"none of the columns ({', '.join(table.names)}) is a real or imaginary part, a magnitude or a phase; "
            f"name them in order, as in columns = {EXAMPLE}"
        )
    if any(each is not None for each in ports):
        if wanted is not None or any(each is None for each in ports):
            raise table.error("give either `trace`, or both transmit_ports and receive_ports")
        transmit, receive = port_list("transmit_ports", ports[0]), port_list("receive_ports", ports[1])
        wanted = [[f"S{r}{t}" if max(r, t) < 10 else f"S{r} {t}" for t in transmit] for r in receive]
    if wanted is None:
        # A lone column, such as "noise (dB)", does not compete with a whole trace, unless it is an S-parameter.
        rivals = [each for each in traces if _is_whole(each) or re.search(r"\bS\d", each.name, re.I)] or traces
        if len(rivals) > 1:
            example = next((each.name for each in rivals if "s21" in each.name.lower()), rivals[0].name)
            raise table.error(
                f'it holds {len(rivals)} traces ({_names(rivals)}); choose one, as in trace = "{example}", '
                "or list one for each antenna"
            )
        if reflection := re.search(r"\bS(\d)\1\b", rivals[0].name, re.I):
            raise table.error(f'its trace is a reflection, not a link; to use it, write trace = "{reflection[0]}"')
        return [rivals]
    names = np.array(wanted, object, ndmin=2)
    if names.ndim > 2 or not names.size or not all(isinstance(name, str) for name in names.flat):
        raise ProblemError(
            f"channel.trace: {wanted!r} is not a name, a list with one for each antenna, or a list of such lists"
        )
    return [[_named(traces, name, table) for name in row] for row in names]


def _names(traces: list[_Trace]) -> str:
    return ", ".join(f'"{each.name}"' for each in traces)


def _named(traces: list[_Trace], name: str, table: Table) -> _Trace:
    """The trace of that name, or else the only one with that name in its own."""
    words = " ".join(Heading(name).words)
    spelt = [" ".join(Heading(each.name).words) for each in traces]
    matches = [each for each, own in zip(traces, spelt, strict=True) if words == own] or [
        each for each, own in zip(traces, spelt, strict=True) if f" {words} " in f" {own} "
    ]
    if len(matches) != 1:
        raise table.error(f'trace "{name}" matches {len(matches) or "none"} of its traces; they are {_names(traces)}')
    return matches[0]


def _is_whole(trace: _Trace) -> bool:
    parts = trace.parts.keys()
    return "complex" in parts or {"real", "imag"} <= parts or ("phase" in parts and len(parts - {"real", "imag"}) > 1)


def _values(trace: _Trace, phase_unit: str | None) -> Array:
    """The trace's complex amplitude gain in each row."""
    _, table, parts = trace
    if not _is_whole(trace):
        lacking = "imaginary part" if "real" in parts else "real part" if "imag" in parts else "phase"
        raise table.error(
            f'"{table.names[min(parts.values())]}" has no {"magnitude" if parts.keys() == {"phase"} else lacking} '
            "beside it; save real and imaginary parts, or magnitude and phase. If they are there under other "
            f"names, name all columns in order, as in columns = {EXAMPLE}"
        )
    if "complex" in parts:
        return np.array([_complex(table, row, parts["complex"]) for row in range(len(table.rows))])
    if {"real", "imag"} <= parts.keys():
        return table.numbers(parts["real"]) + 1j * table.numbers(parts["imag"])
    written = table.headings[parts["phase"]].phase_unit
    unit = table.unit(parts["phase"], written, "phase_unit", phase_unit, '"deg" or "rad"')
    return _magnitudes(table, parts) * np.exp(
        1j * table.numbers(parts["phase"]) * (np.pi / 180 if unit == "deg" else 1)
    )


def _complex(table: Table, row: int, column: int) -> complex:
    with suppress(ValueError):
        if np.isfinite(value := complex(table.rows[row][column].lower().replace("i", "j"))):
            return value
    raise table.error(f'"{table.rows[row][column][:40]}" is not a finite complex number, such as 1.5-2j', row)


def _magnitudes(table: Table, parts: dict[str, int]) -> Array:
    part = next(part for part in ("db", "magnitude", "loss") if part in parts)
    heading, values = table.headings[parts[part]], table.numbers(parts[part], silence=part == "db")
    advice = 'say what it is with `columns`, as "magnitude" (an amplitude ratio), "gain dB" or "loss dB"'
    if (part != "db" and heading.has({"power", "dbm", "dbw", "dbv"})) or (part == "loss" and not heading.has({"db"})):
        raise table.error(f'the column "{heading.text}" is neither an amplitude ratio nor a gain in dB; {advice}')
    if part != "db" and values.min() < 0:
        raise table.error(f'"{heading.text}" is negative, as a gain in dB would be; {advice}', int(values.argmin()))
    if part != "magnitude" and values.max() > 600:
        raise table.error(
            f'"{heading.text}" is {values.max():g} dB; correct it or remove the row', int(values.argmax())
        )
    return values if part == "magnitude" else 10 ** ((values if part == "db" else -values) / 20)


def _by_link(trace: _Trace, frequency_unit: str | None, phase_unit: str | None) -> tuple[Array, Array]:
    """A trace's rows, sorted by their receiver, antenna and frequency columns."""
    table, values = trace.table, _values(trace, phase_unit)
    # Where each trace has a frequency column of its own, that is the nearest on its left.
    axes = [column for column, heading in enumerate(table.headings) if heading.is_frequency]
    column = max((each for each in axes if each < min(trace.parts.values())), default=axes[0])
    unit = table.unit(column, table.headings[column].frequency_unit, "frequency_unit", frequency_unit, '"Hz" or "GHz"')
    f, point = np.unique(table.numbers(column) * hertz_in(unit), return_inverse=True)
    (receivers, receiver), (antennas, antenna) = _labels(table, _RECEIVER, set()), _labels(table, _ANTENNA, _RECEIVER)
    shape = len(receivers), len(antennas), f.size
    places, first, place = np.unique(
        np.ravel_multi_index((receiver, antenna, point), shape), return_index=True, return_inverse=True
    )
    if (differs := values != values[first[place]]).any():
        row = int(differs.argmax())
        raise table.error(
            f"{table.rows[row][column]} {unit} is on line {table.lines[first[place[row]]]} too, with another value; "
            'keep one, save more digits, or tell the links apart by columns named "antenna" and "receiver"',
            row,
        )
    if places.size < np.prod(shape):
        r, a, k = np.unravel_index(np.append(places != np.arange(places.size), True).argmax(), shape)
        link = ", ".join(f"{n} {label}" for n, label in (("receiver", receivers[r]), ("antenna", antennas[a])) if label)
        raise table.error(f"{link} has no row at {f[k]:.12g} Hz; every link needs the same frequencies")
    return f, values[first].reshape(shape)


def _labels(table: Table, words: set[str], unless: set[str]) -> tuple[list[str], Array]:
    """The antennas' or receivers' labels in natural order, and each row's index among them."""
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if heading.has(words) and not heading.has(unless) and not heading.is_frequency and _part(heading) is None
        if not heading.without(_RECEIVER | _ANTENNA | {"index", "idx", "id", "no", "nr", "number", "name", "port"})
    ]
    if not columns:
        return [""], np.zeros(len(table.rows), int)
    cells = [tidy(cell).lower() for cell in table.cells(columns[0])]
    if len(columns) > 1 or "" in cells:
        name = table.names[columns[-1]]
        if "" in cells:
            raise table.error(f'under "{table.names[columns[0]]}", the cell is empty; fill it in', cells.index(""))
        raise table.error(f'"{table.names[columns[0]]}" and "{name}" both label the links; rename one with `columns`')
    if all(map(is_number, set(cells))):
        numbers, index = np.unique(table.numbers(columns[0]), return_inverse=True)
        return [f"{number:g}" for number in numbers], index
    labels = sorted(set(cells), key=lambda label: (re.sub(r"\d+", lambda digits: digits[0].zfill(12), label), label))
    if len({re.sub(r"\d+", "", label) for label in labels}) > 1:  # priorities and gains go by position
        warnings.warn(
            f'{table.path}: the names under "{table.names[columns[0]]}" are taken in the order {", ".join(labels)}; '
            "number them to choose the order",
            DesignWarning,
            stacklevel=2,
        )
    order = {label: index for index, label in enumerate(labels)}
    return labels, np.array([order[cell] for cell in cells])
