"""An element of the space of X, Z and C: entries, dense or sparse, plus low-rank terms."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.linalg import Array, Symmetric, Term, blas, pack, unpack
from sdpframe.linalg.symmetric import SAMPLING_SHARE
from sdpframe.support import require_memory


@dataclass(frozen=True, eq=False)
class Point:
    """`values` at the ascending packed positions `index` (None: at all of them), plus `terms`.

    Values are plain matrix entries in float64, with no √2.
    """

    layout: Layout
    values: Array
    index: Array | None = None
    terms: tuple[Term, ...] = ()

    @classmethod
    def of_terms(cls, layout: Layout, *terms: Term) -> "Point":
        """The sum of `terms`; zero if there are none."""
        return cls(layout, np.zeros(0), np.zeros(0, dtype=np.int64), terms)

    @classmethod
    def of_entries(cls, layout: Layout, index: Array, values: Array) -> "Point":
        """Values at packed positions in any order; those at one position add up."""
        positions, slot = np.unique(index.astype(np.int64, copy=False), return_inverse=True)
        return cls(layout, np.bincount(slot, values, len(positions)).astype(float), positions)

    def packed(self) -> Array:
        """Every entry, terms included, in a new packed vector."""
        require_memory(8.0 * self.layout.dimension, "Holding every entry of this problem's blocks")
        if self.index is None:
            packed = self.values.copy()
        else:
            packed = np.zeros(self.layout.dimension)
            packed[self.index] = self.values
        for term in self.terms:
            packed[self.layout.span(term.block)] += pack(term.dense())
        return packed

    def written_out(self) -> "Point":
        """The same point without terms."""
        return Point(self.layout, self.packed()) if self.terms else self

    def part(self, block: int) -> "Point":
        """One block, as a point of a layout of its own."""
        if len(self.layout.cones) == 1:
            return self
        span, layout = self.layout.span(block), Layout([self.layout.cones[block]])
        terms = tuple(replace(term, block=0) for term in self.terms if term.block == block)
        if self.index is None:
            return Point(layout, self.values[span], None, terms)
        inside = slice(*np.searchsorted(self.index, [span.start, span.stop]))
        return Point(layout, self.values[inside], self.index[inside] - span.start, terms)

    def blocks(self) -> list[Array]:
        """Each block as a dense matrix, or as a vector where its cone is not PSD."""
        parts = np.split(self.packed(), self.layout.offsets[1:-1])
        shapes = zip(parts, self.layout.sizes, self.layout.is_psd, strict=True)
        return [unpack(part, int(n)) if is_psd else part for part, n, is_psd in shapes]

    def at(self, index: Array) -> Array:
        """The entries at packed positions, terms included."""
        if self.terms and len(index) > SAMPLING_SHARE * 2 * self.layout.dimension:
            return np.asarray(self.packed()[index])
        if self.index is None:
            values = self.values[index]
        elif len(self.index):
            slot = np.minimum(np.searchsorted(self.index, index), len(self.index) - 1)
            values = np.where(self.index[slot] == index, self.values[slot], 0.0)
        else:
            values = np.zeros(len(index))
        if self.terms and len(index):
            block, i, j = self.layout.locate(index)
            for term in self.terms:
                inside = block == term.block
                values[inside] += term.at(i[inside], j[inside])
        return np.asarray(values)

    def dot(self, other: "Point") -> float:
        """The trace inner product."""
        total = self._entries_dot(other) + sum(a.dot(b) for a in self.terms for b in other.terms)
        if self.terms:
            total += other._entries_dot(Point.of_terms(self.layout, *self.terms))
        return float(total)

    def _entries_dot(self, other: "Point") -> float:
        """Without this point's own terms."""
        if self.index is not None:
            weighted = self.values * self.layout.multiplicity(self.index)
            return float(weighted @ other.at(self.index))
        if other.index is not None and not other.terms:
            return other._entries_dot(Point(self.layout, self.values))
        values, diagonal = other.packed() if other.terms else other.values, self.layout.diagonal
        return float(2 * (self.values @ values) - self.values[diagonal] @ values[diagonal])

    def norm(self) -> float:
        """The Frobenius norm. Terms that cancel each other cost no accuracy."""
        if not self.terms and self.index is None:
            return float(np.sqrt(np.maximum(self._entries_dot(self), 0.0)))
        if not self.terms:
            return float(np.sqrt(self.values**2 @ self.layout.multiplicity(self.index)))
        if self.index is None:
            return self.written_out().norm()
        merged = self.merged()
        return float(np.sqrt(max(merged.dot(merged), 0.0)))

    def block_norms(self) -> Array:
        """The Frobenius norm of each block."""
        layout, count = self.layout, len(self.layout.cones)
        if count == 1:
            return np.array([self.norm()])
        squares = self.values**2 * layout.multiplicity(self.index)
        if self.index is None:
            norms = np.sqrt(np.add.reduceat(squares, layout.offsets[:-1]))
        else:
            blocks = np.searchsorted(layout.offsets, self.index, side="right") - 1
            norms = np.sqrt(np.bincount(blocks, squares, count), dtype=float)
        for block in {term.block for term in self.terms}:
            norms[block] = self.part(block).norm()
        return np.asarray(norms)

    def merged(self) -> "Point":
        """The same point with at most one term in each block."""
        terms = []
        for block in sorted({term.block for term in self.terms}):
            group = _collected([term for term in self.terms if term.block == block])
            if len(group) > 1:
                basis, triangle = np.linalg.qr(np.hstack([term.factor for term in group]))
                weights = np.concatenate([term.weights for term in group])
                weights, vectors = np.linalg.eigh((triangle * weights) @ triangle.T)
                group = [Term(block, blas.matmul(basis, vectors), weights)]
            terms += group
        return replace(self, terms=tuple(terms))

    def symmetric(self) -> Symmetric:
        """The matrix of a point that has one PSD block."""
        n = int(self.layout.sizes[0])
        if self.index is None:
            return Symmetric(sp.csr_array((n, n)), self.blocks()[0])
        # Packed positions are the rows of the upper triangle already, so nothing needs sorting.
        first = self.layout.diagonal
        starts = np.append(np.searchsorted(self.index, first), len(self.index))
        i = np.repeat(np.arange(n), np.diff(starts))
        j = self.index - first[i] + i
        upper = sp.csr_array((np.where(i == j, 0.5, 1.0) * self.values, j, starts), (n, n))
        return Symmetric(upper + upper.T, None, self.terms)

    def factor(self, share: float) -> Array:
        """R for which RRᵀ is the PSD part of a point that has one block.

        Unless it is held so, eigenvalues below this `share` of the largest are left out.
        """
        if self.terms and not self.values.any() and all((t.weights >= 0).all() for t in self.terms):
            return np.hstack([term.factor * np.sqrt(term.weights) for term in self.terms])
        values, vectors = blas.eigenpairs(self.blocks()[0])
        kept = values > share * np.abs(values).max()
        return np.asarray(vectors[:, kept] * np.sqrt(values[kept]))

    def nonzeros(self) -> tuple[Array, Array]:
        """The packed positions and the values of the entries that are not 0, without the terms."""
        kept = np.flatnonzero(self.values)
        return kept if self.index is None else self.index[kept], self.values[kept]

    def congruent(self, scales: Array) -> "Point":
        """The point with entry (i, j) times scales[i]·scales[j]."""
        scale = self.layout.entry_scale(scales, self.index)
        own = [scales[self.layout.indices_in(term.block), None] for term in self.terms]
        terms = tuple(replace(t, factor=t.factor * s) for t, s in zip(self.terms, own, strict=True))
        return replace(self, values=self.values * scale, terms=terms)

    def scaled(self, scale: float) -> "Point":
        terms = tuple(term.scaled(scale) for term in self.terms)
        return Point(self.layout, scale * self.values, self.index, terms)

    def __add__(self, other: "Point") -> "Point":
        terms = self.terms + other.terms
        if self.index is None or other.index is None:
            dense, rest = (self, other) if self.index is None else (other, self)
            values = dense.values + rest.values if rest.index is None else dense.values.copy()
            if rest.index is not None:
                values[rest.index] += rest.values
            return Point(self.layout, values, None, terms)
        if np.array_equal(self.index, other.index):
            return Point(self.layout, self.values + other.values, self.index, terms)
        index = np.concatenate([self.index, other.index])
        total = Point.of_entries(self.layout, index, np.concatenate([self.values, other.values]))
        return replace(total, terms=terms)

    def __sub__(self, other: "Point") -> "Point":
        return self + other.scaled(-1.0)


def _collected(terms: list[Term]) -> list[Term]:
    """Those with one factor as one, since a huge term must cancel its opposite exactly."""
    found: dict[bytes, Term] = {}
    for term in terms:
        own = found.get(key := term.factor.tobytes())
        found[key] = replace(own, weights=own.weights + term.weights) if own else term
    return list(found.values())
