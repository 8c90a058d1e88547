"""A plain table of a million rows, read by cvxwpt and by pandas, each in a process of its own."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS = 1_000_000
READERS = {"pandas": "pandas.read_csv", "cvxwpt": "cvxwpt.read_channel"}
CHILD = """
import re, sys, time, cvxwpt, pandas
read = {reader}
began = time.process_time()
read(sys.argv[1])
print(time.process_time() - began, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""


def main():
    f = 2.4e9 + 100 * np.arange(ROWS)
    h = 1e-3 * np.exp(-2j * np.pi * 40e-9 * f)
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "link.csv"
        np.savetxt(path, np.column_stack([f, h.real, h.imag]), "%.12g", ",", header="frequency_hz,re,im", comments="")
        for name, reader in READERS.items():
            command = [sys.executable, "-c", CHILD.format(reader=reader), path]
            found[name] = np.min([np.array(subprocess.check_output(command).split(), float) for _ in range(3)], 0)
            print("{}: {:.2f} s, {:.0f} MB".format(name, *found[name]))
    print("{:.2f} times the time and {:.2f} times the memory (target 3)".format(*found["cvxwpt"] / found["pandas"]))


if __name__ == "__main__":
    main()
