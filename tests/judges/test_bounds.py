import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings, strategies as st

import sdpframe
from sdpframe import PSD, Free, InputError, LowRank, Nonnegative, Problem, SecondOrder, families
from sdpframe.data import Point, Solution
from sdpframe.engine.solve import solve
from sdpframe.judges.proofs import elimination, estimates
from sdpframe.judges.proofs.ceiling import proof_of
from sdpframe.linalg import Elimination, SparseCholesky, unpack

seeds = st.integers(0, 2**32 - 1)
exact = np.vectorize(Fraction, otypes=[object])


def prove(problem, solution, trace_bound=None):
    """From the given multipliers alone, where `bounds.prove` would also look for others."""
    return proof_of(problem, solution, trace_bound, solve)


def multipliers(problem, y=None, v=None, S=None):
    zero = Point.of_terms(problem.layout)
    y = np.zeros(len(problem.b)) if y is None else np.array(y, dtype=float)
    v = np.zeros(len(problem.B)) if v is None else np.array(v, dtype=float)
    return Solution(zero, y, zero, v, S)


def symmetric(random, n):
    M = random.standard_normal((n, n))
    return M + M.T


def vectors(values, n):
    return np.array(list(itertools.product(values, repeat=n)))


def stable_sets(random, **options):
    graph = families.random_graph(7, int(random.integers(22)), int(random.integers(99)))
    w, x = random.integers(1, 9, 7) ** 2, vectors((0, 1), 7)
    is_stable = ~(x[:, graph.edges[:, 0]] * x[:, graph.edges[:, 1]]).any(axis=1)
    return families.theta(graph, weights=w, **options), (x[is_stable] @ w).max()


def cuts(random):
    W, s = np.triu(random.integers(-3, 9, (7, 7)), 1), vectors((-1, 1), 7)
    return families.maxcut(W + W.T), (W.sum() - ((s @ W) * s).sum(axis=1)).max() // 2


def binary_vectors(random):
    Q, x = random.integers(-9, 9, (6, 6)), vectors((0, 1), 6)
    return families.qubo(Q, offset=5), ((x @ Q) * x).sum(axis=1).min() + 5


def orderings(random):
    w = random.integers(0, 9, (4, 4))
    profits = (np.triu(w[np.ix_(p, p)], 1).sum() for p in itertools.permutations(range(4)))
    return families.lop(w), max(profits)


def assignments(random):
    flow, distance = random.integers(0, 9, (2, 3, 3))
    costs = ((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(3)))
    return families.qap(flow, distance), min(costs)


FAMILIES = {
    "theta": stable_sets,
    "nonnegative theta": lambda random: stable_sets(random, nonnegative=True),
    "maxcut": cuts,
    "qubo": binary_vectors,
    "lop": orderings,
    "qap": assignments,
}


def rational(point):
    matrix = exact(replace(point, terms=()).blocks()[0])
    for term in point.terms:
        matrix = matrix + (exact(term.factor) * exact(term.weights)) @ exact(term.factor).T
    return matrix


def is_semidefinite(M):
    while len(M):
        if M[0, 0] < 0 or (M[0, 0] == 0 and M[0].any()):
            return False
        M = M[1:, 1:] - np.outer(M[0, 1:], M[0, 1:]) / (M[0, 0] or 1)
    return True


