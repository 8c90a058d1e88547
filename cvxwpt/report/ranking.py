"""A comparison as a person reads it: the best first, within the width of a terminal, and each note once."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from pandas import DataFrame, isna

from ..problem.problem import Problem, link_of
from .board import PARTS, part_text
from .frames import Writer, readable
from .headline import headline
from .quantities import MISSING, WIDTH, change, percent, power, si, significant, telling_digits, wrapped
from .summary import leakage

Row = Mapping[str, Any]
_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_FAIR = "gain_over_best_tone"
_SAME_WAVEFORM = 1e-5  # of the harvest
_GAP = "  "  # between columns
_HEADINGS = {"z_dc": "z_DC", "dc_power": "DC power", "dc_voltage": "voltage", "objective_value": "current"}
_HEADINGS |= {"transmit_power": "sent", "eirp": "EIRP", "dc_supply": "supply", "transmit_papr": "PAPR"}
_HEADINGS |= {"stored_power": "stored", "start_margin_db": "start", "least_dc_power": "least", _FAIR: "gain"}
_HEADINGS |= {"supply_power": "supply", "pte": "PTE", "match_inductance": "L", "match_capacitance": "C"}
_HEADINGS |= {"input_tones": "inputs", "compile_time": "compile", "solve_time": "solve", "total_time": "total"}


@dataclass(frozen=True, eq=False)
class Ranking:
    """The rows of `compare`, each with a name and its notes. `race` says that solvers or surrogates are compared."""

    problem: Problem
    rows: Sequence[Row]
    names: Sequence[str]
    notes: Sequence[Sequence[str]]
    race: bool
    tone: Row | None = None  # the best steady tone, which every gain is shown against if there is one

    def frame(self) -> DataFrame:
        """Every column, with the rows in the order in which they were asked for."""
        needed, optional = self._columns()
        return readable(DataFrame(self.rows), self._writers(), needed + optional, self._below())

    def text(self) -> str:
        """The best first, with as many columns as fit."""
        rows, writers = [self.rows[index] for index in self.order()], self._writers()
        needed, optional = self._columns()
        lines = [""] * (len(rows) + 1)
        for name in needed + optional:
            cells = [_HEADINGS.get(name, name), *(_cell(row, name, writers) for row in rows)]
            justify = str.rjust if name in writers else str.ljust
            width = max(map(len, cells))
            if name in needed or len(lines[0]) + width <= WIDTH:
                lines = [line + justify(cell, width) + _GAP for line, cell in zip(lines, cells, strict=True)]
        return "\n".join([*map(str.rstrip, lines), *map(wrapped, self._below())])

    def order(self) -> list[int]:
        """The rows from the best to the worst. One that breaks a limit comes after all that keep them."""
        figure = headline(self.problem).figure
        merits = [(row["feasible"], -math.inf if isna(row[figure]) else row[figure]) for row in self.rows]
        return sorted(range(len(merits)), key=merits.__getitem__, reverse=True)

    def _columns(self) -> tuple[list[str], list[str]]:
        """Those that are always shown, and those that are shown if they fit, the more useful first."""
        lead, rows = headline(self.problem), self.rows
        needed = ["method"] * (not self.race or len({row["method"] for row in rows}) > 1)
        needed += ["solver", "surrogate"] * self.race
        wide = any(row["method"] == "model-i" and row["input_tones"] > self.problem.tones for row in rows)
        needed += ["input_tones"] * wide + [lead.figure]
        troubled = ["status"] * any(row["status"] not in ("converged", "evaluated") for row in rows)
        troubled += ["feasible"] * any(not row["feasible"] and not isna(row[lead.figure]) for row in rows)
        if self.race:
            optional = ["solves", "solve_time", *troubled, "compile_time", "total_time", "gain"]
        else:
            supply = ["supply_power"] if self.problem.limits.supply_power else ["dc_supply"]
            costs = ["leakage", *(supply if "supply_power" not in lead.beside else ())]
            sent = ["eirp"] * bool(self.problem.limits.eirp) + ["transmit_power"]
            parts = [name for name in PARTS if len({row[name] for row in rows if not isna(row[name])}) > 1]
            gain = _FAIR if self.tone else "gain"
            spent = costs + sent if wide else sent + costs  # a wider input pays in leakage and supply
            optional = [*lead.beside, gain, *troubled, *parts, *spent, "transmit_papr"]
        return needed, [name for name in optional if not all(isna(row[name]) for row in rows)]

    def _writers(self) -> dict[str, Writer]:
        lead = headline(self.problem)
        sent = partial(power, unit=link_of(self.problem).power_unit)
        writers: dict[str, Writer] = dict.fromkeys(("input_power", "transmit_power", "eirp", "received_power"), sent)
        writers |= dict.fromkeys(("z_dc", "objective_value"), partial(si, unit="A"))
        writers |= dict.fromkeys(("dc_power", "dc_supply", "filtered_power"), partial(si, unit="W"))
        writers |= dict.fromkeys(("stored_power", "least_dc_power", "supply_power"), partial(si, unit="W"))
        writers |= {name: partial(part_text, name) for name in PARTS} | {"start_margin_db": "{:.2f} dB".format}
        writers |= dict.fromkeys(("compile_time", "solve_time", "total_time"), partial(si, unit="s", digits=3))
        writers |= dict.fromkeys(("solves", "input_tones"), "{:.0f}".format)
        writers |= {"dc_voltage": partial(si, unit="V"), "obo_db": "{:.2f} dB".format, "transmit_papr": significant}
        writers |= {"pe": percent, "efficiency": percent, "leakage": leakage, "gain": change, _FAIR: _fair_gain}
        # Two methods that agree in six digits have found the same waveform; two solvers are told apart beyond that.
        values = [row[lead.figure] for row in self.rows]
        digits = telling_digits(values, 7, 12) if self.race else telling_digits(values, 4, 6)
        return writers | {lead.figure: partial(lead.text, digits=digits)}

    def _below(self) -> list[str]:
        """What the gain is measured against, and the notes."""
        lead, baseline = headline(self.problem), self.rows[0]["gain_over"]
        if self.tone:
            board = " on its own best board" * bool(getattr(self.problem.harvester, "tune", ()))
            baseline = f"best-tone: the best steady tone{board} gives {lead.text(self.tone[lead.figure])}"
        lines = [f"The gain is in {lead.label}, over {baseline}."] if baseline else []
        return lines + notes_once(self.names, self.notes)


def _fair_gain(share: float) -> str:
    """A design that ends at the best tone differs from it only by the solver's tolerance."""
    return change(0 if abs(share) < _SAME_WAVEFORM else share)


