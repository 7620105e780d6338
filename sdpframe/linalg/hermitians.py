"""Symmetric or Hermitian matrices as real vectors with the same inner products."""

import math
from functools import cached_property, lru_cache

import numpy as np
import scipy.sparse as sp

from sdpframe.support import Array, Sparse


class Hermitians:
    """A vector lists the upper triangle by columns, with √2 on the entries off the diagonal.

    In a complex matrix those give their real part and then their imaginary one. The methods take
    stacks too.
    """

    def __init__(self, n: int, is_complex: bool) -> None:
        self.n, self.is_complex, (j, i) = n, is_complex, np.tril_indices(n)
        parts = 1 + is_complex * (i != j)
        self.i, self.j = np.repeat(i, parts), np.repeat(j, parts)
        self.width, self.is_imaginary = len(self.i), np.diff(self.i + n * self.j, prepend=-1) == 0
        self.scales = np.where(self.i == self.j, 1.0, math.sqrt(2))
        self.identity = 1.0 * (self.i == self.j)
        # The places of the numbers in a matrix of floats, and of their mirror images.
        self._upper, lower = (
            (1 + is_complex) * (a * n + b) + self.is_imaginary
            for a, b in ((self.i, self.j), (self.j, self.i))
        )
        self._sources, self._weights = (
            np.zeros(n * n << is_complex, int),
            np.zeros(n * n << is_complex),
        )
        self._sources[lower] = self._sources[self._upper] = np.arange(self.width)
        self._weights[lower] = (1 - 2 * self.is_imaginary) / self.scales
        self._weights[self._upper] = 1 / self.scales

    @classmethod
    @lru_cache(64)
    def of(cls, n: int, is_complex: bool) -> "Hermitians":
        return cls(n, is_complex)

    def unpack(self, vectors: Array) -> Array:
        floats = np.take(vectors, self._sources, -1) * self._weights
        entries = floats.view(complex) if self.is_complex else floats
        return np.asarray(entries.reshape(*vectors.shape[:-1], self.n, self.n))

    def pack(self, matrices: Array) -> Array:
        entries = np.ascontiguousarray(matrices, complex if self.is_complex else float)
        floats = entries.reshape(*entries.shape[:-2], self.n**2).view(float)
        return np.asarray(np.take(floats, self._upper, -1) * self.scales)

    def place(self, i: Array, j: Array) -> Array:
        """That of the real part of entry (i, j)."""
        return np.asarray(self._sources[(i * self.n + j) << self.is_complex])

    @cached_property
    def folding(self) -> Sparse:
        """The real part of this times all entries, column by column, is their Hermitian part."""
        places = np.append(self.i + self.n * self.j, self.j + self.n * self.i)
        weights = np.where(self.is_imaginary, -1j, 1) if self.is_complex else 1.0
        values = np.append(weights * self.scales, np.conj(weights) * self.scales) / 2
        return sp.csr_array((values, (np.tile(np.arange(self.width), 2), places)))

    def congruence(self, V: Array) -> Array:
        """The matrix of M ↦ VMV*, from the vectors of smaller matrices."""
        inner = Hermitians.of(V.shape[1], self.is_complex)
        return self.pack(V @ inner.unpack(np.eye(inner.width)) @ V.conj().T).T

    def submatrix(self, indices: Array) -> Sparse:
        """The same for M ↦ M[indices, indices], where those ascend."""
        inner = Hermitians.of(len(indices), self.is_complex)
        places = self.place(indices[inner.i], indices[inner.j]) + inner.is_imaginary
        entries = np.ones(inner.width), places, np.arange(inner.width + 1)
        return sp.csr_array(entries, (inner.width, self.width))

    @cached_property
    def embedding(self) -> Sparse:
        """The isometry that takes P + iQ to the real [[P, −Q], [Q, P]] / √2."""
        real, n, own = Hermitians.of(2 * self.n, False), self.n, np.arange(self.width)
        i, j, shift = self.i, self.j, n * self.is_imaginary
        rows = np.append(real.place(i + shift, j), real.place(i + n - shift, j + n))
        values = np.append(np.ones(self.width), 1 - 2 * self.is_imaginary) / math.sqrt(2)
        return sp.csr_array((values, (rows, np.tile(own, 2))), (real.width, self.width))

    @cached_property
    def held(self) -> Sparse:
        """The map to the packed entries of a block of X. Those of Z are twice that if complex."""
        if self.is_complex:
            return sp.csr_array(
                Hermitians.of(2 * self.n, False).held @ self.embedding / math.sqrt(2)
            )
        rows = self.i * self.n - self.i * (self.i + 1) // 2 + self.j
        return sp.csr_array((1 / self.scales, (rows, np.arange(self.width))))
