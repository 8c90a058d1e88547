"""The rectenna's circuit against ngspice's volts, its physics, and designs for it."""

import tomllib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import complex_array, needs_ngspice, reference, reference_problem, simulate, verified

import cvxwpt as wpt

BAND = wpt.Band(8, "910 MHz")
TUNED = wpt.Rectenna(match_inductance="68.6 nH", match_capacitance="0.324 pF", match_frequency="915 MHz")
LIGHT = TUNED.replace(match_inductance="26 nH", match_capacitance="1.16 pF")
RECTENNAS = [
    TUNED,
    LIGHT.replace(load=50),
    LIGHT.replace(load=1e5, smoothing=1e-10),
    TUNED.replace(rectifier="doubler"),
]


def link(harvester, gain="-50 dB", **changes):
    problem = wpt.Problem(wpt.Flat(gain=gain), band=BAND, harvester=harvester, input_power=2, transmit_power=1)
    return problem.replace(**changes)


def random_tones(seed, dbm):
    y = np.random.default_rng(seed).standard_normal((8, 2)) @ [1, 1j]
    return y * np.sqrt(2e-3 * 10 ** (dbm / 10)) / np.linalg.norm(y)


@pytest.mark.parametrize(("rectenna", "volts"), [(TUNED, 0.196), (LIGHT, 0.093)], ids=["tuned", "light"])
def test_one_tone_gives_ngspices_volts(rectenna, volts):
    tone = np.sqrt(2e-5) * np.eye(8, dtype=complex)[0]
    assert rectenna.output(tone, BAND)[0] == pytest.approx(volts, rel=0.01)


@pytest.mark.long
def test_every_reference_row_is_within_three_percent_of_ngspice(shared):
    cases = reference(shared, "rectenna")
    assert len(cases["volts"]) == 75
    for row in cases["volts"]:
        rectenna, band = wpt.Rectenna(**cases["circuits"][row["circuit"]]), wpt.Band(8, row["first_tone"])
        volts = rectenna.output(complex_array(row["received"]), band)[0]
        assert volts == pytest.approx(row["dc_voltage"], rel=0.03), row


@pytest.mark.long
@needs_ngspice
@pytest.mark.parametrize("method", ["model-i", "model-ii"])
@pytest.mark.parametrize("index", range(10))
def test_designs_reach_the_best_known_volts_in_ngspice(shared, tmp_path, index, method):
    cases = reference(shared, "rectenna")
    case = cases["designs"][index]
    problem = reference_problem(case)
    harvester = wpt.Rectenna(**cases["circuits"][case["circuit"]])
    result = wpt.design(problem.replace(band=wpt.Band(problem.tones, case["first_tone"]), harvester=harvester), method)
    verified(result)
    assert result.status == "converged"
    assert simulate(result, tmp_path)["vdc"] >= 0.99 * case["best"][method]


@given(st.sampled_from(RECTENNAS), st.integers(0, 999), st.floats(-50, 20))
def test_dc_never_exceeds_the_rf(rectenna, seed, dbm):
    volts, amperes = rectenna.output(random_tones(seed, dbm), BAND)
    assert 0 < volts * amperes < 1e-3 * 10 ** (dbm / 10)


@given(st.sampled_from([*RECTENNAS, TUNED.replace(store_voltage=0.3)]), st.integers(0, 999), st.floats(-30, 5))
def test_gradients_match_finite_differences(rectenna, seed, dbm):
    y, step = random_tones(seed, dbm), 1e-4 * random_tones(seed + 1, dbm)
    value, gradient = rectenna.score(y, BAND)
    change = (rectenna.score(y + step, BAND)[0] - rectenna.score(y - step, BAND)[0]) / 2
    assert np.vdot(gradient, step).real == pytest.approx(change, rel=2e-3, abs=1e-8 * value)


