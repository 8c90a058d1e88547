import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import cvxwpt as wpt
from cvxwpt.errors import of_kind
from cvxwpt.files.rectennas.readings import Readings
from cvxwpt.fits import circuits
from cvxwpt.physics.harvesters.circuit import Balance

ROOT = Path(__file__).parents[2]
TONE = wpt.Band(1, 915e6)
BOARD = wpt.Rectenna(loss="1 dB").tuned(TONE)
# With all but the loss held, a fit takes a moment.
HELD = {name: getattr(BOARD, name) for name in ["match", *circuits.SCHOTTKY.free] if name != "loss"}
LEVELS = np.arange(-30.0, -9, 4)


def readings_of(board, loads, levels=LEVELS):
    watts, load = (each.ravel() for each in np.meshgrid(1e-3 * 10 ** (np.array(levels) / 10), loads))
    readings = Readings(watts, watts, load, 915e6)
    return readings._replace(volts=circuits.load_volts(board, readings)[0])


def saved(path, readings, loads=True):
    columns = [np.full_like(readings.volts, readings.hertz), 10 * np.log10(1e3 * readings.watts), readings.volts]
    header = "frequency_hz,pin_dbm,vout_v" + ",load_ohm" * loads
    np.savetxt(path, np.transpose(columns + [readings.load] * loads), delimiter=",", header=header, comments="")
    return path


def quietly(*arguments, **keys):
    with warnings.catch_warnings(action="ignore"):
        return wpt.fit_rectenna(*arguments, **keys)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    return [saved(folder / f"{load}.csv", readings_of(BOARD, [load])) for load in (3e3, 1e4, 1e5)]


@pytest.fixture(scope="module")
def fit(files):
    return wpt.fit_rectenna(files, **HELD)


def test_several_files_are_one_set_of_readings(fit):
    assert (fit.readings.volts.size, fit.notes, fit.freed) == (18, (), ())
    assert fit.harvester.loss == pytest.approx(BOARD.loss, rel=1e-3)
    assert max(fit.rms_error, fit.rms_power_error, fit.held_power_error, fit.unseen_error) < 1e-3


def test_each_file_may_get_its_own_load(tmp_path, fit):
    paths = [saved(tmp_path / f"{load}.csv", readings_of(BOARD, [load]), loads=False) for load in (3e3, 1e4, 1e5)]
    again = wpt.fit_rectenna(paths, load=["3 kohm", 1e4, "100 kohm"], **HELD)
    np.testing.assert_allclose(again.predicted, fit.predicted)
    with pytest.raises(wpt.ProblemError, match="2 loads for 3 files"):
        wpt.fit_rectenna(paths, load=[1e3, 1e4])


def test_files_at_two_frequencies_are_not_mixed(tmp_path, files):
    other = saved(tmp_path / "other.csv", readings_of(BOARD, [1e4])._replace(hertz=868e6))
    with pytest.raises(wpt.ProblemError, match=r"other\.csv: its readings are at 868 MHz.* at 915 MHz"):
        wpt.fit_rectenna([*files, other])
    with pytest.raises(wpt.ProblemError, match="empty"):
        wpt.fit_rectenna([])


def test_the_errors_in_power_are_those_of_the_designs_own_model():
    readings = readings_of(BOARD, [1e4], [-15.0])
    fit = wpt.RectennaFit(BOARD.replace(loss="2 dB"), readings)
    tone, measured = np.sqrt(2 * readings.watts) + 0j, readings.volts[0] ** 2 / 1e4
    into_load = np.prod(fit.harvester.replace(load=1e4).output(tone, TONE))
    into_store = np.prod(fit.harvester.replace(store_voltage=readings.volts[0]).output(tone, TONE))
    expected = 1 - into_load / measured, 1 - into_store / measured
    assert (fit.rms_power_error, fit.held_power_error) == pytest.approx(expected, rel=0.01)
    assert fit.held_power_error > 1.1 * fit.rms_power_error > 2 * fit.rms_error


