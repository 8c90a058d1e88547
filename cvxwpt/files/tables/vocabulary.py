"""What a reader knows of headings: how to find its table in a file, and what to advise where there is none."""

from collections.abc import Callable
from typing import NamedTuple

from ...errors import ProblemError
from .headings import IsKey
from .table import Table, quoted


class NoHeaderError(ProblemError):
    """The file holds no table that the reader knows."""


class Vocabulary(NamedTuple):
    """A table is the reader's if it has a heading that `is_key`. `examples` are the headings to tell the user of.

    `propose` names a table's columns where their numbers bear that out. Among arrays, a lone number that `is_setting`
    holds for every row.
    """

    is_key: IsKey
    examples: str = ""
    propose: Callable[[Table], list[str] | None] = lambda table: None
    is_setting: IsKey = lambda heading: False

    def advice(self, table: Table) -> str:
        """How to name a table's columns."""
        if proposed := self.propose(table):
            return f"name them in order; by their numbers, they may be columns = [{quoted(proposed, len(proposed))}]"
        size = len(table.names)
        return f'name all {size} in order with `columns`, by headings such as {self.examples}; "" leaves one out'
