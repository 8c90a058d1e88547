"""The command line. Its modules import CVXPY and matplotlib only once the input has been checked."""

import sys
import warnings
from typing import Annotated, Any

import typer

from .. import __version__
from ..errors import ProblemError
from . import design, export, fit, learn, schedule, show, solve, study

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
_COMMANDS = design.design, design.compare, design.inspect, solve.solve, study.study, fit.fit, fit.fit_rectenna
for command in *_COMMANDS, learn.learn, schedule.schedule, show.show, export.export:
    app.command(short_help=str(command.__doc__).splitlines()[0])(command)  # in full, where Typer would cut it short


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cvxwpt {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Design multisine waveforms for wireless power transfer, with the amplifier in the loop.

    The exit status is 0 on success, 1 when a design did not converge, and 2 for bad input.
    """


def _warn(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    """Run the command that `sys.argv` names."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # not every console has the formulas' symbols
    with warnings.catch_warnings():
        warnings.showwarning = _warn
        try:
            app(prog_name="cvxwpt")
        except ProblemError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
