"""Several fits of one sensor's readings. One fit can end in a false minimum, so new ones keep challenging the best."""

import math

import numpy as np
from numpy.random import Generator

from ..physics.signals import envelope, squared
from ..physics.values import Array
from . import prior
from .fit import RUNG, Fit
from .linear import Beliefs
from .sensor import Readings

_KEPT = 4  # fits
_HOPELESS = 20.0  # nepers behind the best
_ALIKE = 0.98  # the correlation above which two channels are one
_STEPS, _FIRST_STEPS = 3, 5  # after a reading; and for a challenger, before each of its tunings
_TUNINGS = 2
_SHAKE = 0.5  # of a draw of the prior, which is added to a challenger's start
_FIRST_RUNGS = -2, 0, 0, 2  # of a new fit's delay spread from the guess
_SIGHT = -6  # the same for a line of sight, which so few readings settle that it is always worth a try
_EARLY, _SIGHT_EVERY = 20, 16  # that is tried after each of the first answers, and then after every so many readings
_SIGHT_DRAWS = 256
_NEAR_EVERY, _SCRATCH_EVERY, _CONTRARY_EVERY = 2, 4, 8  # readings between the other challengers
_RECENT = 6  # answers; that all but one are wild by chance happens twice in a million
_TEMPER = 2.0  # the scores are approximate, so their differences count for less


def updated(fits: list[Fit], readings: Readings, turn: int, random: Generator) -> list[Fit]:
    """The best fits, best first, once the last of `readings` is known. `turn` counts all readings so far."""
    readings = readings.latest(len(fits[0].readings.volts) + 1) if fits else readings
    if not readings.credible:
        return []
    fits = [fit.extended(readings).settled(_STEPS).tuned() for fit in fits]
    best, early = max(fits, key=lambda fit: fit.score, default=None), readings.answered.sum() <= _EARLY
    if early or turn % _SIGHT_EVERY == 0:
        fits.append(_from_sight(readings, best, random))
    if best is None or turn % _SCRATCH_EVERY == 0:
        fits.append(_from_scratch(readings, best, int(random.choice(_FIRST_RUNGS)), random))
    elif turn % _NEAR_EVERY == 0:
        fits.append(_from_near(best, turn % _CONTRARY_EVERY == _NEAR_EVERY, random))
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.score):
        if not kept or (fit.score > kept[0].score - _HOPELESS and not any(_alike(fit, each) for each in kept)):
            kept.append(fit)
    if since := _moved(kept[0]):
        return _afresh(readings.latest(since), random)
    return kept[:_KEPT]


def _moved(best: Fit) -> int:
    """If nearly all the last answers seem wild, the link has changed at a stroke: so many readings ago. Else 0."""
    recent = np.flatnonzero(best.readings.answered)[-_RECENT:]
    wild = recent[best.wild[recent]]
    return len(best.readings.volts) - wild[0] if len(wild) >= _RECENT - 1 and wild[0] else 0


def _afresh(readings: Readings, random: Generator) -> list[Fit]:
    return sorted((_from_scratch(readings, None, rung, random) for rung in _FIRST_RUNGS), key=lambda fit: -fit.score)


def shares(fits: list[Fit]) -> Array:
    """The probability of each fit."""
    odds = np.exp((np.array([fit.score for fit in fits]) - fits[0].score) / _TEMPER)
    return odds / odds.sum()


def draws(fits: list[Fit], count: int, random: Generator) -> Array:
    """Channels (count, antennas, tones) that could have given the readings."""
    counts = random.multinomial(count, shares(fits))
    channels = [fit.posterior.draws(each, random) for fit, each in zip(fits, counts, strict=True) if each]
    return random.permutation(np.concatenate(channels))


def _from_scratch(readings: Readings, best: Fit | None, rung: int, random: Generator) -> Fit:
    """A challenger whose delay spread is so many rungs from the guess."""
    sensor = readings.sensor
    gain, _, noise, _ = best.state.beliefs if best else Beliefs(sensor.gain, sensor.spread, sensor.noise)
    beliefs, clips = Beliefs(gain, sensor.spread * RUNG**rung, noise), bool(best and best.state.clips)
    return _challenger(readings, math.sqrt(gain) * _spectral_start(readings, beliefs.spread), beliefs, clips, random)


def _from_sight(readings: Readings, best: Fit | None, random: Generator) -> Fit:
    """A challenger for a line of sight. That has so few unknowns that the best of many draws is a good start."""
    sensor = readings.sensor
    beliefs = Beliefs(best.state.beliefs.gain if best else sensor.gain, sensor.spread * RUNG**_SIGHT, sensor.noise)
    channels = prior.draws((_SIGHT_DRAWS, sensor.antennas), sensor.band, beliefs.spread, random)
    amplitudes = np.linalg.norm(prior.through(channels, readings.sent[-_EARLY:]), axis=-1)
    likeness = amplitudes @ readings.levels[-_EARLY:] / (np.linalg.norm(amplitudes, axis=1) + 1e-300)
    channel = channels[likeness.argmax()]
    channel = channel * math.sqrt(beliefs.gain / squared(channel).mean())
    return _challenger(readings, channel, beliefs, False, random, shake=0)


def _from_near(best: Fit, contrary: bool, random: Generator) -> Fit:
    """A challenger that trusts every reading again. A `contrary` one takes the other view of a ceiling."""
    beliefs = best.state.beliefs
    return _challenger(best.readings, best.posterior.draws(1, random)[0], beliefs, best.state.clips != contrary, random)


def _challenger(
    readings: Readings, channel: Array, beliefs: Beliefs, clips: bool, random: Generator, shake: float = _SHAKE
) -> Fit:
    sensor = readings.sensor
    stray = math.sqrt(beliefs.gain) * prior.draws((sensor.antennas,), sensor.band, beliefs.spread, random)
    fit = Fit.start(readings, channel + shake * stray, beliefs, bool(clips and readings.plateau.any()))
    for _ in range(_TUNINGS):
        fit = fit.settled(_FIRST_STEPS).tuned()
    return fit


def _spectral_start(readings: Readings, spread: float) -> Array:
    """The channel of mean power gain 1 through which the probes with high readings would deliver the most."""
    basis = prior.modes(readings.sensor.band, spread)
    weighted = readings.sent * np.minimum(readings.levels / readings.high, 1)[:, None, None] ** 2
    by_tone = weighted.T.conj() @ weighted.T.mT
    form = np.einsum("kn,nab,ln->akbl", basis.conj(), by_tone, basis).reshape(len(basis) * readings.sensor.antennas, -1)
    channel = np.linalg.eigh(form)[1][:, -1].reshape(-1, len(basis)) @ basis
    return channel / math.sqrt(squared(channel).mean())


def _alike(one: Fit, other: Fit) -> bool:
    """Whether two channels differ in little but a common phase and delay."""
    a, b = one.posterior.channel, other.posterior.channel
    overlap = abs(envelope((a.conj() * b).sum(0), 16 * a.shape[1])).max()
    return bool(overlap > _ALIKE * np.linalg.norm(a) * np.linalg.norm(b))
