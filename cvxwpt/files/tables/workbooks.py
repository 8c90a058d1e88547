"""The sheets of a workbook as text, which is then read as any other table. Formulas give their stored values."""

import io
import re
import zipfile
from typing import Any

from ...errors import ProblemError
from ..atomic import PathLike
from ..text import check_unpacked
from .numbers import is_ambiguous

SIGNATURES = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_CELL_BYTES = 32  # that the reader sets aside for each cell up to the farthest, also for an empty one


def sheet_texts(data: bytes, path: PathLike) -> dict[str, str]:
    """Each sheet that holds anything, with tabs between its cells and a line for each row."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(data)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (ProblemError, KeyboardInterrupt):
        raise
    except BaseException as error:  # damage can show as a panic of the reader, which is no `Exception`
        raise ProblemError(
            f"{path}: this is an archive or a damaged workbook ({str(error)[:100]}); save the sheet as CSV"
        ) from None
    return {name: "\n".join("\t".join(map(_text, row)) for row in rows) for name, rows in sheets.items() if rows}


def _check_size(archive: zipfile.ZipFile, path: PathLike) -> None:
    check_unpacked(sum(member.file_size for member in archive.infolist()), path)
    for name in (name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")):
        content = archive.read(name)
        rows = max(map(int, re.findall(rb"\br=[\"'][A-Z]*(\d+)", content)), default=0)
        letters = set(re.findall(rb"\br=[\"']([A-Z]+)\d", content))
        columns = max((sum(26**k * (a - 64) for k, a in enumerate(each[::-1])) for each in letters), default=1)
        check_unpacked(_CELL_BYTES * rows * columns, path)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        written = repr(cell).removesuffix(".0")
        return written + "0" * is_ambiguous(written)  # so that its point cannot be taken to mark thousands
    return " ".join(str(cell).replace('"', "'").split())
