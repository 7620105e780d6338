"""Everything comes back in the model's own terms: values, statuses, messages and bounds."""

import pickle

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

import sdpframe  # noqa: E402
from sdpframe.cvxpy import SDPFrame  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:You are solv")


def solved(objective, constraints, **options):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=SDPFrame(), **{"time_limit": 60} | options)
    return problem


def result_of(problem):
    return problem.solver_stats.extra_stats


def symmetric(n, seed=0):
    M = np.random.default_rng(seed).standard_normal((n, n))
    return (M + M.T) / 2


@pytest.fixture(params=["constant", "parameter"])
def p(request):
    """CVXPY compiles a model in another way once it has a parameter."""
    return 1.0 if request.param == "constant" else cp.Parameter(value=1.0, nonneg=True)


def test_rows_that_cvxpy_interleaves(p, form):
    X, x, t = cp.Variable((2, 2)), cp.Variable(2), cp.Variable(2)
    norms = [cp.norm(X, 2, axis=0) <= p * np.array([1, 2])]
    assert solved(cp.Maximize(cp.sum(X)), norms).value == pytest.approx(3 * 2**0.5, 1e-5)
    powers = [cp.PowCone3D(p * np.array([1, 4]), np.array([9, 16]), x, [0.5, 0.5])]
    assert solved(cp.Maximize(cp.sum(x)), powers).value == pytest.approx(11, 1e-5)
    exponentials = [cp.exp(p * np.array([1, 2]) + x) <= t, x >= 0]
    assert solved(cp.Minimize(cp.sum(t)), exponentials).value == pytest.approx(np.e + np.e**2, 1e-5)


def test_the_sign_of_an_equalitys_dual(p, form):
    x = cp.Variable()
    assert solved(cp.Minimize(x), [x == p]).constraints[0].dual_value == pytest.approx(-1)


@pytest.mark.parametrize("n", [6, 60])
@pytest.mark.parametrize("tiny", [np.cos(np.pi / 2), 1e-12, 1e-8, 1e-5])
@pytest.mark.parametrize("alone", [False, True])
def test_a_coefficient_at_round_off_is_no_pivot(n, tiny, alone):
    M, X, s = symmetric(n), cp.Variable((n, n), PSD=True), cp.Variable(2)
    other = X[0, 0] if alone else s[1]
    rules = [cp.trace(X) == 1, cp.abs(s) <= 1, tiny * s[0] + other == 0.5]
    problem = solved(cp.Minimize(cp.trace(M @ X) + s[0]), rules)
    assert problem.status == "optimal" and s.value[0] == pytest.approx(-1, abs=1e-3)
    assert max(np.max(rule.violation()) for rule in rules) < 1e-4
    assert alone or problem.value == pytest.approx(np.linalg.eigvalsh(M)[0] - 1, abs=1e-3)


def variables(n):
    """The ways in which people state a PSD matrix."""
    plain, own = cp.Variable((n, n)), cp.Variable((n, n), symmetric=True)
    return {
        "PSD": (cp.Variable((n, n), PSD=True), []),
        "symmetric": (own, [own >> 0]),
        "equal": (plain, [plain >> 0, plain == plain.T]),
        "part": (plain, [plain >> 0]),
    }


@pytest.mark.parametrize("n", [8, 60])
@pytest.mark.parametrize("style", variables(1))
@pytest.mark.parametrize("sense", [cp.Maximize, cp.Minimize])
def test_a_bound_on_the_models_own_objective(n, style, sense):
    (X, rules), A, sign = variables(n)[style], symmetric(n), 1 if sense is cp.Maximize else -1
    problem = solved(sense(cp.trace(A @ X) + 3), [*rules, cp.trace(X) == 1])
    best = sign * np.linalg.eigvalsh(sign * A)[-1] + 3
    assert 0 <= sign * (result_of(problem).bound - best) < 1e-3


def bounded_models(n):
    A, X, t = symmetric(n), cp.Variable((n, n), PSD=True), cp.Variable()
    H, y, gain = cp.Variable((n, n), hermitian=True), cp.Variable(n), cp.trace(symmetric(n) @ X)
    B, F = A + 1j * (np.triu(A) - np.triu(A).T), [symmetric(n, k) for k in (1, 2, 3)]
    return {
        "cut": (cp.Maximize(gain), [cp.diag(X) == 1]),
        "at most": (cp.Maximize(gain), [cp.trace(X) <= 2]),
        "nonnegative": (cp.Maximize(gain), [cp.trace(X) == 1, X >= 0]),
        "sparse": (cp.Maximize(gain - 0.1 * cp.sum(cp.abs(X))), [cp.trace(X) == 1]),
        "complex": (cp.Maximize(cp.real(cp.trace(B @ H))), [H >> 0, cp.trace(H) == 1]),
        "eigenvalue": (cp.Minimize(t), [t * np.eye(n) >> A]),
        "dual cut": (cp.Minimize(cp.sum(y)), [cp.diag(y) >> A]),
        "dense": (cp.Maximize(y[0]), [sum(y[k] * F[k] for k in range(3)) << np.eye(n)]),
        "ball": (cp.Minimize(A[0] @ y), [cp.norm(y) <= 1]),
        "box": (cp.Minimize(A[0] @ y), [y >= -1, y <= 2]),
    }


