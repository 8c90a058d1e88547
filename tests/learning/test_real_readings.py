"""Readings as they really come."""

import numpy as np
import pytest
from links import link, share, taught

import cvxwpt as wpt

TRUTH = link()
BEST = 0.0131  # volts


def test_a_wild_reading_is_singled_out():
    learner = taught(TRUTH, 16)
    taught(TRUTH, 1, lambda volts, random: volts / 2, learner)
    taught(TRUTH, 3, learner=learner)
    assert learner.history.query("kind != 'good'").reading.tolist() == [17]
    assert share(TRUTH, learner) > 0.98


def test_a_lone_answer_is_checked_by_playing_its_probe_again():
    learner = wpt.Learner(TRUTH)
    probes = learner.ask(8)
    learner.tell(probes, [None] * 7 + [BEST])
    np.testing.assert_array_equal(learner.ask(), probes[-1])
    learner.tell(probes[-1], None)
    assert not learner.has_estimate
    assert not np.allclose(learner.ask(), probes[-1])
    learner.tell(probes[[0, 0]], [BEST, 1.02 * BEST])
    assert learner.has_estimate


@pytest.mark.long
def test_a_sensor_that_needs_half_the_best_volts_is_found_and_kept_awake():
    learner = taught(TRUTH, 32, lambda volts, random: volts if volts > BEST / 2 else None)
    assert 0 < (learner.history.kind == "silent").sum() < 12
    assert share(TRUTH, learner) > 0.97


@pytest.mark.long
@pytest.mark.parametrize(
    "spoil",
    [
        lambda volts, random: round(12 * volts / BEST) * BEST / 12,
        lambda volts, random: None if random.random() < 0.3 else volts,
        lambda volts, random: min(volts, 0.3 * BEST * (1 + 0.01 * random.normal())),
    ],
    ids=["steps", "asleep at random", "clipped"],
)
def test_poor_readings_still_teach(spoil):
    learner = taught(TRUTH, 40, spoil)
    assert share(TRUTH, learner) > 0.97
    assert (learner.history.kind == "wild").sum() <= 1


@pytest.mark.long
def test_wrong_guesses_are_corrected():
    band = wpt.Band(4, center="915 MHz", bandwidth="15 MHz")  # on which this draw's own spread is about 70 ns
    truth, guess = link(1, band=band), wpt.Learner(link(1, gain="-76 dB", band=band), delay_spread="20 ns", noise=0.01)
    learner = taught(truth, 48, learner=guess, noise=0.04)
    beliefs = learner._log.fits[0][0].state.beliefs
    assert 0.025 < beliefs.noise < 0.06
    assert 40e-9 < beliefs.spread < 250e-9
    assert share(truth, learner) > 0.95


@pytest.mark.long
def test_a_drifting_link_is_followed():
    learner = wpt.Learner(TRUTH)
    for turn in np.linspace(0, 1.5, 64):  # radians, between two channels of a radio
        now = TRUTH.replace(channel=TRUTH.channel * np.exp([[0], [1j * turn]]))
        taught(now, 1, learner=learner)
    assert share(now, learner) > 0.93
    assert wpt.evaluate(now, wpt.design(TRUTH, "model-i")).dc_power < 0.5 * wpt.design(now, "model-i").dc_power
    assert "drift" in repr(learner)


@pytest.mark.long
def test_a_sensor_that_is_moved_is_learnt_anew():
    learner, moved = taught(TRUTH, 32), link(seed=9)
    assert taught(moved, 4, learner=learner).expected_share == 0
    assert share(moved, taught(moved, 24, learner=learner)) > 0.97
    assert (learner.history.kind[:32] == "unused").all()


@pytest.mark.parametrize(
    "spoil", [lambda volts, random: BEST * random.random(), lambda volts, random: BEST], ids=["random", "stuck"]
)
def test_it_warns_when_no_channel_explains_the_readings(spoil):
    learner = taught(TRUTH, 24, spoil)
    with pytest.warns(wpt.DesignWarning, match="No channel explains"):
        assert "No channel explains" in " ".join(learner.result().notes)
    assert learner.expected_share == 0
