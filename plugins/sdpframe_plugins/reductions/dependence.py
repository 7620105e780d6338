"""Finds the equalities that follow from the others."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, kernel
from sdpframe.data import Rows
from sdpframe.linalg import blas

# An entry below this share of its row is too small to prove the row independent.
OWNING_ENTRY = 1e-7
# A pivot of the Gram matrix below this makes its row a suspect; more suspects only cost a check.
SUSPECT_PIVOT = 1e-10
# A suspect is dropped if it lies this close to the span of the rest: rounding, with a margin.
DEPENDENT_DISTANCE = 1e-12
# A share of the data that is taken for rounding.
NOISE = 1e-15
# Up to this many rows are factored with pivoting, which is surer and, beyond it, dearer.
DENSE_ROWS = 1500
# The multiplications that a product or factorisation may take; dearer rows stay unexamined.
DENSE_BUDGET, SPARSE_BUDGET = 2e10, 3e8
# A column is long from this length on, if its products are this many times the entries of all.
LONG_COLUMN, FILL = 300, 20
# Low-rank rows are examined if writing them out takes no more entries than this.
EXPANSION_BUDGET = 5e5
# Among so many entries, long rows are first looked at in this many columns for each row.
MANY_ENTRIES, SAMPLED = 1e5, 2

# Refinement ends once it changes the coefficients by less than this share.
SETTLED = 1e-10

Solve = Callable[[Array], Array]


class Dependence:
    """Which of `rows`, each of norm 1 or 0, are `kept`, and how the others follow from them."""

    def __init__(self, rows: Rows) -> None:
        opaque = [row for row, _ in rows.terms]
        if sum(rows.layout.sizes[t.block] ** 2 / 2 for _, t in rows.terms) <= EXPANSION_BUDGET:
            rows, opaque = rows.expanded(), []
        core = np.setdiff1d(_unpeeled(rows.matrix), opaque) if opaque else _unpeeled(rows.matrix)
        self.empty = self._basis = self._implied = core[:0]
        if len(core):
            if _is_independent_in_part(rows.matrix, core) or _is_independent_thinly(
                rows.matrix, core
            ):
                core = core[:0]
            filled = abs(rows.matrix[core]).sum(axis=1) > 0
            self.empty = core[~filled]
            if filled.any():
                self._examine(rows.matrix, core[filled])
        self.dropped = np.concatenate([self.empty, self._implied])

    def _examine(self, matrix: Sparse, core: Array) -> None:
        A, norms = _balanced(matrix[core])
        basis, suspects, self._solve = _split(A)
        if not len(suspects):
            return
        self._A, doubted = A[basis], A[suspects]
        self._At = self._A.T  # SciPy would build it anew for each product
        probes = np.random.default_rng(0).standard_normal((3, A.shape[1]))
        outside = [doubted @ (g - self._At @ self._coefficients(g)) for g in probes]
        implied = suspects[np.abs(outside).max(axis=0) <= DEPENDENT_DISTANCE]
        self._basis, self._implied, self._D = core[basis], core[implied], A[implied]
        self._basis_norms, self._implied_norms = norms[basis], norms[implied]

    def _coefficients(self, g: Array) -> Array:
        """The combination of the basis that is nearest to g."""
        y = np.zeros(len(self._A.indptr) - 1)
        for _ in range(4):
            y += (change := self._solve(self._A @ (g - self._At @ y)))
            if np.abs(change).max(initial=0) <= SETTLED * np.abs(y).max(initial=0):
                break
        return y

    def folded(self, y: Array) -> Array:
        """Multipliers with the same 𝒜ᵀy that are 0 on the dropped rows."""
        folded = y.copy()
        if y[self._implied].any():
            image = self._D.T @ (y[self._implied] * self._implied_norms)
            folded[self._basis] += self._coefficients(image) / self._basis_norms
        folded[self.dropped] = 0
        return folded

    def conflict(self, b: Array) -> Array | None:
        """A y with 𝒜ᵀy = 0 and bᵀy > 0, if the right-hand side of an implied row disagrees."""
        if not len(self._implied):
            return None
        x = np.zeros(self._A.shape[1])
        for _ in range(4):
            x += self._At @ self._solve(b[self._basis] / self._basis_norms - self._A @ x)
        mismatch = b[self._implied] - self._implied_norms * (self._D @ x)
        worst = np.abs(mismatch).argmax()
        if abs(mismatch[worst]) <= 100 * NOISE * np.abs(b).max():
            return None
        y = np.zeros(len(b))
        y[self._implied[worst]] = np.sign(mismatch[worst])
        return y - self.folded(y)


def sharpened(rows: Rows, y: Array) -> Array:
    """A y with 𝒜ᵀy ≈ 0, corrected so that its tiny entries cancel as exactly as its large ones."""
    from scipy.sparse.linalg import lsmr

    y = y.copy()
    for _ in range(3):
        used = np.flatnonzero(y)
        unit, norms = _balanced(rows.take(used).scaled(y[used]).expanded().matrix, 0.0)
        terms = sp.diags_array(norms) @ unit
        free = np.arange(len(used)) != np.abs(y[used]).argmax()
        left = terms.sum(axis=0)
        if not free.any() or np.abs(left).max() <= 10 * NOISE:
            break
        factors = 1 - lsmr(terms[free].T, left, atol=NOISE, btol=NOISE, maxiter=200)[0]
        y[used[free]] *= np.where(np.abs(factors) > 1e-6, factors, 0.0)
    return y


def _is_independent_in_part(matrix: Sparse, core: Array) -> bool:
    """Whether long rows are independent in a few of their columns already."""
    count = SAMPLED * len(core)
    if len(core) > DENSE_ROWS or matrix.nnz < max(MANY_ENTRIES, 2 * count * matrix.shape[0]):
        return False
    columns = np.unique(np.random.default_rng(0).choice(matrix.indices, count))
    part = matrix[:, columns][core]
    is_filled = abs(part).max(axis=1).toarray() > OWNING_ENTRY
    return bool(is_filled.all()) and not len(_split(_balanced(part)[0])[1])


def _is_independent_thinly(matrix: Sparse, core: Array) -> bool:
    """Whether many rows are independent without the few columns that would fill their products."""
    if len(core) < LONG_COLUMN:
        return False
    rows = matrix[core]
    _, column, counts = np.unique(rows.indices, return_inverse=True, return_counts=True)
    is_long = (counts >= LONG_COLUMN) & (counts**2.0 > FILL * rows.nnz)
    rows.data[is_long[column]] = 0
    rows.eliminate_zeros()
    if not is_long.any() or not (abs(rows).max(axis=1).toarray() > OWNING_ENTRY).all():
        return False
    return len(_split(_balanced(rows)[0])[0]) == len(core)


def _unpeeled(matrix: Sparse) -> Array:
    """The rows that are left when those that own a column, and so are independent, are removed."""
    columns, width = matrix.indices, matrix.shape[1]
    if width > 16 * len(columns):
        used, columns = np.unique(columns, return_inverse=True)
        width = len(used)
    index = np.int32 if max(width, len(columns)) < 2**31 else np.int64
    starts, columns = (part.astype(index, copy=False) for part in (matrix.indptr, columns))
    return np.flatnonzero(_peel(starts, columns, matrix.data, width))


@kernel
def _peel(starts: Array, columns: Array, data: Array, width: int) -> Array:
    count = len(starts) - 1
    # Most systems fall apart at once, for which a byte for each column is enough.
    shared, left = np.zeros(width, np.uint8), np.ones(count, np.bool_)
    for column in columns:
        shared[column] = min(shared[column] + 1, 2)
    remaining = count
    for row in range(count):
        for k in range(starts[row], starts[row + 1]):
            if shared[columns[k]] == 1 and abs(data[k]) > OWNING_ENTRY:
                left[row] = False
                remaining -= 1
                break
    if remaining == 0:
        return left
    # The XOR of a column's rows names the last of them.
    users, last = np.zeros(width, np.int32), np.zeros(width, np.int32)
    stack, waiting, top = np.empty(remaining, np.int32), np.zeros(count, np.bool_), 0
    for row in range(count):
        if left[row]:
            stack[top], waiting[row] = row, True
            top += 1
            for k in range(starts[row], starts[row + 1]):
                users[columns[k]] += 1
                last[columns[k]] ^= row
    while top:
        top -= 1
        row = stack[top]
        waiting[row] = False
        for k in range(starts[row], starts[row + 1]):
            if users[columns[k]] == 1 and abs(data[k]) > OWNING_ENTRY:
                left[row] = False
                break
        if not left[row]:
            for k in range(starts[row], starts[row + 1]):
                column = columns[k]
                users[column] -= 1
                last[column] ^= row
                if users[column] == 1 and not waiting[last[column]]:
                    stack[top], waiting[last[column]] = last[column], True
                    top += 1
    return left


def _balanced(matrix: Sparse, noise: float = NOISE) -> tuple[Sparse, Array]:
    """The used columns, of like size so that units do not matter; then rows over their norms."""
    used, columns = np.unique(matrix.indices, return_inverse=True)
    largest = np.zeros(len(used))
    np.maximum.at(largest, columns, np.abs(matrix.data))
    data = matrix.data / np.where(largest > noise, largest, 1.0)[columns]
    norms = np.sqrt(np.add.reduceat(data**2, matrix.indptr[:-1]))
    data /= np.repeat(norms, np.diff(matrix.indptr))
    return sp.csr_array((data, columns, matrix.indptr), (len(norms), len(used))), norms


def _split(A: Sparse) -> tuple[Array, Array, Solve]:
    """Independent rows, rows that may depend on them, and a solver for the first's Gram matrix."""
    count, width = A.shape
    sparse_cost = np.sum(np.bincount(A.indices).astype(float) ** 2)
    dense_cost = float(count) ** 2 * width
    if count > 2 * width and float(count) * width**2 <= SPARSE_BUDGET:
        return _split_tall(A)
    if count > DENSE_ROWS and sparse_cost <= min(SPARSE_BUDGET / 10, 10 * FILL * A.nnz):
        basis, suspects, solve = _split_sparse(A @ A.T)
        if len(basis) + len(suspects) == count or count**3 > DENSE_BUDGET:
            return basis, suspects, solve
    if count**3 <= DENSE_BUDGET:
        if dense_cost <= min(DENSE_BUDGET, 50 * sparse_cost):
            dense = A.toarray()
            return _split_dense(blas.outer(dense, np.zeros((count, count))))
        if sparse_cost <= SPARSE_BUDGET:
            return _split_dense((A @ A.T).toarray())
    return np.arange(0), np.arange(0), np.copy


