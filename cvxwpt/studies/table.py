"""The columns of a study's table, which results.csv shares."""

from typing import Any

from .plan import Plan
from .task import Row


def columns(plan: Plan) -> list[str]:
    """The header."""
    return ["method", "realization", *plan.points[0].cells, "status", "feasible", *plan.figures, "notes"]


def record(plan: Plan, row: Row) -> list[Any]:
    """A row's values under that header."""
    realization, point, method = plan.locate(row.row)
    figures = map(row.figure, plan.figures)
    return [method, realization, *point.cells.values(), row.status, row.feasible, *figures, row.notes]
