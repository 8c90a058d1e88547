import pickle

import numpy as np
import pandas as pd
import pytest
from oracle import flat, multipath

import cvxwpt as wpt
from cvxwpt.api.result import record_of
from cvxwpt.comparisons.comparison import contest
from cvxwpt.report.design import plot_comparison
from cvxwpt.report.ranking import notes_once

RELEASED_COLUMNS = [
    *("method", "solver", "surrogate", "status", "feasible", "z_dc", "objective_value", "input_power"),
    *("transmit_power", "filtered_power", "obo_db", "pe", "transmit_papr", "solves", "compile_time", "solve_time"),
    *("total_time", "note"),
]
FORMULAS = ["uniform", "single-tone", "uniform-matched", "scaled-matched"]


def ranking_of(problem, methods=None, solvers=None, surrogates=None, **options):
    return contest(problem, methods, solvers, surrogates, options)[0]


def first_words(text, rows):
    return [line.split()[0] for line in text.splitlines()[1 : rows + 1]]


class Saturating(wpt.Harvester):
    """Its current flattens with the power, so one tone beats the pulses that z_DC prefers."""

    def current(self, power):
        return 1e-5 * power / (power + 1e-6)


def test_the_winner_is_the_best_on_the_problems_own_objective():
    ranking, results = contest(
        flat(amplifier=wpt.Linear(), harvester=Saturating()), ["uniform", "single-tone"], None, None, {}
    )
    table, (pulses, tone) = ranking.frame(), results
    assert list(table.method) == ["uniform", "single-tone"]
    assert list(table.z_dc) == [pulses.z_dc, tone.z_dc]
    assert list(table.gain) == [pulses.dc_power / tone.dc_power - 1, 0]
    assert pulses.z_dc > tone.z_dc
    assert first_words(ranking.text(), 2) == ["single-tone", "uniform"]
    assert "z_dc" not in (ranking.text() + str(tone)).lower()
    assert str(tone).splitlines()[1].split()[:2] == ["DC", "output"]
    harvest = plot_comparison({each.method: record_of(each) for each in results}, race=False).axes[2]
    assert [bar.get_width() for bar in harvest.patches] == [pulses.dc_power, tone.dc_power]
    assert first_words(ranking_of(flat(amplifier=wpt.Linear()), ["single-tone", "uniform"]).text(), 2) == [
        "uniform",
        "single-tone",
    ]


def test_several_receivers_are_ranked_by_their_currents_and_not_their_power():
    gains = 1e-3 * np.array([[[1, 0.8]], [[1e-3, 0.8]]])
    problem = wpt.Problem(gains, wpt.Linear(), input_power=1, transmit_power=1, harvester=wpt.Diode(), objective="min")
    ranking = ranking_of(problem, {"greedy": lambda _: [[1.4, 0]], "fair": lambda _: [[0, 1]]})
    table = ranking.frame()
    assert table.dc_power[0] > table.dc_power[1]
    assert first_words(ranking.text(), 2) == ["fair", "greedy"]
    assert table.gain[1] == table.objective_value[1] / table.objective_value[0] - 1


def test_a_row_that_breaks_a_limit_neither_wins_nor_is_the_baseline():
    ranking = ranking_of(
        flat(), ["uniform", {"loud": lambda _: np.ones((1, 8)), "faint": lambda _: 0.1 * np.eye(1, 8)}]
    )
    assert first_words(ranking.text(), 3) == ["uniform", "faint", "loud"]
    assert ranking.frame().z_dc.idxmax() == 1
    masked = ranking_of(flat(limits=wpt.Limits(tone_power=0.2)), ["uniform", {"weak": lambda _: 0.1 * np.eye(1, 8)}])
    assert set(masked.frame().gain_over) == {"weak"}


def test_released_columns_keep_their_places_and_hold_plain_numbers():
    table = wpt.compare(flat(), FORMULAS)
    assert isinstance(table, pd.DataFrame)
    assert list(table.columns[: len(RELEASED_COLUMNS)]) == RELEASED_COLUMNS
    assert table.z_dc.dtype == table.dc_power.dtype == float
    assert "nA" not in table.to_csv() + table.to_json()
    copy = pickle.loads(pickle.dumps(table))
    assert copy.equals(table)
    assert repr(copy) == repr(table)
    assert list(wpt.compare(flat(), ["uniform", "uniform"]).method) == ["uniform"] * 2


