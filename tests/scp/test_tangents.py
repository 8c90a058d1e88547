import oracle
import pytest

import cvxwpt as wpt
from cvxwpt.problem.limits.papr import Papr


def test_a_papr_limit_takes_fewer_solves_with_its_tangent_ahead_of_the_iterate(monkeypatch):
    problem = oracle.multipath(2, 8, seed=3, budgets=(1, 1), limits=wpt.Limits(papr=1.5))
    problem = problem.replace(channel=20 * problem.channel)
    ahead, add_term = wpt.design(problem, "model-i", search=False), Papr.add_term
    monkeypatch.setattr(Papr, "add_term", lambda *given: add_term(*given[:2], given[2]._replace(ahead=None)))
    plain = wpt.design(problem, "model-i", search=False)
    assert (ahead.status, ahead.feasible, ahead.z_dc) == ("converged", True, pytest.approx(plain.z_dc, rel=1e-5))
    assert len(ahead.history) < 0.85 * len(plain.history)
