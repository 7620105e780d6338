"""Contract tests for parts, for plugin authors: `check_part("direction", MyDirection)`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sdpframe import families
from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.packed import operator_of
from sdpframe.parts import Quartic, reset
from sdpframe.problem import Problem
from sdpframe.registry import Registry
from sdpframe.result import Iterate
from sdpframe.scaling import Scaling
from sdpframe.settings import Settings, unknown_name
from sdpframe.solver import solve

__all__ = ["check_iterate", "check_part"]

# The max-cut relaxation of the 5-cycle, which every method can take, and its known optimum.
CYCLE = np.roll(np.eye(5), 1, axis=0) + np.roll(np.eye(5), -1, axis=0)
CYCLE_OPTIMUM = 2.5 * (1 + np.cos(np.pi / 5))


def check_part(kind: str, part: Any, plugins: Sequence[object] = (), **settings: Any) -> None:
    """Raise AssertionError unless `part` (a name, factory or object) keeps its kind's contract.

    `settings` name the other parts that it needs beside it.
    """
    if kind not in _CONTRACTS:
        raise unknown_name("kind of part", kind, list(_CONTRACTS))
    chosen = settings | {"plugins": plugins}
    if kind == "separator":
        _separator(lambda problem: Registry(plugins).make(kind, part, problem), chosen)
        return
    chosen[kind] = part
    if contract := _CONTRACTS[kind]:
        contract(lambda problem: _part_for(problem, kind, chosen))
    result = solve(families.maxcut(CYCLE), callback=check_iterate, max_iter=5000, **chosen)
    _require(result.status == "optimal", f"a small problem ends as {result.status}")
    _require(abs(result.objective - CYCLE_OPTIMUM) < 1e-3, "a small problem's value is wrong")


def check_iterate(iterate: Iterate) -> None:
    """A callback that raises AssertionError unless X, Z ⪰ 0 and ZX ≈ 0 to the stated accuracy."""
    where = f"in iteration {iterate.iteration}"
    _require(0 < iterate.sigma < np.inf, f"σ is {iterate.sigma} {where}")
    if iterate.accuracy is None:
        return
    X, Z = iterate.solution.X, iterate.solution.Z
    x_room, z_room = (iterate.accuracy * (1 + point.norm()) for point in (X, Z))
    for x, z in zip(X.blocks(), Z.blocks(), strict=True):
        if x.ndim == 2:
            _require(np.linalg.eigvalsh(x)[0] >= -x_room, f"X is not PSD {where}")
            _require(np.linalg.eigvalsh(z)[0] >= -z_room, f"Z is not PSD {where}")
        _require(np.linalg.norm(z @ x) <= x_room * (1 + Z.norm()), f"ZX is not 0 {where}")


def _require(holds: Any, complaint: str) -> None:
    if not holds:
        raise AssertionError(f"The part breaks its contract: {complaint}.")


def _part_for(problem: Problem, kind: str, chosen: dict[str, Any]) -> tuple[Any, Context]:
    settings = Settings().changed(**chosen)
    context = Context(Scaling(problem).model, settings, Registry(settings.plugins))
    context = context.following(context.recipe)
    return context.part(kind), context


Maker = Callable[[Problem], tuple[Any, Context]]


def _y_solver(make: Maker) -> None:
    plain = families.theta(families.random_graph(12, 25, seed=0))
    cuts = [M + M.T for M in np.random.default_rng(0).standard_normal((4, 12, 12))]
    for problem in (plain, plain.with_inequalities(cuts, None, 1.0)):
        solver, context = make(problem)
        A = operator_of(context.model).matrix.toarray()
        rhs = np.random.default_rng(1).standard_normal(len(A))
        given = rhs.copy()
        y = solver.solve(given)
        _require(np.array_equal(given, rhs), "it changes the right-hand side")
        _require(not solver.solve(0 * rhs).any(), "y is not 0 for a right-hand side of 0")
        _require(np.allclose(A @ (A.T @ y), rhs, atol=1e-8), "𝒜𝒜ᵀy is not the right-hand side")


class _Quadratic:
    """The subproblem ⟨target, V⟩ − ½⟨V, MV⟩, whose M need not be definite."""

    def __init__(self, M: Array, gradient: Array) -> None:
        self.M, self.gradient = M, gradient

    def scaling(self) -> Array:
        return np.asarray(np.ones_like(self.gradient) * (np.abs(self.M.diagonal()[:, None]) + 1))

    def hessian_product(self, D: Array) -> Array:
        return np.asarray(-self.M @ D)


def _direction(make: Maker) -> None:
    direction, _ = make(families.maxcut(CYCLE))
    random = np.random.default_rng(0)
    for dtype, shift in ((np.float64, 0.1), (np.float32, 0.1), (np.float64, -30.0)):
        root, gradient = random.standard_normal((9, 9)), random.standard_normal((9, 3))
        subproblem = _Quadratic(
            (root @ root.T + shift * np.eye(9)).astype(dtype), gradient.astype(dtype)
        )
        reset(direction)
        for _ in range(4):
            before = subproblem.gradient.copy()
            D = direction.ascent(subproblem)
            _require(np.array_equal(before, subproblem.gradient), "it changes the gradient")
            _require(D.shape == before.shape, "the direction has another shape than the gradient")
            _require(0 < np.vdot(D, before) < np.inf, "the direction does not ascend")
            change = subproblem.hessian_product(D)
            length = np.vdot(D, before) / abs(np.vdot(D, change))
            subproblem.gradient = (before + length * change).astype(dtype)


def _linesearch(make: Maker) -> None:
    linesearch, _ = make(families.maxcut(CYCLE))
    gains = [
        (1, -1, 0, 0),
        (1, 0, 0, -1),
        (1, 3, 2, -1),
        (1, -1e6, 0, -1),
        (1e-9, -1e-9, 0, -1e-30),
    ]
    for coefficients in [*gains, (0, 0, 0, 0), (-1, -1, 0, -1)]:
        gain = Quartic(*map(float, coefficients))
        alpha = linesearch.length(gain)
        _require(0 <= alpha < np.inf and gain(alpha) >= 0, f"the step {alpha} loses on {gain}")
        _require(gain(alpha) > 0 or gain.c1 <= 0, f"the step {alpha} gains nothing on {gain}")


def _separator(make: Callable[[Problem], Any], settings: dict[str, Any]) -> None:
    """Its cuts must hold at every cut of the 5-cycle, and one must fail at the relaxation's X."""
    problem = families.maxcut(CYCLE)
    result = solve(problem, **settings)
    cuts = make(problem).separate(result)
    if cuts is None:
        return
    tightened = problem.with_inequalities(*cuts)

    def violation(X: Array) -> float:
        values = tightened.B.apply(Problem(X).C)
        return float(np.maximum(values - tightened.upper, tightened.lower - values).max())

    _require(violation(result.X) > 0, "no cut is violated")
    for sides in np.ndindex(2, 2, 2, 2, 2):
        signs = 2.0 * np.array(sides) - 1
        _require(violation(np.outer(signs, signs)) <= 1e-9, "a cut removes a true solution")


# Beyond these, each part must solve a small problem with every iterate in order.
_CONTRACTS: dict[str, Callable[[Maker], None] | None] = {
    "y_solver": _y_solver,
    "direction": _direction,
    "linesearch": _linesearch,
    **dict.fromkeys(["method", "step", "projection", "accelerator", "sigma", "separator"]),
}
