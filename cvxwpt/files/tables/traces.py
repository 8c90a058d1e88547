"""Which columns make a complex trace, and its values. This holds for every format, and for channels and sweeps."""

import re
from typing import NamedTuple

import numpy as np

from ...physics.values import Array
from .headings import PHASE, Heading
from .table import Table, quoted

# The first that fits names a column's part, so that "magnitude (dB)" is decibels.
_PARTS = {
    "phase": PHASE,
    "real": {"re", "real", "realteil"},
    "imag": {"im", "imag", "imaginary", "imaginärteil"},
    "loss": {"loss", "pathloss", "attenuation"},
    "db": {"db", "logmag", "log", "decibels"},
    "magnitude": {"mag", "magnitude", "abs", "amplitude", "amp", "linmag", "lin", "linear"},
}
_BY_LETTER = {"i": ("real", "q"), "q": ("imag", "i")}  # with the letter that must stand in another heading
_FILLERS = set().union(*_PARTS.values(), {"part", "in", "of", "gain", "path", "insertion", "unwrapped", "u"})
_PATH_POWER = {"power", "powers", "pwr", "dbw", "dbm"}  # a ray tracer's, at the receiver
_SCALED = re.compile(r"[numkµμ][uvw]|%|percent|ppm", re.IGNORECASE)
_SQUARED = re.compile(r"(?:²|(?:\^|\*\*) ?2|squared)(?![^\W_])", re.IGNORECASE)
_PER_DECIBEL = re.compile(r"(?:deg[a-z]*|°|rad[a-z]*)[ _]?(?:/|per)[ _]?db", re.IGNORECASE)
_LARGEST_DB = 600


class Trace(NamedTuple):
    """Columns that belong together, by their part: "complex", "real", "imag", "db", "magnitude", "loss" or "phase"."""

    name: str
    table: Table
    parts: dict[str, int]

    @property
    def is_whole(self) -> bool:
        """Whether it gives both a magnitude and a phase."""
        parts = self.parts.keys()
        is_polar = "phase" in parts and len(parts - {"real", "imag"}) > 1
        return "complex" in parts or {"real", "imag"} <= parts or is_polar

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        return [self.table.names[column] for column in self.parts.values()]

    @property
    def first(self) -> int:
        """Its leftmost column."""
        return min(self.parts.values())

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of that column."""
        return self.table.columns[self.first].shape

    @property
    def variable(self) -> str:
        """Its name without any struct's."""
        return self.name.rpartition(".")[2]

    @property
    def label(self) -> str:
        """Its name, or its columns' where the name says nothing."""
        return " and ".join(self.columns) if self.name == "unnamed" or self.name.isdigit() else self.name


def part_of(heading: Heading) -> str | None:
    """The part that a heading names by a word."""
    bars = "magnitude" if heading.text.startswith("|") else None
    return next((part for part, words in _PARTS.items() if heading.has(words)), bars)


def traces_of(table: Table, keep: frozenset[str] = frozenset()) -> list[Trace]:
    """The columns, grouped by what is left of their headings without the part and the unit, but with `keep`."""
    found: dict[str, Trace] = {}
    spellings = [heading.words for heading in table.headings]
    has_paths = any(heading.is_delay for heading in table.headings)
    for column, heading in enumerate(table.headings):
        part, name = part_of(heading), heading.without(_FILLERS - keep)
        if has_paths and part in (None, "db") and heading.has(_PATH_POWER) and _is_in_decibels(table, column):
            part, name = "db", heading.without(_FILLERS | _PATH_POWER | {"rx", "received"})
        for letter, (lettered, partner) in _BY_LETTER.items():
            if letter in heading.words and [partner if word == letter else word for word in heading.words] in spellings:
                part, name = lettered, heading.without(_FILLERS - keep | {letter})
        if table.is_complex(column):
            part = "complex"
        elif part is None or heading.is_coordinate:
            continue
        stands_alone = table.of_arrays and part == "complex"  # so "h" and "H" are two traces
        name = f"{table.struct(column)}.{heading.text if stands_alone else name}".strip(".")
        parts = found.setdefault(name if stands_alone else name.lower(), Trace(name, table, {})).parts
        first = parts.setdefault(part, column)
        other_unit = part == "phase" and heading.phase_unit != table.headings[first].phase_unit
        if not (first == column or other_unit or np.array_equal(table.columns[first], table.columns[column])):
            raise table.error(
                f"the columns {quoted([table.names[first], table.names[column]])} are the same part of one trace; "
                'name all columns in order with `columns`, by headings such as "a real" and "b real"'
            )
    return _with_halves_joined(list(found.values()))


