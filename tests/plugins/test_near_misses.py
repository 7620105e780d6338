"""An interior-point path that ends just short of the tolerance."""

import numpy as np
import pytest

import sdpframe
from instances import several_blocks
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
