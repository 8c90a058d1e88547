"""The batched search that proposes starting points for the CVXPY iteration."""

from collections.abc import Iterator

import numpy as np

from ..physics.values import Array
from .descent import Descent
from .landscape import Landscape
from .model import Model
from .starts import neighbours

_STEPS = 6  # in a lap
_LAPS = 16  # at most, in a stage
_STAGES = 5
_HOPE = 5.0  # a start may yet gain this many times what it gained in the last lap


def search(model: Model, starts: Array, wanted: int = 1) -> Iterator[Array]:
    """Race `starts` (count, antennas, tones) in volts, and yield those still in it, best first, after each lap.

    After a first heat, the leader's neighbours join. Each later stage is on a finer landscape, until that changes
    nothing. At least `wanted` different waveforms stay in the race if there are so many.
    """
    landscape = Landscape(model, 0)
    if model.problem.tones > 8:  # on fewer, the starts cover every position
        for field, _ in _race(Descent(landscape.entered(starts), landscape), landscape, wanted, enough=3e-5):
            yield field
        starts = np.concatenate([field, neighbours(model.problem, field[0])])
    descent = Descent(landscape.entered(starts), landscape)
    while True:
        for field, error in _race(descent, landscape, wanted, enough=3e-8):  # noqa: B007
            yield field
        if error < 1e-7 or landscape.stage + 1 == _STAGES:
            return
        landscape = landscape.finer
        descent.switch(landscape.entered(field), landscape)


def _race(descent: Descent, landscape: Landscape, wanted: int, enough: float) -> Iterator[tuple[Array, float]]:
    """Run laps until they gain less than `enough` or the landscape's error. Yields the field, and that error."""
    entrants = len(descent.x)
    for lap in range(_LAPS):
        falls = np.array([descent.step() for _ in range(_STEPS)])
        cost, spare = descent.standing()
        error = 2 * abs(descent.merit(landscape.finer(descent.x)[0]) - descent.merit(descent.values))
        error = np.minimum(error, 0.3 * landscape.softness)
        order = np.argsort(cost, kind="stable")
        order = order[_distinct(abs(landscape.weights(descent.x[order])) / landscape.unit)]
        fall = falls[_STEPS // 3 :].sum(0)
        hope = _HOPE * fall + np.minimum(20.0 * fall, 1e-3) + spare + error
        hope += np.minimum(descent.promise, landscape.softness * 2 / (lap + 1))  # steps may only be finding their feet
        hopeful = (cost - hope)[order] < (cost + error)[order[0]] - 1e-6
        hopeful[:wanted] = True
        rows = order[hopeful][: max(wanted, 4, int(entrants * 0.85**lap))]
        descent.keep(rows)
        yield landscape.weights(descent.x), error[rows].max()
        if falls[_STEPS // 2 :, rows].sum(0).max() < max(
            (0.01 if landscape.limited else 0.2) * error[rows].max(), enough
        ):
            return


def _distinct(amplitudes: Array) -> Array:
    """False for a waveform with the amplitudes of an earlier one: the same but for a delay and a phase."""
    flat = amplitudes.reshape(len(amplitudes), -1)
    size = np.vecdot(flat, flat)
    return ~np.triu(size + size[:, None] - 2 * flat @ flat.T < 2e-3, 1).any(0)
