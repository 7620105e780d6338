"""Small models: the stage `compact` gives Clarabel's verdicts."""

import pickle

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

import sdpframe  # noqa: E402
from sdpframe.cvxpy import SDPFrame  # noqa: E402
from sdpframe.data import slack_solution  # noqa: E402
from sdpframe_plugins.steps.compact import step as compact  # noqa: E402


def mixed_model(seed, spread=0.0):
    """Some of every cone, bounded and strictly feasible. `spread` scales rows by powers of 10."""
    random = np.random.default_rng(seed)
    X, x = cp.Variable((3, 3), symmetric=True), cp.Variable(4)
    F, a = random.standard_normal((3, 3)), random.uniform(0.1, 0.9)
    choices = [
        cp.trace(F @ X) + random.standard_normal(4) @ x - np.trace(F) == 0,
        x[0] * (F + F.T) + 2 * np.eye(3) - X >> 0,
        2.5 - cp.sum(cp.exp(x[:2])) >= 0,
        cp.log(X[0, 0] + x[1]) + 0.3 >= 0,
        cp.PowCone3D(X[1, 1], 1 + x[2], x[3] + 0.5, a),
        0.5 - cp.abs(X[0, 2] - x[1]) >= 0,
        X[0, 1] - x[2] == 0,
    ]
    constraints = [X >> 0, 5 - cp.trace(X) >= 0, cp.norm(x) <= 2]
    constraints += [choice for choice in choices if random.random() < 0.5]
    for k, old in enumerate(constraints):
        if len(old.args) == 2 and spread:
            factor = 10 ** np.random.default_rng([seed, k]).uniform(-spread, spread)
            constraints[k] = type(old)(factor * old.args[0], factor * old.args[1])
    cost = cp.trace(random.standard_normal((3, 3)) @ X) + random.standard_normal(4) @ x + 1
    cost += cp.sum_squares(x - 1) if seed % 3 == 0 else 0
    return cp.Problem(cp.Maximize(-cost) if seed % 2 else cp.Minimize(cost), constraints)


def lyapunov():
    A, P = cp.Parameter((4, 4)), cp.Variable((4, 4), symmetric=True)
    A.value = np.triu(np.ones((4, 4)), 1) - np.eye(4)
    constraints = [P >> np.eye(4), A.T @ P + P @ A << -np.eye(4)]
    return cp.Problem(cp.Minimize(cp.trace(P)), constraints), A


def step_of(problem):
    return problem.solver_stats.extra_stats.parts["step"]


@pytest.mark.parametrize("seed", range(24))
def test_clarabel_agrees(seed):
    expected, tol = mixed_model(seed).solve(solver=cp.CLARABEL), 10.0 ** -(3 + seed % 4)
    problem = mixed_model(seed, spread=3.0 * (seed >= 12))
    assert problem.solve(solver=SDPFrame(), tol=tol) == pytest.approx(expected, abs=30 * tol)
    result = problem.solver_stats.extra_stats
    assert step_of(problem) == "compact"
    assert result.objective == pytest.approx(problem.value, abs=30 * tol)


@pytest.mark.parametrize("fault", ["x", "s", "z", "cones", "ray"])
def test_a_faulty_path_causes_no_wrong_verdict(fault, monkeypatch):
    def spoilt(program, point, sign):
        if fault == "cones":  # every equation holds, and the gap is 0, but s is outside its cone
            point = point._replace(x=0 * point.x, s=program.h[None], z=0 * point.z)
        elif fault != "ray":
            point = point._replace(**{fault: 1.001 * getattr(point, fault)})
        return slack_solution(program, point, sign)

    problem = lyapunov()[0]
    if fault == "cones":
        problem = cp.Problem(cp.Minimize(0), problem.constraints)
    monkeypatch.setattr("sdpframe_plugins.steps.compact.state.slack_solution", spoilt)
    monkeypatch.setattr(compact, "RAY_GROWTH", 1e-30 if fault == "ray" else compact.RAY_GROWTH)
    problem.solve(solver=SDPFrame())
    assert problem.status == "optimal"
    assert ("confirm" in problem.solver_stats.extra_stats.timings) == (fault != "ray")
    assert max(constraint.violation() for constraint in problem.constraints) < 1e-4


def test_new_parameters_start_warm_and_may_be_infeasible():
    problem, A = lyapunov()
    problem.solve(solver=SDPFrame())
    cold, A.value = problem.solver_stats.num_iters, 1.001 * A.value
    value = problem.solve(solver=SDPFrame())
    assert problem.solver_stats.num_iters < cold
    assert value == pytest.approx(problem.solve(solver=SDPFrame(), warm_start=False), 1e-7)
    A.value = A.value + 2 * np.eye(4)
    problem.solve(solver=SDPFrame())
    assert (problem.status, step_of(problem)) == ("infeasible", "compact")
    U, V = (constraint.dual_value for constraint in problem.constraints)
    np.testing.assert_allclose(U, A.value @ V + V @ A.value.T, atol=1e-9)
    assert np.trace(U + V) == pytest.approx(1) and np.linalg.eigvalsh([U, V]).min() > -1e-12


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("limit", [{"max_iter": 0}, {"max_iters": 2}, {"time_limit": 0}])
def test_limits(limit):
    problem = lyapunov()[0]
    problem.solve(solver=SDPFrame(), **limit)
    assert problem.status == "user_limit" and problem.solver_stats.num_iters == sum(limit.values())
    assert "limit" in problem.solver_stats.extra_stats.status


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_ctrl_c_gives_the_best_iterate(monkeypatch):
    def trials(*given):
        yield next(honest(*given))
        raise KeyboardInterrupt

    problem, honest = lyapunov()[0], compact._attempts
    monkeypatch.setattr(compact, "_attempts", trials)
    problem.solve(solver=SDPFrame())
    assert (problem.status, problem.solver_stats.extra_stats.status) == (
        "user_limit",
        "interrupted",
    )


def test_its_result_is_a_whole_one(tmp_path):
    problem = lyapunov()[0]
    problem.solve(solver=SDPFrame())
    result = problem.solver_stats.extra_stats
    result.save(tmp_path / "result.npz")
    for copy in sdpframe.load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(result)):
        assert copy.objective == pytest.approx(problem.value)
        assert len(copy.history) == problem.solver_stats.num_iters


def portfolio(random, n=500):
    F, x, f = random.normal(size=(5, n)) / 20, cp.Variable(n), cp.Variable(5)
    risk, gain = cp.hstack([F @ x, cp.multiply(random.uniform(0.1, 0.2, n), x)]), random.random(n)
    budget = [cp.sum(x) == 1, x >= 0, gain @ x >= 0.6]
    return [
        cp.Problem(cp.Maximize(gain @ x - cp.norm(x)), [*budget, cp.norm(risk) <= 0.02]),
        cp.Problem(cp.Minimize(cp.sum_squares(f) + cp.sum_squares(x)), [*budget, f == F @ x]),
        cp.Problem(cp.Maximize(cp.sum(cp.entr(x)) - 0.1 * cp.tv(x)), budget),
    ]


@pytest.mark.parametrize("number", range(3))
def test_a_band_with_a_few_long_rows(number):
    problem = portfolio(np.random.default_rng(0))[number]
    value = problem.solve(solver=SDPFrame())
    assert step_of(problem) == "compact"
    assert value == pytest.approx(problem.solve(solver=cp.CLARABEL), abs=1e-4)
