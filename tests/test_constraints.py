import cvxpy as cp
import numpy as np
import oracle
import pytest
from oracle import flat, multipath, verified

import cvxwpt as wpt

models = pytest.mark.parametrize("method", ["model-i", "model-ii"])
PROBLEM = multipath(2, 4, budgets=(4, 4))


@models
@pytest.mark.parametrize(
    ("constraint", "excess"),
    [
        (lambda w: cp.abs(w) <= 0.6, lambda w: abs(w).max() - 0.6),
        (lambda w: w[0, 1] == 0.5 + 0.2j, lambda w: abs(w[0, 1] - 0.5 - 0.2j)),
        (lambda w: cp.real(w[1]) >= 0.4, lambda w: 0.4 - w[1].real.min()),
        (lambda w: cp.sum_squares(w[0]) <= 0.5, lambda w: 2 * oracle.watts(w[0]) - 0.5),
    ],
)
def test_own_constraints_hold_on_the_true_chain(method, constraint, excess):
    result = wpt.design(PROBLEM, method, constraints=lambda v: [constraint(v.transmit)])
    assert result.status == "converged"
    assert abs(excess(verified(result))) < 1e-6
    assert result.sensitivity.binds["constraints[0]"]
    assert result.subproblem().solve() == pytest.approx(result.history.value.iloc[-1], rel=1e-6)


@models
def test_a_notch_on_the_best_tone_is_as_good_as_a_dead_tone(method):
    best = abs(wpt.design(PROBLEM, method).transmit_weights).sum(0).argmax()
    open_tones = np.arange(4) != best
    own = wpt.design(PROBLEM, method, constraints=lambda v: [v.transmit[:, best] == 0])
    built_in = wpt.design(PROBLEM.replace(limits=wpt.Limits(tone_power=100.0 * open_tones)), method)
    assert abs(verified(own)[:, best]).max() < 1e-6 > abs(verified(built_in)[:, best]).max()
    assert own.z_dc == pytest.approx(built_in.z_dc, rel=1e-4)
    assert own.z_dc >= 0.99 * wpt.design(PROBLEM.replace(channel=PROBLEM.channel * open_tones), method).z_dc


def test_constraints_on_the_input_with_a_variable_of_ones_own():
    def constraints(v):
        bound = cp.Variable(4)
        return [cp.abs(v.input[0]) <= bound, cp.sum(bound) <= 1]

    result = wpt.design(PROBLEM, "model-i", constraints=constraints)
    verified(result)
    assert abs(result.input_weights[0]).sum() == pytest.approx(1, abs=2e-6)


@models
def test_a_slack_constraint_costs_nothing(method):
    result = wpt.design(PROBLEM, method, constraints=lambda v: [cp.abs(v.transmit) <= 50])
    assert result.z_dc == pytest.approx(wpt.design(PROBLEM, method).z_dc, rel=1e-5)
    assert not result.sensitivity.binds["constraints[0]"]


@pytest.mark.parametrize("method", ["model-i", "model-ii", "ideal"])
@pytest.mark.parametrize(
    ("name", "limit", "measure"),
    [
        ("antenna_power", [1.0, 0.5], lambda w: (abs(w) ** 2).sum(1) / 2),
        ("tone_power", 0.7, lambda w: (abs(w) ** 2).sum(0) / 2),
        ("papr", 1.2, oracle.papr),
        ("papr", 1.0, oracle.papr),
    ],
)
def test_built_in_limits_hold_on_the_true_chain(method, name, limit, measure):
    result = wpt.design(multipath(2, 8, limits=wpt.Limits(**{name: limit})), method)
    assert result.status == "converged"
    assert (measure(verified(result)) / limit).max() == pytest.approx(1, abs=1e-5)


@models
def test_an_early_end_still_keeps_the_limits(method):
    with pytest.warns(wpt.DesignWarning, match="iteration_limit"):
        result = wpt.design(flat(limits=wpt.Limits(0.5, 0.2, 1.5)), method, search=False, max_iterations=1)
    sent = verified(result)
    assert oracle.papr(sent) <= 1.5 * (1 + 1e-5)
    assert abs(sent).max() ** 2 / 2 <= 0.2 * (1 + 1e-5)


def test_a_formula_that_breaks_a_limit_says_so():
    with pytest.warns(wpt.DesignWarning, match="limits.papr"):
        assert not wpt.design(flat(limits=wpt.Limits(papr=2)), "uniform").feasible


@models
@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (lambda v: [cp.abs(v.transmit) <= 9, cp.abs(v.transmit[0, 0]) >= 0.1], r"constraints\[1\].*not convex"),
        (lambda v: [True], r"constraints\[0\]: this bool"),
        (lambda v: None, "returned None"),
        (lambda v: [v.transmit[5, 0] == 0], r"IndexError.*\(2, 4\)"),
        (lambda v: [cp.real(v.transmit) >= 1, cp.real(v.transmit) <= 0], "infeasible"),
        (lambda v: [cp.real(v.transmit[0, 0]) >= 5], "infeasible"),
        (lambda v: [cp.real(v.transmit[0, 0]) >= 2.82], "no waveform"),  # the amplifier cannot give it for 4 W
        (lambda v: [v.transmit == 0], "no waveform"),
    ],
)
def test_refusals(method, constraints, message):
    with pytest.raises(wpt.ProblemError, match=message):
        wpt.design(PROBLEM, method, constraints=constraints)


def test_constraints_need_a_method_that_can_keep_them():
    with pytest.raises(wpt.ProblemError, match="only model-i"):
        wpt.design(PROBLEM, "model-ii", constraints=lambda v: [v.input == 0])
    with pytest.raises(wpt.ProblemError, match="cannot keep them"):
        wpt.design(PROBLEM, "no-hpa", constraints=lambda v: [])
