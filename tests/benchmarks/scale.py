"""How time and memory grow with size, up to the limits. Each size runs in a process of its own, on one thread."""

import json
import os
import resource
import subprocess
import sys
import time

import pages

SIZES = {(1, 8): 5, (1, 16): 5, (1, 160): 5, (1, 256): 1, (16, 64): 1, (1, 1024): 0, (4, 1024): 0, (256, 16): 0}
IMPRACTICAL = ("model-ii", (4, 1024))  # at saturation, each solve takes about a minute


def measure(antennas, tones, draws, model):
    """Seconds of the first design with its imports, mean seconds of later ones, peak megabytes, and the statuses."""
    began = time.perf_counter()
    import cvxwpt as wpt

    seconds, statuses = [], set()
    for realization in range(draws + 1):
        for budget in (10, 10**0.8), (1.5 * antennas, 1.5 * antennas):
            channel = wpt.Multipath(antennas=antennas, seed=1, realization=realization, gain="-56 dB")
            problem = wpt.Problem(channel, band=wpt.Band(tones), input_power=budget[0], transmit_power=budget[1])
            statuses.add(wpt.design(problem, model).status)
            seconds.append(time.perf_counter() - began)
            began = time.perf_counter()
    later = seconds[2:] or seconds[1:]
    return seconds[0], sum(later) / len(later), peak_megabytes(), sorted(statuses)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(write):
    cells = {size: [f"{size[0]} × {size[1]:,}"] for size in SIZES}
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    for model in "model-i", "model-ii":
        warm = {}
        for size, draws in SIZES.items():
            if (model, size) == IMPRACTICAL:
                cells[size] += ["", "", ""]
                continue
            command = [sys.executable, __file__, json.dumps([*size, draws, model])]
            cold, warm[size], megabytes, statuses = json.loads(
                subprocess.check_output(command, env=os.environ | threads)
            )
            cells[size] += [pages.seconds(cold), pages.seconds(warm[size]), f"{megabytes:.0f} MB"]
            print(
                f"{model} {size[0]}×{size[1]}: first {cold:.2f} s, later {warm[size]:.3f} s, {megabytes:.0f} MB,",
                *statuses,
            )
        print(f"{model}: ten times the tones take {warm[1, 160] / warm[1, 16]:.1f} times as long (target 20)")
    if write:
        header = ["antennas × tones", "Model I: first", "later", "memory", "Model II: first", "later", "memory"]
        pages.write("scale", pages.table(header, cells.values()))


if __name__ == "__main__":
    if sys.argv[1:] in ([], ["--write"]):
        main(write=bool(sys.argv[1:]))
    else:
        print(json.dumps(measure(*json.loads(sys.argv[1]))))
