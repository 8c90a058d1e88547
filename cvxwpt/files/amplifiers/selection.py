"""Telling apart the power sweeps that share a file, and choosing one."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...errors import ProblemError, count
from ...physics.values import Array
from ..atomic import PathLike
from ..tables.headings import Heading, hertz_in
from ..tables.numbers import is_number, parse, split_unit, tidy
from ..tables.table import Table


class Sweep(NamedTuple):
    """The rows of one sweep, the column of each of its parts, and the settings that tell it from the others."""

    table: Table
    parts: dict[str, int]
    settings: dict[str, str]


def split(whole: Sweep, inputs: Array, spare: list[int]) -> list[Sweep]:
    """The sweeps among a table's rows, told by the `spare` columns, or else by the input's starting again."""
    table = whole.table
    rank = np.unique(inputs, return_inverse=True)[1]
    groups: list[tuple[Array, dict[str, str]]] = [(np.arange(len(inputs)), {})]
    for column in sorted(spare, key=lambda column: not table.headings[column].is_frequency):
        cells = np.array(table.cells(column))
        finer = [
            (rows[cells[rows] == cell], settings | {table.names[column]: str(cell)})
            for rows, settings in groups
            if len(set(cells[rows])) <= len(rows) / 2
            for cell in dict.fromkeys(cells[rows])
        ]
        if len(finer) <= len(groups) or sum(len(rows) for rows, _ in finer) < len(inputs):
            continue
        # A reading such as the supply current also takes few values, but not as sweeps that lie over each other.
        overlaid = any(_is_overlaid(inputs[rows]) for rows, _ in groups) or all(_is_run(rows) for rows, _ in finer)
        wide = overlaid and all(_is_wide(rank, rows) for rows, _ in finer)
        untangled = all(len(set(rank[rows])) == len(rows) >= 3 for rows, _ in finer) and any(
            len(set(rank[rows])) < len(rows) for rows, _ in groups
        )
        if table.headings[column].is_frequency or wide or untangled:
            groups = finer
    sweeps = []
    for rows, settings in groups:
        for run in _runs(inputs, rank, rows):
            kind, number = table.place(run[0]).split()
            place = {f"from {kind}": number} if len(run) < len(rows) else {}
            sweeps.append(Sweep(table.take(run), whole.parts, whole.settings | settings | place))
    return sweeps


def _is_overlaid(inputs: Array) -> bool:
    """Whether many levels come again, exactly or as nearly as a power meter reads them."""
    gaps = np.diff(np.log(np.sort(inputs[inputs > 0])))
    return gaps.size > 2 and bool(np.mean(gaps <= 0.1 * np.quantile(gaps, 0.95)) > 0.2)


def _is_run(rows: Array) -> bool:
    return rows[-1] - rows[0] + 1 == len(rows)


def _is_wide(rank: Array, rows: Array) -> bool:
    return len(set(rank[rows])) >= 3 and np.ptp(rank[rows]) > 0.55 * rank.max()


def _runs(inputs: Array, rank: Array, rows: Array) -> list[Array]:
    """Sweeps that follow each other unlabelled, each rising or falling."""
    if not _is_overlaid(inputs[rows]):
        return [rows]
    starts, direction = [], 0
    for index, step in enumerate(np.sign(np.diff(rank[rows])), 1):
        if step * direction < 0:
            starts.append(index)
        direction = 0 if step * direction < 0 else step or direction
    runs = np.split(rows, starts)
    return runs if all(_is_wide(rank, run) for run in runs) else [rows]


def select(sweeps: list[Sweep], wanted: Any, path: PathLike) -> Sweep:
    """The sweep that `wanted` picks: by its number from 1, or by settings, as text or as a mapping."""
    if wanted is None:
        matches, cause = sweeps, f"it holds {len(sweeps)} sweeps"
    elif isinstance(wanted, Mapping) or (isinstance(wanted, str) and not wanted.strip().isdecimal()):
        asked = wanted.items() if isinstance(wanted, Mapping) else [e.rpartition("=")[::2] for e in wanted.split(",")]
        matches = [each for each in sweeps if all(_has(each, str(name), str(value)) for name, value in asked)]
        cause = f"sweep = {wanted!r} matches {len(matches) or 'none'} of its sweeps"
    else:
        number = count("amplifier.sweep", int(wanted) if isinstance(wanted, str) else wanted)
        matches, cause = sweeps[number - 1 : number], f"it has no sweep {number}"
    if len(matches) == 1:
        return matches[0]
    choices = "".join(
        f"\n  {number}: {', '.join(f'{name}={value}' for name, value in each.settings.items()) or 'the only one'}"
        for number, each in enumerate(sweeps[:100], 1)
    )
    raise ProblemError(f"{path}: {cause}; choose one by its number or its settings, as in sweep = 1:{choices}")


def _has(sweep: Sweep, name: str, value: str) -> bool:
    """Whether a setting whose name has the words of `name` has that value. Any constant column is a setting."""
    table = sweep.table
    constant = {each: table.cells(i)[0] for i, each in enumerate(table.names) if len(set(table.cells(i))) == 1}
    return any(
        set(Heading(name).words) <= set(Heading(own).words) and _same(Heading(own), cell, value)
        for own, cell in (constant | sweep.settings).items()
    )


def _same(heading: Heading, cell: str, value: str) -> bool:
    if not (is_number(cell) and is_number(value)):
        return Heading(cell).words == Heading(value).words
    (own, own_unit), (asked, unit) = (split_unit(tidy(each)) for each in (cell, value))
    written, given = Heading(f"{heading.text} {own_unit}").frequency_unit, Heading(unit).frequency_unit
    scale = hertz_in(given) / hertz_in(written) if written and given else 1
    readings = ([number for point in ".," if (number := parse(each, point)) is not None] for each in (own, asked))
    return any(math.isclose(one, scale * other) for one, other in product(*readings))
