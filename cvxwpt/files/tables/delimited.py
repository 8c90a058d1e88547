"""Finding the tables in a text file, as instruments and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import ProblemError
from ...physics.values import Array
from ..atomic import PathLike
from .headers import BLOCK, COMMENT, Header, Lines, cells_of, find_header, find_numbers, has_key, is_data, is_units
from .headings import IsKey
from .numbers import decimal_marks, is_number
from .table import Table
from .vocabulary import NoHeaderError, Vocabulary

_LONGEST_TITLE = 500  # lines above a header
_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,2000}+"(?![^,;\t\n])')  # a cell, which may hold line ends
_LONG_TEXT = 200_000  # characters, beyond which rows of plain numbers are parsed in bulk
_CHUNK = 4_000_000  # characters parsed at a time, so that the text is never held twice
_FOOTER = 20_000  # characters at the end of a long text, among which its last row is looked for
_MOST_TOLD = 20  # lines around a table that are named as left out


class _Rows(NamedTuple):
    """A table as it is gathered."""

    names: list[str]
    block: str
    cells: list[list[str]]
    lines: list[int]


def text_tables(
    text: str, path: PathLike, vocabulary: Vocabulary, columns: list[str] | None = None, decimal: str | None = None
) -> list[Table]:
    """The tables of `text`. A header is a row with one of the reader's keys, above a row with a number there.

    `columns` replaces the headings, or supplies them.
    """
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text)
    top, is_key = list(islice(_lines(text), _LONGEST_TITLE)), vocabulary.is_key
    if not top:
        raise NoHeaderError(f"{path}: the file is empty")
    try:
        header = find_header(top, is_key) if columns is None else find_numbers(top, columns)
        if header:
            plain = _in_bulk(text, top, header, path, decimal, is_key) if len(text) > _LONG_TEXT else None
            return plain or _gather(list(_lines(text)), header, path, decimal, is_key)
        unnamed = _unnamed(top, path, decimal)
    except csv.Error as error:
        raise NoHeaderError(f"{path}: this is not a table ({error})") from None
    if columns is not None:
        width = f"all {len(unnamed.names)}" if unnamed else "every column"
        raise NoHeaderError(f"{path}: no row has the {len(columns)} cells that `columns` names; name {width}")
    first = next((line for _, line in top if not COMMENT.match(line)), top[0][1])
    cure = f"for its columns, {vocabulary.advice(unnamed)}" if unnamed else "save a table with two columns or more"
    raise NoHeaderError(
        f"{path}: found no known header with rows of numbers under it (the file begins {first[:60]!r}); {cure}"
    )


def _unnamed(top: Lines, path: PathLike, decimal: str | None) -> Table | None:
    """The first rows of numbers, for the advice on how to name them."""
    try:
        return _gather(top, header, path, decimal, lambda _: False)[0] if (header := find_numbers(top)) else None
    except ProblemError:
        return None


def _lines(text: str) -> Iterator[tuple[int, str]]:
    number = 1
    for line in (match[0] for match in re.finditer("^.*", text, re.MULTILINE)):
        if line.strip(' \t,;|"\xa0'):
            yield number, line.replace("\r", " ")
        number += 1 + line.count("\r")


def _in_bulk(
    text: str, top: Lines, header: Header, path: PathLike, decimal: str | None, is_key: IsKey
) -> list[Table] | None:
    """The one table of a long text, if its rows hold nothing but plain numbers. Its title and footer are as usual."""
    start, separator, names, _ = header
    number, first = top[start]
    tail = text[-_FOOTER:].split("\n")[1:]
    last = max((index for index, line in enumerate(tail) if line.lstrip(" -+.")[:1].isdigit()), default=-1)
    footer = tail[last + 1 :]
    begin, end = ("\n" + text[:_CHUNK]).find(f"\n{first}\n"), len(text) - sum(len(line) + 1 for line in footer)
    if not 0 <= begin < end:
        return None
    marks = {decimal} if decimal else decimal_marks([c for _, line in top[start:] for c in cells_of(line, separator)])
    blocks = []
    for rows in _chunks(text, begin, end):
        if "," in marks:
            rows = rows.replace(".", "?").replace(",", ".")  # a point would mark thousands, so it must not parse
        if first.endswith(separator):
            rows = rows.replace(f"{separator}\n", "\n")
        block = _plain_numbers(rows, separator)
        if block is None or block.shape != (rows.count("\n"), len(names)):
            return None
        blocks.append(block)
    values = np.concatenate(blocks)
    around = top[: start + 1] + list(enumerate(footer, number + len(values)))
    table, *others = _gather(around, header, path, decimal, is_key)
    if others or table.length > 1:
        return None
    return [replace(table, columns=list(values.T), lines=np.arange(number, number + len(values), dtype=np.int32))]


def _chunks(text: str, begin: int, end: int) -> Iterator[str]:
    """That part of the text, in runs of whole lines."""
    while begin < end:
        stop = text.find("\n", begin + _CHUNK, end)
        stop = end if stop < 0 else stop
        yield text[begin:stop] + "\n"
        begin = stop + 1


def _plain_numbers(rows: str, separator: str) -> Array | None:
    from pandas import read_csv

    between = r"\s+" if separator == " " else separator
    try:
        return read_csv(io.BytesIO(rows.encode()), sep=between, header=None, dtype=float, na_filter=False).to_numpy()
    except ValueError:
        return None


def _gather(lines: Lines, header: Header, path: PathLike, decimal: str | None, is_key: IsKey) -> list[Table]:
    """The rows under a header. Another block or header starts a table, and text under the last row is a footer."""
    start, separator, names, title = header
    tables: list[_Rows] = []
    block: str | None = ""  # None between END and the next BEGIN
    words = None  # the first line of text since the last row, with its number
    for index, (number, line) in enumerate(lines):
        if mark := BLOCK.fullmatch(line.strip()):
            block, words = None if mark[1].lower() == "end" else mark[2].strip(), None
        if index < start or not is_data(line) or block is None:
            continue
        cells = cells_of(line, separator)
        if not any(map(is_number, cells)):
            if len(cells) > 1 and has_key(cells, is_key):
                repeated = all(cell in name for name, cell in zip(names, cells, strict=False))
                names, words = names if repeated and len(cells) == len(names) else cells, None
            elif not is_units(cells):
                words = words or (number, line)
            continue
        if not tables or (tables[-1].names, tables[-1].block) != (names, block):
            tables.append(_Rows(names, block, [], []))
        elif words:
            raise ProblemError(f"{path}, line {words[0]}: {words[1][:60]!r} is not a row of numbers; remove it")
        if len(cells) > len(names):
            raise ProblemError(
                f"{path}, line {number}: {len(cells)} cells under {len(names)} headings; "
                "with decimal commas, separate the cells by semicolons or tabs"
            )
        tables[-1].cells.append(cells + [""] * (len(names) - len(cells)))
        tables[-1].lines.append(number)
        words = None
    if not tables:
        raise ProblemError(f"{path}: its rows come after END; remove that line")
    around = lines[:title] + [each for each in lines[start:] if each[0] > tables[-1].lines[-1]]
    around = [(number, line) for number, line in around if not BLOCK.match(line)][-_MOST_TOLD:]
    left_out = [f"line {number}: {' '.join(line.split())[:80]}" for number, line in around]
    return [
        Table(path, names, list(np.array(cells, object).T), np.array(at), block, decimal, left_out=left_out)
        for names, block, cells, at in tables
    ]
