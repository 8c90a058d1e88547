"""Reading a measured channel from a file of any kind."""

from pathlib import Path
from typing import Any

from ...errors import ProblemError
from ...physics.channels.measured import Measured, between_ports
from ...physics.channels.models import Sampled
from ..atomic import PathLike
from ..tables.arrays import SUFFIXES, read_arrays
from ..tables.delimited import read_tables
from ..tables.headings import FREQUENCY_UNITS, checked_unit
from ..text import decode, read_bytes
from .touchstone import is_touchstone, read_touchstone
from .traces import EXAMPLE, read_links


def read_channel(
    path: PathLike,
    *,
    gain: Any = 1.0,
    normalize: bool = False,
    transmit_ports: Any = None,
    receive_ports: Any = None,
    trace: Any = None,
    variable: str | None = None,
    axes: Any = None,
    frequency_unit: str | None = None,
    phase_unit: str | None = None,
    columns: Any = None,
    decimal: str | None = None,
) -> Measured | Sampled:
    """The channel in a Touchstone file, a table, or a .npy, .npz or .mat file; `Sampled` if it has no frequencies.

    Args:
        gain, normalize: As for every channel: scale to a mean power gain of 1, then apply a gain such as "-56 dB".
        transmit_ports, receive_ports: The antennas and the receivers among S-parameters, counted from 1.
        trace: A table's trace, such as "S21"; a list with one for each antenna; or such a list for each receiver.
        variable, axes: The array to use, and the order of its axes, as in ["tones", "antennas"].
        frequency_unit, phase_unit: "Hz" to "GHz", and "deg" or "rad", where the file does not say.
        columns: Headings for all of a table's columns, where it has none or they are not understood.
        decimal: "." or ",", where the numbers do not show which marks their decimals.
    """
    frequency_unit = checked_unit("channel.frequency_unit", frequency_unit, FREQUENCY_UNITS)
    phase_unit = checked_unit("channel.phase_unit", phase_unit, ["deg", "rad"])
    for_tables = {"trace": trace, "phase_unit": phase_unit, "columns": columns, "decimal": decimal}
    for_arrays, ports = {"variable": variable, "axes": axes}, (transmit_ports, receive_ports)
    data = read_bytes(path)
    if Path(path).suffix.lower() in SUFFIXES:
        _refuse(for_tables, "a file of arrays")
        f, h = read_arrays(data, path, variable, axes, ports, frequency_unit)
    elif is_touchstone(text := decode(data, path), path):
        _refuse(for_tables | for_arrays | {"frequency_unit": frequency_unit}, "a Touchstone file")
        f, s = read_touchstone(text, path)
        h = between_ports(s, *ports)
    else:
        _refuse(for_arrays, "a table")
        tables = read_tables(text, path, lambda heading: heading.is_frequency, EXAMPLE, columns, decimal)
        f, h = read_links(tables, trace, ports, frequency_unit, phase_unit)
    if not h.any():
        raise ProblemError(f"{path}: the channel is zero on every frequency and antenna, so nothing is received")
    try:
        return (
            Sampled(h, gain=gain, normalize=normalize) if f is None else Measured(f, h, gain=gain, normalize=normalize)
        )
    except ProblemError as error:
        raise ProblemError(f"{error} (reading {path})") from None


def _refuse(keys: dict[str, Any], kind: str) -> None:
    for name, value in keys.items():
        if value is not None:
            raise ProblemError(f"channel.{name}: this key has no meaning for {kind}; remove it")
