"""Doing beforehand what a process does only once, so that no row's time depends on the rows before it."""

import time
from typing import Any

from ..api.designer import iterate
from ..problem.problem import Problem
from ..scp.methods import METHODS

_LONGEST = 5.0  # seconds; by then the libraries are loaded, the harvester has its tables, and the shapes are compiled


def rehearse(problem: Problem, method: str, options: dict[str, Any]) -> None:
    """Go through a design unseen and untimed. It gives no warning, and calls no callback."""
    if method not in METHODS or METHODS[method].model is None:  # a simulated sensor, or a closed form
        return
    end = time.perf_counter() + _LONGEST
    for step in iterate(problem, method, **options | {"callback": None}):
        last = step
        if time.perf_counter() > end:
            break
    last.result()
