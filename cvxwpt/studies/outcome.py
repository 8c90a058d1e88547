"""A study's rows, and what is made of them."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import units
from ..errors import ProblemError, choose, count, unknown, warn
from ..files.atomic import PathLike
from ..files.pictures import save_figure
from ..files.problems.keys import unit_of
from ..physics.values import Array
from ..report.board import PARTS as BOARD_PARTS
from ..report.quantities import si, significant, tally
from ..report.record import FIGURES
from .folder import read_folder
from .plan import Plan
from .statistics import mean_interval, ratio_interval
from .sweep import PARTS, cell
from .table import columns, record
from .task import FINISHED, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..api.result import Result


class Study:
    """The designs of a sweep, as `study` and `load_study` return them."""

    def __init__(self, plan: Plan, rows: dict[int, Row]) -> None:
        self._plan, self._rows = plan, rows
        self._table: pd.DataFrame | None = None

    @property
    def table(self) -> pd.DataFrame:
        """One row for each design: method, realization, the swept keys in SI units, status, and a Result's figures.

        A column that you add to it is kept, and `summary` and `plot` take it like a figure.
        """
        order = sorted(self._rows)
        records = (record(self._plan, self._rows[index]) for index in order)
        plain = pd.DataFrame(records, index=pd.Index(order, name="row", dtype=int), columns=columns(self._plan))
        # An edited table is left to its user, so that no edit changes the study's own numbers.
        if self._table is None or not plain.equals(pd.DataFrame(self._table).reindex(columns=plain.columns)):
            added = {name: self._table[name] for name in self._added} if self._table is not None else {}
            units = {name: self._unit(name) for name in self._plan.figures}
            self._table = _readable(plain.assign(**added), units, self._plan)
        return self._table

    @property
    def statuses(self) -> dict[str, int]:
        """How many designs have each status. "failed" ones gave no waveform, and "missing" ones have not run yet."""
        missing = len(self._plan) - len(self._rows)
        return dict(Counter(row.status for row in self._rows.values()) + Counter(missing=missing))

    def summary(
        self, figure: str | None = None, *, relative_to: Mapping[str, Any] | None = None, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The `mean` of a figure over the draws, from `low` to `high`, for each point and method.

        The default figure is z_DC, or the efficiency where that is maximised.

        `draws` counts the rows in the mean, of which some may be `unconverged` or `infeasible`. `failed` rows have no
        figures; they are counted beside it, with a warning. `relative_to`, such as {"method": "no-hpa"} or
        {"band.tones": 4}, gives each mean's ratio to that one instead, with the interval of paired draws.
        """
        plan = self._plan
        if not 0 < units.number("confidence", confidence) < 1:
            raise ProblemError(f"confidence: {confidence} is not between 0 and 1; write 0.95 for 95%")
        usual = plan.headline.figure if plan.headline.figure in ("pte", "efficiency") else "z_dc"
        figure = choose("figure", usual if figure is None else figure, self._figures)
        values = self._values(figure)
        if relative_to is None:
            mean, margin, draws = mean_interval(values, confidence)
        else:
            mean, margin, draws = ratio_interval(values, values[self._baseline(relative_to)], confidence)
        if failed := self.statuses.get("failed"):
            message = f"{failed} of {len(plan)} designs failed and are in no mean; see `failed`, and the table's notes"
            warn(message, stacklevel=2)
        counts = {
            "unconverged": self._grid(lambda row: row.status not in (*FINISHED, "failed"), 0),
            "infeasible": self._grid(lambda row: row.status != "failed" and not row.feasible, 0),
            "failed": self._grid(lambda row: row.status == "failed", 0),
        }
        found = {"mean": mean, "low": mean - margin, "high": mean + margin, "draws": draws}
        found |= {name: flags.sum(0) for name, flags in counts.items()}
        keys = pd.DataFrame([point.cells | {"method": method} for point in plan.points for method in plan.methods])
        table = keys.assign(**{name: column.ravel() for name, column in found.items()})
        return _readable(table, dict.fromkeys(("mean", "low", "high"), "" if relative_to else self._unit(figure)), plan)

    def result(self, row: int) -> "Result":
        """The Result of a row of `table`, with its waveform. It is designed again, from the same draw."""
        index = count("row", row, least=0, most=len(self._plan) - 1)
        result = self._plan.task(index).result()
        recorded = self._rows[index].figures.get("z_dc") if index in self._rows else None
        if recorded is not None and not math.isclose(result.z_dc, recorded, rel_tol=1e-6):
            message = f"row {index} has z_dc = {recorded:.7g}, but this installation designs {result.z_dc:.7g}"
            warn(message, stacklevel=2)
        return result

    def plot(
        self,
        path: PathLike | None = None,
        *,
        y: str | None = None,
        x: str | None = None,
        relative_to: Mapping[str, Any] | None = None,
        unit: str | None = None,
    ) -> "Figure":
        """Draw the means of the figure `y` with 95% intervals, and save the picture if `path` is given.

        `y` is by default what the designs maximised. `unit` states its unit, as for a column that you added.
        `x` is a swept key, by default the one with the most values; the other keys make panels. It may also be a
        figure: x="dc_power_0", y="dc_power_1" shows the trade-off between two receivers. `relative_to` is as for
        `summary`.
        """
        from ..report.study import Layout, draw

        plan, keys = self._plan, [key for axis in self._plan.axes for key in axis.cells]
        x = None if x is None else choose("x", x, [*keys, *self._figures])
        y = choose("y", plan.headline.figure if y is None else y, self._figures)
        across = self.summary(x) if x in self._figures else None
        known = {name: self._unit(name) for name in (*keys, *plan.figures)} | ({} if unit is None else {y: unit})
        layout = Layout(plan.axes, plan.methods, plan.realizations, known)
        return save_figure(draw(layout, self.summary(y, relative_to=relative_to), y, x, across, relative_to), path)

    def __repr__(self) -> str:
        plan = self._plan
        sizes = f"{len(plan.points)} points × {len(plan.methods)} methods × {plan.realizations} realizations"
        return f"<Study of {sizes}: {tally(self.statuses)}>"

    @property
    def _added(self) -> list[str]:
        """The columns that the user added to the table."""
        if self._table is None:
            return []
        own = columns(self._plan)
        return [name for name in self._table if isinstance(name, str) and name not in own]

    @property
    def _figures(self) -> list[str]:
        return [*self._plan.figures, *self._added]

    def _unit(self, name: str) -> str:
        """The SI unit of a figure or a swept key."""
        maximises_z_dc = name == "objective_value" and self._plan.headline.figure == "z_dc"
        if name.startswith("z_dc") or name == "bound" or maximises_z_dc:
            return self._plan.z_dc_unit
        figure = re.sub(r"_\d+$", "", name)  # as that of one receiver
        return "dB" if name.endswith("_db") else (FIGURES | BOARD_PARTS).get(figure) or unit_of(name)

    def _values(self, figure: str) -> Array:
        """A figure or an added column for every row, shaped as the plan."""
        if figure in self._plan.figures:
            return self._grid(lambda row: row.figure(figure), math.nan)
        column = self.table[figure]
        if not pd.api.types.is_numeric_dtype(column):
            raise ProblemError(f'figure: the column "{figure}" does not hold numbers')
        return column.reindex(range(len(self._plan))).to_numpy(float, na_value=np.nan).reshape(self._plan.shape)

    def _grid(self, read: Any, absent: float) -> Array:
        """`read(row)` for every row, shaped as the plan."""
        grid = np.full(len(self._plan), absent)
        grid[list(self._rows)] = [read(row) for row in self._rows.values()]
        return grid.reshape(self._plan.shape)

    def _baseline(self, relative_to: Mapping[str, Any]) -> tuple[slice, ...]:
        """The part of a grid that has the given values."""
        if not isinstance(relative_to, Mapping) or not relative_to:
            raise ProblemError(f'relative_to: {relative_to!r} names no key; write it as {{"method": "no-hpa"}}')
        axes: list[dict[str, Any]] = [*(axis.cells for axis in self._plan.axes), {"method": list(self._plan.methods)}]
        for key in relative_to.keys() - {key for axis in axes for key in axis}:
            raise unknown("relative_to", key, (key for axis in axes for key in axis))
        if "method" in relative_to:
            names = (name for name, own in self._plan.own.items() if own.function is relative_to["method"])
            method = choose("relative_to", next(names, relative_to["method"]), self._plan.methods)
            relative_to = {**relative_to, "method": method}
        chosen = [slice(None)]
        for axis in axes:
            wanted = {
                key: value if key in PARTS else cell(key, value) for key, value in relative_to.items() if key in axis
            }
            steps = range(len(next(iter(axis.values()))))
            found = [step for step in steps if all(_same(axis[key][step], wanted[key]) for key in wanted)]
            if wanted and len(found) != 1:
                raise ProblemError(f"relative_to: {wanted} is at {len(found)} places of {axis}; name exactly one")
            chosen.append(slice(found[0], found[0] + 1) if wanted else slice(None))
        return tuple(chosen)


def plan_of(study: Study) -> Plan:
    """What a study sweeps, for the package's own use."""
    return study._plan


def _readable(table: pd.DataFrame, units: Mapping[str, str], plan: Plan) -> pd.DataFrame:
    """Figures are displayed with their `units`, and swept values as the user wrote them."""
    from ..report.frames import readable

    writers: dict[str, Any] = {
        name: partial(si, unit=unit) if unit not in ("", "dB") else significant for name, unit in units.items()
    }
    for axis in plan.axes:
        writers |= {key: dict(zip(cells, axis.labels[key], strict=True)).get for key, cells in axis.cells.items()}
    return readable(table, writers)


def _same(first: Any, second: Any) -> bool:
    return math.isclose(first, second) if isinstance(first, Real) and isinstance(second, Real) else first == second


def load_study(folder: PathLike) -> Study:
    """The study in a folder, finished or not."""
    return Study(*read_folder(folder))
