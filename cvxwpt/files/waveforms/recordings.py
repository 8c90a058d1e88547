"""Containers of IQ samples: SigMF, raw, CSV, MATLAB and .wv. Samples are complex, (samples, antennas)."""

import hashlib
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...errors import ProblemError, choose, count
from ...physics.channels.models import MAX_ANTENNAS
from ...physics.values import Array, finite_array
from ..atomic import PathLike, replacing
from ..tables.delimited import text_tables
from ..tables.matlab import matlab_variables
from ..tables.vocabulary import Vocabulary
from ..text import decode, read_bytes, read_text
from .datatypes import DATATYPES
from .wv import wv_bytes, wv_samples

Settings = dict[str, Any]

FORMAT = "cvxwpt-iq/1"
MAX_SAMPLES = 2**22  # over all antennas
_MOST_BYTES = 64 * MAX_SAMPLES
_IMPLIED = {
    **dict.fromkeys([".cf32", ".fc32", ".cfile"], "cf32_le"),
    **dict.fromkeys([".ci16", ".cs16", ".sc16", ".wv"], "ci16_le"),
    **dict.fromkeys([".ci8", ".cs8", ".sc8"], "ci8"),
}
_SIGMF = (".sigmf-data", ".sigmf-meta")
SUFFIXES = (*_SIGMF, ".csv", ".mat", ".iq", ".bin", ".raw", ".dat", *_IMPLIED)


def members(path: PathLike) -> tuple[Path, Path]:
    """The file that holds a recording's samples, and the one that holds its settings."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ProblemError(f"{path}: the name of an IQ file ends in one of {', '.join(SUFFIXES)}")
    if suffix in _SIGMF:
        return path.with_suffix(".sigmf-data"), path.with_suffix(".sigmf-meta")
    return path, path if suffix == ".mat" else path.with_name(f"{path.name}.json")


def datatype_for(path: PathLike, asked: str | None, usual: str = "cf32_le") -> str:
    """The sample type that was asked for, or else that the file's name implies, or else the `usual` one."""
    implied = _IMPLIED.get(members(path)[0].suffix.lower())
    datatype = choose("datatype", asked, DATATYPES) if asked is not None else implied or usual
    either_order = datatype == "ci16_be" and Path(path).suffix.lower() in (".ci16", ".cs16", ".sc16")
    if implied not in (None, datatype) and not either_order:
        raise ProblemError(f'datatype: "{datatype}", but the name {path} says {implied}; change one of them')
    return datatype


def ending_of(datatype: str) -> str:
    """An ending that says this sample type."""
    return {"cf32_le": ".cf32", "ci16_le": ".ci16", "ci8": ".cs8"}[datatype]


def is_raw(path: PathLike) -> bool:
    """Whether the file of samples holds nothing else."""
    return members(path)[0].suffix.lower() not in (".csv", ".mat", ".wv")


def write(recordings: dict[Path, tuple[Array, Settings]]) -> None:
    """Write the samples and the settings of each. Nothing is replaced until all their files are complete."""
    with ExitStack() as files:
        for path, (samples, settings) in recordings.items():
            data, meta = members(path)
            scratch = {name: files.enter_context(replacing(name)) for name in dict.fromkeys([meta, data])}
            _write(path, scratch, samples, settings)


def _write(path: Path, scratch: dict[Path, Path], samples: Array, settings: Settings) -> None:
    data, meta = members(path)
    parts, suffix = DATATYPES[settings["datatype"]].interleaved(samples), data.suffix.lower()
    if suffix == ".wv" and settings["antennas"] > 1:
        raise ProblemError(f"antenna: {path} can hold only one; write a file for each, with antenna = 0, 1 and so on")
    if data == meta:
        _write_matlab(scratch[data], parts, settings)
        return
    if suffix == ".wv":
        scratch[data].write_bytes(wv_bytes(parts, settings["sample_rate"], settings["center_frequency"]))
    elif suffix == ".csv":
        header = ",".join(_columns(settings["antennas"]))
        np.savetxt(scratch[data], parts, "%.9g", ",", header=header, comments="")
    else:
        scratch[data].write_bytes(parts.tobytes())
    text = _sigmf_metadata(parts, settings) if meta.suffix in _SIGMF else json.dumps(settings, indent=2)
    scratch[meta].write_text(text + "\n", encoding="ascii")


def _columns(antennas: int) -> list[str]:
    return ["i", "q"] if antennas == 1 else [f"{part}{m}" for m in range(antennas) for part in "iq"]


