"""A race of many starts, which proposes the best to the CVXPY iteration."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..physics.values import Array
from . import offspring, starts
from .chains import LinearChain
from .descent import Descent
from .landscape import Landscape

# Costs are logarithms, so each of these gains and errors is a share of the objective.
_STEPS = 6  # in a lap, after which the multipliers are updated and the hopeless starts dropped
_LAPS = 16  # at most, in a race
_LAP_COST = 150  # the last races get one more lap for so many antennas·tones², as solves grow dearer
_LAP_COST_WITHOUT_LIMITS, _MOST_LAPS = 20_000, 200  # solves then take few directions, and stay cheap for longer
_STAGES = 5  # the last has 64 samples a tone
_STAGES_WITH_SUPPLY = 7  # up to the true grid, since the kinks of a weak envelope make each solve gain little
_PARENTS = 4  # the leaders that a wave of offspring comes from
_RANKED = 3e-4  # a lap that gains less has settled the order of a wave
_FINISHED = 3e-8  # a lap that gains less leaves the first subproblem nothing to gain
_EXACT = 1e-7  # a landscape that differs less from the next one needs no successor
_NEW_OPTIMUM = 5e-4  # a wave that gains less has only polished the last one's leader
_WORTH_GAINING = 0.2  # times the landscape's error; a finer one undoes smaller gains
_WORTH_GAINING_WITH_LIMITS = 0.01  # multipliers settle slowly, and most cheaply on a coarse landscape
_SURVIVING = 0.85  # the share of the field that a lap keeps at most, down to `_PARENTS`
_SURVIVING_IF_HURRIED = 0.5
_JUDGES = 3  # the leaders on which a landscape's error is measured; it flatters, so only they can be misplaced
_LARGEST_ERROR = 0.3  # times the softness; more comes from a budget that the next steps will restore
_LAPS_AHEAD = 5  # a start is expected to gain as much as this many more laps at its pace
_RIGID, _PRESSING_STEPS = 1e6, 24  # a stiffness at which a multiplier's error leaves a slack far below the tolerance
_SAME_START, _SAME_RIDGE = 2e-3, 3e-2  # squared distances of amplitudes; on one ridge, starts climb to one point


class _Rules(NamedTuple):
    wanted: int  # leaders that stay, contenders or not
    enough: float  # a lap that gains less ends the race
    laps: int = _LAPS
    hurried: bool = False  # whether evaluations are so dear that the field is thinned faster

    def places(self, entrants: int, lap: int) -> int:
        """How many starts this lap may keep."""
        surviving = _SURVIVING_IF_HURRIED if self.hurried else _SURVIVING
        return max(self.wanted, _PARENTS, int(entrants * surviving**lap))


class _Outcome(NamedTuple):
    field: Array  # the waveforms that remain, best first
    cost: float  # the leader's
    unsettled: float  # how much the last update of the multipliers changed it


def search(chain: LinearChain, seed: int, initial: list[Array], wanted: int) -> Iterator[Array]:
    """Yield the waveforms still in the race after each lap: volts, (count, antennas, tones), best first.

    Varied starts race on the coarsest landscape, then waves of the leaders' offspring while those improve on them.
    The survivors go on to finer landscapes, until that changes nothing. `wanted` different ones are kept, if found.
    """
    problem, random, landscape = chain.problem, np.random.default_rng(seed), Landscape(chain)
    varied = starts.varied(problem, random)
    hurried = starts.is_dear(problem)
    field = np.array([*initial, *chain.widened(chain.unit * varied)])
    effort = offspring.effort(problem, chain.constrained)
    descent, best, fruitless = Descent(landscape.entered(field), landscape), np.inf, 0
    rules = _Rules(max(wanted, _PARENTS), _RANKED, hurried=hurried)
    for wave in range(effort.waves + 1 if effort.waves else 0):
        if wave:
            young = chain.widened(offspring.of(problem, field[:_PARENTS, :, chain.band], effort, random))
            descent = descent.joined(landscape.entered(young))
        field, cost, _ = yield from _race(descent, landscape, rules)
        fruitless, best = 0 if cost < best - _NEW_OPTIMUM else fruitless + 1, min(cost, best)
        if fruitless == effort.patience:
            break
    yield from finish(descent, landscape, wanted, hurried)


def nearest_optimum(chain: LinearChain, weights: Array, tolerance: float) -> Array:
    """Where one waveform's descent ends, to about that share of the objective."""
    landscape = Landscape(chain).finer
    return heat(Descent(landscape.entered(weights[None]), landscape), landscape, tolerance)[0]


def heat(descent: Descent, landscape: Landscape, tolerance: float) -> Array:
    """The waveforms that remain, best first, when a lap gains less than that share of the objective."""
    *_, field = _race(descent, landscape, _Rules(1, tolerance))
    return field


