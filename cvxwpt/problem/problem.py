"""What is to be solved, validated once."""

from collections.abc import Callable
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
from ..physics.values import Array, Value, finite_array, read_only
from .link import Link


@dataclass(frozen=True, eq=False)
class Limits(Value):
    """Limits on the transmitted waveform, after the amplifier and the filter. Each is optional.

    `antenna_power` bounds each antenna's power, and `tone_power` each tone's, summed over the antennas: watts or
    text such as "30 dBm", one value for all or a list. `papr` bounds max|x(t)|² / E|x(t)|² of each antenna's
    envelope: a ratio, or text such as "3 dB". The RF signal's PAPR is twice the envelope's.
    """

    antenna_power: Any = None
    tone_power: Any = None
    papr: Any = None

    def __post_init__(self) -> None:
        self._parse(
            "limits", antenna_power=_optional(_powers), tone_power=_optional(_powers), papr=_optional(papr_ratio)
        )

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) is not None for field in fields(self))


def _optional(parse: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, given: None if given is None else parse(name, given)


def _powers(name: str, given: Any) -> float | tuple[float, ...]:
    if not isinstance(given, list | tuple) and not np.ndim(given):
        return units.power(name, given)
    powers = tuple(units.power(name, each, zero=True) for each in given)
    if not any(powers):
        raise ProblemError(f"{name}: every entry is zero, so nothing can be sent")
    return powers


def papr_ratio(name: str, given: Any) -> float:
    """A limit on an envelope's PAPR, as a ratio."""
    ratio = units.power_ratio(name, given)
    if ratio < 1:
        raise ProblemError(f'{name}: {given!r} is below 1 (0 dB), which no envelope reaches; write a ratio or "3 dB"')
    return ratio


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
        keep("_link", Link(gains, weights, self.objective == "min" and len(gains) > 1, self.harvester, self.band))
        self._check_limits()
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
        return Problem(**given | changes)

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

    def _check_limits(self) -> None:
        for name, size, what in ("antenna_power", self.antennas, "antennas"), ("tone_power", self.tones, "tones"):
            limit = getattr(self.limits, name)
            if isinstance(limit, tuple) and len(limit) != size:
                raise ProblemError(f"limits.{name}: {len(limit)} values for {size} {what}; give one, or one for each")

    @property
    def _allowed(self) -> Array:
        """False for the weights that a limit of zero silences, (antennas, tones)."""
        antennas, tones = (np.not_equal(limit, 0) for limit in (self.limits.antenna_power, self.limits.tone_power))
        return read_only(np.broadcast_to(np.reshape(antennas, (-1, 1)) & tones, (self.antennas, self.tones)))

    def _check_reach(self) -> None:
        reached = (link_of(self).gains * self._allowed).any(axis=(1, 2))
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
