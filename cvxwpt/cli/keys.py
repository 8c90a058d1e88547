"""The readers' keys as options: from the command line to a reader, and from a reader's advice back."""

import re
import shlex
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import ProblemError, warn
from .shared import flag_of, quantity

_LISTS = {"columns", "axes", "trace", "variable", "transmit_ports", "receive_ports", "exclude"}
_WHOLE = {"transmit_ports", "receive_ports", "exclude"}
_QUANTITIES = {"carrier", "frequency", "load", "rf_power"}
_VALUE = r'\[[^\[\]"]*(?:"(?:[^"\\]|\\.)*"[^\[\]"]*)*\]'  # a list, whose texts may hold brackets


def key_value(name: str, text: Any) -> Any:
    """An option as the key of that name takes it. A list is written with commas, or as in a problem file."""
    if name not in _LISTS:
        return quantity(text) if name in _QUANTITIES else text
    try:
        if text.lstrip().startswith("["):
            return tomllib.loads(f"value = {text}")["value"]
        cells = [cell.strip() for cell in re.split(r",(?![^()\[\]]*[)\]])", text)]  # not within S(2,1)
        return [*map(int, cells)] if name in _WHOLE else cells
    except ValueError:
        raise ProblemError(f"{flag_of(name)}: {text!r} is no list; separate its items by commas") from None


@contextmanager
def advice_as_options(names: list[str]) -> Iterator[None]:
    """Turn what the refusals and warnings within say of the keys `names` into options."""
    try:
        with warnings.catch_warnings(record=True, action="always") as said:
            yield
    except ProblemError as error:
        raise ProblemError(_as_options(str(error), names)) from None
    for each in said:
        warn(_as_options(str(each.message), names))


def _as_options(message: str, names: list[str]) -> str:
    """Advice about the keys `names` as options, quoted so that a shell runs nothing that a file's headings hold."""

    def option(advice: re.Match[str]) -> str:
        flag = flag_of(advice[1] or advice[3])
        if advice[3]:
            return flag
        try:
            value = tomllib.loads(f"value = {advice[2]}")["value"]
        except ValueError:
            return advice[0]
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        text = advice[2] if isinstance(value, list) and text.count(",") >= len(value) else text
        if re.search(r'["$`\\!]', text):
            return f"{flag} {shlex.quote(text)}"
        return f"{flag} {text}" if text.isdecimal() else f'{flag} "{text}"'  # Windows knows only double quotes

    keys = "|".join(names)
    return re.sub(rf'\b({keys}) = ({_VALUE}|"(?:[^"\\]|\\.)*"|\d+)|`({keys})`', option, message)
