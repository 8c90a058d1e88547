"""Which column beside a trace holds its frequencies, its delays or its carrier, and in what unit."""

import math
import re

import numpy as np

from ...physics.values import Array
from ..tables.headings import SECONDS
from ..tables.levels import hertz
from ..tables.table import Table, quoted
from ..tables.traces import Trace
from . import looks

_CARRIER = re.compile(r"(f c|fc|f 0|f0)( [kmg]?hz)?|.*\b(carrier|cent(er|re))\b.*")
_NOT_CARRIER = {"sampling", "sample", "spacing", "doppler", "step", "span"}
_TIME = {"t", "time"}
_OTHER_AXES = {"distance", "angle", "position", "x", "y", "z", "antenna", "antennas", "power", "temperature"}


def frequency_column(trace: Trace, others: list[int]) -> int | None:
    """The column of frequencies among the `others`. An array is found by its name, or else by its looks."""
    table, size = trace.table, math.prod(trace.shape)
    named = [column for column in others if table.headings[column].is_frequency]
    delayed = any(table.headings[column].is_delay for column in others)
    changing = [column for column in named if not _is_constant(table, column)] if delayed or len(named) > 1 else named
    if changing or delayed:  # one frequency throughout is then the carrier
        named = changing
    if not table.of_arrays:
        return _nearest(trace, named)
    vectors = [k for k in others if np.squeeze(table.columns[k]).ndim <= 1 and table.columns[k].size in trace.shape]
    vectors = [k for k in vectors if table.columns[k].size > 1 or trace.shape[-1] == 1]
    if fitting := [column for column in named if column in vectors]:
        return _nearest(trace, fitting)
    if named := [column for column in named if table.columns[column].size > 1]:
        listed = ", ".join(f'"{table.names[k]}" {table.columns[k].shape}' for k in named)
        raise table.error(f'"{trace.name}" has shape {trace.shape}, and none of the frequencies ({listed}) fit it')
    return None if delayed else _nearest(trace, [k for k in vectors if _may_be_frequencies(table, k, size)])


def _may_be_frequencies(table: Table, column: int, size: int) -> bool:
    """Whether a vector that is not named so may hold the frequencies of a trace of `size` values."""
    heading, values = table.headings[column], np.squeeze(table.columns[column])
    if heading.has(_TIME) or (heading.has(_OTHER_AXES) and values.size != size):
        return False
    return looks.is_axis(values) and not looks.is_count(values) and not looks.is_delays(values)


def delay_column(trace: Trace, others: list[int], chosen: bool) -> int | None:
    """The delays of a trace's paths. Those that do not fit it are passed over only if it was `chosen` among several."""
    table, shape = trace.table, trace.shape
    may_be_one_path = shape[-1:] in ((), (1,)) or len(shape) > 3
    named = [k for k in others if table.headings[k].is_delay and (table.columns[k].size > 1 or may_be_one_path)]
    fitting = [k for k in named if set(table.columns[k].shape) - {1} <= set(shape)]
    has_rival = any(table.is_complex(k) for k in range(len(table.names)) if k not in trace.parts.values())
    return _nearest(trace, fitting if fitting or (chosen and has_rival) else named)


def check_no_delays(table: Table, others: list[int], h: Array, packet: int | None) -> None:
    """Refuse to take `h` for tones, if an array beside it may hold delays under another name."""
    for column in others:
        values = np.squeeze(table.columns[column])
        fits = values.size in h.shape if values.ndim <= 1 else values.shape == np.squeeze(h).shape
        if not fits:
            continue
        timed = table.headings[column].has(_TIME) and values.size == h.shape[-1] and packet is None
        if timed or (looks.is_delays(values) and not np.allclose(values, abs(h).ravel()[: values.size], 1e-3, 0)):
            raise looks.question(table, f'"{table.names[column]}" looks like the delays of paths')


def carrier_column(trace: Trace, others: list[int]) -> int | None:
    """The column that states one frequency throughout."""
    table = trace.table
    named = table.where(lambda heading: heading.is_frequency or bool(_CARRIER.fullmatch(" ".join(heading.words))))
    named = [k for k in named if k in others and not table.headings[k].has(_NOT_CARRIER)]
    return _nearest(trace, [k for k in named if _is_constant(table, k) and not table.blank(k).flat[0]])


def hertz_of(table: Table, column: int, given: str | None) -> Array:
    """A column of frequencies. An array needs no unit if it can only be in hertz."""
    if table.of_arrays and not (table.headings[column].frequency_unit or given):
        given = "Hz" if table.numbers(column).max() >= looks.SURELY_HERTZ else None
    return hertz(table, column, given)


def carrier_of(table: Table, column: int, given: str | None) -> float:
    """The hertz in a column's first row. The unit that is `given` may be meant for the offsets alone."""
    first = table.changed(columns=[values.ravel()[:1] for values in table.columns])
    if table.headings[column].frequency_unit:
        given = None
    elif first.numbers(column)[0] >= looks.SURELY_HERTZ:
        given = "Hz"
    return hertz(first, column, given, "the carrier").item()


def seconds_of(table: Table, column: int, given: str | None) -> Array:
    """A column of delays. It needs no unit if it can only be in seconds."""
    values, heading = table.numbers(column), table.headings[column]
    if not (heading.time_unit or given or heading.bracketed) and values.max() < looks.SURELY_SECONDS:
        given = "s"
    choices = '"ns", or else "us"' if values.max() > 5 else '"us", or else "ns"'  # a room's paths take 5 ns or more
    unit = table.unit(column, heading.time_unit, "delay_unit", given, choices)
    table.note(column, f"delay in {unit}")
    return values * SECONDS[unit]


def _nearest(trace: Trace, columns: list[int]) -> int | None:
    """In a table, the nearest column on the trace's left. Among arrays, the only one in its struct, or at all."""
    table, first = trace.table, trace.first
    if not table.of_arrays or not columns:
        return max((column for column in columns if column < first), default=next(iter(columns), None))
    columns = [column for column in columns if table.struct(column) == table.struct(first)] or columns
    axes = [np.ravel(table.columns[column]) for column in columns]
    if all(np.array_equal(axis, axes[0]) for axis in axes[1:]):
        return columns[0]
    # One axis in two units, such as "f" and "f_GHz", is still one axis.
    proportional = all(axis.all() and np.allclose(axis / axis[0], axes[0] / axes[0][0], 1e-9, 0) for axis in axes)
    in_hertz = [column for column in columns if table.headings[column].frequency_unit in (None, "Hz")]
    if not (proportional and in_hertz):
        raise table.error(f'{quoted([table.names[k] for k in columns])} all fit "{trace.name}"; save one of them')
    return max(in_hertz, key=lambda column: table.columns[column].max())


def _is_constant(table: Table, column: int) -> bool:
    """Whether a column has one value, perhaps in its first row alone."""
    values = table.columns[column].ravel()
    return bool(((values == values[0]) | table.blank(column).ravel()).all())
