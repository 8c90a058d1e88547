"""Software radios: what each can play, and the command that plays it. docs/export.md gives each limit's source."""

import math
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...errors import ProblemError
from ...physics.signals import Band
from ..atomic import PathLike
from . import recordings
from .datatypes import DATATYPES

_HACKRF_FILTERS = (1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28)  # MHz
_ROUNDING = 1 + 1e-9


class Playing(NamedTuple):
    """What a command needs: a file for each channel, quoted for a shell, and frequencies in whole hertz."""

    files: list[str]
    datatype: str
    samples: int
    carrier: int
    rate: int
    passband: int


class Radio(NamedTuple):
    """A radio's limits, in hertz and samples. Its command sets the least gain, so that it cannot harm an amplifier."""

    name: str
    carriers: tuple[float, float]
    slowest: float
    fastest: tuple[float, ...]  # with one channel, with two, and so on
    advised: tuple[float, float]  # the rates from which we choose
    flat_share: float  # of the rate, which its filters pass
    widest: float  # of its analogue filter
    datatypes: tuple[str, ...]
    least_samples: int
    command: Callable[[Playing], str]
    multiple: int = 1  # of samples in a file
    step: float = 0.0  # of its converter over full scale, if that drops bits of the file
    peak: float = 1.0  # the highest amplitude, over full scale

    def passband(self, rate: float) -> float:
        """The width around the carrier that it passes, edges included."""
        return _ROUNDING * min(self.flat_share * rate, self.widest)

    def datatype_for(self, path: PathLike, asked: str | None) -> str:
        """The sample type of a file for this radio. Its tool reads bare samples, and cannot notice a wrong type."""
        usual = recordings.ending_of(self.datatypes[0])
        datatype = recordings.datatype_for(path, asked, self.datatypes[0])
        if not recordings.is_raw(path):
            raise ProblemError(f"{path}: the {self.name} plays bare samples; end the name in {usual}")
        if datatype not in self.datatypes:
            advice = f"end the name in {usual}" + ("" if asked is None else ", and give no datatype")
            raise ProblemError(f"{path}: the {self.name} plays {' or '.join(self.datatypes)}, not {datatype}; {advice}")
        return datatype

    def check(self, band: Band, channels: int, rate: float | None) -> None:
        """Refuse a band, a number of channels or a stated rate that it cannot play."""
        if channels > len(self.fastest):
            raise ProblemError(
                f"radio: the design has {channels} antennas, and the {self.name} drives only {len(self.fastest)}; "
                "design for fewer, or export each antenna alone (antenna = 0, and so on) for radios that share a "
                "clock and a trigger"
            )
        if not self.carriers[0] <= carrier_of(band) <= self.carriers[1]:
            raise ProblemError(
                f"radio: the band is at {_mhz(carrier_of(band))}, and the {self.name} tunes from "
                f"{_mhz(self.carriers[0])} to {_mhz(self.carriers[1])}; design for a band.center in that range"
            )
        fastest, needed = self.fastest[channels - 1], spacings_needed(band) * band.spacing
        each = f" on each of {channels} channels" if channels > 1 else ""
        passed = self.passband(rate or min(fastest, self.advised[1]))
        if rate is not None and not self.slowest <= rate <= fastest:
            raise ProblemError(
                f"sample_rate: the {self.name} plays from {_mhz(self.slowest)} to {_mhz(fastest)}{each}, "
                f"not {_mhz(rate)}; leave it out, and a rate is chosen"
            )
        if needed > passed:
            fitting = math.floor(passed / needed * band.bandwidth / 1e3) * 1e3
            where, higher = ("", "") if rate is None else (f" at {_mhz(rate)}", "raise sample_rate, or ")
            raise ProblemError(
                f"radio: the tones need {_mhz(needed)} around the carrier, and the {self.name} passes "
                f"{_mhz(passed)}{each}{where}; {higher}design for a band.bandwidth of at most {_mhz(fitting)}"
            )

    def copies(self, length: int, least: int) -> int:
        """The fewest copies of a loop, from `least` up, that make a file which it plays."""
        together = self.multiple // math.gcd(self.multiple, length)
        return together * math.ceil(max(least, self.least_samples / length) / together)

    def command_for(self, files: list[Path], settings: recordings.Settings) -> str:
        """The lines for a POSIX shell that play a recording's `files` in a loop."""
        names = [shlex.quote(f"./{file}" if str(file).startswith("-") else str(file)) for file in files]
        hertz = settings["center_frequency"], settings["sample_rate"], self.passband(settings["sample_rate"])
        return self.command(Playing(names, settings["datatype"], settings["samples"], *map(round, hertz)))


