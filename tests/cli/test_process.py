"""What shows only in a process of its own: imports, pipes, terminals and signals."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from subprocess import PIPE

import pytest

import sdpframe
from sdpframe import families
from sdpframe.cli.signals import ECHO_SECONDS, Signals

pty = pytest.importorskip("pty")
COMMAND = [sys.executable, "-m", "sdpframe"]


def test_help_imports_neither_numpy_nor_numba():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "study", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "examples:" in done.stdout and "argparse" in done.stderr
    assert "numpy" not in done.stderr and "numba" not in done.stderr


def test_closed_pipes_cost_neither_the_solution_nor_the_status():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "solve", "c5.dat-s", "-o", "x.npz"]
    assert subprocess.run(command, stdout=writer, stderr=writer, timeout=300).returncode == 0
    os.close(writer)
    assert sdpframe.load("x.npz").status == "optimal"


def test_a_terminal_gets_a_bar_in_place_of_the_table(folder):
    (folder / "loop.txt").write_text("a b\nb c\nc c\n")
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, "theta", "loop.txt"], stdout=theirs, stderr=theirs, env=environment
    ):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"%  iter 1 " in shown and b"warning: " in shown
    assert b"dual objective" not in shown
    assert shown.rpartition(b"\x1b[K")[2].startswith(b"Status")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 1)])
def test_a_signal_leaves_the_best_iterate_its_bound_and_a_checkpoint(run, number, status):
    sdpframe.write(families.theta(families.random_graph(60, 500)), "g.dat-s")
    line = "solve g.dat-s --method mprw --json --checkpoint c.npz"
    command = [*COMMAND, *line.split(), "--tol", "1e-300", "--checkpoint-interval", "inf"]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as process:
        next(row for row in process.stderr if row.split()[0] == "20")
        process.send_signal(number)
        out, err = process.communicate(timeout=300)
    facts = json.loads(out)
    assert (process.returncode, facts["status"]) == (status, "interrupted")
    assert "Traceback" not in err
    resumed = run(line)
    assert f"Resuming after iteration {facts['iterations']}" in resumed.err
    assert facts["bound"] >= resumed.json["objective"] * (1 - 1e-4)


def test_an_echo_is_ignored_and_a_second_ctrl_c_aborts():
    before = signal.getsignal(signal.SIGINT)
    with Signals():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        time.sleep(ECHO_SECONDS + 0.01)
        with pytest.raises(SystemExit, match="130"):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize("method", ["low-rank", "auto", "dadal", "interior-point"])
def test_it_runs_without_the_compiler(tmp_path, method):
    (tmp_path / "c5").write_text("1 2\n2 3\n3 4\n4 5\n5 1\n")
    command = [sys.executable, "-m", "sdpframe", "maxcut", tmp_path / "c5", "--method", method]
    out = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    assert "optimal for the relaxation" in out and "4.522" in out
