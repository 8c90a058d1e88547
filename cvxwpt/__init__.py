"""Multisine waveform design for wireless power transfer, with the amplifier in the loop.

The names in `__all__` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.1.0"

# Loaded on first use, so that `cvxwpt --help` and a refusal do not wait for CVXPY or matplotlib.
_EXPORTS = {
    "comparison": ["compare"],
    "convex.subproblem": ["Subproblem"],
    "designer": ["Step", "design", "evaluate", "iterate"],
    "errors": ["DesignWarning", "ProblemError"],
    "files.channels": ["read_channel"],
    "files.iq": ["export_iq", "read_iq"],
    "files.problems": ["load"],
    "files.spice": ["export_spice"],
    "files.sweeps": ["read_amplifier"],
    "fitting": ["AmplifierFit", "fit_amplifier"],
    "physics.amplifiers": ["Amplifier", "Linear", "Rapp", "RappAmPm", "Saleh", "TableAmplifier"],
    "physics.channels": ["Flat", "Multipath", "Sampled"],
    "physics.harvesters": ["Diode", "FourthOrder"],
    "physics.measured": ["Measured"],
    "physics.signals": ["Band"],
    "problem": ["Limits", "Problem"],
    "result": ["Result", "load_result"],
    "studies": ["Study", "load_study", "study"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)

if _TYPE_CHECKING:
    from .errors import DesignWarning as DesignWarning


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'cvxwpt' has no attribute {name!r}")
    return getattr(_import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