def carrier_of(band: Band) -> float:
    """The carrier sits on a tone, or the loop would jump in phase."""
    return float(band.frequencies[band.tones // 2])


def spacings_needed(band: Band) -> int:
    """The width that the tones take around that carrier, in tone spacings."""
    return max(2 * (band.tones // 2), 1)


def _mhz(hertz: float) -> str:
    return f"{hertz / 1e6:.8g} MHz"


def _hackrf(play: Playing) -> str:
    bandwidth = next(round(1e6 * each) for each in _HACKRF_FILTERS if 1e6 * each >= play.passband)
    return f"hackrf_transfer -t {play.files[0]} -f {play.carrier} -s {play.rate} -b {bandwidth} -a 0 -x 0 -R"


def _usrp(play: Playing) -> str:
    if len(play.files) == 1:
        kind = {"ci16_le": "short", "cf32_le": "float"}[play.datatype]
        options = f"--type {kind} --freq {play.carrier} --rate {play.rate} --gain 0 --repeat"
        return f"tx_samples_from_file --file {play.files[0]} {options}"
    # That tool would send the first file on every channel, so UHD's Python package plays them.
    stored = DATATYPES[play.datatype]
    program = (
        "import sys, numpy, uhd; "
        f'rows = numpy.array([numpy.fromfile(name, "{stored.kind}") / {stored.scale} for name in sys.argv[1:]], "f4"); '
        f'uhd.usrp.MultiUSRP().send_waveform(rows.view("c8"), duration=3600, freq={play.carrier}, rate={play.rate}, '
        f"channels={list(range(len(play.files)))}, gain=0)"
    )
    return f"python3 -c {shlex.quote(program)} {' '.join(play.files)}"


def _pluto(play: Playing) -> str:
    address = "-u ip:192.168.2.1"  # as it leaves the factory
    attributes = [
        "voltage0 hardwaregain -89",
        f"voltage0 sampling_frequency {play.rate}",
        f"voltage0 rf_bandwidth {play.passband}",
        f"altvoltage1 frequency {play.carrier}",
    ]
    lines = [f"iio_attr {address} -o -c ad9361-phy {attribute}" for attribute in attributes]
    # A cyclic buffer repeats its own length, which must therefore be the file's.
    lines.append(f"iio_writedev {address} -c -b {play.samples} cf-ad9361-dds-core-lpc < {play.files[0]}")
    return " &&\n".join(lines)


RADIOS = {
    "hackrf": Radio(
        name="HackRF",
        carriers=(1e6, 6e9),
        slowest=2e6,
        fastest=(20e6,),
        advised=(8e6, 20e6),
        flat_share=0.75,
        widest=28e6,
        datatypes=("ci8",),
        least_samples=2**20,  # its tool may rewind only once in a transfer of 2¹⁷, and reports each time that it does
        command=_hackrf,
    ),
    "usrp": Radio(
        name="USRP B200 series",
        carriers=(70e6, 6e9),
        slowest=200e3,
        fastest=(61.44e6, 30.72e6),
        advised=(1e6, 56e6),
        flat_share=0.8,
        widest=56e6,
        datatypes=("ci16_le", "cf32_le"),
        least_samples=2_000_000,  # its tool ends a burst with each pass, so a long file has fewer gaps
        command=_usrp,
        peak=0.7,
    ),
    "pluto": Radio(
        name="Pluto",
        carriers=(325e6, 3.8e9),
        slowest=25e6 / 12,  # a lower rate needs a filter to be loaded first
        fastest=(61.44e6,),
        advised=(4e6, 61.44e6),
        flat_share=0.8,
        widest=20e6,
        datatypes=("ci16_le",),
        least_samples=4096,
        command=_pluto,
        multiple=4,
        step=2**-11,  # it plays the top 12 bits
    ),
}
