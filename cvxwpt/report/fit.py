"""Measurements beside the model fitted to them."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..physics.amplifiers.base import Amplifier, dbm
from ..physics.amplifiers.models import TableAmplifier, table_points
from ..physics.values import Array
from .style import colour, in_dbm, new_figure


def plot_fit(model: Amplifier, sweep: TableAmplifier, drive: float | None, rms_error_db: float) -> Figure:
    """Output, gain and any phase shift against the input power, with P1dB marked at the input `drive` in dBm."""
    inputs, outputs, phases = table_points(sweep)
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
    if drive is not None:
        output = drive + 20 * np.log10(model.gain) - 1
        for axis, height in zip(axes, (output, output - drive), strict=False):
            axis.plot(drive, height, "D", color=colour("model-ii"), label=f"P1dB, {output:.2f} dBm")
    axes[0].legend()
    figure.suptitle(
        f"gain {20 * np.log10(model.gain):.2f} dB, saturated power {dbm(model.saturation):.2f} dBm, "
        f"RMS error {rms_error_db:.3f} dB"
    )
    return figure


def plot_rectenna_fit(watts: Array, volts: Array, load: Array, predicted: Array, rms_error: float) -> Figure:
    """The measured and the predicted volts, and the errors, against the RF power. The colour tells the load."""
    figure, level = new_figure(9.5, 3.8), in_dbm(watts)
    output, errors = figure.subplots(1, 2)
    loaded = np.isfinite(load)
    least, most = (load[loaded].min(), load[loaded].max()) if loaded.any() else (1e6, 1e6)
    by_load: dict[str, Any] = {"c": np.where(loaded, load, 10 * most), "norm": LogNorm(least / 1.1, most * 1.1)}
    by_load["cmap"] = colormaps["viridis"].with_extremes(over="grey")
    output.scatter(level, volts, **by_load, label="measured")
    output.plot(level, predicted, "+", color=colour("model-ii"), label="fitted circuit")
    output.set(ylabel="DC voltage (V)", ylim=(0, None))
    output.legend()
    errors.axhline(0, color="black", linewidth=0.8)
    dots = errors.scatter(level, 100 * (predicted / volts - 1), **by_load)
    figure.colorbar(dots, label="load (Ω)" if loaded.all() else "load (Ω); grey is unloaded")
    errors.set(ylabel="error of the fitted voltage (%)")
    for axis in output, errors:
        axis.set(xlabel="RF power (dBm)")
        axis.grid(alpha=0.3)
    figure.suptitle(f"{watts.size} readings, RMS error {rms_error:.2%}")
    return figure
