import oracle
import pytest

import cvxwpt as wpt
from cvxwpt.search import offspring


@pytest.fixture
def waves(monkeypatch):
    bred, breed = [], offspring.of
    monkeypatch.setattr(offspring, "of", lambda *given: bred.append(given) or breed(*given))
    return bred


def test_one_wave_is_enough_where_it_finds_no_rival(waves):
    problem = oracle.multipath(4, 32, budgets=(0.1, 0.1))  # far below saturation, so good optima are few
    assert offspring.effort(problem, False).patience > 1
    assert wpt.design(problem, "model-i").status == "converged"
    assert len(waves) == 1


def test_the_waves_go_on_where_good_optima_crowd(waves):
    problem = oracle.multipath(4, 32, budgets=(10, 10))
    assert wpt.design(problem, "model-ii").status == "converged"
    assert len(waves) > offspring.effort(problem, False).patience


@pytest.mark.parametrize("method", ["model-i", "model-ii"])
def test_the_search_leaves_a_mask_no_slack_for_the_first_solve_to_collect(method):
    problem = oracle.multipath(2, 16, budgets=(3, 3), limits=wpt.Limits(tone_power=1.5 * 3 / 16))
    result = wpt.design(problem, method)
    oracle.verified(result)
    assert result.sensitivity.binds["tone_power"]
    assert (result.status, len(result.history)) == ("converged", 1)
