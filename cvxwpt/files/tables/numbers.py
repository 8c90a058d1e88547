"""Numbers as instruments and spreadsheets write them: with decimal points or commas, and in groups of three."""

import cmath
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_ACCOUNTED = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # a spreadsheet's other ways to write a negative
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one, or about a thousand
_WRITTEN = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{point}\d*)?|\{point}\d+)(?:e[+-]?\d+)?|-inf(?:inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for point, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"(.*\d) ?([kmg]?hz|db[mw]?|[pnuµμmk]?[wva]|deg|rad|°|%)", re.IGNORECASE)
_FLOAT = r"([+-]?\d+(?:\.\d*)?(?:e[+-]?\d+)?)"
_POLAR = re.compile(rf"\({_FLOAT} ?(dB)?, ?{_FLOAT} ?[°º∞\ufffd]\)", re.IGNORECASE)  # ∞ is a Mac's reading of °
_CARTESIAN = re.compile(rf"(?=.*\..*\.)\(?{_FLOAT}, ?{_FLOAT}\)?", re.IGNORECASE)  # with two points, so no 1,234.5
_COMPLEX = re.compile(r"\(?[-+.,\de ]+[ij]\)?", re.IGNORECASE)


def tidy(cell: str) -> str:
    """A cell without typographic signs, spaces between digits, and a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
    cell = _SPACED.sub("", cell.strip("=\"' "))
    negative = _ACCOUNTED.fullmatch(cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def values_in(cell: str, points: Iterable[str] = ".,") -> list[float]:
    """The number in a tidy cell, for each of the decimal marks `points` with which it is one."""
    fitting = (point for point in points if _WRITTEN[point].fullmatch(cell))
    return [float(cell.replace("," if point == "." else ".", "").replace(",", ".")) for point in fitting]


def split_unit(cell: str) -> tuple[str, str]:
    """A tidy cell such as "2.4 GHz" as its number and its unit, which may be empty."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark and with or without a unit."""
    digits = split_unit(tidy(cell))[0]
    return any(form.fullmatch(digits) for form in _WRITTEN.values())


def parse_complex(cell: str) -> complex | None:
    """A cell such as 1.5-2j, or a circuit simulator's (-3dB,45°) or 1.5,-2.0, if it is one."""
    cell = cell.replace("−", "-")
    with suppress(ValueError, OverflowError):
        if polar := _POLAR.fullmatch(cell):
            magnitude = 10 ** (float(polar[1]) / 20) if polar[2] else float(polar[1])
            return cmath.rect(magnitude, math.radians(float(polar[3])))
        if parts := _CARTESIAN.fullmatch(cell):
            return complex(float(parts[1]), float(parts[2]))
        if _COMPLEX.fullmatch(cell):
            return complex(cell.lower().replace("i", "j").replace(" ", "").replace(",", "."))
    return None


def ambiguous_mark(cell: str) -> str | None:
    """A tidy cell's one mark, if that could be for decimals or for thousands."""
    return cell[-4] if _EITHER.fullmatch(cell) else None


def decimal_marks(cells: list[str]) -> set[str]:
    """The decimal marks that these tidy cells prove to be in use."""
    marks = set()
    for cell in cells:
        fitting = [point for point, form in _WRITTEN.items() if form.fullmatch(cell)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks
