"""The keys of a problem file: which exist, and which are quantities with units."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache, partial
from typing import Any

from ... import units
from ...errors import ProblemError, unknown
from ...physics.amplifiers.models import Linear, Rapp, RappAmPm, Saleh, TableAmplifier
from ...physics.amplifiers.supply import Supply
from ...physics.channels.models import Flat, Multipath
from ...physics.channels.profiles import PROFILES
from ...physics.channels.sight import LineOfSight
from ...physics.harvesters.manager import PowerManager
from ...physics.harvesters.paper import Diode, FourthOrder
from ...physics.harvesters.rectenna import Rectenna
from ...physics.signals import Band
from ...physics.values import one_or_each
from ...problem.limits.eirp import Eirp
from ...problem.limits.values import Limits

TABLES = ("band", "channel", "amplifier", "harvester", "power", "limits", "receivers", "supply", "feed")

# A model's keys are the fields of its class. The first model of each table is its default.
MODELS: dict[str, dict[str, type]] = {
    "channel": {"flat": Flat, "line-of-sight": LineOfSight} | dict.fromkeys(PROFILES, Multipath),
    "amplifier": {"rapp": Rapp, "rapp-am-pm": RappAmPm, "saleh": Saleh, "linear": Linear, "table": TableAmplifier},
    "harvester": {"fourth-order": FourthOrder, "diode": Diode, "circuit": Rectenna},
}

PLAIN: dict[str, type] = {"band": Band, "limits": Limits, "supply": Supply}  # the tables that have one class

MANAGER_KEYS = [f"manager.{field.name}" for field in fields(PowerManager)]  # [harvester.manager] is a table in a table

# The keys that are arguments of `Problem` itself.
ARGUMENTS = {
    "power.input": "input_power",
    "power.transmit": "transmit_power",
    "power.maximise": "maximise",
    "feed.loss": "feed_loss",
    "receivers.objective": "objective",
    "receivers.priorities": "priorities",
}
_QUANTITIES = {"power.input": units.power, "power.transmit": units.power, "feed.loss": units.power_ratio}


def reader(table: str) -> Callable[..., Any]:
    """The function that reads the `file` of [channel] or [amplifier]."""
    if table == "channel":
        from ..channels.reading import read_channel

        return read_channel
    from ..amplifiers.sweeps import read_amplifier

    return read_amplifier


def reader_keys(table: str) -> list[str]:
    """`file` and the keys that may stand beside it."""
    return ["file", *keywords_of(reader(table))]


def keywords_of(function: Callable[..., Any]) -> list[str]:
    """The arguments that a function takes only by name."""
    return [each.name for each in inspect.signature(function).parameters.values() if each.kind is each.KEYWORD_ONLY]


def class_keys(kind: type) -> list[str]:
    """The keys that are fields of `kind`. The profile of a `Multipath` is named by `model`."""
    names = [field.name for field in fields(kind) if field.init] if is_dataclass(kind) else []
    return [name for name in names if (kind, name) != (Multipath, "profile")]


def table_keys(table: str) -> list[str]:
    """Every key of a table, whatever its model."""
    if table in PLAIN:
        return class_keys(PLAIN[table])
    if table not in MODELS:
        names = [key.partition(".")[2] for key in ARGUMENTS if key.startswith(f"{table}.")]
        return names + (_feed_file_keys() if table == "feed" else [])
    names = ["model", *(name for kind in MODELS[table].values() for name in class_keys(kind))]
    return list(dict.fromkeys(names + (MANAGER_KEYS if table == "harvester" else reader_keys(table))))


def _feed_file_keys() -> list[str]:
    """A feed's file is read as a channel's is. `loss` scales it, in place of a channel's `gain` and `normalize`."""
    return [name for name in reader_keys("channel") if name not in ("gain", "normalize")]


def all_keys() -> list[str]:
    """Every key of a problem file, as "table.key"."""
    return [f"{table}.{name}" for table in TABLES for name in table_keys(table)]


def check_keys(table: str, given: dict[str, Any], allowed: list[str], owner: str = "") -> None:
    """Refuse a key that is not `allowed`, saying whether it is misspelt, misplaced or of another model than `owner`."""
    for name in (name for name in given if name not in allowed):
        if name in table_keys(table):
            models = [f'"{model}"' for model, kind in MODELS.get(table, {}).items() if name in class_keys(kind)]
            advice = f", or write model = {' or '.join(models)}" if 0 < len(models) <= 2 else ""
            raise ProblemError(
                f"{table}.{name}: {owner} has no such key; remove it{advice}. Its keys are {', '.join(allowed)}"
            )
        homes = [other for other in TABLES if name in table_keys(other)]
        if homes:
            raise ProblemError(f"{table}.{name}: this key belongs in [{homes[0]}], not in [{table}]")
        raise unknown(f"{table}.{name}", name, table_keys(table))


@cache
def quantity(key: str) -> units.Kind | None:
    """The kind of quantity that a key holds, or None if it takes no unit."""
    table, _, name = key.partition(".")
    if key in ARGUMENTS:
        return _QUANTITIES.get(key)
    kinds = [PLAIN[table]] if table in PLAIN else list(MODELS.get(table, {}).values())
    if table == "harvester" and name in MANAGER_KEYS:
        kinds, name = [PowerManager], name.removeprefix("manager.")
    return next(filter(None, (quantity_in(kind, name) for kind in kinds if name in class_keys(kind))), None)


def quantity_in(kind: type, name: str) -> units.Kind | None:
    """The same for a field of a class. The class alone knows, and says so when it is given a number without a unit."""
    try:
        kind(**{name: "1"})
    except (ProblemError, TypeError) as error:  # it may want something else, or have keys that it cannot do without
        return error.kind if isinstance(error, units.NoUnitError) else None
    return None


def unit_of(key: str) -> str:
    """The SI unit of a key's numbers, such as "m" or "Hz"; empty for a ratio, and for what is no quantity."""
    return kind.symbol if (kind := quantity(key)) else ""


def require_unit(key: str, value: Any) -> None:
    """Refuse a bare number in a file, where 10 could be watts or dBm. In Python it is in SI units.

    A share, such as an efficiency, can only be a ratio.
    """
    if isinstance(value, dict):
        for name, each in value.items():
            require_unit(f"{key}.{name}", each)
    for each in value if isinstance(value, list) else [value]:
        if isinstance(each, int | float) and not isinstance(each, bool) and (kind := quantity(key)):
            kind(key, each if kind is units.share else str(each))


def si_value(key: str, value: Any) -> Any:
    """A key's value in SI units (a gain as an amplitude ratio; a list as a tuple). Other keys' values are kept."""
    if key == "limits.eirp" and isinstance(value, str):  # it may be written as an ERP
        return Eirp.parse(key, value)
    kind = quantity(key)
    return value if kind is None or value is None else one_or_each(partial(kind, zero=True))(key, value)
