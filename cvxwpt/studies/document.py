"""The [study] table of a problem file."""

from pathlib import Path
from typing import Any

from .. import units
from ..errors import ProblemError, unknown
from ..files.atomic import PathLike
from ..files.problems.documents import build, read_document
from ..files.problems.keys import require_unit
from ..problem.problem import Problem
from .sweep import OPTIONS, PARTS

_KEYS = ("methods", "realizations", "seed", "estimate_error", "bound", "together", "sweep", "options")


def read_study(path: PathLike) -> tuple[Problem, dict[str, Any]]:
    """A file's problem, and the arguments of `study` that it sets."""
    document = read_document(path)
    given = document.get("study", {})
    if not isinstance(given, dict):
        raise ProblemError("study: expected one table, written [study] with its keys on the lines below")
    for name in (name for name in given if name not in _KEYS):
        if name in OPTIONS:
            raise ProblemError(f"study.{name}: this key belongs in [study.options] or [study.sweep]")
        raise unknown(f"study.{name}", name, _KEYS)
    if isinstance(given.get("sweep"), dict):
        given["sweep"] = _dotted(given["sweep"])
        for key, values in given["sweep"].items():
            if key in PARTS:
                raise ProblemError(f'study.sweep: "{key}" is a table; sweep one of its keys, such as "{key}.model"')
            for value in values if isinstance(values, list) else []:
                _require_unit(key, value)
    if isinstance(given.get("options"), dict):
        for key, value in given["options"].items():
            _require_unit(key, value)
    return build(document, Path(path).parent), given


def _dotted(sweep: dict[str, Any]) -> dict[str, Any]:
    """Without quotes, TOML reads band.tones as a table within a table; it means the same."""
    flat: dict[str, Any] = {}
    for key, given in sweep.items():
        nested = isinstance(given, dict) and given and "." not in key
        for name, values in ({f"{key}.{name}": given[name] for name in given} if nested else {key: given}).items():
            if name in flat:
                raise ProblemError(f'study.sweep: "{name}" is swept twice; remove one')
            flat[name] = values
    return flat


def _require_unit(key: str, value: Any) -> None:
    if key == "papr_limit":
        units.power_ratio(key, str(value))
    require_unit(key, value)
