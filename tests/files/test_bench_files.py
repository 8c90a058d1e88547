"""Files that were once misread or refused, with their right results, and other spellings of the same layouts."""

import math
import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import cvxwpt as wpt
from cvxwpt.files.probe_tables import read_probes
from cvxwpt.files.rectennas.readings import read_readings

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="bench.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return saved


@pytest.fixture
def load(tmp_path):
    """The sample problem of that name, with `line` in place of that key under [channel]."""

    def load(name, line=""):
        for path in SAMPLES.glob(f"{name}.*"):
            shutil.copy(path, tmp_path)
        text = re.sub(rf"(?m)^{line.partition(' ')[0]} = .*", "", (SAMPLES / f"{name}.toml").read_text())
        (tmp_path / "edited.toml").write_text(text.replace("[channel]\n", f"[channel]\n{line}\n"))
        return wpt.load(tmp_path / "edited.toml")

    return load


@pytest.mark.parametrize(
    ("name", "line", "links", "first", "microamperes"),
    [
        ("delays_dropped", "", (2, 3), 6.087e-4 + 4.362e-4j, 5.015),
        ("receivers_as_antennas", "", (3, 1), None, 2.033),
        ("time_axis", "packet = 0", (1, 1), -7.243e-4 - 1.685e-3j, 0.588),
        ("carrier_ignored", "", (1, 2), 3.879e-4 + 5.139e-4j, 1.097),
        ("junk_beside_spike", "exclude = [32, 33]", (1, 1), None, 0.455),
        ("axes_advice", "", (2, 3), -1.199e-3 - 7.37e-4j, 1.257),
        ("path_powers", "", (1, 1), -5.516e-4 - 1.409e-3j, 0.574),
        ("citi_swept", "sweep = 1", (1, 1), 3.619e-3 - 1.703e-3j, None),
        ("citi_swept", 'sweep = "dist=2"', (1, 1), 1.8097e-3 - 8.516e-4j, None),
        ("ltspice", "", (1, 1), 3.619e-3 - 1.703e-3j, None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*puts the carrier's phase")
def test_the_right_channel(load, name, line, links, first, microamperes):
    problem = load(name, line)
    assert (problem.receivers, problem.antennas) == links
    assert first is None or problem.channel.flat[0] == pytest.approx(first, rel=4e-4)
    assert microamperes is None or 1e6 * wpt.design(problem, "no-hpa").z_dc == pytest.approx(microamperes, abs=5e-4)


def test_what_is_doubtful_in_a_channel_is_named(load):
    with pytest.raises(wpt.ProblemError, match="3 packets or snapshots"):
        load("time_axis")
    with pytest.raises(wpt.ProblemError, match=r"2 sweeps(?s:.*)2: DIST=2"):
        load("citi_swept")
    with pytest.raises(wpt.ProblemError, match='"S11" is a reflection'):
        wpt.read_channel(SAMPLES / "two_row_heading.xlsx")
    with pytest.warns(wpt.DesignWarning, match="may be decibels"):
        load("small_decibels")
    for line in "exclude = []", "exclude = [33]":
        with pytest.warns(wpt.DesignWarning, match=r"exclude = \[32, 33\]"):
            load("junk_beside_spike", line)


def test_a_resonance_and_noise_are_no_spikes(tmp_path):
    k, rng = np.arange(64), np.random.default_rng(0)
    for h in [
        *(1 + 1 / (1 + 1j * (k - 30) / width) for width in (1.5, 3, 8)),
        *(1 + rng.normal(0, 0.08, (50, 64)) + 0.1j),
    ]:
        np.save(tmp_path / "h.npy", 0.01 * h)
        assert_allclose(wpt.read_channel(tmp_path / "h.npy").values.ravel(), 0.01 * h)  # a warning would be an error


def test_padding_is_no_path_and_a_comment_no_keyword():
    assert wpt.read_channel(SAMPLES / "path_powers.mat").gains.shape == (1, 1, 5)
    channel = wpt.read_channel(SAMPLES / "citi_comment.cti")
    assert (channel.frequencies.tolist(), channel.responses.ravel().tolist()) == ([1e9, 2e9, 3e9], [0.1] * 3)


LINK = "{0}1e9,-10,0,-20,90\n2e9,-11,1,-40,180\n"
CHANNELS = {
    "upper row": (LINK.format(",S11,,S21,\nFreq (Hz),dB,deg,dB,deg\n"), {}),
    "upper row repeated": (LINK.format("Trace,S11,S11,S21,S21\nFreq (Hz),dB,deg,dB,deg\n"), {}),
    "over the last": (LINK.format(",,S11,,S21\nFreq (Hz),dB,deg,dB,deg\n"), {}),
    "lower row": (LINK.format("Freq (Hz),S11,,S21,\n,dB,deg,dB,deg\n"), {}),
    "three rows": (LINK.format("Room A\n,S(1;1),,S(2;1),\nFreq,Mag,Phase,Mag,Phase\nHz,dB,deg,dB,deg\n"), {}),
    "named groups": (LINK.format(",door,,window,\nFreq (Hz),dB,deg,dB,deg\n"), {"trace": "window"}),
    "a title in the middle": (",Bench,Tuesday\nFreq (Hz),Gain (dB),Phase (deg)\n1e9,-20,90\n2e9,-40,180\n", {}),
    "cartesian": ("Freq.\tV(rx)\n1e9\t0.0e+00,1.0e-01\n2e9\t-1.0e-02,0.0e+00\n", {"frequency_unit": "Hz"}),
    "stepped": (
        "Freq.\tV(rx)\nStep Information: R=1K  (Run: 1/2)\n1e9\t(0dB,0°)\n2e9\t(0dB,0°)\n"
        "Step Information: R=2K  (Run: 2/2)\n1e9\t(-20dB,90°)\n2e9\t(-40dB,180°)\n",
        {"frequency_unit": "Hz", "trace": "R=2K"},
    ),
    "swept": ("d (m),f_hz,re,im\n1,1e9,1,0\n,2e9,1,0\n2,1e9,0,0.1\n,2e9,-0.01,0\n", {"sweep": "d=2"}),
    "antenna once": ("antenna,f_hz,re,im\n1,1e9,0,0.1\n,2e9,-0.01,0\n", {}),
    "shorter": ("f_hz,a re,a im,f_hz,b re,b im\n1,1,1,1e9,0,0.1\n2,1,1,2e9,-0.01,0\n3,1,1,,,\n", {"trace": "b"}),
    "offsets": ("Frequency offset (GHz),re,im,Centre frequency (GHz)\n-0.5,0,0.1,1.5\n0.5,-0.01,0,\n", {}),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_other_spellings_of_a_channel(saved, name):
    channel = wpt.read_channel(saved(CHANNELS[name][0]), **CHANNELS[name][1])
    assert_allclose([channel.frequencies, channel.responses.ravel()], [[1e9, 2e9], [0.1j, -0.01]], atol=1e-15)


@pytest.mark.parametrize("top", [",S11,\n", "S11\n", ",s_11,s_11\n", "Parameter,S22\n", ",Return loss\n"])
def test_a_reflection_above_the_heading_is_refused(saved, top):
    with pytest.raises(wpt.ProblemError, match="is a reflection"):
        wpt.read_channel(saved(f"{top}Freq (Hz),dB,deg\n1e9,-10,0\n2e9,-11,1\n"))


def test_a_reflection_in_a_comment_is_told(saved):
    with pytest.warns(wpt.DesignWarning, match="S11, which is a reflection"):
        wpt.read_channel(saved("! Measurement: S11\nFreq (Hz),dB,deg\n1e9,-10,0\n2e9,-11,1\n"))


@pytest.mark.parametrize("name", ["bench.xls", "bench.ods"])
def test_the_other_workbooks(name):
    channel = wpt.read_channel(SAMPLES / name)
    assert channel == wpt.Measured([2400e6, 2401e6, 2402e6], [0.01 - 0.02j, 0.03 + 0.04j, -0.05 + 1.234j])
    assert channel.summary.startswith("S21 in")


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("matlab_objects.mat", {}, (28, 33, 2)),
        ("setting_once.xlsx", {}, (28, 33, 2)),
        ("column_per_frequency.xlsx", {"sweep": "frequency=915 MHz"}, (25, 30, 3)),
    ],
)
def test_the_right_amplifier(name, keys, expected):
    rapp = wpt.fit_amplifier(SAMPLES / name, **keys).amplifier
    found = 20 * np.log10(rapp.gain), 10 * np.log10(rapp.saturation**2 / 2e-3), rapp.smoothness
    assert found == pytest.approx(expected, abs=0.01)


WIDE = "{0}-10,9,10\n0,19,20\n10,27,28\n"
SWEEPS = {
    "in headings": WIDE.format("Pin (dBm),Pout 868 MHz (dBm),Pout 0.915 GHz (dBm)\n"),
    "underscores": WIDE.format("pin_dbm,pout_868MHz_dbm,pout_915MHz_dbm\n"),
    "upper row": WIDE.format(",868 MHz,915 MHz\nPin (dBm),Pout (dBm),Pout (dBm)\n"),
    "lower row": WIDE.format("Pin (dBm),Pout (dBm),\n,868 MHz,915 MHz\n"),
    "merged above": WIDE.format(",Pout (dBm),\nPin (dBm),868 MHz,915 MHz\n"),
    "merged cells": "Freq (MHz),Pin (dBm),Pout (dBm)\n868,-10,9\n,0,19\n,10,27\n915,-10,10\n,0,20\n,10,28\n",
    "side by side": "f_MHz,pin_dbm,pout_dbm,f_MHz,pin_dbm,pout_dbm\n"
    "868,-9,9,915,-10,10\n,1,19,,0,20\n,11,27,,10,28\n,12,28,,,\n",
}


@pytest.mark.parametrize("name", SWEEPS)
def test_other_spellings_of_a_sweeps_frequency(saved, name):
    table = wpt.read_amplifier(saved(SWEEPS[name]), sweep="frequency=915 MHz")
    assert_allclose(
        10 * np.log10(np.square([table.inputs, table.outputs]) / 2e-3), [[-10, 0, 10], [10, 20, 28]], atol=1e-9
    )


def test_what_is_left_out_is_named(saved):
    fit = wpt.fit_amplifier(saved("pin_dbm,pout_dbm,Idd (A)\n-30,0,1\n-20,10,1\n-5,24,1\n0,26,1\n"), "table")
    assert '# Left out: "Idd (A)"' in fit.to_toml()
    assert '(left out: "S11 dB", "S11 deg")' in wpt.read_channel(saved(CHANNELS["upper row"][0])).summary


def readings(path, **keys):
    return read_readings(path, **{"frequency": "915 MHz"} | keys)


def test_the_right_readings(saved):
    assert readings(SAMPLES / "percent_cells.xlsx").volts[0] == pytest.approx(33.7e-3, abs=5e-5)
    assert_allclose(readings(SAMPLES / "unknown_unit.csv").load, 1e6)
    assert_allclose(readings(SAMPLES / "zero_load.csv").load, np.repeat([3e3, 10e3], 6), rtol=1e-3)
    wide = readings(SAMPLES / "wide_loads.csv")
    assert_allclose(wide.load, np.repeat([2.2e3, 10e3, 47e3], 6))
    assert (wide.watts[7], wide.volts[7]) == pytest.approx((10**-5.1, 0.12))
    short = readings(SAMPLES / "short_column.csv", columns=["", "", "pin_dbm", "efficiency_pct"], load="10 kohm")
    assert (short.volts.size, short.volts[-1]) == (8, pytest.approx(math.sqrt(0.511 * 10**-3.6 * 1e4)))
    tabs = saved((SAMPLES / "short_column.csv").read_text().replace(",", "\t"))
    assert_allclose(readings(tabs, columns=["", "", "pin_dbm", "efficiency_pct"], load=1e4).volts, short.volts)
    loads = readings(SAMPLES / "one_power.txt", columns=["load_ohm", "vout_v"], rf_power="-10 dBm")
    assert_allclose([loads.watts, loads.load], [[1e-4] * 8, 1e3 * 2 ** np.arange(8)])


def test_an_overflowed_row_is_named_and_left_out(shared):
    path = shared / "data/rectennas/sms7630_2450MHz_overflow.csv"
    with pytest.warns(wpt.DesignWarning, match="left out, on line 12"):
        assert read_readings(path).volts.size == 10
    assert read_readings(path, skip_lines=12).volts.size == 10


STRAY = "Pin (dBm),Vout (V),Load (ohm)\n" + "".join(f"{-k},{0.3 + 65 * (k == 3)},1e4\n" for k in range(9))


def test_an_impossible_row_is_named_and_skipped_in_its_own_file_alone(saved):
    with pytest.raises(wpt.ProblemError, match=r'line 5: this is more DC.*skip_lines = "bench.csv:5"'):
        readings(saved(STRAY))
    assert_allclose(readings(saved(STRAY), skip_lines=["bench.csv:5", "other.csv:2"]).volts, [0.3] * 8)
    with pytest.raises(wpt.ProblemError, match="no reading on line 50"):
        readings(saved(STRAY), skip_lines=50)


COLUMNS = "{0}-20,0.05,0.2\n-10,0.2,0.9\n"
READINGS = {
    "plain": "Pin (dBm),Vout (V),R (ohm)\n-20,0.05,2200\n-10,0.2,2200\n-20,0.2,1e6\n-10,0.9,1e6\n",
    "units row": "Pin,Vout,Load\ndBm,mV,kohm\n-20,50,2.2\n-10,200,2.2\n-20,200,1000\n-10,900,1000\n",
    "spelt out": "Pin [dBm],Vout in millivolts,Load (kilo ohms)\n-20,50,2.2\n-10,200,2.2\n-20,200,1e3\n-10,900,1e3\n",
    "in cells": "Pin (dBm),Vout,Load\n-20,50 mV,2k2\n-10,200 mV,2.2 kΩ\n-20,200 mV,1Meg\n-10,900 mV,1M\n",
    "load once": "Load (MOhm),Pin (dBm),Vout (V)\n0.0022,-20,0.05\n,-10,0.2\n1,-20,0.2\n,-10,0.9\n",
    "wide": COLUMNS.format("Pin (dBm),Vout (V) RL=2.2 kΩ,Vout (V) RL=1 MΩ\n"),
    "underscores": COLUMNS.format("pin_dbm,vout_2k2_v,vout_1meg_v\n"),
    "upper row": COLUMNS.format("Load,2200 ohm,1 Mohm\nPin (dBm),Vout (V),Vout (V)\n"),
    "lower row": COLUMNS.format("Pin (dBm),Vout (V),\n,2.2k,1M\n"),
    "merged above": COLUMNS.format(",Vout (V),\nPin (dBm),2.2k,1M\n"),
    "pairs": "2.2k,,1M,\nPin (dBm),Vout (V),Pin (dBm),Vout (V)\n-20,0.05,-20,0.2\n-10,0.2,-10,0.9\n",
    "by power": "Load (kohm),Vout at -20 dBm (V),Vout at -10 dBm (V)\n2.2,0.05,0.2\n1000,0.2,0.9\n",
    "with a title": "Z0,50 ohm\n" + COLUMNS.format("Pin (dBm),Vout 2.2k (V),Vout 1M (V)\n"),
    "two frequencies": "Pin (dBm),V 915MHz 2k2,V 868MHz 2k2,V 915MHz 1M\n-20,0.05,0.01,0.2\n-10,0.2,0.01,0.9\n",
    "gaps": "Pin (dBm),Vout 2.2k (V),Vout 1M (V),Vout 5k (V)\n-20,0.05,0.2,\n-15,,-,\n-10,0.2,0.9,\n",
}


@pytest.mark.parametrize("name", READINGS)
def test_other_spellings_of_readings(saved, name):
    watts, volts, ohms, _ = readings(saved(READINGS[name]))
    expected = [[1e-5, 1e-5, 1e-4, 1e-4], [0.05, 0.2, 0.2, 0.9], [2200, 1e6, 2200, 1e6]]
    assert_allclose(np.array([watts, volts, ohms])[:, np.lexsort([ohms, watts])], expected)


def test_a_lone_number_among_arrays_is_a_setting(tmp_path):
    savemat(tmp_path / "a.mat", {"pin_dbm": [-20, -10], "vout_v": [0.1, 0.5], "load_kohm": 10, "freq_MHz": 868})
    found = read_readings(tmp_path / "a.mat")
    assert (*found.load, found.hertz) == pytest.approx((1e4, 1e4, 868e6))


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Pin (dBm),Vout (V),Load (kohm)\n-20,0.1,10\n-20,0.3,{word}\n"
            for word in ("open", "Open circuit", "inf", "∞")
        ),
        "Pin (dBm),Vout 10k (V),Vout open (V)\n-20,0.1,0.3\n",
        "Pin (dBm),Vout (V),Iout (uA)\n-20,0.1,10\n-20,0.3,0\n",
    ],
)
def test_an_unloaded_reading_has_an_infinite_load(saved, text):
    assert_allclose(readings(saved(text))[1:3], [[0.1, 0.3], [1e4, np.inf]])


