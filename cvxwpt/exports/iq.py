"""A design's amplifier input as a loop of IQ samples for a signal generator, and back."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import units
from ..api.result import Result, check_result
from ..errors import ProblemError, choose, count, warn
from ..files.atomic import PathLike
from ..files.waveforms import recordings
from ..files.waveforms.datatypes import DATATYPES, Datatype
from ..files.waveforms.radios import RADIOS, Radio, carrier_of
from ..files.waveforms.recordings import MAX_SAMPLES
from ..physics import signals
from ..physics.amplifiers.chain import amplify
from ..physics.values import Array
from ..problem.problem import Problem, link_of
from ..report.headline import headline
from .rates import REPORTED, default_rate, radio_rate, shortest_loop, tones_held, within

_HEADROOM = 2  # steps of rounding that the peak stays below full scale
_NOISE_BANDS = 32  # the most bands over which the rounding noise of 8 bits is counted as part of the input


def export_iq(
    result: Result,
    path: PathLike,
    *,
    sample_rate: units.Quantity | None = None,
    datatype: str | None = None,
    repeats: int = 1,
    antenna: int | None = None,
    radio: str | None = None,
) -> dict[str, Any]:
    """Write the amplifier's input as a loop of whole periods, and return the settings that play it.

    Args:
        path: Its ending picks the format: .sigmf-data, .csv, .mat, .wv, or raw (.iq, .bin, .raw, .dat, .cf32,
            .ci16, .cs8).
        sample_rate: Hertz, or text such as "122.88 MHz". Default: the lowest 2ᵏ samples a period that keep the
            design. An input too wide for the rate is cut and made feasible, and a `DesignWarning` gives the loss.
        datatype: "cf32_le" (default), "ci16_le", "ci16_be" or "ci8", where the ending does not say.
        repeats: Copies of the shortest loop, for a generator with a least length.
        antenna: Write this antenna alone, counted from 0, on the scale that all antennas share.
        radio: "hackrf", "usrp" or "pluto". It picks a rate, a sample type and a length that this radio plays, and
            refuses what it cannot. Several antennas get a file each, such as wave-0.ci16 and wave-1.ci16.

    Returns:
        The recording's metadata, among it `center_frequency` and `sample_rate` in hertz, `rms_dbm` and `peak_dbm`
        with one level for each antenna (None for a silent one), and the `z_dc`, `dc_voltage` and `objective_value`
        that the samples give as they are stored. With a `radio`, also the `files` of samples, the `command` that
        plays them, and the `kept_tones` of the design's input.
    """
    check_result(result)
    problem, band, path = result.problem, result.problem.band, Path(path)
    device = None if radio is None else RADIOS[choose("radio", radio, RADIOS)]
    datatype = device.datatype_for(path, datatype) if device else recordings.datatype_for(path, datatype)
    repeats, chosen = count("repeats", repeats), list(range(problem.antennas))
    if antenna is not None:
        chosen = [count("antenna", antenna, least=0, most=problem.antennas - 1)]
    if not result.input_weights.any():
        raise ProblemError("result: its input weights are all zero, so there is nothing to play")

    rate = None if sample_rate is None else units.frequency("sample_rate", sample_rate)
    if device:
        device.check(band, len(chosen), rate)
        rate = rate or radio_rate(result, device, len(chosen))
    rate = rate or default_rate(result)
    periods, length = shortest_loop(rate, band, MAX_SAMPLES // problem.antennas)
    repeats = device.copies(length, repeats) if device else repeats
    count("repeats", repeats, most=MAX_SAMPLES // (length * (1 if device else problem.antennas)))

    written = within(result, device.passband(rate) / band.spacing if device else length / periods)
    tones = kept = written.input_weights.shape[-1]
    samples, full_scale = _rounded_loop(written.input_weights, periods, length, DATATYPES[datatype], device)
    if datatype == "ci8":
        tones = max(tones, tones_held(band.tones, min(length / periods, _NOISE_BANDS * band.tones)))
    played = _weights(samples, _bins(tones, periods), full_scale)
    shared = {
        "format": recordings.FORMAT,
        "method": result.method,
        "datatype": datatype,
        "center_frequency": carrier_of(band),
        "sample_rate": rate,
        "samples": length * repeats,
        "periods": periods * repeats,
        "tones": band.tones,
        "input_tones": tones,
        "full_scale_dbm": _dbm(full_scale**2),
    }
    for name, value in _harvested(problem, played).items():
        shared |= {name: value, f"design_{name}": getattr(result, name)}

    files = {path: chosen}
    if device and len(chosen) > 1:  # a radio takes a file for each channel
        files = {path.with_stem(f"{path.stem}-{each}"): [each] for each in chosen}
    loops = {
        name: (np.tile(samples[:, own], (repeats, 1)), shared | _levels(played[own])) for name, own in files.items()
    }
    recordings.write(loops)
    settings = shared | _levels(played[chosen])
    if device:
        names = [recordings.members(name)[0] for name in files]
        settings |= {"files": list(map(str, names)), "command": device.command_for(names, settings), "kept_tones": kept}
    for doubt in _doubts(result, written, settings, device):
        warn(f"{path}: {doubt}", stacklevel=2)
    return settings


def read_iq(path: PathLike) -> Array:
    """The input weights in a file of `export_iq`, in volts, (antennas, input tones), as `evaluate` takes them."""
    samples, settings = recordings.read(path)
    periods = count(f"{path}: periods", settings.get("periods"), most=len(samples))
    tones = count(f"{path}: input_tones", settings.get("input_tones"), most=len(samples) // periods)
    level = units.number(f"{path}: full_scale_dbm", settings.get("full_scale_dbm"), signed=True)
    full_scale = units.saturation(f"{path}: full_scale_dbm", f"{level} dBm")
    weights = _weights(samples, _bins(tones, periods), full_scale)

    # Samples that were edited, reordered or paired with other settings no longer have the stated levels.
    stated = settings.get("rms_dbm")
    levels = stated if isinstance(stated, list) else []
    watts = [0 if each is None else units.power(f"{path}: rms_dbm", f"{each} dBm") for each in levels]
    found = signals.squared(weights).sum(-1) / 2, signals.squared(full_scale * samples).mean(0) / 2
    rounding = max(DATATYPES[settings["datatype"]].step ** 2 / 4, 1e-8) * full_scale**2
    if len(watts) != len(weights) or not np.allclose(found, watts, rtol=1e-3, atol=rounding):
        raise ProblemError(f"{path}: its samples are not the loop at {stated} dBm that was written; export it again")
    return weights


def _bins(tones: int, periods: int) -> Array:
    """Where the input's tones fall in a loop's FFT, with the carrier on the middle one."""
    return periods * (np.arange(tones) - tones // 2)


def _rounded_loop(
    weights: Array, periods: int, length: int, stored: Datatype, radio: Radio | None
) -> tuple[Array, float]:
    """The samples (length, antennas) as they are played, and the volts of full scale."""
    step, top = (max(stored.step, radio.step), radio.peak) if radio else (stored.step, 1)
    full_scale = math.sqrt(signals.peak(weights).max()) / (top - _HEADROOM * step)  # between samples too
    lines = np.zeros((length, len(weights)), complex)
    lines[_bins(weights.shape[-1], periods)] = weights.T / full_scale
    samples = np.fft.ifft(lines, axis=0, norm="forward")
    if step > stored.step:
        samples = step * np.round(samples / step)
    return stored.joined(stored.interleaved(samples)), full_scale


def _levels(weights: Array) -> recordings.Settings:
    return {
        "antennas": len(weights),
        "rms_dbm": [_dbm(level) for level in signals.squared(weights).sum(-1)],
        "peak_dbm": [_dbm(level) for level in signals.peak(weights)],
    }


def _weights(samples: Array, bins: Array, full_scale: float) -> Array:
    return full_scale * np.fft.fft(samples, axis=0, norm="forward")[bins].T


def _dbm(volts_squared: float) -> float | None:
    return 10 * math.log10(volts_squared / 2e-3) if volts_squared > 0 else None


def _harvested(problem: Problem, weights: Array) -> dict[str, float]:
    """The figures of input `weights`, through the problem's own amplifier."""
    link, transmit = link_of(problem), amplify(problem.amplifier, weights, problem.tones)[0]
    volts = link.harvester.output(link.received(transmit), link.band)[0]
    return {"z_dc": link.z_dc(transmit), "dc_voltage": float(volts.min()), "objective_value": link.objective(transmit)}


