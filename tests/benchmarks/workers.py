"""Time `cvxwpt study` with two workers against one, on a study of a minute or more. Run it on a quiet machine."""

import filecmp
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = Path(__file__).resolve().parents[2] / "problems/studies/larger-amplifier.toml"
LEAST_SECONDS, LEAST_SPEED_UP = 60, 1.6


def seconds(folder, draws, jobs):
    """The whole command's wall time, with its start-up and its picture."""
    command = [sys.executable, "-c", "from cvxwpt.cli import main; main()", "study", STUDY, "--out", folder]
    start = time.perf_counter()
    run = subprocess.run([*command, "--realizations", str(draws), "--jobs", str(jobs)], capture_output=True, text=True)
    if run.returncode:
        sys.exit(run.stderr)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as scratch:
        draws, one = 10, 0
        while one < LEAST_SECONDS:
            draws = math.ceil(draws * 1.3 * LEAST_SECONDS / one) if one else draws
            alone, shared = Path(scratch, f"one-{draws}"), Path(scratch, "two")
            one = seconds(alone, draws, 1)
        two = seconds(shared, draws, 2)
        same = filecmp.cmp(alone / "results.csv", shared / "results.csv", shallow=False)
        designs = len((alone / "results.csv").read_bytes().splitlines()) - 1
    print(f"{designs} designs: {one:.1f} s with one worker, {two:.1f} s with two, {one / two:.2f} times as fast")
    print("The two tables are", "identical" if same else "DIFFERENT")
    sys.exit(0 if same and one / two >= LEAST_SPEED_UP else 1)


if __name__ == "__main__":
    main()
