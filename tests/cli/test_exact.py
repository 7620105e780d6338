"""--exact, from the file to the exit status."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import sdpframe
from sdpframe import families

KEYS = {"solution", "solution_value", "solution_bound", "proven_optimal", "nodes", "seconds"}


def write_graph(n, edges):
    np.savetxt("g.txt", 1 + families.random_graph(n, edges).edges, fmt="%d")


@pytest.mark.parametrize(
    "line, value, solutions",
    [
        ("maxcut w.csv", 5.5, [["a", "c"]]),
        ("theta w.csv", 2, [["a", "d"], ["b", "d"]]),
        ("theta w.csv --complement", 3, [["a", "b", "c"]]),
        ("lop m.csv", 9, [["q", "r", "p"], ["q", "p", "r"]]),
        ("qubo m.csv --maximize --equalities two.csv", 5, [{"p": 0, "q": 1, "r": 1}]),
    ],
)
def test_the_optimum_is_proven_in_the_users_labels(run, folder, line, value, solutions):
    (folder / "w.csv").write_text("from,to,weight\na,b,2\nb,c,2.5\na,c,1\nc,d,1\n")
    (folder / "m.csv").write_text(",p,q,r\np,0,1,2\nq,3,0,4\nr,2,1,0\n")
    (folder / "two.csv").write_text("1,1,1,2\n")
    outcome = run(f"{line} --exact --workers 2 --json")
    facts = outcome.json
    assert outcome.status == 0 and facts.keys() >= KEYS and facts["proven_optimal"]
    assert facts["solution_value"] == facts["solution_bound"] == value
    assert facts["solution"] in solutions
    assert f"{value}, proven optimal" in run(f"{line} --exact").out


@pytest.mark.parametrize(
    "line, value",
    [
        ("maxcut w.csv", 5.5),
        ("theta w.csv", 2),
        ("bisection w.csv", 3.5),
        ("partition w.csv --sizes 1,3", 1),
        ("maxkcut w.csv -k 3", 6.5),
        ("qap q.dat", 22),
        ("lop m.csv --quadratic both.csv", 13),
    ],
)
def test_a_searchs_files_serve_as_starts(run, folder, line, value):
    (folder / "w.csv").write_text("from,to,weight\na,b,2\nb,c,2.5\na,c,1\nc,d,1\n")
    (folder / "m.csv").write_text(",p,q,r\np,0,1,2\nq,3,0,4\nr,2,1,0\n")
    (folder / "both.csv").write_text("a,b,c,d,gain\np,q,q,r,6\n")
    (folder / "q.dat").write_text("3\n\n0 1 2\n1 0 4\n2 4 0\n\n0 1 3\n1 0 2\n3 2 0\n")
    for name in "best.json", "best.npz":
        assert run(f"{line} --exact --output {name} --report r.html").status == 0
        again = run(f"{line} --exact --start {name} --node-limit 0 --json").json
        assert again["solution_value"] == value
    stored = sdpframe.load("best.npz")
    assert stored.problem.value(stored.solution.X) == pytest.approx(value) == stored.bound
    assert stored.errors.primal < 1e-12 and "Proven bound" in (folder / "r.html").read_text()


def test_a_cutoff_and_a_gap(run):
    write_graph(120, 3500)
    rough = run("maxcut g.txt --exact --gap-tol 0.05 --json").json
    assert rough["status"] == "optimal" and not rough["proven_optimal"]
    assert rough["solution_value"] < rough["solution_bound"] <= 1.05 * rough["solution_value"]
    beaten = run("maxcut g.txt --exact --cutoff 3000 --json").json
    assert "cutoff" in beaten["message"] and beaten["solution_bound"] == 3000


def test_a_model_with_integers_is_searched_stored_and_checked(run, folder):
    (folder / "m.lp").write_text("max\n 2 x + 3 y\nst\n 2 x + 4 y <= 7\ngeneral\n x y\nend\n")
    facts = run("solve m.lp --json --workers 1 --output r.npz --report r.html").json
    assert (facts["objective"], facts["bound"], facts["solution"]) == (6, 6, {"x": 3, "y": 0})
    assert "x=3.0" in (folder / "r.html").read_text() and "x=3.0" in run("solve r.npz").out
    assert run("check m.lp r.npz").status == 0
    assert run("solve m.lp --start r.npz --node-limit 0 --json").json["objective"] == 6
    assert run("solve r.npz --relax-integers --output loose.npz").status == 0
    assert run("check m.lp loose.npz").status == 1
    assert "integer" in run("convert m.lp m.dat-s").err + run("solve m.lp --tighten").err


def test_no_solution_is_a_verdict(run, folder):
    np.savetxt("Q.txt", np.eye(4) / 2)
    (folder / "sum.csv").write_text("3,5,7,9,11\n")
    outcome = run("qubo Q.txt --equalities sum.csv --exact --json")
    assert (outcome.status, outcome.json["status"]) == (0, "infeasible")
    assert "none was found" in run("qubo Q.txt --equalities sum.csv --exact").out


@pytest.mark.parametrize("limit", ["--time-limit 0.2", "--node-limit 1"])
def test_a_limit_leaves_a_gap(run, limit):
    write_graph(120, 3500)
    outcome = run(f"maxcut g.txt --exact --json {limit}")
    assert outcome.status == 1 and not outcome.json["proven_optimal"]
    assert outcome.json["solution_value"] < outcome.json["solution_bound"]


@pytest.mark.parametrize(
    "line, cause",
    [
        ("maxcut c5.col --workers 2", "--workers goes with --exact"),
        ("maxcut c5.col --exact --tighten", "--tighten does not go"),
        ("maxcut c5.col --exact --workers 0", "1 or more"),
        ("maxcut c5.col --exact --checkpoint c5.col", "overwritten"),
        ("colouring c5.col --exact", "unrecognized"),
    ],
)
def test_bad_flags(run, line, cause):
    outcome = run(line)
    assert outcome.status == 2 and cause in outcome.err


def test_a_setting_without_effect_is_named(run):
    assert "--tol has no effect" in run("maxcut c5.col --exact --tol 1e-3").err


# Sends the process a signal once the search has been at work for two of its checkpoints.
SIGNALLER = """
import os, sys
from sdpframe.cli import main
from sdpframe.cli.console import Console

def bar(self, share, text, looks=[]):
    looks.extend([text] * (" 0 nodes" not in text))
    if len(looks) == 2:
        os.kill(os.getpid(), int(sys.argv[1]))

Console.bar = bar
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_same_command_resumes_after_ctrl_c_and_after_a_kill(run):
    write_graph(120, 3500)
    line = "maxcut g.txt --exact --json --workers 1 --checkpoint c.npz --checkpoint-interval 0"

    def signalled(number):
        command = [sys.executable, "-c", SIGNALLER, str(int(number)), *line.split()]
        return subprocess.run(command, capture_output=True, text=True, timeout=300)

    assert signalled(signal.SIGKILL).returncode == -signal.SIGKILL
    stopped = signalled(signal.SIGINT)
    facts = json.loads(stopped.stdout)
    assert (stopped.returncode, facts["status"]) == (130, "interrupted")
    assert "Resuming from" in stopped.stderr and "Traceback" not in stopped.stderr
    resumed = run(f"{line} --node-limit 1").json
    assert resumed["nodes"] > facts["nodes"] > 0
    assert resumed["solution_bound"] <= facts["solution_bound"]
