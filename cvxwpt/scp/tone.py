"""The best steady tone on a model's true chain."""

import math

from ..physics.signals import squared
from ..physics.values import Array
from ..problem.scaling import largest_scale
from ..search.tones import best_tones
from .model import Model, Point

_TIE = 1e-7  # of the objective; on a flat channel, a tone and the same tone with a wobbling phase differ by less
_ONE_TONE = 0.97  # of the power; a waveform with so much in one tone is that tone, improved


def best_tone(model: Model, rival: Point | None = None) -> Point:
    """It keeps the budgets and the limits, and the user's constraints if the search could.

    Beside a `rival` that is near its own optimum, it is found only as exactly as tells which of the two is better.
    """
    least, held = (0.0, None) if rival is None else (rival.value, sole_tone(rival.weights))
    for field, doubt in best_tones(model.chain, worth_racing(model, rival), held):
        points = (kept(model, weights) for weights in field)
        first = next(points)
        best = first if first.feasible else next((point for point in points if point.feasible), first)
        if best.feasible and 0 < best.value < (1 - doubt) * least:
            break
    return best


def replaces(tone: Point, rival: Point) -> bool:
    """Whether the rival is only a worse tone, or a multisine that gains nothing. Of two equals, the simpler wins."""
    if not rival.objective > 0:
        return False
    gain = tone.gain_over(rival)
    return abs(gain) <= _TIE or (gain > 0 and sole_tone(rival.weights) is not None)


def sole_tone(weights: Array) -> int | None:
    """The tone that has nearly all of the power of `weights` (rows, tones), if one does."""
    watts = squared(weights).sum(0)
    return int(watts.argmax()) if watts.max() > _ONE_TONE * watts.sum() else None


def worth_racing(model: Model, rival: Point | None) -> float:
    """The score below which a tone's ceiling rules it out. It says nothing of an efficiency."""
    return 0.0 if rival is None or model.link.goal.per_supply else (1 - _TIE) * rival.value


def kept(model: Model, weights: Array) -> Point:
    """A waveform from the search, scaled back by the little that it may pass a limit on power."""
    point = model.point(weights)
    limits = [limit for limit in model.limits if limit.clips]
    if point.feasible or not limits:
        return point

    def excess(scale: float) -> float:
        sent = model.send(scale * point.weights)
        return 2 * math.log1p(max(limit.excess(sent) for limit in limits))

    return model.point(largest_scale(excess) * point.weights)
