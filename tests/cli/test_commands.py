import math
import os
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import sdpframe
from sdpframe.settings import Settings

ROOT_5 = pytest.approx(math.sqrt(5), rel=1e-4)
PLUGIN = """
import sdpframe

class Steady:
    def __init__(self, context): pass
    def initial(self, state): return 1.0
    def adapt(self, state, progress): {adapt}

@sdpframe.hookimpl
def sdpframe_sigma_policies():
    return {{"steady": Steady}}
"""


def test_solve_prints_a_summary_and_logs_plain_lines(run):
    status, out, err = run("solve c5.dat-s")
    assert status == 0
    assert out.startswith("Status     optimal")
    assert float(out.splitlines()[1].split()[1]) == ROOT_5
    assert "dual objective" in err
    assert not {"\r", "\x1b"} & set(out + err)


def test_json_is_one_strict_object(run):
    outcome = run("solve c5.dat-s --json --quiet --method dadal --gap-tol inf --cutoff -1e6")
    assert (outcome.status, outcome.err) == (0, "")
    facts = outcome.json
    assert facts["objective"] == ROOT_5
    assert facts["parts"]["method"] == "dadal"
    assert {"status", "dual_objective", "iterations", "seconds"} <= facts.keys()


def test_an_infeasible_problem_is_a_verdict_with_a_null_objective(run):
    Path("none.dat-s").write_text("1\n1\n2\n-1\n1 1 1 1 1\n1 1 2 2 1\n")
    outcome = run("solve none.dat-s --json --output ray.sol")
    assert outcome.status == 0
    assert (outcome.json["status"], outcome.json["objective"]) == ("infeasible", None)
    assert float(Path("ray.sol").read_text().split()[0]) == pytest.approx(1)  # bᵀy = −1


def test_a_stop_without_a_verdict_gives_a_bound(run):
    outcome = run("solve c5.dat-s --method mprw --max-iter 2 --json")
    assert (outcome.status, outcome.json["status"]) == (1, "iteration_limit")
    assert outcome.json["bound"] >= math.sqrt(5)
    first = run("solve c5.dat-s --time-limit 0").out.splitlines()[0]
    assert first.split()[1] == "time_limit." and "Raise --time-limit" in first


@pytest.mark.parametrize(
    ("line", "content", "value", "solutions"),
    [
        ("theta", "a b\nb c\n", 2, [["a", "c"]]),
        ("theta --complement", "a b\nb c\nc a\nc d\n", 3, [["a", "b", "c"]]),
        ("theta --nonnegative", "a b\nb c\n", 2, [["a", "c"]]),
        ("maxcut", "a b 2\nb c 3\na c 1\n", 5, [["a", "c"], ["b"]]),
        ("lop", ",x,y,z\nx,0,0,0\ny,5,0,0\nz,4,3,0\n", 12, [["z", "y", "x"]]),
        ("qubo", ",x,y\nx,-2,4\ny,0,-1\n", -2, [{"x": 1, "y": 0}]),
        ("qubo --spins --maximize", ",x,y\nx,1,-4\ny,0,0\n", 5, None),
        ("qap", "3\n0 5 0\n5 0 1\n0 1 0\n0 1 9\n1 0 2\n9 2 0\n", 14, None),
    ],
)
def test_each_family_gives_a_solution_and_a_bound(run, line, content, value, solutions):
    Path("input").write_text(content)
    facts = run(f"{line} input --json").json
    assert (facts["solution_value"], facts["proven_optimal"]) == (value, True)
    assert facts["bound"] == pytest.approx(value, abs=0.5)
    assert solutions is None or facts["solution"] in solutions


def test_tighten_lowers_the_bound_and_its_result_can_be_checked(run):
    assert run("maxcut c5.col --json").json["bound"] > 4.5
    Path("k.txt").write_text("1 2 .5\n2 3 .5\n1 3 .5\n")
    assert run("maxcut k.txt --json").json["bound"] > 1.12
    assert run("maxcut k.txt --json --tighten -o cuts.npz").json["bound"] < 1.01
    assert run("check cuts.npz cuts.npz").status == 0
    assert "--tighten" in run("check k.txt cuts.npz --family maxcut").err


@pytest.mark.parametrize("name", ["x.sol", "x.npz"])
def test_a_written_solution_passes_the_check_and_starts_a_solve(run, name):
    assert run(f"solve c5.dat-s --output {name}").status == 0
    checked = run(f"check c5.dat-s {name} --json")
    assert (checked.status, checked.json["passed"]) == (0, True)
    assert math.sqrt(5) <= checked.json["bound"] == ROOT_5
    assert run(f"solve c5.dat-s --start {name} --json").json["iterations"] <= 2


def test_check_fails_a_poor_solution(run):
    run("theta c5.col --method mprw --max-iter 1 --output x.sol")
    status, out, _ = run("check c5.col x.sol --family theta")
    assert status == 1
    assert "failed" in out and "above 1e-05" in out


@pytest.mark.parametrize("name", ["x.dat-s", "x.mat", "x.cbf"])
def test_convert_keeps_the_optimum(run, name):
    assert run(f"convert c5.col {name} --family theta").status == 0
    assert abs(sdpframe.solve(sdpframe.read(name)).objective) == ROOT_5


