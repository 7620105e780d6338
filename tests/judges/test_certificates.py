from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import sdpframe
from planted import plant, verify
from sdpframe import Free, Nonnegative, Problem, SecondOrder, families
from sdpframe.api import DenseState
from sdpframe.data import Point, Solution
from sdpframe.judges.certificates import farkas

X00, X01, X11 = np.diag([1.0, 0]), np.array([[0, 0.5], [0.5, 0]]), np.diag([0, 1.0])
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])


@pytest.fixture(params=["auto", "mprw", "interior-point"])
def solve(request):
    return partial(sdpframe.solve, method=request.param, max_iter=300)


def solvable_but_huge(small):
    """Problems with an optimum, where X or y is about 1 / small."""
    yield Problem(X11, [X00, X01], [small, 1])
    yield Problem(X01 + small * X11, [X00], [1])
    yield Problem([[0, 1]], [np.array([[1, -small], [1, 0]])], [0, 1], cones=[Nonnegative(2)])
    yield Problem([[0, -1]], [np.array([[1, small]])], [1], cones=[Nonnegative(2)])
    if small >= 1e-10:
        A = np.array([[1, -1], [1, -1 - small]])
        yield Problem([[1, 1]], [A], [1, 0], cones=[Nonnegative(2)])
    if small >= 1e-7:
        A = np.array([[1.0, -1, 0], [0, 0, 1]])
        yield Problem([[1, 0, 0]], [A], [small, 1], cones=[SecondOrder(3)])
        turned = [TURN @ M @ TURN.T for M in (X00, X01, X11)]
        yield Problem(turned[2], turned[:2], [small, 1])
        yield Problem(turned[1] + small * turned[2], turned[:1], [1])


@pytest.mark.parametrize("small", [1e-4, 1e-7, 1e-10, 1e-14])
def test_a_huge_solution_gets_no_certificate(solve, small):
    for problem in solvable_but_huge(small):
        assert solve(problem).certificate is None


@pytest.mark.parametrize("small", [1e-6, 1e-7])
@pytest.mark.parametrize("angle", np.linspace(0.1, 1.5, 8))
def test_nor_does_it_in_any_basis_while_it_escapes_by_more_than_rounding(small, angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    first, mixed, last = (turn @ M @ turn.T for M in (X00, X01, X11))
    for problem in (
        Problem(last, [first, mixed], [small, 1]),
        Problem(mixed + small * last, [first], [1]),
    ):
        assert sdpframe.solve(problem).certificate is None


@pytest.mark.parametrize("small", [1e-8, 1e-10, 0.0])
@pytest.mark.parametrize("angle", np.linspace(0.1, 1.5, 30)[::2])
def test_where_rounding_decides_a_certificate_is_true_of_the_floats(small, angle):
    """Both problems have a solution unless rounding has made the first row definite."""
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    first, mixed, last = (turn @ M @ turn.T for M in (X00, X01, X11))
    problem = Problem(last, [first, mixed], [small, 1])
    a, b, c = map(Fraction, problem.A.row(0).packed())
    excess = a * c - b * b
    if excess < small**2 / 8:
        assert sdpframe.solve(problem).certificate is None
    if excess > 0:
        assert sdpframe.solve(Problem(mixed + small * last, [first], [1])).certificate is None


def test_a_bound_far_away_still_stops_a_ray(solve):
    assert solve(Problem(-X00, inequalities=([X00], None, 1e15))).certificate is None
    assert solve(Problem(-X00, [X11], [1], entry_bounds=(None, 1e15))).certificate is None


def test_where_no_ray_exists_none_is_claimed(solve):
    """X₀₀ = 0 with X₀₁ = 1 is infeasible, and min X₀₁ with X₀₀ = 1 unbounded, only in the limit."""
    weak = solve(Problem(0 * X00, [X00, X01], [0, 1]))
    assert not weak.status.is_verdict or (
        weak.status == "infeasible" and weak.certificate.solution.faces
    )
    assert not solve(Problem(X01, [X00], [1])).status.is_verdict


def test_a_certificate_that_needs_exact_zeros(solve):
    """X₁₁ is in no constraint, so the multiplier of X₀₁ = 1 must be 0, not merely small."""
    result = solve(Problem(X11, [X00, X01], [-1, 1]))
    assert result.certificate.y.tolist() == [pytest.approx(-1), 0]
    result = solve(Problem(X01 - X11, [X00], [1]))
    assert result.certificate.X.tolist() == [[0, 0], [0, pytest.approx(1)]]


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_check_does_not_depend_on_scale(scale):
    problem = Problem(-scale * X11, [scale * X00, X01 / scale], [-3, 5 / scale**2])
    zero = Point.of_terms(problem.layout)

    def infeasible(y):
        return farkas.certified(problem, Solution(zero, y, zero))

    assert infeasible(np.array([-1.0, 0])).y == pytest.approx([-1 / 3, 0])
    assert infeasible(np.array([1.0, 0])) is None
    assert infeasible(np.array([-1 / scale, 1e-9 * scale])) is None

    def unbounded(entries):
        return farkas.certified(
            problem, Solution(Point(problem.layout, entries), np.zeros(2), zero)
        )

    assert pytest.approx(X11 / scale) == unbounded(np.array([0, 0, 7.0])).X
    assert unbounded(np.array([1e-20, 0, 7.0])) is None
    assert unbounded(np.array([0, 1e-20, 7.0])) is None


def test_crossed_bounds_are_named_by_one_multiplier():
    inequalities = [np.eye(2)], [0, 5], [1, 3]
    result = sdpframe.solve(Problem([[1, 1]], cones=[Free(2)], inequalities=inequalities))
    assert result.certificate.inequality_multipliers.tolist() == [0, 0.5]
    result = sdpframe.solve(Problem(X00, entry_bounds=(4 * X01, 1)))
    assert result.certificate.entry_multipliers.tolist() == [[0, 0.5], [0.5, 0]]


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(2))
def test_polishing_without_a_dense_matrix(status, seed, monkeypatch):
    monkeypatch.setattr("sdpframe.judges.certificates.polish.DENSE_BUDGET", 0)
    planted = plant(status, seed, largest=10)
    verify(planted, sdpframe.solve(planted.problem(), method="mprw", max_iter=2000))


def test_a_converging_solve_is_left_alone(monkeypatch):
    looks = []
    monkeypatch.setattr(DenseState, "rays", lambda state: looks.append(state) or [])
    result = sdpframe.solve(families.random_sdp(20, 40, 3), method="dadal", tol=1e-7)
    assert result.iterations > 45
    assert len(looks) <= 1


@pytest.mark.parametrize(("name", "status"), [("infd1", "infeasible"), ("infp1", "unbounded")])
def test_sdplib(solve, data, name, status):
    result = solve(sdpframe.read(data / "sdplib" / f"{name}.dat-s"))
    assert result.status == status
    assert result.certificate.error <= 1e-8
