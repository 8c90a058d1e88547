"""The table i(a, v, f): the mean rectified current for a steady tone of amplitude a, with the output held at v.

It holds the logarithms of the forward and the breakdown current, which are smooth where the currents are not. It is a
cubic B-spline in a and v, and a parabola through the centre and the edges of the band in f.
"""

import math
import threading
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..values import Array
from .circuit import Balance, Circuit

STRONGEST = math.sqrt(2 * 10.0)  # volts of a 10 W peak, which would destroy such a diode; the table is held beyond it
_HIGHEST_VOLTS = 100.0  # across one diode
_EVEN_VOLTS = 0.25  # at the diode; nodes are evenly spaced below it, and in proportion above
_STEP = 0.04  # between nodes, in arsinh(volts / _EVEN_VOLTS)
_CLOSE = 0.01  # of n·V_t; a Newton step so short leaves an error of about 1e-4 in the current
_GROWTH = 8  # cells in a
_BELOW = 4  # cells below v = 0, where a Newton step may land
_MARGIN = 3  # nodes on either side that shape a cell
# A spline's coefficients from its neighbouring values alone, so that growing leaves every earlier cell as it was.
_COEFFICIENTS = np.array([1, -10, 54, -10, 1]) / 36
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6  # powers of t to four weights
_ONWARD = {1: [1], 2: [-1, 2], 3: [1, -3, 3], 4: [-1, 4, -6, 4]}  # the next of so many values, on their polynomial
_PARABOLA = np.array([[0, 1, 0], [-0.5, 0, 0.5], [0.5, -1, 0.5]])  # the same for the three frequencies

# Where four powers of t and the slopes of the last three enter the value, the slope by a, and the slope by f.
_POWERS = np.stack([np.eye(7, 4), np.eye(7, 4, -3) * [0, 1, 1, 1], np.eye(7, 4)], axis=1)


class Axis(NamedTuple):
    """Nodes at unit·sinh(_STEP·k), for k from `first` up."""

    unit: float
    first: int = 0

    def nodes(self, places: Array) -> Array:
        return self.unit * np.sinh(_STEP * (places + self.first))

    def places(self, values: Array) -> Array:
        return np.arcsinh(values / self.unit) / _STEP - self.first

    def located(self, values: Array, cells: int) -> tuple[Array, Array, Array]:
        """Each value's cell, its place t in that cell from 0 to 1, and the slope of t by the value."""
        places = self.places(values).clip(0, cells - 1e-9)
        cell = places.astype(int)
        return cell, places - cell, 1 / (_STEP * np.sqrt(values * values + self.unit**2))


class Currents(NamedTuple):
    """The rectified amperes, their derivatives, and the part of them that flows back through breakdown."""

    amperes: Array
    by_amplitude: Array
    by_volts: Array
    by_offset: Array
    breakdown: Array
    volts: Array  # of the output


