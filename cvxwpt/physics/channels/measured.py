"""A channel known at measured frequencies, and its interpolation onto a band's tones."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DesignWarning, ProblemError, count
from ..signals import Band, squared
from ..values import Array, finite_array, read_only
from .models import Recorded, mean_gain

MAX_VALUES = 10_000_000
_ROUNDING = 1e-9  # a tone this near a measured frequency, relatively, is that frequency
_MARGIN = 16  # points beyond the band that shape the spline and the delay
_HOLE = 20  # a step this many times its neighbours separates two sweeps


@dataclass(frozen=True, eq=False)
class Measured(Recorded):
    """Complex `responses` at `frequencies` in hertz: (points,), (antennas, points) or (receivers, antennas, points).

    Each link is interpolated with its bulk delay taken out first and put back after. It is never extrapolated.
    """

    frequencies: Array
    responses: Array

    def __post_init__(self) -> None:
        f = finite_array("channel.frequencies", self.frequencies, float, MAX_VALUES)
        h = finite_array("channel.responses", self.responses, most=MAX_VALUES)
        if f.ndim != 1 or not 1 <= h.ndim <= 3 or h.shape[-1] != f.size:
            raise ProblemError(
                f"channel.responses: shape {h.shape} does not fit frequencies of shape {f.shape}; "
                "expected (points,), (antennas, points) or (receivers, antennas, points)"
            )
        if f.min() < 0:
            raise ProblemError(
                f"channel.frequencies: {_hertz(f.min())} is negative; if they are offsets, give `carrier`"
            )
        h = h.reshape((1,) * (3 - h.ndim) + h.shape)
        if not (f[1:] > f[:-1]).all():
            distinct, first, place = np.unique(f, return_index=True, return_inverse=True)
            differs = (h != h[..., first[place]]).any(axis=(0, 1))
            if differs.any():
                raise ProblemError(
                    f"channel.frequencies: {_hertz(f[differs][0])} comes twice with different responses; keep one"
                )
            f, h = read_only(distinct), read_only(h[..., first])
        self._keep(frequencies=f, responses=h)
        super().__post_init__()

    @classmethod
    def from_network(
        cls,
        network: Any,
        *,
        transmit_ports: Any = None,
        receive_ports: Any = None,
        gain: Any = 1.0,
        normalize: bool = False,
    ) -> "Measured":
        """The S-parameters of a `skrf.Network` from `transmit_ports` to `receive_ports`, which count from 1.

        Each transmit port is an antenna and each receive port a receiver. A two-port gives S21 by default.
        """
        if not is_network(network):
            raise ProblemError(f"channel: expected a skrf.Network, not this {type(network).__name__}")
        links = between_ports(network.s, transmit_ports, receive_ports)
        return cls(network.f, links, gain=gain, normalize=normalize)

    def __repr__(self) -> str:
        return (
            f"Measured({self.frequencies.size} points from {_span(self.frequencies)}, receivers={self._links[0]}, "
            f"antennas={self._links[1]}, gain={self.gain}, normalize={self.normalize})"
        )

    @property
    def _links(self) -> tuple[int, int]:
        return self.responses.shape[0], self.responses.shape[1]

    @property
    def _extent(self) -> str:
        return f"{self.frequencies.size} points from {_span(self.frequencies)}, {mean_gain(squared(self.responses))}"

    def _response(self, band: Band) -> Array:
        f, tones = self.frequencies, band.frequencies
        nearest = np.rint(np.interp(tones, f, np.arange(f.size))).astype(int)
        between = abs(f[nearest] - tones) > _ROUNDING * tones
        response = self.responses[..., nearest]
        if between.any():
            _check_covered(f, tones[between], band)
            near = slice(max(nearest[0] - _MARGIN, 0), nearest[-1] + _MARGIN + 1)
            response[..., between] = _interpolate(
                f[near] - tones[0], self.responses[..., near], tones[between] - tones[0]
            )
        return response


def is_network(value: object) -> bool:
    """Whether `value` is a `skrf.Network`, told without importing scikit-rf."""
    return all(hasattr(type(value), name) for name in ("f", "s", "nports"))


def port_list(name: str, given: Any) -> list[int]:
    """One port or a list of them, as distinct numbers from 1."""
    listed = list(given) if isinstance(given, list | tuple | range) or np.ndim(given) else [given]
    ports = [count(f"channel.{name} (ports count from 1)", each) for each in listed]
    if not ports or len(set(ports)) < len(ports):
        raise ProblemError(f"channel.{name}: {ports} must name one port or more, each once")
    return ports


def between_ports(s: Array, transmit_ports: Any, receive_ports: Any) -> Array:
    """The links of S-parameters shaped (points, ports, ports), as (receivers, antennas, points)."""
    size = s.shape[-1]
    if size == 1 and (transmit_ports is None or receive_ports is None):
        raise ProblemError(
            "channel: a one-port holds a reflection, not a link; if its one trace is a transmission, "
            "write transmit_ports = [1] and receive_ports = [1]"
        )
    if size > 2 and (transmit_ports is None or receive_ports is None):
        raise ProblemError(
            f"channel: the network has {size} ports; say which are which, as in "
            "transmit_ports = [1, 3] and receive_ports = [2] (for a skrf.Network, in Measured.from_network)"
        )
    receive = None if receive_ports is None else port_list("receive_ports", receive_ports)
    transmit = port_list("transmit_ports", (2 if receive == [1] else 1) if transmit_ports is None else transmit_ports)
    receive = receive or [1 if transmit == [2] else 2]
    for name, ports in ("transmit_ports", transmit), ("receive_ports", receive):
        if max(ports) > size:
            raise ProblemError(f"channel.{name}: there is no port {max(ports)}; the network's ports are 1 to {size}")
    if size > 1 and (both := set(transmit) & set(receive)):
        raise ProblemError(f"channel.receive_ports: port {min(both)} is in transmit_ports too; a port can be only one")
    return np.moveaxis(s[:, np.subtract(receive, 1)[:, None], np.subtract(transmit, 1)], 0, -1)


def _check_covered(f: Array, tones: Array, band: Band) -> None:
    """Refuse tones outside the measurement, or in the hole between two of its segments."""
    wanted = f"the band's tones ({_span(band.frequencies)})"
    advice = "change band.first_tone or band.bandwidth, since a measurement is never extrapolated"
    if tones[0] < f[0] or tones[-1] > f[-1]:
        raise ProblemError(f"channel: it was measured from {_span(f)}, which does not cover {wanted}; {advice}")
    steps, right = np.pad(np.diff(f), 1, constant_values=np.inf), np.searchsorted(f, tones)
    holes = right[steps[right] > _HOLE * np.maximum(steps[right - 1], steps[right + 1])]
    if holes.size:
        hole = _span(f[holes[0] - 1 : holes[0] + 1])
        raise ProblemError(f"channel: it has no points from {hole}, so it does not cover {wanted}; {advice}")


def _interpolate(f: Array, h: Array, tones: Array) -> Array:
    """A cubic spline through each link with its bulk delay taken out, (receivers, antennas, tones)."""
    from scipy.interpolate import CubicSpline

    scale = max(abs(h).max(), 1e-300)
    turn = 2j * np.pi * _delays(f, h / scale)[..., None]
    slow, right = h / scale * np.exp(turn * f), np.searchsorted(f, tones)
    before, after = slow[..., right - 1], slow[..., right]
    if squared(after - before).sum() > 0.5 * np.maximum(squared(after), squared(slow).mean(-1)[..., None]).sum():
        warnings.warn(
            f"channel: it changes too much between measured points, {_hertz(np.max(f[right] - f[right - 1]))} apart, "
            "for interpolation to be trusted; measure more finely, or put the tones on measured frequencies",
            DesignWarning,
            stacklevel=2,
        )
    return scale * CubicSpline(f, slow, axis=-1)(tones) * np.exp(-turn * tones)


def _delays(f: Array, h: Array) -> Array:
    """Each link's bulk delay in seconds, from how its phase turns between neighbours, (receivers, antennas).

    Points Δf apart tell a delay only up to a multiple of 1/Δf. The links' common delay is taken between -1/3 and
    2/3 of that, since real paths are causal, and each link's own is the nearest to it, so that they stay aligned.
    """
    steps = np.diff(f)
    usual = np.median(steps)
    pairs = np.flatnonzero(steps < 3 * usual)[:: 1 + steps.size // 512]
    turns, rates = h[..., pairs + 1] * h[..., pairs].conj(), 2 * np.pi * steps[pairs]

    def best(turns: Array, earliest: float) -> Array:
        tried = earliest + np.arange(192) / (192 * usual)
        return tried[(turns @ np.exp(1j * np.outer(rates, tried))).real.argmax(-1)]

    delays = best(turns, float(best(turns.sum(axis=(0, 1)), -1 / (3 * usual))) - 0.5 / usual)
    left = turns * np.exp(1j * rates * delays[..., None])
    return delays - left.imag @ rates / np.maximum(abs(left) @ rates**2, 1e-300)


def _hertz(value: float) -> str:
    thousands = sum(bool(abs(value) >= scale) for scale in (1e3, 1e6, 1e9))
    return f"{value / 1000**thousands:.10g} {('Hz', 'kHz', 'MHz', 'GHz')[thousands]}"


def _span(f: Array) -> str:
    return f"{_hertz(f[0])} to {_hertz(f[-1])}"