def test_a_file_of_unloaded_readings_is_stated_by_its_key(saved):
    assert readings(saved("Pin (dBm),Vout (V)\n-20,0.3\n"), load="open").load.tolist() == [math.inf]


@pytest.mark.long
def test_a_fit_takes_unloaded_readings(saved):
    band = wpt.Band(1, 915e6)
    tones = {dbm: np.full(1, (2e-3 * 10 ** (dbm / 10)) ** 0.5, complex) for dbm in (-25, -20, -15)}
    board = wpt.Rectenna(load=1e4).tuned(band)
    rows = [
        f"{dbm},{board.replace(load=ohms).output(tone, band)[0]},{name}"
        for name, ohms in (("3k", 3e3), ("10k", 1e4), ("open", 1e9))
        for dbm, tone in tones.items()
    ]
    fit = wpt.fit_rectenna(saved("\n".join(["Pin (dBm),Vout (V),Load", *rows])), frequency=915e6, match="highpass")
    assert fit.readings.volts.size == 9
    assert fit.rms_error < 0.01


@pytest.mark.parametrize(("shown", "value"), [("0%", 0.4), ("0.0 %", 0.4), ('0"%"', 40), (r"0\%", 40), ("0.00", 40)])
@pytest.mark.parametrize("heading", ["Efficiency (%)", "Efficiency"])
def test_a_cell_is_read_as_it_is_shown(tmp_path, heading, shown, value):
    book = openpyxl.Workbook()
    for row in ["Pin (dBm)", heading, "Load (kohm)"], [-10, value, 10], [-30, value / 100, 10]:
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = shown
    book.save(tmp_path / "a.xlsx")
    assert_allclose(readings(tmp_path / "a.xlsx").volts ** 2, [0.4, 4e-5])


