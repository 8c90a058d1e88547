"""One trace with its frequencies or delays, as (receivers, antennas, points)."""

import re
from typing import Any, NamedTuple

import numpy as np

from ...errors import ProblemError, choose, count, warn
from ...physics.channels.measured import between_ports
from ...physics.values import Array
from ..tables.headings import SECONDS, hertz_in
from ..tables.table import Table, quoted
from ..tables.traces import Trace, magnitudes_of, values_of
from . import looks
from .rows import by_frequency, by_path

_AXES = ["receivers", "antennas", "tones"]
_MATRIX_OF_PORTS = re.compile(r"s|s_?param(eter)?s?|parameters", re.IGNORECASE)
_TIME = {"t", "time"}
_OTHER_AXES = {"distance", "angle", "position", "x", "y", "z", "antenna", "antennas", "power", "temperature"}


class Keys(NamedTuple):
    """The keys of `read_channel` that say how a trace is laid out."""

    frequency_unit: str | None
    phase_unit: str | None
    delay_unit: str | None
    axes: Any
    packet: int | None
    ports: tuple[Any, Any]
    chosen: bool  # whether the user named the trace


class Links(NamedTuple):
    """Complex gains, (receivers, antennas, points), at hertz (points,), at delays of their shape, or on the tones."""

    gains: Array
    frequencies: Array | None = None
    delays: Array | None = None


def holds_ports(trace: Trace) -> bool:
    """Whether a trace is an array of three axes, which S-parameters between all ports need."""
    return trace.table.columns[min(trace.parts.values())].ndim == 3


def links_of(trace: Trace, keys: Keys) -> Links:
    """A trace with whatever in its table says where its points lie."""
    table, h = trace.table, _amplitudes(trace, keys)
    looks.check_amplitudes(trace, h, keys.axes is not None)
    others = [column for column in range(len(table.names)) if column not in trace.parts.values()]
    others = [column for column in others if not table.is_complex(column)]
    if (column := _frequency_column(trace, h, others)) is not None:
        return _at_frequencies(trace, h, _hertz(table, column, keys.frequency_unit), keys)
    if keys.frequency_unit:
        raise table.error('it holds no frequencies (a variable named "frequency"); remove frequency_unit')
    delays = [column for column in others if table.headings[column].is_delay and _fits(table, column, h)]
    if (column := _nearest(trace, delays)) is not None:
        return _at_delays(trace, h, _seconds(table, column, keys.delay_unit), keys)
    for column in (column for column in others if _fits(table, column, h)):
        values = np.squeeze(table.columns[column])
        timed = table.headings[column].has(_TIME) and values.size == h.shape[-1] and keys.packet is None
        if timed or (looks.is_delays(values) and not np.allclose(values, abs(h).ravel()[: values.size], 1e-3, 0)):
            raise looks.question(table, f'"{table.names[column]}" looks like the delays of paths')
    return Links(_arranged(trace, h, None, keys))


def _amplitudes(trace: Trace, keys: Keys) -> Array:
    """An array of real numbers, or of magnitudes, may stand alone: it is then a channel without phases."""
    table, parts = trace.table, trace.parts
    if table.lines is not None or parts.keys() - {"bare", "magnitude"}:
        return values_of(trace, keys.phase_unit)
    h = table.numbers(parts["bare"]) if "bare" in parts else magnitudes_of(trace)
    beside = [
        table.names[column]
        for column, values in enumerate(table.columns)
        if column not in parts.values() and values.shape == h.shape and h.size > 1
        if not (table.headings[column].is_frequency or table.headings[column].is_delay or looks.is_axis(values))
    ]
    if beside and not keys.chosen:
        raise looks.question(table, f'"{trace.columns[0]}" has no phase, and {quoted(beside)} may be its other part')
    if beside:
        warn(f'{table.path}: "{trace.columns[0]}" has no phase; if that is in {quoted(beside)}, name both in `columns`')
    return h


def _fits(table: Table, column: int, h: Array) -> bool:
    values = np.squeeze(table.columns[column])
    return values.size in h.shape if values.ndim <= 1 else values.shape == np.squeeze(h).shape


def _nearest(trace: Trace, columns: list[int]) -> int | None:
    """In a table, the nearest column on the trace's left. Among arrays, the only one in its struct, or at all."""
    table, first = trace.table, min(trace.parts.values())
    if table.lines is not None or not columns:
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


def _frequency_column(trace: Trace, h: Array, others: list[int]) -> int | None:
    table = trace.table
    named = [column for column in others if table.headings[column].is_frequency]
    delayed = any(table.headings[column].is_delay for column in others)
    if table.lines is not None:  # beside delays, one frequency throughout is the carrier
        return _nearest(trace, [k for k in named if not delayed or (table.columns[k] != table.columns[k][0]).any()])
    vectors = [k for k in others if np.squeeze(table.columns[k]).ndim <= 1 and _fits(table, k, h)]
    vectors = [k for k in vectors if table.columns[k].size > 1 or h.shape[-1] == 1]
    if fitting := [column for column in named if column in vectors]:
        return _nearest(trace, fitting)
    if named := [column for column in named if table.columns[column].size > 1]:
        listed = ", ".join(f'"{table.names[k]}" {table.columns[k].shape}' for k in named)
        raise table.error(f'"{trace.name}" has shape {h.shape}, and none of the frequencies ({listed}) fit it')
    axes = {column: np.squeeze(table.columns[column]) for column in vectors if not delayed}
    axes = {k: axis for k, axis in axes.items() if looks.is_axis(axis) and not looks.is_count(axis)}
    axes = {k: axis for k, axis in axes.items() if not looks.is_delays(axis) and not table.headings[k].has(_TIME)}
    return _nearest(trace, [k for k in axes if not table.headings[k].has(_OTHER_AXES) or axes[k].size == h.size])


