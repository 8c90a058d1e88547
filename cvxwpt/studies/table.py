"""The columns of a study's table, which results.csv shares."""

import csv
import io
import re
from typing import Any

from .plan import Plan
from .task import Row

# Control characters but the tab and the line ends, which quotes protect; other line separators; and the lone
# surrogates of a file name in another encoding, which UTF-8 cannot hold.
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def columns(plan: Plan) -> list[str]:
    """The header."""
    return ["method", "realization", *plan.points[0].cells, "status", "feasible", *plan.figures, "notes"]


def record(plan: Plan, row: Row) -> list[Any]:
    """A row's values under that header."""
    realization, point, method = plan.locate(row.row)
    figures = map(row.figure, plan.figures)
    return [method, realization, *point.cells.values(), row.status, row.feasible, *figures, row.notes]


def csv_line(values: list[Any]) -> str:
    """One record of results.csv."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_inert, values))  # it quotes only the line ends named here
    return line.getvalue().removesuffix("\r\n") + "\n"


def _inert(value: Any) -> Any:
    """A cell that no spreadsheet takes for a formula, even one that splits lines at semicolons or tabs."""
    if not isinstance(value, str):
        return "" if value != value else value  # NaN
    printable = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], value)
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@])", r"\1'", printable)
