"""A list of constraint matrices as one linear map: 𝒜 or ℬ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.data.point import Point
from sdpframe.linalg import Array, Sparse, Term, pack

# Up to this many entries, SciPy's checks cost more than its products save.
FEW_ENTRIES = 5000


@dataclass(frozen=True, eq=False)
class Rows:
    """Row k of the CSR `matrix` is the packed Aₖ (plain entries, no √2), plus its `terms`.

    The matrix has one column for each packed position, perhaps 10¹⁰: never transpose it.
    """

    layout: Layout
    matrix: Sparse
    terms: tuple[tuple[int, Term], ...] = ()

    @classmethod
    def of_entries(
        cls, layout: Layout, count: int, row: Array, index: Array, values: Array
    ) -> Self:
        """`count` rows from values at packed positions; those at one position add up."""
        matrix = sp.csr_array((values, (row, index)), shape=(count, layout.dimension), dtype=float)
        matrix.eliminate_zeros()
        return cls(layout, matrix)

    @classmethod
    def empty(cls, layout: Layout) -> "Rows":
        return cls(layout, sp.csr_array((0, layout.dimension)))

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def row_of_entries(self) -> Array:
        """The row of each stored entry."""
        starts = self.matrix.indptr
        return np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1])

    def has_no_terms(self) -> Array:
        """For each row, whether its stored entries are all of it."""
        plain = np.ones(len(self), dtype=bool)
        plain[[row for row, _ in self.terms]] = False
        return plain

    def single_entry_rows(self) -> Array:
        """The numbers of the rows that consist of one entry."""
        return np.flatnonzero((np.diff(self.matrix.indptr) == 1) & self.has_no_terms())

    def row(self, k: int) -> Point:
        span = slice(*self.matrix.indptr[k : k + 2])
        index = self.matrix.indices[span].astype(np.int64)
        terms = tuple(term for row, term in self.terms if row == k)
        return Point(self.layout, self.matrix.data[span], index, terms)

    def apply(self, X: Point) -> Array:
        """The vector of ⟨Aₖ, X⟩."""
        if not len(self):
            return np.zeros(0)
        if self.matrix.nnz > 2 * self.layout.dimension:
            image: Array = self.matrix @ (X.packed() * self.layout.multiplicity())
        else:
            image = self._row_sums(self.matrix.data * X.at(self.matrix.indices))
        for row, term in self.terms:
            image[row] += Point.of_terms(self.layout, term).dot(X)
        return image

    def adjoint(self, y: Array) -> Point:
        """Σ yₖAₖ; held densely only where that takes no more room."""
        terms = tuple(term.scaled(y[row]) for row, term in self.terms)
        if self.matrix.nnz > max(self.layout.dimension, FEW_ENTRIES):
            return Point(self.layout, self.matrix.T @ y, None, terms)
        values = self.matrix.data * np.repeat(y, np.diff(self.matrix.indptr))
        if 16 * len(values) > self.layout.dimension:
            dense = np.bincount(self.matrix.indices, values, self.layout.dimension)
            return Point(self.layout, dense, None, terms)
        total = Point.of_entries(self.layout, self.matrix.indices, values)
        return Point(self.layout, total.values, total.index, terms)

    def norms(self) -> Array:
        """The Frobenius norm of each Aₖ."""
        return self._norms.copy()

    def divisors(self) -> Array:
        """The norms, with 1 for each row that is 0."""
        return np.where(self._norms > 0, self._norms, 1.0)

    @cached_property
    def _norms(self) -> Array:
        norms = np.sqrt(self._row_sums(self.matrix.data**2))
        for row in {row for row, _ in self.terms}:
            norms[row] = self.row(row).norm()
        return np.asarray(norms)

    def _row_sums(self, values: Array) -> Array:
        """Pairwise, since the rounding in a long row counts with that row's multiplier."""
        starts, sums = self.matrix.indptr, np.zeros(len(self))
        is_used = starts[1:] > starts[:-1]
        weighted = values * self.layout.multiplicity(self.matrix.indices)
        sums[is_used] = np.add.reduceat(weighted, starts[:-1][is_used])
        return sums

    def scaled(self, scales: Array) -> "Rows":
        """Row k times scales[k]."""
        old = self.matrix
        data = old.data * np.repeat(scales, np.diff(old.indptr))
        terms = tuple((row, term.scaled(scales[row])) for row, term in self.terms)
        return Rows(self.layout, sp.csr_array((data, old.indices, old.indptr), old.shape), terms)

    def congruent(self, scales: Array) -> "Rows":
        """`Point.congruent` for each of the rows."""
        matrix, layout = self.matrix.copy(), self.layout
        matrix.data *= layout.entry_scale(scales, matrix.indices)
        terms = Point.of_terms(layout, *(term for _, term in self.terms)).congruent(scales).terms
        owners = (row for row, _ in self.terms)
        return Rows(layout, matrix, tuple(zip(owners, terms, strict=True)))

    def take(self, kept: Array) -> "Rows":
        """The rows with the numbers `kept`, each at most once, in that order."""
        place = np.full(len(self), -1)
        place[kept] = np.arange(len(kept))
        terms = tuple((int(place[row]), term) for row, term in self.terms if place[row] >= 0)
        return Rows(self.layout, self.matrix[kept], terms)

    def stacked(self, below: "Rows") -> "Rows":
        if not len(below):
            return self
        terms = self.terms + tuple((row + len(self), term) for row, term in below.terms)
        return Rows(self.layout, sp.vstack([self.matrix, below.matrix], format="csr"), terms)

    def expanded(self) -> "Rows":
        """The same rows with their low-rank terms written out as entries."""
        if not self.terms:
            return self
        values = [pack(term.dense()) for _, term in self.terms]
        row = np.repeat([row for row, _ in self.terms], [len(part) for part in values])
        index = self.layout.entries_of(np.array([term.block for _, term in self.terms]))
        written = Rows.of_entries(self.layout, len(self), row, index, np.concatenate(values))
        return Rows(self.layout, self.matrix + written.matrix)
