"""Designs as pictures: the spectrum over the channel, the envelope against saturation, and the convergence."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..files.atomic import PathLike
from ..physics.signals import envelope, peak, squared
from ..problem.problem import link_of
from .style import colour, new_figure, plain, save_figure

if TYPE_CHECKING:
    from ..api.result import Result


def plot_design(results: Sequence["Result"], path: PathLike | None = None) -> Figure:
    """One or more results of one problem, in three panels."""
    figure = new_figure(12, 3.9)
    spectrum, time, last = figure.subplots(1, 3)
    _spectrum(spectrum, results)
    _envelope(time, results)
    if len(results) == 1:
        _convergence(last, results[0])
        figure.suptitle(plain(f"{results[0].method}, {results[0].status}: z_DC = {results[0].z_dc:.4e} A"))
    else:
        _ranking(last, results)
    if path is not None:
        save_figure(figure, path)
    return figure


def _spectrum(axes: Axes, results: Sequence["Result"]) -> None:
    problem = results[0].problem
    band = problem.band
    megahertz, width = (band.frequencies - band.first_tone) / 1e6, 0.8 * band.spacing / 1e6 / len(results)
    for index, result in enumerate(results):
        offset = (index - (len(results) - 1) / 2) * width
        axes.bar(megahertz + offset, squared(result.transmit_weights).sum(0) / 2, width, color=colour(result.method))
    axes.set(
        xlabel=f"MHz above {band.first_tone / 1e9:.6g} GHz", ylabel="transmit power of each tone (W)", title="Spectrum"
    )
    gains = squared(link_of(problem).gains).sum(1)
    decibels = 10 * np.log10(np.where(gains > 0, gains, np.nan))
    channel = axes.twinx()
    channel.plot(megahertz, decibels.T, ".-" if band.tones <= 64 else "-", color="0.45", linewidth=1)
    channel.set_ylabel("channel gain (dB, grey line)", color="0.35")
    channel.set_ylim(np.nanmin(decibels) - 2, np.nanmax(decibels) + 2)


def _envelope(axes: Axes, results: Sequence["Result"]) -> None:
    problem = results[0].problem
    antenna = int(peak(results[0].transmit_weights).argmax())
    for result in results:
        samples = max(512, 8 * problem.tones, 2 * result.input_weights.shape[1])
        microseconds = 1e6 / problem.band.spacing * (np.arange(samples) / samples - 0.5)
        sent = abs(envelope(result.transmit_weights[antenna], samples))
        shift = samples // 2 - int(sent.argmax())  # a delay changes nothing, so the peak goes in the middle
        label = "transmitted" if len(results) == 1 else result.method
        axes.plot(microseconds, np.roll(sent, shift), color=colour(result.method), label=label)
        if len(results) == 1:
            driven = problem.amplifier.gain * abs(envelope(result.input_weights[antenna], samples))
            axes.plot(microseconds, np.roll(driven, shift), ":", color=colour(result.method), label="input × gain")
    if np.isfinite(problem.amplifier.saturation):
        axes.axhline(problem.amplifier.saturation, color="0.45", linestyle="--", linewidth=1, label="saturation")
    which = f" of antenna {antenna}, the peakiest" if problem.antennas > 1 else ""
    axes.set(xlabel="time from the peak (µs)", ylabel="amplitude (V)", title=f"Envelope{which}")
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    if len(results) <= 4:  # beyond that, the ranking's bars name the colours
        axes.legend(fontsize="small", ncols=3, loc="upper center", frameon=False, columnspacing=1, handlelength=1.5)


def _convergence(axes: Axes, result: "Result") -> None:
    history = result.history
    axes.set(title="Convergence", xlabel="subproblem")
    if history.empty:
        axes.text(0.5, 0.5, "no subproblem was solved", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    axes.plot(history.index, history.predicted, "x", color="0.45", label="predicted")
    reached = "true chain" if result.method in ("model-i", "model-ii") else "with a linear amplifier"
    kept, refused = history[history.accepted], history[~history.accepted]
    for index, (_, rows) in enumerate(kept.groupby("start")):
        axes.plot(rows.index, rows.objective_value, ".-", color=colour(result.method), label=None if index else reached)
    if not refused.empty:
        axes.plot(
            refused.index,
            refused.objective_value,
            "o",
            color=colour(result.method),
            fillstyle="none",
            label="not taken",
        )
    low, high = axes.get_ylim()
    margin = max(0.0, 0.005 * high - (high - low) / 2)  # a solver's noise is not worth a whole axis
    axes.set(ylabel="objective (A)", ylim=(low - margin, high + margin), xlim=(-0.5, len(history) - 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(fontsize="small", loc="lower right")


def _ranking(axes: Axes, results: Sequence["Result"]) -> None:
    solvers = [" ".join(filter(None, [each.options.get("solver"), each.surrogate])) for each in results]
    names = [each.method for each in results]
    if len(set(names)) < len(names):
        names = [f"{name}, {solver}" for name, solver in zip(names, solvers, strict=True)]
    bars = axes.barh(
        range(len(results)), [each.z_dc for each in results], color=[colour(each.method) for each in results]
    )
    axes.bar_label(bars, [f"{each.z_dc:.4g}" for each in results], padding=2, fontsize="small")
    axes.set_yticks(range(len(results)), [plain(name) for name in names])
    axes.set(xlabel="z_DC (A)", title="Harvest", xlim=(0, 1.35 * max(each.z_dc for each in results)))
    axes.invert_yaxis()
