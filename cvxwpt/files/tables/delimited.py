"""Finding the tables in a text file, as instruments and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...errors import ProblemError
from ..atomic import PathLike
from .headings import Heading
from .numbers import decimal_marks, is_number
from .table import Table

_COMMENT = re.compile(r"""["']?(?:[!%]|//|#(?![,;\t]|N/A|[A-Z/0]+[!?]))+""")  # but not a spreadsheet's #DIV/0!
_BLOCK = re.compile(r'"?(begin|end)\b([^,;\t"]*)[,;\t" ]*', re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?([kmg]?hz|db[mw]?|[muµμk]?[wva]|deg\w*|rad\w*|°c?|lin\w*|u|%|-|)[)\]]?", re.IGNORECASE)
_SEPARATORS = "\t;,| "
_LONGEST_TITLE = 500  # lines above a header
_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,2000}+"(?![^,;\t\n])')  # a cell, which may hold line ends
_LONG_TEXT = 200_000  # characters, beyond which rows of plain numbers are parsed in bulk
_CHUNK = 4_000_000  # characters parsed at a time, so that the text is never held twice

_Lines = list[tuple[int, str]]  # those that are not empty, with their numbers
_Header = tuple[int, str, list[str]]  # where the rows start among the lines, the separator, and the names
IsKey = Callable[[Heading], bool]


def text_tables(
    text: str, path: PathLike, is_key: IsKey, example: str, columns: list[str] | None = None, decimal: str | None = None
) -> list[Table]:
    """The tables of `text`. A header is a row with a heading that `is_key`, above a row with a number there.

    `columns` replaces the headings, or supplies them. `example` shows the user how to write that key.
    """
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text)
    top = list(islice(_lines(text), _LONGEST_TITLE))
    if not top:
        raise ProblemError(f"{path}: the file is empty")
    try:
        found = _find_header(top, is_key) if columns is None else _find_numbers(top, columns)
        if found:
            plain = _in_bulk(text, top, found, path, decimal, is_key) if len(text) > _LONG_TEXT else None
            return plain or _gather(list(_lines(text)), *found, path, decimal, is_key)
    except csv.Error as error:
        raise ProblemError(f"{path}: this is not a table ({error})") from None
    if columns is not None:
        raise ProblemError(f"{path}: no row has the {len(columns)} cells that `columns` names; name every column")
    first = next((line for _, line in top if not _COMMENT.match(line)), top[0][1])
    raise ProblemError(
        f"{path}: found no known header with rows of numbers under it (the file begins {first[:60]!r}); "
        f"name its columns in order, each as what it holds, as in columns = {example}"
    )


def _lines(text: str) -> Iterator[tuple[int, str]]:
    number = 1
    for line in (match[0] for match in re.finditer("^.*", text, re.MULTILINE)):
        if line.strip(' \t,;|"\xa0'):
            yield number, line.replace("\r", " ")
        number += 1 + line.count("\r")


def _in_bulk(
    text: str, top: _Lines, header: _Header, path: PathLike, decimal: str | None, is_key: IsKey
) -> list[Table] | None:
    """The one table of a long text, if its rows hold nothing but plain numbers. Its title and footer are as usual."""
    from pandas import read_csv

    start, separator, names = header
    number, first = top[start]
    footer = text[-_LONG_TEXT // 10 :].split("\n")[1:]
    last = max((index for index, line in enumerate(footer) if line.lstrip(" -+.")[:1].isdigit()), default=-1)
    at, end = ("\n" + text[:_CHUNK]).find(f"\n{first}\n"), len(text) - len("\n".join(["", *footer[last + 1 :]]))
    marks = {decimal} if decimal else decimal_marks([c for _, line in top[start:] for c in _cells(line, separator)])
    layout = {"sep": separator.replace(" ", r"\s+"), "header": None, "dtype": float, "na_filter": False}
    blocks = []
    while 0 <= at < end:
        stop = text.find("\n", at + _CHUNK, end)
        chunk, at = text[at : end if stop < 0 else stop], end if stop < 0 else stop + 1
        if "," in marks:
            chunk = chunk.replace(".", "?").replace(",", ".")  # a point would mark thousands, so it must not parse
        rows = (chunk + "\n").replace(f"{separator}\n", "\n") if first.endswith(separator) else chunk
        try:
            blocks.append(read_csv(io.BytesIO(rows.encode()), **layout).to_numpy())
        except ValueError:
            return None
        if blocks[-1].shape != (rows.count("\n") + (not rows.endswith("\n")), len(names)):
            return None
    if not blocks:
        return None
    values = np.concatenate(blocks)
    around = top[: start + 1] + list(enumerate(footer[last + 1 :], number + len(values)))
    table, *others = _gather(around, *header, path, decimal, is_key)
    if others or len(table.columns[0]) > 1:
        return None
    return [replace(table, columns=list(values.T), lines=np.arange(number, number + len(values), dtype=np.int32))]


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


def _has_key(cells: list[str], is_key: IsKey) -> bool:
    return any(is_key(Heading(cell)) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)


def _find_header(lines: _Lines, is_key: IsKey) -> _Header | None:
    """The first header, or else the last comment that is one, as NumPy's savetxt writes it."""
    top = [line[:100_000] for _, line in lines]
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


def _find_numbers(lines: _Lines, names: list[str]) -> _Header | None:
    """The first row with a cell for each name, of which half or more are numbers."""
    for index, (_, line) in enumerate(lines):
        for separator in _SEPARATORS if _is_data(line) else "":
            row = _cells(line, separator)
            if len(row) == len(names) and sum(map(is_number, row)) * 2 >= len(row):
                return index, separator, names
    return None


def _gather(
    lines: _Lines, start: int, separator: str, names: list[str], path: PathLike, decimal: str | None, is_key: IsKey
) -> list[Table]:
    """The rows under a header. Another block or header starts a table, and text under the last row is a footer."""
    tables: list[tuple[list[str], str, list[list[str]], list[int]]] = []  # names, block, rows and their lines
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
        if not tables or tables[-1][:2] != (names, block):
            tables.append((names, block, [], []))
        elif words:
            raise ProblemError(f"{path}, line {words[0]}: {words[1][:60]!r} is not a row of numbers; remove it")
        if len(cells) > len(names):
            raise ProblemError(
                f"{path}, line {number}: {len(cells)} cells under {len(names)} headings; "
                "with decimal commas, separate the cells by semicolons or tabs"
            )
        tables[-1][2].append(cells + [""] * (len(names) - len(cells)))
        tables[-1][3].append(number)
        words = None
    if not tables:
        raise ProblemError(f"{path}: its rows come after END; remove that line")
    return [
        Table(path, names, list(np.array(rows, object).T), np.array(numbers), block, decimal)
        for names, block, rows, numbers in tables
    ]
