"""The directions that an array of antennas can tell apart, and the search for the highest of a pattern's lobes.

A direction has a latitude towards the array's longest axis, and a longitude around that axis. A line of antennas
needs only the latitude, and a flat array only one side, since the other mirrors it.
"""

from collections.abc import Callable

import numpy as np

from ..values import Array

Pattern = Callable[[Array], Array]  # angles (points, dimensions) to heights (points,)
Expansion = Callable[[Array], tuple[Array, Array, Array]]  # angles to heights, gradients and Hessians

_FLAT = 1e-10  # radians of phase; an array that is thinner than this along an axis has no extent there
_SPREAD = 2.0  # harmonics that the sphere's curvature adds to those of the array's width
_SAMPLES = 4  # of a scan, across the narrowest lobe
_FEW = 64  # contenders that cost less to climb from than to tell apart
_MOST_CLIMBS = 4096  # at once, for their time and memory
_HALVINGS = 12  # of a scan's cells, after which their heights differ by less than 1e-7
_REACHES = np.array([0.8, 0.2])  # in cells, of two Newton steps; after the second a top's height errs by under 1e-5
_SETTLED = 1e-14  # the relative rise at which a climb ends
_MOST_STEPS = 200  # of a climb; a lobe takes about five, and only a long, level ridge takes more


