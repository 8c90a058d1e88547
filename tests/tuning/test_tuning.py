"""The board is chosen with the waveform, everywhere that a problem goes."""

import numpy as np
import pytest
from oracle import needs_ngspice, reference, reference_problem, simulate, verified

import cvxwpt as wpt

DOUBLER = {"diode": "hsms285x", "rectifier": "doubler"}


def link(dbm, tones=4, **board):
    return wpt.Problem(
        wpt.Flat(gain=f"{dbm - 30} dB"),
        wpt.Rapp(10, 5, 2),
        band=wpt.Band(tones, center="915 MHz", bandwidth="5 MHz"),
        harvester=wpt.Rectenna(**board),
        input_power=0.02,
        transmit_power=1,
    )


@pytest.fixture(scope="module")
def tuned():
    lines = []
    return wpt.design(link(-20, match_quality=20, tune=["match", "load"]), "model-i", progress=lines.append), lines


def test_the_result_holds_the_board_to_build(tuned, tmp_path):
    result, lines = tuned
    board = result.problem.harvester
    verified(result)
    assert (result.status, board.tune) == ("converged", ())
    assert len(result.history) > 0
    assert {"one tone", "peaks"} == {line.split("for ")[1].split(" gives")[0] for line in lines}
    assert f"{1e9 * board.match_inductance:.2f} nH" in repr(result)
    result.save(tmp_path / "a.json")
    assert wpt.load_result(tmp_path / "a.json").problem == result.problem


def test_no_nearby_board_is_better_and_the_note_gives_the_loss(tuned):
    result, board = tuned[0], tuned[0].problem.harvester

    def share(**factors):
        parts = {name: factor * getattr(board, name) for name, factor in factors.items()}
        return wpt.evaluate(result.problem.replace(harvester=board.replace(**parts)), result).dc_power / result.dc_power

    assert max(share(load=0.8), share(load=1.25), share(match_inductance=0.8, match_capacitance=1.28)) < 1
    worst = min(share(match_inductance=each, match_capacitance=each, load=each) for each in (0.98, 1.02))
    (note,) = (note for note in result.notes if "2% off" in note)
    assert float(note.split("loses ")[1].split("%")[0]) == pytest.approx(100 * (1 - worst), abs=0.15)


def test_a_given_waveform_gets_its_best_board(tuned):
    result = tuned[0]
    again = wpt.evaluate(link(-20, match_quality=20, tune=["match", "load"]), result)
    assert again.dc_power == pytest.approx(result.dc_power, rel=2e-3)
    assert "another problem" not in " ".join(again.notes)


def test_the_load_alone_is_tuned_on_the_match_that_is_there():
    built = wpt.Rectenna().tuned(link(-20).band)
    problem = link(-20).replace(harvester=built.replace(tune="load"))
    result = wpt.design(problem, "uniform")
    scan = [
        wpt.evaluate(problem.replace(harvester=built.replace(load=each)), result) for each in np.geomspace(1e3, 1e5, 30)
    ]
    assert result.problem.harvester.match_inductance == built.match_inductance
    assert 1 <= result.dc_power / max(each.dc_power for each in scan) < 1.003


def test_a_tuned_board_starts_from_an_empty_capacitor():
    result = wpt.design(link(-13.7, tones=1, **DOUBLER, store_voltage=1.8, tune="match"), "best-tone")
    board = result.problem.harvester
    for volts in np.linspace(0.1, 1.8, 18):
        assert wpt.evaluate(result.problem.replace(harvester=board.replace(store_voltage=volts)), result).dc_power > 0


def test_a_note_says_what_retuning_would_gain():
    result = wpt.design(link(-8, tones=1, load="100 kohm", **DOUBLER), "best-tone")
    retuned = wpt.design(link(-8, tones=1, load="100 kohm", **DOUBLER, tune="match"), "best-tone")
    assert f"{retuned.dc_power / result.dc_power - 1:.0%} more power" in result.notes[-1]
    assert 'tune="match"' in result.notes[-1]
    assert not wpt.design(retuned.problem, "best-tone").notes


def test_a_current_of_zero_has_no_worth():
    with pytest.warns(wpt.DesignWarning, match="dB are missing"):
        result = wpt.design(link(-25, store_voltage=0.9), "model-i")
    assert "per dB" not in repr(result)
    assert not (result.sensitivity.percent_per_db > 0).any()


def test_a_managers_worth_of_a_decibel_counts_its_own_draw():
    problem = link(-20, tones=2, manager={"start_power": 0, "start_voltage": 0.1})
    result, more = (wpt.design(problem.replace(transmit_power=watts), "model-i") for watts in (1, 10**0.002))
    worth = result.sensitivity.gain_per_db["transmit_power"]
    assert worth == pytest.approx((more.objective_value - result.objective_value) / 0.02, rel=0.02)


def test_stopping_while_tuning_gives_the_best_board_so_far():
    def stop(line):
        raise KeyboardInterrupt

    with pytest.warns(wpt.DesignWarning, match="interrupted"):
        result = wpt.design(link(-20, tune="match"), "model-i", progress=stop)
    assert result.feasible
    assert result.problem.harvester.tune == ()


@pytest.mark.long
def test_receivers_share_one_board_in_a_study(tmp_path):
    channel = wpt.Multipath(antennas=2, receivers=2, seed=1, gain="-48 dB")
    problem = link(-20, tune=["match", "load"]).replace(channel=channel, objective="min")
    study = wpt.study(problem, {}, methods=["best-tone", "model-ii"], out=tmp_path / "study", progress=False)
    table = wpt.load_study(tmp_path / "study").table
    assert table.least_dc_power[1] >= table.least_dc_power[0] * (1 - 1e-3)
    np.testing.assert_allclose(table.dc_voltage_1**2 / table.load, table.dc_power_1)
    np.testing.assert_allclose(table.dc_power_0 + table.dc_power_1, table.dc_power)
    assert study.plot(x="dc_power_0", y="dc_power_1").axes[0].get_xlabel() == "DC power of receiver 0 (µW)"


@pytest.mark.long
def test_cvxpy_alone_tunes_too():
    problem = link(-18, **DOUBLER, load="600 kohm", tune="match")
    alone, searched = (wpt.design(problem, "model-ii", search=each, progress=False) for each in (False, True))
    assert alone.dc_power == pytest.approx(searched.dc_power, rel=0.01)


@pytest.mark.long
@needs_ngspice
@pytest.mark.parametrize("index", range(6))
def test_the_reference_boards_are_reached_in_ngspice(shared, tmp_path, index):
    case = reference(shared, "tuned")[index]
    board = wpt.Rectenna(**case["circuit"], tune=case["tune"])
    problem = reference_problem(case).replace(band=wpt.Band(8, case["first_tone"]), harvester=board)
    results = {method: wpt.design(problem, method, progress=False) for method in ("best-tone", "model-i")}
    assert results["model-i"].dc_power >= results["best-tone"].dc_power * (1 - 1e-5)
    for method, result in results.items():
        found = simulate(result, tmp_path)
        assert found["vdc"] * found["idc"] >= 0.98 * case["best"][method]["dc_power"]
