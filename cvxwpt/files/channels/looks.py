"""What numbers look like, where their names do not say. A look raises a question; it does not settle one."""

import numpy as np

from ...errors import ProblemError, warn
from ...physics.values import Array
from ..tables.arrays import side_by_side
from ..tables.headings import Heading
from ..tables.table import Table, quoted
from ..tables.traces import Trace, part_of
from ..tables.vocabulary import Vocabulary

SURELY_HERTZ = 1e8  # in any other unit, this would be beyond 100 GHz
SURELY_SECONDS = 1e-4  # in any other unit, a path with this delay would be shorter than a few cycles
_UNLIKE = 100  # the ratio between the sizes of two rows, beyond which they are no two antennas
_EVEN = 0.01  # the share by which the steps of an axis may differ
_SHORTEST_AXIS = 3


def is_count(values: Array) -> bool:
    """Whether a vector only numbers the points."""
    return values.ndim == 1 and values[0].real <= 1 and bool((np.diff(values) == 1).all())


def is_axis(values: Array) -> bool:
    """Whether a vector is real and runs one way, as frequencies do: evenly, or in whole or large numbers."""
    if values.ndim != 1 or values.size < _SHORTEST_AXIS or values.imag.any() or not np.isfinite(values).all():
        return False
    values = values.real.astype(float)
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    even = np.ptp(steps) <= _EVEN * steps.mean() or np.ptp(values) < values.min() / 10
    return bool(steps.min() > 0 and (even or abs(values).max() >= 100 or not (values % 1).any()))


def is_delays(values: Array) -> bool:
    """Whether real numbers are as small as delays in seconds, and rise as a list of paths does."""
    rising = values.ndim == 1 and values.size > 1 and not np.iscomplexobj(values) and (np.diff(values) >= 0).all()
    return bool(rising and values[0] >= 0 and 0 < values[-1] < SURELY_SECONDS)


def is_decibels(values: Array) -> bool:
    """Whether numbers are real and all below -1, which no passive link's amplitudes are."""
    return not values.imag.any() and bool((values.real < 0).all()) and np.median(values.real) < -1


def bare_traces(table: Table, named: list[Trace]) -> list[Trace]:
    """The real arrays whose names say nothing. One of them may be a channel without phases."""
    used = {column for each in named for column in each.parts.values()}
    free = [column for column, heading in enumerate(table.headings) if column not in used and not heading.is_delay]
    rest = [k for k in free if not table.headings[k].is_frequency and not is_axis(np.squeeze(table.columns[k]))]
    if not any(table.columns[k].size > 1 for k in (*rest, *used)):
        lone = [k for k in free if table.columns[k].size > 1]
        rest = [k for k in lone if not table.headings[k].is_frequency] or lone[-1:] or rest
    return [Trace(table.names[column], table, {"bare": column}) for column in rest]


def check_amplitudes(trace: Trace, h: Array, arranged: bool) -> None:
    """Refuse numbers that are something else than amplitudes. `arranged` says that the user named their axes."""
    table, matrix = trace.table, np.squeeze(h)
    if is_decibels(h):
        raise table.error(
            f"{quoted(trace.columns)} holds real numbers around {np.median(h.real):.0f}, which are decibels with no "
            "phase; save real and imaginary parts, or decibels and phase"
        )
    if "imag" in trace.parts and h.size > 2:
        _check_parts(trace, h)
    if not table.of_arrays:
        return
    if matrix.ndim == 2 and _has_other_column(matrix):
        raise question(table, f'a column of "{trace.name}" looks like frequencies, delays or decibels')
    if h.imag.any() or "bare" not in trace.parts or arranged:
        return
    if matrix.ndim > 1 and 2 in matrix.shape and (h.real.min() < 0 or (matrix.ndim == 2 and _unlike(matrix).any())):
        raise question(
            table,
            f'"{trace.name}" is real, with shape {h.shape}, so it may hold the two parts of complex numbers',
            ". If they are two links without phases, name their axes with `axes`",
        )
    if h.real.min() < 0:
        warn(f'{table.path}: "{trace.name}" is real and partly negative; if it lacks an imaginary part, save that too')


def _vectors(matrix: Array) -> Array:
    """A matrix with its longer side last."""
    return matrix.T if len(matrix) > matrix.shape[1] else matrix


