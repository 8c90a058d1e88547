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
from .matlab import bytes_as_floats, matlab_arrays
from .table import Table, quoted
from .vocabulary import NoHeaderError, Vocabulary

SUFFIXES = (".npy", ".npz", ".mat")
_NPY, _NPZ = b"\x93NUMPY", b"PK"  # how they begin


def array_table(data: bytes, path: PathLike, columns: list[str] | None) -> Table:
    """The file's arrays. `columns` renames those with several values, or else the columns of its matrices."""
    variables = _load(data, path)
    arrays = {name: array for name, array in variables.items() if array is not None and array.size}
    check_unpacked(sum(map(bytes_as_floats, arrays.values())), path)
    if not arrays:
        raise ProblemError(f"{path}: it holds no array of numbers; save the readings as plain arrays, or in a struct")
    for name, array in arrays.items():
        if array.size > MAX_VALUES:
            raise ProblemError(f"{path} ({name}): shape {array.shape} is above the limit of {MAX_VALUES} values")
    left_out = [name for name in variables if name not in arrays]
    table = Table(path, list(arrays), list(arrays.values()), left_out=left_out)
    return table if columns is None else _renamed(table, columns)


def _renamed(table: Table, names: list[str]) -> Table:
    """An empty name leaves its column out. Lone numbers keep their names."""
    old = _without_scalars(table)
    if len(old.names) != len(names):
        old = side_by_side(table)
    if len(old.names) != len(names):
        raise table.error(f"`columns` has {len(names)} names, and the file's columns are {quoted(old.names)}")
    kept, lone = [k for k, name in enumerate(names) if name], _scalars(table)
    return Table(
        table.path,
        [names[k].replace(".", " ") for k in kept] + [table.names[k] for k in lone],
        [old.columns[k] for k in kept] + [table.columns[k] for k in lone],
        left_out=table.left_out + [old.names[k] for k, name in enumerate(names) if not name],
    )


def _scalars(table: Table) -> list[int]:
    """A lone number beside arrays is a setting."""
    return [k for k, column in enumerate(table.columns) if column.size == 1]


def _without_scalars(table: Table) -> Table:
    return table.only([k for k, column in enumerate(table.columns) if column.size > 1])


def side_by_side(table: Table, rows: int | None = None) -> Table:
    """The arrays with each matrix cut into its columns, of `rows` values or else along its longer side."""
    table, names, columns = _without_scalars(table), [], []
    for name, array in zip(table.names, map(np.squeeze, table.columns), strict=True):
        if array.ndim != 2 or (rows is not None and rows not in array.shape):
            names.append(name)
            columns.append(array)
            continue
        for number, column in enumerate(array.T if len(array) == (rows or max(array.shape)) else array, 1):
            names.append(f"{name} {number}")
            columns.append(column if column.imag.any() else column.real)
    return replace(table, names=names, columns=columns)


def in_rows(table: Table, vocabulary: Vocabulary) -> list[Table]:
    """For each struct or file with a vector that is a key, the table of all its vectors of that length."""
    settings = [k for k in _scalars(table) if vocabulary.is_setting(table.headings[k])]
    keys = [k for k in table.where(vocabulary.is_key) if table.columns[k].size > 1]
    tables = []
    for struct, rows in dict.fromkeys((table.struct(k), max(table.columns[k].shape)) for k in keys):
        cut = side_by_side(table, rows)
        kept = [k for k, column in enumerate(cut.columns) if column.shape == (rows,) and cut.struct(k) == struct]
        names = [cut.headings[k].text for k in kept] + [table.headings[k].text for k in settings]
        columns = [cut.columns[k] for k in kept] + [np.full(rows, table.columns[k].item()) for k in settings]
        if names:
            tables.append(replace(table, names=names, columns=columns, block=struct))
    if not tables:
        cut = side_by_side(table)
        raise NoHeaderError(f"{table.path}: its columns are {quoted(cut.names)}; {vocabulary.advice(cut)}")
    return tables


def _load(data: bytes, path: PathLike) -> dict[str, Array | None]:
    """The file's variables, with None for those that are no arrays of numbers."""
    if str(path).lower().endswith(".mat") and not data.startswith((_NPY, _NPZ)):
        return {name: _as_vector(each) for name, each in matlab_arrays(data, path).items()}
    try:
        if data.startswith(_NPY):
            arrays = {"array": np.load(io.BytesIO(data), allow_pickle=False)}
        elif data.startswith(_NPZ):
            check_unpacked(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()), path)
            with np.load(io.BytesIO(data), allow_pickle=False) as archive:
                arrays = dict(archive)
        else:
            raise ValueError("it does not begin as NumPy's files do")
    except ProblemError:
        raise
    except Exception as error:  # damage shows as any error of zipfile, zlib or NumPy
        cause = "it holds Python objects, which are never unpickled" if "pickle" in str(error) else str(error)[:100]
        raise ProblemError(f"{path}: cannot be read ({cause}); save plain arrays of numbers") from None
    found: dict[str, Array] = {}
    for name, array in arrays.items():
        fields = getattr(array, "dtype", np.dtype(object)).names  # as np.genfromtxt and DataFrame.to_records give
        found |= {f"{name}.{field}": array[field] for field in fields} if fields else {name: array}
    return {
        name: each if isinstance(each, np.ndarray) and each.dtype.kind in "iufc" else None
        for name, each in found.items()
    }


def _as_vector(array: Array | None) -> Array | None:
    """MATLAB has no vectors of one axis."""
    return array.ravel() if array is not None and array.ndim == 2 and 1 in array.shape else array
