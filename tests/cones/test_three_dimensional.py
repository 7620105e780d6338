"""Exponential and power cones: their geometry, and solves with a planted answer."""

import numpy as np
import pytest

import sdpframe
from planted import FIRST_ORDER, plant, verify
from sdpframe import PSD, Exponential, Free, InputError, Power, Problem
from sdpframe.cones import Layout
from sdpframe.cones.three_dimensional import CONJUGATE
from sdpframe.testing import check_iterate

COUNT = 3000
KINDS = [Exponential(COUNT), Power(np.random.default_rng(0).uniform(0.002, 0.998, COUNT))]
each_kind = pytest.mark.parametrize("cone", KINDS, ids=["exponential", "power"])


def batch_of(cone):
    return Layout([cone]).batch(np.array([0]))


def is_inside(cone, w, slack):
    """By the definition, with `slack` in favour of each entry."""
    (x, y, z), slack = w.reshape(-1, 3).T, slack + 1e-300
    with np.errstate(all="ignore"):
        if isinstance(cone, Power):
            a = np.array(cone.exponents)
            return (x + slack) ** a * (y + slack) ** (1 - a) >= abs(z) - slack
        y = y + slack
        return (y > 0) & (y * np.exp((x - 100 * slack) / y) <= z + slack)


@each_kind
@pytest.mark.parametrize("orders", [0, 4, 60])
def test_the_projection_splits_any_point_as_moreau_says(cone, orders):
    random = np.random.default_rng(orders)
    W = random.normal(size=(COUNT, 3)) * 10 ** (orders * (random.random((COUNT, 3)) - 0.5))
    W[random.random(W.shape) < 0.05] = 0
    x, sizes = batch_of(cone).project(W.ravel()), np.linalg.norm(W, axis=1)
    z = x - W.ravel()
    assert is_inside(cone, x, 1e-14 * sizes).all()
    assert is_inside(cone, cone.dual_map() @ z, 1e-12 * sizes).all()
    assert (abs((x * z).reshape(-1, 3).sum(axis=1)) <= 1e-14 * sizes**2).all()


@each_kind
def test_the_derivative_is_that_of_the_projection(cone):
    (w, h), batch = np.random.default_rng(1).normal(size=(2, 3 * COUNT)), batch_of(cone)
    difference = (batch.project(w + 1e-7 * h) - batch.project(w - 1e-7 * h)) / 2e-7
    assert np.abs(batch.derivative(w)(h) - difference).max() < 1e-5


@each_kind
def test_the_barrier_meets_both_secants_and_knows_its_third_derivative(cone):
    (w, h, dz), batch = np.random.default_rng(2).normal(size=(3, 3 * COUNT)), batch_of(cone)
    barrier, out = batch.barrier(), np.empty(3 * COUNT)
    centre = barrier.identity()
    x, z = batch.project(w) + 0.1 * centre, batch.project(h) - h + 0.1 * centre
    barrier.move_to(x, z)
    T, memory = cone.dual_map().toarray(), barrier._memory
    conjugate = np.linalg.solve(T, memory[:, CONJUGATE].ravel())

    def inverse(point):
        barrier.move_to(x, point)
        return barrier.inverse.copy()

    assert np.allclose(inverse(centre), centre) and np.allclose(inverse(conjugate), x)
    e = 1e-4
    ahead, behind, here = inverse(z + e * dz), inverse(z - e * dz), inverse(z)
    for given, expected in ((z, x), (conjugate, here), (dz, None)):
        barrier.scale(given, out)
        assert expected is None or np.allclose(out, expected, rtol=1e-3, atol=1e-3)
    barrier.curvature((behind - ahead) / (2 * e), out)
    assert np.allclose(out, (ahead + behind - 2 * here) / (2 * e * e), rtol=1e-3, atol=1e-2)
    primal, dual = barrier.approach(w - 3 * x, dz)
    assert is_inside(cone, x + (w - 3 * x) / primal, 0).all()
    assert not is_inside(cone, cone.dual_map() @ (z + 1.01 * dz / dual), 0).all()


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_planted_verdicts_by_the_interior_point_method(status):
    for seed in range(12):
        planted = plant(status, seed, triples=True)
        planted = planted.with_units_changed(np.random.default_rng(seed), 4 * (seed % 2))
        verify(planted, sdpframe.solve(planted.problem(), method="interior-point"))


@pytest.mark.parametrize(("status", "step"), FIRST_ORDER)
def test_planted_verdicts_by_first_order_steps_whose_iterates_keep_the_invariants(status, step):
    def check(iterate):
        if iterate.iteration % 10 == 1:
            check_iterate(iterate)

    for seed in range(3):
        planted = plant(status, seed, triples=True, bounds=False, largest=4)
        verify(planted, sdpframe.solve(planted.problem(), step=step, callback=check))


@pytest.mark.parametrize("method", ["auto", "mprw"])
def test_a_huge_exponential_is_not_called_infeasible_nor_a_logarithm_bounded(method):
    rows, settings = [[[1, 0, 0], [0, 1, 0]]], {"method": method, "max_iter": 300}
    for x in (5, 30, 45):
        result = sdpframe.solve(
            Problem([[0, 0, 1]], rows, [x, 1], cones=Exponential(1)), **settings
        )
        assert result.certificate is None
        assert result.status != "optimal" or result.objective == pytest.approx(np.exp(x), rel=1e-3)
    logarithm = Problem([[1, 0, 0]], [[[0, 1, 0]]], [1], cones=Exponential(1), maximize=True)
    assert not sdpframe.solve(logarithm, **settings).status.is_verdict


@pytest.mark.parametrize("name", ["components", "chordal", "facial", "symmetry"])
def test_a_reduction_leaves_the_triples_whole(name):
    """min ⟨C,X⟩ + Σ z with diag X = 1 but for X₀₀ = 0, and z = exp X₁₂ and z = |X₁₂|."""
    n, unit = 8, np.eye(8)
    C = np.diag([0, 1, 1, 0, 1, 1, 1.0], 1) + np.diag([0, 1, 1, 0, 1, 1, 1.0], -1)
    entry = -(np.outer(unit[1], unit[2]) + np.outer(unit[2], unit[1])) / 2
    A = [
        [None] * n + [[1, 0, 0], [0, 1, 0], None, None],
        [*map(np.diag, unit), entry, None, entry, None],
        [None] * n + [None, None, [0, 0, 1], [1, -1, 0]],
    ]
    cones, b = [Exponential(1), PSD(n), Power(0.3)], [0] + [1] * 7 + [0, 1, 0, 0]
    result = sdpframe.solve(Problem([[0, 0, 1], C, [1, 0, 0]], A, b, cones=cones), presolve=[name])
    assert result.status == "optimal" and result.reductions == [name]
    assert result.objective == pytest.approx(-10 + np.exp(-1) + 1, abs=1e-3)


def test_a_block_is_given_flat_or_in_rows_of_three():
    cones = [Power([0.5, 0.25]), Free(1)]
    flat, rows = (Problem([c, None], cones=cones) for c in (range(6), np.arange(6).reshape(2, 3)))
    assert np.array_equal(flat.C.packed(), rows.C.packed())
    assert Power(0.5) == Power([0.5]) != Power(0.25)


@pytest.mark.parametrize("exponents", [0, 1, [0.5, np.nan], [], [[0.5]], "half", None, 0.5j])
def test_wrong_exponents_are_refused(exponents):
    with pytest.raises(InputError, match="Power needs"):
        Power(exponents)
