"""The means of monomials over all common phases and delays of a waveform, as the unknowns of a programme."""

from collections import defaultdict
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...physics.values import Array
from .polynomials import ONE, Polynomials, monomials

_BASE = 128  # above every index, so that a sorted list of them is the digits of one number
_SIDE = _BASE**3  # a moment has at most three plain variables, and three barred ones


class Means(NamedTuple):
    """The means of polynomials: row `row[t]` has `factor[t]` times the moment `key[t]`, or its conjugate."""

    row: Array
    factor: Array
    key: Array
    conjugated: Array
    rows: int


class Moments:
    """The variables are the weights, antenna by antenna, and then `spills` values of what the filter removes."""

    def __init__(self, antennas: int, tones: int, spills: int) -> None:
        self.weights, self.size, self.tones = antennas * tones, antennas * tones + spills, tones
        self.tone = np.concatenate([np.tile(np.arange(tones), antennas), np.zeros(spills + 1, int)])  # and `ONE` last

    def mean(self, polynomials: Polynomials) -> Means:
        """Their means, without the terms that a delay averages to zero."""
        plain, barred = polynomials.plain, polynomials.barred
        net = self.tone[plain].sum(1) - self.tone[barred].sum(1)
        spilt, spilt_barred = (plain >= self.weights).sum(1), (barred >= self.weights).sum(1)
        needed = np.where(spilt, -net, net)  # the tone that a lone spill must have, which is never in the band
        outside = (spilt + spilt_barred > 1) | (needed < 0) | (needed >= self.tones)
        kept = polynomials.terms(np.where(spilt + spilt_barred, outside, net == 0))
        one, other = _code(kept.plain), _code(kept.barred)
        key = np.minimum(one, other) * _SIDE + np.maximum(one, other)
        return Means(kept.row, kept.factor, key, one > other, polynomials.rows)

    def bases(self, plain: int, barred: int, *, spills: bool, by_tone: bool) -> list[Polynomials]:
        """The monomials with so many plain and barred variables, and with pairs of them left out.

        `by_tone` splits them into blocks by their net tone, between which every mean is zero.
        """
        indices, blocks = range(self.size if spills else self.weights), defaultdict(list)
        for fewer in range(barred + 1):
            for up, down in product(*(combinations_with_replacement(indices, k - fewer) for k in (plain, barred))):
                net = self.tone[list(up)].sum() - self.tone[list(down)].sum()
                blocks[net if by_tone and len(indices) == self.weights else 0].append((up, down))
        # With as many plain as barred variables, the block of a negative tone is the conjugate of another.
        return [monomials(block) for net, block in sorted(blocks.items()) if net >= 0 or plain != barred]

    def kinds(self, keys: Array) -> Array:
        """For each moment: its order, and the fewer and the more of its plain and of its barred spills, (keys, 3)."""
        indices = keys[:, None, None] // _BASE ** np.arange(6).reshape(2, 3) % _BASE + ONE
        return np.column_stack([(indices != ONE).sum((1, 2)), np.sort((indices >= self.weights).sum(2))])


class Unknowns:
    """The real numbers that the moments in `means` consist of. Column 0 is the moment of no variable, which is 1."""

    def __init__(self, means: list[Means]) -> None:
        self.distinct = np.unique(np.concatenate([[0], *(each.key for each in means)]))
        # With real factors throughout, a waveform is as good as its conjugate, and the mean of the two is real.
        self.real = not any(each.factor.imag.any() for each in means)
        self.is_complex = (self.distinct // _SIDE != self.distinct % _SIDE) & (not self.real)
        self.keys = np.concatenate([self.distinct, self.distinct[self.is_complex]])

    def matrix(self, means: Means) -> sparse.csr_array:
        """The complex matrix that gives those means from the unknowns."""
        place = np.searchsorted(self.distinct, means.key)
        imaginary = len(self.distinct) + np.cumsum(self.is_complex)[place] - 1
        turned, has = np.where(means.conjugated, -1j, 1j) * means.factor, self.is_complex[place]
        at = np.concatenate([means.row, means.row[has]]), np.concatenate([place, imaginary[has]])
        return sparse.csr_array((np.concatenate([means.factor, turned[has]]), at), (means.rows, len(self.keys)))


def _code(indices: Array) -> Array:
    """A number for each row's set of at most three variables."""
    digits = np.sort(indices, axis=1)[:, :-4:-1].astype(np.int64) - ONE
    return digits @ _BASE ** np.arange(digits.shape[1])
