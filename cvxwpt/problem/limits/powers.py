"""Limits on the power of each antenna, and of each tone."""

from typing import Any, ClassVar

import numpy as np

from ... import units
from ...errors import ProblemError
from ...physics.signals import squared
from ...physics.values import Array
from .base import LARGEST_BOUND, Around, Limit, Rows, Sent, Site

_NOISE, _SMALL = 2e-8, 0.05  # shares of the iterate's norm


class _Powers(Limit):
    """One bound in watts for each place along `axis` of the transmit weights."""

    axis: ClassVar[int]
    unit = staticmethod(units.power)
    clips = symmetric = True

    def __init__(self, value: Any, site: Site) -> None:
        super().__init__(value, site)
        self.shape = site.antennas, site.band.tones
        size = self.shape[self.axis]
        if isinstance(value, tuple) and len(value) != size:
            what = ("antennas", "tones")[self.axis]
            raise ProblemError(f"limits.{self.key}: {len(value)} values for {size} {what}; give one, or one for each")
        self.watts = np.broadcast_to(value, size)
        self.bound, self.across = np.sqrt(2 * self.watts), -1 - self.axis
        self.allowed, self.most_power = np.expand_dims(self.watts > 0, self.across), float(self.watts.sum())

    @classmethod
    def parse(cls, name: str, given: Any) -> float | tuple[float, ...]:
        if not isinstance(given, list | tuple) and not np.ndim(given):
            return units.power(name, given)
        powers = tuple(units.power(name, each, zero=True) for each in given)
        if not any(powers):
            raise ProblemError(f"{name}: every entry is zero, so nothing can be sent")
        return powers

    def amplitudes(self, sent: Sent) -> tuple[Array, Array]:
        return np.sqrt(squared(sent.transmit).sum(self.across)), self.bound

    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        found, bound = self.amplitudes(sent)

        def backward(weights: Array) -> Sent:
            return Sent(np.expand_dims(weights / np.where(found > 0, found, 1), self.across) * sent.transmit)

        return Rows(found - bound.astype(found.dtype), backward, room=bound)

    def _aim(self, around: Around) -> Array:
        """The bounds in the subproblem's unit. A small one is lowered by the solver's noise, which would break it."""
        bound = self.bound / around.unit
        return np.where(bound < _SMALL, bound - _NOISE, bound).clip(0, LARGEST_BOUND)

    def clip(self, transmit: Array) -> Array:
        found, bound = self.amplitudes(Sent(transmit))
        shrink = np.divide(bound, found, out=np.ones(found.shape), where=found > bound)
        return transmit * np.expand_dims(shrink, self.across)

    def forms(self) -> tuple[Array, Array]:
        antennas, tones = self.shape
        counted = np.broadcast_to(np.expand_dims(np.eye(len(self.watts)), self.across), (len(self.watts), *self.shape))
        return counted.mT[..., None] * np.eye(antennas) * np.ones((tones, 1, 1)), self.watts


class AntennaPower(_Powers):
    """Each antenna's power, summed over the tones."""

    key, axis = "antenna_power", 0

    def add_term(self, recipe: Any, around: Around) -> None:
        recipe.add(self.term, antenna_bound=self._aim(around))

    @staticmethod
    def term(sub: Any, *, antenna_bound: Any) -> None:
        import cvxpy as cp

        sub.require("antenna_power", cp.norm(sub.transmit, axis=1) <= antenna_bound, r"\|w_m\| \le b_m", bounds=0.5)

    def gradients(self, around: Around) -> list[Array]:
        return []


class TonePower(_Powers):
    """Each tone's power, summed over the antennas: a spectral mask."""

    key, axis = "tone_power", 1

    def add_term(self, recipe: Any, around: Around) -> None:
        recipe.add(self.term, tone_bound=self._aim(around))

    @staticmethod
    def term(sub: Any, *, tone_bound: Any) -> None:
        import cvxpy as cp

        by_tone = cp.reshape(sub.transmit, (2 * sub.antennas, sub.tones), order="C")
        sub.require("tone_power", cp.norm(by_tone, axis=0) <= tone_bound, r"\|w_{:n}\| \le b_n", bounds=0.5)
