"""Problems whose residuals mislead, with exact answers, and the ways to pose them."""

import math

import numpy as np
import scipy.signal
import scipy.sparse as sp
from numpy.polynomial import polynomial

from sdpframe import LMI, PSD, Free, Nonnegative, Problem, families
from sdpframe.cones import Layout
from sdpframe.data import Graph, Point, Rows

INFEASIBLE, UNBOUNDED = "infeasible", "unbounded"


def entry(n, i, j):
    M = np.zeros((n, n))
    M[i, j] = M[j, i] = 1
    return M


def least_value(coefficients):
    """max t such that p − t is a sum of squares. p has an axis for each variable."""
    p = np.asarray(coefficients, float)
    degree = max(map(sum, zip(*np.nonzero(p), strict=True)))
    powers = [k for k in np.ndindex(*[degree + 1] * p.ndim) if sum(k) <= degree]
    basis = np.array([k for k in powers if 2 * sum(k) <= degree])
    rows = [(basis[:, None] + basis == k).all(axis=2) * 1.0 for k in powers]
    b = [np.pad(p, (0, degree))[k] for k in powers]
    cones = [PSD(len(basis)), Free(1)]
    return Problem([None, [1.0]], [rows, np.eye(len(b), 1)], b, cones=cones, maximize=True)


def far_root(root, power=2):
    """(x − root)²·(x² + 1) to this power, whose least value is 0."""
    return polynomial.polymul(
        polynomial.polypow([-root, 1], 2), polynomial.polypow([1, 0, 1], power)
    )


def small_cost(cost, cap=1e8):
    """min cost·x₀ + x₁ + x₂, with x₁ + x₂ = 1 and x₀ ≤ cap."""
    caps = None if cap is None else ([np.eye(1, 3)], None, [cap])
    return Problem([[cost, 1, 1]], [[[0, 1, 1]]], [1], cones=[Nonnegative(3)], inequalities=caps)


def duality_gap(side=1.0, **more):
    """X₀₀ = 0 forces X₁₁ = 0 and then X₂₂ = side, while the dual's value is 0."""
    rows = [entry(4, 0, 0), entry(4, 1, 1) + entry(4, 0, 3), entry(4, 2, 2) + entry(4, 1, 3)]
    return Problem(entry(4, 2, 2), rows, [0, 0, side], **more)


def singular(degree, kind, random):
    """Its rows force the first `degree` indices of X to 0, one after another. With its answer.

    In the kind "gap" the dual's value is lower, and the kind "weak" is weakly infeasible.
    """
    n, value = degree + 2 + int(random.integers(2)), int(random.integers(1, 6))
    rows = [entry(n, 0, 0)]
    rows += [
        entry(n, k, k) + random.integers(1, 3) * entry(n, k - 1, n - 1)
        for k in range(1, degree + 1)
    ]
    for k, row in enumerate(rows[2:], 2):
        row += random.integers(-1, 2) * entry(n, random.integers(k - 1), random.integers(n))
    b, C = np.eye(degree + 1)[degree] * value, entry(n, degree, degree)
    if kind == "weak":
        return Problem(C * random.integers(2), rows, -b), INFEASIBLE
    if kind == "gap":
        return Problem(C, rows, b), value
    rows[-1], C = np.eye(n), 2 * np.eye(n) + entry(n, degree - 1, n - 1) + entry(n, degree, n - 1)
    return Problem(C, rows, b), value


def far_bowl(random):
    """A polynomial in two variables, whose least value 0 is taken up to 100 from the origin."""
    a, b = random.integers(-100, 101, 2)
    bowl = np.array([[a * a + b * b, -2 * b, 1], [-2 * a, 0, 0], [1, 0, 0]])
    for _ in range(random.integers(1, 3)):
        c, d = random.integers(1, 4, 2)
        bowl = scipy.signal.convolve2d(bowl, [[1, 0, c], [0, 0, 0], [d, 0, 0]])
    return bowl


def as_inequality(problem):
    """The LMI in the entries of a problem's one matrix."""
    n = problem.cones[0].size
    F, times = (
        [entry(n, i, j) for i, j in zip(*np.triu_indices(n), strict=True)],
        problem.layout.multiplicity(),
    )
    equalities = problem.A.matrix.toarray() * times, problem.b
    return LMI(problem.C.packed() * times, np.zeros((n, n)), F, equalities=equalities)