@settings(max_examples=6)
@given(st.sampled_from(RECTENNAS), st.integers(0, 99), st.integers(-60, -35), st.sampled_from(["model-i", "model-ii"]))
def test_no_design_is_below_a_feasible_single_tone(rectenna, seed, gain, method):
    problem = link(rectenna, channel=wpt.Multipath(seed=seed, gain=f"{gain} dB"))
    result = wpt.design(problem, method)
    verified(result)
    for tone in np.sqrt(2) * np.eye(8):
        assert result.dc_voltage >= wpt.evaluate(problem, tone).dc_voltage * (1 - 1e-5)


def test_a_multisine_pays_behind_a_light_match_and_one_tone_behind_a_tuned_one():
    results = {each: wpt.design(link(each), "model-i") for each in (TUNED, LIGHT)}
    assert "a multisine does not pay here" in " ".join(results[TUNED].notes)
    assert "does not pay" not in " ".join(results[LIGHT].notes)
    light = results[LIGHT]
    assert light.dc_voltage > 1.15 * wpt.design(link(LIGHT), "single-tone").dc_voltage
    assert light.dc_power == pytest.approx(light.dc_voltage**2 / 1e4)
    assert light.received_power == pytest.approx(1e-5 * light.transmit_power)
    assert light.efficiency == pytest.approx(light.dc_power / (light.dc_supply + light.input_power))


@pytest.mark.long
def test_a_match_that_is_left_out_is_tuned_for_one_tone():
    band, tone = wpt.Band(1, "915 MHz"), np.full(1, np.sqrt(2e-5), complex)
    best = wpt.Rectenna().tuned(band)
    for name in "match_inductance", "match_capacitance":
        for factor in 0.97, 1.03:
            detuned = best.replace(**{name: factor * getattr(best, name)})
            assert detuned.output(tone, band)[0] < best.output(tone, band)[0]


@pytest.mark.parametrize("search", [True, False])
def test_a_store_out_of_reach_is_explained_and_still_approached(search):
    problem = link(LIGHT.replace(store_voltage="0.8 V"))
    with pytest.warns(wpt.DesignWarning, match="too weak to reach the store"):
        result = wpt.design(problem, "model-i", search=search)
    assert result.history.predicted.min() > 1e-9  # the subproblems see a slope, where the current itself has none
    assert result.dc_power == 0
    unloaded = problem.replace(harvester=LIGHT.replace(load=1e9))
    assert wpt.evaluate(unloaded, result).dc_voltage > 1.3 * wpt.design(unloaded, "single-tone").dc_voltage


def test_breakdown_and_a_wide_band_are_reported():
    strong = wpt.design(link(TUNED, "-20 dB"), "single-tone")
    assert "in breakdown" in " ".join(strong.notes)
    assert strong.dc_voltage < 1.1
    with pytest.warns(wpt.DesignWarning, match="too wide"):
        wpt.design(link(TUNED, band=wpt.Band(8, center="915 MHz", bandwidth="120 MHz")), "uniform")


def test_a_saved_design_keeps_its_rectenna(tmp_path):
    result = wpt.design(link(TUNED.replace(rectifier="doubler")), "uniform")
    result.save(tmp_path / "a.json")
    loaded = wpt.load_result(tmp_path / "a.json")
    assert loaded.problem == result.problem
    assert wpt.evaluate(loaded.problem, loaded).dc_voltage == pytest.approx(result.dc_voltage)


@pytest.mark.parametrize(
    ("keys", "culprit"),
    [
        ({"diode": "1n4148"}, "harvester.diode"),
        ({"load": "1 kohm", "store_voltage": "0.5 V"}, "store_voltage"),
        ({"store_voltage": "3 V"}, "more than breakdown allows"),
        ({"loss": "-1 dB"}, "harvester.loss"),
        ({"smoothing": "1 nH"}, "harvester.smoothing"),
        ({"breakdown_voltage": "2 mV"}, "harvester.breakdown_voltage"),
    ],
)
def test_bad_values_are_named(keys, culprit):
    with pytest.raises(wpt.ProblemError, match=culprit):
        wpt.Rectenna(**keys)


