"""A user's expressions as numbers: affine maps, between layers of atoms that are not affine.

One real vector z holds the weights, then the user's own variables and the atoms' values. Every argument of an atom,
and every expression, is a block of rows of `matrix`·z + `constant`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..physics.values import Array
from . import internals


@dataclass
class Atom:
    """An atom that is not affine. Scaling its arguments by s scales it by s^`degree`, unless that is NaN."""

    node: Any
    columns: slice  # of z
    rows: dict[int, slice]  # of each argument that is not constant, by its place
    owners: Any  # for each of those rows, the entry of the atom that it enters; None if several
    degree: float = math.nan
    scales_constants: bool = False  # whether its constant arguments must be scaled too
    order: float = math.nan  # p, if each entry is ‖its arguments‖ₚ^degree

    @property
    def all_rows(self) -> Array:
        return np.r_[tuple(self.rows.values())]

    def value(self, entries: Array, constants_times: float = 1.0) -> Array:
        """Its entries, when `all_rows` have these values."""
        arguments, first = [], 0
        for place, each in enumerate(self.node.args):
            if place in self.rows:
                arguments.append(entries[first : first + each.size].reshape(each.shape, order="F"))
                first += each.size
            else:
                arguments.append(constants_times * each.value)
        return internals.value_at(self.node, arguments)


class Layers:
    """`expressions` in the complex variables `weights`, whose typical norms are `volts`. In z those norms are 1."""

    def __init__(self, expressions: list[Any], weights: list[cp.Variable], volts: list[float]) -> None:
        self.atoms: list[Atom] = []  # each comes after those in its arguments
        self.own: list[tuple[cp.Variable, slice]] = []
        self._variables: list[cp.Variable] = []
        self._pieces: list[Any] = []
        self._height = self._width = 0
        self._stand_ins = {id(each): size * self._stand_in(each) for each, size in zip(weights, volts, strict=True)}
        self.weights = self._width  # the columns that they take
        flat = [self._add_rows(each) for each in internals.rebuilt_all(expressions, self._affine)]
        self.top = slice(flat[0].start, flat[-1].stop)  # the rows of the expressions
        self.matrix, self.constant = internals.affine_map(self._pieces, self._variables)

        self.degrees = np.ones(self._width)  # of each column, in the weights
        self.visible = np.arange(self._width) < self.weights  # whether `forward` gives it
        depths = np.zeros(self._width, int)
        for atom in self.atoms:
            used = self.matrix[atom.all_rows].indices
            self.visible[atom.columns] = self.visible[used].all() and atom.order >= 1
            self.degrees[atom.columns] = atom.degree * self.degrees[used].max(initial=0)
            depths[atom.columns] = depths[used].max(initial=0) + 1

        def kind(atom: Atom) -> tuple[int, float, float]:
            return depths[atom.columns.start], atom.order, atom.degree

        seen = sorted((atom for atom in self.atoms if self.visible[atom.columns.start]), key=kind)
        self._layers = [_Layer(self, list(alike)) for _, alike in groupby(seen, kind)]

    def forward(self, weights: Array) -> tuple[Array, Callable[[Array], Array]]:
        """z (columns, batch) for its first rows `weights`, and the map from a gradient by z to that by those rows."""
        z = np.zeros((self._width, weights.shape[1]))
        z[: self.weights] = weights
        steps = [layer.forward(z) for layer in self._layers]

        def backward(gradient: Array) -> Array:
            for step in reversed(steps):
                step(gradient)
            return gradient[: self.weights]

        return z, backward

    def _stand_in(self, node: Any) -> Any:
        """New columns of z, in the shape of `node`."""
        parts = [cp.Variable(node.shape) for _ in range(1 + node.is_complex())]
        self._variables += parts
        self._width += len(parts) * node.size
        return parts[0] + 1j * parts[1] if node.is_complex() else parts[0]

    def _add_rows(self, piece: Any) -> slice:
        self._pieces.append(piece)
        self._height += piece.size
        return slice(self._height - piece.size, self._height)

    def _affine(self, node: Any, arguments: list[Any]) -> Any:
        if id(node) in self._stand_ins:
            return self._stand_ins[id(node)]
        if not isinstance(node, cp.Variable) and not internals.is_curved(node):
            return None
        first, stand_in = self._width, self._stand_in(node)
        if isinstance(node, cp.Variable):
            self.own.append((node, slice(first, self._width)))
            return stand_in
        rows = {place: self._add_rows(each) for place, each in enumerate(arguments) if not each.is_constant()}
        owners: list[Any] = [internals.owners(node, arguments[place].shape) for place in rows]
        entered = None if any(each is None for each in owners) else np.hstack([np.ravel(o, "F") for o in owners])
        self.atoms.append(_classified(Atom(node, slice(first, self._width), rows, entered)))
        return stand_in


def _classified(atom: Atom) -> Atom:
    """Find an atom's degree and order by trying it, so that no list of CVXPY's atoms is needed."""
    random, count = np.random.default_rng(0), len(atom.all_rows)
    sizes = random.uniform(0.5, 1.5, count)
    with np.errstate(all="ignore"):
        for atom.scales_constants in False, True:
            values = [atom.value(times * sizes, times**atom.scales_constants) for times in (1, 1e3, 1e-3)]
            degrees = np.log10([values[1] / values[0], values[0] / values[2]]) / 3
            if atom.owners is not None and np.ptp(degrees) < 1e-9:
                atom.degree = round(float(degrees.mean()), 9)
                break
    argument = atom.node.args[next(iter(atom.rows))]
    if len(atom.rows) == 1 and atom.owners is not None and atom.degree >= 1:
        signs = 1 if argument.is_nonneg() else -((-1.0) ** np.arange(count)) * (1j if argument.is_complex() else 1)
        stated = getattr(atom.node, "p", None)
        for order in 2, 1, atom.degree, stated if isinstance(stated, Real) else 2:
            norms = np.bincount(atom.owners, sizes ** float(order)) ** (atom.degree / float(order))
            if np.allclose(atom.value(signs * sizes), norms):
                atom.order = float(order)
                break
    return atom


class _Layer:
    """Atoms of one depth, order and degree, which are evaluated together."""

    def __init__(self, layers: Layers, atoms: list[Atom]) -> None:
        self.order, self.degree = atoms[0].order, atoms[0].degree
        rows = np.concatenate([atom.all_rows for atom in atoms])
        self.columns = np.r_[tuple(atom.columns for atom in atoms)]
        self.owners = np.searchsorted(self.columns, np.hstack([atom.columns.start + atom.owners for atom in atoms]))
        self.sums = sparse.csr_array((np.ones(len(rows)), (self.owners, np.arange(len(rows)))))
        matrix, self.constant = layers.matrix[rows], layers.constant[rows, None]
        if not matrix.data.imag.any() and not self.constant.imag.any():
            matrix, self.constant = matrix.real, self.constant.real
        self.matrix, self.adjoint = matrix, matrix.conj().T.tocsr()

    def forward(self, z: Array) -> Callable[[Array], None]:
        """Fill in its rows of z. Returns the step that carries a gradient by z back through it."""
        arguments = self.matrix @ z + self.constant
        levels = (arguments * arguments.conj()).real + 1e-150
        powers = levels if self.order == 2 else levels ** (self.order / 2)
        totals = self.sums @ powers + 1e-300
        z[self.columns] = values = totals ** (self.degree / self.order)

        def backward(gradient: Array) -> None:
            shares = (self.degree * gradient[self.columns] * values / totals)[self.owners]
            gradient += (self.adjoint @ (shares * (powers / levels) * arguments)).real

        return backward
