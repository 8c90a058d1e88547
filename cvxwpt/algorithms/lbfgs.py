"""Limited-memory BFGS on many starts at once, with one evaluation of the whole batch in each step."""

from collections.abc import Callable

import numpy as np

from ..physics.values import Array

Cost = Callable[[Array], tuple[Array, Array]]


class Descent:
    """Minimises each row of `x` (batch, size), whose norm is about 1.

    The memory is the compact form of Byrd, Nocedal and Schnabel, kept in a ring. A step that fails still adds to
    the memory, and shortens the next one.
    """

    def __init__(self, x: Array, memory: int = 16) -> None:
        count, size = x.shape
        self.x = x
        self.steps, self.changes = np.zeros((2, count, memory, size))
        self.inverse = np.zeros((count, memory, memory))  # of the triangle of step·change products
        self.curvatures = np.zeros((count, memory))
        self.scale, self.reach = np.full(count, 0.1), np.full(count, 0.3)
        self.slot = 0

    def keep(self, rows: Array) -> None:
        """Drop all other starts."""
        for name in ("x", "steps", "changes", "inverse", "curvatures", "scale", "reach"):
            setattr(self, name, getattr(self, name)[rows])

    def run(self, cost: Cost, steps: int) -> tuple[Array, Array]:
        """Take `steps` steps. Returns each start's cost, and how much it fell in their second half."""
        value, gradient = cost(self.x)
        self.reach = np.maximum(self.reach, 1e-3)
        for index in range(steps):
            if index == steps // 2:
                halfway = value
            step = self._direction(gradient)
            length = np.sqrt(np.vecdot(step, step)) + 1e-300
            taken = np.minimum(length, self.reach)
            step *= (-taken / length)[:, None]
            trial = self.x + step
            new_value, new_gradient = cost(trial)
            self._remember(step, new_gradient - gradient)
            better = new_value < value
            self.reach = np.where(better, np.minimum(2 * self.reach, 0.5), 0.3 * taken)
            self.x = np.where(better[:, None], trial, self.x)
            gradient = np.where(better[:, None], new_gradient, gradient)
            value = np.where(better, new_value, value)
        return value, halfway - value

    def _direction(self, gradient: Array) -> Array:
        u = np.matvec(self.inverse, np.matvec(self.steps, gradient))
        rest = self.scale[:, None] * (gradient - np.vecmat(u, self.changes))
        mix = np.vecmat(self.curvatures * u - np.matvec(self.changes, rest), self.inverse)
        return rest + np.vecmat(mix, self.steps)

    def _remember(self, step: Array, change: Array) -> None:
        slot = self.slot = (self.slot + 1) % self.curvatures.shape[1]
        curvature, size = np.vecdot(step, change), np.vecdot(change, change) + 1e-300
        convex = curvature > 1e-3 * size * self.scale + 1e-20
        weight = convex / np.where(convex, curvature, 1)
        self.scale = np.where(convex, curvature / size, np.minimum(2 * self.scale, 1e3))
        self.steps[:, slot], self.changes[:, slot], self.curvatures[:, slot] = step, change, curvature
        self.inverse[:, slot] = self.inverse[:, :, slot] = 0
        self.inverse[:, :, slot] = np.matvec(self.inverse, np.matvec(self.steps, change)) * -weight[:, None]
        self.inverse[:, slot, slot] = weight
