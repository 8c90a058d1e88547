"""What a solver can do, and the settings that it is run with."""

from functools import cache
from importlib import import_module
from typing import Any

import cvxpy as cp
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC, SOLVER_MAP_QP

from ..errors import ProblemError, unknown
from .solving import quietly

_QOCO_REGULARISERS = ("kkt_static_reg_P", "kkt_static_reg_A", "kkt_static_reg_G")
# The first attempt's settings, then those of each retry. Any other solver runs once, with its own defaults.
_ATTEMPTS: dict[str, list[dict[str, Any]]] = {
    "CLARABEL": [
        {"max_step_fraction": 0.95, "max_threads": 1},
        {"max_step_fraction": 0.8, "max_threads": 1, "tol_gap_abs": 3e-8, "tol_feas": 1e-7},
        {
            "max_step_fraction": 0.9,
            "max_threads": 1,
            "tol_gap_abs": 3e-7,
            "tol_feas": 1e-6,
            "equilibrate_enable": False,
        },
    ],
    "SCS": [
        {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 5000},
        {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 20_000, "acceleration_lookback": 0},
        {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 100_000, "normalize": False},
    ],
    "ECOS": [{}, {"abstol": 1e-7, "reltol": 1e-7, "feastol": 1e-7}, {"abstol": 1e-6, "reltol": 1e-6, "feastol": 1e-6}],
    "QOCO": [
        {"abstol": 1e-8, "reltol": 1e-8},
        {"abstol": 1e-7, "reltol": 1e-7, "ruiz_iters": 10} | dict.fromkeys(_QOCO_REGULARISERS, 1e-7),
        {"abstol": 1e-6, "reltol": 1e-6, "max_ir_iters": 20} | dict.fromkeys(_QOCO_REGULARISERS, 1e-6),
    ],
}
_SET_HERE = ("solver", "warm_start", "ignore_dpp", "method")


def attempts(solver: str, options: dict[str, Any]) -> list[dict[str, Any]]:
    """The settings of the first attempt and of each retry. The user's `options` hold in all of them."""
    return [settings | options for settings in _ATTEMPTS.get(solver, [{}])]


@cache
def capable(cone: type = cp.SOC) -> tuple[str, ...]:
    """The installed solvers that take this kind of cone."""
    return tuple(name for name in cp.installed_solvers() if _takes(name, cone))


def _takes(solver: str, cone: type) -> bool:
    return solver in SOLVER_MAP_CONIC and cone in SOLVER_MAP_CONIC[solver].SUPPORTED_CONSTRAINTS


def check_solver(solver: str, options: dict[str, Any]) -> None:
    """Refuse a solver that is unknown, missing or unsuitable, or settings that it does not have."""
    working = f"These would work here: {', '.join(capable())}"
    if solver not in SOLVER_MAP_CONIC | SOLVER_MAP_QP and solver not in cp.installed_solvers():
        raise unknown("solver", solver, capable())
    if not _takes(solver, cp.SOC):
        raise ProblemError(f"solver: {solver} takes no second-order cones, which the power budgets need. {working}")
    if solver not in capable():
        package = "'cvxwpt[solvers]'" if solver in _ATTEMPTS else "its Python package"
        raise ProblemError(f"solver: {solver} is not installed; install {package} with pip. {working}")
    if options:
        _check_options(solver, options)


def _check_options(solver: str, options: dict[str, Any]) -> None:
    """Try the settings on a small problem, so that a slip is not taken for a failure of the solver."""
    names = _setting_names(solver)
    for name, value in options.items():
        if name in _SET_HERE:
            raise ProblemError(f'solver_options: "{name}" is set by cvxwpt itself; remove it')
        if solver == "QOCO" and name not in names:  # it would ignore the name
            raise unknown(f"solver_options of {solver}", name, names)
        x = cp.Variable(2)
        try:
            with quietly():
                cp.Problem(cp.Maximize(x[0]), [cp.norm(x) <= 1]).solve(solver=solver, **{name: value})
        except cp.SolverError:
            pass
        except Exception as error:
            if names and name not in names:
                raise unknown(f"solver_options of {solver}", name, names) from None
            raise ProblemError(f"solver_options: {solver} refuses {name}={value!r} ({error})") from None


def _setting_names(solver: str) -> list[str]:
    if solver == "CLARABEL":
        names = dir(import_module("clarabel").DefaultSettings())
    elif solver == "QOCO":
        names = dir(import_module("qoco").QOCO().ext.QOCOSettings)
    elif solver == "SCS":
        names = ["max_iters", "eps", "eps_abs", "eps_rel", "alpha", "scale", "normalize", "acceleration_lookback"]
    elif solver == "ECOS":
        names = ["max_iters", "abstol", "reltol", "feastol", "abstol_inacc", "reltol_inacc", "feastol_inacc"]
    else:
        names = []
    return [name for name in names if not name.startswith("_") and name != "default"]
