"""Reading an amplifier's power sweep, or its AM/AM and AM/PM table."""

import warnings
from typing import Any

import numpy as np

from ... import units
from ...errors import DesignWarning, ProblemError
from ...physics.amplifiers.models import TableAmplifier
from ...physics.values import Array
from ..atomic import PathLike
from ..tables.delimited import Table, read_tables
from ..tables.headings import PHASE, Heading, checked_unit
from ..text import read_text
from .selection import Sweep, select, split

_EXAMPLE = '["pin_dbm", "pout_dbm"]'
_GAIN = '["pin_dbm", "gain_db"]'
_POWERS = {"dbm": "dBm", "dbw": "dBW", "w": "W", "mw": "mW", "uw": "uW", "μw": "uW", "kw": "kW", "watts": "W"}
_VOLTAGES = {"v": "V", "mv": "mV", "volts": "V", "dbv": "dBV"}
_AMPLITUDE = {"a", "am", "amplitude", "magnitude", "ain", "aout", "vin", "vout"}
_INPUT = {"pin", "ain", "vin", "input", "source", "drive", "pavs", "rfin", "eingangsleistung"}
_OUTPUT = {"pout", "aout", "vout", "output", "out", "rfout", "ausgangsleistung"}
_NOT_RF = {"dc", "supply", "drain", "gate", "bias", "current", "loss", "vswr", "backoff", "obo", "ibo", "p1db"}
_FILLERS = {"p", "in", "rf", "power", "pwr", "level", "gain", "db", "pm", "shift"}.union(
    _POWERS, _VOLTAGES, _AMPLITUDE, _INPUT - {"source", "drive"}, _OUTPUT, PHASE
)
_REPEATABLE = 0.5  # dB, between readings at one level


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
) -> TableAmplifier:
    """The amplifier in a table of input levels, output levels or gains, and optionally phases.

    Args:
        gain, saturation: Stretch the curve to this G and A_s, such as "30 dB" and "37 dBm".
        sweep: One of several: its number from 1, or its settings, as in "frequency=2000, channel 1=15".
        power_unit, phase_unit: "dBm", "dBW", "W" or "mW", and "deg" or "rad", where the headings do not say.
        columns: Headings for all of the columns, where there are none or they are not understood.
        decimal: "." or ",", where the numbers do not show which marks their decimals.
    """
    phase_unit = checked_unit("amplifier.phase_unit", phase_unit, ["deg", "rad"])
    if power_unit is not None:
        if power_unit == "MW":
            raise ProblemError('amplifier.power_unit: "MW" is megawatts; write "mW" for milliwatts')
        power_unit = checked_unit("amplifier.power_unit", power_unit, ["dBm", "dBW", "W", "mW", "uW", "kW"])
    tables = read_tables(read_text(path), path, lambda heading: _role(heading) == "input", _EXAMPLE, columns, decimal)
    chosen = select([each for table in tables for each in _sweeps(table, power_unit, len(tables) > 1)], sweep, path)
    table, parts = chosen.table, chosen.parts
    inputs = _amplitudes(table, parts["input"], power_unit)
    if "output" in parts:
        outputs = _amplitudes(table, parts["output"], power_unit)
    else:
        table.unit(parts["gain"], "dB" if table.headings[parts["gain"]].has({"db"}) else None, "columns", None, _GAIN)
        outputs = inputs * _from_decibels(table, parts["gain"])
    phases = np.zeros_like(inputs)
    if "phase" in parts:
        written = table.headings[parts["phase"]].phase_unit
        unit = table.unit(parts["phase"], written, "phase_unit", phase_unit, '"deg" or "rad"')
        phases = table.numbers(parts["phase"]) * (np.pi / 180 if unit == "deg" else 1)
    levels = {_unit(table, parts[role], power_unit) for role in parts.keys() & {"input", "output"}}
    if saturation is None and levels & set(_VOLTAGES.values()):
        warnings.warn(
            f"{path}: its amplitudes are taken as peak volts across 1 ohm, so the saturated power is "
            f"{outputs.max() ** 2 / 2:.4g} W; if they are normalised or across 50 ohm, give `gain` and `saturation`",
            DesignWarning,
            stacklevel=2,
        )
    return TableAmplifier(*_merged(table, inputs, outputs, phases), gain=gain, saturation=saturation)


def _role(heading: Heading) -> str | None:
    if heading.has(_NOT_RF) or heading.is_frequency:
        return None
    if heading.has(PHASE) or "".join(heading.words[:2]) == "ampm":
        return None if heading.has({"c", "temp", "temperature", "noise"}) else "phase"
    if heading.has({"gain", "s21"}):
        return None if heading.has({"compression", "error", "delta"}) else "gain"
    if heading.has(_OUTPUT):
        return "output"
    before = heading.words[: heading.words.index("in")] if "in" in heading.words else None  # "P_in", not "Power in W"
    short = before in ([], ["p"], ["a"], ["v"], ["am"], ["rf"]) or (before == ["power"] and " in d" not in heading.text)
    return "input" if heading.has(_INPUT) or short else None


