"""A cone in one file outside the package."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sdpframe
from outside.monotone_cone import Monotone
from sdpframe import PSD, InputError, Problem
from sdpframe.testing import check_iterate

N = 6


def beside_a_matrix(seed):
    """The problem, and its value: the matrix adds its cost's lowest eigenvalue to an LP's."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((3, N)) * [[1e-2], [1], [1e2]]
    b, differences = A @ np.sort(random.standard_normal(N)), np.diff(np.eye(N), axis=0)
    c = A.T @ (random.standard_normal(3) / [1e-2, 1, 1e2]) + random.random(N - 1) @ differences
    M = random.standard_normal((3, 3))
    rows = [[*A, None], [None] * 3 + [np.eye(3)]]
    problem = Problem([c, M + M.T], rows, [*b, 1], cones=[Monotone(N), PSD(3)])
    linear = linprog(c, -differences, np.zeros(N - 1), A, b, bounds=(None, None))
    return problem, linear.fun + np.linalg.eigvalsh(M + M.T)[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings", [{}, {"method": "mprw"}, {"method": "dadal"}, {"step": "newton-cg"}], ids=str
)
def test_it_solves_with_x_in_the_cone_and_z_in_its_dual(seed, settings):
    problem, value = beside_a_matrix(seed)
    result = sdpframe.solve(problem, callback=check_iterate, **settings)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, abs=1e-3)
    sums = np.cumsum(result.Z[0])
    assert np.diff(result.X[0]).min() > -1e-4
    assert sums.max() < 1e-4 and abs(sums[-1]) < 1e-4


def test_it_gives_certificates():
    falling = Problem([np.zeros(3)], [[[1, 0, -1]]], [1], cones=[Monotone(3)])
    rising = Problem([[0, 0, -1]], [[[1, 0, 0]]], [1], cones=[Monotone(3)])
    assert sdpframe.solve(falling).status == "infeasible"
    result = sdpframe.solve(rising)
    assert result.status == "unbounded"
    assert np.diff(result.certificate.X).min() > -1e-6


def test_what_it_does_not_offer_is_refused_with_the_reason(tmp_path):
    problem, _ = beside_a_matrix(0)
    result = sdpframe.solve(problem)
    assert result.bound is None and "Monotone" in result.proof.reason
    with pytest.raises(InputError, match="Monotone"):
        sdpframe.solve(problem, method="interior-point")
    for name in ("problem.dat-s", "problem.cbf", "problem.mat"):
        with pytest.raises(InputError, match="Monotone"):
            sdpframe.write(problem, tmp_path / name)
    assert not list(tmp_path.iterdir())
