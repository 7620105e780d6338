"""The Newton system by conjugate gradients, which never form its matrix.

Near a solution, a few large eigenvalues of X spoil that matrix's condition. With X = X₀ + UUᵀ, the
preconditioner holds the share of U in full, and of the rest only the diagonal. This is the idea
of Zhang and Lavaei (2017), and of Habibi, Kočvara and Stingl's Loraine.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from sdpframe.api import costs
from sdpframe.linalg import Array, Cholesky, Sparse, blas, conjugate_gradients, eigenpairs

from .barriers import Barriers
from .factors import product
from .newton import NewtonSystem, free_weights
from .standard import StandardForm

# The relative residual of one solve. Refinement takes the chosen direction further.
TOLERANCE = 1e-3
# The low-rank part has at most this many columns, and this share of the rows: more cost a cube.
MOST_COLUMNS, COLUMN_SHARE = 1500, 0.25
# Only the largest few blocks get one.
MOST_BLOCKS = 4
# The equations of the free variables are met by a penalty of this weight, and by refinement.
PENALTY = 1e3
# The most steps at one point.
MOST_STEPS = 20_000


def step_seconds(form: StandardForm, cones: Barriers) -> float:
    return float(
        costs.Krylov.calls
        + costs.Krylov.entry * (form.matrix.nnz + form.length)
        + costs.Krylov.blocks * cones.seconds
    )


class IterativeNewton(NewtonSystem):
    def __init__(self, form: StandardForm, cones: Barriers, budget: float) -> None:
        """It gives up after `budget` modelled seconds at one point."""
        super().__init__(form, cones)
        self._budget, self.most_steps, self.steps, orders = budget, 0, 0, form.blocks.orders
        self._step_seconds = step_seconds(form, cones)
        # Where there is a choice, the low-rank part may cost as much as the rest of a step.
        affordable = (
            (self._step_seconds / costs.Krylov.square) ** 0.5 if budget < np.inf else np.inf
        )
        room = min(MOST_COLUMNS, COLUMN_SHARE * form.rows, affordable)
        largest, most = np.argsort(-orders)[:MOST_BLOCKS], min(form.rows / 2, MOST_COLUMNS)
        largest = largest[orders[largest] <= most].tolist()
        total = float(orders[largest].sum())
        self._most_ranks = {k: int(min(max(room / total, 1), orders[k] / 2)) for k in largest}
        _, block, p, q, value = form.entries
        first = (np.cumsum(orders) - orders)[block]
        self._ends, self._squares = (first + p, first + q), value**2 / (1 + (p == q))
        owner, index = form.blocks.of_index
        self._diagonal = form.starts[owner] + index * (orders[owner] + 1)

    def factor(self) -> None:
        form, cones, m, self.steps = self.form, self.cones, len(self.form.b), 0
        x, zi = cones.x[self._diagonal], cones.inverse[self._diagonal]
        owner, columns, roots = form.blocks.of_index[0], [], []
        for block, most in self._most_ranks.items():
            shape = (int(form.blocks.orders[block]),) * 2
            X, Zi = (v[form.span(block)].reshape(shape) for v in (cones.x, cones.inverse))
            U, x[owner == block], zi[owner == block] = _split(X, Zi, most)
            G = Zi + np.diag(zi[owner == block])
            roots += [np.tril(Cholesky.shifted(G, [0.0], G.copy(), lower=True).array)] * U.shape[1]
            columns += [form.entries.of_block(block).times(u, form.rows) for u in U.T]
        (i, j), diagonal = self._ends, np.zeros(m)
        diagonal += np.bincount(form.entries.row, self._squares * (x[i] * zi[j] + x[j] * zi[i]), m)
        for factors in form.factors.values():
            F = factors.vectors
            XF, ZF = factors.times(cones.x), factors.times(cones.inverse)
            diagonal += factors.weights**2 @ ((F * XF).sum(axis=0) * (F * ZF).sum(axis=0))
        for part in cones.columns:
            signs = np.repeat(part.signs, np.diff(part.columns.indptr))
            diagonal += np.bincount(part.columns.indices, signs * part.values() ** 2, m)
        diagonal, squares = diagonal[: form.rows], self.free_columns**2
        self._rho = PENALTY * free_weights(squares, diagonal)
        diagonal += self._rho @ squares
        self._scales = 1 / np.where(diagonal > 0, diagonal, diagonal.max())
        self._low_rank: tuple[Sparse, Sparse, Array, Cholesky] | None = None
        step = self._step_seconds + costs.Krylov.square * sum(map(len, roots)) ** 2
        self.most_steps = int(min(self._budget / step, MOST_STEPS))
        if columns:
            B, root = sp.hstack(columns, "csr"), scipy.linalg.block_diag(*roots)
            scaled = sp.csr_array(B.T * self._scales)
            inner = blas.matmul(root.T, (scaled @ B) @ root)
            shifts = (1 + share * inner.diagonal() for share in (1e-15, 1e-12, 1e-8))
            self._low_rank = scaled, scaled.T, root, Cholesky.shifted(inner, shifts, inner.copy())

    def _precondition(self, residual: Array) -> Array:
        out: Array = self._scales * residual
        if self._low_rank:
            scaled, transposed, root, inner = self._low_rank
            out -= transposed @ (root @ inner.solve((scaled @ residual) @ root))
        return out

    def _whole(self, u: Array, rhs: Array) -> Array:
        return self.cones.orthant.recover(rhs, u) if len(self.form.ranged) else u

    def _product(self, u: Array) -> Array:
        form = self.form
        w = form.adjoint(self._whole(u, np.zeros(len(form.b))))
        v = self.cones.scale(w)
        v[form.free] = self._rho * w[form.free]
        return form.apply(v)[: form.rows]

    def solve(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array]:
        reduced = self.cones.orthant.eliminate(rhs) if len(self.form.ranged) else rhs
        if len(free_rhs):
            reduced = reduced + (self._rho * free_rhs) @ self.free_columns
        left = self.most_steps - self.steps
        tolerance = TOLERANCE / (PENALTY if len(free_rhs) else 1)
        u, steps = conjugate_gradients(self._product, self._precondition, reduced, tolerance, left)
        self.steps += steps
        if steps == left:
            raise LinAlgError("conjugate gradients did not converge")
        return self._whole(u, rhs), self._rho * (self.free_part(u) - free_rhs)


def _split(X: Array, Zi: Array, most: int) -> tuple[Array, Array, Array]:
    """U for the eigenvalues above the widest gap, and the diagonals of X and Z⁻¹ on the rest."""
    values, vectors = eigenpairs(X.copy())
    values = np.maximum(values, 1e-16 * values[-1])
    rank = 1 + int(np.argmax((values[1:] / values[:-1])[::-1][:most]))
    floor, squares = values[-rank - 1], vectors**2
    inverses = np.abs(np.einsum("ik,ik->k", vectors, product(Zi, vectors)))
    inverses[-rank:] = inverses[-rank - 1]
    U = vectors[:, -rank:] * np.sqrt(values[-rank:] - floor)
    return U, squares @ np.minimum(values, floor), squares @ inverses
