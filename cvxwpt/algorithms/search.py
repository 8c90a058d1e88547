"""The batched search that proposes starting points for the CVXPY iteration."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import next_fast_len

from ..physics.values import Array
from .landscape import Landscape
from .lbfgs import Descent
from .model import Model

import os

STEPS = int(os.environ.get("STEPS", 10))
RHO = float(os.environ.get("RHO", 10))
HOPE = float(os.environ.get("HOPE", 10))
DEBUG = os.environ.get("DEBUG")
ROUNDS = int(os.environ.get("ROUNDS", 30))


def search(model: Model, starts: Array, wanted: int = 1) -> Iterator[Array]:
    """Race `starts` (count, antennas, tones; in the model's unit), and yield the field, best first, after each round."""
    count, _, tones = starts.shape
    landscape = Landscape(model, count, next_fast_len(max(4 * tones, 32)), gap=0.03, stiffness=RHO)
    descent = Descent(np.ascontiguousarray(starts).reshape(count, -1).view(float))
    stage = 0
    for lap in range(ROUNDS):
        cost, fall = descent.run(landscape, STEPS)
        unsettled = landscape.settle(descent.x)
        weights = landscape.weights(descent.x)
        finer = landscape.grid_error(descent.x) if False else 0
        fine = Landscape(model, len(cost), landscape.samples, landscape.gap / 10, landscape.stiffness)
        fine.multipliers = dict(landscape.multipliers)
        fine.refine(2)
        blur = abs(fine(descent.x)[0] - landscape(descent.x)[0])
        doubt = HOPE * fall + 3 * unsettled + 2 * blur
        order = np.argsort(cost, kind="stable")
        shape = abs(weights[order]).reshape(len(order), -1) / model.unit
        size = (shape**2).sum(1)
        twin = np.triu(size + size[:, None] - 2 * shape @ shape.T < 1e-3, 1).any(0)
        hopeful = (cost - doubt)[order] < (cost + 3 * unsettled + 2 * blur).min() - 1e-6
        hopeful[0] = True
        rows = order[~twin & hopeful]
        if DEBUG:
            print(
                lap,
                landscape.samples,
                landscape.gap,
                len(rows),
                np.c_[np.exp(-cost), fall, unsettled, blur][rows[:3]].tolist(),
            )
        yield weights[rows]
        if len(rows) == 1 and max(fall[rows[0]], unsettled[rows[0]], blur[rows[0]] * 1e-2) < 1e-8:
            return
        descent.keep(rows)
        landscape.keep(rows)
        if blur[rows].max() > max(1e-6, 3 * fall[rows].max()) and stage < 4:
            stage += 1
            landscape.refine(2)
            landscape.gap = max(landscape.gap / 5, 1e-4)
        if unsettled[rows].max() > max(1e-8, 3 * fall[rows].max()) and lap > 0:
            landscape.stiffness = min(landscape.stiffness * 3, 1e4)
