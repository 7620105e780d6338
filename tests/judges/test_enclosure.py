"""Both ends of the optimum, proven."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import doubtful
import sdpframe
from planted import plant
from sdpframe import PSD, Nonnegative, Problem
from sdpframe.data import ConicProgram
from sdpframe.judges.proofs.feasibility import Side


@pytest.mark.parametrize("limit", [None, 2])
def test_planted_optima_are_enclosed_whatever_the_iterate(limit):
    whole = 0
    for seed in range(16):
        planted = plant("optimal", seed, orders=0)
        result = sdpframe.solve(planted.problem(), max_iter=limit)
        low, high = result.enclosure
        value, slack = (
            planted.sign * planted.optimum,
            1e-7 * (1 + abs(planted.optimum)),
        )  # for its rounded data
        assert (low is None or low <= value + slack) and (high is None or value - slack <= high)
        assert result.bound == (high if result.problem.maximize else low)
        whole += None not in (low, high) and high - low < 1e-3 * (1 + abs(value))
    assert whole >= 8


@pytest.mark.parametrize(
    ("build", "width"),
    [
        (lambda: (doubtful.least_value(doubtful.far_root(20)), 0), 1e-5),
        (lambda: (doubtful.least_value(doubtful.far_root(100, 3)), 0), 1e-5),
        (lambda: (doubtful.small_cost(-(2.0**-20), 2.0**27), -127), 1e-3),
        (doubtful.cliques, 1e-2),
        (lambda: doubtful.many_blocks(256), 1e-4),
    ],
)
def test_exact_optima(build, width):
    problem, value = build()
    low, high = sdpframe.solve(problem).enclosure
    assert low <= value <= high <= low + width


def test_with_more_digits_the_ends_are_next_to_each_other():
    problem = Problem(np.array([[1.0, 1], [1, -1]]), [np.eye(2)], [1], maximize=True, offset=1)
    low, high = sdpframe.solve(problem, precision="double-double").enclosure
    assert (Fraction(low) - 1) ** 2 <= 2 <= (Fraction(high) - 1) ** 2 and high - low < 1e-13


def test_a_model_has_one_on_its_own_objective():
    cp = pytest.importorskip("cvxpy")
    X = cp.Variable((3, 3), symmetric=True)
    constraints = [X >> 0, cp.trace(X) == 1, X[0, 1] == 0, X[1, 0] == 0]
    model = cp.Problem(cp.Maximize(cp.sum(X) + 3), constraints)
    low, high = doubtful.through_cvxpy(model).enclosure
    assert low <= 5 <= high <= low + 1e-4


def test_no_point_is_proven_where_there_is_none():
    rows = [np.eye(2), np.eye(2)]
    assert sdpframe.solve(Problem(np.eye(2), rows, [1, 1 + 2.0**-52])).enclosure[1] is None
    assert sdpframe.solve(doubtful.duality_gap(-1), max_iter=3).enclosure[1] is None


@pytest.mark.parametrize(("last", "is_feasible"), [(1 + 2.0**-52, True), (1 - 2.0**-53, False)])
def test_a_matrix_is_judged_to_its_last_digit(last, is_feasible):
    G = sp.csc_array(np.array([[1.0], [0], [0], [1]]))
    side = Side(
        ConicProgram(G, np.array([0, 1, 1, 0.0]), np.ones(1), 0, (Nonnegative(1), PSD(2))),
        of_z=False,
    )
    assert math.isfinite(side.value_near(np.array([last]))) == is_feasible


def test_a_feasible_dual_point_stands_in_for_broken_multipliers():
    problem = sdpframe.Problem(np.array([[0, 1.0], [1, 0]]), [np.eye(2)], [10])
    solution = sdpframe.solve(problem).solution
    proof = sdpframe.bounds.prove(problem, replace(solution, y=np.array([np.nan])))
    assert -10.001 < proof.value <= -10 and proof.y is None and proof.shifts == (0,)
