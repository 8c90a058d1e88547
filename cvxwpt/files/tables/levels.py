"""Columns of RF levels, in watts, volts or decibels."""

import numpy as np

from ... import units
from ...errors import ProblemError
from ...physics.values import Array
from .headings import checked_unit
from .table import Table

POWERS = {
    "dbm": "dBm",
    "dbw": "dBW",
    "w": "W",
    "mw": "mW",
    "uw": "uW",
    "μw": "uW",
    "nw": "nW",
    "pw": "pW",
    "kw": "kW",
    "watts": "W",
}
VOLTAGES = {"v": "V", "mv": "mV", "volts": "V", "dbv": "dBV"}
AMPLITUDE = {"a", "am", "amplitude", "magnitude", "ain", "aout", "vin", "vout"}


def power_unit_of(key: str, given: object) -> str | None:
    """The value of the key `power_unit`, which may be left out."""
    if given == "MW":
        raise ProblemError(f'{key}: "MW" is megawatts; write "mW" for milliwatts')
    return checked_unit(key, given, dict.fromkeys(POWERS.values()))


def level_unit(table: Table, column: int, power_unit: str | None) -> str:
    """The unit of a column of levels."""
    heading = table.headings[column]
    if "MW" in heading.spelt and not heading.text.isupper():
        raise table.error(f'the column "{heading.text}" is in megawatts; write mW for milliwatts')
    if "MW" in heading.spelt and power_unit != "mW":
        raise table.error(f'"MW" in "{heading.text}" is megawatts; for milliwatts, write power_unit = "mW"')
    written = next((known[word] for known in (POWERS, VOLTAGES) for word in heading.words if word in known), None)
    if written is None and heading.has({"db"}) and power_unit not in ("dBm", "dBW"):
        raise table.error(f'the column "{heading.text}" is in dB above no stated level; write power_unit = "dBm"')
    if written is None and power_unit is None and heading.has(AMPLITUDE):
        return "V"
    return written or table.unit(column, None, "power_unit", power_unit, '"dBm" or "W"')


def amplitudes(table: Table, column: int, power_unit: str | None) -> Array:
    """A column of levels as peak volts across 1 ohm."""
    unit = level_unit(table, column, power_unit)
    if unit.startswith("dB"):
        return units.saturation(unit, f"0 {unit}") * from_decibels(table, column)
    values = table.numbers(column)
    if values.min() < 0:
        raise table.error(
            f'"{table.names[column]}" is negative, which a level in {unit} cannot be', int(values.argmin())
        )
    return units.saturation(unit, f"1 {unit}") * (values if unit.endswith("V") else np.sqrt(values))


def from_decibels(table: Table, column: int) -> Array:
    """A column in decibels, as amplitude ratios."""
    levels = table.numbers(column)
    if abs(levels).max() > 250:
        row = int(abs(levels).argmax())
        raise table.error(f'"{table.names[column]}" is {levels[row]:g}, which is no reading; remove the row', row)
    return 10 ** (levels / 20)
