"""Models with integers against enumeration. For given integers, each term has a closed form."""

import itertools
import os

import numpy as np
import pytest

import cvxpy as cp
from sdpframe import InputError
from sdpframe.cvxpy import SDPFrame, von_neumann_entr

SEEDS = int(os.environ.get("SDPFRAME_SEEDS", 6))


def norm(random, z, Z):
    A, b = random.standard_normal((3, z.size)), random.standard_normal(3)
    return cp.norm(A @ z - b), np.linalg.norm(Z @ A.T - b, axis=1), []


def squares(random, z, Z):
    A, b = random.standard_normal((3, z.size)), random.standard_normal(3)
    return cp.sum_squares(A @ z - b), np.square(Z @ A.T - b).sum(axis=1), []


def linear(random, z, Z):
    A, b = random.integers(-4, 5, (3, z.size)), random.standard_normal(3)
    return cp.norm1(A @ z - b), np.abs(Z @ A.T - b).sum(axis=1), []


def exponential(random, z, Z):
    A = random.standard_normal((3, z.size))
    return cp.log_sum_exp(A @ z), np.log(np.exp(Z @ A.T).sum(axis=1)), []


def power(random, z, Z):
    a, t = random.standard_normal(z.size), cp.Variable()
    return t, np.abs(Z @ a - 0.3) ** 2.5, [cp.PowCone3D(t, 1, a @ z - 0.3, 0.4)]


def _pencil(F, z, Z):
    F = F + F.conj().transpose(0, 2, 1)
    M = F[-1] + sum(z[k] * F[k] for k in range(z.size))
    return cp.lambda_max(M), np.linalg.eigvalsh(F[-1] + np.tensordot(Z, F[:-1], 1))[:, -1], []


def matrix(random, z, Z):
    return _pencil(random.standard_normal((z.size + 1, 3, 3)), z, Z)


def hermitian(random, z, Z):
    return _pencil(random.standard_normal((z.size + 1, 2, 2, 2)) @ [1, 1j], z, Z)


def log_det(random, z, Z):
    """It is infinite where too few are chosen."""
    V = random.integers(-5, 6, (z.size, 2))
    values = np.linalg.eigvalsh(np.einsum("sk,ki,kj->sij", Z, V, V))
    logs = np.log(values.clip(1e-300)).sum(axis=1)
    return -cp.log_det(V.T @ cp.diag(z) @ V), np.where(values[:, 0] > 1e-12, -logs, np.inf), []


def switched_matrix(random, z, Z):
    """Where z₀ is 0 there is no interior, and no dual solution."""
    x, weight = cp.Variable(), 3 * random.random()
    values = np.where(Z[:, 0] < 0, np.inf, -weight * np.abs(Z[:, 0]) ** 0.5)
    return -weight * x, values, [cp.bmat([[z[0], x], [x, 1]]) >> 0]


def switched_norm(random, z, Z):
    x, c = cp.Variable(2), random.standard_normal(2)
    return c @ x, np.where(Z[:, 1] < 0, np.inf, -Z[:, 1] * np.hypot(*c)), [cp.norm(x) <= z[1]]


def switched_entropy(random, z, Z):
    t, own = cp.Variable(), Z[:, 2]
    values = np.where(own < 0, np.inf, own * np.log(own.clip(1) / 2))
    return t, values, [cp.ExpCone(-t, z[2], 2)]


def quantum_entropy(random, z, Z):
    M = random.standard_normal((Z.shape[1], 2, 2))
    M = (M + M.mT) / 40
    spectra = np.linalg.eigvalsh(np.eye(2) * 2 + np.tensordot(Z, M, 1))
    X = 2 * np.eye(2) + sum(z[k] * own for k, own in enumerate(M))
    return -5 * von_neumann_entr(X), 5 * (spectra * np.log(spectra)).sum(axis=1), []


SMALL_CONES = norm, squares, linear, exponential, power, switched_norm, switched_entropy
TERMS = (*SMALL_CONES, matrix, hermitian, log_det, switched_matrix, quantum_entropy)


