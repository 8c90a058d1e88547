"""One trace with its frequencies or delays, as (receivers, antennas, points)."""

import re
from typing import Any, NamedTuple

import numpy as np

from ...errors import warn
from ...physics.channels.measured import between_ports
from ...physics.values import Array
from ..tables.settings import filled
from ..tables.table import quoted
from ..tables.traces import Trace, magnitudes_of, values_of
from . import coordinates, looks
from .axes import Shaped, arranged
from .rows import by_frequency, by_path

_MATRIX_OF_PORTS = re.compile(r"s|s_?param(eter)?s?|parameters", re.IGNORECASE)
_PARTS = {"complex": "complex gain", "real": "real part", "imag": "imaginary part", "db": "gain in dB"}
_PARTS |= {"loss": "loss in dB", "bare": "gain without a phase"}


class Keys(NamedTuple):
    """The keys of `read_channel` that say how a trace is laid out."""

    frequency_unit: str | None
    phase_unit: str | None
    delay_unit: str | None
    axes: Any
    packet: int | None
    sweep: Any
    carrier: float | None
    ports: tuple[Any, Any]
    chosen: bool  # whether the user named the trace


class Links(NamedTuple):
    """Complex gains, (receivers, antennas, points), at hertz (points,), at delays of their shape, or on the tones.

    The frequencies are offsets from the `carrier`, and the gains of paths hold its phase.
    """

    gains: Array
    frequencies: Array | None = None
    delays: Array | None = None
    carrier: float = 0.0


def links_of(trace: Trace, keys: Keys) -> Links:
    """A trace with whatever in its table says where its points lie."""
    table = trace.table
    others = [k for k in range(len(table.names)) if k not in trace.parts.values() and not table.is_complex(k)]
    for part, column in trace.parts.items():
        table.note(column, _PARTS.get(part, part))
    if (axis := coordinates.frequency_column(trace, others)) is not None:
        return _at_frequencies(trace, axis, [other for other in others if other != axis], keys)
    if (axis := coordinates.delay_column(trace, others, keys.chosen)) is not None:
        return _at_delays(trace, axis, others, keys)
    h = _amplitudes(trace, keys)
    if keys.frequency_unit:
        raise table.error('it holds no frequencies (a variable named "frequency"); remove frequency_unit')
    coordinates.check_no_delays(table, others, h, keys.packet)
    return Links(_arranged(Shaped(trace, h), keys)[0])


def _amplitudes(trace: Trace, keys: Keys) -> Array:
    h = _values(trace, keys)
    looks.check_amplitudes(trace, h, keys.axes is not None)
    return h


def _values(trace: Trace, keys: Keys) -> Array:
    """An array of real numbers, or of magnitudes, may stand alone: it is then a channel without phases."""
    table, parts = trace.table, trace.parts
    if not table.of_arrays or parts.keys() - {"bare", "magnitude"}:
        return values_of(trace, keys.phase_unit)
    h = table.numbers(parts["bare"]) if "bare" in parts else magnitudes_of(trace)
    beside = [
        table.names[column]
        for column, values in enumerate(table.columns)
        if column not in parts.values() and values.shape == h.shape and h.size > 1
        if not (table.headings[column].is_coordinate or looks.is_axis(values))
    ]
    if beside and not keys.chosen:
        raise looks.question(table, f'"{trace.columns[0]}" has no phase, and {quoted(beside)} may be its other part')
    if beside:
        warn(f'{table.path}: "{trace.columns[0]}" has no phase; if that is in {quoted(beside)}, name both in `columns`')
    return h


def _at_frequencies(trace: Trace, column: int, others: list[int], keys: Keys) -> Links:
    if not trace.table.of_arrays:  # a trace may be shorter than the one beside it
        ended = np.all([trace.table.blank(k) for k in (column, *trace.parts.values())], 0)
        table = filled(trace.table, [column])
        trace = trace._replace(table=table.take(np.flatnonzero(~ended)) if ended.any() and not ended.all() else table)
    table, h = trace.table, _amplitudes(trace, keys)
    f, carrier = coordinates.hertz_of(table, column, keys.frequency_unit), keys.carrier or 0.0
    if keys.carrier is None and (stated := coordinates.carrier_column(trace, others)) is not None:
        is_baseband = f.min() <= 0 or table.headings[column].has({"offset", "offsets", "baseband"})
        carrier = coordinates.carrier_of(table, stated, keys.frequency_unit) if is_baseband else 0.0
    square = h.ndim == 3 and h.shape.count(f.size) == 1 and len(set(h.shape)) == 2 and keys.axes is None
    if square and (keys.ports != (None, None) or _MATRIX_OF_PORTS.fullmatch(trace.variable)):
        h = between_ports(np.moveaxis(h, h.shape.index(f.size), 0), *keys.ports)
    elif h.shape == f.shape and keys.axes is None:
        f, h = by_frequency(table, f, h, others, keys.packet, keys.sweep)
    else:
        h = _arranged(Shaped(trace, h, f.size), keys)[0]
    return Links(h, f, carrier=carrier)


