"""Every limit's forms, for a bound and for the optimiser, against the limit itself. A new limit is tried unasked."""

from dataclasses import fields

import numpy as np
import pytest

import cvxwpt as wpt
from cvxwpt.convex.bounds.setting import setting_of
from cvxwpt.problem.limits.base import Around, Sent
from cvxwpt.problem.problem import link_of

KEYS = [each.name for each in fields(wpt.Limits) if "limit" in each.metadata]
CHANNELS = {
    "one antenna": wpt.Flat(),
    "no geometry": wpt.Multipath(antennas=3, seed=1),
    "line": wpt.LineOfSight(antennas=3, distance="5 m", angle="25 deg", transmit_gain="6 dBi"),
    "close line": wpt.LineOfSight(antennas=3, distance="5 m", spacing="5 mm"),
    "triangle": wpt.LineOfSight(
        transmit_positions=[[0, 0, 0], [0, 0.03, 0], [0.01, 0.01, 0.04]], receive_positions=[[4, 1, 0]]
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore:limits.leakage allows")
JUST_OVER = 1.001  # times a bound on a power


def limited(channel, key):
    """Only the limit binds. 1.5 is a fair number of watts, and a fair ratio."""
    parts = {"band": wpt.Band(3, first_tone="5.18 GHz"), "input_power": 1e6, "transmit_power": 1e6}
    amplifier = wpt.Rapp() if key == "supply_power" else wpt.Linear()
    return wpt.Problem(CHANNELS[channel], amplifier, limits=wpt.Limits(**{key: 1.5}), **parts)


def noise(random, *shape):
    return random.standard_normal((*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("key", [key for key in KEYS if key != "supply_power"])
def test_whatever_a_bound_rules_out_breaks_the_limit(key, channel):
    """Otherwise the bound is a false proof. Each form is tried where it is most likely to be too tight."""
    problem, random = limited(channel, key), np.random.default_rng(0)
    setting = setting_of(problem, "ideal", order=4, slack=0, most_weights=48)
    shape = problem.antennas, problem.tones

    alternating = np.outer(np.poly(np.ones(problem.antennas - 1)), np.eye(problem.tones)[0])  # it radiates least
    ruled_out = [w / np.linalg.norm(w) for w in (alternating, np.ones(shape), noise(random, *shape))]
    forms, bounds = setting.limits.get(key, ((), ()))
    for row in random.permutation(len(bounds))[:8]:
        levels, beams = np.linalg.eigh(forms[row])
        strongest = beams[..., -1].T * (levels[:, -1] > 0) * noise(random, problem.tones)
        for w in strongest, noise(random, *shape):
            used = np.einsum("an,nab,bn", w.conj(), forms[row], w).real
            ruled_out.append(w * np.sqrt(bounds[row] / used))

    for w in ruled_out:
        assert not wpt.evaluate(problem, np.sqrt(JUST_OVER) * setting.volts * w).feasible


@pytest.mark.parametrize("model", ["model-i", "model-ii"])
def test_a_bound_allows_the_most_power_that_a_supply_can_give(model):
    """That is a steady tone at saturation, where the cap on the power is exact."""
    rapp, supply = wpt.Rapp(smoothness=50), wpt.Supply(0.5, 0.3)
    problem = wpt.Problem([1e-3], rapp, input_power=1e3, transmit_power=1e3, supply=supply)
    tone = wpt.evaluate(problem, [0.99 * rapp.saturation])
    limited = problem.replace(limits=wpt.Limits(supply_power=tone.dc_supply))
    allowed = setting_of(limited, model, order=4, slack=0, most_weights=48).volts ** 2 / 2
    assert 1 <= allowed / tone.transmit_power < 1.03


def slope(function, at, direction, step=1e-6):
    return (function(at + step * direction) - function(at - step * direction)) / (2 * step)


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("key", [key for key in KEYS if key != "supply_power"])
def test_the_search_has_the_gradient_of_its_rows(key, channel):
    problem, random = limited(channel, key), np.random.default_rng(0)
    (limit,) = link_of(problem).limits
    w, direction = noise(random, 2, 2, problem.antennas, problem.tones)

    def rows(transmit):
        return limit.rows(Sent(transmit, spill=np.ones(len(transmit))), 32, 0.01)

    factors = random.uniform(size=rows(w).excess.shape)
    expected = slope(lambda transmit: np.sum(factors * rows(transmit).excess), w, direction)
    assert np.vdot(rows(w).backward(factors).transmit, direction).real == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("channel", ["line", "triangle"])
def test_a_step_in_few_directions_has_the_gradient_of_the_eirp(channel):
    problem, random = limited(channel, "eirp"), np.random.default_rng(0)
    (limit,) = link_of(problem).limits
    w, direction = noise(random, 2, problem.antennas, problem.tones)
    highest = limit.gradients(Around(w, 1.0, w))[0]
    expected = slope(lambda transmit: limit.amplitudes(Sent(transmit))[0] ** 2 / 2, w, direction)
    assert np.vdot(highest, direction).real == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("channel", ["line", "triangle"])
def test_a_finer_search_sees_the_top_of_a_lobe_between_its_directions(channel):
    problem, random = limited(channel, "eirp"), np.random.default_rng(1)
    (limit,) = link_of(problem).limits
    w, direction = noise(random, 2, 1, problem.antennas, problem.tones)
    w *= limit.bound / limit.amplitudes(Sent(w[0]))[0]
    coarse, fine = (limit.rows(Sent(w), samples, 0.01) for samples in (32, 64))
    assert coarse.excess.max() < -1e-4 * limit.bound
    assert fine.excess.max() == pytest.approx(0, abs=1e-5 * limit.bound)

    highest = 1.0 * (fine.excess == fine.excess.max())
    expected = slope(lambda transmit: np.sum(highest * limit.rows(Sent(transmit), 64, 0.01).excess), w, direction)
    assert np.vdot(fine.backward(highest).transmit, direction).real == pytest.approx(expected, rel=5e-3)


def test_a_start_far_above_a_papr_limit_on_one_antenna_keeps_its_other_antennas():
    (limit,) = link_of(limited("no geometry", "papr")).limits
    w = np.array([[1, 0.3, 0], [1e-6, 1e-6, 1e-6], [0, 1, 0]], complex)  # with PAPRs of 1.55, 3 and 1
    eased = limit.ease(w, Sent, strict=False)
    np.testing.assert_array_equal(eased[[0, 2]], w[[0, 2]])
    assert abs(eased[1]).sum() ** 2 / (abs(eased[1]) ** 2).sum() == pytest.approx(1.5)
