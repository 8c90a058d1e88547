"""The methods of `design`: what each optimises, and how its waveform reaches the antennas."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from ..convex.solvers import capable
from ..errors import ProblemError
from ..physics.amplifiers.models import Rapp
from ..physics.amplifiers.transmitter import Sent
from ..physics.signals import peak, power
from ..physics.values import Array
from ..problem.budgets import linear_budget, transmitter_of
from ..problem.options import Options
from ..problem.problem import Problem, link_of
from ..search.chains import ForwardChain, InverseChain, LinearChain
from ..search.starts import matched
from .model import Model
from .model_i import ModelI, scale_to_limits
from .model_ii import WALL, ModelII, lowered
from .steady import steady_input


@dataclass(frozen=True)
class Method:
    """`model` is what is optimised, or else `formula` gives the weights. `finish` turns them into those of `route`.

    The route "input" feeds weights to the amplifier; "inverse" transmits them through its inverse; "linear"
    transmits them with a perfect amplifier.
    """

    route: str
    model: Callable[[Problem, Options], Model] | None = None
    formula: Callable[[Problem, Options], Array] | None = None
    finish: Callable[[Problem, Array], Array] = lambda problem, weights: weights
    constrainable: bool = False
    one_receiver: bool = False


def sent_by(problem: Problem, method: Method, weights: Array) -> Sent:
    """What a method's variables give on the true chain, with the signals that the goal reads."""
    finished = method.finish(problem, weights)
    transmitter = transmitter_of(problem, method.route, link_of(problem).goal.reads, finished.shape[-1])
    if method.route == "inverse":  # a proposal or a given start may pass saturation, where there is no inverse
        finished = lowered(finished, peak(finished) / transmitter.curve.ceiling**2)
    return transmitter.send(finished).sent


def _linear(problem: Problem, options: Options) -> Model:
    return Model(LinearChain(problem), options)


def _papr_limited(problem: Problem, options: Options) -> Model:
    limit = min(options.papr_limit, problem.limits.papr or math.inf)
    return _linear(problem.replace(limits=replace(problem.limits, papr=limit)), options)


def _model_i(problem: Problem, options: Options) -> Model:
    if options.input_tones is not None and options.input_tones < problem.tones:
        raise ProblemError(
            f"input_tones: {options.input_tones} is too few for the band's {problem.tones} tones; give at least as many"
        )
    return ModelI(ForwardChain(problem, options.input_tones), options)


def _model_ii(problem: Problem, options: Options) -> Model:
    surrogate, barrier = options.surrogate, options.algorithm == "paper"
    if barrier:
        if options.constraints or options.penalty or InverseChain(problem).limits or link_of(problem).weakest:
            raise ProblemError(
                'algorithm: the barrier method of "paper" knows only the two budgets and a summed objective; '
                'use "accelerated" with constraints, a penalty, limits or the objective "min"'
            )
        if surrogate not in (None, "power-cone"):
            raise ProblemError(
                f'surrogate: the barrier method of "paper" solves the "power-cone" form, not "{surrogate}"'
            )
        surrogate = "power-cone"
    rapp = isinstance(problem.amplifier, Rapp)
    if surrogate in ("power-cone", "soc") and not rapp:
        culprit = 'algorithm: "paper"' if barrier else f'surrogate: "{surrogate}"'
        raise ProblemError(
            f"{culprit} is written for the Rapp amplifier, not {type(problem.amplifier).__name__}; leave it out"
        )
    if surrogate == "power-cone" and not barrier and options.solver not in capable(cp.PowCone3D):
        raise ProblemError(
            f'surrogate: {options.solver} takes no power cones; use "soc" or "quadratic", '
            f"or one of these solvers: {', '.join(capable(cp.PowCone3D))}"
        )
    if surrogate is None:
        # The exact form takes the fewest solves, but each costs more as the size grows, and far more with SCS.
        small = problem.antennas * problem.tones <= 8 and options.solver != "SCS"
        surrogate = "power-cone" if rapp and small and options.solver in capable(cp.PowCone3D) else "quadratic"
    return ModelII(InverseChain(problem), options, surrogate)


def _centred(problem: Problem, weights: Array) -> Array:
    """A result's input has as many tones below the band as above, so an odd number gets a silent one."""
    return np.pad(weights, ((0, 0), ((weights.shape[1] - problem.tones) % 2, 0)))


def _as_input(problem: Problem, transmit: Array) -> Array:
    """The input for a formula's `transmit`, lowered until the limits that only cap its power hold."""
    limits = [limit for limit in link_of(problem).limits if limit.scales_formulas]
    weights = transmit / problem.amplifier.gain
    return weights * scale_to_limits(problem, weights, limits)


def _back_off(problem: Problem, transmit: Array) -> Array:
    """The largest multiple of `transmit` that is feasible for Model II."""
    model = ModelII(InverseChain(problem), None, "quadratic")
    return model.point(transmit * math.sqrt(WALL / max(peak(transmit).max() / model.top, WALL))).transmit


def _full_power(problem: Problem, shape: Array) -> Array:
    return shape * math.sqrt(linear_budget(problem) / power(shape))


def _matched(amplitudes: Callable[[Array, Options], Array]) -> Method:
    """A waveform along the matched beams, whose `amplitudes` follow from the tones' strengths over the greatest."""

    def formula(problem: Problem, options: Options) -> Array:
        strength, beams = matched(link_of(problem).gains[0])
        return _full_power(problem, beams * amplitudes(strength[0] / strength.max(), options))

    return Method("input", formula=formula, finish=_as_input, one_receiver=True)


def _uniform(problem: Problem, options: Options) -> Array:
    return _full_power(problem, np.ones((problem.antennas, problem.tones), complex))


METHODS = {
    "model-i": Method("input", _model_i, finish=_centred, constrainable=True),
    "model-ii": Method("inverse", _model_ii, constrainable=True),
    "ideal": Method("linear", _linear, constrainable=True),
    "no-hpa": Method("input", _linear, finish=_as_input),
    "predistorted": Method("inverse", _linear, finish=_back_off),
    "papr": Method("input", _papr_limited, finish=_as_input),
    "single-tone": _matched(lambda strength, options: np.arange(len(strength)) == strength.argmax()),
    "uniform": Method("input", formula=_uniform, finish=_as_input),
    "uniform-matched": _matched(lambda strength, options: np.ones(len(strength))),
    "scaled-matched": _matched(lambda strength, options: strength**options.exponent),
    "best-tone": Method("input", formula=steady_input),
}
