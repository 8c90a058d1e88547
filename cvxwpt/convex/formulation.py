"""A subproblem as plain numbers (`Recipe`), and as the CVXPY problem that its terms build (`Formulation`)."""

from collections.abc import Callable, Hashable
from typing import Any

import cvxpy as cp
import numpy as np

from ..physics.values import Array
from . import internals

Term = Callable[..., None]


class Recipe:
    """The terms of one subproblem, each with the numbers of its Parameters.

    The variables are `transmit` (antennas, 2·tones), real parts first, and `step` (antennas, `directions`).
    """

    def __init__(self, antennas: int, tones: int, directions: int) -> None:
        self.shape = antennas, tones, directions
        self.terms: list[tuple[Term, tuple[Hashable, ...], tuple[str, ...]]] = []
        self.numbers: dict[str, Array] = {}

    def add(self, term: Term, *constants: Hashable, **numbers: Any) -> None:
        """Have `term(formulation, *constants, **parameters)` called. Blocks (antennas, rows, columns) are stacked."""
        self.terms.append((term, constants, tuple(numbers)))
        for name, given in numbers.items():
            value = np.asarray(given, dtype=float)
            self.numbers[name] = value.reshape(-1, value.shape[-1]) if value.ndim == 3 else value

    @property
    def structure(self) -> Hashable:
        """Equal for two recipes that differ only in their numbers."""
        return self.shape, tuple(self.terms), tuple(value.shape for value in self.numbers.values())


class Formulation:
    """A CVXPY problem with names and formulas for its parts."""

    def __init__(self, recipe: Recipe) -> None:
        self.antennas, self.tones, directions = recipe.shape
        self.transmit = cp.Variable((self.antennas, 2 * self.tones), name="transmit")
        self.step = cp.Variable((self.antennas, directions), name="step")
        self.input: cp.Expression | None = None
        self.spill: Any = None  # the norm of what the filter removes, if a limit needs it
        self.spill_slack: Any = None
        self.supply: Any = None  # the supply power above idle, over the iterate's, if something needs it
        self.stretched: Any = None  # what the trust region counts beside the step
        self.moved: Any = None  # the transmit weights that the step leads to, without any slack
        self.parameters = {name: cp.Parameter(value.shape, name=name) for name, value in recipe.numbers.items()}
        self.rewards: dict[str, cp.Expression] = {}
        self.constraints: dict[str, Any] = {}
        self.formulas: dict[str, str] = {}
        self.texts: dict[str, str] = {}  # in place of a formula, for a user's term
        self.worths: dict[str, Callable[[], float]] = {}  # d ln(objective) / d ln(limit), once it is solved
        self.own_variables: list[tuple[cp.Variable, cp.Expression]] = []  # the user's, and what stands for each here
        for term, constants, names in recipe.terms:
            term(self, *constants, **{name: self.parameters[name] for name in names})
        first, *others = self.rewards.values()
        self.problem = internals.Interruptible(cp.Maximize(sum(others, first)), list(self.constraints.values()))
        self.refresh(recipe)

    def refresh(self, recipe: Recipe) -> None:
        """Give the Parameters the numbers of a recipe of the same structure."""
        for name, value in recipe.numbers.items():
            internals.assign(self.parameters[name], value)

    def reward(self, name: str, expression: cp.Expression, formula: str) -> None:
        """Add a concave expression to the objective."""
        self.rewards[name], self.formulas[name] = expression, formula

    def require(self, name: str, constraint: Any, formula: str, bounds: float | None = None) -> None:
        """Add a constraint. If it is a limit on power, `bounds` says whether its sides are powers (1) or roots (½)."""
        self.constraints[name], self.formulas[name] = constraint, formula
        if bounds:
            self.worths[name] = lambda: bounds * float(np.sum(constraint.dual_value * constraint.args[1].value))

    def quote(self, name: str, constraint: Any, text: str) -> None:
        """Add a constraint of the user's, which is shown as it was written."""
        self.constraints[name], self.texts[name] = constraint, text

    def each(self, blocks: cp.Expression, variable: cp.Expression) -> cp.Expression:
        """Each antenna's block times its row of `variable`, (antennas, rows)."""
        rows = blocks.shape[0] // self.antennas
        return cp.vstack([blocks[m * rows : (m + 1) * rows] @ variable[m] for m in range(self.antennas)])

    @staticmethod
    def heights(parts: cp.Expression) -> cp.Expression:
        """The heights of peaks. Each has three parts: a real and an imaginary one, and the rise from its moving."""
        return cp.norm(cp.reshape(parts, (parts.size // 3, 3), order="C"), axis=1)


def largest_dual(constraint: Any) -> float:
    """The largest magnitude among a solved constraint's duals."""
    duals = constraint.dual_value if isinstance(constraint.dual_value, list) else [constraint.dual_value]
    return max(np.nan if dual is None else float(np.abs(dual).max()) for dual in duals)


def inner(a: Any, b: Any) -> cp.Expression:
    """⟨a, b⟩ of two arrays of one shape."""
    return cp.sum(cp.multiply(a, b))
