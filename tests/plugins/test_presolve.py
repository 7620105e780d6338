import tracemalloc
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import sdpframe
from benchmarks.siblings import dense_column
from instances import scaling_of
from sdpframe import Free, LowRank, Nonnegative, Problem, families
from sdpframe.data import Solution
from sdpframe.engine.registry import Registry
from sdpframe.engine.session import Session
from sdpframe.settings import Settings


def linear(A, b, **more):
    return Problem([np.ones(A.shape[1])], [A], b, cones=[Nonnegative(A.shape[1])], **more)


def dependent_system(seed):
    """Rows at all scales, of which some are sums of others, repeated or empty."""
    random = np.random.default_rng(seed)
    rank, width, density = random.integers(1, 12), 15, random.choice([0.15, 0.5, 1])
    basis = random.standard_normal((rank, width)) * (random.random((rank, width)) < density)
    weights = random.integers(-3, 4, (random.integers(1, 8), rank)) * (random.random(rank) < 0.5)
    A = random.permutation(np.vstack([basis, weights @ basis]))
    scales = 10 ** random.uniform(-6, 6, len(A))
    return A, A @ random.random(width), scales, random


@given(st.integers(0, 10**6))
def test_the_model_keeps_a_basis(seed):
    A, b, scales, _ = dependent_system(seed)
    scaling = scaling_of(linear(scales[:, None] * A, scales * b))
    assert len(scaling.model.b) == np.linalg.matrix_rank(A)
    assert np.linalg.matrix_rank(scaling.model.A.matrix.toarray()) == len(scaling.model.b)


@given(st.integers(0, 10**6))
def test_a_disagreement_is_certified_without_iterating(seed):
    A, b, scales, random = dependent_system(seed)
    A, b = scales[:, None] * A, scales * (b + random.standard_normal(len(b)))
    result = sdpframe.solve(linear(A, b), max_iter=0)
    assert result.status == "infeasible"
    assert b @ result.certificate.y == pytest.approx(1)
    assert result.certificate.y @ A == pytest.approx(0, abs=1e-9)


@given(st.integers(0, 10**6))
def test_agreeing_rows_are_not_called_infeasible(seed):
    A, b, scales, _ = dependent_system(seed)
    result = sdpframe.solve(linear(scales[:, None] * A, scales * b), max_iter=0)
    assert result.status == "iteration_limit"


@pytest.mark.parametrize("seed", range(10))
def test_a_sum_of_rows_of_very_different_sizes(seed):
    random = np.random.default_rng(seed)
    A = random.standard_normal((6, 30)) * (random.random((6, 30)) < 0.3)
    A = np.vstack([A, 1e5 * A[0] + 1e-3 * A[1]])
    b = A @ random.random(30) + 1e3 * (np.arange(7) == 6)
    assert sdpframe.solve(linear(A, b), max_iter=0).status == "infeasible"


def test_far_more_rows_than_variables():
    A = np.random.default_rng(0).standard_normal((5000, 20))
    assert len(scaling_of(linear(A, A.sum(axis=1))).model.b) == 20


def test_a_tiny_row_that_disagrees_is_never_optimal_even_without_a_proof(monkeypatch):
    monkeypatch.setattr("sdpframe.judges.certificates.farkas._infeasibility", lambda *_: None)
    monkeypatch.setattr("sdpframe.judges.confirmation.opinion.contradiction", lambda *_: 0)
    problem = linear(np.array([[1.0, 1], [1e-9, 1e-9]]), [1, 2e-9])
    assert sdpframe.solve(problem, max_iter=100).status in ("iteration_limit", "stalled")


def test_rows_that_disagree_are_caught_later_if_presolve_skips_them(monkeypatch):
    for budget in ("DENSE_BUDGET", "SPARSE_BUDGET"):
        monkeypatch.setattr(f"sdpframe_plugins.reductions.dependence.{budget}", 0)
    result = sdpframe.solve(linear(np.ones((3, 2)), [1, 2, 4]), max_iter=500)
    assert result.status == "infeasible"
    assert result.iterations > 0


def test_multipliers_of_dropped_rows_move_to_the_kept_ones():
    A, b, _, random = dependent_system(3)
    (reduced,), y = scaling_of(linear(A, b)).presolve.stack[:1], random.standard_normal(len(b))
    moved = reduced.backward(reduced.forward(Solution(None, y, None))).y
    assert np.count_nonzero(moved) == np.linalg.matrix_rank(A) < len(y)
    assert moved @ A == pytest.approx(y @ A)


def test_a_large_sparse_system():
    """Conservation of flow on a ring: no row owns a column, and all of them add up to 0."""
    n = 20_000
    A = sp.csr_array(sp.eye_array(n) - sp.eye_array(n, k=1) - sp.eye_array(n, k=1 - n))
    b = A @ np.random.default_rng(0).random(n)
    assert len(scaling_of(linear(A, b)).model.b) == n - 1
    result = sdpframe.solve(linear(A, b + (np.arange(n) == 7)), max_iter=0)
    assert result.certificate.y == pytest.approx(np.ones(n))


