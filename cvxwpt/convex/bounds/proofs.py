"""The best bound that a problem's size allows: a closed form, a linear amplifier's relaxation, or the model's own."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ...problem.problem import Problem
from .programme import Programme
from .relaxation import Relaxation
from .setting import Setting, setting_of

CLOSED_FORM, MATCHED, LINEAR, OWN = "closed form", "matched beams", "linear amplifier", "moments"
# Antennas times tones, up to which a relaxation takes about a minute or less.
MOST_WEIGHTS, MOST_WITH_SPILLS, MOST_MATCHED, MOST_SIXTH = 24, 16, 48, 8
_MOST_CUBES = 8e7  # of the matrices' orders, summed: the work of one iteration of SCS
_MOST_WORK = 8e10  # that times its iterations
_MOST_ENTRIES = 3e7  # of the dense blocks that an interior-point solver factors, which then needs under 2 GB
_SCS = {"eps_abs": 1e-6, "eps_rel": 1e-6, "scale": 1.0, "max_iters": 4000}


class Proof(NamedTuple):
    """No waveform gives more than `z_dc` amperes. `limits` are the keys of the limits that it counts."""

    z_dc: float
    kind: str
    complete: bool  # whether this is the relaxation of the problem itself
    limits: tuple[str, ...] = ()
    order: int | None = None
    status: str | None = None
    programme: Programme | None = None


def proofs(
    problem: Problem,
    model: str,
    order: int,
    slack: float,
    solver: str,
    options: dict[str, Any],
    announce: Callable[[str], None],
) -> Iterator[Proof]:
    """Each bound that can be had, from the cheapest up."""
    setting = setting_of(problem, model, order, slack, MOST_MATCHED)
    yield Proof(setting.combine(setting.closed_form()), CLOSED_FORM, complete=False)
    stages = _stages(setting)
    for kind, stage in stages.items():
        weights, complete = stage.gains[0].size, stage is list(stages.values())[-1]
        if weights > (MOST_MATCHED if kind == MATCHED else MOST_WITH_SPILLS if stage.spills else MOST_WEIGHTS):
            continue
        used = order if complete and weights <= MOST_SIXTH and not stage.spills else 4
        programme = Programme(Relaxation(stage, used))
        if (settings := _settings(programme, solver)) is not None:
            announce(f"solving the relaxation ({kind}): {programme.x.size} unknowns")
            status = programme.solve(solver, settings | options)
            yield Proof(
                programme.proved(), OWN if complete else kind, complete, (*stage.limits,), used, status, programme
            )


def _stages(setting: Setting) -> dict[str, Setting]:
    """The settings to relax. The last is the problem's own, or as good as that."""
    stages = {MATCHED: setting.matched()}
    receivers, antennas, _ = setting.gains.shape
    if receivers > 1 or (antennas > 1 and stages[MATCHED].limits.keys() != setting.limits.keys()):
        stages[LINEAR] = setting.linear()
    return stages if setting.drive is None else stages | {OWN: setting}


def _settings(programme: Programme, solver: str) -> dict[str, Any] | None:
    """None if the programme is too large for this solver."""
    if solver != "SCS":
        return {} if sum((order * (order + 1) / 2) ** 2 for order in programme.orders) <= _MOST_ENTRIES else None
    cubes = sum(order**3 for order in programme.orders) + 1
    return _SCS | {"max_iters": int(min(_SCS["max_iters"], _MOST_WORK / cubes))} if cubes <= _MOST_CUBES else None
