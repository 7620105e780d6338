"""Problems whose constraints fix small blocks of the diagonal."""

import numpy as np
import pytest
import scipy.sparse as sp

import sdpframe
from benchmarks.poses import identity_blocks, pose_graph, random_walk, read_g2o, synchronisation
from sdpframe import PSD, InputError, Problem, families
from sdpframe.testing import check_iterate
from sdpframe_plugins.steps.staircase import fixed_blocks
from sdpframe_plugins.steps.staircase.manifold import Stiefel

OPTIMA = {"CSAIL": 31.70372, "intel": 52.34823, "parking-garage": 1.262524}


def steps(result):
    return [parts["step"] for _, parts in result.switches]


def uneven(seed):
    """Blocks of mixed orders and values on shuffled indices, fixed by mixed rows."""
    random = np.random.default_rng(seed)
    orders, free = random.integers(1, 5, 9), int(random.integers(4))
    indices, rows, b = random.permutation(n := orders.sum() + free), [], []
    for own in np.split(indices, orders.cumsum())[:-1]:
        root = random.normal(size=(len(own), len(own) + 2))
        for _ in range(len(own) * (len(own) + 1) // 2):
            M, row = random.normal(size=(len(own),) * 2), np.zeros((n, n))
            row[np.ix_(own, own)] = M + M.T
            rows.append(row), b.append(np.vdot(M + M.T, root @ root.T))
    C = random.normal(size=(n, n))
    return Problem(C @ C.T - np.diag(9.0 * np.isin(np.arange(n), indices[: n - free])), rows, b)


@pytest.mark.parametrize("seed", range(8))
def test_any_definite_blocks_get_the_interior_point_methods_value(seed):
    problem = uneven(seed)
    result = sdpframe.solve(problem, step="staircase", presolve="none", callback=check_iterate)
    known = sdpframe.solve(problem, method="interior-point", tol=1e-8).objective
    assert result.status == "optimal" and result.objective == pytest.approx(known, rel=1e-4)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("is_anchored", [True, False])
def test_a_long_chain_takes_few_steps(d, is_anchored):
    result = sdpframe.solve(pose_graph(random_walk(600, d, 0.05, d), is_anchored=is_anchored))
    assert result.status == "optimal" and steps(result) == ["staircase"] and result.iterations < 15
    assert result.X_factor.shape[1] == d
    if is_anchored:
        assert (1 - 1e-4) * result.objective < result.bound <= result.objective


def test_a_chain_that_turns_as_one_keeps_its_shape():
    random, fixed = np.random.default_rng(0), synchronisation(random_walk(2, 3, 0.1, 0, loops=0))
    turn, skew = np.linalg.qr(random.normal(size=(3, 3))).Q, np.triu(random.normal(size=(4, 4)))
    U = np.vstack([np.eye(3), turn]) @ np.eye(3, 4)
    moved = Stiefel(fixed_blocks(fixed.A, fixed.b)).retracted(U, U @ (skew - skew.T))
    np.testing.assert_allclose(moved[:3] @ moved[3:].T, turn.T, atol=1e-12)


def test_the_rank_grows_where_the_relaxation_is_not_tight():
    problem = synchronisation(random_walk(40, 3, 1.0, 0, reach=40, loops=4))
    result = sdpframe.solve(problem, method="low-rank")
    known = sdpframe.solve(problem, method="interior-point").objective
    assert result.X_factor.shape[1] > 3 and result.objective == pytest.approx(known, rel=1e-4)


def test_a_slow_staircase_calls_up_the_cliques():
    result = sdpframe.solve(pose_graph(random_walk(300, 3, 0.5, 0)))
    assert result.status == "optimal" and "chordal" in result.reductions
    assert steps(result) == ["staircase", "interior-point"]


def test_free_rows_without_a_least_cost_are_unbounded():
    assert sdpframe.solve(identity_blocks(0.1 - np.eye(70), 10, 3)).status == "unbounded"


def test_a_stopped_solve_is_feasible_and_goes_on_from_there():
    problem = pose_graph(random_walk(200, 3, 0.2, 1, reach=50))
    stopped, whole = (sdpframe.solve(problem, max_iter=limit) for limit in (1, None))
    assert stopped.errors.primal < 1e-12 and stopped.bound <= whole.objective < stopped.objective
    assert sdpframe.solve(problem, start=stopped).iterations <= whole.iterations


@pytest.mark.parametrize(
    ("rows", "b"),
    [
        ([[[1, 0], [0, 0]], [[0, 1], [1, 0]]], [1, 0]),  # a part of a block
        ([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]], [1, 2, 1]),  # a singular block
        ([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[2, 0], [0, 0]]], [1, 0, 2]),  # dependent rows
    ],
)
def test_other_rows_fix_no_block(rows, b):
    problem = Problem(np.eye(2), list(np.array(rows, float)), b, cones=None)
    assert fixed_blocks(problem.A, problem.b) is None


def test_the_step_refuses_other_problems_by_name():
    with pytest.raises(InputError, match="'staircase' needs"):
        sdpframe.solve(families.theta(families.random_graph(9, 9)), step="staircase")


def test_two_graphs_in_blocks_of_their_own_add_up():
    parts = [pose_graph(random_walk(50, d, 0.1, d)) for d in (2, 3)]
    cones, C = [PSD(p.cones[0].size) for p in parts], [p.C.blocks()[0] for p in parts]
    rows = [[sp.csr_array(p.A.row(k).blocks()[0]) for k in range(len(p.b))] for p in parts]
    A = [rows[0] + [None] * len(rows[1]), [None] * len(rows[0]) + rows[1]]
    both = sdpframe.solve(Problem(C, A, np.append(*(p.b for p in parts)), cones=cones))
    assert steps(both) == ["staircase"]
    assert both.objective == pytest.approx(sum(sdpframe.solve(p).objective for p in parts), 1e-5)


@pytest.mark.parametrize("name", OPTIMA)
def test_real_pose_graphs(data, name):
    result = sdpframe.solve(pose_graph(read_g2o(data.parent / f"applied/poses/{name}.g2o.gz")))
    assert result.status == "optimal" and result.objective == pytest.approx(OPTIMA[name], rel=2e-6)
    assert (1 - 1e-3) * OPTIMA[name] < result.bound < result.objective