def test_the_unseen_error_comes_from_a_fit_without_those_levels(tmp_path):
    readings = readings_of(BOARD, [3e3, 1e5])
    odd = np.isin(readings.watts, np.unique(readings.watts)[1::2])
    readings = readings._replace(volts=readings.volts / np.where(odd, 1.08, 1))
    with pytest.warns(wpt.DesignWarning, match="misses the others by 8.0%"):
        fit = wpt.fit_rectenna(saved(tmp_path / "a.csv", readings), **HELD)
    assert fit.rms_error < 0.045


def test_an_unloaded_reading_is_fitted_printed_and_drawn(monkeypatch):
    readings = readings_of(BOARD, [1e4, np.inf])
    unloaded = BOARD.replace(load=1e8).output(np.sqrt(2 * readings.watts[-2:, None]) + 0j, TONE)[0]
    np.testing.assert_allclose(readings.volts[-2:], unloaded, rtol=5e-3)
    monkeypatch.setattr("cvxwpt.fits.rectenna.read_readings", lambda path, *, load: readings)
    fit = wpt.fit_rectenna("any.csv", **HELD)
    assert max(fit.rms_error, fit.rms_power_error, fit.held_power_error) < 1e-3
    assert "to an open circuit" in str(fit)
    assert len(fit.plot().axes[0].collections[0].get_offsets().compressed()) == 2 * 12


def test_a_trial_circuit_that_does_not_settle_is_stepped_around(files, monkeypatch):
    solve, calls = Balance.solve, []

    def failing(self, amplitudes, near=None):
        calls.append(near is not None)
        if calls[-1] and sum(calls) % 7 == 3:
            raise np.linalg.LinAlgError("Singular matrix")
        return solve(self, amplitudes, near)

    monkeypatch.setattr(Balance, "solve", failing)
    assert quietly(files, **HELD).rms_error < 0.02


@pytest.mark.parametrize(
    ("levels", "volts", "loads", "kinds", "words"),
    [
        ([-20, -15, -10], [0.2, 0.4, 0.7], [1e4, 1e4, 1.2e4], ["one-load"], "only one load"),
        ([-20, -10, -5, 0], [0.3, 1, 1.04, 0.98], [1e6, 1e6, 8e3, 2e3], ["one-voltage"], "one voltage, 1.01 V"),
        ([-20, -10, 0], [0.2, 0.6, 1.2], [2e4, 8e3, 3e3], ["one-voltage"], "no level was measured at two"),
        ([-20, -20.2, -10], [0.3, 0.15, 0.6], [1e5, 8e3, 8e3], [], ""),
    ],
)
def test_readings_along_one_curve_are_named(levels, volts, loads, kinds, words):
    readings = Readings(1e-3 * 10 ** (np.array(levels) / 10), np.array(volts), np.array(loads), 915e6)
    found = of_kind(wpt.RectennaFit(BOARD, readings).notes, "one-load", "one-voltage")
    assert [note.kind for note in found] == kinds and words in "".join(found)


def test_other_values_are_freed_only_where_they_explain_the_readings(tmp_path):
    readings = readings_of(BOARD.replace(ideality=1.6, saturation_current=1e-7), [1e4, 1e6])
    held = HELD | {"saturation_current": 1e-7, "junction_capacitance": BOARD.junction_capacitance}
    with pytest.warns(wpt.DesignWarning, match="fitted too: ideality, series_resistance. "):
        fit = wpt.fit_rectenna(saved(tmp_path / "chip.csv", readings), **held)
    assert fit.harvester.ideality == pytest.approx(1.6, rel=0.02) and "ideality = 1." in str(fit)
    readings = readings_of(BOARD, [1e4, 1e6])
    noisy = readings._replace(volts=readings.volts * (1 + 0.05 * (-1) ** np.arange(12)))
    fit = quietly(saved(tmp_path / "noisy.csv", noisy), **HELD)
    assert fit.rms_error > 0.03 and fit.freed == ()


