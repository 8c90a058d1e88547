"""What a study computes: its grid, its draws, its statistics and its picture."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import cvxwpt as wpt
from cvxwpt.api import designer
from cvxwpt.studies.statistics import mean_interval, ratio_interval

PROBLEMS = Path(__file__).parents[2] / "problems"
FADING = wpt.Problem(wpt.Multipath(antennas=2, seed=7, gain="-56 dB"), input_power=1, transmit_power=1)
LINEAR = wpt.Problem(wpt.Flat(gain="-56 dB"), wpt.Linear(), input_power=100, transmit_power=1)


def run(problem, sweep=None, methods="single-tone", **more):
    return wpt.study(problem, sweep, methods=methods, progress=False, **more)


def one_tone(received_watts):
    """z_DC of a single tone, in closed form."""
    return 0.0034 * 50 * received_watts + 1.5 * 0.3829 * 50**2 * received_watts**2


def test_a_grid_has_the_closed_form_in_every_row():
    table = run(LINEAR, {"power.transmit": ["30 dBm", 2], "channel.antennas": np.array([1, 3])}).table
    assert list(table.columns[:5]) == ["method", "realization", "power.transmit", "channel.antennas", "status"]
    assert table["power.transmit"].tolist() == [1, 1, 2, 2]
    assert table["channel.antennas"].tolist() == [1, 3, 1, 3]
    np.testing.assert_allclose(table.z_dc, one_tone(10**-5.6 * np.array([1, 3, 2, 6])), rtol=1e-9)


def test_keys_step_together_and_a_power_follows_another():
    sweep = {
        "band.tones": [2, 4],
        "power.transmit": ["0 dBW", "10 dBW"],
        "power.input": {"follows": "power.transmit", "offset": ["-10 dB", "0 dB"]},
    }
    table = run(LINEAR, sweep, together=[["band.tones", "power.transmit"]]).table
    assert table["band.tones"].tolist() == [2, 2, 4, 4]
    assert table["power.input.offset_db"].tolist() == [-10, 0, -10, 0]
    np.testing.assert_allclose(table["power.input"], [0.1, 1, 1, 10])
    np.testing.assert_allclose(table.input_power, [0.1, 1, 1, 10])


def test_design_options_and_whole_amplifiers_are_swept():
    amplifiers = {"soft": wpt.Rapp(smoothness=1), "linear": wpt.Linear()}
    table = run(FADING, {"amplifier": amplifiers, "exponent": [1, 5]}, "scaled-matched").table
    assert len(table) == 4
    for row in table.itertuples():
        problem = FADING.replace(amplifier=amplifiers[row.amplifier])
        assert row.z_dc == wpt.design(problem, "scaled-matched", exponent=row.exponent).z_dc


def test_every_method_and_point_sees_the_draw_of_the_seed_and_index():
    study = run(FADING, {"band.tones": [2, 4]}, ["single-tone", "uniform"], realizations=3, seed=2)
    for index, row in study.table.iterrows():
        channel = replace(FADING.channel_model, seed=2, realization=row.realization)
        problem = FADING.replace(channel=channel, band=wpt.Band(row["band.tones"]))
        assert study.result(index).problem == problem
        assert wpt.design(problem, row.method).z_dc == row.z_dc


def test_without_a_seed_the_first_row_is_the_problem_itself_with_all_its_figures():
    problem = FADING.replace(channel=replace(FADING.channel_model, realization=5))
    result, row = wpt.design(problem), run(problem, methods="model-ii").table.iloc[0]
    assert row[list(result.figures)].to_dict() == pytest.approx(result.figures, rel=1e-9, nan_ok=True)


def test_several_receivers_have_a_column_each():
    problem = wpt.load(PROBLEMS / "two-receivers.toml").replace(objective="sum", band=wpt.Band(2))
    study = run(problem, {"receivers.priorities": [[1, 0], [1, 3], [0, 1]]}, "ideal")
    table = study.table
    np.testing.assert_allclose(table.z_dc, table.z_dc_0 * [1, 1, 0] + table.z_dc_1 * [0, 3, 1])
    assert table.z_dc_0.is_monotonic_decreasing and table.z_dc_1.is_monotonic_increasing
    drawn = study.plot(x="z_dc_0", y="z_dc_1").axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(drawn / drawn[0], table[["z_dc_0", "z_dc_1"]] / table[["z_dc_0", "z_dc_1"]].iloc[0])
    mixed = run(FADING, {"channel.receivers": [1, 2]}, "uniform").table
    assert mixed.z_dc_1.isna().tolist() == [True, False]


def test_a_noisy_estimate_is_judged_on_the_truth():
    # A beam along h + e keeps a share 1/(1 + ε) of the gain of many antennas.
    problem = LINEAR.replace(channel=wpt.Flat(antennas=256, gain="-56 dB"), band=wpt.Band(1))
    problem = problem.replace(harvester=wpt.FourthOrder(k4=0))
    study = run(problem, {"estimate_error": [0, "-10 dB", "0 dB"]}, realizations=20, seed=1)
    shares = study.summary(relative_to={"estimate_error": 0})["mean"]
    np.testing.assert_allclose(shares, [1, 1 / 1.1, 1 / 2], rtol=0.03)
    assert study.result(2).problem == problem
    assert study.table.query("estimate_error == 1").z_dc.nunique() == 20


def test_summaries_agree_with_scipy_and_pair_the_draws():
    study = run(FADING, {"power.input": [0.5, 1]}, ["single-tone", "uniform"], realizations=8)
    groups = study.table.groupby(["power.input", "method"]).z_dc
    for row in study.summary(confidence=0.9).itertuples(index=False):
        z = groups.get_group((row[0], row.method))
        np.testing.assert_allclose([row.low, row.high], stats.ttest_1samp(z, 0).confidence_interval(0.9))
        assert (row.mean, row.draws) == (pytest.approx(z.mean()), 8)
    ratio = study.summary(relative_to={"power.input": "0.5 W"}).iloc[2]
    assert ratio["mean"] == pytest.approx(groups.mean()[1, "single-tone"] / groups.mean()[0.5, "single-tone"])
    assert ratio.high - ratio.low < 0.05  # apart, each mean is uncertain by tens of percent


def test_intervals_cover_the_truth_as_often_as_they_say():
    shared, own = np.random.default_rng(0).normal(size=(2, 100, 4000))
    for truth, (mean, margin, _) in [
        (5, mean_interval(5 + shared, 0.95)),
        (2, ratio_interval(10 + 3 * shared + own, 5 + shared, 0.95)),
    ]:
        assert np.mean(abs(mean - truth) < margin) == pytest.approx(0.95, abs=0.012)


def test_a_failed_design_is_a_row_and_is_counted(monkeypatch):
    real = designer.design

    def fragile(problem, method, **options):
        if problem.channel_model.realization == 1:
            raise np.linalg.LinAlgError("singular")
        return real(problem, method, **options)

    monkeypatch.setattr(designer, "design", fragile)
    with pytest.warns(wpt.DesignWarning, match="1 failed"):
        study = run(FADING, realizations=3)
    assert study.table.status.tolist() == ["converged", "failed", "converged"]
    assert study.table.notes[1] == "LinAlgError: singular"
    with pytest.warns(wpt.DesignWarning, match="1 of 3 designs failed"):
        summary, title = study.summary().iloc[0], study.plot().get_suptitle()
    assert (summary.draws, summary.failed, summary["mean"]) == (2, 1, pytest.approx(study.table.z_dc.mean()))
    assert "1 failed" in title


def test_an_unconverged_design_stays_in_the_mean():
    with pytest.warns(wpt.DesignWarning, match="1 iteration_limit"):
        study = run(FADING, methods="model-ii", options={"search": False, "max_iterations": 1})
    summary = study.summary().iloc[0]
    assert (summary.draws, summary.unconverged, summary["mean"]) == (1, 1, study.table.z_dc[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sweep": {"band.tones": [4, 0]}}, r"band.tones: 0 is not"),
        ({"sweep": {"band.tone": [4]}}, 'did you mean "band.tones"'),
        ({"sweep": {"input_power": [4]}}, 'write "power.input"'),
        ({"sweep": {"band.tones": 4}}, "not a list"),
        ({"sweep": {"band.tones": []}}, "0 values"),
        ({"sweep": {"power.input": ["1 W", "0 dBW"]}}, "0 dBW twice"),
        ({"sweep": {"power.input": ["1 W", "2"]}}, "has no unit"),
        ({"sweep": {"power.input": {"follows": "power.transmit"}}}, "sweep another power"),
        ({"sweep": {"power.transmit": [1], "power.input": {"follows": "power.transmit", "offset": 2}}}, "no unit"),
        (
            {"sweep": {"band.tones": [8, 1024], "channel.antennas": [1, 8]}},
            "at band.tones = 1024, channel.antennas = 8",
        ),
        ({"sweep": {"solver": ["CLARABEL", "nonesuch"]}, "methods": "model-ii"}, "NONESUCH"),
        ({"sweep": {"band.tones": range(1, 102), "seed": range(100)}}, "10100 points are above the limit"),
        ({"sweep": {"band.tones": [1, 2], "seed": [1]}, "together": [["band.tones", "seed"]]}, "equally many"),
        ({"sweep": {"channel.seed": [1, 2]}, "seed": 1}, "replaces the channel's draw"),
        ({"realizations": 10**30}, "above the limit of 1000000 designs"),
        ({"realizations": 0}, "study.realizations"),
        ({"methods": ["ideal", "Ideal"]}, "named twice"),
        ({"methods": ["model-2"]}, "did you mean"),
        ({"options": {"solve": "SCS"}}, 'did you mean "solver"'),
        ({"options": {"constraints": lambda v: [v.transmit[0, 0] == 0]}, "methods": "model-ii"}, "data only"),
        ({"estimate_error": -10}, "estimate_error"),
        ({"jobs": 0}, "jobs"),
        ({"scheduler": 8786}, "neither a Dask client nor an address"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(arguments, message, tmp_path):
    with pytest.raises(wpt.ProblemError, match=message):
        run(FADING, out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_a_file_takes_dotted_keys_and_wants_units(tmp_path):
    path, start = tmp_path / "study.toml", (PROBLEMS / "flat.toml").read_text()
    path.write_text(start + '[study.sweep]\nband.tones = [2]\npower.input = ["2 W"]\n')
    assert run(path).table.loc[0, ["band.tones", "power.input"]].tolist() == [2, 2]
    for ending, message in [
        ('[study.sweep]\n"power.input" = [10]', "has no unit"),
        ("[study.sweep]\npapr_limit = [3]", "has no unit"),
        ("[study]\nrealisations = 3", 'did you mean "realizations"'),
        ("", "no such table"),
    ]:
        path.write_text(start + ending)
        with pytest.raises(wpt.ProblemError, match=message):
            wpt.study(path)


def test_the_picture_shows_the_means_in_the_units_that_were_written():
    study = run(LINEAR, {"power.transmit": ["3 dBW", "-3 dBW", "0 dBW"], "channel.antennas": [1, 2]})
    first, second = study.plot().axes
    assert (first.get_xlabel(), second.get_title()) == ("power.transmit (dBW)", "channel.antennas = 2")
    assert "(µA)" in first.get_ylabel()
    levels = np.array([-3, 0, 3])
    np.testing.assert_allclose(second.lines[0].get_xydata().T, [levels, 1e6 * one_tone(2 * 10 ** (levels / 10 - 5.6))])


def test_huang_and_clerckx_table_ii_is_their_voltage_and_lies_within_the_interval():
    study = wpt.study(PROBLEMS / "studies/huang-clerckx.toml", realizations=60, progress=False)
    summary, first = study.summary().iloc[0], study.result(0)
    assert summary.low < 95.32e-3 < summary.high < 2 * summary.low
    phases = np.outer(np.arange(512) / 512, 64 + np.arange(8))
    y = (np.exp(2j * np.pi * phases) @ (first.problem.channel * first.transmit_weights)[0]).real
    assert first.z_dc == pytest.approx(967.12 * np.mean(y**2) + 6.0304e6 * np.mean(y**4), rel=1e-9)
    assert first.transmit_power == pytest.approx(3.981, rel=1e-6)


@pytest.mark.parametrize("channel", [wpt.LineOfSight(antennas=2, distance=3, transmit_gain="6 dBi"), wpt.Flat()])
def test_a_design_on_an_estimate_counts_the_feed_once_in_its_eirp(channel):
    problem = LINEAR.replace(channel=channel, band=wpt.Band(2, center="915 MHz"), feed_loss="3 dB")
    table = run(problem.replace(limits=wpt.Limits(eirp=0.1)), {"estimate_error": [0, 1e-9]}).table
    assert table.feasible.all()
    np.testing.assert_allclose(table.eirp, 0.1, rtol=1e-4)
