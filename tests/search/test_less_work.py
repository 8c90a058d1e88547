"""The shortcuts for a `Rectenna` give the answers of the long way."""

import re

import numpy as np
import pytest

import cvxwpt as wpt
from cvxwpt.physics.harvesters.rectenna import envelopes_of
from cvxwpt.tuning import notes

BAND = wpt.Band(48, center="915 MHz", bandwidth="10 MHz")
BOARD = wpt.Rectenna(diode="hsms285x", rectifier="doubler", load="30 kohm")


def masked(watts):
    limits = wpt.Limits(tone_power=watts)
    return wpt.Problem(
        wpt.Flat(gain="-30 dB"), band=BAND, harvester=BOARD, input_power=2, transmit_power=1, limits=limits
    )


def test_the_best_tone_under_a_low_mask_is_the_best_at_the_power_that_the_mask_leaves():
    each_tone = BOARD.objective(np.sqrt(2 * 0.005e-3) * np.eye(BAND.tones, dtype=complex), BAND)[0]
    result = wpt.design(masked(0.005), "best-tone")
    assert result.objective_value == pytest.approx(each_tone.max(), rel=1e-5)


def test_a_steady_tone_gets_the_current_and_the_gradient_of_a_nearly_steady_one():
    tone = 0.01j * np.eye(BAND.tones)[7]
    for steady, nearly in zip(BOARD.objective(tone, BAND), BOARD.objective(tone + 1e-16, BAND), strict=True):
        np.testing.assert_allclose(steady, nearly, atol=1e-9 * abs(nearly).max())


def test_the_currents_do_not_depend_on_the_volts_that_were_tried_before():
    random = np.random.default_rng(0)
    received = 1e-3 * random.normal(size=(2, BAND.tones, 2)) @ [1, 1j]
    used, fresh = (envelopes_of(BOARD, received, BAND) for _ in range(2))
    volts = random.uniform(0.2, 0.6, used.amplitudes.shape)
    used.currents(volts)
    for again, first in zip(used.currents(1.02 * volts), fresh.currents(1.02 * volts), strict=True):
        np.testing.assert_allclose(again, first, rtol=1e-12)


def test_a_board_that_suits_its_signal_needs_no_table_to_say_so(monkeypatch):
    monkeypatch.setattr(notes, "sketch_of", lambda *given: pytest.fail("a table was built"))
    assert not wpt.design(masked(0.01), "best-tone").notes


def test_the_gain_of_retuning_is_promised_without_a_table_and_is_kept(monkeypatch):
    problem = masked(1).replace(channel=wpt.Flat(gain="-50 dB"), band=BAND.replace(tones=4))
    with monkeypatch.context() as patched:
        patched.setattr(notes, "sketch_of", lambda *given: pytest.fail("a table was built"))
        result = wpt.design(problem, "uniform")
    (promised,) = re.findall(r"at least (\d+)% more", " ".join(result.notes))
    retuned = wpt.design(problem.replace(harvester=BOARD.replace(tune="match")), "uniform")
    assert 0.995 < retuned.dc_power / result.dc_power / (1 + int(promised) / 100) < 1.05
