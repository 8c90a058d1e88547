"""A plan as JSON. It holds the data of every measurement, so a study's folder needs no other file."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from .. import __version__
from ..errors import ProblemError
from ..files.problems.saved import decode, encode
from .plan import Plan, Point
from .sweep import Axis

FORMAT, VERSION = "cvxwpt-study", 1


def describe(plan: Plan) -> dict[str, Any]:
    """The content of study.json. Points refer to their channel, amplifier and so on by their place in `parts`."""
    places: dict[str, int] = {}
    known: dict[int, int] = {}  # most points share their parts, and a measurement is slow to encode

    def place(part: Any) -> int:
        if id(part) not in known:
            known[id(part)] = places.setdefault(json.dumps(encode(part)), len(places))
        return known[id(part)]

    points = [
        {
            "cells": point.cells,
            "problem": {name: place(part) for name, part in point.arguments.items()},
            "options": {name: _option(name, value) for name, value in point.options.items()},
            "estimate_error": point.estimate_error,
        }
        for point in plan.points
    ]
    return {
        "format": FORMAT,
        "version": VERSION,
        "cvxwpt": __version__,
        "methods": list(plan.methods),
        "realizations": plan.realizations,
        "seed": plan.seed,
        "axes": list(map(asdict, plan.axes)),
        "points": points,
        "parts": list(map(json.loads, places)),
    }


def restore(data: dict[str, Any]) -> Plan:
    """The plan that `describe` wrote."""
    parts = list(map(decode, data["parts"]))
    points = tuple(
        Point(
            each["cells"],
            {name: parts[place] for name, place in each["problem"].items()},
            {name: decode(value) for name, value in each["options"].items()},
            each["estimate_error"],
        )
        for each in data["points"]
    )
    axes = tuple(Axis(**axis) for axis in data["axes"])
    return Plan(axes, points, tuple(data["methods"]), data["realizations"], data["seed"])


def difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """What makes two descriptions different studies. More or fewer realizations do not."""
    for name in ("methods", "seed"):
        if stored[name] != wanted[name]:
            return f"{name}: {stored[name]} there, {wanted[name]} here"
    if [list(axis["cells"].items()) for axis in stored["axes"]] != [
        list(axis["cells"].items()) for axis in wanted["axes"]
    ]:
        return "the sweep differs"
    for old, new in zip(stored["points"], wanted["points"], strict=True):
        for name in ("cells", "options", "estimate_error"):
            if old[name] != new[name]:
                return f"{name}: {old[name]} there, {new[name]} here"
        for name, place in new["problem"].items():
            if stored["parts"][old["problem"][name]] != wanted["parts"][place]:
                return f"the problem's {name} differs"
    return None


def _option(name: str, value: Any) -> Any:
    try:
        return encode(np.asarray(value, complex) if name == "initial" and np.ndim(value) else value)
    except ProblemError:
        raise ProblemError(
            f"{name}: a study's folder holds data only, so it could not tell this {type(value).__name__} from "
            "another when it resumes; run without `out`, and save the table"
        ) from None