def test_percents_in_other_files(saved):
    assert_allclose(readings(SAMPLES / "bench.ods").volts ** 2, [0.02, 0.4])
    assert_allclose(readings(saved("Pin (dBm),PCE,R\n-20,0.5%,1e4\n")).volts ** 2, 5e-4)
    with pytest.raises(wpt.ProblemError, match=r"below 1%.*save it as \.xlsx"):
        readings(SAMPLES / "bench.xls")
    with pytest.warns(wpt.DesignWarning, match="below 1%"):
        readings(saved("Pin (dBm),Efficiency (%),R\n-20,0.2,1e4\n"))


@pytest.mark.parametrize(
    ("read", "heading"),
    [
        *(
            (readings, f"Pin (dBm),Vout (V),{load}")
            for load in ("Load (kilos)", "load_kom", "R / Tohm", "R (x1000 ohm)")
        ),
        *((readings, f"Pin (dBm),{figure},R (ohm)") for figure in ("Vout (LSB)", "Current (fA)", "Efficiency (dB)")),
        (wpt.read_amplifier, "Vin (Vpp),Vout (Vpp),n"),
        (wpt.read_amplifier, "Pin (dBuV),Pout (dBuV),n"),
        (wpt.read_channel, "f (THz),re,im"),
        (wpt.read_channel, "f (10^9 Hz),re,im"),
        (wpt.read_channel, "f (Hz),mag (mU),deg"),
        (wpt.read_channel, "f (Hz),mag,phase (turns)"),
        (wpt.read_channel, "delay (samples),re,im"),
    ],
)
def test_an_unknown_unit_is_never_taken_for_one(saved, read, heading):
    with pytest.raises(wpt.ProblemError, match=r"unit|convert") as refusal:
        read(saved(f"{heading}\n1e-5,0.1,1000\n2e-5,0.2,1000\n"))
    assert " = " not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Pin (dBm),Vout A (V),Vout B (V)\n-20,0.1,0.2\n", "same figure"),
        ("Pin (dBm),Eff (%),Pin (dBm),Eff (%)\n-20,10,-21,20\n-10,20,-11,30\n", "same figure"),
        ("Pin (dBm),Vout (V),R (ohm)\n-20,0.1,1e4\n-19,0.1,\n-18,0.1,2e4\n", "line 3.*empty"),
        ("Load (ohm),Vout (V)\n1e3,0.1\n2e3,0.2\n", "rf_power"),
        ("Pin (dBm),Vout (V)\n-20,100\n-10,500\n", "check the units"),
    ],
)
def test_readings_that_say_too_little_are_refused(saved, text, message):
    with pytest.raises(wpt.ProblemError, match=message):
        readings(saved(text), load="10 kohm")


