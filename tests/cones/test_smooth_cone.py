"""A cone that gives only its barrier is solved, judged and stored like any other."""

import numpy as np
import pytest

import sdpframe
from outside.mean_cone import MeanCone
from sdpframe import PSD, InputError, Problem
from sdpframe.cones import Cone
from sdpframe.judges.verdict import Judge
from sdpframe.settings import Settings
from sdpframe.testing import check_iterate

PRICES = np.array([1.0, 2, 5, 7])


def budget(factor=1.0, money=4.0):
    """The largest mean within a budget spends alike on each item."""
    return Problem(
        [np.eye(5)[0]],
        [[np.append(0, PRICES)]],
        [money],
        cones=[MeanCone(5, factor)],
        maximize=True,
    )


def beside_a_matrix(seed):
    """max 2·mean(diag X) with ⟨Diag(p), X⟩ = 4, and a cost off the diagonal that X can avoid."""
    prices, units = np.random.default_rng(seed).uniform(0.5, 9, 4), np.eye(4)
    rows = [[np.diag(prices), *map(np.diag, units)], [np.zeros(5), *-np.eye(5)[1:]]]
    problem = Problem(
        [None, -np.eye(5)[0]], rows, [4, 0, 0, 0, 0], cones=[PSD(4), MeanCone(5, 2.0)]
    )
    return problem, -2 * np.exp(-np.log(prices).mean())


@pytest.mark.parametrize("tol", [1e-5, 1e-7])
@pytest.mark.parametrize("seed", range(3))
def test_it_is_solved_beside_a_matrix(seed, tol):
    problem, value = beside_a_matrix(seed)
    result = sdpframe.solve(problem, tol=tol, callback=check_iterate)
    assert (result.status, result.parts["step"]) == ("optimal", "interior-point")
    assert result.objective == pytest.approx(value, abs=10 * tol) and result.iterations < 25


def test_the_judge_knows_the_cone_and_its_dual():
    problem = budget()
    result, judge = sdpframe.solve(problem), Judge(problem, Settings())
    np.testing.assert_allclose(result.X[1:], 1 / PRICES, rtol=1e-2)
    for side, other in ("X", budget(0.9)), ("Z", budget(1.1)):
        with np.errstate(all="ignore"):
            assert judge.verdict(result.solution).distance <= 1
            own = {name: getattr(result.solution, name) for name in "XZ"}
            own = {name: type(M)(other.layout, M.packed()) for name, M in own.items()}
            moved = type(result.solution)(y=result.y, **own)
            faults = Judge(other, Settings()).verdict(moved).faults
        assert [f"block 0 of {side} lies" in fault.text for fault in faults] == [True]


def test_its_certificates():
    assert sdpframe.solve(budget(money=-1.0)).status == "infeasible"
    even = Problem([-np.eye(5)[0]], [[[0, 1, -1, 0, 0]]], [1], cones=[MeanCone(5)])
    assert sdpframe.solve(even).status == "unbounded"


def test_a_first_order_method_is_refused_by_name():
    with pytest.raises(InputError, match=r"MeanCone.* has no projection"):
        sdpframe.solve(budget(), method="mprw")


def test_it_is_stored_and_resumed(tmp_path, monkeypatch):
    (problem, value), path = beside_a_matrix(0), tmp_path / "result.npz"
    assert sdpframe.solve(problem, checkpoint=path, max_iter=3).status == "iteration_limit"
    assert sdpframe.solve(problem, checkpoint=path).objective == pytest.approx(value, abs=1e-4)
    stored = sdpframe.load(path)
    assert stored.problem.cones == (PSD(4), MeanCone(5, 2.0)) and stored.status == "optimal"
    monkeypatch.delitem(Cone.by_code, "tests.mean")
    with pytest.raises(InputError, match=r"holds the cone tests\.mean\. Import its class"):
        sdpframe.load(path)


def test_a_cone_with_hidden_data_is_not_stored_without_it(tmp_path):
    class Hidden(MeanCone):
        def __init__(self, size, factor=1.0, secret=0):
            super().__init__(size, factor)
            vars(self)["secret"] = secret

    problem = Problem([np.ones(3)], cones=[Hidden(3, secret=1)])
    with pytest.raises(InputError, match="cannot be stored"):
        sdpframe.solve(problem, max_iter=0).save(tmp_path / "result.npz")
