"""The batched search that proposes starting points for the CVXPY iteration."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ..physics.values import Array
from . import offspring, starts
from .descent import Descent
from .landscape import Landscape

_STEPS = 6  # in a lap
_LAPS = 16  # at most, in a race
_STAGES = 5
_PARENTS = 4


def search(model: Any, seed: int, initial: Array | None, wanted: int) -> Iterator[Array]:
    """Yield the waveforms still in the race after each lap: volts, (count, antennas, tones), best first.

    Varied starts race on the coarsest landscape, then waves of the leaders' offspring while those improve on them.
    The survivors go on to finer landscapes, until that changes nothing. `wanted` different ones are kept, if found.
    """
    problem, random, landscape = model.problem, np.random.default_rng(seed), Landscape(model, 0)
    field = model.unit * starts.varied(problem, random)
    if initial is not None:
        field = np.concatenate([initial[None], field])
    brood, patience, waves = offspring.effort(problem)
    descent, best, idle = Descent(landscape.entered(field), landscape), np.inf, 0
    for wave in range(waves + 1 if waves else 0):
        if wave:
            field = np.concatenate([field, offspring.of(problem, field[:_PARENTS], brood, random)])
            descent = Descent(landscape.entered(field), landscape)
        field, cost, _ = yield from _race(descent, landscape, max(wanted, _PARENTS), enough=3e-5)
        idle, best = 0 if cost < best - 2e-4 else idle + 1, min(cost, best)
        if idle == patience:
            break
    while True:
        field, _, error = yield from _race(descent, landscape, wanted, enough=3e-8)
        if error < 1e-7 or landscape.stage + 1 == _STAGES:
            break
        landscape = landscape.finer
        descent.switch(landscape.entered(field), landscape)
    yield field[_distinct(field / model.unit, 3e-2)]  # those on one ridge would climb to the same point


def _race(
    descent: Descent, landscape: Landscape, wanted: int, enough: float
) -> Generator[Array, None, tuple[Array, float, float]]:
    """Run laps until they gain less than `enough` or the landscape's error. Returns the field, best cost and error."""
    entrants = len(descent.x)
    for lap in range(_LAPS):
        falls = np.array([descent.step() for _ in range(_STEPS)])
        cost, spare = descent.standing()
        order = np.argsort(cost, kind="stable")
        order = order[_distinct(landscape.weights(descent.x[order]) / landscape.unit, 2e-3)]
        leaders = order[:3]  # a coarse landscape flatters, so it can only mislead about those in front
        change = descent.merit(landscape.finer(descent.x[leaders])[0], leaders) - descent.merit(descent.values)[leaders]
        errors = np.minimum(2 * abs(change), 0.3 * landscape.softness)
        # What a start may yet gain: from its pace, from its constraints' slack, and from steps that fail for now.
        fall = falls[_STEPS // 3 :].sum(0)
        hope = (
            5 * fall
            + np.minimum(20 * fall, 1e-3)
            + spare
            + np.minimum(descent.promise, 2 * landscape.softness / (lap + 1))
        )
        hopeful = cost - hope < cost[order[0]] + errors[0] + errors.max() - 1e-6
        hopeful[order[0]] = True
        rows = order[hopeful[order] | (np.arange(len(order)) < wanted)][: max(wanted, 4, int(entrants * 0.85**lap))]
        descent.keep(rows)
        yield (field := landscape.weights(descent.x))
        rows, error = rows[hopeful[rows]], max(errors[0], *errors[hopeful[leaders]])
        patience = 0.01 if landscape.limited else 0.2  # the limits' penalties are much stiffer on the next landscape
        if falls[_STEPS // 2 :, rows].sum(0).max() < max(patience * error, enough):
            break
    return field, cost.min(), error


def _distinct(weights: Array, apart: float) -> Array:
    """False for a waveform whose amplitudes are within a squared distance `apart` of an earlier one's."""
    flat = abs(weights).reshape(len(weights), -1)
    size = np.vecdot(flat, flat)
    return ~np.triu(size + size[:, None] - 2 * flat @ flat.T < apart, 1).any(0)
