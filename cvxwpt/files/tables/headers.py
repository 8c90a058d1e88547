"""Finding where a table starts among the first lines of a text, and the names of its columns."""

import csv
import re
from itertools import product, zip_longest
from typing import NamedTuple

from .headings import Heading, IsKey
from .numbers import is_number, parse_complex

COMMENT = re.compile(r"""["']?(?:[!%]|//|#(?![,;\t]|N/A|[A-Z/0]+[!?]))+""")  # but not a spreadsheet's #DIV/0!
BLOCK = re.compile(r'"?(begin|end|step information)\b:?([^,;\t"]*)[,;\t" ]*', re.IGNORECASE)  # the last is LTspice's
_UNIT = re.compile(
    r"[(\[]?([kmg]?hz|db[mw]?|[pnmuµμk]?[wvas]|[km]?(ohms?|Ω)|deg\w*|rad\w*|°c?|lin\w*|u|%|-|)[)\]]?", re.IGNORECASE
)
_S_PARAMETER = re.compile(r"s\d\d|s\d+ \d+|return loss|reflection")
_SEPARATORS = "\t;,| "
_LONGEST_LINE, _LONGEST_HEADING = 100_000, 300  # characters; a longer cell is prose, and slow to take apart

Lines = list[tuple[int, str]]  # those that are not empty, with their numbers


class Header(NamedTuple):
    """Where the rows `start` among the lines, their `separator` and `names`, and how many lines are a `title`."""

    start: int
    separator: str
    names: list[str]
    title: int


def cells_of(line: str, separator: str) -> list[str]:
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


def is_data(line: str) -> bool:
    """Whether a line is neither a comment nor the mark of a block."""
    return not (COMMENT.match(line.lstrip()) or BLOCK.fullmatch(line.strip()))


def has_key(cells: list[str], is_key: IsKey) -> bool:
    """Whether any cell is a heading that `is_key`."""
    return any(is_key(Heading(cell)) for cell in set(cells) if len(cell) <= _LONGEST_HEADING)


def is_units(cells: list[str]) -> bool:
    """Whether each cell is a unit, or empty."""
    return all(_UNIT.fullmatch(cell) for cell in cells)


def find_header(lines: Lines, is_key: IsKey) -> Header | None:
    """The first header, or else the last comment that is one, as NumPy's savetxt writes it."""
    top = [line[:_LONGEST_LINE] for _, line in lines]
    data = [index for index, line in enumerate(top) if is_data(line)]
    comments = [index for index in reversed(range(len(top))) if index not in data]
    for index in data + comments:
        line = top[index] if index in data else COMMENT.sub("", top[index].lstrip(), count=1)
        below = [later for later in data if later > index][:3]
        if not below or not re.search(r"[^\W\deE]", line):  # no letter but an exponent's
            continue
        for separator in _SEPARATORS:
            names = cells_of(line, separator)
            if not has_key(names, is_key) or 2 * sum(map(_is_reading, names)) >= len(names):
                continue
            rows, start = [cells_of(top[later], separator) for later in below], below[0]
            if len(rows) > 1 and _is_lower_row(names, rows[0], is_key):
                names, rows, start = _joined(names, rows[0]), rows[1:], below[1]
            if len(names) < 2 or not _lie_under(names, rows[:2], separator, is_key):
                continue
            above = cells_of(top[index - 1], separator) if index - 1 in data and separator != " " else []
            whole = _with_upper_row(above, names)
            return Header(start, separator, whole, index if whole == names else index - 1)
    return None


def find_numbers(lines: Lines, names: list[str] | None = None) -> Header | None:
    """The first row of which half or more are numbers. It has a cell for each of the `names`, if they are given."""
    data = ((index, line) for index, (_, line) in enumerate(lines) if is_data(line))
    for (index, line), separator in product(data, _SEPARATORS):
        row = cells_of(line[:_LONGEST_LINE], separator)
        numbers = sum(is_number(cell) or parse_complex(cell) is not None for cell in row)
        fits = len(row) == len(names) if names else numbers > 1
        is_heading = numbers < len(row) and not any(map(_is_reading, row))  # as "Pin, 868 MHz, 915 MHz" is
        enough = 2 * numbers > len(row) or (2 * numbers == len(row) and separator != " ")  # not "5 kohm"
        if fits and enough and not is_heading:
            return Header(index, separator, names or [f"column {k + 1}" for k in range(len(row))], index)
    return None


def _is_setting(cell: str) -> bool:
    """Whether a cell is no more than a frequency, a load or a level, with its unit."""
    heading = Heading(cell)
    return bool(heading.settings) and not heading.bare.words


def _is_reading(cell: str) -> bool:
    return is_number(cell) and not _is_setting(cell)


def _lie_under(names: list[str], rows: list[list[str]], separator: str, is_key: IsKey) -> bool:
    """Whether a row has a number under the key. A bad cell in the first row is reported later, by its line."""
    for row in rows:
        over_numbers = [name for name, cell in zip(names, row, strict=False) if is_number(cell) or _is_setting(cell)]
        if has_key(over_numbers, is_key) and (separator != " " or len(row) == len(names)):
            return True
        if has_key(row, is_key) and not any(map(is_number, row)):
            return False  # that row is the header, and this one a title
    return False


def _is_lower_row(names: list[str], row: list[str], is_key: IsKey) -> bool:
    """Whether a row goes on with the header: it has a unit or nothing under the key, and no reading."""
    under_key = [cell for name, cell in zip(names, row, strict=False) if is_key(Heading(name))][:1]
    spans = len(row) > len(names) or len(set(names)) < len(names) or "" in names[1:]
    return bool(under_key) and is_units(under_key) and not any(map(_is_reading if spans else is_number, row))


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """The upper cell of each column. One that is followed by empty ones spans them, as a merged cell does."""
    spread, last = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        last = above or (last if below else "")
        spread.append(last)
    return spread


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    return [f"{above} {below}".strip() for above, below in zip_longest(_spread(upper, lower), lower, fillvalue="")]


def _misses_a_group(spread: list[str], names: list[str]) -> bool:
    return any(name and not above and names.count(name) > 1 for above, name in zip(spread, names, strict=True))


def _with_upper_row(upper: list[str], names: list[str]) -> list[str]:
    """The names with what the row above adds to them. That row may also be a title, so only these cells count:

    an S-parameter, a row of nothing but settings, and a cell over a name that says too little without it.
    """
    if not upper or len(upper) > len(names):
        return names
    first = next(column for column, name in enumerate(names) if name)
    all_settings = all(_is_setting(cell) for cell in upper if cell)
    has_groups = any(upper[first + 1 :])
    is_indented = has_groups and not upper[first]
    spread = _spread(upper, names)
    if has_groups and _misses_a_group(spread, names):  # each cell may stand over the last column of its group
        padded = upper + [""] * (len(names) - len(upper))
        spread = _spread(padded[::-1], names[::-1])[::-1]
        has_groups = not _misses_a_group(spread, names)
        spread = spread if has_groups else [""] * len(names)
    whole = []
    for above, name in zip(spread, names, strict=True):
        repeated = has_groups and bool(name) and names.count(name) > 1
        wordless = _is_setting(name) or (is_indented and is_units([name]))
        counts = all_settings or repeated or wordless or _S_PARAMETER.fullmatch(" ".join(Heading(above).words))
        whole.append(f"{above} {name}".strip() if counts else name)
    return whole
