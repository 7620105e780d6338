"""The augmented Lagrangian as a function of V, where Z = VVᵀ and y is eliminated."""

from collections.abc import Iterator

import numpy as np

from sdpframe.api import Array, DenseState, Quartic, Space, YSolver, kernel
from sdpframe.linalg import blas, combine, dot, from_triangle, to_triangle

# H is at least this share of its typical entry, since a row and a column of V may both vanish.
H_FLOOR = 1e-8
# The relative residual of y₁ and y₂ from an iterative y-solver; looser ones spoil the quartic.
PATH_TOLERANCE = 1e-4


@kernel
def _hessian_diagonal(Vt: Array, diagonal: Array, sigma: float, clipped: bool, out: Array) -> None:
    rank, n = Vt.shape
    rows, columns = np.zeros(n), np.zeros(rank)
    for t in range(rank):
        for s in range(n):
            rows[s] += Vt[t, s] ** 2
            columns[t] += Vt[t, s] ** 2
    floor = H_FLOOR * rows.sum() / n + 1e-30
    for s in range(n):
        m_ss = diagonal[s] - rows[s]
        rows[s] += max(m_ss, 0.0) + floor if clipped else m_ss
    for t in range(rank):
        for s in range(n):
            out[t, s] = 2 * sigma * (rows[s] + columns[t] + Vt[t, s] ** 2)


class DualSubproblem:
    """L = bᵀy − (σ/2)‖R‖² + const, with R = X/σ + Z − C + 𝒜ᵀy + S held in the vector r.

    Each single PSD block has a factor, unless it has a face or a quadratic cost. The flat V holds
    their transposes.
    """

    def __init__(self, space: Space, y_solver: YSolver) -> None:
        self.space, self.y_solver = space, y_solver
        plain = [k for k in space.groups.single if not (k in space.faces or space.curvature_of(k))]
        self.orders = {k: int(space.layout.sizes[k]) for k in plain}
        size = sum(n * n for n in self.orders.values())
        self._storage = np.zeros((5, size), space.dtype)
        self._square = np.zeros(max(self.orders.values(), default=0) ** 2, space.dtype)
        self.r, self._r1, self._r2 = space.zeros(), space.zeros(), space.zeros()
        self.set_ranks(dict.fromkeys(self.orders, 0))

    def set_ranks(self, ranks: dict[int, int]) -> None:
        self._ranks = ranks
        size = sum(rank * self.orders[block] for block, rank in ranks.items())
        flats: list[Array] = list(self._storage[:, :size])
        self.V, self._gradient, self._H, self._image, self._partial = flats

    def factors(self, *flats: Array) -> Iterator[tuple[int, list[Array]]]:
        """Each block, with its n × rank part of each flat array."""
        start = 0
        for block, rank in self._ranks.items():
            n = self.orders[block]
            yield block, [flat[start : start + rank * n].reshape(rank, n).T for flat in flats]
            start += rank * n

    def begin(self, state: DenseState) -> None:
        """Start from the state, once r is set and y is the best for V."""
        self.state, self._has_gradient = state, False

    def value(self) -> float:
        return dot(self.space.b, self.state.y) - self.state.sigma / 2 * dot(self.r, self.r)

    @property
    def gradient(self) -> Array:
        if not self._has_gradient:
            self._times(self.r, self.V, self._gradient)
            self._has_gradient = True
        return self._gradient

    def scaling(self, clipped: bool = True) -> Array:
        layout = self.space.layout
        for block, (V, H) in self.factors(self.V, self._H):
            diagonal = self.r[layout.diagonal[layout.indices_in(block)]]
            _hessian_diagonal(V.T, diagonal, self.state.sigma, clipped, H.T)
        return self._H

    def hessian_product(self, D: Array) -> Array:
        self._eliminate_y(self.products(D, self.V, self._r1))
        self._times(self._r1, self.V, self._image)
        self._times(self.r, D, self._partial)
        self._image += self._partial
        return self._image

    def along(self, D: Array) -> Quartic:
        """Lay the path V + αD, y + αy₁ + α²y₂, r + αr₁ + α²r₂, and give the gain along it."""
        sigma, r1, r2 = self.state.sigma, self._r1, self._r2
        slope = dot(self.gradient, D)
        self._y1 = self._eliminate_y(self.products(D, self.V, r1))
        curvature = dot(self.r, self.products(D, None, r2))
        self._y2 = self._eliminate_y(r2)
        losses = curvature + dot(r1, r1) / 2, dot(r1, r2), dot(r2, r2) / 2
        return Quartic(slope, *(-sigma * loss for loss in losses))

    def move(self, D: Array, alpha: float) -> None:
        """Go along the path last laid."""
        combine(1.0, self.V, alpha, D, self.V)
        paths = (self.r, self._r1, self._r2), (self.state.y, self._y1, self._y2)
        for value, first, second in paths:
            combine(1.0, first, alpha, second, second)
            combine(1.0, value, alpha, second, value)
        self._has_gradient = False

    def products(self, D: Array, V: Array | None, out: Array) -> Array:
        """out ← DVᵀ + VDᵀ, or DDᵀ without V; 0 in the blocks that have no factor."""
        if len(self._ranks) < len(self.space.layout.cones):
            out[:] = 0
        for block, (F, G) in self.factors(D, D if V is None else V):
            square = self._square_of(block)
            blas.outer(F, square) if V is None else blas.outer_sum(F, G, square)
            from_triangle(square, out[self.space.layout.span(block)])
        return out

    def _eliminate_y(self, change: Array) -> Array:
        """The move of y that answers a change of Z; its image is added to `change`."""
        y = self.y_solver.solve(-self.space.A.apply(change), PATH_TOLERANCE)
        self.space.A.add_adjoint(y, change)
        return y

    def _times(self, vector: Array, flat: Array, out: Array) -> None:
        """out ← −2σ·(the vector's blocks)·(the flat array's factors)."""
        for block, (F, product) in self.factors(flat, out):
            square = self._square_of(block)
            to_triangle(vector[self.space.layout.span(block)], square)
            blas.symmetric_product(square, F, product, -2 * self.state.sigma)

    def _square_of(self, block: int) -> Array:
        n = self.orders[block]
        return self._square[: n * n].reshape(n, n)
