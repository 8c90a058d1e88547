"""The words of a column's heading, however it is spelt: "Freq(Hz)", "re:Trc1_S21", "dB(S(2,1))", "pin_dbm"."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from functools import cached_property

HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
DEGREES = {"deg", "degs", "degree", "degrees", "°"}
RADIANS = {"rad", "rads", "radian", "radians"}
PHASE = {"phase", "phases", "ph", "pha", "phs", "ang", "angle", "arg", "phi"} | DEGREES | RADIANS
_FREQUENCY = {"f", "freq", "freqs", "frequency", "frequencies", "frequenz", "fréquence", "stimulus"}
_RESPONSE = {"response", "resp", "re", "im", "real", "imag", "db", "dbm", "mag", "magnitude", "abs", "phase"}
_DELAY = {"tau", "taus", "τ", "delay", "delays", "toa", "arrival", "tof"}
_REFLECTION = {"reflection", "reflected", "refl", "return", "rl", "gamma", "γ", "vswr", "swr"}
_SPELT_HERTZ = {unit.lower(): unit for unit in HERTZ}
_SPELT_HERTZ |= {"hertz": "Hz", "kilohertz": "kHz", "megahertz": "MHz", "gigahertz": "GHz"}
SPELT_SECONDS = {"sec": "s", "seconds": "s", "μs": "us", "nsec": "ns", "nanoseconds": "ns"}
LOAD, RF_POWER = "load (ohm)", "RF power (dBm)"  # two of a heading's `settings`

_WORD = re.compile(r"[^\W_]+|°")
_BROKEN_UNIT = re.compile(r"(?<![^\W_])(d[ _-]b[mwv]?|[kmg][ _-]hz|[kmu][ _-][wv])(?![^\W_])", re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=S\d|Hz|[kMG]Hz)(?<![kmg])")
_GLUED = re.compile(
    r"s\d++|\d++|real|imag|re|im|dbm|db|logmag|linmag|mag|abs|angle|ang|phase|deg|rad|frequency|freq|[kmg]?hz"
    r"|pin|pout|^[fh]",
    re.IGNORECASE,
)
# S(2,1), S[2,1], S_2_1, S2,1, S_{21}, and a simulator's St(Port2_T1,Port1_T1) or S(2:1,1:1)
_INDICES = re.compile(r"st?[ _]?[(\[{]\s*([\w:]+)\s*[,; ]\s*([\w:]+)\s*[)\]}]|s[ _]?(\d\d?)[_,](\d\d?)(?!\d)", re.I)
_SUBSCRIPT = re.compile(r"(?<![a-z])s[ _]?[ _(\[{](\d)(\d)(?!\d)[)\]}]?", re.IGNORECASE)

# A resistor as people write it: 2.2k, 2k2, 1 Meg, 470 ohm, 470R or open. No load is in milliohms, so m is mega.
_OHMS = r"(\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?)[ _]?(?:(k(?:ilo)?|m(?:ega?)?|r)(\d*)[ -]?(?:ohms?|Ω)?|ohms?|Ω)"
_OPEN = r"open(?:[ _-]?circuit)?|unloaded|no[ _-]?load|o\.?c\.?|inf(?:inity|inite)?|∞"
_SETTING = re.compile(
    r"(?:[^\W\d]+ ?= ?|@ ?)?(?:(?<![\d.])(?P<hertz>\d+(?:[.,p]\d+)?)[ _]?(?P<unit>[kmg]?hz)"
    rf"|(?<![\d.])(?P<ohms>{_OHMS}|(?<![^\W_])(?:{_OPEN}))"
    r"|(?P<dbm>(?:[-−+]|(?<![^\W_])(?<![.,]))\d+(?:[.,]\d+)?)[ _]?dbm)(?![^\W_])",
    re.IGNORECASE,
)
_FACTOR = re.compile(r"(?<![^\W_])[x×*] ?1[0e]|10 ?\^|10[⁻³⁶⁹]|[(\[]1e[+-]?\d+ ", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]\s*([^\d\s()\[\]-][^\d()\[\]]*)[)\]]|/\s*([^\d\s/()\[\]]+)$")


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

    @cached_property
    def settings(self) -> dict[str, float]:
        """What a heading such as "Vout at 10k, 915 MHz" states, by the heading that a column of it would have."""
        found = {}
        for each in _SETTING.finditer(self.text):
            if each["ohms"]:
                found[LOAD] = ohms_in(each["ohms"]) or 0.0
            elif each["hertz"]:
                found[f"frequency ({_SPELT_HERTZ[each['unit'].lower()]})"] = _decimal(each["hertz"])
            else:
                found[RF_POWER] = _decimal(each["dbm"])
        return found

    @cached_property
    def bare(self) -> "Heading":
        """The heading without its settings."""
        return Heading(_SETTING.sub(" ", self.text)) if self.settings else self

    @property
    def has_factor(self) -> bool:
        """Whether its numbers are to be multiplied, as under "Load (x1000)"."""
        return bool(_FACTOR.search(self.text))

    @property
    def bracketed(self) -> str | None:
        """What stands where a unit would, whether or not it is one that we know."""
        return next((inside or after for inside, after in _BRACKETED.findall(self.text)[::-1]), None)

    @property
    def is_frequency(self) -> bool:
        """Whether it names a frequency, or is no more than a frequency's unit."""
        is_only_unit = self.has(_SPELT_HERTZ) and not self.without(_SPELT_HERTZ)
        return is_only_unit or (self.has(_FREQUENCY) and not self.has(_RESPONSE))

    @property
    def is_delay(self) -> bool:
        """Whether it names the delays of paths."""
        return self.has(_DELAY) and not self.has({"group", "spread", "angle", "azimuth"} | PHASE)

    @property
    def is_coordinate(self) -> bool:
        """Whether it says where a channel's points lie."""
        return self.is_frequency or self.is_delay

    @property
    def is_reflection(self) -> bool:
        """Whether it names what comes back to the port that sent it."""
        same_port = re.search(r"\bs(?:[dc]{2})?(\d)\1\b|\bs(\d+) \2\b", " ".join(self.words))
        return bool(same_port) or self.has(_REFLECTION)

    @property
    def frequency_unit(self) -> str | None:
        """Hz, kHz, MHz or GHz, if it names one."""
        return next((_SPELT_HERTZ[word] for word in self.words if word in _SPELT_HERTZ), None)

    @property
    def time_unit(self) -> str | None:
        """A key of `SECONDS`, if it names one."""
        return next((unit for word in self.words if (unit := SPELT_SECONDS.get(word, word)) in SECONDS), None)

    @property
    def phase_unit(self) -> str | None:
        """The unit "deg" or "rad", if it names one. "ang" is how network analysers say degrees."""
        return "rad" if self.has(RADIANS) else "deg" if self.has(DEGREES | {"ang"}) else None


