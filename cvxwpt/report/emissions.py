"""What a design emits: its spectrum before the filter, and its pattern over the directions."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..physics.amplifiers.chain import amplify
from ..physics.channels.radiation import Cut
from ..physics.signals import resized, spectrum, squared
from .lines import frequency_range, strongest_outside
from .quantities import dbm, decibels
from .record import Record
from .style import GREY, MOST_MARKED, colour, in_dbm, legend_below, new_figure, plain, tone_axis
from .summary import leakage

_SPECTRUM_DEPTH, _PATTERN_DEPTH = 70, 35  # decibels that are shown below the top
_FEWEST_ASIDE = 3  # tones that are shown on each side of the band
_LIMIT_COLOUR = "#b2182b"


def plot_spectrum(design: Record, outside: Any = None) -> Figure:
    """The power of each tone out of the amplifiers, in the band and on either side of it, with their input."""
    problem, tones, amplifier = design.problem, design.problem.tones, design.problem.amplifier
    extra = (design.input_weights.shape[1] - tones) // 2
    aside = max(_FEWEST_ASIDE, tones, min(extra, 2 * tones))
    line = None if outside is None else strongest_outside(design, outside)
    if line and math.isfinite(line.dbc):  # the picture reaches as far as that line
        aside = max(aside, math.ceil(abs(line.frequency - problem.band.center) / problem.band.spacing - tones / 2) + 1)
    index = np.arange(-aside, tones + aside)
    driven = amplifier.gain * resized(design.input_weights, tones, len(index))
    if design.linear:
        output = driven
    else:
        output = spectrum(amplify(amplifier, design.input_weights, tones)[1], len(index), below=aside - extra)
    levels, inputs = (in_dbm(squared(each).sum(0) / 2) for each in (output, driven))
    top = max(levels.max(), inputs.max())
    floor, inside = top - _SPECTRUM_DEPTH, (index >= 0) & (index < tones)

    figure = new_figure(8, 4.6)
    axes = figure.subplots()
    at = tone_axis(axes, problem.band, index)
    step, marked = at[1] - at[0], tones <= MOST_MARKED
    axes.axvspan(at[aside] - step / 2, at[aside + tones - 1] + step / 2, color="0.92", zorder=0, label="band")
    for part, shade, label in (inside, colour(design.method), "sent"), (~inside, _LIMIT_COLOUR, "filtered out"):
        heights, width = np.maximum(levels[part] - floor, 0), step * (0.6 if marked else 1)
        axes.bar(at[part], heights, width, floor, color=shade, snap=False, label=label if heights.any() else None)
    axes.plot(at, inputs, "o", markersize=5 if marked else 1, mfc="white", color="black", label="input × gain")
    axes.set(ylabel="power of each tone, over all antennas (dBm)", ylim=(floor, top + 5))
    limit = problem.limits.leakage
    spilt = "" if math.isnan(design.figures["leakage"]) else f"; leakage: {leakage(design.figures['leakage'])}"
    allowed = f", with a limit of {decibels(limit)}" if limit else ""
    axes.set_title(plain(f"{design.method}, before the filter{spilt}{allowed}"))
    if line:
        hertz = problem.band.first_tone + problem.band.spacing * index
        for edge, name in zip(np.interp(frequency_range(outside), hertz, at), ("your range", None), strict=True):
            axes.axvline(edge, color=GREY, linestyle="--", linewidth=1, label=name)
        axes.set_title(f"{axes.get_title()}\nthe strongest line outside your range: {line.dbc:.1f} dBc")
    legend_below(axes, columns=5 if line else 4)
    return figure


def plot_pattern(design: Record, cut: Cut) -> Figure:
    """The EIRP along a circle of directions through its maximum, with its limit and the receivers."""
    degrees, levels, limit = np.degrees(cut.angles), in_dbm(cut.watts), design.problem.limits.eirp
    figure = new_figure(8, 4.6)
    axes = figure.subplots()
    axes.plot(degrees, levels, color=colour(design.method), label="EIRP")
    top = levels.max()
    if limit:
        allowed = float(in_dbm(limit))
        axes.axhline(allowed, color=_LIMIT_COLOUR, linestyle="--", linewidth=1, label=f"limit, {dbm(limit)}")
        top = max(top, allowed)
    several = len(cut.receivers) > 1
    for number, angle in enumerate(np.degrees(cut.receivers)):
        axes.axvline(angle, color=GREY, linestyle=":", label=None if number else "receiver" + "s" * several)
        if several:
            axes.text(angle, 0.98, f" {number}", transform=axes.get_xaxis_transform(), va="top", color="0.25")
    ends = degrees[0], degrees[-1]
    axes.set(xlabel=f"{cut.label} (degrees)", xlim=ends, xticks=np.linspace(*ends, 7))
    axes.set(ylabel="EIRP (dBm)", ylim=(levels.max() - _PATTERN_DEPTH, top + 4))
    axes.set_title(plain(f"{design.method}: EIRP {dbm(cut.watts.max())} in the strongest direction"))
    axes.grid(alpha=0.3)
    legend_below(axes)
    return figure
