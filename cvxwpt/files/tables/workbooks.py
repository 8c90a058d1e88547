"""The sheets of a workbook as text, which is then read as any other table. Formulas give their stored values."""

import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from ...errors import choose
from ..atomic import PathLike
from ..capped import capped
from ..text import check_unpacked
from .numbers import ambiguous_mark

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
SIGNATURES = b"PK\3\4", OLD_EXCEL
_CELL_BYTES = 32  # that each cell up to the farthest takes, also an empty one
_LONGEST_CELL = 300  # characters that are kept, which no number or heading exceeds
_COPIES = 3  # of its text that are held while a table is parsed
_BUILT_IN_PERCENT = {"9", "10"}  # Excel's formats 0% and 0.00%
_EXCEL_CELL = re.compile(
    rb"<((?:\w+:)?c) ([^>]*[^/>])>(?:<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*<[^>]*>))?<(?:\w+:)?v>([^<]+)<[^>]*>"
)
_OPEN_CELL = re.compile(rb"<table:table-cell [^>]*office:value-type=.percentage.[^>]*>")


def sheet_texts(data: bytes, path: PathLike, sheet: Any) -> dict[str, str | None]:
    """Each sheet that holds anything, with tabs between its cells. If one `sheet` is chosen, the others are None."""
    chosen = None if sheet is None else str(sheet)
    return capped(_texts, data, path, chosen, cure="save the sheet as CSV")


def _texts(data: bytes, path: PathLike, chosen: str | None) -> dict[str, str | None]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data if data.startswith(OLD_EXCEL) else _with_percents(data)))
    sheets, unpacked = {}, 0
    for name in book.sheet_names if chosen is None else [choose("sheet", chosen, book.sheet_names)]:
        sheets[name] = book.get_sheet_by_name(name)
        last_row, last_column = sheets[name].end or (0, 0)
        unpacked += _CELL_BYTES * (last_row + 1) * (last_column + 1)
        check_unpacked(unpacked, f'{path}, sheet "{name}" up to row {last_row + 1} and column {last_column + 1}')
    texts: dict[str, str | None] = dict.fromkeys(book.sheet_names)
    for name, sheet in sheets.items():
        texts[name] = "\n".join("\t".join(map(_text, row)) for row in sheet.to_python(skip_empty_area=False))
    check_unpacked(_COPIES * sum(len(text or "") for text in texts.values()), path)
    return {name: text for name, text in texts.items() if text != ""}


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        written = repr(cell).removesuffix(".0")
        return written + "0" if ambiguous_mark(written) else written  # so that its point cannot mark thousands
    return " ".join(str(cell)[:_LONGEST_CELL].replace('"', "'").split())


def _with_percents(data: bytes) -> bytes:
    """The workbook with each cell that shows 15% turned into that text. Calamine would give a bare 0.15."""
    archive, rewritten = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in archive.namelist() else set()
    if not styles and "content.xml" not in archive.namelist():
        return data

    def in_excel(cell: re.Match[bytes]) -> bytes:
        tag, attributes, value = cell.groups()
        said = dict(re.findall(rb"(\w+)=.(\w+)", attributes))
        if int(said.get(b"s", 0)) not in styles or said.get(b"t", b"n") != b"n":
            return cell[0]
        return b'<%s t="str" %s><v>%s</v>' % (tag, re.sub(rb"\bt=.n.", b"", attributes), _percent(value))

    def in_open_document(cell: re.Match[bytes]) -> bytes:
        as_text = re.sub(rb"value-type=.percentage.", b'value-type="string"', cell[0])
        return re.sub(rb"office:value=.([^\"']+).", lambda own: b'office:string-value="%s"' % _percent(own[1]), as_text)

    with zipfile.ZipFile(rewritten, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            if name == "content.xml":
                content = _OPEN_CELL.sub(in_open_document, content)
            elif "worksheets/" in name:
                content = _EXCEL_CELL.sub(in_excel, content)
            copy.writestr(name, content)
    return rewritten.getvalue()


def _percent(ratio: bytes) -> bytes:
    return f"{_text(round(100 * float(ratio), 12))}%".encode()


def _percent_styles(xml: bytes) -> set[int]:
    """The numbers of the styles that multiply by 100. A sign in quotes, or after a backslash, is only shown."""
    root = ElementTree.fromstring(xml)
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    formats = _BUILT_IN_PERCENT | {key for key, code in codes.items() if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)}
    return {number for number, style in enumerate(root.iterfind("{*}cellXfs/*")) if style.get("numFmtId") in formats}
