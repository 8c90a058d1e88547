"""A NumPy or MATLAB file as named columns. Only arrays of numbers are read, and nothing is unpickled."""

import io
import zipfile
from dataclasses import replace

import numpy as np

from ...errors import ProblemError
from ...physics.channels.measured import MAX_VALUES
from ...physics.values import Array
from ..atomic import PathLike
from ..text import check_unpacked
from .delimited import IsKey
from .matlab import matlab_arrays
from .table import Table, quoted

SUFFIXES = (".npy", ".npz", ".mat")


def array_table(data: bytes, path: PathLike, columns: list[str] | None) -> Table:
    """The file's arrays. `columns` renames those with several values, or else the columns of its matrices."""
    arrays = {name: array for name, array in _load(data, path).items() if array.size}
    if not arrays:
        raise ProblemError(f"{path}: it holds no array of numbers; save the readings as plain arrays, or in a struct")
    for name in (name for name, array in arrays.items() if array.size > MAX_VALUES):
        raise ProblemError(f"{path} ({name}): shape {arrays[name].shape} is above the limit of {MAX_VALUES} values")
    table = Table(path, list(arrays), list(arrays.values()))
    if columns is None:
        return table
    for named in without_scalars(table), side_by_side(table):
        if len(named.names) == len(columns):
            kept = [index for index, name in enumerate(columns) if name]
            return Table(path, [columns[k].replace(".", " ") for k in kept], [named.columns[k] for k in kept])
    raise table.error(f"`columns` has {len(columns)} names, and the file's columns are {quoted(named.names)}")


def without_scalars(table: Table) -> Table:
    """A lone number beside arrays is a setting."""
    kept = [index for index, column in enumerate(table.columns) if column.size > 1]
    return replace(table, names=[table.names[k] for k in kept], columns=[table.columns[k] for k in kept])


def side_by_side(table: Table, rows: int | None = None) -> Table:
    """The arrays with each matrix cut into its columns, of `rows` values or else along its longer side."""
    table, names, columns = without_scalars(table), [], []
    for name, array in zip(table.names, map(np.squeeze, table.columns), strict=True):
        if array.ndim != 2 or (rows is not None and rows not in array.shape):
            names.append(name)
            columns.append(array)
            continue
        for number, column in enumerate(array.T if len(array) == (rows or max(array.shape)) else array, 1):
            names.append(f"{name} {number}")
            columns.append(column if column.imag.any() else column.real)
    return replace(table, names=names, columns=columns)


def in_rows(table: Table, is_key: IsKey, example: str) -> list[Table]:
    """For each struct or file with a vector that `is_key`, the table of all its vectors of that length."""
    found: dict[tuple[str, int], Table] = {}
    for key, array in enumerate(table.columns):
        if is_key(table.headings[key]) and array.size > 1:
            struct, rows = table.struct(key), max(array.shape)
            cut = side_by_side(table, rows)
            kept = [k for k, column in enumerate(cut.columns) if column.shape == (rows,) and cut.struct(k) == struct]
            names = [cut.headings[k].text for k in kept]
            found[struct, rows] = Table(table.path, names, [cut.columns[k] for k in kept], block=struct)
    if not (tables := [each for each in found.values() if each.names]):
        raise table.error(
            f"its columns are {quoted(side_by_side(table).names)}; name them in that order, each as what it holds, "
            f"as in columns = {example}"
        )
    return tables


def _load(data: bytes, path: PathLike) -> dict[str, Array]:
    try:
        if data.startswith(b"\x93NUMPY"):
            arrays = {"array": np.load(io.BytesIO(data), allow_pickle=False)}
        elif data.startswith(b"PK"):
            check_unpacked(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()), path)
            with np.load(io.BytesIO(data), allow_pickle=False) as archive:
                arrays = dict(archive)
        elif str(path).lower().endswith(".mat"):
            # MATLAB has no vectors of one axis.
            arrays = matlab_arrays(data, path)
            return {name: each.ravel() if each.ndim == 2 and 1 in each.shape else each for name, each in arrays.items()}
        else:
            raise ValueError("it does not begin as NumPy's files do")
    except ProblemError:
        raise
    except Exception as error:  # damage shows as any error of zipfile, zlib, NumPy, SciPy or h5py
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else str(error)[:100]
        raise ProblemError(f"{path}: cannot be read ({cause}); save plain arrays of numbers") from None
    found: dict[str, Array] = {}
    for name, array in arrays.items():
        fields = getattr(array, "dtype", np.dtype(object)).names  # as np.genfromtxt and DataFrame.to_records give
        found |= {f"{name}.{field}": array[field] for field in fields} if fields else {name: array}
    return {name: each for name, each in found.items() if isinstance(each, np.ndarray) and each.dtype.kind in "iufc"}
