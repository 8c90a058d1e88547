"""One optimisation from start to end: the search, the iteration from each of its proposals, and the best so far."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..convex import solvers, solving
from ..errors import ProblemError
from ..physics.values import Array
from ..problem.limits.base import Sent
from ..problem.options import Options
from ..search import starts
from ..search.race import search
from ..search.tones import tone_ceiling
from . import barrier, tangents
from .loop import Climb, Record, Solve
from .model import FEASIBLE, Model, Point
from .tone import best_tone, kept, replaces, worth_racing

_RIVALS = 6  # starts that the iteration tries when the search cannot evaluate all of the user's terms
_SECOND_CHANCES = 2  # further iterations, from a waveform that turns out better than where the others ended
_HEAT = 1e-5  # the tolerance at which several starts are compared
_FINALISTS, _CLOSE_SECOND = 2, 1e-3  # after that, this many go on, if they are this near the best
_SAME_OBJECTIVE = 1e-5  # a waveform met on the way may pass the optimum by this share, through a limit's slack
_FALLBACK_SCALES = (*0.8 ** np.arange(60), 0.0)  # of the last waveform, tried when none has been feasible


class Run:
    """Iterating over it solves one subproblem at a time. `best` is a waveform to return, whenever it is stopped."""

    def __init__(self, model: Model, options: Options, initial: Array | None) -> None:
        self.model, self.options = model, options
        self.given = [] if initial is None else [model.chain.widened(initial)]  # starts that are known beforehand
        self.records: list[Record] = []
        self.status = "running"
        self.elasticities: dict[str, float] = {}
        self._best: Point | None = None
        self._rival: Point | None = None  # what the search found, which a steady tone must beat to matter
        self._leader = (
            self.given[0] if self.given else model.chain.widened(model.chain.unit * starts.tapered(model.problem))
        )

    def start_from(self, weights: Array) -> None:
        """Add a start, before the first step. If it is feasible, the result is never worse."""
        self.given.append(weights)
        self._consider(self.model.point(weights))

    def __iter__(self) -> Iterator[Record]:
        attempts, points = self._attempts(), [self.model.start(weights) for weights in self.proposals]
        tolerance = self.options.tolerance
        in_heat = len(points) > 1 and tolerance < _HEAT
        climbs = [
            Climb(self.model, each, attempts, self._tangents(), _HEAT if in_heat else tolerance) for each in points
        ]
        known = self._best
        for point in points:
            self._consider(point)
        while self.status == "running":
            climb = next(climb for climb in climbs if not climb.status)
            record = climb.step()
            record.row["start"] = climbs.index(climb)
            self.records.append(record)
            self._consider(climb.point)
            if in_heat and all(climb.status for climb in climbs):
                in_heat = False
                _choose_finalists(climbs, tolerance)
            if all(climb.status for climb in climbs) and (rival := self._unclimbed(climbs, known)):
                climbs.append(Climb(self.model, rival, attempts, self._tangents(), tolerance))
            if all(climb.status for climb in climbs):
                self._conclude(climbs)
            elif len(self.records) >= self.options.most_solves(self.model.problem):
                self.status = "iteration_limit"
            yield record

    def _unclimbed(self, ends: list[Climb], known: Point | None) -> Point | None:
        """The best waveform, if it beats every optimum found and no iteration has started from it."""
        best = self._best
        if best is None or any(climb.start is best for climb in ends) or len(ends) > _RIVALS + _SECOND_CHANCES:
            return None
        margin = self.options.tolerance if best is known else _SAME_OBJECTIVE
        reached = any(climb.status == "converged" and climb.point.gain_over(best) >= -margin for climb in ends)
        return None if reached or not (best is known or any(each.status == "converged" for each in ends)) else best

    def _conclude(self, ends: list[Climb]) -> None:
        """Converged means that the best waveform met on the way is where an iteration converged."""
        self.status = "solver_failed"
        finished = [climb for climb in ends if climb.status == "converged"]
        if finished and self._best is not None:
            winner = max(finished, key=lambda climb: climb.point.value)
            if winner.point.gain_over(self._best) >= -_SAME_OBJECTIVE:
                self.status, self._best, self.elasticities = "converged", winner.point, winner.elasticities
        if self.status != "converged" and self.silence_is_better:
            unit, symbol = ("the efficiency's unit", "") if self.model.link.goal.per_supply else ("amperes", " A")
            raise ProblemError(
                f"penalty: it outweighs what any waveform harvests, so sending nothing is best. It is in {unit}, and "
                f"the objective is about {ends[0].start.objective:.1g}{symbol}; give it a smaller factor"
            )
        if self._best is None and {climb.status for climb in ends} & {"infeasible", "silent"}:
            raise ProblemError(
                "constraints: no waveform was found that meets them and delivers power within the budgets"
            )

    @property
    def silence_is_better(self) -> bool:
        """Whether the user's penalty is so heavy that sending nothing beats the best waveform."""
        user = self.model.user
        if not user or user.penalty is None:
            return False
        best = self.best
        violation, penalty = user.judge(Sent(0 * best.transmit, input=0 * best.weights), FEASIBLE)
        return violation <= FEASIBLE and -penalty >= best.value

    @cached_property
    def tone(self) -> Point:
        """The best steady tone, or a rough one if the search has done far better. The result is then never worse."""
        return best_tone(self.model, self._rival)

    @property
    def best(self) -> Point:
        """The best feasible waveform so far, or failing that the start, scaled down if that makes it feasible."""
        if self._best is not None:
            return self._best
        last = self.records[-1].expansion.point.weights if self.records else self._leader
        smaller = (self.model.start(scale * last, strict=True) for scale in _FALLBACK_SCALES)
        return next((point for point in smaller if point.feasible), None) or self.model.point(last)

    def _consider(self, point: Point) -> None:
        useful = point.feasible and self.model.audible(point)
        if useful and (self._best is None or point.value > self._best.value):
            self._best = point

    @cached_property
    def proposals(self) -> list[Array]:
        """The starts of the iteration, best first. The search runs when they are first asked for."""
        model, first = self.model, self._leader
        if not self.options.search:
            return self.given or [first]
        for weights in self.given:
            self._consider(model.point(weights))
        blind = model.user is not None and not model.user.batched.complete
        for found in search(model.chain, self.options.seed, self.given, _RIVALS - 1 if blind else 1):
            self._leader = found[0]
        if blind:
            self._consider(self.tone)
            return [*found[: _RIVALS - 1], *(self.given[:1] or [first])]
        self._rival = kept(model, found[0])
        if tone_ceiling(model.chain) >= worth_racing(model, self._rival):
            self._consider(self.tone)
            if self._best is self.tone and replaces(self.tone, self._rival):
                return [self.tone.weights]
        return [found[0]]

    def _attempts(self) -> list[Solve]:
        options = self.options
        if options.algorithm == "paper" and self.model.surrogate:
            return [barrier.solve]
        compiled: solving.Compiled | None = None if self.model.user is None else {}
        return [
            partial(solving.solve, solver=options.solver, settings=settings, compiled=compiled)
            for settings in solvers.attempts(options.solver, dict(options.solver_options))
        ]

    def _tangents(self) -> tangents.Plain:
        if self.options.algorithm == "accelerated":
            return tangents.Accelerated(self.model.symmetric)
        return tangents.Held() if "input" in self.model.constrainable else tangents.Plain()


def _choose_finalists(climbs: list[Climb], tolerance: float) -> None:
    """After a rough heat among several starts, the best goes on to `tolerance`, and so does a close second."""
    ranked = sorted((climb for climb in climbs if climb.status == "converged"), key=lambda climb: -climb.point.value)
    for place, climb in enumerate(ranked):
        if place < _FINALISTS and climb.point.gain_over(ranked[0].point) > -_CLOSE_SECOND:
            climb.status, climb.tolerance = "", tolerance
        else:
            climb.status = "beaten"
