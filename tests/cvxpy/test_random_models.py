"""Models over all cones, checked on what the user wrote: values, duals and violations."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

cp = pytest.importorskip("cvxpy")

from sdpframe.cvxpy import SDPFrame  # noqa: E402
from sdpframe.testing import check_iterate  # noqa: E402

KINDS = "equal", "signs", "lmi", "norms", "exp", "power", "abs", "complex", "log_det", "square"


def model(seed, n, kinds, has_parameters, round_off):
    """Strictly feasible at X = I and x = 0, and bounded. Each cone constraint is affine."""
    random = np.random.default_rng(seed)
    X, x = cp.Variable((n, n), symmetric=True), cp.Variable(6)
    one = cp.Parameter(value=1.0, nonneg=True) if has_parameters else 1.0
    F, tiny = random.standard_normal((3, n, n)) / n, np.cos(np.pi / 2) * round_off
    F, ones, H = F + F.mT, np.ones(2), cp.Variable((2, 2), hermitian=True)
    cost = cp.trace(F[0] @ X) + (one * random.standard_normal(6)) @ x + 1
    rules = [X >> 0, cp.trace(X) <= 2 * n * one, cp.SOC(2 * one + 0 * x[0], x)]
    more = {
        "equal": [tiny * x[0] + x[1] == (one - X[0, 0]) / 2, tiny * x[2] + X[1, 1] == one],
        "signs": [X[0] + tiny * x[3] >= -0.1 * one, x[:2] <= 0.3],
        "lmi": [x[0] * F[1] + tiny * x[1] * F[2] + 2 * one * np.eye(n) >> X],
        "norms": [cp.SOC(one * np.array([1, 2]), cp.reshape(x[:4], (2, 2), "F") + 0.1, axis=0)],
        "exp": [cp.ExpCone(x[:2], ones, 1.2 * one + x[2:4] + tiny * x[4])],
        "power": [
            cp.PowCone3D(cp.diag(X)[:2], one + x[4:], x[:2] + 0.5, random.uniform(0.2, 0.8, 2))
        ],
    }
    rules += [rule for kind in kinds for rule in more.get(kind, ())]
    terms = {
        "abs": cp.sum(cp.abs(X[:3] - F[1][:3])) / n,
        "log_det": -cp.log_det(X[:3, :3]),
        "square": cp.sum_squares(x - 1),
        "complex": cp.imag(H[0, 1]),
    }
    cost += sum(terms.get(kind, 0) for kind in kinds)
    fixed = [H >> 0, cp.real(cp.trace(H)) == 1] * ("complex" in kinds)
    return (
        cp.Problem(cp.Maximize(-cost) if seed % 2 else cp.Minimize(cost), rules + fixed),
        cost,
        fixed,
    )


def price_of(rule):
    """The term of the Lagrangian that a constraint gives, at its dual value."""
    dual = rule.dual_value
    if isinstance(dual, list):
        return -sum(
            cp.sum(cp.multiply(np.reshape(z, a.shape), a))
            for z, a in zip(dual, rule.args, strict=True)
        )
    if isinstance(rule, cp.constraints.PSD):
        return -cp.sum(cp.multiply(dual, rule.args[0]))
    return cp.sum(cp.multiply(dual, rule.expr))


def check(arguments, **options):
    problem, cost, fixed = model(*arguments)
    problem.solve(solver=SDPFrame(), tol=1e-6, time_limit=60, **options)
    assert problem.status == "optimal"
    assert max(np.max(rule.violation()) for rule in problem.constraints) < 2e-4
    value, rules = cost.value, problem.constraints[: len(problem.constraints) - len(fixed)]
    assert abs(problem.value) == pytest.approx(abs(value))
    for rule in rules:
        if isinstance(rule, cp.constraints.PSD | cp.constraints.cones.Cone):
            assert np.max(rule.dual_residual) < 1e-4
        elif isinstance(rule, cp.constraints.Inequality):
            assert np.min(rule.dual_value) >= 0
    # The duals are right exactly if our point minimises the Lagrangian, at the optimal value.
    lagrangian, random = cost + sum(map(price_of, rules)), np.random.default_rng(0)
    assert lagrangian.value == pytest.approx(value, abs=1e-4)
    for variable in (v for v in problem.variables() if not v.is_complex()):
        best, moves = variable.value, random.standard_normal((4, *variable.shape))
        for move in np.vstack([moves, -moves]):
            variable.value = best + 1e-2 * (move + move.T) / np.linalg.norm(move)
            assert not lagrangian.value < value - 1e-4
        variable.value = best
    return problem


def arguments(n):
    kinds = st.sets(st.sampled_from(KINDS)).map(sorted)
    return st.tuples(st.integers(0, 10_000), n, kinds, st.booleans(), st.booleans())


@settings(max_examples=60)
@given(arguments(st.integers(3, 8)))
def test_small_models(arguments):
    problem = check(arguments, callback=check_iterate)
    assert problem.solver_stats.extra_stats.switches[0][1]["step"] == "compact"
    assert problem.value == pytest.approx(model(*arguments)[0].solve(solver=cp.CLARABEL), abs=1e-4)


@settings(max_examples=20)
@given(arguments(st.integers(36, 40)))
def test_models_that_are_reduced(arguments):
    assert "standard-form" in check(arguments).solver_stats.extra_stats.reductions


@settings(max_examples=30)
@given(arguments(st.integers(3, 8)))
def test_small_models_in_either_form(form, arguments):
    check(arguments, callback=check_iterate)
