"""The best steady tone: every tone races with its own beams, and none may spread to another tone."""

import math
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from ..physics.signals import squared
from ..physics.values import Array
from ..problem.limits.powers import TonePower
from .chains import LinearChain
from .descent import Descent
from .landscape import Landscape
from .race import finish, heat
from .starts import matched, normalised

_MOST_WEIGHTS = 150_000  # of all the starts together, whose descent keeps forty times as many numbers
_FEWEST_TONES = 8
_HEATS = (1e-2, 0.2), (1e-4, 3e-3)  # what a last lap may gain, and the doubt that this leaves; the first is coarse
_OWN_BEAMS, _BLENDS = 4, 4  # with several receivers: the beams aimed at one alone, and those aimed at all


class _Steady(Landscape):
    """A tone is often a saddle, from which rounding alone would lead to a multisine."""

    def __call__(self, x: Array, multipliers: Array | None = None) -> tuple[Array, Array, Array]:
        values, gradients, following = super().__call__(x, multipliers)
        free = _strongest(self.weights(x)) & self.chain.widened(self.link.allowed)
        return values, gradients * np.repeat(free.reshape(len(x), 1, -1), 2, axis=2), following

    def _objective(self, transmit: Array, shares: Array) -> tuple[Array, Array, Array]:
        """Without the amplifier's rounding on the other tones, a harvester can see that the envelope is flat."""
        return super()._objective(transmit * _strongest(transmit), shares)


def _strongest(weights: Array) -> Array:
    """True for the strongest tone of each waveform, (count, 1, tones)."""
    return np.arange(weights.shape[-1]) == squared(weights).sum(1).argmax(1)[:, None, None]


class Tones(NamedTuple):
    """Steady tones, best first, and the share of its value that the best of all may have beyond theirs."""

    field: Array  # volts, (count, antennas, tones)
    doubt: float


def best_tones(chain: LinearChain, rival: float = 0.0, held: int | None = None) -> Iterator[Tones]:
    """Yield the steady tones that do best, more and more exactly.

    Tones that cannot reach the score `rival` are left out, except for the likeliest. The race ends early if only the
    tone `held` remains, for a caller who has its optimum already.
    """
    chain, beams = _for_one_tone(chain), _beams(chain)
    tones = _candidates(chain, len(beams))
    if rival > 0:
        ceilings = _ceilings(chain, tones)
        tones = tones[ceilings >= min(rival, ceilings.max())]
    field = (beams[:, None] * _alone(chain, tones)[:, None]).reshape(-1, *beams.shape[1:])
    field = chain.widened(chain.unit * normalised(field[abs(field).any((1, 2))]))
    landscape: Landscape = _Steady(chain)
    descent = Descent(landscape.entered(field), landscape)
    for tolerance, doubt in _HEATS:
        field = heat(descent, landscape, tolerance)
        yield Tones(field, doubt)
        if (squared(field).sum(1).argmax(1) == held).all():
            return
        if not landscape.stage:
            landscape = landscape.finer
            descent.switch(landscape.entered(field), landscape)
    *_, field = finish(descent, landscape, wanted=1)
    yield Tones(field, 0.0)


def tone_ceiling(chain: LinearChain) -> float:
    """A score that no steady tone passes."""
    return float(_ceilings(_for_one_tone(chain), _candidates(chain, 1)).max())


def _ceilings(chain: LinearChain, tones: Array) -> Array:
    """The score of each of these tones, if each receiver got all of the power along its own beam."""
    link, gains = chain.link, abs(chain.link.usable_gains)
    loudest = chain.transmitter.curve.highest_output(math.sqrt(2 * chain.problem.input_power))  # of one antenna
    amplitudes = np.minimum(chain.volts * np.linalg.norm(gains, axis=1), loudest * gains.sum(1))
    received = (amplitudes * _alone(chain, tones)[:, None]).astype(complex)
    return link.combine(link.climbed(*link.harvester.score(received, link.band))[0])


def _for_one_tone(chain: LinearChain) -> LinearChain:
    """The chain in units that suit one tone, to which a mask may leave a small share of the power."""
    bounds = [float(limit.bound.max()) for limit in chain.limits if isinstance(limit, TonePower)]
    share, narrow = min([chain.volts, *bounds]) / chain.volts, copy(chain)
    narrow.volts, narrow.unit = share * chain.volts, share * chain.unit
    return narrow


def _alone(chain: LinearChain, tones: Array) -> Array:
    return np.arange(chain.problem.tones) == tones[:, None]


def _candidates(chain: LinearChain, beams: int) -> Array:
    """Every tone. If they are too many, the strongest and some across the band, since a match has its own taste."""
    problem = chain.problem
    most = max(_MOST_WEIGHTS // (beams * problem.antennas * chain.tones), _FEWEST_TONES)
    strength = chain.link.combine(squared(chain.link.usable_gains).sum(1).T)
    ranked = np.argsort(-strength, kind="stable")
    if problem.tones <= most:
        return ranked
    return np.union1d(ranked[: most // 2], np.linspace(0, problem.tones - 1, most // 2).round().astype(int))


def _beams(chain: LinearChain) -> Array:
    """Beams to start from on every tone, (count, antennas, tones). For one receiver the problem is convex."""
    link = chain.link
    strength, own = matched(link.usable_gains)
    if len(own) == 1 or chain.problem.antennas == 1:
        return own[:1] if len(own) == 1 else link.allowed[None].astype(complex)
    weighted = np.sqrt(link.priorities)[:, None, None] * link.usable_gains
    strongest = np.linalg.svd(weighted.transpose(2, 0, 1), full_matrices=False)[2][:, 0].T.conj()
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((_BLENDS, len(own))))
    shares = 1 / (strength + 1e-3 * strength.max()) if link.weakest else np.sqrt(link.priorities)[:, None, None]
    blends = np.einsum("bk,kmn->bmn", turns, shares * own)
    favourites = np.argsort(-squared(weighted).sum((1, 2)))[: 0 if link.weakest else _OWN_BEAMS]
    return np.concatenate([strongest[None], blends, own[favourites]]) * link.allowed
