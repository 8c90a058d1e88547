"""In a race of solvers, what a process does only once is in no row's time."""

from types import SimpleNamespace

from oracle import flat

import cvxwpt as wpt
from cvxwpt.comparisons import comparison
from cvxwpt.convex import solving


def test_nothing_is_compiled_while_a_solver_is_timed(monkeypatch):
    compiled, steps = {}, []
    monkeypatch.setattr(solving, "_SHARED", compiled)
    monkeypatch.setattr(comparison, "time", SimpleNamespace(perf_counter=compiled.__len__))  # a clock that counts them
    table = wpt.compare(flat(0, 3), solvers=["clarabel", "scs"], callback=steps.append)
    assert len(compiled) >= 2
    assert table.total_time.tolist() == [0, 0]
    assert len(steps) == table.solves.sum()


def test_a_method_that_takes_no_solver_has_nothing_to_rehearse():
    table = wpt.compare(flat(0, 3), "codebook", solvers=["clarabel", "scs"], readings=2)
    assert table.status.tolist() == ["converged"] * 2
