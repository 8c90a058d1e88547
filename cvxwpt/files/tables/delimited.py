"""Finding the tables in a text file, as instruments and spreadsheets save them."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import ProblemError
from ...physics.values import Array
from ..atomic import PathLike
from .headings import Heading
from .numbers import decimal_marks, is_ambiguous, is_number, parse, split_unit, tidy

_COMMENT = re.compile(r"""["']?(?:[!%]|//|#(?![,;\t]|N/A|[A-Z/0]+[!?]))+""")  # but not a spreadsheet's #DIV/0!
_BLOCK = re.compile(r'"?(begin|end)\b([^,;\t"]*)[,;\t" ]*', re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?([kmg]?hz|db[mw]?|[muµμk]?[wva]|deg\w*|rad\w*|°c?|lin\w*|u|%|-|)[)\]]?", re.IGNORECASE)
_SEPARATORS = "\t;,| "
_LONGEST_TITLE = 500  # lines above a header


@dataclass
class Table:
    """Rows of text under their headings, with the file's line numbers and the name of their BEGIN block."""

    path: PathLike
    names: list[str]
    block: str
    decimal: str | None
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @cached_property
    def headings(self) -> list[Heading]:
        """The headings, each with the unit that its first cell carries."""
        units = (split_unit(tidy(cell))[1] if is_number(cell) else "" for cell in self.rows[0])
        return [Heading(f"{name} {unit}".strip()) for name, unit in zip(self.names, units, strict=True)]

    def error(self, cause: str, row: int | None = None) -> ProblemError:
        """The error that blames this file, and a row's line if one is given."""
        return ProblemError(f"{self.path}{'' if row is None else f', line {self.lines[row]}'}: {cause}")

    def cells(self, column: int) -> list[str]:
        """A column's text."""
        return [row[column] for row in self.rows]

    def numbers(self, column: int, *, silence: bool = False) -> Array:
        """A column's finite numbers, (rows,). With `silence`, for decibels, minus infinity is one too."""
        cells, name = self.cells(column), self.names[column]
        try:
            if self.decimal == "," or not self._plain:
                raise ValueError
            values = np.array(cells, float)
        except ValueError:
            values = self._spelt_numbers(column)
        bad = ~(np.isfinite(values) | (silence & np.isneginf(values)))
        if bad.any():
            row = int(bad.argmax())
            found = f'"{cells[row][:40]}" is not a finite number' if cells[row] else "the cell is empty"
            raise self.error(f'under "{name}", {found}; correct it or remove the row', row)
        return values

    def unit(self, column: int, written: str | None, key: str, given: str | None, example: str) -> str:
        """A column's unit, as `written` in its heading or else `given` by `key`. They may not disagree."""
        name = self.headings[column].text
        if written and given and written != given:
            raise self.error(f'the column "{name}" is in {written}, but {key} = "{given}"; remove {key}')
        if unit := written or given:
            return unit
        raise self.error(f'the column "{name}" has no unit; put one in its heading, or write {key} = {example}')

    @cached_property
    def _plain(self) -> bool:
        return "," not in self._marks and not any("," in (text := "".join(row)) or "_" in text for row in self.rows)

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks([split_unit(tidy(cell))[0] for row in self.rows[:2000] for cell in row])

    def _spelt_numbers(self, column: int) -> Array:
        """The slow way, with NaN for what is no number. The column's cells settle its decimal mark, else the file's."""
        pairs = [split_unit(tidy(cell)) for cell in self.cells(column)]
        for row, (_, unit) in enumerate(pairs):
            if unit != pairs[0][1] and is_number(self.rows[row][column]):
                raise self.error(f'"{self.rows[row][column]}" is not in the unit of the first row; use one unit', row)
        cells = [digits for digits, _ in pairs]
        own = {self.decimal} if self.decimal else decimal_marks(cells)
        marks = own or self._marks
        for row, cell in enumerate(cells):
            # Without proof, a point is a decimal point. Only the column itself can prove a mark to be for thousands.
            if is_ambiguous(cell) and len(own) != 1 and (marks or {"."}) != {cell[-4]}:
                raise self.error(
                    f'"{cell[-4]}" in "{cell}" may mark decimals or thousands; write decimal = "." or decimal = ","',
                    row,
                )
        tried = sorted(marks) or ["."]
        return np.array([next((v for p in tried if (v := parse(cell, p)) is not None), np.nan) for cell in cells])


def read_tables(
    text: str, path: PathLike, is_key: Callable[[Heading], bool], example: str, columns: Any = None, decimal: Any = None
) -> list[Table]:
    """The tables of `text`. A header is a row with a heading that `is_key`, above a row with a number there.

    `columns` replaces the headings, or supplies them. `example` shows the user how to write that key.
    """
    if decimal not in (None, ".", ","):
        raise ProblemError(f'decimal: {decimal!r} is neither "." nor ","')
    if columns is not None and not (
        isinstance(columns, list | tuple)
        and all(isinstance(name, str) for name in columns)
        and _has_key(list(columns), is_key)
    ):
        raise ProblemError(f"columns: {columns!r} does not name the file's columns in order, as {example} does")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"\xa0')]
    if not lines:
        raise ProblemError(f"{path}: the file is empty")
    try:
        found = _find_header(lines, is_key) if columns is None else _find_numbers(lines, list(columns))
        if found:
            return _gather(lines, *found, path, decimal, is_key)
    except csv.Error as error:
        raise ProblemError(f"{path}: this is not a table ({error})") from None
    if columns is not None:
        raise ProblemError(f"{path}: no row has the {len(columns)} cells that `columns` names; name every column")
    first = next((line for _, line in lines if not _COMMENT.match(line)), lines[0][1])
    raise ProblemError(
        f"{path}: found no known header with rows of numbers under it (the file begins {first[:60]!r}); "
        f"name its columns in order, as in columns = {example}"
    )


