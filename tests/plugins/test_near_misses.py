"""An interior-point path that ends just short of the tolerance."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import sdpframe
from instances import several_blocks
from sdpframe_plugins.steps.interior_point import step
from sdpframe_plugins.steps.interior_point.step import InteriorPoint


@pytest.mark.parametrize("seed", range(3))
def test_only_the_last_stretch_is_taken_again(monkeypatch, seed):
    problem, settings = several_blocks(seed), {"method": "interior-point", "tol": 1e-8}
    plain, advance, failures = sdpframe.solve(problem, **settings), InteriorPoint._advance, []

    def fail_once_near_the_end(self, state, *move):
        if self._course.iterations and state.distance < 100 and not failures:
            failures.append(state.distance)
            raise np.linalg.LinAlgError
        advance(self, state, *move)

    monkeypatch.setattr(InteriorPoint, "_advance", fail_once_near_the_end)
    result = sdpframe.solve(problem, **settings)
    assert failures and result.status == "optimal"
    assert result.objective == pytest.approx(plain.objective, rel=1e-6)
    assert max(record.gap for record in result.history[plain.iterations - 1 :]) < 1e-3


def test_a_moment_relaxation_without_an_interior_reaches_eight_digits(data):
    problem = sdpframe.read(next((data.parent / "applied/sdp").glob("PushT_N10.*")))
    result = sdpframe.solve(problem, tol=1e-8, max_iter=400)
    assert result.status == "optimal" and result.objective == pytest.approx(-0.0959876, abs=1e-6)


def unfolding(n, slack):
    """The widest spread of points on a roll that keeps the distances among neighbours."""
    random = np.random.default_rng(1)
    t = 3.5 * (1 + 2 * random.random(n))
    points = np.column_stack([t * np.cos(t), 12 * random.random(n), t * np.sin(t)])
    near = KDTree(points).query(points, 5)[1]
    pairs = np.stack([near[:, side] for side in np.triu_indices(5, 1)], -1).reshape(-1, 2)
    i, j = np.unique(np.sort(pairs), axis=0).T
    unit = np.eye(n)
    rows = [np.ones((n, n)), *(np.outer(d, d) for d in unit[i] - unit[j])]
    squares = ((points[i] - points[j]) ** 2).sum(axis=1) + slack
    return sdpframe.Problem(unit, rows, np.append(0, squares), maximize=True)


def test_a_value_that_drifts_into_rounding_ends_the_solve_and_says_so(monkeypatch):
    monkeypatch.setattr(step, "PATIENCE_WITH_DRIFT", 0.0)
    result = sdpframe.solve(unfolding(200, 0.0))
    assert result.status == "stalled" and "keeps moving" in result.message
    assert result.iterations < 120


def test_the_same_problem_with_an_interior_is_not_given_up(monkeypatch):
    monkeypatch.setattr(step, "PATIENCE_WITH_DRIFT", 0.0)
    assert sdpframe.solve(unfolding(200, 0.5)).status == "optimal"
