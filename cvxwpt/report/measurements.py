"""Measurements as they were read: a few lines, and a picture."""

import math
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..physics.amplifiers.base import dbm
from ..physics.amplifiers.models import TableAmplifier, table_points
from ..physics.channels.measured import Measured
from ..physics.channels.models import Sampled
from ..physics.channels.paths import Paths
from ..physics.values import Array
from .quantities import prefix, si
from .style import MOST_MARKED, in_dbm, new_figure, plain

_MOST_LINKS = 10  # in one picture, as there are no more colours
_MOST_LOADS = 8  # that are listed one by one


def describe_channel(channel: Measured | Sampled | Paths) -> list[str]:
    """Its size and span, and its first value, to compare with the instrument's."""
    _, _, gains = _points(channel)
    first = gains.flat[0]
    level = 20 * math.log10(abs(first)) if first else -math.inf
    where = "path" if isinstance(channel, Paths) else "point"
    return [
        channel.summary.rpartition(": ")[2],
        f"first link, first {where}: {first:.4g}, or {level:.2f} dB at {np.angle(first, deg=True):.1f} degrees",
    ]


def describe_sweep(sweep: TableAmplifier) -> list[str]:
    """The span of its levels, gains and phases."""
    inputs, outputs, phases = table_points(sweep)
    pin, pout = dbm(inputs), dbm(outputs)
    return [
        f"{pin.size} points: {pin[0]:.2f} to {pin[-1]:.2f} dBm in, and {pout.min():.2f} to {pout.max():.2f} dBm out",
        f"gain: {pout[0] - pin[0]:.2f} dB at the first point, and {pout[-1] - pin[-1]:.2f} dB at the last",
        f"phase: moves by {math.degrees(np.ptp(phases)):.1f} degrees" if np.ptp(phases) else "phase: none, or constant",
    ]


def describe_readings(watts: Array, volts: Array, load: Array, hertz: float) -> list[str]:
    """The span of a rectenna's readings, each (readings,). `hertz` is NaN if it is not known."""
    level, loads = in_dbm(watts), [si(ohms, "ohm", 4) if ohms < math.inf else "open" for ohms in np.unique(load)]
    frequency = "a frequency that the file does not state" if math.isnan(hertz) else f"{hertz / 1e6:.10g} MHz"
    return [
        f"{watts.size} readings at {frequency}, from {level.min():.1f} to {level.max():.1f} dBm",
        f"loads: {', '.join(loads) if len(loads) <= _MOST_LOADS else f'{len(loads)}, from {loads[0]} to {loads[-1]}'}",
        f"DC: {si(volts.min(), 'V', 4)} to {si(volts.max(), 'V', 4)}, "
        f"at an efficiency of up to {(volts**2 / load / watts).max():.1%}",
    ]


def plot_channel(channel: Measured | Sampled | Paths, title: str) -> Figure:
    """The gain and the phase of each link, against the frequency, the delay or the tone."""
    label, places, gains = _points(channel)
    figure, (levels, phases) = _panels(title, label, "gain (dB)", "phase (degrees)")
    dense = isinstance(channel, Measured) and gains.shape[-1] > MOST_MARKED
    for link in islice(np.ndindex(gains.shape[:2]), _MOST_LINKS):
        h, x = np.where(gains[link] == 0, np.nan, gains[link]), np.broadcast_to(places, gains.shape)[link]
        name = f"receiver {link[0]}, " * (len(gains) > 1) + f"antenna {link[1]}"
        levels.plot(x, 20 * np.log10(abs(h)), "-" if dense else "o", markersize=4, label=name)
        phases.plot(x, np.angle(h, deg=True), "o", markersize=2 if dense else 4)
    if (links := gains[..., 0].size) > 1:
        some = f"{_MOST_LINKS} of {links} links" if links > _MOST_LINKS else None
        figure.legend(loc="outside right center", fontsize="small", frameon=False, title=some)
    return figure


def plot_sweep(sweep: TableAmplifier, title: str) -> Figure:
    """The output, the gain and any phase against the input."""
    inputs, outputs, phases = table_points(sweep)
    curves = {"output (dBm)": dbm(outputs), "gain (dB)": dbm(outputs) - dbm(inputs)}
    curves |= {"phase (degrees)": np.degrees(phases)} if np.ptp(phases) else {}
    figure, panels = _panels(title, "input (dBm)", *curves)
    for axes, values in zip(panels, curves.values(), strict=True):
        axes.plot(dbm(inputs), values, "o", markersize=4)
    return figure


def plot_readings(watts: Array, volts: Array, load: Array, title: str) -> Figure:
    """The volts and the efficiency against the RF power, coloured by the load; or against the load, at one power."""
    loaded = np.isfinite(load)
    by_load = not np.ptp(watts) and loaded.all()
    figure, panels = _panels(title, "load (Ω)" if by_load else "RF power (dBm)", "DC voltage (V)", "efficiency (%)")
    x, ohms = load if by_load else in_dbm(watts), load[loaded]
    colours: dict[str, Any] = {}
    if ohms.size and not by_load:
        colours = {"c": ohms, "norm": LogNorm(ohms.min() / 1.1, ohms.max() * 1.1)}
    for axes, values in zip(panels, (volts, 100 * volts**2 / load / watts), strict=True):
        points = axes.scatter(x[loaded], values[loaded], s=18, **colours)
        axes.set(xscale="log" if by_load else "linear")
    if not loaded.all():
        panels[0].plot(x[~loaded], volts[~loaded], "x", color="black", label="no load")
        panels[0].legend()
    if colours:
        loads = np.unique(ohms)
        ticks = loads if loads.size <= _MOST_LOADS else np.geomspace(loads[0], loads[-1], 5)
        figure.colorbar(points, label="load (Ω)", ticks=ticks, format=EngFormatter(places=1)).minorticks_off()
    return figure


def _points(channel: Measured | Sampled | Paths) -> tuple[str, Array, Array]:
    """What the points lie along, where they lie, and their gains."""
    if isinstance(channel, Paths):
        return "delay (ns)", 1e9 * channel.delays, channel.gains
    if isinstance(channel, Sampled):
        return "tone, counted from 0", np.arange(channel.values.shape[-1]), channel.values
    scale, symbol = prefix(channel.frequencies[-1])
    return f"frequency ({symbol}Hz)", channel.frequencies / scale, channel.responses


def _panels(title: str, across: str, *labels: str) -> tuple[Figure, list[Axes]]:
    figure = new_figure(4.8 * len(labels), 3.8)
    figure.suptitle(plain(title))
    panels = list(figure.subplots(1, len(labels)))
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xlabel=across, ylabel=label)
        axes.locator_params("x", nbins=5)
        axes.grid(alpha=0.3)
    return figure, panels
