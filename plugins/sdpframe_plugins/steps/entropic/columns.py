"""Matrices that are linear in the variables, and the Newton matrix's terms in them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, check_time
from sdpframe.linalg import Hermitians, blas

# A matrix with fewer entries than this, or more nonzeros than this share, is held dense.
SMALL, CROWDED = 20_000, 0.04
# An operator is written out for more columns than so many for each row of its matrices.
WRITTEN = 2.0
STACK = 2e5  # entries of the matrices that an operator takes at once


def compact(matrix: Any) -> Any:
    if not sp.issparse(matrix):
        return matrix
    entries = matrix.shape[0] * matrix.shape[1]
    return (
        matrix.toarray()
        if entries < SMALL or matrix.nnz > CROWDED * entries
        else sp.csr_array(matrix)
    )


def product(a: Any, b: Any) -> Any:
    is_large = not (sp.issparse(a) or sp.issparse(b)) and a.size * b.shape[1] > 50 * SMALL
    return blas.matmul(a, b) if is_large else a @ b


class Operator(NamedTuple):
    """A symmetric map of Hermitian matrices: on stacks, and as Σ AⱼDBⱼ with the stacks A and B."""

    apply: Callable[[Array], Array]
    terms: Callable[[], tuple[Array, Array]]


class Columns:
    """The vector of a matrix for each variable, of which the last is left out: it is τ."""

    def __init__(self, space: Hermitians | None, matrix: Any) -> None:
        self.space, matrix = space, matrix[:, :-1]
        used = np.flatnonzero(abs(matrix).sum(axis=0))
        is_run = len(used) and used[-1] - used[0] < 1.3 * len(used)
        self.used: Any = slice(used[0], used[-1] + 1) if is_run else used
        self.rows = compact(matrix[:, self.used].T)
        self.count = self.rows.shape[0]
        self._stack: Array | None = None

    def images(self, operator: Operator, written: Array | None = None) -> Array:
        """A row for the image of each column."""
        space = self.space
        assert space
        if written is not None or self.count > WRITTEN * space.n:
            return np.asarray(
                product(self.rows, written_out(space, operator) if written is None else written)
            )
        if self._stack is None:
            self._stack = space.unpack(self.rows.toarray() if sp.issparse(self.rows) else self.rows)
        step = int(STACK / space.n**2) + 1
        parts = [operator.apply(self._stack[k : k + step]) for k in range(0, self.count, step)]
        return np.concatenate([space.pack(part) for part in parts])

    def add(self, M: Array, operator: Operator, other: "Columns | None" = None) -> None:
        """Its products through the operator with itself, or both ways with the `other`."""
        if not (self.count and (other or self).count):
            return
        if other and other.count < self.count:
            return other.add(M, operator, self)
        share = product((other or self).rows, self.images(operator).T)
        (other or self).add_share(M, share, self)
        if other:
            self.add_share(M, share.T, other)

    def add_share(self, M: Array, share: Array, other: "Columns") -> None:
        are_lists = isinstance(self.used, np.ndarray) and isinstance(other.used, np.ndarray)
        M[np.ix_(self.used, other.used) if are_lists else (self.used, other.used)] += share


def written_out(space: Hermitians, operator: Operator) -> Array:
    """Entry (i, j) of the image has the coefficients Σ A[i, c]·B[d, j] on D[c, d]."""
    (A, B), n = operator.terms(), space.n
    A, B = np.ascontiguousarray(A.transpose(1, 2, 0)), np.ascontiguousarray(B.transpose(2, 0, 1))
    out, upper, lower = np.empty((space.width,) * 2), space.i * n + space.j, space.j * n + space.i
    weights = np.where(space.is_imaginary, 1j, 1) if space.is_complex else 1.0
    weights = weights * space.scales / 2
    step, first = max(int(STACK / n**3), 1), 0
    for j in range(0, n, step):
        check_time()
        end = min(j + step, n)
        last = int(np.searchsorted(space.j, end))
        own = first + np.flatnonzero(~space.is_imaginary[first:last])
        full = (A[:end].reshape(end * n, -1) @ B[j:end]).reshape(-1, n * n)
        full = full[(space.j[own] - j) * end + space.i[own]] if step > 1 else full
        values = np.take(full, upper, 1) * weights
        values += np.take(full, lower, 1) * np.conj(weights)
        values *= space.scales[own, None]
        out[own] = values.real
        if space.is_complex:
            is_off = space.i[own] != space.j[own]
            out[own[is_off] + 1] = values.imag[is_off]
        first = last
    return out
