"""Means over channel draws, which lie along the first axis, with their confidence intervals. NaN marks no value."""

import numpy as np

from ..physics.values import Array


def mean_interval(values: Array, confidence: float) -> tuple[Array, Array, Array]:
    """The mean, the half-width of Student's interval around it (NaN for a single draw), and the number of draws."""
    from scipy.special import stdtrit

    present = ~np.isnan(values)
    draws = present.sum(0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(present, values, 0).sum(0) / draws
        variance = (np.where(present, values - mean, 0) ** 2).sum(0) / (draws - 1)
        return mean, stdtrit(draws - 1, (1 + confidence) / 2) * np.sqrt(variance / draws), draws


def ratio_interval(values: Array, baseline: Array, confidence: float) -> tuple[Array, Array, Array]:
    """The same for r = E[values] / E[baseline], over the draws that have both.

    To first order r errs as the mean of (values - r·baseline) / E[baseline], in which what a draw does to both cancels.
    """
    unpaired = np.isnan(values) | np.isnan(baseline)
    values, baseline = np.where(unpaired, np.nan, values), np.where(unpaired, np.nan, baseline)
    above, below = mean_interval(values, confidence)[0], mean_interval(baseline, confidence)[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = above / below
        return ratio, mean_interval((values - ratio * baseline) / below, confidence)[1], (~unpaired).sum(0)
