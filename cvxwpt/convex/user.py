"""The user's own CVXPY constraints."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import Parameter

from ..errors import ProblemError
from ..physics.amplifiers.derivatives import stacked
from ..physics.values import Array
from .formulation import Formulation


class Weights:
    """What a constraint is written on: complex CVXPY expressions in volts, (antennas, tones)."""

    def __init__(self, **parts: cp.Expression) -> None:
        """`parts` are the real parts of each kind of weights, then the imaginary ones."""
        self._weights = {}
        for name, both in parts.items():
            tones = both.shape[1] // 2
            self._weights[name] = both[:, :tones] + 1j * both[:, tones:]

    @property
    def transmit(self) -> cp.Expression:
        """The weights that the antennas send."""
        return self._weights["transmit"]

    @property
    def input(self) -> cp.Expression:
        """The weights that drive the amplifier; Model I only."""
        if "input" not in self._weights:
            raise ProblemError("constraints: only model-i has the variable v.input; constrain v.transmit instead")
        return self._weights["input"]


class UserConstraints:
    """The constraints that `function` gives. It is called once, on variables of the typical sizes `volts`."""

    def __init__(self, function: Callable[[Weights], Any], shape: tuple[int, int], **volts: float) -> None:
        self.volts = volts
        self.variables = {name: cp.Variable((shape[0], 2 * shape[1]), name=f"user_{name}") for name in volts}
        try:
            given = function(Weights(**{name: volts[name] * self.variables[name] for name in volts}))
        except ProblemError:
            raise
        except Exception as error:
            raise ProblemError(
                f"constraints: the function raised {error!r}. Its argument has v.transmit (and for model-i v.input), "
                f"complex CVXPY expressions of shape {shape}"
            ) from error
        if isinstance(given, cp.Constraint):
            given = [given]
        if not np.iterable(given):
            raise ProblemError(f"constraints: the function returned {given!r}, not a list of CVXPY constraints")
        self.named = {f"constraints[{index}]": each for index, each in enumerate(given)}
        for name, constraint in self.named.items():
            _check(name, constraint)

    def violation(self, **weights: Array) -> float:
        """The worst violation by these weights in volts, relative to the size of the constraint's sides."""
        for name, variable in self.variables.items():
            variable.save_value(stacked(weights[name]) / self.volts[name])
        worst, floor = 0.0, min(1.0, *self.volts.values())
        for constraint in self.named.values():
            with np.errstate(all="ignore"):
                sides = [side.value for side in constraint.args]
                if any(side is None for side in sides):  # the user's own variables, before the first solve
                    return np.inf
                size = max(floor, *(np.abs(side).max() for side in sides))
                worst = max(worst, np.nan_to_num(np.max(constraint.violation()) / size, nan=np.inf))
        return float(worst)


def _check(name: str, constraint: Any) -> None:
    if not isinstance(constraint, cp.Constraint):
        raise ProblemError(f"{name}: this {type(constraint).__name__} is not a CVXPY constraint")
    if not constraint.is_dcp():
        raise ProblemError(
            f"{name}: `{_short(constraint)}` is not convex by CVXPY's rules (DCP). Bound a convex expression from "
            "above, or a concave one from below, as in cp.abs(v.transmit) <= 1 or cp.real(v.transmit) >= 0"
        )
    if any(each.attributes["integer"] or each.attributes["boolean"] for each in constraint.variables()):
        raise ProblemError(f"{name}: `{_short(constraint)}` has integer variables, so it is not convex")
    for parameter in constraint.parameters():
        if parameter.value is None:
            raise ProblemError(f"{name}: its Parameter {parameter.name()} has no value")


def _short(constraint: Any) -> str:
    text = " ".join(str(constraint).split())
    return text if len(text) <= 200 else f"{text[:140]} … {text[-50:]}"


def user_constraints(sub: Formulation, user: UserConstraints, *, user_scale: Parameter) -> None:
    """The user's constraints, on variables that keep their unit while the subproblem's follow the iterate."""
    for index, (name, variable) in enumerate(user.variables.items()):
        link = user_scale[index] * variable == getattr(sub, name)
        sub.require(f"user_{name}", link, rf"\sigma\, v_{{\mathrm{{{name}}}}} = {'x' if index else 'w'}")
    for name, constraint in user.named.items():
        sub.require(name, constraint, r"\text{your constraint on } v", bounds=np.nan)
