"""How I and Q are stored, by SigMF's names for the types. Samples are complex, (samples, antennas), full scale 1."""

from typing import NamedTuple

import numpy as np

from ...physics.values import Array


class Datatype(NamedTuple):
    """NumPy's type of I and of Q, and the number that stands for full scale, as the sigmf package reads it."""

    kind: str
    scale: int

    @property
    def step(self) -> float:
        """The rounding's step, over full scale. Floats get that of 16 bits, so that both have the same levels."""
        return 1 / (self.scale if self.scale > 1 else 2**15)

    def interleaved(self, samples: Array) -> Array:
        """I and Q of each antenna in turn, (samples, 2 × antennas)."""
        parts = np.ascontiguousarray(samples, complex).view(float)
        return (parts if self.scale == 1 else np.rint(parts * self.scale)).astype(self.kind)

    def joined(self, parts: Array) -> Array:
        """The inverse of `interleaved`."""
        return np.ascontiguousarray(parts, float).view(complex) / self.scale


DATATYPES = {
    "cf32_le": Datatype("<f4", 1),
    "ci16_le": Datatype("<i2", 2**15),
    "ci16_be": Datatype(">i2", 2**15),
    "ci8": Datatype("i1", 2**7),
}
