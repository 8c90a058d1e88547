"""A real rectenna: a source resistance, an L match, one Schottky diode or two, a capacitor, and a load or a store."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ... import units
from ...errors import ProblemError, choose
from ..signals import Band, envelope, spectrum, squared
from ..values import Array, Derived, Value, optional
from .base import Harvester
from .circuit import Circuit, Junction
from .ripple import Output, settle
from .table import STRONGEST, Envelopes, table_of
from .tuning import tuned

DIODES = {
    "sms7630": Junction(5e-6, 1.05, 20.0, 0.14e-12, 0.4, 0.34, 2.0, 0.1e-3),
    "hsms285x": Junction(3e-6, 1.06, 25.0, 0.18e-12, 0.5, 0.35, 3.8, 0.3e-3),
}
_DIODE_UNITS: dict[str, Callable[[str, Any], float]] = {
    "saturation_current": units.current,
    "ideality": units.number,
    "series_resistance": partial(units.resistance, zero=True),
    "junction_capacitance": partial(units.capacitance, zero=True),
    "grading": partial(units.number, zero=True),
    "junction_potential": units.voltage,
    "breakdown_voltage": units.voltage,
    "breakdown_current": units.current,
}
_SAMPLES, _ROUGH_SAMPLES = 16, 6  # of the envelope, for each tone
_SMALL_RIPPLE = 0.3  # the period over R·C, up to which the search's first stage may leave the ripple out
_DOUBLER_CAPACITANCE = 1.25  # its coupling capacitor follows half the ripple, through one diode of the two
_HUGE_STIFFNESS = 10.0  # siemens: a capacitor that leaves no ripple
_CLIMBING = 0.01  # of I_s; the score for reaching a store's voltage, too small to outweigh any current into it
_FAINTEST = 1e-40  # amperes; the score is never zero
_BREAKING_DOWN = 0.01  # the share of the forward current that flows back through breakdown
_WIDEST = 0.15  # the band times the match's delay; at this the volts err by about 3%
_WIDEST_SHARE = 0.1  # the same for the band over the carrier, whatever the match
_LEAST_SMOOTHING = 0.1  # the capacitor's reactance at the carrier, over the impedance that drives it


@dataclass(frozen=True, eq=False, kw_only=True)
class Rectenna(Value, Harvester):
    """A rectifier circuit behind its match. A design for it maximises the current into its load or store.

    Values are in SI units, or text such as "10 kohm".

    Args:
        diode: "sms7630" or "hsms285x".
        saturation_current, ideality, series_resistance, junction_capacitance: SPICE's IS, N, RS and CJO.
        grading, junction_potential, breakdown_voltage, breakdown_current: M, VJ, BV and IBV. Each overrides `diode`.
        rectifier: "single" for one diode in series, or "doubler".
        match: "highpass", a series capacitor and a shunt inductor, or "lowpass", the other way round.
        match_inductance, match_capacitance: One that is left out is tuned for one tone of `match_power`, in this load.
        match_power: The received power that the match is tuned for.
        match_quality: The inductor's Q.
        match_frequency: Where the match is tuned, and its Q holds. Default: the band's centre.
        loss: Between the antenna and the match, such as "1 dB".
        resistance: The antenna's.
        smoothing: The output capacitor, and a doubler's coupling capacitor.
        load, store_voltage: A resistor (default 10 kΩ), or a battery or power manager that holds this voltage.
    """

    diode: str = "sms7630"
    saturation_current: Any = None
    ideality: Any = None
    series_resistance: Any = None
    junction_capacitance: Any = None
    grading: Any = None
    junction_potential: Any = None
    breakdown_voltage: Any = None
    breakdown_current: Any = None
    rectifier: str = "single"
    match: str = "highpass"
    match_inductance: Any = None
    match_capacitance: Any = None
    match_power: Any = 1e-5
    match_quality: Any = 50.0
    match_frequency: Any = None
    loss: Any = 1.0
    resistance: Any = 50.0
    smoothing: Any = 1e-9
    load: Any = None
    store_voltage: Any = None

    _SUPERSEDES: ClassVar = {"load": ("store_voltage",), "store_voltage": ("load",)}

    def __post_init__(self) -> None:
        parse = partial(self._parse, "harvester")
        parse(diode=partial(choose, choices=DIODES), rectifier=partial(choose, choices=["single", "doubler"]))
        for name, unit in _DIODE_UNITS.items():
            preset = getattr(self, name) is None or isinstance(getattr(self, name), Derived)
            self._keep(**{name: Derived(getattr(DIODES[self.diode], name))}) if preset else parse(**{name: unit})
        parse(match=partial(choose, choices=["highpass", "lowpass"]), match_frequency=optional(units.frequency))
        parse(match_inductance=optional(units.inductance), match_capacitance=optional(units.capacitance))
        parse(match_power=units.power, match_quality=units.number, loss=units.power_ratio)
        parse(resistance=units.resistance, smoothing=units.capacitance)
        if self._stated("harvester", "load", "store_voltage") == "store_voltage":
            parse(store_voltage=units.voltage)
            self._keep(load=None)
        elif self.load is None or isinstance(self.load, Derived):
            self._keep(load=Derived(10e3))
        else:
            parse(load=units.resistance)
        self._check_ranges()

    def _check_ranges(self) -> None:
        if self.loss < 1:
            raise ProblemError(f'harvester.loss: {10 * math.log10(self.loss):.3g} dB would be a gain; write "1 dB"')
        if self.grading > 0.9:
            raise ProblemError(f"harvester.grading: {self.grading:g} is above SPICE's limit of 0.9; 0.5 is usual")
        junction = self._junction
        if junction.knee < 10 * junction.slope:
            raise ProblemError(
                f"harvester.breakdown_voltage: {self.breakdown_voltage:g} V leaves a diode of this ideality and "
                "breakdown_current no range in which it blocks; check their units"
            )
        if (self.store_voltage or 0) >= (most := self._diodes * junction.knee / 2):
            raise ProblemError(
                f"harvester.store_voltage: {self.store_voltage:g} V is more than breakdown allows, which is about "
                f"{most:.3g} V; lower it, or use {'a doubler or ' * (self._diodes == 1)}a diode with a higher "
                "breakdown_voltage"
            )

    def tuned(self, band: Band) -> "Rectenna":
        """This rectenna with the match that it has on `band` written out, so that it stays when the load changes."""
        circuit = circuit_of(self, band)
        parts = {"match_inductance": circuit.inductance, "match_capacitance": circuit.capacitance}
        return self.replace(**parts, match_frequency=self.match_frequency or band.center)

    def objective(self, received: Array, band: Band) -> tuple[Array, Array]:
        """The amperes into the load or the store (...), and their gradient. A store out of reach gets none."""
        return self._through(self._current, received, band, _SAMPLES)

    def score(self, received: Array, band: Band) -> tuple[Array, Array]:
        """The same, plus a little for coming nearer to a store's voltage."""
        amperes, gradient = self._through(
            self._climbing if self.store_voltage else self._current, received, band, _SAMPLES
        )
        return np.maximum(amperes, _FAINTEST), gradient

    def rough_score(self, received: Array, band: Band) -> tuple[Array, Array]:
        """The score on fewer samples, and without the ripple if that is small."""
        if self.store_voltage:
            model = partial(self._climbing, rough=True)
        else:
            model = partial(self._current, rough=1 / band.spacing < _SMALL_RIPPLE * self.load * self.smoothing)
        amperes, gradient = self._through(model, received, band, _ROUGH_SAMPLES)
        return np.maximum(amperes, _FAINTEST), gradient

    def output(self, received: Array, band: Band) -> tuple[Array, Array]:
        """The mean volts and amperes, each (...)."""
        amperes = self.objective(received, band)[0]
        return (np.full_like(amperes, self.store_voltage) if self.store_voltage else self.load * amperes), amperes

    def notes(self, received: Array, band: Band) -> list[str]:
        """Say when the diode is in breakdown."""
        envelopes = self._envelopes(received, band, _SAMPLES)[0]
        if self.store_voltage:
            currents = envelopes.currents(np.full((len(received), 1), self.store_voltage))
        else:
            currents = settle(envelopes, 1 / self.load, self._stiffness(envelopes, band))[1]
        lost = currents.breakdown.mean(1)
        share = np.max(lost / (lost + abs(currents.amperes.mean(1)) + self.saturation_current))
        if share < _BREAKING_DOWN:
            return []
        return [
            f"The diode is in breakdown: {share:.0%} of the rectified current flows back, and the output cannot rise "
            f"much above {self._diodes * self._junction.knee / 2:.3g} V."
        ]

    def cautions(self, received: Array, band: Band) -> list[str]:
        """Say when the model does not hold, and when a store is out of reach."""
        circuit, span, found = circuit_of(self, band), np.ptp(band.frequencies), []
        widest = min(_WIDEST / circuit.delay(band.frequencies).max(), _WIDEST_SHARE * band.center)
        if span > widest:
            found.append(
                f"The band is too wide for the rectenna's model: its tones span {span / 1e6:.3g} MHz, and this match "
                f"follows an envelope only up to about {widest / 1e6:.3g} MHz. Check the volts with export_spice."
            )
        drive = min(abs(circuit.impedances(np.array(band.center))[1]), self.load or math.inf)
        if not self.store_voltage and 1 / (2 * math.pi * band.center * self.smoothing) > _LEAST_SMOOTHING * drive:
            found.append("The smoothing capacitor is too small to short the carrier, as the rectenna's model assumes.")
        envelopes = self._envelopes(received, band, _SAMPLES)[0]
        if not envelopes.inside.all():
            found.append(f"The received peaks pass {STRONGEST**2 / 2:.0f} W, which would destroy the diode.")
        if self.store_voltage and (net := self._into_store(envelopes).value).min() <= 0:
            reached = settle(envelopes, 0, _HUGE_STIFFNESS)[0].value[net.argmin()]
            which = f" of receiver {net.argmin()}" * (len(net) > 1)
            found.append(
                f"The signal is too weak to reach the store{which}: it gives {reached:.3g} V with no load, and the "
                f"store is at {self.store_voltage:.3g} V. No current flows in, and the diode leaks "
                f"{-1e6 * net.min():.2g} µA out. More power, a doubler or a lower store_voltage would help."
            )
        return found

    @property
    def _junction(self) -> Junction:
        return Junction(*(float(getattr(self, name)) for name in Junction._fields))

    @property
    def _diodes(self) -> int:
        return 1 if self.rectifier == "single" else 2

    def _stiffness(self, envelopes: Envelopes, band: Band) -> float:
        share = 1 if self.rectifier == "single" else _DOUBLER_CAPACITANCE
        return share * self.smoothing * band.spacing * envelopes.amplitudes.shape[1]

    def _envelopes(self, received: Array, band: Band, samples: int) -> tuple[Envelopes, Array, Array]:
        """Tones (batch, tones) in the table, their envelopes, and the gradient of their mean frequency's offset."""
        half_span = min(band.bandwidth, band.center) / 2
        offsets, powers = (band.frequencies - band.center) / half_span, squared(received)
        total = powers.sum(1, keepdims=True) + 1e-300
        mean, y = powers @ offsets / total[:, 0], envelope(received, samples * band.tones)
        table = table_of(circuit_of(self, band), float(band.center), half_span)
        return table.along(abs(y), mean), y, 2 * (offsets - mean[:, None]) * received / total

    def _through(self, model: Callable[..., Output], received: Array, band: Band, samples: int) -> tuple[Array, Array]:
        """What `model` makes of the envelopes, with its gradient by the tones."""
        envelopes, y, shift = self._envelopes(received.reshape(-1, band.tones), band, samples)
        value, by_amplitude, by_offset = model(envelopes, band)
        gradient = y.shape[1] * spectrum(by_amplitude / (envelopes.amplitudes + 1e-300) * y, band.tones)
        return value.reshape(received.shape[:-1]), (gradient + by_offset[:, None] * shift).reshape(received.shape)

    def _current(self, envelopes: Envelopes, band: Band, rough: bool = False) -> Output:
        if self.store_voltage:
            net = self._into_store(envelopes)
            return _scaled(net, net.value > 0)
        conductance = 1 / self.load
        if rough:
            return _scaled(Output(*envelopes.without_ripple(conductance)), conductance)
        volts = settle(envelopes, conductance, self._stiffness(envelopes, band))[0]
        return _scaled(volts, conductance * (volts.value > 0) * envelopes.amplitudes.any(1))

    def _into_store(self, envelopes: Envelopes) -> Output:
        """The net amperes, which are negative when the diode only leaks."""
        currents, samples = envelopes.currents(np.full((1, 1), self.store_voltage)), envelopes.amplitudes.shape[1]
        return Output(currents.amperes.mean(1), currents.by_amplitude / samples, currents.by_offset.mean(1))

    def _climbing(self, envelopes: Envelopes, band: Band, rough: bool = False) -> Output:
        """Until the store is reached, the current is flat, and the voltage with no load shows the way."""
        net, prize = self._current(envelopes, band), _CLIMBING * self.saturation_current
        reached = net.value > 0
        if reached.all():
            return net._replace(value=net.value + prize)
        unloaded = Output(*envelopes.without_ripple(0)) if rough else settle(envelopes, 0, _HUGE_STIFFNESS)[0]
        nearer = _scaled(unloaded, ~reached * prize / self.store_voltage)
        return Output(net.value + nearer.value + prize * reached, net[1] + nearer[1], net[2] + nearer[2])


def _scaled(output: Output, factors: Any) -> Output:
    return Output(output[0] * factors, output[1] * np.reshape(factors, (-1, 1)), output[2] * factors)


def circuit_of(rectenna: Rectenna, band: Band) -> Circuit:
    """The rectenna's circuit on a band, with its match tuned where that is left open."""
    inductance, capacitance = rectenna.match_inductance or math.nan, rectenna.match_capacitance or math.nan
    parts = inductance, capacitance, 0.0, rectenna.resistance, rectenna.loss
    circuit = Circuit(rectenna._junction, rectenna._diodes, rectenna.match == "highpass", *parts)
    tone = float(rectenna.match_frequency or band.center), rectenna.match_power
    return tuned(circuit, rectenna.match_quality, *tone, rectenna.store_voltage or 0.0, float(rectenna.load or 0))
