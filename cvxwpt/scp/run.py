"""One optimisation from start to end: the search, the iteration from each of its proposals, and the best so far."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..convex import solvers, solving
from ..errors import ProblemError
from ..physics.values import Array
from ..problem.options import Options
from ..search import starts
from ..search.race import search
from . import barrier, tangents
from .loop import Climb, Record, Solve
from .model import Model, Point

_RIVALS = 6  # starts that the iteration tries when the search cannot see the user's constraints
_HEAT = 1e-5  # the tolerance at which several starts are compared


class Run:
    """Iterating over it solves one subproblem at a time. `best` is a waveform to return, whenever it is stopped."""

    def __init__(self, model: Model, options: Options, initial: Array | None) -> None:
        self.model, self.options, self.initial = model, options, initial
        self.records: list[Record] = []
        self.status = "running"
        self.elasticities: dict[str, float] = {}
        self._best: Point | None = None
        self._leader = model.unit * starts.tapered(model.problem) if initial is None else initial

    def __iter__(self) -> Iterator[Record]:
        attempts, points = self._attempts(), [self.model.start(weights) for weights in self._proposals()]
        tolerance = self.options.tolerance
        first = tolerance if len(points) == 1 else max(tolerance, _HEAT)
        climbs = [Climb(self.model, point, attempts, self._tangents(), first) for point in points]
        for point in points:
            self._consider(point)
        while self.status == "running":
            climb = next(climb for climb in climbs if not climb.status)
            record = climb.step()
            record.row["start"] = climbs.index(climb)
            self.records.append(record)
            self._consider(climb.point)
            if first > tolerance and all(climb.status for climb in climbs):
                first = tolerance
                _choose_finalists(climbs, tolerance)
            if all(climb.status for climb in climbs):
                self._conclude(climbs)
            elif len(self.records) >= self.options.most_solves(self.model.problem):
                self.status = "iteration_limit"
            yield record

    def _conclude(self, ends: list[Climb]) -> None:
        """Converged means that the best waveform met on the way is where an iteration converged."""
        if self._best is None and any(climb.status == "infeasible" for climb in ends):
            raise ProblemError(
                "constraints: no waveform was found that meets them and delivers power within the budgets"
            )
        self.status = "solver_failed"
        finished = [climb for climb in ends if climb.status == "converged"]
        if finished and self._best is not None:
            winner = max(finished, key=lambda climb: climb.point.objective)
            if winner.point.objective >= self._best.objective * (1 - 1e-5):
                self.status, self._best, self.elasticities = "converged", winner.point, winner.elasticities

    @property
    def best(self) -> Point:
        """The best feasible waveform so far, or failing that the start, scaled down if that makes it feasible."""
        if self._best is not None:
            return self._best
        last = self.records[-1].expansion.point.weights if self.records else self._leader
        smaller = (self.model.start(scale * last, strict=True) for scale in (*0.8 ** np.arange(60), 0.0))
        return next((point for point in smaller if point.feasible), None) or self.model.point(last)

    def _consider(self, point: Point) -> None:
        useful = point.feasible and self.model.audible(point)
        if useful and (self._best is None or point.objective > self._best.objective):
            self._best = point

    def _proposals(self) -> list[Array]:
        model, first = self.model, self._leader
        if not self.options.search:
            return [first]
        if self.initial is not None:
            self._consider(model.point(first))
        for found in search(model, self.options.seed, self.initial, wanted=1 if model.user is None else _RIVALS - 1):
            self._leader = found[0]
        if model.user is not None:
            return [*found[: _RIVALS - 1], first]
        if self._best is not None and self._best.objective > model.point(found[0]).objective:
            return [first]
        return list(found[: 3 if model.problem.tones <= 128 else 1])  # on more tones, solves are too dear to share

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
            return tangents.Accelerated(symmetric=self.model.user is None)
        return tangents.Held() if "input" in self.model.constrained else tangents.Plain()


def _choose_finalists(climbs: list[Climb], tolerance: float) -> None:
    """After a rough heat among several starts, the best goes on to `tolerance`, and so does a close second."""
    ranked = sorted(
        (climb for climb in climbs if climb.status == "converged"), key=lambda climb: -climb.point.objective
    )
    for place, climb in enumerate(ranked):
        if place < 2 and climb.point.objective > (1 - 1e-3) * ranked[0].point.objective:
            climb.status, climb.tolerance = "", tolerance
        else:
            climb.status = "beaten"
