"""Polynomials in complex variables z and their conjugates, held in arrays so that many are multiplied at once."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...physics.values import Array

ONE = -1  # the index that stands for no variable


class Polynomials(NamedTuple):
    """Term t belongs to polynomial `row[t]`, and is `factor[t]` times all z[plain[t]] and all z̄[barred[t]]."""

    row: Array
    factor: Array
    plain: Array
    barred: Array
    rows: int

    def times(self, other: "Polynomials") -> "Polynomials":
        """The product of each polynomial with each of `other`, in the order of a matrix's entries."""
        i, j = np.divmod(np.arange(len(self.row) * len(other.row)), len(other.row))
        return Polynomials(
            self.row[i] * other.rows + other.row[j],
            self.factor[i] * other.factor[j],
            np.hstack([self.plain[i], other.plain[j]]),
            np.hstack([self.barred[i], other.barred[j]]),
            self.rows * other.rows,
        )

    def conjugate(self) -> Self:
        """The complex conjugates."""
        return self._replace(factor=self.factor.conj(), plain=self.barred, barred=self.plain)

    def terms(self, kept: Array) -> "Polynomials":
        """With only those terms."""
        return Polynomials(self.row[kept], self.factor[kept], self.plain[kept], self.barred[kept], self.rows)


def monomials(indices: Sequence[tuple[Sequence[int], Sequence[int]]]) -> Polynomials:
    """One polynomial for each pair of the indices of its plain and its barred variables."""

    def padded(side: int) -> Array:
        width = max(len(each[side]) for each in indices)
        return np.array([[*each[side], *[ONE] * (width - len(each[side]))] for each in indices], np.int8)

    return Polynomials(np.arange(len(indices)), np.ones(len(indices), complex), padded(0), padded(1), len(indices))


def quadratic(matrix: Array, constant: float = 0.0) -> Polynomials:
    """The one polynomial constant + zᴴ·matrix·z."""
    barred, plain = np.nonzero(matrix)
    sides = [np.append(each, ONE).astype(np.int8)[:, None] for each in (plain, barred)]
    factors = np.append(matrix[barred, plain], constant + 0j)
    whole = Polynomials(np.zeros(len(factors), int), factors, sides[0], sides[1], 1)
    return whole.terms(whole.factor != 0)
