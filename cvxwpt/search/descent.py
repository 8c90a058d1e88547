"""Quasi-Newton SQP on many starts at once, with one evaluation of the whole batch in each step."""

from collections.abc import Callable

import numpy as np

from ..physics.values import Array

# From rows x to a cost and two constraints ≤ 0, (batch, 3), and their gradients, (batch, 3, size).
Functions = Callable[[Array], tuple[Array, Array]]
_STIFFNESS = 5.0  # of the augmented Lagrangian that judges a step


class Descent:
    """Minimises each row of `x` (batch, size), whose norm is about 1.

    The Lagrangian's inverse Hessian is L-BFGS in the compact form of Byrd, Nocedal and Schnabel, kept in a ring.
    There is no line search: a step that fails still adds to the memory, and shortens the next one.
    """

    def __init__(self, x: Array, functions: Functions, memory: int = 16) -> None:
        count, size = x.shape
        self.x, self.functions = x, functions
        self.values, self.gradients = functions(x)
        self.steps, self.changes = np.zeros((2, count, memory, size))
        self.inverse = np.zeros((count, memory, memory))  # of the triangle of step·change products
        self.curvatures = np.zeros((count, memory))
        self.prices = np.ones((count, 3))  # 1, then the multipliers
        self.scale, self.reach = np.full(count, 0.5), np.full(count, 0.3)
        self.promise = np.zeros(count)  # the first-order gain of the last step, had it not been cut short
        self.count = 0  # of steps

    def keep(self, rows: Array) -> None:
        """Drop all other starts."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])

    def switch(self, x: Array, functions: Functions) -> None:
        """Go on from `x` with other functions, and the same memory."""
        self.x, self.functions = x, functions
        self.values, self.gradients = functions(x)
        self.reach = np.maximum(self.reach, 1e-2)

    def merit(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """The augmented Lagrangian: to first order, the cost once the constraints are met."""
        prices = self.prices[rows, 1:]
        excess = np.maximum(values[:, 1:], prices / -_STIFFNESS)
        return values[:, 0] + np.vecdot(excess, prices + _STIFFNESS / 2 * excess)

    def standing(self) -> tuple[Array, Array]:
        """Each row's cost with its violations paid for, and what the slack of its constraints may still gain."""
        excess, prices = self.values[:, 1:], self.prices[:, 1:]
        over = np.maximum(excess, 0)
        return self.values[:, 0] + np.vecdot(over, prices + _STIFFNESS * over), np.vecdot(over - excess, prices)

    def step(self) -> Array:
        """Try one step from each row. Returns how much each merit fell."""
        turned = self._turn(self.gradients)
        products, excess = turned @ self.gradients.mT, self.values[:, 1:]
        step, length = self._solve(turned, products, excess)
        if (length > 2 * self.reach).any():  # a step that is cut short uses less of a constraint's slack
            step, length = self._solve(
                turned, products, np.minimum(excess, excess * (length / self.reach).clip(1)[:, None])
            )
        self.promise = np.vecdot(self.prices, np.matvec(products, self.prices))
        taken = np.minimum(length, self.reach)
        step *= (-taken / length)[:, None]
        trial = self.x + step
        values, gradients = self.functions(trial)
        self._remember(step, np.vecmat(self.prices, gradients - self.gradients))
        fall = self.merit(self.values) - self.merit(values)
        better = fall > 0
        self.reach = np.where(better, np.minimum(2 * self.reach, 0.5), 0.3 * taken)
        if not better.all():
            worse = ~better
            trial[worse], values[worse], gradients[worse] = self.x[worse], self.values[worse], self.gradients[worse]
        self.x, self.values, self.gradients = trial, values, gradients
        return np.maximum(fall, 0)

    def _solve(self, turned: Array, products: Array, excess: Array) -> tuple[Array, Array]:
        """Minus the step of the quadratic programme, and its length, from its dual in two non-negative multipliers."""
        a, b, ab = products[:, 1, 1] + 1e-12, products[:, 2, 2] + 1e-12, products[:, 1, 2]
        p, q = (excess - products[:, 0, 1:]).T
        first = np.maximum((p * b - q * ab) / (a * b * (1 + 1e-9) - ab * ab), 0)
        self.prices[:, 2] = second = np.maximum((q - ab * first) / b, 0)
        self.prices[:, 1] = first = np.maximum((p - ab * second) / a, 0)
        self.prices[:, 2] = np.maximum((q - ab * first) / b, 0)
        np.minimum(self.prices, 4, out=self.prices)  # z_DC grows no faster than a low power of a budget
        step = np.vecmat(self.prices, turned)
        return step, np.sqrt(np.vecdot(step, step)) + 1e-300

    def _turn(self, gradients: Array) -> Array:
        """The inverse Hessian times each gradient."""
        used = slice(self.count)
        steps, changes, inverse = self.steps[:, used], self.changes[:, used], self.inverse[:, used, used]
        u = gradients @ steps.mT @ inverse.mT
        rest = self.scale[:, None, None] * (gradients - u @ changes)
        return rest + (self.curvatures[:, None, used] * u - rest @ changes.mT) @ inverse @ steps

    def _remember(self, step: Array, change: Array) -> None:
        slot, self.count = self.count % self.curvatures.shape[1], self.count + 1
        curvature, size = np.vecdot(step, change), np.vecdot(change, change) + 1e-300
        convex = curvature > 1e-4 * np.sqrt(size * np.vecdot(step, step)) + 1e-20
        weight = convex / np.where(convex, curvature, 1)
        self.scale = np.where(convex, curvature / size, 2 * self.scale).clip(None, 1e2)
        self.steps[:, slot], self.changes[:, slot], self.curvatures[:, slot] = step, change, curvature
        self.inverse[:, slot] = self.inverse[:, :, slot] = 0
        self.inverse[:, :, slot] = np.matvec(self.inverse, np.matvec(self.steps, change)) * -weight[:, None]
        self.inverse[:, slot, slot] = weight
