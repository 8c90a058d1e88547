"""Sweeps over keys of a problem, methods and channel draws."""

from .outcome import Study, load_study
from .runner import study

__all__ = ["Study", "load_study", "study"]
