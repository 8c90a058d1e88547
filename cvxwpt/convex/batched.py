"""A user's constraints and penalty as the search sees them: for a batch of waveforms, with gradients.

It sees all that is made of affine maps, norms and powers of the weights. The subproblems keep the rest.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..physics.values import Array
from ..problem.limits.base import Rows, Sent
from .layers import Layers
from .sizes import Sizes

_AT_ONCE = 128  # rows whose slopes are measured together


class Batched:
    """Of the rows of `layers.top`, those marked `bounded` are at most zero, and those marked `equal` zero.

    A row that bounds a sum of powers is replaced by its root, whose slope is the same at every level. If `penalised`,
    the last row is the penalty.
    """

    def __init__(
        self, layers: Layers, sizes: Sizes, bounded: Array, equal: Array, volts: dict[str, float], penalised: bool
    ) -> None:
        self._layers, self._volts = layers, volts
        top, constant = layers.matrix[layers.top], layers.constant[layers.top]
        self.degrees = (top != 0).multiply(np.nan_to_num(layers.degrees, nan=1)).max(1).toarray()
        other_terms = abs(top[:, : layers.weights]).sum(1) - top.real.minimum(0).sum(1)
        rooted = bounded & sizes.visible & (other_terms == 0) & (constant.real <= 0) & (self.degrees > 0)
        self.roots = np.where(rooted, self.degrees, 1)
        self.bounds = np.where(rooted, abs(constant) ** (1 / self.roots), 0)

        slopes = sizes.slopes.copy()
        curved = np.flatnonzero(sizes.visible & (abs(top[:, layers.weights :]).sum(1) > 0))
        for first in range(0, len(curved), _AT_ONCE):
            rows = curved[first : first + _AT_ONCE]
            slopes[rows] = _slopes(layers, top[rows].real.toarray().T, self.roots[rows])
        self.slopes = np.where(sizes.visible & (slopes > 0), slopes, sizes.slopes)

        seen = sizes.visible & ~sizes.idle & (slopes > 0)
        equations = np.flatnonzero(seen & equal)  # each gives a row for each sign of its real and imaginary part
        self._seen = np.concatenate([np.flatnonzero(seen & bounded), np.tile(equations, 4)])
        turns = np.append(np.ones(np.sum(seen & bounded)), np.repeat([1, -1, 1j, -1j], len(equations)))
        self._matrix = sparse.csr_array(top[self._seen].multiply(turns[:, None]).real)
        self._adjoint = self._matrix.T.tocsr()
        self._offsets = (np.where(rooted, 0, constant)[self._seen] * turns).real[:, None]
        self._penalty = top[[-1]].real.toarray()[0], constant[-1].real

        self.has_rows, self.has_penalty = bool(self._seen.size), penalised and bool(sizes.visible[-1])
        covered = sizes.idle | (sizes.visible & (bounded | equal))
        self.complete = bool(covered.sum() + self.has_penalty == len(covered))  # whether the search sees every term

    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        """As `Limit.rows`."""
        z, through_atoms = self._forward(sent)
        roots, bounds = self.roots[self._seen, None], self.bounds[self._seen, None]
        rise = volts = self._volts["transmit"] / self.slopes[self._seen, None]
        found = values = self._matrix @ z + self._offsets
        if (roots != 1).any():
            found = values ** (1 / roots)
            rise = volts * np.where(roots == 1, 1, found / (roots * abs(values) + 1e-300))

        def backward(weights: Array) -> Sent:
            return through_atoms(self._adjoint @ (rise * weights.T))

        return Rows((volts * (found - bounds)).T, backward, room=np.where(bounds > 0, volts * bounds, np.inf).T)

    def penalty(self, sent: Sent) -> tuple[Array, Sent]:
        """The penalty in amperes, and its gradient."""
        (z, through_atoms), (row, constant) = self._forward(sent), self._penalty
        return row @ z + constant, through_atoms(np.repeat(row[:, None], z.shape[1], axis=1))

    def _forward(self, sent: Sent) -> tuple[Array, Callable[[Array], Sent]]:
        flat = [getattr(sent, name).T.reshape(-1, len(sent.transmit)) / volts for name, volts in self._volts.items()]
        z, backward = self._layers.forward(np.concatenate([part for each in flat for part in (each.real, each.imag)]))

        def through_atoms(gradient: Array) -> Sent:
            parts, found = np.split(backward(gradient), [2 * len(each) for each in flat[:-1]]), {}
            for (name, volts), part in zip(self._volts.items(), parts, strict=True):
                real, imaginary = part.reshape(2, *getattr(sent, name).shape[::-1]) / volts
                found[name] = (real + 1j * imaginary).T
            return Sent(**found)

        return z, through_atoms


def _slopes(layers: Layers, rows: Array, roots: Array) -> Array:
    """The norm of the gradient of the root of each of `rows` (columns, count), at a random waveform."""
    at = np.random.default_rng(0).standard_normal((layers.weights, len(roots))) / math.sqrt(layers.weights)
    z, backward = layers.forward(at)
    rise = abs((rows * z).sum(0)) ** (1 / roots - 1) / roots
    return rise * np.linalg.norm(backward(rows), axis=0)
