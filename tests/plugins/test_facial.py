"""The reduction `facial`: planted faces are found, and the answer is that of the plain solve."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

import sdpframe
from doubtful import singular, verdict_on
from faces import KINDS, moments, on_a_face
from planted import verify
from sdpframe import PSD, Free, LowRank, Nonnegative
from sdpframe.api import Settings
from sdpframe.testing import check_iterate, check_part
from sdpframe_plugins.reductions.facial import Facial, search
from sdpframe_plugins.reductions.facial.chain import ChainedFaces

NAMED = ["facial", "dependent-rows"]


def reduced(problem, presolve=NAMED):
    found = Facial(Settings(presolve=presolve)).apply(problem)
    return found and found.problem


def bisection(n, row):
    random = np.random.default_rng(0)
    upper = np.triu(random.random((n, n)) < 0.2, 1)
    laplacian = np.diag((upper + upper.T).sum(axis=1)) - 1.0 * (upper + upper.T)
    return sdpframe.Problem(laplacian / 4, [*map(np.diag, np.eye(n)), row], [*[1.0] * n, 0.0])


@pytest.mark.parametrize("kind", ["diagonal", "dense", "combined", "direction"])
def test_the_block_loses_the_planted_lines(kind):
    for lost in (1, 2, 3):
        assert (
            reduced(on_a_face(kind, "optimal", lost, lost=lost).problem()).cones[0].size == 7 - lost
        )


def test_the_rules_are_repeated_until_they_find_nothing():
    for lost in (2, 3, 4):
        cones = reduced(on_a_face("chain", "optimal", lost, lost=lost).problem()).cones
        assert (cones[0], cones[2]) == (PSD(7 - lost), PSD(7))


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_is_that_of_the_plain_solve(kind, status):
    for seed in (1, 2):
        planted = on_a_face(kind, status, seed)
        problem = planted.problem()
        plain = sdpframe.solve(problem, presolve=NAMED[1:], max_iter=2000)
        result = sdpframe.solve(problem, presolve=NAMED, max_iter=2000, callback=check_iterate)
        assert (result.reductions[0], plain.status) == ("facial", status)
        verify(replace(planted, optimum=planted.sign * plain.objective), result)
        inner = sdpframe.solve(
            reduced(problem), presolve=NAMED[1:], max_iter=20, callback=check_iterate
        )
        assert inner.iterations


@pytest.mark.parametrize("kind", ["diagonal", "dense", "combined", "direction"])
def test_the_contract_of_a_reduction(kind):
    check_part("reduction", "facial", problem=on_a_face(kind, "optimal", 0).problem())


@pytest.mark.parametrize("form", ["multipliers", "free", "entries"])
@pytest.mark.parametrize("order", [4, 5])
def test_moments_that_rounding_would_put_at_one(order, form):
    """Left alone, each is called optimal at 1 within 100 iterations."""
    result = sdpframe.solve(moments(order, form), max_iter=150)
    assert "facial" in result.reductions
    assert result.status != "optimal" or abs(result.objective) < 1e-4


@pytest.mark.parametrize("form", ["multipliers", "free", "entries"])
def test_the_face_of_the_moments_has_their_true_value(form):
    pair = Facial(Settings()).apply(moments(5, form))
    result = sdpframe.solve(pair.halves[form != "multipliers"])
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-4))


def test_a_face_without_a_feasible_point_is_never_called_optimal():
    """X₀₀ = 0 and X₀₁ = 1 can be missed by as little as one likes."""
    problem = sdpframe.Problem(np.zeros((2, 2)), [np.diag([1, 0]), 1 - np.eye(2)], [0, 2])
    assert sdpframe.solve(problem, max_iter=200).status not in ("optimal", "unbounded")


@pytest.mark.parametrize("presolve", ["auto", NAMED])
@pytest.mark.parametrize(
    "row", [np.ones((40, 40)), LowRank(np.ones((40, 1)))], ids=["dense", "term"]
)
def test_bisection(row, presolve):
    problem = bisection(40, row)
    plain = sdpframe.solve(problem, presolve="none", method="interior-point")
    result = sdpframe.solve(problem, presolve=presolve, callback=check_iterate)
    assert (result.status, result.reductions) == ("optimal", ["facial"])
    assert result.objective == pytest.approx(plain.objective, rel=1e-4)
    assert np.abs(result.X.sum(axis=0)).max() < 1e-2
    assert result.objective * (1 - 1e-3) < result.bound < result.objective * (1 + 1e-4)


def test_the_papers_methods_keep_the_shapes_and_get_the_mark():
    result = sdpframe.solve(bisection(30, np.ones((30, 30))), method="mprw")
    assert (result.status, result.reductions) == ("optimal", ["facial"])


def test_a_dense_row_leaves_the_other_rows_sparse():
    smaller = reduced(bisection(128, np.ones((128, 128))))
    assert (smaller.cones, len(smaller.b)) == ((PSD(127),), 128)
    assert np.diff(smaller.A.matrix.indptr).max() <= 7 * 8 // 2


@pytest.mark.parametrize("corner", [1 - 1e-9, 1 + 1e-9, -1])
def test_a_row_of_doubtful_rank_or_sign_proves_nothing(corner):
    row = np.array([[1, 1, 0], [1, corner, 0], [0, 0, 0]])
    assert reduced(sdpframe.Problem(np.eye(3), [row, np.eye(3)], [0, 1])) is None


def test_the_halves_of_a_free_number_are_joined():
    problem = sdpframe.Problem(
        [np.array([1, -1, 2])], [np.array([[1, -1, 1]])], [-3], cones=[Nonnegative(3)]
    )
    assert reduced(problem).cones == (Nonnegative(1), Free(1))
    assert reduced(problem, "auto") is None
    result = sdpframe.solve(problem, presolve=NAMED)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-3, abs=1e-3))


@pytest.mark.parametrize("kind", ["dense", "direction", "chain"])
def test_inequalities_and_warm_starts(kind):
    planted = on_a_face(kind, "optimal", 2)
    solver = sdpframe.Solver(planted.problem(), presolve=NAMED)
    first = solver.solve()
    assert kind == "chain" or solver.solve().iterations == 0
    solver.add_inequalities(planted.columns(planted.c[None]), lower=first.objective + 1)
    result = solver.solve()
    assert result.reductions[0] == "facial"
    assert result.objective == pytest.approx(first.objective + 1, rel=1e-3)


def test_an_update_may_open_the_face():
    solver = sdpframe.Solver(sdpframe.Problem(1 - np.eye(2), [np.diag([1, 0]), np.eye(2)], [0, 2]))
    assert solver.solve().reductions == ["facial"]
    solver.update(b=[1, 2])
    result = solver.solve()
    assert (result.reductions, result.objective) == ([], pytest.approx(-2, abs=1e-4))


def test_entry_bounds_are_declined():
    rows = [np.diag([1, 0]), np.eye(2)]
    assert reduced(sdpframe.Problem(np.eye(2), rows, [0, 2], entry_bounds=(0, None))) is None


def test_the_linear_program_leaves_the_threads_of_highs_to_the_user():
    def run(threads):
        assert reduced(on_a_face("combined", "optimal", 2, lost=2).problem()).cones[0].size == 5
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    with ThreadPoolExecutor(1) as user:  # the second time, the user's choice comes first
        assert list(user.map(run, [3, 3])) == [highspy.HighsStatus.kOk] * 2


@pytest.fixture
def dear(monkeypatch):
    """Every problem counts as dear, and every chain as a gain."""
    monkeypatch.setattr(search, "DEAREST_PAIR", 0.0)
    monkeypatch.setattr(search, "CHAIN_GAIN", 1.0)


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("lost", [2, 3, 4])
def test_a_chain_of_faces_keeps_the_answer(dear, lost, status):
    planted = on_a_face("chain", status, lost, n=20, lost=lost)
    chain = Facial(Settings()).apply(planted.problem())
    assert isinstance(chain, ChainedFaces) and chain.problem.cones[0] == PSD(20 - lost)
    inner = sdpframe.solve(chain.problem)
    result = sdpframe.solve(planted.problem(), time_limit=20)
    assert verdict_on(result, inner.objective if status == "optimal" else status) is not False


@pytest.mark.parametrize("kind", ["gap", "weak", "plain"])
@pytest.mark.parametrize("degree", [2, 3, 5])
def test_a_chain_of_faces_gives_no_wrong_verdict(dear, degree, kind):
    problem, answer = singular(degree, kind, np.random.default_rng(degree))
    assert verdict_on(sdpframe.solve(problem, time_limit=20), answer)


def test_a_chain_whose_lift_exists_leaves_a_far_smaller_problem(data):
    result = sdpframe.solve(sdpframe.read(data.parent / "applied/sdp/stable17.dat-s.gz"))
    assert (result.status, result.reductions) == ("optimal", ["facial"])
    assert result.objective == pytest.approx(0.1984342, abs=2e-5)


@pytest.mark.parametrize("stop", [5, 60])
def test_a_chain_whose_lift_fails_is_left_at_once_and_spoils_no_checkpoint(data, tmp_path, stop):
    problem = sdpframe.read(data.parent / "applied/sdp/npa_bff_3.dat-s.gz")
    sdpframe.solve(problem, checkpoint=tmp_path / "run.npz", max_iter=stop)
    result = sdpframe.solve(problem, checkpoint=tmp_path / "run.npz", max_iter=300)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-0.880166, abs=5e-5))
