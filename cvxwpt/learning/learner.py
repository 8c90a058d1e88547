"""The learner: it asks for probes to be played, is told the volts, and designs for the channel that explains them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import errors, units
from ..api.designer import design
from ..api.result import Result
from ..errors import ProblemError, of_kind, warn
from ..files.atomic import PathLike
from ..files.learners import reading_learner, write_learner
from ..files.pictures import save_figure
from ..files.problems.saved import decode, encode
from ..physics.channels.models import Sampled
from ..physics.signals import squared
from ..physics.values import Array, read_only
from ..problem.problem import Problem, link_of
from ..report.quantities import several, wrapped
from . import probes, rivals
from .checks import check_built, check_size, checked_guesses, checked_reading, paired
from .findings import describe, findings
from .logbook import ASKING, DRAWING, Logbook, stream
from .sensor import Sensor
from .share import expected_share
from .transmitter import Transmitter, blind

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MAX_READINGS = 10_000
MAX_PROBES = 256  # at a time
_LEAST_NOISE = 1e-3  # no model of a board is better
_DRAWS = 64  # channels, for the expected share


class Learner:
    """Learns a channel from the DC volts that its receivers report. You own the loop: `ask`, play, measure, `tell`.

    The same calls give the same probes, also across `save` and `load_learner`.

    Args:
        problem: The transmitter, harvester and limits. Its channel gives only the shape and a rough mean gain.
        delay_spread: A guess of the channel's RMS delay spread, in seconds or as text. It is corrected as needed.
        noise: A guess of the readings' standard deviation over their value, such as 0.01 or "1%". So is this.
        seed: For the random probes and starts.
    """

    def __init__(
        self, problem: Problem, delay_spread: units.Quantity = "100 ns", noise: units.Quantity = 0.01, seed: int = 0
    ) -> None:
        check_built(problem)
        self._problem, self._seed = blind(problem), errors.count("seed", seed, least=0)
        self._spread, self._noise = checked_guesses(delay_spread, noise)
        check_size(problem, self._spread)
        self._transmitter = Transmitter(self._problem)
        gains = squared(self._problem.channel_model.response(problem.band)).mean((1, 2))
        guesses = self._spread, max(self._noise, _LEAST_NOISE)
        sensors = [Sensor(problem.harvester, problem.band, problem.antennas, gain, *guesses) for gain in gains]
        self._log = Logbook(self._transmitter, sensors, self._seed)
        self._asked = 0  # calls of `ask` since the last reading
        self._designed: tuple[int, Result, float] | None = None  # so many readings, their design, and its share

    @property
    def readings(self) -> int:
        """How many readings it has been told."""
        return len(self._log)

    def ask(self, count: int | None = None) -> Array:
        """The input weights to play next, in volts: (antennas, tones), or (count, antennas, tones) for several.

        Each keeps all budgets and limits through the real amplifier, and an EIRP limit whatever the antennas' phases.
        """
        wanted = 1 if count is None else errors.count("count", count, most=MAX_PROBES)
        sensors = [(self._log.readings(k, self.readings), fits) for k, fits in enumerate(self._log.fits)]
        random = stream(self._seed, ASKING, self.readings, self._asked)
        chosen = probes.choose(self._transmitter, sensors, self._log.weights, wanted, random)
        self._asked += 1
        return chosen[0] if count is None else chosen

    def tell(self, weights: Any, volts: Any) -> None:
        """Add a reading: any input `weights` (antennas, tones) that were played, and the DC `volts` that they gave.

        `volts` is None if the sensor stayed silent, and a list for several receivers. Several readings, as after
        `ask(8)`, can be told at once as two lists. If anything is refused, the learner is left as it was.
        """
        pairs = paired(weights, volts)
        if self.readings + len(pairs) > MAX_READINGS:
            raise ProblemError(f"readings: a learner holds at most {MAX_READINGS}; begin a new one")
        self._log.add([checked_reading(self._problem, *pair) for pair in pairs])
        self._asked = 0

    @property
    def has_estimate(self) -> bool:
        """Whether a sensor has answered (all, for the objective "min"), so that `channel` and `result` can be had."""
        return bool(link_of(self._problem).combine(np.array(self._heard, float)))

    @property
    def channel(self) -> Array:
        """The estimate, shaped as `problem.channel`. Volts cannot tell a receiver's common phase and delay."""
        gains = self._estimate()
        return read_only(gains[0] if len(gains) == 1 else gains)

    @property
    def expected_share(self) -> float:
        """The share of the best DC power that `result()` should reach on the true channel.

        It errs on the low side, and is 0 while there is no estimate, or no channel explains the readings.
        """
        trustworthy = self.has_estimate and not of_kind(self._findings, "unexplained")
        return self._design()[1] if trustworthy else 0.0

    def result(self) -> Result:
        """Model I's design for the estimate. A `DesignWarning` says if no channel explains the readings."""
        result = self._design()[0]
        for note in self._findings:
            warn(note, stacklevel=2)
        note = f"The figures are those of an estimated channel. {self._headline()}"
        return replace(result, notes=(note, *self._findings, *result.notes))

    @property
    def history(self) -> "DataFrame":
        """A row for each reading and receiver: its `volts`, the volts that are `fitted` to it, and its `kind`.

        The kind is "good", "silent", "clipped", "wild" (taken to be wrong), or "unused" (too old, from before a
        sudden change of the link, or not yet confirmed).
        """
        return self._log.history()

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The volts over the readings, and the estimate's gains and phases; saved to `path` if given."""
        from ..report.learning import plot_learning

        channel = self._estimate() if self.has_estimate else None
        return save_figure(plot_learning(self.history, channel, self._problem.band, self._headline()), path)

    def save(self, path: PathLike) -> None:
        """Write the learner as JSON, whole or not at all. `load_learner` reads it."""
        write_learner(path, parts_of(self))

    def __repr__(self) -> str:
        lines = [self._headline()]
        lines += [describe(fits[0], self._name(k), self.readings) for k, fits in enumerate(self._log.fits) if fits]
        if self.has_estimate:
            lines += self._findings
        return "\n".join(map(wrapped, lines))

    @property
    def _findings(self) -> list[str]:
        return [note for k, fits in enumerate(self._log.fits) for note in findings(fits, self._name(k))]

    def _headline(self) -> str:
        after = f"After {several(self.readings, 'reading')}"
        if not self.has_estimate:
            return f"{after}, {self._unheard} has given no answer that could be confirmed."
        if of_kind(self._findings, "unexplained"):
            return f"{after}, no channel explains them."
        return f"{after}, expect {math.floor(1000 * self.expected_share) / 10:g}% of the best DC power."

    def _name(self, receiver: int) -> str:
        return "the sensor" if self._problem.receivers == 1 else f"receiver {receiver}"

    @property
    def _heard(self) -> list[bool]:
        """For each sensor, whether it has given an answer that could be confirmed."""
        return [bool(fits) for fits in self._log.fits]

    @property
    def _unheard(self) -> str:
        return self._name(self._heard.index(False))

    def _estimate(self) -> Array:
        if not self.has_estimate:
            raise ProblemError(
                f"readings: {self._unheard} has given no confirmed answer in {self.readings}, so there is no estimate; "
                "go on with ask and tell, or bring it nearer"
            )
        unknown = np.zeros((self._problem.antennas, self._problem.tones))
        return np.array([fits[0].posterior.channel if fits else unknown for fits in self._log.fits])

    def _design(self) -> tuple[Result, float]:
        if self._designed is None or self._designed[0] != self.readings:
            estimate, random = self._estimate(), stream(self._seed, DRAWING, self.readings)
            channel = Sampled(estimate).read_as(f"learnt from {self.readings} readings")
            result = design(self._problem.replace(channel=channel), "model-i", progress=False)
            if result.status == "interrupted":
                raise KeyboardInterrupt
            draws = np.zeros((_DRAWS, *estimate.shape), complex)
            for k in np.flatnonzero(self._heard):
                draws[:, k] = rivals.draws(self._log.fits[k], _DRAWS, random)
            sent = self._transmitter.sent(result.input_weights)
            spare = min(fits[0].spare for fits in self._log.fits if fits)
            share = expected_share(link_of(result.problem), sent, estimate, draws, spare)
            self._designed = self.readings, result, share
        return self._designed[1:]