def check(term, seed, n=4, ends=(0, 2), spread=0, others=TERMS):
    """Without `ends`, only a ball holds the integers."""
    random = np.random.default_rng([seed, TERMS.index(term), n, spread])
    z, centre = cp.Variable(n, integer=True), random.random(n)
    low, high = ends or (-2, 3)
    Z = np.array(list(itertools.product(range(low, high + 1), repeat=n)), float)
    is_in = np.linalg.norm(Z - centre, axis=1) <= (np.inf if ends else 2)
    rows = [z >= low, z <= high] if ends else [cp.norm(z - centre) <= 2]
    goal, goals, own = term(random, z, Z)
    used, uses, more = others[random.integers(len(others))](random, z, Z)
    # A limit lies between two values, or below all.
    levels = np.unique(uses[is_in & (uses < np.inf)].round(2))
    k = int(random.integers(-len(levels) // 8, len(levels) // 2 + 1))
    limit = levels[0] - 0.02 if k < 0 else levels[min(k, len(levels) - 1)] + 0.005
    if np.abs(uses - limit).min() < 1e-3:
        limit = -1e3
    c, a = random.standard_normal(n), random.integers(1, 4, n)
    total, (size, weight) = (
        a @ Z[random.integers(len(Z))],
        10.0 ** random.integers(-spread, spread + 1, 2),
    )
    rows += [weight * used <= weight * limit, a @ z <= total + 0.5, *own, *more]
    values = np.where(is_in & (uses <= limit) & (Z @ a <= total), goals + Z @ c, np.inf)
    model, best = cp.Problem(cp.Maximize(-size * (goal + c @ z)), rows), values.min()
    try:
        model.solve(solver=SDPFrame(workers=1, time_limit=60))
    except cp.SolverError:
        # An objective that is infinite at every point has no certificate.
        assert best == np.inf and log_det in (term, *others)
        return
    if best == np.inf:
        assert model.status == "infeasible"
        return
    result, room = model.solver_stats.extra_stats, 3e-5 * (abs(best) + 1 + 0.01 / size)
    assert model.status == "optimal" and not (z.value % 1).any()
    assert values[(z.value == Z).all(axis=1)].item() <= best + room
    assert result.objective / size == pytest.approx(
        -best, abs=max(room, 1e-3 * (term is switched_matrix))
    )
    assert result.bound / size >= -best - (1e-12 if result.search.is_rigorous else room)


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("options", [{}, {"ends": None, "n": 3}, {"spread": 4}], ids=str)
def test_each_cone(term, options):
    for seed in range(SEEDS):
        check(term, seed, **options)


@pytest.mark.parametrize("term", SMALL_CONES)
@pytest.mark.parametrize("spread", [0, 4])
def test_enough_integers_for_an_outer_approximation(term, spread):
    for seed in range(SEEDS // 2):
        check(term, seed, 14, (0, 1), spread, SMALL_CONES)


def solved(objective, constraints, **options):
    model = cp.Problem(objective, constraints)
    model.solve(solver=SDPFrame(), **options)
    return model


def test_verdicts_on_integers_without_a_range():
    z, x = cp.Variable(2, integer=True), cp.Variable()
    assert solved(cp.Minimize(x), [2 * z[0] + 4 * z[1] == 1, x >= 0]).status == "infeasible"
    assert solved(cp.Minimize(z[0]), [cp.abs(z[0] - 2 * z[1]) <= 0.5]).status == "unbounded"
    assert solved(cp.Minimize(x), [z >= 0.2, z <= 0.8]).status == "infeasible"
    assert solved(cp.Minimize(cp.norm(z - [1e6 + 0.3, -7.6])), []).value == pytest.approx(0.5)


def test_binary_quadratic_models_go_to_the_search_over_signs():
    random, z = np.random.default_rng(0), cp.Variable(10, boolean=True)
    Z = np.array(list(itertools.product((0, 1), repeat=10)))
    A, b, Z = random.integers(-5, 6, (12, 10)), random.integers(-5, 6, 12), Z[Z.sum(axis=1) == 4]
    goal, seen = cp.Minimize(cp.sum_squares(A @ z - b)), []

    class Watching:
        def bound(self, node, memory):
            seen.append(len(node.C))

    model = solved(goal, [cp.sum(z) == 4], bounders=[Watching(), "semidefinite"])
    assert model.value == np.square(Z @ A.T - b).sum(axis=1).min() and seen[0] == 11
    assert solved(goal, [cp.sum(z) == 4], bounders=["conic"]).value == pytest.approx(model.value)
    y, w, rows = cp.Variable(9), random.integers(-5, 6, 9), [cp.sum(z) == 4]
    rows += [y >= 0, y <= z[1:], y <= z[:-1], y >= z[1:] + z[:-1] - 1, cp.sum(y) <= 2]
    products = Z[:, 1:] * Z[:, :-1]
    model = solved(cp.Maximize(w @ y), rows, bounders=[Watching(), "semidefinite"])
    assert model.value == (products @ w)[products.sum(axis=1) <= 2].max()


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_start_a_cutoff_and_a_gap():
    random, z = np.random.default_rng(1), cp.Variable(8, integer=True)
    goal = cp.Maximize(-cp.norm(random.standard_normal((8, 8)) @ z - 5 * random.random(8)))
    best = solved(goal, [], warm_start=False)
    value, nodes = best.value, best.solver_stats.extra_stats.nodes
    held = solved(goal, [], node_limit=0)
    assert held.status == "user_limit" and held.value == pytest.approx(value)
    rough = solved(goal, [], mip_rel_gap=0.9).solver_stats.extra_stats
    assert rough.nodes < nodes and rough.objective <= value + 1e-6 <= rough.bound + 2e-6
    assert solved(goal, [], cutoff=value - 0.01, warm_start=False).value == pytest.approx(value)
    beaten = solved(goal, [], cutoff=value + 0.01).solver_stats.extra_stats
    assert "cutoff" in beaten.message and beaten.bound == value + 0.01
    with pytest.raises(InputError, match="without integers"):
        solved(cp.Minimize(cp.norm(cp.Variable(2))), [], cutoff=1.0)
