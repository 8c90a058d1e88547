"""The soak run's own check must pass a true result and catch a false one."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks import audit, random_problems
from oracle import multipath

import cvxwpt as wpt


@pytest.fixture(scope="module", params=["model-i", "model-ii"])
def design(request):
    parts = {"objective": "min", "amplifier": wpt.Saleh(1, 3), "harvester": wpt.Diode()}
    problem = multipath(tones=4, receivers=2, budgets=(1, 1), **parts)
    problem = problem.replace(channel=10 * problem.channel)  # strong enough that several tones pay
    return random_problems.Case(problem, request.param, {}), wpt.design(problem, request.param)


def test_a_true_result_has_no_fault(design):
    assert audit.faults(*design) == []


@pytest.mark.parametrize("name", ["z_dc", "objective_value", "input_power", "transmit_power", "dc_voltage", "dc_power"])
def test_a_false_figure_is_found(design, name):
    case, result = design
    false = replace(result, figures=result.figures | {name: result.figures[name] * 1.0001})
    assert audit.faults(case, false) == [f"{name} is off by 0.0001"]


@pytest.mark.parametrize("name", ["input_weights", "transmit_weights"])
def test_false_weights_are_found(design, name):
    case, result = design
    assert audit.faults(case, replace(result, **{name: 0.99 * getattr(result, name)}))


def test_each_broken_budget_and_limit_is_found(design):
    case, result = design
    watts, share = abs(result.transmit_weights) ** 2 / 2, 1 - 1e-4
    level = abs(np.fft.ifft(result.transmit_weights, 4096)) ** 2
    tight = {"antenna_power": watts.sum(1), "tone_power": watts.sum(0), "papr": level.max(1) / level.mean(1)}
    problem = case.problem.replace(
        input_power=share * result.input_power,
        transmit_power=share * result.transmit_power,
        limits=wpt.Limits(**{name: share * values.max() for name, values in tight.items()}),
    )
    names = ["input_power", "transmit_power", *(f"limits.{name}" for name in tight)]
    assert audit.faults(case._replace(problem=problem), result) == [f"{name} is exceeded by 0.0001" for name in names]


def test_the_eirp_of_a_steered_array_is_found_between_the_directions_tried():
    positions, problem = np.random.default_rng(0).uniform(-0.05, 0.05, (5, 3)), multipath(antennas=5, tones=3)
    phases = np.outer(positions @ [0.6, 0.48, 0.64], 2 * np.pi * problem.band.frequencies / 299_792_458)
    case = random_problems.Case(problem, "model-ii", {}, positions, antenna_gain=2)
    assert audit.eirp(case, np.exp(-1j * phases)) == pytest.approx(2 * 3 * 5**2 / 2, rel=1e-6)


def test_a_flat_top_that_antennas_can_share_in_many_ways_ends_within_its_papr_limit():
    # A flat channel, on which every subproblem has a whole face of optima.
    case = random_problems.draw(328937045, plain=True)
    results = [wpt.design(case.problem, case.method, max_iterations=60, seed=seed) for seed in range(4)]
    for result in results:
        assert (result.status, audit.faults(case, result)) == ("converged", [])
    # About one seed in three ends on another optimum, 0.4% lower.
    assert max(result.objective_value for result in results) == pytest.approx(1.11998e-5, rel=1e-4)


def test_a_papr_limit_is_searched_as_well_on_a_waveform_that_a_supply_keeps_weak():
    # It sends a tenth of its input budget. Other optima are 4 to 10% lower.
    case = random_problems.draw(62463412)
    assert wpt.design(case.problem, case.method).objective_value == pytest.approx(1.50725e-6, rel=1e-4)


def test_a_supply_limit_may_leave_a_signal_very_little_beside_the_idle_power():
    # Class A, with 0.4 mW of 33 W left for the input.
    case = random_problems.draw(62463413)
    result = wpt.design(case.problem, case.method)
    assert (result.status, audit.faults(case, result)) == ("converged", [])


@pytest.mark.long
def test_tuning_takes_a_proposal_that_passes_saturation():
    case = random_problems.draw(40345)
    with np.errstate(invalid="raise"):
        result = wpt.design(case.problem, case.method, initial=1e3 * case.problem.channel.conj().reshape(2, 8))
    assert (result.status, audit.faults(case, result)) == ("converged", [])


@pytest.mark.long
def test_a_store_whose_match_is_detuned_by_its_own_voltage_gives_finite_scores():
    # On the way to one tone's open-circuit voltage, the current rises with it.
    case = random_problems.draw(294442694, plain=True)
    with np.errstate(divide="raise", invalid="raise"):
        result = wpt.design(case.problem, case.method, **case.options)
    assert (result.status, audit.faults(case, result)) == ("converged", [])


@pytest.mark.long
def test_a_small_rectenna_design_does_not_depend_on_the_seed():
    # 2 × 8 on a flat channel, with other optima 1.4 to 2% below the best.
    case = random_problems.draw(452462026, plain=True)
    values = [wpt.design(case.problem, case.method, seed=seed).objective_value for seed in range(5)]
    assert min(values) > 0.999 * max(values)
