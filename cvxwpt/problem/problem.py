"""What is to be solved, validated once."""

from dataclasses import dataclass, fields, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from .. import units
from ..errors import ProblemError, choose, unknown
from ..physics.amplifiers.base import Amplifier, check_amplifier
from ..physics.amplifiers.models import Rapp
from ..physics.channels.measured import Measured, is_network
from ..physics.channels.models import Channel, Flat, Sampled
from ..physics.harvesters.base import Harvester, check_harvester
from ..physics.harvesters.paper import FourthOrder
from ..physics.signals import Band, squared
from ..physics.values import Array, Value, finite_array
from .limits.base import Site
from .limits.values import Limits, limits_at
from .link import Link


@dataclass(frozen=True, eq=False, init=False)
class Problem(Value):
    """A channel, an amplifier, a harvester and two power budgets. Immutable; `replace` makes a what-if.

    Args:
        channel: Complex amplitude gains, path loss included, shaped (tones,), (antennas, tones) or
            (receivers, antennas, tones); or a description (`Flat`, `Multipath`, `Measured`, a `skrf.Network`).
        amplifier: One for each antenna, all alike. Default: `Rapp()`.
        input_power, transmit_power: Budgets summed over the antennas, in watts or as text such as "30 dBm".
        band: Default: 10 MHz from 5.18 GHz, with the array's tones, or else 8.
        harvester: `FourthOrder()` (default), or any other `Harvester`.
        objective: With several receivers, "sum" weighted by `priorities` (receivers,), or "min".
        limits: Further `Limits` on the transmitted waveform.
    """

    channel_model: Channel
    amplifier: Amplifier
    input_power: float
    transmit_power: float
    band: Band
    harvester: Harvester
    objective: str
    priorities: tuple[float, ...] | None
    limits: Limits

    def __init__(
        self,
        channel: Any,
        amplifier: Amplifier | None = None,
        *,
        input_power: units.Quantity,
        transmit_power: units.Quantity,
        band: Band | None = None,
        harvester: Harvester | None = None,
        objective: str = "sum",
        priorities: Any = None,
        limits: Limits | None = None,
    ) -> None:
        model = _described(channel)
        tones = model.values.shape[-1] if isinstance(model, Sampled) else 8
        keep = partial(object.__setattr__, self)
        keep("channel_model", model)
        keep("amplifier", _part("amplifier", amplifier, Amplifier, Rapp()))
        keep("input_power", units.power("input_power", input_power))
        keep("transmit_power", units.power("transmit_power", transmit_power))
        keep("band", _part("band", band, Band, Band(tones)))
        keep("harvester", _part("harvester", harvester, Harvester, FourthOrder()))
        keep("objective", choose("objective", objective, ["sum", "min"]))
        keep("limits", _part("limits", limits, Limits, Limits()))
        gains = model.response(self.band)
        keep("priorities", None if priorities is None else self._checked_priorities(priorities, len(gains)))
        weights = np.ones(len(gains)) if self.priorities is None else np.array(self.priorities)
        written = next(
            (unit for unit in ("dBm", "dBW") if str(transmit_power).strip().lower().endswith(unit.lower())), "W"
        )
        weakest, site = self.objective == "min" and len(gains) > 1, Site(model, self.band, gains.shape[1], self.limits)
        keep("_link", Link(gains, weights, weakest, self.harvester, self.band, limits_at(site), written))
        self._check_reach()
        if not isinstance(self.amplifier, Value):
            check_amplifier(self.amplifier)
        if type(self.harvester).__module__.partition(".")[0] != "cvxwpt":
            strongest = np.sqrt(2 * self.transmit_power * squared(gains).sum((1, 2)).max())  # the highest peak
            check_harvester(self.harvester, strongest, self.band)

    @property
    def channel(self) -> Array:
        """The gains in use: (antennas, tones) for one receiver, else (receivers, antennas, tones)."""
        return link_of(self).gains[0] if self.receivers == 1 else link_of(self).gains

    @property
    def receivers(self) -> int:
        """The number of receivers."""
        return link_of(self).gains.shape[0]

    @property
    def antennas(self) -> int:
        """The number of transmit antennas."""
        return link_of(self).gains.shape[1]

    @property
    def tones(self) -> int:
        """The number of tones."""
        return self.band.tones

    def replace(self, **changes: Any) -> "Problem":
        """A copy with the given arguments of `Problem` changed."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given["channel"] = given.pop("channel_model")
        for name in changes.keys() - given.keys():
            raise unknown("replace", name, given)
        if "channel" in changes and "band" not in changes:
            model = changes["channel"] = _described(changes["channel"])
            if isinstance(model, Sampled):
                changes["band"] = replace(self.band, tones=model.values.shape[-1])
        changed = Problem(**given | changes)
        if "transmit_power" not in changes:
            vars(changed)["_link"] = replace(link_of(changed), power_unit=link_of(self).power_unit)
        return changed

    def _checked_priorities(self, given: Any, receivers: int) -> tuple[float, ...]:
        weights = finite_array("priorities", given, float)
        if weights.shape != (receivers,) or weights.min() < 0 or not weights.any():
            raise ProblemError(
                f"priorities: {weights.tolist()} is not {receivers} weights (one for each receiver), "
                "zero or more and not all zero"
            )
        if self.objective == "min" and np.any(weights != 1):
            raise ProblemError('priorities: they weight objective "sum" only; leave them out for "min"')
        return tuple(weights.tolist())

    def _check_reach(self) -> None:
        reached = link_of(self).usable_gains.any(axis=(1, 2))
        if link_of(self).combine(reached.astype(float)) == 0:
            raise ProblemError(
                f"channel: it is zero for receiver {np.argmin(reached)} wherever the limits let power be sent, "
                f'so the objective "{self.objective}" is zero for every waveform'
            )


def link_of(problem: Problem) -> Link:
    """The problem's channel, receivers and harvester, for the package's own use."""
    return vars(problem)["_link"]


def _described(channel: Any) -> Channel:
    if isinstance(channel, str | PathLike):
        raise ProblemError(f'channel: "{channel}" is text; pass read_channel(path) for a file, or Multipath(profile)')
    if is_network(channel):
        return Measured.from_network(channel)
    return channel if isinstance(channel, Channel) else Sampled(channel)


def _part(name: str, given: Any, kind: type, default: Any) -> Any:
    if given is not None and not isinstance(given, kind):
        raise ProblemError(f"{name}: expected a cvxwpt.{kind.__name__}, not {given!r}")
    return default if given is None else given


def base_case() -> Problem:
    """The paper's flat channel, with both budgets at 0 dBW."""
    return Problem(Flat(gain="-56 dB"), input_power=1.0, transmit_power=1.0)