def _at_delays(trace: Trace, column: int, others: list[int], keys: Keys) -> Links:
    trace, unused, undelayed = _without_padding(trace, column)
    table, gains = trace.table, np.where(unused, 0, _amplitudes(trace, keys))
    delays, maker = np.where(undelayed, np.nan, coordinates.seconds_of(table, column, keys.delay_unit)), ""
    if np.squeeze(gains).ndim <= 1 and delays.size == gains.size and gains.ndim <= 3 and keys.axes is None:
        if keys.sweep is not None:
            raise table.error("`sweep` does not choose among paths; save one sweep's paths to a file, or use `packet`")
        delays, gains = by_path(table, delays.ravel(), gains.ravel(), keys.packet)
    else:
        gains, delays, maker = _arranged(Shaped(trace, gains, delays=delays), keys)
    if (np.isnan(delays) & (gains != 0)).any():
        raise table.error(f'a path has a gain, and no number in "{table.names[column]}"; correct it or remove the path')
    if any(table.headings[k].has({"dbm"}) for k in trace.parts.values()):
        warn(
            f"{table.path}: its powers in dBm are taken as received when 1 W is sent; if not, correct that with `gain`"
        )
        gains = gains * 10 ** (-30 / 20)
    return Links(gains, delays=np.nan_to_num(delays), carrier=_carrier_of_paths(trace, others, keys, maker))


def _without_padding(trace: Trace, column: int) -> tuple[Trace, Array, Array]:
    """A trace with zeros for the NaN or empty cells of unused paths, and where its gains and its delays had them."""
    table, first = trace.table, trace.table.columns[trace.first]
    blanks = [table.blank(k).reshape(first.shape) for k in trace.parts.values() if table.columns[k].size == first.size]
    unused, undelayed = np.all(blanks, 0), table.blank(column)
    if not undelayed.any():  # a path with a delay and no gain is then a missing value, and not padding
        unused &= table.columns[column].dtype != object and table.columns[column].min() <= 0
    columns = list(table.columns)
    for k, blank in [*((part, unused) for part in trace.parts.values()), (column, undelayed)]:
        if blank.any() and blank.size == columns[k].size:
            filler = columns[k].flat[blank.argmin()]  # any cell that reads will do, since it is not used
            columns[k] = np.where(blank.reshape(columns[k].shape), filler, columns[k])
    return trace._replace(table=table.changed(columns=columns)), unused, undelayed


def _carrier_of_paths(trace: Trace, others: list[int], keys: Keys, maker: str) -> float:
    """Ray tracers put the carrier's phase into the gains, but Sionna's Paths.a, which has five axes, is without it."""
    if keys.carrier is not None:
        return keys.carrier
    table, column = trace.table, coordinates.carrier_column(trace, others)
    if not maker and trace.variable == "coeff":
        maker = "QuaDRiGa"
    if maker == "Sionna" and len(trace.shape) == 5:
        warn(f"{table.path}: its gains are taken for Sionna's Paths.a; if they are from cir(), give its `carrier`")
        return 0.0
    if column is None:
        if maker:
            warn(f"{table.path}: {maker} puts the carrier's phase into its gains; give that frequency as `carrier`")
        return 0.0
    if not maker:
        warn(
            f'{table.path}: the gains are taken to hold the phase of the carrier, "{table.names[column]}"; '
            'if they do not, write carrier = "0 Hz"'
        )
    return coordinates.carrier_of(table, column, keys.frequency_unit)


def _arranged(shaped: Shaped, keys: Keys) -> tuple[Array, Any, str]:
    trace = shaped.trace
    if keys.ports != (None, None):
        raise trace.table.error(
            "ports choose among S-parameters, which need frequencies, a shape of (points, ports, ports) or "
            f'(ports, ports, points), and no `axes`; "{trace.name}" has shape {shaped.gains.shape}'
        )
    if keys.sweep is not None:
        raise trace.table.error("`sweep` chooses among the rows of a table; in an array, choose with `packet`")
    return arranged(shaped, keys.axes, keys.packet)
