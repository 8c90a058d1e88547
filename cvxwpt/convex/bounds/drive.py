"""Parabolas and cubics under the input that an amplifier needs, which make the input budget linear in the moments."""

from typing import NamedTuple

import numpy as np

from ...physics.amplifiers.base import Amplifier, curve_of
from ...physics.values import Array

# Over A_s/G. They are so close that the gain is monotonic between neighbours.
_INPUTS = np.union1d(np.geomspace(1e-6, 1e6, 20_000), np.geomspace(0.05, 20, 100_000))
_MARGIN = 1e-7  # for rounding, and for a smooth peak of the gain or the output between two of those inputs
_LEVELS = np.concatenate([np.linspace(1e-3, 0.9, 75), 1 - np.geomspace(0.09, 1e-3, 15)])  # of u, where parabolas touch
_STEEPEST = 1e3  # times the small-signal cost; a steeper parabola only hinders the solver


class Drive(NamedTuple):
    """No output v is above `top` volts, and it needs |input|² ≥ c₁u + c₂u² + c₃u³ for each row, where u = |v/top|²."""

    top: float
    rows: Array  # (curves, 3)

    def up_to(self, degree: int) -> Array:
        """The curves of at most that degree, (curves, degree)."""
        return self.rows[~self.rows[:, degree:].any(1), :degree]

    def most_mean(self, budget: float) -> float:
        """The highest mean of u that a mean |input|² of `budget` allows, by Jensen's inequality."""
        c1, c2 = self.up_to(2)[self.up_to(2)[:, 1] >= 0].T
        with np.errstate(divide="ignore"):
            return float(min(np.min(2 * budget / (c1 + np.sqrt(c1**2 + 4 * c2 * budget))), 1))


def drive_of(amplifier: Amplifier, degree: int) -> Drive:
    """Each curve is u times a convex one, which is lowered until it lies under the cost |input|²/u of every input."""
    inputs = np.union1d(_INPUTS * amplifier.saturation / amplifier.gain, curve_of(amplifier).knots)
    inputs = inputs[inputs > 0]
    with np.errstate(over="ignore"):
        outputs = amplifier.amplitude(inputs)
    top = max(outputs.max(), amplifier.saturation) * (1 + _MARGIN)
    u = np.maximum(outputs / top, 1e-100) ** 2
    cost = inputs**2 / u
    rising = slice(u.argmax() + 1)
    levels = _LEVELS * u.max()
    costs = np.interp(levels, np.maximum.accumulate(u[rising]), cost[rising])
    slopes = np.gradient(costs, levels)
    shapes = [(0, 0), *((slope, 0) for slope in slopes)]
    if degree == 3:  # tangent at a level, and through the cost of the weakest output
        bends = np.maximum((slopes * levels - costs + cost[0]) / levels**2, 0)
        shapes += zip(slopes - 2 * bends * levels, bends, strict=True)
    kept = np.unique([shape for shape in shapes if max(map(abs, shape)) < _STEEPEST * cost[0]], axis=0)
    # Between two inputs the cost is at least the lesser of theirs. The first and the last reach to 0 and to 1.
    least = (1 - _MARGIN) * np.concatenate([cost[:1], np.minimum(cost[:-1], cost[1:]), inputs[-1:] ** 2])
    ends = np.array([np.concatenate([[0], u[:-1], [0]]), np.append(u, 1)])
    c1 = [np.min(least - (ends * (c2 + c3 * ends)).max(0)) for c2, c3 in kept]
    return Drive(top, np.column_stack([c1, kept]))
