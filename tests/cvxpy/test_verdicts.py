"""A harmless cap changes no answer of a model."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from sdpframe.cvxpy import SDPFrame  # noqa: E402

EYE = np.eye(3)


def lyapunov(A, cap, weight=0):
    P = cp.Variable((3, 3), symmetric=True)
    rules = [P >> EYE, A.T @ P + P @ A << -EYE, P << cap * EYE]
    return cp.Problem(cp.Minimize(weight * cp.trace(P)), rules), P


@pytest.mark.parametrize("cap", [1e6, 1e8])
def test_bounds_that_contradict(cap):
    P = cp.Variable((3, 3), symmetric=True)
    problem = cp.Problem(cp.Minimize(0), [P >> 2 * EYE, P << EYE, P << cap * EYE])
    problem.solve(solver=SDPFrame())
    assert problem.status == "infeasible"


@pytest.mark.parametrize("cap", [1e6, 1e8])
def test_an_unstable_system_is_not_called_stable(cap):
    problem, _ = lyapunov(EYE, cap)
    problem.solve(solver=SDPFrame())
    assert problem.status == "infeasible"


@pytest.mark.parametrize("seed", range(40))
def test_each_constraint_of_a_stable_system_holds(seed):
    A = np.random.default_rng(seed).normal(size=(3, 3))
    A -= (np.linalg.eigvals(A).real.max() + 0.3) * EYE
    problem, P = lyapunov(A, 1e6, seed % 2)
    problem.solve(solver=SDPFrame(), tol=1e-5)
    assert problem.status == "optimal"
    assert np.linalg.eigvalsh(P.value)[0] > 1 - 1e-3
    assert np.linalg.eigvalsh(A.T @ P.value + P.value @ A)[-1] < -1 + 1e-3


def test_a_stall_is_inaccurate_only_near_the_optimum(monkeypatch):
    problem, _ = lyapunov(-EYE, 10, 1)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SDPFrame(method="mprw"), tol=1e-17)
    assert problem.status == "optimal_inaccurate"
    monkeypatch.setattr("sdpframe.judges.confirmation.opinion.contradiction", lambda *_: 0)
    for kind in "_infeasibility", "_unboundedness":
        monkeypatch.setattr(f"sdpframe.judges.certificates.farkas.{kind}", lambda *_: None)
    with pytest.raises(cp.SolverError, match="There is no verdict"):
        lyapunov(EYE, 1e8)[0].solve(solver=SDPFrame(method="interior-point"))
