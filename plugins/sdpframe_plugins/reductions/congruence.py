"""The maps M → UᵀMU and W → UWUᵀ between packed points, for a sparse basis U."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, check_time, kernel, require_memory
from sdpframe.cones import Layout
from sdpframe.data import Point, Rows
from sdpframe.linalg import blas, pack

from .indices import ends_of

# A sum below this share of its terms is a zero that rounding has missed.
CANCELLED = 1e-11
# The products in one call of a kernel, between two looks at the clock.
CHUNK = 1e8
# Whole points of one large block go through BLAS where at least this share of U is nonzero.
DENSE_SHARE, DENSE_ORDER = 0.03, 100


class Congruence:
    """U has a row for each index of `outer`, and a column for each index of `inner`."""

    def __init__(self, outer: Layout, inner: Layout, U: Sparse) -> None:
        self.outer, self.inner = outer, inner
        U.sort_indices()
        self._U = U.indptr.astype(np.int64), U.indices.astype(np.int64), U.data
        self._inner = *_reach(inner), inner.diagonal
        is_large = outer.is_psd.tolist() == [True] and outer.sizes[0] >= DENSE_ORDER
        is_dense = is_large and U.nnz >= DENSE_SHARE * U.shape[0] * U.shape[1]
        self._dense = U.toarray() if is_dense else None

    def products(self, ends: Array) -> Array:
        """At most how many new entries each of these entries adds to."""
        counts = np.diff(self._U[0])
        return np.asarray(counts[ends[:, 0]] * counts[ends[:, 1]])

    def rows(self, starts: Array, ends: Array, values: Array) -> Rows:
        """UᵀMU for each row M of entries. Those at one position add up."""
        dimension, count = self.inner.dimension, len(starts) - 1
        work = np.append(0, np.cumsum(self.products(ends)))[starts]
        room = int(np.minimum(np.diff(work), dimension).sum())
        require_memory(32.0 * room, "Restating the constraints")
        out = np.zeros(count + 1, np.int64), np.empty(room, np.int64), np.empty(room)
        cuts = np.append(np.flatnonzero(np.diff(work[:-1] // CHUNK, prepend=-1)), count)
        sums = np.zeros((dimension, 2))
        for first, last in pairwise(cuts):
            check_time()
            _restate(first, last, (starts, ends, values), self._U, self._inner, sums, out)
        used = out[0][-1]
        stored = out[2][:used].copy(), out[1][:used].copy(), out[0]
        matrix = sp.csr_array(stored, (count, dimension))
        matrix.sort_indices()
        return Rows(self.inner, matrix)

    def inward(self, point: Point) -> Point:
        """UᵀMU."""
        point = point.written_out()
        if point.index is None and (U := self._dense) is not None:
            M, at = point.blocks()[0], self.inner.indices_of(np.arange(self.inner.dimension))
            sums = blas.matmul(U.T, blas.matmul(M, U))[at]
            sizes = blas.matmul(abs(U).T, blas.matmul(abs(M), abs(U)))[at]
            index = np.flatnonzero(abs(sums) > CANCELLED * sizes)
            return Point(self.inner, sums[index], index)
        starts, ends = np.array([0, len(point.values)]), ends_of(self.outer, point.index)
        return self.rows(starts, ends, np.ascontiguousarray(point.values)).row(0)

    def outward(self, point: Point) -> Array:
        """UWUᵀ, packed."""
        if (U := self._dense) is not None:
            i, j = self.inner.indices_of(np.arange(self.inner.dimension))
            W = np.zeros((U.shape[1],) * 2)
            W[i, j] = W[j, i] = point.packed()
            return pack(blas.matmul(blas.matmul(U, W), U.T))
        reach = _reach(self.outer)[1]
        return _expand(point.packed(), self._U, self._inner, reach, self.outer.dimension)


def _reach(layout: Layout) -> tuple[Array, Array]:
    """For each index, the first that shares an entry with it, and the one after the last."""
    block, index = layout.block_of_index, np.arange(layout.index_offsets[-1])
    in_matrix, offsets = layout.is_psd[block], layout.index_offsets
    first = np.where(in_matrix, offsets[block], index)
    return first, np.where(in_matrix, offsets[block + 1], index + 1)


Triple = tuple[Array, Array, Array]


@kernel
def _restate(
    first: int, last: int, rows: Triple, U: Triple, inner: Triple, sums: Array, out: Triple
) -> None:
    (starts, ends, values), (spans, columns, weights), (low, high, diagonal) = rows, U, inner
    new_starts, index, data = out
    for row in range(first, last):
        used = new_starts[row]
        for k in range(starts[row], starts[row + 1]):
            i, j, value = ends[k, 0], ends[k, 1], values[k]
            partner = spans[j]
            for a in range(spans[i], spans[i + 1]):
                p = columns[a]
                while partner < spans[j + 1] and columns[partner] < (p if i == j else low[p]):
                    partner += 1
                for b in range(partner, spans[j + 1]):
                    q = columns[b]
                    if q >= high[p]:
                        break
                    term = value * weights[a] * weights[b] * (2 if p == q and i != j else 1)
                    at = diagonal[min(p, q)] + abs(p - q)
                    if term and not sums[at, 1]:
                        index[used] = at
                        used += 1
                    sums[at, 0] += term
                    sums[at, 1] += abs(term)
        kept = new_starts[row]
        for k in range(new_starts[row], used):
            at = index[k]
            if abs(sums[at, 0]) > CANCELLED * sums[at, 1]:
                index[kept], data[kept] = at, sums[at, 0]
                kept += 1
            sums[at, 0] = sums[at, 1] = 0
        new_starts[row + 1] = kept


@kernel
def _expand(W: Array, U: Triple, inner: Triple, reach: Array, dimension: int) -> Array:
    (spans, columns, weights), (low, high, diagonal) = U, inner
    out, image, k = np.zeros(dimension), np.zeros(len(low)), 0
    for i in range(len(reach)):
        if spans[i] < spans[i + 1]:
            for a in range(spans[i], spans[i + 1]):
                p = columns[a]
                for q in range(low[p], high[p]):
                    image[q] += weights[a] * W[diagonal[min(p, q)] + abs(p - q)]
            for j in range(i, reach[i]):
                total = 0.0
                for b in range(spans[j], spans[j + 1]):
                    total += weights[b] * image[columns[b]]
                out[k + j - i] = total
            for a in range(spans[i], spans[i + 1]):
                for q in range(low[columns[a]], high[columns[a]]):
                    image[q] = 0
        k += reach[i] - i
    return out
