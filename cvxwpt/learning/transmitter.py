"""The transmitter of a problem whose channel is unknown. The rest of this folder reaches it only through here."""

import math

import numpy as np

from ..errors import ProblemError
from ..physics.amplifiers.chain import amplify
from ..physics.harvesters.paper import FourthOrder
from ..physics.signals import power, squared
from ..physics.values import Array
from ..problem.budgets import linear_budget
from ..problem.estimates import with_estimate
from ..problem.problem import Problem, link_of
from ..problem.verification import verify

_DENSITY, _ROUGH_DENSITY = 64, 8  # samples a tone: for a reading, and for ranking waveforms
_FLATTER, _WEAKER = 0.8, 0.9  # what each try leaves of the weaker tones, or of the whole waveform
_TRIES = 200
_FAINTEST = 1e-9  # of the best receiver's gain; a guess of zero could never be corrected


def blind(problem: Problem, step_db: float = 1.0) -> Problem:
    """The problem with nothing left of its channel but the shape, and each receiver's mean gain in steps of decibels.

    It has no geometry, so its EIRP is that of antennas which all add in phase, as unknown offsets could make them.
    """
    gains = squared(problem.channel_model.response(problem.band)).mean((1, 2), keepdims=True)
    decibels = step_db * np.round(10 * np.log10(np.maximum(gains, _FAINTEST * gains.max())) / step_db)
    return with_estimate(problem, 10 ** (decibels / 20) * np.ones((problem.antennas, problem.tones)))


class Transmitter:
    """Waveforms are (..., antennas, tones). What is `sent` is what the unknown channel multiplies."""

    def __init__(self, problem: Problem) -> None:
        # Only the transmitter's side of this problem is used, so it has the harvester that costs the least.
        ones = np.ones((problem.antennas, problem.tones))
        self.problem = problem.replace(channel=ones, priorities=None, harvester=FourthOrder())
        self._link = link_of(self.problem)
        self.usable = self._link.usable_gains[0]  # from the transmit weights to what is sent; zero where forbidden
        self._watts = linear_budget(problem)

    def sent(self, weights: Array, density: int = _DENSITY) -> Array:
        """What input `weights` send."""
        return amplify(self.problem.amplifier, weights, self.problem.tones, density)[0] * self._link.gains[0]

    def roughly_sent(self, inputs: Array) -> Array:
        """What a batch of input weights sends, on a coarse grid."""
        return self.sent(inputs, _ROUGH_DENSITY)

    def inputs(self, shapes: Array) -> Array:
        """Input weights that send about these `shapes` (waveforms, antennas, tones), at about the power allowed."""
        transmit = shapes * self._link.allowed
        transmit = transmit * np.sqrt(self._watts / (power(transmit) + 1e-300))[:, None, None]
        for limit in self._link.limits:
            transmit = np.array([limit.clip(each) for each in transmit])
        return transmit / self.problem.amplifier.gain

    def feasible(self, weights: Array) -> Array:
        """One waveform's input weights, lowered or flattened until every budget and limit holds on the true chain."""
        from ..scp.model_i import scaled_back  # which loads CVXPY

        strongest = np.arange(weights.shape[1]) == abs(weights).argmax(1)[:, None]
        for _ in range(_TRIES):
            broken = verify(self.problem, "input", weights).broken
            if not broken:
                return weights
            if "limits.papr" in broken:
                flatter = np.where(strongest, weights, _FLATTER * weights)
                weights = flatter * math.sqrt(power(weights) / power(flatter))
            else:
                lowered = scaled_back(self.problem, weights)
                weights = _WEAKER * weights if np.array_equal(lowered, weights) else lowered
        raise ProblemError(f"{broken[0]}: no probe keeps it, however weak; raise it")
