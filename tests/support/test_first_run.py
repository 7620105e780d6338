"""The installation compiles what a first solve needs, and a wait that remains costs no limit."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from numba.extending import overload

import sdpframe
from benchmarks.first_run import PROGRAMS
from sdpframe import families
from sdpframe.support import clock
from sdpframe_plugins.search.semidefinite import Semidefinite

ROOT = Path(__file__).parents[2]
RUN = """
import runpy, sys
from pathlib import Path
from sdpframe.support import kernel_cache
kernel_cache.INSTALLED, how, what = Path(sys.argv.pop(1)), sys.argv.pop(1), sys.argv.pop(1)
exec(what) if how == "-c" else runpy.run_module(what, run_name="__main__")
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """As the installation leaves them on a machine that has no time for more."""
    folder = tmp_path_factory.mktemp("kernels")
    for file in (ROOT / "sdpframe/compiling/kernels").glob("*.nbc"):  # to spare the time
        (folder / file.name).symlink_to(file)
    command = "-m", "sdpframe", "compile", f"--into={folder}", "--time-limit=0"
    subprocess.run([sys.executable, *command], check=True)
    return folder


def test_a_first_run_compiles_next_to_nothing(installed, data, tmp_path):
    for label, arguments in PROGRAMS.items():
        cache = tempfile.mkdtemp(dir=tmp_path)
        command = [sys.executable, "-c", RUN, installed, *arguments]
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
        assert len(compiled := list(Path(cache).rglob("*.nbc"))) <= 3, (label, compiled)


def _slow_to_compile():
    """A new kernel, whose compilation waits for a second."""

    def marked():
        return 1

    @overload(marked)
    def _():
        time.sleep(1)
        return lambda: 1

    return njit(lambda: marked())


def test_compiling_takes_nothing_from_a_time_limit_and_is_told(monkeypatch, caplog):
    monkeypatch.setattr(clock, "NOTICE_SECONDS", 0.5)
    problem, slow = families.maxcut(families.random_graph(20, 60)), _slow_to_compile()
    sdpframe.solve(problem)
    with caplog.at_level(logging.INFO, "sdpframe"):
        result = sdpframe.solve(problem, time_limit=0.9, callback=lambda _: slow())
    assert result.status == "optimal" and "Compiling kernels" in caplog.text


def test_nor_from_that_of_a_search():
    slow, problem = _slow_to_compile(), families.maxcut(1 - np.eye(8))
    sdpframe.branch_and_bound(problem)

    class Waiting(Semidefinite):
        def bound(self, *arguments, **keywords):
            slow()
            return super().bound(*arguments, **keywords)

    result = sdpframe.branch_and_bound(problem, time_limit=0.9, bounders=[Waiting])
    assert (result.status, result.value) == ("optimal", 16) and slow.signatures


def test_a_program_without_a_log_is_told_of_a_wait():
    program = (
        "import sdpframe; from sdpframe.support import clock, kernel; clock.NOTICE_SECONDS = 0\n"
        "kernel(lambda: 1)()"
    )
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert said.startswith("sdpframe: Compiling kernels: 1 done")
