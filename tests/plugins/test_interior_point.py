from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import sdpframe
from interior import (
    complementary,
    cone_lists,
    model_of,
    near_rows,
    planted,
    problem_of,
    seeds,
    solve,
)
from sdpframe import PSD, Free, LowRank, Nonnegative, Problem, SecondOrder, families
from sdpframe.cones import Layout
from sdpframe.data import Point, Rows
from sdpframe.settings import Settings
from sdpframe_plugins.methods.interior_point import estimated_seconds
from sdpframe_plugins.steps.interior_point import (
    InteriorPoint,
    factored_newton as factored,
    free_columns,
)
from sdpframe_plugins.steps.interior_point.bounding_rows import BoundingRows
from sdpframe_plugins.steps.interior_point.paths import EMBEDDED_PATH


@given(cone_lists, seeds, st.booleans())
def test_planted_optimum(cones, seed, entry_bounds):
    problem, optimum = planted(cones, np.random.default_rng(seed), entry_bounds)
    result = solve(problem, tol=1e-7)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-4, abs=1e-4)


def planted_ray(cones, rng, status):
    layout = Layout([*cones, PSD(3)])
    pairs = [complementary(cone, rng) for cone in cones] + [[np.eye(3)[np.triu_indices(3)]] * 2]
    x, z = map(np.concatenate, zip(*pairs, strict=True))
    A, weighted = rng.normal(size=(layout.dimension // 2, len(x))), x * layout.multiplicity()
    c = rng.normal(size=len(x))
    if status == "infeasible":
        y = rng.normal(size=len(A))
        A -= np.outer(y, y @ A + z) / (y @ y)
        b = rng.normal(size=len(A))
        b += y * (1 - b @ y) / (y @ y)
    else:
        A -= np.outer(A @ weighted, x) / (x @ weighted)
        c -= x * (1 + c @ weighted) / (x @ weighted)
        other = [complementary(cone, rng)[0] for cone in layout.cones]
        b = A @ (np.concatenate(other) * layout.multiplicity())
    return Problem(Point(layout, c), Rows(layout, sp.csr_array(A)), b, cones=layout.cones)


@given(cone_lists, seeds, st.sampled_from(["infeasible", "unbounded"]))
def test_planted_ray(cones, seed, status):
    assert solve(planted_ray(cones, np.random.default_rng(seed), status)).status == status


@pytest.mark.parametrize("side", [3.0, -3.0])
def test_a_split_free_variable_stays_small(side):
    """min tr X + t with t = u − 2v = side, and X₁₂ = t."""
    A = [np.array([0 * entry(2, 0, 1), entry(2, 0, 1)]).reshape(2, 4), np.array([[1, -2], [-1, 2]])]
    problem = Problem([np.eye(2), np.array([1, -2])], A, [side, 0], cones=[PSD(2), Nonnegative(2)])
    result = solve(problem, presolve="none")
    assert result.objective == pytest.approx(2 * abs(side) + side, rel=1e-4)
    np.testing.assert_allclose(result.X[1], [3, 0] if side > 0 else [0, 1.5], atol=1e-4)


@pytest.mark.parametrize("gain", [0.0, 1.0])
def test_dependent_free_variables_beyond_the_search(monkeypatch, gain):
    monkeypatch.setattr(free_columns, "DEAREST", 0)
    rng = np.random.default_rng(0)
    A, F = rng.normal(size=(60, 144)), rng.normal(size=(60, 5)) @ rng.normal(size=(5, 8))
    A, y = A + A.reshape(60, 12, 12).mT.reshape(60, 144), rng.normal(size=60)
    C = [np.eye(12) + (y @ A).reshape(12, 12), y @ F + gain * rng.normal(size=8)]
    problem = Problem(C, [A, F], A @ np.eye(12).ravel(), cones=[PSD(12), Free(8)])
    assert solve(problem, presolve="none").status == ("unbounded" if gain else "optimal")


@pytest.mark.parametrize("shift", [factored.HASTY_SHIFT, 1e6])
def test_many_free_variables(monkeypatch, shift):
    """Total variation along a path. Where their early elimination fails, the next path serves."""
    monkeypatch.setattr(factored, "HASTY_SHIFT", shift)
    n, same = 1200, sp.eye_array(1201)
    steps = sp.eye_array(n + 1, n) - sp.eye_array(n + 1, n, k=-1)
    b, weights = np.random.default_rng(0).normal(size=n + 1), np.linspace(2, 1, n + 1)
    cones = [Free(n), Nonnegative(n + 1), Nonnegative(n + 1)]
    problem = Problem([np.zeros(n), weights, weights], [steps, same, -same], b, cones=cones)
    result = solve(problem, presolve="none", tol=1e-8)
    assert result.objective == pytest.approx(abs(b.sum()), rel=1e-6)
    assert result.status == "optimal"


def test_opposites_among_many_columns_of_ones():
    rng = np.random.default_rng(0)
    i, j = np.array(np.triu_indices(300, 1))[:, rng.permutation(44_850)[:30_000]]
    ends = np.tile([1.0, -1.0], 30_000), np.column_stack([i, j]).ravel(), np.arange(0, 60_001, 2)
    edges = sp.csc_array(ends)
    first, second, ratios = free_columns.opposites(
        sp.hstack([edges[:, :20_000], -4 * edges[:, 10_000:]], "csc")
    )
    np.testing.assert_array_equal(np.sort(first), np.arange(10_000, 20_000))
    np.testing.assert_array_equal(second, first + 10_000)
    assert np.all(ratios == 0.25)


def entry(n, i, j):
    matrix = np.zeros((n, n))
    matrix[i, j] = matrix[j, i] = 1 if i == j else 0.5
    return matrix


def cases():
    I2, E12, one = np.eye(2), entry(2, 0, 1), np.ones((1, 2))
    arrow = [entry(3, 0, 0), entry(3, 0, 1), entry(3, 0, 2), entry(3, 1, 2)]
    free = {"cones": [Free(2)], "maximize": True}
    near = E12 + 1e-9 * np.diag([1, -1])
    yield 0, Problem(I2)
    yield "unbounded", Problem(entry(2, 0, 0), maximize=True)
    yield 0, Problem(0 * I2, [E12], [1])
    yield 0, Problem(I2, [E12], [0])
    yield 2, Problem(I2, [E12, E12, 0 * I2], [1, 1, 0])
    yield 2, Problem(I2, [E12, near], [1, 1])
    yield "infeasible", Problem(I2, [E12, E12], [1, 2])
    yield 2, Problem(I2, inequalities=([E12, E12], [1, 1], [1, 1]))
    yield "infeasible", Problem(I2, inequalities=([E12, E12], [1, 2], [1, 2]))
    below_zero = [np.array([[1.0, 0]])], None, [-1]
    yield "infeasible", Problem([-one[0]], inequalities=below_zero, cones=[Nonnegative(2)])
    yield 12, Problem([one[0]], inequalities=([one], [2], [12]), **free)
    yield 3, Problem([one[0]], [one], [3], **free)
    yield "unbounded", Problem([np.array([1.0, 2])], [one], [3], **free)
    yield "unbounded", Problem([one[0]], **free)
    yield 0, Problem([0 * one[0]], **free)
    yield 2, Problem(entry(3, 1, 1), [*arrow, np.diag([0, 1, -1])], [1, 1, 1, 0, 0])
    for upper in (np.inf, 1e9):
        yield 2, Problem(I2, [E12], [1], inequalities=([entry(2, 0, 0)], None, [upper]))
    yield 1, Problem(I2 + 2 * E12, [I2], [1], entry_bounds=(0, None))


@pytest.mark.parametrize(("answer", "problem"), list(cases()))
def test_degenerate_problems(answer, problem):
    result = solve(problem)
    assert result.status == (answer if isinstance(answer, str) else "optimal")
    if result.status == "optimal":
        assert result.objective == pytest.approx(answer, abs=1e-4, rel=1e-4)


def test_unattained_infimum():
    result = solve(Problem(entry(2, 0, 0), [entry(2, 0, 1)], [1]))
    assert result.status in ("optimal", "stalled")
    assert abs(result.objective) < 1e-3


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_scaled_data(factor):
    for c, b in ((factor, 1), (1, factor)):
        result = solve(Problem(c * np.eye(2), [entry(2, 0, 1)], [b]))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(2 * factor, rel=1e-4)


def test_long_second_order_cone():
    tail = np.random.default_rng(0).normal(size=19_999)
    head = sp.eye_array(1, 20_000, format="csr")
    result = solve(Problem([np.append(0, tail)], [head], [1], cones=[SecondOrder(20_000)]))
    assert result.objective == pytest.approx(-np.linalg.norm(tail), rel=1e-4)


def test_thousands_of_tiny_blocks():
    count, rng = 3000, np.random.default_rng(0)
    layout = Layout([PSD(2)] * count)
    C = Point(layout, rng.normal(size=layout.dimension))
    row = np.arange(2 * count) // 60
    traces = Rows.of_entries(layout, 100, row, layout.diagonal, np.ones(2 * count))
    result = solve(Problem(C, traces, np.ones(100), cones=layout.cones))
    lowest = np.linalg.eigvalsh(np.array(C.blocks()))[:, 0].reshape(100, -1).min(axis=1)
    assert result.objective == pytest.approx(lowest.sum(), rel=1e-4)


@pytest.mark.parametrize("n", [60, 130])
def test_low_rank_row_without_an_interior(n):
    """The least eigenvalue of a path's Laplacian, across the constant vector."""
    laplacian = sp.csgraph.laplacian(sp.eye_array(n, k=1) + sp.eye_array(n, k=-1))
    result = solve(Problem(laplacian + np.eye(n), [LowRank(np.ones((n, 1))), np.eye(n)], [0, 1]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(3 - 2 * np.cos(np.pi / n), rel=1e-4)


@given(cone_lists, seeds, st.booleans(), st.booleans())
def test_embedding_finds_the_optimum(cones, seed, entry_bounds, by_qr):
    problem, optimum = planted([*cones, PSD(2)], np.random.default_rng(seed), entry_bounds)

    def embedded(context):
        step = InteriorPoint(context)
        step._paths = [EMBEDDED_PATH._replace(by_qr=by_qr and len(context.model.b) > 0)]
        return step

    result = solve(problem, step=embedded, tol=1e-7)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-3, abs=1e-3)


def test_iterates_are_interior():
    lowest, problem = [], planted([PSD(6), PSD(4)], np.random.default_rng(1))[0]

    def watch(iterate):
        lowest.extend(np.linalg.eigvalsh(block)[0] for block in (*iterate.X, *iterate.Z))

    solve(problem, callback=watch)
    assert min(lowest) > 0


def test_restored_run_repeats_the_original():
    problem = planted_ray([PSD(4)], np.random.default_rng(2), "infeasible")
    context = SimpleNamespace(model=model_of(problem), settings=Settings())
    step, other = InteriorPoint(context), InteriorPoint(context)
    state, copy = step.start(None), other.start(None)
    while not state.kappa:
        step.improve(state)
    other.restore(step.save())
    copy.restore(state.save())
    while not state.stalled:
        step.improve(state)
        other.improve(copy)
    assert copy.stalled
    np.testing.assert_array_equal(copy.y, state.y)
    ray, model = state.rays()[0], context.model
    assert (model.A.adjoint(ray.y) + ray.Z).norm() < 1e-9 * (model.b @ ray.y)


def test_estimate_grows_and_knows_the_memory():
    def estimate(n):
        path = sp.eye_array(n, k=1) + sp.eye_array(n, k=-1)
        return estimated_seconds(model_of(Problem(path, [sp.eye_array(n)], [1])))

    assert 0 < estimate(10) < estimate(1000) < estimate(300_000) == np.inf


def test_estimate_sees_sparsity_in_any_order():
    """Paths in a block, whose lines are shuffled, and many small blocks, against one full block."""
    rng, layout = np.random.default_rng(0), Layout([PSD(6)] * 1000)
    chain = problem_of(layout, near_rows(layout, 10_000, 40, rng))
    assert estimated_seconds(chain) == pytest.approx(estimated_seconds(model_of(chain)), rel=0.1)
    assert estimated_seconds(chain, most=1e-3) > 1e-3
    layout = Layout([PSD(205)])
    assert 50 * estimated_seconds(chain) < estimated_seconds(
        problem_of(layout, near_rows(layout, 10_000, 40, rng))
    )
    layout, lines = Layout([PSD(2000)]), rng.permutation(2000)

    def paths(length):
        kept = np.flatnonzero(np.arange(1, 2000) % length)
        index = layout.index(0, lines[kept], lines[kept + 1])
        return problem_of(
            layout,
            Rows.of_entries(
                layout, len(kept), np.arange(len(kept)), index, np.ones(len(kept))
            ).matrix,
        )

    assert 10 * estimated_seconds(paths(20)) < estimated_seconds(paths(2000))


def test_a_block_that_falls_apart_costs_only_its_parts():
    n = 100_000
    problem = Problem(sp.diags_array(np.arange(n) + 1.0), [sp.eye_array(n)], [1])
    assert estimated_seconds(problem) < 2
    step = InteriorPoint(SimpleNamespace(model=model_of(problem), settings=Settings()))
    state = step.start(None)
    while state.gap > 1e-13 and not state.stalled:
        step.improve(state)
    X = state.solution().X
    assert len(X.values) == n
    assert X.values.argmax() == 0
    assert X.values[1:].sum() < 1e-3 * X.values[0]


@pytest.mark.parametrize(
    ("name", "value", "tol"),
    [
        ("control2", 8.3, 1e-5),
        ("arch0", 0.566517, 1e-5),
        ("gpp124-1", -7.3431, 1e-5),
        ("qap6", -381.44, 1e-5),
        ("hinf2", 10.967056, 1e-5),
        ("hinf9", 236.25, 1e-5),
        ("theta2", 32.87917, 1e-8),
        ("mcp250-1", 317.2643, 1e-8),
        ("truss5", -132.6357, 1e-8),
        ("infd1", "infeasible", 1e-5),
        ("infp1", "unbounded", 1e-5),
    ],
)
def test_sdplib(data, name, value, tol):
    result = solve(sdpframe.read(data / "sdplib" / f"{name}.dat-s"), tol=tol)
    assert result.status == (value if isinstance(value, str) else "optimal")
    if result.status == "optimal":
        assert result.objective == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(("name", "value"), [("hinf3", 56.9), ("hinf10", 109), ("hinf11", 65.9)])
def test_problems_beyond_cholesky(data, name, value):
    result = solve(sdpframe.read(data / "sdplib" / f"{name}.dat-s"))
    assert max(result.errors.primal, result.errors.dual, result.errors.gap) < 1e-5
    assert result.objective == pytest.approx(value, rel=5e-3)


def test_a_near_start_saves_iterations_and_a_far_one_is_ignored():
    problem = families.theta(families.random_graph(50, 300, seed=2))
    cold = solve(problem, tol=1e-7)
    near, far = (
        solve(problem, tol=1e-7, start=sdpframe.solve(problem, method="mprw", **limit).solution)
        for limit in ({"tol": 1e-4}, {"max_iter": 1})
    )
    assert (near.status, far.status) == ("optimal", "optimal")
    assert near.objective == pytest.approx(cold.objective, rel=1e-6)
    assert near.iterations <= 0.7 * cold.iterations == 0.7 * far.iterations


def test_an_inequality_on_one_free_variable_becomes_its_range_and_keeps_its_multiplier():
    """min x₀ − x₁ + t with x₀ + x₁ = t ≥ 0, −2x₀ ≤ 6 and 4x₁ ≤ 8. Then x = (−2, 2)."""
    cones, bounds = [Free(2), Nonnegative(1)], [np.diag([-2.0, 4.0]), np.zeros((2, 1))]
    rows = [np.ones((1, 2)), -np.ones((1, 1))]
    problem = Problem([[1, -1], [1]], rows, [0], cones=cones, inequalities=(bounds, None, [6, 8]))
    assert BoundingRows(model_of(problem)).emptied(model_of(problem).A).matrix.nnz == 3
    result = solve(problem, tol=1e-9, presolve=[])
    assert result.objective == pytest.approx(-4, abs=1e-7)
    assert result.solution.v == pytest.approx([0, -0.5], abs=1e-6)
