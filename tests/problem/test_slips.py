"""Slips get a warning that names the key, and a refusal's advice does not lead to another slip."""

from pathlib import Path

import pytest

import cvxwpt as wpt

SENSOR = (Path(__file__).parents[1] / "samples/problems-2/sensor.toml").read_text(encoding="utf-8")
LINK = SENSOR[: SENSOR.index("[harvester]")].replace('"3 m"', '"30 m"')


def loaded(folder, old, new, text=LINK):
    assert old in text
    (folder / "a.toml").write_text(text.replace(old, new), encoding="utf-8")
    return wpt.load(folder / "a.toml")


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ('center = "915 MHz"', "", "band.center"),
        ('p1db = "33 dBm"', "", "amplifier.p1db"),
        ('gain = "30 dB"', "", "amplifier.gain"),
        ('p1db = "33 dBm"', 'p1db = "4 dBm"', 'amplifier.p1db.*"33 dBm"'),
        ("[limits]", '[limits]\nleakage = "30 dB"', 'limits.leakage.*"-30 dB"'),
        ("[channel]", '[channel]\ngain = "3 dB"', 'channel.gain.*"-3 dB"'),
    ],
)
def test_a_slip_in_a_file_is_named(tmp_path, old, new, key):
    with pytest.warns(wpt.DesignWarning, match=key):
        assert wpt.design(loaded(tmp_path, old, new), "uniform").z_dc > 0


def test_a_circuit_needs_its_carrier_and_the_papers_diode_does_not():
    problem = wpt.Problem(wpt.Flat(gain="-50 dB"), input_power=1, transmit_power=1)
    wpt.design(problem, "uniform")
    with pytest.warns(wpt.DesignWarning, match="band.center"):
        result = wpt.design(problem.replace(harvester=wpt.Rectenna(), band=problem.band.replace(tones=1)), "uniform")
    with pytest.warns(wpt.DesignWarning, match="band.center"):
        wpt.evaluate(result.problem, result)
    with pytest.warns(wpt.DesignWarning, match="band.center"):
        wpt.study(result.problem, {}, methods="uniform", progress=False)


@pytest.mark.parametrize(("given", "missing"), [({"gain": "30 dB"}, "p1db"), ({"p1db": "33 dBm"}, "gain")])
def test_half_a_data_sheet_is_named(given, missing):
    problem = wpt.Problem([1e-3], wpt.Rapp(**given).replace(smoothness=2), input_power=1, transmit_power=1)
    with pytest.warns(wpt.DesignWarning, match=f"amplifier.{missing}"):
        wpt.design(problem, "uniform")


@pytest.mark.parametrize("number", [36, 36.0, 29.5])
def test_a_bare_level_is_named_once(number, tmp_path):
    with pytest.warns(wpt.DesignWarning, match="limits.eirp"):
        limits = wpt.Limits(eirp=number)
    with pytest.warns(wpt.DesignWarning, match="amplifier.p1db"):
        rapp = wpt.Rapp(gain=30, p1db=number)
    parts = {"amplifier": rapp.replace(smoothness=2), "limits": limits.replace(papr=9)}
    result = wpt.design(wpt.Problem([1e-3], input_power=1, transmit_power=1, **parts), "uniform")
    result.save(tmp_path / "a.json")
    assert wpt.load_result(tmp_path / "a.json").problem.limits.eirp == number
    assert wpt.Limits(eirp="36 W").replace(papr=9).eirp == 36


def test_a_channel_that_loses_its_geometry_is_named_and_the_cure_works(tmp_path):
    problem = loaded(tmp_path, "", "")
    with pytest.warns(wpt.DesignWarning, match='antenna_gain="2 dBi"'):
        problem.replace(channel=problem.channel)
    cured = problem.replace(channel=problem.channel, limits=problem.limits.replace(antenna_gain="2 dBi"))
    assert wpt.evaluate(problem, wpt.design(cured, "uniform-matched")).feasible


def test_that_cure_does_not_count_a_feed_twice(tmp_path):
    problem = loaded(tmp_path, "", "").replace(feed_loss="1.5 dB")
    with pytest.warns(wpt.DesignWarning, match='antenna_gain="2 dBi"'):
        problem.replace(channel=problem.channel)


def test_a_design_on_an_estimate_keeps_the_true_eirp(tmp_path):
    study = wpt.study(loaded(tmp_path, "", ""), {}, methods="uniform-matched", estimate_error="-20 dB", progress=False)
    assert study.table.feasible.all()


@pytest.mark.parametrize(
    ("old", "new", "cure", "wrong"),
    [
        ("[channel]", '[channel]\nspacing = "0.5 lambda"', "wavelength", "0.5 m"),
        ('"100 kohm"', '"18 uA"', "volts over its amperes", "18 ohm"),
        ('"3 m"', '"3 MHz"', "one of frequency", '"3 m"'),
        ('p1db = "33 dBm"', 'Psat = "35 dBm"', 'did you mean "saturation"', 'mean "p1db"'),
    ],
)
def test_advice_does_not_keep_a_number_of_another_kind(tmp_path, old, new, cure, wrong):
    with pytest.raises(wpt.ProblemError, match=cure) as error:
        loaded(tmp_path, old, new, SENSOR)
    assert wrong not in str(error.value)


def test_a_band_in_bare_megahertz_is_blamed():
    with pytest.raises(wpt.ProblemError, match=r"band.center.*915 MHz"):
        wpt.Problem(
            wpt.LineOfSight(distance=3), band=wpt.Band(8, center=915, bandwidth=10), input_power=1, transmit_power=1
        )