@pytest.mark.long
def test_half_the_levels_of_a_measured_board_predict_the_others(shared, tmp_path):
    board = np.genfromtxt(shared / "data/rectennas/sms7630_doubler_912MHz.csv", delimiter=",", names=True)
    used = np.isin(board["level_dbm"], np.unique(board["level_dbm"])[::2])
    np.savetxt(tmp_path / "half.csv", board[used], delimiter=",", header=",".join(board.dtype.names), comments="")
    fit = wpt.fit_rectenna(tmp_path / "half.csv", rectifier="doubler", diode="sms7630")
    assert fit.rms_error < 0.02
    for row in board[~used][::3]:
        tone = np.full(1, np.sqrt(2e-3 * 10 ** (row["level_dbm"] / 10)), complex)
        volts = fit.harvester.replace(load=row["resistance"]).output(tone, wpt.Band(1, 912.5e6))[0]
        assert volts == pytest.approx(row["buffer_voltage_mv"] / 1e3, rel=0.05)


@pytest.fixture(scope="module")
def bench():
    """The columns of a synthetic bench at one load."""
    dbm = np.arange(-25.0, -4, 2.5)
    watts = 1e-3 * 10 ** (dbm / 10)
    volts, amperes = TUNED.output(np.sqrt(2 * watts)[:, None] + 0j, wpt.Band(1, 915e6))
    return {
        "Pin (dBm)": dbm,
        "Vout (mV)": 1e3 * volts,
        "Load (kohm)": np.full_like(dbm, 10),
        "Current (uA)": 1e6 * amperes,
        "Efficiency (%)": 100 * volts * amperes / watts,
    }


def saved(folder, columns):
    np.savetxt(folder / "bench.csv", np.column_stack([*columns.values()]), delimiter=",", header=",".join(columns))
    return folder / "bench.csv"


@pytest.mark.parametrize("pair", [(1, 2), (1, 3), (2, 3), (1, 4), (2, 4), (3, 4)])
@pytest.mark.long
def test_any_two_dc_figures_will_do(bench, tmp_path, pair):
    path = saved(tmp_path, {name: bench[name] for name in np.array([*bench])[[0, *pair]]})
    held = {"saturation_current": 5e-6, "breakdown_voltage": 2, "loss": 1, "match_quality": 50, "match": "highpass"}
    with pytest.warns(wpt.DesignWarning, match="only one load"):
        fit = wpt.fit_rectenna(path, frequency="915 MHz", match_inductance="68.6 nH", **held)
    np.testing.assert_allclose(fit.readings.volts, bench["Vout (mV)"] / 1e3)
    np.testing.assert_allclose(fit.readings.load, 1e4)
    assert fit.rms_error < 0.005


@pytest.mark.long
def test_the_command_lists_the_frequencies_and_prints_a_table_that_loads(bench, tmp_path, run):
    twice = {name: np.tile(values, 2) for name, values in bench.items()}
    path = saved(tmp_path, twice | {"Frequency (MHz)": np.repeat([868, 915], len(bench["Pin (dBm)"]))})
    code, _, err = run("fit-rectenna", path)
    assert code == 2
    assert "868 MHz" in err
    with warnings.catch_warnings(action="ignore"):
        code, out, _ = run("fit-rectenna", path, "--frequency", "915 MHz", "--match", "highpass", "--plot", "fit.png")
    keys = tomllib.loads(out)["harvester"]
    assert (code, keys.pop("model"), (tmp_path / "fit.png").exists()) == (0, "circuit", True)
    tone = np.full(1, np.sqrt(2e-5), complex)
    assert wpt.Rectenna(**keys).output(tone, wpt.Band(1, 915e6))[0] == pytest.approx(bench["Vout (mV)"][2] / 1e3, 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_tone_is_chosen_over_a_multisine_that_only_equals_it(seed):
    # On a flat channel, a wobble in the tone's phase changes nothing.
    watts = abs(wpt.design(link(TUNED), "model-i", seed=seed).transmit_weights[0]) ** 2
    assert watts.max() > 0.999 * watts.sum()