class Sphere:
    """The directions around antennas at `places` (antennas, 3), in radians of phase at the highest tone.

    `front` is a direction on the side that stands for both sides of a flat array.
    """

    def __init__(self, places: Array, front: Array) -> None:
        axes = np.linalg.svd(places - places.mean(0))[2]
        axes[0] *= np.sign(axes[0, abs(axes[0]).argmax()])
        axes[2] *= 1 if axes[2] @ front >= 0 else -1
        self.axes = axes
        apart = (places[:, None] - places) @ axes.T
        self.rank = int((abs(apart).max((0, 1)) > _FLAT).sum())
        self.dimensions = min(self.rank, 2)
        # The most radians by which two antennas' phases part, for one radian of latitude and of longitude.
        self.widths = np.array([np.linalg.norm(apart[..., first:], axis=-1).max() for first in (0, 1)])
        self._harmonics = self.widths[: self.dimensions] + _SPREAD
        self._spans = np.array([np.pi, np.pi if self.rank < 3 else 2 * np.pi])[: self.dimensions]
        self.shape = tuple(int(n) + 2 for n in self._spans * self._harmonics * _SAMPLES / (2 * np.pi))

    def directions(self, angles: Array) -> Array:
        """Unit vectors (points, 3) at `angles` (points, dimensions)."""
        return self.frame(angles)[0]

    def angles(self, directions: Array) -> Array:
        """The inverse of `directions`."""
        north, east, ahead = self.axes @ directions.T
        return np.column_stack([np.arcsin(north.clip(-1, 1)), np.arctan2(east, ahead)])[:, : self.dimensions]

    def frame(self, angles: Array) -> Array:
        """Unit vectors outward, northward and eastward, (3, points, 3)."""
        both = np.zeros((2, len(angles)))
        both[: self.dimensions] = angles.T
        (sin, across), (cos, ahead) = np.sin(both)[..., None], np.cos(both)[..., None]
        level = across * self.axes[1] + ahead * self.axes[2]
        east = ahead * self.axes[1] - across * self.axes[2]
        return np.array([sin * self.axes[0] + cos * level, cos * self.axes[0] - sin * level, east])

    def derivatives(self, angles: Array) -> tuple[Array, Array, Array]:
        """The directions, and their first and second derivatives by the angles: (points, [d, [d,]] 3)."""
        (out, north, east), d = self.frame(angles), self.dimensions
        sin, cos = np.sin(angles[:, :1]), np.cos(angles[:, :1])
        first = np.array([north, cos * east])
        second = np.array([[-out, -sin * east], [-sin * east, sin * self.axes[0] - out]])
        return out, np.moveaxis(first[:d], 1, 0), np.moveaxis(second[:d, :d], 2, 0)

    def spread(self, samples: float) -> Array:
        """Few directions (points, 3), with `samples` across the narrowest lobe. A line's rise evenly in sine."""
        steps = 2 * np.pi / (samples * np.maximum(self.widths, np.pi))
        if self.rank < 2:
            return self.directions(np.arcsin(_even(1, steps[0]))[:, None] if self.rank else np.zeros((1, 0)))
        rings = []
        for latitude in np.arcsin(_even(1, steps[0])) if self.rank == 2 else _even(np.pi / 2, steps[0]):
            step = steps[1] / np.cos(latitude)
            around = np.arcsin(_even(1, step)) if self.rank == 2 else _even(np.pi, step)[1:]
            rings.append(np.column_stack([np.full_like(around, latitude), around]))
        return self.directions(np.concatenate(rings))

    def uphill(self, expansion: Expansion, angles: Array, samples: float) -> Array:
        """Angles of a `spread`, moved to a lobe's top if that is in their cell, and else towards it."""
        cell = 2 * np.pi / (samples * max(self.widths[0], np.pi))
        for reach in cell * _REACHES:
            _, gradients, hessians = expansion(angles)
            bends, axes = np.linalg.eigh(hessians)
            least = np.linalg.norm(gradients, axis=1, keepdims=True) / reach + 1e-300  # keeps a step within its reach
            angles = angles + np.matvec(axes, np.vecmat(gradients, axes) / np.maximum(-bends, least))
        return angles

    def summits(self, pattern: Pattern, expansion: Expansion, others: int) -> tuple[Array, Array]:
        """Angles and heights of local maxima, highest first: the highest of all, and those of `others` more lobes.

        One maximum may come several times.
        """
        lines = [np.linspace(-span / 2, span / 2, n) for span, n in zip(self._spans, self.shape, strict=True)]
        scan = np.stack(np.meshgrid(*lines, indexing="ij", copy=False), axis=-1).reshape(-1, self.dimensions)
        heights = pattern(scan)
        if np.ptp(heights) <= _SETTLED * heights.max():
            return scan[[len(scan) // 2]], heights[[len(scan) // 2]]
        starts = self._contenders(pattern, scan, heights)
        if others:
            tops = _tops(heights.reshape(self.shape))
            starts = np.concatenate([starts, scan[tops[np.argsort(-heights[tops])[:others]]]])
        angles, heights = self._climb(expansion, starts)
        order = np.argsort(-heights, kind="stable")
        return angles[order], heights[order]

    def _contenders(self, pattern: Pattern, angles: Array, heights: Array) -> Array:
        """The points of a scan whose cells may hold the highest maximum, with the cells halved while they are many.

        By Bernstein's inequality, a sum of harmonics falls from its maximum no faster than its highest harmonic does.
        """
        cell = self._spans / (np.array(self.shape) - 1)
        corners = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])[: 2**self.dimensions, : self.dimensions]
        swing, kept = 2 * np.ptp(heights), angles  # the scan may miss both the top and the bottom
        for _ in range(_HALVINGS):
            fall = swing * np.sin(np.linalg.norm(cell * self._harmonics) / 4) ** 2
            near = np.flatnonzero(heights >= heights.max() - fall)
            # Along a level ridge they double each time, and their heights do not tell which ridge is the highest.
            if len(kept) < len(near) and len(kept) <= _MOST_CLIMBS:
                break
            kept = angles[near[np.argsort(-heights[near])[: len(kept)]]]
            if len(kept) <= _FEW:
                break
            cell = cell / 2
            angles = (kept[:, None] + corners * cell / 2).reshape(-1, self.dimensions)
            heights = pattern(angles)
        return kept[:_MOST_CLIMBS]

    def _climb(self, expansion: Expansion, angles: Array) -> tuple[Array, Array]:
        """Newton's method in a trust region from each of `angles`. It leaves saddles, such as the end of a line."""
        unit = 1 / self._harmonics
        heights, gradients, hessians = expansion(angles)
        radius, moving = np.ones(len(angles)), np.arange(len(angles))
        for _ in range(_MOST_STEPS):
            bends, axes = np.linalg.eigh(hessians[moving] * np.outer(unit, unit))
            slopes = np.einsum("pi,pij->pj", gradients[moving] * unit, axes)
            reach = radius[moving, None]
            inside = abs(slopes) < -bends * reach
            steps = np.where(inside, slopes / np.where(inside, -bends, 1), np.copysign(reach, slopes))
            predicted = (steps * (slopes + bends * steps / 2)).sum(-1)
            rising = predicted > _SETTLED * heights[moving]
            if not rising.any():
                break
            moving, predicted = moving[rising], predicted[rising]
            tried = angles[moving] + unit * np.einsum("pij,pj->pi", axes[rising], steps[rising])
            found = expansion(tried)
            ratio = (found[0] - heights[moving]) / predicted
            radius[moving] = np.where(ratio > 0.25, np.minimum(2 * radius[moving], 1), abs(steps[rising]).max(-1) / 4)
            for old, new in zip((angles, heights, gradients, hessians), (tried, *found), strict=True):
                old[moving[ratio > 0]] = new[ratio > 0]
        return angles, heights


def _even(end: float, step: float) -> Array:
    """Points from -`end` to `end`, at most `step` apart."""
    return np.linspace(-end, end, int(np.ceil(2 * end / step)) + 1)


def _tops(heights: Array) -> Array:
    """The flat indices of the samples that no neighbour along an axis exceeds."""
    top = np.ones(heights.shape, bool)
    for axis in range(heights.ndim):
        rise, marks = np.diff(heights.swapaxes(0, axis), axis=0), top.swapaxes(0, axis)
        marks[1:] &= rise >= 0
        marks[:-1] &= rise <= 0
    return np.flatnonzero(top)
