"""Every reported figure, from the true chain on a dense grid."""

import math
from dataclasses import dataclass

import numpy as np

from ..physics.amplifiers.base import curve_of
from ..physics.amplifiers.chain import DENSE, amplify, input_power, predistort
from ..physics.amplifiers.models import Linear
from ..physics.signals import envelope, peak, power, squared
from ..physics.values import Array, read_only
from ..problem.problem import Problem, link_of
from ..scp.limits import excesses, largest_scale

SLACK = 1e-5  # the share by which a budget or limit may be exceeded and still count as kept


@dataclass(frozen=True)
class Verified:
    """A waveform with its figures. `broken` names the budgets and limits that it exceeds."""

    input_weights: Array
    transmit_weights: Array
    z_dc_per_receiver: Array
    figures: dict[str, float]
    broken: list[str]
    notes: list[str]


def verify(problem: Problem, route: str, weights: Array) -> Verified:
    """Judge `weights` (antennas, tones) on a route of `Method`: they are the input for "input", else transmitted."""
    amplifier, notes = problem.amplifier, []
    if route == "input":
        drive, supplied = weights, float(power(weights))
        transmit, output = amplify(amplifier, weights, problem.tones)
    elif route == "linear" or isinstance(amplifier, Linear):
        transmit, drive = weights, weights / amplifier.gain
        supplied, output = float(power(drive)), envelope(weights, DENSE * problem.tones)
    else:
        samples, supplied = max(input_power(amplifier, weights).items())
        transmit, drive = weights, predistort(amplifier, weights, samples)
        output = envelope(weights, DENSE * problem.tones)

    harvester, link = problem.harvester, link_of(problem)
    received = link.received(transmit)
    z_dc, (volts, amperes) = harvester.z_dc(received), harvester.output(received, problem.band)
    level = squared(output)
    mean_level, drive_peak, transmit_peak = float(level.mean(1).sum()), peak(drive), peak(transmit)
    supply = 2 / math.pi * amplifier.saturation * float(np.sqrt(level).mean(1).sum())
    dc_power = float(volts @ amperes)
    with np.errstate(all="ignore"):  # silence, and a linear amplifier, leave some ratios undefined
        ratio = np.divide
        figures = {
            "z_dc": link.combine(z_dc),
            "objective_value": link.objective(transmit),
            "input_power": supplied,
            "transmit_power": power(transmit),
            "output_power": mean_level / 2,
            "filtered_power": max(mean_level / 2 - power(transmit), 0) if route == "input" else 0.0,
            "dc_supply": supply,
            "obo_db": 10 * np.log10(ratio(problem.antennas * amplifier.saturation**2, mean_level)),
            "pe": ratio(mean_level / 2, supply),
            "ape": ratio(mean_level / 2 - supplied, supply),
            "pte": ratio(harvester.load * z_dc @ z_dc, supplied + supply),
            "input_papr": ratio(drive_peak.sum(), 2 * power(drive)),
            "transmit_papr": ratio(transmit_peak.sum(), 2 * power(transmit)),
            "dc_voltage": volts.min(),
            "dc_power": dc_power,
            "rf_to_dc_efficiency": ratio(dc_power, power(received)),
        }
    beyond = route == "linear" and transmit_peak.max() > amplifier.saturation**2
    if math.isinf(amplifier.saturation):
        figures |= dict.fromkeys(("dc_supply", "obo_db", "pe", "ape", "pte"), math.nan)

    over = {name: figures[name] / getattr(problem, name) - 1 for name in ("input_power", "transmit_power")}
    over |= {f"limits.{name}": (1 + share) ** 2 - 1 for name, share in excesses(problem.limits, transmit).items()}
    broken = [name for name, share in over.items() if share > SLACK]
    notes += [f"The waveform exceeds {name} by {100 * over[name]:.3g}%." for name in broken]
    notes += harvester.notes(received, problem.band) + harvester.cautions(received, problem.band)
    if route != "linear" and drive_peak.max() > curve_of(amplifier).last_input ** 2:
        notes.append("The input drives the amplifier beyond the last point of its table, whose output is held there.")
    if beyond:
        figures |= {"pe": math.nan, "ape": math.nan}
        notes.append("The peaks are above saturation, so there is no PE or APE, and the supply and PTE are notional.")
    if route == "inverse" and z_dc.any():
        played = link.received(amplify(amplifier, drive, problem.tones, density=16)[0])
        loss = abs(harvester.z_dc(played).sum() / z_dc.sum() - 1)
        if loss > 5e-4:
            notes.append(
                f"The exact input is wider than the {drive.shape[1]} tones kept, which give z_DC within {loss:.2%}."
            )
    floats = {name: float(value) for name, value in figures.items()}
    return Verified(read_only(drive), read_only(transmit), read_only(z_dc), floats, broken, notes)


def scaled_back(problem: Problem, weights: Array) -> Array:
    """Input `weights`, scaled down just until the budgets and the limits on power hold."""

    def excess(scale: float) -> float:
        sent = amplify(problem.amplifier, scale * weights, problem.tones)[0]
        shares = [power(scale * weights) / problem.input_power, power(sent) / problem.transmit_power]
        for limit, axis in (problem.limits.antenna_power, 1), (problem.limits.tone_power, 0):
            if limit is not None:  # no scale meets a limit of zero
                shares.append((squared(sent).sum(axis) / np.where(limit, 2 * np.array(limit), np.inf)).max())
        return math.log(np.max(shares) + 1e-300)

    return largest_scale(excess) * weights
