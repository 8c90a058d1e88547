"""Model II: the variables are the transmit weights, and the amplifier's inverse gives the input."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..convex import surrogates, terms
from ..convex.formulation import Recipe
from ..errors import ProblemError
from ..physics.amplifiers.base import curve_of
from ..physics.amplifiers.derivatives import restrict, restrict_form, stacked
from ..physics.amplifiers.transmitter import DENSE
from ..physics.instants import peak_rows
from ..physics.signals import envelope, peak, phasors, squared
from ..physics.values import Array
from ..problem.goal import Goal
from ..problem.limits.base import Around
from ..problem.options import Options
from ..problem.scaling import within
from ..search.chains import InverseChain
from .blocks import SLACK, convex_factor, is_small, step_basis, thin_input
from .model import Expansion, Model, Point

# A level is |envelope|² / A_s², so saturation is at 1.
WALL = 1 - 2e-5  # any closer, and the input's spikes slip between samples
_APPROACH = 0.2  # a step leaves at least this share of the gap between a peak and saturation
_FAR_BEYOND, _WELL_INSIDE = 1.02, 0.9  # a start above the first level goes to the second, where surrogates are good
_GUARDED = 0.7  # peaks below this level cannot reach saturation in one step, and need no constraint
_GAPS_WATCHED, _MARGIN = 4, 0.02  # nor can those this many times as far from it as the highest, plus this margin
_MOST_GUARDS = 256  # instants of each antenna
_TOUCHING = 0.999  # a peak above this level is taken to bind, so a restricted step needs its gradient
_MOST_TOUCHING = 64  # such gradients of each antenna, in groups of 8 so that subproblems share their shape


class _Guard(NamedTuple):
    """The instants at which the envelope is kept below saturation, in units of the iterate."""

    rows: Array  # (antennas, 3·instants, 2·tones), as `peak_rows` gives them
    now: Array  # the rows' values at the iterate
    ceiling: Array
    gradients: list[Array]  # of the heights that touch saturation


class ModelII(Model):
    """Each subproblem bounds the input power by a surrogate, and keeps the peaks below saturation."""

    open_budgets = ("input_power",)

    def __init__(self, chain: InverseChain, options: Options | None, surrogate: str) -> None:
        super().__init__(chain, options)
        self.surrogate, self.top = surrogate, chain.top
        if options and options.algorithm == "paper" and self.link.goal != Goal():
            raise ProblemError(
                'algorithm: the barrier method of "paper" maximises only the harvest; use "accelerated" with '
                'maximise="efficiency"'
            )

    def confined(self, weights: Array, near: Point | None) -> Array:
        transmit = self.clipped(weights)
        levels = peak(transmit) / self.top
        if near is None:
            reach = np.where(levels > _FAR_BEYOND, _WELL_INSIDE, WALL)
        else:
            reach = _reach(peak(near.transmit) / self.top)
        # Scaling one antenna can turn a beam, so the limits are met once more.
        transmit = self.clipped(lowered(transmit, levels, reach))
        return within(transmit, self.problem.transmit_power)

    def input_change(self, point: Point, basis: Array | None) -> tuple[Array, Any]:
        samples = self.transmitter.input_power(point.transmit)[1]
        slope, hessian = self.transmitter.expanded_input_power(point.transmit, samples)
        return slope, convex_factor(restrict_form(hessian, basis))

    def linearise(self, expansion: Expansion, around: Around, gradients: Array) -> tuple[Recipe, Array | None]:
        problem, transmit, unit = self.problem, around.transmit, around.unit
        w, guard = stacked(transmit) / unit, self._guard(transmit, unit)
        watts, samples = self.transmitter.input_power(transmit)
        share = watts / problem.input_power
        slope, hessian = self.transmitter.expanded_input_power(transmit, samples)
        slope, hessian = slope * (unit / problem.input_power), hessian * (unit**2 / problem.input_power)

        basis = None
        if (others := self.constraint_gradients(around)) is not None:
            seeds = [w, slope, *stacked(gradients), *others, *(guard.gradients if guard else [])]
            basis = step_basis(np.dstack(seeds), lambda block: hessian @ block, around.amplitude)

        recipe = Recipe(problem.antennas, problem.tones, w.shape[1] if basis is None else basis.shape[-1])
        further = {} if basis is None else {"jacobian": basis}
        recipe.add(terms.move, transmit_now=w, **further, **self.slack(expansion))
        if self.surrogate == "quadratic":
            thin = basis is None and not is_small(*w.shape) and thin_input(*np.linalg.eigh(hessian / 2), share < SLACK)
            curvature = thin or {"input_factor": convex_factor(restrict_form(hessian, basis))}
            slope = restrict(slope[:, None], basis)[:, 0]
            recipe.add(surrogates.quadratic, input_share=share, input_slope=slope, **curvature)
        else:
            self._add_sampled(recipe, transmit, share, slope, basis)
        if guard:
            recipe.add(
                terms.saturation, peaks_now=guard.now, peak_rows=restrict(guard.rows, basis), ceiling=guard.ceiling
            )
        return recipe, basis

    def _guard(self, transmit: Array, unit: float) -> _Guard | None:
        (antennas, tones), levels = transmit.shape, peak(transmit) / self.top
        if levels.max() <= _GUARDED:
            return None
        watched = max(_GUARDED, 1 - _GAPS_WATCHED * (1 - levels.max()) - _MARGIN)
        rows = peak_rows(transmit, np.full(antennas, watched * self.top), _MOST_GUARDS)
        now = np.matvec(rows, stacked(transmit) / unit)
        parts = now.reshape(antennas, -1, 3)
        touching = (np.square(parts * unit).sum(-1) > _TOUCHING * self.top).sum(1).max()
        gradients = np.vecmat(parts, rows.reshape(antennas, -1, 3, 2 * tones)).swapaxes(0, 1)
        ceiling = np.repeat(np.sqrt(_reach(levels) * self.top) / unit, parts.shape[1])
        return _Guard(rows, now, ceiling, list(gradients[: min(8 * math.ceil(touching / 8), _MOST_TOUCHING)]))

    def _add_sampled(self, recipe: Recipe, transmit: Array, share: float, slope: Array, basis: Array | None) -> None:
        """The cone forms. An affine term makes up for what their few samples miss of the true `share` and `slope`."""
        amplifier: Any = self.problem.amplifier
        if self.surrogate == "soc":
            amplifier = amplifier.replace(smoothness=surrogates.rational_smoothness(amplifier.smoothness))
        (antennas, tones), unit = transmit.shape, np.linalg.norm(transmit)
        instants, widths = _nodes(squared(envelope(transmit, DENSE * tones)) / self.top, 4 * tones + 8)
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


def lowered(transmit: Array, levels: Array, reach: Any = WALL) -> Array:
    """Each antenna's weights, scaled down if the level of their peak is above `reach`."""
    return transmit * np.sqrt(reach / np.maximum(levels, reach))[:, None]


def _reach(levels: Array) -> Array:
    """How high peaks at these levels may be after one step."""
    return np.clip(1 - _APPROACH * (1 - levels), 0, WALL)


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
