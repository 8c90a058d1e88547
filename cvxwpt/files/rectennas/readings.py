"""Single-tone readings of a rectenna: the RF power, and any two of its DC figures."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...errors import ProblemError, warn
from ...physics.values import Array
from ..atomic import PathLike
from ..tables.formats import Source
from ..tables.headings import FREQUENCY_UNITS, Heading, checked_unit, hertz_in
from ..tables.levels import POWERS, amplitudes, power_unit_of
from ..tables.table import Table, quoted

_EXAMPLE = '["pin_dbm", "vout_mv", "load_ohm"]'
_VOLTS = {"v": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6}
_AMPERES = {"a": 1.0, "ma": 1e-3, "ua": 1e-6, "μa": 1e-6, "na": 1e-9}
_OHMS = {prefix + ohm: scale for ohm in ("ohm", "ohms", "ω") for prefix, scale in (("", 1.0), ("k", 1e3), ("m", 1e6))}
_OHMS |= {"k": 1e3}
_RF = {"rf", "in", "input", "pin", "prf", "level", "incident", "received", "source", "available", "pavs"}
_DC = {"dc", "out", "output", "pout", "pdc", "load", "harvested", "rectified"}
# The first that fits names a column, so that "load voltage" is a voltage.
_ROLES = {
    "efficiency": {"efficiency", "eff", "eta", "η", "pce"},
    "power": {"power", "pwr", "level", "pin", "prf", "pout", "pdc", *POWERS},
    "current": {"current", "iout", "idc", "iload", *_AMPERES.keys() - {"a"}},
    "volts": {"voltage", "vout", "vdc", "vload", "vo", *_VOLTS},
    "load": {"resistance", "load", "rl", "rload", "r", *_OHMS.keys() - {"k"}},
}
_OTHERS = {"reflected", "supply", "std", "error", "ripple", "vin", "antenna"}
# The exponents of the voltage and of the load in each figure, from the most direct reading to the least.
_EXPONENTS = {"volts": (1, 0), "load": (0, 1), "current": (1, -1), "power": (2, -1), "efficiency": (2, -1)}
_OPEN_CIRCUIT = 1e9  # ohms that stand for a load that draws nothing
_AGREEMENT = 0.1  # the share by which a spare column may differ from what the others imply
_SAME_FREQUENCY = 1e-6


class Readings(NamedTuple):
    """The RF `watts`, and the DC `volts` across each `load` in ohms, all (readings,), at one frequency in `hertz`."""

    watts: Array
    volts: Array
    load: Array
    hertz: float


def read_readings(
    path: PathLike,
    *,
    frequency: Any = None,
    load: Any = None,
    frequency_unit: str | None = None,
    power_unit: str | None = None,
    columns: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Readings:
    """The readings at `frequency`. `load` stands in for a column of loads if the file has none."""
    power_unit = power_unit_of("power_unit", power_unit)
    tables = Source(path).rows(lambda heading: _role(heading) == "power", _EXAMPLE, columns, decimal, sheet)
    if len(tables) > 1:
        raise ProblemError(f"{path}: it holds {len(tables)} tables; join them, or choose one with `sheet`")
    table, hertz = _at_frequency(tables[0], frequency, checked_unit("frequency_unit", frequency_unit, FREQUENCY_UNITS))
    found = _columns(table)
    watts = amplitudes(table, found.pop("rf"), power_unit) ** 2 / 2
    figures = {role: _figure(table, role, found[role], watts, power_unit) for role in _EXPONENTS if role in found}
    if load is not None and len({_EXPONENTS[role] for role in figures}) < 2:
        figures.setdefault("load", np.full_like(watts, units.resistance("load", load)))
    volts, ohms = _volts_and_load(table, figures, found)
    lit = (volts > 0) & (watts > 0) & (ohms > 0)
    if not lit.all():
        warn(f"{path}: {np.sum(~lit)} readings without output are left out, the first on {table.place(lit.argmin())}")
    if (beyond := lit & (volts**2 > watts * ohms)).any():
        raise table.error("this is more DC than RF; check the units in the headings", int(beyond.argmax()))
    return Readings(watts[lit], volts[lit], ohms[lit], hertz)


def _role(heading: Heading) -> str | None:
    if heading.is_frequency or heading.has(_OTHERS):
        return None
    if heading.words[:1] == ["i"] or heading.words[-1:] == ["a"]:
        return "current"
    return next((role for role, words in _ROLES.items() if heading.has(words)), None)


def _columns(table: Table) -> dict[str, int]:
    """The column of each role. Of two powers that do not say, the one in decibels is the RF."""
    roles = [_role(heading) for heading in table.headings]
    powers = {column: table.headings[column] for column, role in enumerate(roles) if role == "power"}
    undecided = {column: heading for column, heading in powers.items() if not heading.has(_DC)}
    rf = [column for column, heading in undecided.items() if heading.has(_RF - {"in"}) or heading.words[1:2] == ["in"]]
    for column in rf or [k for k, heading in undecided.items() if heading.has({"dbm", "dbw"})] or undecided:
        roles[column] = "rf"
    found: dict[str, int] = {}
    for column, role in enumerate(roles):
        if role and found.setdefault(role, column) != column:
            raise table.error(
                f"{quoted([table.names[found[role]], table.names[column]])} seem to be the same figure; name all "
                f'columns in order, as in columns = {_EXAMPLE}, with "" for those to leave out'
            )
    if "rf" not in found:
        raise table.error(f"none of {quoted(table.names)} is the RF power; name them, as in columns = {_EXAMPLE}")
    return found


def _at_frequency(table: Table, wanted: Any, unit: str | None) -> tuple[Table, float]:
    column = next((column for column, heading in enumerate(table.headings) if heading.is_frequency), None)
    asked = None if wanted is None else units.frequency("frequency", wanted)
    if column is None:
        if asked is None:
            raise table.error('it does not state its frequency; give it, as in frequency = "915 MHz"')
        return table, asked
    unit = table.unit(column, table.headings[column].frequency_unit, "frequency_unit", unit, '"Hz", "MHz" or "GHz"')
    hertz = table.numbers(column) * hertz_in(unit)
    rows = np.isclose(hertz, asked or hertz[0], _SAME_FREQUENCY, 0)
    if not (rows.any() if asked else rows.all()):
        listed = [f"{each / 1e6:.10g} MHz" for each in np.unique(hertz)]
        raise table.error(f'its readings are at {quoted(listed, 200)}; choose one, as in frequency = "{listed[0]}"')
    return table.take(np.flatnonzero(rows)), units.frequency("frequency", float(hertz[rows][0]))


def _figure(table: Table, role: str, column: int, watts: Array, power_unit: str | None) -> Array:
    """A DC column in SI units. An efficiency becomes a power, and a reversed diode's signs are dropped."""
    if role == "power":
        return amplitudes(table, column, power_unit) ** 2 / 2
    heading, values = table.headings[column], table.numbers(column)
    if role == "efficiency":
        percent = "%" in heading.text or heading.has({"percent", "pct"}) or values.max() > 1
        return watts * values / (100 if percent else 1)
    known = {"volts": _VOLTS, "current": _AMPERES, "load": _OHMS}[role]
    scale = next((known[word] for word in heading.words[::-1] if word in known), 1.0)
    return scale * (-values if role != "load" and np.median(values) < 0 else values)


