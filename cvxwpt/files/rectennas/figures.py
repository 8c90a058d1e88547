"""What each column of a rectenna's readings holds, and its numbers in SI units."""

import numpy as np

from ...errors import warn
from ...physics.values import Array
from ...report.quantities import prefix
from ..tables.headings import LOAD, RF_POWER, Heading, ohms_in
from ..tables.levels import POWERS, VOLTAGES, amplitudes, level_unit, strange_unit, unit_in
from ..tables.numbers import tidy
from ..tables.table import Table, quoted

_RF = {"rf", "input", "pin", "prf", "level", "incident", "received", "source", "available", "pavs"}
_DC = {"dc", "out", "output", "pout", "pdc", "load", "harvested", "rectified"}
_OHMS = {size + unit for size in ("", "k", "m") for unit in ("ohm", "ohms", "ω")}
# The first that fits names a column, so that "load voltage" is a voltage. Failing these, its unit does.
_WORDS = {
    "efficiency": {"efficiency", "eff", "eta", "η", "pce"},
    "power": {"power", "pwr", "level", "pin", "prf", "pout", "pdc", *POWERS},
    "current": {"current", "iout", "idc", "iload", "pa", "na", "ua", "μa", "ma"},
    "volts": {"voltage", "vout", "vdc", "vload", "vo", "voc", "v", "volt", "volts", "mv", "uv", "μv"},
    "load": {"resistance", "load", "rl", "rload", "r", *_OHMS},
}
_OTHERS = {"reflected", "supply", "std", "error", "ripple", "vin", "antenna"}
_SYMBOLS = {"volts": "V", "current": "A", "load": "ohm"}
_RATIO = {"ratio", "fraction"}
_KNOWN = set().union(*_WORDS.values(), _DC, _RF, _RATIO, {"i", "l"})


def role_of(heading: Heading) -> str | None:
    """One of "frequency", "rf", "power", "efficiency", "current", "volts" and "load". A "power" may be RF or DC."""
    bare = heading.bare
    if bare.is_frequency:
        return "frequency"
    if bare.has(_OTHERS):
        return None
    if bare.words[:1] == ["i"] or bare.words[-1:] == ["a"]:
        return "current"
    role = next((role for role, words in _WORDS.items() if bare.has(words)), None)
    is_rf = role == "power" and not bare.has(_DC) and (bare.has(_RF) or bare.words[1:2] == ["in"])
    return "rf" if is_rf else role


def with_rf_named(table: Table, stated: bool) -> Table:
    """Of powers that do not say which they are, those in decibels are the RF. So are others, unless it was `stated`."""
    roles = [role_of(heading) for heading in table.headings]
    if "rf" in roles:
        return table
    undecided = [k for k, role in enumerate(roles) if role == "power" and not table.headings[k].has(_DC)]
    in_headings = any(RF_POWER in heading.settings for heading in table.headings)
    rf = [k for k in undecided if table.headings[k].bare.has({"dbm", "dbw"})]
    if not (rf or stated or in_headings):
        rf = undecided
    return table.changed([Heading(f"RF {each.text}") if k in rf else each for k, each in enumerate(table.headings)])


def watts_in(table: Table, column: int, power_unit: str | None, meaning: str) -> Array:
    """A column of powers."""
    unit = level_unit(table, column, power_unit)
    if unit in VOLTAGES.values():
        raise table.error(
            f'"{table.names[column]}" is named as the {meaning}, but is in {unit}; convert it to dBm or watts, '
            'or, if it is the DC voltage, head it as in "Vout (mV)"'
        )
    table.note(column, f"{meaning} in {unit}")
    return amplitudes(table, column, power_unit) ** 2 / 2


def efficiencies(table: Table, column: int, hides_percents: bool) -> Array:
    """A column of efficiencies, as ratios. In a file that `hides_percents`, a cell that shows 15% gives 0.15."""
    heading, values = table.headings[column], table.numbers(column)
    says_percent = "%" in heading.text or heading.has({"percent", "pct", "pc"})
    if not says_percent:
        _check_unitless(table, column, "percent")
    in_cells = table.cells(column)[0].rstrip("\"' ").endswith("%")
    if says_percent and values.max() <= 1 and not (in_cells or table.renamed):
        doubt = f'all of "{table.names[column]}" is below 1%, as when cells that show 15% hold 0.15'
        cure = 'if so, head it "efficiency ratio", or name it so with `columns`'
        if hides_percents:
            raise table.error(f"{doubt}; save it as .xlsx, which tells that")
        warn(f"{table.path}: {doubt}; {cure}")
    percent = says_percent or (values.max() > 1 and not heading.has(_RATIO))
    table.note(column, "efficiency in %" if percent else "efficiency as a ratio")
    return values / (100 if percent else 1)


def dc_figures(table: Table, column: int, role: str) -> Array:
    """A column of volts, amperes or ohms. A reversed diode's signs are dropped."""
    if role == "load":
        return _ohms(table, column)
    values = _scale(table, column, role) * table.numbers(column)
    return -values if np.median(values) < 0 else values


def _ohms(table: Table, column: int) -> Array:
    """A cell may have a unit of its own, as "10k" has, or be "open". An empty one is 0, for not stated."""
    if table.blank(column).all():
        return np.zeros(table.length)
    if LOAD in table.headings[column].settings:  # as "Load (10k)"
        raise table.factor_error(column)
    ohms = np.array([ohms_in(tidy(cell)) for cell in table.cells(column)], float)
    plain = np.flatnonzero(np.isnan(ohms))
    if plain.size:
        ohms[plain] = _scale(table, column, "load") * table.take(plain).numbers(column)
    else:
        table.note(column, "load")
    return ohms


def _scale(table: Table, column: int, role: str) -> float:
    scale = unit_in(table.headings[column].words, _SYMBOLS[role])
    if scale is None:
        _check_unitless(table, column, _SYMBOLS[role])
    size = prefix(scale or 1.0)[1]
    table.note(column, f"{'voltage' if role == 'volts' else role} in {size}{_SYMBOLS[role]}")
    return scale or 1.0


def _check_unitless(table: Table, column: int, wanted: str) -> None:
    if strange := strange_unit(table, column, _KNOWN):
        raise table.error(
            f'"{strange}" in {quoted([table.names[column]])} is no unit that is known; convert the column to {wanted}, '
            "or give its unit with `columns`"
        )
