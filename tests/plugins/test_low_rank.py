"""The factored step on X, the partial projection and the sparse eigenvalue check."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given, strategies as st

import sdpframe
from instances import scaling_of
from sdpframe import PSD, InputError, LowRank, Nonnegative, Problem, families
from sdpframe.cones import Layout
from sdpframe.data import Point
from sdpframe.judges.membership import cone_violation
from sdpframe.linalg import Lanczos, Symmetric, Term
from sdpframe_plugins.methods.low_rank import applies, suits
from sdpframe_plugins.projections import negative_part
from sdpframe_plugins.separators.triangle import Triangle
from sdpframe_plugins.steps.primal_factor import FactorState, PrimalFactor
from sdpframe_plugins.steps.primal_factor.ascent import Lagrangian
from sdpframe_plugins.steps.primal_factor.structure import structure_of


def solve(problem, **settings):
    return sdpframe.solve(problem, method="low-rank", **settings)


def reference(problem):
    result = sdpframe.solve(problem, method="interior-point", tol=1e-7)
    assert result.status == "optimal"
    return result.objective


def maxcut(n, seed=0, degree=6):
    return families.maxcut(families.random_graph(n, n * degree // 2, seed=seed))


def with_triangles(problem):
    cuts = Triangle(problem).separate(solve(problem))
    return problem.with_inequalities(*cuts)


def symmetric(n, seed):
    M = np.random.default_rng(seed).standard_normal((n, n))
    return M + M.T


def units(n):
    return [np.diag(row) for row in np.eye(n)]


def weighted_groups(seed=0):
    """Two spheres with unequal weights, a line on none, a soft equality and a range."""
    groups = [np.diag([1.0, 2, 3, 0, 0, 0]), np.diag([0.0, 0, 0, 1, 5, 0])]
    C = symmetric(6, seed) + np.diag([0, 0, 0, 0, 0, 9.0])
    ranged = [symmetric(6, seed + 2)], [-0.1], [0.1]
    return Problem(C, [*groups, symmetric(6, seed + 1)], [2, 1, 0.3], inequalities=ranged)


def own_slacks():
    """diag X ≤ 1, with the slack variables in a block before the matrix."""
    cones, A = [Nonnegative(5), PSD(5)], [np.eye(5), units(5)]
    return Problem([np.zeros(5), symmetric(5, 3)], A, np.ones(5), cones=cones)


def low_rank_data():
    u, v = np.random.default_rng(0).standard_normal((2, 8, 1))
    C = LowRank(u, [-1.0], sparse=sp.csr_array(symmetric(8, 1)))
    return Problem(C, [*units(8), LowRank(v, [1.0])], [*np.ones(8), 3.0])


PROBLEMS = {
    "max-cut": lambda: maxcut(40),
    "isolated nodes": lambda: families.maxcut(families.random_graph(30, 8)),
    "ordering": lambda: families.random_lop(7),
    "ordering with ties": lambda: families.lop(np.random.default_rng(1).integers(0, 3, (8, 8))),
    "triangles": lambda: with_triangles(maxcut(20)),
    "unequal diagonal": lambda: Problem(symmetric(9, 0), units(9), np.geomspace(0.1, 10, 9)),
    "order one": lambda: Problem(np.array([[2.0]]), [np.eye(1)], [3.0]),
    "no cost": lambda: Problem(np.zeros((4, 4)), units(4), np.ones(4)),
    "theta": lambda: families.theta(families.random_graph(12, 25)),
    "weighted groups": weighted_groups,
    "own slacks": own_slacks,
    "low-rank data": low_rank_data,
}


def assert_split(X, Z, accuracy):
    x_norm, z_norm = np.linalg.norm(X), np.linalg.norm(Z)
    assert np.linalg.eigvalsh(X)[0] >= -1e-12 * x_norm
    assert np.linalg.eigvalsh(Z)[0] >= -accuracy * (z_norm + 0.01)
    assert np.linalg.norm(Z @ X) <= accuracy * x_norm * (z_norm + 0.01)


@pytest.mark.parametrize("name", PROBLEMS)
def test_agrees_with_the_interior_point_method(name):
    problem = PROBLEMS[name]()
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(reference(problem), rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("name", ["max-cut", "ordering", "weighted groups"])
def test_reaches_a_tolerance_beyond_float32(name):
    assert solve(PROBLEMS[name](), tol=1e-9).status == "optimal"


def test_auto_finishes_a_degenerate_problem_on_which_the_factor_stalls():
    assert sdpframe.solve(PROBLEMS["triangles"](), tol=1e-9).status == "optimal"


@pytest.mark.parametrize("linesearch", ["grid", "cardano"])
@pytest.mark.parametrize("direction", ["gradient", "h-scaled", "conjugate", "newton", "lbfgs"])
def test_every_direction_and_linesearch_serves(direction, linesearch):
    problem = families.random_lop(5, seed=2)
    result = solve(problem, direction=direction, linesearch=linesearch)
    assert result.status == "optimal"
    assert result.parts["direction"] == direction
    assert result.objective == pytest.approx(reference(problem), rel=1e-4)


@given(st.sampled_from([maxcut, families.random_lop]), st.integers(7, 9), st.integers(0, 99))
def test_every_iterate_is_a_split(family, size, seed):
    iterates = []
    solve(family(size, seed), inner_steps=3, max_iter=5, callback=iterates.append)
    assert iterates
    for iterate in iterates:
        assert_split(iterate.X, iterate.Z, iterate.accuracy)


@pytest.mark.parametrize("problem", [maxcut(450), families.random_lop(30)], ids=["sparse", "dense"])
@pytest.mark.parametrize("price", [1e-9, 0.3, 1e9], ids=["block", "given up", "full"])
def test_the_split_misses_nothing_far_from_the_optimum(problem, price, monkeypatch):
    monkeypatch.setattr(negative_part, "ROUND_PRICE", price)
    monkeypatch.setattr(negative_part, "FEWEST_ROUNDS", 1)
    result = solve(problem, inner_steps=2, max_iter=1)
    assert result.status == "iteration_limit"
    assert_split(result.X, result.Z, 5e-6)


def test_a_stopped_solve_does_not_wait_for_hundreds_of_rounds(monkeypatch):
    rounds, qr = [], scipy.linalg.qr
    monkeypatch.setattr(scipy.linalg, "qr", lambda *a, **k: rounds.append(1) or qr(*a, **k))
    monkeypatch.setattr(negative_part, "FEWEST_ROUNDS", 1)
    weights = np.random.default_rng(0).geometric(0.3, (36, 36)) ** 3
    assert solve(families.lop(weights), max_iter=1).status == "iteration_limit"
    assert 0 < len(rounds) < 30


def test_watching_does_not_change_the_solve():
    problem = families.random_lop(8)
    active = solve(problem, callback=lambda iterate: iterate.Z is None)
    assert np.array_equal(active.X, solve(problem).X)


@pytest.mark.parametrize("problem", [maxcut(300), families.random_lop(12)], ids=["cut", "ordering"])
def test_the_true_gap_is_small(problem):
    result = solve(problem)
    S = (problem.A.adjoint(result.y) - problem.C).blocks()[0]
    bound = problem.b @ result.y - len(S) * min(np.linalg.eigvalsh(S)[0], 0)
    assert abs(bound - result.objective) <= 1e-4 * abs(result.objective)


def test_the_rank_grows_from_a_stationary_point(monkeypatch):
    problem, wide = families.random_lop(18), solve(families.random_lop(18))
    monkeypatch.setattr(PrimalFactor, "_first_width", lambda self, state: 1)
    grown = solve(problem)
    assert grown.status == "optimal"
    assert grown.history[0].x_rank <= 16 < grown.history[-1].x_rank
    assert grown.objective == pytest.approx(wide.objective, rel=1e-4)


def test_the_factor_shrinks(monkeypatch):
    monkeypatch.setattr(PrimalFactor, "_first_width", lambda self, state: 60)
    widths, move = [], FactorState.move
    monkeypatch.setattr(
        FactorState, "move", lambda s, R, y: (widths.append(R.shape[1]), move(s, R, y))
    )
    assert solve(families.random_lop(12), tol=1e-7).status == "optimal"
    assert max(widths) == 64
    assert widths[-1] <= 32


def test_gradient_and_hessian_match_finite_differences():
    model, random = scaling_of(weighted_groups()).model, np.random.default_rng(0)
    structure, R = structure_of(model), random.standard_normal((6, 3))
    structure.retract(R)
    y = random.standard_normal(len(model.b))
    y[structure.spheres] = 0
    state = FactorState(model, structure, R, y, 1e-5)
    function, h = Lagrangian(state, R, y), 1e-4
    D = function.tangent(random.standard_normal(R.shape))

    def value(alpha):
        moved = R + alpha * D
        structure.retract(moved)
        return Lagrangian(state, moved, y, function.unit).value

    gain, curvature = function.gain(D), (value(h) - 2 * value(0) + value(-h)) / h**2
    assert gain.c1 == pytest.approx((value(h) - value(-h)) / (2 * h), rel=1e-5)
    assert 2 * gain.c2 == pytest.approx(curvature, rel=1e-4)
    assert np.vdot(D, function.hessian_product(D)) == pytest.approx(curvature, rel=1e-4)


@pytest.mark.parametrize("method", ["low-rank", "interior-point"])
def test_a_factored_or_dense_start_saves_iterations(method):
    problem = with_triangles(maxcut(30))
    start = sdpframe.solve(problem, method=method, tol=1e-3)
    warm, cold = solve(problem, start=start, inner_steps=5), solve(problem, inner_steps=5)
    assert warm.status == "optimal"
    assert warm.iterations < cold.iterations


def test_a_checkpoint_resumes_exactly(tmp_path):
    problem, path = PROBLEMS["ordering with ties"](), tmp_path / "run.npz"
    whole = solve(problem, tol=1e-9)
    assert (
        solve(problem, tol=1e-9, max_iter=whole.iterations - 2, checkpoint=path).status != "optimal"
    )
    resumed = solve(problem, tol=1e-9, checkpoint=path)
    assert resumed.iterations == whole.iterations
    assert np.allclose(resumed.X, whole.X, rtol=0, atol=1e-12)


def test_nothing_of_order_n_squared_is_formed():
    n, problem = 6000, maxcut(6000)
    solve(maxcut(10))
    tracemalloc.start()
    result = solve(problem, tol=1e-4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "optimal"
    assert np.allclose((result.X_factor**2).sum(axis=1), 1)
    assert peak < n * n


def test_without_an_optimum_it_never_says_optimal():
    off = np.array([[0, 0.5], [0.5, 0]])
    infeasible = Problem(np.eye(2), [*units(2), off], [1, 1, 2])
    unbounded = Problem(np.diag([0, -1.0]), units(2)[:1], [1])
    assert solve(infeasible).status in ("stalled", "infeasible")
    assert solve(unbounded).status in ("stalled", "unbounded")


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (maxcut(50), True),
        (families.random_lop(15), True),
        (families.theta(families.random_graph(60, 800)), False),
        (families.random_sdp(30, 200, 3), False),
    ],
)
def test_suits_the_problems_of_low_rank(problem, expected):
    model = scaling_of(problem).model
    assert applies(model)
    assert suits(model) is expected


def test_refuses_what_it_cannot_solve():
    problem = Problem([np.eye(3)] * 2, [units(3)] * 2, np.ones(3), cones=[PSD(3)] * 2)
    assert not applies(scaling_of(problem).model)
    with pytest.raises(InputError, match="one PSD block"):
        solve(problem)
    with pytest.raises(InputError, match="does not work with the step"):
        sdpframe.solve(maxcut(10), method="mprw", projection="partial")


@given(st.integers(1, 60), st.integers(0, 99), st.booleans())
def test_lanczos_finds_the_lowest_eigenpair(n, seed, is_dense):
    random = np.random.default_rng(seed)
    sparse = sp.random_array((n, n), density=0.2, rng=random)
    term = Term(0, random.standard_normal((n, 2)), np.array([1.0, -0.1]))
    matrix = Symmetric(
        (sparse + sparse.T).tocsr(), symmetric(n, seed) if is_dense else None, (term,)
    )
    search, dense = Lanczos(matrix.__matmul__, n), matrix.array()
    search.advance(3 * n)
    assert matrix.norm() == pytest.approx(np.linalg.norm(dense))
    assert search.lowest == pytest.approx(np.linalg.eigvalsh(dense)[0], abs=1e-8)
    assert search.vector() @ dense @ search.vector() == pytest.approx(search.lowest, abs=1e-6)


@pytest.mark.parametrize("n", [50, 300, 4000])
@pytest.mark.parametrize("depth", [0.3, 1.2, 50])
def test_one_negative_eigenvalue_beside_a_cluster_at_zero_is_found(n, depth):
    """A cycle's Laplacian, with its constant eigenvector pushed `depth` tolerances below 0."""
    layout, i, tolerance = Layout([PSD(n)]), np.arange(n), 1e-3
    index = np.append(layout.diagonal, layout.index(0, i, (i + 1) % n))
    push = Term(0, np.full((n, 1), n**-0.5), np.array([-depth * tolerance]))
    Z = Point.of_entries(layout, index, np.repeat([2.0, -1.0], n)) + Point.of_terms(layout, push)
    violation = cone_violation(Z, tolerance)
    assert (violation > tolerance) == (depth > 1)
    assert violation <= max(tolerance, 1.001 * depth * tolerance)


@pytest.mark.parametrize("seed", range(3))
def test_a_bisection_reaches_eight_digits_on_its_factor(seed):
    problem = families.bisection(families.random_graph(600, 3000, seed=seed))
    result = sdpframe.solve(problem, tol=1e-8, method="low-rank")
    assert result.status == "optimal" and result.iterations < 20


def test_the_factor_starts_narrower_where_memory_is_short(monkeypatch):
    problem = families.maxcut(families.random_graph(4000, 12000, seed=1))
    wide = sdpframe.solve(problem, method="low-rank", tol=1e-4)
    monkeypatch.setattr("sdpframe_plugins.steps.primal_factor.step.fits_in_memory", lambda _: False)
    narrow = sdpframe.solve(problem, method="low-rank", tol=1e-4)
    assert narrow.history[0].x_rank < wide.history[0].x_rank
    assert narrow.status == "optimal" and narrow.objective == pytest.approx(
        wide.objective, rel=3e-4
    )
