"""The iterate X = T·UUᵀ·Tᵀ. It is feasible, and its multipliers are the least-squares ones."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sdpframe.api import Array, Model, Residuals, Sparse, State, costs
from sdpframe.data import Point, Solution, Term
from sdpframe.linalg import norm

from .blocks import FixedBlocks
from .manifold import Stiefel

# From this share of entries on, BLAS multiplies with C.
DENSE_SHARE = 0.2
# The passes over U that go with each product.
PASSES = 20


class StaircaseState(State):
    """`C` and `Z` are in the basis of U. Its arrays are replaced, never written to."""

    in_cones = "X"
    promise = np.inf  # what a further step is expected to gain

    def __init__(self, model: Model, blocks: FixedBlocks, C: Sparse, manifold: Stiefel) -> None:
        self._model, self._blocks, self.C, self.manifold = model, blocks, C, manifold
        self._roots = blocks.roots()
        self._quick = C.toarray() if C.nnz > DENSE_SHARE * C.shape[0] ** 2 else C

    def move_to(self, U: Array) -> None:
        self.U, image = U, self._quick @ U
        self._multipliers = self.manifold.normal(U, image)
        self._on_blocks = on_blocks = self.manifold.diagonal(self._multipliers)
        self.gradient = image - on_blocks @ U
        self.value, self._dual_value = float(np.vdot(U, image)), float(on_blocks.trace())
        self.ranks = U.shape[1], -1

    @property
    def Z(self) -> Sparse:
        return self.C - self._on_blocks

    def times_z(self, V: Array) -> Array:
        speed = DENSE_SHARE / 2 if isinstance(self._quick, np.ndarray) else 1
        self.work += costs.Staircase.entry * V.shape[1] * (speed * self.C.nnz + PASSES * len(V))
        return np.asarray(self._quick @ V - self._on_blocks @ V)

    def residuals(self) -> Residuals:
        R, size = self._roots @ self.U, norm(self.C.data) + norm(self._on_blocks.data)
        x_norm, values = norm((R.T @ R).ravel()), (self.value, self._dual_value)
        gap = abs(self.value - self._dual_value) + min(self.promise, abs(self.value) + 1)
        cone = norm(self.gradient.ravel()) / norm(self.U.ravel()) / (size or 1)
        met = np.zeros(len(self._model.b))
        return Residuals(met, 0.0, *values, x_norm, size, cone=cone, gap=gap)

    def _solution(self, U: Array, multipliers: list[Array]) -> Solution:
        model, R, y = self._model, self._roots @ U, self._blocks.multipliers(multipliers)
        parts = enumerate(np.split(R, model.layout.index_offsets[1:-1]))
        terms = (Term(block, part, np.ones(U.shape[1])) for block, part in parts)
        return Solution(Point.of_terms(model.layout, *terms), y, model.C - model.A.adjoint(y))

    def snapshot(self) -> Callable[[], Solution]:
        return partial(self._solution, self.U, self._multipliers)

    def solution(self) -> Solution:
        return self.snapshot()()

    def save(self) -> dict[str, Array]:
        return {"factor": self.U}

    def restore(self, memory: dict[str, Array]) -> None:
        if len(memory["factor"]) != len(self.U):
            raise ValueError("the saved factor has another order")
        self.move_to(memory["factor"])
