"""A saved design, format 1: the fields of a result as JSON, and back."""

import json
import math
from collections.abc import Mapping
from typing import Any

from ..errors import ProblemError
from ..physics.signals import power
from ..physics.values import Array
from ..problem.problem import Problem, link_of
from ..problem.reception import dc_outputs
from .atomic import PathLike
from .problems.saved import decode, encode, opening, read_json

FORMAT = 1
_ENCODED = ("problem", "method", "status", "feasible", "input_weights", "transmit_weights", "z_dc_per_receiver")
_FIRST_FIGURES = (  # every release has saved these
    *("z_dc", "objective_value", "input_power", "transmit_power", "output_power", "filtered_power", "dc_supply"),
    *("obo_db", "pe", "ape", "pte", "input_papr", "transmit_papr", "dc_voltage", "dc_power", "rf_to_dc_efficiency"),
)


def design_text(parts: Mapping[str, Any]) -> str:
    """Strict JSON of `parts`, which are those that `read_design` gives. Further ones are written, but not read."""
    head = {"format": FORMAT, "method": parts["method"], "status": parts["status"], "z_dc": parts["figures"]["z_dc"]}
    body = {name: dict(part) if isinstance(part, Mapping) else part for name, part in parts.items()}
    return json.dumps(encode(head | body | {"history": [dict(row) for row in parts["history"]]}), allow_nan=False)


def read_design(path: PathLike) -> dict[str, Any]:
    """The public fields of the result that a file holds, with its `history` and its `elasticities`."""
    return design_parts(read_json(path), path)


def design_parts(data: Any, path: PathLike) -> dict[str, Any]:
    """The same from a file's content."""
    if isinstance(data, dict) and data.get("kind") == "schedule":
        raise ProblemError(f"{path}: this is a schedule of several designs; read it with load_schedule")
    if not isinstance(data, dict) or not isinstance(data.get("format"), int):
        raise ProblemError(f'{path}: not a saved design, because it has no "format" number')
    with opening(path, "design", data["format"], FORMAT):
        return _parts(data)


def _parts(data: dict[str, Any]) -> dict[str, Any]:
    parts = {name: decode(data[name]) for name in _ENCODED}
    problem, transmit = parts["problem"], parts["transmit_weights"]
    shape = problem.antennas, problem.tones
    if transmit.shape != shape or parts["input_weights"].shape[:-1] != shape[:1]:
        raise ValueError(f"its weights do not fit its problem of {shape[0]} antennas and {shape[1]} tones")
    parts["z_dc_per_receiver"] = [float(each) for each in parts["z_dc_per_receiver"]]
    history = tuple(_with_nan(row) for row in data["history"])
    if not all(isinstance(row["solver"], str) for row in history):
        raise ValueError("a row of its history names no solver")
    return parts | {
        "figures": _completed(_numbers(data["figures"]), problem, transmit),
        "notes": tuple(map(str, data["notes"])),
        "options": dict(data["options"]),
        "versions": dict(data["versions"]),
        "history": history,
        "elasticities": _numbers(data["elasticities"]),
    }


def _completed(figures: dict[str, float], problem: Problem, transmit: Array) -> dict[str, float]:
    """`figures`, with those that an earlier release did not save."""
    first = {name: figures[name] for name in _FIRST_FIGURES}
    later = later_figures(first, float(power(link_of(problem).received(transmit))), problem.receivers == 1)
    if "least_dc_power" not in figures and problem.receivers > 1:
        later["least_dc_power"] = float(dc_outputs(problem, transmit)[1].min())
    return first | later | figures


def later_figures(first: Mapping[str, float], received_power: float, alone: bool) -> dict[str, float]:
    """The later figures that follow from the first ones. No EIRP and no manager were known then."""
    return {
        "received_power": received_power,
        "efficiency": first["dc_power"] / (first["dc_supply"] + first["input_power"] or math.nan),
        "eirp": math.nan,
        "leakage": first["filtered_power"] / (first["transmit_power"] or math.nan),
        "stored_power": math.nan,
        "start_margin_db": math.nan,
        "least_dc_power": first["dc_power"] if alone else math.nan,
        "supply_power": first["dc_supply"] + first["input_power"],
    }


def _with_nan(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: math.nan if value is None else value for name, value in entries.items()}


def _numbers(entries: dict[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in _with_nan(entries).items()}