def is_confirmed(problem, solution, proof, trace, basis=None):
    """Check a proof on one block in rational arithmetic, on the span of `basis`."""
    sign, n = int(problem.sign), problem.cones[0].size
    Z, value = sign * rational(problem.C), sign * Fraction(problem.offset)
    for k, y in enumerate(sign * exact(proof.y)):
        Z, value = Z - y * rational(problem.A.row(k)), value + y * Fraction(problem.b[k])
    if solution.S is not None:
        S, (L, U) = sign * solution.S.blocks()[0], (unpack(B, n) for B in problem.entry_bounds)
        side = np.where(S > 0, L, U)
        S, side = (exact(np.where(np.isfinite(side), M, 0.0)) for M in (S, side))
        Z, value = Z - S, value + (S * side).sum()
    shift, tau = Fraction(proof.shifts[0]), Fraction(proof.trace_bounds[0])
    shifted = Z + shift * exact(np.eye(n))
    return (
        tau >= trace
        and is_semidefinite(shifted if basis is None else basis.T @ shifted @ basis)
        and sign * Fraction(proof.value) <= value - shift * trace
    )


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=12)
@given(seed=seeds, stop=st.integers(0, 60), method=st.sampled_from(["auto", "mprw"]))
def test_bound_never_crosses_the_brute_force_optimum(family, seed, stop, method):
    problem, optimum = FAMILIES[family](np.random.default_rng(seed))
    result = sdpframe.solve(problem, method=method, max_iter=stop)
    assert problem.sign * result.bound <= problem.sign * optimum


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=4)
@given(seed=seeds, stop=st.integers(0, 150))
def test_certificate_holds_in_rational_arithmetic(family, seed, stop):
    problem, _ = FAMILIES[family](np.random.default_rng(seed))
    result, basis = sdpframe.solve(problem, max_iter=stop, tol=1e-12), None
    trace = 1 if "theta" in family else 4 if family == "qap" else problem.cones[0].size
    if family == "qap":
        lifted = [np.append(1, np.eye(3)[list(p)]) for p in itertools.permutations(range(3))]
        basis = exact(np.array(lifted).T)
    assert is_confirmed(problem, result.solution, prove(problem, result.solution), trace, basis)


@given(seed=seeds, size=st.sampled_from([1e3, 1e9, 1e14, 1e17]))
def test_margin_covers_multipliers_that_cancel(seed, size):
    random = np.random.default_rng(seed)
    A, F = symmetric(random, 4), random.standard_normal((4, 2))
    rows = [np.eye(4), A, 3 * A, LowRank(F), F @ F.T]
    problem = Problem(symmetric(random, 4), rows, [1, 0.1, 0.3, 0.7, 0.7], offset=0.1)
    solution = multipliers(problem, [0.3, 3 * size, -size, size, -size])
    proof = prove(problem, solution)
    assert is_confirmed(problem, solution, proof, 1)


def test_rational_check_rejects_a_false_proof():
    problem, _ = cuts(np.random.default_rng(0))
    solution = multipliers(problem)
    proof = prove(problem, solution)
    assert is_confirmed(problem, solution, proof, 7)
    assert not is_confirmed(problem, solution, replace(proof, shifts=(proof.shifts[0] / 2,)), 7)
    assert not is_confirmed(problem, solution, replace(proof, value=proof.value - 1e-6), 7)


@pytest.mark.parametrize("family", FAMILIES)
def test_bound_is_tight_at_the_optimum(family):
    problem, _ = FAMILIES[family](np.random.default_rng(1))
    result = sdpframe.solve(problem, max_iter=2000)
    assert problem.sign * (result.dual_objective - result.bound) < 1e-3 * abs(result.bound)
    assert result.proof.margin < 1e-9 * abs(result.bound)


def test_size_of_a_face_multiplier_does_not_matter():
    problem, _ = assignments(np.random.default_rng(2))
    solution = sdpframe.solve(problem, max_iter=50).solution
    bounds = {
        prove(problem, replace(solution, y=np.append(solution.y[:2], y))).value for y in (0, -1e18)
    }
    assert len(bounds) == 1 and None not in bounds