@pytest.mark.parametrize(
    ("dbm", "keys", "words"),
    [
        (-20, {}, None),
        (-35, {"measured_voltage": None}, "power of -35.0 dBm is below the measured levels, -30.0 dBm to -10"),
        (-11, {}, "peaks of -8.0 dBm are above the measured levels"),
        (-20, {"measured_voltage": ["10 mV", "50 mV"]}, "above the measured voltages, 0.01 to 0.05 V"),
        (-20, {"measured_voltage": ["1 V", "2 V"]}, "below the measured voltages"),
        (-20, {"measured_frequency": "927.5 MHz"}, "from the measured frequency, 927.5 MHz"),
    ],
)
def test_a_design_warns_when_it_leaves_the_readings(fit, tmp_path, dbm, keys, words):
    board, band = fit.harvester.replace(**keys), wpt.Band(2, center=915e6, bandwidth=4e6)
    channel = wpt.Flat(gain=f"{dbm - 30} dB")
    problem = wpt.Problem(channel, band=band, amplifier=wpt.Linear(), harvester=board, input_power=1, transmit_power=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        wpt.design(problem, "scaled-matched").save(tmp_path / "design.json")
    loaded = wpt.load_result(tmp_path / "design.json")
    notes = of_kind(wpt.evaluate(loaded.problem, loaded).notes, "extrapolated")
    assert notes == [str(each.message) for each in caught]
    assert [words in note for note in notes] == [True] * (words is not None)


@pytest.mark.parametrize("value", ["-10 dBm", ["-10 dBm", "-20 dBm"], [1, 2, 3], ["1 V", "2 V"]])
def test_a_bad_range_is_named(value):
    with pytest.raises(wpt.ProblemError, match=r"harvester\.measured_power"):
        wpt.Rectenna(measured_power=value)


def test_the_command_holds_any_key_and_writes_into_a_problem(files, fit, tmp_path, run):
    before = (ROOT / "problems/sensor.toml").read_text(encoding="utf-8")
    (tmp_path / "p.toml").write_text(before, encoding="utf-8")
    settings = [word for name, value in HELD.items() for word in ("--set", f"{name}={value}")]
    code, out, _ = run("fit-rectenna", *files, *settings, "--set", "grading = 0.4", "--into", "p.toml")
    assert code == 0 and tomllib.loads(out)["harvester"]["measured_power"] == ["-30 dBm", "-10 dBm"]
    board = wpt.load(tmp_path / "p.toml").harvester
    assert (board.manager, board.tune, board.diode, board.rectifier) == (wpt.PowerManager(), (), "sms7630", "single")
    assert (board.measured_power, board.measured_frequency) == (pytest.approx((1e-6, 1e-4)), 915e6)
    np.testing.assert_allclose(circuits.load_volts(board, fit.readings)[0], fit.predicted, rtol=1e-5)
    after = (tmp_path / "p.toml").read_text(encoding="utf-8")
    assert [line for line in before.splitlines() if line not in after] == []


MANAGER = wpt.PowerManager(tracking=0.5, efficiency=[(0.3, 0.4), (1, 0.8)], start_power=0)
CARD = '* "5 µA"\n.model D1 D(IS=5u RS=20 N=1.05\n+ CJO=0.14p M=0.4 VJ=0.34 BV=2 IBV=0.1m)'


@pytest.mark.parametrize(
    ("old", "keys", "expected"),
    [
        ('store_voltage = "0.5 V"\nideality = 2', {}, {"store_voltage": 0.5, "ideality": 1.05}),
        ('store_voltage = "0.5 V"', {"load": "47 kohm"}, {"load": 47e3}),
        ('load = "1 kohm"', {"tune": "load"}, {"tune": ("load",)}),
        ('tune = ["match", "load"]\ntemperature = "310 K"', {}, {"tune": ("load",), "temperature": 310}),
        ("[harvester.manager]\ntracking = 0.4", {}, {"manager": wpt.PowerManager(tracking=0.4)}),
        ("[harvester.manager]\ntracking = 0.4", {"manager": MANAGER}, {"manager": MANAGER}),
        ("", {"diode": CARD, "temperature": 301}, {"diode": CARD, "temperature": 301, "load": 1e4}),
        ("", {"rectifier": "doubler", "stages": 2}, {"stages": 2}),
    ],
)
def test_the_files_use_of_the_board_holds_unless_the_fit_was_given_another(files, tmp_path, old, keys, expected):
    text = (ROOT / "problems/flat.toml").read_text(encoding="utf-8").partition("[harvester]")[0]
    (tmp_path / "p.toml").write_text(f'{text}[harvester]\nmodel = "circuit"\n{old}', encoding="utf-8")
    fit = quietly(files[0], **HELD, loss=BOARD.loss, **keys)
    fit.write_into(tmp_path / "p.toml")
    board = wpt.load(tmp_path / "p.toml").harvester
    assert {name: getattr(board, name) for name in expected} == expected
    (tmp_path / "printed.toml").write_text(text + str(fit), encoding="utf-8")
    assert wpt.load(tmp_path / "printed.toml").harvester.load == pytest.approx(fit.harvester.load)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "idealty=1"], 'did you mean "ideality"'),
        (["--set", "ideality"], "not a key with a value"),
        (["--set", "loss=1 V"], "harvester.loss"),
        (["--set", "tune=match"], "so it is not tuned"),
        (["--match", "lowpass", "--set", "match=highpass"], "given twice"),
        (["--into", "absent.toml"], "absent.toml: cannot be read"),
    ],
)
def test_a_slip_on_the_command_line_is_named_before_the_fit(run, options, message):
    code, out, err = run("fit-rectenna", "absent.csv", *options)
    assert (code, out) == (2, "") and message in err


