"""`cvxwpt solve`: the value of a key at which a figure meets a target."""

from json import dumps, loads
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import ProblemError, unknown
from .shared import InputTones, Plot, Seed, Solver, prepare, quantity


def solve(
    file: Annotated[Path, Argument(help="A problem file. Its table [solve] gives what is left out here.")],
    key: Annotated[str | None, Option("--for", "--key", help="The key to solve for, such as channel.distance.")] = None,
    target: Annotated[str | None, Option(help='A figure and its value, such as "dc_voltage=1 V".')] = None,
    method: Annotated[str | None, Option(help="model-i, model-ii (default), or one such as single-tone.")] = None,
    between: Annotated[tuple[str, str] | None, Option(help='The range to search, such as "1 m" "20 m".')] = None,
    solver: Solver = None,
    seed: Seed = None,
    input_tones: InputTones = None,
    json: Annotated[bool, Option("--json", help="Print the value and the saved form of its design.")] = False,
    out: Annotated[Path | None, Option(help="Save the design at that value as JSON.")] = None,
    plot: Plot = None,
) -> None:
    """Find the greatest distance, the least power, or any other value at which a figure meets a target."""
    from ..files.problems.documents import read_document

    asked = _table(read_document(file).get("solve", {}))
    if target is not None:
        figure, _, value = target.partition("=")
        asked["target"] = {figure.strip(): quantity(value.strip())}
    key, method = key or asked.get("key"), method or asked.get("method", "model-ii")
    if not key or not asked["target"] or "" in asked["target"].values():
        raise ProblemError('solve: say what to find, as in --for channel.distance --target "dc_voltage=1 V"')
    options = {"solver": solver, "seed": seed, "input_tones": input_tones}
    problem = prepare(file, [method], options, out, [plot])
    from ..inverse.questions import solve_for, value_text

    ends: Any = asked.get("between") if key == asked.get("key") else None  # the file's range is for the file's key
    if between:
        ends = [quantity(each) for each in between]
    found, result = solve_for(problem, key, method, between=ends, progress=True, **asked["target"] | options)
    if out:
        result.save(out)
    if plot:
        result.plot(plot)
    if json:
        print(dumps({"key": key, "value": found, "design": loads(result.to_json())}))
    else:
        print(f"{key} = {value_text(problem, key, found)}\n{result}")
    raise typer.Exit(int(result.status != "converged"))


def _table(given: Any) -> dict[str, Any]:
    """The file's [solve]. Any key that is not its own is a figure with its target."""
    from ..report.record import FIGURES

    if not isinstance(given, dict):
        raise ProblemError("solve: expected one table, written [solve] with its keys on the lines below")
    for name in given.keys() - {"key", "method", "between", *FIGURES}:
        raise unknown(f"solve.{name}", name, ["key", "method", "between", *FIGURES])
    return given | {"target": {name: value for name, value in given.items() if name in FIGURES}}
