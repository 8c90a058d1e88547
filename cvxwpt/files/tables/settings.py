"""Settings that are not on every row, such as a frequency in the first row or a load in a column's heading.

Here a wide table, with a column for each setting, becomes long ones, and a user chooses among sweeps by their settings.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...errors import ProblemError, count
from ..atomic import PathLike
from .headings import HERTZ, Heading
from .numbers import is_number, split_unit, tidy, values_in
from .table import Table

Role = Callable[[Heading], str | None]
_TOKEN = re.compile(r"[^\W\d_]+|[-−]?\d+(?:[.,]\d+)?")


class Sweep(NamedTuple):
    """The rows of one sweep, the column of each of its parts, and the settings that tell it from the others."""

    table: Table
    parts: dict[str, int]
    settings: dict[str, str]


def filled(table: Table, columns: Iterable[int]) -> Table:
    """The table with each setting that is written once, or in a merged cell, carried down to the next.

    A column that is mostly full is left alone, since a gap in it is a missing reading.
    """
    values = list(table.columns)
    for column in columns:
        blank = table.blank(column)
        if blank.ndim == 1 and not blank[0] and blank.mean() >= 0.5:
            last_written = np.maximum.accumulate(np.where(blank, 0, np.arange(blank.size)))
            values[column] = values[column][last_written]
    return table.changed(columns=values)


def curves(table: Table, leads: list[int], role: Role, kinds: list[str]) -> list[tuple[Table, int]]:
    """A long table for each of the measured columns `leads`, and where the lead is in it.

    It has the columns that belong to that lead or to all. The roles among `kinds` are settings, and one that has no
    column is taken from the lead's heading. A curve that is shorter than the others ends where its cells do.
    """
    owners = _owners(table, leads) if len(leads) > 1 else dict.fromkeys(range(len(table.names)), leads[0])
    roles, found = [role(heading) for heading in table.headings], []
    for lead in leads:
        own = [column for column, owner in owners.items() if owner == lead]
        replaced = {roles[column] for column in own} - {None}
        kept = sorted(own + [k for k in range(len(roles)) if k not in owners and roles[k] not in replaced])
        known = [lead] if len(leads) > 1 else [k for k in kept if roles[k] is not None]
        absent = np.all([table.blank(column) for column in known], 0)
        curve = filled(table, [k for k in kept if roles[k] is None or roles[k] in kinds]).only(kept)
        curve = _with_settings(curve, kept.index(lead), role, kinds)
        if not absent.all():
            found.append((curve.take(np.flatnonzero(~absent)), kept.index(lead)))
    if not found:
        raise table.error(f'there are no numbers under "{table.names[leads[0]]}"')
    return found


def _owners(table: Table, leads: list[int]) -> dict[int, int]:
    """The lead that a column belongs to: by what tells the leads' headings apart, or else by its turn."""
    tokens = [set(_TOKEN.findall(name.lower())) for name in table.names]
    common = set.intersection(*(tokens[lead] for lead in leads))
    marks = {lead: tokens[lead] - common for lead in leads}
    owners = {}
    for column, name in enumerate(table.names):
        marked = [lead for lead in leads if marks[lead] and marks[lead] <= tokens[column]]
        alike = [other for other, each in enumerate(table.names) if each == name]
        if len(alike) == len(leads):
            owners[column] = leads[alike.index(column)]
        elif marked:
            owners[column] = max(marked, key=lambda lead: len(marks[lead]))
    return owners | {lead: lead for lead in leads}


def _with_settings(table: Table, lead: int, role: Role, kinds: list[str]) -> Table:
    stated = table.headings[lead].settings
    lacking = set(kinds) - {role(heading) for heading in table.headings}
    added = {name: value for name, value in stated.items() if role(Heading(name)) in lacking}
    headings = [each.bare if added and each.settings == stated else each for each in table.headings]
    return table.changed(
        headings + [Heading(name) for name in added],
        names=[*table.names, *added],
        columns=table.columns + [np.full(table.length, value) for value in added.values()],
    )


def select(sweeps: list[Sweep], wanted: Any, path: PathLike) -> int:
    """The index of the sweep that `wanted` picks: by its number from 1, or by settings, as text or as a mapping."""
    every = list(range(len(sweeps)))
    if wanted is None:
        matches, cause = every, f"it holds {len(sweeps)} sweeps"
    elif isinstance(wanted, Mapping) or (isinstance(wanted, str) and not wanted.strip().isdecimal()):
        matches = [k for k in every if all(_has(sweeps[k], name, value) for name, value in _asked(wanted))]
        cause = f"{wanted!r} matches {len(matches) or 'none'} of its sweeps"
    else:
        number = count("sweep", int(wanted) if isinstance(wanted, str) else wanted)
        matches, cause = every[number - 1 : number], f"it has no sweep {number}"
    if len(matches) == 1:
        return matches[0]
    choices = "".join(
        f"\n  {number}: {', '.join(f'{name}={value}' for name, value in each.settings.items()) or 'the only one'}"
        for number, each in enumerate(sweeps[:100], 1)
    )
    raise ProblemError(f"{path}: {cause}; choose one by its number or its settings, as in sweep = 1:{choices}")


def _asked(wanted: Mapping[Any, Any] | str) -> list[tuple[str, str]]:
    """The name and the value of each setting, as in "frequency=2000, bias=5". A value may stand without its name."""
    if isinstance(wanted, str):
        return [(name, value) for name, _, value in (each.rpartition("=") for each in wanted.split(","))]
    return [(str(name), str(value)) for name, value in wanted.items()]


def _has(sweep: Sweep, name: str, value: str) -> bool:
    """Whether a setting whose name has the words of `name` has that value. Any constant column is a setting."""
    table = sweep.table
    constant = {each: table.cells(i)[0] for i, each in enumerate(table.names) if len(set(table.cells(i))) == 1}
    asked, settings = Heading(name), [(Heading(own), cell) for own, cell in (constant | sweep.settings).items()]
    return any(
        _same(own, cell, value)
        for own, cell in settings
        if set(asked.words) <= set(own.words) or (asked.is_frequency and own.is_frequency)
    )


def _same(heading: Heading, cell: str, value: str) -> bool:
    if not (is_number(cell) and is_number(value)):
        return Heading(cell).words == Heading(value).words
    (own, own_unit), (asked, unit) = (split_unit(tidy(each)) for each in (cell, value))
    written, given = Heading(f"{heading.text} {own_unit}").frequency_unit, Heading(unit).frequency_unit
    scale = HERTZ[given] / HERTZ[written] if written and given else 1
    return any(math.isclose(one, scale * other) for one, other in product(values_in(own), values_in(asked)))
