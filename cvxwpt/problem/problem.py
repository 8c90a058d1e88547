"""What is to be solved, validated once."""

import math
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from .. import units
from ..errors import ProblemError, choose, unknown, warn
from ..physics.amplifiers.base import Amplifier, check_amplifier
from ..physics.amplifiers.models import Rapp
from ..physics.amplifiers.supply import Supply, at_saturation
from ..physics.channels.measured import Measured, is_network
from ..physics.channels.models import Channel, Flat, Sampled
from ..physics.channels.radiation import Radiator
from ..physics.harvesters.base import Harvester, check_harvester
from ..physics.harvesters.paper import FourthOrder
from ..physics.signals import Band, squared
from ..physics.values import Array, Value, finite_array
from .feed import as_feed, feed_gains, parse_loss
from .goal import GOALS, Goal
from .limits.base import Site
from .limits.values import Limits, limits_at
from .link import Link

_CLASS_A = 1e-9  # the rounding by which a quiescent power may pass what is drawn at saturation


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
        supply: What each amplifier draws. Default: `Supply()`, an ideal class B.
        feed_loss: The loss between the filter and each antenna, such as "1.5 dB".
        feed: The response there, as `read_channel` gives it or as an array: one path for all antennas, or one for
            each. The budgets and the limits hold before the feed, except for the EIRP.
        maximise: "harvest" (default), or "efficiency": the harvested watts over the supply power.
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
    supply: Supply
    feed_loss: float
    feed: Channel | None
    maximise: str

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
        supply: Supply | None = None,
        feed_loss: units.Quantity = 1.0,
        feed: Any = None,
        maximise: str = "harvest",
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
        keep("supply", _part("supply", supply, Supply, Supply()))
        keep("feed_loss", parse_loss("feed_loss", feed_loss))
        keep("feed", None if feed is None else _described_feed(feed))
        keep("maximise", choose("maximise", maximise, GOALS))
        if not isinstance(self.amplifier, Value):
            check_amplifier(self.amplifier)
        self._check_supply()
        gains = model.response(self.band)
        keep("priorities", None if priorities is None else self._checked_priorities(priorities, len(gains)))
        weights = np.ones(len(gains)) if self.priorities is None else np.array(self.priorities)
        written = next(
            (unit for unit in ("dBm", "dBW") if str(transmit_power).strip().lower().endswith(unit.lower())), "W"
        )
        weakest, antennas = self.objective == "min" and len(gains) > 1, gains.shape[1]
        fed = feed_gains(self.feed, self.feed_loss, self.band, antennas)
        site = Site(model, self.band, antennas, self.limits, self.amplifier, self.supply, fed, self.transmit_power)
        limits_set, goal = limits_at(site), GOALS[self.maximise]
        keep("_link", Link(gains, fed, weights, weakest, self.harvester, self.band, limits_set, written, goal))
        self._check_reach()
        if type(self.harvester).__module__.partition(".")[0] != "cvxwpt":
            strongest = np.sqrt(2 * self.transmit_power * squared(gains * fed).sum((1, 2)).max())  # the highest peak
            check_harvester(self.harvester, strongest, self.band)

    @property
    def channel(self) -> Array:
        """The gains from the antennas on: (antennas, tones) for one receiver, else (receivers, antennas, tones)."""
        return link_of(self).channel[0] if self.receivers == 1 else link_of(self).channel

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
        if "channel" in changes and _loses_antennas(self, changed):
            gain = self.channel_model.radiator(self.band, self.antennas).gain  # without the feed, which stays
            warn(
                "limits.antenna_gain: the new channel has no geometry, so the EIRP no longer counts the antennas' "
                f'gain; give Limits(antenna_gain="{10 * math.log10(gain):.3g} dBi")',
                stacklevel=2,
            )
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

    def _check_supply(self) -> None:
        saturation, quiescent = self.amplifier.saturation, self.supply.quiescent_power
        asked = {
            "limits.supply_power": self.limits.supply_power is not None,
            "maximise": self.maximise == "efficiency",
            "supply": self.supply != Supply(),
        }
        if math.isinf(saturation) and any(asked.values()):
            raise ProblemError(
                f"{max(asked, key=asked.__getitem__)}: a linear amplifier has no saturation, so its supply power is "
                "unknown; use an amplifier that saturates, such as Rapp"
            )
        if quiescent > (1 + _CLASS_A) * (most := at_saturation(self.supply, saturation)):
            raise ProblemError(
                f"supply.quiescent_power: {quiescent:g} W is above the {most:.6g} W that the amplifier draws at "
                "saturation; lower it, or lower supply.peak_efficiency"
            )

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


def radiator_of(problem: Problem) -> Radiator:
    """What gives the EIRP of transmit weights: the antennas, behind their feed."""
    antennas = problem.channel_model.radiator(problem.band, problem.antennas, problem.limits.antenna_gain)
    return antennas.behind(link_of(problem).feed)


def _loses_antennas(old: Problem, new: Problem) -> bool:
    if new.limits.eirp is None or new.limits.antenna_gain is not None:
        return False
    before, after = (each.channel_model.radiator(each.band, each.antennas) for each in (old, new))
    return before.has_geometry and before.gain != 1 and not after.has_geometry


def with_goal(problem: Problem, goal: Goal) -> Problem:
    """A copy whose designs pursue `goal`, for the package's own loops. Neither `replace` nor a file keeps it."""
    if goal.reads and math.isinf(problem.amplifier.saturation):
        raise ProblemError("amplifier: a linear one has no saturation, so its supply power is unknown; use Rapp")
    changed = copy(problem)
    vars(changed)["_link"] = replace(link_of(problem), goal=goal)
    return changed


def _described_feed(feed: Any) -> Channel:
    if isinstance(feed, str | PathLike):
        raise ProblemError(f'feed: "{feed}" is text; pass read_channel(path) for a file, or give a loss as feed_loss')
    try:
        return _described(feed)
    except ProblemError as error:
        raise as_feed(error) from None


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