def test_a_plugin_file_is_listed_and_can_be_chosen(run):
    Path("mine.py").write_text(PLUGIN.format(adapt="return 1.0"))
    assert "steady (from mine)" in run("plugins --plugin mine.py").out
    assert "dadal" in run("plugins --json").json["parts"]["method"]
    facts = run("solve c5.dat-s --plugin mine.py --method mprw --sigma steady --json").json
    assert (facts["parts"]["sigma"], facts["objective"]) == ("steady", ROOT_5)


def test_every_setting_has_a_flag(run):
    text = run("solve --help").out
    flags = {"plugins": "--plugin"} | {"callback": "examples:"}  # a callback is Python's alone
    for setting in fields(Settings):
        assert flags.get(setting.name, f"--{setting.name.replace('_', '-')}") in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("solve", "FILE"),
        ("solve absent.dat-s", "absent.dat-s"),
        ("solve .", "."),
        ("solve c5.dat-s --tol -1", "tol must be"),
        ("solve c5.dat-s --tol x", "--tol"),
        ("solve c5.dat-s --method dadl", "Did you mean 'dadal'"),
        ("solve c5.dat-s --plugin absent", "absent"),
        ("solve c5.dat-s --rounds 3", "--tighten"),
        ("solve c5.dat-s --output absent/x.sol", "Cannot write"),
        ("solve c5.dat-s --report .", "folder"),
        ("solve c5.dat-s --output ./c5.dat-s", "overwritten"),
        ("solve c5.dat-s --output x --report x", "overwritten"),
        ("solve c5.dat-s --checkpoint c5.col", "c5.col"),
        ("check c5.dat-s c5.col", "DIMACS graph"),
        ("convert c5.dat-s x.cbf --complement", "--family theta"),
        ("study c5.dat-s --variant dadl", "Did you mean 'dadal'"),
        ("study c5.dat-s --only other", "No instance matches"),
        ("study c5.dat-s --profile p.bmp", ".svg"),
    ],
)
def test_bad_input_is_refused_before_any_work(run, folder, line, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err and "dual objective" not in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_failed_write_still_prints_the_result(run):
    outcome = run("solve c5.dat-s --json --output /dev/full")
    assert (outcome.status, outcome.json["objective"]) == (2, ROOT_5)
    assert "No space left" in outcome.err


def test_lack_of_memory_is_a_message(run):
    Path("mine.py").write_text(PLUGIN.format(adapt="raise MemoryError"))
    status, out, _ = run("solve c5.dat-s --plugin mine.py --method mprw --sigma steady")
    assert status == 1 and "Out of memory" in out


def test_control_characters_in_names_never_reach_the_terminal(run):
    name = "\x1b]0;x\x07\u202e.csv"
    Path(name).write_text("\x1b[31mred,b\nb,c\x9b\nb,b\n")
    outcomes = [run("theta", name), run("theta", name, "--json"), run("solve", name + "x")]
    outcomes.append(run("solve c5.dat-s", f"--{name}"))
    assert r"\x1b[31mred" in outcomes[0].out and "loop" in outcomes[0].err
    for _, out, err in outcomes:
        assert (out + err).replace("\n", "").isprintable()


def test_each_command_says_what_it_read(run):
    Path("e.csv").write_text("edge_id,source,target,fee\n1,a,b,4\n2,b,c,5\n3,c,a,6\n")
    line = "e.csv: edge list, 3 nodes, 3 edges, weights from column 'fee', not used: 'edge_id'"
    solved = run("maxcut e.csv --json --weight fee -o x.npz")
    checked = run("check e.csv x.npz --family maxcut --weight fee --json")
    assert solved.json["solution_value"] == 11 and "warning" not in solved.err
    assert solved.json["input"] == checked.json["input"]
    facts = {"file": "e.csv", "format": "edge list", "nodes": 3, "edges": 3, "weight": "fee"}
    assert facts.items() <= solved.json["input"].items()
    for outcome in (solved, checked, run("convert e.csv x.cbf --family maxcut --weight fee")):
        assert line in outcome.err
    assert run("maxcut e.csv --json --no-weight").json["solution_value"] == 2
    assert run("solve x.cbf --json").json["input"]["format"] == "CBF problem"
    assert "--family" in run("convert x.cbf y.cbf --weight fee").err


def test_the_reductions_are_shown(run):
    Path("twice.dat-s").write_text(
        "2\n1\n2\n1 2\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 2\n2 1 2 2 2\n"
    )
    names = run("solve twice.dat-s --json").json["reductions"]
    assert "dependent-rows" in names and ", ".join(names) in run("solve twice.dat-s").out


def test_check_fails_a_row_that_a_large_one_would_hide(run):
    Path("p.dat-s").write_text("2\n1\n2\n-1 1e8\n1 1 1 1 1\n2 1 2 2 1\n")
    Path("p.sol").write_text("0 0\n2 1 2 2 1e8\n")
    outcome = run("check p.dat-s p.sol --json")
    assert outcome.status == 1 and "equality 0 is missed" in outcome.json["faults"][0]


def test_help_in_an_ascii_locale():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "sdpframe", "--help"]
    assert b"theta number" in subprocess.check_output(command, env=environment)