def _columns(table: Table, role: str) -> dict[str, int]:
    """The columns of one role, by what is left of their headings. A level in a second unit adds nothing."""
    headings = {column: heading for column, heading in enumerate(table.headings) if _role(heading) == role}
    # Beside a power, "Vin (V)" is the supply.
    headings = {column: heading for column, heading in headings.items() if heading.has(_POWERS)} or headings
    names = {column: heading.without(_FILLERS).lower() for column, heading in headings.items()}
    unit = {column: {word for word in heading.words if word in _POWERS} for column, heading in headings.items()}
    found: dict[str, int] = {}
    for name in dict.fromkeys(names.values()):
        alike = [column for column in names if names[column] == name]
        alike = [column for column in alike if unit[column] == unit[alike[0]]]
        found |= {f"{name} #{index}" if len(alike) > 1 else name: column for index, column in enumerate(alike)}
    return found


def _sweeps(table: Table, power_unit: str | None, several: bool) -> list[Sweep]:
    """The table's sweeps: one for each output column, split by the rows' settings."""
    found = {role: _columns(table, role) for role in ("input", "output", "gain", "phase")}
    role = "output" if found["output"] else "gain"
    if not found[role]:
        raise table.error(
            f"none of the columns ({', '.join(table.names)}) is an output level or a gain; "
            f"name them in order, as in columns = {_EXAMPLE}"
        )
    sweeps = []
    for name, column in found[role].items():
        parts = {role: column}
        for other in ("input", "phase"):
            if name in found[other] or len(found[other]) == 1:
                parts[other] = found[other].get(name, min(found[other].values()))
            elif found[other]:
                rivals = ", ".join(f'"{table.names[each]}"' for each in found[other].values())
                raise table.error(
                    f'{rivals} could each be the {other} of "{table.names[column]}"; name all columns in order '
                    'with `columns`, and write "" for those to leave out'
                )
        settings = {"block": table.block or f"line {table.lines[0]}"} if several else {}
        settings |= {"column": table.names[column]} if len(found[role]) > 1 else {}
        spare = [index for index, heading in enumerate(table.headings) if _role(heading) is None]
        sweeps += split(Sweep(table, parts, settings), _amplitudes(table, parts["input"], power_unit), spare)
    return sweeps


def _unit(table: Table, column: int, power_unit: str | None) -> str:
    heading = table.headings[column]
    if "MW" in heading.spelt and not heading.text.isupper():
        raise table.error(f'the column "{heading.text}" is in megawatts; write mW for milliwatts')
    if "MW" in heading.spelt and power_unit != "mW":
        raise table.error(f'"MW" in "{heading.text}" is megawatts; for milliwatts, write power_unit = "mW"')
    written = next((known[word] for known in (_POWERS, _VOLTAGES) for word in heading.words if word in known), None)
    if written is None and heading.has({"db"}) and power_unit not in ("dBm", "dBW"):
        raise table.error(f'the column "{heading.text}" is in dB above no stated level; write power_unit = "dBm"')
    if written is None and power_unit is None and heading.has(_AMPLITUDE):
        return "V"
    return written or table.unit(column, None, "power_unit", power_unit, '"dBm" or "W"')


def _amplitudes(table: Table, column: int, power_unit: str | None) -> Array:
    """A column of levels as peak volts across 1 ohm."""
    unit = _unit(table, column, power_unit)
    if unit.startswith("dB"):
        return units.saturation(unit, f"0 {unit}") * _from_decibels(table, column)
    values = table.numbers(column)
    if values.min() < 0:
        raise table.error(
            f'"{table.names[column]}" is negative, which a level in {unit} cannot be', int(values.argmin())
        )
    return units.saturation(unit, f"1 {unit}") * (values if unit.endswith("V") else np.sqrt(values))


def _from_decibels(table: Table, column: int) -> Array:
    levels = table.numbers(column)
    if abs(levels).max() > 250:
        row = int(abs(levels).argmax())
        raise table.error(f'"{table.names[column]}" is {levels[row]:g}, which is no reading; remove the row', row)
    return 10 ** (levels / 20)


def _merged(table: Table, inputs: Array, outputs: Array, phases: Array) -> tuple[Array, Array, Array]:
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
            f"this input level is on line {table.lines[first[place[row]]]} too, with an output {spread.max():.2f} dB "
            "away; keep one, or add a column that tells the sweeps apart",
            row,
        )
    turn = np.angle(np.exp(1j * (phases - phases[first[place]])))
    if spread.any() or turn.any():
        warnings.warn(
            f"{table.path}: repeated readings, up to {spread.max():.2f} dB apart, are averaged",
            DesignWarning,
            stacklevel=3,
        )
    ratio, turn = (np.bincount(place, each) / np.bincount(place) for each in (ratio, turn))
    return levels[driven], (outputs[first] * ratio)[driven], (phases[first] + turn)[driven]
