import json
from pathlib import Path

import numpy as np
import pytest
from links import link, share, taught
from oracle import needs_ngspice, simulate

import cvxwpt as wpt
from cvxwpt.learning import learner as module
from cvxwpt.learning import logbook
from cvxwpt.learning.simulated import sensor

SAMPLE = Path(__file__).parents[1] / "samples/learner-1.json"


def test_it_finds_the_channel_but_for_a_common_phase_and_delay(tmp_path):
    truth = link()
    learner = taught(truth, 24, learner=wpt.Learner(truth.replace(channel=wpt.Flat(antennas=2, gain="-50 dB"))))
    found, result = learner.channel, learner.result()
    np.testing.assert_allclose(abs(found), abs(truth.channel), atol=0.05 * abs(truth.channel).max())
    assert abs(np.angle(found[1] / found[0] * truth.channel[0] / truth.channel[1])).max() < 0.15
    assert share(truth, learner) > learner.expected_share - 0.01 > 0.95
    assert result.dc_voltage == pytest.approx(wpt.evaluate(truth, result).dc_voltage, rel=0.03)
    assert (result.method, result.status) == ("model-i", "converged")
    assert "estimated channel" in result.notes[0]
    assert len(learner.plot(tmp_path / "learning.png").axes) == 3


@pytest.mark.long
def test_a_known_feed_is_not_taken_for_a_part_of_the_channel():
    truth = link(feed=np.exp(1j * np.arange(8).reshape(2, 4) ** 2), feed_loss="3 dB")
    learner = taught(truth, 20)
    np.testing.assert_allclose(abs(learner.channel), abs(truth.channel), atol=0.1 * abs(truth.channel).max())
    assert share(truth, learner) > 0.97


def test_it_is_not_sure_of_a_fit_that_no_reading_checks():
    assert taught(link(antennas=4), 9).expected_share < 0.2


def test_there_is_no_estimate_until_the_sensor_answers():
    learner = wpt.Learner(link())
    assert len(learner.plot().axes) == 1
    learner.tell(learner.ask(3), [None, 0, None])
    assert (learner.readings, learner.has_estimate, learner.expected_share) == (3, False, 0)
    assert "no answer" in repr(learner)
    with pytest.raises(wpt.ProblemError, match="no confirmed answer in 3"):
        learner.result()


@pytest.mark.parametrize(
    "limits",
    [
        wpt.Limits(antenna_power=[0.2, 2], tone_power=0.3),
        wpt.Limits(tone_power=[1, 0, 1, 1]),
        wpt.Limits(papr="1.5 dB"),
        wpt.Limits(leakage="-45 dB"),
        wpt.Limits(supply_power="3 W"),
    ],
    ids=["powers", "notch", "papr", "leakage", "supply"],
)
def test_probes_keep_the_limits(limits):
    truth = link(input_power=6, transmit_power=3, limits=limits)
    probes = taught(truth, 1).ask(3)
    assert all(wpt.evaluate(truth, each).feasible for each in probes)
    assert max(wpt.evaluate(truth, each).transmit_power for each in probes) > 0.1


def test_the_eirp_holds_whatever_the_offsets_of_the_radio():
    sight = wpt.LineOfSight(antennas=3, distance="5 m", transmit_gain="6 dBi")
    truth = link(channel=sight, limits=wpt.Limits(eirp="2 W"))
    learner = taught(truth, 4)
    for weights in [*learner.ask(3), learner.result().input_weights]:
        in_phase = abs(wpt.evaluate(truth, weights).transmit_weights).sum(0)
        assert 10**0.6 * (in_phase**2).sum() / 2 < 2.0001


@pytest.mark.parametrize(
    ("weights", "volts", "message"),
    [
        (np.ones((2, 4)), -0.1, "volts: -0.1 must be zero or more"),
        (np.ones((2, 4)), np.inf, "volts: inf is not a finite"),
        (np.ones((2, 4)), np.nan, "None for a silent sensor"),
        (np.ones((2, 4)), [1, 2], "volts: 2 values for 1 receivers"),
        (np.ones((4, 2)), 1, r"weights: shape \(4, 2\)"),
        ([[1, 2], [3]], 1, "weights: expected a rectangular"),
        (np.ones((3, 2, 4)), [1, 2], "3 waveforms"),
        (np.ones((2, 2, 4)), [1, -2], "volts: -2 must"),
    ],
)
def test_a_bad_reading_is_refused_and_changes_nothing(weights, volts, message):
    learner = wpt.Learner(link())
    with pytest.raises(wpt.ProblemError, match=message):
        learner.tell(weights, volts)
    assert learner.readings == 0


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (link(), {"delay_spread": 100}, "delay_spread: 100 s"),
        (link(), {"noise": 3}, "noise: 3 is above"),
        (link(antennas=128), {}, "above the limit of 512"),
        (link(harvester=wpt.Rectenna(tune="match")), {}, "harvester.tune"),
    ],
)
def test_bad_settings_are_refused(problem, settings, message):
    with pytest.raises(wpt.ProblemError, match=message):
        wpt.Learner(problem, **settings)


