"""Telling from its headings whether a file holds a channel, a power sweep or a rectenna's readings."""

from collections.abc import Callable
from typing import Any

from ..errors import ProblemError
from .amplifiers.columns import is_sweep, is_sweep_key
from .amplifiers.sweeps import read_amplifier
from .channels.reading import read_channel
from .channels.touchstone import is_touchstone
from .rectennas.figures import role_of
from .rectennas.readings import is_readings_key, read_readings
from .tables.formats import Source
from .tables.headings import LOAD, Heading
from .tables.table import Table
from .tables.traces import part_of
from .tables.vocabulary import NoHeaderError, Vocabulary

READERS: dict[str, Callable[..., Any]] = {"channel": read_channel, "sweep": read_amplifier, "readings": read_readings}


def kind_of(source: Source, keys: dict[str, Any]) -> str | None:
    """A key of `READERS`, or None if the headings do not show which. `keys` are those that it will be read with."""
    if is_touchstone(source.text, source):
        return "channel"
    try:
        tables = source.tables(Vocabulary(_is_key), keys.get("columns"), keys.get("decimal"), keys.get("sheet"))
    except ProblemError as error:
        if source.text or "columns" in keys or isinstance(error, NoHeaderError):
            return None
        raise  # it could not be unpacked
    return next(filter(None, map(_kind, tables)), None)


def _is_key(heading: Heading) -> bool:
    return heading.is_coordinate or is_sweep_key(heading) or is_readings_key(heading)


def _kind(table: Table) -> str | None:
    """An amplifier's bench logs volts and amperes too, and a rectenna's an output power, so the load decides first."""
    if any(heading.is_delay for heading in table.headings):
        return "channel"
    roles = {role_of(heading) for heading in table.headings if part_of(heading) is None}
    has_load = "load" in roles or any(LOAD in heading.settings for heading in table.headings)
    has_dc = bool(roles & {"volts", "current", "efficiency"})
    outputs = [heading for heading in table.headings if heading.has({"pout", "output", "out", "gain", "po", "s21"})]
    has_rf_output = any(role_of(heading) not in ("volts", "current") and not heading.has({"dc"}) for heading in outputs)
    if (has_load and (has_dc or "power" in roles)) or (has_dc and roles & {"rf", "power"} and not has_rf_output):
        return "readings"
    if is_sweep(table):
        return "sweep"
    has_trace = any(part_of(heading) or table.is_complex(column) for column, heading in enumerate(table.headings))
    return "channel" if has_trace else None
