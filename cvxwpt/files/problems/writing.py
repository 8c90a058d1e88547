"""A part of a problem as the table of a problem file."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from ... import units
from ...physics.values import Derived, Value
from .keys import quantity_in


def table_text(name: str, comments: Iterable[str], warnings: Iterable[str], keys: dict[str, str]) -> str:
    """A table of `keys`, whose values are TOML already, below its comments and warnings."""
    lines = [f"[{name}]", *(f"# {each}" for each in comments), *(f"# Warning: {each}" for each in warnings)]
    lines += [f"{key} = {value}" for key, value in keys.items()]
    return "\n".join(lines) + "\n"


def toml_value(value: Any) -> str:
    """Text, a number, a truth value, or a list or a table of those, on one line of ASCII."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_value(key)} = {toml_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, str):
        escaped = json.dumps(value, ensure_ascii=False)
        return '"' + re.sub("[^ -~]", lambda letter: f"\\U{ord(letter[0]):08X}", escaped[1:-1]) + '"'
    return str(value).lower()


def keys_of(part: Any) -> dict[str, Any]:
    """A part's keys as a problem file has them. Numbers that are the default, or follow from others, are left out."""
    keys = {}
    for field in fields(part):
        value = getattr(part, field.name)
        implied = isinstance(value, Derived) or np.array_equal(np.array(value, object), np.array(field.default))
        if field.init and (isinstance(value, str) or not implied):
            keys[field.name] = with_unit(value, quantity_in(type(part), field.name))
    return keys


def with_unit(value: Any, quantity: units.Kind | None) -> Any:
    """A value as a problem file has it: a number of that `quantity` becomes text with its unit."""
    if isinstance(value, Value):
        return keys_of(value)
    if isinstance(value, tuple | list):
        return [with_unit(each, quantity) for each in value]
    if not isinstance(value, float):
        return value
    if quantity is units.power_ratio:
        return f"{10 * math.log10(value):.5f} dB"
    if quantity is units.power and value:
        return f"{10 * math.log10(1e3 * value):.9g} dBm"
    return f"{value:.9g} {quantity.symbol}" if quantity and quantity.symbol else float(f"{value:.7g}")
