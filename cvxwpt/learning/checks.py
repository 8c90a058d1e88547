"""The checks of what a user gives a learner: its problem, its guesses and its readings."""

import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from .. import units
from ..api.arguments import checked_weights
from ..api.result import Result
from ..errors import ProblemError
from ..physics.values import Array
from ..problem.problem import Problem
from . import prior

MAX_UNKNOWNS = 512  # real numbers, for each receiver
_MOST_NOISE = 0.5
_LONGEST_SPREAD = 1e-3  # seconds; more is a number that lacks its unit


def check_built(problem: Any) -> None:
    """Refuse all but a problem whose board has its parts."""
    if not isinstance(problem, Problem):
        raise ProblemError(f"problem: expected a cvxwpt.Problem, not this {type(problem).__name__}")
    if getattr(problem.harvester, "tune", None):
        raise ProblemError(
            "harvester.tune: a board that reports its volts is already built; give its parts, and remove tune"
        )


def checked_guesses(delay_spread: Any, noise: Any, name: str = "noise") -> tuple[float, float]:
    """The delay spread in seconds, and the noise as a share."""
    spread, share = units.duration("delay_spread", delay_spread, zero=True), units.share(name, noise, zero=True)
    if spread > _LONGEST_SPREAD:
        raise ProblemError(f'delay_spread: {spread:g} s is more than any link has; write it with its unit, as "100 ns"')
    if share > _MOST_NOISE:
        raise ProblemError(
            f'{name}: {share:g} is above the limit of {_MOST_NOISE}; write a share, such as 0.01 or "1%"'
        )
    return spread, share


def check_size(problem: Problem, spread: float) -> None:
    """Refuse a channel with too many unknowns at this delay `spread`."""
    unknowns = 2 * problem.antennas * len(prior.modes(problem.band, spread))
    if unknowns > MAX_UNKNOWNS:
        raise ProblemError(
            f"channel.antennas: {problem.antennas} antennas with this band and delay_spread make {unknowns} unknowns, "
            f"above the limit of {MAX_UNKNOWNS}; use fewer antennas, or a narrower band"
        )


def paired(weights: Any, volts: Any) -> list[tuple[Any, Any]]:
    """The arguments of `Learner.tell`, which hold one reading or several, as a pair for each reading."""
    if _depth(weights) != 3:
        return [(weights, volts)]
    if not _is_list(volts) or len(volts) != len(weights):
        raise ProblemError(f"volts: these weights are {len(weights)} waveforms; give a list of as many readings")
    return list(zip(weights, volts, strict=True))


def checked_reading(problem: Problem, weights: Any, volts: Any) -> tuple[Array, Array]:
    """The input weights (antennas, tones), and the volts (receivers,) with NaN for silence."""
    weights = weights.input_weights if isinstance(weights, Result) else weights
    return checked_weights("weights", weights, problem, wide=True), _checked_volts(volts, problem.receivers)


def _checked_volts(given: Any, receivers: int) -> Array:
    if given is None:
        return np.full(receivers, math.nan)
    values = list(given) if _is_list(given) else [given]
    if len(values) != receivers:
        raise ProblemError(f"volts: {len(values)} values for {receivers} receivers; give one for each")
    try:
        return np.array([math.nan if each is None else _volts(each) for each in values])
    except ProblemError as error:
        raise ProblemError(f"{error}; give the DC volts as they were read, or None for a silent sensor") from None


def _volts(given: Any) -> float:
    if isinstance(given, np.ndarray) and not given.ndim:
        given = given.item()
    return units.voltage("volts", given, zero=True)


def _is_list(given: Any) -> bool:
    if isinstance(given, str | bytes | Mapping | Set):
        return False
    return hasattr(given, "__len__") and getattr(given, "ndim", 1) > 0


def _depth(given: Any) -> int:
    """How many lists deep the first number lies, even where the lists are ragged."""
    return 1 + _depth(next(iter(given), None)) if _is_list(given) else 0
