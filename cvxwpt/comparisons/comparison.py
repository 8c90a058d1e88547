"""Methods, solvers and surrogates side by side."""

import math
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

from pandas import DataFrame

from ..api.result import Result
from ..convex.solvers import UnusableSolverError
from ..errors import DesignWarning, ProblemError, choose
from ..learning.simulated import check, design
from ..problem.options import SURROGATES, Options
from ..problem.problem import Problem
from ..report.board import PARTS, parts_of
from ..report.headline import headline
from ..report.ranking import Ranking
from ..report.summary import advice
from ..scp.methods import METHODS
from .own_method import Methods, OwnMethod, named_methods
from .rehearsal import rehearse

# Programs may read columns by their places, so new ones go last.
_COLUMNS = (
    *("method", "solver", "surrogate", "status", "feasible", "z_dc", "objective_value", "input_power"),
    *("transmit_power", "filtered_power", "obo_db", "pe", "transmit_papr", "solves", "compile_time", "solve_time"),
    *("total_time", "note", "dc_power", "dc_voltage", "gain", "gain_over", "received_power", "efficiency", "eirp"),
    *("leakage", "dc_supply", "input_tones", "gain_over_best_tone", "stored_power", "start_margin_db"),
    *("least_dc_power", "supply_power", "pte", *PARTS),
)
_COMMON_SURROGATE = "quadratic"  # the one that every solver and every amplifier takes
Names = str | Iterable[str] | None


def compare(
    problem: Problem, methods: Methods | None = None, *, solvers: Names = None, surrogates: Names = None, **options: Any
) -> DataFrame:
    """Design with each method, solver and surrogate, and tabulate status, figures, solves and seconds.

    The table holds plain numbers in SI units, in the order asked for. A gain is the share by which a row's z_DC (for
    the paper's harvester), DC or stored power (for any other), or objective (with several receivers) is higher. The one
    that is shown, `gain_over_best_tone`, is over the best steady tone, which is designed even if it has no row. `gain`
    is over the row `gain_over`: "best-tone" if it is there, or else "single-tone", or else the weakest feasible row.

    Args:
        problem: What to design for.
        methods: Names, and functions from a problem to input weights. A function that raises gives a row with the
            status "failed". Default: all that suit the problem, or Model II if `solvers` or `surrogates` are given.
        solvers, surrogates: With more than one of either, each gets the same work unless you say otherwise: the
            search is off, all begin at one start, and all solvers get the surrogate "quadratic". A solver that cannot
            take its surrogate, or lacks a licence, gives a row with the status "unsuitable" and the reason as `note`.
            Each design is rehearsed before it is timed, so the times leave out what a process does only once.
        **options: Those of `design`. `input_tones` applies to "model-i" alone, and a list gives a row for each value.
            "learned" and "codebook" take `readings` (default 64), `reading_noise` (0.01) and `delay_spread` ("100 ns").
    """
    return contest(problem, methods, solvers, surrogates, options)[0].frame()


@dataclass(frozen=True)
class _Entry:
    """One row to be. `choices` are the options in which it may differ from the others."""

    method: str
    own: OwnMethod | None
    choices: dict[str, Any]


def contest(
    problem: Problem, methods: Methods | None, solvers: Names, surrogates: Names, options: dict[str, Any]
) -> tuple[Ranking, list[Result | None]]:
    """The rows of `compare`, and their results. Everything is checked before the first design; Ctrl-C ends them."""
    options = {name: value for name, value in options.items() if value is not None}
    widths = _listed("input_tones", options.pop("input_tones", None))
    solvers, forms = _listed("solvers", solvers), _listed("surrogates", surrogates)
    race = len(solvers) > 1 or len(forms) > 1
    if race:  # the search would leave each solver one solve, at the optimum
        options.setdefault("search", False)
    if len(solvers) > 1 and Options.parse(options).algorithm != "paper":
        options.setdefault("surrogate", _COMMON_SURROGATE)
    if methods is None:
        methods = "model-ii" if solvers or forms else _suitable(problem, Options.parse(options))
    entries = _entries(problem, _named(methods), solvers, forms, widths, options)

    rows, notes, results = [], [], []
    for entry in entries:
        row, said, result = _run(problem, entry, options | entry.choices, race)
        rows.append(dict.fromkeys(_COLUMNS, math.nan) | row | {"note": " ".join(said)})
        step = advice(row["status"])
        notes.append([*said, f"It ended {row['status']}; {step}."] if step else said)
        results.append(result)
        if row["status"] == "interrupted":
            break
    names = _names(entries)[: len(rows)]
    figure = headline(problem).figure
    tone = None if race else _best_tone(problem, rows, options)
    if tone and tone[figure] > 0:
        rows = [row | {"gain_over_best_tone": row[figure] / tone[figure] - 1} for row in rows]
    return Ranking(problem, _with_gains(rows, names, figure), names, notes, race, tone), results


