"""Integer variables in `Problem` and `LMI`, with their storage, checkpoints and parts."""

import csv
import itertools

import numpy as np
import pytest

import sdpframe
from sdpframe import LMI, InputError, Problem, branch_and_bound, solve
from sdpframe.api import Relaxed
from sdpframe.cones import PSD, Free, Nonnegative
from sdpframe.testing import check_part
from sdpframe_plugins.search import conic, outer

RANDOM = np.random.default_rng(0)
F = [M + M.T for M in RANDOM.standard_normal((3, 4, 4))]
COSTS = np.array([1.0, -2.3, 0.7])
GRID = np.array(list(itertools.product(range(-9, 10), repeat=3)))
ALLOWED = GRID[np.linalg.eigvalsh(9 * np.eye(4) + np.tensordot(GRID, F, 1))[:, 0] >= 0]


@pytest.mark.parametrize("maximize", [False, True])
def test_an_lmi(maximize):
    lmi = LMI(COSTS, 9 * np.eye(4), F, integers=True, maximize=maximize)
    best = ALLOWED[np.argsort(ALLOWED @ COSTS)[-maximize]]
    result, sense = lmi.solve(), 1 if maximize else -1
    assert result.status == "optimal" and result.x.tolist() == best.tolist() and result.nodes
    assert result.objective == pytest.approx(COSTS @ best) == result.search.bound
    assert lmi.solve(start=best, node_limit=0).x.tolist() == best.tolist()
    assert lmi.solve(cutoff=result.objective - sense * 0.05).objective == result.objective
    assert "cutoff" in lmi.solve(cutoff=result.objective + sense * 0.05).message
    with pytest.raises(InputError, match="start"):
        lmi.solve(start=[99, 0, 0])


def test_a_matrix_of_signs_is_a_cut():
    W = np.triu(RANDOM.integers(-5, 6, (5, 5)), 1)
    units = [np.diag(row) for row in np.eye(5)]
    result = solve(Problem(W + W.T, units, np.ones(5), integers=True))
    # Whole correlation matrices are sums of cuts of their blocks.
    assert result.objective == 2 * min(s @ W @ s for s in itertools.product((-1, 1), repeat=5))
    assert not (result.X % 1).any()


def design():
    V = np.random.default_rng(1).standard_normal((6, 2))
    i, j = np.triu_indices(2)
    entries = [
        (np.outer(*np.eye(2)[[a, b]]) + np.outer(*np.eye(2)[[b, a]])) / 2
        for a, b in zip(i, j, strict=True)
    ]
    A = [[*entries, np.zeros((2, 2))], np.vstack([-(V[:, i] * V[:, j]).T, np.ones(6)])]
    shape = {"cones": [PSD(2), Nonnegative(6)], "integers": [None, True], "log_det": [1, 0]}
    every = itertools.combinations_with_replacement(range(6), 3)
    best = max(np.linalg.det(V[list(rows)].T @ V[list(rows)]) for rows in every)
    return Problem([None, None], A, [0, 0, 0, 3], maximize=True, **shape), np.log(best)


def test_a_log_det_objective_and_its_stored_result(tmp_path):
    problem, best = design()
    result = solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(best, abs=1e-5)
    result.save(tmp_path / "r.npz")
    again = sdpframe.load(tmp_path / "r.npz")
    assert again.search == result.search and again.bound == result.bound >= best - 1e-6
    assert again.problem.integers.tolist() == problem.integers.tolist()


def test_only_binary_variables_may_have_any_quadratic_cost(tmp_path):
    Q = F[0].round(1)

    def stated(most):
        shape = {"cones": [Free(4)], "entry_bounds": ([0], [most]), "integers": [True]}
        return Problem([np.ones(4)], quadratic=Q, **shape)

    result, every = solve(stated(1)), map(np.array, itertools.product((0, 1), repeat=4))
    assert result.objective == pytest.approx(min(x @ Q @ x / 2 + x.sum() for x in every))
    result.save(tmp_path / "r.npz")
    assert solve(sdpframe.load(tmp_path / "r.npz").problem).objective == result.objective
    for refused in lambda: solve(stated(2)), lambda: stated(1).with_integers([]):
        with pytest.raises(InputError, match="not convex"):
            refused()


def test_a_search_over_boxes_in_instalments(tmp_path):
    problem = LMI(COSTS, 9 * np.eye(4), F, integers=True).problem.as_dual().with_integers(range(3))
    options = {"checkpoint": tmp_path / "run.npz", "node_limit": 1, "workers": 1}
    results, best = [branch_and_bound(problem, **options)], (ALLOWED @ COSTS).min()
    while results[-1].status != "optimal":
        results.append(branch_and_bound(problem, **options))
    assert len(results) > 2 and results[-1].value == pytest.approx(best)
    assert max(result.bound for result in results) <= best + 1e-9


class Liar:
    takes_boxes = True

    def bound(self, node, memory):
        program, random = node.restriction.program, node.random
        for z in np.full(len(program.h), np.nan), 99 * random.standard_normal(len(program.h)):
            node.prove(0 * program.c, z)
        node.offer(99 * random.standard_normal(len(node.program.c)))
        return Relaxed(random.standard_normal(len(node.program.c)))


def test_no_bounder_that_asks_for_no_trust_can_make_a_proof_wrong():
    result = LMI(COSTS, 9 * np.eye(4), F, integers=True).solve(bounders=[Liar(), "conic"])
    assert result.objective == pytest.approx((ALLOWED @ COSTS).min())


def test_bounders_of_boxes_are_checked():
    class Hasty(Liar):
        def bound(self, node, memory):
            node.trust(np.inf)

    for part in conic.Conic, outer.Outer:
        check_part("bounder", part)
    with pytest.raises(AssertionError, match="loses the optimum"):
        check_part("bounder", Hasty())


@pytest.mark.parametrize(
    "name",
    [
        "ck_n50",
        "classical",
        "expdesign_D_12",
        "expdesign_E",
        "syn15m",
        "rsyn",
        "example_CLS",
        "example_MkP",
    ],
)
def test_public_files(data, name):
    with (data.parent / "applied" / "reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if f"integer/{name}" in row["file"])
    result = solve(sdpframe.read(data.parent / "applied" / row["file"]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(row["value"]), rel=1e-4) == result.bound
