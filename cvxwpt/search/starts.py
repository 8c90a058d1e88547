"""Starting waveforms, each of norm 1. Local optima differ mostly in which tones they use."""

import math

import numpy as np
from numpy.random import Generator

from ..physics.harvesters.rectenna import Rectenna
from ..physics.values import Array
from ..problem.problem import Problem, link_of

_NEARLY_FREE = 4  # starts of each kind; on few weights, the time goes on calling NumPy and not on the batch's size


def matched(h: Array) -> tuple[Array, Array]:
    """The strength ‖h_n‖ of each tone (…, 1, tones), and the beam that matches it (…, antennas, tones)."""
    strength = np.linalg.norm(h, axis=-2, keepdims=True)
    return strength, h.conj() / np.where(strength > 0, strength, 1)


def tapered(problem: Problem) -> Array:
    """The matched filter under an off-centre taper: a symmetric start would keep its symmetry, and stall."""
    h = targets(problem, 1, np.random.default_rng(0))[0]
    position = (np.arange(problem.tones) + 0.5) / problem.tones
    start = h.conj() * np.exp(-(((position - 0.41) / 0.4) ** 2))
    return start / np.linalg.norm(start)


def varied(problem: Problem, random: Generator) -> Array:
    """Waveforms of every kind in `_KINDS` along the matched beams, (count, antennas, tones)."""
    each = _turns(problem)
    h = targets(problem, each * len(_KINDS), random)
    strength, beams = matched(h)
    gains = (strength[:, 0] / strength.max((1, 2))[:, None]).reshape(len(_KINDS), each, -1)
    n = np.arange(problem.tones)
    shapes = np.concatenate([kind(gain, n, random) for kind, gain in zip(_KINDS, gains, strict=True)])
    noise = random.standard_normal((*h.shape, 2)).view(complex)[..., 0] * abs(h)
    # A little of everything takes a start off the saddles that single tones and symmetric waveforms sit on.
    return normalised(normalised(beams * shapes[:, None]) + 0.05 * normalised(h.conj()) + 0.05 * normalised(noise))


def is_dear(problem: Problem) -> bool:
    """Whether a circuit makes each evaluation cost several times what the paper's harvester does."""
    return isinstance(problem.harvester, Rectenna)


def _turns(problem: Problem) -> int:
    """How many starts of each kind. More antennas and receivers bring more optima, and rarer ones."""
    weights = problem.antennas * problem.tones
    wanted = min(1 + math.sqrt(weights / 6), 5) if problem.antennas == 1 else min(2 * weights**0.55 / 3, 10)
    if not is_dear(problem):
        wanted = max(wanted, _NEARLY_FREE)
    if problem.receivers > 1:
        wanted = 2 * wanted + 2
    affordable = 20_000 / (weights * max(1, problem.receivers / 8))
    return max(2, round(min(wanted, affordable)))


# Each kind gives complex amplitudes (starts, tones) from the tones' relative strengths `a` and their indices `n`.


def _single_tone(a: Array, n: Array, random: Generator) -> Array:
    """The strongest tone, then the second strongest, and so on."""
    turn = np.arange(len(a))
    return n == np.argsort(-a, kind="stable")[turn, turn % len(n), None]


def _sharpened(a: Array, n: Array, random: Generator) -> Array:
    return a ** (2.0 ** _spread(a, random, 0, 4.5)) * np.exp(-(((n / len(n) - 0.37) / 0.7) ** 2))


def _window(a: Array, n: Array, random: Generator, greed: float = 8) -> Array:
    """Neighbouring tones, in a strong part of the band."""
    width = 0.8 * max(0.6, len(n) / 3) ** _spread(a, random, 0, 1)
    lags = np.arange(-len(n), len(n))
    bell = np.fft.rfft(np.fft.ifftshift(np.exp(-0.5 * (lags / width) ** 2), axes=1))
    worth = np.fft.irfft(bell * np.fft.rfft(a**2, len(lags)))[:, : len(n)]
    centre = _pick(worth, random, greed) + random.uniform(-0.5, 0.5, width.shape)
    return a * np.exp(-0.5 * ((n - centre) / width) ** 2)


