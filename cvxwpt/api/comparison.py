"""Methods, solvers and surrogates side by side."""

import time
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

from pandas import DataFrame

from ..errors import ProblemError, choose
from ..problem.options import SURROGATES, Options
from ..problem.problem import Problem
from ..scp.methods import METHODS
from .designer import check, design
from .result import Result

_FIGURES = (
    "z_dc",
    "objective_value",
    "input_power",
    "transmit_power",
    "filtered_power",
    "obo_db",
    "pe",
    "transmit_papr",
)
Names = str | Iterable[str] | None


def compare(
    problem: Problem, methods: Names = None, *, solvers: Names = None, surrogates: Names = None, **options: Any
) -> DataFrame:
    """Design with each method, solver and surrogate, and tabulate status, figures, solves and seconds.

    Without `methods` it takes all that suit the problem, or Model II alone if `solvers` or `surrogates` are given.
    A solver that cannot take a surrogate gives a row with the status "unsuitable" and the reason as its `note`.
    `options` are those of `design`.
    """
    return DataFrame([row for row, _ in contest(problem, methods, solvers, surrogates, options)])


def contest(
    problem: Problem, methods: Names, solvers: Names, surrogates: Names, options: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], Result | None]]:
    """Each row of `compare` with its result. Everything is checked before the first design; Ctrl-C ends the table."""
    given = Options.parse(options)
    if methods is None:
        methods = _suitable(problem, given) if solvers is None and surrogates is None else "model-ii"
    entries: list[tuple[str, str, str | None]] = []
    for method, solver in product(_listed("methods", methods), _listed("solvers", solvers) or [given.solver]):
        method = choose("method", method, METHODS)
        check(problem, method, **options | {"solver": solver})
        forms: list[str | None] = [choose("surrogate", each, SURROGATES) for each in _listed("surrogates", surrogates)]
        entries += [
            (method, solver.upper(), form) for form in (forms if method == "model-ii" else []) or [given.surrogate]
        ]
    for method, solver, surrogate in entries:
        row: dict[str, Any] = {"method": method, "solver": solver, "surrogate": surrogate}
        chosen = options | {"solver": solver, "surrogate": surrogate}
        try:
            check(problem, method, **chosen)
        except ProblemError as error:
            yield (
                row
                | {"status": "unsuitable", "feasible": False}
                | dict.fromkeys(_FIGURES)
                | {"solves": 0, "note": str(error)},
                None,
            )
            continue
        began = time.perf_counter()
        result = design(problem, method, **chosen)
        seconds, history = time.perf_counter() - began, result.history
        row |= {"solver": next(iter(history.solver), None), "surrogate": result.surrogate, "status": result.status}
        row |= {"feasible": result.feasible} | {name: result.figures[name] for name in _FIGURES}
        row |= {"solves": len(history)} | {name: float(history[name].sum()) for name in ("compile_time", "solve_time")}
        yield row | {"total_time": seconds, "note": " ".join(result.notes)}, result
        if result.status == "interrupted":
            return


def _suitable(problem: Problem, options: Options) -> list[str]:
    several = isinstance(problem, Problem) and problem.receivers > 1
    return [
        name
        for name, method in METHODS.items()
        if not (several and method.one_receiver) and (method.constrainable or not options.constraints)
    ]


def _listed(name: str, given: Names) -> list[str]:
    names = [] if given is None else [given] if isinstance(given, str) else list(given)
    if given is not None and not names:
        raise ProblemError(f"{name}: the list is empty")
    return names
