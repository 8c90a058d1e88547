"""A learner's readings, and the channel that it has made of them."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..physics.signals import Band, squared
from ..physics.values import Array
from .quantities import prefix
from .style import GREY, MOST_MARKED, colour, legend_below, new_figure, tone_axis

if TYPE_CHECKING:
    from pandas import DataFrame

_MARKS = {
    "good": ("o", colour("model-i")),
    "silent": ("v", GREY),
    "clipped": ("^", colour("papr")),
    "wild": ("x", colour("model-ii")),
    "unused": (".", GREY),
}
_MOST_ROWS, _MOST_NAMED = 4, 8  # receivers that are drawn, and antennas that a legend names


def plot_learning(history: "DataFrame", channel: Array | None, band: Band, title: str) -> Figure:
    """A row for each receiver: its volts, and the gains and phases of any `channel` (receivers, antennas, tones)."""
    receivers = max(history.receiver.nunique(), 1)
    rows, columns = min(receivers, _MOST_ROWS), 1 if channel is None else 3
    figure = new_figure(2 + 3.4 * columns, 0.6 + 3.3 * rows)
    grid = figure.subplots(rows, columns, squeeze=False, width_ratios=[1.6, 1, 1][:columns])
    for receiver, axes in enumerate(grid):
        _readings(axes[0], history[history.receiver == receiver])
        if receivers > 1:
            axes[0].set_title(f"receiver {receiver}", loc="left")
        if channel is not None and channel[receiver].any():
            _estimate(axes[1], axes[2], channel[receiver], band)
        for axis in axes:
            axis.grid(alpha=0.3)
    figure.suptitle(title + f" The first {rows} of {receivers} receivers are drawn." * (rows < receivers))
    return figure


def _readings(axes: Axes, rows: "DataFrame") -> None:
    scale, symbol = prefix(rows.volts.max())
    for kind, (marker, shade) in _MARKS.items():
        if len(chosen := rows[rows.kind == kind]):
            axes.plot(chosen.reading, chosen.volts.fillna(0) / scale, marker, color=shade, markersize=5, label=kind)
    if rows.fitted.notna().any():
        axes.plot(rows.reading, rows.fitted / scale, "_", color="black", markersize=7, label="fitted")
    axes.set(xlabel="reading", ylabel=f"DC voltage ({symbol}V)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes, 5)


def _estimate(gains: Axes, phases: Axes, channel: Array, band: Band) -> None:
    """Phases are against the strongest antenna's, since volts cannot tell a common phase and delay."""
    reference, marker = squared(channel).sum(1).argmax(), "." * (band.tones <= MOST_MARKED)
    for axes in gains, phases:
        places = tone_axis(axes, band, np.arange(band.tones))
    for antenna, h in enumerate(channel):
        label = f"antenna {antenna}" * (len(channel) <= _MOST_NAMED)
        gains.plot(places, 10 * np.log10(squared(h) + 1e-300), marker=marker, label=label)
        turned = h * channel[reference].conj() if len(channel) > 1 else h
        phases.plot(places, np.degrees(np.unwrap(np.angle(turned))), marker=marker)
    gains.set_ylabel("estimated gain (dB)")
    phases.set_ylabel(f"phase from antenna {reference} (degrees)" if len(channel) > 1 else "phase (degrees)")
    legend_below(gains, 2)
