"""The greatest distance, the least power, and targets that cannot be met."""

from pathlib import Path

import numpy as np
import pytest

import cvxwpt as wpt

SENSOR = Path(__file__).parents[1] / "samples/problems-2/sensor.toml"
LINK = wpt.Problem(wpt.LineOfSight(distance=3), wpt.Linear(), band=wpt.Band(1, 915e6), input_power=1, transmit_power=1)
AT_ONE_METRE = (299_792_458 / 915e6 / (4 * np.pi)) ** 2


@pytest.mark.parametrize(
    ("key", "value"), [("channel.distance", np.sqrt(AT_ONE_METRE / 1e-5)), ("power", 9e-5 / AT_ONE_METRE)]
)
def test_known_answers_are_found_on_the_safe_side(key, value):
    found, result = wpt.solve_for(LINK, key, "single-tone", received_power="10 uW")
    assert found == pytest.approx(value, rel=1e-3)
    assert 1e-5 <= result.received_power < 1.003e-5


def test_the_smallest_amplifier():
    problem = LINK.replace(amplifier=wpt.Rapp(smoothness=1))
    saturation, _ = wpt.solve_for(problem, "amplifier.saturation", "single-tone", transmit_power="0.5 W")
    assert saturation == pytest.approx(np.sqrt(2), rel=2e-3)


@pytest.mark.long
def test_a_target_above_breakdown_gives_the_most_and_the_reason():
    with pytest.raises(wpt.ProblemError, match=r"The most is .*V.*breakdown"):
        wpt.solve_for(LINK.replace(harvester=wpt.Rectenna()), "channel.distance", "single-tone", dc_voltage="3 V")


def test_a_second_crossing_is_told():
    problem = LINK.replace(harvester=wpt.Rectenna().tuned(LINK.band))
    efficiency = wpt.design(problem, "single-tone").rf_to_dc_efficiency
    with pytest.warns(wpt.DesignWarning, match="also crosses"):
        wpt.solve_for(problem, "channel.distance", "single-tone", rf_to_dc_efficiency=0.7 * efficiency)


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        ("channel.distanse", {"dc_voltage": 1}, "channel.distance"),
        ("channel.distance", {}, "target"),
        ("channel.distance", {"dc_voltage": 1, "z_dc": 1}, "give one figure"),
        ("channel.distance", {"dc_voltage": 1, "between": (5, 2)}, "between"),
        ("channel.model", {"dc_voltage": 1}, "channel.model"),
    ],
)
def test_bad_questions_are_refused(key, given, message):
    with pytest.raises(wpt.ProblemError, match=message):
        wpt.solve_for(LINK, key, "single-tone", **given)


@pytest.mark.long
def test_the_command_finds_the_sensors_range_in_a_dozen_designs(run, tmp_path):
    code, out, err = run("solve", SENSOR, "--out", "far.json")
    assert code == 0
    assert out.startswith("channel.distance = ")
    assert 1 < err.count("design ") <= 12
    result = wpt.load_result(tmp_path / "far.json")
    channel = result.problem.channel_model
    farther = result.problem.replace(channel=channel.replace(distance=1.005 * channel.distance))
    assert result.dc_voltage >= 1.8 > wpt.design(farther).dc_voltage


def test_the_command_takes_a_target_of_zero(run):
    asked = "solve", SENSOR.with_name("flat.toml"), "--for", "power", "--method", "single-tone", "--target"
    assert "say what to find" in run(*asked, "obo_db=")[2]
    assert "design 1: power" in run(*asked, "obo_db=0")[2]
