"""Naming the axes of an array of gains, before any is dropped. Where a shape could mean two things, we ask."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...errors import ProblemError, choose, count
from ...physics.values import Array
from ..tables.table import quoted
from ..tables.traces import Trace

# Several axes of one name are joined. So each receive antenna is a receiver, and each snapshot of a batch a packet.
_P, _R, _A, _T = _ORDER = "packets", "receivers", "antennas", "tones"
_ALIASES = {"paths": _T, "snapshots": _P}
_MOST_PROPOSED = 4


class Layout(NamedTuple):
    """The `names` of the axes as `maker` saves them, and those of them that `delays` have if they lack some."""

    maker: str
    names: tuple[str, ...]
    delays: tuple[int, ...] = ()


_QUADRIGA = Layout("QuaDRiGa", (_R, _A, _T, _P), (2, 3))  # qd_channel's coeff and delay, and its fr()
_DEEPMIMO = Layout("DeepMIMO", (_R, _R, _A, _T))  # its channel
_DEEPMIMO_PATHS = Layout("DeepMIMO", (_R, _T))  # its power, phase and delay
_OF_PATHS = [
    _QUADRIGA,
    _DEEPMIMO,
    Layout("Sionna", (_R, _R, _A, _A, _T), (0, 2, 4)),  # RT's Paths.a and Paths.tau
    Layout("Sionna", (_R, _R, _A, _A, _T, _P), (0, 2, 4)),  # RT's Paths.cir()
    Layout("Sionna", (_P, _R, _R, _A, _A, _T, _P), (0, 1, 3, 5)),  # PHY's channel models
]
_OF_TONES = [
    _QUADRIGA,
    _DEEPMIMO,
    Layout("csiread", (_P, _T, _R, _A)),
    Layout("Sionna", (_R, _R, _A, _A, _P, _T)),  # RT's Paths.cfr()
    Layout("Sionna", (_P, _R, _R, _A, _A, _P, _T)),  # PHY's cir_to_ofdm_channel()
]


class Shaped(NamedTuple):
    """A trace's `gains`, with the number of `points` that its frequencies give, or else its `delays` if any."""

    trace: Trace
    gains: Array
    points: int | None = None
    delays: Array | None = None


def arranged(shaped: Shaped, axes: Any, packet: int | None) -> tuple[Array, Array | None, str]:
    """The gains and any delays of one packet as (receivers, antennas, points), and whose layout they had."""
    if axes is None:
        layout = _only_layout(shaped, packet)
    else:
        shaped, layout = _as_named(shaped, axes, packet)
    trace, gains, points, delays = shaped
    packets, _, _, tones = shape = [_size(gains, layout, name) for name in _ORDER]
    if points not in (None, tones):
        raise ProblemError(f"channel.axes: its tones are {tones}, and the file has {points} frequencies")
    if delays is not None:
        delays = np.broadcast_to(delays.reshape(_only_delay_shape(shaped, layout)), gains.shape)
    if packet is None and packets > 1:
        raise trace.table.error(
            f"it holds {packets} packets or snapshots; choose one, counted from 0, as in packet = 0"
        )
    packet = count("channel.packet", packet or 0, least=0, most=packets - 1)
    order = np.argsort([_ORDER.index(name) for name in layout.names], kind="stable")

    def chosen(values: Array) -> Array:
        return values.transpose(order).reshape(shape)[packet]

    return chosen(gains), None if delays is None else chosen(delays), layout.maker


def _size(gains: Array, layout: Layout, name: str) -> int:
    return math.prod(size for size, own in zip(gains.shape, layout.names, strict=True) if own == name)


def _meaning(gains: Array, layout: Layout) -> tuple[str, ...]:
    """What the axes longer than 1 are. Two layouts that agree in this read the array alike."""
    return tuple(name for size, name in zip(gains.shape, layout.names, strict=True) if size > 1)


def _as_named(shaped: Shaped, axes: Any, packet: int | None) -> tuple[Shaped, Layout]:
    """By the user's names, which may pass over axes of length 1."""
    listed = axes if isinstance(axes, list | tuple) else [axes]
    written = [choose("channel.axes", name, [*_ORDER, *_ALIASES]) for name in listed]
    names = tuple(_ALIASES.get(name, name) for name in written)
    gains = shaped.gains
    if gains.ndim == 1 and len(names) == 2:  # MATLAB's row or column
        gains = gains.reshape([-1 if name == (_T if _T in names else names[0]) else 1 for name in names])
    for fitting in gains, gains.squeeze():
        if fitting.ndim == len(names) and names.count(_T) <= 1:
            if _T not in names:  # a single tone or path
                fitting, names = fitting[..., None], (*names, _T)
            shaped = shaped._replace(gains=fitting)
            known = (each for each in _OF_PATHS if each.names == names and each.delays and _delay_shapes(shaped, each))
            return shaped, next(known, Layout("", names))
    for layout in _layouts(shaped, packet):
        if layout.maker and _meaning(gains, layout) in combinations(names, len(_meaning(gains, layout))):
            return shaped, layout
    raise ProblemError(f"channel.axes: {list(names)} does not name each axis of shape {gains.shape}, with one of tones")


