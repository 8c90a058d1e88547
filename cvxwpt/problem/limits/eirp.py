"""The limit on the EIRP: the power that an isotropic antenna would need to match the strongest direction."""

import math
import re
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import Any

import numpy as np

from ... import units
from ...physics.amplifiers.derivatives import stacked
from ...physics.channels.radiation import Lobes
from ...physics.instants import coarsest_grid
from ...physics.signals import squared
from ...physics.values import Array, watts_not_dbm
from .base import LARGEST_BOUND, Around, Limit, Rows, Sent, Site

_DIPOLE = 10**0.215  # the gain of the half-wave dipole that an ERP is referred to, 2.15 dBi
_REFERENCE = re.compile(r"(.*?)\s*\(?(e\.?i?\.?r\.?p)\.?\)?\s*", re.IGNORECASE)  # as in "2 W ERP" or "2 W e.r.p."
_HIGH_LOBE = 0.5  # lobes above this share of the highest get a row in the subproblem
_WATCHED, _WIDENING = 0.8, 0.03  # other directions do above this share, which is reached by so much a solve
_ALWAYS_WATCHED, _RISE = 0.99, 4.0  # after a short step only those above this, less so many times its length
_FEWEST_ROWS, _MOST_ROWS = 4, 128
_BLUNTEST = 1e-3  # the least curvature that a lobe is given, over a full lobe's; a flatter one could slide without end
_CLIMBING = 0.93  # of the bound; at eight samples across a lobe, a lower direction has no top at the bound in its cell
_SAMPLES = 4, 8, 16  # across a lobe, for the fixed directions: the most that `_MOST_DIRECTIONS` allows
_CANCELLED = 1e-6  # a mean power gain below it proves nothing, and nears rounding
_MOST_DIRECTIONS = 400
_MOST_PHASORS = 2e6  # beyond it the array is so sparse that its antennas nearly add in phase somewhere