def test_only_the_latest_readings_are_used_and_their_number_is_limited(monkeypatch, tmp_path):
    monkeypatch.setattr(logbook, "REMEMBERED", 6)
    monkeypatch.setattr(module, "MAX_READINGS", 9)
    learner = taught(link(), 9)
    assert learner.history.kind.tolist() == ["unused"] * 3 + ["good"] * 6
    learner.save(tmp_path / "learner.json")
    np.testing.assert_array_equal(wpt.load_learner(tmp_path / "learner.json").channel, learner.channel)
    with pytest.raises(wpt.ProblemError, match="at most 9"):
        learner.tell(np.ones((2, 4)), 1)


def test_a_run_that_is_killed_goes_on_to_the_same_probes(tmp_path):
    truth, played = link(), []

    def measure(weights):
        if len(played) == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            raise SystemExit
        played.append(weights)
        return wpt.evaluate(truth, weights).dc_voltage

    with pytest.raises(SystemExit):
        wpt.learn(truth, measure, 6, out=tmp_path / "learner.json")
    wpt.learn(truth, measure, 6, out=tmp_path / "learner.json")
    wpt.learn(truth, measure, 6)
    np.testing.assert_array_equal(played[:6], played[6:])
    with pytest.raises(wpt.ProblemError, match=r"noise: .*begun with another"):
        wpt.learn(truth, measure, 6, out=tmp_path / "learner.json", noise=0.02)


def test_a_saved_learner_opens_and_its_fits_follow_from_its_readings(tmp_path):
    saved = json.loads(SAMPLE.read_text())
    (tmp_path / "bare.json").write_text(json.dumps(saved | {"fitted": 0, "fits": [[]]}))
    for path in SAMPLE, tmp_path / "bare.json":
        learner = wpt.load_learner(path)
        assert learner.history.kind.value_counts()["silent"] == 1
        assert share(link(), learner) > 0.97


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 1}, "not a saved learner"),
        ({"format": "cvxwpt-learner/2"}, "upgrade cvxwpt"),
        ({"readings": [{"volts": [1]}]}, "damaged: 'weights' is missing"),
        ({"fitted": 3}, "damaged"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, changes, message):
    (tmp_path / "learner.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | changes))
    with pytest.raises(wpt.ProblemError, match=message):
        wpt.load_learner(tmp_path / "learner.json")


@pytest.mark.long
@pytest.mark.parametrize("objective", ["sum", "min"])
def test_each_receiver_reports_its_own_volts(objective):
    truth = link(receivers=2, objective=objective)
    learner = taught(truth, 24)
    assert learner.channel.shape == (2, 2, 4)
    assert share(truth, learner) > 0.97


def test_a_receiver_that_never_answers_is_left_out_of_a_sum():
    truth = link(receivers=2)
    learner, measure = wpt.Learner(truth), sensor(truth, 0.01, 0)
    probes = learner.ask(3)
    learner.tell(probes, [[measure(each)[0], None] for each in probes])
    with pytest.warns(wpt.DesignWarning, match="Receiver 1 has given no confirmed answer"):
        assert learner.result().z_dc_per_receiver[1] == 0


class Root(wpt.Harvester):
    def current(self, power):
        return 1e-2 * power / np.sqrt(power + 1e-6)


@pytest.mark.long
@pytest.mark.parametrize(
    ("harvester", "gain"),
    [
        (wpt.FourthOrder(), "-56 dB"),
        (Root(), "-56 dB"),
        (wpt.Rectenna(), "-27 dB"),
        (wpt.Rectenna(store_voltage=0.3), "-46 dB"),
        (wpt.Rectenna(manager=wpt.PowerManager()), "-46 dB"),
    ],
    ids=["fourth order", "own", "breakdown", "store", "manager"],
)
@pytest.mark.filterwarnings("ignore:(?!No channel).*:cvxwpt.DesignWarning")
def test_every_harvester_is_learnt_through(harvester, gain):
    truth = link(gain=gain, harvester=harvester)
    assert share(truth, taught(truth, 22)) > 0.95


@pytest.mark.long
@needs_ngspice
def test_the_loop_closes_through_an_exported_file_and_ngspice(tmp_path):
    band = wpt.Band(2, center="205 MHz", bandwidth="4 MHz")
    offsets = 10 ** (-48 / 20) * np.array([[1], [0.8j]]) * np.ones(2)
    truth = link(channel=offsets, band=band, harvester=wpt.Rectenna())

    def measure(weights):
        wpt.export_iq(wpt.evaluate(truth, weights), tmp_path / "probe.ci16")
        return simulate(wpt.evaluate(truth, wpt.read_iq(tmp_path / "probe.ci16")), tmp_path)["vdc"]

    guess = truth.replace(channel=wpt.Flat(antennas=2, gain="-50 dB"))
    found = measure(wpt.learn(guess, measure, 8, delay_spread="10 ns").input_weights)
    assert (found / measure(wpt.design(truth, "model-i").input_weights)) ** 2 > 0.98
    assert (measure(wpt.design(guess, "model-i").input_weights) / found) ** 2 < 0.6
