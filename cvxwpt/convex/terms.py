"""The terms of the subproblems. Weights are divided by the norm of the iterate's, and the objective by its value.

In the formulas w is `transmit`, x is `input`, d is `step` and s is `slack`.
"""

import cvxpy as cp
import numpy as np
from cvxpy import Parameter

from .formulation import Formulation, inner


def tangent(sub: Formulation, *, intercept: Parameter, gradient: Parameter) -> None:
    """The tangent of z_DC, which lies below it."""
    sub.reward("tangent", intercept + inner(gradient, sub.transmit), r"z_0 + \langle g, w \rangle")


def weakest_tangent(sub: Formulation, *, intercept: Parameter, gradient: Parameter) -> None:
    """The lowest of the receivers' tangents."""
    weakest = cp.Variable(name="weakest")
    tangents = intercept + gradient @ cp.vec(sub.transmit, order="C")
    sub.reward("weakest", weakest, r"\tau")
    sub.require("tangents", weakest <= tangents, r"\tau \le z_{0,k} + \langle g_k, w \rangle")


def trust_region(sub: Formulation, *, radius: Parameter) -> None:
    sub.require("trust_region", cp.norm(cp.vec(sub.step, order="C")) <= radius, r"\|d\| \le \Delta")


def transmit_budget(sub: Formulation, *, transmit_level: Parameter) -> None:
    used = cp.sum_squares(transmit_level * sub.transmit)
    sub.require("transmit_power", used <= 1, r"\|\ell_{\mathrm{tr}}\, w\|^2 \le 1", bounds=1)


def linear_input_budget(sub: Formulation, *, input_level: Parameter) -> None:
    """The input power of a linear amplifier."""
    used = cp.sum_squares(input_level * sub.transmit)
    sub.require("input_power", used <= 1, r"\|\ell_{\mathrm{in}}\, w\|^2 \le 1", bounds=1)


def move(
    sub: Formulation, *, transmit_now: Parameter, jacobian: Parameter | None = None, penalty: Parameter | None = None
) -> None:
    """How the step moves the transmit weights: in Model I, through the linearised amplifier and filter."""
    moved = transmit_now + (sub.step if jacobian is None else sub.each(jacobian, sub.step))
    formula = "w = w_0 + d" if jacobian is None else "w_m = w_{0,m} + J_m d_m"
    if penalty is not None:
        moved, formula = moved + _slack(sub, "slack", penalty, "s"), f"{formula} + s"
    sub.require("move", sub.transmit == moved, formula)


def drive(
    sub: Formulation,
    *,
    input_now: Parameter,
    input_level: Parameter,
    basis: Parameter | None = None,
    input_penalty: Parameter | None = None,
) -> None:
    """Model I's input weights, and their budget."""
    sub.input = cp.Variable(sub.transmit.shape, name="input")
    moved = input_now + (sub.step if basis is None else sub.each(basis, sub.step))
    formula = "x = x_0 + d" if basis is None else "x_m = x_{0,m} + B_m d_m"
    if input_penalty is not None:
        moved, formula = moved + _slack(sub, "input_slack", input_penalty, "s_x"), f"{formula} + s_x"
    sub.require("drive", sub.input == moved, formula)
    used = cp.sum_squares(input_level * sub.input)
    sub.require("input_power", used <= 1, r"\|\ell_{\mathrm{in}}\, x\|^2 \le 1", bounds=1)


def _slack(sub: Formulation, name: str, penalty: Parameter, symbol: str) -> cp.Variable:
    slack = cp.Variable(sub.transmit.shape, name=name)
    sub.reward(f"{name}_penalty", -cp.norm(penalty * cp.vec(slack, order="C")), rf"-\rho \|{symbol}\|")
    return slack


def amplifier_curvature(sub: Formulation, *, curvature: Parameter) -> None:
    """What Model I's linearisation leaves out: the convexified Hessian of the Lagrangian, as its factor."""
    sub.reward("amplifier_curvature", -cp.sum_squares(sub.each(curvature, sub.step)), r"-\sum_m \|C_m d_m\|^2")


def saturation(sub: Formulation, *, peaks_now: Parameter, peak_rows: Parameter, ceiling: Parameter) -> None:
    """Model II's envelope stays below saturation at its highest instants."""
    heights = _heights(peaks_now + sub.each(peak_rows, sub.step))
    sub.require("saturation", heights <= ceiling, r"\|e_{mi} + E_{mi} d_m\| \le a_m", bounds=0.5)


def papr_limit(sub: Formulation, *, papr_rows: Parameter, papr_direction: Parameter) -> None:
    """The peaks stay below a tangent of the RMS amplitude, times the limit's root."""
    heights = _heights(sub.each(papr_rows, sub.transmit))
    allowed = cp.sum(cp.multiply(papr_direction, sub.transmit), axis=1)
    owner = np.repeat(np.arange(sub.antennas), heights.size // sub.antennas)
    sub.require("papr", heights <= allowed[owner], r"\|F_{mi} w_m\| \le \langle u_m, w_m \rangle", bounds=0.5)


def _heights(parts: cp.Expression) -> cp.Expression:
    """Each instant has three parts: the envelope's real and imaginary ones, and the rise from a peak's moving."""
    return cp.norm(cp.reshape(parts, (parts.size // 3, 3), order="C"), axis=1)


def antenna_limit(sub: Formulation, *, antenna_bound: Parameter) -> None:
    sub.require("antenna_power", cp.norm(sub.transmit, axis=1) <= antenna_bound, r"\|w_m\| \le b_m", bounds=0.5)


def tone_mask(sub: Formulation, *, tone_bound: Parameter) -> None:
    by_tone = cp.reshape(sub.transmit, (2 * sub.antennas, sub.tones), order="C")
    sub.require("tone_power", cp.norm(by_tone, axis=0) <= tone_bound, r"\|w_{:n}\| \le b_n", bounds=0.5)