def _split_dense(gram: Array) -> tuple[Array, Array, Solve]:
    factor, order, rank, _ = scipy.linalg.lapack.dpstrf(gram, tol=SUSPECT_PIVOT)
    return _pivoted(factor, order - 1, rank)


def _split_tall(A: Sparse) -> tuple[Array, Array, Solve]:
    factor, order = scipy.linalg.qr(A.toarray().T, mode="r", pivoting=True)
    return _pivoted(factor, order, int(np.sum(np.diag(factor) ** 2 > SUSPECT_PIVOT)))


def _pivoted(factor: Array, order: Array, rank: int) -> tuple[Array, Array, Solve]:
    upper = np.asfortranarray(factor[:rank, :rank]), False
    return (
        order[:rank],
        order[rank:],
        lambda r: scipy.linalg.cho_solve(upper, r, check_finite=False),
    )


def _split_sparse(gram: Sparse) -> tuple[Array, Array, Solve]:
    import qdldl

    def factored(rows: Array) -> "qdldl.Solver":
        shifted = gram[rows][:, rows] + 10 * NOISE * sp.eye_array(len(rows))
        return qdldl.Solver(sp.csc_matrix(shifted))

    rows = _cheap_to_factor(gram)
    if not len(rows):
        return rows, rows, np.copy
    # The shift lifts a zero pivot in proportion to the number of rows that it combines.
    _, pivots, order = factored(rows).factors()
    small = pivots <= SUSPECT_PIVOT + 100 * NOISE * len(rows)
    basis, suspects = rows[order[~small]], rows[order[small]]
    return basis, suspects, factored(basis).solve if len(suspects) else np.copy


def _cheap_to_factor(gram: Sparse) -> Array:
    """The rows of the connected parts whose envelope, a bound on the fill, is within the budget."""
    from scipy.sparse import csgraph

    order = csgraph.reverse_cuthill_mckee(gram, symmetric_mode=True)
    place = np.argsort(order)
    first = np.minimum.reduceat(place[gram.indices], gram.indptr[:-1])
    heights = np.cumsum(np.bincount(first, minlength=len(order))) - np.arange(len(order))
    _, part = csgraph.connected_components(gram, directed=False)
    costs = np.bincount(part[order], heights.astype(float) ** 2)
    by_cost = np.argsort(costs)
    return np.flatnonzero(np.isin(part, by_cost[np.cumsum(costs[by_cost]) <= SPARSE_BUDGET]))
