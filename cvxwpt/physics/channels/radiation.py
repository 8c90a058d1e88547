"""What the antennas radiate. Transmit weights `w` are peak volts across 1 ohm, (antennas, tones).

The EIRP towards the unit vector k is G·½ Σ_n |Σ_m exp(j2π k·p_m/λ_n) w_mn|² watts, for antennas at p_m.
Behind a feed, w is first multiplied by the feed's gains.
"""

import math
from copy import copy
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ...errors import ProblemError
from ..signals import squared
from ..values import Array
from .directions import Sphere

LIGHT_SPEED = 299_792_458.0  # metres a second
_BATCH = 2**18  # phasors that are held at once
_MOST_DIRECTIONS = 2e7  # in a scan, which then takes about a gigabyte
_MOST_PHASORS = 2e9  # in a scan, which then takes about a minute
_SAME_LOBE = 1e-3  # radians of phase across the array, within which two maxima are one
_FEWEST_ANGLES, _ANGLES_A_LOBE = 721, 16  # for a smooth picture


class Lobes(NamedTuple):
    """Local maxima of the EIRP, highest first.

    Derivatives are by radians along d great circles at right angles: d is 1 for a line of antennas, 2 for any other
    array, and 0 where the direction does not matter.
    """

    watts: Array  # (lobes,)
    directions: Array  # unit vectors, (lobes, 3); NaN without a geometry
    steering: Array  # (lobes, antennas, tones)
    first: Array  # the steering phasors' derivatives, (lobes, d, antennas, tones)
    second: Array  # (lobes, d, d, antennas, tones)


class Cut(NamedTuple):
    """The EIRP along a circle of directions that passes through its maximum. Angles are radians."""

    angles: Array
    watts: Array
    receivers: Array  # the angle on the circle that is nearest to each receiver
    label: str  # what the angle is


class Radiator:
    """Antennas of power gain `gain` at unknown places, so that all may add in phase on every tone."""

    has_geometry = False
    searchable = True  # whether `eirp` can be found
    width = 0.0  # the array's diameter in radians of phase; no lobe's curvature is much above width²/2 of the EIRP
    feed: Any = 1.0  # the amplitude gains to the antennas over the largest, whose square is part of `gain`

    def __init__(self, gain: float) -> None:
        self.gain = gain

    def behind(self, feed: Array) -> Self:
        """The same antennas, reached through these amplitude gains (antennas, tones)."""
        fed, largest = copy(self), float(abs(feed).max())
        fed.gain, fed.feed = self.gain * largest**2, feed / largest
        return fed

    def eirp(self, w: Array) -> float:
        """The most watts of EIRP in any direction."""
        return float(self.gain / 2 * (abs(self.feed * w).sum(0) ** 2).sum())

    def lobes(self, w: Array, most: int) -> Lobes:
        """The `most` highest lobes, or all if there are fewer. Here there is one, whose phasors undo those of `w`."""
        steering, still = (abs(self.feed) * np.exp(-1j * np.angle(w)))[None], np.zeros((1, 0, *w.shape), complex)
        return Lobes(np.array([self.eirp(w)]), np.full((1, 3), np.nan), steering, still, still[:, :, None][:, :, :0])


