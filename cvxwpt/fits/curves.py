"""The amplifier of each model that is nearest to a sweep: least squares on its output in dB, and then on its phase."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import ProblemError
from ..physics.amplifiers.base import curve_of, dbm
from ..physics.amplifiers.models import Amplifier, Rapp, RappAmPm, Saleh, TableAmplifier, table_points
from ..physics.values import Array


def _best(errors: Callable[[Array], Array], starts: Sequence[Sequence[float]], low: Any, high: Any) -> Array:
    from scipy.optimize import least_squares

    fits = (least_squares(errors, start, bounds=(low, high), ftol=1e-12, xtol=1e-12, max_nfev=200) for start in starts)
    return min(fits, key=lambda fit: fit.cost).x


def _levels(table: TableAmplifier, build: Callable[..., Any], starts: list[list[float]]) -> Any:
    """The best `build(gain, saturation, …)`. The search is over logarithms, about the table's own G and A_s."""
    inputs, outputs, _ = table_points(table)

    def model(x: Array) -> Any:
        return build(table.gain * math.exp(x[0]), table.saturation * math.exp(x[1]), *np.exp(x[2:]))

    size = len(starts[0])
    low, high = np.log([1e-3, 0.1, 0.2][:size]), np.log([1e3, 100, 100][:size])
    return model(_best(lambda x: dbm(model(x).amplitude(inputs)) - dbm(outputs), starts, low, high))


def _phases(table: TableAmplifier, shape: Callable[..., Array], starts: Any, low: Any, high: Any) -> list[float]:
    """The factor and the parameters of the best factor·shape(a / last input, …) + constant."""
    inputs, _, phases = table_points(table)

    def solve(x: Array) -> tuple[float, Array]:
        curve = shape(inputs / inputs[-1], *x)
        curve = curve - curve.mean()
        factor = curve @ phases / max(curve @ curve, 1e-300)
        return factor, factor * curve - (phases - phases.mean())

    x = _best(lambda x: solve(x)[1], starts, low, high)
    return [solve(x)[0], *x]


def _rapp(table: TableAmplifier) -> Rapp:
    return _levels(table, Rapp, [[0, 0, 0], [0, 0, 1.5]])


def _rapp_am_pm(table: TableAmplifier) -> Rapp:
    if not np.ptp(table_points(table)[2]):
        raise ProblemError('model: "rapp-am-pm" needs phases, and the sweep has none that vary; use "rapp"')
    rapp, last = _rapp(table), curve_of(table).last_input
    factor, b, q1, q2 = _phases(
        table,
        lambda a, b, q1, q2: a**q1 / (1 + (a / b) ** q2),
        [[b, q, q] for b in (0.1, 0.4, 1.0) for q in (2, 4)],
        [1e-3, 1, 1],
        [10, 10, 10],
    )
    return RappAmPm(rapp.gain, rapp.saturation, rapp.smoothness, factor / last**q1, b * last, q1, q2)


def _saleh(table: TableAmplifier) -> Saleh:
    saleh = _levels(table, lambda g, peak: Saleh(None, None, g, (g / (2 * peak)) ** 2, 0, 0), [[0, 0]])
    if not np.ptp(table_points(table)[2]):
        return saleh
    factor, beta = _phases(table, lambda a, beta: a**2 / (1 + beta * a**2), [[0.5], [10], [200]], 1e-9, 1e8)
    last = curve_of(table).last_input
    return replace(saleh, alpha_phi=factor / last**2, beta_phi=beta / last**2)


# Each model's fit, and the fewest points that leave it an error to report.
FITS: dict[str, tuple[Callable[[TableAmplifier], Amplifier], int]] = {
    "rapp": (_rapp, 4),
    "rapp-am-pm": (_rapp_am_pm, 6),
    "saleh": (_saleh, 4),
    "table": (lambda table: table, 2),
}