def _with_halves_joined(traces: list[Trace]) -> list[Trace]:
    """Two halves make one trace if one of them has no name, as "S21 (dB)" and a bare "Phase (deg)" do."""
    halves = [each for each in traces if not each.is_whole and not Heading(each.name).is_reflection]
    has_bare = any(each.name in ("", each.table.struct(each.first)) for each in halves)
    if len(halves) != 2 or not has_bare or not any(each.parts.keys() == {"phase"} for each in halves):
        return traces
    named, bare = sorted(halves, key=lambda each: -len(each.name))
    # A bare column that stands right after another incomplete trace may be that one's.
    rivals = [each for each in traces if each is not named and not each.is_whole]
    if any(bare.first - 1 in each.parts.values() for each in rivals) or named.parts.keys() & bare.parts.keys():
        return traces
    return [each for each in traces if each not in halves] + [named._replace(parts=named.parts | bare.parts)]


def _is_in_decibels(table: Table, column: int) -> bool:
    """Whether a power is, by its unit or because it is negative."""
    values = table.columns[column]
    return table.headings[column].has({"db", "dbw", "dbm"}) or (values.dtype.kind in "if" and bool((values < 0).any()))


def values_of(trace: Trace, phase_unit: str | None) -> Array:
    """The trace's complex amplitudes, in the shape of its columns."""
    _, table, parts = trace
    if not trace.is_whole:
        lacking = "imaginary part" if "real" in parts else "real part" if "imag" in parts else "phase"
        raise table.error(
            f'"{trace.columns[0]}" has no {"magnitude" if parts.keys() == {"phase"} else lacking} beside it; save real '
            "and imaginary parts, or magnitude and phase. If they are there under other names, name all columns in "
            "order with `columns`"
        )
    for heading in (table.headings[column] for column in parts.values()):
        if _SCALED.fullmatch(heading.bracketed or ""):
            raise table.error(f'"{heading.text}" is in {heading.bracketed}; convert it to a plain ratio')
    if "complex" in parts:
        return table.numbers(parts["complex"])
    if len({np.squeeze(table.columns[column]).shape for column in parts.values()}) > 1:
        raise table.error(f"{quoted(trace.columns)} are parts of one trace, but differ in shape")
    if {"real", "imag"} <= parts.keys():
        real = table.numbers(parts["real"])
        return real + 1j * table.numbers(parts["imag"]).reshape(real.shape)
    magnitudes = magnitudes_of(trace)
    return magnitudes * np.exp(1j * radians(table, parts["phase"], phase_unit).reshape(magnitudes.shape))


def radians(table: Table, column: int, phase_unit: str | None) -> Array:
    """A column of phases."""
    heading, values = table.headings[column], table.numbers(column)
    if _PER_DECIBEL.search(heading.text):
        raise table.error(f'"{heading.text}" is a slope; convert it to the phase, or leave it out with `columns`')
    choices = '"deg", or else "rad"' if abs(values).max() > 2 * np.pi else '"rad", or else "deg"'
    unit = table.unit(
        column, table.cell_unit(column).phase_unit or heading.phase_unit, "phase_unit", phase_unit, choices
    )
    return values * (np.pi / 180 if unit == "deg" else 1)


def magnitudes_of(trace: Trace) -> Array:
    """The trace's amplitude ratios, from its column of decibels, magnitudes or losses."""
    _, table, parts = trace
    part = next(part for part in ("db", "magnitude", "loss") if part in parts)
    heading, values = table.headings[parts[part]], table.numbers(parts[part], silence=part == "db")
    advice = 'say what it is with `columns`, as "magnitude" (an amplitude ratio), "gain dB" or "loss dB"'
    is_power = heading.has({"power", "dbm", "dbw", "dbv"}) or _SQUARED.search(heading.text)
    if (part != "db" and is_power) or (part == "loss" and not heading.has({"db"})):
        raise table.error(f'the column "{heading.text}" is neither an amplitude ratio nor a gain in dB; {advice}')
    if part != "db" and values.min() < 0:
        raise table.error(f'"{heading.text}" is negative, as a gain in dB would be; {advice}', int(values.argmin()))
    if part != "magnitude" and values.max() > _LARGEST_DB:
        row = int(values.argmax())
        raise table.error(f'"{heading.text}" is {values.max():g} dB; correct it or remove the row', row)
    return values if part == "magnitude" else 10 ** ((values if part == "db" else -values) / 20)
