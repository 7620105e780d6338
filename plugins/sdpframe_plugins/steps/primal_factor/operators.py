"""𝒜 and C − 𝒜ᵀy for a factored X, on the entries that the data touch."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, kernel
from sdpframe.linalg import Symmetric, Term, unpack

from .structure import Structure

# C is held densely above this share of nonzeros, where BLAS beats a sparse product.
DENSE_SHARE = 0.2


@kernel
def _add_samples(row: Array, i: Array, j: Array, a: Array, U: Array, V: Array, out: Array) -> None:
    """out[k] += ⟨Aₖ, UVᵀ⟩ over the listed entries, each of which stands for its mirror too."""
    for e in range(len(row)):
        p, q, total = i[e], j[e], 0.0
        for c in range(U.shape[1]):
            total += U[p, c] * V[q, c] + U[q, c] * V[p, c]
        out[row[e]] += a[e] * (total if p != q else total / 2)


class Operators:
    """The slack M = C − 𝒜ᵀy keeps one sparse pattern, which includes the diagonal."""

    def __init__(self, model: Model, structure: Structure) -> None:
        self._entries, self._count, n = structure.entries, len(structure.lower), structure.order
        C = model.C.part(structure.block)
        self._cost_terms = C.terms
        self._row_terms = [(row, replace(term, block=0)) for row, term in model.A.terms]
        if equality := structure.equality:
            self._row_terms = [(equality.row, Term(0, equality.Q, equality.weights))]
        self.dense: Array | None = None  # C without its diagonal
        if np.count_nonzero(C.values) > DENSE_SHARE * C.layout.dimension:
            self.dense = unpack(replace(C, terms=()).packed(), n)
            c_i = c_j = np.arange(n)
            cost = self.dense.diagonal().copy()
            np.fill_diagonal(self.dense, 0)
        else:
            stored, cost = C.nonzeros()
            _, c_i, c_j = C.layout.locate(stored)
        self.cost_entries = c_i, c_j, cost

        row, a_i, a_j, a = self._entries
        i, j = (np.concatenate([*ends, np.arange(n)]) for ends in ((c_i, a_i), (c_j, a_j)))
        keys, slot = np.unique(np.append(i * n + j, j * n + i), return_inverse=True)
        # Every entry goes to its place and to its mirror's, so the diagonal counts half.
        self._slots, halves = slot.reshape(2, -1), np.where(i == j, 0.5, 1.0)
        self._values = np.concatenate([cost, a, np.zeros(n)]) * halves
        self._owner = np.concatenate([np.full(len(cost), -1), row, np.full(n, -1)])
        index = np.int32 if len(keys) < 2**31 else np.int64
        starts = np.searchsorted(keys, n * np.arange(n + 1))
        self._pattern = (keys % n).astype(index), starts.astype(index)
        self.diagonal = self._slots[0, -n:]  # its places in the pattern

    def image(self, U: Array, V: Array) -> Array:
        """𝒜(UVᵀ), without the slack variables."""
        image = np.zeros(self._count)
        _add_samples(*self._entries, U, V, image)
        for row, term in self._row_terms:
            image[row] += term.weights @ ((term.factor.T @ U) * (term.factor.T @ V)).sum(axis=1)
        return image

    def slack(self, y: Array, cost: float = 1.0) -> Symmetric:
        """cost·C − 𝒜ᵀy, where cost is 1 or 0."""
        values, size = self._values * np.append(-y, cost)[self._owner], len(self._pattern[0])
        data = np.bincount(self._slots[0], values, size) + np.bincount(self._slots[1], values, size)
        sparse = sp.csr_array((data, *self._pattern), (len(self.diagonal),) * 2)
        terms: tuple[Term, ...] = tuple(term.scaled(-y[row]) for row, term in self._row_terms)
        if not cost:
            return Symmetric(sparse, None, terms)
        return Symmetric(sparse, self.dense, self._cost_terms + terms)
