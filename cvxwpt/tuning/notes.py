"""What a board's parts are worth: the loss when they are a little off, and the gain that retuning would bring."""

import math

import numpy as np

from ..errors import Finding
from ..physics.harvesters.rectenna import Rectenna, termination_of
from ..physics.harvesters.terminations import Resistor
from ..physics.signals import squared
from ..physics.values import Array
from ..problem.link import Link
from .match import estimated_match
from .sketch import sketch_of

_TOLERANCE = 0.02  # of a good RF inductor or capacitor
_WORTH_RETUNING = 0.1
_ESTIMATE_ERROR = 0.02  # a few amplitudes understate a whole envelope by less than half of this
_SMALL_RIPPLE = 0.1  # up to here, the estimate overstates the power by less than half of the ripple
_SAME_TONES = 1e-3  # a design that is this near the steady tone is that tone


def on_tolerance(asked: Rectenna, link: Link, received: Array) -> list[str]:
    """A note on the tuned board of `link`, which gets the tones `received` (receivers, tones)."""
    board = link.harvester
    assert isinstance(board, Rectenna)
    parts = ["match_inductance", "match_capacitance"] * ("match" in asked.tune) + ["load"] * ("load" in asked.tune)
    chosen = f"The {' and the '.join(asked.tune)} {'are' if len(asked.tune) > 1 else 'is'} tuned for this waveform"
    if not (nominal := _watts(board, link, received)) > 0:
        return [Finding("tuned", f"{chosen}.")]
    # The resonance moves the most when both parts err the same way.
    corners = [
        board.replace(**{name: factor * getattr(board, name) for name in parts})
        for factor in (1 - _TOLERANCE, 1 + _TOLERANCE)
    ]
    loss = 1 - min(_watts(corner, link, received) for corner in corners) / nominal
    text = f"{chosen}. With parts {_TOLERANCE:.0%} off, the worst case loses {min(max(loss, 0), 1):.1%} of the power."
    return [Finding("tuned", text)]


def on_retuning(link: Link, waveforms: list[Array]) -> list[str]:
    """A note if another match would do much better, for the first of these received `waveforms` or for any other."""
    board = link.harvester
    if type(board) is not Rectenna or not link.hears(waveforms[0]):
        return []
    asked = board.replace(match_inductance=None, match_capacitance=None, tune="match")
    now = float(link.combine(board.power(waveforms[0], link.band)))
    worth_saying = max((1 + _WORTH_RETUNING) * now, 0)
    best = _retuned_watts(asked, link, waveforms, worth_saying)
    if best <= worth_saying:
        return []
    gain = f"{best / now - 1:.0%} more power" if now > 0 else f"{1e6 * best:.3g} µW, where this one gives nothing"
    given = " in place of its parts" * bool(board.match_inductance or board.match_capacitance)
    text = f'The match does not suit this signal. Retuned, it gives at least {gain}: set tune="match"{given}.'
    return [Finding("untuned", text)]


def _retuned_watts(asked: Rectenna, link: Link, waveforms: list[Array], least: float) -> float:
    """The most that any of `waveforms` gives on its own best match, or `least` if that is more.

    A board gets a table only if its estimate leaves it a chance, and the ripple makes that estimate unsure.
    """
    heard = [each for each in waveforms if link.hears(each)]
    if len(heard) > 1 and _alike(*heard[:2]):
        del heard[1]
    boards = [(*estimated_match(asked, link, received), received) for received in heard]
    best = least
    for board, estimate, received in sorted(boards, key=lambda each: -np.nan_to_num(each[1], nan=np.inf)):
        if math.isfinite(estimate) and (ripple := _ripple(board, link, received)) <= _SMALL_RIPPLE:
            best = max(best, (1 - ripple / 2) * estimate)
        elif not (1 + _ESTIMATE_ERROR) * estimate < best:
            best = max(best, _watts(board, link, received))
    return best


def _ripple(board: Rectenna, link: Link, received: Array) -> float:
    """The most that a resistor's volts can swing, as a share of them. A steady tone gives no swing."""
    resistor = termination_of(board, link.band)
    assert isinstance(resistor, Resistor)
    watts = squared(received).sum(0)
    return 0.0 if watts.max() > (1 - _SAME_TONES**2) * watts.sum() else 1 / resistor.memory


def _alike(first: Array, second: Array) -> bool:
    return bool(np.linalg.norm(abs(first) - abs(second)) < _SAME_TONES * np.linalg.norm(first))


def _watts(board: Rectenna, link: Link, received: Array) -> float:
    return float(link.combine(sketch_of(board, received, link.band).power(received, link.band)))
