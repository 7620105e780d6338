"""Large data buys no verdict."""

import itertools

import numpy as np
import pytest

import sdpframe
from inflated import ADDITIONS, STATUSES, grade, inflated
from sdpframe import PSD, Free, Nonnegative, Problem, families
from sdpframe.data import Point, Solution
from sdpframe.judges.errors import assess
from sdpframe.judges.scales import Scales
from sdpframe.judges.verdict import Judge
from sdpframe.settings import Settings


def E(n, i, j):
    matrix = np.outer(np.eye(n)[i], np.eye(n)[j])
    return (matrix + matrix.T) / 2


def test_a_large_row_hides_no_impossible_one():
    problem = Problem(np.eye(2), [E(2, 0, 0), E(2, 1, 1)], [-1, 1e5])
    assert sdpframe.solve(problem).status == "infeasible"


def test_a_large_cost_hides_no_ray():
    assert sdpframe.solve(Problem(np.diag([-1, 1e5]), [E(2, 1, 1)], [1])).status == "unbounded"


@pytest.mark.parametrize("seed", range(4))
def test_a_large_cost_in_any_basis(seed):
    Q = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0] if seed else np.eye(3)
    given = 2 * E(3, 0, 1) + 1e8 * E(3, 2, 2), E(3, 0, 0) - E(3, 2, 2), E(3, 1, 1)
    C, *A = ((Q @ M @ Q.T + (Q @ M @ Q.T).T) / 2 for M in given)
    result = sdpframe.solve(Problem(C, A, [1, 1]))
    assert result.status == "optimal" and result.objective == pytest.approx(-2, abs=1e-4)


def test_a_dear_variable_in_no_constraint():
    W = np.roll(np.eye(5), 1, axis=0) + np.roll(np.eye(5), -1, axis=0)
    C, A = [(2 * np.eye(5) - W) / 4, [-1e6]], [[E(5, i, i) for i in range(5)], None]
    result = sdpframe.solve(
        Problem(C, A, np.ones(5), cones=[PSD(5), Nonnegative(1)], maximize=True)
    )
    assert result.status == "optimal" and result.objective == pytest.approx(4.52254, abs=2e-4)


@pytest.mark.parametrize("penalty", [1e3, 1e5, 1e7])
def test_a_qubo_with_a_penalty(penalty):
    Q, linear = np.diag([3.0, 1, 2]) + penalty, -2 * penalty * np.ones(3)
    result = sdpframe.solve(families.qubo(Q, linear, offset=penalty))
    assert result.status == "optimal" and result.objective == pytest.approx(1, abs=1e-4)


def test_an_infeasible_filter(data):
    problem = sdpframe.read(data.parent / "applied/socp/filtinf1.mat.gz")
    assert sdpframe.solve(problem, max_iter=150).status not in ("optimal", "unbounded")


def grades(size, seeds):
    cases = itertools.product(STATUSES, ADDITIONS, [size], (False, True), seeds)
    planted = [inflated(*case) for case in cases]
    return [grade(p, sdpframe.solve(p.problem(), max_iter=1000)) for p in planted]


@pytest.mark.parametrize("size", [1e3, 1e4, 1e5, 1e6])
def test_what_leaves_the_answer_unchanged_leaves_the_verdict_unchanged(size):
    first = 2 * int(np.log10(size))
    assert set(grades(size, range(first, first + 2))) == {"right"}


@pytest.mark.parametrize("size", [1e7, 1e8])
def test_at_the_edge_of_float64_a_verdict_is_likely_and_never_wrong(size):
    found = grades(size, range(3))
    assert "wrong" not in found and found.count("right") >= 0.9 * len(found)


def linear(c, A, b, x, y, z=None, cone=Nonnegative, **settings):
    """The verdict on a point that passes as a norm over the whole problem."""
    problem = Problem([c], [np.array(A, float)], b, cones=[cone(len(c))])
    z = np.array(c) - np.array(y) @ A if z is None else z
    X, Z = (Point(problem.layout, np.array(v, float)) for v in (x, z))
    solution = Solution(X, np.array(y, float), Z)
    assert assess(problem, solution, 1e-5).errors.distance(Settings()) <= 1
    return Judge(problem, Settings(**settings)).verdict(solution)