def _best_tone(problem: Problem, rows: list[dict[str, Any]], options: dict[str, Any]) -> dict[str, Any] | None:
    """The baseline's row. There is none after Ctrl-C, or beside a user's own terms, which it would not keep."""
    if rows[-1]["status"] == "interrupted" or options.keys() & {"constraints", "penalty"}:
        return None
    tone = next((row for row in rows if row["method"] == "best-tone"), None)
    if tone is None:
        with warnings.catch_warnings(action="ignore", category=DesignWarning):  # nobody asked for this design
            tone = _run(problem, _Entry("best-tone", None, {}), {"progress": False}, race=False)[0]
    return tone if tone["feasible"] else None


def _entries(
    problem: Problem,
    methods: list[tuple[str, OwnMethod | None]],
    solvers: list[str],
    forms: list[Any],
    widths: list[Any],
    options: dict[str, Any],
) -> list[_Entry]:
    given, forms = Options.parse(options), [choose("surrogate", each, SURROGATES) for each in forms]
    if widths and "model-i" not in dict(methods):
        raise ProblemError('input_tones: only "model-i" takes it; add that to the methods')
    entries = []
    for method, own in methods:
        if own:
            check(problem, "uniform")  # that `problem` is one
            entries.append(_Entry(method, own, {}))
            continue
        its_widths = widths if method == "model-i" and widths else [None]
        its_forms = forms if method == "model-ii" and forms else [given.surrogate]
        for solver, width in product(solvers or [given.solver], its_widths):
            choices: dict[str, Any] = {"solver": solver} | ({} if width is None else {"input_tones": width})
            with suppress(UnusableSolverError):  # its row says so
                check(problem, method, **options | choices | {"surrogate": None})
            for form in its_forms:
                entries.append(_Entry(method, None, choices | {"solver": solver.strip().upper(), "surrogate": form}))
    return entries


def _run(
    problem: Problem, entry: _Entry, options: dict[str, Any], race: bool
) -> tuple[dict[str, Any], list[str], Result | None]:
    """An entry's row, its notes, and its result if it has one."""
    row = {"method": entry.method, "solver": None, "surrogate": None, "feasible": False, "solves": 0} | entry.choices
    if not entry.own:
        try:
            check(problem, entry.method, **options)
        except ProblemError as error:
            return row | {"status": "unsuitable"}, [str(error)], None
    try:
        if race and not entry.own:
            rehearse(problem, entry.method, options)
        began = time.perf_counter()
        result = entry.own.result(problem) if entry.own else design(problem, entry.method, **options)
    except KeyboardInterrupt:
        return row | {"status": "interrupted"}, [], None
    except ProblemError as error:
        if not entry.own:
            raise
        return row | {"status": "failed"}, [str(error)], None
    seconds, history = time.perf_counter() - began, result.history
    row |= {name: value for name, value in result.figures.items() if name in _COLUMNS} | parts_of(result.problem)
    row |= {"solver": next(iter(history.solver), None), "surrogate": result.surrogate, "solves": len(history)}
    row |= {name: float(history[name].sum()) for name in ("compile_time", "solve_time")} | {"total_time": seconds}
    row |= {"status": result.status, "feasible": result.feasible, "input_tones": result.input_weights.shape[1]}
    return row, list(result.notes), result


def _names(entries: list[_Entry]) -> list[str]:
    """For each row, what tells it from the others: its method, and the choices that differ within that method."""
    names, alone = [], len({entry.method for entry in entries}) == 1
    for entry in entries:
        rivals = [each.choices for each in entries if each.method == entry.method]
        differing = [
            f"{value} input tones" if option == "input_tones" else value
            for option, value in entry.choices.items()
            if any(rival[option] != value for rival in rivals)
        ]
        only_solvers = alone and differing and "input_tones" not in entry.choices
        names.append(" ".join(differing if only_solvers else [entry.method, *differing]))
    return names


def _with_gains(rows: list[dict[str, Any]], names: list[str], figure: str) -> list[dict[str, Any]]:
    usable = [index for index, row in enumerate(rows) if row["feasible"] and row[figure] > 0]
    if not usable or len(rows) == 1:
        return [row | {"gain_over": None} for row in rows]
    rank = {"best-tone": 0, "single-tone": 1}
    base = min(usable, key=lambda index: (rank.get(rows[index]["method"], 2), rows[index][figure]))
    return [row | {"gain": row[figure] / rows[base][figure] - 1, "gain_over": names[base]} for row in rows]


def _named(methods: Methods) -> list[tuple[str, OwnMethod | None]]:
    """A name of ours may come twice, as for timing it again; two functions may not share a name."""
    given = [methods] if isinstance(methods, str | Mapping) or not isinstance(methods, Iterable) else list(methods)
    named_methods(
        "methods", [each for each in given if not isinstance(each, str)] or given[:1]
    )  # only for its refusals
    return [pair for each in given for pair in named_methods("methods", each).items()]


def _suitable(problem: Problem, options: Options) -> list[str]:
    several = isinstance(problem, Problem) and problem.receivers > 1
    modelled = options.constraints or options.penalty
    return [
        name
        for name, method in METHODS.items()
        if not (several and method.one_receiver) and (method.constrainable or not modelled)
    ]


def _listed(name: str, given: Any) -> list[Any]:
    if given is None:
        return []
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ProblemError(f"{name}: the list is empty")
    return values
