"""Named columns: what a text table, a sheet, a CITIfile and a file of arrays all become."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...errors import ProblemError
from ...physics.values import Array
from ..atomic import PathLike
from .headings import Heading, IsKey
from .numbers import ambiguous_mark, decimal_marks, is_number, parse_complex, split_unit, tidy, values_in

_BLANK = {"", "nan", "-", "n/a", "#n/a"}
_WITNESSES = 2000  # rows that are asked for the file's decimal mark


@dataclass
class Table:
    """Columns of numbers or of text. `lines` are the rows' places in the file, and `block` names a sheet or a block.

    A file of arrays has no `lines`. Its columns may have any shape, and a struct's fields are named "struct.field".
    `renamed` says that the user gave the names. `left_out` is the text around the rows, or the file's other variables.
    All tables of a file share what is `used` of it: each column's `label`, and what it was read as.
    """

    path: PathLike
    names: list[str]
    columns: list[Array]
    lines: Array | None = None
    block: str = ""
    decimal: str | None = None
    renamed: bool = False
    left_out: list[str] = field(default_factory=list)
    used: list[tuple[str, str]] = field(default_factory=list)

    @property
    def of_arrays(self) -> bool:
        """Whether its columns are a file's arrays, and not cells on lines."""
        return self.lines is None

    @property
    def length(self) -> int:
        """The number of its rows."""
        return len(self.columns[0])

    @cached_property
    def headings(self) -> list[Heading]:
        """The headings, each with the unit that its first cell carries, and without its struct."""
        if self.of_arrays:
            return [Heading(name.rpartition(".")[2]) for name in self.names]
        return [Heading(f"{name} {self.cell_unit(column).text}".strip()) for column, name in enumerate(self.names)]

    def cell_unit(self, column: int) -> Heading:
        """The unit that a column's first cell carries, as "2.4 GHz" does. It outranks the unit in the heading."""
        cell = "" if self.of_arrays else str(self.columns[column][0])
        return Heading(split_unit(tidy(cell))[1] if is_number(cell) else "")

    def where(self, fits: IsKey) -> list[int]:
        """The columns whose heading `fits`."""
        return [column for column, heading in enumerate(self.headings) if fits(heading)]

    def struct(self, column: int) -> str:
        """The struct that holds a column, if any does."""
        return self.names[column].rpartition(".")[0] if self.of_arrays else ""

    def place(self, row: int) -> str:
        """Where a row is, as a message gives it."""
        return f"value {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, cause: str, row: int | None = None) -> ProblemError:
        """The error that blames this file, and a row if one is given."""
        return ProblemError(f"{self.path}: {cause}" if row is None else f"{self.path}, {self.place(row)}: {cause}")

    def factor_error(self, column: int) -> ProblemError:
        """The error for a heading such as "Load (x1000)"."""
        return self.error(f'the unit of "{self.names[column]}" has a factor; multiply it in, or write it as a prefix')

    def label(self, column: int) -> str:
        """A column's name within its file."""
        name = self.names[column] or f"column {column + 1}"
        return f"{self.block}.{name}" if self.block and self.of_arrays else name

    def note(self, column: int, meaning: str) -> None:
        """Record what a column was read as."""
        self.used.append((self.label(column), meaning))

    def changed(self, headings: list[Heading] | None = None, **changes: Any) -> Self:
        """A copy that keeps the headings and the decimal mark, for which the whole file is the better witness."""
        copy = replace(self, **changes)
        vars(copy).update(headings=self.headings if headings is None else headings, _marks=self._marks)
        return copy

    def take(self, rows: Array) -> Self:
        """The table of those rows."""
        lines = None if self.lines is None else self.lines[rows]
        return self.changed(columns=[column[rows] for column in self.columns], lines=lines)

    def only(self, kept: list[int]) -> Self:
        """The table of those columns."""
        names, columns = [self.names[k] for k in kept], [self.columns[k] for k in kept]
        return self.changed([self.headings[k] for k in kept], names=names, columns=columns)

    def blank(self, column: int) -> Array:
        """Where a column has no value."""
        cells = self.columns[column]
        return np.array([cell.lower() in _BLANK for cell in cells]) if cells.dtype == object else np.isnan(cells)

    def cells(self, column: int) -> list[str]:
        """A column's text."""
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.columns[column].ravel().tolist()]

    def is_complex(self, column: int) -> bool:
        """Whether a column holds complex numbers, as such or written like 1.5-2j."""
        values = self.columns[column]
        return values.dtype.kind == "c" or (values.dtype == object and parse_complex(values[0]) is not None)

    def numbers(self, column: int, *, silence: bool = False) -> Array:
        """A column's finite numbers. With `silence`, for decibels, minus infinity is one too."""
        cells = self.columns[column]
        if self.headings[column].has_factor:
            raise self.factor_error(column)
        if cells.dtype != object:
            values = cells.astype(np.result_type(cells, float), copy=False)
        elif self.is_complex(column):
            values = np.array([parse_complex(cell) for cell in cells], complex)  # None becomes NaN
        else:
            values = self._written(cells)
        bad = ~(np.isfinite(values) | (silence & (values == -np.inf)))
        if bad.any():
            row = int(bad.argmax())
            cell = str(cells.flat[row])[:40].replace("nan", "NaN")
            found = f'"{cell}" is not a finite number' if cell else "the cell is empty"
            raise self.error(f'under "{self.names[column]}", {found}; correct it or remove the row', row)
        return values

    def unit(self, column: int, written: str | None, key: str, given: str | None, example: str) -> str:
        """A column's unit, as `written` in its heading or else `given` by `key`. They may not disagree.

        `example` is the value of `key` to propose, with the likeliest first.
        """
        name = self.headings[column].text
        if written and given and written != given:
            raise self.error(f'the column "{name}" is in {written}, but `{key}` is {given}; remove that')
        if unit := written or given:
            return unit
        if strange := self.headings[column].bracketed:
            raise self.error(f'"{strange}" in "{name}" is no unit that is known; convert the column, or give `{key}`')
        raise self.error(f'the column "{name}" has no unit; put one in its heading, or write {key} = {example}')

    @cached_property
    def _marks(self) -> set[str]:
        texts = (column[:_WITNESSES] for column in self.columns if column.dtype == object)
        return decimal_marks([split_unit(tidy(cell))[0] for column in texts for cell in column])

    def _written(self, column: Array) -> Array:
        """NaN stands for what is no number. The column's cells settle its decimal mark, or else the file's do."""
        if self.decimal != "," and "," not in self._marks and "_" not in "".join(column):
            with suppress(ValueError):
                return column.astype(float)
        pairs = [split_unit(tidy(cell)) for cell in column]
        for row, (_, unit) in enumerate(pairs):
            if unit != pairs[0][1] and is_number(column[row]):
                raise self.error(f'"{column[row]}" is not in the unit of the first row; use one unit', row)
        cells = [digits for digits, _ in pairs]
        own = {self.decimal} if self.decimal else decimal_marks(cells)
        marks = own or self._marks or {"."}
        for row, cell in enumerate(cells):
            # Without proof, a point is a decimal point. Only the column itself can prove a mark to be for thousands.
            if len(own) != 1 and (mark := ambiguous_mark(cell)) and marks != {mark}:
                other = "," if mark == "." else "."
                raise self.error(
                    f'"{mark}" in "{cell}" may mark decimals or thousands; write decimal = "{other}" if it is '
                    f'{cell.replace(mark, "")}, or else decimal = "{mark}"',
                    row,
                )
        return np.array([next(iter(values_in(cell, sorted(marks))), np.nan) for cell in cells])


def quoted(names: list[str], most: int = 24) -> str:
    """Names as a message lists them, or as a problem file's list holds them."""
    listed = ", ".join(json.dumps(name, ensure_ascii=False) for name in names[:most])
    return f"{listed}, …" if len(names) > most else listed
