"""The way from the antennas to DC, as the package's own modules use it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..physics.harvesters.base import Harvester
from ..physics.signals import Band
from ..physics.values import Array
from .limits.base import Limit


@dataclass(frozen=True, eq=False)
class Link:
    """A problem's channel, receivers, harvester and limits. Transmit weights are volts, (..., antennas, tones)."""

    gains: Array  # (receivers, antennas, tones)
    priorities: Array  # each receiver's weight in the sum
    weakest: bool  # whether the least of several receivers counts, and not their sum
    harvester: Harvester
    band: Band
    limits: tuple[Limit, ...]
    power_unit: str  # "dBm", "dBW" or "W": how the user wrote the transmit budget, for tables and pictures

    @cached_property
    def allowed(self) -> Array:
        """False for the weights that a limit of zero silences, (antennas, tones)."""
        allowed = np.ones(self.gains.shape[1:], bool)
        for limit in self.limits:
            allowed &= limit.allowed
        return allowed

    @cached_property
    def usable_gains(self) -> Array:
        """The gains, with zero where nothing may be sent."""
        return self.gains * self.allowed

    def received(self, transmit: Array) -> Array:
        """The tones at each receiver, (..., receivers, tones)."""
        return (self.gains * transmit[..., None, :, :]).sum(-2)

    def combine(self, per_receiver: Array) -> Array:
        """The objective's sum or minimum over the last axis."""
        return per_receiver.min(-1) if self.weakest else per_receiver @ self.priorities

    def scores(self, transmit: Array) -> tuple[Array, Array]:
        """What the optimiser climbs at each receiver (..., receivers), and its gradient by the received tones."""
        return self.harvester.score(self.received(transmit), self.band)

    def objective(self, transmit: Array) -> float:
        """The amperes that a design maximises."""
        return float(self.combine(self.harvester.objective(self.received(transmit), self.band)[0]))

    def z_dc(self, transmit: Array) -> float:
        """The fourth-order figure in amperes."""
        return float(self.combine(self.harvester.z_dc(self.received(transmit))))
