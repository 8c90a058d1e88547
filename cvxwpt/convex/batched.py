"""A user's constraints and penalty as the search sees them: for a batch of waveforms, with gradients.

It sees all that is made of affine maps, norms and powers of the weights. The subproblems keep the rest.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..physics.values import Array
from ..problem.limits.base import Rows, Sent
from .layers import Layers, largest_in_rows
from .sizes import Sizes

_AT_ONCE = 128  # rows whose slopes are measured together


class Batched:
    """Of the rows of `layers.top`, those marked `bounded` are at most zero, and those marked `equal` zero.

    If `penalised`, the last row is the penalty.

    Attributes:
        degrees: Each row's degree in the weights.
        roots, bounds: A row that bounds a sum of powers is replaced by this root of it, which has this bound, and
            whose slope is the same at every level. Any other row has 1 and 0.
        slopes: The norm of the gradient of that root.
        complete: Whether the search sees every term.
    """

    scale_free = False  # as in `Limit`

    def __init__(
        self, layers: Layers, sizes: Sizes, bounded: Array, equal: Array, volts: dict[str, float], penalised: bool
    ) -> None:
        self._layers, self._volts = layers, volts
        matrix, constant = layers.matrix[layers.top], layers.constant[layers.top]

        self.degrees = largest_in_rows((matrix != 0).multiply(np.nan_to_num(layers.degrees, nan=1)))
        rooted = bounded & sizes.visible & _sums_of_powers(layers) & (self.degrees > 0)
        self.roots = np.where(rooted, self.degrees, 1)
        self.bounds = np.where(rooted, abs(constant) ** (1 / self.roots), 0)
        offsets = np.where(rooted, 0, constant)

        slopes = _slopes(layers, sizes, self.roots)
        self.slopes = np.where(slopes > 0, slopes, sizes.slopes)

        watched = sizes.visible & ~sizes.idle & (slopes > 0)
        self._seen, turns = _as_inequalities(watched & bounded, watched & equal)
        self._matrix = sparse.csr_array(matrix[self._seen].multiply(turns[:, None]).real)
        self._adjoint = self._matrix.T.tocsr()
        self._offsets = (offsets[self._seen] * turns).real[:, None]
        self.has_rows = bool(self._seen.size)

        self._penalty = matrix[[-1]].real.toarray()[0], constant[-1].real
        self.has_penalty = penalised and bool(sizes.visible[-1])

        covered = sizes.idle | (sizes.visible & (bounded | equal))
        covered[-1] |= self.has_penalty
        self.complete = bool(covered.all())

    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        """As `Limit.rows`."""
        z, through_atoms = self._forward(sent)
        roots, bounds = self.roots[self._seen, None], self.bounds[self._seen, None]
        to_volts = self._volts["transmit"] / self.slopes[self._seen, None]
        values = self._matrix @ z + self._offsets
        found, rise = values, to_volts
        if (roots != 1).any():
            found = values ** (1 / roots)
            rise = to_volts * np.where(roots == 1, 1, found / (roots * abs(values) + 1e-300))

        def backward(weights: Array) -> Sent:
            return through_atoms(self._adjoint @ (rise * weights.T))

        room = np.where(bounds > 0, to_volts * bounds, np.inf)
        return Rows((to_volts * (found - bounds)).T, backward, room=room.T)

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


def _sums_of_powers(layers: Layers) -> Array:
    """For each row of `top`, whether it only adds atoms, and takes a constant off them."""
    matrix, constant = layers.matrix[layers.top], layers.constant[layers.top]
    has_weights = abs(matrix[:, : layers.weights]).sum(1) > 0
    subtracts = matrix.real.minimum(0).sum(1) < 0
    return ~has_weights & ~subtracts & (constant.real <= 0)


def _slopes(layers: Layers, sizes: Sizes, roots: Array) -> Array:
    """The norm of the gradient of each row's root. Where a visible row has atoms, it is taken at a random waveform."""
    matrix, slopes = layers.matrix[layers.top], sizes.slopes.copy()
    has_atoms = abs(matrix[:, layers.weights :]).sum(1) > 0
    curved = np.flatnonzero(sizes.visible & has_atoms)
    for first in range(0, len(curved), _AT_ONCE):
        rows = curved[first : first + _AT_ONCE]
        factors = matrix[rows].real.toarray().T
        waveforms = np.random.default_rng(0).standard_normal((layers.weights, len(rows)))
        z, backward = layers.forward(waveforms / math.sqrt(layers.weights))
        values = abs((factors * z).sum(0))
        rise_of_root = values ** (1 / roots[rows] - 1) / roots[rows]
        slopes[rows] = rise_of_root * np.linalg.norm(backward(factors), axis=0)
    return slopes


def _as_inequalities(bounded: Array, equal: Array) -> tuple[Array, Array]:
    """Rows, and factors t for which Re(t·row) ≤ 0. An equation gives four: both signs of both of its parts."""
    inequalities, equations = np.flatnonzero(bounded), np.flatnonzero(equal)
    rows = np.append(inequalities, np.tile(equations, 4))
    turns = np.append(np.ones(len(inequalities)), np.repeat([1, -1, 1j, -1j], len(equations)))
    return rows, turns
