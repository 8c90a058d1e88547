"""A saved learner, format 1: its settings and readings as JSON, and back.

Its "fits" follow from the rest, and only save the time of making them again.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..errors import ProblemError
from .atomic import PathLike, replacing
from .problems.saved import encode, opening, read_json

FORMAT = "cvxwpt-learner/1"


def write_learner(path: PathLike, parts: Mapping[str, Any]) -> None:
    """Write `parts` as strict JSON, whole or not at all. NaN, which stands for silence, becomes null."""
    text = json.dumps(encode({"format": FORMAT, **parts}), allow_nan=False)
    with replacing(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


@contextmanager
def reading_learner(path: PathLike) -> Iterator[dict[str, Any]]:
    """Yield the file's parts as they are stored. Whatever goes wrong in making use of them is blamed on the file."""
    data = read_json(path, "learner")
    stated = data.get("format") if isinstance(data, dict) else None
    if not (isinstance(stated, str) and stated.startswith("cvxwpt-learner/")):
        raise ProblemError(f'{path}: not a saved learner, because its "format" is not "{FORMAT}"')
    with opening(path, "learner", stated, FORMAT):
        yield data
