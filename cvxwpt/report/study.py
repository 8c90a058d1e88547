"""The picture of a study: means with their intervals, a colour for each method, a panel for each other value."""

import math
import re
from collections.abc import Mapping
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..physics.values import Array
from .style import colour, new_figure, plain

if TYPE_CHECKING:
    from ..studies.plan import Plan

_MOST_PANELS = 12
_MARKERS = {"model-i": "o", "model-ii": "x", "no-hpa": "s", "papr": "^", "predistorted": "D", "single-tone": "v"}
_NAMES = {"z_dc": r"$z_\mathrm{DC}$", "obo_db": "output back-off", "pe": "PE", "ape": "APE", "pte": "PTE"}
_NAMES |= {"input_papr": "input envelope's PAPR", "transmit_papr": "transmitted envelope's PAPR"}
_UNITS = {
    r"z_dc.*|objective_value|.*current": "A",
    r"power\.\w+|.*_power|dc_supply": "W",
    r".*voltage|amplifier\.(saturation|b)": "V",
    r"band\.(first_tone|bandwidth)": "Hz",
    r"harvester\.(resistance|load)": "Ω",
    r".*_db": "dB",
}


def draw(
    plan: "Plan",
    summary: pd.DataFrame,
    y: str,
    x: str | None,
    across: pd.DataFrame | None,
    relative_to: Mapping[str, Any] | None,
) -> Figure:
    """`summary` is that of the figure `y`, and `across` that of `x` when it is a figure too."""
    along, key = _main_axis(plan, x)
    others = [index for index, axis in enumerate(plan.axes) if index != along and len(axis) > 1]
    panels = list(islice(product(*(range(len(plan.axes[index])) for index in others)), _MOST_PANELS))
    wide = len(panels) if len(panels) <= 3 else min(4, math.ceil(math.sqrt(len(panels))))
    high = math.ceil(len(panels) / wide)
    figure = new_figure(3.4 + 3.2 * wide, 1.1 + 2.9 * high)
    grid = figure.subplots(high, wide, sharey=True, squeeze=False).ravel()
    heights, y_label = _scaled(summary, y, relative_to)
    widths, x_label = (None, "") if across is None else _scaled(across, str(x), None)
    for axes, panel in zip(grid, panels, strict=False):
        steps = dict(zip(others, panel, strict=True))
        place = tuple(slice(None) if index == along else steps.get(index, 0) for index in range(len(plan.axes)))
        rows = np.arange(len(summary)).reshape(plan.shape[1:])[place].reshape(-1, len(plan.methods))
        if widths is not None:
            _trade_off(axes, plan.methods, widths[rows], heights[rows], x_label)
        elif along is None:
            _bars(axes, plan.methods, heights[rows[0]])
        else:
            at = _positions(axes, key, plan.axes[along].cells[key], plan.axes[along].labels[key])
            for column, method in enumerate(plan.methods):
                aside = 0 if at.dtype == float else 0.4 * ((column + 0.5) / len(plan.methods) - 0.5)
                _curve(axes, at + aside, heights[rows[:, column]], method, joined=at.dtype == float)
        names = (f"{name} = {shown[step]}" for i, step in steps.items() for name, shown in plan.axes[i].labels.items())
        axes.set_title(plain("\n".join(names)), fontsize="medium")
        axes.grid(alpha=0.3)
    for axes in grid[len(panels) :]:
        axes.remove()
    for axes in grid[::wide]:
        axes.set_ylabel(y_label)
    means = heights[np.isfinite(heights[:, 0]), 0]
    if along is not None and widths is None and means.size and 0 < 30 * means.min() < means.max():
        grid[0].set_yscale("log")
    elif np.ptp(limits := grid[0].get_ylim()) < 1e-3 * abs(limits[1]):  # rounding is not a trend
        grid[0].set_ylim(np.mean(limits) + 5e-3 * abs(limits[1]) * np.array([-1, 1]))
    if along is not None or widths is not None:
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
    hidden = math.prod(len(plan.axes[index]) for index in others) - len(panels)
    figure.suptitle(_caption(plan, summary, hidden), fontsize="medium")
    return figure


def _scaled(summary: pd.DataFrame, name: str, relative_to: Mapping[str, Any] | None = None) -> tuple[Array, str]:
    """A summary's (mean, low, high) for each row in a unit that suits them, and the label that says it."""
    values = summary[["mean", "low", "high"]].to_numpy()
    values = np.where(np.isfinite(values), values, np.nan)
    label = _NAMES.get(name) or re.sub(r"^z dc (\d+)", r"$z_\\mathrm{DC}$ of receiver \1", name.replace("_", " "))
    if relative_to:
        base = ", ".join(str(value) if key == "method" else f"{key} = {value}" for key, value in relative_to.items())
        return values, f"{label} over that of\n{plain(base)}"
    scale, unit = _unit(name, values[:, 0])
    return values / scale, f"{label} ({unit or 'ratio'})"