def mixed_problem(random, maximize):
    """Every kind of block and constraint, and the objective of a feasible point."""
    cones = [PSD(4), *[PSD(2)] * 4, Nonnegative(3), SecondOrder(3), Free(2)]
    roots = [random.standard_normal((cone.size, 1)) for cone in cones[:5]]
    X = [*(R @ R.T for R in roots), random.random(3), np.array([2.0, 1, -1]), random.random(2)]

    def draw():
        return [symmetric(random, len(x)) if x.ndim == 2 else random.normal(size=len(x)) for x in X]

    def value(blocks):
        return sum((block * x).sum() for block, x in zip(blocks, X, strict=True))

    trace = [*(np.eye(len(x)) for x in X[:5]), np.ones(3), np.eye(3)[0], np.zeros(2)]
    C, A, B = draw(), [draw() for _ in range(3)], [trace, draw(), draw()]
    image = np.array([value(row) for row in B])
    problem = Problem(
        C,
        [list(block) for block in zip(*A, strict=True)],
        [value(row) for row in A],
        cones=cones,
        maximize=maximize,
        offset=-3.0,
        inequalities=(
            [list(block) for block in zip(*B, strict=True)],
            image - [np.inf, 1, 1],
            image + np.array([1, 1, np.inf]),
        ),
        entry_bounds=([X[0] - 1, *[None] * 6, -np.ones(2)], [*[None] * 7, 2 * np.ones(2)]),
    )
    return problem, value(C) - 3.0


@settings(max_examples=6)
@given(seed=seeds, maximize=st.booleans())
def test_bound_on_mixed_cones_is_tight_and_survives_noise(seed, maximize):
    random = np.random.default_rng(seed)
    problem, feasible = mixed_problem(random, maximize)
    result = sdpframe.solve(problem, tol=1e-7, max_iter=3000)
    assert result.bound == pytest.approx(result.objective, abs=1e-3)
    assert problem.sign * result.bound <= problem.sign * feasible
    best = result.solution
    for noise in (1e-3, 0.1, 10):
        y, v, S = (
            u + noise * random.normal(size=len(u)) for u in (best.y, best.v, best.S.packed())
        )
        bound = prove(problem, multipliers(problem, y, v, Point(problem.layout, S))).value
        assert problem.sign * (bound - result.objective) <= 1e-5


OFF = np.array([[0.0, 1], [1, 0]])
FIRST, SECOND = np.diag([1.0, 0]), np.diag([0.0, 1])


@pytest.mark.parametrize(
    ("constraints", "trace"),
    [
        ({"A": [np.eye(2)], "b": [3]}, 3),
        ({"A": [-np.diag([2.0, 4])], "b": [-6]}, 3),
        ({"A": [FIRST, 2 * SECOND], "b": [1, 4]}, 3),
        ({"A": [FIRST], "b": [1], "inequalities": ([-SECOND], -2, None)}, 3),
        ({"entry_bounds": (None, 1.5)}, 3),
        ({"A": [np.eye(2) + 5 * OFF, OFF], "b": [8, 1]}, 3),
        ({"A": [LowRank(np.eye(2))], "b": [3]}, 3),
        ({"inequalities": ([np.eye(2) + OFF / 2], None, 1.5)}, 3),
        ({"A": [np.eye(2) + 5 * OFF], "b": [3], "entry_bounds": (0, None)}, 3),
    ],
)
def test_trace_bound_is_found_in_the_constraints(constraints, trace):
    problem = Problem(np.eye(2), maximize=True, **constraints)
    proof = prove(problem, multipliers(problem))
    assert trace <= proof.trace_bounds[0] <= 1.1 * trace
    assert trace <= proof.value <= 1.2 * trace


@pytest.mark.parametrize(
    "constraints",
    [
        {},
        {"A": [FIRST], "b": [1]},
        {"A": [FIRST - SECOND], "b": [1]},
        {"A": [np.eye(2) + OFF], "b": [1]},
        {"A": [LowRank([1, 1], -1, sparse=np.eye(2))], "b": [1]},
        {"inequalities": ([np.eye(2)], 1, None)},
    ],
)
def test_unbounded_trace_gives_a_reason_and_no_bound(constraints):
    problem = Problem(np.eye(2), maximize=True, **constraints)
    proof = prove(problem, multipliers(problem))
    assert proof.value is None and "trace_bound" in proof.reason


