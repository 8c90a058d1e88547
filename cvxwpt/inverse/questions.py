"""Inverse questions: the value of a key at which a figure meets a target."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .. import units
from ..api.designer import check, design
from ..api.result import Result
from ..errors import DesignWarning, ProblemError, of_kind, unknown, warn
from ..files.problems.documents import value_of, with_keys
from ..files.problems.keys import quantity, si_value
from ..problem.options import Options
from ..problem.problem import Problem, link_of
from ..report.progress import announcer
from ..report.quantities import dbm, decibels, si, significant
from ..report.record import FIGURES
from .crossing import Curve, Unreachable, crossing

# A budget that is not solved for would cap the one that is, so they may be solved for together.
_BOTH_BUDGETS = "power"
_WHOLE_NUMBERS = ("band.tones", "channel.antennas")
# A limit or a budget that does not bind changes nothing, so its search starts from what the design uses without it.
_CAPS = {"limits.supply_power": "supply_power", "limits.eirp": "eirp"}
_CAPS |= {"power.input": "input_power", "power.transmit": "transmit_power"}
_BINDING = 0.999  # of a limit
_AMPLE = 1e12  # watts


def solve_for(
    problem: Problem,
    key: str,
    method: str = "model-ii",
    *,
    between: tuple[units.Quantity, units.Quantity] | None = None,
    progress: bool | Callable[[str], Any] = False,
    **given: Any,
) -> tuple[float, Result]:
    """The value of a key, in SI units, at which a design's figure just meets a target; and that design.

    It finds the greatest distance, the least power or the smallest amplifier, within 0.1%, on the side on which the
    figure is at least the target. If the target is out of reach, the `ProblemError` says what the most is, and why.
    If the figure crosses its target twice, the crossing nearer to the problem's own value is returned, with a warning.

    Args:
        problem: Its own value of the key is where the search starts. "limits.supply_power" needs none.
        key: A numeric key of a problem file, such as "channel.distance" or "amplifier.p1db". "power" is the transmit
            budget, with the input budget kept in proportion.
        method: As for `design`.
        between: The least and the greatest value to try.
        progress: Print a line for each design on standard error, or pass it to this function.
        **given: One figure with its target, such as dc_voltage="1 V", and options of `design`.
    """
    figure, target, options = _question(given)
    check(problem, method, **options)
    trials = _Trials(problem, key, method, figure, options, progress)
    ends = _range(trials.unit_key, between)
    if key in _CAPS and (used := trials.use_without_cap()) is not None:
        trials.first = used
        ends = ends if between else (-math.inf, used)
    curve = Curve(trials.figure_at, target, whole=key in _WHOLE_NUMBERS, linear=key == "channel.angle")
    try:
        value, others = crossing(curve, trials.first, ends)
    except Unreachable as error:
        raise ProblemError(trials.excuse(target, *error.args)) from None
    result = trials.results[value]
    for message in trials.warnings[value]:
        warn(message, stacklevel=2)
    for low, high in others:
        span = f"{trials.key_text(low)} and {trials.key_text(high)}"
        warn(f"{figure} also crosses {figure_text(figure, target)} between {key} = {span}; choose with `between`", 2)
    return value, result


def value_text(problem: Problem, key: str, value: float) -> str:
    """A key's value as a person would write it."""
    kind = units.power if key == _BOTH_BUDGETS else quantity(key)
    if kind in (units.power, units.saturation):
        watts = value if kind is units.power else value**2 / 2
        return f"{dbm(watts)} ({si(watts, 'W')})" if link_of(problem).power_unit != "W" else si(watts, "W")
    if kind in (units.gain, units.power_ratio, units.antenna_gain):
        return decibels(value**2 if kind is units.gain else value, "dBi" if kind is units.antenna_gain else "dB")
    if kind is units.angle:
        return f"{significant(math.degrees(value))} deg"
    return si(value, kind.symbol) if kind else f"{value:.4g}"


def figure_text(figure: str, value: float) -> str:
    unit = FIGURES[figure]
    return f"{significant(value)} {unit}".strip() if unit in ("", "dB") else si(value, unit)


