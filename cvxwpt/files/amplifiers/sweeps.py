"""Reading an amplifier's power sweep, or its AM/AM and AM/PM table."""

from typing import Any

import numpy as np

from ...errors import ProblemError, warn
from ...physics.amplifiers.models import TableAmplifier
from ...physics.values import Array
from ..atomic import PathLike
from ..tables.arrays import side_by_side
from ..tables.formats import Source
from ..tables.levels import VOLTAGES, amplitudes, checked_unit, from_decibels, level_unit, power_unit_of
from ..tables.settings import Sweep, curves, select
from ..tables.table import Table, quoted
from ..tables.traces import Trace, radians, traces_of, values_of
from .columns import VOCABULARY, captures_of, columns_of, inputs_of, parts_of, role_of
from .samples import Points, binned, from_captures, is_scattered
from .selection import split

_REPEATABLE = 0.5  # dB, between readings at one level, and between a gain and the levels beside it


def read_amplifier(
    path: PathLike,
    *,
    gain: Any = None,
    saturation: Any = None,
    sweep: Any = None,
    power_unit: str | None = None,
    phase_unit: str | None = None,
    columns: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> TableAmplifier:
    """The amplifier in a power sweep, in scattered samples, or in aligned IQ captures of its input and output.

    A sweep has input levels, output levels or gains, and optionally phases. Samples are averaged in bins.

    Args:
        gain, saturation: Stretch the curve to this G and A_s, such as "30 dB" and "37 dBm".
        sweep: One of several: its number from 1, or its settings, as in "frequency=2000, channel 1=15".
        power_unit, phase_unit: "dBm", "dBW", "W" or "mW", and "deg" or "rad", where the headings do not say.
        columns: Headings for all of the columns, where there are none or they are not understood.
        decimal: "." or ",", where the numbers do not show which marks their decimals.
        sheet: The name of a workbook's sheet.
    """
    phase_unit = checked_unit("amplifier.phase_unit", phase_unit, ["deg", "rad"])
    power_unit = power_unit_of("amplifier.power_unit", power_unit)
    source = Source.of(path)
    tables = source.rows(VOCABULARY, columns, decimal, sheet)
    if captures := [pair for table in tables if (pair := captures_of(table))]:
        if len(captures) > 1 or sweep is not None:
            raise ProblemError(f"{path}: captures are not chosen with `sweep`; save one pair of them to a file")
        points, in_volts = _captured(captures[0], phase_unit), True
    else:
        sweeps = [each for table in tables for each in _sweeps(table, power_unit, len(tables) > 1)]
        chosen = sweeps[select(sweeps, sweep, path)]
        whole = next(table for table in tables if table.block == chosen.table.block)
        names = side_by_side(source.found[0]).names if source.has_arrays else whole.names
        points = _points(chosen, names, power_unit, phase_unit)
        in_volts = any(unit in VOLTAGES.values() for unit in _noted_units(chosen, power_unit))
    if saturation is None and in_volts:
        warn(
            f"{path}: its amplitudes are taken as peak volts across 1 ohm, so the saturated power is "
            f"{points[1].max() ** 2 / 2:.4g} W; if they are normalised or across 50 ohm, give `gain` and `saturation`",
            stacklevel=2,
        )
    return TableAmplifier(*points, gain=gain, saturation=saturation)


def _captured(pair: list[Trace], phase_unit: str | None) -> Points:
    """The points of a captured input and output."""
    for trace, meaning in zip(pair, ("input samples", "output samples"), strict=True):
        for column in trace.parts.values():
            trace.table.note(column, meaning)
    return from_captures(pair[0].table, *(values_of(trace, phase_unit) for trace in pair))


def _noted_units(sweep: Sweep, power_unit: str | None) -> list[str]:
    """Note what the sweep's columns were read as, and give the units of its levels."""
    table, parts, settings = sweep
    levels = {role: level_unit(table, parts[role], power_unit) for role in parts.keys() & {"input", "output"}}
    for role, column in parts.items():
        table.note(column, f"{role} in {levels[role]}" if role in levels else role)
    for column, name in enumerate(table.names):
        if name in settings:
            table.note(column, f"a setting, {settings[name]}")
    return list(levels.values())


def _points(sweep: Sweep, names: list[str], power_unit: str | None, phase_unit: str | None) -> Points:
    """Rising inputs and their outputs in volts, and their phases in radians. `names` are the file's columns."""
    table, parts, _ = sweep
    inputs = amplitudes(table, parts["input"], power_unit)
    phases = radians(table, parts["phase"], phase_unit) if "phase" in parts else np.zeros_like(inputs)
    if "output" in parts:
        outputs = amplitudes(table, parts["output"], power_unit)
        _check_gain(sweep, names, inputs, outputs)
    elif table.headings[parts["gain"]].has({"db"}):
        outputs = inputs * from_decibels(table, parts["gain"])
    else:
        pairs = [each for each in traces_of(table) if parts["gain"] in each.parts.values() and each.is_whole]
        if not pairs:
            raise table.error(
                f'the column "{table.names[parts["gain"]]}" has no unit; if it is in dB, name it "gain_db"'
            )
        gains = values_of(pairs[0], phase_unit)
        for column in set(pairs[0].parts.values()) - set(parts.values()):
            table.note(column, "gain")
        outputs, phases = inputs * abs(gains), np.angle(gains)
    if is_scattered(inputs, outputs):
        return binned(inputs, outputs * np.exp(1j * phases))
    return _merged(table, inputs, outputs, phases)


def _check_gain(sweep: Sweep, names: list[str], inputs: Array, outputs: Array) -> None:
    """Warn if a column of gains is not the output less the input, as when the output was read behind a pad."""
    table, parts, _ = sweep
    gains = [column for column in columns_of(table, "gain").values() if table.headings[column].has({"db"})]
    if len(gains) != 1 or len(columns_of(table, "output")) != 1 or not (inputs.all() and outputs.all()):
        return
    try:
        gap = np.median(table.numbers(gains[0]) - 20 * np.log10(outputs / inputs))
    except ProblemError:  # it is not used, so it may have empty cells
        return
    if abs(gap) > _REPEATABLE:
        kept = [name if name != table.names[parts["output"]] else "" for name in names]
        warn(
            f'{table.path}: the columns disagree: "{table.names[gains[0]]}" is {gap:+.1f} dB from the output less the '
            f"input, which are used. If the output was read behind an attenuator, write columns = [{quoted(kept, 99)}]",
            stacklevel=4,
        )


def _sweeps(table: Table, power_unit: str | None, several: bool) -> list[Sweep]:
    """The table's sweeps: one for each output column, split by the rows' settings."""
    role = "output" if columns_of(table, "output") else "gain"
    leads = list(columns_of(table, role).values())
    if not leads or not inputs_of(table):
        lacking = "an output level or a gain" if inputs_of(table) else "an input level"
        raise table.error(f"none of the columns ({quoted(table.names)}) is {lacking}; {VOCABULARY.advice(table)}")
    sweeps = []
    for curve, lead in curves(table, leads, role_of, ["frequency"]):
        parts = parts_of(curve, role, lead)
        spare = curve.where(lambda heading: role_of(heading) in (None, "frequency"))
        settings = {"block": table.block or table.place(0)} if several else {}
        settings |= {"column": curve.names[lead]} if len(leads) > 1 else {}
        for column in spare:
            if curve.headings[column].is_frequency:
                settings[curve.names[column]] = curve.cells(column)[0]  # `split` corrects it where it changes
        sweeps += split(Sweep(curve, parts, settings), amplitudes(curve, parts["input"], power_unit), spare)
    return sweeps


def _merged(table: Table, inputs: Array, outputs: Array, phases: Array) -> Points:
    """The points in rising order, without the undriven one, and with repeated readings averaged."""
    if (dead := (outputs == 0) & (inputs > 0)).any():
        raise table.error("the output is zero although the input is not; remove the row", int(dead.argmax()))
    levels, first, place = np.unique(inputs, return_index=True, return_inverse=True)
    driven = levels > 0
    if driven.sum() < 2:
        raise table.error(f"a sweep needs two input levels or more, and this has {driven.sum()}")
    ratio = np.divide(outputs, outputs[first[place]], out=np.ones_like(outputs), where=inputs > 0)
    spread = abs(20 * np.log10(ratio))
    if spread.max() > _REPEATABLE:
        row = int(spread.argmax())
        raise table.error(
            f"this input level is on {table.place(first[place[row]])} too, with an output {spread.max():.2f} dB "
            "away; keep one, or add a column that tells the sweeps apart",
            row,
        )
    turn = np.angle(np.exp(1j * (phases - phases[first[place]])))
    if spread.any() or turn.any():
        warn(f"{table.path}: repeated readings, up to {spread.max():.2f} dB apart, are averaged", stacklevel=4)
    ratio, turn = (np.bincount(place, each) / np.bincount(place) for each in (ratio, turn))
    return levels[driven], (outputs[first] * ratio)[driven], (phases[first] + turn)[driven]
