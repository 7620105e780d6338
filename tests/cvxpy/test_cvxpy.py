"""CVXPY's own checks, and the answers that a model must get in its own terms."""

import pickle

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as standard  # noqa: E402

from sdpframe import InputError, Result  # noqa: E402
from sdpframe.cvxpy import SDPFrame, register  # noqa: E402

KINDS = "LPs", "QPs", "SOCPs", "SDPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems"
# All but those that need SDPA or bounds apart from rows.
STANDARD = [
    getattr(getattr(standard, f"StandardTest{kind}"), name)
    for kind in KINDS
    for name in vars(getattr(standard, f"StandardTest{kind}"))
    if name.startswith("test_") and not name.endswith(("lp_7", "bound_attr"))
]


def solved(objective, constraints, **options):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=SDPFrame(), **{"time_limit": 60} | options)
    return problem


def hermitian(n, seed):
    M = np.random.default_rng(seed).standard_normal((n, n, 2)) @ [1, 1j]
    return M @ M.conj().T / n


@pytest.mark.parametrize("check", STANDARD)
def test_cvxpys_standard_problems(check, form):
    check(SDPFrame(time_limit=60))


def test_both_sides_infeasible_is_infeasible(form):
    x, y = cp.Variable(), cp.Variable()
    assert solved(cp.Minimize(-x - y), [x >= 0, x <= -1]).status == "infeasible"


def test_dependent_free_columns(form):
    x, y = cp.Variable(), cp.Variable()
    assert solved(cp.Maximize(x + y), [x + y >= 2, x + y <= 12]).value == pytest.approx(12, 1e-4)


def test_unbounded_in_the_models_own_sense(form):
    t = cp.Variable()
    problem = solved(cp.Maximize(t), [cp.bmat([[t, 1], [1, t]]) >> 0])
    assert (problem.status, problem.value) == ("unbounded", np.inf)


def test_an_infeasible_model_gets_a_farkas_certificate(form):
    X = cp.Variable((3, 3), symmetric=True)
    cone, diagonal, entry = constraints = [X >> 0, cp.diag(X) == 1, X[0, 1] >= 2]
    assert solved(cp.Minimize(cp.trace(X)), constraints).status == "infeasible"
    expected = np.diag(diagonal.dual_value)
    expected[0, 1] = expected[1, 0] = -entry.dual_value / 2
    np.testing.assert_allclose(cone.dual_value, expected, atol=1e-4)
    assert np.linalg.eigvalsh(cone.dual_value)[0] > -1e-6
    assert 2 * entry.dual_value - diagonal.dual_value.sum() == pytest.approx(1, abs=1e-3)


def test_a_linear_matrix_inequality(form):
    q = cp.Variable()
    problem = solved(cp.Minimize(q), [cp.bmat([[1, 1, 1], [1, q, 0], [1, 0, q]]) >> 0])
    assert problem.value == pytest.approx(2, 1e-4)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_an_infimum_that_is_not_attained():
    t, x = cp.Variable(), cp.Variable()
    problem = solved(cp.Minimize(t), [cp.bmat([[t, 1], [1, x]]) >> 0], max_iter=300)
    assert problem.status == "user_limit" or abs(problem.value) < 1e-2


@pytest.mark.parametrize(("bound", "value"), [(np.inf, 2), (-np.inf, np.inf)])
def test_an_infinite_bound(form, bound, value):
    X = cp.Variable((2, 2), PSD=True)
    problem = solved(cp.Minimize(cp.trace(X)), [X[0, 1] == 1, X[0, 0] <= bound])
    assert problem.value == pytest.approx(value, 1e-4)


def test_duals_have_the_signs_that_clarabel_gives(form):
    X, s = cp.Variable((3, 3), symmetric=True), cp.Variable()
    constraints = [X >> 0, cp.diag(X) == [1, 2, 3], X[0, 1] + s >= 1, s <= 0, X <= 5]
    problem = solved(cp.Maximize(-cp.trace(np.ones((3, 3)) @ X) - s / 10), constraints, tol=1e-7)
    duals = [constraint.dual_value for constraint in constraints]
    problem.solve(solver=cp.CLARABEL)
    for dual, constraint in zip(duals, constraints, strict=True):
        np.testing.assert_allclose(dual, constraint.dual_value, atol=1e-3)


