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


def linearise_amplifier(amplifier: Amplifier, weights: Array, pull: Array, samples: int) -> tuple[Array, Array]:
    """The Jacobian of the transmit weights w by the input `weights`, and the Hessian of Re⟨pull, w⟩."""
    tones = weights.shape[-1]
    x, mu = envelope(weights, samples), envelope(pull, samples)
    q, x2 = squared(x), x * x
    gain, slope, bend = curve_of(amplifier).gain(q, 2)
    along = mu.conj() * x
    first, second = (along * slope).real, (along * bend).real
    jacobian = _matrix(gain + q * slope, x2 * slope, tones)
    return jacobian, _matrix(4 * first + 2 * q * second, 2 * (slope.conj() * mu * x + second * x2), tones)


def expand_input_power(amplifier: Amplifier, transmit: Array, samples: int) -> tuple[Array, Array]:
    """The gradient and the Hessian of the input power that the amplifier's inverse needs for `transmit`."""
    tones = transmit.shape[-1]
    v = envelope(transmit, samples)
    p = squared(v)
    _, slope, bend = curve_of(amplifier).drive(p, 2)
    return spectrum(slope * v, tones), _matrix(slope + p * bend, v * v * bend, tones)
