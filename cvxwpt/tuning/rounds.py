"""The board and the waveform in turn, until neither gains.

There are two basins: a board for one tone, and a board for peaks. Neither leads to the other, so both are climbed.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ..errors import of_kind
from ..physics.harvesters.base import Harvester
from ..physics.harvesters.paper import FourthOrder
from ..physics.harvesters.rectenna import Rectenna
from ..physics.values import Array
from ..problem.options import Options
from ..problem.problem import Problem, link_of, with_goal
from ..scp.methods import METHODS, Method, sent_by
from ..scp.model import Model, Point
from ..scp.run import Run
from ..scp.tone import best_tone, kept, sole_tone
from ..search.race import nearest_optimum, search
from .board import best_board, merit, quick

_MOST_ROUNDS = 12
_SETTLED = 1e-3  # a round that gains less than this share ends its basin
_ROUGH = 1e-4  # the tolerance of a round's waveform
_FEW_TONES = 24  # up to here, a whole search takes about as long as the board's table
_SEEDING_LAPS = 16  # on more tones, a basin starts from the first race alone; a whole search follows the rounds
_CLOSE = 0.98  # a sketch's merit may err by 1%
_MOVED = 1.005  # a search that gains more than this factor has found another kind of waveform
_TONE = "one tone"


class Round(NamedTuple):
    """A board, the variables of the waveform that it was tuned for, and how well the two do together."""

    basin: str
    board: Rectenna
    weights: Array
    received: Array
    weight: float  # what the merit is multiplied by, for a supply power or a user's terms
    merit: float
    watts: float


def is_tuned(problem: Problem) -> bool:
    """Whether some of the board is still to be chosen."""
    return isinstance(problem.harvester, Rectenna) and bool(problem.harvester.tune)


def pursued(asked: Problem, harvester: Harvester, options: Options) -> Problem:
    """What a waveform is designed for on one board. With a tuned load, several receivers' watts are summed."""
    problem, link = asked.replace(harvester=harvester), link_of(asked)
    summed = asked.receivers > 1 and not link.weakest
    if summed and "load" in getattr(asked.harvester, "tune", ()) and not options.penalty:
        return with_goal(problem, replace(link.goal, in_watts=True))
    return problem


def rounds(problem: Problem, method: Method, options: Options, initial: Array | None = None) -> Iterator[Round]:
    """Each round of each basin. `initial` holds variables of the method's model, and gives a basin of its own."""
    tuner = _Tuner(problem, method, options)
    if method.model is None:
        yield from tuner.climb("this waveform", None, steady=method is METHODS["best-tone"])
        return
    if method.constrainable:
        yield from tuner.climb(_TONE, None, steady=True)
    if initial is not None:
        yield from tuner.climb("the given start", initial)
    if initial is None or options.search:
        yield from tuner.climb("peaks", None)


def further_rounds(problem: Problem, method: Method, options: Options, known: Round, found: Array) -> Iterator[Round]:
    """Another basin, if the waveform that a whole search `found` on the `known` board is not the one that it suits."""
    tuner = _Tuner(problem, method, options)
    before, after = (
        merit(tuner.asked, tuner.link, received, known.board) / divisor
        for received, divisor in map(tuner.arriving, (known.weights, found))
    )
    if after > _MOVED * before:
        yield from tuner.climb("the search's best", found)


def chosen(problem: Problem, done: list[Round]) -> Round:
    """The best of these rounds. A close race with the board for one tone is judged on whole tables."""
    asked, link = problem.harvester, link_of(problem)
    assert isinstance(asked, Rectenna)
    ranked = sorted(done, key=lambda each: -each.merit)
    best = ranked[0]
    tone = next((each for each in ranked if each.basin == _TONE), best)
    if tone.merit < _CLOSE * best.merit:
        return best
    if best.merit <= (1 + _SETTLED) * tone.merit:  # of two equals, the simpler wins
        return tone
    return max(tone, best, key=lambda each: each.weight * merit(asked, link, each.received, each.board))


def stalls(problem: Problem, transmit: Array) -> bool:
    """Whether a board for a store or a resistor would not get from an empty capacitor to where it works."""
    link = link_of(problem)
    return bool(of_kind(link.harvester.cautions(link.received(transmit), link.band), "stalls"))


def board_for(problem: Problem, transmit: Array) -> Rectenna:
    """The best board for transmit weights that stay as they are."""
    fixed = Method("linear", formula=lambda problem, options: transmit)
    return chosen(problem, list(rounds(problem, fixed, Options()))).board


class _Tuner:
    def __init__(self, problem: Problem, method: Method, options: Options) -> None:
        assert isinstance(problem.harvester, Rectenna)
        self.problem, self.asked, self.link, self.method = problem, problem.harvester, link_of(problem), method
        self.options = replace(options, tolerance=max(options.tolerance, _ROUGH), algorithm="accelerated")

    def climb(self, basin: str, weights: Array | None, steady: bool = False) -> Iterator[Round]:
        """From `weights`, or else from the waveform for the paper's diode, which likes peaks and needs no table."""
        asked, link = self.asked, self.link
        near, reached = None, 0.0
        if weights is not None:  # it may break the budgets, so it only suggests a first board
            received = self.arriving(weights)[0]
            near = quick(asked, link, received, best_board(asked, link, received))
        for _ in range(_MOST_ROUNDS):
            weights, weight = self._waveform(near or FourthOrder(), weights, steady)
            received, divisor = self.arriving(weights)
            weight /= divisor
            if steady and near and merit(asked, link, received, near) * weight < (1 + _SETTLED) * reached:
                return
            board = best_board(asked, link, received, near)
            near = quick(asked, link, received, board)
            value = merit(asked, link, received, near) * weight
            yield Round(
                basin, board, weights, received, weight, value, float(link.combine(near.power(received, link.band)))
            )
            drained = self.method.constrainable and not steady and sole_tone(received) is not None
            if drained or value <= (1 + _SETTLED) * reached:
                return
            reached = value

    def arriving(self, weights: Array) -> tuple[Array, float]:
        """The received tones of the method's variables, and what the goal divides their harvest by."""
        sent = sent_by(self.problem, self.method, weights)
        return self.link.received(sent.transmit), float(self.link.goal.divisor(sent))

    def _waveform(self, harvester: Harvester, weights: Array | None, steady: bool) -> tuple[Array, float]:
        """The method's variables for this harvester, and the share of their merit that the user's terms leave."""
        problem = pursued(self.problem, harvester, self.options)
        if self.method.model is None:
            assert self.method.formula is not None
            return self.method.formula(problem, self.options), 1.0
        model = self.method.model(problem, self.options)
        point = best_tone(model) if steady else self._optimum(model, weights)
        if weights is None or model.user is None:  # the paper's diode gives other amperes than a penalty expects
            return point.weights, float(point.feasible or not steady)
        left = max(point.value / point.objective, 0.0) * (point.feasible or not steady)
        return point.weights, left ** (2 if "load" in self.asked.tune else 1)

    def _optimum(self, model: Model, weights: Array | None) -> Point:
        """The optimum next to `weights`, or the best of all without them."""
        options = self.options
        if options.search and (model.user is None or model.user.batched.complete):
            if weights is None:
                laps = _SEEDING_LAPS if self.problem.tones > _FEW_TONES else None
                *_, field = islice(search(model.chain, options.seed, [], 1), laps)
                return kept(model, field[0])
            return kept(model, nearest_optimum(model.chain, weights, _ROUGH))
        run = Run(model, replace(options, search=options.search and weights is None), weights)
        for _ in run:
            pass
        return run.best