def _unlike(matrix: Array) -> Array:
    """Which of a matrix's vectors are too large beside the smallest for both to be antennas."""
    sizes = abs(_vectors(matrix)).max(1)
    return (sizes > _UNLIKE * sizes.min()) & (sizes.min() > 0)


def _has_other_column(matrix: Array) -> bool:
    """Whether one of a matrix's vectors looks like frequencies, delays or decibels."""
    vectors = _vectors(matrix)
    if any(map(is_decibels, vectors)):
        return True
    if matrix.imag.any():
        return any(is_axis(each) or is_delays(each.real) for each in vectors if not each.imag.any())
    return any(map(is_axis, vectors[_unlike(matrix)]))


def _check_parts(trace: Trace, h: Array) -> None:
    """Warn of real and imaginary parts that look like an analyser's formatted data."""
    table, looks_like = trace.table, _pair_names(h.real, h.imag)
    if looks_like is None and (table.renamed or h.real.max() < 0):
        doubt = "decibels" if h.real.max() < 0 else "a magnitude or decibels"
        warn(f"{table.path}: the imaginary part is zero throughout, so the real part may be {doubt}; save a phase too")
    elif looks_like and looks_like[0] != "real" and (table.renamed or looks_like[0] == "gain_db") and h.size > 4:
        warn(f"{table.path}: {quoted(trace.columns)} look like {quoted([*looks_like])}; if they are, name them so")


def question(table: Table, doubt: str, otherwise: str = "") -> ProblemError:
    """The error that asks for the names of a file's columns, and proposes them where their looks allow."""
    cut = side_by_side(table)
    if not (names := _proposed_names(cut)):
        return table.error(f"{doubt}; save a complex array, with any frequencies or delays beside it{otherwise}")
    return table.error(
        f"{doubt}. Its columns are {quoted(cut.names)}; name them in that order, as in "
        f'columns = [{quoted(names, len(names))}], where "" leaves one out{otherwise}'
    )


def _proposed_names(table: Table) -> list[str] | None:
    """A name for each column, if their looks show one link. Nothing is proposed where a reflection is spoken of."""
    if any(column.ndim > 1 for column in table.columns):
        return None
    if Heading(" ".join(table.names + table.left_out)).is_reflection:
        return None
    try:
        columns = [table.numbers(column) for column in range(len(table.names))]
    except ProblemError:
        return None
    names = [
        heading.text if heading.is_coordinate or part_of(heading) or np.iscomplexobj(column) else None
        for heading, column in zip(table.headings, columns, strict=True)
    ]
    for index, column in enumerate(columns):  # the first axis only, since a phase may rise evenly too
        if names[index] is None and (is_count(column) or not _has_axis(names)):
            names[index] = _axis_name(column)
    unnamed = [index for index, name in enumerate(names) if name is None]
    has_complex = any(map(np.iscomplexobj, columns))
    if len(unnamed) == 2 and not has_complex and (pair := _pair_names(columns[unnamed[0]], columns[unnamed[1]])):
        names[unnamed[0]], names[unnamed[1]] = pair
    is_new = names != [heading.text for heading in table.headings]
    is_whole = len(unnamed) == 2 or has_complex or sum(bool(name) for name in names) > 2
    has_axis = table.of_arrays or _has_axis(names)
    return None if None in names or not (is_new and is_whole and has_axis) else [str(name) for name in names]


_EXAMPLES = '"frequency_hz", "real", "imag", "gain_db" and "phase_deg"'
VOCABULARY = Vocabulary(lambda heading: heading.is_coordinate, _EXAMPLES, _proposed_names)


def _has_axis(names: list[str | None]) -> bool:
    return any(Heading(name).is_coordinate for name in names if name)


def _axis_name(values: Array) -> str | None:
    if is_count(values):
        return ""
    if is_delays(values):
        return "delay_s"
    if is_axis(values) and values.real.min() > 0:
        return "frequency_hz" if values.real.max() >= SURELY_HERTZ else "frequency"
    return None


def _pair_names(first: Array, second: Array) -> tuple[str, str] | None:
    """What two columns of one trace look like. A second of zeros is how analysers pad a trace that has no phase."""
    reach = abs(second).max()
    if not reach:
        return None
    phase = "phase_deg" if reach > 2 * np.pi * 1.001 else "phase_rad"
    if is_decibels(first) or (first.max() < 0 and reach > 1):
        return "gain_db", phase
    return ("magnitude", phase) if first.min() >= 0 and reach > max(1, 2 * first.max()) else ("real", "imag")
