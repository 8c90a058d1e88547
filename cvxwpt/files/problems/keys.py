"""The keys of a problem file: which exist, and which are quantities with units."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ... import units
from ...errors import ProblemError, unknown
from ...physics.amplifiers.models import Linear, Rapp, RappAmPm, Saleh, TableAmplifier
from ...physics.channels.models import Flat, Multipath
from ...physics.channels.profiles import PROFILES
from ...physics.harvesters.paper import Diode, FourthOrder
from ...physics.signals import Band
from ...problem.limits.values import Limits

TABLES = ("band", "channel", "amplifier", "harvester", "power", "limits", "receivers")

# The first model of each table is its default.
MODELS: dict[str, dict[str, type]] = {
    "channel": {"flat": Flat} | dict.fromkeys(PROFILES, Multipath),
    "amplifier": {"rapp": Rapp, "rapp-am-pm": RappAmPm, "saleh": Saleh, "linear": Linear, "table": TableAmplifier},
    "harvester": {"fourth-order": FourthOrder, "diode": Diode},
}

# The keys that are arguments of `Problem` itself.
ARGUMENTS = {
    "power.input": "input_power",
    "power.transmit": "transmit_power",
    "receivers.objective": "objective",
    "receivers.priorities": "priorities",
}

_QUANTITIES: dict[str, Callable[..., float]] = {
    "band.first_tone": units.frequency,
    "band.bandwidth": units.frequency,
    "channel.gain": units.gain,
    "amplifier.gain": units.gain,
    "amplifier.saturation": units.saturation,
    "amplifier.b": units.voltage,
    "harvester.resistance": units.resistance,
    "harvester.load": units.resistance,
    "harvester.saturation_current": units.current,
    "harvester.thermal_voltage": units.voltage,
    "power.input": units.power,
    "power.transmit": units.power,
    "limits.antenna_power": units.power,
    "limits.tone_power": units.power,
    "limits.papr": units.power_ratio,
    "limits.eirp": units.power,
    "limits.leakage": units.power_ratio,
    "limits.antenna_gain": units.power_ratio,
}


def reader(table: str) -> Callable[..., Any]:
    """The function that reads the `file` of [channel] or [amplifier]."""
    if table == "channel":
        from ..channels.reading import read_channel

        return read_channel
    from ..amplifiers.sweeps import read_amplifier

    return read_amplifier


def reader_keys(table: str) -> list[str]:
    """`file` and the keys that may stand beside it."""
    parameters = inspect.signature(reader(table)).parameters.values()
    return ["file", *(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)]


def class_keys(kind: type) -> list[str]:
    """The keys that are fields of `kind`. A profile is named by `model`."""
    return [field.name for field in fields(kind) if field.name != "profile"] if is_dataclass(kind) else []


def table_keys(table: str) -> list[str]:
    """Every key of a table, whatever its model."""
    if table in ("band", "limits"):
        return class_keys(Band if table == "band" else Limits)
    if table not in MODELS:
        return [key.partition(".")[2] for key in ARGUMENTS if key.startswith(f"{table}.")]
    names = ["model", *(name for kind in MODELS[table].values() for name in class_keys(kind))]
    return list(dict.fromkeys(names + ([] if table == "harvester" else reader_keys(table))))


def all_keys() -> list[str]:
    """Every key of a problem file, as "table.key"."""
    return [f"{table}.{name}" for table in TABLES for name in table_keys(table)]


def check_keys(table: str, given: dict[str, Any], allowed: list[str], owner: str = "") -> None:
    """Refuse a key that is not `allowed`, saying whether it is misspelt, misplaced or of another model than `owner`."""
    for name in (name for name in given if name not in allowed):
        if name in table_keys(table):
            raise ProblemError(f"{table}.{name}: {owner} has no such key; remove it. Its keys are {', '.join(allowed)}")
        homes = [other for other in TABLES if name in table_keys(other)]
        if homes:
            raise ProblemError(f"{table}.{name}: this key belongs in [{homes[0]}], not in [{table}]")
        raise unknown(f"{table}.{name}", name, table_keys(table))


def require_unit(key: str, value: Any) -> None:
    """Refuse a bare number in a file, where 10 could be watts or dBm. In Python it is in SI units."""
    for each in value if isinstance(value, list) else [value]:
        if key in _QUANTITIES and isinstance(each, int | float) and not isinstance(each, bool):
            _QUANTITIES[key](key, str(each))


def si_value(key: str, value: Any) -> Any:
    """A key's value in SI units (a gain as an amplitude ratio; a list as a tuple). Other keys' values are kept."""
    if key not in _QUANTITIES or value is None:
        return value
    if isinstance(value, list | tuple) or np.ndim(value):
        return tuple(_QUANTITIES[key](key, each, zero=True) for each in value)
    return _QUANTITIES[key](key, value)
