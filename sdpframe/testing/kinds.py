"""What each kind of part must do when it is called on its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

import sdpframe.families as families
from sdpframe.api import Array, Context, DenseState, Quartic, operator_of, reset
from sdpframe.data import Problem
from sdpframe.linalg import pack
from sdpframe.testing.iterates import require
from sdpframe.testing.samples import CYCLE, samples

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
        require(np.array_equal(given, rhs), "it changes the right-hand side")
        require(not solver.solve(0 * rhs).any(), "y is not 0 for a right-hand side of 0")
        require(np.allclose(A @ (A.T @ y), rhs, atol=1e-8), "𝒜𝒜ᵀy is not the right-hand side")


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
        H = root @ root.T + shift * np.eye(9)
        subproblem = _Quadratic(H.astype(dtype), gradient.astype(dtype))
        reset(direction)
        for _ in range(4):
            before = subproblem.gradient.copy()
            D = direction.ascent(subproblem)
            require(np.array_equal(before, subproblem.gradient), "it changes the gradient")
            require(D.shape == before.shape, "the direction has another shape than the gradient")
            require(0 < np.vdot(D, before) < np.inf, "the direction does not ascend")
            change = subproblem.hessian_product(D)
            length = np.vdot(D, before) / abs(np.vdot(D, change))
            subproblem.gradient = (before + length * change).astype(dtype)


def _linesearch(make: Maker) -> None:
    linesearch, _ = make(families.maxcut(CYCLE))
    gains = [(1.0, -1.0, 0.0, 0.0), (1, 0, 0, -1), (1, 3, 2, -1)]
    gains += [(1, -1e6, 0, -1), (1e-9, -1e-9, 0, -1e-30)]
    for coefficients in [*gains, (0, 0, 0, 0), (-1, -1, 0, -1)]:
        gain = Quartic(*map(float, coefficients))
        alpha = linesearch.length(gain)
        require(0 <= alpha < np.inf and gain(alpha) >= 0, f"the step {alpha} loses on {gain}")
        require(gain(alpha) > 0 or gain.c1 <= 0, f"the step {alpha} gains nothing on {gain}")


def _projection(make: Maker) -> None:
    """One that splits W must leave its spectrum, without which the next step is a crude one."""
    projection, context = make(samples()["a small problem"][0])
    state = context.part("step").start(None)
    if not isinstance(state, DenseState):
        return
    state.w[:], state.sigma = np.random.default_rng(0).standard_normal(len(state.w)), 2.0
    W = state.space.point(state.w).packed()
    projection.project(state)
    if np.abs(state.x @ state.z) < 1e-4 < np.abs(state.z).max():
        require(0 in state.spectra, "it leaves no eigendecomposition in state.spectra")
        values, vectors = state.spectra[0].values, state.spectra[0].vectors
        is_right = np.allclose(pack(vectors.T * values @ vectors), W, atol=1e-4)
        ascends = (np.diff(values) >= 0).all()
        require(is_right and ascends, "state.spectra is not that of W, ascending")


CONTRACTS = {
    "y_solver": _y_solver,
    "direction": _direction,
    "linesearch": _linesearch,
    "projection": _projection,
}
