"""DataFrames that hold plain numbers in SI units, and display them with prefixes and significant digits."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any, ClassVar

from pandas import DataFrame, Series, isna, option_context
from pandas.api.types import is_float_dtype

from .quantities import MISSING, significant, wrapped
from .summary import NO_MATHEMATICS

Writer = Callable[[float], str]
_DIGITS = 7  # of a column whose unit is unknown: as many as pandas would show


class Table(DataFrame):
    """A DataFrame that differs from any other only in how it is displayed."""

    _metadata: ClassVar[list[str]] = ["texts", "excerpt"]  # pandas hands these on to a selection or a copy
    texts: Mapping[str, Mapping[float, str]] = {}
    excerpt: tuple[DataFrame, Sequence[str], Sequence[str]] | None = None

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def _written(self, column: Series) -> Any:
        if not is_float_dtype(column):
            return column.astype(object).where(column.notna(), MISSING).to_numpy()
        texts = self.texts.get(column.name, {})
        if not all(value in texts for value in column.dropna()):  # the user has worked on it, so its unit is unknown
            texts = {value: significant(value, _DIGITS) for value in column.dropna()}
        return [MISSING if isna(value) else texts[value] for value in column]

    def _displayed(self) -> tuple[DataFrame, Sequence[str]]:
        """The cells as text, and the lines that go below them."""
        cells = DataFrame({place: self._written(column) for place, (_, column) in enumerate(self.items())}, self.index)
        cells.columns = self.columns
        if self.excerpt is None or not self.excerpt[0].equals(self):
            return cells, []
        _, columns, below = self.excerpt
        further = ", ".join(name for name in self.columns if name not in columns)
        return cells[list(columns)], [*below, f"Further columns: {further}."]

    def __repr__(self) -> str:
        cells, below = self._displayed()
        if not below:
            return repr(cells)
        with option_context("display.max_columns", None):
            return "\n".join([repr(cells), *map(wrapped, below)])

    def _repr_html_(self) -> str | None:
        cells, below = self._displayed()
        table = cells._repr_html_()
        lines = "".join(f"<p>{escape(line)}</p>" for line in below)
        return table and f"<div {NO_MATHEMATICS}>{table}{lines}</div>"


def readable(
    frame: DataFrame, writers: Mapping[str, Writer], columns: Sequence[str] = (), below: Sequence[str] = ()
) -> DataFrame:
    """The same numbers, each column displayed by its writer for as long as it holds these numbers.

    With `columns`, the table as it is now displays only those, and then the lines `below`.
    """
    table = Table(frame)
    table.texts = {
        name: {value: write(value) for value in frame[name].dropna()}
        for name, write in writers.items()
        if name in frame
    }
    table.excerpt = (frame.copy(), columns, below) if columns else None
    return table


def displayed(table: DataFrame) -> DataFrame:
    """The cells of what `readable` returned, as text."""
    return DataFrame({name: table._written(table[name]) for name in table}, table.index)