def _doubts(result: Result, written: Result, settings: recordings.Settings, radio: Radio | None) -> list[str]:
    """What the user must know before playing the file."""
    doubts = [] if result.feasible else ["the design exceeds the problem's budgets, limits or constraints"]
    if result.status not in ("converged", "evaluated"):
        doubts.append(f'the design ended with the status "{result.status}"')
    effects = []
    designed, name = result.objective_value, headline(result.problem).objective
    if abs(change := settings["objective_value"] - designed) > REPORTED * designed > 0:
        effects.append(f"gives {abs(change) / designed:.2%} {'less' if change < 0 else 'more'} {name} than the design")
    if result.feasible and not written.feasible:
        effects.append("exceeds the problem's limits")
    if written is not result and result.options.get("constraints"):
        effects.append("may break the design's own constraints")
    if not effects:
        return doubts
    if written is not result and radio:
        cause = (
            f"the {radio.name} passes {settings['kept_tones']} of the input's {result.input_weights.shape[-1]} tones; "
            'a design by "model-i" that stays in the band needs no cut'
        )
    elif written is not result:
        cause = (
            f"{settings['sample_rate'] / 1e6:.10g} MHz holds {settings['input_tones']} of the input's tones; "
            f"{default_rate(result) / 1e6:.10g} MHz would keep the design"
        )
    elif result.method == "ideal":
        cause = '"ideal" assumes a linear amplifier'
    else:
        cause = f"it holds {settings['input_tones']} tones, rounded to {settings['datatype']}"
    return [*doubts, f"it {' and '.join(effects)}: {cause}"]
