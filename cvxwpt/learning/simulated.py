"""The methods "learned" and "codebook" of `compare` and studies, which know a channel only by a simulated sensor."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..api import designer
from ..api.result import Result
from ..errors import DesignWarning, ProblemError, of_kind
from ..physics.amplifiers.chain import amplify
from ..physics.values import Array
from ..problem.options import Options
from ..problem.problem import Problem, link_of
from .checks import checked_guesses
from .codebook import trained
from .learner import MAX_READINGS, Learner, learn
from .transmitter import blind

Measure = Callable[[Array], Array]
MAX_CODEBOOK = 1024
_GAIN_STEP = 6.0  # dB; a method is told the mean gain to within half of this


def sensor(problem: Problem, noise: float, seed: int) -> Measure:
    """From input weights to the volts (receivers,) on the problem's true channel, with relative Gaussian `noise`."""
    link = link_of(problem)
    random = np.random.default_rng([seed, zlib.crc32(link.gains.tobytes())])  # each draw of a study has its own noise

    def measure(weights: Array) -> Array:
        received = link.received(amplify(problem.amplifier, weights, problem.tones)[0])
        volts = problem.harvester.voltage(received, problem.band)[0]
        return np.maximum(volts * (1 + noise * random.standard_normal(len(volts))), 0)

    return measure


def check(problem: Problem, method: str, **given: Any) -> None:
    """Raise what `design` would refuse before it starts to work."""
    if method not in _METHODS:
        return designer.check(problem, method, **given)
    options = Options.parse(given)
    Learner(problem, *checked_guesses(options.delay_spread, options.reading_noise, "reading_noise"))
    if options.readings > (most := MAX_CODEBOOK if method == "codebook" else MAX_READINGS):
        raise ProblemError(f'readings: {options.readings} is above the limit of {most} for "{method}"')
    for name in "constraints", "penalty":
        if getattr(options, name):
            raise ProblemError(f'{name}: "{method}" cannot take that; use "model-i", "model-ii" or "ideal"')


def design(problem: Problem, method: str, **given: Any) -> Result:
    """`cvxwpt.design` with these two methods more. They see only the volts, and are judged on the true channel."""
    if method not in _METHODS:
        return designer.design(problem, method, **given)
    check(problem, method, **given)
    options = Options.parse(given)
    measure = sensor(problem, options.reading_noise, options.seed)
    weights, status, notes = _METHODS[method](blind(problem, _GAIN_STEP), measure, options)
    result = designer.evaluate(problem, weights)
    return replace(result, method=method, status=status, notes=(*notes, *result.notes))


def _learned(problem: Problem, measure: Measure, options: Options) -> tuple[Array, str, list[str]]:
    guesses: dict[str, Any] = {"delay_spread": options.delay_spread, "noise": options.reading_noise}
    with warnings.catch_warnings(action="ignore", category=DesignWarning):  # its figures are those of the estimate
        result = learn(problem, measure, options.readings, seed=options.seed, **guesses)
    return result.input_weights, result.status, of_kind(result.notes, "unexplained", "silent")


def _codebook(problem: Problem, measure: Measure, options: Options) -> tuple[Array, str, list[str]]:
    book = trained(problem, options.readings, options.delay_spread, options.seed)
    volts = np.array([measure(weights) for weights in book])
    return book[link_of(problem).combine(volts).argmax()], "converged", []


_METHODS = {"learned": _learned, "codebook": _codebook}
