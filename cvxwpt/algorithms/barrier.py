"""The paper's log-barrier Newton method, on the numbers of Model II's `power-cone` subproblem."""

import time
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..convex import surrogates
from ..convex.formulation import Recipe
from ..convex.solving import Solution
from ..physics.values import Array

_GROWTH = 20.0
_GAP = 1e-9


class _Problem:
    """The subproblem as a linear objective under smooth constraints c(d) ≤ 0 on the flattened step d."""

    def __init__(self, recipe: Recipe) -> None:
        n = self.numbers = recipe.numbers
        self.antennas, _, directions = recipe.shape
        self.beta: Any = next(constants[0] for term, constants, _ in recipe.terms if term is surrogates.sampled)
        self.basis = self._blocks(n["jacobian"]) if "jacobian" in n else np.eye(self.antennas * directions)
        self.now = n["transmit_now"].ravel()
        self.objective = n["gradient"].ravel() @ self.basis
        self.samples = self._blocks(n["sample_rows"]).reshape(-1, 2, len(self.objective))
        self.peaks = self._blocks(n["peak_rows"]).reshape(-1, 3, len(self.objective)) if "peak_rows" in n else None

    def _blocks(self, stack: Array) -> Array:
        return block_diag(*np.split(stack, self.antennas))

    def constraints(self, d: Array) -> tuple[Array, Array, Any] | None:
        """c(d): input, transmit, trust region, peaks. Also its Jacobian, and multipliers ↦ Σ multiplier·Hessian."""
        n, beta = self.numbers, self.beta
        y = n["samples_now"].reshape(-1, 2) + self.samples @ d
        u = (y**2).sum(1) + 1e-300
        bent = n["compression"] ** (beta + 1) * u**beta
        if bent.max() >= 1:
            return None
        phi = n["sample_weights"] * (1 - bent) ** (-1 / beta)
        slope, along = phi / (1 - bent), 2 * np.vecmat(y, self.samples)
        w, level = self.now + self.basis @ d, n["transmit_level"] ** 2
        share = n["input_share"] + n["input_slope"].ravel() @ d + phi @ u
        values = [share - 1, level * w @ w - 1, d @ d - n["radius"] ** 2]
        rows = [n["input_slope"].ravel() + slope @ along, 2 * level * w @ self.basis, 2 * d]
        if self.peaks is not None:
            e = n["peaks_now"].reshape(-1, 3) + self.peaks @ d
            values.extend((e**2).sum(1) - n["ceiling"] ** 2)
            rows.extend(2 * np.vecmat(e, self.peaks))

        def hessian(multipliers: Array) -> Array:
            bend = (beta + 1) * slope * bent / ((1 - bent) * u)
            total = multipliers[0] * (_gram(self.samples, 2 * slope) + _gram(along[:, None], bend))
            total += 2 * (level * multipliers[1] + multipliers[2]) * np.eye(len(d))
            return total if self.peaks is None else total + _gram(self.peaks, 2 * multipliers[3:])

        return np.array(values), np.array(rows), hessian

    def inside(self) -> Array | None:
        """A strictly feasible step: the iterate, a little smaller."""
        for shrink in 0.1, 0.5, 0.9:
            d = -shrink * self.numbers["radius"] * self.now @ self.basis
            if (found := self.constraints(d)) and found[0].max() < 0:
                return d
        return None

    def barrier(self, d: Array, t: float) -> float:
        found = self.constraints(d)
        return -t * self.objective @ d - np.log(-found[0]).sum() if found and found[0].max() < 0 else np.inf


def _gram(rows: Array, weights: Array) -> Array:
    scaled = (np.sqrt(weights)[:, None, None] * rows).reshape(-1, rows.shape[-1])
    return scaled.T @ scaled


def _centre(problem: _Problem, d: Array, t: float) -> tuple[Array, Array, bool]:
    """Damped Newton steps on the barrier function. Returns the step, its multipliers, and whether it is central."""
    for _ in range(100):
        found = problem.constraints(d)
        assert found is not None
        values, rows, hessian = found
        gradient = -t * problem.objective - (1 / values) @ rows
        scaled = rows / values[:, None]
        newton = -np.linalg.solve(hessian(-1 / values) + scaled.T @ scaled, gradient)
        decrement, here, length = -gradient @ newton, problem.barrier(d, t), 1.0
        multipliers = -(1 - scaled @ newton) / (t * values)
        if decrement < 1e-3:
            return d, multipliers, True
        while problem.barrier(d + length * newton, t) > here - 0.1 * length * decrement and length > 1e-12:
            length /= 2
        if length <= 1e-12:
            break
        d = d + length * newton
    return d, multipliers, False


def solve(recipe: Recipe) -> Solution:
    """Follow the central path until the duality gap, constraints / t, is below 1e-9."""
    began = time.perf_counter()
    problem = _Problem(recipe)
    d, t = problem.inside(), 10 / float(recipe.numbers["radius"])
    built = time.perf_counter()
    if d is None:
        return Solution("barrier", "solver_error", built - began)
    try:
        while True:
            d, multipliers, central = _centre(problem, d, t)
            if len(multipliers) / t < _GAP:
                break
            t *= _GROWTH
    except np.linalg.LinAlgError:
        return Solution("barrier", "solver_error", built - began, time.perf_counter() - built)
    numbers, transmit = recipe.numbers, problem.now + problem.basis @ d
    elasticities = {"input_power": float(multipliers[0]), "transmit_power": float(multipliers[1])}
    if problem.peaks is not None:
        elasticities["saturation"] = float(multipliers[3:] @ numbers["ceiling"] ** 2)
    return Solution(
        "barrier",
        "optimal" if central else "optimal_inaccurate",
        built - began,
        time.perf_counter() - built,
        value=float(numbers["intercept"] + numbers["gradient"].ravel() @ transmit),
        step=d.reshape(problem.antennas, -1),
        transmit=transmit.reshape(problem.antennas, -1),
        elasticities=elasticities,
    )
