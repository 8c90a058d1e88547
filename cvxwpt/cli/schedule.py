"""`cvxwpt schedule`: the shares of time among several waveforms and silence."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ..errors import ProblemError
from .shared import File, InputTones, Json, Plot, Seed, Solver, flag_of, prepare, quantity

_ARGUMENT = re.compile(r"\b(mean_supply|mean_transmit_power|max_designs)\b")  # that a refusal may name


def schedule(
    file: File = None,
    method: Annotated[str, Option(help="model-i, model-ii, ideal or best-tone.")] = "model-ii",
    mean_supply: Annotated[str | None, Option(help='The most supply power in the mean, such as "0.5 W".')] = None,
    mean_transmit_power: Annotated[str | None, Option(help="Or the most transmit power in the mean.")] = None,
    max_designs: Annotated[int | None, Option(help="Default: ten for each receiver, and at least 15.")] = None,
    solver: Solver = None,
    seed: Seed = None,
    input_tones: InputTones = None,
    json: Json = False,
    out: Annotated[Path | None, Option(help="Save the schedule as JSON, which `cvxwpt export` takes.")] = None,
    plot: Plot = None,
) -> None:
    """Share the time among several waveforms and silence: for the weakest receiver, or within a mean power."""
    options: dict[str, Any] = {"solver": solver, "seed": seed, "input_tones": input_tones}
    problem = prepare(file, [method], options, out, [plot])
    from ..schedules import planner

    options |= {"mean_supply": quantity(mean_supply), "mean_transmit_power": quantity(mean_transmit_power)}
    try:
        plan = planner.schedule(problem, method, max_designs=max_designs, progress=True, **options)
    except ProblemError as error:
        raise ProblemError(_ARGUMENT.sub(lambda name: flag_of(name[0]), str(error))) from None
    if out:
        plan.save(out)
    if plot:
        plan.plot(plot)
    print(plan.to_json() if json else plan)
    raise typer.Exit(int(plan.status != "converged"))
