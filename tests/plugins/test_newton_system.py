"""Each way to solve the Newton system agrees with its operator."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp

from interior import model_of, near_rows, problem_of, random_rows, solve
from sdpframe import PSD, Free, Nonnegative, Problem, SecondOrder
from sdpframe.cones import Layout
from sdpframe.data import Point, Rows
from sdpframe.linalg import Term, workers
from sdpframe_plugins.steps.interior_point import iterative_newton, solvers
from sdpframe_plugins.steps.interior_point.barriers import Barriers
from sdpframe_plugins.steps.interior_point.factored_newton import FactoredNewton, newton_pattern
from sdpframe_plugins.steps.interior_point.iterative_newton import IterativeNewton
from sdpframe_plugins.steps.interior_point.square_root import SquareRootNewton
from sdpframe_plugins.steps.interior_point.standard import StandardForm


def varied_rows(layout, rng):
    """Single entries, arrows, dense rows, a dense row of rank 1, and low-rank terms."""
    block, i, j = layout.locate(np.arange(layout.dimension))
    rows = [np.arange(layout.dimension) == k for k in rng.integers(layout.dimension, size=40)]
    rows += [(i == k) | (j == k) | (j == k + 1) for k in range(4)] + [i == j, block >= 0, block > 0]
    matrix = np.array(rows) * rng.normal(size=(len(rows), layout.dimension))
    terms = [Term(0, rng.normal(size=(layout.sizes[0], 20)), rng.normal(size=20)) for _ in "ab"]
    matrix = sp.csr_array(np.vstack([matrix, block == 0]))
    return Rows(layout, matrix, tuple(zip([3, 41], terms, strict=True)))


def factored_newton(form, cones):
    return FactoredNewton(form, cones, *newton_pattern(form, cones, np.inf))


def check_newton_system(problem, make, rng, tolerance=1e-7, penalised=False):
    """It must solve the equations of the operator, which knows nothing of the Newton matrix."""
    form = StandardForm(model_of(problem))
    cones = Barriers(form)
    newton, e, is_signed = make(form, cones), cones.identity(), np.ones(form.length, bool)
    is_signed[form.free] = False
    cones.move_to(e, form.sampled(e))
    steps = [form.adjoint(rng.normal(size=len(form.b))) for _ in "xz"]
    dx, dz = (step * 0.5 / np.abs(step).max() for step in (cones.scale(steps[0]), steps[1]))
    dx, dz = (
        step / (2 * rate) for step, rate in zip((dx, dz), cones.approach(dx, dz), strict=True)
    )
    x, z = e + dx, form.sampled(e) + dz
    with workers.sharing():
        cones.move_to(x, z)
        np.testing.assert_allclose(cones.scale(z)[is_signed], x[is_signed], atol=1e-12)
        newton.factor()
        rhs, free_rhs = rng.normal(size=len(form.b)), rng.normal(size=np.sum(~is_signed))
        u, v, w = newton.correction(rhs, free_rhs)
    np.testing.assert_allclose(cones.scale(w)[is_signed], v[is_signed], atol=tolerance)
    np.testing.assert_allclose(form.apply(v), rhs, atol=tolerance)
    np.testing.assert_allclose(form.adjoint(u[: len(rhs)]), w, atol=tolerance)
    np.testing.assert_allclose(w[form.free], free_rhs, atol=1e-2 if penalised else tolerance)
    return newton


@pytest.mark.parametrize(
    ("order", "make"), [*((n, factored_newton) for n in (4, 30, 50, 130)), (30, SquareRootNewton)]
)
def test_newton_matrix_is_that_of_the_operator(order, make):
    rng = np.random.default_rng(order)
    cones = [PSD(order), *[PSD(3)] * 5, SecondOrder(4), SecondOrder(2), Nonnegative(30), Free(2)]
    layout = Layout(cones)
    rows = varied_rows(layout, rng)
    ranged = Rows(layout, sp.csr_array(random_rows(layout, 3, rng))), -np.ones(3), np.ones(3)
    b = rows.apply(Point(layout, rng.normal(size=layout.dimension)))
    problem = Problem(Point.of_terms(layout), rows, b, inequalities=ranged, cones=cones)
    check_newton_system(problem, make, rng)


@pytest.mark.parametrize("extra", [None, PSD(4), Nonnegative(3), Free(3), SecondOrder(1200)])
def test_sparse_newton_matrix(extra):
    """Blocks of many orders, and a cone that every row meets: a wide block, or long columns."""
    rng = np.random.default_rng(0)
    kinds = [PSD, PSD, PSD, SecondOrder, Nonnegative]
    cones = [kinds[k % 5](int(rng.integers(1, 18))) for k in range(150)] + [Free(1), PSD(9)] * 9
    matrix = near_rows(Layout(cones), 1200, 60, rng)
    matrix = sp.vstack([matrix, rng.normal(size=(1, matrix.shape[1]))])
    if extra:
        columns = np.arange(1201) % extra.width
        added = sp.csr_array((rng.normal(size=1201), (np.arange(1201), columns)))
        matrix, cones = sp.hstack([matrix, added]), [*cones, extra]
    newton = check_newton_system(problem_of(Layout(cones), matrix), factored_newton, rng, 1e-3)
    assert newton._cholesky.elimination.flops < 1200**3 / 30


@pytest.mark.parametrize(("reach", "rank_one"), [(3, False), (3, True), (250, False)])
def test_sparse_blocks(reach, rank_one):
    """Z has a sparse factor where the lines are joined to near ones only."""
    rng, n = np.random.default_rng(reach), 250
    layout, rows = Layout([PSD(n), Nonnegative(2)]), []
    for k in range(n):
        lines = np.unique([k, k + 1, *(k + rng.integers(reach + 1, size=2))]) % n
        a, b = rng.normal(size=(2, len(lines)))
        i, j = np.triu_indices(len(lines))
        values = a[i] * a[j] - (not rank_one) * b[i] * b[j]
        rows.append(np.bincount(layout.index(0, lines[i], lines[j]), values, layout.dimension))
    problem = problem_of(layout, np.array(rows))
    newton = check_newton_system(problem, factored_newton, rng)
    kind = type(newton.cones.members[0].cone).__name__
    assert kind == ("SparseFactorBlock" if reach < n else "SparseBlock")
    result = solve(problem, presolve="none")
    assert result.status == "optimal"


def test_conjugate_gradients_solve_the_newton_system(monkeypatch):
    monkeypatch.setattr(iterative_newton, "TOLERANCE", 1e-11)
    rng, layout = (
        np.random.default_rng(0),
        Layout([PSD(50), SecondOrder(4), Nonnegative(9), Free(2)]),
    )
    rows = varied_rows(layout, rng).stacked(Rows(layout, near_rows(layout, 300, 99, rng)))
    ranged = Rows(layout, sp.csr_array(random_rows(layout, 3, rng))), -np.ones(3), np.ones(3)
    b = rows.apply(Point(layout, rng.normal(size=layout.dimension)))
    problem = Problem(Point.of_terms(layout), rows, b, inequalities=ranged)
    newton = check_newton_system(problem, partial(IterativeNewton, budget=np.inf), rng, 1e-5, True)
    assert newton._low_rank


def test_too_many_rows_to_factor(monkeypatch):
    """Completing a matrix of rank 2 from most of its entries, with no factorisation on offer."""
    monkeypatch.setattr(solvers, "MOST_FLOPS", 0)
    monkeypatch.setattr(solvers, "FactoredNewton", None)
    rng, layout = np.random.default_rng(0), Layout([PSD(80)])
    F, index = rng.normal(size=(80, 2)), np.sort(rng.permutation(layout.dimension)[:2000])
    rows = Rows.of_entries(layout, 2000, np.arange(2000), index, np.ones(2000))
    b = rows.apply(Point(layout, (F @ F.T)[np.triu_indices(80)]))
    result = solve(Problem(np.eye(80), rows, b), presolve="none")
    assert result.status == "optimal"
    np.testing.assert_allclose(result.X, F @ F.T, atol=1e-3)
