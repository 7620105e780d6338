"""The stage `compact` gives a small `Problem` the answer that the other methods give."""

import numpy as np
import pytest

from sdpframe import PSD, Free, Hermitian, Nonnegative, Problem, SecondOrder, solve
from sdpframe.data.statements import DualStatement

CONES = [SecondOrder(3), Free(2), PSD(3), Nonnegative(2), PSD(1), Hermitian(2)]
CENTRE = [np.array([1.0, 0, 0]), np.zeros(2), np.eye(3), np.ones(2), np.eye(1), np.eye(2)]


def mixed(seed):
    """Strictly feasible on both sides, with inequalities of every kind."""
    random, sign = np.random.default_rng(seed), (-1) ** seed
    rows = [random.normal(size=(9, *centre.shape)) for centre in CENTRE]
    rows = [R + R.mT if R.ndim == 3 else R for R in rows]
    values = sum(R.reshape(9, -1) @ centre.ravel() for R, centre in zip(rows, CENTRE, strict=True))
    C = [sign * (centre + R[0]) for R, centre in zip(rows, CENTRE, strict=True)]
    lower, upper = values[6:] - [0.1, np.inf, 0.1], values[6:] + np.array([0.1, 0.1, np.inf])
    A, B = ([list(R[part]) for R in rows] for part in (slice(6), slice(6, 9)))
    more = {"maximize": sign < 0, "offset": 2.0, "inequalities": (B, lower, upper)}
    return Problem(C, A, values[:6], cones=CONES, **more)


@pytest.mark.parametrize("seed", range(6))
def test_the_full_method_agrees(seed):
    short = solve(mixed(seed), tol=1e-7)
    full = solve(mixed(seed), tol=1e-7, method="interior-point")
    assert (short.status, short.parts["step"]) == ("optimal", "compact")
    assert short.objective == pytest.approx(full.objective, abs=1e-5)
    assert short.history[-1].objective == pytest.approx(short.objective)
    np.testing.assert_allclose(short.y, full.y, atol=1e-3)
    np.testing.assert_allclose(short.inequality_multipliers, full.inequality_multipliers, atol=1e-3)


def test_its_solution_is_judged_on_the_users_data(monkeypatch):
    def spoilt(self, triple):
        return honest(self, triple._replace(z=1.01 * triple.z))

    honest, expected = DualStatement.solution, solve(mixed(0)).objective
    monkeypatch.setattr(DualStatement, "solution", spoilt)
    result = solve(mixed(0))
    assert result.status == "optimal" and result.objective == pytest.approx(expected, abs=1e-4)
