"""What a receiver reports, and what its readings say before any channel is fitted to them.

A level is the square root of the volts. It is nearly linear in the channel, so fits to levels have few false minima.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..physics.harvesters.base import Harvester
from ..physics.harvesters.rectenna import Rectenna
from ..physics.signals import Band
from ..physics.values import Array

_BATCH = 2048  # tones at a time, since a rectenna takes 30 kB for each
_FAINTEST = 1e-30  # volts; a level's gradient needs more than none
_NOISE_FLOOR = 0.05  # of a high reading; below it the noise no longer falls with the volts
_HIGH = 0.85  # the quantile that stands for a high reading, which a few wild ones do not move
_SAME_PROBE = 0.02  # the relative difference of two probes that rounding in a generator's file explains
_FREQUENT = 0.2  # a share of the readings that is far above that of the wild ones
_AGREEING, _USUAL_NOISE = 8, 0.01  # two readings agree within so many times the noise, which may be above its guess
_LONGEST_SILENCE = 12  # readings
_PLATEAU_WIDTH, _PLATEAU_READINGS = 4, 4  # so many readings within so many standard deviations may be a ceiling


def quick_voltage(harvester: Harvester, received: Array, band: Band) -> tuple[Array, Array]:
    """`Harvester.voltage`, but by a loaded rectenna's rough model: 20 times quicker, and within about 0.5%."""
    if isinstance(harvester, Rectenna) and harvester.load:
        amperes, gradient = harvester.rough_score(received, band)
        return harvester.load * amperes, harvester.load * gradient
    return harvester.voltage(received, band)


@dataclass(frozen=True)
class Sensor:
    """One receiver with the user's guesses: its mean power `gain`, the delay `spread` and the relative `noise`."""

    harvester: Harvester
    band: Band
    antennas: int
    gain: float
    spread: float
    noise: float

    def levels(self, received: Array) -> tuple[Array, Array]:
        """The levels (waveforms,) for `received` tones (waveforms, tones), and their gradient."""
        batches = np.array_split(received, received.size // _BATCH + 1)
        found = [quick_voltage(self.harvester, batch, self.band) for batch in batches]
        volts, gradient = map(np.concatenate, zip(*found, strict=True))
        levels = np.sqrt(np.maximum(volts, _FAINTEST))
        return levels, gradient / (2 * levels[..., None])


@dataclass(frozen=True)
class Readings:
    """What was `sent` (readings, antennas, tones), and one sensor's `volts` (readings,), NaN where it was silent."""

    sensor: Sensor
    sent: Array
    volts: Array

    def latest(self, count: int) -> "Readings":
        """The last `count` of them."""
        return Readings(self.sensor, self.sent[-count:], self.volts[-count:])

    @cached_property
    def lost(self) -> bool:
        """Whether the sensor has been silent for so long that it may have moved."""
        return not self.answered[-_LONGEST_SILENCE:].any()

    @cached_property
    def answered(self) -> Array:
        """False for silence, for zero, and for an answer that was met with silence whenever its probe was repeated."""
        heard = self.volts > 0
        return heard if heard.all() else heard & (self.repeats[:, heard].any(1) | ~self.repeats.any(1))

    @cached_property
    def repeats(self) -> Array:
        """True for each pair of different readings that had the same probe, (readings, readings)."""
        flat = self.sent.reshape(len(self.sent), math.prod(self.sent.shape[1:]))
        products = (flat @ flat.conj().T).real
        alike = 2 * products > (1 - _SAME_PROBE**2) * np.add.outer(products.diagonal(), products.diagonal())
        return alike & ~np.eye(len(flat), dtype=bool)

    @cached_property
    def credible(self) -> bool:
        """Whether the answers can be more than wild ones: they are frequent, or two to the same probe agree."""
        if self.answered.any() and self.answered.mean() >= _FREQUENT:
            return True
        pairs = np.nonzero(self.repeats & self.answered & self.answered[:, None])
        one, other = (self.volts[index] for index in pairs)
        allowed = _AGREEING * max(self.sensor.noise, _USUAL_NOISE) * np.minimum(one, other)
        return bool(np.any(abs(one - other) <= allowed))

    @cached_property
    def levels(self) -> Array:
        """The levels, with zero for silence."""
        return np.sqrt(np.where(self.answered, self.volts, 0))

    @cached_property
    def high(self) -> float:
        """A high level."""
        return float(np.quantile(self.levels[self.answered], _HIGH, method="lower"))

    @cached_property
    def step(self) -> float:
        """The most volts that a converter's step can be: the least gap between two different readings."""
        gaps = np.diff(np.unique(self.volts[self.answered]))
        return float(gaps.min()) if len(gaps) > 1 else 0.0

    @cached_property
    def plateau(self) -> Array:
        """True for the highest readings that agree within the noise, as they would if the sensor clipped there."""
        width = 1 - _PLATEAU_WIDTH * self.sensor.noise
        for top in np.sort(self.volts[self.levels >= self.high])[::-1]:
            near = (self.volts <= top) & (self.volts >= width * top) & self.answered
            if near.sum() >= _PLATEAU_READINGS:
                return near
        return np.zeros(len(self.volts), bool)

    def variance(self, levels: Array, noise: float) -> Array:
        """Of these levels' readings, for that relative `noise` of the volts."""
        floor = _NOISE_FLOOR * self.high**2
        of_volts = noise**2 * (levels**4 + floor**2) + self.step**2 / 12
        return of_volts / (4 * np.maximum(levels**2, _NOISE_FLOOR * floor))
