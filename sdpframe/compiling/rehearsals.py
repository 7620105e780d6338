"""Small solves that between them call the kernels with the types that real ones do."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe import families
from sdpframe.cones import PSD, Cone, Exponential, Hermitian, Nonnegative, Power, SecondOrder
from sdpframe.data import Array, ConicProgram, Graph, Problem, SlackForm
from sdpframe.facade.solver import solve
from sdpframe.linalg import pack
from sdpframe.search.exact import branch_and_bound
from sdpframe.translation.solving import ModelSolver
from sdpframe.translation.stating import stated


def _run(problem: Problem, **settings: Any) -> None:
    result = solve(problem, max_iter=60, **settings)
    result.bound  # noqa: B018 - it is proven on demand
    if isinstance(problem, families.Relaxation):
        problem.round(result)


def _ring(n: int, steps: list[int]) -> Graph:
    pairs = np.array([(i, (i + step) % n) for i in range(n) for step in steps])
    return Graph(range(n), np.unique(np.sort(pairs), axis=0), np.ones(len(pairs)))


def _centre(cone: Cone) -> Array:
    if isinstance(cone, PSD):
        return np.asarray(pack(np.eye(cone.order)))
    if isinstance(cone, SecondOrder):
        return np.eye(1, cone.size).ravel()
    if isinstance(cone, Nonnegative):
        return np.ones(cone.size)
    return np.tile([-1.0, 1, 1] if isinstance(cone, Exponential) else [1.0, 1, 0], cone.size)


def _program(variables: int, density: float, *cones: Cone) -> SlackForm:
    """As a modelling language would state it, with an interior on both sides."""
    h = np.concatenate([[0], *map(_centre, cones)])
    G = sp.random_array((len(h), variables), density=density, rng=0, format="csc")
    G = sp.csc_array(G + sp.eye_array(len(h), variables))
    return SlackForm(ConicProgram(G, h, G.T @ h, 1, cones))


def small_models() -> None:
    """One set of kernels serves all their cones."""
    for cones in (Nonnegative(4), PSD(3)), (SecondOrder(3), PSD(4), Exponential(2)):
        ModelSolver().solve(_program(5, 0.5, *cones), {}).result.bound  # noqa: B018


def graphs() -> None:
    _run(families.theta(_ring(101, sorted({k * k % 101 for k in range(1, 101)} & {*range(51)}))))
    _run(families.theta(families.random_graph(120, 1500)))
    _run(families.maxcut(families.random_graph(200, 1000)))


def interior_points() -> None:
    random, orders, b = np.random.default_rng(0), (8, 8, 130), np.ones(100)
    for density in 0.002, 0.3:
        halves = ([sp.random_array((n, n), density=density, rng=random) for _ in b] for n in orders)
        rows = [*([M + M.T for M in own] for own in halves), np.eye(100)]
        C = [*map(np.eye, orders), np.ones(100)]
        cones = [*map(PSD, orders), Nonnegative(100)]
        _run(Problem(C, rows, b, cones=cones), method="interior-point")


def searches() -> None:
    branch_and_bound(families.maxcut(families.random_graph(70, 1200)), workers=1, node_limit=3)
    branch_and_bound(families.theta(families.random_graph(20, 60)), workers=1)
    program = _program(5, 0.5, Nonnegative(4), SecondOrder(3)).plain
    solve(stated(program, binaries=[0, 1]), workers=1, node_limit=3)


def first_order_steps() -> None:
    for precision in "float32", "float64":
        _run(families.random_sdp(90, 700, 3), precision=precision, step="linearised")
        _run(families.theta(families.random_graph(90, 900), nonnegative=True), precision=precision)
        _run(families.maxcut(families.random_graph(300, 900)), precision=precision)


def sparse_problems() -> None:
    for step in "linearised", "interior-point":
        _run(families.maxcut(_ring(400, [1, 2])), presolve="chordal", step=step)
    _run(families.theta(families.random_graph(400, 500)))


def larger_models() -> None:
    for cones in [
        (Nonnegative(300), *[PSD(6)] * 60, SecondOrder(40)),
        (Nonnegative(900), PSD(60), Exponential(30), Power([0.3] * 30)),
    ]:
        for step in "linearised", "interior-point":
            solve(_program(600, 0.004, *cones), step=step, max_iter=5)
    H = np.exp(1j * np.subtract.outer(np.arange(60), np.arange(60)) ** 3)
    for step in "linearised", "interior-point":
        solve(Problem([H], [[np.eye(60)]], [1], cones=[Hermitian(60)]), step=step, max_iter=5)


def other_families() -> None:
    random, graph = np.random.default_rng(0), families.random_graph(30, 100)
    W = random.integers(9, size=(12, 12))
    for problem in (
        families.colouring(graph),
        families.bisection(graph),
        families.maxkcut(graph, 3),
        families.kmeans(W, 3),
        families.qap(W[:5, :5], W[5:10, 5:10]),
    ):
        _run(problem)
    limited = families.qubo(W - 4, inequalities=(W[:1], [20]))
    curved = families.qubo(W - 4, quadratic_constraints=[(W, None, "<=", 99)])
    for problem in families.theta(graph), families.lop(W), limited, curved, families.qap(W, W):
        _run(problem)
        branch_and_bound(problem, workers=1, node_limit=3)


def other_methods() -> None:
    for method in "mprw", "dadal", "dadal-tuned":
        _run(families.random_sdp(20, 60, 3), method=method)


def double_double() -> None:
    _run(_program(5, 0.5, Nonnegative(4), PSD(3)), precision="double-double")


def quad_double() -> None:
    _run(_program(5, 0.5, Nonnegative(4), PSD(3)), precision="quad-double", tol=1e-40)


# The longest comes first, so that the processes end together.
COMMON = small_models, graphs, interior_points, searches
FURTHER = (
    first_order_steps,
    larger_models,
    sparse_problems,
    other_families,
    other_methods,
    double_double,
    quad_double,
)
