"""The tables of a bench: a row for each probe, with the volts to fill in. And the channel that was learnt from them."""

import csv
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..physics.signals import Band
from ..physics.values import Array
from .atomic import PathLike, replacing
from .tables.formats import Source
from .tables.headings import Heading
from .tables.numbers import is_number, split_unit, tidy
from .tables.table import Table, quoted
from .tables.vocabulary import Vocabulary

_SILENT = {"silent", "asleep", "none"}
_VOLTS = {"volts": 1.0, "volt": 1.0, "v": 1.0, "mv": 1e-3, "millivolts": 1e-3, "uv": 1e-6, "μv": 1e-6}


class Row(NamedTuple):
    """A probe's number, its `volts` (receivers,) with NaN for silence or None if not filled in, and where it stands."""

    probe: int
    volts: Array | None
    place: str


def write_probes(path: PathLike, probes: Iterable[tuple[int, str, float]], receivers: int) -> None:
    """For `probes` that each have a number, a file, and the dBm that the file's full scale stands for."""
    names = ["volts"] if receivers == 1 else [f"volts_{k}" for k in range(receivers)]
    rows = [[number, file, f"{level:.2f}", *[""] * receivers] for number, file, level in probes]
    _write(path, ["probe", "file", "full_scale_dbm", *names], rows)


def write_channel(path: PathLike, gains: Array, band: Band) -> None:
    """`gains` (receivers, antennas, tones) as a table that `read_channel` reads."""
    rows = [[band.frequencies[n], k, m, h.real, h.imag] for (k, m, n), h in np.ndenumerate(gains)]
    _write(path, ["frequency_hz", "receiver", "antenna", "real", "imag"], rows)


def _write(path: PathLike, names: list[str], rows: Sequence[Sequence[Any]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([names, *rows])


def read_probes(path: PathLike, receivers: int, decimal: str | None = None) -> list[Row]:
    """The rows of such a table, as a text editor or a spreadsheet has saved it."""
    tables = Source(path).rows(Vocabulary(_is_probe, '"probe", "volts"'), decimal=decimal)
    return [row for table in tables for row in _rows(table, receivers)]


def _is_probe(heading: Heading) -> bool:
    return heading.has({"probe"}) and not heading.has({"file", *_VOLTS})


def _rows(table: Table, receivers: int) -> list[Row]:
    numbers = table.numbers(table.where(_is_probe)[0])
    columns = _volts_columns(table, receivers)
    empty = np.array([[not cell for cell in table.cells(column)] for column in columns]).T
    volts = np.array([_volts(table, column) for column in columns]).T
    rows = []
    for row, number in enumerate(numbers):
        if number != round(number):
            raise table.error(f"{number:g} is not the number of a probe", row)
        if empty[row].any() and not empty[row].all():
            raise table.error('only some receivers have their volts; fill in the others, or write "silent"', row)
        rows.append(Row(int(number), None if empty[row].all() else volts[row], f"{table.path}, {table.place(row)}"))
    return rows


def _volts_columns(table: Table, receivers: int) -> list[int]:
    """The column of each receiver."""
    found = [column for column, name in enumerate(table.names) if Heading(name).has({"voltage", *_VOLTS})]
    if receivers == 1 and len(found) == 1:
        return found
    owners = [[k for k in range(receivers) if str(k) in Heading(table.names[column]).words] for column in found]
    if receivers == 1 or sorted(owners) != [[k] for k in range(receivers)]:
        wanted = 'one column "volts"' if receivers == 1 else f'the columns "volts_0" to "volts_{receivers - 1}"'
        raise table.error(f"it needs {wanted}, and has {quoted(table.names)}")
    return [found[owners.index([k])] for k in range(receivers)]


def _volts(table: Table, column: int) -> Array:
    """NaN where a cell is empty, or says that the sensor was silent."""
    cells, volts = table.cells(column), np.full(table.length, math.nan)
    filled = [row for row, cell in enumerate(cells) if cell.lower() not in {"", *_SILENT}]
    for row in filled:
        if not is_number(cells[row]):
            raise table.error(f'"{cells[row][:40]}" is no reading; write the volts, or "silent"', row)
    if not filled:
        return volts
    in_heading = [word for word in Heading(table.names[column]).words if word in _VOLTS]
    unit = split_unit(tidy(cells[filled[0]]))[1].lower().replace("µ", "u") or (in_heading or ["v"])[-1]
    if unit not in _VOLTS:
        raise table.error(f'"{cells[filled[0]]}" is not a voltage; write it in V or mV', filled[0])
    volts[filled] = _VOLTS[unit] * table.take(np.array(filled)).numbers(column)
    if (negative := volts < 0).any():
        row = int(negative.argmax())
        raise table.error(f'"{cells[row]}" is negative; swap the meter\'s leads, or write 0 if it is only noise', row)
    return volts
