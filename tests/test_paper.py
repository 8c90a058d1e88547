"""The shipped study files are sound. `make paper` runs the paper's in full."""

import re
from pathlib import Path

import pytest

from cvxwpt.physics.channels.models import Multipath
from cvxwpt.studies.document import read_study
from cvxwpt.studies.plan import make_plan

ROOT = Path(__file__).parents[1]
FILES = sorted([*ROOT.glob("problems/paper/*.toml"), *ROOT.glob("problems/studies/*.toml")])


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_study_file_passes_its_checks_and_the_papers_averages_use_its_set_up(file):
    problem, arguments = read_study(file)
    plan = make_plan(problem, file.parent, **arguments)
    assert len(plan) > 1
    if file.parent.name == "paper" and isinstance(problem.channel_model, Multipath) and file.stem != "selective":
        assert plan.realizations >= 200
        assert (problem.input_power, problem.transmit_power) == pytest.approx((10, 10**0.8))


def test_the_page_shows_every_figure_that_is_drawn(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "problems/paper")
    from figures import FIGURES

    shown = re.findall(r"\(figures/paper-(.+)\.png\)", (ROOT / "docs/paper.md").read_text(encoding="utf-8"))
    assert sorted(shown) == sorted(FIGURES)
    assert all((ROOT / f"docs/figures/paper-{name}.png").is_file() for name in shown)
