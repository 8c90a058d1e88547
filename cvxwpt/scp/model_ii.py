"""Model II: the variables are the transmit weights, and the amplifier's inverse gives the input."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..convex import surrogates, terms
from ..convex.formulation import Recipe
from ..physics.amplifiers.base import curve_of
from ..physics.amplifiers.chain import input_power
from ..physics.amplifiers.derivatives import expand_input_power, stacked
from ..physics.signals import envelope, peak, phasors, spectrum, squared
from ..physics.values import Array
from ..problem.problem import Problem
from . import limits
from .blocks import convex_factor, restrict, restrict_form, step_basis
from .model import Batch, Expansion, Model, Point

WALL = 1 - 2e-5  # of |envelope|² / A_s²: any closer, and the input's spikes slip between samples
_APPROACH = 0.2  # a step leaves at least this share of the gap between a peak and saturation
_GUARDED = 0.7  # peaks above this level get a constraint


class ModelII(Model):
    """Each subproblem bounds the input power by a surrogate, and keeps the peaks below saturation."""

    def __init__(self, problem: Problem, constraints: Callable[[Any], Any] | None, surrogate: str) -> None:
        super().__init__(problem, constraints)
        self.surrogate = surrogate
        self.top = curve_of(self.amplifier).ceiling ** 2
        self._bend = cache(lambda p: abs(float(curve_of(self.amplifier).drive(np.array([p]), 2)[2][0])))

    def _reach(self, levels: Array) -> Array:
        """How high peaks at these levels may be after one step."""
        return np.clip(1 - _APPROACH * (1 - levels), 0, WALL)

    def _restore(self, weights: Array, near: Point | None) -> tuple[Array, Array]:
        transmit = limits.clip(self.problem.limits, weights)
        levels = peak(transmit) / self.top
        # A start that is far beyond saturation goes well inside it, where the surrogates are good.
        reach = np.where(levels > 1.02, 0.9, WALL) if near is None else self._reach(peak(near.transmit) / self.top)
        transmit = transmit * np.sqrt(reach / np.maximum(levels, reach))[:, None]
        transmit = limits.within(transmit, self.problem.transmit_power)
        transmit = transmit * limits.largest_scale(lambda scale: math.log(self._share(scale * transmit)[0] + 1e-300))
        return transmit, transmit

    def _share(self, transmit: Array) -> tuple[float, int]:
        """The share of the input budget on the grid that shows the most, and that grid's samples."""
        powers = input_power(self.amplifier, transmit)
        samples = max(min(powers), max(powers), key=powers.__getitem__)
        return powers[samples] / self.problem.input_power, samples

    def _linearise(self, expansion: Expansion, unit: float, gradients: Array) -> Recipe:
        problem, transmit = self.problem, expansion.point.transmit
        w, levels = stacked(transmit) / unit, peak(transmit) / self.top
        share, samples = self._share(transmit)
        slope, hessian = expand_input_power(self.amplifier, transmit, samples)
        slope, hessian = stacked(slope) * (unit / problem.input_power), hessian * (unit**2 / problem.input_power)
        seeds = [w, slope, *stacked(gradients)]
        if guarded := levels.max() > _GUARDED:
            rows = limits.peak_rows(
                transmit, np.full(len(w), max(_GUARDED, 4 * levels.max() - 3.02) * self.top), most=256
            )
            peaks_now = np.matvec(rows, w)
            rises = np.vecmat(peaks_now.reshape(len(w), -1, 3), rows.reshape(len(w), -1, 3, w.shape[1]))
            heights = np.square(peaks_now * unit).reshape(len(w), -1, 3).sum(-1) / self.top
            close = (heights > 0.999).sum(1).max()
            seeds += list(rises.swapaxes(0, 1)[: min(8 * math.ceil(close / 8), 64 if problem.tones <= 256 else 32)])
        basis = step_basis(self, np.dstack(seeds), lambda block: hessian @ block)

        recipe = Recipe(problem.antennas, problem.tones, w.shape[1] if basis is None else basis.shape[-1])
        recipe.add(
            terms.move, transmit_now=w, **({} if basis is None else {"jacobian": basis}), **self._penalty(expansion)
        )
        if self.surrogate == "quadratic":
            factor = convex_factor(restrict_form(hessian, basis))
            slope = restrict(slope[:, None], basis)[:, 0]
            recipe.add(surrogates.quadratic, input_share=share, input_slope=slope, input_factor=factor)
        else:
            self._add_sampled(recipe, transmit, share, slope, basis)
        if guarded:
            ceiling = np.repeat(np.sqrt(self._reach(levels) * self.top) / unit, rows.shape[1] // 3)
            recipe.add(terms.saturation, peaks_now=peaks_now, peak_rows=restrict(rows, basis), ceiling=ceiling)
        return recipe

    def _add_sampled(self, recipe: Recipe, transmit: Array, share: float, slope: Array, basis: Array | None) -> None:
        """The cone forms. An affine term makes up for what their few samples miss of the true `share` and `slope`."""
        amplifier: Any = self.amplifier
        if self.surrogate == "soc":
            amplifier = replace(amplifier, smoothness=surrogates.rational_smoothness(amplifier.smoothness))
        (antennas, tones), unit = transmit.shape, np.linalg.norm(transmit)
        instants, widths = _nodes(squared(envelope(transmit, 256 * tones)) / self.top, 4 * tones + 8)
        turns = phasors(instants, tones)
        v = np.matvec(turns, transmit)
        drive, rise = curve_of(amplifier).drive(squared(v), 1)
        per_budget = widths / (2 * self.problem.input_power)
        missed = slope - 2 * unit * stacked(np.matvec(turns.conj().mT, per_budget * rise * v))
        typical = unit**2 / antennas
        rows = stacked(np.stack([turns, -1j * turns], axis=2).conj()).reshape(antennas, -1, 2 * tones)
        recipe.add(
            surrogates.sampled,
            amplifier.smoothness,
            self.surrogate == "power-cone",
            input_share=share - (per_budget * drive).sum(),
            input_slope=restrict(missed[:, None], basis)[:, 0],
            samples_now=np.matvec(rows, stacked(transmit)) / math.sqrt(typical),
            sample_rows=restrict(rows, basis) * math.sqrt(antennas),
            sample_weights=per_budget.ravel() * typical / amplifier.gain**2,
            compression=(typical / self.top) ** (amplifier.smoothness / (amplifier.smoothness + 1)),
        )

    def batch(self, weights: Array, samples: int, softness: float) -> Batch:
        """A parabola continues the integrand and a penalty stands for saturation, so that steps may cross it."""
        _, antennas, tones = weights.shape
        v = envelope(weights, samples)
        p = squared(v)
        knee, wall, highest = (1 - softness) * self.top, (1 - softness / 2) * self.top, p.max()
        drive, slope = curve_of(self.amplifier).drive(np.minimum(p, knee), 1)
        if highest > knee:
            over = np.maximum(p - knee, 0)
            steeper = self._bend(knee) * over
            drive, slope = drive + over * (slope + steeper / 2), slope + steeper
        penalty, push = 0.0, 0.0
        if highest > wall:
            over, stiffness = np.maximum(p - wall, 0), 5 / (softness * antennas * self.top**2)
            penalty, push = stiffness / samples * (over * over).sum((1, 2)), 4 * stiffness * spectrum(over * v, tones)
        rise = spectrum(slope * v, tones)
        return Batch(
            weights, drive.sum((1, 2)) / (2 * samples), penalty, lambda pull: np.stack([pull + push, rise, weights], 1)
        )

    def inside(self, weights: Array, samples: int, softness: float) -> Array:
        reach = 1 - softness / 2
        levels = squared(envelope(weights, samples)).max(-1, keepdims=True) / self.top
        return weights * np.sqrt(reach / np.maximum(levels, reach))


def _nodes(levels: Array, count: int) -> tuple[Array, Array]:
    """Instants that crowd where an envelope nears saturation, and the share of the period that each stands for."""
    density = 1 / np.sqrt(1 - np.minimum(levels, WALL))
    density /= density.mean(1, keepdims=True)
    grid = np.arange(levels.shape[1]) / levels.shape[1]
    passed = (np.cumsum(density, axis=1) - density / 2) / levels.shape[1]
    instants = np.array([np.interp((np.arange(count) + 0.5) / count, row, grid) for row in passed])
    return instants, 1 / (
        count * np.array([np.interp(at, grid, row) for at, row in zip(instants, density, strict=True)])
    )