IsKey = Callable[[Heading], bool]


def ohms_in(text: str) -> float | None:
    """The resistance that a text with its own unit gives, which is infinite for an open circuit."""
    if re.fullmatch(_OPEN, text, re.IGNORECASE):
        return math.inf
    if not (match := re.fullmatch(_OHMS, text, re.IGNORECASE)):
        return None
    digits, prefix, decimals = match.groups("")
    if decimals and not digits.isdecimal():
        return None
    return _decimal(f"{digits}.{decimals}" if decimals else digits) * {"k": 1e3, "m": 1e6}.get(prefix[:1].lower(), 1)


def _decimal(digits: str) -> float:
    """Within a heading, a comma before three digits marks thousands."""
    return float(re.sub("[,pP]", ".", re.sub(r"(?<!^0),(?=\d{3}$)", "", digits)).replace("−", "-"))


def s_parameter(receive: int | str, transmit: int | str) -> str:
    """The one spelling that all others become."""
    return f"S{receive}{transmit}" if len(f"{receive}{transmit}") == 2 else f"S{receive} {transmit}"


def _respelt(indices: re.Match[str]) -> str:
    ports = [port for port in indices.groups() if port]
    if indices.string[: indices.start()][-1:].isalpha() and not indices[0][0].isupper():
        return indices[0]  # the end of another word, as in "loss_1_2"
    numbers = [re.fullmatch(r"(?:port|p|term)?_?(\d+)(?:_t1|:1)?", port, re.IGNORECASE) for port in ports]
    if numbers[0] and numbers[1]:
        return f" {s_parameter(numbers[0][1], numbers[1][1])} "
    return f" S {ports[0]} {ports[1]} " + ("reflection " if ports[0] == ports[1] else "")


def _split(text: str) -> Iterator[str]:
    text = _SUBSCRIPT.sub(r" S\1\2 ", _INDICES.sub(_respelt, text))
    for word in _WORD.findall(_BROKEN_UNIT.sub(lambda unit: re.sub("[ _-]", "", unit[0]), text)):
        for piece in [word] if _is_glued(word) else _CAMEL.split(word):
            is_numbered = re.fullmatch(r"[fh]\d+", piece, re.IGNORECASE)
            yield from _GLUED.findall(piece) if _is_glued(piece) and not is_numbered else [piece]


def _is_glued(word: str) -> bool:
    """Whether a word is made of known ones alone, as "freqghz" is."""
    return "".join(_GLUED.findall(word)) == word
