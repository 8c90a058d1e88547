"""The marks of a raw Wi-Fi capture: junk on unused subcarriers, zeroed pilots, and packets taken for antennas."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...physics.values import Array

_FEWEST_POINTS = 16  # below this, a channel has no shape for a point to stand out from
_MOST_POINTS = 8192  # of a capture's FFT; a longer sweep is an analyser's, which has no unused subcarriers
_SMOOTH = 0.15  # the median change between neighbours, over the median level, of a channel that is finely sampled
_SPIKE, _SPIKE_IF_ROUGH = 2, 6  # times the median level; Rayleigh fading passes the latter once in 10¹¹ points
_ABRUPT = 1.8  # the least step from a neighbour onto a spike; a resonance rises more gently
_WIDEST_SPIKE = 8  # points, which is the widest guard band
_BUMP, _BUMP_STEPS = 1.25, 6  # a lesser spike on a smooth channel: over the level around it, and in usual steps
_AROUND = 7  # points, whose median is the level around the middle one
_MOST_LISTED = 64
_ALIKE = 0.05  # the RMS difference between the shapes of two packets' magnitudes


def doubts(h: Array, interpolated: bool, excluded: Array) -> list[str]:
    """What to tell the user of responses `h` (receivers, antennas, points), whose `excluded` points are passed over."""
    points = h.shape[-1]
    if points < _FEWEST_POINTS:
        return []
    level = abs(h).max((0, 1))
    level[excluded] = 0
    spikes = _spikes(level)
    if points <= _MOST_POINTS:
        spikes = np.union1d(spikes, _bumps(level, spikes))
    zeros = 1 + np.flatnonzero((level[1:-1] == 0) & (level[:-2] > 0) & (level[2:] > 0))
    # On the band's own tones, a zero only gets no power, and one at the centre is usual.
    zeros = np.setdiff1d(zeros, excluded if interpolated else np.append(excluded, points // 2))
    found = []
    if spikes.size or zeros.size:
        kinds = {"spikes, which would draw all the power": spikes, "isolated zeros, as of blanked pilots": zeros}
        listed = ", and ".join(f"{kind}, at {_listed(at)}" for kind, at in kinds.items() if at.size)
        leave_out = np.unique(np.concatenate([excluded, spikes, zeros if interpolated else []]))
        advice = f"; if they are not the channel's, write exclude = {_listed(leave_out)}" if leave_out.size else ""
        found.append(f"it has {listed}, counted from 0{advice}")
    if not interpolated and not level[points // 2 - 2 : points // 2 + 3].any() and level[1] and level[-1]:
        found.append("its middle is empty and its ends are not, as in the order of an FFT; save np.fft.fftshift of it")
    if _has_packets(h, level > 0):
        found.append("its antennas look like packets of one link; if they are, choose one, as in packet = 0")
    return found


def _listed(points: Array) -> str:
    return str(points[:_MOST_LISTED].astype(int).tolist())


def _spikes(level: Array) -> Array:
    if not level.any():
        return np.zeros(0, int)
    usual = np.median(level[level > 0])
    smooth = np.median(abs(np.diff(level))) < _SMOOTH * usual
    high = np.pad(level > (_SPIKE if smooth else _SPIKE_IF_ROUGH) * usual, 1)
    starts, ends = np.flatnonzero(high[1:] != high[:-1]).reshape(-1, 2).T
    padded = np.pad(level, 1)
    abrupt = (padded[starts + 1] > _ABRUPT * padded[starts]) & (padded[ends] > _ABRUPT * padded[ends + 1])
    runs = np.column_stack([starts, ends])[abrupt & (ends - starts <= _WIDEST_SPIKE)]
    return np.array([point for start, end in runs[:_MOST_LISTED] for point in range(start, end)], int)


def _bumps(level: Array, spikes: Array) -> Array:
    """Lesser spikes, which would draw the power once the `spikes` are gone. A resonance has shoulders, and is none."""
    used = np.setdiff1d(np.flatnonzero(level), spikes)
    if used.size < _FEWEST_POINTS:
        return np.zeros(0, int)
    level = level[used]
    step = np.median(abs(np.diff(level)))
    around = np.median(sliding_window_view(np.pad(level, _AROUND // 2, "reflect"), _AROUND), 1)
    high = (level > _BUMP * around) & (level - around > _BUMP_STEPS * step) & (step < _SMOOTH * np.median(level))
    shoulders = np.convolve(high, [1, 1, 1], "same").astype(bool) & ~high
    is_abrupt = (abs(level - around)[shoulders] < (level - around)[high].min(initial=np.inf) / _BUMP_STEPS).all()
    return used[high & is_abrupt & (level > level[~high].max())]


def _has_packets(h: Array, used: Array) -> bool:
    """Whether raw counts fade in the same way on every antenna."""
    if h.shape[1] == 1 or not used.any() or abs(h).max() <= 1:
        return False
    shapes = abs(h[0][:, used])
    shapes = shapes / (shapes.mean(1, keepdims=True) + 1e-300)
    return bool(shapes.mean(0).std() > 2 * _ALIKE and shapes.std(0).mean() < _ALIKE)