class AntennaArray(Radiator):
    """Antennas at `positions` (antennas, 3) that send a band's `frequencies` to `receivers` (receivers, 3)."""

    has_geometry = True

    def __init__(self, gain: float, positions: Array, frequencies: Array, receivers: Array) -> None:
        super().__init__(gain)
        self._places, self._receivers = positions - positions.mean(0), receivers - positions.mean(0)
        self._wavenumbers = 2 * np.pi * frequencies / LIGHT_SPEED
        self._sphere = Sphere(self._places * self._wavenumbers.max(), self._receivers[0])
        self.width = float(self._sphere.widths[0])
        self.is_flat = self._sphere.rank < 3
        self._weights = len(positions) * len(frequencies)
        self.searchable = math.prod(self._sphere.shape) <= min(_MOST_DIRECTIONS, _MOST_PHASORS / self._weights)

    def steering(self, directions: Array) -> Array:
        """The phasors towards unit vectors (directions, 3), as (directions, antennas, tones)."""
        leads, (first, last), tones = directions @ self._places.T, self._wavenumbers[[0, -1]], len(self._wavenumbers)
        # From tone to tone a phasor turns by the same angle, and products are far quicker than exponentials.
        turns = np.repeat(np.exp(1j * leads * (last - first) / max(tones - 1, 1))[..., None], tones, axis=-1)
        turns[..., 0] = np.exp(1j * leads * first)
        return self.feed * np.cumprod(turns, axis=-1)

    def pattern(self, w: Array, directions: Array) -> Array:
        """Watts of EIRP towards unit vectors (directions, 3)."""
        fields = (np.einsum("kmn,mn->kn", self.steering(batch), w) for batch in self._batches(directions))
        return self.gain / 2 * np.concatenate([squared(field).sum(-1) for field in fields])

    def grid(self, samples: float = 4) -> Array:
        """Few unit vectors (directions, 3) that see every lobe, with `samples` across the narrowest.

        Along a line they rise evenly in the sine of the angle, from end to end.
        """
        self._require_searchable()
        return self._sphere.spread(samples)

    def uphill(self, w: Array, directions: Array, samples: float) -> Array:
        """Directions of a `grid`, each moved uphill in its cell for its own waveform (points, antennas, tones)."""
        sphere = self._sphere
        return sphere.directions(sphere.uphill(partial(self._expansion, w), sphere.angles(directions), samples))

    def eirp(self, w: Array) -> float:
        return float(self._summits(w, 0)[1][0])

    def lobes(self, w: Array, most: int) -> Lobes:
        # A scan may rank lobes wrongly, and see one twice.
        angles, watts = self._summits(w, 2 * most + 4 if most > 1 else 0)
        phases = self._sphere.directions(angles) @ self._places.T * self._wavenumbers.max()
        chosen: list[int] = []
        left = np.arange(len(angles))
        while left.size and len(chosen) < most:
            chosen.append(left[0])
            left = left[np.ptp(phases[left] - phases[left[0]], axis=-1) > _SAME_LOBE]
        frame, d = self._sphere.frame(angles[chosen]), self._sphere.dimensions
        tangents, inward = frame[1 : 1 + d].swapaxes(0, 1), -np.eye(d)[..., None] * frame[0][:, None, None]
        return Lobes(watts[chosen], frame[0], *self._steering_derivatives(frame[0], tangents, inward))

    def cut(self, w: Array) -> Cut:
        """The pattern for a picture: from end to end of a line, or else round the most level circle through its top."""
        top = self.lobes(w, 1).directions[0]
        count = max(_FEWEST_ANGLES, int(_ANGLES_A_LOBE * self.width))
        if self._sphere.rank == 1:
            side, _, ahead = self._sphere.axes
            ranges = np.maximum(np.linalg.norm(self._receivers, axis=-1), 1e-300)
            sines = np.clip(np.append(self._receivers @ side / ranges, top @ side), -1, 1)
            *receivers, peak = np.arcsin(sines)
            end, label = np.pi / 2, "angle from broadside"
        else:
            top = top if self._sphere.rank else np.array([1.0, 0, 0])
            peak = math.atan2(top[1], top[0])
            level = np.array([-math.sin(peak), math.cos(peak), 0])
            ahead, side = top * math.cos(peak) - level * math.sin(peak), top * math.sin(peak) + level * math.cos(peak)
            receivers = list(np.arctan2(self._receivers @ side, self._receivers @ ahead))
            tilt = round(math.degrees(math.asin(np.clip(top[2], -1, 1))))
            end, label = np.pi, f"azimuth, in a plane tilted by {tilt}° to hold the peak" if tilt else "azimuth"
        angles = np.union1d(np.linspace(-end, end, count), [peak])
        watts = self.pattern(w, np.outer(np.cos(angles), ahead) + np.outer(np.sin(angles), side))
        return Cut(angles, watts, np.array(receivers), label)

    def _summits(self, w: Array, others: int) -> tuple[Array, Array]:
        self._require_searchable()

        def pattern(angles: Array) -> Array:
            return np.concatenate([self.pattern(w, self._sphere.directions(part)) for part in self._batches(angles)])

        if not self._sphere.dimensions:
            return np.zeros((1, 0)), pattern(np.zeros((1, 0)))
        return self._sphere.summits(pattern, partial(self._expansion, w), others)

    def _expansion(self, w: Array, angles: Array) -> tuple[Array, Array, Array]:
        """The watts at `angles`, with their gradients and Hessians. `w` may hold a waveform for each angle."""
        parts, k = [], self._wavenumbers
        for batch in self._batches(np.arange(len(angles))):
            directions, *derivatives = self._sphere.derivatives(angles[batch])
            terms = self.steering(directions) * (w[batch] if w.ndim == 3 else w)
            turn, bend = (each @ self._places.T for each in derivatives)  # of each antenna's lead, in metres
            x, dx = terms.sum(1), 1j * k * (turn @ terms)
            ddx = 1j * k * (bend @ terms[:, None]) - k**2 * ((turn[:, :, None] * turn[:, None]) @ terms[:, None])
            hessian = dx.conj() @ dx.mT + np.vecdot(x[:, None, None], ddx)
            parts.append((squared(x).sum(-1) / 2, np.vecdot(x[:, None], dx).real, hessian.real))
        watts, gradients, hessians = (self.gain * np.concatenate(each) for each in zip(*parts, strict=True))
        return watts, gradients, hessians

    def _steering_derivatives(self, directions: Array, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """The phasors and their two derivatives, along paths on which the directions have these derivatives."""
        phasors = self.steering(directions)
        turn, bend = (1j * (each @ self._places.T)[..., None] * self._wavenumbers for each in (first, second))
        return phasors, turn * phasors[:, None], (turn[:, :, None] * turn[:, None] + bend) * phasors[:, None, None]

    def _batches(self, points: Array) -> list[Array]:
        size = _BATCH // self._weights + 1
        return [points[start : start + size] for start in range(0, len(points), size)]

    def _require_searchable(self) -> None:
        if not self.searchable:
            raise ProblemError(
                f"channel: its antennas span {self.width / (2 * np.pi):.0f} wavelengths, which gives too many lobes "
                "to search for the EIRP. Pass problem.channel as an array, with limits.antenna_gain, to take them "
                "as adding in phase"
            )
