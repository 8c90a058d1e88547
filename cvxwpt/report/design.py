"""Designs as pictures: the spectrum over the channel, the envelopes, the convergence, and the harvest."""

from collections import Counter
from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ..physics.signals import squared
from ..problem.problem import link_of
from .envelopes import draw_received, draw_sent
from .headline import headline
from .quantities import si
from .record import Record
from .style import GREY, MOST_MARKED, colour, colours, in_dbm, legend_below, new_figure, plain, tone_axis

_MARKERS = "oxs^Dv+*"
_DEPTH = 30  # decibels of the spectrum that are shown below its strongest tone
_LEAST_STEPS, _LEAST_RISE = 3, 1e-3  # a run from one start with fewer steps, or a smaller rise, only polished a start


def plot_design(design: Record) -> Figure:
    """One design: its spectrum, its envelope as sent and as received, and its convergence if it has one."""
    climbed, shade = _climbed(design), {design.method: colour(design.method)}
    figure = new_figure(10, 7.6) if climbed else new_figure(12.5, 4.4)
    panels = figure.subplots(2, 2).ravel() if climbed else figure.subplots(1, 3)
    _spectrum(panels[0], {design.method: design}, shade)
    draw_sent(panels[1], {design.method: design}, shade)
    draw_received(panels[2], design)
    if climbed:
        _convergence(panels[3], design)
    lead, figures = headline(design.problem), design.figures
    status = design.status + ", not feasible" * (not design.feasible)
    value = f"{lead.label} {lead.text(figures[lead.figure])}"
    volts = f" at {si(figures['dc_voltage'], 'V')}" * (lead.figure == "dc_power")
    figure.suptitle(plain(f"{design.method}, {status}: {value}{volts}"))
    return figure


def plot_comparison(designs: Mapping[str, Record], race: bool) -> Figure:
    """Named designs of one problem, the best first. In a `race` of solvers, their way matters more than its end."""
    shades = colours(designs)
    figure = new_figure(13, max(4.4, 1.5 + 0.3 * len(designs)))
    spectrum, middle, harvest = figure.subplots(1, 3)
    _spectrum(spectrum, designs, shades)
    draw_middle = _progress if race else draw_sent
    draw_middle(middle, designs, shades)
    _harvest(harvest, designs, shades)
    lines = spectrum.get_lines() or spectrum.patches[:1]
    figure.legend(lines, map(plain, designs), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _spectrum(axes: Axes, designs: Mapping[str, Record], shades: Mapping[str, str]) -> None:
    problem = next(iter(designs.values())).problem
    at, marked = tone_axis(axes, problem.band, np.arange(problem.tones)), problem.tones <= MOST_MARKED
    levels = {name: in_dbm(squared(design.transmit_weights).sum(0) / 2) for name, design in designs.items()}
    floor = max(each.max() for each in levels.values()) - _DEPTH
    step = at[1] - at[0] if problem.tones > 1 else 1.0
    for (name, level), marker in zip(levels.items(), cycle(_MARKERS)):
        shown = np.where(level > floor, level, np.nan)
        if len(designs) == 1:
            axes.bar(at, shown - floor, step * (0.7 if marked else 1), floor, color=shades[name], snap=False)
        else:  # bars side by side would stand beside their tones
            axes.vlines(at, floor, shown, color=shades[name], lw=1, alpha=0.5 * marked)
            axes.plot(at, shown, marker, fillstyle="none", markersize=6 if marked else 2, color=shades[name])
    axes.set(ylabel="power of each tone (dBm)", title="Spectrum", ylim=(floor, floor + _DEPTH + 3))
    axes.set_xlim(at[0] - step, at[-1] + step)
    gains = squared(link_of(problem).gains).sum(1)
    decibels = 10 * np.log10(np.where(gains > 0, gains, np.nan))
    channel = axes.twinx()
    channel.plot(at, decibels.T, "--", marker="." if marked else "", color=GREY, linewidth=1)
    channel.set_ylabel(f"{'channel' if problem.receivers == 1 else 'each receiver’s'} gain (dB, dashed)", color=GREY)
    channel.set_ylim(np.nanmin(decibels) - 2, np.nanmax(decibels) + 2)


def _climbed(design: Record) -> bool:
    steps = Counter(row["start"] for row in design.history)
    if max(steps.values(), default=0) < _LEAST_STEPS:
        return False
    values = [row["objective_value"] for row in design.history]
    return design.status != "converged" or min(values) < (1 - _LEAST_RISE) * max(values)


def _convergence(axes: Axes, design: Record) -> None:
    predicted, reached, start, taken = (
        np.array([row[name] for row in design.history])
        for name in ("predicted", "objective_value", "start", "accepted")
    )
    index, shade = np.arange(len(start)), colour(design.method)
    _objective_axes(axes, design)
    axes.plot(index, predicted, "x", color=GREY, label="predicted")
    label = "true chain" if design.method in ("model-i", "model-ii") else "with a linear amplifier"
    for place, each in enumerate(np.unique(start[taken])):
        own = taken & (start == each)
        axes.plot(index[own], reached[own], ".-", color=shade, label=None if place else label)
    if not taken.all():
        axes.plot(index[~taken], reached[~taken], "o", color=shade, fillstyle="none", label="not taken")
    legend_below(axes)


def _progress(axes: Axes, designs: Mapping[str, Record], shades: Mapping[str, str]) -> None:
    _objective_axes(axes, next(iter(designs.values())))
    for (name, design), marker in zip(designs.items(), cycle(_MARKERS)):
        taken = {index: row["objective_value"] for index, row in enumerate(design.history) if row["accepted"]}
        axes.plot(list(taken), list(taken.values()), marker=marker, fillstyle="none", lw=1, color=shades[name])


def _objective_axes(axes: Axes, design: Record) -> None:
    axes.set(title="Convergence", xlabel="subproblem", ylabel=headline(design.problem).objective)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(EngFormatter("A"))


def _harvest(axes: Axes, designs: Mapping[str, Record], shades: Mapping[str, str]) -> None:
    lead = headline(next(iter(designs.values())).problem)
    values = np.array([design.figures[lead.figure] for design in designs.values()])
    bars = axes.barh(range(len(values)), values, color=[shades[name] for name in designs])
    for bar, value, design in zip(bars, values, designs.values(), strict=True):
        label = lead.text(value) + f"\n{si(design.figures['dc_voltage'], 'V')}" * (lead.figure == "dc_power")
        axes.annotate(label, (1, 0.5), (3, 0), bar, "offset points", va="center", fontsize="small", linespacing=1)
        if not design.feasible:
            bar.set(alpha=0.35, hatch="//")
    names = [name + " (not feasible)" * (not design.feasible) for name, design in designs.items()]
    axes.set_yticks(range(len(names)), map(plain, names))
    axes.set(xlabel=lead.label, title="Harvest", xlim=(0, 1.35 * values.max() or 1))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(lead.unit) if lead.unit else lambda value, _: lead.text(value, 2))
    axes.invert_yaxis()
