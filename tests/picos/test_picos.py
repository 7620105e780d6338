"""PICOS's models get the values and the duals that CVXOPT gives them."""

import numpy as np
import pytest

picos = pytest.importorskip("picos")

import sdpframe.picos  # noqa: E402


@pytest.fixture(params=[{}, {"method": "interior-point", "tol": 1e-8}], autouse=True)
def registered(request):
    sdpframe.picos.register(**request.param)


def mixed():
    random, problem = np.random.default_rng(0), picos.Problem()
    X, x = picos.SymmetricVariable("X", 3), picos.RealVariable("x", 3, lower=-0.4)
    H, C = picos.HermitianVariable("H", 2), random.normal(size=(3, 3))
    cost = (X | C + C.T) + (x | random.normal(size=3)) + (H | np.array([[1, 1j], [-1j, 2]])).real
    problem.maximize = cost + 1
    problem += [X >> 0, picos.trace(X) == 2 + x[0], X[0, 1] <= 0.1, abs(x) <= 1.5]
    problem += [abs(X[:, 2]) ** 2 <= (1 + x[1]) * 0.2, H >> 0, picos.trace(H).real == 1]
    problem += picos.rsoc() >> ((1 - x[2]) // X[1, 1] // (x[1] + 1))
    return problem


def test_values_and_duals_are_those_of_cvxopt():
    ours, theirs = mixed(), mixed()
    solution = ours.solve(solver="sdpframe")
    theirs.solve(solver="cvxopt")
    assert (solution.claimedStatus, solution.solver) == ("optimal", "sdpframe")
    assert solution.reportedValue == pytest.approx(theirs.value, 1e-6)
    assert ours.value == pytest.approx(theirs.value, 1e-6)
    for mine, other in zip(ours.constraints.values(), theirs.constraints.values(), strict=True):
        if other.dual is not None:  # PICOS has none for a quadratic constraint
            np.testing.assert_allclose(np.array(mine.dual), np.array(other.dual), atol=2e-3)


def test_the_exponential_cone_and_a_changed_problem():
    x, problem = picos.RealVariable("x", 3), picos.Problem()
    problem.minimize = x[0]
    cone = problem.add_constraint(x << picos.expcone())
    problem += [x[1] == 1, x[2] >= 1]
    problem.solve(solver="sdpframe")
    np.testing.assert_allclose(np.ravel(cone.dual), [1, 0, -np.e], atol=1e-3)
    problem += x[2] >= 2
    problem.solve(solver="sdpframe")
    assert problem.value == pytest.approx(np.e**2, 1e-6)


def test_endings_and_options(capsys):
    problem = mixed()
    stopped = problem.solve(solver="sdpframe", max_iterations=2, primals=None, verbosity=1)
    assert stopped.claimedStatus == "premature" and stopped.info["result"].iterations == 2
    assert "r_P" in capsys.readouterr().err
    problem += problem.variables["X"][0, 0] <= -1
    assert problem.solve(solver="sdpframe", primals=None).problemStatus == "infeasible"
    free, t = picos.Problem(), picos.RealVariable("t")
    free.minimize = t
    free += t <= 1
    assert free.solve(solver="sdpframe", primals=None).problemStatus == "unbounded"


@pytest.mark.parametrize(("kind", "best"), [(picos.IntegerVariable, 2), (picos.BinaryVariable, 1)])
def test_integers(kind, best):
    k, t, problem = kind("k"), picos.RealVariable("t", upper=1.5), picos.Problem()
    problem.maximize = k + t
    problem += picos.block([[4.5, k], [k, t]]) >> 0
    for options in {}, {"hotstart": True}:
        assert problem.solve(solver="sdpframe", **options).claimedStatus == "optimal"
        assert k.value == best and problem.value == pytest.approx(best + 1.5)


def test_the_bound_and_the_messages_are_the_models():
    problem, X = picos.Problem(), picos.SymmetricVariable("X", 3)
    problem.maximize = X[0, 1] - X[0, 2] + 1
    problem += [X >> 0, picos.maindiag(X) == 70]
    assert 141 <= problem.solve(solver="sdpframe").info["result"].bound < 141.01
    stopped = problem.clone().solve(solver="sdpframe", max_iterations=0, primals=None)
    assert "constraint 1 (maindiag(X) = [70])" in stopped.info["result"].message
