"""A trace whose rows are labelled by frequency or delay, antenna, receiver and packet, sorted into its links."""

import math
import re
from typing import Any

import numpy as np

from ...errors import count, warn
from ...physics.channels.measured import MAX_VALUES
from ...physics.values import Array
from ..tables.headings import Heading
from ..tables.numbers import is_number, tidy
from ..tables.settings import Sweep, filled, select
from ..tables.table import Table

_WORDS = {
    "packet": {"packet", "pkt", "frame", "snapshot"},
    "receiver": {"receiver", "rx", "user"},
    "antenna": {"antenna", "ant", "tx", "transmitter", "link"},
}
_NUMBERING = {"index", "idx", "id", "no", "nr", "number", "name", "port"}


def by_frequency(
    table: Table, f: Array, values: Array, spare: list[int], packet: int | None, sweep: Any
) -> tuple[Array, Array]:
    """The distinct hertz, (points,), and the responses there, (receivers, antennas, points).

    Where a link has a frequency more than once, the `spare` columns may tell sweeps apart, of which `sweep` is one.
    """
    rows, (receivers, receiver), (antennas, antenna) = _links(table, len(f), packet)
    if len(receivers) == len(antennas) == 1 and len(rows) == len(f) and (f[1:] > f[:-1]).all() and sweep is None:
        return f, values[None, None]
    places = (receiver.astype(int) * len(antennas) + antenna) * len(rows) + np.unique(f[rows], return_inverse=True)[1]
    kept = _one_sweep(table, rows, places, values[rows], spare, sweep)
    rows, receiver, antenna = rows[kept], receiver[kept], antenna[kept]
    values, (f, point) = values[rows], np.unique(f[rows], return_inverse=True)
    shape = len(receivers), len(antennas), f.size
    flat = np.ravel_multi_index((receiver, antenna, point), shape)
    places, first, place = np.unique(flat, return_index=True, return_inverse=True)
    if (differs := values != values[first[place]]).any():
        row = int(differs.argmax())
        raise table.error(
            f"{f[point[row]]:.12g} Hz is on {table.place(rows[first[place[row]]])} too, with another value; keep one, "
            'save more digits, or tell the rows apart by columns named "antenna", "receiver" or "packet"',
            rows[row],
        )
    if places.size < math.prod(shape):
        r, a, k = np.unravel_index(np.append(places != np.arange(places.size), True).argmax(), shape)
        link = ", ".join(f"{n} {label}" for n, label in (("receiver", receivers[r]), ("antenna", antennas[a])) if label)
        raise table.error(f"{link} has no row at {f[k]:.12g} Hz; every link needs the same frequencies")
    return f, values[first].reshape(shape)


def _one_sweep(table: Table, rows: Array, places: Array, values: Array, spare: list[int], wanted: Any) -> Array:
    """Which of the `rows` are the wanted sweep's. A column is a setting if it parts values that share their place."""

    def clashes(groups: Array) -> int:
        """How many more values there are than places."""
        own = np.column_stack([places, groups])
        return len(np.unique(np.column_stack([own, values.real, values.imag]), axis=0)) - len(np.unique(own, axis=0))

    groups = np.zeros(len(rows), int)
    left = 0 if np.unique(places).size == len(rows) else clashes(groups)
    if not left and wanted is None:
        return np.arange(len(rows))
    spare = [k for k in spare if table.columns[k].ndim == 1 and len(table.columns[k]) > rows.max()]
    settings, telling = filled(table.only(spare), range(len(spare))).take(rows), []
    for column in range(len(spare)):
        cells = np.unique(settings.cells(column), return_inverse=True)[1]
        finer = np.unique(groups * len(rows) + cells, return_inverse=True)[1]
        if 2 * (finer.max() + 1) <= len(rows) and (fewer := clashes(finer)) < left:
            groups, left = finer, fewer
            telling.append(column)
            settings.note(column, "the setting that tells the sweeps apart")
    if left:
        return np.arange(len(rows))  # the caller names the rows that clash
    members = [np.flatnonzero(groups == group) for group in dict.fromkeys(groups.tolist())]
    parts = [settings.take(each) for each in members]
    sweeps = [Sweep(part, {}, {part.names[k]: part.cells(k)[0] for k in telling}) for part in parts]
    return members[select(sweeps, wanted, table.path)]


def by_path(table: Table, delays: Array, gains: Array, packet: int | None) -> tuple[Array, Array]:
    """The delays and the gains, each (receivers, antennas, paths). A link with fewer paths is filled with zeros."""
    rows, (receivers, receiver), (antennas, antenna) = _links(table, len(delays), packet)
    link = receiver * len(antennas) + antenna
    order = np.argsort(link, kind="stable")
    path = np.arange(len(rows)) - np.searchsorted(link[order], link[order])
    shape = len(receivers), len(antennas), int(path.max()) + 1
    count(f"{table.path} (its links times their paths)", math.prod(shape), most=MAX_VALUES)
    both = np.zeros((2, *shape), complex)
    both[:, receiver[order], antenna[order], path] = delays[rows[order]], gains[rows[order]]
    return both[0].real, both[1]


_Labels = tuple[list[str], Array]  # in natural order, and each row's index among them


def _links(table: Table, size: int, packet: int | None) -> tuple[Array, _Labels, _Labels]:
    """The rows of the chosen packet, and their receivers and antennas."""
    packets, which = _labels(table, size, "packet")
    if packet is None and len(packets) > 1:
        raise table.error(f"it holds {len(packets)} packets; choose one, counted from 0, as in packet = 0")
    rows = np.flatnonzero(which == count("channel.packet", packet or 0, least=0, most=len(packets) - 1))
    receivers, receiver = _labels(table, size, "receiver")
    antennas, antenna = _labels(table, size, "antenna")
    return rows, (receivers, receiver[rows]), (antennas, antenna[rows])


def _is_label(heading: Heading, meaning: str) -> bool:
    """Whether a heading names no more than a "packet", "receiver" or "antenna". An "rx antenna" is a receiver."""
    if heading.without(_NUMBERING.union(*_WORDS.values())):
        return False
    return heading.has(_WORDS[meaning]) and not (meaning == "antenna" and heading.has(_WORDS["receiver"]))


def _labels(table: Table, size: int, meaning: str) -> _Labels:
    named = table.where(lambda heading: _is_label(heading, meaning))
    columns = [k for k in named if table.columns[k].shape == (size,) and not table.is_complex(k)]
    if not columns:
        return [""], np.zeros(size, np.int8)
    name, table = table.names[columns[0]], filled(table, columns)
    table.note(columns[0], meaning)
    if len(columns) > 1:
        raise table.error(f'"{name}" and "{table.names[columns[1]]}" both label the links; rename one with `columns`')
    values = table.columns[columns[0]]
    cells = [tidy(cell).lower() for cell in values] if values.dtype == object else []
    if "" in cells:
        raise table.error(f'under "{name}", the cell is empty; fill it in', cells.index(""))
    if all(map(is_number, set(cells))):
        numbers, index = np.unique(table.numbers(columns[0]), return_inverse=True)
        return [f"{number:g}" for number in numbers], index
    labels = sorted(set(cells), key=lambda label: (re.sub(r"\d+", lambda digits: digits[0].zfill(12), label), label))
    if len({re.sub(r"\d+", "", label) for label in labels}) > 1:  # priorities and gains go by position
        listed = ", ".join(labels)
        warn(f'{table.path}: the names under "{name}" are taken in the order {listed}; number them to choose the order')
    order = {label: index for index, label in enumerate(labels)}
    return labels, np.array([order[cell] for cell in cells])
