"""Problems and their parts as JSON data, and back. Reading builds only the package's own classes."""

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DesignWarning, ProblemError
from ...physics.amplifiers.models import Amplifier, TableAmplifier
from ...physics.channels.measured import Measured
from ...physics.channels.models import Sampled
from ...physics.channels.paths import Paths
from ...physics.harvesters.manager import PowerManager
from ...physics.values import Derived
from ...problem.problem import Problem
from ..atomic import PathLike
from .keys import MODELS, PLAIN

MAX_BYTES = 1_000_000_000


@cache
def _classes() -> dict[str, type]:
    modelled = (kind for models in MODELS.values() for kind in models.values())
    kinds = [Problem, Sampled, Measured, Paths, PowerManager, *PLAIN.values(), *modelled]
    return {kind.__name__: kind for kind in kinds}


def encode(value: Any) -> Any:
    """`value` as strict JSON data. Numbers that are not finite become null."""
    if isinstance(value, Amplifier) and type(value) not in _classes().values():
        value = tabulated(value)
    if type(value) in _classes().values():
        held = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
        stated = {name: each for name, each in held.items() if not isinstance(each, Derived)}
        return {"type": type(value).__name__} | encode(stated)
    if isinstance(value, np.ndarray):
        return {"real": value.real.tolist(), "imag": value.imag.tolist()} if np.iscomplexobj(value) else value.tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {str(key): encode(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [encode(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    raise ProblemError(f"{type(value).__name__}: this class is not one of cvxwpt's, so it cannot be saved as data")


def decode(data: Any) -> Any:
    """The inverse of `encode`. Lists stay lists, which the classes accept."""
    if isinstance(data, dict) and data.keys() == {"real", "imag"}:
        return np.array(data["real"], float) + 1j * np.array(data["imag"], float)
    if not isinstance(data, dict):
        return data
    parts = {key: decode(each) for key, each in data.items()}
    if "type" not in parts:
        return parts
    kind = _classes()[parts.pop("type")]
    if kind is Problem:
        parts["channel"] = parts.pop("channel_model")
    with warnings.catch_warnings(action="ignore", category=DesignWarning):  # its bare numbers are ours, and no slips
        return kind(**parts)


def tabulated(amplifier: Amplifier) -> TableAmplifier:
    """A user's amplifier as a fine table, because a file holds no code."""
    steps = np.concatenate([[1e-4], np.linspace(0.005, 4, 800), np.geomspace(4.05, 1e3, 200)])
    inputs = steps * amplifier.saturation / amplifier.gain
    return TableAmplifier(
        inputs, np.maximum(amplifier.amplitude(inputs), 1e-12 * amplifier.saturation), amplifier.phase(inputs)
    )


def read_json(path: PathLike, kind: str = "design") -> Any:
    """The content of a saved `kind`, in any of the encodings that a shell's redirection writes."""
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise ProblemError(f"{path}: above the limit of {MAX_BYTES} bytes")
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ProblemError(f"{path}: cannot be read ({error.strerror})") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ProblemError(f"{path}: not a saved {kind}, because it is not valid JSON ({error})") from None


@contextmanager
def opening(path: PathLike, kind: str, stated: int | str, known: int | str) -> Iterator[None]:
    """Refuse a saved `kind` whose `stated` format is not the `known` one. A fault in the block is the file's damage."""
    if stated != known:
        raise ProblemError(
            f"{path}: its format is {json.dumps(stated)}, and this cvxwpt reads {json.dumps(known)}; upgrade cvxwpt"
        )
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ProblemError(f"{path}: this saved {kind} is damaged: {cause}") from None
