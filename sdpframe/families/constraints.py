"""Linear constraints on binary variables, and the rows that they give a relaxation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.data import Array, InputError, Rows, Sparse, Term
from sdpframe.linalg.rounding import gamma

# Rows are tried at these scales for whole numbers, which are then compared exactly.
SCALES = (1.0, 63e3, 1e6, 9009e6)
LARGEST_WHOLE = 2.0**50
# The longest inequalities are multiplied by each variable, which is tighter than their square and
# makes the solve dearer: at most so many of them, with so many entries in all.
MOST_MULTIPLIED, MOST_ENTRIES = 4, 2e6
# The square of a row with more entries than this is held as a factor.
LONGEST_WRITTEN = 12


@dataclass(frozen=True, eq=False)
class SignConstraints:
    """|Ks| ≤ radius, row by row, for s ∈ {−1, 1}ⁿ whose first entry stands for the constant 1.

    It holds for −s too. A radius of 0 is an equality, and a negative one is met by nothing. Where
    a row is `exact`, no signed sum of its entries is rounded; otherwise its radius allows for that.
    """

    K: Sparse
    radius: Array
    exact: Array

    @classmethod
    def of_ranges(cls, A: Sparse, lower: Array, upper: Array, low: int) -> Self:
        """From lower ≤ Ax ≤ upper for x in {low, 1}ⁿ. Rows that every x meets are left out."""
        A, lower, upper, exact = whole_rows(sp.csr_array(A), lower, upper)
        # x = centre + half·s. Twice the row is stated, so that whole numbers stay whole.
        centre, half, sizes = (1 + low) / 2, (1 - low) / 2, abs(A).sum(axis=1)
        if not np.isfinite(8 * sizes).all():
            raise InputError("The constraints' coefficients overflow when added up. Scale them.")
        middle, reach = centre * A.sum(axis=1), half * sizes
        rounding = np.where(exact, 0.0, gamma(2 * np.diff(A.indptr) + 16) * sizes)
        lower, upper = np.maximum(lower, middle - reach), np.minimum(upper, middle + reach)
        kept = np.flatnonzero((lower > middle - reach) | (upper < middle + reach))
        radius = upper - lower + 2 * rounding
        constants = np.where(radius < 0, 0.0, 2 * middle - lower - upper)
        K = sp.hstack([sp.csr_array(constants[:, None]), 2 * half * A], format="csr")
        return cls(K[kept], radius[kept], exact[kept])

    def __len__(self) -> int:
        return len(self.radius)

    def hold(self, s: Array) -> bool:
        return bool((np.abs(self.K @ s) <= self.radius).all())

    def contracted(self, P: Sparse) -> Self:
        """The constraints on t, where s = Pt and each row of P has one entry, 1 or −1."""
        K = sp.csr_array(self.K @ P)
        K.eliminate_zeros()
        kept = np.flatnonzero(abs(K).sum(axis=1) > self.radius)
        return type(self)(K[kept], self.radius[kept], self.exact[kept])

    def equality_rows(self, layout: Layout) -> Rows:
        """⟨KᵀK, X⟩ = 0 over the equalities, if there are any: one row, which names a face."""
        K = self.K[np.flatnonzero(self._is_equality)].toarray()
        if not len(K):
            return Rows.empty(layout)
        term = Term(0, np.ascontiguousarray(K.T), 1 / (K * K).sum(axis=1))
        return Rows(layout, sp.csr_array((1, layout.dimension)), ((0, term),))

    def inequality_rows(self, layout: Layout) -> tuple[Rows, Array, Array]:
        """(B, lower, upper), which ssᵀ meets for each feasible s, despite rounding."""
        n, lengths = self.K.shape[1], np.diff(self.K.indptr)
        if (self.radius < 0).any():
            corner = Rows.of_entries(layout, 1, np.zeros(1, int), np.zeros(1, int), np.ones(1))
            return corner, np.array([-np.inf]), np.zeros(1)
        rows = np.flatnonzero(~self._is_equality & (lengths > 0))
        rows = rows[np.argsort(-lengths[rows], kind="stable")]
        multiplied = np.cumsum(2.0 * n * lengths[rows]) <= MOST_ENTRIES
        multiplied &= (np.arange(len(rows)) < MOST_MULTIPLIED) & (lengths[rows] > 3)
        parts = [self._products(layout, k) for k in rows[multiplied]]
        rows, is_long = rows[~multiplied], lengths[rows[~multiplied]] > LONGEST_WRITTEN
        parts += [self._squares(layout, rows[is_long], rows[~is_long])]
        B = Rows.empty(layout)
        for part, _, _ in parts:
            B = B.stacked(part)
        lower, upper = (np.concatenate([part[side] for part in parts]) for side in (1, 2))
        return B, lower, upper

    @property
    def _is_equality(self) -> Array:
        return np.asarray(self.exact & (self.radius == 0) & (np.diff(self.K.indptr) > 0))

    def _products(self, layout: Layout, row: int) -> tuple[Rows, Array, Array]:
        """(radius·s₀ ∓ kᵀs)(s₀ ± sⱼ) ≥ 0 for each j, on each side that some s violates."""
        k, radius, n = self.K[[row]].toarray()[0], self.radius[row], self.K.shape[1]
        others, size = np.abs(k[1:]).sum(), np.abs(k).sum() + radius
        first, rest = np.eye(1, n), sp.eye_array(n - 1, n, k=1, format="csr")
        factors = sp.vstack([sp.csr_array(first.repeat(n - 1, 0)) + s * rest for s in (1, -1)])
        factors, rows = factors.tocoo(), Rows.empty(layout)
        for side in (1, -1):
            if side * k[0] + others > radius:
                slack = radius * first[0] - side * k
                used = np.flatnonzero(slack)
                i, j = np.repeat(factors.col, len(used)), np.tile(used, factors.nnz)
                values = np.outer(factors.data, slack[used]).ravel() * np.where(i == j, 1.0, 0.5)
                number, index = np.repeat(factors.row, len(used)), layout.index(0, i, j)
                rows = rows.stacked(Rows.of_entries(layout, 2 * n - 2, number, index, values))
        margin = 0.0 if self.exact[row] else gamma(2 * n + 8) * size
        return rows, np.full(len(rows), -margin), np.full(len(rows), np.inf)

    def _squares(self, layout: Layout, long: Array, short: Array) -> tuple[Rows, Array, Array]:
        """(kᵀs)² ≤ radius²."""
        K, rows = self.K[short], np.concatenate([short, long])
        number = np.repeat(np.arange(len(short)), np.diff(K.indptr))
        pairs = sp.csr_array((np.ones(K.nnz), (np.arange(K.nnz), number)), (K.nnz, len(short)))
        e, f = sp.triu(pairs @ pairs.T, format="coo").coords
        index = layout.index(0, K.indices[e], K.indices[f])
        written = Rows.of_entries(layout, len(rows), number[e], index, K.data[e] * K.data[f])
        factors = enumerate(self.K[long].toarray(), len(short))
        terms = tuple((place, Term(0, k[:, None], np.ones(1))) for place, k in factors)
        sizes, lengths = abs(self.K[rows]).sum(axis=1), np.diff(self.K.indptr)[rows]
        upper = self.radius[rows] ** 2 + gamma(2 * lengths + 8) * sizes**2
        return Rows(layout, written.matrix, terms), np.full(len(rows), -np.inf), upper


def whole_rows(A: Sparse, lower: Array, upper: Array) -> tuple[Sparse, Array, Array, Array]:
    """The rows in coprime whole numbers where some scale gives those, and which rows these are.

    So 0.1x + 0.2y = 0.3 means what it says. Any other row is scaled by a power of 2, to about 1.
    """
    A = A.astype(float)
    A.sum_duplicates()
    A.eliminate_zeros()
    m, row = A.shape[0], np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    largest, scales, exact = np.zeros(m), np.ones(m), np.zeros(m, dtype=bool)
    np.maximum.at(largest, row, np.abs(A.data))
    with np.errstate(over="ignore", invalid="ignore"):
        for scale in SCALES:
            values = scale * A.data
            is_off = np.abs(values - values.round()) > gamma(2 * (scale > 1)) * np.abs(values)
            fits = np.bincount(row, np.abs(values), m) < LARGEST_WHOLE
            fits &= ~exact & (np.bincount(row, is_off, m) == 0)
            scales[fits], exact = scale, exact | fits
        scales[~exact] = 2.0 ** -np.frexp(largest[~exact])[1].clip(-1000, 1000)
        values = scales[row] * A.data
        values = np.where(exact[row], values.round(), values)
        divisors = np.zeros(m, dtype=np.int64)
        np.gcd.at(divisors, row, np.where(exact[row], values, 1).astype(np.int64))
        divisors = divisors.clip(1)
        A.data = values / divisors[row]
        # A side that was computed as Ax may have missed a whole number by this much.
        doubt = np.minimum(gamma(np.diff(A.indptr) + 4) * abs(A).sum(axis=1), 1e-3)
        lower, upper = (scales * side / divisors for side in (lower, upper))
    lower = np.where(exact, np.ceil(lower - doubt), lower)
    return A, lower, np.where(exact, np.floor(upper + doubt), upper), exact
