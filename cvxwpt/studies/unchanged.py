"""The guard against resuming a folder with a changed function. A folder holds no code, so rows are made again."""

import math
import warnings
from contextlib import closing
from pathlib import Path

from ..errors import DesignWarning, ProblemError
from .plan import Plan
from .task import Row
from .workers import Runner

_COMPARED = ("z_dc", "objective_value", "input_power", "transmit_power")
_TOLERANCE = 1e-6  # relative; another machine's rounding stays below it


def check_unchanged(folder: Path, plan: Plan, rows: dict[int, Row], run: Runner) -> None:
    """Refuse the folder unless each own method repeats its first, middle and last finished row."""

    def repeated(indices: set[int]) -> dict[int, Row]:
        with closing(run(map(plan.task, sorted(indices)))) as finished:
            return {row.row: row for row in finished}

    for name in plan.own:
        finished = sorted(index for index in rows if plan.locate(index)[2] == name)
        if not finished:
            continue
        again = repeated({finished[0], finished[len(finished) // 2], finished[-1]})
        changed = [index for index in sorted(again) if not _agree(rows[index], again[index])]
        if not changed:
            continue
        old, new = rows[changed[0]], again[changed[0]]
        if new.figures and not _agree(new, repeated({new.row})[new.row]):
            message = (
                f'{folder}: the method "{name}" gives another waveform on each call, so nothing shows whether it is '
                "the function that made the rows there; seed its random numbers"
            )
            warnings.warn(message, DesignWarning, stacklevel=5)
            continue
        now = f"has {_figures(new)}" if new.figures else f"fails: {new.notes}"
        raise ProblemError(
            f'{folder}: it holds a different study (the method "{name}" has changed: row {old.row} had '
            f"{_figures(old)}, and now {now}); name another folder, or remove this one"
        )


def _agree(first: Row, second: Row) -> bool:
    return all(math.isclose(first.figure(name), second.figure(name), rel_tol=_TOLERANCE) for name in _COMPARED)


def _figures(row: Row) -> str:
    return f"z_dc = {row.figure('z_dc'):.7g} from {row.figure('input_power'):.7g} W"
