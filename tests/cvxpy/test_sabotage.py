"""With any one reduction's way back broken, no verdict is wrong."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

import sdpframe  # noqa: E402
from sdpframe import PSD, LowRank, Problem, families  # noqa: E402
from sdpframe.cvxpy import SDPFrame  # noqa: E402
from sdpframe.data import Point  # noqa: E402
from sdpframe.engine.registry import Registry  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")
RANDOM = np.random.default_rng(0)
M = RANDOM.standard_normal((4, 4))
M = M @ M.T + np.eye(4)


def noisy(point):
    values = point.packed()
    return Point(point.layout, values + 0.1 * np.cos(np.arange(len(values))))


FAULTS = {
    "X": lambda s: replace(s, X=noisy(s.X)),
    "y": lambda s: replace(s, y=1.1 * s.y + 0.1),
    "signs": lambda s: replace(s, X=s.X.scaled(-1.0), y=-s.y, v=-s.v),
    "zero": lambda s: replace(s, X=s.X.scaled(0.0), y=0 * s.y, Z=s.Z.scaled(0.0), v=0 * s.v),
}


@pytest.fixture(params=FAULTS)
def sabotage(request, monkeypatch):
    """Breaks the reduction of a name. It returns a list of the times that it applied."""

    def install(name):
        factory, fault, calls = Registry().factory("reduction", name), FAULTS[request.param], []
        apply = factory.apply

        def broken(self, problem):
            if reduced := apply(self, problem):
                calls.append(name)
                back, ray = reduced.backward, reduced.backward_ray
                reduced.backward = lambda *given: fault(back(*given))
                reduced.backward_ray = lambda given: fault(ray(given))
            return reduced

        monkeypatch.setattr(factory, "apply", broken)
        return calls

    return install


def models():
    X = cp.Variable((4, 4), PSD=True)
    gain = cp.log_det(X) - cp.sum(cp.abs(X))
    return [
        (cp.Problem(cp.Maximize(gain - cp.trace(M @ X))), "optimal"),
        (cp.Problem(cp.Maximize(gain), [cp.trace(X) <= -1]), "infeasible"),
        (cp.Problem(cp.Maximize(gain + 9 * cp.trace(X))), "unbounded"),
    ]


@pytest.mark.parametrize("form", ["PrimalForm", "DualForm"], indirect=True)
@pytest.mark.parametrize("name", ["log-det", "absolute-values", "standard-form", "slack-form"])
def test_the_reductions_of_a_model(name, form, sabotage):
    best, calls = models()[0][0].solve(solver=cp.CLARABEL), sabotage(name)
    for problem, status in models():
        with suppress(cp.SolverError):
            problem.solve(solver=SDPFrame(), max_iter=40)
        assert problem.status in (None, status, "user_limit", "infeasible_or_unbounded")
        if problem.status == "optimal":
            assert problem.value == pytest.approx(best, 1e-4)
    assert calls


def path(n):
    return np.eye(n, k=1) + np.eye(n, k=-1)


def native_problems():
    weights, units = np.triu(RANDOM.uniform(1, 2, (60, 60))), np.diag([1e3, 1, 1e-3, 1])
    weights, cycle = weights + weights.T, path(30) + np.eye(30, k=29) + np.eye(30, k=-29)
    tree = families.theta(path(150))
    corner, halves = np.diag([1.0, 0, 0, 0]), np.kron(np.eye(2), M)
    return {
        "dependent-rows": Problem(M, [np.eye(4), 2 * np.eye(4)], [1, 2]),
        "equilibrate": Problem(units @ M @ units, [units @ units], [1]),
        "facial": Problem(M, [corner, np.eye(4)], [0, 1]),
        "facial/marks": Problem(M, [LowRank(np.ones(4)), np.eye(4)], [0, 1]),
        "components": Problem([halves], [[np.eye(8)]], [1], cones=[PSD(8)]),
        "symmetry": families.theta(cycle),
        "chordal": families.maxcut(
            path(60) * weights + np.linalg.matrix_power(path(60), 2) * (1 - np.eye(60))
        ),
        "frames": families.maxcut(path(30) * weights[:30, :30]),
        "dominated": tree,
        "lift": tree,
    }


def test_no_reduction_is_left_out():
    names = {"log-det", "absolute-values", "standard-form", "slack-form", *native_problems()}
    assert names == set(Registry().names("reduction"))


@pytest.mark.parametrize("name", native_problems())
def test_the_reductions_of_a_problem(name, sabotage):
    problem = native_problems()[name]
    best, calls = sdpframe.solve(problem).objective, sabotage(name)
    result = sdpframe.solve(problem, presolve=[name], max_iter=40)
    assert calls and result.status not in ("infeasible", "unbounded")
    assert result.status != "optimal" or result.objective == pytest.approx(best, 1e-4)
    impossible = problem.updated(b=-problem.b)
    assert sdpframe.solve(impossible, presolve=[name], max_iter=40).status not in (
        "optimal",
        "unbounded",
    )
