"""An amplifier's curve from noisy samples: captures of its input and output, or a cloud of AM/AM and AM/PM."""

import math

import numpy as np

from ...physics.signals import squared
from ...physics.values import Array
from ..tables.table import Table

Points = tuple[Array, Array, Array]  # of a curve: its inputs and outputs in volts, and its phases in radians

_FEWEST_SAMPLES, _FEWEST_LEVELS = 100, 50
_NOISY_IN_ORDER, _NOISY = 1e-2, 5e-4  # the noise over the highest output, above which readings are a cloud
_PRECISION = 0.01  # of each bin's gain, as far as `_FEWEST_BINS` allows
_FEWEST_BINS, _MOST_BINS = 8, 64
_SIGNIFICANT = 4  # standard errors by which a bin's phase must differ from the mean to show AM/PM
_LEAST_COHERENCE = 0.5  # a hard limiter still has 0.79


def is_scattered(inputs: Array, outputs: Array) -> bool:
    """Whether amplitudes are many and noisy, so that a curve through them all would follow the noise."""
    if inputs.size < _FEWEST_SAMPLES or np.unique(inputs).size < _FEWEST_LEVELS:
        return False
    steps = np.diff(inputs)
    in_order = np.mean(steps[1:] * steps[:-1] < 0) < 0.1
    return _noise(outputs[np.argsort(inputs)]) > (_NOISY_IN_ORDER if in_order else _NOISY) * outputs.max()


def from_captures(table: Table, x: Array, y: Array) -> Points:
    """The curve from complex samples of the input `x` and the output `y`."""
    if np.count_nonzero(x) < 4 * _FEWEST_BINS or not y.any():
        raise table.error(f"captures need {4 * _FEWEST_BINS} samples or more that are not zero")
    x_scaled, y_scaled = x / abs(x).max(), y / abs(y).max()
    correlation = squared(np.fft.ifft(np.fft.fft(y_scaled) * np.fft.fft(x_scaled).conj()))
    coherence = correlation / (squared(x_scaled).sum() * squared(y_scaled).sum())
    if coherence.max() < _LEAST_COHERENCE:
        raise table.error("its output hardly follows its input; align the captures in time and in frequency")
    if coherence[0] < (1 - 1e-4) * coherence.max():  # a periodic capture fits as well a period later
        lag = (int(coherence.argmax()) + len(x) // 2) % len(x) - len(x) // 2
        raise table.error(f"its output comes {lag} samples after its input; align the captures")
    return binned(abs(x), y * np.exp(-1j * np.angle(x)))


def binned(inputs: Array, outputs: Array) -> Points:
    """A point for each bin, with the least-squares gain of its complex `outputs`."""
    order = np.argsort(inputs)[np.count_nonzero(inputs == 0) :]
    a, y = inputs[order], outputs[order]
    noise, energy, starts = _noise(y), np.cumsum(squared(y)), [0]
    fewest, most = max(len(a) // _MOST_BINS, 4), max(len(a) // _FEWEST_BINS, 4)
    while True:
        enough = int(np.searchsorted(energy, energy[starts[-1]] + (noise / _PRECISION) ** 2))
        end = starts[-1] + min(max(enough - starts[-1], fewest), most)
        end = int(np.searchsorted(a, a[min(end, len(a)) - 1], "right"))  # equal inputs stay together
        if end > len(a) - max((end - starts[-1]) // 2, 1):
            break
        starts.append(end)
    total, power, cross = (np.add.reduceat(each, starts) for each in (a, a**2, a * y))
    phases = np.angle(cross * cross.sum().conjugate())
    errors = noise * np.sqrt(power / 2) / (abs(cross) + 1e-300)
    # These two are exact both where the amplifier is linear and where it is saturated.
    return power / total, abs(cross) / total, phases * (abs(phases) > _SIGNIFICANT * errors + 1e-9).any()


def _noise(values: Array) -> float:
    """The RMS noise on values that otherwise change smoothly, from their second differences."""
    return math.sqrt(np.median(squared(np.diff(values, 2))) / 6 / math.log(2))