def test_a_model_that_the_reduction_solves(form):
    x = cp.Variable(2)
    problem = solved(cp.Minimize(x[0] + 2 * x[1] + 1), [x == [3, 4]])
    assert problem.value == pytest.approx(12)
    np.testing.assert_allclose(problem.constraints[0].dual_value, [-1, -2], atol=1e-4)


def test_a_hermitian_lower_bound_has_the_objective_as_its_dual(form):
    C, A, X = hermitian(3, 1), hermitian(3, 2), cp.Variable((3, 3), hermitian=True)
    problem = solved(cp.Minimize(cp.real(cp.trace(C @ X))), [X >> A])
    assert problem.value == pytest.approx(np.trace(C @ A).real, 1e-4)
    np.testing.assert_allclose(problem.constraints[0].dual_value, C, atol=1e-4)


def test_helstroms_bound(form):
    first, second = (M / np.trace(M) for M in (hermitian(3, 3), hermitian(3, 4)))
    M = cp.Variable((3, 3), hermitian=True)
    objective = cp.Maximize(0.5 + 0.5 * cp.real(cp.trace(M @ (first - second))))
    expected = 0.5 + np.linalg.norm(first - second, "nuc") / 4
    assert solved(objective, [M >> 0, M << np.eye(3)]).value == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_a_scaled_objective_keeps_its_relative_accuracy(form, factor):
    X = cp.Variable((2, 2), PSD=True)
    problem = solved(cp.Minimize(factor * cp.trace(X)), [X[0, 1] == 1])
    assert problem.value / factor == pytest.approx(2, 1e-4)


def test_a_limit_returns_a_point_and_statistics(form):
    X = cp.Variable((5, 5), PSD=True)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem = solved(cp.Minimize(cp.trace(hermitian(5, 5).real @ X)), [X >= 1], max_iter=2)
    stats = problem.solver_stats
    assert (problem.status, stats.num_iters, stats.solver_name) == ("user_limit", 2, "SDPFRAME")
    assert np.isfinite(X.value).all() and isinstance(stats.extra_stats, Result)
    assert stats.solve_time > 0 and stats.setup_time > 0


def test_a_warm_start_follows_the_parameters(form):
    X, scale = cp.Variable((6, 6), PSD=True), cp.Parameter(value=1.0)
    problem = solved(cp.Minimize(cp.trace(hermitian(6, 6).real @ X)), [cp.diag(X) == scale])
    value, cold = problem.value, problem.solver_stats.num_iters
    problem.solve(solver=SDPFrame(), warm_start=True)
    assert problem.solver_stats.num_iters <= 2
    problem.solve(solver=SDPFrame(), warm_start=False)
    assert problem.solver_stats.num_iters == cold
    scale.value = 3.0
    assert problem.solve(solver=SDPFrame(), warm_start=True) == pytest.approx(3 * value, 1e-4)


def test_new_right_hand_sides_keep_the_set_up_and_new_rows_do_not():
    X, scale, weight = cp.Variable((6, 6), PSD=True), cp.Parameter(value=1.0), cp.Parameter(value=1)
    cost = cp.Minimize(cp.trace(hermitian(6, 6).real @ X))
    problem, rows, values = cp.Problem(cost, [weight * cp.diag(X) == scale]), [], []
    for scale.value, weight.value in (1, 1), (2, 1), (2, 4):
        values.append(problem.solve(solver=SDPFrame(method="dadal")))
        rows.append(problem._solver_cache["SDPFRAME"][-1]._solver._session.scaling.model.A)
    assert rows[0] is rows[1] is not rows[2]
    np.testing.assert_allclose(values, np.multiply(values[0], [1, 2, 0.5]), rtol=1e-4)
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.solve(solver=SDPFrame(method="dadal")) == pytest.approx(values[2], 1e-4)


