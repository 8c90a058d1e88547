"""The paper's log-barrier Newton method, on the numbers of Model II's `power-cone` subproblem."""

import time
from typing import Any

import numpy as np

from ..convex import surrogates
from ..convex.formulation import Recipe
from ..convex.solving import Solution
from ..physics.values import Array

_GROWTH = 20.0
_GAP = 1e-9
_LENGTHS = 0.5 ** np.arange(40)  # of a Newton step, in the order in which they are tried


class _Problem:
    """The subproblem as a linear objective under smooth constraints c(d) ≤ 0 on the flattened step d."""

    def __init__(self, recipe: Recipe) -> None:
        n = self.numbers = recipe.numbers
        self.antennas, _, directions = recipe.shape
        self.beta: Any = next(constants[0] for term, constants, _ in recipe.terms if term is surrogates.sampled)
        whole = np.eye(self.antennas * directions)
        self.basis = _diagonal(n["jacobian"].reshape(self.antennas, -1, directions)) if "jacobian" in n else whole
        self.now = n["transmit_now"].ravel()
        self.objective = n["gradient"].ravel() @ self.basis
        # Each antenna's instants depend on its own step alone: (antennas, instants, parts, directions).
        self.samples = n["sample_rows"].reshape(self.antennas, -1, 2, directions)
        self.peaks = n["peak_rows"].reshape(self.antennas, -1, 3, directions) if "peak_rows" in n else None

    def _moved(self, now: str, rows: Array, d: Array) -> Array:
        """The parts of each instant after the step, (antennas, instants, parts)."""
        change = np.matvec(rows.reshape(self.antennas, -1, rows.shape[-1]), d.reshape(self.antennas, -1))
        return (self.numbers[now] + change).reshape(rows.shape[:-1])

    def constraints(self, d: Array) -> Array:
        """c(d): input, transmit, trust region, peaks. The first is infinite beyond saturation."""
        n = self.numbers
        u, bent = self._levels(self._moved("samples_now", self.samples, d))
        cost = (u * (1 - bent) ** (-1 / self.beta)).ravel() @ n["sample_weights"] if bent.max() < 1 else np.inf
        w = n["transmit_level"] * (self.now + self.basis @ d)
        values = [n["input_share"] + n["input_slope"].ravel() @ d + cost - 1, w @ w - 1, d @ d - n["radius"] ** 2]
        if self.peaks is None:
            return np.array(values)
        return np.append(values, (self._moved("peaks_now", self.peaks, d) ** 2).sum(-1).ravel() - n["ceiling"] ** 2)

    def derivatives(self, d: Array, multipliers: Array) -> tuple[Array, Array]:
        """The Jacobian of c, and the sum of its Hessians times the multipliers."""
        n, beta, level = self.numbers, self.beta, self.numbers["transmit_level"] ** 2
        y = self._moved("samples_now", self.samples, d)
        u, bent = self._levels(y)
        slope = n["sample_weights"].reshape(u.shape) * (1 - bent) ** (-1 - 1 / beta)
        bend, along = (beta + 1) * slope * bent / ((1 - bent) * u), 2 * np.vecmat(y, self.samples)
        w = self.now + self.basis @ d
        rows = np.array([(n["input_slope"] + np.vecmat(slope, along)).ravel(), 2 * level * w @ self.basis, 2 * d])
        blocks = multipliers[0] * (_gram(self.samples, 2 * slope) + _gram(along[:, :, None], bend))
        if self.peaks is not None:
            rises = 2 * np.vecmat(self._moved("peaks_now", self.peaks, d), self.peaks)
            rows = np.concatenate([rows, _diagonal(rises)])
            blocks += _gram(self.peaks, 2 * multipliers[3:].reshape(self.antennas, -1))
        return rows, _diagonal(blocks) + 2 * (level * multipliers[1] + multipliers[2]) * np.eye(len(d))

    def _levels(self, y: Array) -> tuple[Array, Array]:
        """Each sample's level in the subproblem's unit, and its share of saturation to the power β."""
        u = np.vecdot(y, y) + 1e-300
        return u, self.numbers["compression"] ** (self.beta + 1) * u**self.beta

    def inside(self) -> Array | None:
        """A strictly feasible step: the iterate, a little smaller."""
        steps = (-shrink * self.numbers["radius"] * self.now @ self.basis for shrink in (0.1, 0.5, 0.9))
        return next((d for d in steps if self.constraints(d).max() < 0), None)


def _diagonal(blocks: Array) -> Array:
    """One matrix with these blocks along its diagonal. SciPy's own takes longer than a small Newton step."""
    count, rows, columns = blocks.shape
    whole = np.zeros((count, rows, count, columns))
    whole[np.arange(count), :, np.arange(count)] = blocks
    return whole.reshape(count * rows, -1)


def _gram(rows: Array, weights: Array) -> Array:
    """Each antenna's Σ weight·rowsᵀrows over its instants."""
    scaled = (np.sqrt(weights)[..., None, None] * rows).reshape(len(rows), -1, rows.shape[-1])
    return scaled.mT @ scaled


def _centre(problem: _Problem, d: Array, t: float) -> tuple[Array, Array, bool]:
    """Damped Newton steps on the barrier function. Returns the step, its multipliers, and whether it is central."""
    values = problem.constraints(d)
    for _ in range(100):
        rows, hessian = problem.derivatives(d, -1 / values)
        gradient = -t * problem.objective - (1 / values) @ rows
        scaled = rows / values[:, None]
        newton = -np.linalg.solve(hessian + scaled.T @ scaled, gradient)
        decrement, multipliers = -gradient @ newton, -(1 - scaled @ newton) / (t * values)
        if decrement < 1e-3:
            return d, multipliers, True
        for length in _LENGTHS:
            trial = problem.constraints(d + length * newton)
            if trial.max() < 0:
                fall = t * length * problem.objective @ newton + np.log(trial / values).sum()
                if fall >= 0.1 * length * decrement:
                    break
        else:
            break
        d, values = d + length * newton, trial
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
