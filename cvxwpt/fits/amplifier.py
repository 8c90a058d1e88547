"""Fitting an amplifier model to a power sweep."""

import math
import textwrap
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import ProblemError, choose, warn
from ..files.amplifiers.sweeps import read_amplifier
from ..files.atomic import PathLike
from ..files.pictures import save_figure
from ..files.problems.editing import put_table
from ..files.problems.keys import MODELS, check_keys, reader_keys
from ..files.problems.writing import table_text
from ..files.tables.formats import Source
from ..files.tables.table import quoted
from ..physics.amplifiers.base import curve_of, dbm
from ..physics.amplifiers.models import Amplifier, Rapp, TableAmplifier, table_points
from .curves import FITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAR_BEYOND = 3.0  # dB; from farther below saturation, the smoothness and the saturation trade against each other
_POOR = 0.5  # dB; an RMS error that needs a look
_NOTABLE_TURN = 2  # degrees of AM/PM


@dataclass(frozen=True)
class AmplifierFit:
    """A model, `amplifier`, fitted to the sweep `measured`. Printed, it is the [amplifier] table of a problem file.

    `left_out` names the columns of the sweep's file that were not used.
    """

    amplifier: Amplifier
    measured: TableAmplifier
    left_out: tuple[str, ...] = ()

    @property
    def rms_error_db(self) -> float:
        """The RMS error of the output level over the sweep, in dB."""
        inputs, outputs, _ = table_points(self.measured)
        return float(np.sqrt(np.mean((dbm(self.amplifier.amplitude(inputs)) - dbm(outputs)) ** 2)))

    @property
    def rms_phase_error_deg(self) -> float:
        """The RMS error of the phase shift in degrees, apart from a constant."""
        inputs, _, phases = table_points(self.measured)
        return math.degrees(np.std(self.amplifier.phase(inputs) - phases))

    @property
    def input_p1db_dbm(self) -> float | None:
        """The input power from which the model's gain stays 1 dB or more below G; None if the sweep stops short."""
        from scipy.optimize import brentq

        def spare(a: Any) -> Any:
            return self.amplifier.amplitude(np.asarray(a)) / (a * self.amplifier.gain) - 10 ** (-1 / 20)

        a = curve_of(self.measured).last_input * np.geomspace(1e-12, 1, 4000)
        linear = np.flatnonzero(spare(a) > 0)
        if not linear.size or linear[-1] == a.size - 1:
            return None
        return float(dbm(brentq(spare, a[linear[-1]], a[linear[-1] + 1], xtol=1e-300)))

    @property
    def output_p1db_dbm(self) -> float | None:
        """The output power at that input."""
        drive = self.input_p1db_dbm
        return None if drive is None else drive + 20 * math.log10(self.amplifier.gain) - 1

    @property
    def notes(self) -> tuple[str, ...]:
        """What needs a second look before the model is used."""
        inputs, outputs, phases = table_points(self.measured)
        gains = 20 * np.log10(outputs / inputs)
        fall = np.median(gains[: gains.size // 4 + 1]) - gains[-1]
        beyond = dbm(self.amplifier.saturation) - dbm(outputs.max())
        bottom = 20 * np.log10(self.amplifier.gain) - gains[0]
        notes = []
        if fall < 1:
            notes.append(
                f"the sweep never compresses by 1 dB (its gain falls {max(fall, 0):.2f} dB), so it does not show the "
                "saturation; drive the amplifier harder"
            )
        elif beyond > _FAR_BEYOND:
            notes.append(
                f"the saturation is an extrapolation: it lies {beyond:.1f} dB above the highest reading, "
                f"{dbm(outputs.max()):.1f} dBm"
            )
        if bottom > 1:
            notes.append(
                f"the sweep starts {bottom:.1f} dB below the model's gain, so it may not show the small-signal gain; "
                "start it lower, or remove readings in the noise"
            )
        if (error := self.rms_error_db) > _POOR:
            notes.append(f'the model misses the sweep by {error:.2f} dB RMS; look at the plot, or use "table"')
        if type(self.amplifier) is Rapp and (turn := math.degrees(np.ptp(phases))) > _NOTABLE_TURN:
            notes.append(
                f'the phase moves by {turn:.1f} degrees, which this model leaves out; use "rapp-am-pm" or "table"'
            )
        return tuple(notes)

    def to_toml(self) -> str:
        """The [amplifier] table of a problem file, with the errors, P1dB and the notes as comments."""
        amplifier, (inputs, _, phases) = self.amplifier, table_points(self.measured)
        phase_error = f", {self.rms_phase_error_deg:.2f} degrees" if np.ptp(phases) else ""
        drive = self.input_p1db_dbm
        p1db = "not reached" if drive is None else f"{self.output_p1db_dbm:.2f} dBm out, at {drive:.2f} dBm in"
        comments = [
            f"{inputs.size} points, from {dbm(inputs[0]):.2f} to {dbm(inputs[-1]):.2f} dBm in",
            f"RMS error: {self.rms_error_db:.3f} dB{phase_error}",
            f"P1dB: {p1db}",
        ]
        if self.left_out:
            comments.append(f"Left out: {quoted([*self.left_out])}")
        keys = {
            "model": f'"{next(name for name, kind in MODELS["amplifier"].items() if kind is type(amplifier))}"',
            "gain": f'"{20 * math.log10(amplifier.gain):.4f} dB"',
            "saturation": f'"{dbm(amplifier.saturation):.4f} dBm"',
        }
        for field in fields(amplifier):  # type: ignore[arg-type]
            value = getattr(amplifier, field.name)
            if isinstance(value, np.ndarray):
                rows = textwrap.indent(textwrap.fill(str(value.tolist())[1:-1], 100), "    ")
                keys[field.name] = f"[\n{rows}\n]"
            elif field.name not in keys and field.name != "p1db":
                keys[field.name] = f'"{value:.7g} V"' if field.name == "b" else repr(float(f"{value:.7g}"))
        return table_text("amplifier", comments, self.notes, keys)

    __str__ = to_toml

    def write_into(self, path: PathLike) -> None:
        """Make this the amplifier of a problem file. The keys that it replaces stay there as comments."""
        put_table(path, self.to_toml())

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The sweep and the model: output, gain and any phase against the input. Saved if `path` is given."""
        from ..report.fit import plot_fit

        return save_figure(plot_fit(self.amplifier, self.measured, self.input_p1db_dbm, self.rms_error_db), path)


def fit_amplifier(source: PathLike | TableAmplifier, model: str = "rapp", **keys: Any) -> AmplifierFit:
    """Fit "rapp", "rapp-am-pm", "saleh" or "table" to a sweep, by least squares on its output in dB, then its phase.

    `source` is a `TableAmplifier`, or a file for `read_amplifier`, which takes the further `keys`.
    A `gain` among them is the fitted model's.
    Each of the fit's `notes` is also a `DesignWarning`.
    """
    model = choose("model", model, FITS)
    left_out: tuple[str, ...] = ()
    if not isinstance(source, TableAmplifier):
        check_keys("amplifier", keys, reader_keys("amplifier")[1:], "a power sweep")
        file = Source(source)
        source = read_amplifier(file, **keys)
        left_out = tuple(file.unused)
    elif keys:
        raise ProblemError(f"{', '.join(keys)}: these keys are for reading a file; set them on the TableAmplifier")
    function, least = FITS[model]
    if (points := curve_of(source).knots.size) < least:
        raise ProblemError(f'model: "{model}" needs {least} points or more, and the sweep has {points}')
    fit = AmplifierFit(function(source), source, left_out)
    if keys.get("gain") is not None:  # the table's own G rests on a few weak readings, and the model's on all
        source = source.replace(gain=source.gain**2 / fit.amplifier.gain, saturation=source.saturation)
        fit = AmplifierFit(function(source), source, left_out)
    for note in fit.notes:
        warn(note, stacklevel=2)
    return fit
