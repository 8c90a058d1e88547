"""The entry point of studies."""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from .. import units
from ..comparisons.own_method import Methods
from ..errors import DesignWarning, ProblemError, flag
from ..files.atomic import PathLike
from ..problem.problem import Problem
from ..report.quantities import tally
from .document import read_study
from .folder import recording
from .outcome import Study
from .plan import Plan, make_plan
from .task import FINISHED, Row
from .workers import workers


def study(
    problem: Problem | PathLike,
    sweep: Mapping[str, Any] | None = None,
    *,
    methods: Methods | None = None,
    realizations: int | None = None,
    seed: int | None = None,
    together: Sequence[Sequence[str]] | None = None,
    options: Mapping[str, Any] | None = None,
    estimate_error: units.Quantity | None = None,
    bound: bool | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: bool = True,
) -> Study:
    """Design with each method, at each point of a grid, on each of the same channel draws.

    Args:
        problem: A Problem, or a problem file, whose [study] table gives the arguments that are left out here.
        sweep: A list of values for each key of a problem file ("band.tones"), option of `design` ("papr_limit") or
            "estimate_error". A power may follow another: {"follows": "power.transmit", "offset": "2 dB"}.
            "channel", "amplifier" and "harvester" take whole objects, in a list or by name.
        methods: Names of methods (default "model-ii"), or functions of your own from a problem to input weights.
            A dictionary such as {"mine": function} names them.
        realizations: The number of draws; default 1.
        seed: Replaces the seed of a channel that fades.
        together: Lists of swept keys that step together, rather than make a grid.
        options: Options of `design`, for every point.
        estimate_error: Design on a noisy estimate and judge on the true channel. It is the error's power over the
            channel's, as a ratio or "-10 dB".
        bound: Add the columns `bound` and `gap`, from a proof for each row as `cvxwpt.bound` gives it.
        out: A folder that keeps rows as they finish. The same call resumes it, also with more realizations.
        jobs: Processes on this machine; -1 for one on each core.
        scheduler: A Dask client, or a scheduler's address, to run on instead.
        progress: Show a bar with the time remaining.

    Ctrl-C raises KeyboardInterrupt when `out` has the rows; without a folder it returns them, with a warning.
    """
    given: dict[str, Any] = {"sweep": sweep, "methods": methods, "realizations": realizations, "seed": seed}
    given |= {"together": together, "options": options, "estimate_error": estimate_error, "bound": bound}
    arguments = {name: value for name, value in given.items() if value is not None}
    base = Path()  # of the files that a sweep names
    if isinstance(problem, str | os.PathLike):
        base = Path(problem).parent
        problem, from_file = read_study(problem)
        if not from_file and not arguments:
            raise ProblemError('study: the file has no such table; add [study], with methods = ["model-ii"] below it')
        arguments = from_file | arguments
    if not isinstance(problem, Problem):
        raise ProblemError(f"problem: expected a cvxwpt.Problem or a problem file, not this {type(problem).__name__}")
    if out is not None and (not isinstance(out, str | os.PathLike) or not str(out)):
        raise ProblemError(f"out: {out!r} is not the name of a folder")
    plan, progress = make_plan(problem, base, **arguments), flag("progress", progress)
    with ExitStack() as stack:
        run = stack.enter_context(workers(jobs, scheduler))
        rows, add = _in_memory() if out is None else stack.enter_context(recording(out, plan, run))
        advance = stack.enter_context(_bar(len(rows), len(plan), progress))
        try:
            if len(rows) < len(plan):
                with closing(run(plan.task(index) for index in range(len(plan)) if index not in rows)) as finished:
                    for row in finished:
                        add(row)
                        advance()
        except KeyboardInterrupt:
            if out is not None:
                raise
    outcome = Study(plan, rows)
    for message in _cautions(plan, rows, outcome.statuses):
        warnings.warn(message, DesignWarning, stacklevel=2)
    return outcome


def _cautions(plan: Plan, rows: dict[int, Row], statuses: dict[str, int]) -> Iterator[str]:
    if others := {status: number for status, number in statuses.items() if status not in FINISHED}:
        failures = (rows[index].notes for index in sorted(rows) if rows[index].status == "failed")
        first = f". The first failure: {next(failures)}" if "failed" in statuses else ""
        yield f"of {len(plan)} designs, not all converged: {tally(others)}; see the table's status and notes{first}"
    broken = Counter(plan.locate(row.row)[2] for row in rows.values() if row.figures and not row.feasible)
    for name in (name for name in plan.own if broken[name]):
        yield (
            f'the method "{name}" exceeds a budget or a limit in {broken[name]} of its rows, which flatters its mean; '
            "see the table's feasible and notes"
        )


def _in_memory() -> tuple[dict[int, Row], Callable[[Row], None]]:
    rows: dict[int, Row] = {}
    return rows, lambda row: rows.update({row.row: row})


@contextmanager
def _bar(done: int, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    parts = BarColumn(), MofNCompleteColumn(), "designs,", TimeElapsedColumn(), "gone,", TimeRemainingColumn(), "left"
    with Progress(*parts, console=Console(stderr=True), refresh_per_second=2, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
