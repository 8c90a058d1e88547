"""A power sweep beside the model fitted to it."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ..files.atomic import PathLike
from ..physics.amplifiers.base import dbm
from ..physics.amplifiers.models import table_points
from .style import colour, new_figure, save_figure

if TYPE_CHECKING:
    from ..api.fitting import AmplifierFit


def plot_fit(fit: "AmplifierFit", path: PathLike | None = None) -> Figure:
    """Output, gain and any phase shift against the input power, with P1dB marked."""
    model, (inputs, outputs, phases) = fit.amplifier, table_points(fit.measured)
    a = np.geomspace(inputs[0], inputs[-1], 400)
    level = dbm(model.amplitude(a))
    panels = {"output (dBm)": (dbm(outputs), level), "gain (dB)": (dbm(outputs) - dbm(inputs), level - dbm(a))}
    if np.ptp(phases):
        offset = np.mean(phases - model.phase(inputs))  # a constant phase is not part of the model
        panels["phase shift (degrees)"] = np.degrees(phases), np.degrees(model.phase(a) + offset)
    figure = new_figure(4.2 * len(panels), 3.6)
    axes = figure.subplots(1, len(panels))
    for axis, (label, (measured, fitted)) in zip(axes, panels.items(), strict=True):
        axis.plot(dbm(inputs), measured, "o", color="black", markersize=3, label="measured")
        axis.plot(dbm(a), fitted, color=colour("model-i"), label=type(model).__name__)
        axis.set(xlabel="input (dBm)", ylabel=label)
        axis.grid(alpha=0.3)
    drive, output = fit.input_p1db_dbm, fit.output_p1db_dbm
    if drive is not None and output is not None:
        for axis, height in zip(axes, (output, output - drive), strict=False):
            axis.plot(drive, height, "D", color=colour("model-ii"), label=f"P1dB, {output:.2f} dBm")
    axes[0].legend()
    figure.suptitle(
        f"gain {20 * np.log10(model.gain):.2f} dB, saturated power {dbm(model.saturation):.2f} dBm, "
        f"RMS error {fit.rms_error_db:.3f} dB"
    )
    if path is not None:
        save_figure(figure, path)
    return figure
