"""The size of every part of a user's expressions, so that a solver sees numbers near 1 whatever their units.

Scaling a whole row is not enough: the cone of a square holds the constant 1, beside which 1e-11 is rounding.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from ..physics.values import Array
from . import internals
from .layers import Atom, Layers

_DEEPEST = 1e-4  # of an argument's reach; a solver's own equilibration goes no further
_OUT_OF_REACH = 1e3  # a bound this many times what a row can reach never binds, and would only hinder the solver
ENDLESS = 1e100  # stands for an infinite bound


class Sizes:
    """`bounded` marks the rows of `layers.top` that must not be above zero.

    The reach of a part is about the most that it can be for weights of norm 1. Its size is less where a bound says so.
    """

    def __init__(self, layers: Layers, bounded: Array) -> None:
        self.layers, top = layers, layers.top
        self._linear = np.sqrt(abs(layers.matrix[:, : layers.weights]).power(2).sum(1))
        self._further = abs(layers.matrix).multiply(np.arange(len(layers.visible)) >= layers.weights).tocsr()
        self._raising = layers.matrix[top].real.maximum(0).multiply(bounded[:, None]).tocsr()
        self._bound = np.where(bounded, -layers.constant[top].real, 0)
        self.columns = np.zeros(len(layers.visible))  # each one's reach at first, and then its size
        self._arguments: dict[int, Array] = {}  # for each entry of each atom
        self._find_reaches()
        if layers.own:
            self._size_own_variables()
            self._find_reaches()

        self.visible = abs(layers.matrix[top]) @ ~layers.visible == 0  # the rows that the search can evaluate
        reach = (self._linear + self._further @ self.columns)[top]
        self.idle = (self.visible & (self._bound > _OUT_OF_REACH * reach)) | (self._bound > np.sqrt(ENDLESS))
        self._shrink_to_bounds()
        largest = self._further[top].multiply(self.columns).max(1).toarray()
        self.slopes = np.maximum(self._linear[top], largest)  # how much a row changes with its parts
        self.rows = np.maximum(self.slopes, abs(layers.constant[top]))
        self.rows[self.rows == 0] = 1

    def _find_reaches(self) -> None:
        for atom in self.layers.atoms:
            rows = atom.all_rows
            reach = self._linear[rows] + self._further[rows] @ self.columns + abs(self.layers.constant[rows])
            self.columns[atom.columns] = np.nan_to_num(abs(atom.value(reach)), nan=1, posinf=1)
            if np.isfinite(atom.degree):
                largest = self._arguments[id(atom.node)] = np.zeros(atom.node.size)
                np.maximum.at(largest, atom.owners, reach)
                largest[largest == 0] = 1

    def _size_own_variables(self) -> None:
        """As large as what they stand beside, or as their bound if that is less."""
        beside = self._linear + self._further @ self.columns
        for _, columns in self.layers.own:
            uses = self._further[:, columns].tocoo()
            as_large = (beside[uses.row] / np.where(uses.data, uses.data, np.inf)).max(initial=0) or np.inf
            bounds = _least_ratios(np.where(self._bound > 0, self._bound, np.inf), self._raising[:, columns])
            size = min(as_large, bounds.max())
            self.columns[columns] = size if size < np.sqrt(ENDLESS) else 1

    def _shrink_to_bounds(self) -> None:
        """From the outermost atoms inwards: none is larger than what bounds it."""
        layers, is_atom = self.layers, np.zeros(len(self.columns))
        for atom in layers.atoms:
            is_atom[atom.columns] = 1
        convex = self._raising.multiply(is_atom).tocsr()
        others = self._linear[layers.top] + (self._further[layers.top] - convex) @ self.columns
        allowed = _least_ratios(others + abs(self._bound), convex)
        for atom in reversed(layers.atoms):
            if atom.degree > 0:
                shares = (allowed[atom.columns] / (self.columns[atom.columns] + 1e-300)).clip(0, 1) ** (1 / atom.degree)
                shares = np.maximum(shares, _DEEPEST)
                self.columns[atom.columns] *= shares**atom.degree
                self._arguments[id(atom.node)] *= shares
                inner = _least_ratios(self._arguments[id(atom.node)][atom.owners], self._further[atom.all_rows])
                allowed = np.minimum(allowed, inner)

    def scaled(self, expressions: list[Any], leaves: dict[int, Any]) -> list[Any]:
        """The same values, from atoms whose arguments are about 1. `leaves` replace variables, by their identity."""
        atoms = {id(atom.node): atom for atom in self.layers.atoms if id(atom.node) in self._arguments}

        def change(node: Any, arguments: list[Any]) -> Any:
            return self._scaled_atom(atoms[id(node)], arguments) if id(node) in atoms else leaves.get(id(node))

        return internals.rebuilt_all(expressions, change)

    def _scaled_atom(self, atom: Atom, arguments: list[Any]) -> Any:
        node, sizes = atom.node, self._arguments[id(atom.node)]
        for place, argument in enumerate(arguments):
            if place in atom.rows:
                arguments[place] = times(1 / sizes[internals.owners(node, argument.shape)], argument)
            elif atom.scales_constants:
                arguments[place] = argument / (sizes[0] if node.size == 1 else sizes.reshape(node.shape, order="F"))
        return times(sizes.reshape(node.shape, order="F") ** atom.degree, internals.with_arguments(node, arguments))


def times(factors: Array, expression: Any) -> Any:
    """Entry by entry. One factor for all compiles faster."""
    first = float(np.ravel(factors)[0])
    return first * expression if np.all(factors == first) else cp.multiply(factors, expression)


def _least_ratios(limits: Array, matrix: Any) -> Array:
    """For each column, the least of `limits` (rows,) over its entries above zero."""
    entries, least = matrix.tocoo(), np.full(matrix.shape[1], np.inf)
    used = entries.data > 0
    np.minimum.at(least, entries.col[used], limits[entries.row[used]] / entries.data[used])
    return least
