"""The commands for groupings, and QUBO with constraints."""

import re

import pytest

from sdpframe.cli.arguments import parse


@pytest.mark.parametrize(
    "line, value",
    [
        ("colouring c5.col", 3),
        ("bisection c5.col", 2),
        ("partition c5.col -k 3", 3),
        ("partition c5.col --sizes 1,4", 2),
        ("maxkcut c5.col -k 3", 5),
    ],
)
def test_a_grouping_is_found_and_proven(run, line, value):
    outcome = run(f"{line} --json")
    assert outcome.status == 0 and list(outcome.json["solution"]) == list("12345")
    assert (outcome.json["solution_value"], outcome.json["proven_optimal"]) == (value, True)


def test_kmeans_says_which_columns_it_took(run, folder):
    (folder / "p.csv").write_text("town,x,y,size\na,0,0,900\nb,1,0,1\nc,9,9,900\n")
    outcome = run("kmeans p.csv -k 2 --columns x,y --json -o p.npz")
    assert outcome.json["solution"] == {"a": 0, "b": 0, "c": 1}
    assert "3 rows, not used: 'size', columns 'x' 'y'" in outcome.err
    assert run("check p.csv p.npz --family kmeans -k 2 --columns x,y").status == 0


def test_qubo_takes_constraints_from_files(run, folder):
    (folder / "Q.csv").write_text(",a,b,c\na,-3,0,0\nb,0,-2,0\nc,0,0,-4\n")
    (folder / "two.csv").write_text("1,1,1,2\n")
    (folder / "clash.csv").write_text("a,c,most\n1,1,1\n")
    outcome = run("qubo Q.csv --equalities two.csv --inequalities clash.csv --json")
    assert outcome.json["solution"] == {"a": 0, "b": 1, "c": 1}
    assert "overwritten" in run("qubo Q.csv --equalities two.csv -o two.csv").err
    (folder / "odd.csv").write_text("2,2,2,3\n")
    assert "none was found" in run("qubo Q.csv --equalities odd.csv").out
    facts = run("qubo Q.csv --equalities odd.csv --json").json
    assert (facts["status"], facts["solution"], facts["solution_value"]) == (
        "infeasible",
        None,
        None,
    )


@pytest.mark.parametrize(
    "line, cause",
    [
        ("maxkcut c5.col", "maxkcut needs -k"),
        ("partition c5.col", "needs -k or --sizes"),
        ("partition c5.col --sizes 2,x", "whole numbers"),
        ("kmeans c5.col -k 2", "is a DIMACS graph"),
        ("convert c5.col x.cbf --family theta -k 2", "-k goes with --family partition or"),
    ],
)
def test_bad_flags(run, line, cause):
    outcome = run(line)
    assert outcome.status == 2 and cause in outcome.err


def test_integer_variables_are_relaxed_only_on_request(run, folder):
    sections = "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nINT\n1\n0\nCON\n1 1\nL+ 1\n"
    (folder / "i.cbf").write_text(
        sections + "OBJACOORD\n1\n0 1\nACOORD\n1\n0 0 2\nBCOORD\n1\n0 -1\n"
    )
    assert run("solve i.cbf --json").json["objective"] == 1
    assert run("solve i.cbf --relax-integers --json").json["objective"] == pytest.approx(
        0.5, abs=1e-4
    )


def test_a_solution_that_is_not_proven_says_so_in_the_report_too(run, folder):
    (folder / "k5").write_text("".join(f"n{i} n{j} 0.7\n" for i in range(5) for j in range(i)))
    for said in run("maxcut k5 --report r.html").out, (folder / "r.html").read_text():
        assert "optimal for the relaxation" in said and "4.2, not proven optimal" in said


def test_an_assignment_counts_from_1_as_its_file_does(run, folder):
    (folder / "q.dat").write_text("2\n0 1\n0 0\n0 5\n1 0\n")
    assert run("qap q.dat --json").json["solution"] == {"1": 2, "2": 1}


def test_plugins_lists_only_flags_that_a_command_takes(run, capsys):
    flags = re.findall(r"(?m)^--\S+", run("plugins").out)
    with pytest.raises(SystemExit):
        parse(["maxcut", "--help"])
    assert {"--presolve", "--order"} <= set(flags) <= set(capsys.readouterr().out.split())


def test_or_library_is_maximised_unless_told(run, folder):
    (folder / "bqp").write_text("1\n2 2\n1 1 3\n2 2 -4\n")
    values = [run(f"qubo bqp --json{flag}").json["solution_value"] for flag in ("", " --minimize")]
    assert values == [3, -4]
