"""What cvxwpt raises and warns with, and the checks that name a culprit."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class ProblemError(ValueError):
    """Invalid input, or constraints that no waveform meets. The message names the culprit."""


class DesignWarning(UserWarning):
    """A result that needs a second look before its numbers are used."""


def unknown(name: str, value: object, choices: Iterable[str]) -> ProblemError:
    """The error for a word that is not among `choices`, with the nearest one suggested."""
    spelt = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(value).lower(), spelt, n=1, cutoff=0.5)
    hint = f'did you mean "{spelt[nearest[0]]}"? The choices are' if nearest else "the choices are"
    return ProblemError(f'{name}: "{value}" is unknown; {hint} {", ".join(spelt.values())}')


def choose(name: str, value: object, choices: Iterable[str]) -> str:
    """The choice that `value` spells, in any letter case."""
    choices = list(choices)
    for choice in choices:
        if isinstance(value, str) and value.strip().lower() == choice.lower():
            return choice
    raise unknown(name, value, choices)


def count(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """`value` as a whole number from `least` to `most`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        hint = "; write it without quotes" if isinstance(value, str) and value.strip().isdigit() else ""
        raise ProblemError(f"{name}: {value!r} is not a whole number of at least {least}{hint}")
    if most is not None and int(value) > most:
        raise ProblemError(f"{name}: {value} is above the limit of {most}")
    return int(value)


def flag(name: str, value: object) -> bool:
    """`value` as a truth value, refusing text such as "false", which Python would read as true."""
    if isinstance(value, str) or value not in (True, False):
        raise ProblemError(f"{name}: {value!r} is neither true nor false")
    return bool(value)
