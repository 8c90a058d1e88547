import os

# Before NumPy loads: the suite runs one process on each core, and draws without a screen.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and public measurements, which is not part of the project."""
    folder = os.environ.get("CVXWPT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set CVXWPT_TEST_DATA to the folder that holds reference/ and data/")
    return Path(folder).resolve()


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs the command line in `tmp_path`, and gives its exit status, standard output and standard error."""
    from cvxwpt.cli import main

    def command(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["cvxwpt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command
