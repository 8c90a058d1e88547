"""`cvxwpt export`: a saved design as a file for a signal generator or a circuit simulator."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import ProblemError
from .shared import flag_of, only_given, quantity

_NETLISTS = (".cir", ".sp", ".net")


def export(
    design: Annotated[Path, typer.Argument(help="What `cvxwpt design --out` or `schedule --out` saved.")],
    out: Annotated[
        Path, typer.Argument(help="Ends in .sigmf-data, .csv, .mat, .wv, .cf32, .ci16, .cs8, .dat or .cir.")
    ],
    sample_rate: Annotated[
        str | None, typer.Option(help='Such as "122.88 MHz" or 80e6. Default: a low rate that keeps the design.')
    ] = None,
    datatype: Annotated[str | None, typer.Option(help="cf32_le (default), ci16_le, ci16_be or ci8.")] = None,
    repeats: Annotated[int | None, typer.Option(help="Copies of the shortest loop. Default: 1.")] = None,
    antenna: Annotated[int | None, typer.Option(help="Only this antenna, from 0, on the scale of all.")] = None,
    series_resistance: Annotated[str | None, typer.Option(help='Of the netlist\'s diode, such as "20 ohm".')] = None,
    radio: Annotated[
        str | None, typer.Option(help="hackrf, usrp or pluto: write what it plays, and print the command.")
    ] = None,
) -> None:
    """Write a design as IQ samples that a signal generator plays in a loop, or as a SPICE netlist."""
    from ..api.result import load_result
    from ..exports.iq import export_iq
    from ..exports.netlists import export_spice
    from ..files.problems.saved import read_json
    from ..files.schedules import is_schedule
    from ..files.waveforms.recordings import SUFFIXES

    if out.suffix.lower() not in SUFFIXES + _NETLISTS:
        raise ProblemError(f"{out}: its ending picks the format; use one of {', '.join(SUFFIXES + _NETLISTS)}")
    if design.suffix.lower() == ".toml":
        raise ProblemError(f"{design}: this is a problem; first run `cvxwpt design {design} --out design.json`")
    netlist = out.suffix.lower() in _NETLISTS
    for_iq = only_given(sample_rate=quantity(sample_rate), datatype=datatype, repeats=repeats, antenna=antenna)
    for_iq |= only_given(radio=radio)
    for_netlist = only_given(series_resistance=quantity(series_resistance))
    for name in for_iq if netlist else for_netlist:
        raise ProblemError(f"{flag_of(name)}: it has no meaning for a {out.suffix} file; leave it out")
    if netlist:
        export_spice(load_result(design), out, **for_netlist)
        typer.echo(f"Wrote {out}. `ngspice -b` simulates it and prints the DC voltage.")
        return
    try:
        if is_schedule(read_json(design)):
            typer.echo(_exported_slots(design, out, for_iq))
            return
        result = load_result(design)
        settings = export_iq(result, out, **for_iq)
    except ProblemError as error:
        raise ProblemError(re.sub(r"\bantenna = (?=\d)", "--antenna ", str(error))) from None
    typer.echo(_instructions(out, settings, antenna or 0, result.input_weights.shape[-1]))


def _exported_slots(path: Path, out: Path, for_iq: dict[str, Any]) -> str:
    """Write a saved schedule's slots, and say how to play them."""
    from ..report.quantities import percent
    from ..schedules.plan import load_schedule
    from ..schedules.playlist import list_of

    plan, lines = load_schedule(path), []
    for index, (slot, result) in enumerate(zip(plan.export_iq(out, **for_iq)["slots"], plan.results, strict=True)):
        slot["files"] = [out.with_name(name) for name in slot["files"]]
        lines.append(f"Slot {index} plays for {percent(slot['share'])} of the time.")
        lines.append(_instructions(out, slot, for_iq.get("antenna", 0), result.input_weights.shape[-1]))
    lines += [f"Switch the amplifiers off for the other {percent(plan.silence)}."] * bool(plan.silence)
    return "\n".join([*lines, f"{list_of(out)} lists the slots. Each has its own full scale."])


def _instructions(out: Path, settings: dict[str, Any], first_antenna: int, input_tones: int) -> str:
    """What to set on the generator."""
    from ..files.waveforms.recordings import members
    from ..report.quantities import change, si
    from ..report.summary import row

    rows = {
        "centre frequency": f"{settings['center_frequency'] / 1e6:.12g} MHz",
        "sample rate": f"{settings['sample_rate'] / 1e6:.12g} MHz",
        "loop": f"{settings['samples']} samples of {settings['datatype']}, {settings['periods']} × the period",
        "full scale": f"{settings['full_scale_dbm']:.3f} dBm",
    }
    for antenna, (rms, peak) in enumerate(zip(settings["rms_dbm"], settings["peak_dbm"], strict=True), first_antenna):
        rows[f"antenna {antenna}"] = "silent" if rms is None else f"RMS {rms:.3f} dBm, peak {peak:.3f} dBm"
    rows["z_DC"] = f"{settings['z_dc']:.6e} A (the design: {settings['design_z_dc']:.6e} A)"
    played, meant = si(settings["dc_voltage"], "V", 5), si(settings["design_dc_voltage"], "V", 5)
    rows["DC voltage"] = f"{played} (the design: {meant})"
    if settings.get("kept_tones", input_tones) < input_tones:
        rows["cut"] = f"to {settings['kept_tones']} of the input's {input_tones} tones"
        if designed := settings["design_objective_value"]:
            rows["cut"] += f"; the harvested current changes by {change(settings['objective_value'] / designed - 1)}"
    written = dict.fromkeys(str(member) for name in settings.get("files", [out]) for member in members(name))
    lines = [f"Wrote {(' and ' if len(written) < 3 else ', ').join(written)}"]
    lines += [row(name, value) for name, value in rows.items()]
    if "command" in settings:
        lines.append("This plays it at the least gain. Raise that until the amplifier's input has the RMS level.")
        lines.append(settings["command"])
    return "\n".join(lines)
