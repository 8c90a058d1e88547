"""Immutable values: read-only arrays, and the base of the classes that describe a problem."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ProblemError

Array = NDArray[Any]


def read_only(values: Any, dtype: type | None = None) -> Array:
    """A copy that cannot be written to."""
    array: Array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def finite_array(name: str, values: Any, dtype: type = complex, most: int | None = None) -> Array:
    """A read-only copy of `values`, which must be from one to `most` finite numbers."""
    try:
        array = np.asarray(values)
        numeric = array.dtype.kind in ("iufc" if dtype is complex else "iuf")
    except (TypeError, ValueError):
        numeric = False
    if not numeric:
        raise ProblemError(f"{name}: expected a rectangular array of numbers, not this {type(values).__name__}")
    if array.size == 0:
        raise ProblemError(f"{name}: the array is empty")
    if most is not None and array.size > most:
        raise ProblemError(f"{name}: shape {array.shape} is above the limit of {most} values")
    if not np.isfinite(array).all():
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0])
        raise ProblemError(f"{name}: the value at index {index} is NaN or infinite")
    return read_only(array, dtype)


class Value:
    """Base of frozen dataclasses that validate their fields once and compare by content."""

    def _parse(self, table: str, **parsers: Callable[[str, Any], Any]) -> None:
        """Replace each named field by `parser("table.field", value)`."""
        for field, parser in parsers.items():
            object.__setattr__(self, field, parser(f"{table}.{field}", getattr(self, field)))

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(other)  # type: ignore[arg-type]
        )

    def __hash__(self) -> int:
        return hash(type(self))
