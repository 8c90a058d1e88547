"""Starting waveforms, each of norm 1. Local optima differ mostly in which tones they use."""

import numpy as np

from ..physics.values import Array
from ..problem import Problem


def matched(h: Array) -> tuple[Array, Array]:
    """The strength ‖h_n‖ of each tone (…, 1, tones), and the beam that matches it (…, antennas, tones)."""
    strength = np.linalg.norm(h, axis=-2, keepdims=True)
    return strength, h.conj() / np.where(strength > 0, strength, 1)


def tapered(problem: Problem) -> Array:
    """The matched filter under an off-centre taper: a symmetric start would keep its symmetry, and stall."""
    h = _targets(problem, 1, np.random.default_rng(0))[0]
    position = (np.arange(problem.tones) + 0.5) / problem.tones
    start = h.conj() * np.exp(-(((position - 0.41) / 0.4) ** 2))
    return start / np.linalg.norm(start)


def varied(problem: Problem, seed: int) -> Array:
    """Single tones, windows, sharpened matched filters, combs and random waveforms, (count, antennas, tones)."""
    random, count = np.random.default_rng(seed), int(__import__("os").environ.get("COUNT", 32))
    tones, n = problem.tones, np.arange(problem.tones)
    h = _targets(problem, count, random)
    strength, beams = matched(h)
    gain = strength[:, 0] / strength.max((1, 2))[:, None]
    coherent = abs(h).sum(1)  # what counts when every antenna saturates
    shapes = np.empty((count, tones))
    for index, a in enumerate(gain):
        kind, turn = index % 8, index // 8
        if kind == 0:
            shapes[index] = n == np.argsort(-coherent[index], kind="stable")[turn % tones]
        elif kind == 1:
            shapes[index] = a ** (2.0 ** (1, 3, 0, 2, 4, 5)[turn % 6]) * np.exp(-(((n / tones - 0.37) / 0.7) ** 2))
        elif kind in (2, 3, 4):
            width = max(0.6, tones / 3) ** random.random() * 0.8
            windows = np.exp(-0.5 * ((n - n[:, None] - random.uniform(-0.5, 0.5)) / width) ** 2)
            worth = windows @ a**2
            shapes[index] = a * windows[_pick(worth, random, 1e3 if kind == 2 else 8)]
        elif kind == 5:
            centre, other = _pick(a, random, 30), _pick(a * (1 - np.eye(1, tones, a.argmax())[0]) + 1e-9, random, 4)
            spacing = max(abs(centre - other), 1)
            shapes[index] = a**2 * ((n - centre) % spacing == 0) * np.exp(-abs(n - centre) / spacing * random.random())
        else:
            shapes[index] = a ** random.uniform(0, 4) * random.exponential(size=tones) ** 1.5
    starts = _unit(beams * shapes[:, None])
    noise = _unit(random.standard_normal((*starts.shape, 2)).view(complex)[..., 0] * abs(h))
    # Noise takes every start off the saddles that single tones and symmetric waveforms sit on.
    return _unit(starts + 0.1 * _unit(h.conj()) + np.where(np.arange(count) % 8 == 7, 0.7, 0.05)[:, None, None] * noise)


def _pick(worth: Array, random: np.random.Generator, greed: float) -> int:
    """An index, the likelier the greater its worth."""
    return int(np.argmax(greed * np.log(worth + 1e-300) + random.gumbel(size=len(worth))))


def _unit(weights: Array) -> Array:
    return weights / (np.linalg.norm(weights, axis=(1, 2), keepdims=True) + 1e-300)


def _targets(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """The channel that each start is matched to: with several receivers, one of them or a blend."""
    h = problem._gains * problem._allowed
    if problem.receivers == 1:
        return np.broadcast_to(h, (count, *h.shape[1:]))
    size = np.linalg.norm(h, axis=(1, 2))
    shares = random.uniform(0.5, 1, (count, problem.receivers))
    if problem.objective == "min":
        shares /= size**2
    else:
        shares *= np.sqrt(problem._weights)
        best = np.argsort(-problem._weights * size**2)[: np.count_nonzero(problem._weights * size)]
        for index in range(1, count):
            if index % 3:
                shares[index] *= np.where(np.arange(problem.receivers) == best[index // 3 % len(best)], 1, 0.05)
    # Each receiver's pulse may come at its own instant and phase.
    delay, phase = random.random((2, count, problem.receivers, 1))
    turns = np.exp(2j * np.pi * (delay * np.arange(problem.tones) + phase))
    return np.einsum("bkn,kmn->bmn", shares[..., None] * turns, h)
