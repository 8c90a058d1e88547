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
from .tables.levels import unit_in
from .tables.numbers import is_number
from .tables.table import Table, quoted
from .tables.vocabulary import Vocabulary

_SILENT = {"silent", "asleep", "none"}
_VOLTS = {"volts", "volt", "v", "mv", "millivolts", "uv", "μv"}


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
    readings = table.take(np.array(filled))
    in_cells = readings.cell_unit(column)
    scale = unit_in((in_cells if in_cells.text else Heading(table.names[column])).words, "V")
    if in_cells.text and scale is None:
        raise table.error(f'"{cells[filled[0]]}" is not a voltage; write it in V or mV', filled[0])
    volts[filled] = (scale or 1.0) * readings.numbers(column)
    if (negative := volts < 0).any():
        row = int(negative.argmax())
        raise table.error(f'"{cells[row]}" is negative; swap the meter\'s leads, or write 0 if it is only noise', row)
    return volts