@pytest.mark.parametrize(("lines", "loads"), [(5, [1e3] * 3 + [1e4] * 2), ([2, 5], [1e3] * 2 + [1e4] * 2)])
def test_a_skipped_line_still_states_the_load_of_those_below_it(saved, lines, loads):
    text = "load_ohm,pin_dbm,vout_v\n1000,-10,0.1\n,-5,0.2\n,0,0.4\n10000,-10,9\n,-5,0.4\n,0,0.8\n"
    assert_allclose(readings(saved(text), skip_lines=lines).load, loads)


def test_the_unit_in_a_cell_outranks_that_in_its_heading(saved):
    channel = wpt.read_channel(saved("Freq (MHz),mag,phase (rad)\n2.4 GHz,1,90 deg\n2.5 GHz,1,90 deg\n"))
    assert_allclose(channel.frequencies, [2.4e9, 2.5e9])
    assert_allclose(channel.responses.ravel(), [1j, 1j])
    amplifier = wpt.read_amplifier(saved("Pin (W),Pout (dBm)\n20 mW,0 dBW\n80 mW,3 dBW\n"))
    assert_allclose(amplifier.inputs**2 / 2, [0.02, 0.08])
    assert_allclose(amplifier.outputs**2 / 2, [1, 10**0.3])


