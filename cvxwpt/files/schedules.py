"""A saved schedule, format 1: its shares, with a saved design for each slot and for the steady waveform."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import units
from ..errors import ProblemError, choose, count
from .atomic import PathLike
from .designs import design_parts
from .problems.saved import encode, opening, read_json

FORMAT = 1
_ROUNDING = 1e-9  # by which the shares may add up to more than 1


def schedule_text(parts: Mapping[str, Any], slots: Sequence[str], steady: str | None) -> str:
    """Strict JSON of `parts` and the saved designs. Parts that `read_schedule` does not give are for other readers."""
    designs = {"slots": [json.loads(each) for each in slots], "steady": steady and json.loads(steady)}
    return json.dumps({"kind": "schedule", "format": FORMAT} | encode(dict(parts)) | designs, allow_nan=False)


def is_schedule(data: Any) -> bool:
    """Whether a JSON file's content says that it is one."""
    return isinstance(data, dict) and data.get("kind") == "schedule"


def read_schedule(path: PathLike) -> dict[str, Any]:
    """The fields of the schedule that a file holds. Its designs are as `read_design` gives them."""
    data = read_json(path, "schedule")
    if not is_schedule(data):
        raise ProblemError(f'{path}: not a saved schedule, because its "kind" does not say so; try load_result')
    with opening(path, "schedule", count(f"{path}: format", data.get("format")), FORMAT):
        return _parts(data)


def _parts(data: dict[str, Any]) -> dict[str, Any]:
    slots = [design_parts(each, f"slot {index}") for index, each in enumerate(data["slots"])]
    steady = None if data["steady"] is None else design_parts(data["steady"], "steady")
    shares = np.array([units.number("shares", each) for each in data["shares"]])
    if not slots or len(shares) != len(slots) or shares.sum() > 1 + _ROUNDING:
        raise ValueError(f"its shares {shares.tolist()} are not one for each of {len(slots)} slots, at most 1 in all")
    if any(each["problem"] != slots[0]["problem"] for each in slots):
        raise ValueError("its slots are not all of one problem")
    means = [
        (choose("mean", figure, ["supply_power", "transmit_power"]), units.power("mean", watts))
        for figure, watts in data["mean"].items()
    ]
    return {
        "method": str(data["method"]),
        "status": str(data["status"]),
        "designs": count("designs", data["designs"]),
        "counts": choose("counts", data["counts"], ["amperes", "watts"]),
        "mean": means[0] if means else (),
        "shares": shares,
        "slots": slots,
        "steady": steady,
        "notes": tuple(map(str, data["notes"])),
    }
