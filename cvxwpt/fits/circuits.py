"""The search for the circuit that explains a board's readings: least squares from several first guesses."""

import math
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..errors import ProblemError
from ..files.rectennas.readings import Readings
from ..physics.harvesters.circuit import Balance
from ..physics.harvesters.rectenna import Rectenna, circuit_of
from ..physics.signals import Band
from ..physics.values import Array


class Freedom(NamedTuple):
    """The least and the most factor on a value's first guess, and how hard the value is drawn back to that guess.

    The pull, in errors of one reading for each neper, keeps what the readings do not show at its usual value.
    """

    least: float
    most: float
    pull: float = 0.0


class Family(NamedTuple):
    """A kind of diode: the values that are `free`, their `first` guesses, and the `loads` that first matches suit."""

    free: dict[str, Freedom]
    first: dict[str, float]
    loads: tuple[float, ...]


SCHOTTKY = Family(
    free={
        "match_inductance": Freedom(0.05, 20),
        "match_capacitance": Freedom(0.05, 20),
        "match_quality": Freedom(0.1, 6, 0.005),
        "saturation_current": Freedom(0.03, 30, 0.01),
        "breakdown_voltage": Freedom(0.5, 10, 0.01),
        "loss": Freedom(1, 30, 0.005),
    },
    first={},
    loads=(3e3, 30e3),
)
# A chip's charge pump acts as a diode that turns on late, has a high resistance, and does not break down.
CHIP = Family(
    free={
        **SCHOTTKY.free,
        "match_quality": Freedom(0.03, 2, 0.005),
        "saturation_current": Freedom(0.03, 3e4, 0.005),
        "breakdown_voltage": Freedom(0.05, 5, 0.01),
        "ideality": Freedom(0.5, 4, 0.01),
        "series_resistance": Freedom(0.001, 10, 0.005),
        "junction_capacitance": Freedom(0.3, 30, 0.01),
    },
    first={
        "match_quality": 150.0,
        "saturation_current": 3e-9,
        "breakdown_voltage": 20.0,
        "ideality": 1.5,
        "series_resistance": 1e3,
        "junction_capacitance": 0.04e-12,
    },
    loads=(10e3, 100e3),
)
_UNEXPLAINED = 0.03  # an RMS error above that of real Schottky boards, which fit to 1 or 2%
_CLEARLY_BETTER = 0.7  # the share of that error below which more freedom explains the board, and not just its noise
_DETUNINGS = (0.9, 1.1)  # of the inductance, since a real board lies on either side of its resonance
_SCREENING, _MOST_STEPS = 12, 80  # steps from every first guess, and then from the best
_FINALISTS = 2
_FEW, _MANY = 32, 300  # the most readings that the screening and the last steps use
_NUDGE = 1e-6  # nepers, for the slopes
_NOISE_FLOOR = 2e-3  # volts, below which an error counts in volts and not as a share
_OPEN = 1e5  # times a diode's resistance at rest; such a load takes a part in 10⁵ from the unloaded volts
_UNSETTLED = ProblemError, np.linalg.LinAlgError  # a trial circuit may have no steady state, or impossible values


class Candidate(NamedTuple):
    """A first `guess`, the logarithms `x` of the factors on its `free` values, and their cost."""

    guess: Rectenna
    free: dict[str, Freedom]
    x: Array
    cost: float = math.inf

    @property
    def board(self) -> Rectenna:
        factors = zip(self.free, np.exp(self.x), strict=True)
        return self.guess.replace(**{name: getattr(self.guess, name) * factor for name, factor in factors})


def load_volts(board: Rectenna, readings: Readings, near: Array | None = None) -> tuple[Array, Array]:
    """The board's volts across each reading's load, and the harmonics, which a similar board may start `near`."""
    circuit = circuit_of(board, Band(1, readings.hertz))
    at_rest = circuit.diodes * circuit.junction.at_rest
    load = np.minimum(readings.load, _OPEN * at_rest)
    balance = Balance(circuit, np.full(load.size, readings.hertz), load=load)
    with np.errstate(all="ignore"):
        harmonics = balance.solve(np.sqrt(2 * readings.watts), near)
        return np.maximum(load * balance.current(harmonics), 0), harmonics


def held_amperes(board: Rectenna, readings: Readings) -> Array:
    """The board's amperes with its output held at each reading's volts. Infinite if it does not settle there."""
    circuit = circuit_of(board, Band(1, readings.hertz))
    balance = Balance(circuit, np.full(readings.volts.size, readings.hertz), readings.volts)
    with suppress(*_UNSETTLED), np.errstate(all="ignore"):
        near = load_volts(board, readings)[1]
        return np.maximum(balance.current(balance.solve(np.sqrt(2 * readings.watts), near)), 0)
    return np.full(readings.volts.size, np.inf)


def rms(ratios: Array) -> float:
    """The RMS of the amounts by which `ratios` differ from 1."""
    return float(np.sqrt(np.mean((ratios - 1) ** 2)))


def error_on(board: Rectenna, readings: Readings) -> float:
    """The RMS error of the board's volts, as a ratio. Infinite if it does not settle."""
    with suppress(*_UNSETTLED):
        return rms(load_volts(board, readings)[0] / readings.volts)
    return math.inf