def test_users_trace_bound_serves_where_the_constraints_give_none():
    problem = families.random_sdp(8, 6, 3)
    optimal = sdpframe.solve(problem, tol=1e-8)
    trace = 2 * np.trace(optimal.X)
    for stop in (0, 3, 10):
        assert sdpframe.solve(problem, max_iter=stop, trace_bound=trace).bound <= optimal.objective
    proof = prove(problem, optimal.solution, trace)
    assert proof.value == pytest.approx(optimal.objective, rel=1e-5) and "given" in proof.reason


def test_definite_slack_needs_no_trace_bound():
    problem = Problem(np.eye(2), [OFF], [2])
    assert prove(problem, multipliers(problem, [0.5])).value == pytest.approx(1)
    assert prove(Problem(0 * OFF, [OFF], [2]), multipliers(problem)).value == 0


def test_free_entries_are_bounded_alone_or_together():
    cones, C = [PSD(2), Free(2)], [None, [1, 0]]
    A = [[np.eye(2), OFF, None], [None, [-1, 0], [0, 1]]]
    defined = Problem(C, A, [1, 0, 4], cones=cones)
    assert -1.001 < sdpframe.solve(defined).bound <= -1
    A[1] = [None, [-1, 1], [1, 1]]
    assert 1.499 < sdpframe.solve(Problem(C, A, [1, 0, 4], cones=cones)).bound <= 1.5
    A[1] = [None, [-1, -3], [1, 3]]  # both run off along (3, −1)
    adrift = Problem([None, [1, 3]], A, [1, 0, 0.5], cones=cones)
    proof = prove(adrift, sdpframe.solve(adrift).solution)
    assert proof.value is None and "entry 0 of block 1, which is free" in proof.reason


@pytest.mark.parametrize("y", [np.nan, np.inf, 1e308])
def test_broken_multipliers_give_no_bound(y):
    problem = Problem(OFF, [np.eye(2)], [10])
    assert prove(problem, multipliers(problem, [y])).value is None


@pytest.mark.parametrize("scale", [1e-310, 1e-150, 1e150])
def test_extreme_scales_keep_the_bound_valid(scale):
    problem = Problem(scale * OFF, [np.eye(2)], [1])
    assert -2 * scale - 1e-300 < prove(problem, multipliers(problem)).value <= -scale


def test_bad_arguments_are_refused():
    problem = Problem(OFF, [np.eye(2)], [1])
    with pytest.raises(InputError, match="other blocks or constraints"):
        prove(problem, multipliers(problem, [1, 2]))
    with pytest.raises(InputError, match="trace_bound"):
        prove(problem, multipliers(problem), -1)


def sparse_pattern(shape, n, random):
    ring = np.column_stack([np.arange(n), (np.arange(n) + 1) % n])
    edges = {
        "ring": random.permutation(n)[ring],
        "wheel": np.vstack([ring, ring * [1, 0]]),
        "random": random.integers(n, size=(2 * n, 2)),
    }[shape]
    upper = sp.csr_array((random.standard_normal(len(edges)), tuple(edges.T)), (n, n))
    return upper + upper.T


@pytest.mark.parametrize("shape", ["ring", "wheel", "random"])
def test_sparse_factorisation_ends_exactly_where_the_matrix_is_definite(shape):
    random = np.random.default_rng(3)
    matrix, rhs = sparse_pattern(shape, 300, random), random.standard_normal(300)
    lowest = np.linalg.eigvalsh(matrix.toarray())[0]
    plan = elimination.Shifted(matrix, is_sparse=True)
    assert plan.factorise(-lowest - 1e-9) is None and plan.factorise(-lowest + 1e-9)
    x = plan.factorise(1 - lowest)(rhs)
    assert matrix @ x + (1 - lowest) * x == pytest.approx(rhs)


