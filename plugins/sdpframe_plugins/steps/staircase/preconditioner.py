"""Sparse Cholesky factors that stand in for the Hessian, and find Z's negative directions."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, costs, fits_in_memory
from sdpframe.linalg import Elimination, SparseCholesky

from .manifold import Stiefel

# A matrix is factored if that takes at most so many operations for each of its entries, and column
# of U.
FLOPS_PER_ENTRY = 3e4
# Beyond the first ranks, a factor serves only if it fills at most this share of the matrix.
FILLED = 0.05
# The first shift, as a share of the mean diagonal, and the growth of one that fails.
LEAST_SHIFT, GROWTH = 1e-11, 8.0
# Krylov steps on the inverse, and on the matrix itself where it has no factor.
INVERSE_STEPS, PLAIN_STEPS = 8, 30


def _factor(pattern: Sparse, cliques: Sparse, columns: int) -> SparseCholesky | None:
    none = np.zeros(cliques.shape[1], bool)
    e = Elimination.of_cliques(cliques, none, none, FLOPS_PER_ENTRY * pattern.nnz * columns**2)
    return SparseCholesky(e) if e and fits_in_memory(32.0 * e.size) else None


def _shift(
    factor: SparseCholesky, matrix: Sparse, shift: float = 0.0, most: float = np.inf
) -> float:
    """One at which the factorisation ends, or else the first beyond `most`."""
    entries, unit = factor.elimination.flat(matrix), abs(matrix.data).mean() if matrix.nnz else 1.0
    shift = max(shift, LEAST_SHIFT * unit)
    while shift <= most * unit and not factor.factor(entries, shift):
        shift *= GROWTH
    return float(shift if shift <= most * unit else np.inf)


class FreeRows:
    """The best free rows of U, given the others. A step would move them along chords, not arcs."""

    def __init__(self, C: Sparse, free: Array) -> None:
        self._free, self._rows = free, C[free]
        own = sp.csr_array(self._rows[:, free])
        e = Elimination.of(own, FLOPS_PER_ENTRY * C.nnz) if len(free) else None
        self._factor = SparseCholesky(e) if e and fits_in_memory(32.0 * e.size) else None
        self.is_convex = not self._factor or _shift(self._factor, own, most=LEAST_SHIFT) < np.inf

    def settled(self, U: Array) -> Array:
        if self._factor and self.is_convex:
            U[self._free] -= np.column_stack(list(map(self._factor.solve, (self._rows @ U).T)))
        return U


class Preconditioner:
    """The inverse of a definite Q near Z, on each column of U by itself.

    That ignores the constraints. Once the steps have cost as much as it would, Q on the tangent
    space is factored, which is Gauss and Newton's matrix where C is a sum of squares.
    """

    def __init__(self, C: Sparse, manifold: Stiefel) -> None:
        self._manifold, n, owner = manifold, manifold.order, manifold.owners()
        self._members = members = sp.csr_array((np.ones(n), (owner, np.arange(n))))
        squares = sp.csr_array(members @ (C * C) @ members.T)
        pairs = sp.triu(squares + sp.eye_array(members.shape[0]), format="coo")
        ends = np.tile(np.arange(pairs.nnz), 2), np.append(pairs.row, pairs.col)
        self._pairs = sp.csr_array((np.ones(2 * pairs.nnz), ends))
        self._Q, self._plain = C, _factor(C, sp.csr_array(self._pairs @ members), 1)
        self._tangent: dict[int, SparseCholesky | None] = {}  # by rank
        self._basis: Sparse | None = None
        self._seconds = self._since = 0.0
        if not self._take(C, most=GROWTH * LEAST_SHIFT):
            # As a connection Laplacian does, each block outweighs the others in its rows.
            orders = np.bincount(owner)
            sums = squares.sqrt().sum(axis=1) / np.sqrt(orders)
            is_fixed = ~np.isin(np.arange(n), manifold.free)
            own = sp.diags_array(
                is_fixed * (sums - squares.sqrt().diagonal() / np.sqrt(orders))[owner]
            )
            self._take(sp.csr_array(C - C * (members.T @ members).multiply(is_fixed) + own))

    def _take(self, matrix: Sparse, shift: float = 0.0, most: float = np.inf) -> float:
        """Make it Q, with the shift that it needs; 0 if that is over `most`."""
        if self._plain:
            shift = _shift(self._plain, matrix, shift, most)
            self._seconds += self._plain.elimination.seconds.sum()
        if shift == np.inf:
            return 0.0
        self._Q, self._basis = sp.csr_array(matrix + shift * sp.eye_array(matrix.shape[0])), None
        sizes = abs(self._Q.diagonal())
        self._diagonal = np.where(sizes > 0, sizes, sizes.mean() or 1)[:, None]
        return shift or 1.0

    def _is_worth(self, rank: int) -> bool:
        """Whether Q's factor is. Much fill shows a well connected graph, which needs few steps."""
        size, n = self._plain.elimination.size if self._plain else np.inf, self._manifold.order
        is_first = rank <= max(own.shape[1] for own in self._manifold.groups) + 1
        return bool(self._plain) and (is_first or size <= FILLED * n * n + 1e4)

    def solve(self, V: Array) -> Array:
        """Q⁻¹V, or what its diagonal makes of that."""
        if not self._is_worth(V.shape[1]):
            return np.asarray(V / self._diagonal)
        assert self._plain
        self._seconds += costs.Staircase.entry * V.shape[1] * 2 * self._plain.elimination.size
        return np.column_stack([self._plain.solve(column) for column in V.T])

    def spent(self) -> float:
        """The modelled seconds since it was last asked."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds

    def at(self, U: Array, work: float) -> Callable[[Array], Array]:
        """The map for steps from U, after so many modelled seconds."""
        rank = U.shape[1]
        if work - self._since > (price := self._price(rank)):
            self._seconds, self._since = self._seconds + price, work + price
            self._renew(U)
        basis, factor = self._basis, self._tangent.get(rank)
        if basis is None or not factor or basis.shape[1] != U.size:
            return self.solve

        def solve(V: Array) -> Array:
            self._seconds += costs.Staircase.entry * 2 * (factor.elimination.size + basis.nnz)
            return np.asarray(factor.solve(basis @ V.ravel()) @ basis).reshape(U.shape)

        return solve

    def _price(self, rank: int) -> float:
        """Of the factor on the tangent space."""
        if not (self._plain and self._is_worth(rank) and self._tangent.get(rank, True)):
            return np.inf
        ratio = self._manifold.widths(rank).sum() / self._manifold.order
        factoring = self._plain.elimination.seconds.sum() * ratio**3
        return float(factoring + costs.Staircase.assembly * self._Q.nnz * ratio**2)

    def _renew(self, U: Array) -> None:
        rank, widths = U.shape[1], self._manifold.widths(U.shape[1])
        if rank not in self._tangent:
            lists = np.ones(widths.sum()), np.arange(widths.sum()), np.append(0, widths.cumsum())
            cliques = sp.csr_array(self._pairs @ sp.csr_array(lists))
            self._tangent = {rank: _factor(self._Q, cliques, rank)}
        if factor := self._tangent[rank]:
            self._basis = basis = self._manifold.basis(U)
            _shift(factor, basis @ sp.kron(self._Q, sp.eye_array(rank), "csr") @ basis.T)

    def negative(self, Z: Sparse, margin: float, count: int, *, keep: bool) -> tuple[Array, Array]:
        """Up to `count` Ritz pairs of Z below −margin. With `keep`, Z becomes Q."""
        n, factor = Z.shape[0], self._plain
        if factor and keep:
            shift = self._take(Z, margin)
        elif factor:
            shift = _shift(factor := SparseCholesky(factor.elimination), Z, margin)
        if not count or (factor and shift <= margin):
            return np.zeros(0), np.zeros((n, 0))
        basis, V = np.zeros((n, 0)), np.random.default_rng(0).standard_normal((n, count))
        for _ in range(min(INVERSE_STEPS if factor else PLAIN_STEPS, n // count)):
            V = np.column_stack(list(map(factor.solve, V.T))) if factor else Z @ V
            for _ in range(2):
                V = np.linalg.qr(V - basis @ (basis.T @ V)).Q
            basis = np.hstack([basis, V])
        values, weights = np.linalg.eigh(basis.T @ (Z @ basis))
        count = min(count, int(np.searchsorted(values, -margin)))
        return values[:count], basis @ weights[:, :count]