def _best_window(a: Array, n: Array, random: Generator) -> Array:
    return _window(a, n, random, greed=1e3)


def _burst(a: Array, n: Array, random: Generator) -> Array:
    """One carrier that is on for a share of the period, which suits a rectenna and a saturated amplifier."""
    duty = _spread(a, random, 0.1, 0.6)
    carrier = _pick(a, random, 8) + random.uniform(-0.5, 0.5, duty.shape)
    return a * np.sinc(duty * (n - carrier))


def _comb(a: Array, n: Array, random: Generator) -> Array:
    """Every k-th tone, which gives k pulses in a period."""
    spacing = np.round(max(len(n) / 2, 2) ** _spread(a, random, 0, 1) + 0.6)
    return a ** _spread(a, random, 1, 4)[::-1] * ((n - _pick(a, random, 30)) % spacing == 0)


def _pulses(a: Array, n: Array, random: Generator, pulses: int = 2) -> Array:
    """Pulses at random instants and phases."""
    delay, phase = random.random((2, pulses, len(a), 1))
    return a ** _spread(a, random, 1, 3) * np.exp(2j * np.pi * (delay * n + phase)).sum(0)


def _three_pulses(a: Array, n: Array, random: Generator) -> Array:
    return _pulses(a, n, random, 3)


def _chirp(a: Array, n: Array, random: Generator) -> Array:
    rate = _spread(a, random, -0.6, 0.6)
    return a ** random.uniform(1, 4, rate.shape) * np.exp(1j * np.pi * rate * n**2 / len(n))


def _random_amplitudes(a: Array, n: Array, random: Generator) -> Array:
    return a ** _spread(a, random, 0, 4) * random.exponential(size=a.shape) ** 1.5


def _random_phases(a: Array, n: Array, random: Generator) -> Array:
    return a ** _spread(a, random, 1, 4) * np.exp(2j * np.pi * random.random(a.shape))


_KINDS = (
    *(_single_tone, _sharpened, _best_window, _window, _burst, _comb),
    *(_pulses, _three_pulses, _chirp, _random_amplitudes, _random_phases),
)


def _spread(a: Array, random: Generator, low: float, high: float) -> Array:
    """One random number for each start, from its own share of the range, (starts, 1)."""
    return (low + (high - low) * (np.arange(len(a)) + random.random(len(a))) / len(a))[:, None]


def _pick(worth: Array, random: Generator, greed: float) -> Array:
    """A tone for each start, the likelier the greater its worth, (starts, 1)."""
    return np.argmax(greed * np.log(np.maximum(worth, 1e-300)) + random.gumbel(size=worth.shape), axis=1, keepdims=True)


def normalised(weights: Array) -> Array:
    """Each waveform of a batch, scaled to norm 1."""
    return weights / (np.linalg.norm(weights, axis=(1, 2), keepdims=True) + 1e-300)


def targets(problem: Problem, count: int, random: Generator) -> Array:
    """The channel that each start is matched to: with several receivers, one of them or a blend."""
    link = link_of(problem)
    h = link.usable_gains
    if problem.receivers == 1:
        return np.broadcast_to(h, (count, *h.shape[1:]))
    size = np.linalg.norm(h, axis=(1, 2))
    shares = random.uniform(0.5, 1, (count, problem.receivers))
    if problem.objective == "min":
        shares /= size**2
    else:
        shares *= np.sqrt(link.priorities)
        best = np.argsort(-link.priorities * size**2)[: np.count_nonzero(link.priorities * size)]
        for index in range(1, count):
            if index % 3:
                shares[index] *= np.where(np.arange(problem.receivers) == best[index // 3 % len(best)], 1, 0.05)
    # Each receiver's pulse may come at its own instant and phase.
    delay, phase = random.random((2, count, problem.receivers, 1))
    turns = np.exp(2j * np.pi * (delay * np.arange(problem.tones) + phase))
    return np.einsum("bkn,kmn->bmn", shares[..., None] * turns, h)
