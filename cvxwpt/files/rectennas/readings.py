"""Single-tone readings of a rectenna: the RF power, and any two of its DC figures."""

import math
import re
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...errors import ProblemError, warn
from ...physics.values import Array
from ..atomic import PathLike
from ..tables.formats import Source
from ..tables.headings import HERTZ, Heading, ohms_in
from ..tables.levels import checked_unit, hertz, power_unit_of
from ..tables.settings import curves, filled
from ..tables.table import Table, quoted
from ..tables.vocabulary import NoHeaderError, Vocabulary
from .figures import dc_figures, efficiencies, role_of, watts_in, with_rf_named

ANY_FREQUENCY = object()  # as `frequency`, lets a file state none; its `hertz` are then NaN
_SETTINGS = ["frequency", "load", "rf"]
# The exponents of the voltage and of the load in each figure, from the most direct reading to the least.
_EXPONENTS = {"volts": (1, 0), "load": (0, 1), "current": (1, -1), "power": (2, -1), "efficiency": (2, -1)}
_OPEN_CIRCUIT = 1e12  # ohms, beyond which a load that the other figures imply draws nothing
_AGREEMENT = 0.1  # the share by which a spare column may differ from what the others imply
SAME_FREQUENCY = 1e-6
_STRAY = 0.2  # the share of readings, up to which impossible ones are slips and not a wrong unit


class Readings(NamedTuple):
    """The RF `watts`, and the DC `volts` across each `load` in ohms, all (readings,), at one frequency in `hertz`.

    An unloaded reading has an infinite load.
    """

    watts: Array
    volts: Array
    load: Array
    hertz: float

    def take(self, rows: Array) -> "Readings":
        """Some of the readings."""
        return Readings(self.watts[rows], self.volts[rows], self.load[rows], self.hertz)


class _Stated(NamedTuple):
    """What is known beside the table."""

    load: float | None
    watts: float | None
    power_unit: str | None
    hides_percents: bool


