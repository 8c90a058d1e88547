"""All that was played and read, and each sensor's fits of it."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator, SeedSequence

from ..errors import count
from ..files.problems.saved import decode
from ..physics.values import Array
from . import rivals
from .fit import Fit, State
from .sensor import Readings, Sensor
from .transmitter import Transmitter

if TYPE_CHECKING:
    from pandas import DataFrame

REMEMBERED = 512  # the latest readings, which the fits use
FITTING, ASKING, DRAWING = range(3)  # each has random numbers of its own, so that looking changes nothing


def stream(seed: int, purpose: int, *place: int) -> Generator:
    """The random numbers for one of those purposes, at one place in a run."""
    return np.random.default_rng(SeedSequence(seed, spawn_key=(purpose, *place)))


class Logbook:
    """`weights` holds the input weights of each reading. Its length is the number of readings."""

    def __init__(self, transmitter: Transmitter, sensors: list[Sensor], seed: int) -> None:
        self._transmitter, self._sensors, self._seed = transmitter, sensors, seed
        self.weights: list[Array] = []
        self._sent: list[Array] = []
        self._volts: list[Array] = []  # each (receivers,), with NaN for silence
        self._fitted: tuple[int, list[list[Fit]]] = 0, [[] for _ in sensors]  # so many readings, and their fits

    def __len__(self) -> int:
        return len(self._volts)

    def add(self, readings: list[tuple[Array, Array]]) -> None:
        """Take pairs of input weights and volts, all or none."""
        self._sent += [self._transmitter.sent(weights) for weights, _ in readings]
        self.weights += [weights for weights, _ in readings]
        self._volts += [volts for _, volts in readings]

    def readings(self, receiver: int, end: int) -> Readings:
        """Those of one sensor that are remembered once there have been `end`."""
        used, sensor = slice(max(end - REMEMBERED, 0), end), self._sensors[receiver]
        sent = np.array(self._sent[used], complex).reshape(-1, sensor.antennas, sensor.band.tones)
        return Readings(sensor, sent, np.array([volts[receiver] for volts in self._volts[used]]))

    @property
    def fits(self) -> list[list[Fit]]:
        """Each sensor's, the best first. They take the readings one by one, so it does not matter when this is read."""
        while self._fitted[0] < len(self):
            done, before = self._fitted
            turn, random = done + 1, stream(self._seed, FITTING, done)
            after = [rivals.updated(fits, self.readings(k, turn), turn, random) for k, fits in enumerate(before)]
            self._fitted = turn, after  # in one step, so that Ctrl-C cannot part them
        return self._fitted[1]

    def history(self) -> "DataFrame":
        """As `Learner.history`."""
        from pandas import DataFrame

        volts = np.reshape(self._volts, (len(self), len(self._sensors)))
        fitted = np.full(volts.shape, np.nan)
        kinds = np.where(volts > 0, "unused", "silent").astype(object)
        for k, fits in enumerate(self.fits):
            if not fits:
                continue
            best, used = fits[0], slice(-len(fits[0].readings.volts), None)
            cases = {"clipped": best.clipped, "good": best.state.trusted, "wild": best.readings.volts > 0}
            fitted[used, k] = best.tangent.levels**2
            kinds[used, k] = np.select(list(cases.values()), list(cases), "silent")
        reading, receiver = np.indices(volts.shape)
        columns = {"reading": reading + 1, "receiver": receiver, "volts": volts, "fitted": fitted, "kind": kinds}
        return DataFrame({name: values.ravel() for name, values in columns.items()})

    def parts(self) -> dict[str, Any]:
        """What is saved."""
        readings = [{"weights": w, "volts": list(v)} for w, v in zip(self.weights, self._volts, strict=True)]
        done, fits = self._fitted
        return {"readings": readings, "fitted": done, "fits": [[vars(fit.state) for fit in each] for each in fits]}

    def restore_fits(self, fitted: Any, stored: Any) -> None:
        """Take up the "fitted" and the "fits" of saved `parts`, whose readings have been added."""
        done, fits = count("fitted", fitted, least=0, most=len(self)), []
        for k, states in zip(range(len(self._sensors)), stored, strict=True):
            readings = self.readings(k, done).latest(len(states[0]["trusted"]) if states else 0)
            fits.append([Fit(readings, State.checked(readings, **decode(state))) for state in states])
        self._fitted = done, fits