@pytest.mark.parametrize(
    ("read", "heading", "message"),
    [
        (readings, "RF level (mV),Vout (V),R (ohm)", "RF power, but is in mV"),
        (readings, "Pin (dBm),DC level (mV),R (ohm)", "DC power, but is in mV"),
        *(
            (wpt.read_channel, f"f (GHz),{name},deg", "neither an amplitude")
            for name in ("|S21|^2", "mag²", "abs_squared")
        ),
        (wpt.read_amplifier, "Pin (dBm),Gain (dB),AM/PM (deg/dB)", "is a slope"),
    ],
)
def test_another_quantity_is_not_taken_for_the_usual_one(saved, read, heading, message):
    with pytest.raises(wpt.ProblemError, match=message):
        read(saved(f"{heading}\n1,0.1,1000\n2,0.2,1000\n"))


def test_the_paths_of_two_sweeps_are_not_joined_when_one_is_asked_for(saved):
    with pytest.raises(wpt.ProblemError, match="`sweep` does not choose among paths"):
        wpt.read_channel(saved("distance,delay_ns,re,im\n1,10,0.1,0.1\n2,13,0.01,0.01\n"), sweep="distance=2")


@pytest.mark.parametrize(
    ("heading", "cell", "volts"),
    [
        ("voltage (microvolts)", "300", 3e-4),
        ("volts (nV)", "300", 3e-7),
        ("volts", "300 µV", 3e-4),
        ("voltage", "3", 3),
    ],
)
def test_a_probes_volts_have_the_prefix_that_is_written(saved, heading, cell, volts):
    assert_allclose(read_probes(saved(f"probe,{heading}\n1,{cell}\n"), 1)[0].volts, [volts])


