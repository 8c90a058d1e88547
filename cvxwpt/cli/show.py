"""`cvxwpt show`: what was understood of a measured file, and what was left out."""

import inspect
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..errors import ProblemError, choose
from ..files.pictures import check_picture, save_figure
from .keys import advice_as_options, key_value
from .shared import Plot, check_distinct, flag_of, only_given

_TITLES = {"channel": "a channel", "sweep": "an amplifier's power sweep", "readings": "a rectenna's readings"}
_MOST_LISTED = 40  # things left out


def _option(text: str) -> Any:
    return Option(help=text, show_default=False)


def show(
    context: typer.Context,
    file: Annotated[Path, Argument(help="A channel, a power sweep or a rectenna's readings.")],
    plot: Plot = None,
    kind: Annotated[str | None, _option("channel, sweep or readings. Default: as the headings show.")] = None,
    columns: Annotated[str | None, _option('Headings for all columns, as in "frequency_hz,real,imag".')] = None,
    decimal: Annotated[str | None, _option('"." or ",", if the numbers do not show which.')] = None,
    sheet: Annotated[str | None, _option("The name of a workbook's sheet.")] = None,
    sweep: Annotated[str | None, _option('One of several: its number, or as in "frequency=2000".')] = None,
    frequency_unit: Annotated[str | None, _option("Hz, kHz, MHz or GHz, if the file does not say.")] = None,
    phase_unit: Annotated[str | None, _option("deg or rad, if the file does not say.")] = None,
    power_unit: Annotated[str | None, _option("dBm, dBW, W or mW, if the file does not say.")] = None,
    delay_unit: Annotated[str | None, _option("s, us or ns, if the file does not say.")] = None,
    trace: Annotated[str | None, _option('A channel\'s trace, or one for each antenna, as in "S31,S32".')] = None,
    variable: Annotated[str | None, _option("The same choice in a file of arrays.")] = None,
    axes: Annotated[str | None, _option('The order of an array\'s axes, as in "tones,antennas".')] = None,
    transmit_ports: Annotated[str | None, _option('The antennas among S-parameters, as in "1,3".')] = None,
    receive_ports: Annotated[str | None, _option("The receivers among S-parameters.")] = None,
    carrier: Annotated[str | None, _option('Of baseband data, such as "2.437 GHz".')] = None,
    packet: Annotated[int | None, _option("One of several estimates or snapshots, counted from 0.")] = None,
    exclude: Annotated[str | None, _option('A channel\'s points to leave out, as in "0,1,32".')] = None,
    frequency: Annotated[str | None, _option('Of a rectenna\'s readings, such as "915 MHz".')] = None,
    load: Annotated[str | None, _option("For readings that state none.")] = None,
    rf_power: Annotated[str | None, _option("For readings that state none.")] = None,
    skip_lines: Annotated[str | None, _option('Lines of readings to leave out, as in "12,14".')] = None,
) -> None:
    """Print what is understood of a measured file and what is left out, and plot it."""
    from ..files.tables.formats import Source

    given = only_given(**context.params)
    keys = {name: key_value(name, value) for name, value in given.items() if name not in ("file", "plot", "kind")}
    if plot is not None:
        check_picture(plot)
        check_distinct(file, plot)
    source = Source(file)
    with advice_as_options(list(context.params)):
        kind, measured = _read(source, kind, keys)
    lines, draw = _report(kind, measured, file.name)
    typer.echo(f"{file.name} is read as {_TITLES[kind]}:")
    _print_list(lines)
    if source.used:
        typer.echo("Used:")
        _print_list([f"{label}: {meaning}" for label, meaning in dict.fromkeys(source.used)])
    typer.echo("Left out:" if source.left_out else "Nothing is left out.")
    _print_list(source.left_out)
    if plot is not None:
        save_figure(draw(), plot)


def _read(source: Any, kind: str | None, keys: dict[str, Any]) -> tuple[str, Any]:
    from ..files.kinds import READERS, kind_of
    from ..files.rectennas.readings import ANY_FREQUENCY
    from ..files.tables.formats import Source

    taken = {name: set(inspect.signature(reader).parameters) for name, reader in READERS.items()}
    known = choose("--kind", kind, READERS) if kind else kind_of(Source(source.path), keys)
    kind = known or next((name for name in READERS if keys.keys() <= taken[name]), "channel")
    for name in keys.keys() - taken[kind]:
        raise ProblemError(f"{flag_of(name)}: it has no meaning for {_TITLES[kind]}; remove it, or give --kind")
    if kind == "readings":
        keys = {"frequency": ANY_FREQUENCY} | keys
    try:
        return kind, READERS[kind](source, **keys)
    except ProblemError as error:
        others = " or ".join(f"--kind {name}" for name in READERS if name != kind)
        raise ProblemError(f"{error}" if known else f"{error}\nIf it is not {_TITLES[kind]}, give {others}") from None


def _report(kind: str, measured: Any, title: str) -> tuple[list[str], Any]:
    from ..report import measurements as report

    if kind == "readings":
        watts, volts, load, hertz = measured[:4]
        draw = partial(report.plot_readings, watts, volts, load, title)
        return report.describe_readings(watts, volts, load, hertz), draw
    if kind == "sweep":
        return report.describe_sweep(measured), partial(report.plot_sweep, measured, title)
    return report.describe_channel(measured), partial(report.plot_channel, measured, title)


def _print_list(lines: list[str]) -> None:
    for line in lines[:_MOST_LISTED]:
        typer.echo("  " + "".join(letter if letter.isprintable() else " " for letter in line))
    if len(lines) > _MOST_LISTED:
        typer.echo(f"  and {len(lines) - _MOST_LISTED} more")
