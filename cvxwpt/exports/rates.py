"""Sample rates: the loop of whole periods at a rate, what of a design's input it holds, and which rate to choose."""

import math

from ..api.result import Result
from ..errors import ProblemError
from ..files.waveforms.radios import Radio, spacings_needed
from ..physics import signals

REPORTED = 1e-3  # a larger change of the objective is warned of
_SHORT_LOOP = 2**16  # samples; a radio's top rate is used if whole periods fit in so many


def shortest_loop(rate: float, band: signals.Band, most: int) -> tuple[int, int]:
    """The fewest periods that take a whole number of samples, to a part in 10⁹, and that number."""
    per_period, edges = rate / band.spacing, spacings_needed(band)
    if per_period <= edges * (1 + 1e-9):
        raise ProblemError(
            f"sample_rate: {rate / 1e6:.10g} MHz cannot hold the band; "
            f"it must be above {edges * band.spacing / 1e6:.10g} MHz"
        )
    if per_period > most:
        raise ProblemError(f"sample_rate: at {rate / 1e6:.10g} MHz one period is above the limit of {most} samples")
    # Continued fractions: each convergent is the closest ratio with so few periods.
    before, (periods, length), rest = (0, 1), (1, math.floor(per_period)), per_period % 1
    while abs(periods * per_period - length) > 1e-9 * length:
        term, rest = divmod(1 / rest, 1)
        before, (periods, length) = (periods, length), (before[0] + int(term) * periods, before[1] + int(term) * length)
    if length > most:
        raise ProblemError(
            f"sample_rate: at {rate / 1e6:.10g} MHz no loop of whole periods fits in {most} samples; "
            f"use a multiple of the tone spacing, such as {math.ceil(per_period) * band.spacing / 1e6:.12g} MHz"
        )
    return periods, length


def tones_held(tones: int, per_period: float) -> int:
    """The most tones around a band of `tones` that lie below half the sample rate."""
    return tones + 2 * (math.ceil(per_period / 2) - 1 - tones // 2)


def within(result: Result, per_period: float) -> Result:
    """The design itself if its input lies below half the sample rate, or else that input cut and scaled back."""
    tones = result.problem.tones
    width = tones_held(tones, per_period)
    return result if width >= result.input_weights.shape[-1] else result.band_limited(width / tones)[1]


def default_rate(result: Result, flat_share: float = 1) -> float:
    """The lowest power of two samples a period, from four a tone, whose `flat_share` keeps the design and limits."""
    per_period = 2 ** math.ceil(math.log2(4 * result.problem.tones))
    while (cut := within(result, flat_share * per_period)) is not result:
        error = signals.power(cut.transmit_weights - result.transmit_weights) / result.transmit_power
        close = error <= 1e-6 and abs(cut.z_dc - result.z_dc) <= REPORTED / 5 * result.z_dc
        if close and cut.feasible and not result.options.get("constraints"):
            break
        per_period *= 2
    return per_period * result.problem.band.spacing


def radio_rate(result: Result, radio: Radio, channels: int) -> float:
    """The default rate, brought among those that suit the radio."""
    band, rate = result.problem.band, default_rate(result, radio.flat_share)
    lowest, highest = radio.advised[0], min(radio.advised[1], radio.fastest[channels - 1])
    while rate < lowest:
        rate *= 2
    if rate <= highest:
        return rate
    try:
        shortest_loop(highest, band, _SHORT_LOOP)
    except ProblemError:
        rate = highest // band.spacing * band.spacing
        radio.check(band, channels, rate)  # a little less than the top may be too little
        return rate
    return highest
