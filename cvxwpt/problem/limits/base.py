"""What the search, the subproblems and the final check need from a limit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...physics.amplifiers.base import Amplifier
from ...physics.amplifiers.derivatives import Linearised, Square
from ...physics.amplifiers.supply import Supply
from ...physics.amplifiers.transmitter import Sent as Sent
from ...physics.channels.models import Channel
from ...physics.signals import Band, power
from ...physics.values import Array

# A bound far below the waveform's amplitude, such as a notch, is judged against this share of that amplitude, since
# a solver places each weight only to about 1e-8 of it.
SMALLEST_BOUND = 0.01
ZERO_BOUND = 0.1  # the same for a bound of zero, which has no digits to keep
LARGEST_BOUND = 1e3  # times the iterate's norm; no step comes near it, and a larger number only hinders the solver


class Site(NamedTuple):
    """What a limit may need to know of its problem."""

    channel: Channel
    band: Band
    antennas: int
    limits: Any  # the whole `Limits`
    amplifier: Amplifier
    supply: Supply
    feed: Array  # the amplitude gain from the filter to each antenna, (antennas, tones)
    most_power: float  # the watts that the budgets let through, at most


class Around(NamedTuple):
    """The iterate that a subproblem is built around."""

    transmit: Array  # volts
    unit: float  # the volts that a variable of 1 stands for
    gradient: Array  # of the objective, (antennas, tones)
    tried: tuple[Array, ...] = ()  # the transmit weights of the last trials, which show where a term fell short
    output: Linearised | None = None  # the envelope before the filter, if something reads it
    basis: Array | None = None  # the step's directions, once they are chosen; None stands for all
    drive: float = 1.0  # the volts that a step of 1 stands for
    supply: float = 0.0  # the watts that a `supply` of 1 stands for, if something reads it
    amplitude: Square | None = None  # the square of each amplifier's E|v|, likewise
    ahead: Array | None = None  # transmit weights at which a term may take its tangent instead, to creep less


class Rows(NamedTuple):
    """A limit as the search sees it: smooth rows that must not be above zero, each with a gradient of norm about 1."""

    excess: Array  # volts, (batch, rows)
    backward: Callable[[Array], Sent]  # from a weight for each row to the gradient of their weighted sum
    room: Any = math.inf  # how far each row is below zero at its kink, if it has one


class Limit(ABC):
    """One limit of one problem. The three abstract methods are enough; the rest make designs quicker."""

    key: ClassVar[str]  # in `Limits`, in a problem file, and in `sensitivity`
    unit: ClassVar[Callable[..., float]]  # reads one value with its unit
    reads: ClassVar[tuple[str, ...]] = ()  # the signals that it needs, of "output", "spill" and "supply"
    clips: ClassVar[bool] = False  # whether `clip` always meets it
    # Whether each step is scaled back until it holds, as for a budget. Its term may then bound the step itself, and
    # must be exact at the iterate.
    scales: ClassVar[bool] = False
    # Whether the search keeps it as it keeps the budgets, which is quicker. It must have one row, whose `room` is its
    # bound.
    as_budget: ClassVar[bool] = False
    scales_formulas: ClassVar[bool] = False  # whether a comparison waveform's power is lowered to meet it
    symmetric: ClassVar[bool] = False  # whether a common phase and a delay leave it unchanged
    scale_free: ClassVar[bool] = False  # whether a change of level does too

    def __init__(self, value: Any, site: Site) -> None:
        self.value = value
        self.allowed: Any = True  # false for the weights that it silences, broadcast to (antennas, tones)
        self.most_power = math.inf  # the watts in all that it lets through, roughly

    @classmethod
    def parse(cls, name: str, given: Any) -> Any:
        """The user's value in SI units."""
        return cls.unit(name, given)

    @abstractmethod
    def amplitudes(self, sent: Sent) -> tuple[Array, Array]:
        """On the true chain: the amplitudes that it bounds and their bounds, both in volts."""

    @abstractmethod
    def add_term(self, recipe: Any, around: Around) -> None:
        """Add its convex term to a subproblem's `Recipe`."""

    @abstractmethod
    def rows(self, sent: Sent, samples: int, softness: float) -> Rows:
        """Its form for a batch in the search, on a `Landscape` of that `samples` and `softness`."""

    def excess(self, sent: Sent) -> float:
        """By what share of its bound the worst amplitude is above it."""
        found, bound = self.amplitudes(sent)
        floor = np.where(bound, SMALLEST_BOUND, ZERO_BOUND) * math.sqrt(2 * power(sent.transmit)) + 1e-300
        return float(np.max((found - bound) / np.maximum(bound, floor)))

    def overshoot(self, sent: Sent) -> float:
        """The logarithm of the worst power over its bound, for scaling back. No scale meets a bound of zero."""
        found, bound = self.amplitudes(sent)
        return 2 * math.log(np.max(found / np.where(bound, bound, np.inf)) + 1e-300)

    def clip(self, transmit: Array) -> Array:
        """A waveform near `transmit` that keeps the limit, if there is a simple one."""
        return transmit

    def ease(self, weights: Array, through: Callable[[Array], Sent], strict: bool) -> Array:
        """A start, moved to where the convex term leads somewhere, or if `strict` to where the limit holds."""
        return weights

    def gradients(self, around: Around) -> list[Array] | None:
        """A few arrays (antennas, tones) whose rows span, with the waveform's, every gradient of the limit.

        None says that there are many, and a step then keeps all its directions.
        """
        return None

    def proved_power(self, slack: float, top: float) -> float:
        """For a proved bound: the most watts in all, if it is raised by `slack` and no output passes `top` volts."""
        return (1 + slack) * self.most_power

    def forms(self) -> tuple[Array, Array] | None:
        """For a proved bound: Q (rows, tones, antennas, antennas) and watts (rows,), with ½ Σ w_nᴴ Q w_n ≤ watts."""
        return None