def _volts_and_load(table: Table, figures: dict[str, Array], columns: dict[str, int]) -> tuple[Array, Array]:
    """From the two most direct figures that are independent. The others only check them."""
    pair = next((pair for pair in combinations(figures, 2) if _EXPONENTS[pair[0]] != _EXPONENTS[pair[1]]), None)
    if pair is None:
        raise table.error(
            f"its columns ({quoted(table.names)}) do not hold two of the DC voltage, the load, the current, and the "
            f'power or efficiency; name them, as in columns = {_EXAMPLE}, or give the load, as in load = "10 kohm"'
        )
    logarithms = np.log(np.maximum([figures[role] for role in pair], 1e-100))
    volts, ohms = np.exp(np.linalg.solve([_EXPONENTS[role] for role in pair], logarithms))
    volts = np.where(volts > 1e-9, volts, 0)
    for role in figures.keys() - pair:
        implied = volts ** _EXPONENTS[role][0] * ohms ** _EXPONENTS[role][1]
        if volts.any() and abs((ratio := np.median(figures[role][volts > 0] / implied[volts > 0])) - 1) > _AGREEMENT:
            warn(f'{table.path}: "{table.names[columns[role]]}" is {ratio:.3g} times what the columns in use imply')
    return volts, np.minimum(ohms, _OPEN_CIRCUIT)
