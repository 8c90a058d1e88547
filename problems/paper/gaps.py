"""How far the designs behind the paper's figures can be from the global optimum."""

import numpy as np
from claims import MODELS
from rows import Studies, result_at

import cvxwpt as wpt

POWERS = -4, 0, 4, 8  # dBW
SMOOTHNESS = 1, 4, 10
DRAWS = 10  # a proof for Model I takes several seconds


def gap_table(studies: Studies, draws: int = DRAWS) -> str:
    """The proved gaps as a Markdown table."""
    lines = [
        "| case, with 1 antenna and 8 tones | Model I | Model II | the higher bound over `ideal` |",
        "|---|---|---|---|",
    ]
    for dbw in POWERS:
        lines.append(_row(f"Flat, {dbw} dBW", [result_at(studies["flat"], "ideal", dbw).problem]))
    base = studies["smoothness"].result(0).problem.replace(band=wpt.Band(8))
    for beta in SMOOTHNESS:
        problem = base.replace(amplifier=base.amplifier.replace(smoothness=beta))
        drawn = [problem.replace(channel=base.channel_model.replace(realization=draw)) for draw in range(draws)]
        lines.append(_row(f"{draws} draws, β = {beta}", drawn))
    return "\n".join(lines)


def _row(case: str, problems: list[wpt.Problem]) -> str:
    proofs = [[wpt.bound(wpt.design(problem, method)) for problem in problems] for method in MODELS]
    gaps = [[each.gap for each in model] for model in proofs]
    cells = [f"{np.median(each):.3%}" + f", at most {max(each):.3%}" * (len(each) > 1) for each in gaps]
    most = max(sum(each.z_dc for each in model) for model in proofs)
    return f"| {case} | {' | '.join(cells)} | {most / sum(wpt.design(each, 'ideal').z_dc for each in problems):.1%} |"