def read_readings(
    path: PathLike,
    *,
    frequency: Any = None,
    load: Any = None,
    rf_power: Any = None,
    skip_lines: Any = None,
    frequency_unit: str | None = None,
    power_unit: str | None = None,
    columns: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Readings:
    """The readings at `frequency`. `load` and `rf_power` stand in for columns that the file does not have.

    `skip_lines` leaves lines out, as in 12 or [12, 14]. As "board.csv:12,14", it holds for that file alone.
    """
    source = Source.of(path)
    stated = _Stated(
        None if load is None else math.inf if ohms_in(str(load)) == math.inf else units.resistance("load", load),
        None if rf_power is None else units.power("rf_power", rf_power),
        power_unit_of("power_unit", power_unit),
        source.hides_percents,
    )
    table = with_rf_named(_only_table(source, columns, decimal, sheet), rf_power is not None)
    table = _without_lines(table, skip_lines, source)
    unit = checked_unit("frequency_unit", frequency_unit, HERTZ)
    parts, chosen = _at_frequency(_curves(table), frequency, unit, source)
    watts, volts, ohms = np.concatenate([_readings(part, stated) for part in parts], axis=1)
    places = np.array([part.place(row) for part in parts for row in range(part.length)])
    lit = (volts > 0) & (watts > 0) & (ohms > 0)
    if not lit.any():
        raise table.error("none of its readings has both a load and an output")
    _check_possible(source, places[lit], volts[lit] ** 2 / ohms[lit] / watts[lit])
    if not lit.all():
        source.passed_over += places[~lit].tolist()
        warn(f"{path}: readings with no output or a load of 0 are left out, on {_listed(places[~lit])}")
    return Readings(watts, volts, ohms, chosen).take(lit)


def is_readings_key(heading: Heading) -> bool:
    """Whether a heading could be that of what is swept, the RF power or the load."""
    return role_of(heading) in ("rf", "power", "load")


_VOCABULARY = Vocabulary(
    is_key=lambda heading: role_of(heading) in ("rf", "power"),
    examples='"pin_dbm", "vout_mv", "load_ohm", "iout_ua" and "efficiency_pct"',
    is_setting=lambda heading: role_of(heading) in _SETTINGS,
)


def _only_table(source: Source, columns: Any, decimal: Any, sheet: Any) -> Table:
    try:
        tables = source.rows(_VOCABULARY, columns, decimal, sheet)
    except NoHeaderError:  # a title may speak of the load too, so that is the key only where there is no power
        tables = source.rows(_VOCABULARY._replace(is_key=is_readings_key), columns, decimal, sheet)
    if len(tables) > 1:
        sheets = source.has_sheets and tables[0].block != tables[1].block
        choice = f", or choose one, as in sheet = {quoted([tables[0].block])}" if sheets else ""
        raise ProblemError(f"{source}: it holds {len(tables)} tables; join them{choice}")
    return tables[0]


def _without_lines(table: Table, wanted: Any, source: Source) -> Table:
    numbers = np.arange(1, table.length + 1) if table.lines is None else table.lines
    skipped: list[int] = []
    for each in [] if wanted is None else wanted if isinstance(wanted, list | tuple) else [wanted]:
        file, _, lines = str(each).rpartition(":")
        if not re.fullmatch(r"\d+(\s*,\s*\d+)*", lines.strip()):
            raise ProblemError(f'skip_lines: {each!r} is not a line\'s number, nor a text such as "board.csv:12,14"')
        if not file or Path(file).name == Path(source).name:
            skipped += map(int, lines.split(","))
    if strange := set(skipped) - set(numbers.tolist()):
        raise ProblemError(f"skip_lines: {source} has no reading on line {min(strange)}; remove that number")
    if not skipped:
        return table
    kept = ~np.isin(numbers, skipped)
    if not kept.any():
        raise ProblemError(f"skip_lines: this leaves no reading of {source}")
    source.passed_over += [table.place(row) for row in np.flatnonzero(~kept).tolist()]
    table = filled(table, table.where(_VOCABULARY.is_setting))  # a skipped line may state the load of those below it
    return table.changed(lines=numbers).take(np.flatnonzero(kept))


def _curves(table: Table) -> list[Table]:
    """A long table for each column of the figure that comes most often. Their settings must tell them apart."""
    roles = [role_of(heading) for heading in table.headings]
    measured = ([k for k, own in enumerate(roles) if own == role] for role in _EXPONENTS if role != "load")
    leads = max(measured, key=len)
    if not leads:
        raise _too_few(table)
    found = curves(table, leads, role_of, _SETTINGS)
    settings = set()
    for part, lead in found:
        cells = {role: part.cells(column) for role, column in _columns(part).items() if column != lead}
        # Other levels do not make another curve, unless each curve has only one.
        settings.add(str([sorted(set(own)) for role, own in cells.items() if role != "rf" or len(set(own)) == 1]))
    if len(settings) < len(found):
        raise _same_figure(table, *leads[:2])
    return [part for part, _ in found]


def _columns(table: Table) -> dict[str, int]:
    """The column of each role."""
    found: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        if (role := role_of(heading)) and found.setdefault(role, column) != column:
            raise _same_figure(table, found[role], column)
    return found


def _same_figure(table: Table, one: int, other: int) -> ProblemError:
    return table.error(
        f"{quoted([table.names[one], table.names[other]])} seem to be the same figure; leave one out with `columns`, "
        'or put what sets them apart in their headings, as in "Vout 10k (V)"'
    )


def _too_few(table: Table) -> ProblemError:
    return table.error(
        f"its columns ({quoted(table.names)}) do not hold two of the DC voltage, the load, the current, and the power "
        f"or efficiency; give the load with `load` if it is all that is lacking, or {_VOCABULARY.advice(table)}"
    )


def _at_frequency(parts: list[Table], wanted: Any, unit: str | None, source: Source) -> tuple[list[Table], float]:
    asked = None if wanted is None or wanted is ANY_FREQUENCY else units.frequency("frequency", wanted)
    columns = [_columns(part)["frequency"] for part in parts if "frequency" in _columns(part)]
    if not columns:
        if wanted is None:
            raise parts[0].error('it does not state its frequency; give it with `frequency`, such as "915 MHz"')
        return parts, asked or math.nan
    if len(columns) < len(parts):
        raise parts[0].error("only some of its curves state their frequency; put it in the heading of each")
    stated = [hertz(part, column, unit) for part, column in zip(parts, columns, strict=True)]
    everywhere = np.concatenate(stated)
    target = asked or everywhere[0]
    near = np.isclose(everywhere, target, SAME_FREQUENCY, 0)
    if not (near.any() if asked else near.all()):
        listed = _in_mhz(everywhere)
        raise parts[0].error(f'its readings are at {quoted(listed, 200)}; choose one, as in frequency = "{listed[0]}"')
    source.passed_over += [f"the readings at {each}" for each in _in_mhz(everywhere[~near])]
    rows = [np.flatnonzero(np.isclose(each, target, SAME_FREQUENCY, 0)) for each in stated]
    chosen = [part.take(own) for part, own in zip(parts, rows, strict=True) if own.size]
    return chosen, units.frequency("frequency", float(everywhere[near][0]))


def _in_mhz(frequencies: Array) -> list[str]:
    return [f"{each / 1e6:.10g} MHz" for each in np.unique(frequencies)]


def _readings(table: Table, stated: _Stated) -> Array:
    """One curve's watts, volts and ohms, (3, readings)."""
    columns, rows = _columns(table), table.length
    if "rf" in columns:
        watts = watts_in(table, columns["rf"], stated.power_unit, "RF power")
    elif stated.watts:
        watts = np.full(rows, stated.watts)
    else:
        raise table.error(
            f'none of {quoted(table.names)} is the RF power; give it with `rf_power`, such as "-10 dBm", or '
            + _VOCABULARY.advice(table)
        )
    figures = {}
    for role in (role for role in _EXPONENTS if role in columns):
        if role == "power":
            figures[role] = watts_in(table, columns[role], stated.power_unit, "DC power")
        elif role == "efficiency":
            figures[role] = watts * efficiencies(table, columns[role], stated.hides_percents)
        else:
            figures[role] = dc_figures(table, columns[role], role)
    if "load" in figures and not figures["load"].any():  # a logger's way to say that it is not stated
        del figures["load"]
        table.used[:] = [each for each in table.used if each[0] != table.label(columns["load"])]
    if stated.load and len({_EXPONENTS[role] for role in figures}) < 2:
        figures.setdefault("load", np.full(rows, stated.load))
    return np.array([watts, *_volts_and_load(table, figures, columns)])


def _volts_and_load(table: Table, figures: dict[str, Array], columns: dict[str, int]) -> tuple[Array, Array]:
    """From the two most direct figures that are independent. The others only check them."""
    pair = next((pair for pair in combinations(figures, 2) if _EXPONENTS[pair[0]] != _EXPONENTS[pair[1]]), None)
    if pair is None:
        raise _too_few(table)
    logarithms = np.log(np.clip([figures[role] for role in pair], 1e-100, 1e100))
    volts, ohms = np.exp(np.linalg.solve([_EXPONENTS[role] for role in pair], logarithms))
    ohms = np.where(ohms > _OPEN_CIRCUIT, np.inf, ohms * (ohms > 1e-9))
    volts = np.where((volts > 1e-9) & (np.isfinite(ohms) | ("volts" in pair)), volts, 0)  # no current tells no volts
    loaded = (volts > 0) & (ohms > 0) & np.isfinite(ohms)
    if not loaded.any():
        return volts, ohms
    for role in figures.keys() - pair:
        implied = volts[loaded] ** _EXPONENTS[role][0] * ohms[loaded] ** _EXPONENTS[role][1]
        if abs((ratio := np.median(figures[role][loaded] / implied)) - 1) > _AGREEMENT:
            warn(f'{table.path}: "{table.names[columns[role]]}" is {ratio:.3g} times what the columns in use imply')
    return volts, ohms


def _check_possible(source: Source, places: Array, efficiency: Array) -> None:
    """Refuse more DC than RF. A few such rows, far above all the rest, are slips that can be left out."""
    beyond = efficiency > 1
    if not beyond.any():
        return
    found = f"{source}, {_listed(places[beyond])}: this is more DC than RF, {efficiency.max():.3g} times as much"
    if beyond.mean() > _STRAY or efficiency[beyond].min() < 1.5 * efficiency[~beyond].max():
        raise ProblemError(f"{found}; check the units in the headings, and the RF power")
    lines = ",".join(place.split()[1] for place in dict.fromkeys(places[beyond]))
    raise ProblemError(f"{found}; correct it, or write skip_lines = {quoted([f'{Path(source).name}:{lines}'])}")


def _listed(places: Array, most: int = 8) -> str:
    distinct = list(dict.fromkeys(places))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest
