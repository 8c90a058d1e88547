"""Where the next tangent is taken. `at` is None for the iterate, the only place that tests convergence."""

import numpy as np

from ..physics.values import Array

_SETTLED = 0.1  # an SQP step this short, beside the way from the tangent's point, ends the paper's inner loop
_MEMORY = 8  # steps that Anderson's method extrapolates from
_FIRST_MOMENTUM, _MOST_MOMENTUM = 0.5, 2.0  # times the last step; it grows by the first value while it is needed
# The tangent's lead over the iterate has a trust region of its own, in shares of the iterate's norm.
_LONGEST_LEAD, _SHORTEST_LEAD, _GROW, _SHRINK = 0.5, 1e-3, 1.5, 0.4


class Plain:
    """Always at the iterate."""

    at: Array | None = None

    def advance(self, used: Array, before: Array, after: Array) -> None:
        """The tangent at `used` moved the transmit weights from `before` to `after`."""

    def restart(self, failed: bool = False) -> None:
        """The last tangent gave no gain, or even `failed` to give a step."""
        self.at = None


class Held(Plain):
    """The paper's SCP-SQP: one tangent stays until the SQP steps under it have settled."""

    def advance(self, used: Array, before: Array, after: Array) -> None:
        settled = np.linalg.norm(after - before) < _SETTLED * np.linalg.norm(after - used)
        self.at = None if settled else used


class Accelerated(Plain):
    """Ahead of the iterate. z_DC is nearly quadratic, so plain steps creep like a power iteration.

    Anderson's method extrapolates to the fixed point of the last few steps. Where that lies behind, it is a saddle,
    and momentum leads away from it instead. `symmetric` says that no constraint depends on phase or delay.
    """

    def __init__(self, symmetric: bool) -> None:
        self.symmetric = symmetric
        self.pairs: list[tuple[Array, Array]] = []
        self.momentum = _FIRST_MOMENTUM
        self.lead = self.radius = _LONGEST_LEAD  # how far ahead the tangent wants to be, and may be

    def advance(self, used: Array, before: Array, after: Array) -> None:
        self.pairs = [*self.pairs[-_MEMORY:], (after - used, after)]
        if len(self.pairs) == 1:  # one step shows no trend, and after a search it is often the last but one
            return
        residuals, images = (
            np.array(each).reshape(len(self.pairs), -1).view(float) for each in zip(*self.pairs, strict=True)
        )
        mix = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-5)[0]
        ahead = -(mix @ np.diff(images, axis=0)).view(complex).reshape(after.shape)
        if np.vdot(ahead, after - used).real > 0:
            self.momentum = _FIRST_MOMENTUM
        else:
            ahead = self.momentum * (after - before)
            self.momentum = min(self.momentum + _FIRST_MOMENTUM, _MOST_MOMENTUM)
        if self.symmetric:
            ahead = _without_drift(ahead, after)
        if self.at is not None:
            self.radius = min(_GROW * self.radius, _LONGEST_LEAD)
        self.lead = np.linalg.norm(ahead) / np.linalg.norm(after) + 1e-300
        self.at = after + ahead * min(1, self.radius / self.lead)

    def restart(self, failed: bool = False) -> None:
        if failed and self.at is not None:
            self.radius = max(_SHRINK * min(self.radius, self.lead), _SHORTEST_LEAD)
        self.at, self.pairs, self.momentum = None, [], _FIRST_MOMENTUM


def _without_drift(ahead: Array, weights: Array) -> Array:
    """Leave out a common phase and a delay, which change nothing: momentum along them would grow without end."""
    idle = 1j * weights * np.arange(weights.shape[1]) ** np.array([0, 1])[:, None, None]
    mix = np.linalg.lstsq(idle.reshape(2, -1).view(float).T, ahead.ravel().view(float), rcond=1e-6)[0]
    return ahead - np.tensordot(mix, idle, 1)
