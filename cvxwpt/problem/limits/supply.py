"""The limit on the power that the transmitter draws."""

import math
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError
from ...physics.amplifiers.supply import per_volt
from ...physics.values import Array
from .base import LARGEST_BOUND, Around, Limit, Rows, Sent, Site


class SupplyPower(Limit):
    """What the amplifiers draw, plus the input power. Above the quiescent power it grows about as an amplitude does."""

    key = "supply_power"
    unit = staticmethod(units.power)
    reads = ("supply",)
    scales = as_budget = scales_formulas = symmetric = True

    def __init__(self, value: Any, site: Site) -> None:
        super().__init__(value, site)
        self.idle = site.antennas * site.supply.quiescent_power
        if value <= self.idle:
            raise ProblemError(
                f"limits.supply_power: {value:g} W leaves nothing to send, since the amplifiers draw {self.idle:g} W "
                f"without a signal ({site.antennas} × supply.quiescent_power); raise the limit"
            )
        self.per_volt = per_volt(site.supply, site.amplifier.saturation)
        self.most_power = self.proved_power(0, site.amplifier.saturation)
        self.bound = math.sqrt(2 * min(self.most_power, site.most_power))  # about the norm of what is sent

    def amplitudes(self, sent: Sent) -> tuple[Array, Array]:
        return self.bound * (sent.supply - self.idle) / (self.value - self.idle), np.asarray(self.bound)

    def excess(self, sent: Sent) -> float:
        return math.sqrt(sent.supply / self.value) - 1

    def add_term(self, recipe: Any, around: Around) -> None:
        idle, room = self.idle / around.supply, (self.value - self.idle) / around.supply
        recipe.add(self.term, supply_idle=idle, supply_bound=idle + min(room, LARGEST_BOUND))

    @staticmethod
    def term(sub: Any, *, supply_idle: Any, supply_bound: Any) -> None:
        sub.require("supply_power", supply_idle + sub.supply <= supply_bound, r"p_q + p \le b_p", bounds=1)

    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        (found, bound), per_watt = self.amplitudes(sent), self.bound / (self.value - self.idle)
        return Rows((found - bound)[:, None], lambda weights: Sent(0.0, supply=per_watt * weights[:, 0]), room=bound)

    def gradients(self, around: Around) -> list[Array]:
        return []  # the model adds that of the supply

    def proved_power(self, slack: float, top: float) -> float:
        """It follows from E|v|² ≤ top·E|v|. Class A draws the same for every output, and so caps none."""
        return top / 2 * ((1 + slack) * self.value - self.idle) / self.per_volt if self.per_volt else math.inf