def test_a_repeated_row_is_found_beside_a_core_too_large_to_factor():
    random, m = np.random.default_rng(0), 8000
    columns = np.concatenate([random.permutation(m) for _ in range(4)])
    core = sp.csr_array((random.random(4 * m) + 1, (np.tile(np.arange(m), 4), columns)))
    A = sp.block_diag([core, np.array([[1.0, 2], [2, 4]])], format="csr")
    assert len(scaling_of(linear(A, np.ones(m + 2))).model.b) == m + 1


def test_a_trace_that_follows_from_the_diagonal_of_a_huge_block():
    cut = families.maxcut(families.random_graph(100_000, 10))
    trace = Problem(cut.C, [sp.eye_array(100_000)], [1]).A
    assert len(scaling_of(Problem(cut.C, cut.A.stacked(trace), [*cut.b, 1e5])).model.b) == 100_000
    result = sdpframe.solve(Problem(cut.C, cut.A.stacked(trace), [*cut.b, 9e4]))
    assert result.status == "infeasible"


def test_low_rank_rows():
    A = [LowRank(np.ones(3)), 2 * np.ones((3, 3))]
    assert sdpframe.solve(Problem(np.eye(3), A, [3, 6])).objective == pytest.approx(1, rel=1e-4)
    assert sdpframe.solve(Problem(np.eye(3), A, [3, 7]), max_iter=0).status == "infeasible"


@pytest.mark.parametrize("difference", [1e-5, 1e-9, 1e-13])
def test_rows_that_differ_in_a_tiny_entry_both_stay(difference):
    problem = linear(np.array([[1, 0], [1, difference]]), [1, 2])
    assert len(scaling_of(problem).model.b) == 2
    assert sdpframe.solve(problem, max_iter=200).status != "infeasible"


def test_rounding_in_a_right_hand_side_is_no_contradiction():
    A = np.array([[1.0, 0], [0, 1], [0, 1], [0, 0]])
    assert sdpframe.solve(linear(A, [1, 0, 1e-17, 1e-17])).status == "optimal"


def test_inequalities_that_cannot_bind_are_left_out():
    B = np.array([[0.0, 0], [1, 1], [1, 0]])
    problem = linear(np.zeros((0, 2)), [], inequalities=([B], [0, -np.inf, 3], [1, np.inf, np.inf]))
    result = sdpframe.solve(problem)
    assert len(scaling_of(problem).model.b) == 1
    assert result.inequality_multipliers == pytest.approx([0, 0, 1], abs=1e-4)


@pytest.mark.parametrize(("lower", "upper", "multiplier"), [(2, 3, 0.5), (None, -4, -0.25)])
def test_an_empty_inequality_that_excludes_zero(lower, upper, multiplier):
    problem = linear(np.eye(2), [1, 1], inequalities=([np.zeros((1, 2))], lower, upper))
    assert sdpframe.solve(problem).certificate.inequality_multipliers == [multiplier]


def test_an_inequality_with_equal_bounds_is_an_equality():
    def fixing(values):
        B = np.array([[1.0, 0], [0, 3]])
        inequalities = [B], values, [1, 0.3]
        return Problem([[1, -6]], [B[:1]], [1], cones=[Free(2)], inequalities=inequalities)

    result = sdpframe.solve(fixing([1, 0.1 + 0.2]))
    assert result.objective == pytest.approx(0.4, rel=1e-4)
    assert result.inequality_multipliers[1] == pytest.approx(-2, rel=1e-4)
    assert sdpframe.solve(fixing([1, 0.3]).updated(b=[2]), max_iter=0).status == "infeasible"


def test_the_set_up_is_kept_and_a_new_right_hand_side_is_checked():
    problem = linear(np.array([[1.0, 2], [2, 4]]), [1, 2])
    prepare = partial(Session().prepare, settings=Settings(), registry=Registry())
    first = prepare(problem)
    assert prepare(problem.updated(C=[[3, 1]], b=[2, 4])).model.setup is first.model.setup
    cut = prepare(problem.with_inequalities([np.eye(2)], 0.1))
    assert cut.presolve.stack[0].dependence is first.presolve.stack[0].dependence

    solver = sdpframe.Solver(problem)
    for b, status in [([1, 2], "optimal"), ([1, 3], "infeasible"), ([2, 4], "optimal")]:
        solver.update(b=b)
        assert solver.solve().status == status


def test_a_column_in_every_row_does_not_fill_the_search_for_dependent_rows():
    problem = dense_column(10_000, 0)
    tracemalloc.start()
    result = sdpframe.solve(problem, max_iter=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.iterations == 1 and peak < 8 * len(problem.b) ** 2 / 2
