"""Solves with more digits than float64 has."""

import json
from decimal import Context, Decimal

import numpy as np
import pytest

import sdpframe
from planted import plant, verify
from sdpframe import LMI, Problem, SecondOrder, cli, families
from sdpframe.data import Graph, PrimalDual, SlackForm, digits, statements
from sdpframe.judges.confirmation import audit
from sdpframe.judges.verdict import Judge
from sdpframe.settings import Settings

FINE = Context(70)
DIGITS = [("double-double", 1e-20), ("quad-double", 1e-40)]


def paley(q):
    squares = {k * k % q for k in range(1, q)}
    edges = np.array([(i, j) for j in range(q) for i in range(j) if j - i in squares])
    return families.theta(Graph(range(q), edges, np.ones(len(edges))))


def miss(value, exact):
    return float(abs(FINE.subtract(value, exact)))


@pytest.mark.parametrize(("precision", "tol"), DIGITS)
def test_theta_of_a_paley_graph_is_a_root(precision, tol, tmp_path):
    sdpframe.solve(paley(13), precision=precision, tol=tol).save(tmp_path / "result.npz")
    result = sdpframe.load(tmp_path / "result.npz")
    assert result.status == "optimal" and result.errors.distance(Settings(tol=tol)) <= 1
    assert miss(result.precise_objective, FINE.sqrt(13)) < 30 * tol
    assert miss(result.precise_dual_objective, FINE.sqrt(13)) < 30 * tol
    with digits.precisely():
        assert abs(np.trace(result.precise_X) - 1) < 10 * tol
        assert abs(result.precise_y[0] - FINE.sqrt(13)) < 30 * tol
        assert abs((result.precise_X * result.precise_Z).sum()) < 100 * tol


def test_the_judge_sees_a_fault_in_the_last_limb():
    result, settings = (
        sdpframe.solve(paley(5), precision="double-double", tol=1e-22),
        Settings(tol=1e-22),
    )
    judge, (tail,) = Judge(result.problem, settings), result.solution.tails[:1]
    assert (
        judge.verdict(result.solution).distance
        <= 1
        < judge.verdict(result.solution.head()).distance
    )
    tail.y[0] += 1e-18
    assert judge.verdict(result.solution).distance > 1


@pytest.mark.parametrize("settings", [{"precision": "double-double"}, {"tol": 1e-20}])
def test_a_precision_or_a_tolerance_alone_is_enough(settings):
    result = sdpframe.solve(paley(5), **settings)
    assert result.status == "optimal" and miss(result.precise_objective, FINE.sqrt(5)) < 1e-18


def test_a_tolerance_beyond_all_digits_is_given_up_with_the_best_point():
    result = sdpframe.solve(paley(5), tol=1e-90)
    assert result.status == "stalled" and result.iterations < 100
    assert miss(result.precise_objective, FINE.sqrt(5)) < 1e-40


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("more", [{}, {"triples": True}, {"terms": ("quadratic",)}], ids=str)
def test_planted_problems_get_no_wrong_verdict(status, more):
    """Their data is rounded, so that a planted boundary need not be the exact problem's."""
    problems = [plant(status, seed, **more) for seed in range(6)]
    results = [
        sdpframe.solve(own.problem(), precision="double-double", tol=1e-7) for own in problems
    ]
    decided = [pair for pair in zip(problems, results, strict=True) if pair[1].status.is_verdict]
    assert len(decided) >= 4
    for planted, result in decided:
        verify(planted, result)


@pytest.mark.parametrize("kind", [statements.DualStatement, statements.PrimalStatement])
@pytest.mark.parametrize("seed", range(4))
def test_a_statement_has_the_problems_optimum_and_solutions(kind, seed):
    problem = plant("optimal", seed, orders=0).problem()
    statement, result = kind(problem), sdpframe.solve(problem, tol=1e-8)
    stated = sdpframe.solve(SlackForm.of_entries(statement.program), tol=1e-8)
    assert stated.objective == pytest.approx(result.objective, abs=1e-5)
    again = statement.solution(PrimalDual(*statement.point(result.solution)))
    assert Judge(problem, Settings(tol=1e-6)).verdict(again).distance <= 1


def test_a_second_order_cone_and_an_inequality():
    problem = Problem([[1.0, 0, 0]], [[[0, 1.0, 0], [0, 0, 1]]], [1, 1], cones=[SecondOrder(3)])
    result = sdpframe.solve(problem, precision="quad-double", tol=1e-40)
    assert miss(result.precise_objective, FINE.sqrt(2)) < 1e-38
    largest = LMI(
        [1.0], np.array([[1.0, 0], [0, 3]]), [np.array([[0.0, 1], [1, 0]])], maximize=True
    )
    assert miss(largest.solve(precision="double-double").precise_objective, FINE.sqrt(3)) < 1e-19


def test_through_cvxpy():
    cp, x = (cp := pytest.importorskip("cvxpy")), cp.Variable(3)
    from doubtful import as_model
    from sdpframe.cvxpy import SDPFrame

    entropy = cp.Problem(cp.Maximize(cp.sum(cp.entr(x)) + 1), [cp.sum(x) == 1])
    for model, exact in (entropy, FINE.add(FINE.ln(3), 1)), (as_model(paley(17)), FINE.sqrt(17)):
        model.solve(solver=SDPFrame(), precision="double-double", tol=1e-20)
        assert miss(model.solver_stats.extra_stats.precise_objective, exact) < 1e-18


def test_on_the_command_line(tmp_path, capsys):
    sdpframe.write(paley(5), path := tmp_path / "pentagon.dat-s")
    arguments = ["solve", str(path), "--precision", "double-double", "--tol", "1e-22"]
    assert cli.main([*arguments, "--json", "--bound"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert miss(Decimal(facts["precise_objective"]), FINE.sqrt(5)) < 1e-20
    assert facts["enclosure"][0] < 5**0.5 < facts["enclosure"][1]
    assert cli.main(arguments) == 0 and "2.2360679774997896964" in capsys.readouterr().out


@pytest.mark.parametrize(("number", "value"), [(5, 330.1037), (7, 154.9047017), (8, 58.4491738)])
def test_optima_that_need_entries_of_1e23(data, number, value):
    """hinf5's value is that of its decimals, which differ from their floats in the 18th digit."""
    problem = sdpframe.read(data / f"sdplib/hinf{number}.dat-s")
    result = sdpframe.solve(problem, precision="quad-double", tol=1e-12)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-5 if number == 5 else 1e-8)


def test_auto_turns_to_them_for_a_problem_that_is_not_small(monkeypatch):
    monkeypatch.setattr(audit, "SMALL", 0)
    rows = [np.eye(2), np.diag([1.0, 0]), np.array([[0, 1.0], [1, 0]])]
    result = sdpframe.solve(Problem(np.eye(2), rows[1:], [1, 2e9]), tol=1e-12, presolve="none")
    assert result.status == "optimal" and result.solution.tails
    assert result.objective == pytest.approx(1e18, rel=1e-10)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"method": "dadal"}, "auto and interior-point"), ({"sigma": "fixed"}, "own parts")],
)
def test_what_cannot_have_them_is_refused(settings, cause):
    with pytest.raises(sdpframe.InputError, match=cause):
        sdpframe.solve(paley(5), precision="double-double", **settings)
    with pytest.raises(sdpframe.InputError, match="log_det"):
        sdpframe.solve(paley(5).with_terms(log_det=1), precision="quad-double")
