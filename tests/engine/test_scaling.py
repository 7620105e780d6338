from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import sdpframe
from instances import scaling_of
from planted import plant
from sdpframe import LowRank, Nonnegative, Problem, SecondOrder, families
from sdpframe.api import Residuals
from sdpframe.api.state import residuals_of
from sdpframe.data import Point, Solution
from sdpframe.engine.estimates import Estimator
from sdpframe.judges.errors import assess
from sdpframe.judges.membership import cone_violation
from sdpframe.settings import Settings

seeds, units = st.integers(0, 10**6), st.sampled_from([0, 8])


def midway(seed, orders, **options):
    """A planted problem and an early iterate of it."""
    planted = plant("optimal", seed, **options)
    problem = planted.with_units_changed(np.random.default_rng(seed), orders).problem()
    return scaling_of(problem), sdpframe.solve(problem, method="mprw", max_iter=5).solution


@given(seeds, units)
def test_the_way_to_the_model_and_back(seed, orders):
    scaling, solution = midway(seed, orders)
    inside = scaling.to_model(solution)
    back = scaling.to_user(inside)
    for name in "XZS" if solution.S else "XZ":
        point = getattr(solution, name)
        assert (getattr(back, name) - point).norm() <= 1e-12 * point.norm()
    assert np.append(back.y, back.v) == pytest.approx(np.append(solution.y, solution.v), 1e-12, 0)
    assert cone_violation(inside.X, 0) <= 1e-9 * inside.X.norm()


@given(seeds, units)
def test_the_estimate_predicts_the_errors(seed, orders):
    scaling, solution = midway(seed, orders, bounds=False)
    residuals = residuals_of(scaling.model, scaling.to_model(solution))
    estimate, distance = Estimator(scaling).estimate(residuals, Settings())
    errors, *objectives = assess(scaling.presolve.original, solution, 1e-5)
    assert Estimator(scaling).objectives(residuals) == pytest.approx(objectives, abs=1e-9)
    assert (estimate.dual, estimate.gap) == pytest.approx((errors.dual, errors.gap), abs=1e-9)
    if not orders:
        assert estimate.primal == pytest.approx(errors.primal, rel=0.5, abs=1e-9)
    assert distance >= estimate.distance(Settings())


def test_nan_is_never_near_the_tolerance():
    scaling, solution = midway(1, 0)
    residuals = residuals_of(scaling.model, scaling.to_model(solution))
    last_row = np.append(residuals.primal[:-1], np.nan)
    for change in (
        {"primal": last_row},
        {"dual": np.nan},
        {"entry": np.nan},
        {"objective": np.nan},
    ):
        assert Estimator(scaling).estimate(replace(residuals, **change), Settings())[1] == np.inf


@pytest.mark.parametrize(
    "build",
    [
        lambda: families.theta(families.random_graph(300, 900), nonnegative=True),
        lambda: families.maxcut(np.diag([1e-6, 1, 1e6], 1) + np.diag([1e-6, 1, 1e6], -1)),
        lambda: families.random_lop(6),
        lambda: families.qap(np.arange(9).reshape(3, 3), np.ones((3, 3))),
        lambda: families.random_sdp(60, 200, 3),
    ],
)
def test_balanced_data_keeps_its_units(build):
    assert scaling_of(build()).model.index_scale is None


def test_equilibration_undoes_a_change_of_units():
    random = np.random.default_rng(0)
    A, units = random.choice([-1.0, 1], (4, 6)), np.array([1e-5, 1, 1e3, 1e6, 1e6, 1e6])
    C, rows = np.split(units, 2), np.split(A * units, 2, axis=1)
    model = scaling_of(Problem(C, rows, np.ones(4), cones=[Nonnegative(3), SecondOrder(3)])).model
    sizes = np.abs(model.A.matrix.data)
    assert sizes.max() < 1.5 * sizes.min()
    assert len(set(model.index_scale[3:])) == 1


def test_a_congruence_of_low_rank_terms():
    point, d = Problem(LowRank([1.0, 2, 3], sparse=np.eye(3))).C, np.array([2, 0.5, 10])
    assert point.congruent(d).blocks()[0] == pytest.approx(d[:, None] * point.blocks()[0] * d)


@pytest.mark.parametrize("method", ["auto", "mprw", "interior-point"])
def test_rows_of_every_scale_are_each_met(method):
    random = np.random.default_rng(0)
    A = random.standard_normal((7, 5, 5))
    A, scales = A + A.transpose(0, 2, 1), np.logspace(-6, 6, 7)
    b = np.trace(A, axis1=1, axis2=2)
    problem = Problem(np.eye(5), list(scales[:, None, None] * A), scales * b)
    result = sdpframe.solve(problem, method=method)
    assert result.status == "optimal"
    assert np.tensordot(A, result.X, 2) == pytest.approx(b, abs=1e-4 * np.linalg.norm(b))


def test_a_loose_inequality_hides_no_violated_one():
    inequalities = [np.diag([1e9, 1])], [0, -np.inf], [np.inf, 1]
    problem = Problem(
        [[0, -1]], [np.eye(1, 2)], [1], cones=[Nonnegative(2)], inequalities=inequalities
    )
    zero = Point.of_terms(problem.layout)
    violating = Solution(Point(problem.layout, np.array([1, 1.1])), np.zeros(1), zero, np.zeros(2))
    assert assess(problem, violating, 1e-5).errors.primal > 0.01
    assert sdpframe.solve(problem).objective == pytest.approx(-1, rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "mprw", "interior-point"])
def test_a_bound_far_away_does_not_set_the_scale(method):
    inequalities = [np.eye(2)], None, [1e9, 1e-6]
    problem = Problem([[1, -1]], cones=[Nonnegative(2)], inequalities=inequalities)
    assert sdpframe.solve(problem, method=method).objective == pytest.approx(-1e-6, rel=1e-4)


@pytest.mark.parametrize("size", [1e-170, 1e170])
@pytest.mark.parametrize("where", range(3))
def test_data_whose_square_leaves_float64_is_refused(where, size):
    C, A, b = (size if k == where else 1.0 for k in range(3))
    with pytest.raises(sdpframe.InputError, match="too extreme"):
        sdpframe.solve(Problem(C * np.eye(2), [A * np.eye(2)], [b]))


def test_entry_bounds_on_a_tiny_x_are_met_though_the_rows_are_large():
    C = np.array([[0.0, 1], [1, 0]])
    problem = Problem(C, [1e9 * np.eye(2)], [2], entry_bounds=(-5e-10, None))
    assert sdpframe.solve(problem).X[0, 1] == pytest.approx(-5e-10, rel=5e-3, abs=0)


def test_a_drift_of_both_objectives_holds_the_verdict_back_but_not_for_ever():
    scaling = scaling_of(Problem(np.eye(2), [np.eye(2)], [1.0]))

    def distance(dual, drift, **settings):
        residuals = Residuals(np.zeros(1), dual, 1.0, 1.0, 1.0, 1.0, drift=drift)
        return Estimator(scaling).estimate(residuals, Settings(**settings))[1]

    assert distance(1e-5, 0.0) < 1 < distance(1e-5, 1e-3)
    assert distance(1e-6, 1e-3) < 1
    assert distance(1e-5, 1e-3, gap_tol=np.inf) < 1
