"""Numbers as people read them: with an SI prefix and significant digits, or in decibels."""

import math
import textwrap
from collections.abc import Iterable, Mapping

WIDTH = 80  # columns of a terminal
MISSING = "-"  # stands for a figure that has no meaning
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def prefix(value: float) -> tuple[float, str]:
    """The scale and prefix that put `value` between 1 and 1,000, such as (1e-6, "µ"); (1, "") if none does."""
    decades = 3 * math.floor(math.log10(abs(value)) / 3) if math.isfinite(value) and value else 0
    return (10.0**decades, _PREFIXES[decades]) if decades in _PREFIXES else (1.0, "")


def significant(value: float, digits: int = 4) -> str:
    """A plain number with that many significant digits, such as "0.7200" or "1250"."""
    if not math.isfinite(value) or not value:
        return MISSING if math.isnan(value) else f"{value + 0:g}"
    scientific = f"{value:.{digits - 1}e}"
    decade = int(scientific.partition("e")[2])
    return f"{float(scientific):.{max(digits - 1 - decade, 0)}f}" if -5 < decade < 6 else scientific


def si(value: float, unit: str, digits: int = 4) -> str:
    """Such as "720.0 µW" for (0.72e-3, "W")."""
    if math.isnan(value):
        return MISSING
    rounded = float(f"{value:.{digits - 1}e}")  # first, so that 0.99996 W is "1.000 W" and not "1000 mW"
    scale, symbol = prefix(rounded)
    return f"{significant(rounded / scale, digits)} {symbol}{unit}"


def percent(ratio: float, digits: int = 3) -> str:
    """Such as "47.0%" for 0.47."""
    return MISSING if math.isnan(ratio) else f"{significant(100 * ratio, digits)}%"


def decibels(ratio: float, unit: str = "dB") -> str:
    """A ratio of powers, such as "-30.00 dB" for 0.001."""
    if math.isnan(ratio):
        return MISSING
    level = 10 * math.log10(ratio) if ratio > 0 else -math.inf
    return f"{round(level, 2) + 0:.2f} {unit}"  # adding zero turns -0.00 into 0.00


def dbm(watts: float) -> str:
    """Such as "33.01 dBm" for 2 W."""
    return decibels(1e3 * watts, "dBm")


def power(watts: float, unit: str = "W") -> str:
    """A power in "dBm", in "dBW", or in "W" with a prefix."""
    return dbm(watts) if unit == "dBm" else decibels(watts, unit) if unit == "dBW" else si(watts, "W")


def change(share: float) -> str:
    """A gain or a loss, such as "+24.1%" for 0.241. A tiny one is a plain share, such as "+3.0e-08"."""
    if share and abs(share) < 1e-5:
        return f"{share:+.1e}"
    return "+" * bool(share > 0) + percent(share)


def telling_digits(values: Iterable[float], least: int, most: int) -> int:
    """The fewest significant digits, from `least` to `most`, that tell all different `values` apart."""
    different = {value for value in values if math.isfinite(value)}
    enough = (n for n in range(least, most) if len({f"{value:.{n - 1}e}" for value in different}) == len(different))
    return next(enough, most)


def several(number: int, thing: str) -> str:
    """Such as "1 tone" or "8 tones"."""
    return f"{number} {thing}{'s' * (number != 1)}"


def tally(counts: Mapping[str, int]) -> str:
    """Such as "7 converged, 1 failed"."""
    return ", ".join(f"{number} {kind}" for kind, number in counts.items())


def wrapped(line: str) -> str:
    """A sentence broken at its spaces to fit a terminal."""
    return textwrap.fill(line, WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
