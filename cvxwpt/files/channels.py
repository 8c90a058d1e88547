"""Reading a measured channel."""

import csv
from typing import Any

import numpy as np

from ..physics.measured import Measured
from .atomic import PathLike
from .text import read_text


def read_channel(path: PathLike, *, gain: Any = 1.0, normalize: bool = False) -> Measured:
    """The channel in a table with the columns frequency_hz, antenna, real and imag."""
    rows = list(csv.DictReader(read_text(path).splitlines()))
    f, antenna, real, imag = np.array(
        [[row[n] for row in rows] for n in ("frequency_hz", "antenna", "real", "imag")], float
    )
    links = (real + 1j * imag)[np.lexsort((f, antenna))].reshape(len(set(antenna)), -1)
    return Measured(np.unique(f), links, gain=gain, normalize=normalize)
