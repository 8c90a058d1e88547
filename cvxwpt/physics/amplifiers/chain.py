"""The true chain on a dense grid: from the input weights through amplifier and filter, and back."""

import numpy as np

from ..signals import envelope, spectrum, squared
from ..values import Array
from .base import Amplifier, curve_of

DENSE = 256  # samples a tone
_LEAST_DENSITY = 8  # samples for each tone of a wide input, whose outer tones are weak
_AGREED = 1e-5  # between grids; the finest one is then far better, as the error falls exponentially
_MOST_SAMPLES = 2**22  # over all antennas


def amplify(amplifier: Amplifier, weights: Array, tones: int, density: int = DENSE) -> tuple[Array, Array]:
    """The transmit weights (antennas, tones), and the amplifier's output envelope before the filter.

    Input `weights` beyond the band's `tones` lie evenly below and above it.
    """
    extra = (weights.shape[-1] - tones) // 2
    output = amplifier(envelope(weights, grid(tones, weights.shape[-1], density)))
    return spectrum(output, tones, below=-extra), output


def grid(tones: int, input_tones: int, density: int = DENSE) -> int:
    """The samples in a period: `density` for each tone of the band, and more if the input is far wider."""
    samples = density * tones
    while samples < _LEAST_DENSITY * input_tones:
        samples *= 2
    return samples


def spill(output: Array, band: slice) -> float:
    """The norm in volts of the tones of an `output` envelope that lie outside `band`."""
    removed = np.fft.fft(output, norm="forward")
    removed[..., band] = 0
    return float(np.linalg.norm(removed))


def input_power(amplifier: Amplifier, transmit: Array) -> dict[int, float]:
    """Watts that the amplifier's inverse needs, by number of samples: from the dense grid to one that has converged.

    Close to saturation the input has narrow spikes, which the dense grid alone can miss or overweigh. Three grids
    must agree, since two do by chance at some places of a spike between the samples.
    """
    samples, powers = DENSE * transmit.shape[-1], {}
    while True:
        drive = curve_of(amplifier).drive(squared(envelope(transmit, samples)), 0)[0]
        powers[samples] = float(drive.sum()) / (2 * samples)
        means = [drive[:, ::stride].mean() for stride in (1, 2, 4)]
        if np.ptp(means) <= _AGREED * means[0] or 2 * drive.size > _MOST_SAMPLES:
            return powers
        samples *= 2


def predistort(amplifier: Amplifier, transmit: Array, samples: int) -> Array:
    """The input weights that give `transmit`, with as few tones as keep it within 1e-5. `samples` resolve them."""
    tones = transmit.shape[-1]
    wide = np.fft.fft(amplifier.inverse(envelope(transmit, samples)), norm="forward")
    extra = 0
    while True:
        weights = wide[:, np.arange(-extra, tones + extra)]
        error = amplify(amplifier, weights, tones, density=16)[0] - transmit
        extra = max(2 * extra, tones)
        if squared(error).sum() <= 1e-11 * squared(transmit).sum() or 2 * extra + tones > samples:
            return weights
