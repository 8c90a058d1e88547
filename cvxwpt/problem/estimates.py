"""A problem as it is known to someone who has only an estimate of its channel."""

from ..physics.values import Array
from .problem import Problem


def with_estimate(problem: Problem, gains: Array) -> Problem:
    """The problem on these `gains` from the antennas on, (receivers, antennas, tones). It keeps its feed.

    An estimate has no geometry, so its EIRP is that of antennas which all add in phase, each with its own gain.
    """
    limits = problem.limits
    antennas = problem.channel_model.radiator(problem.band, problem.antennas, limits.antenna_gain)
    if antennas.has_geometry:
        limits = limits.replace(antenna_gain=antennas.gain)
    return problem.replace(channel=gains, limits=limits)
