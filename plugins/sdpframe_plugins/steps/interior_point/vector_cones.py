"""The cones of vectors. Their share in the Newton matrix is Σ sign·aaᵀ over some columns a."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, kernel
from sdpframe.cones import NonnegativeBarrier, VectorBarrier
from sdpframe.linalg import Elimination, blas

from .pattern import thick_part
from .slots import Slots
from .standard import StandardForm


class Gram:
    """Σ sign·aaᵀ over the chosen rows a of a CSR array, whose values change."""

    def __init__(self, columns: Sparse, signs: Array, is_chosen: Array, e: Elimination) -> None:
        stored = np.arange(columns.nnz), columns.indices, columns.indptr
        numbered = sp.csr_array(stored, columns.shape)
        own, signs = numbered[is_chosen], signs[is_chosen]
        (is_thick, rows), lengths = thick_part(own), np.diff(own.indptr)
        column, place = np.repeat(np.arange(len(signs)), lengths), np.full(own.shape[1], -1)
        place[rows] = np.arange(len(rows))
        is_dense = is_thick[column] & (place[own.indices] >= 0)
        self._dense = np.zeros((np.count_nonzero(is_thick), len(rows)))
        targets = (np.cumsum(is_thick) - 1)[column] * len(rows) + place[own.indices]
        self._dense_parts = targets[is_dense], own.data[is_dense], signs[is_thick, None]
        self._square = Square(e, rows) if len(rows) else None
        # In each column, the entries that BLAS leaves out come first, in the order of e.
        thin = np.bincount(column[~is_dense], minlength=len(signs))
        order = np.flatnonzero(thin[column])
        keys = (2 * column + is_dense) * len(e.order) + e.place[own.indices]
        order = order[np.argsort(keys[order], kind="stable")]
        starts = np.append(0, np.cumsum(lengths * (thin > 0)))
        self._sources = own.data[order]
        nodes, latest = own.indices[order], np.zeros(len(signs), np.int64)
        np.maximum.at(latest, column[~is_dense], e.place[own.indices[~is_dense]])
        leads = e.place[nodes] <= latest[column[order]]
        self._sparse = Slots.of(e, starts, nodes, leads), starts, thin, signs

    def add(self, values: Array, M: Array) -> None:
        if self._square:
            targets, sources, signs = self._dense_parts
            self._dense.ravel()[targets] = values[sources]
            self._square.add(blas.matmul(self._dense.T, signs * self._dense), M)
        if len(self._sources):
            _add_outer_products(*self._sparse, values[self._sources], M)


class Square:
    """Some nodes whose share is a dense symmetric matrix."""

    def __init__(self, e: Elimination, nodes: Array) -> None:
        self._slots = Slots.of(e, np.array([0, len(nodes)]), nodes)

    def add(self, share: Array, M: Array) -> None:
        _add_square(self._slots, np.ascontiguousarray(share), M)


@kernel
def _add_outer_products(
    slots: Slots, starts: Array, thin: Array, signs: Array, values: Array, M: Array
) -> None:
    place, column, table, depth = slots
    for k in range(len(thin)):
        first, end = np.uint64(starts[k]), np.uint64(starts[k + 1])
        for a in range(first, first + np.uint64(thin[k])):
            weight, base, down = signs[k] * values[a], np.uint64(column[a]), np.uint64(table[a])
            for b in range(a, end):
                if place[a] <= place[b]:
                    M[base + depth[down + b]] += weight * values[b]
                else:
                    M[column[b] + depth[table[b] + np.int64(a)]] += weight * values[b]


@kernel
def _add_square(slots: Slots, share: Array, M: Array) -> None:
    place, column, table, depth = slots
    for a in range(len(place)):
        target, down, source = M[column[a] :], depth[table[a] :], share[a]
        for b in range(len(place)):
            if place[a] <= place[b]:
                target[down[b]] += source[b]


class Orthant(NonnegativeBarrier):
    """The nonnegative variables. The rows that tie two of them are eliminated from A·H·Aᵀ."""

    def __init__(self, form: StandardForm) -> None:
        columns, self._ranged, self._rows = form.columns(form.nonnegative), form.ranged, form.rows
        super().__init__(columns.shape[1])
        self.columns = sp.csr_array(columns.T)
        self._ranged_columns: Sparse = self.columns[self._ranged] if len(self._ranged) else None
        self.signs, self.may_be_long = np.ones(columns.shape[1]), np.ones(columns.shape[1], bool)
        self._partners = slice(columns.shape[1] - len(self._ranged), None)
        self._lengths = np.diff(self.columns.indptr)

    def values(self) -> Array:
        """The entries of `columns` at this point."""
        d = self.ratio.copy()
        self._total = d[self._ranged] + d[self._partners]
        self._share = d[self._ranged] / self._total
        d[self._ranged] = self._share * d[self._partners]
        return np.asarray(self.columns.data * np.repeat(np.sqrt(d), self._lengths))

    def eliminate(self, rhs: Array) -> Array:
        """The right-hand side for the rows that remain."""
        own, ties = rhs[: self._rows], rhs[self._rows :]
        return np.asarray(own - (self._share * ties) @ self._ranged_columns)

    def recover(self, rhs: Array, u: Array) -> Array:
        """The solution for all rows, from that for the rows that remain."""
        ties = rhs[self._rows :] / self._total - self._share * (self._ranged_columns @ u)
        return np.append(u, ties)


class VectorColumns:
    """For H = Diag(d) + U·Diag(s)·Uᵀ, the columns of A·Diag(√d) and then those of A·U."""

    def __init__(self, barrier: VectorBarrier, A: Sparse) -> None:
        barrier.move_to(barrier.identity(), barrier.identity())
        self._barrier, (d, U, signs) = barrier, barrier.hessian()
        own, m = sp.csr_array(A.T), max(A.shape[0], 1)
        spread = sp.coo_array(own[np.repeat(np.arange(U.shape[0]), np.diff(U.indptr))])
        keys = U.indices[spread.row].astype(np.int64) * m + spread.col
        keys, entry = np.unique(keys, return_inverse=True)
        self._mix = sp.csr_array((spread.data, (entry, spread.row)), (len(keys), U.nnz))
        starts = np.searchsorted(keys, np.arange(len(signs) + 1) * m)
        axes = sp.csr_array((np.ones(len(keys)), keys % m, starts), (len(signs), A.shape[0]))
        own = own if d.any() else own[:0]
        self._own, self._lengths = own.data, np.diff(own.indptr)
        self.columns = sp.vstack([own, axes], "csr")
        self.signs = np.append(np.ones(own.shape[0]), signs)
        # Without one of its own columns, the rest of a cone's share may be indefinite.
        self.may_be_long = (np.arange(len(self.signs)) >= own.shape[0]) | (signs > 0).all()

    def values(self) -> Array:
        d, U, _ = self._barrier.hessian()
        roots = np.repeat(np.sqrt(d[: len(self._lengths)]), self._lengths)
        return np.append(self._own * roots, self._mix @ U.data)
