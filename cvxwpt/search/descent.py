"""Quasi-Newton SQP on many starts at once, with one evaluation of the whole batch in each step."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..physics.values import Array

# From rows x and the limits' multipliers to a cost and two or more budgets ≤ 0, (batch, 1 + budgets), their
# gradients (batch, 1 + budgets, size), and the next multipliers.
Functions = Callable[[Array, Array | None], tuple[Array, Array, Array]]

_MEMORY, _MEMORY_WITH_LIMITS = 8, 20  # steps that shape the Hessian, which a limit's penalty makes stiff
_STIFFNESS = 5.0  # of the augmented Lagrangian that judges a step's budgets
_FIRST_RADIUS, _LARGEST_RADIUS = 0.3, 0.5  # of the trust region; a longer step would leave the start's own basin
_SHRINK, _GROW = 0.3, 2.0
_FRESH_RADIUS = 1e-2  # the least that a start gets when its functions change
_FIRST_SCALE, _LARGEST_SCALE = 0.5, 1e2  # of the inverse Hessian; the cost's own curvature is about 2
_HIGHEST_PRICE = 40.0  # of a budget; the harvest grows as a low power of it, and a penalty steepens the cost tenfold
_LEAST_COSINE = 1e-4  # between a step and the change of its gradient; below it, the pair shows no curvature


class Descent:
    """Minimises each row of `x` (batch, size), whose norm is about 1.

    The Lagrangian's inverse Hessian is L-BFGS in the compact form of Byrd, Nocedal and Schnabel, kept in a ring.
    There is no line search: a step that fails still adds to the memory, and shrinks the trust region.
    """

    def __init__(
        self, x: Array, functions: Functions, multipliers: Array | None = None, scale: float = _FIRST_SCALE
    ) -> None:
        count, size = x.shape
        self.x, self.functions = x, functions
        self.values, self.gradients, self.next_multipliers = functions(x, multipliers)
        self.multipliers = np.zeros_like(self.next_multipliers) if multipliers is None else multipliers
        memory = _MEMORY_WITH_LIMITS if self.multipliers.size else _MEMORY
        self.steps, self.changes = np.zeros((2, count, memory, size), self.gradients.dtype)
        self.inverse = np.zeros((count, memory, memory))  # of the triangle of step·change products
        self.curvatures = np.zeros((count, memory))
        self.prices = np.ones(self.values.shape)  # 1, then the budgets' multipliers
        self.scale, self.radius = np.full(count, scale), np.full(count, _FIRST_RADIUS)
        self.predicted = np.zeros(count)  # the first-order gain of the last step, had it not been cut short
        self.count = 0  # of steps

    def keep(self, rows: Array) -> None:
        """Drop all other starts."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])

    def joined(self, x: Array) -> "Descent":
        """A fresh descent from these starts and from `x`."""
        multipliers = np.concatenate([self.multipliers, np.zeros((len(x), self.multipliers.shape[1]))])
        return Descent(np.concatenate([self.x, x]), self.functions, multipliers)

    def switch(self, x: Array, functions: Functions) -> None:
        """Go on from `x` with other functions, and the same memory."""
        self.x, self.functions = x, functions
        self.values, self.gradients, self.next_multipliers = functions(x, self.multipliers)
        self.radius = np.maximum(self.radius, _FRESH_RADIUS)
        self.steps, self.changes = (
            each.astype(self.gradients.dtype, copy=False) for each in (self.steps, self.changes)
        )

    def update_multipliers(self) -> Array:
        """One step of the method of multipliers. Returns by how much it changed each cost."""
        cost = self.values[:, 0]
        if self.multipliers.size:
            self.multipliers = self.next_multipliers
            self.switch(self.x, self.functions)
        return abs(self.values[:, 0] - cost)

    def change(self, functions: Functions, rows: Array) -> Array:
        """By how much other functions would change the merit of these starts."""
        other = functions(self.x[rows], self.multipliers[rows])[0]
        return self._merit(other, rows) - self._merit(self.values[rows], rows)

    def standing(self) -> Array:
        """Each row's cost with its violations paid for."""
        over = np.maximum(self.values[:, 1:], 0)
        return self.values[:, 0] + np.vecdot(over, self.prices[:, 1:] + _STIFFNESS * over)

    def step(self) -> Array:
        """Try one step from each row. Returns how much each merit fell."""
        turned = self._turn(self.gradients)
        products, excess = _products(turned, self.gradients).astype(float), self.values[:, 1:]
        step, length = self._solve(turned, products, excess)
        if (length > 2 * self.radius).any():  # a step that is cut short uses less of a budget's slack
            cut = (length / (self.radius + 1e-30)).clip(1)[:, None]  # a step of no length leaves no radius
            step, length = self._solve(turned, products, np.minimum(excess, excess * cut))
        self.predicted = np.vecdot(self.prices, np.matvec(products, self.prices))
        taken = np.minimum(length, self.radius)
        step *= (-taken / length)[:, None]
        trial = self.x + step
        values, gradients, multipliers = self.functions(trial, self.multipliers)
        self._remember(step, np.vecmat(self.prices.astype(gradients.dtype), gradients - self.gradients))
        fall = self._merit(self.values) - self._merit(values)
        better = fall > 0
        self.radius = np.where(better, np.minimum(_GROW * self.radius, _LARGEST_RADIUS), _SHRINK * taken)
        if not better.all():
            worse = ~better
            trial[worse], values[worse], gradients[worse] = self.x[worse], self.values[worse], self.gradients[worse]
            multipliers[worse] = self.next_multipliers[worse]
        self.x, self.values, self.gradients, self.next_multipliers = trial, values, gradients, multipliers
        return np.maximum(fall, 0)

    def _merit(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """The augmented Lagrangian: to first order, the cost once the budgets are met."""
        prices = self.prices[rows, 1:]
        excess = np.maximum(values[:, 1:], prices / -_STIFFNESS)
        return values[:, 0] + np.vecdot(excess, prices + _STIFFNESS / 2 * excess)

    def _solve(self, turned: Array, products: Array, excess: Array) -> tuple[Array, Array]:
        """Minus the step of the quadratic programme, and its length, from its dual in the budgets' multipliers."""
        if excess.shape[1] == 2:
            self.prices[:, 1], self.prices[:, 2] = _two_prices(products, excess - products[:, 0, 1:], 0, 1)
        else:
            self.prices[:, 1:] = _best_pair(products, excess - products[:, 0, 1:])
        np.minimum(self.prices, _HIGHEST_PRICE, out=self.prices)
        step = np.vecmat(self.prices.astype(turned.dtype), turned)
        return step, np.sqrt(np.vecdot(step, step), dtype=float) + 1e-300

    def _turn(self, gradients: Array) -> Array:
        """The inverse Hessian times each gradient."""
        used = slice(self.count)
        steps, changes, inverse = self.steps[:, used], self.changes[:, used], self.inverse[:, used, used]
        kind = steps.dtype
        u = _products(gradients, steps) @ inverse.mT
        rest = self.scale[:, None, None].astype(kind) * (gradients - np.vecmat(u.astype(kind), changes[:, None]))
        v = (self.curvatures[:, None, used] * u - _products(rest, changes)) @ inverse
        return rest + np.vecmat(v.astype(kind), steps[:, None])

    def _remember(self, step: Array, change: Array) -> None:
        slot, self.count = self.count % self.curvatures.shape[1], self.count + 1
        curvature, size = np.vecdot(step, change).astype(float), np.vecdot(change, change).astype(float) + 1e-300
        convex = curvature > _LEAST_COSINE * np.sqrt(size * np.vecdot(step, step)) + 1e-20
        weight = convex / np.where(convex, curvature, 1)
        self.scale = np.where(convex, curvature / size, 2 * self.scale).clip(None, _LARGEST_SCALE)
        self.steps[:, slot], self.changes[:, slot], self.curvatures[:, slot] = step, change, curvature
        self.inverse[:, slot] = self.inverse[:, :, slot] = 0
        self.inverse[:, :, slot] = (
            np.matvec(self.inverse, np.matvec(self.steps, change.astype(self.steps.dtype))) * -weight[:, None]
        )
        self.inverse[:, slot, slot] = weight


def _two_prices(products: Array, gains: Array, i: int, j: int) -> tuple[Array, Array]:
    """The multipliers λ ≥ 0 of the budgets `i` and `j` that maximise the dual, ⟨gains, λ⟩ - ½ λᵀ·products·λ."""
    a, b, ab = products[:, 1 + i, 1 + i] + 1e-12, products[:, 1 + j, 1 + j] + 1e-12, products[:, 1 + i, 1 + j]
    p, q = gains[:, i], gains[:, j]
    first = np.maximum((p * b - q * ab) / (a * b * (1 + 1e-9) - ab * ab), 0)
    second = np.maximum((q - ab * first) / b, 0)
    first = np.maximum((p - ab * second) / a, 0)
    return first, np.maximum((q - ab * first) / b, 0)


def _best_pair(products: Array, gains: Array) -> Array:
    """The same for more budgets, of which at most two get a price in one step. More seldom bind together."""
    count, budgets = gains.shape
    pairs = list(combinations(range(budgets), 2))
    prices = np.zeros((len(pairs), count, budgets))
    for index, (i, j) in enumerate(pairs):
        prices[index, :, i], prices[index, :, j] = _two_prices(products, gains, i, j)
    duals = np.vecdot(prices, gains - np.matvec(products[:, 1:, 1:], prices) / 2)
    return prices[duals.argmax(0), np.arange(count)]


def _products(a: Array, b: Array) -> Array:
    """a @ b.mT for each start. With so few rows, single dot products are about twice as quick."""
    return np.vecdot(a[:, :, None], b[:, None])
