"""What the moments of every true waveform satisfy. docs/bounds.md gives the same list, with its reasons."""

from collections import defaultdict
from functools import reduce
from itertools import accumulate, combinations_with_replacement

import numpy as np

from ...physics.values import Array
from .moments import Means, Moments
from .polynomials import Polynomials, quadratic
from .setting import Setting

_DELAYS = 4  # for each tone, at which two instants of the envelope are tied together
_MOST_LOCALISED = 32  # rows of a limit that each get matrices, and not only a mean


class Relaxation:
    """The means that make up the programme, of moments up to `order`, which is 4 or 6.

    Attributes:
        matrices: By name, Hermitian matrices that are positive semidefinite. A 1 × 1 matrix is not negative.
        received: For each receiver, E|y|² and E|y|⁴.
        levels: For each antenna behind an amplifier, E[u], E[u²] and at order 6 E[u³], where u = |output/top|².
    """

    def __init__(self, setting: Setting, order: int) -> None:
        _, self.antennas, self.tones = setting.gains.shape
        self.setting, self.degree = setting, order // 2
        self.moments = Moments(self.antennas, self.tones, self.antennas * setting.spills)
        self.matrices: dict[str, list[Means]] = defaultdict(list)
        self.received = [self._powers(quadratic(self._outer(gains.ravel())), 2) for gains in setting.gains]
        self.levels: list[list[Means]] = []
        self._require("moments", [], by_tone=True)
        power = quadratic(-self._padded(np.eye(self.moments.weights)), 1)
        self._require("power", [power], by_tone=True)
        for key, (forms, bounds) in setting.limits.items():
            for form, bound in zip(forms, bounds, strict=True):
                matrix = np.einsum("nab,nm->anbm", form, np.eye(self.tones)).reshape(self.moments.weights, -1)
                room = quadratic(-self._padded(matrix), bound)
                self._require(key, [room], by_tone=True, only_mean=len(bounds) > _MOST_LOCALISED)
        if setting.drive is not None:
            self._saturation(power)

    def _saturation(self, power: Polynomials) -> None:
        """No antenna's output is above the top, at any instant."""
        now = [quadratic(-self._level(m, 0), 1) for m in range(self.antennas)]
        for m, headroom in enumerate(now):
            self.levels.append(self._powers(quadratic(self._level(m, 0)), self.degree))
            self._require("saturation", [headroom], by_tone=False)
            self._require("saturation and power", [headroom, power], by_tone=False)
        # A spill is known at one instant only.
        delays = [0] if self.setting.spills else np.arange(_DELAYS * self.tones) / (_DELAYS * self.tones)
        for m, k in combinations_with_replacement(range(self.antennas), 2):
            for delay in (each for each in delays if m != k or each <= 0.5):
                self._require("saturation twice", [now[m], quadratic(-self._level(k, delay), 1)], by_tone=False)

    def _require(self, name: str, factors: list[Polynomials], *, by_tone: bool, only_mean: bool = False) -> None:
        """E[g·b·bᴴ] ⪰ 0, for the product g ≥ 0 of quadratic `factors`, and each vector b of monomials that fits.

        `by_tone` says that a delay leaves g unchanged.
        """
        spare = 0 if only_mean else self.degree - len(factors)
        # The monomials of a lower degree with an even number fewer variables are among those of the two highest.
        for degree in range(spare, max(spare - 2, -1), -1):
            for barred in range(degree // 2 + 1):
                for basis in self.moments.bases(degree - barred, barred, spills=not barred, by_tone=by_tone):
                    entries = reduce(Polynomials.times, [basis, basis.conjugate(), *factors])
                    self.matrices[name].append(self.moments.mean(entries))

    def _powers(self, square: Polynomials, highest: int) -> list[Means]:
        return [self.moments.mean(each) for each in accumulate([square] * highest, Polynomials.times)]

    def _level(self, antenna: int, delay: float) -> Array:
        """The matrix of u for one antenna, that share of a period from the start."""
        assert self.setting.drive is not None
        output = np.zeros(self.moments.size, complex)
        output[antenna * self.tones :][: self.tones] = np.exp(2j * np.pi * delay * np.arange(self.tones))
        if self.setting.spills:
            output[self.moments.weights + antenna] = 1
        return self._outer(output * self.setting.volts / self.setting.drive.top)

    def _outer(self, gains: Array) -> Array:
        """The matrix of |Σ gains·z|²."""
        return self._padded(np.outer(gains.conj(), gains))

    def _padded(self, matrix: Array) -> Array:
        return np.pad(matrix, (0, self.moments.size - len(matrix)))
