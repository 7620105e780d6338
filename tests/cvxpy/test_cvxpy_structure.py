"""The problems that models turn into, and the way back from their solutions."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from sdpframe import PSD, Nonnegative, SecondOrder, families  # noqa: E402
from sdpframe.cvxpy import SDPFrame  # noqa: E402

N = 8
GRAPH = families.random_graph(N, 22, 1)
I, J = GRAPH.edges.T  # noqa: E741


def stated(objective, constraints):
    return cp.Problem(objective, constraints).get_problem_data(SDPFrame())[0]["problem"]


def assert_same(problem, native):
    def rows(p):
        table = np.column_stack([p.A.matrix.toarray(), p.b])
        table /= np.abs(table).max(axis=1, keepdims=True)
        return sorted(map(tuple, table.round(12)))

    assert (problem.cones, len(problem.B)) == (native.cones, 0)
    assert rows(problem) == rows(native)
    np.testing.assert_allclose(problem.sign * problem.C.packed(), native.sign * native.C.packed())
    np.testing.assert_array_equal(problem.entry_bounds or (), native.entry_bounds or ())


def has_orthogonal_rows(problem):
    gram = (problem.A.matrix @ problem.A.matrix.T).toarray()
    return np.count_nonzero(gram) == np.count_nonzero(gram.diagonal()) == len(gram)


def matrix_variable(style):
    X = cp.Variable((N, N), **({} if style == "plain" else {style: True}))
    return X, {"PSD": [], "symmetric": [X >> 0], "plain": [X >> 0, X == X.T]}[style]


@pytest.mark.parametrize("style", ["PSD", "symmetric", "plain"])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_theta_is_the_native_problem(style, nonnegative):
    X, constraints = matrix_variable(style)
    constraints += [cp.trace(X) == 1, X[I, J] == 0, X[J, I] == 0] + [X >= 0] * nonnegative
    native = families.theta(GRAPH, nonnegative=nonnegative)
    assert_same(stated(cp.Maximize(cp.sum(X)), constraints), native)


@pytest.mark.parametrize("style", ["PSD", "symmetric", "plain"])
def test_maxcut_is_the_native_problem(style):
    native, (X, constraints) = families.maxcut(GRAPH), matrix_variable(style)
    objective = cp.Maximize(cp.trace(native.C.blocks()[0] @ X))
    assert_same(stated(objective, [*constraints, cp.diag(X) == 1]), native)


def test_the_duals_of_maxcut_and_theta_are_the_native_problems_too():
    native, y = families.maxcut(GRAPH), cp.Variable(N)
    assert_same(stated(cp.Minimize(cp.sum(y)), [cp.diag(y) >> native.C.blocks()[0]]), native)
    graph, t, y = families.random_graph(N, 9, 1), cp.Variable(), cp.Variable(9)
    units = [np.outer(np.eye(N)[i], np.eye(N)[j]) for i, j in graph.edges]
    M = t * np.eye(N) + sum(y[k] * (E + E.T) for k, E in enumerate(units))
    assert_same(stated(cp.Minimize(t), [M >> np.ones((N, N))]), families.theta(graph))


@pytest.mark.parametrize("distance", [lambda M: cp.norm(M, "fro"), cp.sum_squares])
def test_a_frobenius_norm_leaves_the_rows_orthogonal(distance):
    X, G = cp.Variable((N, N), PSD=True), np.add.outer(np.arange(N), np.arange(N))
    problem = stated(cp.Minimize(distance(X - G)), [cp.diag(X) == 1])
    assert {type(cone) for cone in problem.cones} == {PSD, SecondOrder} or problem.quadratic
    assert has_orthogonal_rows(problem)


def test_an_epigraph_variable_goes_and_a_signed_one_stays():
    X, t, s = cp.Variable((N, N), PSD=True), cp.Variable(), cp.Variable(N, nonneg=True)
    problem = stated(cp.Minimize(t), [t == cp.sum(X), cp.diag(X) == 1])
    assert (problem.cones, len(problem.b)) == ((PSD(N),), N)
    problem = stated(cp.Minimize(cp.sum(s)), [X[0] + s >= 1])
    assert (problem.cones, len(problem.B)) == ((PSD(N), Nonnegative(N)), N)


def test_a_hermitian_variable_needs_no_rows_for_its_pattern():
    X = cp.Variable((N, N), hermitian=True)
    problem = stated(cp.Maximize(cp.imag(X[0, 1])), [X >> 0, cp.diag(X) == 1])
    assert (problem.cones, len(problem.b)) == ((PSD(2 * N),), N)


def mixed_model(seed):
    """A strictly feasible, bounded model with a random choice of every kind of constraint."""
    random = np.random.default_rng(seed)
    X, x, u = cp.Variable((4, 4), symmetric=True), cp.Variable(3), cp.Variable(2)
    C, F = random.standard_normal((2, 4, 4))
    choices = [
        X >= -0.1,
        2 * X <= 3,
        -u >= 0,
        x[0] == 2 * u[0] + 1,
        x[1] + x[2] == X[0, 1] - u[1] - 0.5,
        X[1, 1] == 1,
        cp.trace(F @ X) + random.standard_normal(3) @ x <= np.trace(F) + 0.5,
        cp.norm(X - np.eye(4), "fro") <= 1 + x[2],
        x[0] * (F + F.T) + 2 * np.eye(4) >> X,
        cp.abs(X[2, 3] - x[1]) <= 0.2,
    ]
    constraints = [X >> 0.1 * np.eye(4), cp.trace(X) <= 5, cp.norm(cp.hstack([x, u])) <= 2]
    constraints += [choice for choice in choices if random.random() < 0.6]
    objective = cp.trace(C @ X) + random.standard_normal(5) @ cp.hstack([x, u]) + 1
    return cp.Problem(cp.Minimize(objective), constraints)


@pytest.mark.parametrize("seed", range(8))
def test_each_form_solves_a_mixed_model(form, seed):
    model, ours = mixed_model(seed), SDPFrame(tol=1e-7, time_limit=60)
    value = model.solve(solver=ours)
    assert max(np.max(constraint.violation()) for constraint in model.constraints) < 1e-5
    assert np.linalg.eigvalsh(model.constraints[0].dual_value)[0] > -1e-6
    assert value == pytest.approx(model.solve(solver=cp.CLARABEL), abs=1e-5)
