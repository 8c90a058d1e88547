"""Touchstone 1 and 2, through scikit-rf's parser. `skrf.Network(path)` is avoided, since it tries to unpickle."""

import io
import re
from pathlib import Path

import numpy as np

from ...errors import ProblemError
from ...physics.values import Array
from ..atomic import PathLike

_SUFFIX = re.compile(r"\.[syzgh](\d+)p", re.IGNORECASE)
_OPTIONS = {"ghz": {"hz", "khz", "mhz", "ghz"}, "s": set("syzgh"), "ma": {"ma", "db", "ri"}}  # by their defaults
_OPTION_LINE = re.compile(r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+[syzgh][ \t]+(ma|db|ri)\b", re.IGNORECASE | re.MULTILINE)


def is_touchstone(text: str, path: PathLike) -> bool:
    """Whether the name or the content says so."""
    suffix = Path(path).suffix.lower()
    return bool(_SUFFIX.fullmatch(suffix) or suffix in (".ts", ".snp") or _OPTION_LINE.search(text[:100_000]))


def read_touchstone(text: str, path: PathLike) -> tuple[Array, Array]:
    """Hertz, (points,), and S-parameters at the file's own reference impedances, (points, ports, ports)."""
    from skrf.io import Touchstone

    keywords, options, rows = _sections(text, path)
    if not rows:
        raise ProblemError(f"{path}: it holds no data")
    named = _SUFFIX.findall(Path(path).name)
    if "version" not in keywords and not named:
        raise ProblemError(f"{path}: a Touchstone 1 file's name must give its number of ports, as .s2p does; rename it")
    if "mixed-mode order" in keywords:
        raise ProblemError(f"{path}: it holds mixed-mode parameters; save single-ended S-parameters")
    if options[1] in "ygh" and "version" not in keywords:  # scikit-rf scales these as if they were impedances
        raise ProblemError(f"{path}: it holds {options[1].upper()}-parameters; save S-parameters")
    if keywords.get("matrix format", "full") != "full":  # symmetric, and in this order scikit-rf fills both halves
        keywords["two-port data order"] = "12_21"
    if keywords.get("two-port data order", "21_12") not in ("12_21", "21_12"):
        raise ProblemError(
            f'{path}: [Two-Port Data Order] is "{keywords["two-port data order"]}"; write 12_21 or 21_12'
        )
    widths = [len(row.split()) for row in rows]
    ports = keywords.get("number of ports") or (named[-1] if named else "?")
    if ports == "2":  # a step down in frequency would be taken for the start of the noise data
        whole = next((index for index, width in enumerate(widths) if width != 9), len(rows))
        rows[:whole] = sorted(rows[:whole], key=lambda row: float(row.split(None, 1)[0]))
        if "version" not in keywords and whole and set(widths[whole:]) == {5} and _starts_noise(rows, whole):
            rows, widths = rows[:whole], widths[:whole]
    head = [f"[{name}] {keywords[name]}" for name in sorted(keywords, key=lambda name: name == "reference")]
    file = io.StringIO("\n".join([f"# {' '.join(options)}", *head, *rows]))
    file.name = "network.ts" if "version" in keywords else f"network.s{ports}p"
    misfit = ProblemError(
        f"{path}: its numbers do not make whole records of {ports} ports; it may be cut short, damaged, "
        "or named for another number of ports"
    )
    try:
        with np.errstate(all="ignore"):
            read = Touchstone(file)
    except (ValueError, IndexError, TypeError, MemoryError, ArithmeticError):
        raise misfit from None
    noise = np.zeros((0, 5)) if read.noise is None else read.noise
    if "version" in keywords:
        if read.frequency_nb not in (None, len(read.f)):
            raise ProblemError(f"{path}: it declares {read.frequency_nb} frequencies but holds {len(read.f)}")
    elif noise.shape[1] != 5 or sum(width % 2 for width in widths) != len(read.f) + len(noise):
        raise misfit  # only a record's first line has an odd count, by its frequency
    if 2 * read.s_flat.size + len(read.f) + noise.size != sum(widths) or read.s_flat.shape[1] < read.s.shape[1]:
        raise misfit
    return read.f, read.s


def _starts_noise(rows: list[str], at: int) -> bool:
    """Noise data starts at the last frequency or below it. Scikit-rf knows only of below."""
    return float(rows[at].split()[0]) <= float(rows[at - 1].split()[0])


def _sections(text: str, path: PathLike) -> tuple[dict[str, str], list[str], list[str]]:
    """The keywords, the options in their usual order, and the lines of numbers; without comments."""
    keywords: dict[str, str] = {}
    options, rows, section = None, [], ""
    for number, raw in enumerate(text.lower().replace("−", "-").split("\n"), 1):
        line = raw.partition("!")[0].strip()
        if keyword := re.fullmatch(r"\[(.*?)\](.*)", line):
            name = " ".join(keyword[1].split())
            if section != "begin information" or name == "end information":
                section = name
                if keyword[2].strip() or name == "reference":
                    keywords[name] = keyword[2].strip()
        elif not line or section in ("begin information", "noise data", "end"):
            continue
        elif line.startswith("#"):
            options = options or _options(line, f"{path}, line {number}")
        elif section == "reference":
            keywords[section] += f" {line}"
        elif options is None:
            raise ProblemError(
                f'{path}, line {number}: {raw[:40]!r} comes before any option line, such as "# Hz S RI R 50", '
                'which gives the unit and the format; add that line, or begin comments with "!"'
            )
        else:
            rows.append(_numbers(line, f"{path}, line {number}"))
    return dict(sorted(keywords.items(), key=lambda item: item[0] != "version")), options or list(_OPTIONS), rows


def _options(line: str, place: str) -> list[str]:
    """The format lets options come in any order or not at all, and scikit-rf reads them by position."""
    reference = re.search(r"\br((?:\s+[+.\d(][^\s]*)+)", line)
    words = (line.replace(reference[0], "") if reference else line)[1:].split()
    chosen = [next((word for word in words if word in choices), default) for default, choices in _OPTIONS.items()]
    if strange := [word for word in words if word not in chosen]:
        raise ProblemError(f'{place}: "{strange[0]}" does not belong in an option line, such as "# Hz S RI R 50"')
    return [*chosen, "r", reference[1].replace(",", ".") if reference else "50"]


def _numbers(line: str, place: str) -> str:
    """A line of numbers, with points for the decimal commas that some instruments write."""
    line = line if "." in line else line.replace(",", ".")
    for word in line.split():
        try:
            finite = float(word) < np.inf  # minus infinity is zero in decibels
        except ValueError:
            finite = False
        if not finite:
            raise ProblemError(f'{place}: "{word[:40]}" is not a finite number; correct it, or make it a "!" comment')
    return line
