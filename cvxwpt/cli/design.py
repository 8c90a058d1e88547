"""`cvxwpt design`, `compare` and `inspect`."""

import sys
import warnings
from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ..errors import DesignWarning
from ..files.pictures import save_figure
from .shared import (
    Algorithm,
    File,
    InputTones,
    Json,
    Limit,
    Method,
    Plot,
    Search,
    Seed,
    Solver,
    Surrogate,
    prepare,
    progress,
)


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
    json: Json = False,
    out: Annotated[Path | None, Option(help="Save the design as JSON.")] = None,
    plot: Plot = None,
    input_tones: InputTones = None,
    plot_spectrum: Annotated[Path | None, Option(help="Save a picture of the spectrum before the filter.")] = None,
    plot_pattern: Annotated[Path | None, Option(help="Save a picture of the EIRP by direction.")] = None,
    certify: Annotated[bool, Option("--certify", help="Prove how near the global optimum the design is.")] = False,
) -> None:
    """Design the waveform that harvests the most DC."""
    options: dict[str, Any] = {"solver": solver, "surrogate": surrogate, "algorithm": algorithm}
    options |= {"search": search, "seed": seed, "max_iterations": max_iterations, "tolerance": tolerance}
    options |= {"papr_limit": papr_limit, "exponent": exponent, "input_tones": input_tones}
    problem = prepare(file, [method], options, out, [plot, plot_spectrum, plot_pattern])
    from ..api import designer
    from ..api.bounding import bound, check_boundable
    from ..api.result import antenna_array

    if certify:
        check_boundable(problem)
    if plot_pattern:
        antenna_array(problem)
    with progress(problem) as showing:
        result = designer.design(problem, method, **options | showing)
    if out:
        result.save(out)
    for path, draw in (plot, result.plot), (plot_spectrum, result.plot_spectrum), (plot_pattern, result.plot_pattern):
        if path:
            draw(path)
    print(result.to_json() if json else result, flush=True)
    if certify and result.status != "interrupted":
        print(bound(result), file=sys.stderr if json else sys.stdout)  # the JSON stays a saved design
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
    search: Annotated[
        bool | None, Option(help="Search for starting points. Default: yes, unless solvers or surrogates are compared.")
    ] = None,
    seed: Seed = None,
    max_iterations: Limit = None,
    json: Annotated[bool, Option("--json", help="Print every column, as a JSON list of rows.")] = False,
    plot: Plot = None,
    input_tones: Annotated[
        list[str] | None, Option(help="For model-i: the generator's tones, separated by commas. Each gives a row.")
    ] = None,
    readings: Annotated[int | None, Option(help="For learned and codebook: the sensor's. Default: 64.")] = None,
) -> None:
    """Put methods, or solvers and surrogates, side by side."""
    methods, solvers, surrogates = _split(methods), _split(solvers), _split(surrogates)
    options: dict[str, Any] = {"algorithm": algorithm, "search": search, "seed": seed, "max_iterations": max_iterations}
    problem = prepare(file, methods or [], options, None, [plot])
    widths = [int(each) if each.isdecimal() else each for each in _split(input_tones) or []] or None
    from ..api.result import record_of
    from ..comparisons.comparison import contest
    from ..convex.solvers import capable
    from ..problem.options import SURROGATES

    solvers = list(capable()) if solvers == ["all"] else solvers
    surrogates = list(SURROGATES) if surrogates == ["all"] else surrogates
    with progress(problem) as showing, warnings.catch_warnings():
        if not json:
            warnings.simplefilter("ignore", DesignWarning)  # the table gives each of them once
        options |= showing | {"input_tones": widths, "readings": readings}
        ranking, results = contest(problem, methods, solvers, surrogates, options)
    ranked = {ranking.names[index]: result for index in ranking.order() if (result := results[index])}
    if plot and ranked:
        from ..report.design import plot_comparison

        save_figure(plot_comparison({name: record_of(each) for name, each in ranked.items()}, ranking.race), plot)
    print(_as_json(ranking.rows) if json else ranking.text())
    raise typer.Exit(int(not ranked or any(result.status != "converged" for result in ranked.values())))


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
    problem = prepare(file, [method], options, export, [])
    from ..api import designer

    with progress(problem) as showing:
        result = designer.design(problem, method, **options | showing)
    subproblem = result.subproblem(iteration)
    if export:
        subproblem.export(export)
    print(subproblem.latex() if latex else subproblem)
    raise typer.Exit(int(result.status != "converged"))


def _split(given: list[str] | None) -> list[str] | None:
    return [name.strip() for each in given for name in each.split(",")] if given else None


def _as_json(data: Any) -> str:
    from ..files.problems.saved import encode

    return dumps(encode(data), allow_nan=False)
