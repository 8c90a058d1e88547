"""The words of a column's heading, however it is spelt: "Freq(Hz)", "re:Trc1_S21", "dbS21", "pin_dbm"."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from ... import units
from ...errors import choose

_WORD = re.compile(r"[^\W_]+|°")
_BROKEN_UNIT = re.compile(r"(?<![^\W_])(d[ _-]b[mwv]?|[kmg][ _-]hz|[kmu][ _-][wv])(?![^\W_])", re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=S\d|Hz|[kMG]Hz)(?<![kmg])")
_FREQUENCY = {"f", "freq", "freqs", "frequency", "frequencies", "frequenz", "fréquence", "stimulus"}
FREQUENCY_UNITS = ("Hz", "kHz", "MHz", "GHz")
_HERTZ = {unit.lower(): unit for unit in FREQUENCY_UNITS}
DEGREES = {"deg", "degs", "degree", "degrees", "°"}
RADIANS = {"rad", "rads", "radian", "radians"}
PHASE = {"phase", "phases", "ang", "angle", "arg", "phi"} | DEGREES | RADIANS


class Heading:
    """A heading's `text`, its words as `spelt`, and its `words` in lower case."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.spelt = list(_split(unicodedata.normalize("NFKC", text.replace("º", "°"))))
        self.words = [word.lower() for word in self.spelt]

    def has(self, words: Collection[str]) -> bool:
        """Whether any of these lower-case words is in the heading."""
        return any(word in words for word in self.words)

    def without(self, words: Collection[str]) -> str:
        """The rest of the heading, which names what the column belongs to."""
        return " ".join(word for word in self.spelt if word.lower() not in words)

    @property
    def is_frequency(self) -> bool:
        """Whether it names a frequency, or is no more than a frequency's unit."""
        return self.has(_FREQUENCY) or (self.has(_HERTZ) and not self.without(_HERTZ))

    @property
    def frequency_unit(self) -> str | None:
        """Hz, kHz, MHz or GHz, if it names one."""
        return next((_HERTZ[word] for word in self.words if word in _HERTZ), None)

    @property
    def phase_unit(self) -> str | None:
        """The unit "deg" or "rad", if it names one. "ang" is how network analysers say degrees."""
        return "rad" if self.has(RADIANS) else "deg" if self.has(DEGREES | {"ang"}) else None


def _split(text: str) -> Iterator[str]:
    for word in _WORD.findall(_BROKEN_UNIT.sub(lambda unit: re.sub("[ _-]", "", unit[0]), text)):
        glued = re.fullmatch(r"(re|im|db|mag|ang)(s\d+)|(freq|frequency)([kmg]?hz)|(pin|pout)(dbm)", word, re.I)
        yield from filter(None, glued.groups()) if glued else _CAMEL.split(word)


def hertz_in(unit: str) -> float:
    """Hertz in one `unit`."""
    return units.frequency("frequency_unit", f"1 {unit}")


def checked_unit(key: str, given: object, choices: Collection[str]) -> str | None:
    """The value of a key such as `phase_unit`, which may be left out."""
    spelt_out = dict.fromkeys(DEGREES, "deg") | dict.fromkeys(RADIANS, "rad")
    return None if given is None else choose(key, spelt_out.get(str(given).lower(), given), choices)
