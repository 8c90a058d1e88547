"""Numbers as instruments and spreadsheets write them: with decimal points or commas, and in groups of three."""

import re
import unicodedata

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
_WITH_UNIT = re.compile(r"(.*\d) ?([kmg]?hz|db[mw]?|[muµμk]?[wv]|deg|rad|°)", re.IGNORECASE)


def tidy(cell: str) -> str:
    """A cell without typographic signs, spaces between digits, and a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
    cell = _SPACED.sub("", cell.strip("=\"' "))
    negative = _ACCOUNTED.fullmatch(cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def parse(cell: str, point: str) -> float | None:
    """The number in a tidy cell whose decimal mark is `point`, if it is one."""
    if not _WRITTEN[point].fullmatch(cell):
        return None
    return float(cell.replace("," if point == "." else ".", "").replace(",", "."))


def split_unit(cell: str) -> tuple[str, str]:
    """A tidy cell such as "2.4 GHz" as its number and its unit, which may be empty."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark and with or without a unit."""
    digits = split_unit(tidy(cell))[0]
    return any(form.fullmatch(digits) for form in _WRITTEN.values())


def is_ambiguous(cell: str) -> bool:
    """Whether a tidy cell's one mark could be for decimals or for thousands."""
    return bool(_EITHER.fullmatch(cell))


def decimal_marks(cells: list[str]) -> set[str]:
    """The decimal marks that these tidy cells prove to be in use."""
    marks = set()
    for cell in cells:
        fitting = [point for point, form in _WRITTEN.items() if form.fullmatch(cell)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks
