"""A measured file of any format as tables. What the columns mean is for the readers of channels and sweeps."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

from ...errors import ProblemError
from ..atomic import PathLike
from ..text import decode, read_bytes
from . import arrays, workbooks
from .citi import citi_tables, is_citi
from .delimited import text_tables
from .headings import Heading
from .table import Table
from .vocabulary import NoHeaderError, Vocabulary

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
    """A file's content: `text`, or else the bytes of arrays or of a workbook. It may stand for its path.

    Once it has been read, it tells what was `used` and what was `left_out`.
    """

    def __init__(self, path: PathLike) -> None:
        self.path, self.data, self.text = path, read_bytes(path), ""
        self.used: list[tuple[str, str]] = []
        self.found: list[Table] = []
        self.passed_over: list[str] = []
        suffix = Path(path).suffix.lower()
        self.has_arrays = suffix in arrays.SUFFIXES
        self.has_sheets = not self.has_arrays and self.data.startswith(workbooks.SIGNATURES)
        self.hides_percents = self.has_sheets and self.data.startswith(workbooks.OLD_EXCEL)
        named = next((name for suffixes, name in _UNREAD.items() if suffix in suffixes), None)
        self.unread = named and ProblemError(f"{path}: this is {named}, which is not read; {_AS_TABLE}")
        if self.unread and self.has_sheets:
            raise self.unread
        if not (self.has_arrays or self.has_sheets):
            try:
                self.text, self.data = decode(self.data, path), b""
            except ProblemError as error:
                raise self.unread or error from None

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return str(self.path)

    @classmethod
    def of(cls, path: PathLike) -> "Source":
        """The content of `path`, unless it is a `Source` already."""
        return path if isinstance(path, cls) else cls(path)

    @property
    def unused(self) -> list[str]:
        """The columns and variables of numbers that nothing was read from."""
        used = Counter(label for label, _ in self.used)
        cut = {label.rpartition(" ")[0] for label in used if self.has_arrays}  # matrices that gave their columns
        held = Counter(
            table.label(column)
            for table in self.found
            for column, name in enumerate(table.names)
            if name or not table.blank(column).all()
        )
        return [label for label in (held - used).elements() if label not in cut]

    @property
    def left_out(self) -> list[str]:
        """All that is in the file and was not used."""
        around = [each for table in self.found for each in table.left_out]
        return [*self.unused, *dict.fromkeys(around + self.passed_over)]

    def tables(
        self, vocabulary: Vocabulary, columns: Any = None, decimal: Any = None, sheet: Any = None
    ) -> list[Table]:
        """The tables that have one of the reader's keys. A file of arrays is one table, whatever its names."""
        if decimal not in (None, ".", ","):
            raise ProblemError(f'decimal: {decimal!r} is neither "." nor ","')
        if columns is not None:
            columns = self._checked(columns, vocabulary)
        if sheet is not None and not self.has_sheets:
            raise ProblemError(f"sheet: {self.path} is no workbook, so this key has no meaning; remove it")
        if self.has_arrays:
            self.found = [arrays.array_table(self.data, self.path, columns)]
        elif self.has_sheets:
            self.found = self._in_sheets(vocabulary, columns, decimal, sheet)
        else:
            self.found = self._in_text(vocabulary, columns, decimal)
        for table in self.found:
            table.used, table.renamed = self.used, columns is not None
        return self.found

    def rows(self, vocabulary: Vocabulary, columns: Any = None, decimal: Any = None, sheet: Any = None) -> list[Table]:
        """The same, with a file of arrays cut into tables of vectors."""
        tables = self.tables(vocabulary, columns, decimal, sheet)
        return arrays.in_rows(tables[0], vocabulary) if self.has_arrays else tables

    def _checked(self, columns: Any, vocabulary: Vocabulary) -> list[str]:
        is_list = isinstance(columns, list | tuple) and all(isinstance(name, str) for name in columns)
        if is_list and any(name if self.has_arrays else vocabulary.is_key(Heading(name)) for name in columns):
            return list(columns)
        raise NoHeaderError(
            f"columns: {columns!r} is no list of the file's columns, by headings such as {vocabulary.examples}"
        )

    def _in_text(self, vocabulary: Vocabulary, columns: Any, decimal: Any) -> list[Table]:
        try:
            if is_citi(self.text):
                return citi_tables(self.text, self.path)
            tables = text_tables(self.text, self.path, vocabulary, columns, decimal)
        except ProblemError as error:
            raise self.unread or error from None
        self.text = ""  # a long file's text is larger than its numbers
        return tables

    def _in_sheets(self, vocabulary: Vocabulary, columns: Any, decimal: Any, sheet: Any) -> list[Table]:
        """A sheet without a known header, such as one of notes, is passed over."""
        tables, errors, self.passed_over = [], [], []
        for name, text in workbooks.sheet_texts(self.data, self.path, sheet).items():
            place = f'{self.path}, sheet "{name}"'
            try:
                found = [] if text is None else text_tables(text, place, vocabulary, columns, decimal)
            except NoHeaderError as error:
                errors.append(error)
                found = []
            if not found:
                self.passed_over.append(f"sheet {name}")
            for table in found:
                table.block = f"{name} {table.block}".strip()
            tables += found
        if not tables:
            raise errors[0] if errors else ProblemError(f"{self.path}: the file is empty")
        return tables
