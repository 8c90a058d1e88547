"""The batched search that proposes starting points for the CVXPY iteration."""

import os
from collections.abc import Iterator

import numpy as np

from ..physics.values import Array
from .descent import Descent
from .landscape import Landscape
from .model import Model

E = lambda k, d: type(d)(os.environ.get(k, d))
STEPS, HOPE, DEBUG, LAPS, LAST, SOFT, STAY = E("STEPS", 6), E("HOPE", 5.0), E("DEBUG", 0), E("LAPS", 80), E("LAST", 4), E("SOFT", 0.3), E("STAY", 0.1)
FLOOR, DECAY, STAGELAPS = E("FLOOR", 4), E("DECAY", 0.85), E("STAGELAPS", 20)
EVALS=[0,0]

def search(model: Model, starts: Array, wanted: int = 1) -> Iterator[Array]:
    """Race `starts` (count, antennas, tones) in volts, and yield those still in the race, best first, after each lap."""
    landscape, finer = Landscape(model, 0), Landscape(model, 1)
    descent = Descent(landscape.rows(model.inside(starts, landscape.samples, landscape.softness)), landscape)
    since = 0
    for lap in range(LAPS):
        falls = np.array([descent.step() for _ in range(STEPS)])
        EVALS[0]+=STEPS; EVALS[1]+=STEPS*falls.shape[1]
        (cost, spare), weights = descent.standing(), landscape.weights(descent.x)
        fall = falls[STEPS // 3 :].sum(0)
        blur = np.minimum(2 * abs(descent.merit(finer(descent.x)[0]) - descent.merit(descent.values)), SOFT * landscape.softness)
        order = np.argsort(cost, kind="stable")
        shape = abs(weights[order]).reshape(len(order), -1) / model.unit
        size = (shape**2).sum(1)
        twin = np.triu(size + size[:, None] - 2 * shape @ shape.T < 1e-3, 1).any(0)
        hopeful = (cost - HOPE * fall - spare - blur)[order] < cost.min() + blur[order[0]] - 1e-6
        hopeful[np.flatnonzero(~twin)[:wanted]] = True
        rows = order[~twin & hopeful][: max(wanted, FLOOR, int(len(starts) * DECAY**lap))]
        if DEBUG: print(lap, landscape.stage, len(rows), " | ".join("%.6f %.0e %.0e" % tuple(a) for a in np.c_[cost, fall, blur][rows[:4]]), descent.values[rows[0],1:], descent.prices[rows[0],1:])
        yield weights[rows]
        left, rough = falls[STEPS // 2 :, rows].sum(0).max(), blur[rows].max()
        descent.keep(rows)
        since += 1
        if left < max(STAY * rough, 1e-8) or since >= STAGELAPS:
            since = 0
            if rough < 1e-7 or landscape.stage == LAST:
                return
            landscape, finer = finer, Landscape(model, finer.stage + 1)
            descent.switch(landscape.rows(model.inside(weights[rows], landscape.samples, landscape.softness)), landscape)