def _hertz(table: Table, column: int, given: str | None) -> Array:
    values, heading = table.numbers(column).ravel(), table.headings[column]
    written = heading.frequency_unit
    if table.lines is None and not (written or given):
        if values.max() >= looks.SURELY_HERTZ:
            return values
        if not heading.is_frequency:
            raise table.error(
                f'"{heading.text}" looks like frequencies, but has no unit; write frequency_unit = "Hz", "MHz" or '
                '"GHz". If it is something else, leave it out with `columns`'
            )
    return values * hertz_in(table.unit(column, written, "frequency_unit", given, '"Hz", "MHz" or "GHz"'))


def _seconds(table: Table, column: int, given: str | None) -> Array:
    values, written = table.numbers(column), table.headings[column].time_unit
    if not (written or given) and values.max() < looks.SURELY_SECONDS:
        return values
    return values * SECONDS[table.unit(column, written, "delay_unit", given, '"s", "us" or "ns"')]


def _at_frequencies(trace: Trace, h: Array, f: Array, keys: Keys) -> Links:
    square = h.ndim == 3 and h.shape.count(f.size) == 1 and len(set(h.shape)) == 2 and keys.axes is None
    if square and (keys.ports != (None, None) or _MATRIX_OF_PORTS.fullmatch(trace.name.rpartition(".")[2])):
        return Links(between_ports(np.moveaxis(h, h.shape.index(f.size), 0), *keys.ports), f)
    if h.shape == f.shape and keys.axes is None:
        return Links(*by_frequency(trace.table, f, h, keys.packet)[::-1])
    return Links(_arranged(trace, h, f.size, keys), f)


def _at_delays(trace: Trace, gains: Array, delays: Array, keys: Keys) -> Links:
    gains, delays = np.atleast_1d(np.squeeze(gains), np.squeeze(delays))
    if gains.ndim == 1 and keys.axes is None:
        delays, gains = by_path(trace.table, np.broadcast_to(delays, gains.shape), gains, keys.packet)
        return Links(gains, delays=delays)
    gains = _arranged(trace, gains, delays.size if delays.ndim == 1 else None, keys)
    delays = delays if delays.ndim == 1 else _arranged(trace, delays, None, keys)
    return Links(gains, delays=np.broadcast_to(delays, gains.shape))


def _arranged(trace: Trace, h: Array, points: int | None, keys: Keys) -> Array:
    """An array as (receivers, antennas, points), by the user's names for its axes or else by the number of points."""
    if keys.ports != (None, None):
        raise trace.table.error(
            "ports choose among S-parameters, which need frequencies, a shape of (points, ports, ports) or "
            f'(ports, ports, points), and no `axes`; "{trace.name}" has shape {h.shape}'
        )
    if keys.axes is not None:
        listed = keys.axes if isinstance(keys.axes, list | tuple) else [keys.axes]
        names = [
            choose("channel.axes", name, [*_AXES, "packets", "paths"]).replace("paths", "tones") for name in listed
        ]
        if h.ndim == 1 and len(names) == 2:  # MATLAB's row or column
            h = h.reshape([-1 if name == ("tones" if "tones" in names else names[0]) else 1 for name in names])
        h = h if h.ndim == len(names) else h.squeeze()
        if not len(set(names)) == len(names) == h.ndim:
            raise ProblemError(f"channel.axes: {names} does not name each axis of shape {h.shape} once")
    else:
        names = _usual_axes(trace, h.shape, points, keys.packet is not None)
    names += [name for name in ("packets", *_AXES) if name not in names]
    h = h.reshape(h.shape + (1,) * (4 - h.ndim)).transpose([names.index(name) for name in ("packets", *_AXES)])
    if keys.packet is None and len(h) > 1:
        raise trace.table.error(f"it holds {len(h)} packets; choose one, counted from 0, as in packet = 0")
    if points not in (None, tones := np.size(h, -1)):
        raise ProblemError(f"channel.axes: its tones are {tones}, and the file has {points} frequencies or delays")
    return h[count("channel.packet", keys.packet or 0, least=0, most=len(h) - 1)]


def _usual_axes(trace: Trace, shape: tuple[int, ...], points: int | None, packets: bool) -> list[str]:
    own = list(shape[packets:])
    if points is not None and len(own) == 2 and own[0] == points != own[1]:
        return ["packets"] * packets + ["tones", "antennas"]
    unique = points is None or points == 1 or (own[-1:] == [points] and own.count(points) == 1)
    # Without frequencies, tones are taken to be last; but an array as csiread gives it ends in few antennas.
    if unique and len(own) <= 3 and not (points is None and packets and own and own[-1] < own[0]):
        return ["packets"] * packets + _AXES[3 - len(own) :]
    others = ["packets", "receivers", "antennas"][max(4 - len(shape), 0) :]
    longest = points if points and points in shape else max(shape[len(shape) > 3 :])
    others.insert(shape.index(longest, points is None and len(shape) > 3), "tones")
    raise trace.table.error(
        f'"{trace.name}" has shape {shape}{f" for {points} points" * bool(points)}; name its axes in order, as in '
        f"axes = [{quoted(others)}]"
    )
