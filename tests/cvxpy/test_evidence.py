"""Models whose solutions are huge, or whose data is badly scaled."""

import json

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import doubtful
import sdpframe

cp = pytest.importorskip("cvxpy")

from sdpframe.cvxpy import SDPFrame  # noqa: E402

PEAK_GAINS = {"boiler": 52486.85161, "distillation": 1.4330595295}


def solved(objective, constraints=(), **settings):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=SDPFrame(**settings))
    return problem


def relaxation(sense, *sides):
    costs, constants, matrices, _ = doubtful.moments(4, *sides)
    y, blocks = cp.Variable(len(costs)), zip(constants, matrices, strict=True)
    return sense(costs @ y), [
        F0 + sum(v * M for v, M in zip(y, F, strict=True)) >> 0 for F0, F in blocks
    ]


@pytest.mark.parametrize(
    ("sense", "sides", "value"),
    [
        (cp.Minimize, ([0, 1], [-1, 0, 1]), 0),
        (cp.Maximize, ([0, 1], [100, -1]), 100),
        (cp.Maximize, ([0, 99.7, -1],), 99.7),
    ],
)
def test_moment_relaxations(sense, sides, value):
    problem = solved(*relaxation(sense, *sides))
    assert problem.status == "optimal" and problem.value == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("weight", [1, 0.1])
def test_a_large_solution_is_no_infeasibility(weight):
    x, y = cp.Variable(), cp.Variable()
    problem = solved(cp.Minimize(y), [x >= 1e8, x**2 <= weight * y])
    assert problem.status == "optimal" and problem.value == pytest.approx(1e16 / weight, rel=1e-4)


def test_an_unstable_plant_may_be_left_alone():
    x, u = cp.Variable(61), cp.Variable(60)
    problem = solved(
        cp.Minimize(cp.sum_squares(u)), [x[0] == 10, x[1:] == 2 * x[:-1] + u, cp.abs(u) <= 1]
    )
    assert problem.status == "optimal" and problem.value == pytest.approx(0, abs=1e-5)


def test_an_exponential_is_never_0_but_comes_close():
    x = cp.Variable()
    with pytest.raises(cp.SolverError, match="no verdict"):
        solved(cp.Minimize(0), [cp.exp(x) <= 0])
    assert solved(cp.Minimize(cp.exp(x))).value == pytest.approx(0, abs=1e-5)


def test_a_quadratic_must_be_convex_over_its_range():
    x, Q = cp.Variable(2), np.array([[1, 1], [1, 1 - 1e-11]])
    with pytest.raises(sdpframe.InputError, match="not convex"):
        solved(cp.Minimize(cp.quad_form(x, cp.psd_wrap(1e6 * Q))), [cp.abs(x) <= 1e3])
    with pytest.raises(sdpframe.InputError, match="not convex"):
        cones, bounds = [sdpframe.Free(2)], (-1e3, 1e3)
        sdpframe.solve(
            sdpframe.Problem([None], cones=cones, quadratic=[1e6 * Q], entry_bounds=bounds)
        )
    assert (
        solved(cp.Minimize(cp.quad_form(x, cp.psd_wrap(Q))), [cp.abs(x) <= 1]).status == "optimal"
    )


def test_a_stiff_smoother():
    n, x = 1000, cp.Variable(1000)
    y = np.sin(np.linspace(0, 6, n)) + 0.1 * np.random.default_rng(0).normal(size=n)
    rows = np.vstack([np.eye(n), 1e6 * np.diff(np.eye(n), 3, axis=0)])
    value = scipy.optimize.nnls(rows, np.pad(y, (0, n - 3)), maxiter=50 * n)[1] ** 2
    problem = solved(
        cp.Minimize(cp.sum_squares(x - y) + cp.sum_squares(1e6 * cp.diff(x, 3))), [x >= 0]
    )
    assert problem.status == "optimal" and problem.value == pytest.approx(value, rel=1e-4)


def test_a_sum_of_squares_in_three_variables():
    """Its matrix variable has 630 entries, and its dual is small all the same."""
    p = np.zeros((9, 9, 9))
    p[:, 0, 0] = doubtful.far_root(30, 3)
    p[0, 8, 0] = p[0, 0, 8] = 1
    model = doubtful.as_model(doubtful.least_value(p))
    assert doubtful.verdict_on(doubtful.through_cvxpy(model), 0)


@pytest.fixture(params=PEAK_GAINS)
def plant(request, data):
    (path,) = (data.parent / "applied/plants").glob(f"{request.param}*")
    return *map(np.array, json.loads(path.read_text()).values()), PEAK_GAINS[request.param]


@pytest.mark.parametrize(
    "settings", [{"tol": 1e-8}, {"callback": repr}, {"method": "interior-point"}]
)
def test_the_peak_gain(plant, settings):
    A, B, C, value = plant
    P, level, m, p = cp.Variable(A.shape, symmetric=True), cp.Variable(), B.shape[1], len(C)
    rows = [[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -level * np.eye(m), np.zeros((m, p))]]
    rows.append([C, np.zeros((p, m)), -level * np.eye(p)])
    problem = solved(cp.Minimize(level), [P >> 0, cp.bmat(rows) << 0], **settings)
    assert problem.status == "optimal"
    assert problem.value == pytest.approx(value, rel=10 * settings.get("tol", 1e-5))


def test_the_regulator(plant):
    A, B, C, _ = plant
    P, Q, R = cp.Variable(A.shape, symmetric=True), C.T @ C + np.eye(len(A)), np.eye(B.shape[1])
    riccati = cp.bmat([[A.T @ P + P @ A + Q, P @ B], [B.T @ P, R]]) >> 0
    value = np.trace(scipy.linalg.solve_continuous_are(A, B, Q, R))
    assert solved(cp.Maximize(cp.trace(P)), [riccati], tol=1e-8).value == pytest.approx(value, 1e-6)


@pytest.mark.parametrize("share", [2 / 3, 0.99, 1.01, 4 / 3])
def test_a_bisection_finds_the_decay_rate(plant, share):
    """Above it, only the rounding of the coefficients allows a P, of size 1e16."""
    A, P = plant[0], cp.Variable(plant[0].shape, symmetric=True)
    rate = -share * np.linalg.eigvals(A).real.max()
    constraints = [P >> np.eye(len(A)), A.T @ P + P @ A + 2 * rate * P << 0]
    status = solved(cp.Minimize(0), constraints, tol=1e-8).status
    assert status == ("optimal" if share < 1 else "infeasible")
