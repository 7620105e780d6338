"""The lowest eigenvalue of a symmetric matrix that is held as sparse plus low-rank."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sdpframe import blas
from sdpframe.arrays import Array, Sparse
from sdpframe.errors import require_memory
from sdpframe.point import Point, Term

# The chance, over the random start, that Lanczos overlooks an eigenvalue below the stated floor.
RISK = 1e-9
# Beyond this many steps the search gives up, and vouches for nothing.
MOST_STEPS = 100_000
# Above this order a sparse matrix is never made dense, even where that would be quicker.
DENSE_ORDER = 3000
# In the time of one entry of a sparse product: a Python step, and a flop of a dense Cholesky.
STEP_COST, FLOP_COST = 15_000, 0.04


@dataclass(frozen=True, eq=False)
class Symmetric:
    """The sum of `sparse`, `dense` and `terms`, with both triangles stored."""

    sparse: Sparse
    dense: Array | None = None
    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, block: Point) -> "Symmetric":
        """From a point that has one PSD block."""
        n = int(block.layout.sizes[0])
        if block.index is None:
            return cls(sp.csr_array((n, n)), block.blocks()[0])
        # Packed positions are the rows of the upper triangle already, so nothing needs sorting.
        first = block.layout.diagonal
        starts = np.append(np.searchsorted(block.index, first), len(block.index))
        i = np.repeat(np.arange(n), np.diff(starts))
        j = block.index - first[i] + i
        upper = sp.csr_array((np.where(i == j, 0.5, 1.0) * block.values, j, starts), (n, n))
        return cls(upper + upper.T, None, block.terms)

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

    def step_cost(self) -> float:
        """The work of one Lanczos step, in entries of a sparse product."""
        dense = 0 if self.dense is None else self.dense.size
        streamed = dense + 4 * sum(term.factor.size for term in self.terms)
        return float(STEP_COST + self.sparse.nnz + 6 * len(self) + streamed / 6)


class Lanczos:
    """The Lanczos recurrence from a random start. It keeps three vectors, however long it runs."""

    def __init__(self, matrix: Symmetric, seed: int = 0, risk: float = RISK) -> None:
        self._matrix, self._seed, self._risk = matrix, seed, risk
        self._steps = self._recurrence()
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self.lowest = self.highest = math.nan  # Ritz values, so both lie inside the spectrum

    def __len__(self) -> int:
        return len(self._diagonal)

    def _recurrence(self) -> Iterator[tuple[Array, float, float]]:
        level1 = scipy.linalg.blas
        vector = np.random.default_rng(self._seed).standard_normal(len(self._matrix))
        vector /= np.linalg.norm(vector)
        previous, beta, size = vector, 0.0, 0.0
        while True:
            image = level1.daxpy(previous, self._matrix @ vector, a=-beta)
            alpha = level1.ddot(vector, image)
            image = level1.daxpy(vector, image, a=-alpha)
            beta = math.sqrt(level1.ddot(image, image))
            yield vector, alpha, beta
            size = max(size, abs(alpha), beta)
            if not beta > 1e-14 * size:  # an invariant subspace holds every distinct eigenvalue
                return
            previous, vector = vector, level1.dscal(1 / beta, image)

    def advance(self, steps: int) -> bool:
        """Take more steps. False where they ran out, which makes the Ritz values exact."""
        wanted = len(self) + steps
        for _, alpha, beta in islice(self._steps, steps):
            self._diagonal.append(alpha)
            self._beside.append(beta)
        self.lowest, self.highest = (float(self._ritz(k)[0][0]) for k in (0, len(self) - 1))
        return len(self) == wanted

    def _ritz(self, k: int) -> tuple[Array, Array]:
        values, vectors = scipy.linalg.eigh_tridiagonal(
            self._diagonal, self._beside[:-1], select="i", select_range=(k, k)
        )
        return values, vectors[:, 0]

    def vector(self) -> Array:
        """The unit Ritz vector of `lowest`, from a second run of the recurrence."""
        total = np.zeros(len(self._matrix))
        for weight, (vector, _, _) in zip(self._ritz(0)[1], self._recurrence(), strict=False):
            total += weight * vector
        return np.asarray(total / np.linalg.norm(total))

    def steps_to_exclude(self, floor: float) -> float:
        """After this many steps, an eigenvalue below `floor` would have lowered `lowest`.

        This is Kuczyński and Woźniakowski's bound: a relative error ε survives k steps with a
        probability of at most 1.648·√n·exp(−(2k − 1)·√ε).
        """
        if not self.lowest > floor:
            return math.inf
        share = (self.lowest - floor) / (1.1 * (self.highest - floor))
        return (
            math.log(1.648 * math.sqrt(len(self._matrix)) / self._risk) / math.sqrt(share) + 1
        ) / 2

    def excludes(self, floor: float, clearance: float = 0.0) -> bool:
        """Run until it is clear whether every eigenvalue lies above the negative `floor`.

        That takes longest when one lies close to it, so within the share `clearance` of the floor
        the answer is no.
        """
        steps, limit = 30, (1 - clearance) * floor
        while self.advance(steps) and self.lowest > limit:
            missing = self.steps_to_exclude(floor) - len(self)
            if missing <= 0 or len(self) >= MOST_STEPS:
                return missing <= 0
            steps = math.ceil(min(missing + 10, len(self)))
        return self.lowest > limit


def suits_cholesky(matrix: Symmetric, margin: float) -> bool:
    """Whether a dense factorisation settles λmin > −margin sooner than Lanczos would."""
    n = len(matrix)
    if matrix.dense is not None or n > DENSE_ORDER:
        return matrix.dense is not None
    spread = 3 * matrix.norm() / math.sqrt(n)
    steps = 13 * math.sqrt(spread / margin) if margin > 0 else math.inf
    return FLOP_COST * n**3 / 3 + 6 * n * n < (30 + steps) * matrix.step_cost()


def is_definite(matrix: Array, shift: float) -> bool:
    """Whether matrix + shift·I has a Cholesky factor. The matrix is overwritten."""
    matrix.flat[:: len(matrix) + 1] += shift
    return bool(scipy.linalg.lapack.dpotrf(matrix.T, True, clean=False, overwrite_a=True)[1] == 0)
