"""Fitting a rectenna's circuit to single-tone readings: what the fit says of itself, and its table."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import units
from ..errors import Finding, ProblemError, warn
from ..files.atomic import PathLike
from ..files.pictures import save_figure
from ..files.problems.documents import read_document
from ..files.problems.editing import put_table
from ..files.problems.keys import check_keys, class_keys, keywords_of
from ..files.problems.writing import keys_of, table_text, toml_value, with_unit
from ..files.rectennas.readings import SAME_FREQUENCY, Readings, read_readings
from ..physics.harvesters.rectenna import Rectenna
from ..physics.values import Array
from . import circuits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Keys that say how the board is used. A steady tone on a bench shows nothing of them.
_OUTPUTS = ("load", "store_voltage", "manager", "tune")
_USE = (*_OUTPUTS, "smoothing")
_ONE_LOAD = 1.5  # loads within this factor are as good as one
_ONE_VOLTAGE = 1.2  # the same for voltages
_ONE_LEVEL = 10**0.1  # and for RF powers
_POOR = 0.05  # an RMS error that needs a look
_OVERFITTED = 1.5  # times the fit's own error, above which the error on unseen readings is news
_WORKING = 0.1  # of the best efficiency; below it a board is nearly unloaded, and its current is a small difference
_NO_BREAKDOWN = 1e3  # volts


@dataclass(frozen=True, eq=False)
class RectennaFit:
    """A `harvester` fitted to `readings`. Printed, it is the [harvester] table of a problem file.

    `readings` has the RF `watts`, the DC `volts` and the `load` in ohms, each (readings,), and their `hertz`.
    `unseen_error` is the RMS error of the volts at every second level, for a second fit that saw only the others.
    It is a ratio, and NaN if the readings are too few to halve. `freed` names the values that were fitted because a
    Schottky diode did not explain the readings, and `given` the keys that the caller gave.
    """

    harvester: Rectenna
    readings: Readings
    unseen_error: float = math.nan
    freed: tuple[str, ...] = ()
    given: tuple[str, ...] = ()

    @cached_property
    def predicted(self) -> Array:
        """The model's volts for each reading, (readings,)."""
        return circuits.load_volts(self.harvester, self.readings)[0]

    @property
    def rms_error(self) -> float:
        """The RMS error of the volts, as a ratio."""
        return circuits.rms(self.predicted / self.readings.volts)

    @property
    def rms_power_error(self) -> float:
        """The RMS error of the DC power into the readings' loads, as a ratio. NaN if all are unloaded."""
        ratios = (self.predicted / self.readings.volts)[np.isfinite(self.readings.load)]
        return circuits.rms(ratios**2) if ratios.size else math.nan

    @cached_property
    def held_power_error(self) -> float:
        """The same with the output held at the measured volts, as a store holds it.

        It counts the readings with a tenth of the best efficiency or more.
        """
        watts, volts, load, _ = self.readings
        efficiency = volts**2 / load / watts
        working = self.readings.take(efficiency > _WORKING * efficiency.max())
        if not working.volts.size:
            return math.nan
        return circuits.rms(circuits.held_amperes(self.harvester, working) * working.load / working.volts)

    @property
    def notes(self) -> tuple[str, ...]:
        """What needs a second look before the model is used."""
        notes = _one_curve(self.readings)
        if self.freed:
            text = (
                f"a Schottky diode does not explain the readings, so these were fitted too: {', '.join(self.freed)}. "
                "That suits a chip; for a board of Schottky diodes, check `rectifier`"
            )
            notes.append(Finding("freed", text))
        if self.rms_error > _POOR:
            text = (
                f"the model misses the readings by {self.rms_error:.1%} RMS, and their power into a held voltage by "
                f"{_percent(self.held_power_error)}; look at the plot, and check `rectifier` and `diode`"
            )
            notes.append(Finding("poor", text))
        if self.unseen_error > max(_POOR, _OVERFITTED * self.rms_error):
            text = f"fitted to half the levels, it misses the others by {self.unseen_error:.1%}; take more readings"
            notes.append(Finding("unseen", text))
        return tuple(notes)

    def to_toml(self) -> str:
        """The [harvester] table of a problem file, with the errors and the notes as comments."""
        keys = keys_of(self.harvester)
        if self.harvester.load and not self.harvester.tune:  # even the default, since the reader will want to change it
            keys["load"] = with_unit(self.harvester.load, units.resistance)
        return self._table(keys)

    __str__ = to_toml

    def write_into(self, path: PathLike) -> None:
        """Make this the harvester of a problem file. The keys that it replaces stay there as comments.

        What the file says of the board's use holds, unless the fit was given otherwise: its load, store or manager,
        its smoothing and its temperature. The measured match is no longer tuned.
        """
        kept = {"smoothing", "temperature"} - set(self.given)
        keys = keys_of(self.harvester)
        if set(self.given).isdisjoint(_OUTPUTS):
            kept |= set(_OUTPUTS) - {"tune"}
            keys.pop("load", None)
            old = read_document(path).get("harvester")
            if isinstance(old, dict) and "load" in np.char.lower(np.array(old.get("tune", ""), str)):
                keys["tune"] = "load"
        put_table(path, self._table(keys), kept)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The measured and the predicted volts, and the errors. Saved if `path` is given."""
        from ..report.fit import plot_rectenna_fit

        return save_figure(plot_rectenna_fit(*self.readings[:3], self.predicted, self.rms_error), path)

    def _table(self, keys: dict[str, Any]) -> str:
        watts, _, load, hertz = self.readings
        low, high = 10 * np.log10([1e3 * watts.min(), 1e3 * watts.max()])
        comments = [
            f"{watts.size} readings at {hertz / 1e6:.10g} MHz, from {low:.1f} to {high:.1f} dBm "
            f"and from {_ohms(load.min())} to {_ohms(load.max())}",
            f"RMS error: {self.rms_error:.2%} of the volts",
            f"RMS error of the power: {_percent(self.rms_power_error)} into the loads, "
            f"{_percent(self.held_power_error)} into a held voltage",
            f"RMS error of the volts at levels that a second fit did not see: {_percent(self.unseen_error)}",
        ]
        values = {name: toml_value(value) for name, value in ({"model": "circuit"} | keys).items()}
        return table_text("harvester", comments, self.notes, values)


def fit_rectenna(path: PathLike | Iterable[PathLike], **keys: Any) -> RectennaFit:
    """Fit a `Rectenna` to single-tone readings in one file or several, by least squares on the logarithm of its volts.

    A file has the RF power, and any two of the DC voltage, the load, the current, and the power or efficiency.
    The match's inductance, capacitance and Q, the diode's saturation current and breakdown voltage, and the loss are
    fitted. If that does not explain the readings, so are the diode's ideality, resistance and capacitance.
    Each of the fit's `notes` is also a `DesignWarning`.

    Args:
        keys: Arguments of `Rectenna`, such as `rectifier` and `diode`, which are held as given. `load` also stands
            in for a missing column; a list gives one load for each file. `frequency` chooses among the files'
            frequencies, or states it. `power_unit`, `columns`, `sheet` and the like are as for the other readers.
    """
    keys = {name: value for name, value in keys.items() if value is not None}
    check_keys("harvester", keys, fit_keys(), "a fit")
    paths = [path] if isinstance(path, str | os.PathLike) or not isinstance(path, Iterable) else list(path)
    how = {name: value for name, value in keys.items() if name in keywords_of(read_readings)}
    given = {name: value for name, value in keys.items() if name in class_keys(Rectenna)}
    if isinstance(given.get("load"), list | tuple):
        del given["load"]  # it describes the bench alone
    checked = Rectenna(breakdown_voltage=_NO_BREAKDOWN).replace(**given)  # names a bad value before any work
    if "match" in checked.tune:
        raise ProblemError('harvester.tune: a fit finds the "match" that the board has, so it is not tuned; remove it')
    held = {name: value for name, value in given.items() if name not in _USE}

    readings, named = _read_all(paths, how), ", ".join(map(str, paths))
    if readings.volts.size < (least := circuits.least_readings(circuits.SCHOTTKY, held)):
        raise ProblemError(f"{named}: a fit needs {least} readings or more, and it has {readings.volts.size}")
    board, family = circuits.best_circuit(readings, held)
    if board is None:
        raise ProblemError(f"{named}: no circuit of this kind settles at these levels; check their units")
    use = {name: value for name, value in given.items() if name in _USE}
    board = board.replace(**_measured(readings) | _only_load(readings, given) | use)
    unseen = circuits.unseen_error(readings, held, family)
    fit = RectennaFit(board, readings, unseen, circuits.freed(family, held), tuple(given))
    for note in fit.notes:
        warn(note, stacklevel=2)
    return fit


def fit_keys() -> list[str]:
    """Every key that `fit_rectenna` takes."""
    return list(dict.fromkeys([*class_keys(Rectenna), *keywords_of(read_readings)]))


def _read_all(paths: list[Any], how: dict[str, Any]) -> Readings:
    """The readings of all files, which must share one frequency."""
    if not paths:
        raise ProblemError("path: the list is empty; name one file of readings or more")
    loads = how["load"] if isinstance(how.get("load"), list | tuple) else [how.get("load")] * len(paths)
    if len(loads) != len(paths):
        raise ProblemError(f"load: it lists {len(loads)} loads for {len(paths)} files; give one, or one for each file")
    parts = [read_readings(path, **how | {"load": load}) for path, load in zip(paths, loads, strict=True)]
    for path, part in zip(paths, parts, strict=True):
        if not math.isclose(part.hertz, parts[0].hertz, rel_tol=SAME_FREQUENCY):
            raise ProblemError(
                f"{path}: its readings are at {part.hertz / 1e6:.10g} MHz, and those of {paths[0]} at "
                f"{parts[0].hertz / 1e6:.10g} MHz; a fit holds at one frequency, so fit them apart"
            )
    watts, volts, load = (np.concatenate([part[column] for part in parts]) for column in range(3))
    return parts[0]._replace(watts=watts, volts=volts, load=load)


def _measured(readings: Readings) -> dict[str, Any]:
    return {
        "measured_power": (readings.watts.min(), readings.watts.max()),
        "measured_voltage": (readings.volts.min(), readings.volts.max()),
        "measured_frequency": readings.hertz,
    }


def _only_load(readings: Readings, given: dict[str, Any]) -> dict[str, float]:
    """A board that was measured at one load gets that load, unless the caller says what it feeds."""
    load = readings.load[0]
    usable = math.isfinite(load) and np.allclose(readings.load, load)
    return {"load": load} if usable and given.keys().isdisjoint(_OUTPUTS) else {}


def _one_curve(readings: Readings) -> list[Finding]:
    """Readings fix the model only if they show how the volts fall with the load at one level."""
    watts, volts, load, _ = readings
    if not (load / _ONE_LOAD > load.min()).any():
        text = "the readings have only one load, so the volts of a multisine may err by 20%; measure at three loads"
        return [Finding("one-load", text)]
    for level, voltage, ohms in zip(watts, volts, load, strict=True):
        if ((load < ohms / _ONE_LOAD) & (volts < voltage / _ONE_VOLTAGE) & (watts > level / _ONE_LEVEL)).any():
            return []
    loaded = volts[load < load.max() / _ONE_LOAD]
    if loaded.max() < _ONE_VOLTAGE * loaded.min():
        cause = f"the loaded readings are held at one voltage, {np.median(loaded):.3g} V"
    else:
        cause = "no level was measured at two voltages that differ by a fifth"
    text = (
        f"{cause}, which is as poor as one load: the model can fit them well, and be wrong elsewhere; "
        "add readings at other voltages or loads"
    )
    return [Finding("one-voltage", text)]


def _percent(ratio: float) -> str:
    return "unknown" if math.isnan(ratio) else f"{ratio:.2%}"


def _ohms(load: float) -> str:
    return f"{load:.0f} ohm" if math.isfinite(load) else "an open circuit"