@pytest.mark.parametrize(
    ("point", "complaint"),
    [
        (([0, 0], np.eye(2), [1, 1e6], [0.5, 1e6], [0, 0]), "equality 0 is missed by 5.0e-01"),
        (
            ([0, 0], np.eye(2), [-1, 1e6], [-1, 1e6], [0, 0]),
            "block 0 of X lies up to 1.0e+00 outside",
        ),
        (([0, 0], np.eye(2), [-1e-6, 1], [0, 1], [0, 0]), "equality 0"),
        # Terms that cancel are the solution's own choice, and excuse nothing.
        (([0, 0], [[1, -1], [1, 1]], [1, 2e6], [1e6, 1e6], [0, 0]), "equality 0"),
        (([0] * 3, [[1e8, 1, 0], [0, 0, 1]], [0, 1e6], [0, 1, 1e6], [0, 0]), "equality 0"),
        (([-1, 1e6], [[0, 1]], [1], [0, 1], [1e6], [0, 0]), "dual equation of entry 0 of block 0"),
        (([-1, 1e6], [[1, 0]], [0], [0, 0], [0]), "block 0 of Z lies up to 1.0e+00 outside"),
    ],
)
def test_each_kind_of_miss_is_named(point, complaint):
    verdict = linear(*point)
    assert verdict.distance > 1 and complaint in verdict.faults[0].text
    assert linear(*point, gap_tol=np.inf).distance <= 1


def test_a_slack_too_large_for_float64_to_judge_passes_for_nothing():
    """min 2X₀₁ with X₀₀ = 0 and X₁₁ = 1, turned. Only y = −∞ would be a dual solution."""
    C, A = np.diag([1.0, -1]), [np.ones((2, 2)), np.eye(2)]
    problem, y = Problem(C, A, [0, 1]), np.array([-1e25, 0])
    X, Z = (Problem(M).C for M in (np.array([[0.5, -0.5], [-0.5, 0.5]]), C - y[0] * A[0]))
    assert "block 0 of Z" in Judge(problem, Settings()).verdict(Solution(X, y, Z)).faults[0].text


def test_residuals_that_move_both_objectives_alike_are_priced():
    point = [1e4, -1e4], np.eye(2), [1, 1], [1 + 4e-6, 1 + 4e-6], [1e4, -1e4]
    assert "objective is in doubt" in linear(*point, cone=Free).faults[0].text


def test_a_stop_names_the_worst_rows_in_the_users_numbering_and_a_remedy():
    rows = [E(2, 0, 0), 2 * E(2, 0, 0), E(2, 1, 1)]
    problem = Problem(np.eye(2), rows, [0, 0, 7], inequalities=([E(2, 0, 1)], 3, None))
    message = sdpframe.solve(problem, max_iter=0).message
    assert "equality 2 is missed by 7.0e+00" in message and "inequality 0 is missed by 3" in message
    assert "Raise max_iter" in message


def test_the_papers_test_says_what_it_is():
    problem = families.theta(families.random_graph(20, 60))
    assert "paper's test" in sdpframe.solve(problem, gap_tol=np.inf).message
    assert "paper's test" not in sdpframe.solve(problem).message


@pytest.mark.parametrize(
    ("large", "rest", "unit"),
    [(1e5, 1e-12, 1), (1, 6e-17, 1), (1e20, 1e-8, 1e-7), (1, 1e-12, 1e-11)],
)
def test_round_off_sets_no_scale_but_small_data_does(large, rest, unit):
    data = np.array([large, large, *[rest] * 7])
    scales = Scales(Problem(np.diag(data), [E(9, i, i) for i in range(9)], data))
    assert [scales.x_unit, scales.z_unit] == pytest.approx([unit, unit], rel=1e-9, abs=0)
