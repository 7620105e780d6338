"""Quadratic and log det objectives."""

import numpy as np
import pytest
import scipy.sparse as sp

import sdpframe
from planted import FIRST_ORDER, plant, verify
from sdpframe import PSD, Free, Hermitian, InputError, Nonnegative, Problem, SecondOrder, Solver
from sdpframe.testing import check_iterate

TERMS = [("quadratic",), ("log_det",), ("quadratic", "log_det")]
STATUSES = ["optimal", "infeasible", "unbounded"]
each_method = pytest.mark.parametrize("method", ["interior-point", "mprw"])


def definite(n, seed=0, is_complex=False):
    G = np.random.default_rng(seed).normal(size=(2, n, n))
    G = G[0] + 1j * G[1] if is_complex else G[0]
    return G @ G.conj().T / n + np.eye(n) / 2


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("terms", TERMS, ids="+".join)
def test_planted_verdicts(status, terms):
    for seed in range(6):
        planted = plant(status, seed, terms=terms, triples=seed == 5)
        verify(planted, sdpframe.solve(planted.problem()))


@pytest.mark.parametrize(("status", "step"), FIRST_ORDER)
def test_planted_verdicts_by_first_order_steps_whose_iterates_keep_the_invariants(status, step):
    def check(iterate):
        if iterate.iteration % 10 == 1:
            check_iterate(iterate)

    for seed, terms in enumerate(TERMS):
        planted = plant(status, seed, terms=terms, bounds=False, largest=4)
        verify(planted, sdpframe.solve(planted.problem(), step=step, callback=check))


@each_method
@pytest.mark.parametrize("maximize", [False, True])
def test_the_dual_equation_and_objective_count_the_gradient(method, maximize):
    sign, C, Q = (-1 if maximize else 1), definite(4) - 2 * np.eye(4), definite(16, 1)
    problem = Problem(sign * C, [np.eye(4)], [1], quadratic=sign * Q, maximize=maximize, offset=3)
    result = sdpframe.solve(problem, method=method, tol=1e-8)
    x, (y,) = result.X.ravel(), result.y
    slope = (Q @ x).reshape(4, 4)
    assert np.allclose(result.Z, C + (slope + slope.T) / 2 - sign * y * np.eye(4), atol=1e-6)
    assert result.objective == pytest.approx(3 + sign * (C.ravel() @ x + x @ Q @ x / 2))
    assert result.dual_objective == pytest.approx(3 + y - sign * x @ Q @ x / 2)
    assert result.bound == pytest.approx(result.objective, 1e-6)


@pytest.mark.parametrize("is_complex", [False, True])
def test_each_way_to_give_q(is_complex):
    X, M, W = (definite(3, seed, is_complex) for seed in range(3))
    x, v, weights = X.ravel(), np.array([1.0, -2]), abs(W.ravel())
    cones, whole = [(Hermitian if is_complex else PSD)(3), Free(2)], definite(11, 3)
    point = Problem([X / (1 + is_complex), v], cones=cones).C
    both = np.append(x, v)
    cases = [
        (2, 2 * np.vdot(both, both)),
        ([3, None], 3 * np.vdot(x, x)),
        ([M, [1, 2]], np.trace(X @ M @ X) + 9),
        ([weights, sp.eye_array(2)], np.vdot(x, weights * x) + 5),
        (np.append(weights, [0, 1]), np.vdot(x, weights * x) + 4),
        (whole, np.vdot(both, whole @ both)),
        (sp.coo_matrix(whole), np.vdot(both, whole @ both)),
        ([None, sdpframe.LowRank([1, 1], 3, np.eye(2))], 3 + 5),
        (0, 0),
    ]
    for Q, twice in cases:
        problem = Problem([None, None], cones=cones, quadratic=Q)
        assert problem.value(point) == pytest.approx(twice.real / 2)


@each_method
@pytest.mark.parametrize("is_complex", [False, True])
def test_closed_forms(method, is_complex):
    S, settings = definite(5, 0, is_complex), {"method": method, "tol": 1e-8}
    values, vectors = np.linalg.eigh(G := S - 1.2 * np.eye(5))
    nearest = sdpframe.solve(Problem(-G, quadratic=1), **settings)
    assert np.allclose(nearest.X, vectors * values.clip(0) @ vectors.conj().T, atol=1e-5)
    likeliest = sdpframe.solve(Problem(-S, log_det=2, maximize=True), **settings)
    assert np.allclose(likeliest.X, 2 * np.linalg.inv(S), atol=1e-5)
    assert likeliest.objective == pytest.approx(2 * np.linalg.slogdet(likeliest.X)[1] - 10)
    shares = Problem([None], [[np.ones(3)]], [6], cones=Nonnegative(3), log_det=[[-1, -2, -3]])
    assert np.allclose(sdpframe.solve(shares, **settings).X, [1, 2, 3], atol=1e-5)


