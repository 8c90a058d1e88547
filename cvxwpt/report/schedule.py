"""A schedule as a person reads it, and its picture."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..physics.values import Array
from ..problem.problem import Problem, link_of
from . import summary
from .board import board_lines
from .headline import headline
from .quantities import percent, prefix, si, significant
from .record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MEANS = ("dc_power", "stored_power", "supply_power", "transmit_power", "efficiency")
_POWERS = {"supply_power": "supply power", "transmit_power": "transmit power"}
_STEADY = "best steady waveform"


@dataclass(frozen=True, eq=False)
class Shared:
    """A schedule as plain numbers. `harvests` are (slots, receivers) in `unit`, and `means` are theirs in time."""

    title: str
    shares: Array
    silence: float
    slots: Sequence[Record]
    unit: str
    harvests: Array
    means: Array
    steady: Record | None
    steady_harvests: Any
    figures: Mapping[str, float]  # the `MEANS`
    limit: Mapping[str, float]  # on one of them, or none
    notes: Sequence[str]

    @property
    def problem(self) -> Problem:
        return self.slots[0].problem

    @property
    def of_paper(self) -> bool:
        """Whether the harvester is the paper's."""
        return headline(self.problem).figure in ("z_dc", "pte")

    @property
    def counted(self) -> str:
        """What the harvest is called."""
        if self.of_paper:
            return "z_DC²·R_load" if self.unit == "W" else "z_DC"
        if self.unit == "W":
            return "DC power"
        return "load current" if self.problem.harvester.load else "stored current"


def text(plan: Shared) -> str:
    """Plain text."""
    return summary.as_text(plan.title, _lines(plan), [*plan.notes, *_remarks(plan)])


def html(plan: Shared) -> str:
    """An HTML table."""
    return summary.as_html(plan.title, _lines(plan), [*plan.notes, *_remarks(plan)])


def _lines(plan: Shared) -> list[tuple[str, str]]:
    problem, figures, several = plan.problem, plan.figures, plan.problem.receivers > 1
    value = si(float(link_of(problem).combine(plan.means)), plan.unit)
    over = f", the {summary.combined(problem)} over the receivers" if several else ""
    lines = {"objective": f"{value} of mean {plan.counted}{over}"}
    lines["against steady"] = _verdict(plan)
    if several:
        lines["each receiver"] = summary.each_of(si(each, plan.unit) for each in plan.means)
    for figure, label in ({"dc_power": "DC power", "stored_power": "stored power"} | _POWERS).items():
        if not math.isnan(figures[figure]):
            allowed = f" of {si(plan.limit[figure], 'W')}" if figure in plan.limit else ""
            steady = f" (steady: {si(plan.steady.figures[figure], 'W')})" if plan.steady and _takes_turns(plan) else ""
            lines[label] = f"{si(figures[figure], 'W')}{allowed} in the mean{steady}"
    if not math.isnan(figures["efficiency"]):
        lines["efficiency"] = f"{percent(figures['efficiency'])} from end to end"
    for index, (share, slot, harvests) in enumerate(zip(plan.shares, plan.slots, plan.harvests, strict=True)):
        drawn = slot.figures["supply_power"]
        spent = f"sends {si(slot.figures['transmit_power'], 'W')}" + f", draws {si(drawn, 'W')}" * (drawn > 0)
        given = summary.each_of(si(each, plan.unit) for each in harvests)
        lines[f"slot {index}"] = f"{percent(share)} of the time: {spent}, gives {given}"
    if plan.silence:
        lines["silence"] = f"{percent(plan.silence)} of the time, with the amplifiers switched off"
    return list((lines | board_lines(problem)).items())


def _takes_turns(plan: Shared) -> bool:
    return len(plan.shares) > 1 or plan.silence > 0


def _verdict(plan: Shared) -> str:
    if plan.steady is None:
        return "no steady waveform keeps the mean: the quiescent power alone is more"
    if not _takes_turns(plan):
        return "one steady waveform is as good as any schedule that was found"
    ours, theirs = (float(link_of(plan.problem).combine(each)) for each in (plan.means, plan.steady_harvests))
    baseline = f"the {_STEADY}" + " within the same mean" * bool(plan.limit)
    baseline += ", on its own best board," * (plan.steady.problem != plan.problem)
    if theirs <= 0:
        return f"{baseline} gives {si(theirs, plan.unit) if theirs else 'nothing'}"
    return f"{significant(ours / theirs)} times the {si(theirs, plan.unit)} of {baseline.rstrip(',')}"


def _remarks(plan: Shared) -> list[str]:
    """Where the mean current is not what a user may want."""
    if not (plan.limit and plan.unit == "A" and plan.problem.harvester.load) or plan.of_paper:
        return []
    return [
        "This is the most mean current. A resistor's power goes with the current's square, so stronger bursts may "
        'give more mean DC power: ask for that with maximise = "efficiency" and a mean supply.'
    ]


def plot(plan: Shared) -> "Figure":
    """What the transmitter spends over one cycle, and what each receiver gets from each slot."""
    from .style import colours, new_figure

    figure = new_figure(10, 3.6)
    cycle, receivers = figure.subplots(1, 2)
    shades = colours(f"slot {index}" for index in range(len(plan.slots)))
    _draw_cycle(cycle, plan, shades)
    _draw_receivers(receivers, plan, shades)
    figure.legend(*receivers.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _draw_cycle(axes: "Axes", plan: Shared, shades: Mapping[str, str]) -> None:
    name = next(iter(plan.limit), "transmit_power")
    watts = np.array([slot.figures[name] for slot in plan.slots])
    (scale, symbol), widths = prefix(watts.max()), 100 * plan.shares
    colours = list(shades.values())
    axes.bar(widths.cumsum() - widths, watts / scale, widths, align="edge", color=colours, edgecolor=colours)
    axes.axhline(plan.figures[name] / scale, color="0.2", linestyle="--", linewidth=1, label="mean")
    axes.set(xlabel="time (% of a cycle)", ylabel=f"{_POWERS[name]} ({symbol}W)", title="The slots in turn")
    axes.set(xlim=(-1, 101), ylim=(0, 1.2 * watts.max() / scale))
    axes.legend(loc="upper right", frameon=False)


def _draw_receivers(axes: "Axes", plan: Shared, shades: Mapping[str, str]) -> None:
    from matplotlib.ticker import MaxNLocator

    places = np.arange(plan.problem.receivers)
    steady = 0 * plan.means if plan.steady is None else plan.steady_harvests
    scale, symbol = prefix(abs(np.concatenate([plan.means, steady])).max())
    gained = plan.shares[:, None] * np.maximum(plan.harvests, 0)
    for (name, shade), part, top in zip(shades.items(), gained / scale, gained.cumsum(0) / scale, strict=True):
        axes.bar(places - 0.2, part, 0.38, top - part, color=shade, label=name)
    if getattr(plan.problem.harvester, "manager", None):
        axes.bar(places - 0.2, (plan.means - gained.sum(0)) / scale, 0.38, color="0.3", label="drawn while unserved")
        axes.plot(places - 0.2, plan.means / scale, "o", color="white", markeredgecolor="black", label="net")
        axes.axhline(0, color="black", linewidth=0.8)
    if plan.steady:
        axes.bar(places + 0.2, steady / scale, 0.38, color="0.7", label=_STEADY)
    axes.set(xlabel="receiver", ylabel=f"mean {plan.counted} ({symbol}{plan.unit})", title="What each receiver gets")
    axes.set_xlim(-0.7, len(places) - 0.3)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
