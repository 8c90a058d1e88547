"""Derivatives of the amplifier and of its inverse with respect to the weights.

A gradient is ∂/∂Re + j∂/∂Im. A matrix acts on one antenna's `stacked` weights, and is (antennas, 2N, 2N).
"""

import numpy as np

from ..signals import envelope, spectrum, squared
from ..values import Array
from .base import Amplifier, curve_of


def stacked(weights: Array) -> Array:
    """Real parts, then imaginary parts, along the last axis."""
    return np.concatenate([weights.real, weights.imag], axis=-1)


def unstacked(parts: Array) -> Array:
    """The inverse of `stacked`."""
    tones = parts.shape[-1] // 2
    return parts[..., :tones] + 1j * parts[..., tones:]


def _matrix(a: Array, b: Array, tones: int) -> Array:
    """The map from d to the in-band tones of a(t)·d(t) + b(t)·conj(d(t)): Toeplitz plus Hankel."""
    n = np.arange(tones)
    toeplitz = np.fft.fft(a, norm="forward")[:, n[:, None] - n]
    hankel = np.fft.fft(b, norm="forward")[:, n[:, None] + n]
    both, difference = toeplitz + hankel, toeplitz - hankel
    return np.block([[both.real, -difference.imag], [both.imag, difference.real]])


def linearise_amplifier(amplifier: Amplifier, weights: Array, band: slice, pull: Array) -> tuple[Array, Array]:
    """The Jacobian of the output's tones in `band` by the input `weights`, and the Hessian of E Re(conj(pull)·output).

    `pull` is an envelope (antennas, samples), and sets the grid.
    """
    tones = weights.shape[-1]
    x = envelope(weights, pull.shape[-1])
    q, x2 = squared(x), x * x
    gain, slope, bend = curve_of(amplifier).gain(q, 2)
    along = pull.conj() * x
    first, second = (along * slope).real, (along * bend).real
    hessian = _matrix(4 * first + 2 * q * second, 2 * (slope.conj() * pull * x + second * x2), tones)
    return _in_band(_matrix(gain + q * slope, x2 * slope, tones), band), hessian


def linearise_spill(amplifier: Amplifier, weights: Array, band: slice, samples: int) -> tuple[Array, Array, Array]:
    """The envelope r that the filter removes, and Sᵀr and SᵀS for its Jacobian S by the input `weights`."""
    tones = weights.shape[-1]
    x = envelope(weights, samples)
    gain, slope = curve_of(amplifier).gain(squared(x), 1)
    a, b = gain + squared(x) * slope, x * x * slope
    spilt = np.fft.fft(gain * x)
    spilt[:, band] = 0
    removed, kept = np.fft.ifft(spilt), _in_band(_matrix(a, b, tones), band)
    gram = _matrix(squared(a) + squared(b), 2 * a.conj() * b, tones) - kept.mT @ kept
    return removed, stacked(spectrum(a.conj() * removed + b * removed.conj(), tones)), gram


def _in_band(matrix: Array, band: slice) -> Array:
    """The rows of the tones in `band`."""
    antennas, size, _ = matrix.shape
    return matrix.reshape(antennas, 2, -1, size)[:, :, band].reshape(antennas, -1, size)


def expand_input_power(amplifier: Amplifier, transmit: Array, samples: int) -> tuple[Array, Array]:
    """The gradient and the Hessian of the input power that the amplifier's inverse needs for `transmit`."""
    tones = transmit.shape[-1]
    v = envelope(transmit, samples)
    p = squared(v)
    _, slope, bend = curve_of(amplifier).drive(p, 2)
    return spectrum(slope * v, tones), _matrix(slope + p * bend, v * v * bend, tones)