@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize("name", bounded_models(3))
def test_a_bound_is_close_and_holds_at_any_iterate(name, n):
    problem = solved(*bounded_models(n)[name], tol=1e-8)
    best, sign = problem.value, 1 if isinstance(problem.objective, cp.Maximize) else -1
    for options, slack in ({}, 3e-3), ({"max_iter": 3}, np.inf):
        bound = result_of(solved(*bounded_models(n)[name], **options)).bound
        assert -1e-7 <= sign * (bound - best) / (1 + abs(best)) < slack


def test_no_bound_is_given_on_a_logarithm_or_in_our_terms():
    x, X = cp.Variable(pos=True), cp.Variable((2, 2), PSD=True, name="X")
    assert "gp=True" in result_of(solved(cp.Minimize(x), [x >= 2], gp=True)).proof.reason
    proof = result_of(solved(cp.Minimize(X[0, 0]), [X[0, 1] == 0])).proof
    assert proof.value is None and "X" in proof.reason and "block" not in proof.reason


def test_each_problem_keeps_its_own_sense():
    """Also when CVXPY compiles again without asking the solver, and in a copy."""
    x, p = cp.Variable(), cp.Parameter(value=2.0)
    rules = [x >= 1, x <= p * p]
    low, high = (cp.Problem(sense(x), rules) for sense in (cp.Minimize, cp.Maximize))
    for problem in low, high:
        problem.get_problem_data(SDPFrame())
    for problem, value in [(low, 1), (high, 4)] * 2:
        problem.solve(solver=SDPFrame())
        assert result_of(problem).bound == pytest.approx(value, 1e-6)
    copy = pickle.loads(pickle.dumps(solved(cp.Maximize(x), [x <= 2 * p])))
    copy.solve(solver=SDPFrame())
    assert result_of(copy).bound == pytest.approx(4, 1e-6)


def test_a_verdicts_message_is_about_the_model(form):
    t, A = cp.Variable(), symmetric(5)
    problem = solved(cp.Minimize(t), [t * np.eye(5) >> A, t <= -9])
    assert problem.status == result_of(problem).status == "infeasible"
    assert "No point meets the model's constraints" in result_of(problem).message
    problem = solved(cp.Maximize(t), [t * np.eye(5) >> A])
    assert problem.status == result_of(problem).status == "unbounded"
    assert "model is feasible" in result_of(problem).message


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize("kind", ["linear", "atom", "imaginary", "matrix"])
def test_a_stop_names_the_users_constraint(n, kind):
    X, z = cp.Variable((n, n), PSD=True, name="X"), cp.Variable(complex=True, name="z")
    rule = {
        "linear": X[1, 2] == 700,
        "atom": cp.norm(X[0] - 700) <= 0,
        "imaginary": z == 700j,
        "matrix": X - 700 * np.eye(n) >> 0,
    }[kind]
    problem = solved(cp.Minimize(cp.trace(X)), [X[0, 0] >= 0, rule], max_iter=0)
    message = result_of(problem).message
    assert f"constraint 1 ({str(rule).split()[0]}" in message
    assert "block" not in message and "equality" not in message


def test_a_callback_and_a_checkpoint_see_the_model(tmp_path):
    def model():
        y = cp.Variable(30)
        return cp.Minimize(cp.sum(y)), [cp.diag(y) >> symmetric(30)]

    seen, path, solver = [], tmp_path / "checkpoint.npz", SDPFrame(method="dadal")
    first, second, cold = (cp.Problem(*model()) for _ in range(3))
    first.solve(solver=solver, max_iter=20, checkpoint=path, callback=seen.append)
    assert seen[-1].objective == pytest.approx(seen[-1].X[-1].sum()) == first.value
    assert second.solve(solver=solver, checkpoint=path) == pytest.approx(cold.solve(solver), 1e-4)
    assert second.solver_stats.num_iters <= 1.1 * cold.solver_stats.num_iters
    assert sdpframe.load(path).objective == pytest.approx(second.value)