def moments(order, *sides):
    """The relaxation of min x, where these polynomials are nonnegative. X is the slacks, then y."""
    blocks = [[1], *sides]
    sizes = [order + 1 - len(p) // 2 for p in blocks]
    F = [
        [
            sum(c * (np.add(*np.indices((n, n))) + d == k) for d, c in enumerate(p))
            for k in range(2 * order + 1)
        ]
        for n, p in zip(sizes, blocks, strict=True)
    ]
    costs, cones = np.eye(1, 2 * order)[0], [PSD(n) for n in sizes]
    return costs, [1.0 * own[0] for own in F], [1.0 * np.array(own[1:]) for own in F], cones


def unimodular(n, random):
    """A whole matrix whose inverse is whole."""
    lower, upper = (np.tril(random.integers(-1, 2, (n, n)), -1) + np.eye(n) for _ in range(2))
    return random.permutation(lower @ upper.T)


def disguised(problem, random):
    """After whole changes of the basis and of the rows of a problem with one matrix."""
    m, T = len(problem.b), unimodular(problem.cones[0].size, random)
    rows, mix = (
        np.array([T.T @ problem.A.row(k).blocks()[0] @ T for k in range(m)]),
        unimodular(m, random),
    )
    return Problem(
        T.T @ problem.C.blocks()[0] @ T, list(np.tensordot(mix, rows, 1)), mix @ problem.b
    )


def beside(first, second):
    """Two problems of one sense that share nothing, as one."""
    layout = Layout(first.cones + second.cones)
    A, B = (
        Rows(layout, sp.block_diag([a.expanded().matrix, b.expanded().matrix], "csr"))
        for a, b in ((first.A, second.A), (first.B, second.B))
    )
    C = Point(layout, np.append(first.C.packed(), first.sign * second.sign * second.C.packed()))
    b, *sides = (np.append(getattr(first, k), getattr(second, k)) for k in ("b", "lower", "upper"))
    both = Problem(C, A, b, inequalities=(B, *sides), maximize=first.maximize)
    if first.entry_bounds:
        idle = np.full(second.layout.dimension, np.inf)
        both.entry_bounds = (
            np.append(first.entry_bounds[0], -idle),
            np.append(first.entry_bounds[1], idle),
        )
    return both


def cliques(count=10, size=10):
    """Theta of disjoint cliques, with a few more edges, and its value."""
    n = count * size
    edges = [(i, j) for i in range(n) for j in range(i) if i // size == j // size]
    edges += [(i, j) for i in range(n) for j in range(i) if i % size and (i * i + 3 * j) % 11 == 0]
    return families.theta(
        Graph(range(n), np.unique(np.sort(edges), axis=0), np.ones(len(set(edges))))
    ), float(count)


def many_blocks(count=2000):
    """Each block minimises ⟨[[2, 1], [1, 2]], X⟩ / count at a trace of 1. The value is 1."""
    blocks = np.repeat(np.arange(count), 3)
    i, j = np.tile([0, 0, 1], count), np.tile([0, 1, 1], count)
    C = blocks, i, j, np.tile([2, 1, 2], count) / count
    A = blocks[i == j], blocks[i == j], i[i == j], j[i == j], 1.0
    return Problem.from_entries([PSD(2)] * count, C, A, np.ones(count)), 1.0


def as_model(problem):
    """The same problem in CVXPY."""
    import cvxpy as cp

    entries, constraints = [], []
    for cone in problem.cones:
        if cone.is_matrix:
            X = cp.Variable((cone.size, cone.size), symmetric=True)
            entries.append(X[np.triu_indices(cone.size)])
            constraints.append(X >> 0)
        else:
            entries.append(cp.Variable(cone.size, nonneg=isinstance(cone, Nonnegative)))
    x, times = cp.hstack(entries), sp.diags_array(problem.layout.multiplicity() * 1.0)
    constraints += [problem.A.expanded().matrix @ times @ x == problem.b] * bool(len(problem.b))
    ranges = (
        [(problem.B.matrix @ times @ x, problem.lower, problem.upper)] if len(problem.B) else []
    )
    for image, lower, upper in ranges + (
        [(x, *problem.entry_bounds)] if problem.entry_bounds else []
    ):
        for sign, side in (1, lower), (-1, upper):
            if (own := np.isfinite(side)).any():
                constraints.append(sign * (image[own] - side[own]) >= 0)
    value = problem.C.packed() @ times @ x
    return cp.Problem(cp.Maximize(value) if problem.maximize else cp.Minimize(value), constraints)


def through_cvxpy(model, **settings):
    """The result, whatever its status."""
    from sdpframe.cvxpy import SDPFrame

    solver = SDPFrame(**settings)
    data, chain, _ = model.get_problem_data(solver)
    try:
        return chain.solve_via_data(model, data).result
    except __import__("cvxpy").SolverError:
        return None


def verdict_on(result, answer):
    """True if it is right, False if it is wrong, and None for a stop."""
    if result is None or not result.status.is_verdict:
        return None
    if isinstance(answer, str):
        return result.status == answer
    return result.status == "optimal" and math.isclose(
        result.objective, answer, rel_tol=2e-4, abs_tol=2e-4
    )