class Eirp(Limit):
    """Each direction bounds a norm of the weights, so the limit is convex. The subproblem holds the highest ones."""

    key = "eirp"
    unit = staticmethod(units.power)
    clips = scales_formulas = symmetric = True

    def __init__(self, value: Any, site: Site) -> None:
        super().__init__(value, site)
        self.radiator: Any = site.channel.radiator(site.band, site.antennas, site.limits.antenna_gain).behind(site.feed)
        self.feed = abs(self.radiator.feed)
        self.shape = site.antennas, site.band.tones
        self.in_phase = site.antennas == 1 or not self.radiator.has_geometry
        self.bound = math.sqrt(2 * self.value / self.radiator.gain)  # on the norm of a direction's tones
        # The mean over directions is about the power that reaches the antennas.
        self.most_power = self.value / self.radiator.gain / max(self.feed.min() ** 2, 1e-30)

    @classmethod
    def parse(cls, name: str, given: Any) -> float:
        named = _REFERENCE.fullmatch(given) if isinstance(given, str) else None
        reference = _DIPOLE if named and "i" not in named[2].lower() else 1
        return watts_not_dbm(name, given, reference * units.power(name, named[1] if named else given))

    @cached_property
    def _density(self) -> int | None:
        """The fixed directions across a lobe; None if they would be too many, or if direction does not matter."""
        if self.in_phase or len(self.radiator.grid(_SAMPLES[0])) * math.prod(self.shape) > _MOST_PHASORS:
            return None
        few = takewhile(lambda samples: len(self.radiator.grid(samples)) < _MOST_DIRECTIONS, _SAMPLES)
        return max(few, default=_SAMPLES[0])

    @cached_property
    def _directions(self) -> Array:
        return self.radiator.grid(self._density)

    @cached_property
    def steering(self) -> Array | None:
        """Phasors towards fixed directions that see every lobe, (directions, antennas, tones); None if too many."""
        return None if self._density is None else self.radiator.steering(self._directions)

    @cached_property
    def _by_tone(self) -> tuple[Array, Array]:
        """The same as matrices from each tone's weights to its fields, and their adjoints."""
        assert self.steering is not None
        return self.steering.transpose(2, 1, 0).copy(), self.steering.transpose(2, 0, 1).conj().copy()

    def amplitudes(self, sent: Sent) -> tuple[Array, Array]:
        return np.sqrt(2 * self.radiator.eirp(sent.transmit) / self.radiator.gain), np.asarray(self.bound)

    def clip(self, transmit: Array) -> Array:
        return transmit * (self.bound / max(float(self.amplitudes(Sent(transmit))[0]), self.bound))

    def add_term(self, recipe: Any, around: Around) -> None:
        bound = min(self.bound / around.unit, LARGEST_BOUND)
        if self.in_phase:
            shaped = {} if (self.feed == 1).all() else {"eirp_feed": np.tile(self.feed, 2)}
            recipe.add(self.term_in_phase, eirp_bound=bound, **shaped)
            return
        steering, rises = self._watched(around)
        rows = stacked(np.stack([steering, -1j * steering]).conj()).reshape(2, -1, 2 * self.shape[1])
        rises = stacked(rises.conj()).reshape(-1, 2 * math.prod(self.shape))
        recipe.add(self.term, eirp_real=rows[0], eirp_imag=rows[1], eirp_rises=rises, eirp_bound=bound)

    @staticmethod
    def term_in_phase(sub: Any, *, eirp_bound: Any, eirp_feed: Any = None) -> None:
        import cvxpy as cp

        fed = sub.transmit if eirp_feed is None else cp.multiply(eirp_feed, sub.transmit)
        parts = (cp.vec(part, order="C") for part in (fed[:, : sub.tones], fed[:, sub.tones :]))
        amplitudes = cp.reshape(cp.norm(cp.vstack(list(parts)), axis=0), (sub.antennas, sub.tones), order="C")
        field = cp.norm(cp.vec(fed, order="C") if sub.antennas == 1 else cp.sum(amplitudes, axis=0))
        sub.require("eirp", field <= eirp_bound, r"\|\sum_m |w_m|\| \le e", bounds=0.5)

    @staticmethod
    def term(sub: Any, *, eirp_real: Any, eirp_imag: Any, eirp_rises: Any, eirp_bound: Any) -> None:
        import cvxpy as cp
        from scipy import sparse

        directions = eirp_real.shape[0] // sub.antennas
        repeated = sub.transmit[np.tile(np.arange(sub.antennas), directions)]
        over_antennas = sparse.kron(sparse.eye(directions), np.ones((1, sub.antennas)), format="csr")
        sums = [over_antennas @ cp.multiply(rows, repeated) for rows in (eirp_real, eirp_imag)]
        rises = cp.reshape(eirp_rises @ cp.vec(sub.transmit, order="C"), (directions, -1), order="C")
        fields = cp.hstack([*(each[:, : sub.tones] + each[:, sub.tones :] for each in sums), rises])
        sub.require("eirp", cp.norm(fields, axis=1) <= eirp_bound, r"\|A_k w\| \le e", bounds=0.5)

    def _watched(self, around: Around) -> tuple[Array, Array]:
        """The phasors of the high lobes and of the other high directions, and the rises of each.

        A flat-topped lobe can grow a new top beside the old one. The tops of the last trials are cutting planes there.
        """
        lobes = _lobes(self.radiator, around.transmit.tobytes(), self.shape)
        cuts = [_top(self.radiator, each.tobytes(), self.shape) for each in around.tried]
        steering = np.concatenate([lobes.steering, *cuts, *([] if self.steering is None else [self.steering])])
        rises = self._rises(lobes, around.transmit)
        rises = np.concatenate([rises, np.zeros((len(steering) - len(rises), *rises.shape[1:]))])
        levels = squared((steering * around.transmit).sum(1)).sum(1)
        is_lobe = np.arange(len(levels)) < len(lobes.watts)
        high = levels > np.where(is_lobe, _HIGH_LOBE, _watched_share(around)) * levels[0]
        count = _FEWEST_ROWS * math.ceil(high.sum() / _FEWEST_ROWS)  # so that subproblems share their shape
        ranked = np.lexsort((-levels, ~(high & is_lobe)))
        chosen = np.resize(ranked, min(count, _MOST_ROWS))
        return steering[chosen], rises[chosen]

    def _rises(self, lobes: Lobes, transmit: Array) -> Array:
        """Rows r (lobes, d, antennas, tones) for which Σ (Re r·w)² is what a lobe gains by moving to its new top."""
        x, dx, ddx = ((each * transmit).sum(-2) for each in (lobes.steering, lobes.first, lobes.second))
        sharpness = -2 * (dx.conj() @ dx.mT + np.einsum("ln,lijn->lij", x.conj(), ddx)).real
        curvatures, axes = np.linalg.eigh(sharpness)
        least = _BLUNTEST * self.radiator.width**2 / 2 * squared(x).sum(-1, keepdims=True) + 1e-300
        slopes = lobes.first * x.conj()[:, None, None] + lobes.steering[:, None] * dx.conj()[:, :, None]
        return np.einsum("lij,limn->ljmn", axes * np.sqrt(2 / np.maximum(curvatures, least))[:, None], slopes)

    def gradients(self, around: Around) -> list[Array] | None:
        if self.in_phase:
            if self.shape[0] > 1:
                return None  # it has a kink wherever a weight is zero
            return [] if (self.feed == 1).all() else [self.feed**2 * around.transmit]
        steering = self._watched(around)[0]
        return list(steering.conj() * (steering * around.transmit).sum(1, keepdims=True))

    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        transmit, scale = sent.transmit, 1 / math.sqrt(self.shape[0])  # a field's gradient has the norm √antennas
        if self.steering is None:
            return self._rows_in_phase(transmit, softness, scale)
        forward, adjoint = self._by_tone
        fields = transmit.transpose(2, 0, 1) @ forward  # (tones, batch, directions)
        found = np.sqrt(squared(fields).sum(0) + 1e-30)
        # A lobe can hide between fixed directions. So beyond the coarsest grid, those near the bound move uphill.
        # Around a cloud of antennas the top is often a long ridge, along which moving rows never settle.
        climbing = samples > coarsest_grid(self.shape[1]) and self.radiator.is_flat
        owner, high = np.nonzero((found > _CLIMBING * self.bound) & climbing)
        if high.size:
            moved = self.radiator.steering(self.radiator.uphill(transmit[owner], self._directions[high], self._density))
            tops = (moved * transmit[owner]).sum(1)
            fields[:, owner, high], found[owner, high] = 0, np.linalg.norm(tops, axis=1)

        def backward(weights: Array) -> Sent:
            shares = scale * weights / found
            gradient = ((shares * fields) @ adjoint).transpose(1, 2, 0)
            if high.size:
                np.add.at(gradient, owner, moved.conj() * (shares[owner, high, None] * tops)[:, None])
            return Sent(gradient)

        return Rows(scale * (found - self.bound), backward)

    def _rows_in_phase(self, transmit: Array, softness: float, scale: float) -> Rows:
        """Each |w| is rounded off at zero, where the weaker antennas of a tone tend to lie."""
        rounding = softness * self.bound / math.sqrt(self.shape[1]) / self.shape[0] if self.shape[0] > 1 else 1e-15
        passed = np.square(self.feed, dtype=transmit.real.dtype)
        levels = passed * squared(transmit)
        rounded = np.sqrt(levels + rounding**2)
        field = (levels / rounded).sum(1, keepdims=True)  # exact both at zero and well above the rounding
        found = np.sqrt(np.square(field).sum(2) + 1e-30)

        def backward(weights: Array) -> Sent:
            by_amplitude = (scale * weights / found)[..., None] * field
            return Sent(by_amplitude * (2 - levels / rounded**2) / rounded * passed * transmit)

        return Rows(scale * (found - self.bound), backward)

    def proved_power(self, slack: float, top: float) -> float:
        """Antennas closer than half a wavelength can cancel in every direction, and then send more than the EIRP."""
        if self.in_phase:
            return super().proved_power(slack, top)
        if self.steering is None:
            return math.inf
        by_tone = self.steering.transpose(2, 0, 1)
        weakest = np.linalg.eigvalsh(by_tone.conj().mT @ by_tone / len(self.steering)).min()  # of the mean direction
        return (1 + slack) * self.bound**2 / 2 / weakest if weakest > _CANCELLED else math.inf

    def forms(self) -> tuple[Array, Array] | None:
        if self.steering is None:
            return (self.feed[..., None, None] ** 2, np.array([self.bound**2 / 2])) if self.shape[0] == 1 else None
        steering = self.steering.mT
        return steering.conj()[..., None] * steering[..., None, :], np.full(len(steering), self.bound**2 / 2)


def _watched_share(around: Around) -> float:
    """The share of the highest level from which a direction that is no lobe's top gets a row.

    After a search the lobes are enough, so it falls only as the iteration goes on. Short steps cannot raise a low one.
    """
    if len(around.tried) < 2:
        return 1.0
    last_step = float(np.linalg.norm(around.tried[0] - around.tried[1])) / around.unit
    return max(_WATCHED, 1 - _WIDENING * len(around.tried), _ALWAYS_WATCHED - _RISE * last_step)


@lru_cache(1)
def _lobes(radiator: Any, weights: bytes, shape: tuple[int, int]) -> Lobes:
    """An iterate's highest lobes. A subproblem needs them twice: for its step's directions, and for its term."""
    return radiator.lobes(np.frombuffer(weights, complex).reshape(shape), _MOST_ROWS // 2)


@lru_cache(_MOST_ROWS)
def _top(radiator: Any, weights: bytes, shape: tuple[int, int]) -> Array:
    """The phasors towards the strongest direction of some weights, (1, antennas, tones)."""
    return radiator.lobes(np.frombuffer(weights, complex).reshape(shape), 1).steering
