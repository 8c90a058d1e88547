"""The proved gaps and their times, by size, on HIPERLAN/2 B draws at two pairs of budgets."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import resource
import time

import numpy as np

import cvxwpt as wpt

ROWS = [  # the method, antennas, tones and draws
    *(("ideal", 1, 8, 6), ("ideal", 4, 16, 2), ("model-ii", 1, 8, 6), ("model-i", 1, 8, 6)),
    *(("model-ii", 1, 16, 2), ("model-ii", 2, 8, 2), ("model-i", 2, 8, 1), ("model-ii", 4, 16, 2)),
]


def main():
    for method, antennas, tones, draws in ROWS:
        gaps, seconds = [], []
        for draw in range(draws):
            for budgets in (10, 10**0.8), (1.5 * antennas, 1.5 * antennas):
                channel = wpt.Multipath(antennas=antennas, seed=14, realization=draw, gain="-56 dB")
                problem = wpt.Problem(channel, band=wpt.Band(tones), input_power=budgets[0], transmit_power=budgets[1])
                result, began = wpt.design(problem, method), time.process_time()
                proof = wpt.bound(result, progress=False)
                gaps.append(proof.gap)
                seconds.append(time.process_time() - began)
        print(
            f"{method} {antennas}×{tones}, {len(gaps)} designs: median gap {np.median(gaps):.3%},",
            end=" ",
        )
        print(f"worst {max(gaps):.3%}; median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
