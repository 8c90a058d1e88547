"""Which figure leads every summary, table and picture: the one that follows what the problem maximises."""

from dataclasses import dataclass

from ..physics.harvesters.paper import FourthOrder
from ..problem.problem import Problem
from .quantities import percent, si, significant


@dataclass(frozen=True)
class Headline:
    """A figure of a result that ranks waveforms as the objective does, and the figures that belong next to it."""

    figure: str
    label: str
    unit: str
    beside: tuple[str, ...]

    def text(self, value: float, digits: int = 4) -> str:
        """A value of the figure, with its unit."""
        if self.unit:
            return si(value, self.unit, digits)
        return percent(value, digits) if self.figure == "efficiency" else significant(value, digits)

    @property
    def objective(self) -> str:
        """What the amperes of `objective_value` are called."""
        if self.unit == "A":
            return self.label
        if "z_dc" in self.beside:
            return "z_DC"
        return "stored current" if "stored_power" in (self.figure, *self.beside) else "load current"


def headline(problem: Problem) -> Headline:
    """z_DC for the paper's harvester, and what the load gets for any other, unless an efficiency is maximised."""
    paper = type(problem.harvester).objective is FourthOrder.objective
    managed = getattr(problem.harvester, "manager", None)
    kept = "stored_power" if managed else "dc_power"
    if problem.maximise == "efficiency" and paper:
        return Headline("pte", "the paper's PTE", "", ("z_dc", "supply_power"))
    if problem.maximise == "efficiency":
        return Headline("efficiency", "efficiency", "", (kept, "supply_power"))
    if paper:
        return Headline("z_dc", "z_DC", "A", ())
    if problem.receivers == 1 and managed:
        return Headline("stored_power", "stored power", "W", ("start_margin_db", "dc_voltage"))
    # The power rises with the current both in a resistor and in a store, whose voltage is fixed.
    power = Headline("dc_power", "DC power", "W", ("dc_voltage",))
    if problem.receivers == 1:
        return power
    if "load" in getattr(problem.harvester, "tune", ()):
        # Each waveform then has its own load, and a smaller one would win on current alone.
        least = Headline("least_dc_power", "least DC power", "W", ("dc_power", "dc_voltage"))
        return least if problem.objective == "min" else power
    # Over several receivers, the sum of the powers can fall while the sum or the least of the currents rises.
    which = "least" if problem.objective == "min" else "weighted" if problem.priorities else "total"
    return Headline("objective_value", f"{which} current", "A", (kept, "dc_voltage"))