def halves(shared, tmp_path, name):
    """A file with every second level from -25 dBm up, and the readings at the others."""
    board = np.genfromtxt(shared / "data/rectennas" / name, delimiter=",", names=True)
    board = board[board["level_dbm"] >= -25]
    watts, volts = 1e-3 * 10 ** (board["level_dbm"] / 10), board["buffer_voltage_mv"] / 1e3
    readings = Readings(watts, volts, board["resistance"], 1e6 * board["frequency_mhz"][0])
    seen = np.isin(watts, np.unique(watts)[::2])
    return saved(tmp_path / "half.csv", readings.take(seen)), readings.take(~seen)


@pytest.mark.long
def test_half_the_levels_of_a_chip_predict_the_others(shared, tmp_path):
    path, unseen = halves(shared, tmp_path, "nxp_chip_875MHz.csv")
    with pytest.warns(wpt.DesignWarning, match="a Schottky diode does not explain"):
        board = wpt.fit_rectenna(path).harvester
    tones, band = np.sqrt(2 * unseen.watts)[:, None] + 0j, wpt.Band(1, unseen.hertz)
    volts = [board.replace(load=load).output(tone, band)[0] for tone, load in zip(tones, unseen.load, strict=True)]
    assert circuits.rms(volts / unseen.volts) < 0.06


@pytest.mark.long
@pytest.mark.parametrize("name", ["sms7621_2450MHz_held_at_1V.csv", "sms7621_912MHz_held_at_1V.csv"])
def test_a_board_that_was_held_at_one_voltage_fits_with_a_warning(shared, name):
    with pytest.warns(wpt.DesignWarning, match="held at one voltage, 1.04 V, which is as poor as one load"):
        fit = wpt.fit_rectenna(shared / "data/rectennas" / name, rectifier="doubler")
    assert fit.rms_error < 0.015 and fit.freed == ()
