"""Symmetric matrices that are held as sparse plus low-rank."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from sdpframe.linalg import blas
from sdpframe.support import Array, Sparse, require_memory

# Above this order a sparse matrix is never made dense, even where that would be quicker.
DENSE_ORDER = 3000
# In the time of one entry of a sparse product: a Python step, and a flop of a dense Cholesky.
STEP_COST, FLOP_COST = 15_000, 0.04
# Entries of a low-rank term are sampled one by one below this share, and by BLAS above it.
SAMPLING_SHARE = 0.05
# Numbers in the temporaries of one round of sampling: small enough to stay in the cache.
SAMPLING_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Term:
    """factor · Diag(weights) · factorᵀ, in one PSD block."""

    block: int
    factor: Array
    weights: Array

    def scaled(self, scale: float) -> "Term":
        return replace(self, weights=scale * self.weights)

    def dense(self) -> Array:
        return blas.matmul(self.factor * self.weights, self.factor.T)

    def at(self, i: Array, j: Array) -> Array:
        n, rank = self.factor.shape
        if len(i) > SAMPLING_SHARE * n * n:
            return np.asarray(self.dense()[i, j])
        rows, values = np.ascontiguousarray(self.factor), np.empty(len(i))
        chunk = SAMPLING_CHUNK // max(rank, 1) + 1
        for start in range(0, len(i), chunk):
            part = slice(start, start + chunk)
            values[part] = (rows.take(i[part], axis=0) * rows.take(j[part], axis=0)) @ self.weights
        return values

    def dot(self, other: "Term") -> float:
        if self.block != other.block:
            return 0.0
        overlap = blas.matmul(self.factor.T, other.factor)
        return float(self.weights @ overlap**2 @ other.weights)


@dataclass(frozen=True, eq=False)
class Symmetric:
    """The sum of `sparse`, `dense` and `terms`, with both triangles stored."""

    sparse: Sparse
    dense: Array | None = None
    terms: tuple[Term, ...] = ()

    def __len__(self) -> int:
        return int(self.sparse.shape[0])

    def __matmul__(self, V: Array) -> Array:
        image: Array = self.sparse @ V
        if self.dense is not None and V.ndim == 1:
            image += scipy.linalg.blas.dsymv(1.0, self.dense.T, V)
        elif self.dense is not None:
            blas.matmul(self.dense, V, image, beta=1.0)
        for term in self.terms:
            image += term.factor @ ((V.T @ term.factor) * term.weights).T
        return image

    def array(self) -> Array:
        """A new dense matrix."""
        require_memory(8.0 * len(self) ** 2, f"A dense matrix of order {len(self):,}")
        matrix: Array = self.sparse.toarray()
        if self.dense is not None:
            matrix += self.dense
        for term in self.terms:
            blas.matmul(term.factor * term.weights, term.factor.T, matrix, beta=1.0)
        return matrix

    def norm(self) -> float:
        """The Frobenius norm."""
        values, square = self.sparse.data, 0.0
        if self.dense is not None:
            rows = np.repeat(np.arange(len(self)), np.diff(self.sparse.indptr))
            square = float(np.vdot(self.dense, self.dense))
            square += 2 * float(values @ self.dense[rows, self.sparse.indices])
        entries = Symmetric(self.sparse, self.dense)
        for term in self.terms:
            square += 2 * float((term.factor * (entries @ term.factor)).sum(axis=0) @ term.weights)
            square += sum(term.dot(other) for other in self.terms)
        return math.sqrt(max(square + float(values @ values), 0.0))

    def lanczos_steps(self, margin: float) -> float:
        """About how many it takes to settle λmin > −margin."""
        spread = 3 * self.norm() / math.sqrt(len(self))
        return 13 * math.sqrt(spread / margin) if margin > 0 else math.inf

    def suits_cholesky(self, margin: float) -> bool:
        """Whether a dense factorisation settles λmin > −margin sooner than Lanczos would."""
        n = len(self)
        if self.dense is not None or n > DENSE_ORDER:
            return self.dense is not None
        streamed = 4 * sum(term.factor.size for term in self.terms)
        step = STEP_COST + self.sparse.nnz + 6 * n + streamed / 6
        return bool(FLOP_COST * n**3 / 3 + 6 * n * n < (30 + self.lanczos_steps(margin)) * step)
