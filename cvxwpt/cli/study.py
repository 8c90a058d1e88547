"""`cvxwpt study`."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import DesignWarning

if TYPE_CHECKING:
    from ..studies import Study
    from ..studies.plan import Plan

_MOST_LINES = 60


def study(
    file: Annotated[Path, typer.Argument(help="A problem file with a table named study.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for results.csv and results.png.")],
    jobs: Annotated[int, typer.Option(metavar="N", help="Processes on this machine; -1 for one on each core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    realizations: Annotated[int | None, typer.Option(metavar="N", help="Draws, in place of the file's.")] = None,
) -> None:
    """Sweep a problem over keys, methods and channel draws. The same command resumes a study that was stopped."""
    from ..studies import study as run
    from ..studies.folder import PICTURE, TABLE
    from ..studies.outcome import plan_of

    try:
        outcome = run(file, realizations=realizations, out=out, jobs=jobs, scheduler=scheduler)
    except KeyboardInterrupt:
        print(f"Interrupted. The finished rows are in {out}; the same command resumes.", file=sys.stderr)
        raise typer.Exit(130) from None
    with warnings.catch_warnings(action="ignore", category=DesignWarning):  # the run has warned already
        plan = plan_of(outcome)
        two = "z_dc_1" in plan.figures and "z_dc_2" not in plan.figures
        if two and "receivers.priorities" in plan.points[0].cells:
            each = "z_dc" if plan.headline.figure == "z_dc" else "dc_power"
            outcome.plot(out / PICTURE, x=f"{each}_0", y=f"{each}_1")
        else:
            outcome.plot(out / PICTURE)
        print(_report(outcome, plan))
    print(f"Wrote {out / TABLE} and {out / PICTURE}")
    if outcome.statuses.keys() != {"converged"}:
        raise typer.Exit(1)


def _report(outcome: "Study", plan: "Plan") -> str:
    from ..report.frames import displayed
    from ..report.quantities import tally

    lead = plan.headline
    summary = outcome.summary(lead.figure)
    for axis in plan.axes:
        for key, cells in axis.cells.items():
            summary[key] = summary[key].map(dict(zip(cells, axis.labels[key], strict=True)))
    single = summary["draws"].max() <= 1
    dull = [name for name in ("unconverged", "infeasible", "failed") if not summary[name].any()]
    shown = summary.drop(columns=dull + ["low", "high", "draws"] * int(single))
    cells = displayed(shown).rename(columns={"mean": lead.figure} if single else {})
    table = cells.to_string(index=False, max_rows=_MOST_LINES)
    title = lead.label if single else f"Mean {lead.label}, with 95% intervals"
    return f"{title}\n{table}\nDesigns: {tally(outcome.statuses)}"