def learn(
    problem: Problem,
    measure: Callable[[Array], Any],
    readings: int = 64,
    *,
    out: PathLike | None = None,
    **settings: Any,
) -> Result:
    """Learn the channel, and return Model I's design for the estimate.

    Args:
        problem, **settings: The arguments of `Learner`: `delay_spread`, `noise` and `seed`.
        measure: Plays input weights (antennas, tones), and returns the volts as `Learner.tell` takes them.
        readings: How many to take in all.
        out: A file in which the learner is saved after each reading. The same call goes on from it after a stop.
    """
    for name in settings.keys() - {"delay_spread", "noise", "seed"}:
        raise errors.unknown("learn", name, ["readings", "out", "delay_spread", "noise", "seed"])
    learner, readings = Learner(problem, **settings), errors.count("readings", readings, most=MAX_READINGS)
    if not callable(measure):
        raise ProblemError(f"measure: expected a function from weights to volts, not this {type(measure).__name__}")
    if out is not None and Path(out).exists():
        learner = resumed(learner, load_learner(out), out)
    elif out is not None:
        learner.save(out)  # so that what cannot be saved is refused before the first reading
    while learner.readings < readings:
        weights = learner.ask()
        learner.tell(weights, measure(weights.copy()))
        if out is not None:
            learner.save(out)
    return learner.result()


def load_learner(path: PathLike) -> Learner:
    """Read what `Learner.save`, `learn` or `cvxwpt learn` wrote."""
    with reading_learner(path) as parts:
        return from_parts(parts)


def settings_of(learner: Learner) -> dict[str, Any]:
    """The arguments that make such a learner."""
    return {
        "problem": learner._problem,
        "delay_spread": learner._spread,
        "noise": learner._noise,
        "seed": learner._seed,
    }


def resumed(wanted: Learner, saved: Learner, path: PathLike) -> Learner:
    """The `saved` learner, if it has the settings of the `wanted` one."""
    for name, value in settings_of(wanted).items():
        if encode(value) != encode(settings_of(saved)[name]):
            raise ProblemError(f"{name}: {path} was begun with another one; give the same, or begin anew elsewhere")
    return saved


def parts_of(learner: Learner) -> dict[str, Any]:
    """What is saved."""
    return settings_of(learner) | {"asked": learner._asked} | learner._log.parts()


def from_parts(parts: Mapping[str, Any]) -> Learner:
    """The learner whose `parts_of` were stored as these."""
    learner = Learner(decode(parts["problem"]), parts["delay_spread"], parts["noise"], parts["seed"])
    for reading in parts["readings"]:
        learner.tell(decode(reading["weights"]), reading["volts"])
    learner._asked = errors.count("asked", parts["asked"], least=0)
    learner._log.restore_fits(parts["fitted"], parts["fits"])
    return learner
