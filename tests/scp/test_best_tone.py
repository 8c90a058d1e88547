"""The best steady tone is a fair baseline: no tone beats it, and no model ends below it."""

import numpy as np
import pytest
from oracle import flat, multipath, verified, z_dc
from scipy.optimize import minimize

import cvxwpt as wpt
from cvxwpt.search.chains import ForwardChain
from cvxwpt.search.tones import tone_ceiling


def by_slsqp(problem, most):
    """The best of every tone, from several starts each, with each antenna's volts at most `most`."""
    rapp, random, best = problem.amplifier, np.random.default_rng(0), 0.0
    combine = np.min if problem.objective == "min" else np.sum

    def slack(x):
        squares = x[::2] ** 2 + x[1::2] ** 2
        kept = np.maximum(1 - (squares / rapp.saturation**2) ** rapp.smoothness, 1e-9) ** (1 / rapp.smoothness)
        powers = [
            np.sum(squares / kept) / (2 * rapp.gain**2 * problem.input_power),
            squares.sum() / 2 / problem.transmit_power,
        ]
        return 1 - np.array([*powers, *(squares / most**2)])

    for tone in np.eye(problem.tones).repeat(3, axis=0):

        def cost(x, tone=tone):
            return -np.log(combine(z_dc(problem, x.copy().view(complex)[:, None] * tone)))

        found = minimize(
            cost,
            0.3 * random.standard_normal(2 * problem.antennas),
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack},
        )
        best = max(best, np.exp(-found.fun) * (slack(found.x).min() > -1e-6))
    return best


@pytest.mark.parametrize(("receivers", "objective"), [(1, "sum"), (3, "sum"), (2, "min")])
def test_no_tone_beats_it(receivers, objective):
    limits = wpt.Limits(antenna_power=1.2)
    problem = multipath(3, 4, 5, receivers, (3.5, 3), objective=objective, limits=limits)
    result = wpt.design(problem, "best-tone")
    assert np.count_nonzero((abs(verified(result)) > 1e-9).any(0)) == 1
    assert result.z_dc == pytest.approx(by_slsqp(problem, np.sqrt(2.4)), rel=3e-4)


def test_it_avoids_a_tone_that_a_mask_silences():
    problem = multipath(2, 4, limits=wpt.Limits(tone_power=[0, 0.5, 0, 2]))
    watts = (abs(wpt.design(problem, "best-tone").transmit_weights) ** 2).sum(0) / 2
    np.testing.assert_allclose(watts, [0, 0, 0, 2], atol=1e-4)


@pytest.mark.parametrize("method", ["model-i", "model-ii"])
def test_a_model_falls_back_on_it_when_the_search_misses(method, monkeypatch):
    problem = multipath(1, 8, seed=2, budgets=(0.01, 0.01))
    weakest = np.eye(8)[abs(problem.channel).argmin()] + 0j
    monkeypatch.setattr("cvxwpt.scp.run.search", lambda *arguments: [0.1 * weakest[None, None]])
    assert wpt.design(problem, method).z_dc >= wpt.design(problem, "best-tone").z_dc * (1 - 1e-6)


def test_only_a_search_can_say_that_a_multisine_does_not_pay():
    stuck = wpt.design(flat(), "model-i", search=False, initial=np.eye(8)[3])
    assert "local optimum" in stuck.notes[0]
    assert "does not pay" not in " ".join(stuck.notes)


def test_a_comparison_shows_its_gains_over_it_unasked():
    problem = multipath(2, 4, budgets=(10, 10))
    table, tone = wpt.compare(problem, ["model-i", "single-tone"]), wpt.design(problem, "best-tone")
    np.testing.assert_allclose(table.gain_over_best_tone, table.z_dc / tone.z_dc - 1)
    assert table.gain_over[0] == "single-tone"
    assert "over best-tone" in repr(table)
    assert wpt.compare(problem, ["single-tone", "best-tone"]).gain_over[0] == "best-tone"


@pytest.mark.parametrize("amplifier", [wpt.Linear(), wpt.Rapp(saturation=1), wpt.Saleh(1, 1)])
@pytest.mark.parametrize("budgets", [(0.01, 10), (0.5, 10), (10, 0.1), (10, 10)])
def test_no_tone_passes_the_ceiling_by_which_its_race_is_skipped(amplifier, budgets):
    problem = multipath(2, 4, amplifier=amplifier, budgets=budgets)
    best = wpt.design(problem, "best-tone").objective_value
    assert best * (1 - 1e-9) <= tone_ceiling(ForwardChain(problem)) < 2.5 * best


def test_no_solve_is_spent_on_a_tone_that_another_beats(monkeypatch):
    problem = multipath(1, 8, seed=2, budgets=(1e-4, 1e-4))
    weakest = np.eye(8)[abs(problem.channel).argmin()] + 0j
    monkeypatch.setattr("cvxwpt.scp.run.search", lambda *arguments: [0.01 * weakest[None, None]])
    assert len(wpt.design(problem, "model-i").history) == 1
