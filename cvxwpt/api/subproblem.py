"""One iteration's convex problem, for a person to read, edit, solve again or export."""

import json
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from ..convex.formulation import Formulation, Recipe, largest_dual
from ..convex.solvers import attempts, check_solver
from ..convex.solving import quietly
from ..convex.user import Weights
from ..errors import ProblemError
from ..files.atomic import PathLike, replacing
from ..physics.amplifiers.derivatives import unstacked
from ..physics.values import Array
from ..problem.options import Options
from ..scp.model import Point


class Subproblem:
    """A copy of one row's subproblem. Nothing done to it changes the result that it came from.

    Attributes:
        problem: The `cvxpy.Problem`, with the Parameter values that it had.
        variables, parameters, constraints: Its parts by name.
        v: `v.transmit`, and for Model I `v.input`, as complex expressions in volts, to write constraints on.
        unit: The amperes that an objective value of 1 stands for.
        row: Its row of the history, where `value` is the optimal value that was found.
    """

    def __init__(self, recipe: Recipe, index: int, row: Mapping[str, Any], point: Point, options: Options) -> None:
        sub = self._formulation = Formulation(recipe)
        self.index, self.row, self.unit, self._options = index, dict(row), point.objective, options
        self.problem = sub.problem
        self.variables = {variable.name(): variable for variable in sub.problem.variables()}
        self.parameters, self.constraints = dict(sub.parameters), dict(sub.constraints)
        self._volts = float(np.linalg.norm(point.transmit))
        drive = {} if sub.input is None else {"input": float(np.linalg.norm(point.weights)) * sub.input}
        self.v = Weights(transmit=self._volts * sub.transmit, **drive)

    def solve(self, solver: str | None = None, **settings: Any) -> float:
        """Solve `problem`, by default with the design's solver and settings, and return its optimal value."""
        name = self._options.solver if solver is None else str(solver).upper()
        same = name == self._options.solver
        check_solver(name, settings)
        ladder = attempts(name, (dict(self._options.solver_options) if same else {}) | settings)
        chosen = ladder[self.row["retry"] if name == self.row["solver"] else 0]
        with quietly():  # `problem.status` says whether it was accurate
            return float(self.problem.solve(solver=name, warm_start=False, ignore_dpp=True, **chosen))

    @property
    def transmit_weights(self) -> Array:
        """The solution's transmit weights in volts, (antennas, tones). Solves the problem if it has not been."""
        self._solve_once()
        if self._formulation.transmit.value is None:
            raise ProblemError(f"subproblem: it has no solution; its status is {self.problem.status}")
        return self._volts * unstacked(self._formulation.transmit.value)

    @property
    def duals(self) -> dict[str, Any]:
        """Each constraint's dual value, by name. Solves the problem if it has not been."""
        self._solve_once()
        return {name: constraint.dual_value for name, constraint in self.constraints.items()}

    def _solve_once(self) -> None:
        if self.problem.status is None:
            try:
                self.solve()
            except cp.SolverError:
                return  # the duals stay None

    def conic_data(self) -> dict[str, Any]:
        """The standard form: minimise cᵀx + offset subject to b - Ax ∈ K, which is minus `problem`'s objective.

        `A` is sparse. `cones` gives K's parts in order, with SCS's keys: "z" zeros, "l" non-negative rows, "q" sizes
        of second-order cones, "s" orders of semidefinite ones, "ep" exponential ones and "p" exponents of power ones.
        """
        with quietly():
            data = self.problem.get_problem_data("SCS", ignore_dpp=True, solver_opts={"use_quad_obj": False})[0]
        dims = data["dims"]
        cones = {"z": dims.zero, "l": dims.nonneg, "q": dims.soc, "s": dims.psd, "ep": dims.exp, "p": dims.p3d}
        offset = float(data[cp.settings.PARAM_PROB].apply_parameters()[1])
        plain = {key: np.asarray(value).tolist() for key, value in cones.items()}
        return {"c": data["c"], "offset": offset, "A": data["A"].tocsc(), "b": data["b"], "cones": plain}

    def export(self, path: PathLike) -> None:
        """Write `conic_data` as JSON, with `A` as zero-based triplets."""
        data = self.conic_data()
        a = data["A"].tocoo()
        triplets = {"shape": a.shape, "rows": a.row.tolist(), "columns": a.col.tolist(), "values": a.data.tolist()}
        content = {"format": 1} | data | {"c": data["c"].tolist(), "b": data["b"].tolist(), "A": triplets}
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(content), encoding="utf-8")

    def _cones(self) -> str:
        cones = self.conic_data()["cones"]
        sizes, counts = np.unique(cones["q"], return_counts=True)
        parts = [f"{cones['z']} zero", f"{cones['l']} non-negative"]
        parts.append("second-order " + ", ".join(f"{n} of size {size}" for size, n in zip(sizes, counts, strict=True)))
        others = {"power": len(cones["p"]), "exponential": cones["ep"], "semidefinite": len(cones["s"])}
        return "; ".join(parts + [f"{n} {kind}" for kind, n in others.items() if n])

    def __repr__(self) -> str:
        self._solve_once()
        sub = self._formulation
        lines = [
            f"Subproblem {self.index}: value {self.row['value']:.9g} ({self.row['status']}, {self.row['solver']}), "
            f"in units of {self.unit:.6e} A",
            "maximise the sum of",
            *(f"  {name:<21}{_plain(sub.formulas[name])}" for name in sub.rewards),
            f"{'subject to':<69}{'rows':>6}  largest dual",
        ]
        for name, constraint in self.constraints.items():
            formula = _plain(sub.formulas[name])
            lines.append(f"  {name:<21}{formula:<46}{constraint.size:>6}  {largest_dual(constraint):.3g}")
        for title, leaves in ("variables", self.variables), ("parameters", self.parameters):
            lines += [title, *(f"  {name:<21}{_described(leaf)}" for name, leaf in leaves.items())]
        return "\n".join([*lines, f"cones: {self._cones()}"])

    def latex(self) -> str:
        """The problem as typeset mathematics, with each line's name and largest dual."""
        self._solve_once()
        sub = self._formulation
        objective = " + ".join(sub.formulas[name] for name in sub.rewards).replace("+ -", "- ")
        lines = [rf"\text{{maximise}} & {objective} & & \text{{dual}}"]
        for index, (name, constraint) in enumerate(self.constraints.items()):
            lead, label = "" if index else r"\text{subject to}", name.replace("_", r"\_")
            dual = rf"\text{{{largest_dual(constraint):.3g}}}"
            lines.append(rf"{lead} & {sub.formulas[name]} & \mathtt{{{label}}} & {dual}")
        return "\\begin{array}{llll}\n" + " \\\\\n".join(lines) + "\n\\end{array}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


_SYMBOLS = {
    r"\langle ": "⟨",
    r" \rangle": "⟩",
    r"\|": "‖",
    r"\le": "≤",
    r"\sum": "Σ",
    r"\Delta": "Δ",
    r"\rho": "ρ",
    r"\tau": "τ",
    r"\beta": "β",
    r"\omega": "ω",
    r"\sigma": "σ",
    r"\ell": "ℓ",
    "^2": "²",
    r"\,": "",
    r"\mathrm": "",
    r"\text": "",
    "^{": "^(",
    "+1)}": "+1))",
    "{": "",
    "}": "",
}


def _plain(formula: str) -> str:
    for command, symbol in _SYMBOLS.items():
        formula = formula.replace(command, symbol)
    return formula


def _described(leaf: Any) -> str:
    if leaf.shape:
        return " × ".join(map(str, leaf.shape))
    return "scalar" if leaf.value is None else f"{float(leaf.value):.6g}"