@pytest.mark.parametrize("shape", ["ring", "wheel", "random"])
def test_misleading_estimate_costs_neither_validity_nor_tightness(shape, monkeypatch):
    monkeypatch.setattr(estimates, "lowest_pair", lambda *_: (1.0, np.ones(300)))
    C = sparse_pattern(shape, 300, np.random.default_rng(4))
    problem, lowest = Problem(C, [sp.eye_array(300)], [1]), np.linalg.eigvalsh(C.toarray())[0]
    assert 1.2 * lowest < prove(problem, multipliers(problem)).value <= lowest


def test_deficit_in_a_few_rows_is_not_paid_for_by_all():
    C = np.pad(OFF, (0, 38))
    problem = Problem(C, [np.diag(row) for row in -2 * np.eye(40)], np.full(40, -2))
    proof = prove(problem, multipliers(problem))
    assert -2.5 < proof.value <= -2 and is_confirmed(problem, multipliers(problem), proof, 40)


def test_large_sparse_slack_is_proven_and_one_that_fills_in_is_refused():
    n = 100_000
    ring = families.maxcut(abs(sparse_pattern("ring", n, np.random.default_rng(5))).sign())
    assert n <= prove(ring, multipliers(ring, np.ones(n))).value <= 1.0001 * n
    tangle = families.maxcut(families.random_graph(n, 3 * n))
    proof = prove(tangle, multipliers(tangle))
    assert proof.value is None and "fill in" in proof.reason


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("stop", [0, 3, None])
def test_a_quadratic_bound_needs_no_range_where_the_curvature_holds_the_variables(seed, stop):
    random = np.random.default_rng(seed)
    F, c, a = random.normal(size=(3, 3)), random.normal(size=(2, 3)), random.normal(size=(2, 1, 3))
    sign, cones = (-1) ** seed, [Free(3), Nonnegative(3)]
    Q = [sign * (F @ F.T + 0.1 * np.eye(3)), sign * 2.0]
    problem = Problem(list(c), list(a), [1], cones=cones, quadratic=Q, maximize=sign < 0)
    optimum = sign * sdpframe.solve(problem, tol=1e-10).objective
    bound = sign * prove(problem, sdpframe.solve(problem, max_iter=stop).solution).value
    assert bound <= optimum + 1e-9 and (stop is not None or bound > optimum - 1e-3)


def test_a_singular_coupled_quadratic_is_not_taken_for_convex():
    problem = Problem([[1, 1]], cones=[Free(2)], quadratic=np.ones((2, 2)))
    assert "not provably convex" in prove(problem, multipliers(problem)).reason


@pytest.mark.parametrize("seed", range(4))
def test_limits_on_part_of_the_diagonal_are_enough(seed):
    random, n = np.random.default_rng(seed), 40
    root = random.normal(size=(n, n)) * np.geomspace(1, 1e-2, n)
    problem = Problem(C := root @ root.T, [np.diag(np.eye(n)[0])], [3])
    optimum = 3 / np.linalg.inv(C)[0, 0]
    for y, slack in (optimum / 3, 1e-3), (0.5, 20):
        assert optimum - slack < prove(problem, multipliers(problem, [y])).value <= optimum
    concave = problem.updated(C=C - np.diag(np.eye(n)[1]) * C[1, 1])
    assert prove(concave, multipliers(problem)).value is None


def test_a_factors_own_margin_covers_its_rounding():
    matrix = sparse_pattern("ring", 210, np.random.default_rng(1))
    matrix = sp.csr_array(matrix + 9 * sp.eye_array(210))
    factor = SparseCholesky(e := Elimination.of(matrix))
    assert factor.factor(e.flat(matrix))
    L = np.zeros((210, 210))
    for column, front in enumerate(e.front):
        rows = e.rows[e.row_starts[front] : e.row_starts[front + 1]]
        L[rows, column] = factor.values[e.column_starts[column] :][: len(rows)]
    L = np.tril(L).astype(np.longdouble)
    misses = abs(L @ L.T - matrix.toarray()[np.ix_(e.order, e.order)]).sum(axis=1)
    margins = factor.rounding(np.ones(210))[e.order]
    assert misses.any() and (misses <= margins).all() and margins.max() < 1e-12