def test_a_small_model_gets_more_digits():
    C, X = hermitian(6, 7).real, cp.Variable((6, 6), PSD=True)
    refined = solved(cp.Minimize(cp.trace(C @ X)), [cp.trace(X) == 1])
    assert refined.value == pytest.approx(np.linalg.eigvalsh(C)[0], abs=1e-7)
    assert refined.solver_stats.extra_stats.errors.primal <= 1e-8


def test_settings_reach_the_solver(capsys):
    X = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] == 1])
    problem.solve(solver=SDPFrame(method="mprw", tol=1e-2), tol=1e-9, verbose=True)
    assert problem.solver_stats.extra_stats.parts["method"] == "mprw"
    assert problem.value == pytest.approx(2, 1e-7)
    assert "r_P" in capsys.readouterr().err


def test_what_we_lack_is_refused_by_name():
    x = cp.Variable()
    with pytest.raises(InputError, match="Did you mean 'max_iter'"):
        solved(cp.Minimize(x), [x >= 0], maxiter=5)
    with pytest.raises(InputError, match="eps must be a number"):
        solved(cp.Minimize(x), [x >= 0], eps="small")
    with pytest.raises(InputError, match="cutoff"):
        solved(cp.Minimize(x), [x >= 0], cutoff=1.0)
    with pytest.raises(InputError, match="NaN"):
        solved(cp.Minimize(x), [np.inf * x >= 0])


def test_the_options_of_scs_and_clarabel():
    scs = SDPFrame(eps_abs=1e-3, eps_rel=1e-4, max_iters=7, time_limit_secs=0)
    assert scs == SDPFrame(tol=1e-4, max_iter=7) == SDPFrame(tol=1e-4, eps=1e-9, max_iter=7)
    clarabel = SDPFrame(tol_feas=1e-6, tol_gap_abs=1e-7, tol_gap_rel=0, max_threads=1)
    assert clarabel == SDPFrame(tol=1e-6, gap_tol=1e-7, threads=1)
    with pytest.warns(UserWarning, match="ignores alpha, equilibrate_enable"):
        assert SDPFrame(alpha=1.5, equilibrate_enable=False) == SDPFrame()


def test_by_name_once_registered():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.exp(x) - x))
    register(tol=1e-3), register()
    assert cp.installed_solvers().count("SDPFRAME") == 1
    assert problem.solve(solver="SDPFRAME", eps=1e-7) == pytest.approx(1)
    assert problem.solver_stats.solver_name == "SDPFRAME"
    problem.solve()
    assert problem.solver_stats.solver_name != "SDPFRAME"


@pytest.mark.parametrize("sense", [cp.Maximize, cp.Minimize])
def test_the_log_has_the_models_own_sign(sense, form, capsys):
    X = cp.Variable((2, 2), PSD=True)
    problem = solved(sense(X[0, 1] + 10), [cp.diag(X) == 1], verbose=True, tol=1e-6)
    table = [
        line.split() for line in capsys.readouterr().err.splitlines() if line[:6].strip().isdigit()
    ]
    logged = [*map(float, table[-1][2:4]), problem.solver_stats.extra_stats.objective]
    assert logged == pytest.approx([problem.value] * 3, 1e-4)


def test_a_batch_of_matrices_has_clarabels_duals(form):
    C, X = np.random.default_rng(0).normal(size=(3, 2, 2)), cp.Variable((3, 2, 2))
    constraints = [X >> 0, cp.swapaxes(X, 1, 2) == X, X[..., 0, 0] + X[..., 1, 1] == 1]
    problem = solved(cp.Minimize(cp.sum(cp.multiply(C, X))), constraints, canon_backend="SCIPY")
    ours = constraints[0].dual_value
    problem.solve(solver=cp.CLARABEL, canon_backend="SCIPY")
    np.testing.assert_allclose(ours, constraints[0].dual_value, atol=1e-4)