class Table:
    """A circuit's table for carriers `center` + offset·`half_span` in hertz, with offsets from -1 to 1.

    With no span, it is a third of the work, and the same at every offset.
    """

    def __init__(self, circuit: Circuit, center: float, half_span: float) -> None:
        self.junction, hertz = circuit.junction, center + half_span * np.array([-1.0, 0, 1] if half_span else [0.0])
        loaded = circuit.loaded_gain(hertz)
        self.a, self.v = Axis(_EVEN_VOLTS / abs(loaded).max()), Axis(_EVEN_VOLTS * circuit.diodes, -_BELOW)
        # Breakdown holds each diode near half its knee, however hard it is driven.
        top = circuit.diodes * min(0.7 * self.junction.knee, _HIGHEST_VOLTS)
        self.v_cells = math.ceil(self.v.places(np.array(top)))
        volts = self.v.nodes(np.arange(-_MARGIN, self.v_cells + _MARGIN + 1))
        close = _CLOSE * self.junction.slope
        self._balance = Balance(circuit, np.tile(hertz, len(volts)), np.repeat(volts, len(hertz)), close=close)
        self._shape = len(volts), 3, 2  # of a row: volts, frequencies, and the two currents
        self._states: list[Array] = []  # the last four rows' harmonics, from which the next are extrapolated
        self._rows: list[Array] = []
        self._lock = threading.Lock()
        self._grown = np.empty((0, self.v_cells, 12, 8)), np.empty((0, 3, 0))

    def reach(self, amplitude: float) -> tuple[Array, Array]:
        """Grow until `amplitude` is inside. Returns each cell's coefficients, and the amperes at the nodes."""
        needed = self.a.places(np.array(min(amplitude, STRONGEST)))
        with self._lock:
            if len(self._grown[0]) <= needed:
                self._grow(_GROWTH * (int(needed) // _GROWTH + 1))
            return self._grown

    def _grow(self, cells: int) -> None:
        while len(self._rows) <= cells + _MARGIN:
            near = np.tensordot(_ONWARD[len(self._states)], self._states, 1) if self._states else None
            harmonics = self._balance.solve(float(self.a.nodes(np.array(len(self._rows)))), near)
            self._states = [*self._states[-3:], harmonics]
            logarithms = self._balance.logarithms(harmonics).reshape(self._shape[0], -1, 2)
            self._rows.append(np.broadcast_to(logarithms, self._shape))
        values = np.array([*self._rows[_MARGIN:0:-1], *self._rows[: cells + _MARGIN + 1]])  # it is even in a
        spline = sliding_window_view(values, (5, 5), axis=(0, 1)) @ _COEFFICIENTS @ _COEFFICIENTS
        origin = np.einsum("i,j,ijf->f", _CUBIC[0], _CUBIC[0], spline[:4, _BELOW : _BELOW + 4, :, 0])
        spline[..., 0] -= origin  # so that no signal gives exactly no current
        by_a = np.tensordot(sliding_window_view(spline, 4, axis=0), _CUBIC.T, 1)
        powers = np.tensordot(sliding_window_view(by_a, 4, axis=1), _CUBIC.T, 1)
        patches = powers.transpose(0, 1, 4, 2, 5, 3)  # by the power of a, the frequency, the power of v, the current
        nodes = values[_MARGIN:-_MARGIN, _MARGIN + _BELOW : -_MARGIN].transpose(0, 2, 1, 3)
        amperes = self.junction.saturation_current * (np.expm1(nodes[..., 0]) - np.exp(nodes[..., 1]))
        self._grown = patches.reshape(cells, self.v_cells, 12, 8), amperes

    def along(self, amplitudes: Array, offsets: Array) -> "Envelopes":
        """The table for envelopes (batch, samples), each at its own offset (batch,)."""
        return Envelopes(self, amplitudes, offsets)


class Envelopes:
    """Amplitudes (batch, samples) in a table, ready for the output voltages that an iteration tries."""

    def __init__(self, table: Table, amplitudes: Array, offsets: Array) -> None:
        self.table, self.amplitudes, self.offsets = table, np.minimum(amplitudes, STRONGEST), offsets
        self.inside = amplitudes < STRONGEST
        self._patches, self._nodes = table.reach(float(self.amplitudes.max()))
        one, zero = np.ones_like(offsets), np.zeros_like(offsets)
        self._blend = np.array([[one, offsets, offsets**2], [zero, one, 2 * offsets]]).transpose(2, 0, 1) @ _PARABOLA
        self._columns = np.array(-1)  # the cell in v for which each sample's cubics are known

    def __len__(self) -> int:
        return len(self.amplitudes)

    def __getitem__(self, row: int) -> "Envelopes":
        return self.table.along(self.amplitudes[[row]], self.offsets[[row]])

    def __iter__(self) -> Iterator["Envelopes"]:
        return (self[row] for row in range(len(self)))

    def currents(self, volts: Array) -> Currents:
        """At each sample, with the output at `volts` (batch, samples) or (batch, 1)."""
        column, t, per_volt = self.table.v.located(volts, self.table.v_cells)
        c0, c1, c2, c3 = self._cubics(column)
        (forward, breakdown), *slopes = ((c3 * t + c2) * t + c1) * t + c0
        slopes.append(((3 * t * c3[0] + 2 * c2[0]) * t + c1[0]) * per_volt)
        saturation = self.table.junction.saturation_current
        net, breakdown = saturation * np.expm1(forward), saturation * np.exp(breakdown)
        by_amplitude, by_offset, by_volts = ((net + saturation) * each[0] - breakdown * each[1] for each in slopes)
        return Currents(net - breakdown, by_amplitude * self.inside, by_volts, by_offset, breakdown, volts)

    def _cubics(self, columns: Array) -> Array:
        """Each sample's cubics in v, (powers, 3, 2, batch, samples): the two logarithms, and their slopes by a and f.

        From one Newton step to the next few samples change their cell, so only those are looked up again.
        """
        rows, weights = self._mixing
        columns = np.broadcast_to(columns, self.amplitudes.shape).ravel()
        moved = np.flatnonzero(columns != self._columns)
        if len(moved) == len(columns):
            self._known = np.ascontiguousarray((weights @ self._patches[rows, columns]).T)
        else:
            self._known[..., moved] = (weights[moved] @ self._patches[rows[moved], columns[moved]]).T
        self._columns = columns
        return self._known.reshape(4, 2, 3, *self.amplitudes.shape).swapaxes(1, 2)

    @cached_property
    def _mixing(self) -> tuple[Array, Array]:
        """Each sample's cell in a, and the weights of its powers of a and its frequencies, (batch·samples, 3, 12)."""
        rows, t, per_volt = self.table.a.located(self.amplitudes, len(self._patches))
        square = t * t
        powers = [np.ones_like(t), t, square, square * t, per_volt, 2 * t * per_volt, 3 * square * per_volt]
        blends = np.einsum("pkd,bkf->bpkdf", _POWERS, self._blend[:, [0, 0, 1]]).reshape(len(t), len(powers), -1)
        return rows.ravel(), (np.stack(powers, axis=1).mT @ blends).reshape(-1, 3, 12)

    def mean_currents(self) -> tuple[Array, Array]:
        """The table's own volts (nodes,), and a quick estimate of the mean amperes at each, (batch, nodes)."""
        return self._volts, self._means[0]

    @cached_property
    def _volts(self) -> Array:
        return self.table.v.nodes(_BELOW + np.arange(self._nodes.shape[2]))

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """Each sample's cell, that cell's width in a², and how far along it the sample lies."""
        squares = self.table.a.nodes(np.arange(len(self._nodes))) ** 2
        cell = self.table.a.places(self.amplitudes).astype(int)
        width = np.diff(squares)[cell]
        return cell, width, (self.amplitudes**2 - squares[cell]) / width

    @cached_property
    def _means(self) -> Array:
        """The mean amperes and their slope by the offset, (2, batch, nodes).

        Taken as linear in a² between the nodes, the mean over time is a histogram times the table.
        """
        (cell, _, upper), (batch, samples) = self._cells, self.amplitudes.shape
        used = cell.max() + 2
        bins = (cell + used * np.arange(batch)[:, None]).ravel()
        histogram = np.bincount(bins, 1 - upper.ravel(), batch * used)
        histogram += np.bincount(bins + 1, upper.ravel(), batch * used)
        means = histogram.reshape(batch, used) / samples @ self._nodes[:used].reshape(used, -1)
        return np.moveaxis(self._blend @ means.reshape(batch, 3, -1), 1, 0)

    def without_ripple(self, conductance: float) -> tuple[Array, Array, Array]:
        """A quick estimate of the lowest volts at which E[i] = conductance·v, with derivatives as in `Output`."""
        nodes, volts, (batch, samples) = self._nodes, self._volts, self.amplitudes.shape
        (cell, width, _), (surplus, by_offset) = self._cells, self._means
        used, rows = cell.max() + 2, np.arange(batch)
        surplus = surplus - conductance * volts
        below = np.maximum(np.argmax(np.c_[surplus[:, :-1], -np.ones(batch)] < 0, axis=1) - 1, 0)
        pair = below[:, None] + np.arange(2)
        ends = surplus[rows[:, None], pair]
        fall, gap = np.maximum(ends[:, 0] - ends[:, 1], 1e-300), volts[below + 1] - volts[below]
        share = (ends[:, 0] / fall).clip(0, 1)
        shares = np.stack([1 - share, share], 1) * (gap / fall)[:, None]  # with the volts for each ampere of surplus
        column = np.einsum("afbk,bfk->ba", nodes[:used, :, pair], self._blend[:, 0, :, None] * shares[:, None])
        by_amplitude = np.diff(column)[rows[:, None], cell] * self.amplitudes * self.inside / (width * samples / 2)
        return volts[below] + share * gap, by_amplitude, np.vecdot(by_offset[rows[:, None], pair], shares)


table_of = lru_cache(maxsize=16)(Table)  # each takes up to 10 MB
