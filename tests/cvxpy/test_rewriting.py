"""Absolute values, squares and log det are taken as such, and lose nothing on the way back."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")


from sdpframe import PSD, Exponential  # noqa: E402
from sdpframe.cvxpy import SDPFrame  # noqa: E402

RANDOM = np.random.default_rng(0)
F, V = RANDOM.normal(size=(4, 4)), RANDOM.normal(size=(3, 7))
S = F @ F.T / 4 + np.eye(4) / 10


def models():
    X, H = cp.Variable((4, 4), PSD=True), cp.Variable((4, 4), symmetric=True)
    x, w = cp.Variable(4), cp.Variable(7, nonneg=True)
    t, fit = cp.Variable(2), cp.trace(S @ X)
    return {
        "lasso": (cp.Maximize(2 * cp.log_det(X) - fit - 0.1 * cp.sum(cp.abs(X))), []),
        "design": (cp.Maximize(cp.log_det(V @ cp.diag(w) @ V.T) + cp.log(w[0])), [sum(w) == 1]),
        "two": (cp.Minimize(-cp.log_det(H) - cp.log_det(3 * S - H) + cp.sum_squares(H)), []),
        "held": (cp.Minimize(fit), [cp.log_det(X) >= 1]),
        "budget": (cp.Maximize(fit), [cp.trace(X) == 1, cp.sum(cp.abs(X)) <= 1.5]),
        "nested": (cp.Minimize(cp.sum(cp.abs(cp.abs(F @ x - 1) + 1)) + cp.norm1(-2 * x)), []),
        "by_hand": (cp.Minimize(t @ [2, -1]), [t >= x[0] - 1, t >= 1 - x[0], t[1] <= 3, x == 2]),
        "nearest": (cp.Minimize(cp.sum_squares(X - F)), [cp.diag(X) == 1]),
        "squares": (cp.Minimize(cp.sum_squares(V.T @ x[:3] - 1) + x[3]), [x >= 0.1]),
        "coupled": (cp.Maximize(x[0] - cp.quad_form(x, S)), [cp.diag(x) + S >> np.eye(4)]),
    }


def found_for(problem, **options):
    """The program that CVXPY gave, and our point of it."""
    problem.solve(solver=SDPFrame(), **options)
    result = problem.solver_stats.extra_stats
    given = result.problem.program
    return given, given.point((result.certificate or result).solution, result.certificate and 1.0)


@pytest.mark.parametrize("name", models())
def test_the_optimality_conditions_hold_for_what_cvxpy_gave(name, form):
    problem = cp.Problem(*models()[name])
    given, (x, s, z) = found_for(problem, tol=1e-8)
    np.testing.assert_allclose(z @ given.G, given.gradient(x), atol=1e-5)
    np.testing.assert_allclose(given.G @ x + given.h, s, atol=1e-6)
    assert problem.status == "optimal" and abs(s @ z) < 1e-5
    assert problem.value == pytest.approx(problem.solve(solver=cp.CLARABEL), abs=1e-5)


@pytest.mark.parametrize("name", models())
def test_a_solution_goes_forward_through_each_reduction(name, form):
    problem = cp.Problem(*models()[name])
    problem.solve(solver=SDPFrame(), tol=1e-8)
    problem.solve(solver=SDPFrame(), tol=1e-5)
    assert (problem.status, problem.solver_stats.num_iters) == ("optimal", 0)


def test_an_infeasible_model_keeps_its_certificate(form):
    objective, _ = models()["lasso"]
    problem = cp.Problem(objective, [cp.norm1(objective.variables()[0] - S) <= -1])
    given, (_, _, z) = found_for(problem)
    assert problem.status == "infeasible" and given.h @ z == pytest.approx(-1, rel=1e-3)
    np.testing.assert_allclose(z @ given.G, 0, atol=1e-9)
    assert z[given.zero : given.zero + given.signed].min() >= 0


@pytest.mark.parametrize("fixed", [0, 1])
@pytest.mark.parametrize("form", ["compact", "PrimalForm"], indirect=True)
def test_a_logarithm_that_grows_without_end(fixed, form):
    X = cp.Variable((3, 3), PSD=True)
    problem = cp.Problem(cp.Maximize(cp.log_det(X) - cp.abs(X[0, 1])), [X[0, 0] == 1] * fixed)
    problem.solve(solver=SDPFrame())
    assert problem.status == "unbounded"


def test_what_is_left_of_them():
    def stated(name):
        return cp.Problem(*models()[name]).get_problem_data(SDPFrame())[0]["problem"]

    assert stated("lasso").cones[0] == PSD(4) and stated("lasso").layout.dimension <= 30
    assert stated("design").cones[:2] == (PSD(3), Exponential(1))
    assert stated("nearest").cones == (PSD(4),) and len(stated("nearest").b) == 4
    assert PSD(8) in stated("held").cones
