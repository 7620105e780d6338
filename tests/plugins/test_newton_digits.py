"""The ways in which the Newton matrix is held and factored, and the digits that they keep."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import sdpframe
from doubtful import entry
from instances import scaling_of
from interior import planted, solve
from sdpframe import PSD, Free, Nonnegative, Problem
from sdpframe.linalg import RoundedCholesky
from sdpframe_plugins.steps.interior_point import factored_newton as factored, solvers
from sdpframe_plugins.steps.interior_point.factors import factored as with_factors


@pytest.mark.parametrize(("n", "m", "rank"), [(16, 160, 1), (45, 60, 2)])
def test_dense_rows_of_low_rank_are_held_as_factors(n, m, rank):
    rng = np.random.default_rng(n)
    F, x = rng.normal(size=(m, n, rank)), rng.normal(size=n)
    B = np.append(F * rng.choice([-1, 1], (m, 1, rank)) @ F.mT, [np.eye(n)], axis=0)
    values = B @ x @ x
    problem = Problem(-np.outer(x, x), inequalities=(list(B), values - 1, values))
    assert len(with_factors(scaling_of(problem).model).terms) == m
    result = sdpframe.solve(problem, method="interior-point")
    assert result.status == "optimal" and result.objective == pytest.approx(-((x @ x) ** 2), 1e-4)


@pytest.mark.parametrize("free", [0, 3])
def test_a_factor_in_float32_reaches_the_same_digits(free, monkeypatch):
    problem, optimum = planted(
        [PSD(30), Nonnegative(5)] + [Free(1)] * free, np.random.default_rng(1)
    )
    monkeypatch.setattr(solvers, "is_tiny", lambda form: False)
    factors, factor = [], RoundedCholesky.factor
    monkeypatch.setattr(factored, "FEWEST_ROUNDS", 0)
    monkeypatch.setattr(factored.FactoredNewton, "rounding_pays", property(lambda it: it.is_rough))
    monkeypatch.setattr(RoundedCholesky, "factor", lambda *a: factors.append(1) or factor(*a))
    result = solve(problem, tol=1e-9)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-7)
    assert 3 < len(factors) < result.iterations + 1


def peak_gain(n, seed):
    """The squared H∞ norm of a stable plant, whose multiplier has rank 2, and a sweep's value."""
    random = np.random.default_rng(seed)
    A, B, C = random.normal(size=(n, n)), random.normal(size=(n, 2)), random.normal(size=(2, n))
    A -= (np.linalg.eigvals(A).real.max() + 0.2) * np.eye(n)
    both, F = np.hstack([A, B]), [np.diag([0.0] * n + [1, 1])]
    for i, j in zip(*np.triu_indices(n), strict=True):
        half = np.pad(entry(n, i, j) @ both, ((0, 2), (0, 0)))
        F.append(-half - half.T)

    def loss(w):
        return -(np.linalg.norm(C @ np.linalg.solve(1j * w * np.eye(n) - A, B), 2) ** 2)

    near = min(np.linspace(0, 8, 800), key=loss)
    peak = minimize_scalar(loss, bounds=(near - 0.01, near + 0.01), options={"xatol": 1e-9})
    return Problem(np.pad(C.T @ C, (0, 2)), F, np.eye(1, len(F))[0], maximize=True), -peak.fun


@pytest.mark.parametrize("seed", [1, 2])
def test_a_solution_of_low_rank_leaves_the_factor_its_digits(seed):
    problem, value = peak_gain(42, seed)
    result = solve(problem, tol=3e-7)
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-6)
    assert result.iterations < 20 and result.parts["precision"] == "float64"