@each_method
@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_the_size_of_the_objective_does_not_matter(method, size):
    rows, fixed = [[[1, 1, 1]]], {"cones": Nonnegative(3)}
    for terms in (
        {"quadratic": size / np.array([1, 2, 3])},
        {"log_det": [-size * np.arange(1, 4)]},
    ):
        result = sdpframe.solve(Problem([None], rows, [6], **fixed, **terms), method=method)
        assert result.status == "optimal" and np.allclose(result.X, [1, 2, 3], atol=2e-2)


@each_method
def test_a_logarithm_alone_can_be_unbounded(method):
    problem = Problem(np.zeros((2, 2)), [np.diag([1, 0])], [1], log_det=1, maximize=True)
    result = sdpframe.solve(problem, method=method)
    assert result.status == "unbounded" and np.allclose(result.certificate.X, np.diag([0, 1]))


def test_a_large_sparse_singular_q():
    n = 400
    D = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    ends = sp.eye_array(n, format="csr")[[0, n - 1]]
    result = sdpframe.solve(Problem([None], [ends], [0, n - 1], cones=Free(n), quadratic=D.T @ D))
    assert result.status == "optimal" and np.allclose(result.X, np.arange(n), atol=1e-2)
    with pytest.raises(InputError, match="not convex"):
        Problem([None], cones=Free(n), quadratic=D.T @ D - 1e-6 * sp.eye_array(n))


def test_a_solver_keeps_and_changes_the_terms_and_starts_warm():
    Q, C = definite(9), definite(3, 1)
    solver = Solver(Problem(C, [np.eye(3)], [1], quadratic=Q, log_det=-0.1), method="mprw")
    solver.solve()
    assert solver.solve().iterations == 0
    solver.update(b=[2])
    for terms in ({}, {"quadratic": 2}, {"quadratic": 0, "log_det": -1}):
        solver.update(**terms)
        fresh = Problem(C, [np.eye(3)], [2], **{"quadratic": Q, "log_det": -0.1} | terms)
        assert solver.solve().objective == pytest.approx(sdpframe.solve(fresh).objective, abs=3e-4)


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"quadratic": -1}, "not convex"),
        ({"quadratic": [1, [1, -1]]}, "not convex"),
        ({"quadratic": [1, [[1, 2], [2, 1]]]}, "not convex"),
        ({"quadratic": [None, [[0, 1], [1, 0]]]}, "not convex"),
        ({"quadratic": 1, "maximize": True}, "not concave"),
        ({"quadratic": [None, [[1, 1], [0, 1]]]}, "block 1 is not symmetric"),
        ({"quadratic": np.eye(5)}, "6 weights or a 6 × 6 matrix"),
        ({"quadratic": np.nan}, "NaN"),
        ({"quadratic": 1e200}, "too extreme"),
        ({"log_det": [1, None]}, "must be negative"),
        ({"log_det": -1}, r"not SecondOrder\(2\)"),
        ({"log_det": [[-1, -1], None]}, "one weight"),
        ({"log_det": [-1]}, "a list of 2"),
    ],
)
def test_wrong_terms_are_refused(terms, complaint):
    with pytest.raises(InputError, match=complaint):
        Problem([None, None], cones=[PSD(2), SecondOrder(2)], **terms)


@pytest.mark.parametrize("terms", [{"quadratic": 1}, {"log_det": -1}])
def test_what_cannot_take_the_terms_says_so(terms, tmp_path):
    problem = Problem(np.ones((2, 2)), [np.diag([1, 0]), np.diag([0, 1])], [1, 1], **terms)
    for name in ("a.dat-s", "a.mat", "a.cbf"):
        with pytest.raises(InputError, match=r"cannot hold a (quadratic|log det) objective"):
            sdpframe.write(problem, tmp_path / name)
    with pytest.raises(InputError, match="quadratic or log det"):
        sdpframe.solve(problem, method="low-rank")
    assert not sdpframe.solve(problem, presolve=["symmetry", "chordal", "facial"]).reductions
