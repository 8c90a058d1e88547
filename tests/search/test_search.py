from importlib import import_module
from pathlib import Path

import numpy as np
import oracle
import pytest

import cvxwpt as wpt
from cvxwpt.search import offspring
from cvxwpt.search.chains import ForwardChain, InverseChain
from cvxwpt.search.descent import Descent
from cvxwpt.search.race import search


@pytest.fixture
def waves(monkeypatch):
    bred, breed = [], offspring.of
    monkeypatch.setattr(offspring, "of", lambda *given: bred.append(given) or breed(*given))
    return bred


def test_one_wave_is_enough_where_it_finds_nothing_better(waves):
    problem = oracle.multipath(4, 32, budgets=(0.1, 0.1))  # far below saturation, so good optima are few
    assert wpt.design(problem, "model-i").status == "converged"
    assert len(waves) == 1


def test_the_waves_go_on_under_a_mask_although_the_first_finds_nothing_better(waves):
    problem = oracle.multipath(4, 32, budgets=(0.1, 0.1), limits=wpt.Limits(tone_power=0.05))
    assert wpt.design(problem, "model-i").status == "converged"
    assert len(waves) > 1


def test_the_waves_go_on_where_good_optima_crowd(waves):
    problem = oracle.multipath(4, 32, budgets=(10, 10))
    assert wpt.design(problem, "model-ii").status == "converged"
    assert len(waves) > offspring.effort(problem, False).patience


@pytest.mark.parametrize("kind", [ForwardChain, InverseChain])
def test_the_search_leaves_a_mask_no_slack_for_the_first_solve_to_collect(kind):
    mask = 1.5 * 3 / 16
    problem = oracle.multipath(2, 16, budgets=(3, 3), limits=wpt.Limits(tone_power=mask))
    slacks = []
    for seed in range(5):  # rounding, which differs between processors, stalls about one search in ten
        *_, (w, *_) = search(kind(problem), seed, [], 1)
        sent = wpt.evaluate(problem, w).transmit_weights if kind is ForwardChain else w
        binding = np.sort((abs(sent) ** 2 / 2).sum(0))[-7:]
        slacks.append(abs(binding / mask - 1).max())
    assert np.median(slacks) < 1e-6


@pytest.fixture
def links(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return import_module("benchmarks.links")


@pytest.mark.long
@pytest.mark.parametrize(("link", "volts"), [(101, 2.3325), (103, 2.2750)])
def test_a_rectenna_on_many_tones_gets_a_burst_without_a_twist_in_its_phase(links, link, volts):
    assert wpt.design(links.posed(wpt, "plain", link), "model-i").dc_voltage == pytest.approx(volts, rel=1e-3)


@pytest.mark.long
def test_a_rule_on_power_density_gets_a_chirp_of_the_right_length(links):
    result = wpt.design(links.posed(wpt, "density", 529901), "model-i", tolerance=1e-4)
    assert result.dc_voltage > 0.997 * 2.8586  # the best that is known


def test_a_start_that_stood_still_can_go_on_without_overflow():
    def functions(x, multipliers):
        gradients = np.stack([x, -x, 0 * x], axis=1)
        return np.array([[0.5, -1.0, -1.0]]), gradients, np.zeros((1, 0))

    descent = Descent(np.array([[1.0, 0.0]]), functions)
    descent.radius[0] = 3e-301
    with np.errstate(over="raise"):
        assert np.isfinite(descent.step()).all()
