"""The arrays of numbers in a MATLAB file, also within structs and cells. Sizes are checked before anything is built."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...physics.values import Array
from .. import text
from ..atomic import PathLike

_HEADER = 128  # bytes, which end in the mark of the byte order
_MATRIX, _COMPRESSED = 14, 15  # the types of element that hold other elements
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # and those that hold numbers or text
_CONTAINERS, _OPAQUE = {1, 2, 3, 16}, 17  # classes of matrix: cell, struct, object, function; and one without a shape
_SMALLEST_ARRAY = 4000  # bytes that an array is counted as at least, which bounds their number


def matlab_arrays(data: bytes, path: PathLike) -> dict[str, Array]:
    """By name, such as "H", "meas.S21" or "runs(2).S21"."""
    if data.startswith(b"MATLAB 7.3") or b"\x89HDF" in (data[:4], data[512:516]):
        return _from_hdf5(data, path)
    from scipy.io import loadmat

    if 0 not in data[:4]:  # version 4 begins with a small number, and has neither compression nor structs
        _checked(memoryview(data)[_HEADER:], "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">", path, [0])
    with warnings.catch_warnings(action="error"):
        variables = loadmat(io.BytesIO(data))
    return dict(each for name, value in variables.items() if name[:2] != "__" for each in _flattened(name, value))


def _checked(data: memoryview, order: str, path: PathLike, unpacked: list[int]) -> list[tuple[int, memoryview]]:
    """The elements in `data`. SciPy trusts their types and shapes, and a damaged one can crash the interpreter."""
    elements, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        short = kind >> 16  # the size of an element that fits beside its type
        kind, content = kind & 0xFFFF, data[at + 4 : at + 4 + short] if short else data[at + 8 : at + 8 + size]
        if short > 4 or len(content) < (short or size) or kind not in _PLAIN | {_MATRIX, _COMPRESSED}:
            raise ValueError("it is damaged or cut short")
        at += 8 if short else 8 + size + (-size % 8) * (kind != _COMPRESSED)
        if kind == _COMPRESSED:
            content = memoryview(zlib.decompressobj().decompress(content, text.MAX_BYTES + 1))
        unpacked[0] += {_COMPRESSED: len(content), _MATRIX: _SMALLEST_ARRAY}.get(kind, 0)
        text.check_unpacked(unpacked[0], path)
        if kind not in _PLAIN and (inner := _checked(content, order, path, unpacked)) and kind == _MATRIX:
            _check_matrix(inner, order)
        elements.append((kind, content))
    return elements


def _check_matrix(elements: list[tuple[int, memoryview]], order: str) -> None:
    (flags,) = struct.unpack_from(f"{order}I", elements[0][1])
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    if len(elements[0][1]) != 8:
        raise ValueError("it is damaged")
    if kind == _OPAQUE:
        return
    size = math.prod(np.frombuffer(elements[1][1], f"{order}u4").tolist())
    if kind in _CONTAINERS:
        whole = size <= len(elements)
    else:  # flags, shape and name, a sparse matrix's two lists of indices, and the values
        whole = [each in _PLAIN for each, _ in elements] == [True] * (4 + 2 * (kind == 5) + is_complex)
        whole &= kind == 5 or size <= len(elements[-1][1])
    if not whole:
        raise ValueError("it is damaged")


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if type(value) is not np.ndarray:
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names or value.dtype == object:
        for index, element in enumerate(value.ravel("F"), 1):
            own = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names or [""]:
                yield from _flattened(f"{own}.{field}", element[field]) if field else _flattened(own, element)


def _from_hdf5(data: bytes, path: PathLike) -> dict[str, Array]:
    """Version 7.3. Links to other files are not followed."""
    import h5py

    arrays, unpacked = {}, 0
    with h5py.File(io.BytesIO(data)) as file:
        waiting = [("", file)]
        for name, item in waiting:
            if isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs:
                own = (key for key in item if key[0] != "#" and isinstance(item.get(key, getlink=True), h5py.HardLink))
                waiting += [(f"{name}.{key}".lstrip("."), item[key]) for key in own]
            stored = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
            unpacked += _SMALLEST_ARRAY + (item.nbytes if stored else 0)
            text.check_unpacked(unpacked + _SMALLEST_ARRAY * len(waiting), path)
            if not stored or "MATLAB_empty" in item.attrs or "MATLAB_object_decode" in item.attrs:
                continue
            if h5py.check_ref_dtype(item.dtype):
                text.check_unpacked(_SMALLEST_ARRAY * item.size, path)
                cells = np.ravel(item[()])
                waiting += [(f"{name}({n})" if cells.size > 1 else name, file[to]) for n, to in enumerate(cells, 1)]
            elif item.dtype.names == ("real", "imag"):
                arrays[name] = (item["real"] + 1j * item["imag"]).T
            elif item.dtype.kind in "iufc" and item.attrs.get("MATLAB_class") not in (b"char", b"logical"):
                arrays[name] = np.asarray(item[()]).T
    return arrays
