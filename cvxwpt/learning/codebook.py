"""The usual way to use a sensor's volts: play each waveform of a codebook, and keep the one that reads the highest.

The codebook is trained as by Huang and Clerckx, with Lloyd's algorithm: each of many channels goes to the waveform that
serves it best, and each waveform is then improved for its channels. Those are draws of the learner's own prior.
"""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from ..physics.signals import squared
from ..physics.values import Array, read_only
from ..problem.problem import Problem, link_of
from . import prior
from .probes import roughly_harvested, windows
from .transmitter import Transmitter

_FEWEST_ROUNDS, _MOST_ROUNDS, _UPDATES = 12, 40, 320  # a small codebook settles more slowly, and costs less
# Each round draws new channels, so that none is learnt by heart.
_DRAWS_A_WAVEFORM, _FEWEST_DRAWS, _MOST_DRAWS = 48, 1024, 8192
_STEPS = 1.0, 0.4  # towards the gradient; the shorter suits a saturated amplifier


@lru_cache(maxsize=16)
def trained(problem: Problem, size: int, spread: float, seed: int) -> Array:
    """Input weights (size, antennas, tones) that keep all budgets and limits, for a `blind` problem."""
    transmitter, random = Transmitter(problem), np.random.default_rng(seed)
    first = _channels(problem, size, spread, random)
    shapes = (first * transmitter.usable).conj() * windows(transmitter, size, random)
    book = transmitter.inputs(shapes)
    count = int(np.clip(_DRAWS_A_WAVEFORM * size, _FEWEST_DRAWS, _MOST_DRAWS))
    for _ in range(np.clip(_UPDATES // size, _FEWEST_ROUNDS, _MOST_ROUNDS)):
        book = _improved(problem, transmitter, book, _channels(problem, count, spread, random))
    return read_only([transmitter.feasible(weights) for weights in book])


def _channels(problem: Problem, count: int, spread: float, random: Generator) -> Array:
    """Channels (count, antennas, tones), each to one of the receivers."""
    gains = squared(problem.channel_model.response(problem.band)).mean((1, 2))
    draws = prior.draws((count, problem.antennas), problem.band, spread, random)
    return np.sqrt(random.choice(gains, (count, 1, 1))) * draws


def _improved(problem: Problem, transmitter: Transmitter, book: Array, channels: Array) -> Array:
    """One round. A waveform changes only if its channels gain by it, through the real amplifier and harvester."""
    owners, link = roughly_harvested(channels, transmitter.roughly_sent(book)).argmax(1), link_of(problem)

    def judged(waveforms: Array) -> tuple[Array, Array]:
        received = (channels * transmitter.roughly_sent(waveforms)[owners]).sum(1)
        scores, gradient = link.harvester.rough_score(received, link.band)
        return np.bincount(owners, scores, len(book)), gradient

    best, gradient = judged(book)
    uphill = np.zeros_like(book)
    np.add.at(uphill, owners, gradient[:, None] * (channels * transmitter.usable).conj())
    start, uphill = book, transmitter.inputs(uphill)
    for step in _STEPS:
        trial = transmitter.inputs(start + step * (uphill - start))
        scores = judged(trial)[0]
        book, best = np.where((scores > best)[:, None, None], trial, book), np.maximum(scores, best)
    return book