def line(method: str) -> dict[str, Any]:
    """The style of a method's curve. The two models often coincide, so their markers and dashes differ too."""
    marks = {"marker": _MARKERS.get(method, "."), "markersize": 7 if method == "model-i" else 5, "fillstyle": "none"}
    return marks | {"color": colour(method), "linestyle": "--" if method == "model-ii" else "-", "label": method}


def _curve(axes: Axes, at: Array, values: Array, method: str, joined: bool) -> None:
    order = np.argsort(at)
    at, (mean, low, high) = at[order], values[order].T
    style: dict[str, Any] = {} if joined else {"linestyle": "none"}
    axes.plot(at, mean, **line(method) | style)
    if joined and len(at) > 1:
        axes.fill_between(at, low, high, color=colour(method), alpha=0.12, linewidth=0)
    else:
        axes.vlines(at, low, high, color=colour(method))


def _positions(axes: Axes, key: str, cells: list[Any], labels: list[str]) -> Array:
    """Label the horizontal axis with a swept key, in the unit in which its values were written.

    Returns their positions: floats on a scale, or else whole numbers for values that have no order.
    """
    written = [re.fullmatch(r"\s*([-+]?\d+\.?\d*)\s*([^\d\s.,]+)\s*", label) for label in labels]
    numeric = all(isinstance(each, int | float) and not isinstance(each, bool) for each in cells)
    if not numeric or (any(written) and 0 in cells and not all(written)):
        slanted = sum(map(len, labels)) > 40
        axes.set_xticks(
            range(len(labels)), map(plain, labels), rotation=30 * slanted, ha="right" if slanted else "center"
        )
        axes.set_xlabel(key)
        return np.arange(len(labels))
    if all(written) and len({match[2] for match in written if match}) == 1:
        at, unit = np.array([float(match[1]) for match in written if match]), written[0][2]  # type: ignore[index]
    else:
        scale, unit = _unit(key, np.array(cells))
        at = np.array(cells) / scale
    if "db" not in unit.lower() and 0 < 8 * at.min() <= at.max() and np.median(at) < 0.85 * at.mean():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if len(at) <= 8:
        axes.set_xticks(at, [f"{each:.4g}" for each in at])
    axes.set_xlabel(plain(f"{key} ({unit})" if unit else key))
    return at.astype(float)


def _main_axis(plan: "Plan", x: str | None) -> tuple[int | None, str]:
    """The axis that runs along each panel, and the key that names it."""
    for index, axis in enumerate(plan.axes):
        if x in axis.cells:
            return index, str(x)
    if not plan.axes:
        return None, ""
    along = max(range(len(plan.axes)), key=lambda index: len(plan.axes[index]))
    return along, next(iter(plan.axes[along].cells))


def _unit(name: str, values: Array) -> tuple[float, str]:
    unit = next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, name)), "")
    top = abs(values[np.isfinite(values)]).max(initial=0)
    if unit in ("", "dB") or top == 0:
        return 1.0, unit
    step = int(np.clip(math.log10(top) // 3, -4, 3))
    return 1000.0**step, "pnµm kMG"[step + 4].strip() + unit


def _bars(axes: Axes, methods: tuple[str, ...], values: Array) -> None:
    mean, low, high = values.T
    axes.bar(range(len(methods)), mean, color=list(map(colour, methods)), width=0.6)
    axes.vlines(range(len(methods)), low, high, color="0.6", linewidth=2)
    axes.set_xticks(range(len(methods)), methods, rotation=30, ha="right")
    axes.set_axisbelow(True)


def _trade_off(axes: Axes, methods: tuple[str, ...], widths: Array, heights: Array, label: str) -> None:
    for column, method in enumerate(methods):
        across, up = widths[:, column], heights[:, column]
        axes.plot(across[:, 0], up[:, 0], **line(method))
        axes.vlines(across[:, 0], up[:, 1], up[:, 2], color=colour(method), alpha=0.25)
        axes.hlines(up[:, 0], across[:, 1], across[:, 2], color=colour(method), alpha=0.25)
    axes.set_xlabel(label)


def _caption(plan: "Plan", summary: pd.DataFrame, hidden: int) -> str:
    fewest, most = summary["draws"].min(), summary["draws"].max()
    draws = str(most) if fewest == most else f"{fewest} to {most}"
    parts = [f"Means of {draws} draws, with 95% intervals"] if plan.realizations > 1 else []
    parts += [
        f"{summary[name].sum()} {name}" for name in ("unconverged", "infeasible", "failed") if summary[name].any()
    ]
    return "; ".join(parts + [f"{hidden} more panels not shown"] * bool(hidden))
