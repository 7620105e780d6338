"""Cliques in bases of their own."""

import numpy as np
import pytest
import scipy.sparse as sp

import sdpframe
from benchmarks.grids import power_flow, random_grid, read_matpower
from benchmarks.poses import pose_graph, random_walk
from sdpframe import PSD, Free, Hermitian, Nonnegative, Problem
from sdpframe.testing import check_iterate
from sdpframe_plugins.reductions.sparsity.frames.shape import shape_of


def ring(seed, is_complex, *, squared=None):
    """A sparse block between two others, with tight limits on some differences."""
    random, n = np.random.default_rng(seed), 14
    edges = [(k, (k + 1) % n) for k in range(n - 2)] + [(0, 5), (3, 9)]  # and one lone index

    def number():
        return random.normal() + (1j * random.normal() if is_complex else 0)

    def sparse():
        M = np.diag(random.normal(size=n)) + 0 * number()
        for i, j in edges:
            M[i, j] = number()
        return M + M.conj().T

    links = [np.eye(n)[i] - np.exp(0.1 * number()) * np.eye(n)[j] for i, j in edges[::2]]
    B = [np.outer(v, v.conj()) for v in links] + [np.diag(unit) for unit in np.eye(n)]
    upper = np.append(np.geomspace(1e-4, 1, len(links)), np.ones(n))
    C, A = (
        [[1, 2], sparse(), [0.1]],
        [np.array([[1.0, -1], [0, 0]]), [sparse(), sparse()], np.array([[0], [1.0]])],
    )
    cones = [Nonnegative(2), Hermitian(n) if is_complex else PSD(n), Free(1)]
    limits = [None, B, None], None, upper
    return Problem(C, A, [0.3, 0.1], inequalities=limits, cones=cones, quadratic=squared)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("squared", [None, [1, None, 2]])
def test_the_optimum_stays(seed, is_complex, squared):
    problem = ring(seed, is_complex, squared=squared)
    result = sdpframe.solve(problem, presolve="frames", callback=check_iterate, tol=1e-7)
    known = sdpframe.solve(problem, presolve="none", method="interior-point", tol=1e-7)
    assert result.status == "optimal" and result.reductions == ["frames"]
    assert result.objective == pytest.approx(known.objective, abs=1e-5)


def test_the_shape_is_that_of_the_semidefinite_rows_alone():
    v, tight = np.array([1, -2j, 0]), 1e-6
    rows = [np.outer(v, v.conj()), -np.diag([0, 0, 4]), np.array([[1, 0, 2], [0, 0, 0], [2, 0, 1]])]
    shape = shape_of(Problem(np.eye(3), inequalities=(rows, [-1, -8, -1], [tight, 1, 1])), 0)
    assert shape.links.toarray() == pytest.approx(rows[0] / tight)
    assert shape.limits == pytest.approx(2) and shape.is_thin


@pytest.mark.parametrize("tol", [1e-5, 1e-8])
@pytest.mark.parametrize("kind", [{}, {"shortest": 1e-5}, {"curvature": 0.3}])
def test_grids_with_very_short_lines_get_their_digits_and_a_bound(kind, tol):
    result = sdpframe.solve(power_flow(random_grid(120, 3, **kind)), tol=tol)
    assert result.status == "optimal" and result.reductions == ["frames"]
    assert result.bound == pytest.approx(result.objective, rel=max(3 * tol, 1e-6))


def test_a_grid_that_cannot_meet_its_demand_is_infeasible():
    grid = random_grid(40, 0)
    assert sdpframe.solve(power_flow(grid._replace(demand=5 * grid.demand))).status == "infeasible"


def test_a_solver_keeps_the_bases_for_another_demand():
    problem = power_flow(random_grid(40, 1))
    solver = sdpframe.Solver(problem)
    solver.solve()
    solver.update(b=1.1 * problem.b)
    fresh = sdpframe.solve(problem.updated(b=1.1 * problem.b))
    again = solver.solve()
    assert again.objective == pytest.approx(fresh.objective, rel=3e-5) and again.iterations < 60


def test_plain_cliques_that_stall_go_on_in_bases_that_follow_the_solution():
    result = sdpframe.solve(pose_graph(random_walk(300, 3, 0.4, 1)), tol=1e-8)
    assert result.status == "optimal" and result.reductions[0] == "chordal"
    assert [parts["step"] for _, parts in result.switches].count("interior-point") == 2


def test_plain_cliques_take_a_quadratic_cost_on_their_own_entries():
    n, random = 12, np.random.default_rng(0)
    C = sp.diags_array([random.normal(size=n - 1)] * 2, offsets=[-1, 1])
    weights = (abs(np.subtract.outer(range(n), range(n))) == 2).ravel() * 1.0
    problem = Problem(C + C.T, [np.diag(row) for row in np.eye(n)], np.ones(n), quadratic=weights)
    split, whole = (sdpframe.solve(problem, presolve=way) for way in ("chordal", "none"))
    assert split.reductions == ["chordal"] and split.bound <= whole.objective + 1e-4
    assert split.objective == pytest.approx(whole.objective, rel=1e-4)


@pytest.mark.parametrize(("name", "value"), [("118_ieee", 97025.83), ("500_goc", 454511.87)])
def test_real_grids(data, name, value):
    problem = power_flow(read_matpower(data.parent / f"applied/grids/case{name}.m.gz"))
    result = sdpframe.solve(problem, tol=1e-8)
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-7)
    assert (1 - 1e-6) * value < result.bound < (1 + 1e-7) * value