def best_circuit(readings: Readings, held: dict[str, Any]) -> tuple[Rectenna | None, Family]:
    """The best board that has the keys `held`, and its family: a Schottky diode, unless that explains too little."""
    schottky = _search(readings, held, SCHOTTKY)
    error = error_on(schottky, readings) if schottky else math.inf
    if error > _UNEXPLAINED and freed(CHIP, held) and readings.volts.size >= least_readings(CHIP, held):
        chip = _search(readings, held, CHIP)
        if chip and error_on(chip, readings) < _CLEARLY_BETTER * error:
            return chip, CHIP
    return schottky, SCHOTTKY


def freed(family: Family, held: dict[str, Any]) -> tuple[str, ...]:
    """The values that this family fits, and a Schottky diode takes from its preset."""
    return tuple(name for name in family.free if name not in SCHOTTKY.free and name not in held)


def least_readings(family: Family, held: dict[str, Any]) -> int:
    """One more than the values to be found."""
    return len(family.free.keys() - held) + 1


def unseen_error(readings: Readings, held: dict[str, Any], family: Family) -> float:
    """The error on every second level, of a board that is fitted afresh to the others. NaN for too few readings."""
    seen = np.isin(readings.watts, np.unique(readings.watts)[::2])
    if seen.all() or seen.sum() < least_readings(family, held):
        return math.nan
    board = _search(readings.take(seen), held, family)
    return error_on(board, readings.take(~seen)) if board else math.inf


def _search(readings: Readings, held: dict[str, Any], family: Family) -> Rectenna | None:
    """Screen every first guess on a few readings, and finish the best on many. None if no circuit settles."""
    free = {name: freedom for name, freedom in family.free.items() if name not in held}
    inside_bounds = np.array([0.2 * (name == "loss") for name in free])
    few, many = _spread(readings, _FEW), _spread(readings, _MANY)
    guesses = [Candidate(guess, free, inside_bounds) for guess in _guesses(family.first | held, family.loads, readings)]
    screened = _ranked([_improved(guess, few, _SCREENING) for guess in guesses])
    finalists = _ranked([_improved(each, few, _MOST_STEPS) for each in screened[:_FINALISTS]])
    for candidate in finalists + screened[_FINALISTS:]:
        finished = _improved(candidate, many, _MOST_STEPS)
        if math.isfinite(finished.cost) and math.isfinite(error_on(finished.board, readings)):
            return finished.board
    return None


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    return sorted((each for each in candidates if math.isfinite(each.cost)), key=lambda each: each.cost)


def _spread(readings: Readings, most: int) -> Readings:
    """At most so many readings from all levels and loads, whatever their order in the files."""
    order = np.lexsort([readings.volts, readings.watts])
    if order.size <= most:
        return readings.take(order)
    # Even steps could fall on the same load at every level, and steps of the golden ratio cannot.
    shares = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
    return readings.take(order[np.unique((shares * order.size).astype(int))])


def _guesses(keys: dict[str, Any], loads: tuple[float, ...], readings: Readings) -> list[Rectenna]:
    """Matches of each kind that is allowed, tuned for the usual reading and then detuned."""
    band, guesses = Band(1, readings.hertz), []
    matches = [keys["match"]] if "match" in keys else ["highpass", "lowpass"]
    detunings = (1,) if "match_inductance" in keys else _DETUNINGS
    for match, load in product(matches, loads):
        with suppress(*_UNSETTLED), np.errstate(all="ignore"):
            untuned = Rectenna(**keys | {"match": match, "load": load, "match_power": np.median(readings.watts)})
            tuned = untuned.tuned(band).replace(match_power=Rectenna.match_power, load=None)
            guesses += [tuned.replace(match_inductance=factor * tuned.match_inductance) for factor in detunings]
    return guesses


def _improved(candidate: Candidate, readings: Readings, steps: int) -> Candidate:
    """The candidate after at most so many steps of least squares on the logarithm of its volts."""
    from scipy.optimize import least_squares

    least, most, pull = np.reshape(list(candidate.free.values()), (-1, 3)).T
    near = None

    def errors(x: Array) -> Array:
        nonlocal near
        try:
            volts, near = load_volts(candidate._replace(x=x).board, readings, near)
        except _UNSETTLED:
            return np.full(readings.volts.size + x.size, np.inf)
        return np.concatenate([np.log((volts + _NOISE_FLOOR) / (readings.volts + _NOISE_FLOOR)), pull * x])

    def slopes(x: Array) -> Array:
        """A value whose nudge unsettles the circuit gets no slope, and so stays for this step."""
        here = errors(x)
        differences = np.array([errors(nudged) - here for nudged in x + _NUDGE * np.eye(x.size)])
        return np.nan_to_num(differences.T / _NUDGE, posinf=0, neginf=0)

    if not candidate.free:
        return candidate._replace(cost=float(np.sum(errors(candidate.x) ** 2)))
    try:
        with np.errstate(all="ignore"):
            found = least_squares(errors, candidate.x, slopes, np.log([least, most]), ftol=1e-4, max_nfev=steps)
    except ValueError:  # the circuit does not settle at its start
        return candidate._replace(cost=math.inf)
    return candidate._replace(x=found.x, cost=2 * found.cost)
