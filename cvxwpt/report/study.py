"""The picture of a study: means with their intervals, a colour for each method, a panel for each other value."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..physics.values import Array
from .quantities import prefix
from .style import colour, colours, new_figure, plain

_MOST_PANELS = 12
_WIDE_RANGE = 30  # the greatest mean over the least
_ROUNDING = 1e-3  # of a mean; an axis that spans less would show only noise
_MARKERS = {"model-i": "o", "model-ii": "x", "no-hpa": "s", "papr": "^", "predistorted": "D", "single-tone": "v"}
_MARKERS |= {"best-tone": "*"}
_NAMES = {"z_dc": r"$z_\mathrm{DC}$", "obo_db": "output back-off", "pe": "PE", "ape": "APE", "pte": "PTE"}
_NAMES |= {"input_papr": "input envelope's PAPR", "transmit_papr": "transmitted envelope's PAPR", "eirp": "EIRP"}
_NAMES |= {"dc_voltage": "DC voltage", "dc_power": "DC power", "dc_supply": "DC supply"}
_NAMES |= {"least_dc_power": "least DC power", "start_margin_db": "start margin", "supply_power": "supply power"}


class Layout(NamedTuple):
    """A study's grid. Each of its `axes` has `cells` and `labels` by key. `units` are those of keys and figures."""

    axes: Sequence[Any]
    methods: tuple[str, ...]
    realizations: int
    units: Mapping[str, str]


def draw(
    layout: Layout,
    summary: pd.DataFrame,
    y: str,
    x: str | None,
    across: pd.DataFrame | None,
    relative_to: Mapping[str, Any] | None,
) -> Figure:
    """`summary` is that of the figure `y`, and `across` that of `x` when it is a figure too."""
    along, key = _main_axis(layout, x)
    others = [index for index, axis in enumerate(layout.axes) if index != along and len(axis) > 1]
    panels = list(islice(product(*(range(len(layout.axes[index])) for index in others)), _MOST_PANELS))
    wide = len(panels) if len(panels) <= 3 else min(4, math.ceil(math.sqrt(len(panels))))
    high = math.ceil(len(panels) / wide)
    figure = new_figure(3.4 + 3.2 * wide, 1.1 + 2.9 * high)
    grid = figure.subplots(high, wide, sharey=True, squeeze=False).ravel()
    heights, y_label = _scaled(summary, y, layout.units, relative_to)
    widths, x_label = (None, "") if across is None else _scaled(across, str(x), layout.units)
    for axes, panel in zip(grid, panels, strict=False):
        steps = dict(zip(others, panel, strict=True))
        place = tuple(slice(None) if index == along else steps.get(index, 0) for index in range(len(layout.axes)))
        rows = np.arange(len(summary)).reshape(*map(len, layout.axes), -1)[place].reshape(-1, len(layout.methods))
        if widths is not None:
            _trade_off(axes, layout.methods, widths[rows], heights[rows], x_label)
        elif along is None:
            _bars(axes, layout.methods, heights[rows[0]])
        else:
            _curves(axes, layout, along, key, heights[rows])
        axes.set_title(_panel_title(layout, steps), fontsize="medium")
        axes.grid(alpha=0.3)
    for axes in grid[len(panels) :]:
        axes.remove()
    for axes in grid[::wide]:
        axes.set_ylabel(y_label)
    _choose_scale(grid[0], heights[:, 0], curves=along is not None and widths is None)
    if along is not None or widths is not None:
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
    hidden = math.prod(len(layout.axes[index]) for index in others) - len(panels)
    figure.suptitle(_caption(layout, summary, hidden), fontsize="medium")
    return figure


def _panel_title(layout: Layout, steps: Mapping[int, int]) -> str:
    """The values of a panel, which is at these `steps` of the other axes."""
    lines = []
    for index, step in steps.items():
        lines += [f"{key} = {labels[step]}" for key, labels in layout.axes[index].labels.items()]
    return plain("\n".join(lines))


def _choose_scale(axes: Axes, means: Array, curves: bool) -> None:
    """Logarithmic for `curves` over a wide range, and never so fine that rounding looks like a trend."""
    means, limits = means[np.isfinite(means)], axes.get_ylim()
    if curves and means.size and 0 < _WIDE_RANGE * means.min() < means.max():
        axes.set_yscale("log")
    elif np.ptp(limits) < _ROUNDING * abs(limits[1]):
        axes.set_ylim(np.mean(limits) + 5 * _ROUNDING * abs(limits[1]) * np.array([-1, 1]))


def _scaled(
    summary: pd.DataFrame, name: str, units: Mapping[str, str], relative_to: Mapping[str, Any] | None = None
) -> tuple[Array, str]:
    """A summary's (mean, low, high) for each row in a unit that suits them, and the label that says it."""
    values = summary[["mean", "low", "high"]].to_numpy()
    values = np.where(np.isfinite(values), values, np.nan)
    figure, _, receiver = name.rpartition("_")
    if figure in _NAMES and receiver.isdecimal():
        label = f"{_NAMES[figure]} of receiver {receiver}"
    else:
        label = _NAMES.get(name) or plain(name.replace("_", " "))
    if relative_to:
        base = ", ".join(str(value) if key == "method" else f"{key} = {value}" for key, value in relative_to.items())
        return values, f"{label} over that of\n{plain(base)}"
    scale, unit = _prefixed(units.get(name, ""), values[:, 0])
    return values / scale, f"{label} ({plain(unit) or 'ratio'})" if name in units else label


