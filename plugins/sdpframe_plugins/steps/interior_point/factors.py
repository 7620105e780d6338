"""Constraint matrices of low rank, held by their factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, Sparse, check_time, costs
from sdpframe.cones import SMALL_ORDER, Layout
from sdpframe.data import Rows
from sdpframe.linalg import Term, blas, unpack, workers

# A dense matrix is probed for a rank below this: more would seldom pay for the probing.
PROBES = 6
# The share of a block's entries from which a matrix is probed.
DENSE_SHARE = 0.25
# Factors replace a matrix only if they give it back to rounding.
ROUNDING = 1e-14
# A small block is probed only for rank 1, from this order on, and if its dense rows have over so
# many entries: below that, the calls cost more than the entries do.
LEAST_ORDER, MANY = 8, 20_000
# Entries that are probed at once, and the rows in a row without a low rank that end the search.
CHUNK, MOST_MISSES = 50_000, 16
# A product of fewer seconds goes to NumPy, whose call is the cheapest.
BRIEF = 1e-5


@dataclass(frozen=True, eq=False)
class Factors:
    """Row i is Σₖ weights[i, k]·fₖfₖᵀ in the block at `span`; the fₖ are columns of `vectors`."""

    span: slice
    vectors: Array
    weights: Sparse

    @classmethod
    def of(cls, span: slice, count: int, terms: list[tuple[int, Term]]) -> "Factors":
        terms = sorted(terms, key=lambda pair: pair[0])
        values = np.concatenate([term.weights for _, term in terms])
        rows = np.repeat([row for row, _ in terms], [len(term.weights) for _, term in terms])
        weights = sp.csr_array((values, (rows, np.arange(len(rows)))), (count, len(rows)))
        return cls(span, np.hstack([term.factor for _, term in terms]), weights)

    @property
    def owners(self) -> Array:
        """The rows that have factors here."""
        return np.flatnonzero(np.diff(self.weights.indptr))

    def times(self, x: Array) -> Array:
        """The block of x, times the vectors."""
        return product(x[self.span].reshape(len(self.vectors), -1), self.vectors)

    def apply(self, x: Array) -> Array:
        return np.asarray(self.weights @ np.einsum("ik,ik->k", self.vectors, self.times(x)))

    def written_out(self) -> Array:
        """The rows, each with the block's whole square."""
        F = self.vectors
        return np.asarray(self.weights @ (F[:, None] * F).reshape(-1, F.shape[1]).T)

    def add_adjoint(self, y: Array, out: Array) -> None:
        F = self.vectors
        product(F * (self._transposed @ y), F.T, out[self.span].reshape(len(F), -1), beta=1.0)

    @cached_property
    def _transposed(self) -> Sparse:
        return self.weights.T


def factored(model: Model) -> Rows:
    """The model's rows, with terms in just those places where they save work."""
    return model.keep("factored rows", partial(_factored, model.A))


def _factored(rows: Rows) -> Rows:
    layout, widths = rows.layout, np.diff(rows.layout.offsets)
    is_large = layout.is_psd & (layout.sizes > SMALL_ORDER)
    terms = [(row, term) for row, term in rows.terms if is_large[term.block]]
    small = tuple((row, term) for row, term in rows.terms if not is_large[term.block])
    matrix = Rows(layout, rows.matrix, small).expanded().matrix
    is_open = is_large | (layout.is_psd & (layout.sizes >= LEAST_ORDER) & (matrix.nnz > MANY))
    lengths, given = np.diff(matrix.indptr), matrix
    is_open &= DENSE_SHARE * widths < lengths.max(initial=0)
    blocks = np.flatnonzero(is_open & (is_large | (widths * len(lengths) > MANY)))
    for block, long in _long_rows(given, layout, blocks):
        if len(long) * widths[block] <= (0 if is_large[block] else MANY):
            continue
        if found := list(_low_rank_terms(given, long, block, layout)):
            span, is_taken = (
                layout.span(block),
                np.isin(np.arange(len(lengths)), [row for row, _ in found]),
            )
            is_inside = (given.indices >= span.start) & (given.indices < span.stop)
            matrix = given.copy() if matrix is given else matrix
            matrix.data[is_inside & np.repeat(is_taken, lengths)] = 0
            terms += found
    if matrix is not given:
        matrix.eliminate_zeros()
    return Rows(layout, matrix, tuple(terms))


def _long_rows(matrix: Sparse, layout: Layout, blocks: Array) -> Iterator[tuple[int, Array]]:
    """Each of these blocks, with the rows that fill a large share of it."""
    if not len(blocks):
        return
    owners = np.searchsorted(layout.offsets, matrix.indices, side="right") - 1
    listed = np.ones(len(owners), np.int32), owners, matrix.indptr
    counts = sp.csr_array(listed, (matrix.shape[0], len(layout.sizes))).tocsc()
    counts.sum_duplicates()
    for block in blocks.tolist():
        own, span = slice(*counts.indptr[block : block + 2]), layout.span(block)
        yield block, counts.indices[own][counts.data[own] > DENSE_SHARE * (span.stop - span.start)]


def _low_rank_terms(
    matrix: Sparse, rows: Array, block: int, layout: Layout
) -> Iterator[tuple[int, Term]]:
    """Each of these rows that has a low rank in the block. The search ends where none has."""
    span, n = layout.span(block), int(layout.sizes[block])
    probe = np.random.default_rng(0).normal(size=(n, PROBES if n > SMALL_ORDER else 2))
    index = unpack(np.arange(span.stop - span.start, dtype=float), n).astype(np.int64)
    step, misses = max(CHUNK // n**2, 1), 0
    for chunk in np.split(rows, range(step, len(rows), step)):
        check_time()
        M = matrix[chunk][:, span].toarray()[:, index]
        bases, sizes, _ = np.linalg.svd(M @ probe, full_matrices=False)
        ranks = (sizes > 100 * ROUNDING * sizes[:, :1]).sum(axis=1)
        misses += len(chunk)
        for rank in np.unique(ranks[ranks < probe.shape[1]]).tolist():
            own = np.flatnonzero(ranks == rank)
            U, whole = bases[own, :, :rank], M if len(own) == len(M) else M[own]
            weights, vectors = np.linalg.eigh(U.mT @ whole @ U)
            F = U @ vectors
            error = (F * weights[:, None]) @ F.mT - whole
            is_exact = np.einsum("kij,kij->k", error, error) <= ROUNDING**2 * (weights**2).sum(1)
            for k in np.flatnonzero(is_exact).tolist():
                misses = 0
                yield int(chunk[own[k]]), Term(block, F[k], weights[k])
        if misses >= MOST_MISSES:
            return


def product(A: Array, B: Array, out: Array | None = None, beta: float = 0.0) -> Array:
    """`blas.matmul`, with the rows shared among the workers."""
    target = np.empty((len(A), B.shape[1])) if out is None else out
    threads, seconds = workers.count(), costs.Blocks.large_cube * A.size * B.shape[1]
    if seconds < BRIEF and not beta:
        return np.asarray(np.matmul(A, B, out=target))
    step = -(-len(A) // threads) if seconds > workers.WORTH_SHARING else len(A)
    parts = [slice(start, start + step) for start in range(0, len(A), step)]
    workers.run([partial(blas.matmul, A[rows], B, target[rows], 1.0, beta) for rows in parts])
    return target
