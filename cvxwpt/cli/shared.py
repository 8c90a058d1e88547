"""What the commands share: their options, the checks before any work, and the progress line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import ProblemError, choose
from ..files.atomic import check_writable
from ..files.pictures import check_picture

if TYPE_CHECKING:
    from ..problem.problem import Problem

_QUIET_SECONDS = 10  # between the lines that a log gets

File = Annotated[Path | None, Argument(help="A problem file. Without one: the flat base case at 0 dBW.")]
Method = Annotated[str, Option(help="model-i, model-ii, or a comparison waveform such as best-tone.")]
Solver = Annotated[str | None, Option(help="A CVXPY solver. Default: Clarabel.")]
Surrogate = Annotated[str | None, Option(help="Model II's input power: power-cone, soc or quadratic.")]
Algorithm = Annotated[str | None, Option(help="accelerated (default) or paper.")]
Search = Annotated[bool, Option(help="Search for starting points, or let CVXPY work alone.")]
Seed = Annotated[int | None, Option(help="For the search's random starts.")]
Limit = Annotated[int | None, Option(help="The most subproblems to solve.")]
InputTones = Annotated[int | None, Option(help="For model-i: the generator's tones, if it is wider than the band.")]
Json = Annotated[bool, Option("--json", help="Print the saved form instead of the summary.")]
Plot = Annotated[Path | None, Option(help="Save a picture: .png, .svg or .pdf.")]


def prepare(
    file: Path | None, methods: list[str], options: dict[str, Any], out: Path | None, plots: list[Path | None]
) -> "Problem":
    """Read the problem, and refuse all else that is wrong before the work starts."""
    from ..files.problems.documents import load
    from ..problem.options import METHODS, SIMULATED, Options
    from ..problem.problem import base_case

    problem = load(file) if file else base_case()
    Options.parse(options)
    for method in methods:
        choose("--method", method, METHODS + SIMULATED)
    check_distinct(file, out, *plots)
    if out:
        check_writable(out)
    for plot in filter(None, plots):
        check_picture(plot)
    return problem


def check_distinct(*given: Path | None) -> None:
    """Refuse a file that is named twice, as what is read and as what is written."""
    paths = [path for path in given if path]
    for place, path in enumerate(paths):
        if path.resolve() in map(Path.resolve, paths[:place]):
            raise ProblemError(f"{path}: this file is named twice, so it would be overwritten; choose another name")


@contextmanager
def progress(problem: "Problem") -> Iterator[dict[str, Any]]:
    """The options that show a design's work on standard error: a live line in a terminal, else a line now and then."""
    from time import monotonic

    from rich.console import Console

    from ..report.headline import headline
    from ..report.quantities import si

    name = headline(problem).objective
    console, due = Console(stderr=True, highlight=False), monotonic() + _QUIET_SECONDS
    with console.status("searching for starting points") as status:

        def show_round(line: str) -> None:
            status.update(line)
            if not console.is_terminal:
                console.print(line, soft_wrap=True)

        def show_step(step: Any) -> None:
            nonlocal due
            line = f"subproblem {step.index + 1}: {name} {si(step.objective_value, 'A', 7)}"
            status.update(line)
            if not console.is_terminal and monotonic() > due:
                console.print(line)
                due = monotonic() + _QUIET_SECONDS

        yield {"callback": show_step, "progress": show_round}


def flag_of(name: str) -> str:
    """The option for a key or an argument, such as --sample-rate for sample_rate."""
    return "--" + name.replace("_", "-")


def only_given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in options.items() if value is not None}


def quantity(text: str | None) -> Any:
    """A bare number on the command line is in SI units."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
