"""A method of the user's own in a study."""

import json
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import cvxwpt as wpt
from cvxwpt.comparisons.own_method import named_methods

FADING = wpt.Problem(wpt.Multipath(antennas=2, gain="-56 dB"), band=wpt.Band(4), input_power=1, transmit_power=1)


def matched(problem, exponent=1, watts=1):
    h = problem.channel
    weights = h.conj() * abs(h) ** (exponent - 1)
    return weights * np.sqrt(2 * watts) / np.linalg.norm(weights)


def run(methods, sweep=None, **more):
    return wpt.study(FADING, sweep, methods=methods, **{"realizations": 3, "progress": False} | more)


def test_it_sees_the_same_draws_and_estimates_as_the_packages_methods():
    def copy(problem):
        return wpt.design(problem, "scaled-matched").input_weights

    study = run(["scaled-matched", copy], {"estimate_error": [0, 0.5]})
    ours, theirs = (study.table.groupby("method").get_group(name) for name in ("scaled-matched", "copy"))
    assert theirs.z_dc.tolist() == ours.z_dc.tolist() and theirs.z_dc.nunique() == 6
    assert set(theirs.status) == {"evaluated"}
    summary = study.summary(relative_to={"method": copy})
    assert summary["mean"].tolist() == [1] * 4 and not summary.unconverged.any()
    assert (study.result(1).method, study.result(1).z_dc) == ("copy", theirs.z_dc[1])


def test_it_may_return_a_result_or_a_wider_input():
    methods = {"result": lambda p: wpt.design(p, "uniform"), "wide": lambda p: np.pad(matched(p), [(0, 0), (2, 2)])}
    z_dc = run(["uniform", methods, matched], realizations=1).table.set_index("method").z_dc
    np.testing.assert_allclose(z_dc[["result", "wide"]], z_dc[["uniform", "matched"]], rtol=1e-9)


def test_a_returned_ideal_design_goes_through_the_real_amplifier():
    def dream(problem):
        return wpt.design(problem, "ideal")

    def played(problem):
        return dream(problem).input_weights

    hot = FADING.replace(input_power=10, transmit_power=10)
    compared = wpt.compare(hot, [dream, played, "ideal"]).z_dc
    assert compared[0] == compared[1] < 0.9 * compared[2]
    studied = wpt.study(hot, {"estimate_error": [0, 0.5]}, methods=[dream, played], progress=False).table
    z_dc = studied.groupby("method").z_dc
    assert z_dc.get_group("dream").tolist() == z_dc.get_group("played").tolist()


def test_names():
    class Greedy:
        def __call__(self, problem): ...

    given = [matched, "Ideal", lambda p: 0, partial(matched, exponent=3, watts=object()), Greedy(), {"a": matched}]
    names = ["matched", "ideal", "lambda", "matched(exponent=3, watts=…)", "Greedy", "a"]
    assert list(named_methods("methods", given)) == names


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ([lambda p: 0, lambda p: 1], '"lambda" is named twice; give each function its own name'),
        ([matched, {"Matched": matched}], "named twice"),
        ({"Ideal": matched}, "is a method of cvxwpt"),
        ({"ours": "model-i"}, "not a function"),
        ({"": matched}, "not a name"),
        ([], "empty"),
    ],
)
def test_bad_names_are_refused(methods, message):
    with pytest.raises(wpt.ProblemError, match=message):
        run(methods)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda p: 1 / 0, "raised ZeroDivisionError"),
        (lambda p: sys.exit(3), "raised SystemExit"),
        (lambda p: matched(p).T, r"shape \(4, 2\)"),
        (lambda p: None, "NoneType"),
        (lambda p: np.full((2, 4), np.nan), "NaN"),
    ],
)
def test_a_faulty_function_gives_a_failed_row_that_names_it(function, cause):
    with pytest.warns(wpt.DesignWarning, match=f'1 failed.*"mine".*{cause}'):
        table = run([{"mine": function}, "uniform"], realizations=1).table
    assert table.status.tolist() == ["failed", "converged"]
    assert '"mine"' in table.notes[0] and np.isnan(table.z_dc[0])


def test_winning_by_overspending_is_warned_of():
    with pytest.warns(wpt.DesignWarning, match='"greedy" exceeds a budget or a limit in 3 of'):
        assert run({"greedy": partial(matched, watts=2)}).summary().infeasible[0] == 3


def test_a_folder_resumes_and_holds_the_name_only(tmp_path):
    draws = []

    def counted(problem):
        draws.append(problem.channel_model.realization)
        return matched(problem)

    run(counted, realizations=7, out=tmp_path)
    resumed = run(counted, realizations=9, out=tmp_path)
    assert draws[7:] == [0, 3, 6, 7, 8]
    assert json.loads((tmp_path / "study.json").read_text())["methods"] == ["counted"]
    loaded = wpt.load_study(tmp_path)
    pd.testing.assert_frame_equal(loaded.table, run(counted, realizations=9).table, check_exact=True)
    assert resumed.result(8).z_dc == loaded.table.z_dc[8]
    with pytest.raises(wpt.ProblemError, match='"counted", and a folder holds only its name'):
        loaded.result(0)


@pytest.mark.parametrize("changed", [partial(matched, exponent=1.01), lambda p: 1 / 0])
@pytest.mark.parametrize("realizations", [1, 3, 5])
def test_a_changed_function_is_refused_and_the_folder_left_whole(tmp_path, changed, realizations):
    run({"mine": matched}, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(wpt.ProblemError, match='the method "mine" has changed'):
        run({"mine": changed}, out=tmp_path, realizations=realizations)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_mended_function_fills_its_failed_rows(tmp_path):
    with pytest.warns(wpt.DesignWarning, match="2 failed"):
        run({"mine": lambda p: None if p.channel_model.realization else matched(p)}, out=tmp_path)
    assert run({"mine": matched}, out=tmp_path).statuses == {"evaluated": 3}


def test_a_random_function_resumes_with_a_warning(tmp_path):
    random = np.random.default_rng(0)
    methods = {"mine": lambda problem: matched(problem, watts=random.uniform())}
    first = run(methods, out=tmp_path).table
    with pytest.warns(wpt.DesignWarning, match="another waveform on each call"):
        pd.testing.assert_frame_equal(run(methods, out=tmp_path, realizations=4).table[:3], first)


def test_its_board_is_tuned_on_the_estimate_and_not_on_the_truth():
    known = []

    def mine(problem):
        known.append(problem)
        return matched(problem)

    band, board = wpt.Band(1, center="915 MHz"), wpt.Rectenna(tune="match")
    problem = wpt.Problem(wpt.Flat(gain="-45 dB"), band=band, harvester=board, input_power=1, transmit_power=1)
    judged = wpt.study(problem, methods=mine, estimate_error=1, progress=False).result(0).problem
    assert judged.channel_model == problem.channel_model
    assert judged.harvester == wpt.evaluate(known[0], matched(known[0])).problem.harvester
