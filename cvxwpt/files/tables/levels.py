"""Columns in units: RF levels in watts, volts or decibels, frequencies, and DC figures."""

import re
from collections.abc import Collection

import numpy as np

from ... import units
from ...errors import ProblemError, choose
from ...physics.values import Array
from .headings import DEGREES, HERTZ, RADIANS, SPELT_SECONDS
from .table import Table

POWERS = {unit.lower(): unit for unit in ("dBm", "dBW", "W", "mW", "uW", "nW", "pW", "kW")} | {"μw": "uW", "watts": "W"}
VOLTAGES = {"v": "V", "mv": "mV", "volts": "V", "dbv": "dBV"}
AMPLITUDE = {"a", "am", "amplitude", "magnitude", "ain", "aout", "vin", "vout"}
_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "meg": 1e6, "g": 1e9}
_PREFIXES |= {"pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "kil": 1e3, "mega": 1e6}
_SYMBOLS = {"V": "v|vdc|volts?", "A": "a|adc|amps?|amperes?", "ohm": "ohms?|ω|(?<=[kmg])"}
_UNITLESS = {"dc", "out", "avg", "mean", "meas", "norm", "normalised", "normalized", "lin", "linear", "peak", "set"}
_LARGEST_DB = 250  # a larger number is an instrument's mark for no reading


def checked_unit(key: str, given: object, choices: Collection[str]) -> str | None:
    """The value of a key such as `phase_unit`, which may be left out."""
    spelt_out = dict.fromkeys(DEGREES, "deg") | dict.fromkeys(RADIANS, "rad") | SPELT_SECONDS | {"µs": "us"}
    return None if given is None else choose(key, spelt_out.get(str(given).lower(), given), choices)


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
    words = table.cell_unit(column).words + heading.words
    written = next((known[word] for known in (POWERS, VOLTAGES) for word in words if word in known), None)
    if written is None and heading.has({"db"}) and power_unit not in ("dBm", "dBW"):
        raise table.error(f'the column "{heading.text}" is in dB above no stated level; write power_unit = "dBm"')
    if unit := written or power_unit:
        return unit
    if not heading.has(AMPLITUDE):
        return table.unit(column, None, "power_unit", None, _likely_units(np.unique(table.numbers(column))))
    if strange_unit(table, column, AMPLITUDE | {"in", "out", "rf"}):
        raise table.error(f'the unit of "{heading.text}" is not known; convert the column to peak volts, or to dBm')
    return "V"


def _likely_units(levels: Array) -> str:
    """The units to propose for rising `levels`. A sweep has even steps in decibels."""
    if levels[0] < 0:
        return '"dBm", or else "dBW"'
    is_even = levels.size < 3 or np.diff(levels).max() < 3 * np.diff(levels).min()
    return '"dBm", or else "mW"' if is_even else '"mW", or else "W" or "dBm"'


def strange_unit(table: Table, column: int, known: set[str]) -> str | None:
    """What seems to be the unit in a heading that has none we know: its brackets, or a short last word."""
    heading = table.headings[column]
    last = heading.spelt[-1] if len(heading.spelt) > 1 else ""
    unit = heading.bracketed or (last if re.fullmatch(r"(?i)[^\W\d]{1,4}|.*(ohm|volt|amp)\w*", last) else "")
    return unit if unit and unit.lower() not in known | _UNITLESS else None


def unit_in(words: list[str], symbol: str) -> float | None:
    """The "V", "A" or "ohm" in the last such unit among a heading's words. No load is in milliohms, so m is mega."""
    prefixes = _PREFIXES | ({"m": 1e6} if symbol == "ohm" else {})
    form = re.compile(f"({'|'.join(prefixes)})(?:{_SYMBOLS[symbol]})")
    for before, word in reversed([*zip(["", *words], words, strict=False)]):
        if match := (before in prefixes and form.fullmatch(before + word)) or form.fullmatch(word):
            return prefixes[match[1]]
    return None


def hertz(table: Table, column: int, given: str | None, meaning: str = "") -> Array:
    """A column of frequencies. Without a unit, the one that makes them radio frequencies is proposed."""
    values = table.numbers(column).ravel()
    likely = next((unit for unit in HERTZ if abs(values).max() * HERTZ[unit] >= 1e8), "GHz")
    choices = '"Hz", or else "kHz" or "MHz"' if values.min() <= 0 else f'"{likely}", as its numbers suggest'
    written = table.cell_unit(column).frequency_unit or table.headings[column].frequency_unit
    unit = table.unit(column, written, "frequency_unit", given, choices)
    table.note(column, meaning or f"frequency in {unit}")
    return values * HERTZ[unit]


def amplitudes(table: Table, column: int, power_unit: str | None) -> Array:
    """A column of levels as peak volts across 1 ohm."""
    unit = level_unit(table, column, power_unit)
    if unit.startswith("dB"):
        return units.saturation(unit, f"0 {unit}") * from_decibels(table, column)
    values = table.numbers(column)
    if values.min() < 0:
        row = int(values.argmin())
        raise table.error(f'"{table.names[column]}" is negative, which a level in {unit} cannot be', row)
    return units.saturation(unit, f"1 {unit}") * (values if unit.endswith("V") else np.sqrt(values))


def from_decibels(table: Table, column: int) -> Array:
    """A column in decibels, as amplitude ratios."""
    levels = table.numbers(column)
    if abs(levels).max() > _LARGEST_DB:
        row = int(abs(levels).argmax())
        raise table.error(f'"{table.names[column]}" is {levels[row]:g}, which is no reading; remove the row', row)
    return 10 ** (levels / 20)