def line(method: str, shade: str | None = None) -> dict[str, Any]:
    """The style of a method's curve. The two models often coincide, so their markers and dashes differ too."""
    marks = {"marker": _MARKERS.get(method, "."), "markersize": 7 if method == "model-i" else 5, "fillstyle": "none"}
    return marks | {
        "color": shade or colour(method),
        "linestyle": "--" if method == "model-ii" else "-",
        "label": plain(method),
    }


def _curves(axes: Axes, layout: Layout, along: int, key: str, heights: Array) -> None:
    """Each method's `heights` (steps, methods, 3) along a swept key. Values with no order stand side by side."""
    axis = layout.axes[along]
    at = _positions(axes, key, layout.units.get(key, ""), axis.cells[key], axis.labels[key])
    ordered = at.dtype == float
    for column, (method, shade) in enumerate(colours(layout.methods).items()):
        aside = 0 if ordered else 0.4 * ((column + 0.5) / len(layout.methods) - 0.5)
        _curve(axes, at + aside, heights[:, column], line(method, shade), joined=ordered)


def _curve(axes: Axes, at: Array, values: Array, style: dict[str, Any], joined: bool) -> None:
    order = np.argsort(at)
    at, (mean, low, high) = at[order], values[order].T
    style = style if joined else style | {"linestyle": "none"}
    axes.plot(at, mean, **style)
    if joined and len(at) > 1:
        axes.fill_between(at, low, high, color=style["color"], alpha=0.12, linewidth=0)
    else:
        axes.vlines(at, low, high, color=style["color"])


def _positions(axes: Axes, key: str, unit: str, cells: list[Any], labels: list[str]) -> Array:
    """Label the horizontal axis with a swept key, in the unit in which its values were written.

    Returns their positions: floats on a scale, or else whole numbers for values that have no order.
    """
    written = [re.fullmatch(r"\s*([-+]?\d+\.?\d*)\s*([^\d\s.,]+)\s*", label) for label in labels]
    numeric = all(isinstance(each, int | float) and not isinstance(each, bool) for each in cells)
    if not numeric or (any(written) and 0 in cells and not all(written)):
        slanted = sum(map(len, labels)) > 40
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(labels)), map(plain, labels), **slant)
        axes.set_xlabel(key)
        return np.arange(len(labels))
    if all(written) and len({match[2] for match in written if match}) == 1:
        at, unit = np.array([float(match[1]) for match in written if match]), written[0][2]  # type: ignore[index]
    else:
        scale, unit = _prefixed(unit, np.array(cells))
        at = np.array(cells) / scale
    if "db" not in unit.lower() and 0 < 8 * at.min() <= at.max() and np.median(at) < 0.85 * at.mean():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if len(at) <= 8:
        axes.set_xticks(at, [f"{each:.4g}" for each in at])
    axes.set_xlabel(plain(f"{key} ({unit})" if unit else key))
    return at.astype(float)


def _main_axis(layout: Layout, x: str | None) -> tuple[int | None, str]:
    """The axis that runs along each panel, and the key that names it."""
    for index, axis in enumerate(layout.axes):
        if x in axis.cells:
            return index, str(x)
    if not layout.axes:
        return None, ""
    along = max(range(len(layout.axes)), key=lambda index: len(layout.axes[index]))
    return along, next(iter(layout.axes[along].cells))


def _prefixed(unit: str, values: Array) -> tuple[float, str]:
    if unit in ("", "dB", "deg", "rad"):
        return 1.0, unit
    scale, symbol = prefix(abs(values[np.isfinite(values)]).max(initial=0))
    return scale, symbol + unit.replace("ohm", "Ω")


def _bars(axes: Axes, methods: tuple[str, ...], values: Array) -> None:
    mean, low, high = values.T
    axes.bar(range(len(methods)), mean, color=list(colours(methods).values()), width=0.6)
    axes.vlines(range(len(methods)), low, high, color="0.6", linewidth=2)
    axes.set_xticks(range(len(methods)), map(plain, methods), rotation=30, ha="right")
    axes.set_axisbelow(True)


def _trade_off(axes: Axes, methods: tuple[str, ...], widths: Array, heights: Array, label: str) -> None:
    for column, (method, shade) in enumerate(colours(methods).items()):
        across, up = widths[:, column], heights[:, column]
        axes.plot(across[:, 0], up[:, 0], **line(method, shade))
        axes.vlines(across[:, 0], up[:, 1], up[:, 2], color=shade, alpha=0.25)
        axes.hlines(up[:, 0], across[:, 1], across[:, 2], color=shade, alpha=0.25)
    axes.set_xlabel(label)


def _caption(layout: Layout, summary: pd.DataFrame, hidden: int) -> str:
    fewest, most = summary["draws"].min(), summary["draws"].max()
    draws = str(most) if fewest == most else f"{fewest} to {most}"
    parts = [f"Means of {draws} draws, with 95% intervals"] if layout.realizations > 1 else []
    parts += [
        f"{summary[name].sum()} {name}" for name in ("unconverged", "infeasible", "failed") if summary[name].any()
    ]
    return "; ".join(parts + [f"{hidden} more panels not shown"] * bool(hidden))
