"""A learner in a folder, for a bench where the probes are played and the volts read by hand.

learner.json holds all that must not be lost, and is replaced in one step. A table that has been written is the user's,
and is only ever read.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..api.designer import evaluate
from ..errors import ProblemError, count
from ..exports.iq import export_iq
from ..files.learners import reading_learner, write_learner
from ..files.probe_tables import Row, read_probes, write_channel, write_probes
from ..files.problems.saved import decode
from ..physics.values import Array
from .learner import Learner, from_parts, parts_of, settings_of

LEARNER, DESIGN, CHANNEL, PICTURE = "learner.json", "design.json", "channel.csv", "learning.png"
_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"


class Bench:
    """`probes` are all that were made, counted from 1. `told` holds the volts of some, in the learner's order.

    `playing` holds the IQ files' `suffix`, and further arguments of `export_iq`.
    """

    def __init__(self, folder: Path, learner: Learner, playing: dict[str, Any]) -> None:
        self.folder, self.learner, self.playing = folder, learner, playing
        self.problem = settings_of(learner)["problem"]
        self.probes: list[Array] = []
        self.told: dict[int, Array] = {}
        self._listed: set[int] = set()  # the probes that have a row in some table

    @classmethod
    def open(cls, folder: Path) -> "Bench":
        """The bench that was saved in `folder`."""
        with reading_learner(folder / LEARNER) as parts:
            bench = cls(folder, from_parts(parts), dict(parts["bench"]["playing"]))
            bench.probes = [decode(each) for each in parts["bench"]["probes"]]
            numbers = [count("told", each, most=len(bench.probes)) for each in parts["bench"]["told"]]
            volts = [np.array(reading["volts"], float) for reading in parts["readings"]]
            bench.told = dict(zip(numbers, volts, strict=True))
        return bench

    def save(self) -> None:
        """Write learner.json."""
        own = {"playing": self.playing, "probes": self.probes, "told": list(self.told)}
        write_learner(self.folder / LEARNER, parts_of(self.learner) | {"bench": own})

    @property
    def waiting(self) -> list[int]:
        """The probes that have no reading yet."""
        return [number for number in range(1, len(self.probes) + 1) if number not in self.told]

    def read(self, decimal: str | None = None) -> list[int]:
        """Take in the folder's tables, all or nothing. Returns the probes whose reading has been corrected."""
        paths = sorted(path for path in self.folder.glob("readings*") if path.suffix.lower() in _TABLES)
        rows = [row for path in paths for row in read_probes(path, self.problem.receivers, decimal)]
        filled = self._filled(rows)
        corrected = [
            number for number in filled if number in self.told and not _same(filled[number], self.told[number])
        ]
        new = {number: filled[number] for number in sorted(filled) if number not in self.told or number in corrected}
        told = self.told | new
        learner, untold = self.learner, new
        if corrected:  # a learner cannot forget, so a new one is told everything
            learner, untold = Learner(**settings_of(self.learner)), told
        if untold:
            volts = [[None if math.isnan(each) else each for each in reading] for reading in untold.values()]
            learner.tell([self.probes[number - 1] for number in untold], volts)
        self.learner, self.told, self._listed = learner, told, {row.probe for row in rows}
        return corrected

    def _filled(self, rows: list[Row]) -> dict[int, Array]:
        filled: dict[int, Array] = {}
        places: dict[int, str] = {}
        for probe, volts, place in rows:
            if not 1 <= probe <= len(self.probes):
                made = f"there are {len(self.probes)}" if self.probes else "there is none yet"
                raise ProblemError(f"{place}: probe {probe} was never made, as {made}; correct or remove the row")
            if volts is None:
                continue
            if not _same(filled.setdefault(probe, volts), volts):
                raise ProblemError(f"{place}: probe {probe} has another reading in {places[probe]}; remove one")
            places.setdefault(probe, place)
        return filled

    def hand_out(self, more: int) -> tuple[Path | None, list[str]]:
        """Make `more` probes, and write the files and a table for all that wait without a row.

        Returns that table, and the commands that play the probes on a radio.
        """
        self.probes += list(self.learner.ask(more)) if more else []
        numbers = [number for number in self.waiting if number not in self._listed]
        if not numbers:
            return None, []
        played = [self._export(number) for number in numbers]
        self.save()  # before the table, so that no row ever names an unknown probe
        table = self._new_table(numbers[0])
        rows = [(n, " ".join(each["files"]), each["full_scale_dbm"]) for n, each in zip(numbers, played, strict=True)]
        write_probes(table, rows, self.problem.receivers)
        return table, [each["command"] for each in played if "command" in each]

    def _new_table(self, first: int) -> Path:
        """A name that no table has yet, such as readings-009.csv, or else readings-009-1.csv."""
        path, again = self.folder / f"readings-{first:03d}.csv", 0
        while path.exists():
            again += 1
            path = self.folder / f"readings-{first:03d}-{again}.csv"
        return path

    def _export(self, number: int) -> dict[str, Any]:
        options = dict(self.playing)
        path = self.folder / f"probe-{number:03d}{options.pop('suffix')}"
        probe, antennas = evaluate(self.problem, self.probes[number - 1]), self.problem.antennas
        if path.suffix.lower() == ".wv" and antennas > 1:  # it holds only one
            paths = [path.with_stem(f"{path.stem}-{antenna}") for antenna in range(antennas)]
            for antenna, each in enumerate(paths):
                settings = export_iq(probe, each, antenna=antenna, **options)
        else:
            settings = export_iq(probe, path, **options)
            paths = [Path(each) for each in settings.get("files", [path])]
        return settings | {"files": [each.name for each in paths]}

    def conclude(self) -> list[str]:
        """Write what is known by now, and return the files' names."""
        self.learner.plot(self.folder / PICTURE)
        if not self.learner.has_estimate:
            return [PICTURE]
        result = self.learner.result()
        result.save(self.folder / DESIGN)
        band = self.problem.band
        write_channel(self.folder / CHANNEL, result.problem.channel_model.response(band), band)
        return [DESIGN, CHANNEL, PICTURE]


def _same(one: Array, other: Array) -> bool:
    """But for the rounding of a change of unit."""
    return np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)
