"""`cvxwpt fit`: the [amplifier] table of a problem file, from a power sweep."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ..errors import ProblemError

_KEY = re.compile(r"\b(sweep|power_unit|phase_unit|decimal|columns) = ")


def fit(
    file: Annotated[Path, typer.Argument(help="A table of input and output levels, and optionally phases.")],
    model: Annotated[str, typer.Option(help="rapp, rapp-am-pm, saleh or table.")] = "rapp",
    plot: Annotated[Path | None, typer.Option(help="Save a picture of the sweep and the model.")] = None,
    sweep: Annotated[str | None, typer.Option(help='One of several: its number, or as in "frequency=2000".')] = None,
    gain: Annotated[str | None, typer.Option(help='Stretch the curve to this gain, such as "30 dB".')] = None,
    saturation: Annotated[str | None, typer.Option(help='Stretch it to this saturation, such as "37 dBm".')] = None,
    power_unit: Annotated[str | None, typer.Option(help="dBm, dBW, W or mW, if the headings do not say.")] = None,
    phase_unit: Annotated[str | None, typer.Option(help="deg or rad, if the heading does not say.")] = None,
    columns: Annotated[str | None, typer.Option(help='Headings for all columns, as in "pin_dbm,pout_dbm".')] = None,
    decimal: Annotated[str | None, typer.Option(help='"." or ",", if the numbers do not show which.')] = None,
) -> None:
    """Fit an amplifier to a power sweep, and print its table for a problem file."""
    from ..api.fitting import fit_amplifier

    names = None if columns is None else [name.strip(' "[]') for name in columns.split(",")]
    reading = {"sweep": sweep, "power_unit": power_unit, "phase_unit": phase_unit, "columns": names, "decimal": decimal}
    try:
        fitted = fit_amplifier(file, model, gain=gain, saturation=saturation, **reading)
    except ProblemError as error:
        raise ProblemError(_as_options(str(error))) from None
    if plot is not None:
        fitted.plot(plot)
    typer.echo(fitted.to_toml(), nl=False)


def _as_options(message: str) -> str:
    """Advice about a problem file's keys, as this command's options."""
    message = re.sub(r'(?<=columns = )\["(.*?)"\]', lambda names: '"' + names[1].replace('", "', ",") + '"', message)
    return _KEY.sub(lambda key: f"--{key[1].replace('_', '-')} ", message)
