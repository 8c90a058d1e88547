"""The terms of the subproblems. Weights are divided by the norm of the iterate's, and the objective by its value.

In the formulas w is `transmit`, x is `input`, d is `step`, s is `slack` and p is `supply`.
"""

import cvxpy as cp
from cvxpy import Parameter

from .formulation import Formulation, inner


def tangent(sub: Formulation, *, intercept: Parameter, gradient: Parameter) -> None:
    """The tangent of the objective. It lies below z_DC, which is convex."""
    sub.reward("tangent", intercept + inner(gradient, sub.transmit), r"z_0 + \langle g, w \rangle")


def weakest_tangent(sub: Formulation, *, intercept: Parameter, gradient: Parameter) -> None:
    """The lowest of the receivers' tangents."""
    weakest = cp.Variable(name="weakest")
    tangents = intercept + gradient @ cp.vec(sub.transmit, order="C")
    sub.reward("weakest", weakest, r"\tau")
    sub.require("tangents", weakest <= tangents, r"\tau \le z_{0,k} + \langle g_k, w \rangle")


def trust_region(sub: Formulation, *, radius: Parameter) -> None:
    if sub.stretched is None:
        sub.require("trust_region", cp.norm(cp.vec(sub.step, order="C")) <= radius, r"\|d\| \le \Delta")
    else:
        length = cp.norm(cp.vec(cp.hstack([sub.step, sub.stretched]), order="C"))
        sub.require("trust_region", length <= radius, r"\|(d, S d)\| \le \Delta")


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
    sub.moved = moved
    formula = "w = w_0 + d" if jacobian is None else "w_m = w_{0,m} + J_m d_m"
    if penalty is not None:
        moved, formula = moved + _slack(sub, "slack", moved.shape, penalty, "s"), f"{formula} + s"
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
    sub.input = cp.Variable(input_now.shape, name="input")
    moved = input_now + (sub.step if basis is None else sub.each(basis, sub.step))
    formula = "x = x_0 + d" if basis is None else "x_m = x_{0,m} + B_m d_m"
    if input_penalty is not None:
        moved, formula = moved + _slack(sub, "input_slack", moved.shape, input_penalty, "s_x"), f"{formula} + s_x"
    sub.require("drive", sub.input == moved, formula)
    used = cp.sum_squares(input_level * sub.input)
    sub.require("input_power", used <= 1, r"\|\ell_{\mathrm{in}}\, x\|^2 \le 1", bounds=1)


def implied_drive(
    sub: Formulation, *, input_now: Parameter, basis: Parameter, stretch: Parameter | None = None
) -> None:
    """Model I's input weights when the step is one of the transmit weights. The solver never sees them.

    Where the amplifier saturates, a short step needs a long one of the input. The trust region counts that `stretch`.
    """
    sub.stretched = None if stretch is None else sub.each(stretch, sub.step)
    sub.input = input_now + sub.each(basis, sub.step)


def _slack(sub: Formulation, name: str, shape: tuple[int, ...], penalty: Parameter, symbol: str) -> cp.Variable:
    slack = cp.Variable(shape, name=name)
    sub.reward(f"{name}_penalty", -cp.norm(penalty * cp.vec(slack, order="C")), rf"-\rho \|{symbol}\|")
    return slack


def amplifier_curvature(sub: Formulation, *, curvature: Parameter) -> None:
    """What Model I's linearisation leaves out: the convexified Hessian of the Lagrangian, as its factor."""
    sub.reward("amplifier_curvature", -cp.sum_squares(sub.each(curvature, sub.step)), r"-\sum_m \|C_m d_m\|^2")


def saturation(sub: Formulation, *, peaks_now: Parameter, peak_rows: Parameter, ceiling: Parameter) -> None:
    """Model II's envelope stays below saturation at its highest instants."""
    heights = sub.heights(peaks_now + sub.each(peak_rows, sub.step))
    sub.require("saturation", heights <= ceiling, r"\|e_{mi} + E_{mi} d_m\| \le a_m", bounds=0.5)


def spill(sub: Formulation, *, spill_now: Parameter, spill_rows: Parameter, spill_penalty: Parameter) -> None:
    """The norm of what Model I's filter removes, through the linearised amplifier."""
    sub.spill, sub.spill_slack = cp.Variable(name="spill"), cp.Variable(name="spill_slack", nonneg=True)
    removed = cp.norm(cp.vec(spill_now + sub.each(spill_rows, sub.step), order="C"))
    sub.reward("spill_penalty", -spill_penalty * sub.spill_slack, r"-\rho\, s_r")
    sub.require("spill", removed <= sub.spill + sub.spill_slack, r"\|r_0 + R d\| \le r + s_r")


def supply(
    sub: Formulation,
    *,
    supply_now: Parameter,
    amplitudes_now: Parameter,
    amplitude_rows: Parameter,
    drive_slope: Parameter,
    drive_factor: Parameter,
) -> None:
    """What the signal draws, over the iterate's: a cone for each amplifier's mean amplitude, and the input power."""
    sub.supply = cp.Variable(name="supply")
    amplifiers = cp.sum(cp.norm(amplitudes_now + sub.each(amplitude_rows, sub.step), axis=1))
    curved = sub.each(drive_factor, sub.step) if drive_factor.ndim else drive_factor * sub.step
    drawn = supply_now + amplifiers + inner(drive_slope, sub.step) + cp.sum_squares(curved)
    formula = r"p_s + \sum_m \|a_m + A_m d_m\| + \langle e, d \rangle + \|K d\|^2 \le p"
    sub.require("supply", drawn <= sub.supply, formula)


def supply_cost(sub: Formulation, *, supply_price: Parameter, supply_credit: Parameter) -> None:
    """The supply at its price. For an efficiency that is the iterate's own, as in Dinkelbach's method."""
    sub.reward("supply_cost", supply_credit - supply_price * sub.supply, r"c_0 - c_p\, p")


def transmit_cost(sub: Formulation, *, transmit_price: Parameter) -> None:
    """The transmit power at its price."""
    level = cp.Variable(name="transmit_used")
    sub.require("transmit_used", cp.sum_squares(sub.moved) <= level, r"\|w\|^2 \le t")
    sub.reward("transmit_cost", -transmit_price * level, r"-c_t\, t")