def _cell(row: Row, name: str, writers: Mapping[str, Writer]) -> str:
    if name == "feasible":
        return "yes" if row[name] else "no"
    return MISSING if isna(row[name]) else writers.get(name, str)(row[name])


def notes_once(names: Sequence[str], notes: Sequence[Sequence[str]]) -> list[str]:
    """Each note with the names of the rows that have it. Notes that differ only in numbers give their range."""
    alike: dict[tuple[str, ...], list[tuple[str, list[str]]]] = {}
    for name, own in zip(names, notes, strict=True):
        for note in own:
            pieces = _NUMBER.split(note)  # words and numbers in turn
            alike.setdefault(tuple(pieces[::2]), []).append((name, pieces[1::2]))
    lines = []
    for words, found in alike.items():
        ranges = [_range(numbers) for numbers in zip(*(numbers for _, numbers in found), strict=True)]
        note = "".join(word + numbers for word, numbers in zip(words, [*ranges, ""], strict=True))
        who = dict.fromkeys(name for name, _ in found)
        lines.append(f"{'All' if len(who) == len(names) > 1 else ', '.join(who)}: {note}")
    return lines


def _range(numbers: Sequence[str]) -> str:
    least, most = min(numbers, key=float), max(numbers, key=float)
    return least if least == most else f"{least} to {most}"
