"""Multisine waveform design for wireless power transfer, with the amplifier in the loop.

The names in `__all__` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.1.0"

# Loaded on first use, so that `cvxwpt --help` and a refusal do not wait for CVXPY or matplotlib.
_EXPORTS = {
    "comparison": ["compare"],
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
    "subproblem": ["Subproblem"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)

if _TYPE_CHECKING:
    from .comparison import compare as compare
    from .designer import Step as Step
    from .designer import design as design
    from .designer import evaluate as evaluate
    from .designer import iterate as iterate
    from .errors import DesignWarning as DesignWarning
    from .errors import ProblemError as ProblemError
    from .files.channels import read_channel as read_channel
    from .files.iq import export_iq as export_iq
    from .files.iq import read_iq as read_iq
    from .files.problems import load as load
    from .files.spice import export_spice as export_spice
    from .files.sweeps import read_amplifier as read_amplifier
    from .fitting import AmplifierFit as AmplifierFit
    from .fitting import fit_amplifier as fit_amplifier
    from .physics.amplifiers import Amplifier as Amplifier
    from .physics.amplifiers import Linear as Linear
    from .physics.amplifiers import Rapp as Rapp
    from .physics.amplifiers import RappAmPm as RappAmPm
    from .physics.amplifiers import Saleh as Saleh
    from .physics.amplifiers import TableAmplifier as TableAmplifier
    from .physics.channels import Flat as Flat
    from .physics.channels import Multipath as Multipath
    from .physics.channels import Sampled as Sampled
    from .physics.harvesters import Diode as Diode
    from .physics.harvesters import FourthOrder as FourthOrder
    from .physics.measured import Measured as Measured
    from .physics.signals import Band as Band
    from .problem import Limits as Limits
    from .problem import Problem as Problem
    from .result import Result as Result
    from .result import load_result as load_result
    from .studies import Study as Study
    from .studies import load_study as load_study
    from .studies import study as study
    from .subproblem import Subproblem as Subproblem


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'cvxwpt' has no attribute {name!r}")
    return getattr(_import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
