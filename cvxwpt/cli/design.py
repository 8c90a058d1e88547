"""`cvxwpt design`, `compare` and `inspect`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ..errors import ProblemError, choose
from ..files.atomic import check_writable

if TYPE_CHECKING:
    from ..problem.problem import Problem

File = Annotated[Path | None, Argument(help="A problem file. Without one: the flat base case at 0 dBW.")]
Method = Annotated[str, Option(help="model-i, model-ii, or a comparison waveform such as no-hpa.")]
Solver = Annotated[str | None, Option(help="A CVXPY solver. Default: Clarabel.")]
Surrogate = Annotated[str | None, Option(help="Model II's input power: power-cone, soc or quadratic.")]
Algorithm = Annotated[str | None, Option(help="accelerated (default) or paper.")]
Search = Annotated[bool, Option(help="Search for starting points, or let CVXPY work alone.")]
Seed = Annotated[int | None, Option(help="For the search's random starts.")]
Limit = Annotated[int | None, Option(help="The most subproblems to solve.")]
Plot = Annotated[Path | None, Option(help="Save a picture: .png, .svg or .pdf.")]


def design(
    file: File = None,
    method: Method = "model-ii",
    solver: Solver = None,
    surrogate: Surrogate = None,
    algorithm: Algorithm = None,
    search: Search = True,
    seed: Seed = None,
    max_iterations: Limit = None,
    tolerance: Annotated[float | None, Option(help="The relative gain below which the iteration ends.")] = None,
    papr_limit: Annotated[str | None, Option(help='For the method papr, such as "3 dB".')] = None,
    exponent: Annotated[float | None, Option(help="For the method scaled-matched.")] = None,
    json: Annotated[bool, Option("--json", help="Print the saved form instead of the summary.")] = False,
    out: Annotated[Path | None, Option(help="Save the design as JSON.")] = None,
    plot: Plot = None,
) -> None:
    """Design the waveform that harvests the most DC."""
    options: dict[str, Any] = {"solver": solver, "surrogate": surrogate, "algorithm": algorithm}
    options |= {"search": search, "seed": seed}
    options |= {
        "max_iterations": max_iterations,
        "tolerance": tolerance,
        "papr_limit": papr_limit,
        "exponent": exponent,
    }
    problem = _prepare(file, [method], options, out, plot)
    from ..api import designer

    with _progress() as callback:
        result = designer.design(problem, method, callback=callback, **options)
    if out:
        result.save(out)
    if plot:
        result.plot(plot)
    print(result.to_json() if json else result)
    raise typer.Exit(int(result.status != "converged"))


def compare(
    file: File = None,
    methods: Annotated[
        list[str] | None, Option("--methods", "--method", help="Separated by commas. Default: all.")
    ] = None,
    solvers: Annotated[list[str] | None, Option("--solvers", "--solver", help='Separated by commas, or "all".')] = None,
    surrogates: Annotated[
        list[str] | None, Option("--surrogates", "--surrogate", help='Separated by commas, or "all".')
    ] = None,
    algorithm: Algorithm = None,
    search: Search = True,
    seed: Seed = None,
    max_iterations: Limit = None,
    json: Annotated[bool, Option("--json", help="Print the table as a JSON list of rows.")] = False,
    plot: Plot = None,
) -> None:
    """Put methods, or solvers and surrogates, side by side."""
    methods, solvers, surrogates = _split(methods), _split(solvers), _split(surrogates)
    options = {"algorithm": algorithm, "search": search, "seed": seed, "max_iterations": max_iterations}
    problem = _prepare(file, methods or [], options, None, plot)
    from pandas import DataFrame

    from ..api.comparison import contest
    from ..convex.solvers import capable
    from ..problem.options import SURROGATES

    solvers = list(capable()) if solvers == ["all"] else solvers
    surrogates = list(SURROGATES) if surrogates == ["all"] else surrogates
    with _progress() as callback:
        entries = list(contest(problem, methods, solvers, surrogates, options | {"callback": callback}))
    table, results = DataFrame([row for row, _ in entries]), [result for _, result in entries if result]
    if plot and results:
        from ..report.design import plot_design

        plot_design(results, plot)
    print(table.to_json(orient="records", double_precision=15) if json else _shown(table, bool(solvers or surrogates)))
    raise typer.Exit(int(not results or any(result.status != "converged" for result in results)))


def inspect(
    file: File = None,
    method: Method = "model-ii",
    iteration: Annotated[int, Option(help="The row of the history; -1 is the last.")] = -1,
    solver: Solver = None,
    surrogate: Surrogate = None,
    algorithm: Algorithm = None,
    search: Search = True,
    latex: Annotated[bool, Option("--latex", help="Print it as LaTeX.")] = False,
    export: Annotated[Path | None, Option(help="Save its conic data as JSON.")] = None,
) -> None:
    """Run a design, and print one of its convex subproblems."""
    options = {"solver": solver, "surrogate": surrogate, "algorithm": algorithm, "search": search}
    problem = _prepare(file, [method], options, export, None)
    from ..api import designer

    with _progress() as callback:
        result = designer.design(problem, method, callback=callback, **options)
    subproblem = result.subproblem(iteration)
    if export:
        subproblem.export(export)
    print(subproblem.latex() if latex else subproblem)
    raise typer.Exit(int(result.status != "converged"))


def _prepare(
    file: Path | None, methods: list[str], options: dict[str, Any], out: Path | None, plot: Path | None
) -> "Problem":
    """Read the problem, and refuse all else that is wrong before the work starts."""
    from ..files.problems.documents import load
    from ..problem.options import METHODS, Options
    from ..problem.problem import base_case

    problem = load(file) if file else base_case()
    Options.parse(options)
    for method in methods:
        choose("--method", method, METHODS)
    paths = [path.resolve() for path in (file, out, plot) if path]
    if len(set(paths)) < len(paths):
        raise ProblemError(f"{out or plot}: this file is named twice, so it would be overwritten; choose another name")
    if out:
        check_writable(out)
    if plot:
        from ..report.style import check_picture

        check_picture(plot)
    return problem


@contextmanager
def _progress() -> Iterator[Callable[[Any], None]]:
    """Show the work on standard error: a live line in a terminal, else a line every ten seconds."""
    from time import monotonic

    from rich.console import Console

    console, due = Console(stderr=True, highlight=False), monotonic() + 10
    with console.status("searching for starting points") as status:

        def show(step: Any) -> None:
            nonlocal due
            line = f"subproblem {step.index + 1}: z_DC {step.z_dc:.6e} A"
            status.update(line)
            if not console.is_terminal and monotonic() > due:
                console.print(line)
                due = monotonic() + 10

        yield show


def _split(given: list[str] | None) -> list[str] | None:
    return [name.strip() for each in given for name in each.split(",")] if given else None


def _shown(table: Any, solvers: bool) -> str:
    if solvers:
        columns = ["solver", "surrogate", "status", "z_dc", "solves", "compile_time", "solve_time", "total_time"]
    else:
        columns = ["status", "z_dc", "input_power", "transmit_power", "filtered_power", "obo_db", "pe", "transmit_papr"]
    shown = table.reindex(columns=["method", *columns]).fillna(float("nan"))
    formats = {"z_dc": "{:.6e}".format, "filtered_power": "{:.4f}".format}
    text = shown.to_string(index=False, na_rep="-", float_format="{:.3f}".format, formatters=formats)
    units = (
        "z_dc in amperes, times in seconds" if solvers else "z_dc in amperes, powers in watts, envelope PAPR as a ratio"
    )
    notes = dict.fromkeys(f"{row.method}: {row.note}" for row in table.itertuples() if row.note)
    return "\n".join([text, units, *notes])
