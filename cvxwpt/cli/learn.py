"""`cvxwpt learn`: learning a channel on a bench, with a signal generator and a multimeter."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import ProblemError, choose, count
from .shared import only_given, quantity

if TYPE_CHECKING:
    from ..learning.bench import Bench


def learn(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the probes, the tables and the design.")],
    file: Annotated[Path | None, Argument(help="A problem file. It is needed only the first time.")] = None,
    probes: Annotated[int, Option(metavar="N", help="How many probes to write next.")] = 8,
    until: Annotated[str, Option(help="The share of the best DC power at which to stop.")] = "95%",
    delay_spread: Annotated[str | None, Option(help='A guess of the channel\'s. Default: "100 ns".')] = None,
    noise: Annotated[str | None, Option(help='A guess of the readings\' relative error. Default: "1%".')] = None,
    seed: Annotated[int | None, Option(help="For the random probes.")] = None,
    suffix: Annotated[str | None, Option(help="The ending of the IQ files. Default: .sigmf-data.")] = None,
    sample_rate: Annotated[str | None, Option(help='Of the IQ files, such as "20 MHz".')] = None,
    radio: Annotated[
        str | None, Option(help="hackrf, usrp or pluto: write what it plays, and print the commands.")
    ] = None,
    decimal: Annotated[str | None, Option(help="The tables' decimal mark, if they leave it open: . or ,")] = None,
) -> None:
    """Learn the channel from a sensor's volts: play the probes, fill in their table, and run the same command again."""
    from .. import units
    from ..learning.bench import DESIGN
    from ..learning.learner import MAX_PROBES

    probes, goal = count("--probes", probes, most=MAX_PROBES), units.share("--until", quantity(until))
    if goal > 1:
        raise ProblemError(f'--until: {until} is more than all; write a share, such as 0.95 or "95%"')
    settings = only_given(delay_spread=quantity(delay_spread), noise=quantity(noise), seed=seed)
    playing = only_given(suffix=suffix and "." + suffix.lstrip("."), sample_rate=quantity(sample_rate), radio=radio)
    bench = _bench(out, file, settings, playing)
    try:
        corrected = bench.read(decimal)
    except ProblemError as error:
        raise ProblemError(re.sub(r'\bdecimal = (?=")', "--decimal ", str(error))) from None
    if corrected:
        print(f"Corrected the reading of probe {_listed(corrected)}.")
    if bench.told:
        bench.save()  # before the fits, which take a while
        print(bench.learner)
        print(f"Wrote {', '.join(bench.conclude())} in {out}")
        bench.save()
    done = bench.learner.expected_share >= goal
    table, commands = bench.hand_out(0 if done or bench.waiting else probes)
    if table:
        print(f"Wrote probes {_listed(bench.waiting)}. Play each at the level in {table},")
        print('fill in its volts or "silent" there, and run this again.', *commands, sep="\n")
    elif done:
        print(f"That is enough: `cvxwpt export {out / DESIGN}` writes the design. A higher --until goes on.")
    else:
        print(f"Fill in the volts of probe {_listed(bench.waiting)}, and run this again.")


def _bench(out: Path, file: Path | None, settings: dict[str, Any], playing: dict[str, Any]) -> "Bench":
    """The bench in the folder, or a new one."""
    from ..files.problems.documents import load
    from ..files.waveforms.recordings import SUFFIXES
    from ..learning.bench import CHANNEL, DESIGN, LEARNER, PICTURE, Bench
    from ..learning.learner import Learner, resumed, settings_of

    if "suffix" in playing:
        playing["suffix"] = choose("--suffix", playing["suffix"], SUFFIXES)
    settings |= {"problem": load(file)} if file else {}
    if (out / LEARNER).exists():
        bench = Bench.open(out)
        resumed(Learner(**settings_of(bench.learner) | settings), bench.learner, out)
        bench.playing |= playing
        return bench
    if not file:
        raise ProblemError(f"{out}: it holds no {LEARNER}; to begin, name a problem file")
    for path in map(out.joinpath, (DESIGN, CHANNEL, PICTURE)):
        if path.exists():
            raise ProblemError(f"{path}: this file would be overwritten; choose another folder")
    learner = Learner(**settings)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProblemError(f"{out}: this folder cannot be made ({error.strerror})") from None
    return Bench(out, learner, {"suffix": ".iq" if "radio" in playing else ".sigmf-data"} | playing)


def _listed(numbers: list[int]) -> str:
    in_a_row = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[-1] + 1))
    return f"{numbers[0]} to {numbers[-1]}" if in_a_row else ", ".join(map(str, numbers))
