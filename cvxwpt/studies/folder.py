"""A study's folder: study.json says what it is, rows.jsonl holds what is done, and results.csv is made from both."""

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from .. import __version__
from ..errors import DesignWarning, ProblemError
from ..files.atomic import PathLike, replacing
from .plan import Plan
from .stored import FORMAT, VERSION, describe, difference, restore, restore_row
from .table import columns, csv_line, record
from .task import Row
from .unchanged import check_unchanged
from .workers import Runner

STUDY, ROWS, TABLE, PICTURE = "study.json", "rows.jsonl", "results.csv", "results.png"


def read_folder(path: PathLike) -> tuple[Plan, dict[int, Row]]:
    """A folder's plan and its finished rows. It takes no lock, so a study can be read while it runs."""
    plan = _read_plan(Path(path))[0]
    return plan, _within(plan, _read_rows(Path(path)))


@contextmanager
def recording(path: PathLike, plan: Plan, run: Runner) -> Iterator[tuple[dict[int, Row], Callable[[Row], None]]]:
    """Hold the folder for a run of `plan`. Yields the rows so far, and the function that adds one, on disk too.

    `run` repeats a few rows of the user's own methods, to see that they have not changed.
    """
    folder, wanted = Path(path), describe(plan)
    try:
        _admit(folder, wanted)  # before the lock file too, so that a refused folder stays as it was
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", blocking=False):
            wanted["cvxwpt"] = _admit(folder, wanted)
            if wanted["cvxwpt"] != __version__:
                message = f"{folder}: begun by cvxwpt {wanted['cvxwpt']}; {__version__} may give new rows other numbers"
                warnings.warn(message, DesignWarning, stacklevel=4)
            # A failure may have been the machine's, so it is tried again.
            rows = {index: row for index, row in _read_rows(folder).items() if row.status != "failed"}
            check_unchanged(folder, plan, rows, run)
            rows = _within(plan, rows)
            with replacing(folder / STUDY) as scratch:
                scratch.write_text(json.dumps(wanted) + "\n", encoding="utf-8")
            _write_table(folder, plan, rows)
            try:
                with _appending(folder, plan, rows) as add:
                    yield rows, add
            finally:
                _write_table(folder, plan, rows)
    except Timeout:
        raise ProblemError(f"{folder}: another run is using it; wait for that one, or name another folder") from None
    except OSError as error:
        raise ProblemError(f"{folder}: cannot be written ({error.strerror or error})") from error


def _admit(folder: Path, wanted: dict[str, Any]) -> str:
    """Refuse a folder that holds anything else under our names. Returns the version of cvxwpt that began it."""
    if folder.exists() and not folder.is_dir():
        raise ProblemError(f"{folder}: this is a file; name a folder for the study")
    if not (folder / STUDY).exists():
        for name in (name for name in (ROWS, TABLE, PICTURE) if (folder / name).exists()):
            raise ProblemError(f"{folder}: it holds {name} but no {STUDY}, so it is not this study's; name another")
        return __version__
    plan, version = _read_plan(folder)
    if cause := difference(plan, restore(wanted)):
        raise ProblemError(f"{folder}: it holds a different study ({cause}); name another folder, or remove this one")
    return version


def _read_plan(folder: Path) -> tuple[Plan, str]:
    path = folder / STUDY
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise ValueError(f"its format is {data['format']!r}")
        if data["version"] > VERSION:
            raise ValueError(f"it has version {data['version']} of the format, which needs a newer cvxwpt")
        plan = restore(data)
        plan.check_shape()
        return plan, data["cvxwpt"]
    except OSError as error:
        raise ProblemError(f"{path}: cannot be read ({error.strerror}); name a folder that a study wrote") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ProblemError(f"{path}: not a study that can be read ({error}); name another folder") from None


def _within(plan: Plan, rows: dict[int, Row]) -> dict[int, Row]:
    """The journal also keeps the draws of an earlier run that had more."""
    return {index: row for index, row in rows.items() if 0 <= index < len(plan)}


def _read_rows(folder: Path) -> dict[int, Row]:
    """The last line for each row counts. One that a crash tore is passed over, and so is designed again."""
    rows: dict[int, Row] = {}
    if not (folder / ROWS).exists():
        return rows
    with (folder / ROWS).open("rb") as file:
        for line in file:
            try:
                row = restore_row(json.loads(line))
            except (ValueError, LookupError, TypeError, AttributeError):
                continue
            rows[row.row] = row
    return rows


@contextmanager
def _appending(folder: Path, plan: Plan, rows: dict[int, Row]) -> Iterator[Callable[[Row], None]]:
    with (folder / ROWS).open("ab+") as journal, (folder / TABLE).open("a", encoding="utf-8", newline="") as table:
        if journal.tell():
            journal.seek(-1, 2)
            journal.write(b"" if journal.read(1) == b"\n" else b"\n")  # so that a torn line does not spoil the next

        def add(row: Row) -> None:
            journal.write(json.dumps(row._asdict()).encode() + b"\n")
            journal.flush()
            rows[row.row] = row
            table.write(csv_line(record(plan, row)))
            table.flush()

        yield add


def _write_table(folder: Path, plan: Plan, rows: dict[int, Row]) -> None:
    with replacing(folder / TABLE) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(columns(plan)))
        file.writelines(csv_line(record(plan, rows[index])) for index in sorted(rows))