def _question(given: Mapping[str, Any]) -> tuple[str, float, dict[str, Any]]:
    """The figure, its target, and the options of `design`."""
    for name in given.keys() - FIGURES.keys() - vars(Options()).keys():
        raise unknown("solve_for", name, [*FIGURES, *vars(Options())])
    targets = [name for name in given if name in FIGURES and given[name] is not None]
    if len(targets) != 1:
        found = f"{' and '.join(targets)} are given" if targets else "there is none"
        raise ProblemError(f'target: {found}; give one figure with its value, as in dc_voltage="1 V"')
    (figure,) = targets
    kinds = {"W": units.power, "V": units.voltage, "A": units.current, "dB": units.decibels}
    target = kinds.get(FIGURES[figure], units.share)(figure, given[figure])
    return figure, target, {name: value for name, value in given.items() if name not in FIGURES}


def _range(key: str, between: Any) -> tuple[float, float]:
    if between is None:
        return -math.inf, math.inf
    ends = [si_value(key, each) for each in between] if isinstance(between, list | tuple) else []
    if len(ends) != 2 or _end(ends[0]) >= _end(ends[1]):
        raise ProblemError(f'between: {between!r} is not a least and a greatest value, such as ("1 m", "20 m")')
    return ends[0], ends[1]


def _end(value: Any) -> float:
    return units.number("between", value, signed=True)


class _Trials:
    """The designs so far, by the value of the key. Each starts from the last."""

    def __init__(
        self, problem: Problem, key: str, method: str, figure: str, options: dict[str, Any], progress: Any
    ) -> None:
        self.problem, self.key, self.method, self.figure, self.options = problem, key, method, figure, options
        self.unit_key = "power.transmit" if key == _BOTH_BUDGETS else key
        unlimited = key == "limits.supply_power" and problem.limits.supply_power is None
        self.first = math.inf if unlimited else value_of(problem, self.unit_key)
        self.show = announcer(progress)
        self.results: dict[float, Result] = {}
        self.warnings: dict[float, list[str]] = {}

    def key_text(self, value: float) -> str:
        return value_text(self.problem, self.key, value)

    def use_without_cap(self) -> float | None:
        """What the design uses of the limit that is solved for, unless the problem's own value of it binds."""
        if math.isinf(self.first):
            with_keys(self.problem, {self.key: _AMPLE})  # a linear amplifier is refused here
        self.figure_at(self.first)
        used = self.results[self.first].figures[_CAPS[self.key]]
        return used if 0 < used < _BINDING * self.first else None

    def figure_at(self, value: float) -> float:
        if value not in self.results:
            self._design(value)
        return self.results[value].figures[self.figure]

    def _design(self, value: float) -> None:
        changes = {self.unit_key: value} if math.isfinite(value) else {}
        if self.key == _BOTH_BUDGETS:
            changes["power.input"] = self.problem.input_power * value / self.first
        problem, options = with_keys(self.problem, changes), dict(self.options)
        last = next(reversed(self.results.values()), None)
        if last and len(last.history) and last.transmit_weights.shape == (problem.antennas, problem.tones):
            options["initial"] = last
        with warnings.catch_warnings(record=True, action="always", category=DesignWarning) as caught:
            result = design(problem, self.method, progress=False, **options)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        self.results[value], self.warnings[value] = result, [str(each.message) for each in caught]
        found = figure_text(self.figure, result.figures[self.figure])
        setting = f"{self.key} = {self.key_text(value)}" if math.isfinite(value) else f"no {self.key}"
        self.show(f"design {len(self.results)}: {setting} gives {self.figure} {found}")
        if math.isnan(result.figures[self.figure]):
            raise ProblemError(f"{self.figure}: this problem has no such figure")

    def excuse(self, target: float, value: float, obstacle: str) -> str:
        """Why no value meets the target. `value` came nearest."""
        result, figure = self.results[value], self.figure
        extreme = "most" if result.figures[figure] < target else "least"
        binding = list(result.sensitivity.query("binds").index)
        reasons = [obstacle, *of_kind(result.notes, "breakdown", "weak", "stalls", "asleep", "untuned")]
        reasons += [f"What limits it there is {' and '.join(binding)}."] * bool(binding)
        return (
            f"{figure}: no value of {self.key} gives {figure_text(figure, target)}. The {extreme} is "
            f"{figure_text(figure, result.figures[figure])}, at {self.key} = {self.key_text(value)}. "
        ) + " ".join(filter(None, reasons))
