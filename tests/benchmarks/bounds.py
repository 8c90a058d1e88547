"""The proved gaps and their times, by size, on HIPERLAN/2 B draws at two pairs of budgets.

With `--write`, the table goes into docs/bounds.md.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import sys
import time

import numpy as np
import pages
import scale

import cvxwpt as wpt

ROWS = [  # the method, antennas, tones and draws
    *(("ideal", 1, 8, 6), ("ideal", 4, 16, 2), ("model-ii", 1, 8, 6), ("model-i", 1, 8, 6)),
    *(("model-ii", 1, 16, 2), ("model-ii", 2, 8, 2), ("model-i", 2, 8, 1), ("model-ii", 4, 16, 2)),
]


HEADER = "method", "antennas × tones", "designs", "median gap", "worst gap", "median time"


def percent(share):
    return f"{float(f'{100 * share:.2g}'):g}%"


def main():
    rows = []
    for method, antennas, tones, draws in ROWS:
        gaps, seconds, kinds = [], [], set()
        for draw in range(draws):
            for budgets in (10, 10**0.8), (1.5 * antennas, 1.5 * antennas):
                channel = wpt.Multipath(antennas=antennas, seed=14, realization=draw, gain="-56 dB")
                problem = wpt.Problem(channel, band=wpt.Band(tones), input_power=budgets[0], transmit_power=budgets[1])
                result, began = wpt.design(problem, method), time.process_time()
                proof = wpt.bound(result, progress=False)
                gaps.append(proof.gap)
                kinds.add(proof.kind)
                seconds.append(time.process_time() - began)
        size = f"{antennas} × {tones}" + ", by matched beams" * (kinds == {"matched beams"})
        figures = percent(np.median(gaps)), percent(max(gaps)), pages.seconds(np.median(seconds))
        rows.append([f"`{method}`", size, str(len(gaps)), *figures])
        print(*rows[-1], sep=", ", flush=True)
    print(memory := f"The whole run took {scale.peak_megabytes():.0f} MB.")
    if sys.argv[1:] == ["--write"]:
        pages.write("bounds", pages.table(HEADER, rows), memory, page="bounds.md")


if __name__ == "__main__":
    main()
