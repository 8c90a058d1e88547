"""Reading a measured channel from a file of any kind."""

from pathlib import Path
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError, count, warn
from ...physics.channels.measured import Measured, between_ports
from ...physics.channels.models import Sampled
from ...physics.channels.paths import Paths
from ...physics.values import Array
from ..atomic import PathLike
from ..tables.formats import Source
from ..tables.headings import HERTZ, SECONDS
from ..tables.levels import checked_unit
from ..tables.table import Table, quoted
from . import choosing
from .captures import doubts
from .links import Keys, Links, links_of
from .looks import VOCABULARY
from .touchstone import is_touchstone, read_touchstone

_MOST_NAMED = 6  # columns that a summary names as left out
_TOUCHSTONE = "a Touchstone file"


def read_channel(
    path: PathLike,
    *,
    gain: Any = 1.0,
    normalize: bool = False,
    transmit_ports: Any = None,
    receive_ports: Any = None,
    trace: Any = None,
    variable: Any = None,
    axes: Any = None,
    frequency_unit: str | None = None,
    phase_unit: str | None = None,
    columns: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
    delay_unit: str | None = None,
    carrier: Any = None,
    packet: int | None = None,
    exclude: Any = None,
    sweep: Any = None,
) -> Measured | Sampled | Paths:
    """The channel in a Touchstone file, a CITIfile, a table, a workbook, or a .npy, .npz or .mat file.

    It is `Measured` if the file has frequencies, `Paths` if it has delays, and otherwise `Sampled`.

    Args:
        gain, normalize: As for every channel: scale to a mean power gain of 1, then apply a gain such as "-56 dB".
        transmit_ports, receive_ports: The antennas and the receivers among S-parameters, counted from 1.
        trace: A trace, such as "S21"; a list with one for each antenna; or such a list for each receiver.
        variable, axes: The array to use, and the order of its axes, as in ["tones", "antennas"].
        frequency_unit, phase_unit, delay_unit: Such as "GHz", "deg" and "ns", where the file does not say.
        columns: Headings for all of the columns, where there are none or they are not understood.
        decimal: "." or ",", where the numbers do not show which marks their decimals.
        sheet: The name of a workbook's sheet.
        carrier: For baseband data: what its frequencies are offsets from, or where its paths have their phases.
        packet: One of several estimates or snapshots, counted from 0.
        exclude: Points to leave out, such as unused subcarriers, counted from 0.
        sweep: One of several in a table: its number from 1, or its settings, as in "distance=2".
    """
    keys = Keys(
        checked_unit("channel.frequency_unit", frequency_unit, HERTZ),
        checked_unit("channel.phase_unit", phase_unit, ["deg", "rad"]),
        checked_unit("channel.delay_unit", delay_unit, SECONDS),
        axes,
        None if packet is None else count("channel.packet", packet, least=0),
        sweep,
        None if carrier is None else units.frequency("channel.carrier", carrier, zero=True),
        (transmit_ports, receive_ports),
        trace is not None or variable is not None,
    )
    source = Source.of(path)
    if is_touchstone(source.text, path):
        _refuse(_TOUCHSTONE, trace=trace, columns=columns, decimal=decimal, sheet=sheet, packet=packet, sweep=sweep)
        _refuse(_TOUCHSTONE, variable=variable, axes=axes)
        _refuse(_TOUCHSTONE, frequency_unit=frequency_unit, phase_unit=phase_unit, delay_unit=delay_unit)
        f, s = read_touchstone(source.text, path)
        links = Links(between_ports(s, *keys.ports), f, carrier=keys.carrier or 0.0)
        name = "S21" if keys.ports == (None, None) else "the chosen ports"
        source.passed_over.append(f"{s[0].size - links.gains[..., 0].size} of its {s[0].size} S-parameters")
    else:
        meaningless = {"decimal": decimal} if source.has_arrays else {"variable": variable, "axes": axes}
        _refuse("this kind of file", **meaningless)
        tables = source.tables(VOCABULARY, columns, decimal, sheet)
        key = "variable" if source.has_arrays and trace is None else "trace"
        name, links = _chosen(tables, key, variable if trace is None else trace, keys)
    if links.frequencies is None and links.delays is None:
        _refuse("a file without frequencies or delays", carrier=carrier)
    try:
        channel = _channel(_without(links, exclude, path), gain=gain, normalize=normalize)
    except ProblemError as error:
        raise ProblemError(f"{error} (reading {path})") from None
    left_out = f" (left out: {quoted(source.unused, _MOST_NAMED)})" if source.unused else ""
    return channel.read_as(f"{name} in {Path(path).name}{left_out}")


def _chosen(tables: list[Table], key: str, wanted: Any, keys: Keys) -> tuple[str, Links]:
    """The names of the traces that make the channel, and their links."""
    traces = choosing.all_traces(tables)
    if keys.ports != (None, None) and not any(len(each.shape) == 3 for each in traces):  # no matrix of ports
        grid = choosing.between(traces, *(keys.ports if wanted is None else (None, None)))
        keys = keys._replace(ports=(None, None))
    elif wanted is None:
        grid = [[choosing.only_link(traces, key, keys.phase_unit)]]
    else:
        grid = choosing.named(traces, key, wanted)
    found = [[links_of(each, keys) for each in row] for row in grid]
    first, name = found[0][0], ", ".join(each.label for row in grid for each in row)
    for each in (each for row in found for each in row if each is not first):
        if each.gains.shape != first.gains.shape or not np.array_equal(each.frequencies, first.frequencies):  # type: ignore[arg-type]
            raise tables[0].error(f"the chosen traces are not on the same frequencies; choose others with `{key}`")

    def joined(field: str) -> Array:
        return np.concatenate([np.concatenate([getattr(each, field) for each in row], axis=1) for row in found])

    return name, first._replace(gains=joined("gains"), delays=None if first.delays is None else joined("delays"))


def _without(links: Links, exclude: Any, path: PathLike) -> Links:
    """Points that are left out are interpolated over where there are frequencies, and are otherwise zero."""
    h, f, delays, _ = links
    listed = [] if exclude is None else exclude if isinstance(exclude, list | tuple | range | np.ndarray) else [exclude]
    excluded = np.array([count("channel.exclude", each, least=0, most=h.shape[-1] - 1) for each in listed], int)
    if delays is None:
        for doubt in doubts(h, f is not None, excluded):
            warn(f"{path}: {doubt}", stacklevel=3)
    if excluded.size:
        kept = ~np.isin(np.arange(h.shape[-1]), excluded)
        links = links._replace(gains=h * kept) if f is None else links._replace(gains=h[..., kept], frequencies=f[kept])
    if not links.gains.any():
        raise ProblemError("channel: it is zero on every frequency and antenna, so nothing is received")
    return links


def _channel(links: Links, **scaling: Any) -> Measured | Sampled | Paths:
    h, f, delays, carrier = links
    if delays is not None:
        used = h.any((0, 1))
        return Paths((h * np.exp(2j * np.pi * carrier * delays))[..., used], delays[..., used], **scaling)
    return Sampled(h, **scaling) if f is None else Measured(f + carrier, h, **scaling)


def _refuse(kind: str, **keys: Any) -> None:
    for name, value in keys.items():
        if value is not None:
            raise ProblemError(f"channel.{name}: this key has no meaning for {kind}; remove it")
