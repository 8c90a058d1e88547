"""Every reported figure, from the true chain on a dense grid."""

import math
from dataclasses import dataclass

import numpy as np

from ..physics.amplifiers.chain import DENSE, amplify, input_power, predistort
from ..physics.amplifiers.models import Linear
from ..physics.harvesters.paper import fourth_order, load_current, log_psi
from ..physics.signals import envelope, peak, power, squared
from ..physics.values import Array, read_only
from ..problem.problem import Problem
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

    harvester, received = problem.harvester, (problem._gains * transmit).sum(1)
    z_dc, currents = fourth_order(harvester, received)[0], load_current(harvester, received)[0]
    level = squared(output)
    mean_level, drive_peak, transmit_peak = float(level.mean(1).sum()), peak(drive), peak(transmit)
    supply = 2 / math.pi * amplifier.saturation * float(np.sqrt(level).mean(1).sum())
    dc_power = harvester.load * float(currents @ currents)
    with np.errstate(all="ignore"):  # silence, and a linear amplifier, leave some ratios undefined
        ratio = np.divide
        figures = {
            "z_dc": problem._combine(z_dc),
            "objective_value": problem._combine(harvester._objective(received)[0]),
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
            "dc_voltage": harvester.load * currents.min(),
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
    notes += _range_notes(problem, received, z_dc)
    if route != "linear" and drive_peak.max() > amplifier._last_input**2:
        notes.append("The input drives the amplifier beyond the last point of its table, whose output is held there.")
    if beyond:
        figures |= {"pe": math.nan, "ape": math.nan}
        notes.append("The peaks are above saturation, so there is no PE or APE, and the supply and PTE are notional.")
    if route == "inverse" and z_dc.any():
        played = (problem._gains * amplify(amplifier, drive, problem.tones, density=16)[0]).sum(1)
        loss = abs(fourth_order(harvester, played)[0].sum() / z_dc.sum() - 1)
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


def _range_notes(problem: Problem, received: Array, z_dc: Array) -> list[str]:
    """Say when z_DC is far from the short-circuit current I_s(ψ - 1) that it approximates."""
    exact = problem.harvester.saturation_current * np.expm1(np.minimum(log_psi(problem.harvester, received)[0], 600))
    errors = np.divide(z_dc, exact, out=np.ones(len(exact)), where=exact > 0) - 1
    worst = errors[abs(errors).argmax()]
    if abs(worst) <= 0.05:
        return []
    side = "above" if worst > 0 else "below"
    return [
        f"The fourth-order z_DC is outside its range: {abs(worst):.0%} {side} the diode's short-circuit current. "
        "dc_voltage and dc_power use the full diode."
    ]