def _layouts(shaped: Shaped, packet: int | None) -> list[Layout]:
    """Those that the array, and its frequencies or delays, could be in."""
    trace, gains, points, delays = shaped
    name = trace.variable.lower()
    own = Layout("", _ORDER[-gains.ndim :])
    if name == "coeff" and gains.ndim == 3:  # MATLAB drops the last axis of a single snapshot
        return [own] if _fits(shaped, own) else []
    if gains.ndim > 3:
        known = [_QUADRIGA] if name == "coeff" else [own, *(_OF_TONES if delays is None else _OF_PATHS)]
    elif delays is not None and "db" in trace.parts and gains.ndim == 2 and _has_powers(trace):
        known = [_DEEPMIMO_PATHS]
    else:
        lead = () if packet is None else (_P,)
        known = [Layout("", (*lead, *own.names[1:])) if lead and gains.ndim > 1 else own]
        if points is not None or (delays is not None and np.squeeze(delays).ndim <= 1):  # the vector tells its axis
            known.append(Layout("", (*lead, _T, _A)))
    known = [each for each in known if len(each.names) == gains.ndim and (packet is None or _P in each.names)]
    return [each for each in known if _fits(shaped, each)]


def _has_powers(trace: Trace) -> bool:
    return trace.table.headings[trace.parts["db"]].has({"power", "powers", "pwr"})


def _fits(shaped: Shaped, layout: Layout) -> bool:
    if shaped.delays is not None:
        return bool(_delay_shapes(shaped, layout))
    return shaped.points in (None, _size(shaped.gains, layout, _T))


def _only_layout(shaped: Shaped, packet: int | None) -> Layout:
    trace, gains, points, delays = shaped
    if delays is None and points is None and gains.ndim > 3 and trace.variable in ("a", "coeff"):
        raise trace.table.error(f'"{trace.name}" is how a ray tracer names the gains of paths; save their delays too')
    layouts = [each for each in _layouts(shaped, packet) if not _are_snapshots(shaped, each)]
    if delays is None and points is None and packet is not None and 1 < gains.ndim <= 4:
        # Tones are taken to be last, but not if they are few: an array of csiread ends in its antennas.
        if gains.shape[-1] < max(gains.shape[1:]):
            raise _question(shaped, layouts[1:] or _guesses(shaped))
        layouts = layouts[:1]
    if len({_meaning(gains, each) for each in layouts}) != 1:
        raise _question(shaped, layouts or _guesses(shaped))
    return max(layouts, key=lambda each: bool(each.delays))


def _are_snapshots(shaped: Shaped, layout: Layout) -> bool:
    """Whether the delays change less from path to path than along another axis, so that the paths are that one."""
    if shaped.delays is None or layout.maker or layout.names[-1] != _T or shaped.delays.ndim < 2:
        return False
    delays = np.nan_to_num(shaped.delays)
    along_paths = np.ptp(delays, -1).max()
    return bool(delays.shape[-2] > 1 and along_paths < 0.1 * np.ptp(delays, -2).max())


def _guesses(shaped: Shaped) -> list[Layout]:
    """Names for a shape that nobody documents, with the tones on each axis that could hold them."""
    shape = shaped.gains.shape
    others = ((_P,) * len(shape) + (_R, _A))[3:]  # the last of these, for every axis but that of the tones
    guesses = []
    for axis in sorted(range(len(shape)), key=lambda axis: -shape[axis]):
        guesses.append(Layout("", (*others[:axis], _T, *others[axis:])))
        guesses.append(Layout("", (*others[len(others) - axis :], _T, *(_P,) * (len(others) - axis))))
    return [each for each in guesses if _fits(shaped, each) and not _are_snapshots(shaped, each)]


def _question(shaped: Shaped, layouts: list[Layout]) -> ProblemError:
    trace, gains, points, delays = shaped
    beside = f" for {points} frequencies" if points else "" if delays is None else f" and its delays {delays.shape}"
    found = f'"{trace.name}" has shape {gains.shape}{beside}'
    layouts = [each for each in layouts if len(_delay_shapes(shaped, each)) <= 1]  # the others would be refused next
    if not layouts:
        return trace.table.error(f"{found}, which do not fit each other; save delays of the same shape, or one a path")
    layouts = sorted(layouts, key=lambda each: -_size(gains, each, _T))  # most arrays have more tones than antennas
    distinct: dict[tuple[str, ...], str] = {}
    for layout in layouts:
        names = ["paths" if name == _T and delays is not None else name for name in layout.names]
        maker = f" if it is from {layout.maker}" if layout.maker else ""
        distinct.setdefault(_meaning(gains, layout), f"axes = [{quoted(names)}]{maker}")
    choices = ", or ".join(list(distinct.values())[:_MOST_PROPOSED])
    return trace.table.error(f"{found}; name its axes in order, as in {choices}")


def _delay_shapes(shaped: Shaped, layout: Layout) -> set[tuple[int, ...]]:
    """The shapes in which the delays could lie along the gains, with 1 for each axis that they lack."""
    if shaped.delays is None:
        return set()
    shape, own, paths = shaped.gains.shape, shaped.delays.shape, layout.names.index(_T)
    if len(own) == len(shape) and all(size in (1, whole) for size, whole in zip(own, shape, strict=True)):
        return {own} if own[paths] == shape[paths] else set()
    if layout.delays:
        documented = layout.delays, tuple(range(len(shape) - 1)), (paths,)
        choices = [kept for kept in documented if len(own) in (len(kept), 1)]
    else:
        choices = [kept for size in range(len(shape) + 1) for kept in combinations(range(len(shape)), size)]
    shapes = {
        tuple(size if axis in kept else 1 for axis, size in enumerate(shape)) for kept in choices if paths in kept
    }
    return {each for each in shapes if [size for size in each if size > 1] == [size for size in own if size > 1]}


def _only_delay_shape(shaped: Shaped, layout: Layout) -> tuple[int, ...]:
    shapes = sorted(_delay_shapes(shaped, layout))
    if not shapes:
        raise _question(shaped, [])
    if len(shapes) > 1:
        raise shaped.trace.table.error(
            f"its delays lack an axis of the gains, {shaped.gains.shape}, and do not "
            f"show which; save them with the shape {' or '.join(map(str, shapes))}"
        )
    return shapes[0]
