"""Rohde & Schwarz waveform files: tags in braces, the last of which holds little-endian 16-bit I and Q."""

import math
import re

import numpy as np

from ...errors import ProblemError
from ...physics.values import Array
from ..atomic import PathLike

_FULL_SCALE = 32767
_SAMPLES = re.compile(rb"\{WAVEFORM-(\d{1,10}): ?#")


def wv_bytes(parts: Array, sample_rate: float, center_frequency: float) -> bytes:
    """The file for one antenna's I and Q, (samples, 2)."""
    powers = np.square(parts / _FULL_SCALE).sum(1)
    if not powers.any():
        raise ProblemError("antenna: it is silent, and a .wv file cannot state the level of silence; choose another")
    tags = {
        "TYPE": "SMU-WV,0",  # the checksum 0 tells the generator not to check one
        "COMMENT": f"A multisine from cvxwpt, for a carrier of {center_frequency:.12g} Hz",
        # The generator sets its RMS level from these: the dB by which the RMS and the peak lie below full scale.
        "LEVEL OFFS": ",".join(f"{-10 * math.log10(power):.6f}" for power in (powers.mean(), powers.max())),
        "CLOCK": np.format_float_positional(sample_rate, trim="-"),
        "SAMPLES": len(parts),
    }
    header = "".join(f"{{{name}:{value}}}" for name, value in tags.items())
    return f"{header}{{WAVEFORM-{parts.nbytes + 1}:#".encode("ascii") + parts.tobytes() + b"}"


def wv_samples(content: bytes, path: PathLike) -> bytes:
    """The bytes of the samples in such a file."""
    if not (tag := _SAMPLES.search(content)):
        raise ProblemError(f"{path}: it has no WAVEFORM tag; export the design again")
    return content[tag.end() : tag.end() + int(tag[1]) - 1]
