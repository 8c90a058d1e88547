"""Where a curve crosses a target, in few evaluations, since each is a whole design.

Links obey power laws, so the search works on the logarithms of both axes, where a secant is nearly exact.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from ..errors import ProblemError

_PRECISION = 1e-3  # of the value
_FIRST_STEP, _LONGEST_STEP = math.log(1.5), math.log(10)
_OVERSHOOT = 1.1  # of the way that a secant predicts, so that the next point is likely to lie beyond the crossing
_FARTHEST = math.log(1e6)  # from the start
_FLAT = 1e-3  # a figure that changes less than this over a longest step has levelled off
_REFINEMENTS = 5  # of the place of a summit, or of the edge of the values that are allowed
_LOOKOUTS = math.log(3), math.log(30)  # beyond the crossing, where the figure is checked for turning back
_RETREAT = 0.7  # the share of the way to a refused lookout at which the next is tried
_LEAST_RATIO = 1e-9  # of a figure to its target, since zero has no logarithm
_SCAN = 8  # intervals of a range that the user gives


class Unreachable(Exception):
    """No value meets the target. Its arguments are the value that came nearest, and what stopped the search."""


class Curve:
    """How far `figure(value)` is above `target`, as a function of x, the logarithm of the value unless `linear`."""

    def __init__(self, figure: Callable[[float], float], target: float, whole: bool, linear: bool) -> None:
        self.figure, self.target, self.whole, self.linear = figure, target, whole, linear
        self.points: dict[float, float] = {}  # by value
        self.obstacle = ""

    def x(self, value: float) -> float:
        return value if self.linear else math.log(value) if value > 0 else -math.inf

    def value(self, x: float) -> float:
        value = x if self.linear else math.exp(x)
        return max(round(value), 1) if self.whole else value

    def at(self, value: float) -> float | None:
        """None for a value that the problem refuses, such as a distance within a wavelength."""
        if value not in self.points:
            try:
                found = self.figure(value)
            except ProblemError as error:
                if not self.points:
                    raise
                self.obstacle = f"Beyond it, {error}."
                return None
            if self.target > 0:
                self.points[value] = math.log(max(found / self.target, _LEAST_RATIO))
            else:  # as a figure in decibels may have
                self.points[value] = found - self.target
        return self.points[value]

    def brackets(self) -> list[tuple[float, float]]:
        """The neighbouring values between which it crosses."""
        return [(a, b) for a, b in pairwise(sorted(self.points)) if (self.points[a] >= 0) != (self.points[b] >= 0)]


def crossing(curve: Curve, start: float, ends: tuple[float, float]) -> tuple[float, list[tuple[float, float]]]:
    """The value nearest to `start` that just meets the target, and the brackets of other crossings."""
    start = min(max(start, ends[0]), ends[1])
    curve.at(start)
    origin, low, high = curve.x(start), curve.x(ends[0]), curve.x(ends[1])
    scanned = math.isfinite(high - low)
    for step in range(_SCAN + 1) if scanned else ():
        curve.at(curve.value(low + (high - low) * step / _SCAN))
    low, high = max(low, origin - _FARTHEST), min(high, origin + _FARTHEST)
    if not scanned:
        _walk(curve, origin, low, high)
    if not curve.brackets():
        _climb(curve)
    if not curve.brackets():
        raise Unreachable(min(curve.points, key=lambda value: abs(curve.points[value])), curve.obstacle)

    def distance(bracket: tuple[float, float]) -> float:
        return max(curve.x(bracket[0]) - origin, origin - curve.x(bracket[1]))

    met, missed = _refine(curve, *min(curve.brackets(), key=distance))
    if not scanned:
        _look_out(curve, curve.x(met), math.copysign(1, met - missed), low, high)
    return met, [bracket for bracket in curve.brackets() if met not in bracket]


def _walk(curve: Curve, origin: float, low: float, high: float) -> None:
    """Step towards the target until it is passed. The first step tells which way that is; the other is tried next."""
    at_start = next(iter(curve.points.values()))
    here = curve.points.get(curve.value(origin), at_start)
    ahead = curve.at(curve.value(min(origin + _FIRST_STEP, high)))
    forward = ahead is not None and abs(ahead) <= abs(here) * (1 + 1e-6)
    for direction in (1, -1) if forward else (-1, 1):
        for x in _steps(curve, direction, low, high):
            if curve.brackets() or curve.at(curve.value(x)) is None:
                _to_edge(curve, direction, x)
                break
        if curve.brackets():
            return


def _steps(curve: Curve, direction: int, low: float, high: float) -> Iterator[float]:
    """The next places beyond the outermost point, for as long as the figure does not move away or level off."""
    idle = 0
    while idle < 2:
        values = sorted(curve.points, reverse=direction > 0)[:2]
        x, y = curve.x(values[0]), curve.points[values[0]]
        step = _FIRST_STEP
        if len(values) == 2:
            last = abs(x - curve.x(values[1]))
            gained = abs(curve.points[values[1]]) - abs(y)  # how much nearer to the target that step came
            step = _OVERSHOOT * last * abs(y) / gained + _PRECISION if gained > 0 else _LONGEST_STEP
            idle += gained < _FLAT * last / _LONGEST_STEP and (last > _LONGEST_STEP / 2 or gained < -_FLAT)
        step = min(max(step, 1 / values[0] if curve.whole else 0), _LONGEST_STEP)
        place = min(max(x + direction * step, low), high)
        if idle == 2 or curve.value(place) in curve.points or abs(place - x) < _PRECISION / 2:
            return
        yield place


def _to_edge(curve: Curve, direction: int, refused: float) -> None:
    """Close in on the last value that the problem allows."""
    for _ in range(_REFINEMENTS):
        if curve.brackets():
            return
        outermost = max(curve.points) if direction > 0 else min(curve.points)
        middle = (curve.x(outermost) + refused) / 2
        if curve.at(curve.value(middle)) is None:
            refused = middle


def _climb(curve: Curve) -> None:
    """Where the nearest point has neighbours on both sides, the target may be met between them."""
    for _ in range(_REFINEMENTS):
        values = sorted(curve.points)
        best = min(range(len(values)), key=lambda index: abs(curve.points[values[index]]))
        if curve.brackets() or not 0 < best < len(values) - 1:
            return
        curve.obstacle = ""
        before, here, after = map(curve.x, values[best - 1 : best + 2])
        curve.at(curve.value((here + (before if here - before > after - here else after)) / 2))


def _refine(curve: Curve, a: float, b: float) -> tuple[float, float]:
    """Narrow a bracket to `_PRECISION`. Returns its end that meets the target, and the other."""
    met, missed = (a, b) if curve.points[a] >= 0 else (b, a)
    widths = [math.inf, math.inf]
    while (width := abs(curve.x(met) - curve.x(missed))) > _PRECISION and not (curve.whole and abs(met - missed) == 1):
        low, high = sorted(map(curve.x, (met, missed)))
        x = _secant(curve, *sorted(curve.points, key=lambda value: abs(curve.points[value]))[:2])
        if not low < x < high:
            x = _secant(curve, met, missed)
        if width > widths[-2] / 2 and len(widths) > 4:  # interpolation is not helping, as at a kink or a jump
            x = (low + high) / 2
        # Aim a little beyond the crossing as seen from the nearer end, so that the farther end moves too.
        x += math.copysign(0.4 * _PRECISION, low + high - 2 * x)
        value = curve.value(x)
        if curve.whole:
            value = min(max(value, min(met, missed) + 1), max(met, missed) - 1)
        widths.append(width)
        if (found := curve.at(value)) is None:
            break
        met, missed = (value, missed) if found >= 0 else (met, value)
    return met, missed


def _secant(curve: Curve, a: float, b: float) -> float:
    rise = curve.points[b] - curve.points[a]
    return curve.x(a) - curve.points[a] * (curve.x(b) - curve.x(a)) / rise if rise else math.nan


def _look_out(curve: Curve, x: float, direction: float, low: float, high: float) -> None:
    """A figure with a summit, such as the power against the load, falls below its target again on the far side."""
    for distance in _LOOKOUTS:
        farthest = max(direction * (curve.x(value) - x) for value in curve.points)
        if len(curve.brackets()) == 1 and farthest < distance / 2:
            for _ in range(_REFINEMENTS):  # a value that is refused costs no design
                if curve.at(curve.value(min(max(x + direction * distance, low), high))) is not None:
                    break
                distance = farthest + _RETREAT * (distance - farthest)
    # While it is still falling back, follow it.
    values = sorted(curve.points, reverse=direction > 0)
    for _ in range(_REFINEMENTS):
        if len(curve.brackets()) > 1 or curve.points[values[0]] > curve.points[values[1]] - _FLAT:
            return
        if curve.at(curve.value(min(max(curve.x(values[0]) + direction * _LONGEST_STEP, low), high))) is None:
            return
        values = sorted(curve.points, reverse=direction > 0)
