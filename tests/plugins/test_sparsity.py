"""The reductions `components` and `chordal`."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import sdpframe
from planted import verify
from sdpframe import PSD, LowRank, Nonnegative, Problem, families
from sdpframe.api import Settings
from sdpframe.data import Point, Solution, Status
from sdpframe.engine.monitor import Monitor
from sdpframe.testing import check_iterate, check_part
from sdpframe_plugins.reductions.sparsity import REDUCTIONS
from sparse_plants import lyapunov, plant, scattered, treelike

PATTERNS = {"components": scattered, "chordal": treelike}
each = pytest.mark.parametrize("name", PATTERNS)


def reduce(name, problem):
    return REDUCTIONS[name](Settings(presolve=[name])).apply(problem)


def in_cones(iterate):
    """Cliques that disagree give up ZX = 0 on the way back, but not the cones."""
    check_iterate(iterate)
    for point in (iterate.solution.X, iterate.solution.Z):
        for block in point.blocks():
            assert block.ndim == 1 or np.linalg.eigvalsh(block)[0] > -1e-5 * (1 + point.norm())


@each
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(8))
def test_a_hidden_pattern_gives_the_verdict_and_value_of_the_whole(name, status, seed):
    planted = plant(PATTERNS[name], status, seed)
    problem = planted.problem()
    whole = sdpframe.solve(problem, presolve="none")
    result = sdpframe.solve(problem, presolve=[name], callback=in_cones)
    assert result.reductions == [name]
    assert whole.status == status
    verify(replace(planted, optimum=planted.sign * whole.objective), result)


@each
@pytest.mark.parametrize("seed", range(8))
def test_an_optimum_survives_both_ways_and_reduced_iterates_keep_the_invariants(name, seed):
    problem = plant(PATTERNS[name], "optimal", seed).problem()
    check_part("reduction", name, problem=problem, callback=check_iterate, presolve="none")


@each
def test_an_optimum_of_the_whole_is_optimal_at_once(name):
    problem = plant(PATTERNS[name], "optimal", 1).problem()
    start = sdpframe.solve(problem, presolve="none", tol=1e-8)
    result = sdpframe.solve(problem, presolve=[name], start=start)
    assert (result.status, result.iterations) == ("optimal", 0)


@each
def test_updates_keep_the_pieces_until_the_pattern_changes(name):
    planted = plant(PATTERNS[name], "optimal", 2)
    solver = sdpframe.Solver(planted.problem(), presolve=[name])
    solver.solve()
    moved = planted.c + 0.01 * planted.A[0]
    joining = [np.ones((k.size, k.size)) if k.is_matrix else None for k in planted.cones]
    for change in (
        lambda: solver.update(b=1.01 * planted.b),
        lambda: solver.update(C=planted.blocks(planted.sign * moved)),
        lambda: solver.add_inequalities([J if J is None else [J] for J in joining], None, 5.0),
    ):
        change()
        result, whole = solver.solve(), sdpframe.solve(solver.problem, presolve="none")
        assert result.status == whole.status == "optimal"
        assert result.objective == pytest.approx(whole.objective, rel=2e-4, abs=2e-4)
    assert result.reductions == []


@each
def test_a_checkpoint_resumes_and_a_bound_is_proven(name, tmp_path):
    random = np.random.default_rng(0)
    W = np.triu(PATTERNS[name](30, random) * random.random((30, 30)), 1)
    problem, path = families.maxcut(W + W.T), tmp_path / "run.npz"
    first = sdpframe.solve(problem, presolve=[name], checkpoint=path, max_iter=2)
    result = sdpframe.solve(problem, presolve=[name], checkpoint=path)
    assert (first.status, result.status) == ("iteration_limit", "optimal")
    assert result.history[:2] == first.history
    optimum = sdpframe.solve(problem, presolve="none", tol=1e-8).objective
    assert optimum - 1e-6 <= result.bound <= optimum * (1 + 1e-3)


@each
def test_low_rank_terms_follow_their_lines(name):
    F = np.zeros((9, 4))
    F[[0, 4, 7], 0], F[[4, 7], 1], F[[1, 2], 2], F[8, 3] = [1, 2, -1], [1, 3], [2, 1], 1.5
    rows = [np.diag(unit) for unit in np.eye(9)[:8]] + [LowRank(F[:, 1:])]
    problem = Problem(LowRank(F), rows, [1] * 8 + [20], maximize=True)
    result, whole = (sdpframe.solve(problem, presolve=way) for way in ([name], "none"))
    assert (result.status, result.reductions) == ("optimal", [name])
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)


@each
def test_a_full_pattern_is_left_alone(name):
    assert reduce(name, Problem(np.ones((4, 4)) + np.eye(4), [np.eye(4)], [1])) is None
    assert reduce(name, Problem(np.eye(4), [np.eye(4)], [1], entry_bounds=(0.1, None))) is None


def test_bounds_that_admit_zero_join_nothing_and_the_zeros_come_back():
    C = sp.block_diag([[[0, 1], [1, 0]], [[0, -1], [-1, 0]]] * 30)
    rows = [np.diag(unit) for unit in np.eye(120)]
    problem = Problem(C, rows, np.ones(120), entry_bounds=(-0.5, None))
    result = sdpframe.solve(problem)
    assert (result.status, result.reductions[0]) == ("optimal", "components")
    assert result.objective == pytest.approx(-90, rel=1e-4)
    assert result.X[0, 2:].tolist() == [0] * 118


def test_thousands_of_components_come_back_as_a_thin_factor():
    count, n = 3000, 9000
    C = sp.block_diag([np.array([[1.0, 2, 0], [2, 1, 0], [0, 0, 1]])] * count)
    lines = np.arange(n)
    rows = sp.csr_array((np.ones(n), (lines // 3, lines * (n + 1))), (count, n * n))
    problem = Problem(C, rows, np.ones(count))
    assert reduce("components", problem).problem.cones == (*[PSD(2)] * count, Nonnegative(count))
    result = sdpframe.solve(problem, presolve=["components"])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-count, rel=1e-4)
    assert result.X_factor.shape == (n, 2)
    assert len(result.solution.Z.values) <= 4 * count


def test_max_cut_stays_whole_for_the_low_rank_step():
    result = sdpframe.solve(families.maxcut(families.random_graph(400, 300, seed=0)))
    assert (result.reductions, result.parts["step"]) == ([], "primal-factor")


def test_a_banded_inequality_is_split_by_default():
    result = sdpframe.solve(lyapunov(300))
    assert result.status == "optimal"
    assert "chordal" in result.reductions
    assert all(factor.shape[1] < 30 for factor in result.X_factor)
    A = result.problem.A
    slack = A.adjoint(result.y) - result.problem.C
    assert min(np.linalg.eigvalsh(block)[0] for block in slack.blocks()) > -1e-4


@pytest.mark.parametrize("rank", [1, 2, 5])
@pytest.mark.parametrize("noise", [0, 1e-12, 1e-6])
def test_singular_cliques_that_disagree_are_completed_to_within_their_disagreement(rank, noise):
    random, n = np.random.default_rng(rank), 400
    pattern = np.abs(np.arange(n)[:, None] - np.arange(n)) <= 4
    reduced = reduce("chordal", Problem(sp.csr_array(1.0 * pattern), [sp.eye_array(n)], [1]))
    R = random.standard_normal((n, rank)) * 10 ** random.uniform(-3, 0, (n, 1))
    zero = Point.of_terms(reduced.original.layout)
    exact = reduced.forward(Solution(Problem(R @ R.T).C, np.zeros(1), zero))
    values = exact.X.values + noise * random.standard_normal(len(exact.X.values))
    (X,) = reduced.backward(replace(exact, X=replace(exact.X, values=values))).X.blocks()
    assert np.abs((X - R @ R.T) * pattern).max() < 30 * noise + 1e-11


def test_an_arrow_puts_few_equalities_on_any_piece():
    n = 2000
    C = sp.lil_array((n, n))
    C[0, 1:] = C[1:, 0] = 1
    reduced = reduce("chordal", Problem(C.tocsr(), [sp.eye_array(n)], [1])).problem
    blocks, _, _ = reduced.layout.locate(reduced.A.matrix[1:].indices)
    assert np.bincount(blocks).max() <= 3
    assert sdpframe.solve(reduced).objective == pytest.approx(-np.sqrt(n - 1), rel=1e-4)


def grid_inequality(rows=14, columns=50):
    """Costs on a grid, and ranges on sums of diagonal entries."""
    random, n = np.random.default_rng(0), rows * columns
    C = sp.diags_array([random.standard_normal(n - k) for k in (1, rows)], offsets=[1, rows])
    lines = np.arange(n - 1)
    entries = np.repeat([1.0, 0.5], n - 1), (np.tile(lines, 2), np.r_[lines, lines + 1] * (n + 1))
    A = sp.csr_array(entries, (n - 1, n * n))
    return Problem(C + C.T, None, inequalities=(A, 1, 2))


def test_a_moderate_gain_is_not_bought_with_the_digits_that_were_asked_for():
    problem = grid_inequality()
    assert "chordal" in sdpframe.solve(problem, max_iter=0).reductions
    assert "chordal" not in sdpframe.solve(problem, max_iter=0, tol=1e-8).reductions


def test_a_split_solve_that_stalls_starts_again_in_new_bases_and_then_whole(monkeypatch):
    measure = Monitor.measure

    def stall_in_pieces(monitor, state):
        progress = measure(monitor, state)
        state.stalled |= "chordal" in monitor.scaling.presolve.names
        return progress

    monkeypatch.setattr(Monitor, "measure", stall_in_pieces)
    solver = sdpframe.Solver(grid_inequality(), max_iter=3)
    result = solver.solve()
    assert (result.status, result.iterations) == ("iteration_limit", 3)
    assert [iteration for iteration, _ in result.switches] == [0, 1, 2]
    assert "chordal" not in result.reductions + solver.solve(max_iter=0).reductions


def test_a_limit_in_a_later_round_returns_the_best_point_of_an_earlier_one(monkeypatch):
    measure, late = Monitor.measure, sdpframe.solve(grid_inequality()).iterations - 2

    def stall_once(monitor, state):
        progress = measure(monitor, state)
        state.stalled |= progress.iteration == late
        return progress

    before = sdpframe.solve(grid_inequality(), max_iter=late)
    monkeypatch.setattr(Monitor, "measure", stall_once)
    monkeypatch.setattr(
        Monitor, "_limit", lambda it: Status.TIME_LIMIT if len(it.history.records) > late else None
    )
    result = sdpframe.solve(grid_inequality())
    assert result.status == "time_limit" and result.switches[-1][0] == late
    assert result.objective == pytest.approx(before.objective)