def finish(descent: Descent, landscape: Landscape, wanted: int, hurried: bool = False) -> Iterator[Array]:
    """Race on finer and finer landscapes, and yield the waveforms as `search` does."""
    chain = landscape.chain
    lap_cost = _LAP_COST if chain.constrained else _LAP_COST_WITHOUT_LIMITS
    laps = min(_LAPS + chain.problem.antennas * chain.tones**2 // lap_cost, _MOST_LAPS)
    rules = _Rules(wanted, _FINISHED, laps, hurried)
    stages = _STAGES_WITH_SUPPLY if "supply" in chain.transmitter.signals else _STAGES
    while True:
        field, _, unsettled = yield from _race(descent, landscape, rules)
        if landscape.stage + 1 == stages or max(unsettled, _error(descent, landscape, np.arange(len(field)))) < _EXACT:
            break
        landscape = landscape.finer
        descent.switch(landscape.entered(field), landscape)
    if chain.constraints and all(limit.clips or limit.as_budget for limit in chain.limits):
        field = _pressed(descent, landscape)
    yield field[_distinct(field / chain.unit, _SAME_RIDGE)]


def _pressed(descent: Descent, landscape: Landscape) -> Array:
    """The waveforms moved exactly onto the limits that bind, so that no solve is spent on collecting their slack.

    It does not suit a PAPR limit: on a flat top the multipliers are too unsettled, and pressing costs solves.
    """
    landscape.stiffness = _RIGID
    descent = Descent(descent.x, landscape, descent.multipliers, scale=1 / _RIGID)
    for _ in range(_PRESSING_STEPS):
        descent.step()
    return landscape.weights(descent.x)


def _race(descent: Descent, landscape: Landscape, rules: _Rules) -> Generator[Array, None, _Outcome]:
    """Run laps until they gain less than the rules ask, or than the landscape's own error makes worthwhile."""
    entrants = len(descent.x)
    worth_gaining = _WORTH_GAINING_WITH_LIMITS if landscape.chain.constrained else _WORTH_GAINING
    for number in range(rules.laps):
        lap = _Lap(descent, landscape)
        if (number + 1).bit_count() == 1:  # it changes less and less, and a finer landscape is dear
            error = _error(descent, landscape, lap.order)
        contending = lap.contending(descent.predicted, number, error)
        kept = lap.survivors(contending, rules.wanted)[: rules.places(entrants, number)]
        descent.keep(kept)
        field = landscape.weights(descent.x)
        yield field

        best_gain = lap.late_gains[kept[contending[kept]]].max()
        if best_gain < max(worth_gaining * error, rules.enough):
            break
    return _Outcome(field, lap.cost.min(), lap.unsettled[lap.order[0]])


def _error(descent: Descent, landscape: Landscape, order: Array) -> float:
    """About how much all the finer landscapes would change the costs of the leaders, which come first in `order`."""
    changes = descent.change(landscape.finer, order[:_JUDGES])
    return min(2 * abs(changes).max(), _LARGEST_ERROR * landscape.softness)


class _Lap:
    """A few steps of every start and an update of the multipliers, and how the starts then stand."""

    def __init__(self, descent: Descent, landscape: Landscape) -> None:
        self.softness = landscape.softness
        self.gains = np.array([descent.step() for _ in range(_STEPS)])
        self.unsettled = descent.update_multipliers()
        self.late_gains = self.gains[_STEPS // 2 :].sum(0) + self.unsettled
        self.cost = descent.standing()

        ranked = np.argsort(self.cost, kind="stable")
        waveforms = landscape.weights(descent.x[ranked]) / landscape.chain.unit
        self.order = ranked[_distinct(waveforms, _SAME_START)]

    def contending(self, predicted: Array, number: int, error: float) -> Array:
        """Which starts may yet win. `predicted` is what each one's last step would have gained at full length."""
        held_back = np.minimum(predicted, 2 * self.softness / (number + 1))  # it counts for less as laps pass
        pace = self.gains[_STEPS // 3 :].sum(0)
        reachable = self.cost - _LAPS_AHEAD * pace - held_back
        leader = self.order[0]
        leader_at_worst = self.cost[leader] + self.unsettled[leader] + error
        contending = reachable < leader_at_worst + error
        contending[leader] = True
        return contending

    def survivors(self, contending: Array, wanted: int) -> Array:
        """The contenders and the `wanted` leaders, best first."""
        leading = np.arange(len(self.order)) < wanted
        return self.order[contending[self.order] | leading]


def _distinct(weights: Array, apart: float) -> Array:
    """False for a waveform whose amplitudes are within a squared distance `apart` of an earlier one's."""
    flat = abs(weights).reshape(len(weights), -1)
    size = np.vecdot(flat, flat)
    return ~np.triu(size + size[:, None] - 2 * flat @ flat.T < apart, 1).any(0)