def _write_matlab(path: Path, parts: Array, settings: Settings) -> None:
    from scipy.io import savemat

    # Doubles throughout, because MATLAB's arithmetic on integers rounds.
    variables = {name: value if isinstance(value, str) else np.array(value, float) for name, value in settings.items()}
    with path.open("wb") as file:
        savemat(file, variables | {"iq": DATATYPES[settings["datatype"]].joined(parts)})


def _sigmf_metadata(parts: Array, settings: Settings) -> str:
    from sigmf import SigMFFile

    own = {f"cvxwpt:{name}": value for name, value in settings.items()}
    core = {
        "core:datatype": own.pop("cvxwpt:datatype"),
        "core:sample_rate": own.pop("cvxwpt:sample_rate"),
        "core:num_channels": own.pop("cvxwpt:antennas"),
        "core:sha512": hashlib.sha512(parts.tobytes()).hexdigest(),
        "core:recorder": f"cvxwpt {__version__}",
        "core:description": "A multisine for the amplifier's input. Play it in a loop, at the level cvxwpt:rms_dbm.",
        "core:extensions": [{"name": "cvxwpt", "version": "1.1.0", "optional": True}],
    }
    frequency = own.pop("cvxwpt:center_frequency")
    if max(frequency, core["core:sample_rate"]) > 1e12:
        raise ProblemError("band: SigMF holds no frequency or sample rate above 1 THz; choose another format")
    recording = SigMFFile(global_info=core | own)
    recording.add_capture(0, {"core:frequency": frequency})
    recording.validate()
    return recording.dumps()


def read(path: PathLike) -> tuple[Array, Settings]:
    """The samples and the settings of a recording that `write` made."""
    data, meta = members(path)
    content = read_bytes(data, _MOST_BYTES)
    settings = _read_matlab(content, data) if data == meta else _read_json(meta)
    if settings.get("format") != FORMAT:
        raise ProblemError(f'{meta}: its format is {settings.get("format")!r}, not "{FORMAT}"; export the design again')
    datatype = DATATYPES[choose(f"{meta}: datatype", settings.get("datatype"), DATATYPES)]
    length = count(f"{meta}: samples", settings.get("samples"))
    antennas = count(f"{meta}: antennas", settings.get("antennas"), most=MAX_ANTENNAS)
    if data == meta:
        samples = finite_array(f"{data}: iq", settings.pop("iq", None)).ravel()
    elif data.suffix.lower() == ".csv":
        samples = datatype.joined(_read_csv(content, data, antennas)).ravel()
    else:
        if "sha512" in settings and settings.pop("sha512") != hashlib.sha512(content).hexdigest():
            raise ProblemError(f"{data}: it does not match the checksum in {meta.name}; export the design again")
        content = wv_samples(content, data) if data.suffix.lower() == ".wv" else content
        kind = np.dtype(datatype.kind)
        parts = np.frombuffer(content, kind, len(content) // (2 * kind.itemsize) * 2)
        samples = datatype.joined(finite_array(str(data), parts, float))
    if samples.size != length * antennas:
        raise ProblemError(f"{data}: {samples.size} samples, not the {length * antennas} written; export it again")
    return samples.reshape(length, antennas), settings


def _read_json(path: Path) -> Settings:
    text = read_text(path)
    try:
        settings = dict(json.loads(text))
        if path.suffix in _SIGMF:
            settings = {key.partition(":")[2]: value for key, value in settings["global"].items()}
            settings["antennas"] = settings.get("num_channels", 1)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise ProblemError(f"{path}: not the JSON of an export ({error}); export the design again") from None
    return settings


def _read_matlab(content: bytes, path: Path) -> Settings:
    try:
        settings = matlab_variables(content, path)
        settings["rms_dbm"] = [None if np.isnan(level) else float(level) for level in np.ravel(settings["rms_dbm"])]
    except (ValueError, KeyError, TypeError) as error:
        cause = str(error).removeprefix(f"{path}: ").partition(";")[0]
        raise ProblemError(f"{path}: not the .mat file of an export ({cause}); export it again") from None
    return settings


def _read_csv(content: bytes, path: Path, antennas: int) -> Array:
    names = _columns(antennas)
    try:
        table = text_tables(decode(content, path), path, Vocabulary(lambda heading: heading.text.lower() in names))[0]
        columns = [[name.lower() for name in table.names].index(name) for name in names]
    except ValueError:
        raise ProblemError(f"{path}: expected rows of numbers under {', '.join(names)}; export it again") from None
    return np.column_stack([table.numbers(column) for column in columns])
