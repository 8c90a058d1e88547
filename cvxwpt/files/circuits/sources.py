"""Received tones as SPICE sources."""

import numpy as np

from ...physics.values import Array

_FAINTEST = 1e-6  # of the strongest tone; a fainter one is a solver's noise, and would only slow the simulation


def sine_sources(name: str, volts: Array, frequencies: Array) -> list[str]:
    """One sine source for each tone (peak volts), in series from ground to the node "in" + `name`."""
    driven = np.flatnonzero(abs(volts) >= _FAINTEST * abs(volts).max())
    nodes = ["0", *(f"n{name}_{n}" for n in driven[:-1]), f"in{name}"]
    degrees = np.angle(volts, deg=True) + 90  # a weight's phase is that of a cosine
    return [
        f"V{name}_{n} {above} {below} SIN(0 {abs(volts[n]):.10g} {frequencies[n]:.15g} 0 0 {degrees[n]:.8f})"
        for n, below, above in zip(driven, nodes, nodes[1:], strict=False)
    ]
