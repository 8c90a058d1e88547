"""What to know before using a channel that was learnt."""

from ..errors import Finding
from ..physics.signals import squared
from ..report.quantities import decibels, percent, si, tally
from .fit import Fit

_NOISIER, _NOISY = 4.0, 0.1  # a fit explains nothing if its errors are so many times the stated noise, and so large
_MOST_WILD, _FEW = 0.2, 4  # the same if it calls this share of the answers wild, and more than a few
_IN_A_ROW = 3  # or so many of the last
_MOST_CLIPPED = 0.8  # or if this share lies at a ceiling
_FASTEST = 0.05  # and if the channel must drift so much in one reading for each antenna
_ADVICE = "Check that each reading belongs to its probe, the generator's level, and the amplifier and harvester."


def findings(fits: list[Fit], name: str) -> list[Finding]:
    """For the sensor of that `name`, with these fits. Each also gets a warning."""
    if not fits:
        return [Finding("silent", f"{name.capitalize()} has given no confirmed answer, so the design leaves it out.")]
    best = fits[0]
    beliefs, sensor, answers = best.state.beliefs, best.readings.sensor, best.readings.answered.sum()
    causes = []
    if (error := max(best.misfit, beliefs.noise)) > max(_NOISIER * sensor.noise, _NOISY):
        causes.append(f"they differ from the best fit by {error:.0%}, though the noise is {sensor.noise:.2%}")
    if best.wild.sum() > max(_MOST_WILD * answers, _FEW):
        causes.append(f"the best fit takes {best.wild.sum()} of {answers} to be wrong")
    if beliefs.drift * sensor.antennas > _FASTEST:
        causes.append(f"the channel would have to change beyond recognition within {1 / beliefs.drift:.0f} readings")
    if best.clipped.sum() > max(_MOST_CLIPPED * answers, 3 * _FEW):
        causes.append(f"{best.clipped.sum()} of {answers} are the same, whatever is played")
    if best.wild[best.readings.answered][-_IN_A_ROW:].sum() == _IN_A_ROW:
        causes.append(f"its last {_IN_A_ROW} answers contradict the earlier ones, as if it had moved")
    if best.readings.lost:
        causes.append("it has stopped answering")
    if not causes:
        return []
    return [Finding("unexplained", f"No channel explains the readings of {name}: {', and '.join(causes)}. {_ADVICE}")]


def describe(fit: Fit, name: str, told: int) -> str:
    """What a fit has made of the link, and of the `told` readings."""
    beliefs, gain = fit.state.beliefs, decibels(float(squared(fit.posterior.channel).mean()))
    text = f"For {name}, the mean gain is {gain}, the delay spread about {si(beliefs.spread, 's', 2)}, "
    text += f"and the noise about {percent(beliefs.noise, 2)}."
    kinds = {"silent": ~fit.readings.answered, "clipped": fit.clipped, "wild": fit.wild}
    if odd := {kind: each.sum() for kind, each in kinds.items() if each.any()}:
        text += f" Readings: {tally(odd)}."
    if (used := len(fit.readings.volts)) < told:
        text += f" Only the last {used} readings are used."
    if beliefs.drift:
        text += f" The channel seems to drift, over about {float(f'{1 / beliefs.drift:.1g}'):.0f} readings."
    return text