def test_a_citifile_with_its_frequencies_in_segments(saved):
    head = "CITIFILE A.01.00\nVAR FREQ MAG 3\nDATA S[2,1] RI\nSEG_LIST_BEGIN\nSEG 1e9 2e9 3\nSEG_LIST_END\n"
    channel = wpt.read_channel(saved(head + "BEGIN\n0.1,0.2\n0.3,0.4\n0.5,0.6\nEND\n", "link.cti"))
    assert_allclose(channel.frequencies, [1e9, 1.5e9, 2e9])
    assert_allclose(channel.responses.ravel(), [0.1 + 0.2j, 0.3 + 0.4j, 0.5 + 0.6j])


def test_a_sweep_of_complex_gains(saved):
    amplifier = wpt.read_amplifier(saved("Pin (dBm),S21 re,S21 im\n-10,10,0\n0,8,6\n10,3,4\n"))
    assert_allclose(amplifier.outputs / amplifier.inputs, [10, 10, 5])
    assert_allclose(amplifier.phases, np.angle([10, 8 + 6j, 3 + 4j]))


def test_captures_that_are_not_aligned_are_refused_with_their_lag(tmp_path):
    x = np.random.default_rng(0).normal(size=(256, 2)) @ [1, 1j]
    np.savez(tmp_path / "captures.npz", input=x, output=np.roll(10 * x, 3))
    with pytest.raises(wpt.ProblemError, match="comes 3 samples after"):
        wpt.read_amplifier(tmp_path / "captures.npz")
