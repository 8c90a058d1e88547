"""A measured file of any format as tables. What the columns mean is for the readers of channels and sweeps."""

from pathlib import Path
from typing import Any

from ...errors import ProblemError, choose
from ..atomic import PathLike
from ..text import decode, read_bytes
from . import arrays, workbooks
from .citi import citi_tables, is_citi
from .delimited import IsKey, text_tables
from .headings import Heading
from .table import Table

_AS_TABLE = "save the numbers as CSV, or as arrays in a .npz or .mat file"
_UNREAD = {
    (".h5", ".hdf5", ".hdf"): "HDF5",
    (".json",): "JSON",
    (".xml",): "XML",
    (".pkl", ".pickle", ".pt", ".pth", ".ntwk"): "a Python pickle, which could run code",
    (".parquet", ".feather"): "Parquet or Feather",
    (".mdf", ".mdif"): "MDIF",
    (".tdms",): "LabVIEW's TDMS",
    (".pcap", ".pcapng"): "a packet capture, whose channel estimates csiread can give as arrays",
    (".xlsb", ".numbers"): "a binary workbook",
    (".zip", ".gz", ".bz2", ".xz", ".7z", ".tar"): "an archive",
    (".csa", ".sta", ".cal", ".znx", ".zvx"): "an instrument's state",
    (".pdf", ".fig"): "a document or a figure",
}


class Source:
    """A file's content: `text`, or else the bytes of arrays or of a workbook."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.data, self.text = path, read_bytes(path), ""
        suffix = Path(path).suffix.lower()
        self.has_arrays = suffix in arrays.SUFFIXES
        self.has_sheets = not self.has_arrays and self.data.startswith(workbooks.SIGNATURES)
        named = next((name for suffixes, name in _UNREAD.items() if suffix in suffixes), None)
        self.unread = named and ProblemError(f"{path}: this is {named}, which is not read; {_AS_TABLE}")
        if self.unread and self.has_sheets:
            raise self.unread
        if not (self.has_arrays or self.has_sheets):
            try:
                self.text, self.data = decode(self.data, path), b""
            except ProblemError as error:
                raise self.unread or error from None

    def tables(self, is_key: IsKey, example: str, columns: Any, decimal: Any, sheet: Any) -> list[Table]:
        """The tables that have a heading which `is_key`. A file of arrays is one table, whatever its names."""
        if decimal not in (None, ".", ","):
            raise ProblemError(f'decimal: {decimal!r} is neither "." nor ","')
        if columns is not None:
            named = isinstance(columns, list | tuple) and all(isinstance(name, str) for name in columns)
            if not named or not (any(columns) if self.has_arrays else any(is_key(Heading(n)) for n in columns)):
                raise ProblemError(f"columns: {columns!r} does not name the file's columns in order, as {example} does")
            columns = list(columns)
        if sheet is not None and not self.has_sheets:
            raise ProblemError(f"sheet: {self.path} is no workbook, so this key has no meaning; remove it")
        if self.has_arrays:
            return [arrays.array_table(self.data, self.path, columns)]
        if self.has_sheets:
            return self._sheets(sheet, is_key, example, columns, decimal)
        try:
            if is_citi(self.text):
                return citi_tables(self.text, self.path)
            return text_tables(self.text, self.path, is_key, example, columns, decimal)
        except ProblemError as error:
            raise self.unread or error from None
        finally:
            self.text = ""  # a long file's text is larger than its numbers

    def rows(self, is_key: IsKey, example: str, columns: Any, decimal: Any, sheet: Any) -> list[Table]:
        """The same, with a file of arrays cut into tables of vectors."""
        tables = self.tables(is_key, example, columns, decimal, sheet)
        return arrays.in_rows(tables[0], is_key, example) if self.has_arrays else tables

    def _sheets(self, sheet: Any, *how: Any) -> list[Table]:
        """A sheet without a known header, such as one of notes, is passed over."""
        texts, tables, errors = workbooks.sheet_texts(self.data, self.path), [], []
        for name in texts if sheet is None else [choose("sheet", sheet, texts)]:
            try:
                found = text_tables(texts[name], f'{self.path}, sheet "{name}"', *how)
            except ProblemError as error:
                if ", line " in str(error):
                    raise
                errors.append(error)
                continue
            for table in found:
                table.block = f"{name} {table.block}".strip()
            tables += found
        if not tables:
            raise errors[0] if errors else ProblemError(f"{self.path}: the file is empty")
        return tables