def test_a_table_shows_units_only_beside_the_numbers_that_have_them():
    table = wpt.compare(flat(-31.4267), FORMULAS)
    for shown in repr(table), table._repr_html_(), repr(table[["method", "transmit_power"]].head(2)):
        assert "720.0 µW" in shown
    assert "µW" not in repr(table[["transmit_power"]] * 1e3)
    table["transmit_power"] *= 1e3
    assert "0.7199" in repr(table[["transmit_power"]])
    assert "z_dc" in repr(table.describe()) + repr(table.T) + repr(table.set_index("method").iloc[:0])


def test_the_text_fits_a_terminal_and_gives_each_note_once():
    ranking = ranking_of(multipath(4, 8, harvester=wpt.Diode(), budgets=(100, 100)), FORMULAS)
    assert max(map(len, ranking.text().splitlines())) <= 80
    notes = [["Off by 14%.", "z_DC is odd."], ["Off by 9.5%.", "z_DC is odd."], ["z_DC is odd."]]
    assert notes_once(["a", "b", "c"], notes) == ["a, b: Off by 9.5 to 14%.", "All: z_DC is odd."]


def test_solvers_get_the_same_real_work_and_enough_digits():
    ranking, results = contest(flat(tones=4), None, ["clarabel", "ecos"], None, {})
    table = ranking.frame()
    assert list(table.surrogate) == ["quadratic"] * 2
    assert table.solves.min() > 3
    assert results[0].history.z_dc[0] == pytest.approx(results[1].history.z_dc[0], rel=1e-5, abs=0)
    assert len({line.split()[2] for line in ranking.text().splitlines()[1:3]}) == table.z_dc.nunique() == 2
    assert max(map(len, ranking.text().splitlines())) <= 80
    assert wpt.compare(flat(tones=4), solvers=["clarabel", "ecos"], search=True).solves.max() <= 3
    assert contest(flat(tones=4), None, "ecos", None, {})[1][0].options["search"]


def test_a_method_of_ones_own_gets_one_row_even_if_it_fails():
    def even(problem):
        return np.full((1, 8), 0.5)

    table = wpt.compare(flat(), ["uniform", even, {"raises": lambda _: 1 / 0, "short": lambda _: [1, 2]}])
    assert list(table.status) == ["converged", "evaluated", "failed", "failed"]
    assert table.z_dc[1] == pytest.approx(table.z_dc[0], rel=1e-12, abs=0)
    assert '"raises" raised ZeroDivisionError' in table.note[2]
    assert "short" in table.note[3]
    assert len(wpt.compare(flat(), even, solvers=["clarabel", "ecos"])) == 1
    with pytest.raises(wpt.ProblemError, match="named twice"):
        wpt.compare(flat(), [lambda _: 0, lambda _: 1])


def test_ctrl_c_in_a_method_of_ones_own_keeps_the_rows_so_far():
    def stopped(problem):
        raise KeyboardInterrupt

    assert list(wpt.compare(flat(), ["uniform", stopped, "single-tone"]).status) == ["converged", "interrupted"]


def test_names_stay_text(tmp_path):
    name = r"_<b>$\nonsense$ [/red]"
    ranking, results = contest(flat(), ["uniform", {name: lambda _: np.ones((1, 8))}], None, None, {})
    assert name in ranking.text()
    for page in ranking.frame()._repr_html_(), results[1]._repr_html_():
        assert "<b>$" not in page
        assert "mathjax_ignore" in page
    figure = plot_comparison({each.method: record_of(each) for each in results}, race=False)
    figure.draw_without_rendering()
    assert len(figure.legends[0].texts) == 2
    results[1].plot().draw_without_rendering()


def test_a_design_that_is_the_best_tone_shows_no_gain_over_it():
    table = wpt.compare(wpt.Problem(wpt.Flat(gain="-56 dB"), input_power=10, transmit_power=10), "model-ii")
    assert abs(table.gain_over_best_tone[0]) < 1e-5
    assert repr(table[["gain_over_best_tone"]]).split()[-1] == "0%"
