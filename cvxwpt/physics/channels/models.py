"""Descriptions of channels, from which a problem takes its response on any band."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from ... import units
from ...errors import ProblemError, choose, count, flag
from ..signals import MAX_TONES, Band, squared
from ..values import Array, Value, finite_array, one_or_each, read_only
from .profiles import PROFILES, Profile
from .radiation import Radiator

MAX_ANTENNAS = 256
MAX_WEIGHTS = 4096
MAX_RECEIVERS = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel(Value, ABC):
    """Base of all channel descriptions.

    `normalize` scales the response to a mean power gain of 1 over all links and tones. `gain` is applied last:
    an amplitude ratio or text such as "-56 dB", or a list with one for each receiver.
    """

    gain: Any = 1.0
    normalize: bool = False

    def __post_init__(self) -> None:
        self._parse("channel", gain=one_or_each(units.gain), normalize=flag)
        if isinstance(self.gain, tuple) and len(self.gain) != self._links[0]:
            raise ProblemError(
                f"channel.gain: {len(self.gain)} gains for {self._links[0]} receivers; give one for each"
            )
        count("channel.receivers", self._links[0], most=MAX_RECEIVERS)
        count("channel.antennas", self._links[1], most=MAX_ANTENNAS)

    @property
    @abstractmethod
    def _links(self) -> tuple[int, int]:
        """(receivers, antennas)."""

    @abstractmethod
    def _response(self, band: Band) -> Array:
        """The response before `normalize` and `gain`, (receivers, antennas, tones)."""

    def response(self, band: Band) -> Array:
        """The complex amplitude gain on the band's tones, (receivers, antennas, tones)."""
        antennas = self._links[1]
        if antennas * band.tones > MAX_WEIGHTS:
            raise ProblemError(
                f"channel.antennas × band.tones: {antennas} × {band.tones} is above the limit of {MAX_WEIGHTS} weights"
            )
        h = self._response(band)
        if not h.any():
            raise ProblemError("channel: it is zero on every tone and antenna, so nothing reaches the receiver")
        if self.normalize:
            h = h / abs(h).max()
            h = h / np.sqrt(squared(h).mean())
        h = h * np.reshape(self.gain, (-1, 1, 1))
        units.number("channel (its largest gain)", float(abs(h).max()))
        return read_only(h, complex)

    def radiator(self, band: Band, antennas: int, antenna_gain: float | None = None) -> Radiator:
        """What gives the EIRP. Without a geometry, all `antennas` add in phase, each with the power gain given."""
        return Radiator(1.0 if antenna_gain is None else antenna_gain)


@dataclass(frozen=True, eq=False, kw_only=True)
class Flat(Channel):
    """The same response, `gain`, on every tone and antenna."""

    antennas: int = 1
    receivers: int = 1

    def __post_init__(self) -> None:
        self._parse("channel", antennas=count, receivers=count)
        super().__post_init__()

    @property
    def _links(self) -> tuple[int, int]:
        return self.receivers, self.antennas

    def _response(self, band: Band) -> Array:
        return np.ones((*self._links, band.tones))


@dataclass(frozen=True, eq=False)
class Multipath(Channel):
    """A draw of a tabled tap profile, such as "hiperlan2-b" or "tgn-e".

    A link's taps depend only on `seed`, `realization` and the link's indices, so they stay the same when the band
    changes or links are added. Tap powers sum to 1 unless `normalize_taps` is false.
    """

    profile: str = "hiperlan2-b"
    antennas: int = 1
    receivers: int = 1
    seed: int = 0
    realization: int = 0
    normalize_taps: bool = True

    def __post_init__(self) -> None:
        index = partial(count, least=0)
        self._parse("channel", profile=partial(choose, choices=PROFILES), antennas=count, receivers=count)
        self._parse("channel", seed=index, realization=index, normalize_taps=flag)
        super().__post_init__()

    @property
    def _links(self) -> tuple[int, int]:
        return self.receivers, self.antennas

    def _response(self, band: Band) -> Array:
        return fading(PROFILES[self.profile], self._links, band, self.seed, self.realization, self.normalize_taps)


def fading(
    profile: Profile, links: tuple[int, int], band: Band, seed: int, realization: int, normalize: bool = True
) -> Array:
    """A draw of a profile's response, (receivers, antennas, tones). `normalize` makes its mean power 1."""
    (delays, decibels, rician), (receivers, antennas) = profile, links
    powers = 10 ** (np.array(decibels) / 10)
    if normalize:
        powers /= powers.sum()
    streams = np.random.SeedSequence(seed, spawn_key=(realization,)).spawn(receivers)
    shape = (antennas, len(delays) + 1, 2)  # the extra draw gives the line of sight its phase
    draws = np.array([np.random.default_rng(s).standard_normal(shape) for s in streams]) @ [1, 1j] / np.sqrt(2)
    taps, sight = draws[..., :-1], np.exp(1j * np.angle(draws[..., -1]))
    taps[..., 0] = (taps[..., 0] + np.sqrt(rician) * sight) / np.sqrt(1 + rician)
    return (taps * np.sqrt(powers)) @ np.exp(-2j * np.pi * 1e-9 * np.outer(delays, band.frequencies))


class Recorded(Channel):
    """Base of the channels that are given as numbers, which may have come from a file."""

    @property
    @abstractmethod
    def _extent(self) -> str:
        """How many points there are, their span and their mean gain."""

    @property
    def summary(self) -> str:
        """One line on what was read, before `normalize` and `gain`."""
        sizes = zip(self._links, ("receiver", "antenna"), strict=True)
        links = " × ".join(f"{number} {thing}{'s' * (number > 1)}" for number, thing in sizes)
        return f"{vars(self).get('_name', 'given')}: {links}, {self._extent}"

    def read_as(self, name: str) -> Self:
        """Note the trace and the file that it came from, for `summary`. They are no part of its value."""
        vars(self)["_name"] = name
        return self

    def replace(self, **changes: Any) -> Self:
        changed = super().replace(**changes)
        return changed.read_as(vars(self).get("_name", "given")) if changes.keys() <= {"gain", "normalize"} else changed


def mean_gain(powers: Array) -> str:
    """The mean of power gains, as text."""
    return f"mean gain {10 * np.log10(powers.mean() + 1e-300):.1f} dB"


@dataclass(frozen=True, eq=False)
class Sampled(Recorded):
    """A response given on the band's own tones: (tones,), (antennas, tones) or (receivers, antennas, tones)."""

    values: Array

    def __post_init__(self) -> None:
        values = finite_array("channel", self.values, most=MAX_RECEIVERS * MAX_WEIGHTS)
        if not 1 <= values.ndim <= 3:
            raise ProblemError(
                f"channel: shape {values.shape} is not (tones,), (antennas, tones) or (receivers, antennas, tones)"
            )
        count("channel (its tones)", values.shape[-1], most=MAX_TONES)
        object.__setattr__(self, "values", values.reshape((1,) * (3 - values.ndim) + values.shape))
        super().__post_init__()

    @property
    def _links(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def _extent(self) -> str:
        return f"{self.values.shape[2]} points on the band's own tones, {mean_gain(squared(self.values))}"

    def _response(self, band: Band) -> Array:
        if self.values.shape[-1] != band.tones:
            raise ProblemError(
                f"band.tones: {band.tones}, but the channel array has {self.values.shape[-1]} tones; "
                "make them equal, or describe the channel by a profile or a measurement"
            )
        return self.values


def links_of(channel: Channel) -> tuple[int, int]:
    """Its receivers and antennas, for the package's own use."""
    return channel._links
