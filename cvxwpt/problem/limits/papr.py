"""The limit on each antenna's peak-to-average power ratio."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ...physics.amplifiers.derivatives import stacked
from ...physics.instants import peak_rows, sampled_heights
from ...physics.signals import papr, peak, squared
from ...physics.values import Array
from ..scaling import largest_scale
from .base import Around, Limit, Rows, Sent

_WATCHED = 0.9  # instants above this share of the limit get a row in the subproblem
_MARGIN = 3e-6  # of the limit; on a flat top, each step raises new ripples between the instants that are watched
_CUTS = 8  # trials whose tops stay watched; else, among equally good flat tops, steps can swap two ripples for ever
_FLATTEST = 1 + 2e-7  # at a limit of exactly 1 the cone has no interior
# A start may be this far above the limit, times √(limit - 1). Farther out, the tangent allows only silence.
_WITHIN_REACH = 0.3


class Papr(Limit):
    """max|x(t)|² / E|x(t)|² of each antenna's envelope. It is not convex, so its term uses a tangent of the mean."""

    key = "papr"
    unit = staticmethod(units.power_ratio)
    symmetric = scale_free = True

    @classmethod
    def parse(cls, name: str, given: Any) -> float:
        ratio = units.power_ratio(name, given)
        if ratio < 1:
            raise ProblemError(
                f'{name}: {given!r} is below 1 (0 dB), which no envelope reaches; write a ratio or "3 dB"'
            )
        return ratio

    @property
    def _aim(self) -> float:
        """The ratio of amplitudes that the search and the subproblems keep."""
        return math.sqrt(max(self.value * (1 - _MARGIN), _FLATTEST))

    def amplitudes(self, sent: Sent) -> tuple[Array, Array]:
        return np.sqrt(peak(sent.transmit)), np.sqrt(self.value * squared(sent.transmit).sum(1))

    def add_term(self, recipe: Any, around: Around) -> None:
        transmit, gradient = around.transmit, around.gradient
        # A silent antenna has no tangent, so it may grow along its best tone.
        best = gradient * (np.arange(transmit.shape[1]) == abs(gradient).argmax(1)[:, None])
        along = np.where(transmit.any(1, keepdims=True), transmit, best)
        # Any tangent keeps the limit. One at the iterate allows only short steps along a flat top.
        touching = along if around.ahead is None else np.where(transmit.any(1, keepdims=True), around.ahead, along)
        direction = stacked(touching) / (np.linalg.norm(touching, axis=1, keepdims=True) + 1e-300)
        rows = peak_rows(along, _WATCHED * self.value * squared(along).sum(1), tried=around.tried[:_CUTS])
        recipe.add(self.term, papr_rows=rows, papr_direction=self._aim * direction)

    @staticmethod
    def term(sub: Any, *, papr_rows: Any, papr_direction: Any) -> None:
        import cvxpy as cp

        heights = sub.heights(sub.each(papr_rows, sub.transmit))
        # A variable of its own, so that the tangent's dense row is not repeated for each instant.
        allowed = cp.Variable(sub.antennas, name="papr_height")
        tangent = cp.sum(cp.multiply(papr_direction, sub.transmit), axis=1)
        sub.require("papr_height", allowed == tangent, r"h_m = \langle u_m, w_m \rangle")
        owner = np.repeat(np.arange(sub.antennas), heights.size // sub.antennas)
        sub.require("papr", heights <= allowed[owner], r"\|F_{mi} w_m\| \le h_m", bounds=0.5)

    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        transmit, root = sent.transmit, self._aim
        heights, through_heights = sampled_heights(transmit, samples)
        rms = np.sqrt(squared(transmit).sum(-1, keepdims=True) + 1e-30)
        scale = 1 / math.sqrt(transmit.shape[-1])  # one instant's gradient has the norm √tones

        def backward(weights: Array) -> Sent:
            weights = scale * weights.reshape(heights.shape)
            return Sent(through_heights(weights) - root * weights.sum(-1, keepdims=True) / rms * transmit)

        return Rows(scale * (heights - root * rms).reshape(len(transmit), -1), backward)

    def ease(self, weights: Array, through: Callable[[Array], Sent], strict: bool) -> Array:
        reach = 0 if strict else _WITHIN_REACH * math.sqrt(self.value - 1)
        near = papr(through(weights).transmit) <= self.value + reach
        if near.all():
            return weights
        return np.array(
            [row if stays else self._flattened(row, through) for row, stays in zip(weights, near, strict=True)]
        )

    def _flattened(self, weights: Array, through: Callable[[Array], Sent]) -> Array:
        """Lower all of one antenna's tones but its strongest, which alone has a PAPR of 1, until the limit holds."""
        strongest = np.arange(len(weights)) == abs(weights).argmax()

        def lowered(scale: float) -> Array:
            return np.where(strongest, weights, scale * weights)

        def excess(scale: float) -> float:
            return math.log(papr(through(lowered(scale)[None]).transmit)[0] / self.value) - 1e-12

        return lowered(largest_scale(excess))
