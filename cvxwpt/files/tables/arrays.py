"""A channel from a NumPy or MATLAB file. Only arrays of numbers are read, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np

from ...errors import ProblemError, choose
from ...physics.channels.measured import MAX_VALUES, between_ports
from ...physics.values import Array, finite_array
from ..atomic import PathLike
from ..text import MAX_BYTES
from .headings import Heading, hertz_in

SUFFIXES = (".npy", ".npz", ".mat")
_AXES = ["receivers", "antennas", "tones"]
_S_PARAMETERS = {"s", "sparams", "sparameters"}


def read_arrays(
    data: bytes, path: PathLike, variable: Any, axes: Any, ports: tuple[Any, Any], frequency_unit: str | None
) -> tuple[Array | None, Array]:
    """Hertz, (points,), if the file has them, and the responses with their points along the last axis."""
    arrays = _load(data, path)
    grids = [name for name, array in arrays.items() if Heading(name).is_frequency and name != variable]
    name, h = _response({name: arrays[name] for name in arrays if name not in grids}, variable, path)
    h = finite_array(f"{path} ({name})", h, most=MAX_VALUES)
    fitting = [name for name in grids if arrays[name].size in h.shape and np.squeeze(arrays[name]).ndim <= 1]
    if len(fitting) > 1 or (not fitting and any(arrays[name].size > 1 for name in grids)):
        raise ProblemError(
            f'{path}: "{name}" has shape {h.shape}, and {len(fitting) or "none"} of the frequencies '
            f"({_listed({name: arrays[name] for name in grids})}) fit it; save one list of them"
        )
    f = _frequencies(fitting[0], arrays[fitting[0]], frequency_unit, path) if fitting else None
    if f is None and frequency_unit:
        raise ProblemError(f'{path}: it holds no frequencies (a variable named "frequency"); remove frequency_unit')
    if f is None and h.ndim == 2 and not h.imag.any() and h[:, 0].real.min() > 1e5 * abs(h[:, -1]).max() > 0:
        raise ProblemError(f'{path}: its first column looks like frequencies; save "frequency_hz" and a complex array')
    square = h.ndim == 3 and f is not None and h.shape.count(f.size) == 1 and len(set(h.shape)) == 2
    if any(each is not None for each in ports) or (square and "".join(Heading(name).words) in _S_PARAMETERS):
        if f is None or not square or axes is not None:
            raise ProblemError(
                f"{path}: ports choose among S-parameters, which need frequencies, a shape of (points, ports, ports) "
                f'or (ports, ports, points), and no `axes`; "{name}" has shape {h.shape}'
            )
        return f, between_ports(np.moveaxis(h, h.shape.index(f.size), 0), *ports)
    if axes is not None:
        return f, _arranged(h, axes)
    if data.startswith(b"MATLAB") and h.ndim == 2 and 1 in h.shape and (f is None or f.size > 1):
        h = h.ravel()  # MATLAB has no vectors of one axis
    if f is not None and h.ndim == 2 and h.shape[0] == f.size != h.shape[1]:
        h = h.T
    elif f is not None and f.size > 1 and (h.shape[-1] != f.size or h.shape.count(f.size) > 1):
        raise ProblemError(
            f'{path}: "{name}" has shape {h.shape} for {f.size} frequencies; name its axes in order, as in '
            f"""axes = ["tones", {'"receivers", ' * (h.ndim > 2)}"antennas"]"""
        )
    return f, h


def _load(data: bytes, path: PathLike) -> dict[str, Array]:
    """The file's arrays of numbers by name. Compressed ones are measured before they are unpacked."""
    file, large = io.BytesIO(data), ProblemError(f"{path}: unpacked, it is above the limit of {MAX_BYTES / 1e6:g} MB")
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ProblemError(f"{path}: MATLAB's format 7.3 (HDF5) is not read; save it again with save(…, '-v7')")
    try:
        if data.startswith(b"\x93NUMPY"):
            arrays = {"array": np.load(file, allow_pickle=False)}
        elif data.startswith(b"PK"):
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
                raise large
            with np.load(io.BytesIO(data), allow_pickle=False) as archive:
                arrays = dict(archive)
        elif str(path).lower().endswith(".mat"):
            from scipy.io import loadmat, whosmat

            shapes = {name: shape for name, shape, kind in whosmat(file) if kind.startswith(("d", "si", "int", "uint"))}
            if 8 * sum(map(math.prod, shapes.values())) > MAX_BYTES:
                raise large
            with warnings.catch_warnings(action="error"):
                arrays = loadmat(file, variable_names=list(shapes))
        else:
            raise ValueError("it does not begin as NumPy's files do")
    except ProblemError:
        raise
    except Exception as error:  # damage shows as any error of zipfile, zlib, NumPy or SciPy
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else str(error)[:100]
        raise ProblemError(f"{path}: cannot be read ({cause}); save plain arrays of numbers") from None
    return {
        name: array for name, array in arrays.items() if isinstance(array, np.ndarray) and array.dtype.kind in "iufc"
    }


def _listed(arrays: dict[str, Array]) -> str:
    return ", ".join(f'"{name}" {array.shape}' for name, array in arrays.items())


def _response(arrays: dict[str, Array], variable: Any, path: PathLike) -> tuple[str, Array]:
    """The array named `variable`, or else the only one that can be a channel."""
    for name, array in list(arrays.items()):
        for real, imag in ("real", "imag"), ("re", "im"), ("Re", "Im"):
            partner = imag.join(name.rsplit(real, 1))
            if partner != name and partner in arrays and arrays[partner].shape == array.shape:
                arrays[name] = array + 1j * arrays.pop(partner)
    if not arrays:
        raise ProblemError(f"{path}: it holds no array of numbers; save the channel as one, outside any struct or cell")
    if variable is not None:
        if not isinstance(variable, str) or variable not in arrays:
            raise ProblemError(f"{path}: variable = {variable!r} is not among its arrays, {_listed(arrays)}")
        return variable, arrays[variable]
    rivals = {name: array for name, array in arrays.items() if array.size > 1} or arrays
    rivals = {name: array for name, array in rivals.items() if array.dtype.kind == "c"} or rivals
    name = next(iter(rivals))
    if len(rivals) > 1:
        raise ProblemError(f'{path}: it holds {_listed(rivals)}; choose the channel, as in variable = "{name}"')
    return name, rivals[name]


def _frequencies(name: str, values: Array, given: str | None, path: PathLike) -> Array:
    f, written = finite_array(f"{path} ({name})", values, float).ravel(), Heading(name).frequency_unit
    if written and given and written != given:
        raise ProblemError(f'{path}: "{name}" is in {written}, but frequency_unit = "{given}"; remove frequency_unit')
    if not (written or given) and f.max() < 1e8:  # above that, any other unit would put it beyond 100 GHz
        raise ProblemError(f'{path}: "{name}" has no unit; write frequency_unit = "Hz", "MHz" or "GHz"')
    return f * hertz_in(written or given or "Hz")


def _arranged(h: Array, axes: Any) -> Array:
    """`h` as (receivers, antennas, tones), given the names of its own axes."""
    names = [choose("channel.axes", name, _AXES) for name in (axes if isinstance(axes, list | tuple) else [axes])]
    h = h if h.ndim == len(names) else h.squeeze()
    if not len(set(names)) == len(names) == h.ndim:
        raise ProblemError(f"channel.axes: {names} does not name each axis of shape {h.shape} once")
    names += [name for name in _AXES if name not in names]
    return h.reshape(h.shape + (1,) * (3 - h.ndim)).transpose([names.index(name) for name in _AXES])