def _cells(line: str, separator: str) -> list[str]:
    """A line's cells, without a comment at its end or empty cells after its last."""
    line = re.sub(r"\s+[!#](\s.*)?$", "", line) if " !" in line or " #" in line or "\t!" in line else line
    if separator == " ":  # a bracketed unit stays with its name
        cells = re.findall(r'(?:"[^"]*"|\S)+(?:\s+[(\[][^\d)\]]*[)\]])?', line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(line: str) -> bool:
    return not (_COMMENT.match(line.lstrip()) or _BLOCK.fullmatch(line.strip()))


def _has_key(cells: list[str], is_key: Callable[[Heading], bool]) -> bool:
    return any(is_key(Heading(cell)) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)


_Header = tuple[int, str, list[str]]  # where the rows start among the lines, the separator, and the names


def _find_header(lines: list[tuple[int, str]], is_key: Callable[[Heading], bool]) -> _Header | None:
    """The first header, or else the last comment that is one, as NumPy's savetxt writes it."""
    top = [line[:100_000] for _, line in lines[:_LONGEST_TITLE]]
    data = [index for index, line in enumerate(top) if _is_data(line)]
    for index in data + [index for index in reversed(range(len(top))) if index not in data]:
        below = [later for later in data if later > index][:3]
        title = top[index] if index in data else _COMMENT.sub("", top[index].lstrip(), count=1)
        for separator in _SEPARATORS if below and re.search(r"[^\W\deE]", title) else "":
            names, start = _cells(title, separator), below[0]
            if _is_units(units := _cells(top[start], separator)) and len(units) <= len(names):
                names = [f"{name} {unit}".strip() for name, unit in zip(names, units + [""] * len(names), strict=False)]
                start = below[:2][-1]
            if len(names) < 2 or sum(map(is_number, names)) * 2 >= len(names) or not _has_key(names, is_key):
                continue
            # A bad cell in the first row is reported later, by its line.
            for row in (_cells(top[later], separator) for later in below[below.index(start) :][:2]):
                keyed = _has_key([name for name, cell in zip(names, row, strict=False) if is_number(cell)], is_key)
                if keyed and (separator != " " or len(row) == len(names)):
                    return start, separator, names
                if _has_key(row, is_key) and not any(map(is_number, row)):
                    break
    return None


def _find_numbers(lines: list[tuple[int, str]], names: list[str]) -> _Header | None:
    """The first row with a cell for each name, of which half or more are numbers."""
    for index, (_, line) in enumerate(lines[:_LONGEST_TITLE]):
        for separator in _SEPARATORS if _is_data(line) else "":
            row = _cells(line, separator)
            if len(row) == len(names) and sum(map(is_number, row)) * 2 >= len(row):
                return index, separator, names
    return None


def _gather(
    lines: list[tuple[int, str]],
    start: int,
    separator: str,
    names: list[str],
    path: PathLike,
    decimal: str | None,
    is_key: Callable[[Heading], bool],
) -> list[Table]:
    """The rows under a header. Another block or header starts a table, and text under the last row is a footer."""
    tables: list[Table] = []
    block: str | None = ""  # None between END and the next BEGIN
    words = None
    for index, (number, line) in enumerate(lines):
        if mark := _BLOCK.fullmatch(line.strip()):
            block, words = mark[2].strip() if mark[1].lower() == "begin" else None, None
        if index < start or not _is_data(line) or block is None:
            continue
        cells = _cells(line, separator)
        if not any(map(is_number, cells)):
            if len(cells) > 1 and _has_key(cells, is_key):
                repeated = all(name.startswith(cell) for name, cell in zip(names, cells, strict=False))
                names, words = names if repeated and len(cells) == len(names) else cells, None
            elif not _is_units(cells):
                words = words or (number, line)
            continue
        if not tables or (tables[-1].names, tables[-1].block) != (names, block):
            tables.append(Table(path, names, block, decimal))
        elif words:
            raise ProblemError(f"{path}, line {words[0]}: {words[1][:60]!r} is not a row of numbers; remove it")
        if len(cells) > len(names):
            raise ProblemError(
                f"{path}, line {number}: {len(cells)} cells under {len(names)} headings; "
                "with decimal commas, separate the cells by semicolons or tabs"
            )
        tables[-1].rows.append(cells + [""] * (len(names) - len(cells)))
        tables[-1].lines.append(number)
        words = None
    if not tables:
        raise ProblemError(f"{path}: its rows come after END; remove that line")
    return tables
